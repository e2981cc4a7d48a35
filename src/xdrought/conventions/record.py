"""The boundary: every public function reads its inputs through ``interpret``."""

import re
from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import xarray as xr

from xdrought.chunking.blocks import whole_in_time
from xdrought.conventions.quantities.conversion import (
    Quantity,
    check_magnitude,
    quantity_of,
    to_standard_units,
)
from xdrought.conventions.quantities.units import parse_unit
from xdrought.conventions.space.matching import match_places
from xdrought.conventions.space.projection import with_position
from xdrought.conventions.time.axis import find_time, gather_days, open_gaps, read_steps
from xdrought.conventions.time.bounds import stamps_of_array
from xdrought.conventions.time.months import Months
from xdrought.messages import InputError, listing, mid_sentence, note, warn

_LARGEST_INDEX = 40
_TIME_ATTRIBUTES = ("standard_name", "long_name", "axis")


@dataclass(frozen=True)
class Record:
    """Data with ``time`` first, one step for each month, in millimetres a month or °C."""

    data: xr.DataArray
    months: Months
    label: str
    time_name: str
    dimensions: tuple[Hashable, ...]

    @property
    def space(self) -> xr.DataArray:
        """One map of the data: its other dimensions, with their coordinates."""
        return self.data.isel(time=0, drop=True)

    def during(self, months: Months) -> "Record":
        data = self.data.isel(time=self.months.steps_of(months))
        return replace(self, data=data, months=replace(months, calendar=self.months.calendar))

    def restore(self, result: xr.DataArray) -> xr.DataArray:
        """Give a result the input's name for time and its order of dimensions."""
        result = result.transpose(..., *self.dimensions, missing_dims="ignore")
        if "grid_mapping" in self.data.attrs:
            result = result.assign_attrs(grid_mapping=self.data.attrs["grid_mapping"])
        return result if self.time_name == "time" else result.rename(time=self.time_name)


def interpret(
    data: xr.DataArray,
    quantity: Quantity | None = None,
    *,
    label: str | None = None,
    max_missing_days: int = 0,
) -> Record:
    """Settle an input's months and, if it is a known ``quantity``, its units."""
    label = label or (f"The {quantity.name}" if quantity else "The input")
    data, time_name = _with_time_axis(with_position(require_array(data, label)), label)
    dimensions = data.dims
    data = _merge_experiment_versions(data).transpose("time", ...)
    if data.dtype not in (np.float32, np.float64):
        data = data.astype(np.float64, keep_attrs=True)
    steps = read_steps(data["time"].values, label)
    if quantity is not None:
        data = to_standard_units(data, steps, quantity, label)
    if not steps.daily:
        data = open_gaps(data, steps, label)
    elif quantity is None:
        raise InputError(
            f"{label} is daily, and without units of rain or temperature it is unclear whether "
            "to sum or to average it; give units= when reading it (--units)."
        )
    else:
        total = quantity.unit == "mm"
        data = gather_days(data, steps, total=total, max_missing_days=max_missing_days, label=label)
    if quantity is not None and data.chunks is None:
        check_magnitude(data.values, quantity, label)
    return Record(data, steps.months, label, time_name, dimensions)


def interpret_any(data: xr.DataArray, label: str) -> Record:
    """Settle the months of any variable, and its units if they are of rain or temperature."""
    return interpret(data, quantity_of(require_array(data, label)), label=label)


def align(first: Record, second: Record) -> tuple[Record, Record]:
    """Cut two records to the months they share; the second takes the first's coordinates."""
    matched = match_places(second.data, first.space, second.label, first.label)
    shared = first.months.overlap(second.months)
    periods = f"{first.label} covers {first.months} and {mid_sentence(second.label)} "
    periods += str(second.months)
    if shared.size == 0:
        raise InputError(f"{periods}; give files that share a period.")
    if shared.size < max(first.months.size, second.months.size):
        warn(f"{periods}: only {shared} is used.")
    first, second = first.during(shared), replace(second, data=matched).during(shared)
    data = xr.DataArray(second.data.variable, first.data.coords, name=second.data.name)
    return first, replace(second, data=data)


def months_of(data: xr.DataArray) -> Months:
    """The months that an input spans, without reading its values."""
    dated, _ = _with_time_axis(require_array(data, "The input"), "The input")
    return read_steps(dated["time"].values, "The input").months


def is_index(data: object) -> bool:
    """Whether an input says that it is a standardized index, by its attributes or its name."""
    data = require_array(data, "The input")
    named = re.match(r"sp(e|t)?i(?![a-z])", str(data.name).lower()) and not quantity_of(data)
    return "index" in data.attrs or data.attrs.get("units") == "1" or bool(named)


def interpret_index(data: xr.DataArray) -> Record:
    """Settle the months of a standardized index, and refuse what is plainly something else."""
    record = interpret(data, label="The index")
    units = str(record.data.attrs.get("units", ""))
    if "flag_values" in record.data.attrs:
        raise _no_index("holds classes")
    if parse_unit(units):
        raise _no_index(f"is in {units}")
    if "index" in record.data.attrs:
        return record
    # Whole series, since a block of a few months may well be wet everywhere.
    checked = xr.apply_ufunc(
        _checked_index,
        whole_in_time(record.data),
        dask="parallelized",
        output_dtypes=[record.data.dtype],
        keep_attrs="override",
    )
    return replace(record, data=checked)


def _checked_index(values: np.ndarray) -> np.ndarray:
    """Other tools write an infinity outside a fit's support, which would swamp every sum."""
    values = np.nan_to_num(values, nan=np.nan, posinf=5, neginf=-5)
    if (wild := values[np.abs(values) > _LARGEST_INDEX]).size:
        raise _no_index(f"holds values such as {wild[0]:.4g}")
    if np.isfinite(values).sum() > 240 and np.nanmin(values) >= 0 < np.nanmax(values):
        raise _no_index("is never negative")
    return values


def _no_index(found: str) -> InputError:
    return InputError(
        f"The input {found}, so it is no standardized index; compute one first, as with spi."
    )


def require_free_names(record: Record, *names: str) -> None:
    """Refuse an input that already uses a name which the result needs."""
    if taken := [name for name in names if name in {*record.data.dims, *record.data.coords}]:
        raise InputError(
            f"{record.label} has a dimension or coordinate {listing(taken)}; rename it."
        )


def require_array(data: object, label: str) -> xr.DataArray:
    """A numeric DataArray with something in it. A pandas Series is taken as a time series."""
    if isinstance(data, pd.Series):
        stamps = data.index.tz_localize(None) if getattr(data.index, "tz", None) else data.index
        data = xr.DataArray(data.to_numpy(), {"time": stamps.to_numpy()}, name=data.name)
    if isinstance(data, xr.Dataset):
        raise InputError(f"{label} is a Dataset; pick one variable: {listing(data.data_vars)}.")
    if not isinstance(data, xr.DataArray):
        raise InputError(f"{label} is a {type(data).__name__}; give an xarray DataArray.")
    if data.dtype.kind not in "iuf":
        raise InputError(f"{label} holds {data.dtype} values; give numbers.")
    if data.size == 0:
        raise InputError(f"{label} is empty ({dict(data.sizes)}); check how it was selected.")
    return data


def _with_time_axis(data: xr.DataArray, label: str) -> tuple[xr.DataArray, str]:
    """Name the time dimension ``time``, and give it sorted dates."""
    name = find_time(data)
    if name is None:
        raise InputError(
            f"{label} has no time axis among its dimensions ({listing(data.dims) or 'none'}); "
            "give monthly or daily values with a coordinate of dates."
        )
    stamps, attributes = stamps_of_array(data, name), data[name].attrs
    if pd.isna(stamps).any():
        raise InputError(f"{label} has steps without a date; remove them.")
    dimension = data[name].dims[0]
    data = data.drop_vars({name, dimension, "time"}, errors="ignore")
    if dimension != "time":
        data = data.rename({dimension: "time"})
    kept = {key: attributes[key] for key in _TIME_ATTRIBUTES if key in attributes}
    data = data.assign_coords(time=("time", stamps, kept))
    return (data if (stamps[1:] >= stamps[:-1]).all() else data.sortby("time")), name


def _merge_experiment_versions(data: xr.DataArray) -> xr.DataArray:
    """ERA5 keeps its last, preliminary months in a second slice. The final ones go first."""
    if "expver" not in data.dims:
        return data.drop_vars("expver", errors="ignore")
    note("ERA5's final and preliminary months (expver) are merged.")
    ordered = data.sortby("expver") if "expver" in data.coords else data
    merged = ordered.isel(expver=0, drop=True)
    for position in range(1, data.sizes["expver"]):
        merged = merged.fillna(ordered.isel(expver=position, drop=True))
    return merged.assign_attrs(data.attrs)
