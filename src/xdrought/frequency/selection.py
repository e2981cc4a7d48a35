"""Fitting the candidate distributions to a sample by maximum likelihood, and choosing one."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from xdrought.frequency.families import FAMILIES, Family

# Beyond this shape a GEV has no variance, or no regular maximum of its likelihood.
_LARGEST_GEV_SHAPE = 0.5
_IMPOSSIBLE = 1e300


@dataclass(frozen=True)
class Sample:
    """Positive values. Those under ``floor`` count only as lying under it.

    A ``whole`` value d, such as a duration in months, stands for the interval d ± ½.
    """

    values: np.ndarray
    whole: bool = False
    floor: float = 0.0


@dataclass(frozen=True)
class Fit:
    """A fitted family, with its AIC and its Kolmogorov-Smirnov distance above the floor."""

    name: str
    parameters: np.ndarray
    aic: float
    distance: float


def fit_families(sample: Sample, names: Iterable[str] = FAMILIES) -> list[Fit]:
    """The fits that exist, best first."""
    fits = [_fit(name, sample) for name in names]
    return sorted((fit for fit in fits if fit.aic < _IMPOSSIBLE), key=lambda fit: fit.aic)


def _fit(name: str, sample: Sample) -> Fit:
    family = FAMILIES[name]
    seen, counts = np.unique(sample.values[sample.values >= sample.floor], return_counts=True)
    start, steps = _starting_point(family, sample.values)
    free = list(family.free)

    def parameters(point: np.ndarray) -> np.ndarray:
        moved = np.zeros(3)
        moved[free] = point
        return np.array(
            [start[0] + steps * moved[0], start[1] * np.exp(moved[1]), start[2] + moved[2]]
        )

    def cost(point: np.ndarray) -> float:
        trial = parameters(point)
        if name == "gev" and abs(trial[2]) > _LARGEST_GEV_SHAPE:
            return _IMPOSSIBLE
        total = -_log_likelihood(family, trial, sample, seen, counts)
        return min(total, _IMPOSSIBLE) if np.isfinite(total) else _IMPOSSIBLE

    simplex = np.vstack([np.zeros(len(free)), 0.2 * np.eye(len(free))])
    options = {"initial_simplex": simplex, "xatol": 1e-4, "fatol": 1e-4}
    with np.errstate(all="ignore"):  # The search may step where a density is zero.
        best = optimize.minimize(cost, simplex[0], method="Nelder-Mead", options=options)
        distance = _distance(family, parameters(best.x), sample, seen, counts)
    return Fit(name, parameters(best.x), 2 * best.fun + 2 * len(free), distance)


def _starting_point(family: Family, values: np.ndarray) -> tuple[np.ndarray, float]:
    """Rough parameters, and the size of a sensible step in the location."""
    placed = np.log(values) if family.in_logs else values
    spread = max(float(placed.std()), 1e-3 * abs(float(placed.mean())), 1e-6)
    if 1 in family.free:
        return np.array([placed.mean(), spread, 0.0]), spread
    return np.array([np.log(values.mean()), 1.0, -2 * np.log(spread) * (2 in family.free)]), spread


def _log_likelihood(
    family: Family, parameters: np.ndarray, sample: Sample, seen: np.ndarray, counts: np.ndarray
) -> float:
    if sample.whole:
        # The lowest class takes in all below it: no event is shorter than a month.
        below = np.where(seen > 1, family.survival(seen - 0.5, parameters), 1.0)
        logs = np.log(below - family.survival(seen + 0.5, parameters))
    else:
        logs = family.log_density(seen, parameters)
    total, hidden = counts @ logs, len(sample.values) - counts.sum()
    if hidden:
        edge = np.array(np.ceil(sample.floor) - 0.5 if sample.whole else sample.floor)
        total += hidden * np.log1p(-family.survival(edge, parameters))
    return float(total)


def _distance(
    family: Family, parameters: np.ndarray, sample: Sample, seen: np.ndarray, counts: np.ndarray
) -> float:
    at_least = counts[::-1].cumsum()[::-1] / len(sample.values)
    above, half = at_least - counts / len(sample.values), 0.5 * sample.whole
    upper = family.survival(seen + half, parameters)
    lower = np.where((seen > 1) | (not sample.whole), family.survival(seen - half, parameters), 1.0)
    return float(max(np.abs(upper - above).max(), np.abs(lower - at_least).max()))
