"""One return period for each drought, and its sampling error, from a long run of a few zones.

With fifty pairs of window and area to choose from, every drought is rare by one of them. So a
drought is ranked by its rarest pair, and its return period is how often the synthetic run has a
drought so rare by any pair.

A run of 10,000 years has only some 30 droughts above the level that a 100-year drought reaches at
its rarest pair. And a baseline of 1,000 years makes some seasons a little too dry. Both would make
a drought's return period depend on the seed. The means of a few dozen zones show a region's
droughts nearly as well as its cells, and allow a run and a baseline that are many times as long.
"""

from dataclasses import dataclass
from functools import partial

import dask
import numpy as np
from dask.delayed import Delayed
from scipy.cluster import hierarchy

from xdrought.conventions.time.steps import by_year
from xdrought.frequency.design.return_levels import ReturnLevels, peak_sizes
from xdrought.frequency.design.sequent_peak import (
    DroughtDates,
    at_peaks,
    deficit_of_run,
    deficit_weights,
)
from xdrought.frequency.design.severity import (
    RunningTotals,
    SeverityMeasure,
    WindowsAndAreas,
    fit_scale,
)
from xdrought.statistics.agreement import mean_of
from xdrought.statistics.significance import student_widening
from xdrought.synthesis.model import Model
from xdrought.synthesis.simulation import start_simulation

# Even a wet decade has a driest stretch. A window is dry only among the driest of all months.
_DRY_SHARE = 0.2
_LONGEST_COUNTED = 200
_ZONES = 32
_TIMES_AS_LONG = 5
_PART_YEARS = 2500
# In years. The rarer levels follow a tail that is fitted to many more droughts than lie above them.
_LONGEST_PAIR_PERIOD = 100
# The sampling error of a longer record is that of so many years, scaled by the root of the length.
_LONGEST_PIECE = 100
# Months that follow each other say nearly the same. Every fifth passes through all seasons.
_STRIDE = 5


@dataclass(frozen=True)
class Ranking:
    """What the long run has shown, by its own ``measure``. ``zones`` over (site, zone) turns the
    study's sites into the means of its zones.

    ``severity`` has the levels of each pair, and ``thresholds`` the least that is dry. ``rarest``
    has the logarithm of the rarest pair's period: among all pairs, and among the largest area's.
    The sampling ``variance`` of a level is a quadratic in the level, over (power, window, area).
    The ``weights`` are those of ``deficit_weights``, at the study's sites.
    """

    zones: np.ndarray
    measure: SeverityMeasure
    severity: ReturnLevels
    thresholds: np.ndarray
    rarest: ReturnLevels
    variance: np.ndarray
    weights: np.ndarray

    def return_periods(self, pair_periods: np.ndarray) -> np.ndarray:
        """Of (drought, window, area), as (2, drought): by any area, and by the largest alone."""
        return self.rarest.periods(_rarest(pair_periods)).T

    def standard_error(self, severity: np.ndarray) -> np.ndarray:
        constant, linear, square = self.variance
        return np.sqrt((constant + (linear + square * severity) * severity).clip(0))


def dry_thresholds(severity: np.ndarray, windows: np.ndarray) -> np.ndarray:
    """Every fifth month of a long run is enough to find them."""
    return np.quantile(severity[windows[-1] :: _STRIDE], 1 - _DRY_SHARE, axis=0).clip(0)


def tapered(periods: np.ndarray, severity: np.ndarray, thresholds: np.ndarray) -> np.ndarray:
    """Long windows have few peaks, so even a wet one would have a long period. Under the
    thresholds, the periods fall smoothly to one year."""
    return periods ** (severity / thresholds.clip(1e-6)).clip(0, 1)


def _rarest(pair_periods: np.ndarray) -> np.ndarray:
    """The sizes by which a ``Ranking`` counts, over (drought, 2)."""
    by_area = np.log(np.fmax.reduce(pair_periods, axis=1, initial=1))
    return np.column_stack([by_area.max(axis=1), by_area[:, -1]])


def drought_profiles(severity: np.ndarray, dates: DroughtDates, windows: np.ndarray) -> np.ndarray:
    """The highest severity of each drought of a run, over (drought, window, area)."""
    return at_peaks(severity, dates.peaks(severity, dates.last_months, windows))


def rarest_levels(
    profiles: np.ndarray, by_pair: ReturnLevels, thresholds: np.ndarray, years: float
) -> ReturnLevels:
    sizes = _rarest(tapered(by_pair.periods(profiles), profiles, thresholds))
    return ReturnLevels.counted([np.append(each, 0) for each in sizes.T], years, _LONGEST_COUNTED)


@dataclass(frozen=True)
class _RunPart:
    """The ``peaks`` of each pair, each drought's ``profiles``, and the mean and the standard
    deviation of the severity in pieces as long as the record, as (2, piece, window, area)."""

    peaks: list[np.ndarray]
    profiles: np.ndarray
    moments: np.ndarray
    thresholds: np.ndarray


def rank_in_long_run(
    model: Model,
    pairs: WindowsAndAreas,
    shares: np.ndarray,
    record: np.ndarray,
    years: int,
    seed: int,
) -> Ranking:
    """Beside a run of so many ``years``. The ``model`` is fitted to the (time, site) ``record``,
    whose sites have these ``shares`` of the region."""
    membership = _zones(record, model.first_season) * shares[:, None]
    few_shares = membership.sum(axis=0)
    zones = (membership / few_shares).astype(np.float32)
    means = record @ zones
    zoned = model.refitted(means, few_shares) if len(shares) > _ZONES else model
    seeds = np.random.SeedSequence([seed, 2]).spawn(-(-_TIMES_AS_LONG * years // _PART_YEARS))
    runs = [dask.delayed(partial(_run, zoned))(each) for each in seeds]
    baseline = _baseline(pairs, few_shares, runs)
    record_years = np.isfinite(record[:, 0]).sum() / 12
    piece = min(round(record_years), _LONGEST_PIECE)
    weights = deficit_weights(means, model.first_season, few_shares)
    count = dask.delayed(partial(_part, weights, piece))
    measure, *parts = dask.compute(baseline, *(count(baseline, each) for each in runs))
    variance = _variance(np.concatenate([each.moments for each in parts], axis=1))
    variance *= piece / record_years * student_widening(record_years, 0.95) ** 2
    weights = deficit_weights(record, model.first_season, shares)
    return Ranking(zones, measure, *_counted(parts), variance, weights)


def _zones(record: np.ndarray, first_season: int) -> np.ndarray:
    """Which site is in which zone, by Ward's clustering of the standardized anomalies."""
    if record.shape[1] <= _ZONES:
        return np.eye(record.shape[1])
    years = by_year(record, first_season)
    anomalies = np.nan_to_num(years - mean_of(years)).reshape(-1, record.shape[1])
    tree = hierarchy.ward((anomalies / anomalies.std(axis=0).clip(1e-3)).T)
    labels = hierarchy.fcluster(tree, _ZONES, "maxclust")
    return labels[:, None] == np.unique(labels)


def _run(model: Model, seed: np.random.SeedSequence) -> np.ndarray:
    random = np.random.default_rng(seed)
    return start_simulation(model, _PART_YEARS, random, quick=True).block(0, _PART_YEARS)


def _baseline(pairs: WindowsAndAreas, shares: np.ndarray, runs: list[Delayed]) -> Delayed:
    """The mean of the parts' fits. An error that all seasons share cancels in the ranking, and the
    seasons of a long window share most of theirs, so it needs fewer parts."""

    def fit(values: np.ndarray, scale: int) -> np.ndarray:
        return fit_scale(RunningTotals.of(values), scale, pairs.index)

    fits = {}
    for scale in pairs.scales:
        used = runs[: int(np.ceil(len(runs) * (6 / scale) ** 1.5))]
        fits[scale] = dask.delayed(np.mean)([dask.delayed(fit)(each, scale) for each in used], 0)
    return dask.delayed(partial(SeverityMeasure, pairs, shares))(fits)


def _part(
    weights: np.ndarray, piece: int, measure: SeverityMeasure, values: np.ndarray
) -> _RunPart:
    severities, windows = measure.read(values), measure.pairs.windows
    severity, dates = (
        severities.severity,
        DroughtDates.of(deficit_of_run(values @ weights), severities.mean),
    )
    count = (len(severity) - windows[-1]) // (12 * piece)
    pieces = severity[-12 * piece * count :].reshape(count, -1, *severity.shape[1:])[:, ::_STRIDE]
    return _RunPart(
        peak_sizes(severity, windows),
        drought_profiles(severity, dates, windows),
        np.array([pieces.mean(axis=1), pieces.std(axis=1)]),
        dry_thresholds(severity[: len(severity) // _STRIDE], windows),
    )


def _counted(parts: list[_RunPart]) -> tuple[ReturnLevels, np.ndarray, ReturnLevels]:
    years, thresholds = len(parts) * _PART_YEARS, np.mean([each.thresholds for each in parts], 0)
    peaks = [np.concatenate(pair) for pair in zip(*(each.peaks for each in parts), strict=True)]
    # The peaks of a normal process have a Rayleigh tail, so their squares have an exponential one.
    squares = ReturnLevels.counted(
        [each * np.abs(each) for each in peaks], years, _LONGEST_PAIR_PERIOD
    ).levels
    severity = ReturnLevels(
        (np.sign(squares) * np.sqrt(np.abs(squares))).reshape(-1, *thresholds.shape)
    )
    profiles = np.concatenate([each.profiles for each in parts])
    return severity, thresholds, rarest_levels(profiles, severity, thresholds, years)


def _variance(moments: np.ndarray) -> np.ndarray:
    """A return level is the mean plus a frequency factor times the standard deviation.
    Each piece errs in both, so its error is a line in the level."""
    mean, spread = moments.astype(float)
    slope = spread / spread.mean(axis=0).clip(1e-9)
    intercept = mean - slope * mean.mean(axis=0)
    slope, intercept = slope - slope.mean(axis=0), intercept - intercept.mean(axis=0)
    return np.array([intercept**2, 2 * intercept * slope, slope**2]).mean(axis=1)
