"""Each site's distribution in each calendar month: to normal scores, and back.

The way back is a table of quantiles at fixed scores. It follows the observed values, so that a
percentile of the record is the same percentile of the simulation, and goes on beyond them in a
straight line. For rain that line is drawn in the cube root, in which a gamma variable is nearly
normal (Wilson and Hilferty 1931).
"""

from dataclasses import dataclass

import numpy as np
from scipy import special, stats

from xdrought.conventions.time.steps import by_year
from xdrought.core.kernels import kernel
from xdrought.statistics.agreement import at_positions

KNOTS = np.linspace(-4, 4, 65)
KNOT_WEIGHTS = np.exp(-(KNOTS**2) / 2) / np.exp(-(KNOTS**2) / 2).sum()
_MEDIAN_KNOT = len(KNOTS) // 2


@dataclass(frozen=True)
class Marginals:
    """``quantiles`` over (month, site, knot), and the share of dry months over (month, site)."""

    quantiles: np.ndarray
    dry_probability: np.ndarray
    signed: bool

    @property
    def mean(self) -> np.ndarray:
        return self.quantiles @ KNOT_WEIGHTS

    def at(self, sites: np.ndarray) -> "Marginals":
        quantiles, dry = (each.take(sites, 1) for each in (self.quantiles, self.dry_probability))
        return Marginals(quantiles, dry, self.signed)

    def amounts(self, scores: np.ndarray, season: int) -> np.ndarray:
        """The values of (year, site) scores in one calendar month."""
        dry_score = special.ndtri(self.dry_probability[season])
        floor = -np.inf if self.signed else 0.0
        return _look_up(scores, self.quantiles[season], dry_score, floor)


def fit_marginals(values: np.ndarray, first_season: int, signed: bool) -> Marginals:
    """From (time, site). A ``signed`` variable can be negative and has no mass at zero."""
    ordered = np.sort(by_year(values.astype(float), first_season), axis=0)
    count = np.isfinite(ordered).sum(axis=0)
    tables = [_quantiles(ordered[:, season], count[season], signed) for season in range(12)]
    dry = np.zeros(count.shape) if signed else (ordered == 0).sum(axis=0) / count
    return Marginals(np.array(tables, dtype=np.float32), dry, signed)


def normal_scores(values: np.ndarray, first_season: int) -> np.ndarray:
    """Scores by rank within each calendar month, with mean 0 and variance 1. Ties share a score."""
    scores = rank_scores(values, first_season)
    scores -= np.nanmean(scores, axis=0)
    spread = np.sqrt(np.nanmean(scores**2, axis=0))
    scores /= np.where(spread > 1e-9, spread, np.inf)
    return scores.reshape(-1, values.shape[1])[first_season : first_season + len(values)]


def rank_scores(values: np.ndarray, first_season: int) -> np.ndarray:
    """The scores at which the quantiles give the values back, as (year, month, site)."""
    years = by_year(values.astype(float), first_season)
    missing = np.isnan(years)
    ranks = stats.rankdata(np.where(missing, np.inf, years), axis=0)
    return special.ndtri(np.where(missing, np.nan, (ranks - 0.5) / (~missing).sum(axis=0)))


def _quantiles(ordered: np.ndarray, count: np.ndarray, signed: bool) -> np.ndarray:
    """(site, knot) from sorted (year, site), with the i-th value at probability (i − ½)/n."""
    position = (special.ndtr(KNOTS)[:, None] * count - 0.5).clip(0, count - 1)
    table = at_positions(ordered, position)
    edge = special.ndtri(1 - 0.5 / count)
    low_slope, high_slope = _tail_slopes(ordered, count, signed)
    beyond = high_slope * (KNOTS[:, None] - edge).clip(0) + low_slope * (
        KNOTS[:, None] + edge
    ).clip(max=0)
    extended = table + beyond if signed else (np.cbrt(table) + beyond).clip(0) ** 3
    return _with_mean(np.where(beyond == 0, table, extended), np.nanmean(ordered, axis=0)).T


def _tail_slopes(ordered: np.ndarray, count: np.ndarray, signed: bool) -> list[np.ndarray]:
    """The slope of the value against its score, over the lower and the upper half of the sample."""
    rank = np.arange(len(ordered))[:, None]
    usable = np.isfinite(ordered) & (signed | (ordered > 0))
    scores = special.ndtri(np.minimum(rank + 0.5, count - 0.5) / count)
    heights = np.nan_to_num(ordered if signed else np.cbrt(ordered))
    slopes = []
    for half in (usable & (2 * rank < count), usable & (2 * rank >= count - 1)):
        centred = half * (scores - (half * scores).sum(axis=0) / half.sum(axis=0).clip(1))
        offsets = heights - (half * heights).sum(axis=0) / half.sum(axis=0).clip(1)
        slopes.append(
            ((centred * offsets).sum(axis=0) / (centred**2).sum(axis=0).clip(1e-12)).clip(0)
        )
    return slopes


def _with_mean(table: np.ndarray, mean: np.ndarray) -> np.ndarray:
    """The tails add a little water. It is taken from the wet half, where no threshold lies."""
    surplus = (table - table[_MEDIAN_KNOT]).clip(0)
    available = KNOT_WEIGHTS @ surplus
    excess = (KNOT_WEIGHTS @ table - mean) / np.where(available > 0, available, np.inf)
    return table - surplus * excess.clip(-0.5, 0.5)


@kernel
def _look_up(
    scores: np.ndarray, table: np.ndarray, dry_score: np.ndarray, floor: float
) -> np.ndarray:
    amounts = np.empty(scores.shape, dtype=np.float32)
    last = table.shape[1] - 2
    for year in range(len(scores)):
        for site in range(len(table)):
            node = (scores[year, site] - KNOTS[0]) * (1 / (KNOTS[1] - KNOTS[0]))
            left = min(max(int(node), 0), last)
            amount = table[site, left] + (node - left) * (table[site, left + 1] - table[site, left])
            amounts[year, site] = (
                0.0 if scores[year, site] < dry_score[site] else max(amount, floor)
            )
    return amounts
