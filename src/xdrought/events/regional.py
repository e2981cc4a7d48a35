"""Regional droughts in a labelled field."""

from dataclasses import replace
from typing import Any

import dask.array
import numpy as np
import pandas as pd
import xarray as xr

from xdrought.conventions.quantities.quantity import PRECIPITATION
from xdrought.conventions.record import Record, interpret, interpret_departures
from xdrought.conventions.space.alignment import match_places
from xdrought.conventions.space.sites import Sites
from xdrought.conventions.time.steps import ADVISED_YEARS, FEWEST_YEARS, Months, by_year
from xdrought.core.messages import InputError, warn
from xdrought.core.provenance import provenance
from xdrought.events.definition import Criterion, Definition
from xdrought.events.extent import ROUNDING, ArealExtent, events_of

_BLOCK_VALUES = 2**22
_SERIES = {
    "area": {"long_name": "share of the region in drought", "units": "1"},
    "deficit": {"long_name": "mean relative deficit of the places in drought", "units": "1"},
    "volume": {"long_name": "deficit volume", "units": "km3"},
}


def regional_events(
    data: xr.DataArray,
    *,
    reference: xr.DataArray | None = None,
    threshold: float | None = None,
    threshold_kind: str | None = None,
    scale: int = 1,
    index: str | None = None,
    min_area: float = 0.1,
    pooling: int = 0,
) -> pd.DataFrame:
    """Runs of months with at least ``min_area`` of the region strictly below its threshold τ.

    A row gives an event's ``start``, ``end``, ``duration`` in months, mean ``area`` and
    ``peak_area`` as shares, deficit ``volume`` in km³, and whether it is ``cut`` by a gap or an
    end. Its ``severity`` sums, over the months, the mean deficit of the places in drought:
    (τ − x)/τ for rain, τ − x for an index.

    Parameters
    ----------
    data
        Precipitation, or an index. A lazy field is read in blocks.
    reference
        The record that sets the thresholds, if not the data: the observed one, for a simulation.
    threshold, threshold_kind
        "monthly-percentile" (the default, 20), "annual-percentile" (20), "share-of-mean" of the
        calendar month (0.75), "amount" in mm, or "index" (−1).
    scale
        Months to average the rain over, or the scale of ``index``. A given index has its own.
    index
        "spi" to work on the SPI of the rain; "spei" for a generator's water balance.
    min_area
        The share of the region that must be in drought.
    pooling
        Events at most this many months apart become one, with the months between them.

    Examples
    --------
    >>> import xdrought as xd
    >>> rain = xd.open_variable(xd.sample_path("precipitation_grid"))
    >>> events = xd.regional_events(rain, scale=12, min_area=0.5)
    >>> print(len(events), events["duration"].max())
    25 11
    """
    definition = Definition.of(
        data,
        threshold=threshold,
        threshold_kind=threshold_kind,
        scale=scale,
        index=index,
        min_area=min_area,
        pooling=pooling,
    )
    record, series = _measure(data, reference, definition)
    warn_if_never_ending(series, definition)
    events, stamps = events_of(series, definition), record.data["time"].values
    events = events.assign(start=stamps[events["start"]], end=stamps[events["end"]])
    events.attrs = provenance(**definition.settings)
    return events


def drought_area(
    data: xr.DataArray,
    *,
    reference: xr.DataArray | None = None,
    threshold: float | None = None,
    threshold_kind: str | None = None,
    scale: int = 1,
    index: str | None = None,
) -> xr.Dataset:
    """Month by month, the ``area`` in drought, its mean ``deficit`` and its ``volume``.

    A month with under half the region observed is missing; otherwise the observed part stands for
    the whole.

    Parameters
    ----------
    data
        Rain, or an index.
    reference, threshold, threshold_kind, scale, index
        As in ``regional_events``.

    Examples
    --------
    >>> import xdrought as xd
    >>> rain = xd.open_variable(xd.sample_path("precipitation_grid"))
    >>> area = xd.drought_area(rain, scale=12)["area"]
    >>> print(area.sel(time="1956-09").values.round(2))
    [0.8]
    """
    definition = Definition.of(
        data, threshold=threshold, threshold_kind=threshold_kind, scale=scale, index=index
    )
    record, series = _measure(data, reference, definition)
    variables = {
        name: ("time", series[:, place], _SERIES[name]) for place, name in enumerate(_SERIES)
    }
    settings = {
        key: getattr(definition, key) for key in ("threshold", "threshold_kind", "scale", "index")
    }
    return xr.Dataset(variables, {"time": record.data["time"].variable}, provenance(**settings))


def meter_for(
    definition: Definition, values: np.ndarray, first_season: int, sites: Sites
) -> ArealExtent:
    """A meter whose thresholds come from (time, site) values."""
    criterion = Criterion.from_reference(definition, values, first_season)
    criterion.warn_of_dry_seasons()
    areas = sites.areas
    return ArealExtent(criterion, sites.weights, np.nan if areas is None else float(areas.sum()))


def require_years(values: np.ndarray, months: Months) -> np.ndarray:
    """The years that each site has of its scarcest calendar month, once some site has enough."""
    years = (~np.isnan(by_year(values, months.first % 12))).sum(axis=0).min(axis=0)
    if years.max() < FEWEST_YEARS:
        raise InputError(
            f"The record, {months}, is too short for regional frequencies; give at least "
            f"{FEWEST_YEARS} years of every calendar month ({ADVISED_YEARS} are advised)."
        )
    if years.max() < ADVISED_YEARS:
        warn(f"The record holds under {ADVISED_YEARS} years, so rare droughts are very uncertain.")
    return years


def warn_if_never_ending(series: np.ndarray, definition: Definition) -> None:
    """Somewhere in a large region it is always dry."""
    area = series[np.isfinite(series[:, 0]), 0]
    share = np.mean(area >= definition.min_area - ROUNDING) if len(area) else 0
    if share > 0.75:
        warn(
            f"At least {definition.min_area:.0%} of the region is in drought in {share:.0%} of the "
            "months, so separate droughts run together. Raise min_area (--min-area) to about "
            f"{np.quantile(area, 0.6):.2f}, or split the region."
        )


def require_matching_variable(definition: Definition, name: object) -> None:
    if (definition.index == "spei") != (name == "water_balance"):
        raise InputError(
            'index="spei" goes with a water balance, and nothing else does; give the temperature '
            "or PET together with it, or pass an index that is already computed."
        )


def read_field(data: xr.DataArray, definition: Definition) -> Record:
    if definition.computed:
        return interpret_departures(data)[0]
    require_matching_variable(definition, data.name)
    return interpret(data, None if definition.index == "spei" else PRECIPITATION)


def _measure(
    data: xr.DataArray, reference: xr.DataArray | None, definition: Definition
) -> tuple[Record, np.ndarray]:
    record = read_field(data, definition)
    base = record if reference is None else read_field(reference, definition)
    loaded = base.data.compute()
    if reference is None:
        record = replace(record, data=loaded)
    else:
        loaded = match_places(loaded, record.space, "The reference", record.label)
    sites = Sites.with_data(loaded, base.label)
    values = sites.flatten(loaded)
    if definition.threshold_kind != "amount" and not definition.computed:
        require_years(values, base.months)
    meter = meter_for(definition, values, base.months.first % 12, sites)
    return record, _in_blocks(record, meter, sites.mask.values.ravel())


def _in_blocks(record: Record, meter: ArealExtent, used: np.ndarray) -> np.ndarray:
    """Each block of time also gets the months before it that its windows reach back to."""
    field, lead = record.data.data, meter.criterion.definition.scale - 1
    options: dict[str, Any] = {"meter": meter, "used": used}
    if record.data.chunks is None:
        return _block(field, record.months.seasons, **options)
    length = max(_BLOCK_VALUES // used.size, 120, lead + 1)
    field = field.rechunk((length, *field.shape[1:])).reshape(len(field), -1)
    seasons = dask.array.from_array(record.months.seasons[:, None], (field.chunks[0], 1))
    overlap = {"depth": {0: (min(lead, len(field)), 0)}, "boundary": "none", "align_arrays": False}
    padded = dask.array.map_overlap(
        _block, field, seasons, **overlap, meta=np.empty((0, 0)), **options
    )
    return padded.compute()


def _block(
    values: np.ndarray, seasons: np.ndarray, *, meter: ArealExtent, used: np.ndarray
) -> np.ndarray:
    flat = np.compress(used, values.reshape(len(values), -1), axis=1)
    return meter.monthly(flat, int(seasons.flat[0]))


def mean_annual_total(field: xr.DataArray) -> xr.DataArray:
    """From the mean of each calendar month, so that an unfinished year does not count for less."""
    total = 12 * field.groupby("time.month").mean().mean("month")
    return total.assign_attrs(long_name="mean annual total", units=field.attrs.get("units", "1"))


def mean_departure(field: xr.DataArray, months: slice) -> xr.DataArray:
    """How far the ``months`` of a drought lay from the normals of their calendar months."""
    normals, units = field.groupby("time.month").mean(), field.attrs.get("units", "1")
    departure = (field[months].groupby("time.month") - normals).mean("time")
    departure.attrs = {"long_name": "mean monthly departure from normal", "units": units}
    return departure
