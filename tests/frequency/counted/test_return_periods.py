import warnings

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal, stats

import xdrought as xd
from tests.support import nothing_computed, rain

DRY = stats.norm.cdf(-1)


def dated(values):
    time = xr.date_range("0001", periods=len(values), freq="MS", calendar="noleap")
    return xr.DataArray(values, {"time": time})


def normal(years, seed=0):
    return np.random.default_rng(seed).standard_normal(12 * years)


def moving_sum(years, scale, seed=0, weights=(1.0,) * 12):
    sums = signal.lfilter(np.ones(scale), 1, normal(years + 4, seed) * np.tile(weights, years + 4))
    variances = signal.lfilter(np.ones(scale), 1, np.tile(np.square(weights), years + 4))
    return dated((sums / variances**0.5)[48:])


def run_period(chance, months):
    """Of a run of independent months: one that is not dry, and then so many that are."""
    return 1 / (12 * (1 - chance) * chance**months)


def counted(index, duration, severity=0.01, **options):
    found = xd.counted_return_periods(index, duration=duration, severity=severity, **options)
    return found["return_period_and"].values


def reasons(found):
    return [found.reason.flag_meanings.split()[int(code)] for code in found.reason.values.ravel()]


@pytest.fixture(scope="module")
def field():
    index = xd.spi(rain(50), scale=3)
    index[:, 0, 0], index[100:, 0, 1], index[:, 0, 2] = np.nan, np.nan, abs(index[:, 0, 2])
    return index


@pytest.mark.parametrize(("mean", "spread"), [(0, 1), (-0.4, 1), (0.2, 1.5)])
def test_runs_of_independent_months_have_their_closed_form(mean, spread):
    expected = run_period(stats.norm.cdf(-1, mean, spread), np.array([1, 2, 4]))
    found = counted(dated(mean + spread * normal(3000)), [1, 2, 4])
    # Three standard errors, from the record's length and from the run's.
    assert (abs(found / expected - 1) < [0.04, 0.08, 0.2]).all()


def test_the_start_of_a_drought_has_the_bivariate_normal_chance():
    index = dated(signal.lfilter([0.6], [1, -0.8], normal(3000)))
    both = stats.multivariate_normal(cov=[[1, 0.8], [0.8, 1]]).cdf([-1, -1])
    assert counted(index, 1) == pytest.approx(1 / (12 * (DRY - both)), rel=0.04)


def test_gaps_do_not_make_long_droughts_rarer():
    index = moving_sum(2000, 6)
    holed = index.where(np.random.default_rng(1).random(index.size) > 0.25)
    assert counted(holed, 9, 15) == pytest.approx(counted(index, 9, 15), rel=0.15)


def test_seasons_without_an_index_take_their_time_and_end_a_drought():
    index = dated(normal(2000))
    index = index.where(index.time.dt.month.isin([4, 5, 6]))
    expected = [1 / (DRY + 2 * (1 - DRY) * DRY), 1 / DRY**3, np.nan]
    np.testing.assert_allclose(counted(index, [1, 3, 4]), expected, rtol=0.2)


def test_a_floor_above_the_threshold_keeps_its_seasons_out_of_drought():
    values = normal(2000)
    values[1::2] = np.maximum(values[1::2], -0.5)
    np.testing.assert_allclose(counted(dated(values), [1, 2]), [1 / (6 * DRY), np.nan], rtol=0.05)


def test_a_floor_bounds_the_severity_and_does_not_hide_the_persistence():
    index = moving_sum(2000, 3)
    floored = index.where(index > -0.5, -1.25)
    expected = counted(index, 8, threshold=-0.5)
    assert counted(floored, 8) == pytest.approx(expected, rel=0.1)
    assert counted(floored, 1, 10) == counted(floored, 8)


@pytest.mark.parametrize(
    ("scale", "weights", "duration", "severity", "rule"),
    [
        (3, (1,) * 12, 7, 13.3, {}),
        (12, (1,) * 12, 19, 36.6, {}),
        (6, (6, 3, 1, 1, 1, 1, 1, 1, 1, 1, 1, 3), 9, 14, {}),
        (3, (1,) * 12, 14, 18, {"end_threshold": 0, "pooling": 2, "min_duration": 2}),
    ],
)
@pytest.mark.slow
def test_rare_droughts_match_another_series(scale, weights, duration, severity, rule):
    events = xd.drought_events(moving_sum(20_000, scale, 1, weights), **rule)
    truth = 20_000 / ((events.duration >= duration) & (events.severity >= severity)).sum()
    found = counted(moving_sum(4000, scale, 2, weights)[5:], duration, severity, **rule)
    assert 1 / 1.5 < found / truth < 1.5


@settings(max_examples=20)
@given(st.integers(0, 100), st.sampled_from([1, 3, 12]), st.integers(0, 2), st.floats(-3, 0))
def test_the_periods_keep_their_order_and_their_formulas(seed, scale, pooling, floor):
    index = moving_sum(40, scale, seed).clip(floor - 0.01)
    sizes = {"duration": [1, 2, 5, 500], "severity": [0.1, 3, 8, 1000]}
    found = xd.counted_return_periods(index, **sizes, pooling=pooling, years=1000, seed=seed)
    wait = found.run_interarrival.values / 12
    long, severe, both, either, given_long = (
        found[f"return_period_{kind}"].fillna(np.inf).values
        for kind in ("duration", "severity", "and", "or", "severity_given_duration")
    )
    assert (either <= np.minimum(long, severe)).all()
    assert (np.maximum(long, severe) <= both).all()
    assert (both[:-1] <= both[1:]).all()
    known = np.isfinite(both)
    np.testing.assert_array_equal(known, found.reason == 0)
    np.testing.assert_allclose(1 / either[known], (1 / long + 1 / severe - 1 / both)[known])
    np.testing.assert_allclose(given_long[known], (both * long / wait)[known])


def test_a_map_is_lazy_and_depends_on_the_seed_alone(field):
    with nothing_computed():
        lazy = xd.counted_return_periods(field.chunk(lon=1, lat=2, time=100), years=5000)
    maps = xd.counted_return_periods(field, years=5000)
    xr.testing.assert_identical(lazy.compute(), maps)
    alone = xd.counted_return_periods(field[:, 2, 1], years=5000)
    xr.testing.assert_identical(alone, maps.isel(lat=2, lon=1))
    assert not maps.equals(xd.counted_return_periods(field, years=5000, seed=1))
    shared = ["duration", "severity", "event_count", "interarrival"]
    xr.testing.assert_equal(maps[shared], xd.return_periods(field)[shared])


def test_sizes_may_be_maps_with_holes(field):
    severity = xr.full_like(field[0], 4).where(field.lat != field.lat[1]).drop_vars("time")
    found = counted(field, 3, severity, years=500)
    assert np.isnan(found[1]).all()
    np.testing.assert_array_equal(found[2], counted(field, 3, 4, years=500)[2])


def test_a_place_without_periods_says_why(field):
    with pytest.warns(xd.XdroughtWarning) as caught:
        found = xd.counted_return_periods(field[:, 0, :3], years=100)
    assert reasons(found) == ["no_data", "too_few_years", "too_few_events"]
    assert found["return_period_or"].isnull().all()
    assert len(caught) == 2
    assert reasons(xd.counted_return_periods(dated(np.zeros(240)), duration=1, severity=1)) == [
        "too_rare"
    ]


def test_a_drought_that_the_run_cannot_count_is_missing():
    with pytest.warns(xd.XdroughtWarning, match="1 'and' return period is missing"):
        found = xd.counted_return_periods(dated(normal(100)), duration=8, severity=2, years=1000)
    assert reasons(found) == ["too_rare"]
    assert found.return_period_and.isnull()
    assert found.return_period_duration_given_severity.isnull()
    assert found.return_period_severity < 10


def test_an_interval_past_the_run_is_left_open():
    sizes = {"duration": 14, "severity": 25}
    with pytest.warns(xd.XdroughtWarning, match="1 interval lacks an end"):
        found = xd.counted_return_periods(moving_sum(30, 12), **sizes, years=2000, resamples=39)
    assert found.return_period_and_lower < found.return_period_and
    assert found.return_period_and_upper.isnull()


def test_only_a_record_unlike_its_run_is_called_doubtful():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        counted(moving_sum(100, 3), 2, years=1000)
    with pytest.warns(xd.XdroughtWarning, match="far more or fewer droughts"):
        counted(dated(np.exp(normal(100)) - 1.1), 1, years=1000)


def test_intervals_mostly_hold_the_truth():
    options, held = {"duration": 3, "severity": 1, "years": 2000, "resamples": 39}, 0
    for seed in range(20):
        found = xd.counted_return_periods(dated(normal(60, seed)), **options, seed=seed)
        lower, upper = found.return_period_and_lower, found.return_period_and_upper
        assert upper < 6 * lower
        held += bool(lower <= run_period(DRY, 3) <= upper)
    assert held >= 15


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"years": 50}, "at least 100"),
        ({"years": 10**7}, "the limit is"),
        ({"seed": -1}, "seed is -1"),
        ({"resamples": 5}, "needs at least 19"),
        ({"duration": 3}, "Give both"),
        ({"duration": 3, "severity": -4}, "must be above 0"),
        ({"duration": [], "severity": 4}, "no duration"),
        ({"duration": [[3]], "severity": 4}, "a number or a list"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(xd.InputError, match=message):
        xd.counted_return_periods(dated(normal(30)), **options)
