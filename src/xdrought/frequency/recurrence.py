"""From a sample of droughts and their rate to levels and return periods, and back."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from xdrought.core.messages import InputError, require_whole
from xdrought.statistics.distributions import FAMILIES
from xdrought.statistics.likelihood import DistributionFit, Samples, fit_family, ranked_fits

FEWEST_EVENTS = 10
EXCEEDANCES = np.r_[0, special.expit(np.linspace(-7, 4, 45)), 1]
# The many slight droughts of a long run would decide the fit, and bend its tail. So the fit sees
# the size of those rarer than about once in seven years, and only the number of the others.
# The longer the run, the further out that line lies, so the choice of family matters ever less.
_FITTED_A_YEAR = 0.15
_FEWEST_FITTED, _MOST_FITTED = 30, 200


@dataclass(frozen=True)
class Recurrence:
    """A ``count`` of droughts in some ``years``. From ``floor`` up their sizes follow the first of
    ``fits``; below it, the ``counted`` sizes, which are exceeded with ``EXCEEDANCES``."""

    count: int
    years: float
    floor: float
    fits: list[DistributionFit]
    counted: np.ndarray
    whole: bool

    @classmethod
    def fitted(
        cls, values: np.ndarray, years: float, whole: bool, names: Iterable[str] = FAMILIES
    ) -> "Recurrence":
        if len(values) == 0:
            return cls(0, years, np.nan, [], np.full(len(EXCEEDANCES), np.nan), whole)
        floor = _floor(values, years)
        enough = len(values) >= FEWEST_EVENTS and names
        fits = ranked_fits(Samples.of(values[None], whole, floor), names) if enough else []
        counted = np.quantile(_spread_out(values) if whole else values, 1 - EXCEEDANCES)
        return cls(len(values), years, floor, fits, counted, whole)

    @classmethod
    def fitted_together(
        cls, samples: list[np.ndarray], years: list[float], whole: bool, name: str
    ) -> "list[Recurrence]":
        """One family for many samples, which is far quicker than one by one."""
        found = [cls.fitted(*each, whole, ()) for each in zip(samples, years, strict=True)]
        rows = [row for row, each in enumerate(samples) if len(each) >= FEWEST_EVENTS]
        if not rows:
            return found
        padded = np.full((len(rows), max(map(len, samples))), np.nan)
        for target, row in zip(padded, rows, strict=True):
            target[: len(samples[row])] = samples[row]
        fit = fit_family(
            name, Samples.of(padded, whole, [found[row].floor for row in rows]), distances=False
        )
        for row, parameters, aic in zip(rows, fit.parameters.T, fit.scores["aic"], strict=True):
            if np.isfinite(aic):
                found[row] = replace(found[row], fits=[DistributionFit(name, parameters, {})])
        return found

    @property
    def rate(self) -> float:
        return self.count / self.years if self.count else 0.0

    def levels(self, return_periods: np.ndarray) -> np.ndarray:
        """The size with F = 1 − 1/(λT); none where λT < 1, or without a fit."""
        if not self.fits:
            return np.full(len(return_periods), np.nan)
        best, exceedance = self.fits[0], 1 / (self.rate * return_periods)
        fitted = FAMILIES[best.name].level(np.minimum(exceedance, 1), best.parameters)
        counted = np.minimum(np.interp(exceedance, EXCEEDANCES, self.counted), self._edge)
        levels = np.where(fitted >= self._edge, fitted, counted)
        return np.where(exceedance <= 1, np.maximum(levels, self.counted[-1]), np.nan)

    def frequency(self, size: float) -> float:
        """The number of droughts a year of at least this size."""
        if self.rate == 0:
            return 0.0
        edge = size - 0.5 * self.whole
        counted = np.interp(edge, self.counted[::-1], EXCEEDANCES[::-1], right=0.0)
        if not self.fits or (self.whole and size <= 1):
            return (1 + counted * (self.count - 1)) / self.years * (edge <= self.counted[0])
        best = self.fits[0]
        fitted = FAMILIES[best.name].survival(np.array(max(edge, self._edge)), best.parameters)
        return self.rate * float(fitted if size >= self.floor else np.maximum(counted, fitted))

    @property
    def _edge(self) -> float:
        return max(self.floor - 0.5 * self.whole, 0.0)


def require_periods(given: object) -> np.ndarray:
    """Return periods in years, rising."""
    try:
        periods = np.unique(np.array(given, dtype=float))
    except (TypeError, ValueError):
        periods = np.array([])
    if not len(periods) or not ((periods > 1) & (periods <= 1e6)).all():
        raise InputError(f"return_periods is {given!r}; give numbers of years above 1.")
    require_whole("The number of return periods", len(periods), most=1000)
    return periods.astype(int) if (periods % 1 == 0).all() else periods


def _spread_out(months: np.ndarray) -> np.ndarray:
    """Equal durations evenly over their d ± ½, which is how the fits see them."""
    sizes, counts = np.unique(months, return_counts=True)
    offsets = np.concatenate([(np.arange(each) + 0.5) / each - 0.5 for each in counts])
    return sizes.repeat(counts) + offsets


def _floor(values: np.ndarray, years: float) -> float:
    fitted = min(max(round(_FITTED_A_YEAR * years), _FEWEST_FITTED), _MOST_FITTED)
    return float(np.sort(values)[-fitted]) if len(values) > fitted else 0.0
