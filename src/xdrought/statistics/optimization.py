"""Minimising many small problems at once, which SciPy can only do one by one."""

from collections.abc import Callable
from itertools import combinations

import numpy as np

# The costs as (trial, problem), of points (trial, problem, unknown), for the problems named.
Cost = Callable[[np.ndarray, np.ndarray], np.ndarray]
# The costs, gradients and Hessians at points (problem, unknown), for the problems named.
Derivatives = tuple[np.ndarray, np.ndarray, np.ndarray]
Objective = Callable[[np.ndarray, np.ndarray], Derivatives]

_PROBE = 1e-4
_LONGEST_STEP = 2.0
_MOST_STEPS = 60
_SETTLED = 1e-3
# Larger arrays fall out of the cache; with smaller ones threads queue for the GIL.
_VALUES_AT_ONCE = 2**16


def minimize(objective: Objective, start: np.ndarray, width: int) -> tuple[np.ndarray, np.ndarray]:
    """The best points (problem, unknown) and their costs, for unknowns on a scale of about 1.

    Each problem takes damped Newton steps until it settles, whatever the others do. Its cost is a
    sum of ``width`` terms.
    """
    points, active, objective = start.copy(), np.arange(len(start)), _in_strips(objective, width)
    with np.errstate(all="ignore"):  # A trial may land where a density is zero.
        costs, gradient, hessian = found = objective(points, active)
        active = active[np.isfinite(costs)]
        for _ in range(_MOST_STEPS):
            if not len(active):
                break
            steps, promised = _newton_steps(gradient[active], hessian[active])
            # So near the minimum the cost is a parabola, and the step needs no trial.
            settled = (promised <= _SETTLED) & (np.abs(steps).max(axis=1) < 0.02)
            points[active[settled]] += steps[settled]
            costs[active[settled]] -= promised[settled] / 2
            active, steps, promised = active[~settled], steps[~settled], promised[~settled]
            before = costs[active]
            _descend(objective, points, found, steps, active)
            active = active[(before > costs[active]) & (promised > _SETTLED / 1000)]
    return points, costs


def by_differences(cost: Cost) -> Objective:
    """For a cost whose derivatives have no convenient formula."""

    def objective(points: np.ndarray, rows: np.ndarray) -> Derivatives:
        size = points.shape[1]
        unit, pairs = np.eye(size), list(combinations(range(size), 2))
        corners = (unit[one] + unit[other] for one, other in pairs)
        costs = cost(
            points + _PROBE * np.array([0 * unit[0], *unit, *-unit, *corners])[:, None], rows
        )
        rises = np.nan_to_num(costs[1:] - costs[0], nan=1.0).clip(-1e6, 1e6)
        up, down = rises[:size], rises[size : 2 * size]
        hessian = (up + down).T[:, :, None] * unit
        for both, (one, other) in zip(rises[2 * size :], pairs, strict=True):
            hessian[:, one, other] = hessian[:, other, one] = both - up[one] - up[other]
        return costs[0], (up - down).T / (2 * _PROBE), hessian / _PROBE**2

    return objective


def _in_strips(objective: Objective, width: int) -> Objective:
    """A few problems at a time. A point without finite derivatives gets an infinite cost."""
    size = max(_VALUES_AT_ONCE // width, 1)

    def joined(points: np.ndarray, rows: np.ndarray) -> Derivatives:
        starts = range(0, len(rows), size)
        parts = [objective(points[at : at + size], rows[at : at + size]) for at in starts]
        costs, gradient, hessian = map(np.concatenate, zip(*parts, strict=True))
        finite = np.isfinite(costs + gradient.sum(axis=1) + hessian.sum(axis=(1, 2)))
        return np.where(finite, costs, np.inf), gradient, hessian

    return joined


def _newton_steps(gradient: np.ndarray, hessian: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Steps that lead downhill also where the cost is not convex, and the gain they promise."""
    curvature, axes = _principal_axes(hessian)
    slopes = np.einsum("pij,pi->pj", axes, gradient)
    along = -slopes / np.maximum(np.abs(curvature), np.abs(slopes) / _LONGEST_STEP + 1e-12)
    return np.einsum("pij,pj->pi", axes, along), -(slopes * along).sum(axis=1)


def _principal_axes(hessian: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Eigenvalues and eigenvectors. For two unknowns, LAPACK takes ten times the formula's time."""
    if hessian.shape[1] != 2:
        return np.linalg.eigh(hessian)
    first, mixed, second = hessian[:, 0, 0], hessian[:, 0, 1], hessian[:, 1, 1]
    angle = np.arctan2(2 * mixed, first - second) / 2
    cosine, sine, shift = np.cos(angle), np.sin(angle), np.hypot((first - second) / 2, mixed)
    axes = np.array([[cosine, sine], [-sine, cosine]]).T
    return ((first + second) / 2 + np.array([shift, -shift])).T, axes


def _descend(
    objective: Objective, points: np.ndarray, at: Derivatives, steps: np.ndarray, active: np.ndarray
) -> None:
    """Move in place, by the longest of ever shorter steps that lowers the cost."""
    for _ in range(8):
        if not len(active):
            return
        trials = points[active] + steps
        found = objective(trials, active)
        better = found[0] < at[0][active]
        for old, new in zip((points, *at), (trials, *found), strict=True):
            old[active[better]] = new[better]
        active, steps = active[~better], steps[~better] / 4
