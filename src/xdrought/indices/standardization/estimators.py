"""Moments and maximum likelihood, for each column of (year, column).

A sample is a column: the years of one season at one cell. Every inner loop runs across columns,
so it vectorises. A value counts if it lies above the ``floor``, which is 0 where zeros are a mass
of their own and −inf elsewhere. A missing value never does.

Each column is standardized and then climbed by Newton's method. NaN marks a value that does not
count, and a fit that has no maximum.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from xdrought.core.kernels import LOG_TWO, kernel, split

_SMALLEST_FACTOR = 1e-75
# So many columns of a century stay in the cache while they are sorted.
_STRIP = 128
_MOST_STEPS = 200
_FLAT, _NUDGE = 1e-7, 1e-6


@dataclass(frozen=True)
class CalibrationSamples:
    """``values`` as (year, column), and the number and the least of those above the floor."""

    values: np.ndarray
    floor: float
    count: np.ndarray
    smallest: np.ndarray


def census(values: np.ndarray, floor: float) -> np.ndarray:
    """The number of values above the floor, of those that are present, and the range above it."""
    found = np.zeros((4, values.shape[1]))
    found[2], found[3] = np.inf, -np.inf
    _count(values, floor, found)
    return found


@kernel
def _count(values: np.ndarray, floor: float, found: np.ndarray) -> None:
    count, present, smallest, largest = found[0], found[1], found[2], found[3]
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


def mean_and_log_gap(values: np.ndarray, count: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean of the positive values, and Thom's A = ln(mean) − mean(ln x).

    One logarithm serves a whole column, whose product is kept as a mantissa and an exponent. Four
    values at a time cannot leave the range of a double.
    """
    total, exponents, mantissas = np.zeros_like(count), np.zeros_like(count), np.ones_like(count)
    _sums_and_products(values, total, exponents, mantissas)
    mean = total / count
    return mean, np.log(mean) - (np.log(mantissas) + LOG_TWO * exponents) / count


@kernel
def _sums_and_products(
    values: np.ndarray, total: np.ndarray, exponents: np.ndarray, mantissas: np.ndarray
) -> None:
    for year in range(len(values)):
        for column in range(len(total)):
            value = values[year, column]
            wet = value if value > 0.0 else 0.0
            total[column] += wet
            mantissas[column] *= wet + (_SMALLEST_FACTOR if value > 0.0 else 1.0)
        for column in range(len(total) if year % 4 == 3 else 0):
            exponent, mantissas[column] = split(mantissas[column])
            exponents[column] += exponent


def ordered(samples: CalibrationSamples) -> np.ndarray:
    """Each column sorted, with +inf at its end for the values that do not count."""
    return _sorted_from(samples, np.zeros_like(samples.smallest), np.float64)


def weighted_moments(samples: CalibrationSamples, unbiased: bool) -> np.ndarray:
    """The probability-weighted moments b₀, b₁ and b₂.

    Sorting is most of their cost, and half of it in single precision. Measured from the smallest,
    the values keep seven digits of their spread in it.
    """
    excesses = _sorted_from(samples, samples.smallest, np.float32)
    return _weighted(excesses, samples.smallest, samples.count, unbiased)


def _sorted_from(samples: CalibrationSamples, origin: np.ndarray, dtype: type) -> np.ndarray:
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


@kernel
def logistic(values: np.ndarray) -> np.ndarray:
    """The location and the scale."""
    fits = np.full((2, values.shape[1]), np.nan)
    for column in range(values.shape[1]):
        sample, mean, spread = _standardized(values[:, column])
        location, log_scale, _ = _climbed(sample, np.array([0.0, -0.6, 0.0]), 2)
        fits[0, column], fits[1, column] = mean + spread * location, spread * np.exp(log_scale)
    return fits


@kernel
def extreme_value(values: np.ndarray) -> np.ndarray:
    """The location, the scale and Hosking's shape. It starts near Gumbel's, which has no bound."""
    fits = np.full((3, values.shape[1]), np.nan)
    for column in range(values.shape[1]):
        sample, mean, spread = _standardized(values[:, column])
        location, log_scale, fits[2, column] = _climbed(sample, np.array([-0.45, -0.25, -1e-3]), 3)
        fits[0, column], fits[1, column] = mean + spread * location, spread * np.exp(log_scale)
    return fits


@kernel
def _standardized(column: np.ndarray) -> tuple[np.ndarray, float, float]:
    sample = column[np.isfinite(column)]
    if len(sample) < 3:
        return sample * np.nan, np.nan, np.nan
    return (sample - sample.mean()) / sample.std(), sample.mean(), sample.std()


@kernel
def _climbed(sample: np.ndarray, point: np.ndarray, free: int) -> np.ndarray:
    """Two ``free`` parameters mean the logistic. A step that fails is damped and tried again."""
    (height, slope), damping = _likelihood(sample, point, free), 1e-3
    for _ in range(_MOST_STEPS if np.isfinite(height) else 0):
        if max(abs(slope[0]) * np.exp(point[1]), abs(slope[1]), abs(slope[2])) < _FLAT:
            return point
        curvature = _curvature(sample, point, free, slope)
        for _ in range(40):
            trial = point + _solved(curvature, damping, slope)
            new_height, new_slope = _likelihood(sample, trial, free)
            if new_height >= height - 1e-13:
                point, height, slope, damping = trial, new_height, new_slope, damping / 10
                break
            damping = max(10 * damping, 1e-4)
        else:
            break
    return point * np.nan


@kernel
def _curvature(sample: np.ndarray, point: np.ndarray, free: int, slope: np.ndarray) -> np.ndarray:
    curvature = np.ones((3, 3))
    for axis in range(3):
        nudged = point.copy()
        nudged[axis] += _NUDGE
        moved = _likelihood(sample, nudged, free)[1]
        for other in range(3):
            change = (slope[other] - moved[other]) / _NUDGE
            curvature[axis, other] = change if axis < free else 1.0 * (axis == other)
    return curvature


@kernel
def _solved(curvature: np.ndarray, damping: float, slope: np.ndarray) -> np.ndarray:
    """By elimination; NaN unless the matrix is positive definite, so that the step goes uphill."""
    matrix, result = curvature.copy(), slope.copy()
    for pivot in range(3):
        matrix[pivot, pivot] += damping
    for pivot in range(3):
        if not matrix[pivot, pivot] > 0:
            return result * np.nan
        for row in range(3):
            share = 0.0 if row == pivot else matrix[row, pivot] / matrix[pivot, pivot]
            result[row] -= share * result[pivot]
            for column in range(3):
                matrix[row, column] -= share * matrix[pivot, column]
    for pivot in range(3):
        result[pivot] /= matrix[pivot, pivot]
    return result


@kernel
def _likelihood(sample: np.ndarray, point: np.ndarray, free: int) -> tuple[float, np.ndarray]:
    """The mean log-likelihood, and its slope by location, log-scale and shape."""
    scale, shape, slope = np.exp(point[1]), point[2], np.zeros(3)
    # From a shape of 1 on, the likelihood has no bound.
    height = 0.0 if shape < 1 else np.nan
    for value in sample:
        reduced = (value - point[0]) / scale
        if free == 2:
            height -= abs(reduced) + 2 * np.log1p(np.exp(-abs(reduced)))
            falling = np.tanh(reduced / 2)
        else:
            gumbel = -np.log1p(-shape * reduced) / shape
            height -= (1 - shape) * gumbel + np.exp(-gumbel)
            rate, room = 1 - shape - np.exp(-gumbel), 1 - shape * reduced
            falling = rate / room
            slope[2] += gumbel - rate * (reduced / room - gumbel) / shape
        slope[0] += falling / scale
        slope[1] += falling * reduced - 1
    return height / len(sample) - point[1], slope / len(sample)
