import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from xdrought.frequency.design.severity import (
    RunningTotals,
    SeverityMeasure,
    WindowsAndAreas,
    driest_first,
)


def yardstick_of(run, weights, windows=(6,), areas=(0.25, 0.5, 1.0)):
    return SeverityMeasure.fitted(
        WindowsAndAreas(np.array(windows), np.array(areas), "spi"), weights, run
    )


def gamma_rain(years, sites, seed=0):
    return np.random.default_rng(seed).gamma(2, 30, (12 * years, sites)).astype(np.float32)


def test_the_mean_over_the_driest_share_worked_by_hand():
    measure = yardstick_of(gamma_rain(20, 3), np.array([0.5, 0.1, 0.4]))
    index = np.array([[1.0, -3.0, -1.0]], np.float32)
    # A quarter is all of the second site and 0.15 of the third.
    expected = [(-0.3 - 0.15) / 0.25, (-0.3 - 0.4) / 0.5, -0.3 - 0.4 + 0.5]
    np.testing.assert_allclose(measure.over_driest(index, driest_first(index))[0], expected, 1e-6)


@given(st.lists(st.integers(1, 6), min_size=1, max_size=30), st.integers(0, 1000))
def test_a_site_of_twice_the_area_counts_as_two(sizes, seed):
    index = np.random.default_rng(seed).uniform(-5, 5, (4, len(sizes))).astype(np.float32)
    measure = SeverityMeasure(
        WindowsAndAreas([], np.array([0.25, 0.5, 1]), "spi"), np.divide(sizes, sum(sizes)), {}
    )
    pieces = np.sort(index.repeat(4 * np.array(sizes), axis=1), axis=1)
    expected = [pieces[:, : quarters * sum(sizes)].mean(axis=1) for quarters in (1, 2, 4)]
    found = measure.over_driest(index, driest_first(index))
    np.testing.assert_allclose(found.T, expected, atol=1e-4)


def test_the_severity_is_that_of_the_true_distribution():
    """Six independent gamma months add up to a gamma variable of six times the shape."""
    measure, rain = yardstick_of(gamma_rain(20_000, 4), np.full(4, 0.25)), gamma_rain(5, 4, 1)
    sums = np.lib.stride_tricks.sliding_window_view(rain, 6, axis=0).sum(axis=-1)
    index = np.sort(stats.norm.ppf(stats.gamma.cdf(sums, 12, scale=30)), axis=1)
    expected = -index.cumsum(axis=1)[:, [0, 1, 3]] / [1, 2, 4]
    severity = measure.read(rain).severity[:, 0]
    assert np.isnan(severity[:5]).all()
    np.testing.assert_allclose(severity[5:], expected, atol=0.05)


def test_a_site_that_is_always_dry_is_not_in_drought():
    rain = gamma_rain(50, 2) * np.float32([1, 0])
    severities = yardstick_of(rain, np.full(2, 0.5), areas=(0.5, 1.0)).read(rain)
    half, whole = severities.severity[11:, 0].T
    np.testing.assert_allclose(half, (2 * whole).clip(0), atol=1e-4)
    assert np.nanmax(severities.extent) == 0.5


def test_a_dry_window_is_exactly_zero_and_one_with_a_gap_is_missing():
    values = np.float32([1e4, 0.1, 0, 0, 0, np.nan, 1, 2, 3])[:, None]
    expected = [np.nan, np.nan, 10_000.1, 0.1, 0, np.nan, np.nan, np.nan, 6]
    np.testing.assert_allclose(RunningTotals.of(values).over(3)[:, 0], expected, rtol=1e-7)
    assert np.isnan(RunningTotals.of(values).over(12)).all()


@pytest.mark.parametrize("first_season", [0, 7])
def test_blocks_give_what_the_whole_record_gives(first_season):
    rain = gamma_rain(600, 3) * np.tile(np.arange(1, 13, dtype=np.float32), 600)[:, None]
    measure = yardstick_of(rain, np.full(3, 1 / 3), windows=(6, 30))
    part = rain[first_season:]
    whole, blocks = measure.read(part, first_season), measure.read_in_blocks(part, first_season)
    np.testing.assert_allclose(blocks.severity, whole.severity, atol=1e-5)
    np.testing.assert_array_equal(blocks.extent, whole.extent)
