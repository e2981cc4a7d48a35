"""The rules by which a drought is followed from month to month."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import xdrought as xd
from tests.support import global_ramp, regional_rain, warming_pet
from xdrought.frequency.design.sequent_peak import DroughtDates

QUICK = {"years": 1000, "resamples": 0, "modes": 2, "order": (1, 0)}
deficits = st.lists(st.floats(-0.6, 0.6), min_size=1, max_size=150).map(np.array)


def spans(deficit, *indices):
    dates = DroughtDates.of(np.array(deficit, float), *indices)
    return [(dates.start[each], dates.end[each], each) for each in dates.last_months]


@pytest.mark.parametrize(
    ("deficit", "found"),
    [
        ([-1, 0.25, 0.125, -0.5, 0], []),
        ([-1, 0.25, 0.5, -0.5, 0.75, -0.25, -1, 0], [(1, 4, 5)]),
        ([1, 1, 1, *[-0.0625] * 14], [(0, 2, 13)]),
        ([1, 1, *[-0.01] * 30], [(0, 1, 24)]),
        ([1, 1, np.nan, np.nan, 1], [(0, 4, 4)]),
        ([1, 1, np.nan, np.nan, np.nan, 1], [(0, 1, 3), (5, 5, 5)]),
    ],
    ids=["too small", "made up", "a wet year", "a long pause", "a short gap", "a long gap"],
)
def test_dates_worked_by_hand(deficit, found):
    assert spans(deficit) == found


def test_no_drought_ends_while_the_index_is_negative_and_falling():
    deficit, index = [1, -1, -1, -1], np.array([-0.5, -1, -1.5, -1.2])
    assert (spans(deficit), spans(deficit, index)) == ([(0, 0, 0)], [(0, 0, 2)])


@given(deficits, st.integers(1, 150))
def test_no_month_is_dated_by_a_later_one_and_none_is_in_two_droughts(deficit, size):
    whole, part = DroughtDates.of(deficit), DroughtDates.of(deficit[:size])
    np.testing.assert_array_equal([whole.start[:size], whole.end[:size]], [part.start, part.end])
    found = np.reshape(spans(deficit), (-1, 3))
    assert (found[1:, 0] > found[:-1, 2]).all()
    for start, end, last in found:
        assert deficit[start : end + 1].sum() >= 0.5 - 1e-9
        assert set(whole.start[start : last + 1]) <= {-1, start}


@pytest.fixture(scope="module", params=["spi", "spei"])
def arriving(request):
    """A study of 40 years, and six more with a few missing cells."""
    rain = regional_rain(46, 3, 3, seed=len(request.param))
    rain[492:516] *= 0.7
    rain[485::7, 0, 0] = np.nan
    inputs, options = {"precipitation": rain}, QUICK
    if request.param == "spei":
        inputs["pet"] = warming_pet(rain, 0.1)
        options = QUICK | {"pet": inputs["pet"][:480], "global_temperature": global_ramp()}
    return xd.design_droughts(rain[:480], **options), inputs


@pytest.mark.slow
def test_months_that_arrive_one_by_one_give_one_account(arriving):
    study, inputs = arriving
    at_once, rows = study.extend(**inputs), []
    for month in range(480, 552):
        study = study.extend(**{name: each[[month]] for name, each in inputs.items()})
        rows.append(study.rarity())
        pd.testing.assert_series_equal(rows[-1], at_once.rarity(rows[-1].name), rtol=1e-3)
    told = pd.DataFrame(rows)
    going_on = told["in_drought"] & told["in_drought"].shift(fill_value=False)
    assert going_on.sum() > 24
    assert (told["start"] == told["start"].shift())[going_on].all()
    for name in ("return_period", "region_return_period", "climate_return_period"):
        assert (told[name].pct_change(fill_method=None)[going_on] > -1e-4).all()
    index = -study.severity().sel(window=12, area=1.0).to_series()
    worsening = ((index < 0) & (index.diff() < 0)).values[480:]
    assert told["in_drought"][told["in_drought"].shift(fill_value=False) & worsening].all()


def test_a_wet_year_ends_any_drought(study):
    normal = regional_rain().groupby("time.month").mean().values
    factors = np.repeat([0.4, 0.4, 0.4, 1.02, 1.3], 12)[:, None, None]
    later = regional_rain(5).copy(data=np.tile(normal, (5, 1, 1)) * factors)
    extended = study.extend(later.assign_coords(time=pd.date_range("2001", periods=60, freq="MS")))
    worst, easing = extended.rarity("2003-12"), extended.rarity("2004-12")
    assert (easing.start, easing.eased, worst.eased) == (worst.start, True, False)
    assert not extended.rarity("2005-12").in_drought


def test_the_periods_are_true_in_years_that_were_not_fitted(study):
    """The years are the generator's own, so no margin for a short record is due."""
    run = study.generator.simulate(6000, seed=7)
    values = run.values.reshape(len(run), -1)
    history = replace(study._history, values=values, stamps=run.time.values, fitted_months=len(run))
    for name in ("return_period", "region_return_period"):
        counts = [(history.droughts[name] >= each).sum() * each / 6000 for each in (10, 50)]
        np.testing.assert_allclose(counts, 1, atol=0.2)


def test_each_window_s_period_is_that_of_the_whole_region_alone(study):
    date = study.droughts["peak"][0]
    row = study.rarity(date)
    periods = [
        study.rarity(date, window=each, area=1).return_period for each in (6, 12, 24, 36, 60)
    ]
    np.testing.assert_array_equal(row.filter(regex="_months$").astype(float), periods)
    assert np.nanmax(periods) > 10


def test_a_local_drought_is_placed_and_a_tie_goes_to_the_whole_region(study):
    time = pd.date_range("2001", periods=24, freq="MS")
    normal = regional_rain().groupby("time.month").mean().values
    later = regional_rain(2).copy(data=1.05 * np.tile(normal, (2, 1, 1))).assign_coords(time=time)
    corner = (later.lat >= later.lat.sortby("lat")[-2]) & (later.lon <= later.lon[2])
    local = study.extend(later.where(~corner, 0.2 * later).assign_attrs(units="mm")).rarity()
    assert (local.driest_part, local.area < 0.5) == ("north-west", True)
    assert local.driest_lon == pytest.approx(later.lon[1].item(), abs=0.1)
    assert local.region_return_period < local.return_period / 10
    everywhere = study.extend(
        xr.where(corner, 0.1, 0.3).T * later.assign_attrs(units="mm")
    ).rarity()
    assert (everywhere.return_period, everywhere.area) == (1000, 1)


@pytest.mark.slow
def test_another_seed_gives_the_same_droughts_and_nearly_their_periods(generator):
    one, other = (
        xd.design_droughts(generator, seed=seed, resamples=19).droughts.set_index("start")
        for seed in (1, 2)
    )
    usual = one[one["return_period"].between(6, 40)]
    change = (other.loc[usual.index] / usual[["return_period", "lower", "upper"]]).astype(float)
    np.testing.assert_allclose(change["return_period"], 1, atol=0.15)
    np.testing.assert_allclose(change[["lower", "upper"]], 1, atol=0.25)
    below, above = (
        np.abs(np.log(usual[end] / usual["return_period"])) for end in ("lower", "upper")
    )
    assert (above / below).between(0.5, 3).all()
