import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage, optimize

from xdrought.frequency.design.counting import PERIODS, Ladder, Tally, find_peaks
from xdrought.frequency.design.dating import Dates, date_drought, merge_unbroken
from xdrought.frequency.design.joining import join
from xdrought.frequency.design.severity import Measures, Readings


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
    ladder, periods = Ladder.counted([sizes], 10_000), np.array([3, 50, 400])
    np.testing.assert_allclose(ladder.at(periods)[:, 0], np.log(periods / 2), atol=0.01)
    np.testing.assert_allclose(ladder.periods(np.log(periods / 2)[:, None])[:, 0], periods, 0.02)
    # Past the count, the tail is fitted to the largest hundred.
    assert ladder.at(np.array([1e4])).item() == pytest.approx(np.log(5000), abs=0.1)
    assert ladder.at(np.array([1.5])).item() == 0
    assert ladder.periods(np.array([[-9.0]])).item() == pytest.approx(2, rel=0.01)


def test_pooling_averages_frequencies_and_not_levels():
    ladders = [Ladder(np.log(PERIODS)[:, None] + shift) for shift in (-1, 1)]
    level = optimize.brentq(lambda size: np.exp(-size) * np.cosh(1) - 1 / 50, 0, 10)
    assert Ladder.pooled(ladders).at(np.array([50])).item() == pytest.approx(level, abs=0.01)


def test_durations_count_the_runs_with_at_least_that_share():
    century = np.zeros(1200)
    century[10:30], century[15:19], century[100:107] = 0.3, 0.8, 0.5
    readings = Readings(np.zeros((12_000, 1, 3), np.float32), np.tile(century, 10))
    tally = Tally.of(readings, Measures(np.array([12]), np.array([0.3, 0.8, 1.0]), "spi"))
    assert tally.duration.at(np.array([20, 100])).tolist() == [[0, 0, 0], [20, 4, 0]]


def test_overlapping_windows_are_one_drought_and_do_not_chain():
    severity, windows = np.zeros((100, 2, 1), np.float32), np.array([6, 24])
    # The long window, months 27 to 50, overlaps the rarest drought and the one that ends in 48.
    severity[30, 0], severity[50, 1], severity[48, 0], severity[80, 0] = 4, 3, 2, 0.5
    joined = join(severity, np.exp(severity), np.ones((2, 1)), windows)
    assert joined.month.tolist() == [30, 48]
    np.testing.assert_array_equal(joined.profiles[..., 0], [[4, 3], [2, np.nan]])


@pytest.mark.parametrize(
    ("deficit", "window", "room", "dates"),
    [
        ([-5, -1, 4, -1, 4, -1, -9, 0], slice(0, 8), slice(0, 8), Dates(2, 4, 5)),
        ([-9, 2, 2, 4, 4, -1, 3, -9], slice(3, 5), slice(0, 8), Dates(1, 6, 6)),
        ([-9, 2, 2, 4, 4, -1, 3, -9], slice(3, 5), slice(2, 6), Dates(2, 4, 5)),
        ([4, 4, np.nan, 9], slice(0, 2), slice(0, 4), Dates(0, 1, 1)),
        ([4, 4, *[0] * 13, 9], slice(0, 2), slice(0, None), Dates(0, 1, 13)),
    ],
    ids=["inside its window", "beyond it", "up to a neighbour", "up to a gap", "after a pause"],
)
def test_dates_follow_the_running_deficit(deficit, window, room, dates):
    assert date_drought(np.array(deficit, float), window, room) == dates


def test_a_drought_that_runs_into_a_rarer_one_is_part_of_it():
    owners, dates = merge_unbroken([Dates(40, 50, 52), Dates(12, 20, 21), Dates(0, 11, 11)])
    assert owners.tolist() == [0, 1, 1]
    assert dates == [Dates(40, 50, 52), Dates(0, 20, 21)]
