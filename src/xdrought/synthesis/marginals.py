"""Each site's distribution in each calendar month: to normal scores, and back.

The way back is a table of quantiles at fixed scores. It follows the observed values, so that a
percentile of the record is the same percentile of the simulation, and goes on beyond them in a
straight line. For rain that line is drawn in the cube root, in which a gamma variable is nearly
normal (Wilson and Hilferty 1931).
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from xdrought.conventions.time.steps import by_year
from xdrought.core.kernels import kernel
from xdrought.statistics.agreement import mean_of
from xdrought.statistics.ranks import RankedYears, normal_quantiles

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
        table = np.ascontiguousarray(self.quantiles[season])
        return _look_up(np.ascontiguousarray(scores), table, dry_score, floor)


def fit_marginals(values: np.ndarray, first_season: int, signed: bool) -> Marginals:
    """From (time, site). A ``signed`` variable can be negative and has no mass at zero."""
    ordered = np.sort(by_year(values.astype(float), first_season), axis=0)
    count = np.isfinite(ordered).sum(axis=0)
    tables = _quantiles(ordered.reshape(len(ordered), -1), count.ravel(), signed)
    dry = np.zeros(count.shape) if signed else (ordered == 0).sum(axis=0) / count
    return Marginals(tables.reshape(*count.shape, -1), dry, signed)


def normal_scores(values: np.ndarray, first_season: int) -> np.ndarray:
    """Scores by rank within each calendar month, with mean 0 and variance 1. Ties share a score."""
    scores = rank_scores(values, first_season)
    scores -= mean_of(scores)
    spread = np.sqrt(mean_of(scores**2))
    scores /= np.where(spread > 1e-9, spread, np.inf)
    return scores.reshape(-1, values.shape[1])[first_season : first_season + len(values)]


def rank_scores(values: np.ndarray, first_season: int) -> np.ndarray:
    """The scores at which the quantiles give the values back, as (year, month, site)."""
    years = by_year(values.astype(float), first_season)
    return RankedYears.of(years.reshape(len(years), -1)).scores.reshape(years.shape)


def _quantiles(ordered: np.ndarray, count: np.ndarray, signed: bool) -> np.ndarray:
    """(sample, knot) from sorted (year, sample), with the i-th value at probability (i − ½)/n."""
    scores = normal_quantiles(len(ordered))[:, 1::2].copy()
    return _tables(ordered.T.copy(), count, scores, special.ndtr(KNOTS), signed)


@kernel
def _tables(
    samples: np.ndarray, counts: np.ndarray, scores: np.ndarray, chances: np.ndarray, signed: bool
) -> np.ndarray:
    tables, table = np.full((len(samples), len(KNOTS)), np.nan, np.float32), np.empty(len(KNOTS))
    for row in range(len(samples)):
        count = counts[row]
        if not count:
            continue
        values, own = samples[row, :count], scores[count, :count]
        low = _tail_slope(values[: (count + 1) // 2], own[: (count + 1) // 2], signed)
        high = _tail_slope(values[count // 2 :], own[count // 2 :], signed)
        for knot in range(len(KNOTS)):
            position = min(max(chances[knot] * count - 0.5, 0), count - 1)
            left, right = values[int(position)], values[min(int(position) + 1, count - 1)]
            table[knot] = left + position % 1 * (right - left)
            beyond = high * max(KNOTS[knot] - own[-1], 0) + low * min(KNOTS[knot] + own[-1], 0)
            if beyond and signed:
                table[knot] += beyond
            elif beyond:
                table[knot] = max(np.cbrt(table[knot]) + beyond, 0) ** 3
        _with_mean(table, values.sum() / count, tables[row])
    return tables


@kernel
def _tail_slope(values: np.ndarray, scores: np.ndarray, signed: bool) -> float:
    """The slope of the value against its score, over one half of a sample."""
    count = across = up = squares = products = 0.0
    for rank in range(len(values)):
        if signed or values[rank] > 0:
            height, score = values[rank] if signed else np.cbrt(values[rank]), scores[rank]
            count, across, up = count + 1, across + score, up + height
            squares, products = squares + score * score, products + score * height
    if count < 2:
        return 0.0
    return max((products - across * up / count) / max(squares - across**2 / count, 1e-12), 0.0)


@kernel
def _with_mean(table: np.ndarray, mean: float, target: np.ndarray) -> None:
    """The tails add a little water. It is taken from the wet half, where no threshold lies."""
    available = total = 0.0
    for knot in range(len(table)):
        available += KNOT_WEIGHTS[knot] * max(table[knot] - table[_MEDIAN_KNOT], 0)
        total += KNOT_WEIGHTS[knot] * table[knot]
    excess = min(max((total - mean) / available, -0.5), 0.5) if available > 0 else 0.0
    for knot in range(len(table)):
        target[knot] = table[knot] - excess * max(table[knot] - table[_MEDIAN_KNOT], 0)


@kernel
def _look_up(
    scores: np.ndarray, table: np.ndarray, dry_score: np.ndarray, floor: float
) -> np.ndarray:
    """In three loops, since only the middle one cannot be vectorised."""
    (sites, knots), entries = table.shape, table.ravel()
    places, parts = np.empty(sites, np.uint32), np.empty(sites)
    lower, upper = np.empty(sites, table.dtype), np.empty(sites, table.dtype)
    amounts = np.empty(scores.shape, dtype=np.float32)
    for year in range(len(scores)):
        row, target = scores[year], amounts[year]
        for site in range(sites):
            node = (row[site] - KNOTS[0]) * (1 / (KNOTS[1] - KNOTS[0]))
            left = np.floor(min(node if node > 0 else 0.0, knots - 2.0))
            places[site], parts[site] = np.int32(left) + np.int32(site * knots), node - left
        for site in range(sites):
            lower[site], upper[site] = entries[places[site]], entries[places[site] + np.uint64(1)]
        for site in range(sites):
            amount = lower[site] + parts[site] * (upper[site] - lower[site])
            target[site] = 0.0 if row[site] < dry_score[site] else max(amount, floor)
    return amounts
