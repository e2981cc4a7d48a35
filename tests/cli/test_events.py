from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr

import xdrought as xd
from tests.support import rain


@pytest.fixture
def index(run):
    rain().to_netcdf("pre.nc")
    run("spi pre.nc -o spi.nc")
    return xd.spi(rain())


def test_events_as_a_table_and_as_maps(run, index):
    run("events spi.nc --end-threshold 0 -o events.csv --figure map.png")
    expected = xd.drought_events(index, end_threshold=0)
    np.testing.assert_allclose(pd.read_csv("events.csv")["severity"], expected["severity"], 1e-6)
    run("events spi.nc -o maps.tif")
    with rasterio.open("maps.tif") as raster:
        assert raster.descriptions[0] == "event_count"
        np.testing.assert_array_equal(raster.read(1), xd.event_maps(index)["event_count"][::-1])


def test_return_periods_as_maps(run, index):
    run("return-periods spi.nc --duration 3 --severity 5 -o periods.nc --figure map.png")
    expected = xd.return_periods(index, duration=3, severity=5)
    xr.testing.assert_allclose(xr.load_dataset("periods.nc"), expected)


def test_a_gauge_from_its_table_to_its_intervals(run):
    run("spi --scale 6 -o spi.csv", xd.sample_path("precipitation_gauges"))
    site = "spi.csv --select station=050848"
    run(f"events {site} -o events.csv --figure events.png")
    line = f"return-periods {site} --resamples 39 --fits fits.csv --figure contours.png -o out.csv"
    assert "90% interval" in run(line).stdout
    (row,) = pd.read_csv("out.csv").itertuples()
    assert row.return_period_and_lower < row.return_period_and < row.return_period_and_upper
    assert row.severity == pytest.approx(pd.read_csv("events.csv")["severity"].max())
    assert pd.read_csv("fits.csv").query("chosen")["distribution"].tolist()[2] == row.copula
    assert Path("contours.png").exists()


def test_a_rare_drought_is_pointed_to_counting_and_counted(run, index):
    line = "return-periods spi.nc --duration 6 --severity 11 --overwrite -o periods.nc"
    assert "--counted" in run(line).stderr
    run(line + " --counted --years 5000 --seed 3 --figure map.png")
    expected = xd.counted_return_periods(index, duration=6, severity=11, years=5000, seed=3)
    xr.testing.assert_allclose(xr.load_dataset("periods.nc"), expected)
    assert Path("map.png").exists()


def test_one_site_is_counted_with_an_interval(run, index):
    line = "return-periods spi.nc --region 9,39,10.1,40.1 --counted --years 2000 -o out.csv"
    assert "90% interval" in run(line + " --duration 3 --severity 5 --resamples 19").stdout
    (row,) = pd.read_csv("out.csv").itertuples()
    assert row.return_period_and_lower < row.return_period_and < row.return_period_and_upper
    assert "leave out --figure" in run(line + " --overwrite --figure a.png", fails=True).stderr


@pytest.mark.parametrize(
    ("flags", "message"),
    [("--counted --copula gumbel", "leave out --copula"), ("--years 1000", "add --counted")],
)
def test_options_of_the_other_way_are_refused(run, index, flags, message):
    assert message in run(f"return-periods spi.nc {flags} -o periods.nc", fails=True).stderr


def test_without_droughts_a_map_is_empty_and_a_site_has_no_contours(run, index):
    line = "return-periods spi.nc --threshold -6 --figure map.png --overwrite -o periods.nc"
    assert "12 places have no return periods" in run(line).stderr
    assert "a fit needs 10" in run(line + " --region 9,39,10.1,40.1", fails=True).stderr


def test_rain_in_place_of_an_index_is_refused(run, index):
    assert "compute one first" in run("events pre.nc -o events.csv", fails=True).stderr
