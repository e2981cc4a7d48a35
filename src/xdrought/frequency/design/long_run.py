"""The long run of a few zones, in which observed droughts are ranked.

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

from xdrought.conventions.time.months import by_year
from xdrought.frequency.design.counting import Ladder, peak_sizes
from xdrought.frequency.design.dating import Dates, deficit_of_run, deficit_weights
from xdrought.frequency.design.ranking import (
    Ranking,
    drought_profiles,
    dry_thresholds,
    rarest_ladder,
)
from xdrought.frequency.design.severity import Measures, Totals, Yardstick, fit_scale
from xdrought.statistics.agreement import mean_of
from xdrought.statistics.student import student_widening
from xdrought.synthesis.model import Model
from xdrought.synthesis.simulation import start_simulation

_ZONES = 32
_TIMES_AS_LONG = 5
_PART_YEARS = 2500
# In years. The rarer levels follow a tail that is fitted to many more droughts than lie above them.
_LONGEST_COUNTED = 100
# The sampling error of a longer record is that of so many years, scaled by the root of the length.
_LONGEST_PIECE = 100
# Months that follow each other say nearly the same. Every fifth passes through all seasons.
_STRIDE = 5


@dataclass(frozen=True)
class _Part:
    """The ``peaks`` of each pair, each drought's ``profiles``, and the mean and the standard
    deviation of the severity in pieces as long as the record, as (2, piece, window, area)."""

    peaks: list[np.ndarray]
    profiles: np.ndarray
    moments: np.ndarray
    thresholds: np.ndarray


def rank_in_long_run(
    model: Model, measures: Measures, shares: np.ndarray, record: np.ndarray, years: int, seed: int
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
    baseline = _baseline(measures, few_shares, runs)
    record_years = np.isfinite(record[:, 0]).sum() / 12
    piece = min(round(record_years), _LONGEST_PIECE)
    weights = deficit_weights(means, model.first_season, few_shares)
    count = dask.delayed(partial(_part, weights, piece))
    yardstick, *parts = dask.compute(baseline, *(count(baseline, each) for each in runs))
    variance = _variance(np.concatenate([each.moments for each in parts], axis=1))
    variance *= piece / record_years * student_widening(record_years, 0.95) ** 2
    weights = deficit_weights(record, model.first_season, shares)
    return Ranking(zones, yardstick, *_counted(parts), variance, weights)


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


def _baseline(measures: Measures, shares: np.ndarray, runs: list[Delayed]) -> Delayed:
    """The mean of the parts' fits. An error that all seasons share cancels in the ranking, and the
    seasons of a long window share most of theirs, so it needs fewer parts."""

    def fit(values: np.ndarray, scale: int) -> np.ndarray:
        return fit_scale(Totals.of(values), scale, measures.index)

    fits = {}
    for scale in measures.scales:
        used = runs[: int(np.ceil(len(runs) * (6 / scale) ** 1.5))]
        fits[scale] = dask.delayed(np.mean)([dask.delayed(fit)(each, scale) for each in used], 0)
    return dask.delayed(partial(Yardstick, measures, shares))(fits)


def _part(weights: np.ndarray, piece: int, yardstick: Yardstick, values: np.ndarray) -> _Part:
    readings, windows = yardstick.read(values), yardstick.measures.windows
    severity, dates = readings.severity, Dates.of(deficit_of_run(values @ weights), readings.mean)
    count = (len(severity) - windows[-1]) // (12 * piece)
    pieces = severity[-12 * piece * count :].reshape(count, -1, *severity.shape[1:])[:, ::_STRIDE]
    return _Part(
        peak_sizes(severity, windows),
        drought_profiles(severity, dates, windows),
        np.array([pieces.mean(axis=1), pieces.std(axis=1)]),
        dry_thresholds(severity[: len(severity) // _STRIDE], windows),
    )


def _counted(parts: list[_Part]) -> tuple[Ladder, np.ndarray, Ladder]:
    years, thresholds = len(parts) * _PART_YEARS, np.mean([each.thresholds for each in parts], 0)
    peaks = [np.concatenate(pair) for pair in zip(*(each.peaks for each in parts), strict=True)]
    # The peaks of a normal process have a Rayleigh tail, so their squares have an exponential one.
    squares = Ladder.counted(
        [each * np.abs(each) for each in peaks], years, _LONGEST_COUNTED
    ).levels
    severity = Ladder((np.sign(squares) * np.sqrt(np.abs(squares))).reshape(-1, *thresholds.shape))
    profiles = np.concatenate([each.profiles for each in parts])
    return severity, thresholds, rarest_ladder(profiles, severity, thresholds, years)


def _variance(moments: np.ndarray) -> np.ndarray:
    """A return level is the mean plus a frequency factor times the standard deviation.
    Each piece errs in both, so its error is a line in the level."""
    mean, spread = moments.astype(float)
    slope = spread / spread.mean(axis=0).clip(1e-9)
    intercept = mean - slope * mean.mean(axis=0)
    slope, intercept = slope - slope.mean(axis=0), intercept - intercept.mean(axis=0)
    return np.array([intercept**2, 2 * intercept * slope, slope**2]).mean(axis=1)
