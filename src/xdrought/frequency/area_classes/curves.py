"""Severity-area-frequency and duration-area-frequency curves."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xdrought.conventions.record import Record, require_array
from xdrought.conventions.space.alignment import match_part
from xdrought.conventions.space.coordinates import find_position, is_grid
from xdrought.conventions.space.sites import Sites
from xdrought.conventions.time.steps import monthly_means
from xdrought.core.messages import InputError, require_band, require_seed, require_whole, warn
from xdrought.core.provenance import provenance
from xdrought.core.threads import single_threaded_blas
from xdrought.events.definition import Criterion, Definition
from xdrought.events.extent import events_of
from xdrought.events.regional import meter_for, read_field, require_years, warn_if_never_ending
from xdrought.frequency.area_classes.bootstrap import ClassBootstrap, band_reach
from xdrought.frequency.area_classes.dataset import curves_dataset, with_bands
from xdrought.frequency.area_classes.samples import MEASURES, AreaClassOptions
from xdrought.frequency.recurrence import FEWEST_EVENTS, Recurrence
from xdrought.frequency.stationarity import warn_if_nonstationary
from xdrought.statistics.agreement import mean_of
from xdrought.synthesis.fitting import fit_generator
from xdrought.synthesis.generator import MOST_YEARS, Generator, model_of
from xdrought.synthesis.validation import validation_table


@single_threaded_blas()
def area_frequency(
    data: xr.DataArray | Generator,
    *,
    reference: xr.DataArray | Generator | None = None,
    years: int = 1000,
    seed: int = 0,
    synthetic: bool = True,
    return_periods: Sequence[float] = (5, 10, 50, 100, 200),
    curve: str = "area-class",
    sample: str | None = None,
    area_classes: int = 10,
    distribution: str | None = None,
    confidence: float = 0.9,
    resamples: int = 59,
    validate: bool = True,
    threshold: float | None = None,
    threshold_kind: str | None = None,
    scale: int = 1,
    index: str | None = None,
    min_area: float = 0.1,
    pooling: int = 0,
    **generator_options: Any,
) -> xr.Dataset:
    """The ``severity`` and ``duration`` of regional droughts, over (return_period, area).

    With λ droughts a year in a class of area, the level for T years has F = 1 − 1/(λT). There is
    none where λT < 1 or the class has under ten droughts. The result also holds the intervals
    (``severity_lower`` and so on) and the table of fitted distributions.

    The return periods assume a stationary climate; a clear trend draws a warning.

    Parameters
    ----------
    data
        Precipitation on a grid or at gauges, or a generator.
    reference
        The record on the same places that sets the thresholds, such as today's for a future run.
        By default the data are judged against themselves, so a drier climate changes nothing.
    years, seed, synthetic
        The simulation. With ``synthetic=False`` there is none: the record alone is used, and may
        be an index that is already computed.
    return_periods
        In years.
    curve
        "area-class" sorts events into ``area_classes``. "worst-area" takes, for each
        calendar year, the mean severity and longest run over the worst share of the region.
    sample
        "all-events" (the default) or "annual-maxima".
    area_classes
        The number of equal classes of area.
    distribution
        A family to use in every class, in place of the one with the lowest AIC.
    confidence, resamples
        The confidence intervals come from a block bootstrap of the years. 0 resamples gives none.
    validate
        Whether to run ``validate_generator``, which warns where the model fails the record.
    threshold, threshold_kind, scale, index, min_area, pooling
        As in ``regional_events``.
    generator_options
        For ``fit_generator``.

    Examples
    --------
    >>> import xdrought as xd
    >>> rain = xd.open_variable(xd.sample_path("precipitation_grid"))
    >>> curves = xd.area_frequency(rain, synthetic=False, resamples=0, area_classes=3)
    >>> curves["severity"].dims
    ('return_period', 'area')
    """
    definition = Definition.of(
        None if isinstance(data, Generator) else data,
        threshold=threshold,
        threshold_kind=threshold_kind,
        scale=scale,
        index=index,
        min_area=min_area,
        pooling=pooling,
    )
    sampling = AreaClassOptions.of(
        definition, curve, sample, area_classes, return_periods, distribution
    )
    require_run_length(years)
    require_seed(seed)
    require_band(confidence, resamples)
    source = _source(data, definition, synthetic, generator_options)
    _warn_if_nonstationary(source, definition)
    if reference is not None:
        source = replace(source, reference=_reference(reference, source, definition))
    if source.generator is not None and validate:
        validation_table(source.generator, definition, seed)
    curves, fits = _estimate(source, sampling, years, seed)
    if not resamples:
        return curves
    levels = np.array([curves[measure].values for measure in MEASURES])
    reach = band_reach(
        _bootstrap_of(source, sampling, years, fits), levels, resamples, confidence, seed
    )
    return with_bands(curves, reach, sampling, confidence, resamples)


def require_run_length(years: object) -> None:
    require_whole("years", years, FEWEST_EVENTS, MOST_YEARS)


def synthetic_events(generator: Generator, curves: xr.Dataset) -> pd.DataFrame:
    """The events behind area-class ``curves`` that this generator has just given."""
    definition = Definition.recorded_in(curves.attrs)
    key = definition, curves.attrs["years"], curves.attrs["seed"]
    return events_of(model_of(generator).extent_of(key), definition)


@dataclass(frozen=True)
class _ObservedField:
    """The observed record as (time, site), and the generator if there is to be a simulation."""

    record: Record
    sites: Sites
    values: np.ndarray
    generator: Generator | None
    # The values that set the thresholds instead, and their first calendar month.
    reference: tuple[np.ndarray, int] | None = None

    @property
    def first_season(self) -> int:
        return self.record.months.first % 12


def _source(
    data: xr.DataArray | Generator, definition: Definition, synthetic: bool, options: dict[str, Any]
) -> _ObservedField:
    if (
        isinstance(data, Generator)
        and definition.threshold_kind == "index"
        and not definition.index
    ):
        raise InputError('A generator makes rain, not an index; give index="spi" (--index spi).')
    if isinstance(data, Generator) and options:
        raise InputError(f"The generator is already fitted; leave out {', '.join(options)}.")
    if synthetic and definition.computed:
        raise InputError(
            'An index cannot be simulated; give the rain with index="spi" (--index spi), or use '
            "the record alone with synthetic=False (--observed-only)."
        )
    if not isinstance(data, Generator) and (synthetic or options or _are_gauges(data, definition)):
        data = fit_generator(data, **options)
    generator = data if isinstance(data, Generator) else None
    record = read_field(data.observed if isinstance(data, Generator) else data, definition)
    loaded = record.data.compute()
    sites = Sites.with_data(loaded, record.label)
    values = sites.flatten(loaded)
    if definition.computed and generator is None:
        # Its always-dry months have no value, and yet are no gaps.
        first = record.months.first % 12
        seen = Criterion.from_reference(definition, values, first).variable(values, first)
        require_years(seen, record.months)
    elif generator is None:
        require_years(values, record.months)
    return _ObservedField(record, sites, values, generator if synthetic else None)


def _reference(
    data: xr.DataArray | Generator, source: _ObservedField, definition: Definition
) -> tuple[np.ndarray, int]:
    if (
        not isinstance(data, Generator)
        and _are_gauges(data, definition)
        and is_grid(source.sites.mask)
    ):
        data = fit_generator(data, onto=source.sites.mask)
    record = read_field(data.observed if isinstance(data, Generator) else data, definition)
    placed = match_part(record.data, source.sites.mask, "The reference", source.record.label)
    values = source.sites.flatten(placed)
    if np.isnan(values).all(axis=0).any():
        raise InputError(
            "The reference has no values at some of the places; cut both to one region."
        )
    require_years(values, record.months)
    return values, record.months.first % 12


def _warn_if_nonstationary(source: _ObservedField, definition: Definition) -> None:
    """At the places that design droughts use, so that both give one warning."""
    (kept, weights), months = source.sites.thinned(), source.record.months
    values = source.values[:, kept]
    if definition.computed:
        return warn_if_nonstationary(mean_of(values.T), months, "index", units="")
    normals = monthly_means(values, source.first_season)[months.seasons]
    filled = np.where(np.isnan(values) & np.isfinite(values).any(axis=1)[:, None], normals, values)
    name = "water balance" if definition.index == "spei" else "precipitation"
    scope = "The curves by class of area are not adjusted for warming. " * (name == "water balance")
    return warn_if_nonstationary(filled @ weights, months, name, scope=scope)


def _are_gauges(data: xr.DataArray, definition: Definition) -> bool:
    """Rain at gauges is kriged first, so that a cluster of them does not count as a large area."""
    placed = find_position(require_array(data, "The input")) is not None
    return placed and not is_grid(data) and not definition.computed


def _estimate(
    source: _ObservedField, sampling: AreaClassOptions, years: int, seed: int
) -> tuple[xr.Dataset, dict[str, list[Recurrence]]]:
    values, first_season = source.reference or (source.values, source.first_season)
    meter = meter_for(sampling.definition, values, first_season, source.sites)
    measured = sampling.measure(meter, source.values, source.first_season)
    if sampling.curve == "area-class":
        warn_if_never_ending(measured, sampling.definition)
    observed, observed_years = sampling.samples(measured, source.first_season)
    samples, length = observed, observed_years
    if source.generator is not None:
        run = sampling.measure_run(
            meter, model_of(source.generator).start(years, seed), parallel=True
        )
        samples, length = sampling.samples(run, 0)
        if sampling.curve == "area-class" and source.reference is None:
            model_of(source.generator).keep_extent((sampling.definition, length, seed), run)
    fits = {
        measure: [sampling.recurrence(each, length, measure) for each in samples]
        for measure in MEASURES
    }
    _warn_of_thin_evidence(fits["severity"], sampling, length)
    settings = _settings(source, sampling, seed) | {
        "years": length,
        "observed_years": observed_years,
    }
    return curves_dataset(sampling, fits, observed).assign_attrs(settings), fits


def _warn_of_thin_evidence(
    fits: list[Recurrence], sampling: AreaClassOptions, years: float
) -> None:
    if not any(each.fits for each in fits):
        warn(
            f"No class of area holds {FEWEST_EVENTS} droughts, so the curves are empty; use more "
            "years, fewer area_classes or a higher threshold."
        )
    elif sampling.return_periods.max() > 2 * years:
        warn(
            f"A return period of {sampling.return_periods.max():g} years from {years:.0f} years of "
            "droughts is a long extrapolation."
        )


def _settings(source: _ObservedField, sampling: AreaClassOptions, seed: int) -> dict[str, Any]:
    generator = source.generator
    return provenance(
        title="Severity-area-frequency and duration-area-frequency curves",
        source="observed" if generator is None else "synthetic",
        recipe=None if generator is None else generator.recipe,
        seed=seed,
        observed_period=str(source.record.months),
        reference=None if source.reference is None else "another record",
        curve=sampling.curve,
        sample=sampling.sample,
        area_classes=sampling.classes,
        **sampling.definition.settings,
    )


def _bootstrap_of(
    source: _ObservedField,
    sampling: AreaClassOptions,
    years: int,
    fits: dict[str, list[Recurrence]],
) -> ClassBootstrap:
    kept, weights = source.sites.thinned()
    recipe = (
        None
        if source.generator is None
        else model_of(source.generator).model.quick_recipe(len(kept))
    )
    families = {
        measure: [each.fits[0].name if each.fits else None for each in fits[measure]]
        for measure in MEASURES
    }
    values = source.values[:, kept]
    reference = source.reference and (source.reference[0][:, kept], source.reference[1])
    return ClassBootstrap(
        sampling, values, source.first_season, weights, recipe, years, families, reference
    )
