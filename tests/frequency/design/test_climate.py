from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import ndimage, stats

import xdrought as xd
from tests.support import global_ramp, regional_rain, warming_pet
from xdrought.synthesis.generator import model_of

FIT = {"modes": 2, "order": (1, 0)}
SMALL = {"years": 2000, "windows": (12, 24), "areas": (0.5, 1.0), "return_periods": (10, 50)}
QUICK = SMALL | {"years": 1000, "resamples": 0}
SLOPE = 0.15
pytestmark = pytest.mark.xdist_group("climate")


@pytest.fixture(scope="module")
def rain():
    """1961 to 2020, with a drought planted in 2016 and 2017."""
    found = regional_rain(60, 2, 2)
    found.loc["2016-01":"2017-12"] *= 0.75
    return found


@pytest.fixture(scope="module")
def fitted(rain):
    return xd.fit_generator(rain, pet=warming_pet(rain, SLOPE), **FIT)


@pytest.fixture(scope="module")
def today(fitted):
    return xd.design_droughts(fitted, global_temperature=global_ramp(), **SMALL)


@pytest.fixture(scope="module")
def earlier(fitted):
    return xd.design_droughts(fitted, climate=1970, global_temperature=global_ramp(), **SMALL)


@pytest.fixture(scope="module")
def stationary(fitted):
    with pytest.warns(xd.XdroughtWarning, match="a trend of .*--record-years"):
        return xd.design_droughts(fitted, climate="stationary", **SMALL)


def exceedance_ratio(severity, levels):
    """At 12 months, over the whole region."""
    series, levels = (each.sel(window=12, area=1.0) for each in (severity.dropna("time"), levels))
    highest = series.values[series.values == ndimage.maximum_filter1d(series.values, 23)]
    seen = (highest[:, None] >= levels.values).sum(axis=0)
    return seen * levels["return_period"].values / (len(series) / 12)


def true_weather(year):
    weather = regional_rain(2000, 2, 2, seed=99)
    return weather, warming_pet(weather, SLOPE, year, seed=98)


@pytest.mark.slow
def test_the_levels_keep_their_promise_in_a_known_warming_climate():
    (weather, pet), ratios = true_weather(2020), []
    for seed in range(12):
        record = regional_rain(60, 2, 2, seed=seed)
        options = {"pet": warming_pet(record, SLOPE, seed=seed), "seed": seed} | QUICK | FIT
        study = xd.design_droughts(record, global_temperature=global_ramp(), **options)
        severity = study.severity(weather, pet=pet)
        levels = (study.curves[name] for name in ("severity", "stationary_severity"))
        ratios.append([exceedance_ratio(severity, each) for each in levels])
    (ten, fifty), (_, unadjusted) = np.mean(ratios, axis=0)
    assert 0.8 < ten < 1.25
    assert 0.7 < fifty < 1.4
    assert unadjusted > 2


def test_the_default_climate_is_the_last_year_and_a_warmer_one_has_higher_levels(
    today, earlier, stationary
):
    studies = earlier, stationary, today
    assert [each.curves.attrs["climate"] for each in studies] == [1970, "stationary", 2020]
    for name in ("severity", "shortfall_mm", "duration"):
        cool, plain, warm = (each.curves[name].sel(return_period=50) for each in studies)
        assert ((cool < plain) & (plain < warm)).all()


def test_the_shortfall_rises_by_the_pet_between_two_climates(today, earlier):
    rise = 12 * 70 * (np.exp(SLOPE * 1.6) - np.exp(SLOPE * 0.6))
    change = (today.curves - earlier.curves)["shortfall_mm"].sel(area=1.0, window=12)
    np.testing.assert_allclose(change, rise, rtol=0.1)


def test_real_months_score_the_same_in_every_climate(today, earlier, stationary, rain):
    xr.testing.assert_allclose(today.severity(), stationary.severity())
    xr.testing.assert_allclose(earlier.severity(), stationary.severity())
    again = today.severity(rain, pet=warming_pet(rain, SLOPE))
    np.testing.assert_allclose(again, today.severity(), atol=1e-4)
    for row in today.droughts.itertuples():
        assert today.severity().sel(time=row.peak, window=row.window, area=row.area) == row.severity


def test_the_levels_without_adjustment_are_those_of_the_stationary_study(today, stationary):
    found = today.curves["stationary_severity"]
    np.testing.assert_allclose(found, stationary.curves["severity"], atol=0.08)
    assert (today.curves["stationary_return_period"] < today.curves["return_period"]).all()


def test_a_drought_s_own_period_does_not_depend_on_the_study_s_climate(today, earlier):
    warm, cool = (each.droughts.set_index("start") for each in (today, earlier))
    np.testing.assert_allclose(warm["return_period"], cool["return_period"], rtol=0.01)
    old = warm[warm.index.year < 2000]
    assert (old["climate_return_period"] < old["return_period"]).all()
    assert (cool["climate_return_period"] > cool["return_period"])[cool.index.year > 1990].all()


def test_the_study_s_generator_simulates_its_climate_and_is_not_warmed_twice(today, tmp_path):
    today.generator.save(tmp_path / "generator.nc")
    generator = xd.open_generator(tmp_path / "generator.nc")
    truth = today.generator.observed.mean() + 70 * (
        np.exp(SLOPE * global_ramp().loc[1961:2020]).mean() - np.exp(SLOPE * 1.6)
    )
    assert generator.simulate(2000).mean().item() == pytest.approx(truth.item(), abs=0.6)
    again = xd.design_droughts(generator, **SMALL)
    np.testing.assert_allclose(
        again.curves["shortfall_mm"], today.curves["shortfall_mm"], rtol=0.02
    )


def test_the_error_of_the_slope_widens_the_band_far_from_the_record(rain):
    noisy = warming_pet(rain, SLOPE) * np.random.default_rng(0).lognormal(0, 0.3, (720, 1, 1))
    generator, widths = xd.fit_generator(rain, pet=noisy.assign_attrs(units="mm"), **FIT), []
    for year in (1990, 2040):
        curves = xd.design_droughts(
            generator, climate=year, global_temperature=global_ramp(), **SMALL
        ).curves
        widths.append((curves["shortfall_mm_upper"] - curves["shortfall_mm_lower"]).mean())
    assert widths[1] > 1.1 * widths[0]


def test_new_months_are_judged_in_the_climate_of_their_own_time(today):
    weather = regional_rain(10, 2, 2, seed=3)
    weather["time"] = pd.date_range("2021", periods=120, freq="MS")
    weather.loc["2029-01":"2029-12"] *= 0.6
    row = today.extend(weather, pet=warming_pet(weather, SLOPE)).rarity("2029-12")
    assert 5 < row["return_period"] < row["climate_return_period"]


def test_a_saved_study_keeps_its_climate(today, tmp_path):
    today.save(tmp_path / "study.nc")
    opened = xd.open_study(tmp_path / "study.nc")
    assert repr(opened) == repr(today)
    pd.testing.assert_frame_equal(opened.droughts, today.droughts, check_dtype=False)
    pd.testing.assert_series_equal(opened.attribution("2017"), today.attribution("2017"))


def test_the_probability_ratio_is_near_the_one_counted_in_both_true_climates(fitted):
    options = {"windows": 12, "areas": 1.0, "years": 4000, "global_temperature": global_ramp()}
    study = xd.design_droughts(fitted, **options)
    row = study.droughts[study.droughts["peak"].dt.year > 1995].iloc[-1]
    found, counts = study.attribution(row["end"]), []
    for year in (row["peak"].year, 1890):
        weather, pet = true_weather(year)
        series = study.severity(weather, pet=pet).dropna("time").values.ravel()
        highest = series == ndimage.maximum_filter1d(series, 23)
        counts.append((highest & (series >= row["severity"])).sum())
    assert found["return_period"] == pytest.approx(row["return_period"])
    assert 1 < found["lower"] < counts[0] / counts[1] < found["upper"]


def test_the_share_of_warming_is_the_added_pet_over_the_whole_deficit(today, rain):
    row, share = today.rarity("2017-06"), today.attribution("2017-06")["warming_share"]
    pet, cool = (warming_pet(rain, SLOPE, year).mean(["lat", "lon"]) for year in (None, 1890))
    plain = rain.mean(["lat", "lon"]) - cool
    anomaly = plain.groupby("time.month") - plain.groupby("time.month").mean()
    added, lack = (each.loc[row.start : row.end].sum().item() for each in (pet - cool, -anomaly))
    assert share == pytest.approx(added / (added + lack), abs=0.03)


@pytest.mark.parametrize("seed", range(3))
def test_shuffled_years_show_no_effect_of_warming(rain, seed):
    pet = warming_pet(rain, SLOPE)
    shuffled = np.random.default_rng(seed).permutation(pet.values.reshape(60, 12, 2, 2))
    pet = pet.copy(data=shuffled.reshape(pet.shape))
    study = xd.design_droughts(rain, pet=pet, **QUICK | {"resamples": 19}, **FIT)
    found = study.attribution("2017-06")
    assert found["lower"] <= 1 <= found["upper"]


def test_attribution_needs_a_drought_and_a_trend(today, stationary, study):
    wettest = today.severity().sel(window=24, area=1.0).idxmin()
    assert today.attribution(wettest).isna().all()
    with pytest.raises(xd.InputError, match=r"stationary.*leave out climate"):
        stationary.attribution()
    with pytest.raises(xd.InputError, match="temperature or PET"):
        study.attribution()


def test_a_model_s_past_warming_is_not_counted_twice(today, rain):
    """The model warms from its reference to its future by as much as the study has already."""
    model = [rain[:360].rename("pr"), warming_pet(rain[:360], SLOPE, 1975)]
    future = [rain[:360].rename("pr"), warming_pet(rain[:360], SLOPE, 2020)]
    future = [
        each.assign_coords(time=pd.date_range("2006", periods=360, freq="MS")) for each in future
    ]
    change = xd.drought_change(today, reference=model, future=future, years=2000)
    np.testing.assert_allclose(change["severity"], change["today_severity"], atol=0.08)
    assert change.attrs["finding"].startswith("The 50-year drought of the climate of 2020")


def test_the_sentences_name_the_climate_and_give_plain_amounts(today):
    text = repr(today)
    assert text.startswith("Once in 50 years in the climate of 2020")
    assert "With no adjustment for warming" in text
    assert "mm below normal" in text
    assert "of the normal rain" not in text


def test_recent_exceedances_are_counted_beside_the_levels(study):
    assert "would be expected" not in repr(study)
    later = 1.1 * regional_rain(25, seed=4)
    later["time"] = pd.date_range("2001", periods=300, freq="MS")
    later[later["time"].dt.year % 6 == 0] *= 0.3
    drier = study.extend(later.assign_attrs(units="mm"))
    line = next(each for each in repr(drier).splitlines() if "would be expected" in each)
    since, period, count = (int(each) for each in pd.Series([line]).str.findall(r"\d+")[0][:3])
    recent = drier.droughts[drier.droughts["peak"].dt.year >= since]
    assert (since, count) == (2001, (recent["return_period"] >= period).sum())
    assert stats.poisson.sf(count - 1, 25 / period) < 0.02


@pytest.mark.parametrize(
    ("climate", "words"),
    [
        (2100, "too far ahead.*drought_change"),
        (1700, "starts in 1880"),
        ("today", "give a year"),
        (2030.5, "give a year"),
        (True, "give a year"),
    ],
)
def test_a_climate_that_means_nothing_is_refused(fitted, climate, words):
    with pytest.raises(xd.InputError, match=words):
        xd.design_droughts(fitted, climate=climate, **QUICK)


def test_a_year_past_the_series_continues_its_trend_with_a_note(fitted, caplog):
    with caplog.at_level("INFO", "xdrought"):
        xd.design_droughts(fitted, climate=2035, global_temperature=global_ramp(), **QUICK)
    assert "ends in 2030. Its trend over the last 30 years, +0.20 °C a decade" in caplog.text


def test_a_year_has_no_effect_on_rain_and_says_so(generator):
    with pytest.warns(xd.XdroughtWarning, match="climate=2030 has no effect"):
        found = xd.design_droughts(generator, climate=2030, **QUICK)
    xr.testing.assert_identical(found.curves, xd.design_droughts(generator, **QUICK).curves)


def test_a_record_that_cannot_have_a_trend_is_never_adjusted_in_silence(fitted, rain):
    steady = warming_pet(rain, 0)
    time = xr.date_range("0001", periods=len(rain), freq="MS", calendar="noleap")
    unreal = xd.fit_generator(
        rain.assign_coords(time=time), pet=steady.assign_coords(time=time), **FIT
    )
    old = xd.fit_generator(rain, pet=steady, **FIT)
    old = xd.Generator(
        replace(model_of(old), source=model_of(old).source.drop_vars("annual_demand"))
    )
    for generator, words in ((unreal, "covers 0001-01"), (old, "fit it again")):
        with pytest.warns(xd.XdroughtWarning, match=f"stationary.*{words}"):
            assert xd.design_droughts(generator, **QUICK).curves.attrs["climate"] == "stationary"
        with pytest.raises(xd.InputError, match=words):
            xd.design_droughts(generator, climate=2020, **QUICK)


def test_a_model_s_calendar_asks_for_the_model_s_global_temperature(rain):
    time = xr.date_range("1961", periods=len(rain), freq="MS", calendar="360_day")
    rain = rain.assign_coords(time=time)
    with pytest.warns(xd.XdroughtWarning, match="model's calendar, 360_day"):
        xd.design_droughts(rain, pet=warming_pet(rain, SLOPE), **QUICK, **FIT)


@pytest.mark.slow
def test_the_southwest_s_recent_droughts_are_largely_of_its_warming():
    """Williams and others (2022) put 42% of the soil drought of 2000–2021 down to warming."""
    path = xd.sample_path("southwest")
    rain, warmth = (xd.open_variable(path, variable=name) for name in ("pr", "tmean"))
    cells = xd.covering_grid(rain, resolution=2)
    study = xd.design_droughts(
        rain, temperature=warmth, onto=cells, resamples=19, years=2000, **FIT
    )
    assert {1934, 2002, 2020} <= set(study.droughts["peak"][:5].dt.year)
    for date in ("2002", "2014", "2020"):
        found = study.attribution(date)
        assert found["lower"] > 2
        assert 0.2 < found["warming_share"] < 0.6
