"""The door: every public function reads its inputs through ``interpret``."""

from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import xarray as xr

from xdrought.conventions.quantities.conversion import (
    Quantity,
    check_magnitude,
    quantity_of,
    to_standard_units,
)
from xdrought.conventions.quantities.index import (
    claims_to_be_index,
    require_index_attributes,
    with_checked_values,
)
from xdrought.conventions.quantities.missing import with_gaps_marked
from xdrought.conventions.space.matching import match_places
from xdrought.conventions.space.projection import with_position
from xdrought.conventions.time.axis import with_time_axis
from xdrought.conventions.time.gathering import gather, open_gaps, require_finer
from xdrought.conventions.time.months import Months
from xdrought.conventions.time.spacing import Spacing, read_spacing
from xdrought.conventions.time.steps import Steps
from xdrought.conventions.time.year import ADJECTIVES
from xdrought.messages import InputError, listing, mid_sentence, note, warn


@dataclass(frozen=True)
class Record:
    """Data with ``time`` first and no step left out, in millimetres a step or °C."""

    data: xr.DataArray
    steps: Steps
    label: str
    time_name: str
    dimensions: tuple[Hashable, ...]

    @property
    def months(self) -> Months:
        return self.steps.months

    @property
    def space(self) -> xr.DataArray:
        """One map of the data: its other dimensions, with their coordinates."""
        return self.data.isel(time=0, drop=True)

    def during(self, part: Months | Steps) -> "Record":
        steps = self.steps.during(part) if isinstance(part, Months) else part
        if steps.size == self.steps.size:
            return self
        return replace(self, data=self.data.isel(time=self.steps.steps_of(steps)), steps=steps)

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
    step: str | None = "month",
    label: str | None = None,
    max_missing_days: int = 0,
) -> Record:
    """Settle an input's places, its time and, if it is a known ``quantity``, its units.

    Finer values are summed or averaged to the ``step``. With None they keep their own.
    """
    label = label or (f"The {quantity.name}" if quantity else "The input")
    data = with_gaps_marked(require_array(data, label), label)
    data, time_name = with_time_axis(with_position(data), label)
    spacing, dimensions = _spacing(data, label, step), data.dims
    steps = spacing.steps if step is None else spacing.steps.at(step)
    _require_reachable(data, spacing, steps.step, quantity, label)
    data = _merge_experiment_versions(data).transpose("time", ...)
    if data.dtype not in (np.float32, np.float64):
        data = data.astype(np.float64, keep_attrs=True)
    if quantity is not None:
        data = to_standard_units(data, spacing, quantity, label)
    if quantity is None or steps is spacing.steps:
        data = open_gaps(data, spacing, label)
    else:
        data = gather(data, spacing, steps, quantity.unit == "mm", max_missing_days, label)
    if quantity is not None and data.chunks is None:
        check_magnitude(data.values, steps, quantity, label)
    return Record(data, steps, label, time_name, dimensions)


def _spacing(dated: xr.DataArray, label: str, asked: str | None) -> Spacing:
    return read_spacing(dated["time"].values, label, dated.attrs.get("step"), asked)


def _require_reachable(
    data: xr.DataArray, spacing: Spacing, step: str, quantity: Quantity | None, label: str
) -> None:
    own = spacing.steps.step
    if own != step and quantity is None and is_index(data):
        raise InputError(
            f"{label} is {ADJECTIVES[own]}, and this needs {step}s. An index cannot be summed; "
            f'compute it again with step="{step}" (--step {step}).'
        )
    require_finer(spacing, step, label)
    if own != step and quantity is None:
        raise InputError(
            f"{label} is {ADJECTIVES[own]}, and without units of rain or temperature it is unclear "
            f"whether to sum or to average it to {step}s; give units= when reading it (--units)."
        )


def interpret_any(data: xr.DataArray, label: str) -> Record:
    """Settle the months of any variable, and its units if they are of rain or temperature."""
    return interpret(data, quantity_of(require_array(data, label)), label=label)


def align(first: Record, second: Record) -> tuple[Record, Record]:
    """Cut two records to the steps they share; the second takes the first's coordinates."""
    second = replace(second, data=match_places(second.data, first.space, second.label, first.label))
    periods = f"{first.label} covers {first.steps} and {mid_sentence(second.label)} {second.steps}"
    shared = np.intersect1d(first.steps.dates, second.steps.dates, assume_unique=True)
    if len(shared) == 0:
        raise InputError(f"{periods}; give files that share a period.")
    parts = [each.steps.between(shared[0], shared[-1]) for each in (first, second)]
    if any(each.size > len(shared) for each in parts):
        raise InputError(
            f"{periods}, in calendars whose {first.steps.step}s differ ({first.steps.calendar} and "
            f"{second.steps.calendar}); convert one, or work in dekads or months."
        )
    if len(shared) < max(first.steps.size, second.steps.size):
        warn(f"{periods}: only {parts[0]} is used.")
    first, second = first.during(parts[0]), second.during(parts[1])
    data = xr.DataArray(second.data.variable, first.data.coords, name=second.data.name)
    return first, replace(second, data=data)


def spacing_of(data: xr.DataArray, label: str = "The input", asked: str | None = None) -> Spacing:
    """The steps that an input has, without reading its values."""
    return _spacing(with_time_axis(require_array(data, label), label)[0], label, asked)


def months_of(data: xr.DataArray) -> Months:
    return spacing_of(data).steps.months


def is_index(data: object) -> bool:
    """Whether an input says that it is a standardized index, by its attributes or its name."""
    return claims_to_be_index(require_array(data, "The input"))


def interpret_index(data: xr.DataArray, step: str | None = "month") -> Record:
    """Settle the steps of a standardized index, and refuse what is plainly something else."""
    require_index_attributes(require_array(data, "The index"))
    record = interpret(data, step=step, label="The index")
    return replace(record, data=with_checked_values(record.data))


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
