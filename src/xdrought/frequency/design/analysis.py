"""Design droughts: fit a generator, simulate, count, bootstrap, and report.

The modules of each step:

- A record, onto the study's cells: region, checks.
- The study's climate: climate chooses it, and adjustment puts its levels on the record's scale.
- Each month's severity, and the same in water: severity, shortfall.
- Return levels: return_levels counts them, and bootstrap corrects them and gives their intervals.
  The results are a frequency_model and its curves.
- The observed droughts: sequent_peak, ranking, history, table, attribution.
- Series, maps and districts: scenarios, local. Many regions: regions.
- New months: extension, stored_record.
- The result: study and its storage; summary, climate_summary and findings for its sentences.
"""

import inspect
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from typing import Any

import dask
import numpy as np
import xarray as xr
from dask.delayed import Delayed

from xdrought.conventions.record import is_index, months_of
from xdrought.conventions.time.steps import monthly_means
from xdrought.core.messages import (
    InputError,
    listing,
    note,
    require_band,
    require_seed,
    require_whole,
    warn,
)
from xdrought.core.provenance import provenance
from xdrought.core.threads import single_threaded_blas
from xdrought.events.extent import ROUNDING
from xdrought.frequency.design import checks
from xdrought.frequency.design.adjustment import Adjustment, rescaled, slope_deviates, trend_errors
from xdrought.frequency.design.bootstrap import (
    COMPARED_YEARS,
    POOLED_REPLICATES,
    Bootstrap,
    LevelErrors,
    corrected_levels,
)
from xdrought.frequency.design.climate import checked_climate, climate_settings, warming_for
from xdrought.frequency.design.curves import TITLE, compared_with_stationary, curves_dataset
from xdrought.frequency.design.frequency_model import FrequencyModel
from xdrought.frequency.design.history import History
from xdrought.frequency.design.ranking import Ranking, dry_thresholds, rank_in_long_run
from xdrought.frequency.design.region import Region, warn_of_lost_months
from xdrought.frequency.design.regions import study_each
from xdrought.frequency.design.return_levels import DROUGHTS_ABOVE, FrequencyCurves, severity_levels
from xdrought.frequency.design.severity import SeverityMeasure, SeveritySeries, WindowsAndAreas
from xdrought.frequency.design.shortfall import Normals, ShortfallRelation
from xdrought.frequency.design.study import Study
from xdrought.frequency.recurrence import require_periods
from xdrought.frequency.stationarity import warn_if_nonstationary
from xdrought.io.districts import read_districts
from xdrought.synthesis.fitting import fit_generator
from xdrought.synthesis.generator import Generator, StochasticModel, model_of
from xdrought.synthesis.global_temperature import Series
from xdrought.synthesis.simulation import Simulation, start_simulations

USUAL_AREAS = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0)
_USUAL_YEARS, _MOST_YEARS = 10_000, 20_000
BASELINE_YEARS = 1000


@single_threaded_blas()
def design_droughts(
    data: xr.DataArray | Generator,
    *,
    windows: Sequence[int] = (6, 12, 24, 36, 60),
    areas: Sequence[float] = USUAL_AREAS,
    return_periods: Sequence[float] = (5, 10, 20, 50, 100, 200),
    resamples: int = 59,
    confidence: float = 0.9,
    years: int | None = None,
    seed: int = 0,
    climate: int | str | None = None,
    global_temperature: Series | None = None,
    regions: Any = None,
    by: str | None = None,
    layer: str | None = None,
    **generator_options: Any,
) -> Any:
    """The droughts to plan for, and how rare each observed one was.

    For a window of D months and a share A of the region, a month's severity is minus the mean
    SPI-D over the driest share A (after Andreadis and others 2005). The T-year severity is reached
    by one drought in T years. It is counted in a long synthetic run, and raised by as much as a
    record of this length tends to understate it. With temperature or PET, the run is of the
    climate of one year.

    Parameters
    ----------
    data
        Precipitation on a grid or at gauges with their places, or a generator.
    windows
        In months. One that is longer than a fifth of the record is left out, with a warning.
    areas
        Shares of the region, above 0 and up to 1.
    return_periods
        In years.
    resamples, confidence
        The replicates of the parametric bootstrap behind the confidence intervals. 0 gives none.
    years, seed
        Of the synthetic run. By default 10,000 years, or 25 times the longest period up to 20,000.
    climate
        The year whose climate the curves are of; by default the record's last. "stationary" makes
        no adjustment for warming. A study of rain alone is always stationary.
    global_temperature
        The global mean in °C, by year or by month, as a table's path, a Series or a DataArray. The
        region's trend is a regression on it. By default GISTEMP v4.
    regions, by, layer
        As in ``zonal_means``, to study each of many regions side by side. The result is then a dict
        from each name to its ``Study``.
    generator_options
        For ``fit_generator``. With ``temperature`` or ``pet`` the index is SPEI.

    Examples
    --------
    >>> import xdrought as xd
    >>> rain = xd.open_variable(xd.sample_path("precipitation_grid"))[:, 10, 20]
    >>> study = xd.design_droughts(rain, windows=[24], years=1000, resamples=0)
    >>> study.curves["shortfall"].dims
    ('return_period', 'window', 'area')
    >>> study.droughts.columns[:3].tolist()
    ['start', 'end', 'window']
    """
    if regions is not None:
        options = {"windows": windows, "areas": areas, "return_periods": return_periods}
        others = {"resamples": resamples, "confidence": confidence, "years": years, "seed": seed}
        warmth = {"climate": climate, "global_temperature": global_temperature}
        districts = read_districts(regions, by, layer)
        return study_each(
            design_droughts, data, districts, options | others | warmth | generator_options
        )
    asked, shares = checks.checked_windows(windows), checks.checked_areas(areas)
    periods = require_periods(return_periods)
    require_band(confidence, resamples)
    years = _checked_years(years, periods)
    seeds = np.random.SeedSequence(require_seed(seed))
    climate = checked_climate(climate)
    given = model_of(generator_for(data, generator_options))
    region = Region(given, *given.sites.thinned())
    observed, months = region.observed(), months_of(given.observed)
    record_years = np.isfinite(observed[:, 0]).sum() / 12
    supported = checks.supported_windows(asked, months, record_years)
    pairs = WindowsAndAreas(supported, shares, region.index, continued=region.index == "spei")
    warming = warming_for(given, climate, global_temperature)
    region = replace(region, generator=given.in_climate(warming))
    analysis = FrequencyAnalysis(region, observed, pairs, years, seeds, resamples, confidence)
    _tell_of_limits(analysis)
    curves, history = (
        analysis.stationary(periods)
        if warming is None
        else analysis.adjusted(periods, given.in_climate(None))
    )
    checks.warn_of_implausible(history)
    settings = provenance(
        title=TITLE,
        index=region.index,
        observed_period=str(months),
        observed_years=record_years,
        places=given.sites.count,
        area_km2=None if np.isnan(area := analysis.normals.total_area) else area,
        years=years,
        recipe=given.model.recipe,
        seed=seed,
        resamples=resamples,
        confidence=confidence if resamples else None,
        **climate_settings(region.generator),
    )
    return Study(curves.assign_attrs(settings), region, history)


def _checked_years(years: int | None, periods: np.ndarray) -> int:
    if years is None:
        return int(np.clip(DROUGHTS_ABOVE * periods.max(), _USUAL_YEARS, _MOST_YEARS))
    require_whole("years", years, BASELINE_YEARS, _MOST_YEARS)
    return int(years)


def generator_for(data: xr.DataArray | Generator, options: dict[str, Any]) -> Generator:
    if isinstance(data, Generator):
        if options:
            raise InputError(f"The generator is already fitted; leave out {', '.join(options)}.")
        return data
    if unknown := options.keys() - inspect.signature(fit_generator).parameters.keys():
        raise TypeError(f"design_droughts has no option {listing(sorted(unknown))}.")
    if is_index(data):
        raise InputError("An index cannot be simulated; give the rain that it was made from.")
    months = months_of(data)
    checks.require_length(months, months.size / 12)
    return fit_generator(data, **options)


@dataclass(frozen=True)
class _CountedRun:
    """A run by its own baseline and by the published one, and the errors of its levels."""

    frequency_model: FrequencyModel
    published: FrequencyCurves
    dry_share: np.ndarray
    relation: ShortfallRelation
    bootstrap: Bootstrap
    errors: list[LevelErrors]


@dataclass(frozen=True)
class FrequencyAnalysis:
    """A region, its ``observed`` record as (time, site), and the user's choices."""

    region: Region
    observed: np.ndarray
    pairs: WindowsAndAreas
    years: int
    seeds: np.random.SeedSequence
    resamples: int
    confidence: float

    @property
    def record_years(self) -> float:
        return np.isfinite(self.observed[:, 0]).sum() / 12

    @cached_property
    def normals(self) -> Normals:
        return self.region.normals(self.observed)

    @cached_property
    def moved(self) -> np.ndarray:
        """The record in the study's climate."""
        generator = self.region.generator
        if generator.warming is None:
            return self.observed
        months = months_of(generator.observed).numbers
        return generator.warming.at(self.region.sites).moved(self.observed, months)

    def stationary(self, periods: np.ndarray) -> tuple[xr.Dataset, History]:
        (run,) = self._simulate(self.region.generator)
        counts = self._count_and_bootstrap(run, None)
        design = self._with_errors(counts.frequency_model, counts.errors)
        return curves_dataset(design, design, counts.relation, periods), self._history(counts)

    def adjusted(
        self, periods: np.ndarray, stationary: StochasticModel
    ) -> tuple[xr.Dataset, History]:
        """In the climate of the region's generator, on the baseline of the ``stationary`` one."""
        assert self.region.generator.warming is not None
        warming = self.region.generator.warming.at(self.region.sites)
        run, unadjusted = self._simulate(self.region.generator, stationary)
        measure = self._measure(unadjusted.block(0, BASELINE_YEARS))
        counts = self._count_and_bootstrap(run, measure)
        bootstrap, trend = counts.bootstrap, trend_errors(counts.bootstrap, warming, measure)
        deviates = zip(counts.errors, slope_deviates(len(counts.errors)), strict=True)
        errors = [each + trend * (deviate * warming.target) for each, deviate in deviates]
        design = self._with_errors(counts.frequency_model, errors)
        published = rescaled(design, measure, self.normals, counts.published.severity)
        values = unadjusted.at(bootstrap.sites).block(0, min(self.years, COMPARED_YEARS))
        before = bootstrap.effect(values, measure).added_to(counts.frequency_model.corrected)
        curves = curves_dataset(published, design, counts.relation, periods)
        curves = compared_with_stationary(
            curves, published.corrected.severity, before.severity, counts.dry_share
        )
        adjustment = Adjustment(warming, replace(published, replicates=[]), trend.typical_severity)
        return curves, replace(self._history(counts), adjustment=adjustment)

    def _simulate(self, *generators: StochasticModel) -> list[Simulation]:
        models = [each.model.at(self.region.sites) for each in generators]
        return start_simulations(models, self.years, np.random.default_rng(self.seeds), quick=True)

    def _measure(self, first_years: np.ndarray) -> SeverityMeasure:
        return SeverityMeasure.fitted(self.pairs, self.region.weights, first_years)

    def _count_and_bootstrap(
        self, run: Simulation, published: SeverityMeasure | None
    ) -> _CountedRun:
        first_years = run.block(0, BASELINE_YEARS)
        measure, ranking = self._measure(first_years), self._ranking()
        bootstrap = Bootstrap.of(run, measure, self.region.generator.model, self.record_years)
        # The resamples hold the GIL much of the time, so the counting runs beside them.
        counts, low_frequency, errors = dask.compute(
            self._count_later(run, first_years, measure, published), *self._replicates(bootstrap)
        )
        fitted, on_published, thresholds, relation, dry_share = counts
        replicates = [each.added_to(fitted) for each in errors[: self.resamples]]
        errors = [each + low_frequency for each in errors]
        corrected = corrected_levels(fitted, errors)
        normals = replace(
            self.normals, variable=monthly_means(self.moved, self.region.first_season)
        )
        frequency_model = FrequencyModel(
            measure,
            normals,
            fitted,
            corrected,
            replicates,
            thresholds,
            ranking,
            self.confidence,
            self.record_years,
        )
        return _CountedRun(frequency_model, on_published, dry_share, relation, bootstrap, errors)

    def _count_later(
        self,
        run: Simulation,
        first_years: np.ndarray,
        measure: SeverityMeasure,
        published: SeverityMeasure | None,
    ) -> Delayed:
        blocks = cache(dask.delayed(run, traverse=False).block)
        own = measure.read_later(blocks, self.years)
        other = own if published is None else published.read_later(blocks, self.years)
        return dask.delayed(partial(self._count, first_years, published or measure))(own, other)

    def _ranking(self) -> Ranking:
        region, seed = self.region, int(self.seeds.generate_state(1)[0])
        model = region.generator.model.at(region.sites)
        return rank_in_long_run(model, self.pairs, region.weights, self.moved, self.years, seed)

    def _replicates(self, bootstrap: Bootstrap) -> tuple[Delayed, list[Delayed]]:
        random = np.random.default_rng([self.seeds.generate_state(1)[0], 1])
        slow = dask.delayed(bootstrap, traverse=False).low_frequency_effect(random)
        return slow, bootstrap.tasks(self.seeds.spawn(max(self.resamples, POOLED_REPLICATES)))

    def _count(
        self,
        first_years: np.ndarray,
        measure: SeverityMeasure,
        own: SeveritySeries,
        published: SeveritySeries,
    ) -> tuple[FrequencyCurves, FrequencyCurves, np.ndarray, ShortfallRelation, np.ndarray]:
        """Durations are only ever given on the published baseline, which is the ``measure``."""
        pairs, frequencies = self.pairs, FrequencyCurves.of(published, self.pairs)
        return_levels = frequencies.severity if own is published else severity_levels(own, pairs)
        thresholds = dry_thresholds(own.severity, pairs.windows)
        first = own.severity[: len(first_years)]
        relation = ShortfallRelation.fitted(self.normals, measure, first_years, first)
        dry_share = (published.extent[:, None] >= pairs.areas - ROUNDING).mean(axis=0)
        return (
            FrequencyCurves(return_levels, frequencies.duration),
            frequencies,
            thresholds,
            relation,
            dry_share,
        )

    def _with_errors(
        self, frequency_model: FrequencyModel, errors: list[LevelErrors]
    ) -> FrequencyModel:
        fitted = frequency_model.fitted
        replicates = [each.added_to(fitted) for each in errors[: self.resamples]]
        return replace(
            frequency_model, corrected=corrected_levels(fitted, errors), replicates=replicates
        )

    def _history(self, counts: _CountedRun) -> History:
        stamps = self.region.generator.observed["time"].values
        return History(counts.frequency_model, self.observed, stamps, len(self.observed))


def _tell_of_limits(analysis: FrequencyAnalysis) -> None:
    region, generator = analysis.region, analysis.region.generator
    if len(region.sites) < generator.sites.count:
        note(
            f"For the design droughts, {len(region.sites)} evenly spread cells stand for the "
            f"region's {generator.sites.count:,}."
        )
    if generator.model.recipe == "classic":
        warn("The classic recipe misjudges long and widespread droughts; do not plan with it.")
    if np.isnan(analysis.normals.rain).all():
        warn("This generator did not keep the normal rain, so the deficit is in mm and km³ only.")
    warn_of_lost_months(analysis.observed)
    name = generator.observed.attrs["long_name"]
    name += ", after the adjustment for warming," * (generator.warming is not None)
    series = analysis.moved @ region.weights
    warn_if_nonstationary(series, months_of(generator.observed), name)
