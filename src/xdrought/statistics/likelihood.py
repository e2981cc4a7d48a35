"""Fitting the candidate distributions by maximum likelihood, to many samples at once."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from xdrought.statistics.agreement import nash_sutcliffe, normalized_error
from xdrought.statistics.distributions import FAMILIES, Family
from xdrought.statistics.optimization import minimize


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
            counts = (seen > 0).astype(int)
        return cls(values, whole, floor, np.where(seen > 0, seen, seen[:, :1]), counts)

    @property
    def sizes(self) -> np.ndarray:
        return np.isfinite(self.values).sum(axis=1)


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
    start, hidden = _starting_point(family, samples), samples.sizes - samples.counts.sum(axis=1)

    def cost(points: np.ndarray, rows: np.ndarray) -> np.ndarray:
        parameters = _parameters(family, start[:, rows], points)[..., None]
        return -_log_likelihood(family, parameters, samples, rows, hidden[rows])

    points, costs = minimize(cost, np.zeros((len(samples.values), len(family.free))))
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
    placed = np.log(samples.values) if family.in_logs else samples.values
    mean = np.nanmean(placed, axis=1)
    least = 0.1 if samples.whole else 1e-3 * np.abs(mean) + 1e-6
    spread = np.maximum(np.nanstd(placed, axis=1), least)
    if 1 in family.free:
        return np.array([mean, spread, 0 * mean, spread])
    is_gamma = 2 in family.free and family.largest_shape is None
    location = np.log(np.nanmean(samples.values, axis=1))
    return np.array([location, 1 + 0 * mean, -2 * np.log(spread) * is_gamma, spread])


def _parameters(family: Family, start: np.ndarray, points: np.ndarray) -> np.ndarray:
    moved = np.zeros((3, *points.shape[:-1]))
    moved[list(family.free)] = np.moveaxis(points, -1, 0)
    shape = start[2] + moved[2]
    if family.largest_shape is not None:
        shape = family.largest_shape * np.sin(shape / 2)
    return np.array([start[0] + start[3] * moved[0], start[1] * np.exp(moved[1]), shape])


def _log_likelihood(
    family: Family, parameters: np.ndarray, samples: Samples, rows: np.ndarray, hidden: np.ndarray
) -> np.ndarray:
    seen, counts = samples.seen[rows], samples.counts[rows]
    if samples.whole:
        above = family.survival(seen + 0.5, parameters)
        logs = np.log(at_least(family, seen, parameters, True) - above)
    else:
        logs = family.log_density(seen, parameters)
    total = np.where(counts > 0, counts * logs, 0.0).sum(axis=-1)
    if hidden.any():
        reached = at_least(family, samples.floor[rows], parameters, samples.whole)
        total += np.where(hidden > 0, hidden * np.log1p(-reached[..., 0]), 0.0)
    return total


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
