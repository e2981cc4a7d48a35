"""Minimising many small problems at once, which SciPy can only do one by one."""

from collections.abc import Callable
from itertools import combinations

import numpy as np

# The costs as (trial, problem), of points (trial, problem, unknown), for the problems named.
Cost = Callable[[np.ndarray, np.ndarray], np.ndarray]

_PROBE = 1e-4
_LONGEST_STEP = 2.0
_MOST_STEPS = 60
_SETTLED = 1e-3


def minimize(cost: Cost, start: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The best points (problem, unknown) and their costs, for unknowns on a scale of about 1.

    Each problem takes damped Newton steps until it settles, whatever the others do.
    """
    points, active = start.copy(), np.arange(len(start))
    with np.errstate(all="ignore"):  # A trial may land where a density is zero.
        costs = np.nan_to_num(cost(points[None], active)[0], nan=np.inf, posinf=np.inf)
        active = active[np.isfinite(costs)]
        for _ in range(_MOST_STEPS):
            if not len(active):
                break
            steps, promised = _newton_steps(cost, points[active], costs[active], active)
            # So near the minimum the cost is a parabola, and the step needs no trial.
            settled = (promised <= _SETTLED) & (np.abs(steps).max(axis=1) < 0.02)
            points[active[settled]] += steps[settled]
            costs[active[settled]] -= promised[settled] / 2
            active, steps, promised = active[~settled], steps[~settled], promised[~settled]
            before = costs[active]
            _descend(cost, points, costs, steps, active)
            active = active[(before > costs[active]) & (promised > _SETTLED / 1000)]
    return points, costs


def _newton_steps(
    cost: Cost, points: np.ndarray, costs: np.ndarray, active: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Steps that lead downhill also where the cost is not convex, and the gain they promise."""
    gradient, hessian = _derivatives(cost, points, costs, active)
    curvature, axes = np.linalg.eigh(hessian)
    slopes = np.einsum("pij,pi->pj", axes, gradient)
    along = -slopes / np.maximum(np.abs(curvature), np.abs(slopes) / _LONGEST_STEP + 1e-12)
    return np.einsum("pij,pj->pi", axes, along), -(slopes * along).sum(axis=1)


def _derivatives(
    cost: Cost, points: np.ndarray, costs: np.ndarray, active: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    size = points.shape[1]
    unit, pairs = np.eye(size), list(combinations(range(size), 2))
    offsets = np.array([*unit, *-unit, *(unit[one] + unit[other] for one, other in pairs)])
    rises = cost(points + _PROBE * offsets[:, None], active) - costs
    rises = np.nan_to_num(rises, nan=1.0).clip(-1e6, 1e6)
    up, down = rises[:size], rises[size : 2 * size]
    hessian = (up + down).T[:, :, None] * unit
    for both, (one, other) in zip(rises[2 * size :], pairs, strict=True):
        hessian[:, one, other] = hessian[:, other, one] = both - up[one] - up[other]
    return (up - down).T / (2 * _PROBE), hessian / _PROBE**2


def _descend(
    cost: Cost, points: np.ndarray, costs: np.ndarray, steps: np.ndarray, active: np.ndarray
) -> None:
    """Move in place, by the longest of ever shorter steps that lowers the cost."""
    for _ in range(8):
        if not len(active):
            return
        trials = points[active] + steps
        found = cost(trials[None], active)[0]
        better = found < costs[active]
        points[active[better]], costs[active[better]] = trials[better], found[better]
        active, steps = active[~better], steps[~better] / 4
