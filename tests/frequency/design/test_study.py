import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xdrought as xd
from tests.support import regional_rain, warmth

QUICK = {"years": 1000, "resamples": 0, "windows": (6, 12), "modes": 2, "order": (1, 0)}


@pytest.fixture(scope="module")
def of_gauges(gauges):
    early = gauges[:, :30].sel(time=slice(None, "1975"))
    return xd.design_droughts(early, onto=xd.covering_grid(early, resolution=0.75), **QUICK)


def later(factor, months=18, start="2001-01"):
    """The normal months, times a factor."""
    time = pd.date_range(start, periods=months, freq="MS")
    normal = regional_rain().groupby("time.month").mean()
    values = normal.sel(month=xr.DataArray(time.month, {"time": time})).drop_vars("month")
    return (factor * values).assign_attrs(units="mm")


def test_the_repr_opens_with_the_answer(study):
    share = study.curves["shortfall"].sel(return_period=50, window=24, area=1.0).item()
    assert repr(study).startswith(
        f"Once in 50 years, over the whole region, 24 months bring {share:.0%} less"
    )


def test_a_drought_s_period_so_far_grows_to_that_of_the_table(study):
    for row in study.droughts.itertuples():
        for date in (row.end, f"{row.end:%Y-%m}", f"{row.end:%Y-%m}-15"):
            found = study.rarity(date)
            assert (found.in_drought, found.start, found.end) == (True, row.start, row.end)
            assert found.return_period <= row.return_period
    worst = study.droughts.iloc[0]
    assert study.rarity(worst.peak.year).return_period == pytest.approx(
        worst.return_period, rel=0.1
    )


def test_a_wet_month_has_no_period(study):
    wettest = study.severity().sel(window=6, area=1.0).idxmin().values
    for found in (study.rarity(wettest), study.rarity(wettest, window=6, area=1.0)):
        assert not found.in_drought
        assert np.isnan(found.return_period)


def test_one_measure_alone_makes_a_drought_rarer_than_any_measure(study):
    worst = study.droughts.iloc[0]
    fixed = study.rarity(worst.peak, window=worst.window, area=worst.area)
    assert (fixed.severity, fixed.shortfall) == (worst.severity, worst.shortfall)
    assert fixed.return_period > worst.return_period
    assert study.rarity(worst.peak, window=24).area == 0.5


@pytest.mark.parametrize(
    ("date", "options", "words"),
    [
        ("2020-01", {}, "choose from 1961-01 to 2000-12"),
        ("autumn", {}, "is unclear"),
        ("1961-02", {}, "too near the record's start"),
        ("1962-01", {"window": 60}, "no 60 unbroken months"),
        ("1990-01", {"window": 18}, "this study has 6, 12, 24, 36, 60"),
        ("1990-01", {"area": 50}, "area is 50"),
    ],
)
def test_rarity_refuses_what_it_cannot_know(study, date, options, words):
    with pytest.raises(xd.InputError, match=words):
        study.rarity(date, **options)


def test_any_layout_calendar_or_unit_of_a_record_gives_its_severity(study):
    rain, own = regional_rain(), study.severity()
    assert own.dims == ("time", "window", "area")
    xr.testing.assert_allclose(study.severity(rain), own)
    turned = (rain / 25.4).assign_attrs(units="inches").transpose("lon", "time", "lat")[::-1, 7:]
    time = xr.date_range("0101-08", periods=473, freq="MS", calendar="360_day")
    found = study.severity(turned.assign_coords(time=time).rename(lat="latitude").chunk(time=50))
    np.testing.assert_allclose(found[60:], own[67:], atol=1e-4)


def test_a_drier_record_is_judged_by_the_study_and_not_by_itself(study):
    drier = study.severity((0.7 * regional_rain()).assign_attrs(units="mm"))
    assert (drier - study.severity()).sel(window=24).min() > 1


def test_a_few_missing_cells_are_filled_and_a_missing_month_is_not(study):
    rain = regional_rain()
    rain[100:110, 0, 0], rain[300, :4] = np.nan, np.nan
    with pytest.warns(xd.XdroughtWarning, match="10 missing values are filled"):
        found = study.severity(rain).sel(window=12, area=1.0)
    assert np.flatnonzero(found[11:].isnull()).tolist() == list(range(289, 301))
    assert abs(found - study.severity().sel(window=12, area=1.0)).max() < 0.05


def test_other_places_and_other_variables_are_refused(study):
    rain = regional_rain()
    for given, options, words in (
        (rain[:, :3], {}, "3 values of lat against 5"),
        (rain[:4], {}, "continue the study's own record with extend"),
        (rain, {"temperature": warmth(40, 5, 6)}, "give the rain alone"),
        (rain.expand_dims(member=2), {}, "select one member"),
    ):
        with pytest.raises(xd.InputError, match=words):
            study.severity(given, **options)


def test_new_months_are_judged_without_a_refit(study):
    mild, harsh = (study.extend(later(factor)) for factor in (0.7, 0.55))
    assert harsh.curves is study.curves
    now = harsh.rarity()
    assert (now.under_way, now.cut, f"{now.end:%Y-%m}") == (True, True, "2002-06")
    assert now.return_period > mild.rarity().return_period > 1
    assert not study.extend(later(1.5)).rarity().in_drought
    whole = xr.concat([regional_rain(), later(0.55)], "time")
    xr.testing.assert_allclose(harsh.severity(), study.severity(whole))
    xr.testing.assert_allclose(study.extend(whole[-30:]).severity(), harsh.severity())


def test_a_new_month_on_a_curve_has_that_curve_s_period(study):
    extended = study.extend(later(0.62))
    found = extended.rarity(window=12, area=0.5)
    curve = study.curves["severity"].sel(window=12, area=0.5)
    expected = np.exp(np.interp(found.severity, curve, np.log(curve["return_period"])))
    assert 5 < expected < 200
    assert found.return_period == pytest.approx(expected, rel=0.15)


def test_extending_tells_of_a_gap_and_refuses_old_months(study):
    with pytest.warns(xd.XdroughtWarning, match="The 3 months between"):
        extended = study.extend(later(0.5, start="2001-04"))
    assert f"{extended.rarity().start:%Y-%m}" == "2001-04"
    with pytest.raises(xd.InputError, match="no month after"):
        study.extend(regional_rain())


def test_months_that_were_empty_at_first_are_filled_later(study):
    whole = later(0.5)
    padded = study.extend(whole.where(whole.time.dt.year < 2002).drop_isel(time=4))
    assert padded.rarity().name == "2001-12"
    xr.testing.assert_equal(padded.extend(whole).severity(), study.extend(whole).severity())
    assert "extended to 2001-12" in repr(padded)


def test_gauges_are_scored_as_their_kriged_record_was(of_gauges, gauges):
    again = of_gauges.severity(gauges[:, :30].sel(time=slice(None, "1975")))
    assert float(np.sqrt(((again - of_gauges.severity()) ** 2).mean())) < 0.08


def test_new_months_at_the_gauges_find_the_winter_of_1977(of_gauges, gauges):
    new = gauges[:, 1:40].sel(time=slice("1976", "1977-03"))
    assert of_gauges.extend(new).rarity().return_period > 5


@pytest.mark.parametrize("demand", ["temperature", "pet"])
def test_spei_is_scored_with_the_study_s_own_pet(demand, tmp_path):
    rain, heat = regional_rain(), warmth(40, 5, 6)
    given = heat if demand == "temperature" else xd.thornthwaite(heat)
    xd.fit_generator(rain, modes=2, order=(1, 0), **{demand: given}).save(tmp_path / "g.nc")
    generator = xd.open_generator(tmp_path / "g.nc")
    study = xd.design_droughts(generator, years=1000, resamples=0, windows=(12,))
    found = study.severity(rain[-24:], **{demand: given[-24:]})
    np.testing.assert_allclose(found[11:], study.severity()[-13:], atol=1e-4)
    xr.testing.assert_allclose(study.severity(generator.observed), study.severity())
    assert study.curves["shortfall"].notnull().all()
    with pytest.raises(xd.InputError, match=f"needs {demand}="):
        study.severity(rain)


def test_a_saved_study_opens_whole(study, tmp_path):
    extended = study.extend(later(0.6))
    extended.save(tmp_path / "study.nc")
    opened = xd.open_study(tmp_path / "study.nc")
    xr.testing.assert_identical(opened.curves, study.curves)
    pd.testing.assert_frame_equal(opened.droughts, extended.droughts)
    xr.testing.assert_equal(opened.severity(later(0.8)), study.severity(later(0.8)))
    xr.testing.assert_equal(opened.generator.simulate(2), study.generator.simulate(2))
    assert xr.load_dataset(tmp_path / "study.nc").attrs["xdrought_format_version"] == 2
    with pytest.raises(FileExistsError):
        opened.save(tmp_path / "study.nc")
    with pytest.raises(xd.InputError, match="holds a study"):
        xd.open_generator(tmp_path / "study.nc")


def test_a_saved_study_of_gauges_still_takes_gauges(of_gauges, gauges, tmp_path):
    of_gauges.save(tmp_path / "study.nc")
    new = gauges[-36:]
    xr.testing.assert_equal(
        xd.open_study(tmp_path / "study.nc").severity(new), of_gauges.severity(new)
    )
