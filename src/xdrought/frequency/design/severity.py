"""The measure of a drought: minus the mean index over the driest share of the region."""

from collections.abc import Callable
from dataclasses import dataclass

import dask
import numpy as np
from dask.delayed import Delayed
from scipy import special

from xdrought.core.kernels import kernel
from xdrought.indices.standardization.catalogue import INDICES
from xdrought.indices.standardization.tiles import SeasonTable, fit_block, score_block

DURATION_SCALE = 12
DURATION_THRESHOLD = -1.0
_LIMIT = 5.0
_LOWEST = -10.0
_BLOCK_YEARS = 250
_SITE_BITS = 12
_STEPS_IN_A_UNIT = 2**16


@dataclass(frozen=True)
class WindowsAndAreas:
    """The ``windows`` in months and the ``areas`` as shares, both rising, and the index.

    An index stops at −5, unless its tail is ``continued``.
    """

    windows: np.ndarray
    areas: np.ndarray
    index: str
    continued: bool = False

    @property
    def scales(self) -> list[int]:
        return sorted({*self.windows.tolist(), DURATION_SCALE})


@dataclass(frozen=True)
class SeveritySeries:
    """``severity`` over (time, window, area). By the index at 12 months, the ``extent`` is the
    share of the region in drought, and the ``mean`` is that over the whole region."""

    severity: np.ndarray
    extent: np.ndarray
    mean: np.ndarray

    def during(self, steps: slice) -> "SeveritySeries":
        return SeveritySeries(self.severity[steps], self.extent[steps], self.mean[steps])


@dataclass(frozen=True)
class SeverityMeasure:
    """The baseline of the index at each scale, and each site's share of the region.

    It takes (time, site) in which a month is present at every site or at none.
    """

    pairs: WindowsAndAreas
    weights: np.ndarray
    fits: dict[int, np.ndarray]

    @classmethod
    def fitted(
        cls, pairs: WindowsAndAreas, weights: np.ndarray, run: np.ndarray
    ) -> "SeverityMeasure":
        totals = RunningTotals.of(run)
        fits = {each: fit_scale(totals, each, pairs.index) for each in pairs.scales}
        return cls(pairs, weights, fits)

    def at(self, sites: np.ndarray, weights: np.ndarray) -> "SeverityMeasure":
        fits = {scale: fit.take(sites, axis=2) for scale, fit in self.fits.items()}
        return SeverityMeasure(self.pairs, weights, fits)

    def read_in_blocks(self, values: np.ndarray, first_season: int = 0) -> SeveritySeries:
        """A long record."""

        def block(start: int, stop: int) -> Delayed:
            return dask.delayed(values[12 * start : 12 * stop])

        return self.read_later(block, -(-len(values) // 12), first_season).compute()

    def read_later(
        self, block: Callable[[int, int], Delayed], years: int, first_season: int = 0
    ) -> Delayed:
        """Tasks for dask, from a ``block`` of years each and those that its windows reach."""
        lead, tasks = -(-self.pairs.scales[-1] // 12), []
        shared = dask.delayed(self, traverse=False)
        for start in range(0, years, _BLOCK_YEARS):
            values = block(max(start - lead, 0), min(start + _BLOCK_YEARS, years))
            own = slice(12 * min(lead, start), None)
            tasks.append(shared.read(values, first_season).during(own))
        return dask.delayed(_end_to_end)(tasks)

    def read(self, values: np.ndarray, first_season: int = 0) -> SeveritySeries:
        totals, columns, weights = RunningTotals.of(values), [], self.weights.astype(np.float32)
        for scale in self.pairs.scales:
            index = self.index(totals.over(scale), scale, first_season)
            if scale in self.pairs.windows:
                columns.append(-self.over_driest(index, driest_first(index)))
            if scale == DURATION_SCALE:
                share = (index < DURATION_THRESHOLD) @ self.weights
                mean = index @ weights
                extent = np.where(np.isnan(mean), np.nan, share)
        return SeveritySeries(np.stack(columns, axis=1), extent, mean)

    def index(self, sums: np.ndarray, scale: int, first_season: int) -> np.ndarray:
        """A site and month without a fit, such as one that is always dry, counts as normal."""
        schedule, fit = SeasonTable.monthly(first_season, len(sums)), self.fits[scale]
        method = INDICES[self.pairs.index].method
        index = score_block(sums, fit, schedule=schedule, scale=1, method=method, limit=_LIMIT)
        if np.isnan(fit[-1]).any():
            index[np.isnan(index) & np.isfinite(sums)] = 0
        if self.pairs.continued:
            _continue_tail(index, sums, first_season, _sums_at_limit(fit), fit[-2])
        return index

    def over_driest(self, field: np.ndarray, order: np.ndarray) -> np.ndarray:
        """The mean of a (time, site) field over each share of the sites that come first."""
        return _means_over_first(field, order, self.weights, self.pairs.areas)


@dataclass(frozen=True)
class RunningTotals:
    """Running totals of (time, site), from which a window of any length is one subtraction.

    Adding a dry month changes no digit, so a window without rain is exactly zero.
    """

    running: np.ndarray
    gaps: np.ndarray

    @classmethod
    def of(cls, values: np.ndarray) -> "RunningTotals":
        return cls(_running_totals(values), np.r_[0, np.isnan(values[:, 0]).cumsum()])

    def over(self, scale: int) -> np.ndarray:
        """The sums of the windows that end in each month; missing where one holds a gap."""
        return _differences(self.running, self.gaps, scale)


def fit_scale(totals: RunningTotals, scale: int, index: str) -> np.ndarray:
    """The baseline at one scale, from a run that starts in January."""
    sums = totals.over(scale)
    schedule = SeasonTable.monthly(0, len(sums))
    return fit_block(sums, schedule=schedule, scale=1, method=INDICES[index].method)


def driest_first(index: np.ndarray) -> np.ndarray:
    """An argsort of each month, to 2e-5 in the index and for up to 4,096 sites.

    Each value carries its site in its last bits, since NumPy sorts integers many times faster
    than it finds an order.
    """
    keys = _keys(index)
    keys.sort(axis=1)
    keys &= 2**_SITE_BITS - 1
    return keys


def _end_to_end(parts: list[SeveritySeries]) -> SeveritySeries:
    fields = zip(*(vars(each).values() for each in parts), strict=True)
    return SeveritySeries(*map(np.concatenate, fields))


def _sums_at_limit(fit: np.ndarray) -> np.ndarray:
    """The quantile of the log-logistic distribution at which SPEI stops, over (month, site)."""
    (location, scale, shape), log_odds = fit[-3:], special.log_ndtr(-_LIMIT)
    return location + scale * log_odds * special.exprel(-shape * log_odds)


@kernel
def _continue_tail(
    index: np.ndarray, sums: np.ndarray, first_season: int, edge: np.ndarray, scale: np.ndarray
) -> None:
    """Below the limit the tail is exponential, as the logistic's is.

    A warmer climate can lie below the bound of the distribution that was fitted to a cooler one,
    and its droughts would then all have one severity.
    """
    for step in range(len(index)):
        season, row = (first_season + step) % 12, index[step]
        # This count vectorises, and in most months it is 0.
        count = np.int32(0)
        for site in range(len(row)):
            count += np.int32(row[site] <= np.float32(-_LIMIT))
        for site in range(len(row) if count else 0):
            if row[site] <= -_LIMIT:
                beyond = max(edge[season, site] - sums[step, site], 0.0) / scale[season, site]
                row[site] = max(-np.sqrt(_LIMIT**2 + 2 * beyond), _LOWEST)


@kernel
def _running_totals(values: np.ndarray) -> np.ndarray:
    running = np.zeros((len(values) + 1, values.shape[1]))
    for step in range(len(values)):
        row, before, after = values[step], running[step], running[step + 1]
        for site in range(len(row)):
            after[site] = before[site] + (row[site] if row[site] == row[site] else 0.0)
    return running


@kernel
def _differences(running: np.ndarray, gaps: np.ndarray, scale: int) -> np.ndarray:
    sums = np.empty((len(running) - 1, running.shape[1]), dtype=np.float32)
    for stop in range(1, len(running)):
        start = max(stop - scale, 0)
        row, before, after = sums[stop - 1], running[start], running[stop]
        missing = np.nan if stop < scale or gaps[stop] > gaps[start] else 0.0
        for site in range(len(row)):
            row[site] = after[site] - before[site] + missing
    return sums


@kernel
def _keys(index: np.ndarray) -> np.ndarray:
    keys = np.empty(index.shape, dtype=np.uint32)
    for step in range(len(index)):
        row, target = index[step], keys[step]
        for site in range(len(row)):
            height = row[site] - _LOWEST if row[site] == row[site] else 0.0
            target[site] = (np.int32(height * _STEPS_IN_A_UNIT) << _SITE_BITS) | site
    return keys


@kernel
def _means_over_first(
    field: np.ndarray, order: np.ndarray, weights: np.ndarray, shares: np.ndarray
) -> np.ndarray:
    """The site that straddles a share counts with the part of it that lies inside."""
    means = np.empty((len(field), len(shares)), dtype=np.float32)
    sites = len(weights)
    covered, total = np.zeros(sites + 1), np.zeros(sites + 1)
    guesses = np.minimum(shares * sites, sites - 1).astype(np.uint64)
    one, last = np.uint64(1), np.uint64(sites - 1)
    for step in range(len(field)):
        row, ranked = field[step], order[step]
        area = amount = 0.0
        for rank in range(sites):
            area += weights[ranked[rank]]
            amount += weights[ranked[rank]] * row[ranked[rank]]
            covered[rank + 1], total[rank + 1] = area, amount
        for column in range(len(shares)):
            edge, share = guesses[column], shares[column]
            while edge > 0 and covered[edge] > share:
                edge -= one
            while edge < last and covered[edge + one] < share:
                edge += one
            rest = (share - covered[edge]) * row[ranked[edge]]
            means[step, column] = (total[edge] + rest) / share
    return means
