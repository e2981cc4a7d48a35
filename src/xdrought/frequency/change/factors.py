"""The change between two periods of a model, and a generator's climate after it.

It is quantile delta mapping (Cannon and others 2015), smoothed, and scaled to keep the model's
change in the mean (Pierce and others 2015).
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy import special

from xdrought.synthesis.marginals import KNOT_WEIGHTS, KNOTS, Marginals

# In standard deviations. Thirty years say nothing of quantiles further out.
_REACH, _SMOOTHING = 2.0, 0.3
# Less counts as this much in a ratio, so that a model's drizzle against less drizzle is no change.
_TRACE_MM, _TRACE_SHARE = 0.2, 0.02
LARGEST_RATIO = 4.0


@dataclass(frozen=True, eq=False)
class Climate:
    """Whole years of a model's ``rain`` and ``pet`` in mm, as (year, month, site)."""

    rain: np.ndarray
    pet: np.ndarray | None = None

    def of_years(self, years: np.ndarray) -> "Climate":
        return Climate(self.rain[years], None if self.pet is None else self.pet[years])

    def at(self, sites: np.ndarray) -> "Climate":
        return Climate(self.rain[..., sites], None if self.pet is None else self.pet[..., sites])

    def followed_by(self, other: "Climate") -> "Climate":
        pet = None if self.pet is None or other.pet is None else np.vstack([self.pet, other.pet])
        return Climate(np.vstack([self.rain, other.rain]), pet)


@dataclass(frozen=True, eq=False)
class Factors:
    """The ratios of the rain's ``quantiles`` over (month, site, knot) and of its ``mean``, and
    the rise of ``pet`` in mm, both over (month, site)."""

    quantiles: np.ndarray
    mean: np.ndarray
    pet: np.ndarray

    @classmethod
    def between(cls, reference: Climate, future: Climate) -> "Factors":
        means = [_over_neighbours(each.rain.mean(axis=0)) for each in (reference, future)]
        tables = [_over_neighbours(_quantiles(each.rain)) for each in (reference, future)]
        trace = _TRACE_MM + _TRACE_SHARE * means[0][..., None]
        rise = np.zeros(means[0].shape)
        if reference.pet is not None and future.pet is not None:
            rise = future.pet.mean(axis=0) - reference.pet.mean(axis=0)
        return cls(_ratio(tables[1], tables[0], trace), _ratio(means[1], means[0], _TRACE_MM), rise)

    def applied_to(self, today: Marginals, normal_pet: np.ndarray) -> Marginals:
        """A water balance is taken as its rain less the ``normal_pet``, which for rain is 0."""
        rain = (today.quantiles + normal_pet[..., None]).clip(0)
        changed = np.sort(rain * self.quantiles, axis=-1)
        wanted, found = self.mean * (rain @ KNOT_WEIGHTS), changed @ KNOT_WEIGHTS
        changed *= (wanted / np.where(found > 0, found, np.inf))[..., None]
        table = today.quantiles + changed - rain - self.pet[..., None]
        return replace(today, quantiles=(table if today.signed else table.clip(0)).astype("f4"))


def _ratio(future: np.ndarray, reference: np.ndarray, trace: np.ndarray | float) -> np.ndarray:
    return (np.maximum(future, trace) / np.maximum(reference, trace)).clip(max=LARGEST_RATIO)


def _over_neighbours(values: np.ndarray) -> np.ndarray:
    """Amounts are smoothed, and not ratios, so that a dry month has little say in a wet one."""
    return (np.roll(values, 1, axis=0) + 2 * values + np.roll(values, -1, axis=0)) / 4


def _quantiles(years: np.ndarray) -> np.ndarray:
    return np.moveaxis(np.sort(years, axis=0), 0, -1) @ _rank_weights(len(years))


@cache
def _rank_weights(count: int) -> np.ndarray:
    """(rank, knot): the share of a bell around each knot that falls to each of the sorted years."""
    edges = special.ndtri(np.arange(count + 1) / count)[:, None]
    return np.diff(special.ndtr((edges - KNOTS.clip(-_REACH, _REACH)) / _SMOOTHING), axis=0)
