"""The self-calibration of Wells, Goddard and Hayes (2004), at one cell."""

import numpy as np

from xdrought.core.kernels import kernel

_LENGTHS = np.array([3, 6, 9, 12, 18, 24, 30, 36, 42, 48])
EXTREME = 4.0
_LEAST_CORRELATION, _FEWEST_LENGTHS = 0.85, 4


@kernel
def duration_factors(z: np.ndarray, factors: np.ndarray) -> None:
    """Fill m and b, wet and dry, so that the most extreme spells of every length come to ±4."""
    totals, extremes = np.zeros(len(z) + 1), np.empty((2, len(_LENGTHS)))
    for month in range(len(z)):
        totals[month + 1] = totals[month] + (z[month] if z[month] == z[month] else 0.0)
    for place, length in enumerate(_LENGTHS):
        sums = totals[length:] - totals[:-length]
        highest = largest(sums, len(sums) - int(0.98 * len(sums)) + 1, 1.0)
        # One freak flood is not to set the scale.
        extremes[0, place] = highest[np.argmax(highest < 1.25 * highest[-1])]
        extremes[1, place] = -sums.min()
    for side in range(2):
        factors[2 * side], factors[2 * side + 1] = _outer_line(extremes[side])


@kernel
def _outer_line(sums: np.ndarray) -> tuple[float, float]:
    """The fitted line, moved out to the farthest point. The longest lengths go if they spoil it."""
    slope, count = 0.0, len(sums)
    for count in range(len(sums), _FEWEST_LENGTHS - 1, -1):
        x, y = _LENGTHS[:count] - _LENGTHS[:count].mean(), sums[:count] - sums[:count].mean()
        slope = (x * y).sum() / (x * x).sum()
        if slope * np.sqrt((x * x).sum() / (y * y).sum()) >= _LEAST_CORRELATION:
            break
    return slope / EXTREME, (sums[:count] - slope * _LENGTHS[:count]).max() / EXTREME


@kernel
def tail_ratios(pdsi: np.ndarray, z: np.ndarray) -> tuple[float, float]:
    """What would bring the 98th and the 2nd percentile to ±4, among the months with data."""
    held = pdsi[np.isfinite(z)]
    wet = largest(held, len(held) - int(0.98 * len(held)) + 1, 1.0)[-1]
    return EXTREME / wet, EXTREME / largest(held, max(int(0.02 * len(held)), 1), -1.0)[-1]


@kernel
def largest(values: np.ndarray, count: int, sign: float) -> np.ndarray:
    """The ``count`` largest of sign × values, descending. Few ever enter, so it beats a sort."""
    best = np.full(count, -np.inf)
    # Every seventh at a time, since within a spell each month would displace the one before.
    for start in range(7):
        for month in range(start, len(values), 7):
            value, place = sign * values[month], count - 1
            if value > best[place]:
                while place and value > best[place - 1]:
                    best[place], place = best[place - 1], place - 1
                best[place] = value
    return best
