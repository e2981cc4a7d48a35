"""The joint distribution of duration and severity, for many sites at once, on plain arrays."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from xdrought.core.messages import require_choice
from xdrought.events.runs import RunDefinition
from xdrought.frequency.joint.copulas import COPULAS, bounded_cdf
from xdrought.frequency.joint.dependence import METHODS, Margins, Ranks, copula_fits
from xdrought.statistics.distributions import FAMILIES
from xdrought.statistics.likelihood import DistributionFit, Samples, at_least, fit_family

LONGEST_PERIOD = 1e6
PERIODS = {
    "duration": "of a drought at least this long",
    "severity": "of a drought at least this severe",
    "and": "of a drought at least this long and this severe",
    "or": "of a drought at least this long or this severe",
    "severity_given_duration": "of the severity, conditional on the duration",
    "duration_given_severity": "of the duration, conditional on the severity",
}
# For each criterion, the score of a marginal and that of a copula.
_CRITERIA = {
    "aic": ("aic", "aic"),
    "distance": ("ks", "cramer_von_mises"),
    "nse": ("nse", "nse"),
    "nrmse": ("nrmse", "nrmse"),
}


@dataclass(frozen=True)
class Candidates:
    """The families to try, how to fit the copulas, and how to choose."""

    durations: tuple[str, ...]
    severities: tuple[str, ...]
    copulas: tuple[str, ...]
    method: str
    criterion: str

    @classmethod
    def of(
        cls, distribution: str | None, copula: str | None, method: str, criterion: str
    ) -> "Candidates":
        if distribution is not None:
            require_choice("distribution", distribution, FAMILIES)
        if copula is not None:
            require_choice("copula", copula, COPULAS)
        require_choice("method", method, METHODS)
        require_choice("criterion", criterion, _CRITERIA)
        families = (distribution,) if distribution else tuple(FAMILIES)
        return cls(families, families, (copula,) if copula else tuple(COPULAS), method, criterion)


@dataclass(frozen=True)
class Marginal:
    """The fits to the excess over ``origin``, and for each site the place of the chosen one."""

    fits: list[DistributionFit]
    chosen: np.ndarray
    origin: float
    whole: bool

    @classmethod
    def fitted(
        cls,
        values: np.ndarray,
        origin: float,
        whole: bool,
        names: tuple[str, ...],
        score: str,
        distances: bool,
    ) -> "Marginal":
        # Rounding can put a severity on the threshold itself.
        samples = Samples.of(np.maximum(values - origin, 1e-6), whole)
        fits = [fit_family(name, samples, distances=distances) for name in names]
        # A fit with an upper end would call a drought just past the record impossible.
        bounded = [
            (FAMILIES[fit.name].largest_shape is not None) & (fit.parameters[2] < 0) for fit in fits
        ]
        return cls(fits, _best([fit.scores for fit in fits], score, bounded), origin, whole)

    def at_least(self, values: np.ndarray) -> np.ndarray:
        """The chance that a drought reaches values given as (site, ...)."""
        excess = (np.ceil(values - 1e-9) if self.whole else values) - self.origin
        chance = np.full(excess.shape, np.nan)
        for place in np.unique(self.chosen):
            fit, sites = self.fits[place], self.chosen == place
            parameters = fit.parameters[:, sites, None]
            chance[sites] = at_least(FAMILIES[fit.name], excess[sites], parameters, self.whole)
        return np.where(np.isnan(values), np.nan, chance)


@dataclass(frozen=True)
class JointDistribution:
    """Marginals and copulas of each site, with its mean wait between droughts in years."""

    duration: Marginal
    severity: Marginal
    ranks: Ranks
    copulas: dict[str, dict[str, np.ndarray]]
    chosen: np.ndarray
    wait: np.ndarray

    @classmethod
    def fitted(
        cls,
        duration: np.ndarray,
        severity: np.ndarray,
        wait: np.ndarray,
        rule: RunDefinition,
        trying: Candidates,
    ) -> "JointDistribution":
        """By inference for margins, from (site, drought) padded with NaN."""
        for_marginals, for_copulas = _CRITERIA[trying.criterion]
        # Only one site's tables show the distances, unless they make the choice.
        distances = len(duration) == 1 or trying.criterion != "aic"
        lengths = Marginal.fitted(
            duration, rule.min_duration - 1, True, trying.durations, for_marginals, distances
        )
        sizes = Marginal.fitted(
            severity, rule.least_severity, False, trying.severities, for_marginals, distances
        )
        reached = (
            lengths.at_least(duration),
            lengths.at_least(duration + 1),
            sizes.at_least(severity),
        )
        ranks = Ranks.of(duration, severity)
        margins = Margins(*(1 - each for each in reached))
        copulas = copula_fits(trying.copulas, margins, ranks, trying.method, distances=distances)
        return cls(lengths, sizes, ranks, copulas, _best(list(copulas.values()), for_copulas), wait)

    @property
    def theta(self) -> np.ndarray:
        return np.choose(self.chosen, [fit["theta"] for fit in self.copulas.values()])

    def periods(self, duration: np.ndarray, severity: np.ndarray) -> np.ndarray:
        """The PERIODS in years, for (site, case), as (kind, site, case)."""
        long, severe = self.duration.at_least(duration), self.severity.at_least(severity)
        neither = np.empty_like(long)
        for place, name in enumerate(self.copulas):
            sites = self.chosen == place
            with np.errstate(invalid="ignore"):
                neither[sites] = bounded_cdf(
                    name, 1 - long[sites], 1 - severe[sites], self.theta[sites, None]
                )
        both = np.clip(long + severe - 1 + neither, 0, np.minimum(long, severe))
        either = np.maximum(long + severe - both, np.maximum(long, severe))
        chances = np.array([long, severe, both, either, long * both, severe * both])
        wait = self.wait[:, None]
        return np.minimum(wait / np.maximum(chances, 1e-300), LONGEST_PERIOD)


def _best(scores: list[dict[str, np.ndarray]], name: str, barred: Any = False) -> np.ndarray:
    """For each site the best candidate that was fitted and is not barred; else the first."""
    losses = np.array([each[name] * (-1 if name == "nse" else 1) for each in scores])
    fitted = np.isfinite([each["aic"] for each in scores]) & ~np.array(barred)
    return np.where(fitted, np.nan_to_num(losses, nan=1e300), np.inf).argmin(axis=0)
