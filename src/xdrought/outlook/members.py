"""The outlook on plain arrays: what has fallen, plus what fell next in each of the other years."""

from dataclasses import dataclass

import numpy as np

from xdrought.indices.standardization.fitting import FEWEST_VALUES, FittingMethod
from xdrought.indices.standardization.tiles import score_sums
from xdrought.statistics.agreement import at_positions, mean_of

_LIMIT = 5.0
_MOST_WATER = 2.0**17  # mm
_HALVINGS = 36


@dataclass(frozen=True, eq=False)
class Ensemble:
    """A record as (time, cell), and the ``fit`` of its index as (row, calendar month, cell).

    The windows that end in the ``lending`` steps are the possible futures.
    """

    values: np.ndarray
    first_season: int
    fit: np.ndarray
    method: FittingMethod
    scale: int
    lending: range

    def known(self, origin: int, lead: int) -> np.ndarray:
        """The part of the window, so many months after the step ``origin``, that has fallen."""
        start = origin + lead + 1 - self.scale
        if start < 0:
            return np.full(self.values.shape[1], np.nan)
        return self.values[start : origin + 1].sum(axis=0, dtype=float)

    def lenders(self, origin: int, lead: int) -> np.ndarray:
        """The same step of those other years whose rain to come does not overlap this one's."""
        end, size = origin + lead, min(lead, self.scale)
        ends = np.arange(max(self.lending.start, size - 1), self.lending.stop)
        return ends[((ends - end) % 12 == 0) & (np.abs(ends - end) >= size)] - lead

    def futures(self, origin: int, lead: int, values: np.ndarray | None = None) -> np.ndarray:
        """The rest of that window in other years, as (year, cell); of other ``values`` if given."""
        ends, size = self.lenders(origin, lead) + lead, min(lead, self.scale)
        values = self.values if values is None else values
        sums = values[ends[:, None] - np.arange(size)].sum(axis=1, dtype=float)
        return np.where(np.isfinite(sums).sum(axis=0) >= FEWEST_VALUES, sums, np.nan)

    def scores(self, totals: np.ndarray, step: int) -> np.ndarray:
        """The index that totals as (member, cell) would have at a step."""
        return score_sums(totals, self.fit_at(step), self.method).clip(-_LIMIT, _LIMIT)

    def members(self, origin: int, lead: int) -> np.ndarray:
        return self.scores(self.known(origin, lead) + self.futures(origin, lead), origin + lead)

    def fit_at(self, step: int) -> np.ndarray:
        return self.fit[:, (self.first_season + step) % 12]


def totals_scoring(targets: np.ndarray, fit: np.ndarray, method: FittingMethod) -> np.ndarray:
    """The least totals that reach each target, as (target, cell), by halving."""
    wanted, shape = targets[:, None], (len(targets), fit.shape[1])
    floor = max(method.floor, -_MOST_WATER)
    low, high = np.full(shape, floor), np.full(shape, _MOST_WATER)
    at_once, ever = (score_sums(each, fit, method) >= wanted for each in (low, high))
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        enough = score_sums(middle, fit, method) >= wanted
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    return np.where(at_once, floor, np.where(ever, high, np.nan))


def central_range(members: np.ndarray, confidence: float) -> np.ndarray:
    """Weibull's positions, between which one more year falls with just that chance."""
    count = np.isfinite(members).sum(axis=0)
    chances = np.array([[1 - confidence], [1 + confidence]]) / 2
    positions = (chances * (count + 1) - 1).clip(0, np.maximum(count - 1, 0))
    return at_positions(np.sort(members, axis=0), positions)


def share_of(holds: np.ndarray, members: np.ndarray) -> np.ndarray:
    """The share of the members for which something holds."""
    return mean_of(np.where(np.isnan(members), np.nan, holds))
