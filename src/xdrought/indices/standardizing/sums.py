"""Kernels between a block of (time, cell) and a tile of (place in the schedule, cell).

Every inner loop runs across cells, so it vectorises. Rows are taken by index, since numba does not
know that the rows it iterates over are contiguous. Missing values are NaN.
"""

import numpy as np

from xdrought.core.kernels import clip, kernel, single


@kernel
def window_sums(values: np.ndarray, scale: int, places: np.ndarray, sums: np.ndarray) -> None:
    """Write the sum that ends at each step into its place; it is missing until a window is whole.

    A running sum would leave rounding dust where a dry spell must give exactly zero. So time is
    cut into stretches of one window, and a sum is the tail of one stretch plus the head of the
    next (van Herk 1992). That needs no subtraction, and three additions at any scale.
    """
    width = values.shape[1]
    head, tails = np.zeros(width), np.full((scale + 1, width), np.nan)
    tails[scale] = 0.0
    for start in range(0, len(values), scale):
        for lag in range(min(scale, len(values) - start)):
            place = places[start + lag]
            for cell in range(width):
                so_far = (head[cell] if lag else 0.0) + values[start + lag, cell]
                head[cell], sums[place, cell] = so_far, so_far + tails[lag + 1, cell]
        for lag in range(min(scale, len(values) - start) - 1, 0, -1):
            for cell in range(width):
                tails[lag, cell] = values[start + lag, cell] + tails[lag + 1, cell]


@kernel
def store_scores(
    scores: np.ndarray, cells: np.ndarray, places: np.ndarray, limit: float, result: np.ndarray
) -> None:
    """Put a tile's scores back in the order of time, within ±limit."""
    first, bound = np.uint64(cells[0]), single(limit)
    for step in range(len(result)):
        source, target = scores[places[step]], result[step]
        if cells[-1] - cells[0] < len(cells):
            for cell in range(len(cells)):
                target[first + np.uint64(cell)] = clip(source[cell], -bound, bound)
        else:
            for cell in range(len(cells)):
                target[np.uint64(cells[cell])] = clip(source[cell], -bound, bound)
