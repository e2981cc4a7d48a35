"""Scenarios, and the return levels of cells and districts."""

import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from scipy import ndimage

import xdrought as xd
from tests.support import regional_rain, warmth

DISTRICTS = {"west": shapely.box(9.8, 39.8, 11, 42), "tiny": shapely.box(12, 41, 12.05, 41.05)}


@pytest.fixture(scope="module")
def warm_study():
    rain = regional_rain(40, 2, 3)
    options = {"modes": 2, "order": (1, 0), "years": 1000, "resamples": 0, "windows": [6, 12]}
    return xd.design_droughts(rain, temperature=warmth(40, 2, 3), **options)


@pytest.fixture(scope="module")
def large_study():
    options = {"modes": 1, "order": (1, 0), "years": 1000, "resamples": 0, "windows": [12]}
    return xd.design_droughts(regional_rain(21, 21, 20)[:240], **options)


def exceedance_ratio(rain, levels, window, period):
    totals = rain.rolling(time=window).sum().fillna(np.inf)
    lowest = totals == ndimage.minimum_filter1d(totals, 2 * max(window, 12) - 1, axis=0)
    return float((lowest & (totals < levels)).sum("time").mean() * period * 12 / len(rain))


def test_scenarios_reach_the_level_and_differ(study):
    found = study.scenarios(return_period=100, window=24, area=0.5, count=6)
    level = study.curves["severity"].sel(return_period=100, window=24, area=0.5)
    assert found.dims == ("scenario", "time", "lat", "lon")
    for each, severity in zip(found, study.severity(found).sel(window=24, area=0.5), strict=True):
        assert abs(severity.max() - level) < 0.1
        assert severity.argmax("time") + 1 == each["peak"]
        assert 24 + 12 <= each["peak"] <= len(each) - 12
    assert len(set(found["peak"].values)) >= 4
    anomalies = (found - found.mean("scenario")).values.reshape(6, -1)
    assert np.triu(np.corrcoef(anomalies), 1).max() < 0.7
    xr.testing.assert_identical(found, study.scenarios(100, window=24, area=0.5, count=6))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"return_period": 1e6}, "shorter return period"),
        ({"return_period": 2, "window": 60}, "cannot come every 2 years"),
        ({"return_period": [50, 100]}, "one number of years"),
        ({"window": 7}, "this study has 6, 12"),
        ({"count": 0}, "count"),
    ],
)
def test_a_scenario_that_cannot_be_had_is_refused(study, options, message):
    with pytest.raises(xd.InputError, match=message):
        study.scenarios(**options)


def test_a_scenario_of_spei_has_its_rain_and_its_balance(warm_study):
    found = warm_study.scenarios(20, window=12, area=1.0, count=3)
    assert found.min() >= 0
    assert found["pet"].min() >= 0
    np.testing.assert_allclose(found - found["pet"], found["water_balance"], atol=1e-3)
    normal = xd.thornthwaite(warmth(40, 2, 3)).mean()
    assert found["pet"].mean().item() == pytest.approx(normal.item(), rel=0.1)
    for each in (found[0], found["water_balance"][0]):
        peak = warm_study.severity(each).sel(window=12, area=1.0).max()
        assert abs(peak - found.attrs["return_level"]) < 0.1
    assert warm_study.maps(20)["water_balance"].notnull().all()
    assert "in the climate of 2000" in found.attrs["comment"]
    assert "in the climate of 2000" in warm_study.rarity_map().attrs["long_name"]


def test_the_search_goes_on_while_scenarios_are_lacking(warm_study, monkeypatch):
    monkeypatch.setattr("xdrought.frequency.design.scenarios._RUN_YEARS", 250)
    found = warm_study.scenarios(50, window=12, area=1.0, count=12)
    peaks = warm_study.severity(found).sel(window=12, area=1.0).max("time")
    np.testing.assert_allclose(peaks, found["severity"], atol=1e-3)
    assert len(np.unique(peaks)) == 12
    with pytest.raises(xd.InputError, match="synthetic years hold only"):
        warm_study.scenarios(1000, window=12, area=1.0, count=200)


@pytest.mark.parametrize("window", [6, 24])
def test_local_levels_have_a_margin_over_the_generators_own(study, window):
    run, levels = study.generator.simulate(3000, seed=5), study.maps(20, window=window)
    assert 0.4 < exceedance_ratio(run, levels["rain"], window, 20) < 1
    assert (levels["rain_lower"] < levels["rain"]).all()
    assert (levels["shortfall_mm"] < levels["shortfall_mm_upper"]).all()
    assert ((levels["shortfall"] > 0.1) & (levels["shortfall"] < 0.8)).all()
    own = study.districts(DISTRICTS, windows=[window])["rain"].sel(return_period=20, window=window)
    assert 0.4 < exceedance_ratio(xd.zonal_means(run, DISTRICTS), own, window, 20) < 1
    assert own.sel(region="tiny").item() == pytest.approx(
        levels["rain"].sel(lat=41, lon=12).item(), rel=1e-3
    )


def test_a_new_year_at_a_cells_level_has_that_return_period(study, tmp_path):
    year = regional_rain(41)[-12:]
    year = year * (study.maps(50)["rain"] / year.sum("time")).values
    study.extend(year.assign_attrs(units="mm")).save(tmp_path / "study.nc")
    saved = xd.open_study(tmp_path / "study.nc")
    periods = saved.rarity_map("last")
    np.testing.assert_allclose(periods, 50, rtol=0.05)
    found = saved.districts(DISTRICTS, date="last")["date_return_period"].sel(window=12)
    assert found.sel(region="tiny").item() == pytest.approx(
        periods.sel(lat=41, lon=12).item(), rel=1e-2
    )
    with pytest.raises(xd.InputError, match="before the record"):
        study.rarity_map("1961-08")


@pytest.mark.slow
def test_a_large_grids_scenarios_are_those_that_were_found_at_some_cells(large_study):
    found = large_study.scenarios(10, area=1.0, count=3)
    peaks = large_study.severity(found).sel(window=12, area=1.0).max("time")
    np.testing.assert_allclose(peaks, found["severity"], atol=1e-3)


@pytest.mark.parametrize("window", [6, 60])
def test_a_wet_window_is_no_drought(study, window):
    wet = study.extend((1.5 * regional_rain(45)[-60:]).assign_attrs(units="mm"))
    assert (wet.rarity_map(window=window) == 1).all()
    table = wet.districts(DISTRICTS, date="last", windows=[window])
    assert (table["date_return_period"] == 1).all()


def test_a_district_says_how_much_of_it_the_study_covers(study):
    districts = DISTRICTS | {"edge": shapely.box(9.25, 40, 10.25, 41)}
    found = study.districts(districts, windows=[12])["covered"]
    np.testing.assert_allclose(found, [1, 1, 0.5], atol=0.01)


def test_seasons_are_had_from_a_study_with_its_new_months(run, study, warm_study, large_study):
    for each, rain in ((study, regional_rain()), (warm_study, regional_rain(40, 2, 3))):
        found, expected = (xd.season_return_periods(one, months=(7, 9)) for one in (each, rain))
        np.testing.assert_allclose(found["rain"], expected["rain"], rtol=1e-4)
    rain = regional_rain(21, 21, 20)
    large_study.extend(rain[240:]).save("study.nc")
    run("season study.nc --months 7-9 -o seasons.nc")
    expected = xd.season_return_periods(rain, months=(7, 9))["total"]
    np.testing.assert_allclose(xr.load_dataset("seasons.nc")["total"], expected, rtol=1e-4)


def test_a_large_grid_is_mapped_in_its_later_months_too(large_study):
    late = regional_rain(21, 21, 20)[240:].copy()
    late[:, 3, 4] *= 0.2
    periods = large_study.extend(late).rarity_map()
    assert periods.notnull().all()
    assert periods[3, 4] == periods.max() > 200


def test_the_shell_writes_the_plans(run, study):
    study.save("study.nc")
    boxes = xd.sample_path("districts")
    targets = "--scenarios s.csv --scenarios s.tif --scenarios s.png --map m.nc --rarity-map r.png"
    output = run(f"study study.nc --return-period 50 --count 2 --window 12 {targets}").output
    assert "far more often" in output
    expected = study.scenarios(50, window=12, area=1.0, count=2).mean(["lat", "lon"])
    np.testing.assert_allclose(pd.read_csv("s.csv")["precipitation"], expected.values.ravel(), 0.02)
    marked = pd.read_csv("s.csv")["in_window"].to_numpy().reshape(2, -1)
    for months, peak in zip(marked, expected["peak"].values, strict=True):
        assert np.flatnonzero(months).tolist() == list(range(peak - 12, peak))
    xr.testing.assert_allclose(
        xr.load_dataset("m.nc")["rain"].variable, study.maps(50)["rain"].variable
    )
    assert "--scenarios" in run("study study.nc --count 3", fails=True).output
    assert "leave out --area" in run("study study.nc --map a.nc --area 0.5", fails=True).output
    assert "m.xyz" in run("study study.nc --scenarios b.csv --map m.xyz", fails=True).output
    assert "overlaps" in run("study study.nc --districts d.csv --regions", boxes, fails=True).output


def test_a_bulletin_gives_the_districts_return_periods(study, tmp_path):
    bulletin = xd.monthly_bulletin(regional_rain(), DISTRICTS, study=study, date="1990-06")
    expected = study.districts(DISTRICTS, date="1990-06")["date_return_period"].sel(window=6)
    pd.testing.assert_series_equal(
        bulletin.districts["return_period"].sort_index(),
        expected.to_series().sort_index(),
        check_names=False,
        check_index_type=False,
    )
    assert tmp_path / "return_period.tif" in xd.write_bulletin(bulletin, tmp_path)
    assert "far more often" in (tmp_path / "bulletin.html").read_text()


@pytest.mark.parametrize("function", [xd.return_periods, xd.counted_return_periods])
def test_a_date_asks_about_the_drought_under_way(colorado, function):
    index = xd.spi(colorado[:, ::9, 22], scale=6)
    found = function(index, date="1956-12")
    events = xd.drought_events(index.sel(time=slice("1956-12")))
    events = events[events["end"] >= "1956-12"]
    assert 0 < len(events) < index[0].size
    np.testing.assert_allclose(found["severity"].dropna("lat"), events["severity"], rtol=1e-5)
    assert found["return_period_and"].count() == len(events)
    assert "1956-12" in found.attrs["drought"]
