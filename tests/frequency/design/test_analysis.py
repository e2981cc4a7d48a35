import warnings

import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import ndimage, signal

import xdrought as xd
from tests.support import regional_rain, warmth

QUICK = {"years": 1000, "resamples": 0, "windows": (12,), "areas": (0.5, 1.0)}
FIT = {"modes": 2, "order": (1, 0)}


def droughts_above(severity, level):
    series = severity.dropna("time").values
    highest = ndimage.maximum_filter1d(series, 2 * max(severity["window"].item(), 12) - 1)
    return ((series == highest) & (series >= level)).sum()


def years_of(droughts):
    return set(zip(droughts["start"].dt.year, droughts["end"].dt.year, strict=True))


@pytest.mark.parametrize("name", ["severity", "shortfall", "shortfall_mm", "duration"])
def test_curves_fall_with_area_rise_with_the_period_and_lie_in_their_bands(study, name):
    lower, curve, upper = (study.curves[name + end] for end in ("_lower", "", "_upper"))
    for each in (lower, curve, upper):
        assert each.notnull().all()
        assert (each.diff("area") <= 0).all()
        assert (each.diff("return_period") >= 0).all()
    assert ((lower <= curve) & (curve <= upper)).all()
    assert ((lower < curve) & (curve < upper)).sel(return_period=50, area=0.3).all()


def test_periods_past_the_record_or_too_short_for_a_window_are_marked(study):
    assert study.curves["extrapolated"].values.tolist() == [0, 0, 0, 0, 1, 1]
    assert study.curves["too_frequent"].sel(window=60).values.tolist() == [1, 1, 0, 0, 0, 0]


@pytest.mark.slow
def test_the_promise_is_kept_in_years_that_were_not_fitted():
    future, counts = regional_rain(2000, 2, 2, seed=99), []
    for seed in range(16):
        record = regional_rain(20, 2, 2, seed=seed)
        study = xd.design_droughts(record, seed=seed, **QUICK, **FIT)
        severity = study.severity(future).sel(window=12, area=0.5)
        levels = study.curves["severity"].sel(window=12, area=0.5, return_period=[10, 50])
        counts.append([droughts_above(severity, level) for level in levels.values])
    ten, fifty = np.mean(counts, axis=0) * [10, 50] / 2000
    assert 0.8 < ten < 1.25
    assert 0.7 < fifty < 1.4


def test_one_drought_in_ten_years_has_a_period_of_ten_years_or_more():
    study = xd.design_droughts(regional_rain(400, 2, 2), years=2000, resamples=0, **FIT)
    assert (study.droughts["return_period"] >= 10).sum() == pytest.approx(40, abs=10)
    assert (study.droughts["return_period"] >= 40).sum() == pytest.approx(10, abs=5)


def test_the_shortfall_of_the_curves_is_that_of_droughts_so_severe(study, generator):
    rain = generator.simulate(3000, seed=7)
    point = study.curves.sel(return_period=20, window=24, area=1.0)
    sums = (
        rain.weighted(np.cos(np.radians(rain["lat"]))).mean(["lat", "lon"]).rolling(time=24).sum()
    )
    alike = abs(study.severity(rain).sel(window=24, area=1.0) - point["severity"]) < 0.05
    lack = sums.mean() - sums[alike].mean()
    assert point["shortfall_mm"].item() == pytest.approx(lack.item(), rel=0.03)
    assert point["shortfall"].item() == pytest.approx(float(lack / sums.mean()), rel=0.03)
    # Five rows and six columns of half a degree, about 41° north.
    area = 30 * 55.6**2 * np.cos(np.radians(41))
    assert point["shortfall_km3"].item() == pytest.approx(
        point["shortfall_mm"].item() * area / 1e6, rel=0.002
    )


def test_a_monsoon_s_shortfall_is_that_of_its_wet_season():
    """Half of the six-month droughts fall in the dry season, and lack next to nothing."""
    season = np.tile([4, 4, 3, 1, 0.1, 0.05, 0.05, 0.05, 0.1, 0.5, 1, 3], 40)[:, None, None]
    monsoon = regional_rain(rows=2, columns=2).pipe(
        lambda rain: rain.copy(data=rain.values * season)
    )
    found = xd.design_droughts(monsoon, windows=6, areas=1, resamples=0, years=2000, modes=2)
    sums = found.generator.simulate(2000, seed=7).mean(["lat", "lon"]).rolling(time=6).sum()
    lack = (sums.groupby("time.month").mean() - sums.groupby("time.month")).fillna(0).values
    for period in (10, 50):
        level = found.curves["shortfall_mm"].sel(return_period=period).item()
        seen = len(signal.find_peaks(lack, level, distance=12)[0])
        # The level is raised for a short record, so its own generator reaches it less often.
        assert 0.25 < seen / (2000 / period) < 1.1


def test_a_level_that_is_marked_too_frequent_is_not_quoted(generator):
    found = xd.design_droughts(
        generator, windows=60, return_periods=[5, 10], resamples=0, years=1000
    )
    assert repr(found).startswith("10 years is too short a return period")


def test_a_planted_drought_is_dated_measured_and_the_rarest():
    rain = regional_rain()
    normal = rain.groupby("time.month").mean().sel(month=rain["time.month"]).drop_vars("month")
    rain.loc["1980-01":"1984-12"] = 1.15 * normal.loc["1980-01":"1984-12"]
    rain.loc["1981-04":"1983-03"] = 0.55 * normal.loc["1981-04":"1983-03"]
    worst = xd.design_droughts(rain, **QUICK | {"windows": (12, 24, 60)}, **FIT).droughts.iloc[0]
    assert (f"{worst.start:%Y-%m}", f"{worst.end:%Y-%m}", worst.window) == (
        "1981-04",
        "1983-03",
        24,
    )
    assert worst.shortfall == pytest.approx(0.44, abs=0.015)
    lack = rain.groupby("time.month").mean().sum("month") * 2 - rain.loc["1981-04":"1983-03"].sum(
        "time"
    )
    expected = lack.weighted(np.cos(np.radians(rain["lat"]))).mean()
    assert worst.deficit_mm == pytest.approx(expected.item(), rel=1e-3)


def test_listed_droughts_never_overlap_and_lie_in_their_intervals(study):
    droughts = study.droughts
    assert droughts["return_period"].is_monotonic_decreasing
    assert droughts["return_period"].between(droughts["lower"], droughts["upper"]).all()
    in_time = droughts.sort_values("start")
    assert (in_time["start"].values[1:] > in_time["end"].values[:-1]).all()
    for row in droughts.itertuples():
        assert study.severity().sel(time=row.peak, window=row.window, area=row.area) == row.severity


@pytest.mark.slow
def test_colorado_s_rarest_are_those_that_history_remembers(colorado):
    study = xd.design_droughts(colorado, resamples=0)
    assert "of the whole region: 1952–56" in repr(study)
    rarest = years_of(study.droughts[:4])
    for first, last in ((1932, 1937), (1952, 1956), (1976, 1977)):
        assert any(0 <= first - start <= 2 and 0 <= end - last <= 1 for start, end in rarest)


@pytest.mark.slow
def test_iberia_s_rarest_are_those_that_history_remembers(iberia):
    first, second = xd.design_droughts(iberia, resamples=0).droughts[:2].itertuples()
    assert (first.start.year, first.end.year) == (1990, 1995)
    assert (second.start.year, second.peak.year) == (2004, 2005)


def test_the_southwest_s_drought_of_2020_to_2022_is_one_and_the_rarest():
    rain = xd.open_variable(xd.sample_path("southwest"), variable="pr")
    study = xd.design_droughts(rain, resamples=0, years=2000, **FIT)
    months = [study.rarity(each) for each in ("2020-10", "2022-03", "2022-04", "2022-06")]
    assert {each.start for each in months} == {study.droughts["start"][0]}
    assert "would be expected" in repr(study)


def test_one_seed_gives_one_study_with_or_without_bands_and_threads(study, generator):
    with dask.config.set(scheduler="synchronous"):
        plain = xd.design_droughts(generator, years=2000, resamples=0)
    xr.testing.assert_equal(plain.curves, study.curves[list(plain.curves)])
    assert "severity_lower" not in plain.curves
    assert plain.droughts["lower"].isna().all()
    pd.testing.assert_series_equal(plain.droughts["return_period"], study.droughts["return_period"])


def test_a_single_series_has_depths_and_no_volumes():
    study = xd.design_droughts(regional_rain().isel(lat=0, lon=0, drop=True), **QUICK)
    xr.testing.assert_allclose(
        *(study.curves["severity"].sel(area=each, drop=True) for each in (0.5, 1))
    )
    assert study.curves["shortfall_km3"].isnull().all()
    assert "km³" not in repr(study)
    assert "nan" not in repr(study)


def test_a_desert_with_a_rainless_season_has_whole_curves():
    rain = regional_rain()
    rain = (
        (rain - 70)
        .clip(0)
        .where(~rain["time.month"].isin(range(3, 11)), 0)
        .assign_attrs(units="mm")
    )
    study = xd.design_droughts(rain, **QUICK | {"windows": (6, 24)}, **FIT)
    assert study.curves.to_array().notnull().all()
    assert (study.curves["shortfall"] <= 1).all()
    assert (study.curves["severity"].sel(return_period=50) > 1).all()


def test_spei_gives_the_lack_of_water_as_a_share_of_the_rain():
    rain, heat = regional_rain(), warmth(40, 5, 6)
    point = xd.design_droughts(rain, temperature=heat, **QUICK, **FIT).curves.sel(area=1.0)
    assert point.attrs["index"] == "spei"
    np.testing.assert_allclose(point["shortfall_mm"] / point["shortfall"], 12 * rain.mean(), 0.005)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda rain: rain * np.linspace(1.3, 0.7, 480)[:, None, None], "a trend of −"),
        (lambda rain: rain.where(rain["time.year"] < 1985, 1.5 * rain), "a step in 1985"),
        (lambda rain: rain.where(rain["time.year"] != 1970, 0), "is far rarer than the generator"),
        (lambda rain: rain.where(rain["time.year"] != 1970), "In 12 months under half"),
        (lambda rain: rain[:240], "window of 60 months is left out"),
    ],
)
def test_a_doubtful_record_draws_a_warning(change, words):
    rain = change(regional_rain()).assign_attrs(units="mm")
    with pytest.warns(xd.XdroughtWarning, match=words):
        xd.design_droughts(rain, **QUICK | {"windows": (12, 60)}, **FIT)


def test_a_sound_record_draws_none(generator):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        xd.design_droughts(generator, **QUICK)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"windows": (0,)}, "A window is 0"),
        ({"windows": (1.5,)}, "whole number"),
        ({"windows": ()}, "windows is empty"),
        ({"windows": 120}, "120 months is too long"),
        ({"areas": (50,)}, "An area is 50"),
        ({"return_periods": (1,)}, "years above 1"),
        ({"resamples": 5}, "at least 19"),
        ({"years": 100}, "at least 1000"),
        ({"modes": 2}, "already fitted"),
    ],
)
def test_bad_options_are_refused(generator, options, words):
    with pytest.raises(xd.InputError, match=words):
        xd.design_droughts(generator, **options)


def test_a_short_record_and_an_index_are_refused():
    with pytest.raises(xd.InputError, match="holds 12 years, too few"):
        xd.design_droughts(regional_rain(12))
    with pytest.raises(xd.InputError, match="give the rain"):
        xd.design_droughts(xd.spi(regional_rain()))
