"""How wrong the levels from a short record are, found by trying it in the synthetic run.

A trial takes a piece of the run for the record, and fits a generator and a baseline to it. The
rest of the run is then its future. What that future brings, less what the piece's generator
promised, is the trial's error. Added to the run's own levels, it gives one truth that could lie
behind the real record. The bands span those truths, and the curves pool them.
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
from xdrought.frequency.design.counting import (
    PERIODS,
    Ladder,
    Tally,
    quiet_months,
    severity_ladder,
)
from xdrought.frequency.design.severity import Readings, Yardstick
from xdrought.statistics.student import student_widening
from xdrought.synthesis.low_frequency import slow_component
from xdrought.synthesis.model import Model, Recipe, fit_model
from xdrought.synthesis.simulation import Simulation, start_simulation

WINDOWS_IN_A_RECORD = 5
# The curves use these whatever ``resamples`` is, so that asking for bands does not move them.
POOLED_TRIALS = 31
# A record errs over the whole region at once, so a few dozen sites show it.
_SITES = 32
# The residuals keep what further modes would.
_MOST_MODES = 3
# The errors of a longer record are those of this many years, scaled by the root of the length.
_LONGEST_PIECE = 40
_FEWEST_YEARS, _MOST_YEARS = 500, 5000
# Two runs of the same weather differ by little luck, so this many years are enough to compare them.
COMPARED_YEARS = 2000
_A_MONTH = 1 / (12 * _FEWEST_YEARS)


@dataclass(frozen=True)
class Errors:
    """What is added to the ``severity``, over (period, window, area), and to the logarithms of how
    often runs come and of their ``duration``, over (2, area)."""

    severity: np.ndarray
    duration: np.ndarray

    def __add__(self, other: "Errors") -> "Errors":
        return Errors(self.severity + other.severity, self.duration + other.duration)

    def __mul__(self, factor: float) -> "Errors":
        return Errors(factor * self.severity, factor * self.duration)

    @property
    def typical_severity(self) -> np.ndarray:
        """At 50 years, over (window, area)."""
        return Ladder(self.severity).at(np.array([50]))[0]

    def added_to(self, tally: Tally) -> Tally:
        return Tally(
            _moved(tally.severity, self.severity), _stretched(tally.duration, self.duration)
        )


@dataclass(frozen=True)
class Trials:
    """What every trial shares: the ``run`` at a few ``sites``, the ``values`` of its first years,
    and what its own baseline makes of those."""

    sites: np.ndarray
    run: Simulation
    values: np.ndarray
    readings: Readings
    ladder: Ladder
    yardstick: Yardstick
    recipe: Recipe
    record_years: float

    @classmethod
    def of(cls, run: Simulation, yardstick: Yardstick, model: Model, years: float) -> "Trials":
        """In a ``run`` that the ``model`` made of a record of so many ``years``."""
        sites, weights = thin(yardstick.weights, _SITES)
        run, yardstick = run.at(sites), yardstick.at(sites, weights)
        values = run.block(0, min(run.years, _MOST_YEARS))
        readings = yardstick.read_in_blocks(values)
        ladder = severity_ladder(readings, yardstick.measures)
        recipe = model.quick_recipe(min(len(sites), _MOST_MODES))
        return cls(sites, run, values, readings, ladder, yardstick, recipe, years)

    @property
    def piece_years(self) -> int:
        windows = WINDOWS_IN_A_RECORD * int(self.yardstick.measures.windows[-1]) // 12
        return min(round(self.record_years), max(_LONGEST_PIECE, windows))

    def tasks(self, seeds: list[np.random.SeedSequence]) -> list[Delayed]:
        """A task for each seed, which gives a trial's errors."""
        shared = dask.delayed(self, traverse=False)
        pieces = zip(_first_years(self.readings, self.piece_years, len(seeds)), seeds, strict=True)
        return [shared.errors(first_year, seed) for first_year, seed in pieces]

    def errors(self, first_year: int, seed: np.random.SeedSequence) -> Errors:
        random, measures = np.random.default_rng(seed), self.yardstick.measures
        years, weights = max(_FEWEST_YEARS, 10 * self.piece_years), self.yardstick.weights
        with silenced():
            piece = self.values[12 * first_year : 12 * (first_year + self.piece_years)]
            model = fit_model(piece, 0, weights, self.recipe)
        own_run = start_simulation(model, years, random, quick=True).block(0, years)
        yardstick = Yardstick.fitted(measures, weights, own_run)
        start = 12 * random.integers(len(self.values) // 12 - years + 1)
        future = slice(start, start + 12 * years)
        promised, seen = yardstick.read(own_run), yardstick.read(self.values[future])
        plain = self.readings.during(future)
        ladders = [severity_ladder(each, measures).levels for each in (promised, seen, plain)]
        runs = [
            _log_runs(each.extent, measures.areas)
            for each in (promised, seen, plain, self.readings)
        ]
        size = student_widening(self.record_years, 0.95)
        return Errors(
            _severity_error([*ladders, self.ladder.levels], measures.windows),
            runs[1] - runs[2] + runs[3] - runs[0],
        ) * (size * np.sqrt(self.piece_years / self.record_years))

    def effect(self, changed: np.ndarray, yardstick: Yardstick | None = None) -> Errors:
        """Of a change to the run's first years, or of the study's other ``yardstick``, or both."""
        own, measures = self.yardstick, self.yardstick.measures
        yardstick = own if yardstick is None else yardstick.at(self.sites, own.weights)
        both = yardstick.read(changed), self.readings.during(slice(len(changed)))
        after, before = (severity_ladder(each, measures).levels for each in both)
        longer = np.subtract(*(_log_runs(each.extent, measures.areas) for each in both))
        return Errors(_severity_error([before, after, before, before], measures.windows), longer)

    def low_frequency_effect(self, random: np.random.Generator) -> Errors:
        """The slow component is added and subtracted, so that the luck of its timing cancels."""
        years = min(self.run.years, COMPARED_YEARS)
        offsets = slow_component(years, self.record_years, random)
        wetter, drier = (self.run.offset_by(sign * offsets).block(0, years) for sign in (1, -1))
        return (self.effect(wetter) + self.effect(drier)) * 0.5


def pooled(truths: list[Tally]) -> Tally:
    """The levels that keep their promise on average, whichever of the truths holds."""
    used = truths[:POOLED_TRIALS]
    return Tally(
        Ladder.pooled([each.severity for each in used]),
        Ladder.pooled([each.duration for each in used]),
    )


def _first_years(readings: Readings, years: int, count: int) -> np.ndarray:
    """Pieces that range evenly from the wettest to the driest, so that a few stand for all."""
    dryness = np.nan_to_num(readings.severity[:, 0, -1]).reshape(-1, 12).mean(axis=1)
    order = np.argsort(np.convolve(dryness, np.ones(years), "valid"), kind="stable")
    places = qmc.Halton(1, scramble=False).random(count + 1)[1:, 0]
    return order[(places * len(order)).astype(int)]


def _severity_error(ladders: list[np.ndarray], windows: np.ndarray) -> np.ndarray:
    """What was seen less what was promised, over (period, window, area), cleared of luck.

    The plain ladder is of the same future as the seen one, by the run's own baseline. So their
    difference holds little luck, and is smoothed to a line. Of the promise against the whole run,
    only the mean difference is more than the luck of a few hundred years.
    """
    promised, seen, plain, whole = ladders
    # At periods under four windows nearly every peak counts, however mild.
    periods, shortest = PERIODS[:, None, None], 4 * (quiet_months(windows)[:, None] + 1) / 12
    used = (periods >= shortest) & (periods <= np.maximum(100, 3 * shortest))

    def mean(values: np.ndarray) -> np.ndarray:
        return (values * used).sum(axis=0) / used.sum(axis=0)

    across = np.log(np.maximum(periods, shortest)) - mean(np.log(periods))
    slope = mean(across * (seen - plain)) / mean(across**2)
    return mean(seen - plain + whole - promised) + slope * across


@kernel
def _log_runs(extent: np.ndarray, areas: np.ndarray) -> np.ndarray:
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


def _moved(ladder: Ladder, error: np.ndarray) -> Ladder:
    return Ladder(np.maximum.accumulate(ladder.levels + error, axis=0))


def _stretched(ladder: Ladder, error: np.ndarray) -> Ladder:
    """Runs that are commoner and longer by factors, so that no run stays no run."""
    steps = np.log(PERIODS)
    columns = zip(ladder.levels.T, *error, strict=True)
    levels = [np.interp(steps + rate, steps, each) * np.exp(size) for each, rate, size in columns]
    return Ladder(np.column_stack(levels))
