"""Fitting the candidate distributions by maximum likelihood, to many samples at once."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from xdrought.statistics.agreement import nash_sutcliffe, normalized_error
from xdrought.statistics.distributions import FAMILIES, Family, Terms, thom_shape
from xdrought.statistics.optimization import Derivatives, Objective, by_differences, minimize


@dataclass(frozen=True)
class Samples:
    """Positive values, a sample to a row. Those under its ``floor`` count only as lying under it.

    A ``whole`` value d, such as a duration in months, stands for the interval d ± ½.
    """

    values: np.ndarray
    whole: bool
    floor: np.ndarray
    seen: np.ndarray
    counts: np.ndarray

    @classmethod
    def of(cls, values: np.ndarray, whole: bool = False, floor: ArrayLike = 0.0) -> "Samples":
        """From rows that are padded with NaN. ``seen`` falls along a row, with its ``counts``."""
        floor = np.broadcast_to(floor, len(values))[:, None]
        kept = np.where(values >= floor, values, 0.0)
        if whole:
            sizes = np.unique(kept[kept > 0])[::-1]
            counts = np.stack([(kept == size).sum(axis=1) for size in sizes], axis=1)
            seen = np.broadcast_to(sizes, counts.shape)
        else:
            seen = -np.sort(-kept, axis=1)[:, : (kept > 0).sum(axis=1).max()]
            counts = seen > 0
        return cls(
            values, whole, floor, np.where(seen > 0, seen, seen[:, :1]), counts.astype(float)
        )

    @cached_property
    def sizes(self) -> np.ndarray:
        return np.isfinite(self.values).sum(axis=1)

    @cached_property
    def moments(self) -> np.ndarray:
        """The mean and standard deviation of the values, and then of their logarithms."""
        both = np.array([self.values, np.log(self.values)])
        return np.stack([np.nanmean(both, axis=2), np.nanstd(both, axis=2)], axis=1)


@dataclass(frozen=True)
class DistributionFit:
    """A family's ``parameters`` as (3, sample) and its ``scores``; for one sample, without that
    axis. Besides the AIC, the scores hold the fitted against the counted distribution."""

    name: str
    parameters: np.ndarray
    scores: dict[str, Any]


def ranked_fits(one: Samples, names: Iterable[str] = FAMILIES) -> list[DistributionFit]:
    """The fits to a single sample that exist, by rising AIC."""
    fits = [
        DistributionFit(
            fit.name, fit.parameters[:, 0], {key: each[0] for key, each in fit.scores.items()}
        )
        for fit in (fit_family(name, one) for name in names)
    ]
    found = (fit for fit in fits if np.isfinite(fit.scores["aic"]))
    return sorted(found, key=lambda fit: fit.scores["aic"])


def fit_family(name: str, samples: Samples, *, distances: bool = True) -> DistributionFit:
    family = FAMILIES[name]
    start = _starting_point(family, samples)
    seen = (_of_intervals if samples.whole else _of_densities)(family, start, samples)
    origin = np.zeros((len(samples.values), len(family.free)))
    objective = _with_censored(seen, family, start, samples)
    points, costs = minimize(objective, origin, samples.seen.shape[1])
    parameters = _parameters(family, start, points)
    scores = {"aic": 2 * costs + 2 * len(family.free)}
    scores |= _distances(family, parameters, samples) if distances else {}
    return DistributionFit(name, parameters, scores)


def at_least(family: Family, values: np.ndarray, parameters: np.ndarray, whole: bool) -> np.ndarray:
    """The chance of a value at least this large. The first month takes in all below it."""
    if not whole:
        return np.where(values > 0, family.survival(values, parameters), 1.0)
    return np.where(values > 1, family.survival(values - 0.5, parameters), 1.0)


def _starting_point(family: Family, samples: Samples) -> np.ndarray:
    """Rough parameters, and then the size of a sensible step in the location."""
    mean, spread = samples.moments[int(family.in_logs)]
    least = 0.1 if samples.whole else 1e-3 * np.abs(mean) + 1e-6
    spread = np.maximum(spread, least)
    if 1 in family.free:
        scale = spread / family.law.moments[1]
        return np.array([mean - scale * family.law.moments[0], scale, 0 * mean, spread])
    location, log_shape = np.log(samples.moments[0, 0]), 0 * mean
    if 2 in family.free and family.largest_shape is None:  # Gamma.
        log_shape = np.log(thom_shape(np.maximum(location - mean, least**2 / 2)))
    return np.array([location, 1 + 0 * mean, log_shape, spread])


def _parameters(family: Family, start: np.ndarray, points: np.ndarray) -> np.ndarray:
    moved = np.zeros((3, *points.shape[:-1]))
    moved[list(family.free)] = np.moveaxis(points, -1, 0)
    shape = start[2] + moved[2]
    if family.largest_shape is not None:
        shape = family.largest_shape * np.sin(shape / 2)
    return np.array([start[0] + start[3] * moved[0], start[1] * np.exp(moved[1]), shape])


def _of_intervals(family: Family, start: np.ndarray, samples: Samples) -> Objective:
    """Minus the log-likelihood of whole values. Neighbouring sizes share an edge."""
    sizes = samples.seen[0]
    edges, places = np.unique([sizes - 0.5, sizes + 0.5], return_inverse=True)
    lower, upper = places.reshape(2, -1)

    def cost(points: np.ndarray, rows: np.ndarray) -> np.ndarray:
        above = family.survival(edges, _parameters(family, start[:, rows], points)[..., None])
        above[..., edges < 1] = 1.0
        counts = samples.counts[rows]
        chances = above[..., lower] - above[..., upper] + (counts == 0)
        return -np.einsum("trv,rv->tr", np.log(chances), counts)

    return by_differences(cost)


def _of_densities(family: Family, start: np.ndarray, samples: Samples) -> Objective:
    """Minus the log-likelihood of exact values, with its exact derivatives."""
    placed, free, count = family.placed(samples.seen), list(family.free), samples.counts.sum(axis=1)
    constant = np.vecdot(placed, samples.counts) * family.in_logs

    def objective(points: np.ndarray, rows: np.ndarray) -> Derivatives:
        location, scale, shape = _parameters(family, start[:, rows], points)
        variate = (placed[rows] - location[:, None]) * (1 / scale[:, None])
        terms = family.law.log_density(variate, shape[:, None])
        total, gradient, hessian = _summed(terms, variate, samples.counts[rows])
        gradient[1] -= count[rows]
        factors = np.array([start[3, rows] / scale, *np.ones((2, len(rows)))])
        bend = 0.0
        if family.largest_shape is not None:
            factors[2], bend = family.largest_shape / 2 * np.cos(points[:, -1] / 2), -shape / 4
        hessian *= factors * factors[:, None]
        hessian[2, 2] += bend * gradient[2]
        cost = constant[rows] + count[rows] * np.log(scale) - total
        return cost, -(gradient * factors)[free].T, -hessian[np.ix_(free, free)].T

    return objective


def _summed(terms: Terms, variate: np.ndarray, counts: np.ndarray) -> Derivatives:
    """Over each row, by the location in units of the scale, the scale's logarithm and the shape."""
    sums, moments = np.zeros((2, 6, len(variate)))
    weighted = counts * variate
    sums[: len(terms)] = [np.vecdot(each, counts) for each in terms]
    for place in range(1, len(terms)):
        moments[place] = np.vecdot(terms[place], weighted) if place in (1, 2, 4) else 0
    mixed, twice = moments[2] + sums[1], np.vecdot(terms[2], weighted * variate) + moments[1]
    hessian = [
        [sums[2], mixed, -sums[4]],
        [mixed, twice, -moments[4]],
        [-sums[4], -moments[4], sums[5]],
    ]
    return sums[0], np.array([-sums[1], -moments[1], sums[3]]), np.array(hessian)


def _with_censored(
    objective: Objective, family: Family, start: np.ndarray, samples: Samples
) -> Objective:
    """Each value under the floor adds the chance of lying there."""
    hidden = samples.sizes - samples.counts.sum(axis=1)

    @by_differences
    def censored(points: np.ndarray, rows: np.ndarray) -> np.ndarray:
        parameters = _parameters(family, start[:, rows], points)
        reached = at_least(family, samples.floor[rows, 0], parameters, samples.whole)
        return np.where(hidden[rows] > 0, -hidden[rows] * np.log1p(-reached), 0.0)

    def both(points: np.ndarray, rows: np.ndarray) -> Derivatives:
        seen, under = objective(points, rows), censored(points, rows)
        return seen[0] + under[0], seen[1] + under[1], seen[2] + under[2]

    return both if hidden.any() else objective


def _distances(family: Family, parameters: np.ndarray, samples: Samples) -> dict[str, np.ndarray]:
    """Kolmogorov-Smirnov, Nash-Sutcliffe and normalized RMS, over the values above the floor."""
    shares, held = samples.counts / samples.sizes[:, None], samples.counts > 0
    reached = np.where(held, shares.cumsum(axis=1), np.nan)
    with np.errstate(all="ignore"):
        fitted = at_least(family, samples.seen, parameters[..., None], samples.whole)
        above = family.survival(samples.seen + 0.5 * samples.whole, parameters[..., None])
    gaps = np.maximum(np.abs(fitted - reached), np.abs(above - (reached - shares)))
    # Each value is set at the middle of its step of the counted distribution.
    middles = 1 - (reached - shares / 2).T, 1 - (fitted + above).T / 2
    return {
        "ks": np.fmax.reduce(gaps, axis=1),
        "nse": nash_sutcliffe(*middles),
        "nrmse": normalized_error(*middles),
    }
