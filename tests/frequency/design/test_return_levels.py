import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage, optimize

from xdrought.frequency.design.return_levels import (
    PERIODS,
    FrequencyCurves,
    ReturnLevels,
    find_peaks,
)
from xdrought.frequency.design.severity import SeveritySeries, WindowsAndAreas


@given(st.integers(1, 70), st.integers(0, 1000))
def test_peaks_are_those_of_a_maximum_filter(window, seed):
    series = np.random.default_rng(seed).normal(size=400).cumsum().astype(np.float32)
    highest = ndimage.maximum_filter1d(series, 2 * max(window, 12) - 1, mode="nearest")
    found = find_peaks(series[:, None, None], np.array([window]))
    np.testing.assert_array_equal(found.ravel(), series == highest)


def test_a_plateau_is_one_peak_and_a_gap_is_none():
    series = np.float32([np.nan, 1, 5, 5, 5, np.nan, 2])[:, None, None]
    assert np.flatnonzero(find_peaks(series, np.array([6]))).tolist() == [2]


def test_levels_and_periods_of_exponential_droughts():
    """With one drought in two years, the T-year size is ln(T/2)."""
    sizes = -np.log(np.arange(1, 5001) / 5000)
    return_levels, periods = ReturnLevels.counted([sizes], 10_000), np.array([3, 50, 400])
    np.testing.assert_allclose(return_levels.at(periods)[:, 0], np.log(periods / 2), atol=0.01)
    np.testing.assert_allclose(
        return_levels.periods(np.log(periods / 2)[:, None])[:, 0], periods, 0.02
    )
    # Past the count, the tail is fitted to the largest hundred.
    assert return_levels.at(np.array([1e4])).item() == pytest.approx(np.log(5000), abs=0.1)
    assert return_levels.at(np.array([1.5])).item() == 0
    assert return_levels.periods(np.array([[-9.0]])).item() == pytest.approx(2, rel=0.01)


def test_pooling_averages_frequencies_and_not_levels():
    ladders = [ReturnLevels(np.log(PERIODS)[:, None] + shift) for shift in (-1, 1)]
    level = optimize.brentq(lambda size: np.exp(-size) * np.cosh(1) - 1 / 50, 0, 10)
    assert ReturnLevels.pooled(ladders).at(np.array([50])).item() == pytest.approx(level, abs=0.01)


def test_durations_count_the_runs_with_at_least_that_share():
    century = np.zeros(1200)
    century[10:30], century[15:19], century[100:107] = 0.3, 0.8, 0.5
    severities = SeveritySeries(np.zeros((12_000, 1, 3), np.float32), np.tile(century, 10), None)
    frequencies = FrequencyCurves.of(
        severities, WindowsAndAreas(np.array([12]), np.array([0.3, 0.8, 1.0]), "spi")
    )
    assert frequencies.duration.at(np.array([20, 100])).tolist() == [[0, 0, 0], [20, 4, 0]]
