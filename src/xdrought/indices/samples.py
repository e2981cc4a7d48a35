"""Kernels that form the samples and reduce them to moments.

A sample is a column: the years of one calendar month at one cell. Every inner loop runs across
columns, so it vectorises. Missing values are NaN.
"""

import numpy as np

from xdrought.compiling import kernel
from xdrought.indices.scalars import log


@kernel
def cells_with_data(values: np.ndarray) -> np.ndarray:
    """The columns of (time, cell) that hold any value: on a globe, the land."""
    found = np.zeros(values.shape[1], dtype=np.bool_)
    for row in values:
        for cell in range(len(found)):
            found[cell] |= row[cell] == row[cell]
    return np.flatnonzero(found)


@kernel
def window_sums(values: np.ndarray, cells: np.ndarray, scale: int, first_season: int) -> np.ndarray:
    """Trailing sums of some cells of (time, cell), as (year, month × cell).

    Each window is summed afresh in double precision: a running sum would leave rounding dust
    where a dry spell must give exactly zero.
    """
    steps, width = len(values), len(cells)
    years = (first_season + steps + 11) // 12
    picked = np.empty((steps, width), dtype=values.dtype)
    for step in range(steps):
        source, target = values[step], picked[step]
        for cell in range(width):
            target[cell] = source[np.uint64(cells[cell])]
    sums = np.full(years * 12 * width, np.nan)
    flat = picked.reshape(-1)
    for start in range((scale - 1) * width, steps * width, 1024):
        count = min(1024, steps * width - start)
        total = sums[first_season * width + start :]
        total[:count] = 0.0
        for lag in range(scale):
            term = flat[start - lag * width :]
            for position in range(count):
                total[position] += term[position]
    return sums.reshape(years, 12 * width)


@kernel
def store_scores(
    scores: np.ndarray, cells: np.ndarray, first_season: int, limit: float, result: np.ndarray
) -> None:
    """Put (year, month × cell) back into some cells of (time, cell), within ±limit."""
    months = scores.reshape(-1, len(cells))
    for step in range(len(result)):
        source, target = months[first_season + step], result[step]
        for cell in range(len(cells)):
            score = source[cell]
            score = -limit if score < -limit else score
            target[np.uint64(cells[cell])] = limit if score > limit else score


@kernel
def remove_zeros(samples: np.ndarray) -> np.ndarray:
    """Turn zeros into NaN, in place, and count them."""
    zeros = np.zeros(samples.shape[1])
    for row in samples:
        for column in range(len(zeros)):
            dry = row[column] <= 0.0
            zeros[column] += dry
            row[column] = np.nan if dry else row[column]
    return zeros


@kernel
def count_and_range(samples: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The number of values, the smallest and the largest."""
    count = np.zeros(samples.shape[1])
    smallest, largest = np.full_like(count, np.inf), np.full_like(count, -np.inf)
    for row in samples:
        for column in range(len(count)):
            value = row[column]
            count[column] += value == value
            smallest[column] = value if value < smallest[column] else smallest[column]
            largest[column] = value if value > largest[column] else largest[column]
    return count, smallest, largest


@kernel
def mean_and_log_gap(samples: np.ndarray, count: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean of positive values, and Thom's A = ln(mean) − mean(ln x)."""
    total, log_total = np.zeros_like(count), np.zeros_like(count)
    for row in samples:
        for column in range(len(count)):
            value = row[column]
            logarithm = log(value)
            total[column] += value if value == value else 0.0
            log_total[column] += logarithm if value == value else 0.0
    mean = total / count
    return mean, np.log(mean) - log_total / count


@kernel
def sort_columns(samples: np.ndarray) -> None:
    """Sort each column in place, with missing values last, as +inf.

    Batcher's merge exchange compares fixed pairs of rows, so all columns are sorted at once and
    without a branch.
    """
    flat = samples.reshape(-1)
    for position in range(len(flat)):
        flat[position] = flat[position] if flat[position] == flat[position] else np.inf
    size, run = len(samples), 1
    while run < size:
        stride = run
        while stride >= 1:
            for start in range(stride % run, size - stride, 2 * stride):
                for row in range(start, min(start + stride, size - stride)):
                    if row // (2 * run) == (row + stride) // (2 * run):
                        _order_pair(samples[row], samples[row + stride])
            stride //= 2
        run *= 2


@kernel
def _order_pair(lower: np.ndarray, upper: np.ndarray) -> None:
    for column in range(len(lower)):
        one, other = lower[column], upper[column]
        lower[column] = one if one < other else other
        upper[column] = other if one < other else one


@kernel
def weighted_moments(ordered: np.ndarray, count: np.ndarray, unbiased: bool) -> np.ndarray:
    """The probability-weighted moments b₀, b₁ and b₂ of sorted columns.

    The i-th of n values weighs (i − 1)/(n − 1) and (i − 1)(i − 2)/((n − 1)(n − 2)) if unbiased,
    and otherwise the powers of the plotting position (i − 0.35)/n.
    """
    moments = np.zeros((3, len(count)))
    plain, once, twice = moments[0], moments[1], moments[2]
    for rank in range(len(ordered)):
        first = rank if unbiased else rank + 0.65
        second = first * (rank - 1.0 if unbiased else first)
        row = ordered[rank]
        for column in range(len(count)):
            value = row[column] if row[column] < np.inf else 0.0
            plain[column] += value
            once[column] += first * value
            twice[column] += second * value
    once /= count - 1 if unbiased else count
    twice /= (count - 1) * (count - 2) if unbiased else count * count
    return moments / count
