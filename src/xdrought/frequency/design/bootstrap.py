"""The parametric bootstrap, which corrects the return levels for sampling error and gives their
confidence intervals.

A resample takes a piece of the synthetic run for the record, and fits a generator and a baseline to
it. The rest of the run is then its future. The return levels of that future, less those that the
piece's generator predicts, are the resample's error. Added to the run's own levels, it gives a
replicate: the levels of one climate that could have made the real record. The intervals span the
replicates, and the curves are their predictive mean.
"""

from dataclasses import dataclass

import dask
import numpy as np
from dask.delayed import Delayed
from scipy.stats import qmc

from xdrought.conventions.space.sites import thin
from xdrought.core.kernels import kernel
from xdrought.core.messages import silenced
from xdrought.events.extent import ROUNDING
from xdrought.frequency.design.return_levels import (
    PERIODS,
    FrequencyCurves,
    ReturnLevels,
    peak_separation,
    severity_levels,
)
from xdrought.frequency.design.severity import SeverityMeasure, SeveritySeries
from xdrought.statistics.significance import student_widening
from xdrought.synthesis.low_frequency import slow_component
from xdrought.synthesis.model import Model, Recipe, fit_model
from xdrought.synthesis.simulation import Simulation, start_simulation

WINDOWS_IN_A_RECORD = 5
# The curves use these whatever ``resamples`` is, so that asking for intervals does not move them.
POOLED_REPLICATES = 31
# A record errs over the whole region at once, so a few dozen sites show it.
_SITES = 32
# The residuals keep what further modes would.
_MOST_MODES = 3
# The errors of a longer record are those of this many years, scaled by the root of the length.
_LONGEST_PIECE = 40
_FEWEST_YEARS, _MOST_YEARS = 500, 5000
# Two runs of the same weather share their sampling error, so this many years compare them well.
COMPARED_YEARS = 2000
_A_MONTH = 1 / (12 * _FEWEST_YEARS)


@dataclass(frozen=True)
class LevelErrors:
    """What is added to the ``severity``, over (period, window, area), and to the logarithms of how
    often runs come and of their ``duration``, over (2, area)."""

    severity: np.ndarray
    duration: np.ndarray

    def __add__(self, other: "LevelErrors") -> "LevelErrors":
        return LevelErrors(self.severity + other.severity, self.duration + other.duration)

    def __mul__(self, factor: float) -> "LevelErrors":
        return LevelErrors(factor * self.severity, factor * self.duration)

    @property
    def typical_severity(self) -> np.ndarray:
        """At 50 years, over (window, area)."""
        return ReturnLevels(self.severity).at(np.array([50]))[0]

    def added_to(self, frequencies: FrequencyCurves) -> FrequencyCurves:
        return FrequencyCurves(
            _shifted_severity(frequencies.severity, self.severity),
            _scaled_duration(frequencies.duration, self.duration),
        )


@dataclass(frozen=True)
class Bootstrap:
    """What every resample shares: the ``run`` at a few ``sites``, the ``values`` of its first
    years, and what its own baseline makes of those."""

    sites: np.ndarray
    run: Simulation
    values: np.ndarray
    severities: SeveritySeries
    return_levels: ReturnLevels
    measure: SeverityMeasure
    recipe: Recipe
    record_years: float

    @classmethod
    def of(
        cls, run: Simulation, measure: SeverityMeasure, model: Model, years: float
    ) -> "Bootstrap":
        """In a ``run`` that the ``model`` made of a record of so many ``years``."""
        sites, weights = thin(measure.weights, _SITES)
        run, measure = run.at(sites), measure.at(sites, weights)
        values = run.block(0, min(run.years, _MOST_YEARS))
        severities = measure.read_in_blocks(values)
        return_levels = severity_levels(severities, measure.pairs)
        recipe = model.quick_recipe(min(len(sites), _MOST_MODES))
        return cls(sites, run, values, severities, return_levels, measure, recipe, years)

    @property
    def piece_years(self) -> int:
        windows = WINDOWS_IN_A_RECORD * int(self.measure.pairs.windows[-1]) // 12
        return min(round(self.record_years), max(_LONGEST_PIECE, windows))

    def tasks(self, seeds: list[np.random.SeedSequence]) -> list[Delayed]:
        """A task for each seed, which gives a resample's errors."""
        shared = dask.delayed(self, traverse=False)
        pieces = zip(
            _first_years(self.severities, self.piece_years, len(seeds)), seeds, strict=True
        )
        return [shared.errors(first_year, seed) for first_year, seed in pieces]

    def errors(self, first_year: int, seed: np.random.SeedSequence) -> LevelErrors:
        random, pairs = np.random.default_rng(seed), self.measure.pairs
        years, weights = max(_FEWEST_YEARS, 10 * self.piece_years), self.measure.weights
        with silenced():
            piece = self.values[12 * first_year : 12 * (first_year + self.piece_years)]
            model = fit_model(piece, 0, weights, self.recipe)
        own_run = start_simulation(model, years, random, quick=True).block(0, years)
        measure = SeverityMeasure.fitted(pairs, weights, own_run)
        start = 12 * random.integers(len(self.values) // 12 - years + 1)
        future = slice(start, start + 12 * years)
        predicted, realised = measure.read(own_run), measure.read(self.values[future])
        plain = self.severities.during(future)
        level_sets = [severity_levels(each, pairs).levels for each in (predicted, realised, plain)]
        runs = [
            _log_spell_statistics(each.extent, pairs.areas)
            for each in (predicted, realised, plain, self.severities)
        ]
        size = student_widening(self.record_years, 0.95)
        return LevelErrors(
            _severity_error([*level_sets, self.return_levels.levels], pairs.windows),
            runs[1] - runs[2] + runs[3] - runs[0],
        ) * (size * np.sqrt(self.piece_years / self.record_years))

    def effect(self, changed: np.ndarray, measure: SeverityMeasure | None = None) -> LevelErrors:
        """Of a change to the run's first years, or of the study's other ``measure``, or both."""
        own, pairs = self.measure, self.measure.pairs
        measure = own if measure is None else measure.at(self.sites, own.weights)
        both = measure.read(changed), self.severities.during(slice(len(changed)))
        after, before = (severity_levels(each, pairs).levels for each in both)
        longer = np.subtract(*(_log_spell_statistics(each.extent, pairs.areas) for each in both))
        return LevelErrors(_severity_error([before, after, before, before], pairs.windows), longer)

    def low_frequency_effect(self, random: np.random.Generator) -> LevelErrors:
        """The slow component is added and subtracted, so that the noise of its timing cancels."""
        years = min(self.run.years, COMPARED_YEARS)
        offsets = slow_component(years, self.record_years, random)
        wetter, drier = (self.run.offset_by(sign * offsets).block(0, years) for sign in (1, -1))
        return (self.effect(wetter) + self.effect(drier)) * 0.5


def corrected_levels(fitted: FrequencyCurves, errors: list[LevelErrors]) -> FrequencyCurves:
    """The return levels, such as the 50-year one, corrected for sampling error.

    Each error gives one climate that could lie behind the record. The corrected T-year level is
    the one that is reached once in T years, as a mean over those climates. The caller adds
    ``Bootstrap.low_frequency_effect``, the margin for wet and dry decades, to each error.
    """
    replicates = [each.added_to(fitted) for each in errors[:POOLED_REPLICATES]]
    return FrequencyCurves(
        ReturnLevels.pooled([each.severity for each in replicates]),
        ReturnLevels.pooled([each.duration for each in replicates]),
    )


def _first_years(severities: SeveritySeries, years: int, count: int) -> np.ndarray:
    """Pieces that range evenly from the wettest to the driest, so that a few stand for all."""
    dryness = np.nan_to_num(severities.severity[:, 0, -1]).reshape(-1, 12).mean(axis=1)
    order = np.argsort(np.convolve(dryness, np.ones(years), "valid"), kind="stable")
    places = qmc.Halton(1, scramble=False).random(count + 1)[1:, 0]
    return order[(places * len(order)).astype(int)]


def _severity_error(level_sets: list[np.ndarray], windows: np.ndarray) -> np.ndarray:
    """The realised levels less the predicted ones, over (period, window, area), without noise.

    The plain levels are of the same future as the realised ones, by the run's own baseline. So
    their difference has little noise, and is smoothed to a line. Of the prediction against the
    whole run, only the mean difference is more than the sampling error of 500 years.
    """
    predicted, realised, plain, whole = level_sets
    # At periods under four windows nearly every peak counts, however mild.
    periods, shortest = PERIODS[:, None, None], 4 * (peak_separation(windows)[:, None] + 1) / 12
    used = (periods >= shortest) & (periods <= np.maximum(100, 3 * shortest))

    def mean(values: np.ndarray) -> np.ndarray:
        return (values * used).sum(axis=0) / used.sum(axis=0)

    across = np.log(np.maximum(periods, shortest)) - mean(np.log(periods))
    slope = mean(across * (realised - plain)) / mean(across**2)
    return mean(realised - plain + whole - predicted) + slope * across


@kernel
def _log_spell_statistics(extent: np.ndarray, areas: np.ndarray) -> np.ndarray:
    """The logarithms of how often runs in drought come and how long they last, as (2, area).

    Each counts by its length, as the long ones matter. One more month keeps a rare area finite.
    """
    found = np.empty((2, len(areas)))
    for column, area in enumerate(areas):
        run = months = squares = 0
        for share in extent:
            run = run + 1 if share >= area - ROUNDING else 0
            months, squares = months + (run > 0), squares + max(2 * run - 1, 0)
        time, weighted = months / len(extent) + _A_MONTH, squares / len(extent) + _A_MONTH
        found[0, column], found[1, column] = time**2 / weighted, weighted / time
    return np.log(found)


def _shifted_severity(return_levels: ReturnLevels, error: np.ndarray) -> ReturnLevels:
    return ReturnLevels(np.maximum.accumulate(return_levels.levels + error, axis=0))


def _scaled_duration(return_levels: ReturnLevels, error: np.ndarray) -> ReturnLevels:
    """Runs that are commoner and longer by factors, so that no run stays no run."""
    steps = np.log(PERIODS)
    columns = zip(return_levels.levels.T, *error, strict=True)
    levels = [np.interp(steps + rate, steps, each) * np.exp(size) for each, rate, size in columns]
    return ReturnLevels(np.column_stack(levels))
