import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr

import xdrought as xd
from tests.support import daily_rain


@pytest.fixture
def days(run):
    flat = daily_rain(cells=4).astype("f4")
    places = {"time": flat.time, "lat": [40, 41], "lon": [5, 6]}
    grid = xr.DataArray(flat.values.reshape(-1, 2, 2), places, name="pre", attrs=flat.attrs)
    grid.to_netcdf("days.nc")
    return grid


@pytest.mark.parametrize("step", ["dekad", "week", "day"])
def test_an_index_its_baseline_and_its_events_keep_the_step(run, days, step):
    said = run(
        f"spi days.nc --step {step} --scale 6 --calibration 1962- --save-baseline b.nc -o a.nc"
    )
    assert f"The scale counts {step}s" in said.output
    expected = xd.spi(days, step=step, scale=6, calibration=(1962, None))
    run("spi days.nc --baseline b.nc -o again.zarr")
    for name in ("a.nc", "again.zarr"):
        np.testing.assert_array_equal(xd.open_variable(name), expected)
    assert f"durations in {step}s" in run("events a.nc -o events.csv").output
    starts = xd.drought_events(expected)["start"].dt.strftime("%Y-%m-%d")
    assert pd.read_csv("events.csv")["start"].tolist() == starts.tolist()
    run("events a.nc --select lat=40 --select lon=5 -o one.nc --figure one.png")


def test_tables_and_bands_are_named_by_the_day(run, days):
    run("spi days.nc --step dekad --classes --dates last -o last.csv")
    assert set(pd.read_csv("last.csv")["time"]) == {"1972-12-21"}
    run("spi days.nc --step pentad --dates 1970-02-20:1970-03-01 -o some.tif")
    with rasterio.open("some.tif") as raster:
        assert raster.descriptions == tuple(
            f"spi_3 1970-{day}" for day in ("02-21", "02-26", "03-01")
        )


def test_a_csv_of_a_daily_index_reads_back_as_days(run, days):
    run("spi days.nc --step day --scale 30 --select lat=40 --select lon=5 -o one.csv")
    assert "durations in days" in run("events one.csv --variable spi_30 -o events.csv").output
    expected = xd.drought_events(xd.spi(days[:, 0, 0], step="day", scale=30))
    assert pd.read_csv("events.csv")["duration"].tolist() == expected["duration"].tolist()


def test_hargreaves_follows_the_step(run, days):
    for name, degrees in (("tmin", 5), ("tmax", 20)):
        (degrees + days / 20).rename(name).assign_attrs(units="degC").to_netcdf(f"{name}.nc")
    run("spei days.nc --tmin tmin.nc --tmax tmax.nc --step week -o a.nc")
    assert xr.load_dataset("a.nc")["spei_3"].sizes["time"] == 12 * 52


@pytest.mark.parametrize("command", ["saf", "synthesize", "markov"])
def test_a_command_that_needs_months_says_so(run, days, command):
    assert "needs months" in run(f"{command} days.nc --step day -o a.nc", fails=True).output
