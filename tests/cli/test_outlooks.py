from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr

import xdrought as xd
from tests.support import rain, warmth

GAUGES = xd.sample_path("precipitation_gauges"), "--locations", xd.sample_path("locations")


@pytest.fixture(autouse=True)
def inputs(tmp_path):
    rain().to_netcdf(tmp_path / "pre.nc")
    warmth().to_netcdf(tmp_path / "tmp.nc")
    xd.write(xd.spi(rain()), tmp_path / "spi.nc")


def test_markov_in_every_format(run):
    expected = xd.markov_chain(xd.spi(rain()))
    for name in ("chain.nc --figure chain.png", "chain.tif", "chain.csv"):
        run(f"markov spi.nc -o {name}")
    xr.testing.assert_allclose(xr.load_dataset("chain.nc"), expected)
    with rasterio.open("chain.tif") as raster:
        assert raster.descriptions[0] == "transition from_state=dry to_state=dry"
        np.testing.assert_allclose(raster.read(1), expected["transition"][0, 0, ::-1], 1e-6)
    table = pd.read_csv("chain.csv")
    for name, values in expected.data_vars.items():
        np.testing.assert_allclose(table[name].mean(), values.mean(), rtol=1e-6)


@pytest.mark.parametrize(
    "source", ["pre.nc --index spei --temperature tmp.nc", "spi.nc --region 9,39,10.1,40.1"]
)
def test_forecast_always_shows_its_rivals(run, source):
    result = run(f"forecast {source} --trees 50 --scores scores.csv --figure f.png -o f.nc")
    assert "On the test years the forest is" in result.stdout
    assert pd.read_csv("scores.csv")["model"].tolist() == [
        "forest",
        "persistence",
        "climatology",
        "autoregression",
        *["outlook"] * source.startswith("pre.nc"),
    ]
    assert xr.load_dataset("f.nc")["forest"].sel(time="1996-01").notnull().all()


def test_compare_indices(run):
    line = "--disagreements months.csv --som som.nc --figure c.png -o c.nc"
    assert "SPI and SPTI correlate" in run(f"compare pre.nc --temperature tmp.nc {line}").stdout
    assert xr.load_dataset("c.nc")["index"].values.tolist() == ["SPI", "SPEI", "SPTI"]
    assert pd.read_csv("months.csv")["classes_apart"].min() == 2


def test_values_that_are_computed_again_are_counted_once(run):
    warmth().where(warmth().time != warmth().time[5], -20).to_netcdf("cold.nc")
    result = run("compare pre.nc --temperature cold.nc --disagreements d.csv -o c.nc")
    assert "SPTI: 12 monthly values are colder" in result.stderr


def test_compare_a_grid_with_gauges(run):
    run(
        "compare -o scores.csv --figure s.png",
        xd.sample_path("precipitation_grid"),
        "--gauges",
        *GAUGES,
    )
    assert pd.read_csv("scores.csv")["nse"].median() > 0.8


def test_check_gauges_and_use_the_mended_record(run, gauges):
    line = "--suspects s.csv --double-mass d.csv --corrected c.nc --filled f.csv --figure c.png"
    assert "Of 76 places" in run(f"check --units mm {line} -o check.csv", *GAUGES).stdout
    assert pd.read_csv("check.csv")["gaps"].sum() == gauges.isnull().sum()
    assert (pd.read_csv("f.csv")["source"] != "observed").sum() == gauges.isnull().sum()
    run("spi f.csv --scale 1 -o filled_spi.nc")
    assert xr.load_dataset("filled_spi.nc")["spi_1"].notnull().all()


@pytest.mark.parametrize("name", ["check.nc", "check.tif"])
def test_check_a_grid(run, name):
    assert "Of 12 places" in run(f"check tmp.nc --figure c.png -o {name}").stdout
    assert Path(name).exists()


def test_check_one_series_in_words(run):
    rain()[:, 0, 0].to_netcdf("one.nc")
    assert "pass every test" in run("check one.nc --figure c.png -o check.csv").stdout
