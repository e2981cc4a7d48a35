"""Normal scores by rank, and the amounts at other scores."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special

from xdrought.core.kernels import kernel


@dataclass(frozen=True)
class RankedYears:
    """Amounts over (year, cell): ``ordered``, with the ``even_scores`` of those ranks.

    ``scores`` are in the years' own order, and equal amounts share one.
    """

    order: np.ndarray
    count: np.ndarray
    ordered: np.ndarray
    scores: np.ndarray
    even_scores: np.ndarray

    @classmethod
    def of(cls, amounts: np.ndarray) -> "RankedYears":
        order, count = np.argsort(amounts, axis=0), np.isfinite(amounts).sum(axis=0)
        return cls(order, count, *_ranked(amounts, order, count, normal_quantiles(len(amounts))))

    def amounts_at(self, scores: np.ndarray) -> np.ndarray:
        """Between the years, and past the outermost at the slope of that half of them."""
        edges = special.ndtri(1 - 0.5 / self.count.clip(2))
        return _interpolated(self.ordered, self.even_scores, self.count, edges, scores)


@kernel
def _ranked(
    amounts: np.ndarray, order: np.ndarray, count: np.ndarray, quantiles: np.ndarray
) -> np.ndarray:
    found = np.full((3, *amounts.shape), np.nan)
    for cell in range(len(count)):
        first, size = 0, count[cell]
        for rank in range(size):
            amount = amounts[order[rank, cell], cell]
            found[0, rank, cell], found[2, rank, cell] = amount, quantiles[size, 2 * rank + 1]
            if rank + 1 == size or amounts[order[rank + 1, cell], cell] != amount:
                for tied in range(first, rank + 1):
                    found[1, order[tied, cell], cell] = quantiles[size, first + rank + 1]
                first = rank + 1
    return found


@kernel
def _interpolated(
    ordered: np.ndarray, even: np.ndarray, count: np.ndarray, edges: np.ndarray, scores: np.ndarray
) -> np.ndarray:
    """The ``scores`` rise. One that is its rank's own keeps its amount exactly."""
    amounts = np.full(scores.shape, np.nan)
    for cell in range(len(count)):
        last, left = count[cell] - 1, 0
        for rank in range(last + 1):
            score, middle = scores[rank, cell], ordered[last // 2, cell]
            while left < last and even[left + 1, cell] <= score + 1e-9:
                left += 1
            if score < even[0, cell] or left == last:
                slope = abs(ordered[left, cell] - middle) / edges[cell]
            else:
                rise = ordered[left + 1, cell] - ordered[left, cell]
                slope = rise / (even[left + 1, cell] - even[left, cell])
            step = score - even[left, cell]
            amounts[rank, cell] = ordered[left, cell] + slope * step * (abs(step) > 1e-9)
    return amounts


@lru_cache(maxsize=4)
def normal_quantiles(most: int) -> np.ndarray:
    """By the number of years, and by twice the rank."""
    counts, halves = np.arange(most + 1)[:, None].clip(1), np.arange(2 * most + 1)
    return special.ndtri((halves / (2 * counts)).clip(1e-9, 1 - 1e-9))
