"""How well estimates agree with observations: along the first axis, over the pairs without gaps.

A score that does not exist, as for constant observations, is NaN.
"""

import numpy as np


def mean_of(values: np.ndarray) -> np.ndarray:
    """Of the values that are there, without NumPy's warning where none is."""
    total = values.sum(axis=0, dtype=np.float64)
    if len(values) and np.isfinite(total).all():
        return total / len(values)
    return ratio(np.nansum(values, axis=0, dtype=np.float64), np.isfinite(values).sum(axis=0))


def spread_of(values: np.ndarray) -> np.ndarray:
    return np.sqrt(mean_of((values - mean_of(values)) ** 2))


def at_positions(ordered: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """Sorted values at fractional places, each column with places of its own."""
    lower, upper = (
        np.take_along_axis(ordered, each(positions).astype(int), 0) for each in (np.floor, np.ceil)
    )
    return lower + positions % 1 * (upper - lower)


def ratio(above: np.ndarray | np.floating, below: np.ndarray) -> np.ndarray:
    return above / np.where(below != 0, below, np.nan)


def correlation(observed: np.ndarray, estimated: np.ndarray) -> np.ndarray:
    one, other = (each - mean_of(each) for each in _paired(observed, estimated))
    return ratio(mean_of(one * other), np.sqrt(mean_of(one**2) * mean_of(other**2)))


def rms_error(observed: np.ndarray, estimated: np.ndarray) -> np.ndarray:
    return np.sqrt(mean_of((estimated - observed) ** 2))


def normalized_error(observed: np.ndarray, estimated: np.ndarray) -> np.ndarray:
    """The RMS error over the range of the observations; an index has no mean to divide by."""
    observed, _ = _paired(observed, estimated)
    reach = np.fmax.reduce(observed, initial=np.nan) - np.fmin.reduce(observed, initial=np.nan)
    return ratio(rms_error(observed, estimated), reach)


def nash_sutcliffe(observed: np.ndarray, estimated: np.ndarray) -> np.ndarray:
    observed, _ = _paired(observed, estimated)
    return 1 - ratio(rms_error(observed, estimated), spread_of(observed)) ** 2


def willmott(observed: np.ndarray, estimated: np.ndarray) -> np.ndarray:
    """His index of agreement (1981), from 0 to 1."""
    observed, estimated = _paired(observed, estimated)
    centre = mean_of(observed)
    possible = mean_of((np.abs(estimated - centre) + np.abs(observed - centre)) ** 2)
    return 1 - ratio(rms_error(observed, estimated) ** 2, possible)


def _paired(one: np.ndarray, other: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return one + 0 * other, other + 0 * one
