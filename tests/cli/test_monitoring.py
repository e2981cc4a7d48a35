from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr

import xdrought as xd
from tests.monitoring.test_zonal import geojson
from tests.support import rain, warmth


@pytest.fixture(autouse=True)
def inputs(run):
    rain().to_netcdf("pre.nc")
    geojson(
        Path("d.json"), west=shapely.box(10, 40, 10.7, 41), east=shapely.box(10.7, 40, 11.5, 41)
    )


def test_a_month_is_added_to_a_bulletin_by_its_own_file(run):
    run("spi pre.nc --scale 3 --scale 6 --scale 12 --save-baseline base.nc -o spi.nc")
    (0.1 * rain(36)[-14:-10]).assign_attrs(units="mm").to_netcdf("new.nc")
    line = "bulletin pre.nc new.nc --regions d.json --by NAME --baseline base.nc -o out"
    assert "--newer-wins" in run(line, fails=True).output
    said = run(f"{line} --newer-wins").output
    assert said.startswith("Finding  In February 1996")
    assert "revises 2 steps of pre.nc" in said
    assert (pd.read_csv("out/districts.csv")["drought_share"] > 0.9).all()


@pytest.mark.parametrize("suffix", ["csv", "tif", "nc"])
def test_the_later_file_wins_in_any_format(suffix):
    record = rain(2, 2, 2)
    for name, part in (("a", record[:20]), ("b", record[18:] + 1)):
        part = part.assign_attrs(units="mm")
        xd.write(
            part[:, 0, 0].reset_coords(drop=True).expand_dims(station=["x"])
            if suffix == "csv"
            else part,
            f"{name}.{suffix}",
        )
    found = xd.open_variable([f"a.{suffix}", f"b.{suffix}"], newer_wins=True)
    found = found[:, 0] if suffix == "csv" else found.sortby("lat")[:, 0, 0]
    np.testing.assert_allclose(found - record.values[:, 0, 0], [0] * 18 + [1] * 6, atol=1e-3)


@pytest.mark.parametrize(
    "command", ["spi", "spei --temperature tmp.nc", "palmer --temperature tmp.nc"]
)
def test_a_baseline_applies_to_a_part_of_its_grid(run, command):
    warmth().to_netcdf("tmp.nc")
    run(f"{command} pre.nc --save-baseline base.nc -o whole.nc")
    run(f"{command} pre.nc --baseline base.nc --region 10.4,40.4,11.1,41.1 -o part.nc")
    whole, part = (xr.load_dataset(each) for each in ("whole.nc", "part.nc"))
    assert part.sizes["lon"] == 2
    xr.testing.assert_allclose(part, whole.sel(lat=part.lat, lon=part.lon))


def test_a_baseline_applies_to_one_cell_and_warns_of_a_coarser_grid():
    baseline, whole = xd.fit_baseline(rain()), xd.spi(rain())
    np.testing.assert_array_equal(xd.spi(rain()[:, 1, 2], baseline=baseline), whole[:, 1, 2])
    np.testing.assert_array_equal(xd.spi(rain()[:, 1], baseline=baseline), whole[:, 1])
    with pytest.warns(xd.XdroughtWarning, match="finer cells"):
        xd.spi(rain()[:, ::2, ::2], baseline=baseline)
    with pytest.raises(xd.InputError, match="does not match"):
        xd.spi(rain(rows=2, lat=[40.1, 40.6]), baseline=baseline)


def test_districts_at_the_shell(run):
    run("spi pre.nc -o spi.nc")
    run("zonal-means pre.nc --regions d.json --dates last -o means.csv")
    run(
        "class-areas spi.nc --variable spi_3 --regions d.json --scheme usdm --figure t.png -o a.csv"
    )
    said = run("outlook pre.nc --regions d.json --ahead 2 -o outlook.csv").output
    np.testing.assert_allclose(
        pd.read_csv("means.csv")["pre"], xd.zonal_means(rain(), "d.json")[-1], 1e-6
    )
    assert pd.read_csv("a.csv").tail(6)["share"].sum() == pytest.approx(1)
    assert "already fallen" in said
    assert set(pd.read_csv("outlook.csv")["time"]) == {"1996-01", "1996-02"}


@pytest.mark.parametrize(
    ("line", "start"),
    [
        (
            "spi pre.nc --scale 3 --scale 6 --dates 1990-01:1990-02 --outline d.json -o a.png",
            b"\x89PNG",
        ),
        ("deciles pre.nc -o a.pdf", b"%PDF"),
        ("spi pre.nc --region 10,40,10.1,40.1 -o a.svg", b"<?xml"),
        ("palmer pre.nc --temperature tmp.nc --scheme usdm -o a.png", b"\x89PNG"),
    ],
)
def test_an_index_command_draws(run, line, start):
    warmth().to_netcdf("tmp.nc")
    run(line)
    assert Path(line.split()[-1]).read_bytes().startswith(start)


def test_too_many_maps_are_refused(run):
    assert "420 maps" in run("spi pre.nc --dates 1961:1995 -o a.png", fails=True).output
    assert not Path("a.png").exists()


def test_forecasts_open_with_a_finding(run):
    run("spi pre.nc -o spi.nc")
    now = f"Finding  In 1995-12 SPI-3 is {xd.spi(rain())[-1, 0, 0]:.1f}".replace("is -", "is −")
    assert run(
        "markov spi.nc --variable spi_3 --select lat=40 --select lon=10 -o m.nc"
    ).output.startswith(now)
    assert (
        "the best model, outlook,"
        in run("forecast pre.nc --trees 50 -o f.nc").output.splitlines()[0]
    )
