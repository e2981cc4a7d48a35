"""The measure of a drought: minus the mean index over the driest share of the region."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import dask
import numpy as np
from dask.delayed import Delayed
from scipy import special

from xdrought.compiling import kernel
from xdrought.indices.standardizing.fitting import DEFAULT_METHODS
from xdrought.indices.standardizing.schedule import Schedule
from xdrought.indices.standardizing.tiles import fit_block, score_block

DURATION_SCALE = 12
DURATION_THRESHOLD = -1.0
_LIMIT = 5.0
_LOWEST = -10.0
_BLOCK_YEARS = 250
_SITE_BITS = 12
_STEPS_IN_A_UNIT = 2**16


@dataclass(frozen=True)
class Measures:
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
class Readings:
    """``severity`` over (time, window, area), and the share of the region in drought over time."""

    severity: np.ndarray
    extent: np.ndarray

    def during(self, steps: slice) -> "Readings":
        return Readings(self.severity[steps], self.extent[steps])


@dataclass(frozen=True)
class Yardstick:
    """The baseline of the index at each scale, and each site's share of the region.

    It takes (time, site) in which a month is present at every site or at none.
    """

    measures: Measures
    weights: np.ndarray
    fits: dict[int, np.ndarray]

    @classmethod
    def fitted(cls, measures: Measures, weights: np.ndarray, run: np.ndarray) -> "Yardstick":
        schedule, totals = Schedule.monthly(0, len(run)), Totals.of(run)
        method = DEFAULT_METHODS[measures.index]
        fit = partial(fit_block, schedule=schedule, scale=1, method=method)
        return cls(measures, weights, {each: fit(totals.over(each)) for each in measures.scales})

    def at(self, sites: np.ndarray, weights: np.ndarray) -> "Yardstick":
        fits = {scale: fit.take(sites, axis=2) for scale, fit in self.fits.items()}
        return Yardstick(self.measures, weights, fits)

    def read_in_blocks(self, values: np.ndarray, first_season: int = 0) -> Readings:
        """A long record."""

        def block(start: int, stop: int) -> Delayed:
            return dask.delayed(values[12 * start : 12 * stop])

        return self.read_later(block, -(-len(values) // 12), first_season).compute()

    def read_later(
        self, block: Callable[[int, int], Delayed], years: int, first_season: int = 0
    ) -> Delayed:
        """Tasks for dask, from a ``block`` of years each and those that its windows reach."""
        lead, tasks = -(-self.measures.scales[-1] // 12), []
        shared = dask.delayed(self, traverse=False)
        for start in range(0, years, _BLOCK_YEARS):
            values = block(max(start - lead, 0), min(start + _BLOCK_YEARS, years))
            own = slice(12 * min(lead, start), None)
            tasks.append(shared.read(values, first_season).during(own))
        return dask.delayed(_end_to_end)(tasks)

    def read(self, values: np.ndarray, first_season: int = 0) -> Readings:
        totals, columns = Totals.of(values), []
        for scale in self.measures.scales:
            index = self.index(totals.over(scale), scale, first_season)
            if scale in self.measures.windows:
                columns.append(-self.over_driest(index, driest_first(index)))
            if scale == DURATION_SCALE:
                share = (index < DURATION_THRESHOLD) @ self.weights
                extent = np.where(np.isnan(index[:, 0]), np.nan, share)
        return Readings(np.stack(columns, axis=1), extent)

    def index(self, sums: np.ndarray, scale: int, first_season: int) -> np.ndarray:
        """A site and month without a fit, such as one that is always dry, counts as normal."""
        schedule, fit = Schedule.monthly(first_season, len(sums)), self.fits[scale]
        method = DEFAULT_METHODS[self.measures.index]
        index = score_block(sums, fit, schedule=schedule, scale=1, method=method, limit=_LIMIT)
        if np.isnan(fit[-1]).any():
            index[np.isnan(index) & np.isfinite(sums)] = 0
        if self.measures.continued:
            _continue_tail(index, sums, first_season, _sums_at_limit(fit), fit[-2])
        return index

    def over_driest(self, field: np.ndarray, order: np.ndarray) -> np.ndarray:
        """The mean of a (time, site) field over each share of the sites that come first."""
        return _means_over_first(field, order, self.weights, self.measures.areas)


@dataclass(frozen=True)
class Totals:
    """Running totals of (time, site), from which a window of any length is one subtraction.

    Adding a dry month changes no digit, so a window without rain is exactly zero.
    """

    running: np.ndarray
    gaps: np.ndarray

    @classmethod
    def of(cls, values: np.ndarray) -> "Totals":
        return cls(_running_totals(values), np.r_[0, np.isnan(values[:, 0]).cumsum()])

    def over(self, scale: int) -> np.ndarray:
        """The sums of the windows that end in each month; missing where one holds a gap."""
        sums = np.full((len(self.gaps) - 1, self.running.shape[1]), np.nan, dtype=np.float32)
        np.subtract(self.running[scale:], self.running[:-scale], out=sums[scale - 1 :])
        sums[scale - 1 :][self.gaps[scale:] > self.gaps[:-scale]] = np.nan
        return sums


def driest_first(index: np.ndarray) -> np.ndarray:
    """An argsort of each month, to 2e-5 in the index and for up to 4,096 sites.

    Each value carries its site in its last bits, since NumPy sorts integers many times faster
    than it finds an order.
    """
    keys = _keys(index)
    keys.sort(axis=1)
    keys &= 2**_SITE_BITS - 1
    return keys


def _end_to_end(parts: list[Readings]) -> Readings:
    severity = np.concatenate([each.severity for each in parts])
    return Readings(severity, np.concatenate([each.extent for each in parts]))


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
        for site in range(len(row)):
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
    for step in range(len(field)):
        row, ranked = field[step], order[step]
        rank, covered, total = 0, 0.0, 0.0
        for column in range(len(shares)):
            while rank < len(ranked) - 1 and covered + weights[ranked[rank]] < shares[column]:
                covered += weights[ranked[rank]]
                total += weights[ranked[rank]] * row[ranked[rank]]
                rank += 1
            rest = (shares[column] - covered) * row[ranked[rank]]
            means[step, column] = (total + rest) / shares[column]
    return means
