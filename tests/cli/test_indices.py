import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr

import xdrought as xd
from tests.support import rain, warmth


@pytest.fixture(autouse=True)
def inputs(tmp_path):
    rain().to_netcdf(tmp_path / "pre.nc")
    warmth().to_netcdf(tmp_path / "tmp.nc")


def listed():
    return sorted(str(each) for each in Path().rglob("*"))


def test_spi_writes_a_variable_for_each_scale_and_a_summary(run):
    result = run("spi pre.nc --scale 3 --scale 12 --calibration 1961-1990 -o spi.nc")
    found = xr.load_dataset("spi.nc")
    for scale in (3, 12):
        expected = xd.spi(rain(), scale=scale, calibration=(1961, 1990))
        xr.testing.assert_equal(found[f"spi_{scale}"], expected)
        assert (found[f"spi_{scale}_reason"] == 0).all()
    for words in (
        "pre.nc: precipitation in mm, 1961-01 to 1995-12",
        "gamma distribution, by Thom's",
        "spi_3, spi_12",
    ):
        assert words in result.stdout


@pytest.mark.parametrize("name", ["spei", "spti"])
def test_an_index_with_temperature_as_geotiff(run, name):
    run(f"{name} pre.nc --temperature tmp.nc --scale 6 --dates last -o out.tif")
    with rasterio.open("out.tif") as raster:
        expected = getattr(xd, name)(rain(), warmth(), scale=6)[-1, ::-1]
        np.testing.assert_array_equal(raster.read(1), expected)


def test_spei_from_pet_or_from_the_temperature_extremes(run):
    high = (warmth() + 10).assign_attrs(units="degC")
    high.to_netcdf("tmx.nc")
    xd.write(xd.hargreaves(warmth(), high), "pet.nc")
    run("spei pre.nc --pet pet.nc -o given.nc")
    run("spei pre.nc --tmin tmp.nc --tmax tmx.nc -o made.nc")
    xr.testing.assert_equal(xr.load_dataset("given.nc"), xr.load_dataset("made.nc"))


def test_a_baseline_is_saved_and_applied_to_an_update(run):
    for name, data in (("pre", rain()), ("tmp", warmth())):
        data[:360].to_netcdf(f"old_{name}.nc")
    run("spei old_pre.nc --temperature old_tmp.nc --scale 6 --save-baseline base.nc -o old.nc")
    run("spei pre.nc --temperature tmp.nc --baseline base.nc --goodness-of-fit -o new.nc")
    new = xr.load_dataset("new.nc")
    xr.testing.assert_equal(new["spei_6"][:360], xr.load_dataset("old.nc")["spei_6"])
    assert 0 < new["spei_6_goodness_of_fit"].max() < 0.3


def test_tables_go_in_and_csv_comes_out(run, gauges):
    names = "precipitation_gauges", "temperature_gauges", "locations"
    pre, tmp, places = map(xd.sample_path, names)
    result = run("spei --classes -o out.csv", pre, "--temperature", tmp, "--locations", places)
    assert "mm assumed" in result.stderr
    expected = xd.classify(xd.spei(gauges, xd.read_stations(tmp, locations=places)))
    found = pd.read_csv("out.csv", dtype={"station": str}).query("station == '050848'")
    np.testing.assert_array_equal(found["spei_3_class"], expected.sel(station="050848"))


def test_a_box_and_a_member_are_selected(run):
    xr.concat([rain(seed=3), rain()], pd.Index([4, 7], name="number")).to_netcdf("members.nc")
    run("spi members.nc --select number=7 --region 10.4,40.4,12,42 -o spi.nc")
    np.testing.assert_array_equal(xr.load_dataset("spi.nc")["spi_3"], xd.spi(rain())[:, 1:, 1:])


@pytest.mark.parametrize("more", ["", "--save-baseline base.nc", "--scale 1 --scale 2"])
def test_counts_are_added_over_blocks_and_made_once(run, monkeypatch, more):
    monkeypatch.setattr("xdrought.core.chunking.BLOCK_BYTES", 420 * 8 * 4)
    cold = warmth()
    cold[5, :, 0] = -20
    cold.to_netcdf("cold.nc")
    assert (
        "3 monthly values are colder"
        in run(f"spti pre.nc --temperature cold.nc -o o.nc {more}").stderr
    )


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("spi absent.nc", "no file absent.nc; check"),
        ("spi pre.nc --variable rain", "no variable 'rain'; choose from pre"),
        ("spi tmp.nc", "not a unit of precipitation"),
        ("spei pre.nc --temperature elsewhere.nc", "Regrid or select"),
        ("spei pre.nc", "give --temperature"),
        ("spi pre.nc --calibration 1901-1930", "choose years from 1961 to 1995"),
        ("spi short.nc", "give at least 10 years"),
        ("saf short.nc", "give at least 10 years"),
        ("spi pre.nc --save-baseline new/base.nc --dates 2020", "choose from 1961-01"),
        ("spi pre.nc --baseline tmp.nc", "no saved model"),
        ("spi pre.nc --region 1,2,3", "give west, south, east and north"),
        ("spi pre.nc --scheduler fast", "give threads"),
    ],
)
def test_an_error_is_one_line_that_says_what_to_do_and_leaves_nothing(run, line, words):
    warmth(lon=np.arange(4.0)).to_netcdf("elsewhere.nc")
    rain(5).to_netcdf("short.nc")
    before = listed()
    result = run(line + " -o new/out.nc", fails=True)
    assert words in result.stderr
    assert len(result.stderr.splitlines()) == 1
    assert listed() == before


def test_an_output_is_replaced_only_with_leave_and_an_input_never(run):
    run("spi pre.nc -o spi.nc")
    assert "--overwrite" in run("spi pre.nc --scale 6 -o spi.nc", fails=True).stderr
    run("spi pre.nc --scale 6 -o spi.nc --overwrite")
    assert "spi_6" in xr.load_dataset("spi.nc")
    assert "is an input" in run("spi pre.nc -o pre.nc --overwrite", fails=True).stderr
    xr.testing.assert_equal(xr.load_dataarray("pre.nc"), rain())


@pytest.mark.skipif(sys.platform == "win32", reason="it needs POSIX signals")
@pytest.mark.parametrize("name", ["SIGTERM", "SIGKILL"])
def test_a_killed_run_leaves_the_old_output_whole(run, name):
    rain(rows=20, columns=40).to_netcdf("large.nc")
    Path("spi.csv").write_text("old")
    line = [sys.executable, "-m", "xdrought", "spi", "large.nc", "-o", "spi.csv", "--overwrite"]
    with subprocess.Popen(line) as process:
        while process.poll() is None and not list(Path().glob(".xdrought-partial-*/**/*.csv")):
            time.sleep(0.01)
        process.send_signal(getattr(signal, name))
    assert process.returncode != 0
    assert Path("spi.csv").read_text() == "old"
    assert name == "SIGKILL" or not list(Path().glob(".xdrought*"))


def test_help_loads_nothing_heavy():
    code = "import sys, xdrought.cli; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numpy", "xarray", "dask", "numba", "matplotlib"} & set(loaded)


def test_one_gauge_in_two_files(run):
    rain()[:, 0, 0].to_series().to_csv("rain.csv")
    warmth()[:, 0, 0].to_series().to_csv("heat.csv")
    run("spei rain.csv --temperature heat.csv --latitude 40 -o spei.csv")
    expected = xd.spei(rain(), warmth())[:, 0, 0]
    np.testing.assert_allclose(pd.read_csv("spei.csv")["spei_3"], expected, atol=1e-6)
