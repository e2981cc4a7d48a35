"""Shifting the distribution of the rain to come, on plain arrays.

Each year of the ensemble keeps its rank, and takes the amount at a new normal score. With no
signal, every year keeps its amount.
"""

import numpy as np
from scipy import special

from xdrought.core.kernels import kernel
from xdrought.statistics.ranks import RankedYears

FEWEST_PAIRS = 12
_FOLDS = 5
# In standard deviations. A straight line is not trusted further.
_FURTHEST = 3.0


def _tied_ranks(ordered: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first rank of each run of equal values, and the one after its last."""
    ranks, new = np.arange(len(ordered))[:, None], ordered[1:] != ordered[:-1]
    edge = np.ones((1, ordered.shape[1]), bool)
    first = np.maximum.accumulate(np.where(np.r_[edge, new], ranks, 0))
    after = np.where(np.r_[new, edge], ranks + 1, len(ordered))
    return first, np.minimum.accumulate(after[::-1])[::-1]


def regression(
    scores: np.ndarray, past: np.ndarray, now: np.ndarray, rising: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The mean and the spread of the normal score in some new cases, as (case, cell).

    The predictors are (predictor, year or case, cell). A ``rising`` one may have no negative slope.
    """
    mean, explained, leverage = _stepwise(_moments(scores, past), now, rising)
    spread = np.sqrt(np.maximum(1 - explained, 0.01) * (1 + np.minimum(leverage, 1)))
    return np.nan_to_num(mean), np.nan_to_num(spread, nan=1)


def explained_variance(scores: np.ndarray, past: np.ndarray, rising: np.ndarray) -> np.ndarray:
    """The share of it in years that are left out of the regression, a fifth at a time."""
    folds = [slice(first, None, _FOLDS) for first in range(_FOLDS)]
    moments = [_moments(scores[each], past[:, each]) for each in folds]
    whole, gain = sum(moments), 0.0
    for own, left_out in zip(folds, moments, strict=True):
        expected = _stepwise(whole - left_out, past[:, own], rising)[0]
        gain += np.nansum(expected * (2 * scores[own] - expected), axis=0)
    return gain / np.asarray(whole)[1, 1].clip(1e-12)


@kernel
def _moments(scores: np.ndarray, predictors: np.ndarray) -> np.ndarray:
    """The sums of products of 1, the score and the predictors, in the years that have them all."""
    terms, cells = len(predictors) + 2, scores.shape[1]
    sums, row = np.zeros((terms, terms, cells)), np.ones((terms, cells))
    for year in range(len(scores)):
        row[0], row[1], row[2:] = 1.0, scores[year], predictors[:, year]
        for cell in range(cells):
            total = 0.0
            for term in range(terms):
                total += row[term, cell]
            if total != total:
                row[:, cell] = 0
        for one in range(terms):
            for other in range(terms):
                for cell in range(cells):
                    sums[one, other, cell] += row[one, cell] * row[other, cell]
    return sums


def _stepwise(
    moments: np.ndarray, now: np.ndarray, rising: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The mean of each new case, the share of the variance explained, and the case's leverage.

    The predictors enter one by one, the best first, and the others lose their share of it.
    Each slope is shrunk by 1 − λ/t², with t its ratio to its standard error and
    λ = 1 + ln(predictors). So a slope that noise could give is dropped.
    """
    count, cells = moments[0, 0].clip(1), np.arange(moments.shape[2])
    sums = moments[1:, 1:] - moments[0, 1:, None] * moments[0, 1:] / count
    now = now - moments[0, 2:, None] / count
    total, least = sums[0, 0].clip(1e-12), 1e-6 * np.einsum("ppc->pc", sums[1:, 1:]) + 1e-12
    (mean, leverage), explained = np.zeros((2, *now.shape[1:])), np.zeros(len(cells))
    for used in range(len(now)):
        products, squares = sums[0, 1:], np.einsum("ppc->pc", sums[1:, 1:])
        allowed = (squares > least) & ((products > 0) | ~rising[:, None]) & (count >= FEWEST_PAIRS)
        gains = allowed * products**2 / squares.clip(1e-12)
        best = gains.argmax(axis=0)
        gain, square, new = (
            gains[best, cells],
            squares[best, cells].clip(1e-12),
            now[best, :, cells].T if len(now) > 1 else now[0],
        )
        noise = (sums[0, 0] - gain) / (count - 2 - used).clip(1)
        kept = (1 - (1 + np.log(len(now))) * noise / gain.clip(1e-12)).clip(0, 1) * (gain > 0)
        reach = _FURTHEST * np.sqrt(square / count)
        mean += kept * products[best, cells] / square * new.clip(-reach, reach)
        explained, leverage = explained + kept * gain / total, leverage + kept * new**2 / square
        if used + 1 < len(now):
            shared = (kept > 0) * sums[:, best + 1, cells] / square
            sums, now = sums - shared[:, None] * shared * square, now - shared[1:, None] * new
    return mean, explained, leverage


def tercile_weights(totals: np.ndarray, chances: np.ndarray) -> np.ndarray:
    """Of each year, by its season's total and the (3, cell) chances; 1 where either is missing."""
    years = RankedYears.of(totals)
    first, after = (each / years.count.clip(1) for each in _tied_ranks(years.ordered))
    thirds = np.arange(3)[:, None, None] / 3
    shares = (np.minimum(after, thirds + 1 / 3) - np.maximum(first, thirds)).clip(0)
    ranked = 3 * (shares * chances[:, None]).sum(axis=0) / (after - first)
    weights = np.empty(totals.shape)
    np.put_along_axis(weights, years.order, ranked, 0)
    return np.where(np.isnan(totals + weights), 1, weights)


def weighted_scores(years: RankedYears, weights: np.ndarray) -> np.ndarray:
    """The scores at evenly spaced chances of the weighted distribution."""
    held, ranks = np.isfinite(years.ordered), np.arange(len(weights))[:, None]
    own = held * np.take_along_axis(weights, years.order, 0).clip(1e-9)
    own *= years.count / own.sum(axis=0).clip(1e-12)
    upper, cells = own.cumsum(axis=0), np.arange(own.shape[1])
    # Offsets make one rising list of all cells, so that one search serves them.
    offsets = cells * (len(own) + 1)
    found = np.searchsorted((upper + offsets).T.ravel(), ranks + 0.5 + offsets) - cells * len(own)
    found = found.clip(0, len(own) - 1)
    inside = (upper[found, cells] - ranks - 0.5) / own[found, cells].clip(1e-12)
    chances = ((found + 1 - inside) / years.count.clip(1)).clip(1e-4, 1 - 1e-4)
    return np.where(held, special.ndtri(chances), np.nan)
