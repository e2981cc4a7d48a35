from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr

import xdrought as xd
from tests.support import global_ramp, regional_rain, warming_pet, warmth
from xdrought.synthesis.generator import StochasticModel

QUICK = "--years 200 --modes 3 --order 1,0 --resamples 0"


@pytest.fixture(autouse=True)
def inputs(tmp_path):
    regional_rain().to_netcdf(tmp_path / "pre.nc")


@pytest.mark.examples
def test_the_demo_runs_the_whole_job(run):
    result = run("demo")
    assert result.stderr == ""
    assert sum(-(-len(line) // 80) for line in result.stdout.splitlines()) <= 30
    assert len(pd.read_csv("xdrought-demo/bulletin/districts.csv")) == 64
    assert max(each.stat().st_size for each in Path("xdrought-demo").rglob("*.html")) < 6e6
    names = "curves.nc curves.csv events.csv eofs.tif generator.nc saf.png daf.png index_map.png"
    assert set(names.split()) <= {each.name for each in Path("xdrought-demo").iterdir()}
    state = xd.open_variable(
        xd.sample_path("precipitation_grid"), region=xd.sample_path("counties")
    )
    volumes = pd.read_csv("xdrought-demo/events.csv")["volume"]
    np.testing.assert_allclose(volumes, xd.regional_events(state)["volume"], rtol=1e-5)
    assert result.stdout.startswith("Worst ")
    assert 'href="bulletin/bulletin.html"' in Path("xdrought-demo/report.html").read_text("utf-8")
    assert "The rarest droughts of the whole region: 1952–56" in result.stdout
    rarest = pd.read_csv("xdrought-demo/droughts.csv")[:6]
    assert {"1931-1937", "1952-1956"} <= set(rarest["start"].str[:5] + rarest["end"].str[:4])


@pytest.mark.slow
def test_saf_gives_the_curves_of_the_library_and_again_from_its_generator(run, generator, undrawn):
    run(f"saf pre.nc {QUICK} --seed 2 -o first")
    expected = xd.area_frequency(generator, years=200, seed=2, resamples=0, validate=False)
    xr.testing.assert_equal(xr.load_dataset("first/curves.nc"), expected)
    table = pd.read_csv("first/curves.csv")
    np.testing.assert_allclose(table["severity"], expected["severity"].values.ravel(), rtol=1e-6)
    with rasterio.open("first/eofs.tif") as raster:
        np.testing.assert_allclose(raster.read(), generator.patterns[:, ::-1], rtol=1e-6)
    run("saf first/generator.nc --years 200 --seed 2 --resamples 0 -o second")
    for name in (
        "curves.csv",
        "events.csv",
        "validation.csv",
        "fits.csv",
        "design.csv",
        "droughts.csv",
    ):
        assert Path("second", name).read_text() == Path("first", name).read_text()


@pytest.mark.parametrize(
    "line",
    [
        "pre.nc --observed-only --resamples 19 --area-classes 4",
        "spi.nc --observed-only --threshold-kind index --resamples 0",
        f"pre.nc {QUICK} --window 12 --curve worst-area --recipe classic",
        f"pre.nc {QUICK} --window 12 --index spei --temperature tmp.nc --scale 3 "
        "--sample annual-maxima",
    ],
)
@pytest.mark.slow
def test_saf_with_its_options(run, line):
    warmth(40, 5, 6).to_netcdf("tmp.nc")
    xd.write(xd.spi(regional_rain()), "spi.nc")
    run(f"saf {line} -o out")
    assert (pd.read_csv("out/curves.csv")["severity"] > 0).sum() >= 5
    assert pd.read_csv("out/events.csv")["severity_rarity"].str.endswith("years").all()
    for name in ("generator.nc", "study.nc", "design_severity.png"):
        assert Path("out", name).exists() != ("--observed-only" in line)


@pytest.mark.slow
def test_saf_gives_the_design_droughts_of_the_library(run, generator, undrawn):
    result = run(
        f"saf pre.nc {QUICK} --window 12 --window 24 --return-period 20 --date 1990 -o out"
    )
    expected = xd.design_droughts(generator, windows=(12, 24), return_periods=[20], resamples=0)
    xr.testing.assert_equal(xr.load_dataset("out/design.nc"), expected.curves)
    assert xd.open_study("out/study.nc").droughts.to_csv() == expected.droughts.to_csv()
    table = pd.read_csv("out/design.csv")
    np.testing.assert_allclose(table["severity"], expected.curves["severity"].values.ravel(), 1e-6)
    assert table.notna().all(axis=None)
    assert result.stdout.startswith("Asked    In 1990 ")


@pytest.mark.slow
def test_saf_simulates_the_whole_region_once(run, monkeypatch, undrawn):
    lengths, start = [], StochasticModel.start
    monkeypatch.setattr(
        StochasticModel, "start", lambda *given: lengths.append(given[1]) or start(*given)
    )
    run(f"saf pre.nc {QUICK} --window 12 --scale 3 -o out")
    assert lengths == [200]


def test_a_record_too_short_for_design_droughts_keeps_its_other_curves(run):
    regional_rain(12).to_netcdf("short.nc")
    assert "too few for design droughts" in run(f"saf short.nc {QUICK} -o out").stderr
    assert Path("out/curves.csv").exists()
    assert not Path("out/design.csv").exists()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--observed-only --window 12", "leave out --observed-only"),
        (f"{QUICK} --window 120", "supports windows of up to 96 months"),
        (f"{QUICK} --window 12 --date 1850", "choose from 1961-01 to 2000-12"),
    ],
)
def test_saf_refuses_what_the_record_cannot_answer(run, options, words):
    assert words in run(f"saf pre.nc {options} -o out", fails=True).stderr
    assert not list(Path().glob("out/*"))


def test_gauges_outside_a_region_help_to_krige_it(run):
    paths = xd.sample_path("precipitation_gauges"), "--locations", xd.sample_path("locations")
    line = "synthesize --region -106,38,-104,40 --resolution 0.5 --years 5 --modes 2 -o out.nc"
    assert "76 places are kriged onto 16 cells" in run(line + " --order 1,0", *paths).stdout
    assert xr.load_dataarray("out.nc").shape == (60, 4, 4)


def test_synthesize_gives_the_years_of_the_library(run, generator):
    run("synthesize pre.nc --modes 3 --order 1,0 --years 20 --seed 5 --save-generator g.nc -o a.nc")
    run("synthesize g.nc --years 20 --seed 5 -o b.zarr")
    for name in ("a.nc", "b.zarr"):
        xr.testing.assert_equal(xd.open_variable(name), generator.simulate(20, 5))


def test_eof_writes_the_modes_zones_and_a_figure(run):
    run("eof pre.nc --modes 3 --zones 2 --pcs pcs.csv --figure modes.png -o modes.nc")
    found, expected = xr.load_dataset("modes.nc"), xd.eof(regional_rain(), modes=3)
    xr.testing.assert_allclose(found["patterns"], expected.patterns)
    assert set(found["zone"].values.ravel()) == {1, 2}
    np.testing.assert_allclose(pd.read_csv("pcs.csv")["pcs"], expected.pcs.values.ravel(), 1e-5)
    run("eof pre.nc --modes 3 -o modes.tif")
    with rasterio.open("modes.tif") as raster:
        assert raster.count == 3


def test_the_sample_is_copied_again_only_where_it_is_lacking(run):
    run("sample -o here")
    Path("here/tmp.nc").unlink()
    assert "pre.nc" not in run("sample -o here").stdout
    assert "there already" in run("sample -o here").stdout
    Path("here/rain.csv").write_text("mine")
    assert "exists" in run("sample -o here", fails=True).stderr


@pytest.mark.slow
def test_saf_plans_for_a_climate_from_some_years_and_attributes_a_drought(run, undrawn):
    rain = regional_rain(60, 2, 2)
    rain.loc["2016-01":"2017-12"] *= 0.7
    rain.to_netcdf("long.nc")
    warming_pet(rain, 0.1).to_netcdf("pet.nc")
    global_ramp().rename_axis("year").to_csv("globe.csv")
    line = f"saf long.nc --pet pet.nc --index spei --window 12 --date 2017-06 {QUICK} -o out"
    result = run(f"{line} --climate 2030 --global-temperature globe.csv --record-years 1970-")
    settings = xd.open_study("out/study.nc").curves.attrs
    assert (settings["climate"], settings["observed_period"]) == (2030, "1970-01 to 2020-12")
    for text in (result.stdout, Path("out/report.html").read_text(encoding="utf-8")):
        text = " ".join(text.split())
        assert "in the climate of 2030" in text
        assert "With no adjustment for warming" in text
        assert "Warming made the drought of" in text
        assert "observations only, and counts only evaporation" in text
        assert "of the normal rain" not in text


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--record-years 1900-1990", "from 1961 to 2000"),
        ("--record-years 1990-1970", "from 1961 to 2000"),
        ("--climate soon", "give a year"),
        ("--climate 2030 --observed-only", "need the simulation"),
    ],
)
def test_saf_refuses_years_that_it_cannot_use(run, options, words):
    assert words in run(f"saf pre.nc -o out {options}", fails=True).stderr


def test_a_place_name_as_a_region_is_told_what_to_give(run):
    assert "not known by name" in run("saf pre.nc --region Lesotho -o out", fails=True).stderr
