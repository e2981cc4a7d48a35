import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

import xdrought as xd
from tests.indices import oracle
from tests.support import daily_rain, nothing_computed, rain, step_numbers

STEPS = ["dekad", "pentad", "week", "day"]
FEBRUARY_29 = 31 + 28


def plain_spi(days, step, scale, neighbours=0):
    """By pandas and SciPy, from the definitions."""
    seasons, years = step_numbers(days.time, step), days.time.dt.year.values
    totals = days.to_series().groupby([years, seasons]).sum()
    sums = np.convolve(np.r_[[np.nan] * (scale - 1), totals], np.ones(scale), "valid")
    seasons = totals.index.get_level_values(1).to_numpy()
    leap = (seasons == FEBRUARY_29) & (step == "day") & (days.time.dt.calendar != "360_day")
    ring, index = np.unique(seasons[~leap]), np.empty_like(sums)
    for place, season in enumerate(ring):
        near = ring.take(range(place - neighbours, place + neighbours + 1), mode="wrap")
        sample = sums[np.isin(seasons, near) & np.isfinite(sums)]
        share, scored = np.mean(sample == 0), seasons - leap == season
        chance = oracle.gamma_by_thom(sample[sample > 0]).cdf(sums[scored])
        index[scored] = special.ndtri(share + (1 - share) * chance)
    return index.clip(-5, 5)


@pytest.mark.parametrize("calendar", ["standard", "julian", "noleap", "all_leap", "360_day"])
@pytest.mark.parametrize(("step", "scale"), [("dekad", 1), ("pentad", 7), ("week", 4), ("day", 12)])
def test_every_step_in_every_calendar_is_that_of_scipy(calendar, step, scale):
    days = daily_rain(14, calendar)[:, 0]
    found = xd.spi(days, step=step, scale=scale)
    np.testing.assert_allclose(found, plain_spi(days, step, scale), atol=1e-4)
    assert (found.attrs["step"], found.attrs["scale"]) == (step, scale)


@pytest.mark.parametrize(("step", "neighbours"), [("day", 7), ("week", 2), ("month", 1)])
def test_neighbours_join_the_sample_also_across_new_year(step, neighbours):
    days = daily_rain()[:, 0]
    found = xd.spi(days, step=step, scale=5, neighbours=neighbours)
    np.testing.assert_allclose(found, plain_spi(days, step, 5, neighbours), atol=1e-4)


def test_one_shower_in_many_windows_is_too_few():
    days = daily_rain(30)[:, 0] * 0
    days.loc[["1970-07-10", "1980-07-12", "1985-07-09"]] = [3, 5, 9]
    fitted = xd.fit_baseline(days.assign_attrs(units="mm"), step="day", scale=30, neighbours=5)
    assert (fitted.reason != 0).all()


@given(step=st.sampled_from(STEPS), length=st.integers(700, 4000), width=st.integers(1, 20))
def test_chunking_changes_nothing(step, length, width):
    days, options = daily_rain(cells=20), {"step": step, "scale": 9}
    with nothing_computed():
        lazy = xd.spi(days.chunk(time=length, station=width), **options)
    xr.testing.assert_identical(lazy.compute(), xd.spi(days, **options))


@pytest.mark.parametrize("step", STEPS)
@pytest.mark.parametrize("distribution", ["gamma", "nonparametric"])
def test_a_saved_baseline_scores_a_few_new_steps(step, distribution, tmp_path):
    days = daily_rain(16).astype("f4")
    options = {"scale": 4, "calibration": (None, 1972), "neighbours": 1, "step": step}
    xd.fit_baseline(days, distribution=distribution, **options).save(tmp_path / "fit.nc")
    baseline = xd.open_baseline(tmp_path / "fit.nc")
    found = xd.spi(days.sel(time=slice("1976-01", "1976-03-31")), baseline=baseline)[3:-1]
    expected = xd.spi(days, distribution=distribution, **options).sel(time=found.time)
    xr.testing.assert_identical(found, expected)
    assert baseline.reason.dims == (step, "station")


def test_one_new_day_is_a_day():
    index = xd.spi(daily_rain(), step="day", scale=1, neighbours=9)
    baseline = xd.fit_baseline(daily_rain(), step="day", scale=1, neighbours=9)
    found = xd.spi(daily_rain()[-1:].assign_attrs(step="day"), baseline=baseline)
    xr.testing.assert_equal(found, index[-1:])


def test_a_date_that_a_baseline_lacks_takes_the_one_before():
    for fitted, other, dates in (
        ("standard", "360_day", ["02-28", "02-29", "02-30"]),
        ("360_day", "standard", ["07-30", "07-31"]),
    ):
        baseline = xd.fit_baseline(daily_rain(calendar=fitted), step="day", scale=20)
        steady = xr.ones_like(daily_rain(1, other))
        index = xd.spi(steady, baseline=baseline)[:, 0]
        days = index.time.dt.strftime("%m-%d").isin(dates)
        assert len(np.unique(index[days])) == 1 < len(np.unique(index[days.roll(time=1).values]))


@pytest.mark.parametrize(
    ("options", "words"),
    [({"step": "month"}, "is for dekads, not months"), ({"neighbours": 2}, "neighbours 0, not 2")],
)
def test_a_baseline_for_other_options_is_refused(options, words):
    baseline = xd.fit_baseline(daily_rain(), step="dekad")
    with pytest.raises(xd.InputError, match=words):
        xd.spi(daily_rain(), baseline=baseline, **options)


def test_an_open_calibration_runs_to_the_record_s_end():
    for asked, meant in (((1965, None), (1965, 1995)), ((None, 1980), (1961, 1980))):
        xr.testing.assert_identical(*(xd.spi(rain(), calibration=each) for each in (asked, meant)))
    with pytest.raises(xd.InputError, match="outside the record"):
        xd.spi(rain(), calibration=(2000, None))


def test_days_that_were_read_as_days_and_scored_as_months_draw_a_warning():
    with pytest.warns(xd.XdroughtWarning, match="its scale counts months"):
        assert len(xd.spi(daily_rain().assign_attrs(step="day"))) == 144


@pytest.mark.parametrize("step", STEPS)
def test_spei_is_the_log_logistic_score_of_the_step_s_balance(step):
    supply, demand = daily_rain(calendar="noleap")[:, 0], daily_rain(calendar="noleap")[:, 1] + 1
    found = xd.spei(supply, pet=demand.assign_attrs(units="mm/day"), step=step, scale=1)
    keys = [supply.time.dt.year.values, step_numbers(supply.time, step)]
    balance = (supply - demand).to_series().groupby(keys).sum().unstack().to_numpy()
    for season in (3, 20, -1):
        expected = special.ndtri(oracle.log_logistic(balance[:, season]).cdf(balance[:, season]))
        scores = found.values.reshape(balance.shape)[:, season]
        np.testing.assert_allclose(scores, expected.clip(-5, 5), atol=1e-4)


def test_days_of_two_calendars_are_not_paired():
    with pytest.raises(xd.InputError, match="calendars whose days differ"):
        xd.spei(daily_rain(), pet=daily_rain(calendar="noleap"), step="day")


@pytest.mark.parametrize("use", [xd.markov_chain, xd.return_periods, xd.regional_events, xd.eof])
def test_what_needs_months_says_so(use):
    with pytest.raises(xd.InputError, match="this needs months"):
        use(xd.spi(daily_rain(), step="dekad"))


@pytest.mark.parametrize("place", ["de_bilt", "cauquenes"])
@pytest.mark.parametrize("scale", [30, 90])
@pytest.mark.parametrize(
    ("peer", "method"), [("xclim", "maximum-likelihood"), ("climate_indices", "thom")]
)
def test_daily_spi_is_that_of_the_peers_but_for_their_leap_days(
    reference, place, scale, peer, method
):
    path, options = reference / f"daily/{place}.csv", {"step": "day", "calibration": (1981, 2010)}
    days = xd.read_stations(path, variable="precipitation_mm", step="day")
    found = xd.spi(days, scale=scale, method=method, limit=3.09, **options)[:, 0]
    gaps = (pd.read_csv(path)[f"{peer}_spi{scale}"].clip(-3.09, 3.09) - found.values).abs().dropna()
    assert len(gaps) > 0.99 * len(found)
    assert gaps.quantile(0.99) < 0.2
    assert gaps.median() < 0.01


def test_june_2018_at_uccle_is_near_that_of_standardized(reference):
    """It leaves the scored year out of the fit, and sums windows that lack a few days."""
    days = xd.read_stations(reference / "daily/ukkel.csv", step="day")[:, 0]
    printed = pd.read_csv(reference / "daily/ukkel_standardized.csv").dropna()
    years = {"all_other_years": (None, 2017), "previous_30_years": (1988, 2017)}
    for (scale, period), rows in printed.groupby(["days", "reference"]):
        options = {"scale": scale, "calibration": years.get(period, (1981, 2010))}
        found = xd.spi(days, step="day", method="maximum-likelihood", **options)
        found, sums = (
            each.sel(time=rows["date"].tolist()) for each in (found, days.rolling(time=scale).sum())
        )
        np.testing.assert_allclose(found, rows["spi"].where(sums.notnull().values), atol=0.25)


@pytest.mark.parametrize("scale", [30, 90])
def test_without_leap_days_to_differ_on_january_is_xclim_s(reference, scale):
    table = pd.read_csv(reference / "daily/de_bilt.csv", index_col=0, parse_dates=True)
    days = xd.read_stations(
        reference / "daily/de_bilt.csv", variable="precipitation_mm", step="day"
    )
    found = xd.spi(
        days, step="day", scale=scale, calibration=(1981, 2010), method="maximum-likelihood"
    )
    january = table.index.month == 1
    np.testing.assert_allclose(found[january, 0], table[f"xclim_spi{scale}"][january], atol=2e-4)
