"""Kernels that reduce samples to moments.

A sample is a column: the years of one season at one cell. Every inner loop runs across columns,
so it vectorises. A value counts if it lies above the ``floor``, which is 0 where zeros are a mass
of their own and −inf elsewhere. A missing value never does.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from xdrought.core.kernels import LOG_TWO, kernel, split

_SMALLEST_FACTOR = 1e-75
# So many columns of a century stay in the cache while they are sorted.
_STRIP = 128


@dataclass(frozen=True)
class Samples:
    """``values`` as (year, column), and the number and the least of those above the floor."""

    values: np.ndarray
    floor: float
    count: np.ndarray
    smallest: np.ndarray


@kernel
def census(values: np.ndarray, floor: float) -> np.ndarray:
    """The number of values above the floor, of those that are present, and the range above it."""
    found = np.zeros((4, values.shape[1]))
    count, present, smallest, largest = found[0], found[1], found[2], found[3]
    smallest[:], largest[:] = np.inf, -np.inf
    # Four years at a time, so that the running figures go to memory a quarter as often.
    for year in range(0, len(values), 4):
        for column in range(len(count)):
            above, there, low, high = 0.0, 0.0, smallest[column], largest[column]
            for lag in range(4):
                value = values[year + lag, column] if year + lag < len(values) else np.nan
                above += 1.0 if value > floor else 0.0
                there += 1.0 if value == value else 0.0
                low = value if (value > floor) & (value < low) else low
                high = value if value > high else high
            count[column] += above
            present[column] += there
            smallest[column], largest[column] = low, high
    return found


@kernel
def mean_and_log_gap(values: np.ndarray, count: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean of the positive values, and Thom's A = ln(mean) − mean(ln x).

    One logarithm serves a whole column, whose product is kept as a mantissa and an exponent. Four
    values at a time cannot leave the range of a double.
    """
    total, exponents, mantissas = np.zeros_like(count), np.zeros_like(count), np.ones_like(count)
    for year in range(len(values)):
        for column in range(len(count)):
            value = values[year, column]
            wet = value if value > 0.0 else 0.0
            total[column] += wet
            mantissas[column] *= wet + (_SMALLEST_FACTOR if value > 0.0 else 1.0)
        for column in range(len(count) if year % 4 == 3 else 0):
            exponent, mantissas[column] = split(mantissas[column])
            exponents[column] += exponent
    mean = total / count
    return mean, np.log(mean) - (np.log(mantissas) + LOG_TWO * exponents) / count


def ordered(samples: Samples) -> np.ndarray:
    """Each column sorted, with +inf at its end for the values that do not count."""
    return _sorted_from(samples, np.zeros_like(samples.smallest), np.float64)


def weighted_moments(samples: Samples, unbiased: bool) -> np.ndarray:
    """The probability-weighted moments b₀, b₁ and b₂.

    Sorting is most of their cost, and half of it in single precision. Measured from the smallest,
    the values keep seven digits of their spread in it.
    """
    excesses = _sorted_from(samples, samples.smallest, np.float32)
    return _weighted(excesses, samples.smallest, samples.count, unbiased)


def _sorted_from(samples: Samples, origin: np.ndarray, dtype: type) -> np.ndarray:
    values = samples.values
    result: np.ndarray = np.empty(values.shape, dtype)
    _sort_columns(values, samples.floor, origin, _comparisons(len(values)), result)
    return result


@cache
def _comparisons(size: int) -> np.ndarray:
    """Batcher's merge exchange: fixed pairs of rows, which sort all columns without a branch."""
    pairs, rows = [np.empty((0, 2), int)], np.arange(size)
    for run in 2 ** np.arange((size - 1).bit_length()):
        for stride in run >> np.arange(int(run).bit_length()):
            leads = (rows >= stride % run) & ((rows - stride % run) % (2 * stride) < stride)
            together = rows // (2 * run) == (rows + stride) // (2 * run)
            lower = rows[leads & together & (rows + stride < size)]
            pairs.append(np.column_stack([lower, lower + stride]))
    return np.concatenate(pairs).astype(np.uint64)


@kernel
def _sort_columns(
    values: np.ndarray, floor: float, origin: np.ndarray, pairs: np.ndarray, result: np.ndarray
) -> None:
    strip = np.zeros((len(values), _STRIP), result.dtype)
    for start in range(0, values.shape[1], _STRIP):
        shift = origin[start : start + _STRIP]
        for year in range(len(values)):
            source, target = values[year, start : start + _STRIP], strip[year]
            for column in range(len(source)):
                value, excess = source[column], source[column] - shift[column]
                target[column] = excess if value > floor else np.inf
        for pair in range(len(pairs)):
            lower, upper = pairs[pair, 0], pairs[pair, 1]
            for column in range(strip.shape[1]):
                one, other = strip[lower, column], strip[upper, column]
                strip[lower, column] = one if one < other else other
                strip[upper, column] = other if one < other else one
        for year in range(len(values)):
            source, target = strip[year], result[year, start : start + _STRIP]
            for column in range(len(target)):
                target[column] = source[column]


@kernel
def _weighted(
    ordered: np.ndarray, origin: np.ndarray, count: np.ndarray, unbiased: bool
) -> np.ndarray:
    """The i-th of n values weighs (i − 1)/(n − 1) and (i − 1)(i − 2)/((n − 1)(n − 2)) if unbiased,
    and otherwise the powers of the plotting position (i − 0.35)/n."""
    moments = np.zeros((3, len(count)))
    plain, once, twice = moments[0], moments[1], moments[2]
    for rank in range(len(ordered)):
        first = rank if unbiased else rank + 0.65
        second = first * (rank - 1.0 if unbiased else first)
        row = ordered[rank]
        for column in range(len(count)):
            value = origin[column] + row[column]
            value = value if value < np.inf else 0.0
            plain[column] += value
            once[column] += first * value
            twice[column] += second * value
    once /= count - 1 if unbiased else count
    twice /= (count - 1) * (count - 2) if unbiased else count * count
    return moments / count
