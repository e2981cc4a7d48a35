"""Design droughts: from a record, through a long synthetic run, to a study."""

import inspect
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from xdrought.conventions.record import is_index, months_of
from xdrought.core.messages import InputError, listing, note, require_band, require_whole, warn
from xdrought.core.provenance import provenance
from xdrought.frequency.design import checks
from xdrought.frequency.design.analysis import BASELINE_YEARS, Analysis
from xdrought.frequency.design.climate import checked_climate, climate_settings, warming_for
from xdrought.frequency.design.counting import DROUGHTS_ABOVE
from xdrought.frequency.design.curves import TITLE
from xdrought.frequency.design.records import Region, warn_of_lost_months
from xdrought.frequency.design.severity import Measures
from xdrought.frequency.design.study import Study
from xdrought.frequency.recurrence import require_periods
from xdrought.frequency.steadiness import warn_if_unsteady
from xdrought.synthesis.fitting import fit_generator
from xdrought.synthesis.generator import Generator
from xdrought.synthesis.global_temperature import Series

USUAL_AREAS = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0)
_USUAL_YEARS, _MOST_YEARS = 10_000, 20_000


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
    **generator_options: Any,
) -> Study:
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
        The bands come from repeating the study on so many synthetic records. 0 gives no bands.
    years, seed
        Of the synthetic run. By default 10,000 years, or 25 times the longest period up to 20,000.
    climate
        The year whose climate the curves are of; by default the record's last. "stationary" makes
        no adjustment for warming. A study of rain alone is always stationary.
    global_temperature
        The global mean in °C, by year or by month, as a table's path, a Series or a DataArray. The
        region's trend is a regression on it. By default GISTEMP v4.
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
    asked, shares = checks.checked_windows(windows), checks.checked_areas(areas)
    periods = require_periods(return_periods)
    require_band(confidence, resamples)
    years = _checked_years(years, periods)
    seeds = np.random.SeedSequence(require_whole("seed", seed, least=0))
    climate = checked_climate(climate)
    given = generator_for(data, generator_options)
    region = Region(given, *given._sites.thinned())
    observed, months = region.observed(), months_of(given.observed)
    record_years = np.isfinite(observed[:, 0]).sum() / 12
    supported = checks.supported_windows(asked, months, record_years)
    measures = Measures(supported, shares, region.index, continued=region.index == "spei")
    warming = warming_for(given, climate, global_temperature)
    region = replace(region, generator=given._in_climate(warming))
    analysis = Analysis(region, observed, measures, years, seeds, resamples, confidence)
    _tell_of_limits(analysis)
    curves, history = (
        analysis.stationary(periods)
        if warming is None
        else analysis.adjusted(periods, given._in_climate(None))
    )
    checks.warn_of_implausible(history)
    settings = provenance(
        title=TITLE,
        index=region.index,
        observed_period=str(months),
        observed_years=record_years,
        places=given._sites.count,
        area_km2=None if np.isnan(area := analysis.water.total_area) else area,
        years=years,
        recipe=given.recipe,
        seed=seed,
        resamples=resamples,
        confidence=confidence if resamples else None,
        **climate_settings(region.generator),
    )
    return Study(curves.assign_attrs(settings), region, history)


def _checked_years(years: int | None, periods: np.ndarray) -> int:
    if years is None:
        return int(np.clip(DROUGHTS_ABOVE * periods.max(), _USUAL_YEARS, _MOST_YEARS))
    if require_whole("years", years, least=BASELINE_YEARS) > _MOST_YEARS:
        raise InputError(f"years is {years}; the limit is {_MOST_YEARS:,}.")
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


def _tell_of_limits(analysis: Analysis) -> None:
    region, generator = analysis.region, analysis.region.generator
    if len(region.sites) < generator._sites.count:
        note(
            f"For the design droughts, {len(region.sites)} evenly spread cells stand for the "
            f"region's {generator._sites.count:,}."
        )
    if generator.recipe == "classic":
        warn("The classic recipe understates long and widespread droughts; do not plan with it.")
    if np.isnan(analysis.water.rain).all():
        warn("This generator did not keep the normal rain, so the shortfall is in mm and km³ only.")
    warn_of_lost_months(analysis.observed)
    name = generator.observed.attrs["long_name"]
    name += ", after the adjustment for warming," * (generator._warming is not None)
    series = analysis.moved @ region.weights
    warn_if_unsteady(series, months_of(generator.observed), name)
