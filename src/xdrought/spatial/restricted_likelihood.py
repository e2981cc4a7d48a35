"""Fitting a variogram by restricted maximum likelihood, compiled, since each field needs hundreds
of trials. A point of the search is (ln range, logit of the nugget's share), and for anisotropy a
vector, so that the search passes smoothly through none at all."""

import math
from typing import Any

import numpy as np

from xdrought.core.kernels import fused_kernel, inlined, kernel, polynomial

# Their formulas are PyKrige's.
EXPONENTIAL, SPHERICAL, GAUSSIAN = range(3)
_LARGEST_ANISOTROPY = 5.0
_MOST_TRIALS = 200
_EXPONENTIAL_SERIES = np.array([1 / math.factorial(power) for power in range(8, -1, -1)])
# An index that cannot be negative needs no check, and so lets a loop vectorise.
_index: Any = np.uint64


@kernel
def parameters_at(point: np.ndarray, model: int) -> tuple[float, float, float, float]:
    """The range, the nugget's share, the ratio of anisotropy and its angle in degrees."""
    # Without some nugget the Gaussian model's system is singular to rounding error.
    nugget = max(1 / (1 + math.exp(-point[1])), 1e-4 if model == GAUSSIAN else 1e-8)
    ratio, angle = 1.0, 0.0
    if len(point) > 2:
        ratio = min(math.exp(math.hypot(point[2], point[3])), _LARGEST_ANISOTROPY)
        angle = math.degrees(math.atan2(point[3], point[2])) / 2 % 180
    return math.exp(point[0]) * ratio**0.5, nugget, ratio, angle


@fused_kernel
def _correlations(point: np.ndarray, model: int, gauges: np.ndarray) -> np.ndarray:
    """Their upper triangle."""
    reach, nugget, ratio, angle = parameters_at(point, model)
    cosine, sine, count = math.cos(math.radians(angle)), math.sin(math.radians(angle)), len(gauges)
    x, y, matrix = np.empty(count), np.empty(count), np.empty((count, count))
    for gauge in range(count):
        x[gauge] = (gauges[gauge, 0] * cosine + gauges[gauge, 1] * sine) / reach
        y[gauge] = (gauges[gauge, 1] * cosine - gauges[gauge, 0] * sine) * ratio / reach
    for one in range(count):
        for other in range(_index(one), _index(count)):
            matrix[one, other] = math.sqrt((x[other] - x[one]) ** 2 + (y[other] - y[one]) ** 2)
        if model == SPHERICAL:
            for other in range(_index(one), _index(count)):
                lag = min(matrix[one, other], 1.0)
                matrix[one, other] = (1 - nugget) * (1 - lag * (1.5 - 0.5 * lag * lag))
        else:
            for other in range(_index(one), _index(count)):
                lag = matrix[one, other]
                power = 3 * lag if model == EXPONENTIAL else (1.75 * lag) ** 2
                matrix[one, other] = (1 - nugget) * _decay(power)
        matrix[one, one] = 1.0
    return matrix


@inlined
def _decay(power: float) -> float:
    """exp(−power) to 1e-12, in a form that vectorises: a short series, squared eight times."""
    value = polynomial(_EXPONENTIAL_SERIES, 0, min(power, 40.0) / -256)
    for _ in range(8):
        value *= value
    return value


@fused_kernel
def _subtract(target: np.ndarray, factor: float, source: np.ndarray) -> None:
    for place in range(len(target)):
        target[place] -= factor * source[place]


@fused_kernel
def _whiten(matrix: np.ndarray, columns: np.ndarray) -> float:
    """Cholesky's elimination, in place. It gives the log-determinant, or NaN if there is none."""
    count, determinant, row = len(matrix), 0.0, np.empty(len(matrix))
    for pivot in range(count):
        square = matrix[pivot, pivot]
        if not square > 0:
            return np.nan
        determinant += math.log(square)
        for place in range(_index(pivot), _index(count)):
            row[place] = matrix[pivot, place] / square
        for later in range(_index(pivot + 1), _index(count)):
            factor = matrix[pivot, later]
            for place in range(later, _index(count)):
                matrix[later, place] -= factor * row[place]
        for column in range(len(columns)):
            factor = columns[column, pivot]
            for place in range(_index(pivot + 1), _index(count)):
                columns[column, place] -= factor * row[place]
            columns[column, pivot] /= math.sqrt(square)
    return determinant


@fused_kernel
def deviance(
    point: np.ndarray, model: int, gauges: np.ndarray, columns: np.ndarray, terms: int
) -> tuple[float, float]:
    """−2 × the restricted log-likelihood, up to a constant, and the sill that is best for it.

    ``columns`` is (column, gauge): the ``terms`` of the trend, and then the fields.
    """
    white, count, fields = columns.copy(), len(gauges), len(columns) - terms
    determinants = _whiten(_correlations(point, model, gauges), white)
    if determinants != determinants:
        return 1e300, 1.0
    squares = 0.0
    for column in range(len(white)):  # Gram and Schmidt's, which removes the trend.
        size = _product(white[column], white[column])
        if column >= terms:
            squares += size
            continue
        determinants += math.log(max(size, 1e-300))
        for later in range(column + 1, len(white)):
            _subtract(white[later], _product(white[later], white[column]) / size, white[column])
    sill = max(squares / ((count - terms) * fields), 1e-12)
    return fields * ((count - terms) * math.log(sill) + determinants), sill


@kernel
def _product(one: np.ndarray, other: np.ndarray) -> float:
    total = 0.0
    for place in range(len(one)):
        total += one[place] * other[place]
    return total


@kernel
def most_likely(
    starts: np.ndarray,
    bounds: np.ndarray,
    model: int,
    gauges: np.ndarray,
    columns: np.ndarray,
    terms: int,
) -> np.ndarray:
    """Nelder and Mead's search within (2, unknown) ``bounds``, from the best of some ``starts``."""
    size, tolerance = starts.shape[1], 0.02 * (len(columns) - terms)
    simplex, costs = np.empty((size + 1, size)), np.full(size + 1, np.inf)
    for start in starts:
        cost = deviance(start, model, gauges, columns, terms)[0]
        if cost < costs[0]:
            costs[0], _ = cost, _blend(simplex[0], start, start, 0.0, bounds)
    for corner in range(1, size + 1):
        _blend(simplex[corner], simplex[0], simplex[0], 0.0, bounds)
        simplex[corner, corner - 1] = max(simplex[0, corner - 1] - 0.6, bounds[0, corner - 1])
        costs[corner] = deviance(simplex[corner], model, gauges, columns, terms)[0]
    for _ in range(_MOST_TRIALS * size):
        if _ordered_spread(simplex, costs) <= 0.05 and costs[size] - costs[0] <= tolerance:
            break
        _move_worst(simplex, costs, bounds, model, gauges, columns, terms)
    return simplex[0]


@kernel
def _blend(
    target: np.ndarray, origin: np.ndarray, other: np.ndarray, share: float, bounds: np.ndarray
) -> np.ndarray:
    for axis in range(len(target)):
        value = origin[axis] + share * (other[axis] - origin[axis])
        target[axis] = min(max(value, bounds[0, axis]), bounds[1, axis])
    return target


@kernel
def _ordered_spread(simplex: np.ndarray, costs: np.ndarray) -> float:
    """Sort the corners in place, best first, and give their greatest distance from the best."""
    for last in range(1, len(costs)):
        for corner in range(last, 0, -1):
            if costs[corner] < costs[corner - 1]:
                costs[corner], costs[corner - 1] = costs[corner - 1], costs[corner]
                for axis in range(simplex.shape[1]):
                    held = simplex[corner, axis]
                    simplex[corner, axis], simplex[corner - 1, axis] = (
                        simplex[corner - 1, axis],
                        held,
                    )
    spread = 0.0
    for corner in range(1, len(costs)):
        for axis in range(simplex.shape[1]):
            spread = max(spread, abs(simplex[corner, axis] - simplex[0, axis]))
    return spread


@kernel
def _move_worst(
    simplex: np.ndarray,
    costs: np.ndarray,
    bounds: np.ndarray,
    model: int,
    gauges: np.ndarray,
    columns: np.ndarray,
    terms: int,
) -> None:
    """Reflect it, expand or contract; or else shrink all towards the best."""
    size, worst = simplex.shape[1], simplex[-1]
    centre, trial = np.zeros(size), np.empty(size)
    for corner in range(size):
        _subtract(centre, -1 / size, simplex[corner])
    share, cost = (
        -1.0,
        deviance(_blend(trial, centre, worst, -1.0, bounds), model, gauges, columns, terms)[0],
    )
    if cost < costs[0] or cost >= costs[-2]:
        other = -2.0 if cost < costs[0] else -0.5 if cost < costs[-1] else 0.5
        found = deviance(
            _blend(trial, centre, worst, other, bounds), model, gauges, columns, terms
        )[0]
        if found < min(cost, costs[-1]):
            share, cost = other, found
        elif other != -2:
            for corner in range(1, size + 1):
                _blend(simplex[corner], simplex[0], simplex[corner], 0.5, bounds)
                costs[corner] = deviance(simplex[corner], model, gauges, columns, terms)[0]
            return
    costs[-1], _ = cost, _blend(worst, centre, worst, share, bounds)
