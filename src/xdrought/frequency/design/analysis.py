"""The frequency analysis of a study: simulate, count, bootstrap, and make the curves."""

from dataclasses import dataclass, replace
from functools import cache, cached_property, partial

import dask
import numpy as np
import xarray as xr
from dask.delayed import Delayed

from xdrought.conventions.record import months_of
from xdrought.conventions.time.months import monthly_means
from xdrought.events.extent import ROUNDING
from xdrought.frequency.design.adjustment import (
    Adjustment,
    rescaled,
    slope_deviates,
    trend_errors,
)
from xdrought.frequency.design.counting import Tally, severity_ladder
from xdrought.frequency.design.curves import compared_with_stationary, curves_dataset
from xdrought.frequency.design.evidence import Evidence
from xdrought.frequency.design.history import History
from xdrought.frequency.design.long_run import rank_in_long_run
from xdrought.frequency.design.ranking import Ranking, dry_thresholds
from xdrought.frequency.design.records import Region
from xdrought.frequency.design.severity import Measures, Readings, Yardstick
from xdrought.frequency.design.trials import COMPARED_YEARS, POOLED_TRIALS, Errors, Trials, pooled
from xdrought.frequency.design.water import Exchange, Water
from xdrought.synthesis.generator import Generator
from xdrought.synthesis.simulation import Simulation, start_simulations

BASELINE_YEARS = 1000


@dataclass(frozen=True)
class _Counts:
    """A run by its own baseline and by the published one, and the errors of its levels."""

    evidence: Evidence
    published: Tally
    dry_share: np.ndarray
    exchange: Exchange
    trials: Trials
    errors: list[Errors]


@dataclass(frozen=True)
class Analysis:
    """A region, its ``observed`` record as (time, site), and the user's choices."""

    region: Region
    observed: np.ndarray
    measures: Measures
    years: int
    seeds: np.random.SeedSequence
    resamples: int
    confidence: float

    @cached_property
    def water(self) -> Water:
        return self.region.water(self.observed)

    @cached_property
    def moved(self) -> np.ndarray:
        """The record in the study's climate."""
        generator = self.region.generator
        if generator._warming is None:
            return self.observed
        months = months_of(generator.observed).numbers
        return generator._warming.at(self.region.sites).moved(self.observed, months)

    def stationary(self, periods: np.ndarray) -> tuple[xr.Dataset, History]:
        (run,) = self._runs(self.region.generator)
        counts = self._count(run, None)
        design = self._with_errors(counts.evidence, counts.errors)
        return curves_dataset(design, design, counts.exchange, periods), self._history(counts)

    def adjusted(self, periods: np.ndarray, stationary: Generator) -> tuple[xr.Dataset, History]:
        """In the climate of the region's generator, on the baseline of the ``stationary`` one."""
        assert self.region.generator._warming is not None
        warming = self.region.generator._warming.at(self.region.sites)
        run, unadjusted = self._runs(self.region.generator, stationary)
        yardstick = self._yardstick(unadjusted.block(0, BASELINE_YEARS))
        counts = self._count(run, yardstick)
        trials, trend = counts.trials, trend_errors(counts.trials, warming, yardstick)
        deviates = zip(counts.errors, slope_deviates(len(counts.errors)), strict=True)
        errors = [each + trend * (deviate * warming.target) for each, deviate in deviates]
        design = self._with_errors(counts.evidence, errors)
        published = rescaled(design, yardstick, self.water, counts.published.severity)
        values = unadjusted.at(trials.sites).block(0, min(self.years, COMPARED_YEARS))
        before = trials.effect(values, yardstick).added_to(counts.evidence.future)
        curves = curves_dataset(published, design, counts.exchange, periods)
        curves = compared_with_stationary(
            curves, published.future.severity, before.severity, counts.dry_share
        )
        adjustment = Adjustment(warming, replace(published, truths=[]), trend.typical_severity)
        return curves, replace(self._history(counts), adjustment=adjustment)

    def _runs(self, *generators: Generator) -> list[Simulation]:
        models = [each._model.at(self.region.sites) for each in generators]
        return start_simulations(models, self.years, np.random.default_rng(self.seeds), quick=True)

    def _yardstick(self, first_years: np.ndarray) -> Yardstick:
        return Yardstick.fitted(self.measures, self.region.weights, first_years)

    def _count(self, run: Simulation, published: Yardstick | None) -> _Counts:
        record_years = np.isfinite(self.observed[:, 0]).sum() / 12
        ranking, first_years = self._ranking(), run.block(0, BASELINE_YEARS)
        yardstick = self._yardstick(first_years)
        trials = Trials.of(run, yardstick, self.region.generator._model, record_years)
        blocks = cache(dask.delayed(run, traverse=False).block)
        own = yardstick.read_later(blocks, self.years)
        other = own if published is None else published.read_later(blocks, self.years)
        counting = partial(self._counted, first_years, published or yardstick)
        # The trials hold the GIL much of the time, so the counting runs beside them.
        (tally, counted, thresholds, exchange, dry_share), slow, errors = dask.compute(
            dask.delayed(counting)(own, other), *self._bootstrap(trials)
        )
        truths = [each.added_to(tally) for each in errors[: self.resamples]]
        errors = [each + slow for each in errors]
        future = pooled([each.added_to(tally) for each in errors[:POOLED_TRIALS]])
        water = replace(self.water, variable=monthly_means(self.moved, self.region.first_season))
        ladders = tally, future, truths, thresholds, ranking
        evidence = Evidence(yardstick, water, *ladders, self.confidence, record_years)
        return _Counts(evidence, counted, dry_share, exchange, trials, errors)

    def _ranking(self) -> Ranking:
        region, seed = self.region, int(self.seeds.generate_state(1)[0])
        model = region.generator._model.at(region.sites)
        return rank_in_long_run(model, self.measures, region.weights, self.moved, self.years, seed)

    def _bootstrap(self, trials: Trials) -> tuple[Delayed, list[Delayed]]:
        random = np.random.default_rng([self.seeds.generate_state(1)[0], 1])
        slow = dask.delayed(trials, traverse=False).low_frequency_effect(random)
        return slow, trials.tasks(self.seeds.spawn(max(self.resamples, POOLED_TRIALS)))

    def _counted(
        self, first_years: np.ndarray, yardstick: Yardstick, own: Readings, published: Readings
    ) -> tuple[Tally, Tally, np.ndarray, Exchange, np.ndarray]:
        """Durations are only ever given on the published baseline, which is the ``yardstick``."""
        measures, tally = self.measures, Tally.of(published, self.measures)
        ladder = tally.severity if own is published else severity_ladder(own, measures)
        thresholds = dry_thresholds(own.severity, measures.windows)
        first = own.severity[: len(first_years)]
        exchange = Exchange.fitted(self.water, yardstick, first_years, first)
        dry_share = (published.extent[:, None] >= measures.areas - ROUNDING).mean(axis=0)
        return Tally(ladder, tally.duration), tally, thresholds, exchange, dry_share

    def _with_errors(self, evidence: Evidence, errors: list[Errors]) -> Evidence:
        truths = [each.added_to(evidence.fitted) for each in errors]
        return replace(evidence, future=pooled(truths), truths=truths[: self.resamples])

    def _history(self, counts: _Counts) -> History:
        stamps = self.region.generator.observed["time"].values
        return History(counts.evidence, self.observed, stamps, len(self.observed))
