"""Confidence bands: the whole chain again, on resampled years.

A longer simulation does not shorten them. They measure how little a few decades say.
"""

from dataclasses import dataclass

import dask
import numpy as np
from scipy import special

from xdrought.conventions.months import by_year
from xdrought.events.definition import Criterion
from xdrought.events.extent import Meter
from xdrought.frequency.area_classes.sampling import MEASURES, Sampling
from xdrought.messages import silenced
from xdrought.synthesis.model import Recipe, fit_model
from xdrought.synthesis.simulation import start_simulation

# Years are drawn in runs, so that a long drought is mostly drawn whole.
_RUN_YEARS = 5
# Beyond this, the noise of the simulation is nothing beside that of the record.
_MOST_YEARS = 2000


@dataclass(frozen=True)
class Trial:
    """What every resample shares. ``recipe`` is None for curves of the record alone."""

    sampling: Sampling
    values: np.ndarray
    first_season: int
    weights: np.ndarray
    recipe: Recipe | None
    years: int
    families: dict[str, list[str | None]]

    def levels(self, seed: np.random.SeedSequence) -> np.ndarray:
        """(measure, return period, area) for one resample; 0 where droughts are too rare."""
        with silenced():
            samples, years = self.sampling.samples(self._measured(np.random.default_rng(seed)), 0)
        levels = np.zeros((len(MEASURES), len(self.sampling.return_periods), len(samples)))
        for row, measure in enumerate(MEASURES):
            for column, family in enumerate(self.families[measure]):
                if family is not None:
                    levels[row, :, column] = self._levels(samples[column], years, measure, family)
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
        meter = Meter(
            Criterion.from_reference(self.sampling.definition, values, 0), weights, np.nan
        )
        if self.recipe is None:
            return self.sampling.measure(meter, values, 0)
        model = fit_model(values, 0, weights, self.recipe)
        simulation = start_simulation(model, min(self.years, _MOST_YEARS), random)
        return self.sampling.measure_run(meter, simulation, parallel=False)

    def _levels(self, sample: np.ndarray, years: float, measure: str, family: str) -> np.ndarray:
        recurrence = self.sampling.recurrence(sample, years, measure, family)
        periods = self.sampling.return_periods
        if recurrence.fits or not len(sample):
            return np.nan_to_num(recurrence.levels(periods))
        ordered = np.sort(sample[:, MEASURES.index(measure)])[::-1]
        return np.interp(years / periods, np.arange(len(ordered)) + 1, ordered, right=0.0)


def spread_about_median(trial: Trial, resamples: int, confidence: float, seed: int) -> np.ndarray:
    """How far the band reaches below and above, as (2, measure, return period, area).

    It is taken about the resamples' own median, which broken runs of years pull a little low.
    """
    shared = dask.delayed(trial, traverse=False)
    seeds = np.random.SeedSequence(seed).spawn(resamples)
    levels = np.array(dask.compute(*(dask.delayed(Trial.levels)(shared, each) for each in seeds)))
    ends = [(1 - confidence) / 2, (1 + confidence) / 2]
    reach = np.quantile(levels, ends, axis=0, method="weibull") - np.median(levels, axis=0)
    return reach * _widening(np.isfinite(trial.values).any(axis=1).sum() / 12, ends[1])


def _widening(years: float, probability: float) -> float:
    """A record holds few runs, so resampling understates its spread, and knows it only roughly.

    This is Student's correction, with the degrees of freedom of overlapping runs.
    """
    runs = years / _RUN_YEARS
    student = special.stdtrit(1.5 * (runs - 1), probability) / special.ndtri(probability)
    return float(student * np.sqrt(runs / (runs - 1)))


def _resampled(values: np.ndarray, first_season: int, random: np.random.Generator) -> np.ndarray:
    """As many calendar years as the record has, drawn in runs that wrap around its end."""
    years = by_year(values, first_season)
    years = years[np.isfinite(years).any(axis=(1, 2))]
    starts = random.integers(len(years), size=-(-len(years) // _RUN_YEARS))
    drawn = (starts[:, None] + np.arange(_RUN_YEARS)).ravel()[: len(years)] % len(years)
    return years[drawn].reshape(-1, values.shape[1])
