"""Maximum likelihood where it has no closed form, for each column of (year, column).

Each column is standardized and then climbed by Newton's method. NaN marks a value that does not
count, and a fit that has no maximum.
"""

import numpy as np

from xdrought.core.kernels import kernel

_MOST_STEPS = 200
_FLAT, _NUDGE = 1e-7, 1e-6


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
