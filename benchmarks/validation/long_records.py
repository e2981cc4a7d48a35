"""Long real records, from the sample and from the folder that XDROUGHT_REFERENCE_DATA names.

Each is a Dataset of ``rain``, and where it has them ``temperature`` or ``pet``.
"""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import xdrought as xd

FOLDER = Path(os.environ.get("XDROUGHT_REFERENCE_DATA", ""))
# Where CRU had no gauge it gives the average, so its early years vary too little.
FIRST_YEAR_OF_COUNTRIES = "1940"
# AWAP's runs of zeros before 1911 are gaps.
FIRST_YEAR_OF_AUSTRALIA = "1911"


def southwest() -> xr.Dataset:
    path = xd.sample_path("southwest")
    names = {"rain": "pr", "temperature": "tmean"}
    return xr.Dataset({key: xd.open_variable(path, variable=name) for key, name in names.items()})


def countries() -> dict[str, xr.Dataset]:
    found = {}
    for name, rows in pd.read_csv(FOLDER / "long/cru_countries.csv").groupby("country"):
        places = {"time": pd.to_datetime(rows["date"]).values, "lat": rows["lat"].iloc[0], "lon": 0}
        variables = {
            "rain": ("time", rows["pr_mm"].values, {"units": "mm"}),
            "temperature": ("time", rows["tmean_degc"].values, {"units": "degC"}),
        }
        found[name] = xr.Dataset(variables, places).sel(time=slice(FIRST_YEAR_OF_COUNTRIES, None))
    return found


def us_regions() -> dict[str, xr.Dataset]:
    """The divisions have no positions, so they are laid out as a row of equal cells."""
    found, held = {}, xr.load_dataset(FOLDER / "long/us_regions.nc").rename(pr="rain")
    for name, region in held.groupby("region"):
        row = region.drop_vars(["division", "region"]).rename(division="lon")
        row = row.assign_coords(lon=0.5 * np.arange(row.sizes["lon"]))
        found[name] = row.expand_dims(lat=[40.0], axis=1)
    return found


def us_divisions() -> dict[str, xr.Dataset]:
    found = {}
    for path in sorted(FOLDER.glob("palmer/division_*.csv")):
        rows = pd.read_csv(path)
        time = pd.date_range("1895", periods=len(rows), freq="MS")
        names = {"rain": "precipitation_in", "pet": "pet_in"}
        variables = {key: ("time", rows[each], {"units": "inches"}) for key, each in names.items()}
        found[f"Division {path.stem[-4:]}"] = xr.Dataset(variables, {"time": time})
    return found


def rain_regions() -> dict[str, xr.DataArray]:
    long = FOLDER / "long"
    ireland = xd.read_stations(
        long / "ireland_rain.csv", locations=long / "ireland_stations.csv", units="mm"
    )
    britain = xd.read_stations(
        long / "uk_rain_temperature.csv", locations=long / "uk_stations.csv", variable="pr_mm"
    )
    australia = xd.open_variable(FOLDER / "grids/awap/*.nc")
    found = {
        "Ireland": ireland,
        "United Kingdom": britain.sel(time=slice("1914", "2024")),
        "Lesotho": xd.open_variable(long / "Lesotho_*.nc", variable="pre"),
        "Australia": australia.sel(time=slice(FIRST_YEAR_OF_AUSTRALIA, None)),
        "Colorado": xd.open_variable(xd.sample_path("precipitation_grid")),
        "Southwest": southwest()["rain"],
    }
    return found | {name: each["rain"] for name, each in us_regions().items()}


def further_rain() -> dict[str, xr.DataArray]:
    alps = xd.open_variable(FOLDER / "cru/alps_gz/*.pre.*", variable="pre")
    series = {name: each["rain"] for name, each in (countries() | us_divisions()).items()}
    return {"Alps": alps} | series
