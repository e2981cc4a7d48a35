import warnings

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

import xdrought as xd
from tests.support import nothing_computed, rain


def long_index(years, scale=3, seed=0):
    """What an index of independent months is: a moving sum of normal values."""
    noise = np.random.default_rng(seed).standard_normal(12 * years + scale - 1)
    time = xr.date_range("0001", periods=12 * years, freq="MS", calendar="noleap")
    return xr.DataArray(
        signal.convolve(noise, np.ones(scale), "valid") / scale**0.5, {"time": time}
    )


@pytest.fixture(scope="module")
def index():
    field = xd.spi(rain(50), scale=3)
    field[:, 0, 0], field[100:, 0, 1] = np.nan, 0
    return field


@pytest.mark.parametrize(
    ("scale", "duration", "severity"), [(3, 2, 3), (3, 4, 6), (6, 3, 6), (6, 6, 10)]
)
def test_return_periods_match_counted_recurrences(scale, duration, severity):
    model = xd.fit_joint(long_index(5000, scale))
    found = model.return_periods(duration, severity)
    long, severe = model.events.duration >= duration, model.events.severity >= severity
    counted = {"duration": long, "severity": severe, "and": long & severe, "or": long | severe}
    for kind, reached in counted.items():
        assert found[f"return_period_{kind}"].item() == pytest.approx(5000 / reached.sum(), rel=0.2)


@given(
    st.integers(0, 100),
    st.sampled_from([1, 3, 12]),
    st.sampled_from(["clayton", "frank", "gumbel", "galambos", "plackett"]),
    st.sampled_from(["maximum-likelihood", "kendall"]),
)
def test_or_is_never_above_a_single_period_nor_that_above_and(seed, scale, copula, method):
    model = xd.fit_joint(long_index(60, scale, seed), copula=copula, method=method)
    found = model.return_periods([1, 2, 5, 20, 500], [0.1, 1.01, 3, 10, 1000])
    assert np.isfinite(found.to_dataarray()).all()
    for single in (found.return_period_duration, found.return_period_severity):
        assert (found.return_period_or <= single).all()
        assert (single <= found.return_period_and).all()
    assert found.return_period_and[0, 0].item() == pytest.approx(
        model.events.interarrival.mean() / 12
    )


def test_the_formulas_by_hand_from_the_fitted_parts():
    model = xd.fit_joint(long_index(100), distribution="exponential", copula="clayton")
    means = np.exp(model.marginals["location"].droplevel(1))
    assert means["severity"] == pytest.approx((model.events.severity - 1).mean(), rel=1e-4)
    u, v = 1 - np.exp(-2.5 / means["duration"]), 1 - np.exp(-3 / means["severity"])
    both = (u**-model.copula.theta + v**-model.copula.theta - 1) ** (-1 / model.copula.theta)
    wait, found = model.interarrival / 12, model.return_periods(3, 4)
    assert found.return_period_and.item() == pytest.approx(wait / (1 - u - v + both))
    assert found.return_period_or.item() == pytest.approx(wait / (1 - both))
    conditional = wait / ((1 - u) * (1 - u - v + both))
    assert found.return_period_severity_given_duration.item() == pytest.approx(conditional)


@pytest.mark.parametrize(
    "options", [{}, {"criterion": "distance", "end_threshold": 0, "min_duration": 2}]
)
def test_a_map_is_lazy_and_equals_each_site_alone(index, options):
    with nothing_computed():
        lazy = xd.return_periods(index.chunk(lon=3, time=100), **options)
    maps = lazy.compute()
    xr.testing.assert_allclose(maps, xd.return_periods(index, **options), rtol=1e-4)
    model = xd.fit_joint(index[:, 2, 1], **options)
    for name, expected in model.return_periods().data_vars.items():
        assert maps[name][2, 1].item() == pytest.approx(expected.item(), rel=1e-4)
    assert maps["severity"][2, 1] == model.events["severity"].max()
    assert maps.copula.flag_meanings.split()[int(maps.copula[2, 1])] == model.copula.family


def test_too_few_events_give_no_value_and_a_reason(index):
    with pytest.warns(xd.XdroughtWarning, match="1 place has no return periods"):
        maps = xd.return_periods(index, duration=3, severity=4)
    words = [maps.reason.flag_meanings.split()[int(code)] for code in maps.reason[0, :3]]
    assert words == ["no_data", "too_few_events", "fitted"]
    assert maps.return_period_and[0, :3].isnull().values.tolist() == [True, True, False]
    with pytest.raises(xd.InputError, match="a fit needs 10"):
        xd.fit_joint(index[:, 0, 1])


def test_a_drought_past_the_record_is_possible_and_flagged_as_an_extrapolation(index):
    worst = xd.event_maps(index[:, 1:])["worst_severity"]
    with pytest.warns(xd.XdroughtWarning, match="past the record's length"):
        maps = xd.return_periods(index[:, 1:], duration=2, severity=1.5 * worst)
    assert maps["return_period_severity"].max() < 1e5


@pytest.mark.parametrize("gap", [0, 40])
def test_the_warning_starts_at_the_length_of_the_record(gap):
    index = long_index(60 + gap)
    index[120 : 120 + 12 * gap] = np.nan
    model, severities = xd.fit_joint(index), np.arange(5, 15, 0.02)
    periods = model.return_periods(3, severities)["return_period_and"].values
    within, past = severities[periods <= 60][-1], severities[periods > 60][0]
    for ask in (
        lambda size: model.return_periods(3, size),
        lambda size: xd.return_periods(index, duration=3, severity=size),
    ):
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            ask(within)
        with pytest.warns(xd.XdroughtWarning, match="use counted_return_periods"):
            ask(past)


def test_each_calibration_is_held_to_its_own_length():
    with pytest.warns(xd.XdroughtWarning, match="use counted_return_periods") as caught:
        study = xd.compare_calibrations(
            rain(100)[:, 0, 0], (1961, 2060), (2031, 2060), duration=5, severity=10
        )
    assert study["return_period_and"][0] < 100
    assert 30 < study["return_period_and"][1] < 100
    assert sum("past the record" in str(each.message) for each in caught) == 1


@pytest.mark.slow
def test_bootstrap_intervals_mostly_hold_the_truth():
    events = xd.drought_events(long_index(20_000, seed=100))
    truth = 20_000 / ((events.duration >= 3) & (events.severity >= 5)).sum()
    held = 0
    for seed in range(20):
        found = xd.fit_joint(long_index(60, seed=seed)).return_periods(3, 5, resamples=39)
        assert found.return_period_and_upper < 10 * found.return_period_and_lower
        held += bool(found.return_period_and_lower <= truth <= found.return_period_and_upper)
    assert held >= 15


def test_samples_look_like_the_droughts():
    model = xd.fit_joint(long_index(1000))
    drawn, seen = model.sample(5000), model.events[["duration", "severity"]]
    np.testing.assert_allclose(drawn.mean(), seen.mean(), rtol=0.05)
    np.testing.assert_allclose(drawn.corr("kendall"), seen.corr("kendall"), atol=0.03)


def test_the_record_length_study_on_a_cru_cell(reference):
    cell = xd.open_variable(reference / "cru/alps_gz/*.pre.*").load()[:, 0, 0]
    long, short = (1915, 2014), (1978, 2014)
    study = xd.compare_calibrations(cell, long, short, scale=12)
    one, other = (
        xd.classify(xd.spi(cell, scale=12, calibration=years)).sel(time=slice("1978", None))
        for years in (long, short)
    )
    assert study["class_counts"].sum() == 37 * 12
    assert study["class_counts"][3, 2] == ((one == 0) & (other == -1)).sum()
    assert 0 < study["share_different"].item() == pytest.approx((one != other).mean().item())
    alone = xd.spi(cell, scale=12, calibration=short).sel(time=slice("1978", None))
    expected = xd.return_periods(alone, duration=study.duration, severity=study.severity)
    assert study["return_period_and"][1] == expected["return_period_and"]


def test_equal_calibrations_differ_in_nothing():
    study = xd.compare_calibrations(rain().chunk(lat=2), (1961, 1995), (1961, 1995)).compute()
    assert (study["share_different"] == 0).all()
    assert (study["return_period_ratio"] == 1).all()


def test_seasons_without_an_index_still_take_their_time():
    index = long_index(300, scale=1)
    index = index.where(index.time.dt.month.isin([4, 5, 6, 7, 8, 9]))
    found = xd.return_periods(index, duration=1, severity=1)["return_period_and"]
    assert found.item() == pytest.approx(300 / len(xd.drought_events(index)), rel=0.02)


def test_calibrations_are_compared_also_without_droughts():
    study = xd.compare_calibrations(rain()[:, 0, 0], (1961, 1995), (1976, 1995), threshold=-6)
    assert study["class_counts"].sum() == 240
    assert study["return_period_and"].isnull().all()
