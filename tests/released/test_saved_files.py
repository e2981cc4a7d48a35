"""Files that a release wrote, from the sample or from invented days, with what it made of them.

They stand for what users have stored, so they are never made again. Each name ends in its format.
"""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xdrought as xd

FOLDER = Path(__file__).parent


@pytest.fixture(scope="module")
def expected():
    return xr.load_dataset(FOLDER / "results_1.nc", decode_times=False)


def last_year(name):
    return xd.open_variable(xd.sample_path(f"{name}_grid"))[228:240, :2, :3]


def test_baselines_of_format_1_score_as_they_did(expected):
    rain, warmth = last_year("precipitation"), last_year("temperature")
    spei = xd.spei(rain, warmth, baseline=xd.open_baseline(FOLDER / "baseline_1.nc"))
    spi = xd.spi(rain, baseline=xd.open_baseline(FOLDER / "spi_baseline_1.nc"))
    np.testing.assert_allclose(spei, expected["spei"], atol=1e-4)
    np.testing.assert_allclose(spi, expected["spi"], atol=1e-4)


def test_a_baseline_of_format_2_scores_as_it_did():
    kept = xr.load_dataset(FOLDER / "dekad_results_2.nc")
    baseline = xd.open_baseline(FOLDER / "dekad_baseline_2.nc")
    found = xd.spi(kept["rain"], baseline=baseline)
    assert (baseline.step, found.attrs["neighbours"]) == ("dekad", 1)
    np.testing.assert_allclose(found, kept["spi"], atol=1e-4)


def test_a_study_of_format_1_answers_as_it_did(gauges):
    kept = xr.load_dataset(FOLDER / "study_results_1.nc")
    study = xd.open_study(FOLDER / "study_1.nc")
    for name, levels in study.curves.items():
        np.testing.assert_array_equal(levels, kept[name])
    rain = gauges[240:300].sel(station=kept["station"])
    later = study.extend(rain, temperature=kept["temperature"].assign_coords(rain.coords))
    np.testing.assert_allclose(later.severity(), kept["extended"], atol=1e-3)
    np.testing.assert_allclose(study.generator.simulate(1, seed=0), kept["simulated"], atol=0.01)


def assert_same_droughts(found, name):
    kept = pd.read_csv(FOLDER / name, parse_dates=["start", "end", "peak"])
    pd.testing.assert_frame_equal(found[list(kept)], kept, check_dtype=False, rtol=1e-3)


def test_a_study_of_format_1_keeps_its_droughts_and_follows_new_months(gauges, tmp_path):
    study = xd.open_study(FOLDER / "study_1.nc")
    study.save(tmp_path / "again.nc")
    for each in (study, xd.open_study(tmp_path / "again.nc")):
        assert_same_droughts(each.droughts, "study_droughts_1.csv")
    kept = xr.load_dataset(FOLDER / "study_results_1.nc")
    rain = gauges[240:300].sel(station=kept["station"])
    later = each.extend(rain, temperature=kept["temperature"].assign_coords(rain.coords))
    droughts, now = later.droughts.set_index("start"), later.rarity()
    assert droughts.loc[now.start, "return_period"] == now.return_period
    before = study.droughts.set_index("start").query("not under_way")["return_period"]
    pd.testing.assert_series_equal(droughts.loc[before.index, "return_period"], before)


def test_a_study_and_a_generator_of_format_2_answer_as_they_did():
    kept, study = (
        xr.load_dataset(FOLDER / "study_results_2.nc"),
        xd.open_study(FOLDER / "study_2.nc"),
    )
    for name, levels in study.curves.items():
        np.testing.assert_array_equal(levels, kept[name])
    assert_same_droughts(study.droughts, "study_droughts_2.csv")
    np.testing.assert_allclose(study.attribution("2002"), kept["attribution"], rtol=0.01)
    new = {name: kept[name] for name in ("precipitation", "temperature")}
    np.testing.assert_allclose(
        xd.monthly_bulletin(**new, study=study).indices["spei_12"], kept["spei_12"], atol=1e-3
    )
    for generator in (study.generator, xd.open_generator(FOLDER / "generator_2.nc")):
        np.testing.assert_allclose(generator.simulate(1, seed=0), kept["simulated"], atol=0.01)


@pytest.mark.parametrize("recipe", ["default", "classic"])
def test_generators_of_format_1_simulate_as_they_did(expected, colorado, recipe):
    generator = xd.open_generator(FOLDER / f"{recipe}_generator_1.nc")
    assert generator.recipe == recipe
    xr.testing.assert_equal(generator.observed, colorado[:240, :2, :3])
    np.testing.assert_allclose(generator.simulate(2, seed=0), expected[recipe], atol=0.01)


@pytest.mark.parametrize("name", ["ssi", "eddi", "palmer"])
def test_baselines_of_format_3_score_as_they_did(name):
    rain, warmth = last_year("precipitation"), last_year("temperature")
    inputs = {"ssi": [rain], "eddi": [rain.rename("pet")], "palmer": [rain, warmth]}[name]
    found = getattr(xd, name)(*inputs, baseline=xd.open_baseline(FOLDER / f"{name}_baseline_3.nc"))
    kept = xr.load_dataset(FOLDER / "results_3.nc")[name]
    np.testing.assert_allclose(found["pdsi"] if name == "palmer" else found, kept, atol=1e-4)


def test_seasons_and_transforms_by_month_answer_as_they_did():
    kept = xr.load_dataset(FOLDER / "results_4.nc")
    baseline = xd.open_baseline(FOLDER / "season_baseline_4.nc")
    found = xd.spi(last_year("precipitation"), baseline=baseline)
    np.testing.assert_allclose(found, kept["spi"], atol=1e-5)
    study = xd.open_study(FOLDER / "study_3.nc")
    np.testing.assert_array_equal(study.curves["severity"], kept["severity"])
    for generator in (study.generator, xd.open_generator(FOLDER / "generator_3.nc")):
        np.testing.assert_allclose(generator.simulate(1), kept["simulated"], atol=0.01)
