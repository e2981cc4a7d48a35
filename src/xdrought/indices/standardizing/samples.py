"""Kernels that form the samples and reduce them to moments.

A sample is a column: the years of one calendar month at one cell. Every inner loop runs across
columns, so it vectorises; rows are taken by index, since numba does not know that the rows it
iterates over are contiguous. Missing values are NaN.
"""

import numpy as np

from xdrought.compiling import kernel
from xdrought.indices.standardizing.scalars import clip, log

_SMALLEST_FACTOR = 1e-75


@kernel
def cells_with_data(values: np.ndarray) -> np.ndarray:
    """The columns of (time, cell) that hold any value: on a globe, the land."""
    found = np.zeros(values.shape[1], dtype=np.int32)
    for step in range(len(values)):
        row = np.ascontiguousarray(values[step])
        for cell in range(len(found)):
            found[cell] += np.int32(row[cell] == row[cell])
    return np.flatnonzero(found)


@kernel
def window_sums(
    values: np.ndarray, cells: np.ndarray, scale: int, first: int, years: int
) -> np.ndarray:
    """The sums that end at the steps first, first + 12, ... of some cells, as (year, cell).

    Each window is summed afresh in double precision: a running sum would leave rounding dust
    where a dry spell must give exactly zero.
    """
    sums, span = np.empty((years, len(cells))), np.empty(cells[-1] + 1 - cells[0])
    for year in range(years):
        end, row = first + 12 * year, sums[year]
        if not scale - 1 <= end < len(values):
            row[:] = np.nan
            continue
        # Summing the sea between the cells too is quicker than picking them out for every term.
        total = row if len(span) == len(cells) else span
        total[:] = 0.0
        for lag in range(scale):
            term = np.ascontiguousarray(values[end - lag, cells[0] :])
            for cell in range(len(total)):
                total[cell] += term[cell]
        for cell in range(len(cells) if len(span) > len(cells) else 0):
            row[cell] = span[np.uint64(cells[cell] - cells[0])]
    return sums


@kernel
def store_scores(
    scores: np.ndarray, cells: np.ndarray, first: int, limit: float, result: np.ndarray
) -> None:
    """Put (year, cell) into the steps first, first + 12, ... of some cells, within ±limit."""
    for year in range(len(scores)):
        if not 0 <= first + 12 * year < len(result):
            continue
        source, target = scores[year], result[first + 12 * year, cells[0] :]
        if cells[-1] - cells[0] < len(cells):
            for cell in range(len(cells)):
                target[cell] = clip(source[cell], -limit, limit)
        else:
            for cell in range(len(cells)):
                target[np.uint64(cells[cell] - cells[0])] = clip(source[cell], -limit, limit)


@kernel
def remove_zeros(samples: np.ndarray) -> np.ndarray:
    """Turn zeros into NaN, in place, and count them."""
    zeros = np.zeros(samples.shape[1])
    for year in range(len(samples)):
        row = samples[year]
        for column in range(len(zeros)):
            dry = row[column] <= 0.0
            zeros[column] += 1.0 if dry else 0.0
            row[column] = np.nan if dry else row[column]
    return zeros


@kernel
def count_and_range(samples: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The number of values, the smallest and the largest."""
    count = np.zeros(samples.shape[1])
    smallest, largest = np.full_like(count, np.inf), np.full_like(count, -np.inf)
    for year in range(len(samples)):
        row = samples[year]
        for column in range(len(count)):
            value = row[column]
            count[column] += 1.0 if value == value else 0.0
            smallest[column] = value if value < smallest[column] else smallest[column]
            largest[column] = value if value > largest[column] else largest[column]
    return count, smallest, largest


@kernel
def mean_and_log_gap(samples: np.ndarray, count: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean of positive values, and Thom's A = ln(mean) − mean(ln x)."""
    total, log_total, product = np.zeros_like(count), np.zeros_like(count), np.ones_like(count)
    for year in range(len(samples)):
        row = samples[year]
        for column in range(len(count)):
            value = row[column]
            total[column] += value if value == value else 0.0
            product[column] *= clip(value, _SMALLEST_FACTOR, np.inf) if value == value else 1.0
        # One logarithm serves four values, whose product cannot leave the range of a double.
        if year % 4 == 3 or year == len(samples) - 1:
            for column in range(len(count)):
                log_total[column] += log(product[column])
                product[column] = 1.0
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
