"""Confidence intervals: the whole chain again, on resampled years.

A longer simulation does not shorten them. They measure how little a few decades say.
"""

from dataclasses import dataclass
from functools import partial

import dask
import numpy as np

from xdrought.conventions.time.steps import by_year
from xdrought.core.messages import silenced
from xdrought.events.definition import Criterion
from xdrought.events.extent import ArealExtent
from xdrought.frequency.area_classes.samples import MEASURES, AreaClassOptions, counts_months
from xdrought.frequency.recurrence import Recurrence
from xdrought.statistics.significance import RUN_YEARS, student_widening
from xdrought.synthesis.model import Recipe, fit_model
from xdrought.synthesis.simulation import start_simulation

# Beyond this, the noise of the simulation is nothing beside that of the record.
_MOST_YEARS = 2000
# A record that lacks long droughts gives both a low level and a narrow interval, so the true level
# lies above it far more often than below. Upwards the interval therefore takes its longer side, as
# a factor, and this much more.
_UPWARDS = 1.15
# The droughts of each area, and the years that they come from.
Resample = tuple[list[np.ndarray], float]


@dataclass(frozen=True)
class ClassBootstrap:
    """What every resample shares. ``recipe`` is None for curves of the record alone."""

    sampling: AreaClassOptions
    values: np.ndarray
    first_season: int
    weights: np.ndarray
    recipe: Recipe | None
    years: int
    families: dict[str, list[str | None]]
    reference: tuple[np.ndarray, int] | None = None

    def resample(self, seed: np.random.SeedSequence) -> Resample:
        with silenced():
            return self.sampling.samples(self._measured(np.random.default_rng(seed)), 0)

    def levels(self, resamples: list[Resample]) -> np.ndarray:
        """Over (resample, measure, return period, area); 0 where droughts are too rare."""
        periods, years = self.sampling.return_periods, [each for _, each in resamples]
        levels = np.zeros((len(resamples), len(MEASURES), len(periods), len(self.sampling.areas)))
        for row, measure in enumerate(MEASURES):
            whole = counts_months(self.sampling.curve, measure)
            for column, family in enumerate(self.families[measure]):
                if family is not None:
                    sizes = [samples[column][:, row] for samples, _ in resamples]
                    fits = Recurrence.fitted_together(sizes, years, whole, family)
                    levels[:, row, :, column] = list(map(partial(_levels, periods), fits, sizes))
        return levels

    def _measured(self, random: np.random.Generator) -> np.ndarray:
        values = _resampled(self.values, self.first_season, random)
        # A place with many gaps may have drawn no value at all for some calendar month.
        drawn, known = (
            np.isfinite(by_year(*each)).any(axis=0)
            for each in ((values, 0), (self.values, self.first_season))
        )
        used = (drawn == known).all(axis=0)
        values, weights = np.compress(used, values, 1), self.weights[used]
        weights = weights / weights.sum()
        base = (self.reference[0][:, used], self.reference[1]) if self.reference else (values, 0)
        meter = ArealExtent(
            Criterion.from_reference(self.sampling.definition, *base), weights, np.nan
        )
        if self.recipe is None:
            return self.sampling.measure(meter, values, 0)
        model = fit_model(values, 0, weights, self.recipe)
        simulation = start_simulation(model, min(self.years, _MOST_YEARS), random, quick=True)
        return self.sampling.measure_run(meter, simulation, parallel=False)


def _levels(periods: np.ndarray, recurrence: Recurrence, sizes: np.ndarray) -> np.ndarray:
    if recurrence.fits or not len(sizes):
        return np.nan_to_num(recurrence.levels(periods))
    ranks = np.arange(len(sizes)) + 1
    return np.interp(recurrence.years / periods, ranks, np.sort(sizes)[::-1], right=0.0)


def band_reach(
    bootstrap: ClassBootstrap, levels: np.ndarray, resamples: int, confidence: float, seed: int
) -> np.ndarray:
    """How far the interval reaches below and above, as (2, measure, return period, area).

    It is taken about the resamples' own median, which broken runs of years pull a little low.
    """
    shared = dask.delayed(bootstrap, traverse=False)
    seeds = np.random.SeedSequence(seed).spawn(resamples)
    again = bootstrap.levels(list(dask.compute(*(shared.resample(each) for each in seeds))))
    ends, middle = [(1 - confidence) / 2, (1 + confidence) / 2], np.median(again, axis=0)
    reach = np.quantile(again, ends, axis=0, method="weibull") - middle
    reach *= student_widening(np.isfinite(bootstrap.values).any(axis=1).sum() / 12, ends[1])
    relative = np.abs(reach).max(axis=0) / np.maximum(middle, levels).clip(1e-9)
    # Where most resamples have no drought at all, a factor says nothing; it stops at e.
    reach[1] = np.fmax(reach[1], levels * np.expm1((_UPWARDS * relative).clip(max=1)))
    return reach


def _resampled(values: np.ndarray, first_season: int, random: np.random.Generator) -> np.ndarray:
    """As many calendar years as the record has, drawn in runs that wrap around its end."""
    years = by_year(values, first_season)
    years = years[np.isfinite(years).any(axis=(1, 2))]
    starts = random.integers(len(years), size=-(-len(years) // RUN_YEARS))
    drawn = (starts[:, None] + np.arange(RUN_YEARS)).ravel()[: len(years)] % len(years)
    return years[drawn].reshape(-1, values.shape[1])
