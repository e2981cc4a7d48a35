"""Large tables and stacks of GeoTIFFs, at a tenth of the size and in full, beside a plain read."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import rasterio
from measuring import in_process

DAYS = pd.date_range("1921-01-01", "2020-12-31")
STATIONS = "import sys, xdrought as xd; xd.read_stations(sys.argv[1], units='mm')"
PANDAS = "import glob, sys, pandas as pd; [pd.read_csv(each) for each in glob.glob(sys.argv[1])]"
MAPS = "import sys, xdrought as xd; xd.open_variable(sys.argv[1]).mean('time').compute()"
RASTERIO = (
    "import glob, sys, rasterio; sum(rasterio.open(n).read() for n in glob.glob(sys.argv[1]))"
)


def showers(count):
    random = np.random.default_rng(0)
    values = random.gamma(0.8, 6, (len(DAYS), count)) * (random.random((len(DAYS), count)) < 0.4)
    return pd.DataFrame(values.round(1), DAYS.strftime("%F").rename("date")).add_prefix("S")


def wide(folder, count):
    showers(count).to_csv(folder / "wide.csv")


def long(folder, count):
    with (folder / "long.csv").open("w") as file:
        file.write("station,date,rain\n")
        for name, days in showers(count).items():
            file.writelines(f"{name},{day},{rain}\n" for day, rain in days.items())


def separate(folder, count):
    for name, days in showers(count).items():
        days.rename("rain").to_csv(folder / f"{name}.csv")


def maps(folder, count):
    random, corner = np.random.default_rng(0), rasterio.Affine(0.05, 0, 0, 0, -0.05, 25)
    for month in pd.date_range("1981", periods=count, freq="MS"):
        grid = "GTiff", 1000, 1000, 1, "EPSG:4326", corner, "float32"
        with rasterio.open(folder / f"chirps-v2.0.{month:%Y.%m}.tif", "w", *grid) as raster:
            raster.write(100 * random.random((1, 1000, 1000), np.float32))


JOBS = {
    "A century of days, a column for each station": (wide, STATIONS, PANDAS),
    "The same in long rows": (long, STATIONS, PANDAS),
    "The same in a file for each station": (separate, STATIONS, PANDAS),
    "Monthly GeoTIFFs of 1,000 × 1,000 cells": (maps, MAPS, RASTERIO),
}

if __name__ == "__main__":
    for name, (write, ours, plain) in JOBS.items():
        for count in (50, 500):
            with tempfile.TemporaryDirectory() as scratch:
                write(Path(scratch), count)
                seconds, peak = in_process("-c", ours, Path(scratch, "*"))
                other, its_peak = in_process("-c", plain, Path(scratch, "*"))
            print(
                f"{name}, {count}: {seconds:.1f} s, {peak:.2f} GB; {seconds / other:.1f} times the "
                f"plain read's {other:.1f} s, {its_peak:.2f} GB",
                flush=True,
            )
