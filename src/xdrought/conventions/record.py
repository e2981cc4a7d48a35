"""Every public function reads its inputs through ``interpret``, which gives a ``Record``."""

from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import xarray as xr

from xdrought.conventions import ecmwf
from xdrought.conventions.quantities.conversion import check_magnitude, to_standard_units
from xdrought.conventions.quantities.meaning import Meaning, meaning_of
from xdrought.conventions.quantities.missing import with_gaps_marked
from xdrought.conventions.quantities.quantity import ANY_AMOUNT, Quantity, quantity_of
from xdrought.conventions.quantities.scales import (
    STANDARD,
    IndexScale,
    claims_to_be_index,
    require_index_attributes,
    scale_of,
    with_checked_values,
)
from xdrought.conventions.space.alignment import match_places
from xdrought.conventions.space.coordinates import with_position
from xdrought.conventions.time.axis import Spacing, dated, require_time, spacing_for
from xdrought.conventions.time.resampling import require_finer, resampled
from xdrought.conventions.time.steps import (
    ADJECTIVES,
    LONG_STEPS,
    MONTHS_OR_LONGER,
    Months,
    Step,
    Steps,
)
from xdrought.core.messages import InputError, listing, mid_sentence, note, silenced, warn

_PACKING = {"dtype", "scale_factor", "add_offset", "_FillValue", "missing_value", "_Unsigned"}


@dataclass(frozen=True)
class Record:
    """Data with ``time`` first and no step left out, in millimetres a step or °C."""

    data: xr.DataArray
    steps: Steps
    label: str
    time_name: str
    dimensions: tuple[Hashable, ...]
    meaning: Meaning | None = None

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

    def finished(self) -> "Record":
        """Without a last season or year that is missing everywhere, as an unfinished one is."""
        if self.steps.step not in LONG_STEPS or self.steps.size < 2 or self.data[-1].count():
            return self
        return self.during(replace(self.steps, last=int(self.steps.dates[-2])))

    def restore(self, result: xr.DataArray) -> xr.DataArray:
        """Give a result the input's name for time and its order of dimensions."""
        result = result.transpose(..., *self.dimensions, missing_dims="ignore")
        if "grid_mapping" in self.data.attrs:
            result = result.assign_attrs(grid_mapping=self.data.attrs["grid_mapping"])
        return result if self.time_name == "time" else result.rename(time=self.time_name)


def interpret(
    data: xr.DataArray | None,
    quantity: Quantity | None = None,
    *,
    step: Step | str | None = "month",
    label: str | None = None,
    max_missing_days: int = 0,
    classes: bool = False,
    inferred: bool = False,
) -> Record:
    """Settle an input's places, its time and, if it is a known ``quantity``, its units.

    Finer values are summed or averaged to the ``step``. With None they keep their own. Codes of
    ``classes`` are refused unless the caller takes them. ``inferred`` marks a quantity that
    ``quantity_of`` gave.
    """
    label = label or (f"The {quantity.name}" if quantity else "The input")
    data = require_array(data, label, classes=classes)
    time_name = require_time(data, label)
    along = data.coords.variables[time_name].dims[0]
    dimensions = tuple("time" if each == along else each for each in data.dims)
    data = ecmwf.normalized(data, label)  # The source
    data = with_gaps_marked(data, label)  # Gaps
    data = with_position(data)  # Space
    data = dated(data, label).transpose("time", ...)  # Time
    spacing, steps = _own_and_wanted_steps(data, quantity, step, label)
    _require_reachable(data, spacing, steps.step, quantity, label)
    meaning = None if quantity is None else meaning_of(data, spacing, quantity, label, inferred)
    data = to_standard_units(data, spacing, meaning, label)  # Units
    data = resampled(data, spacing, steps, quantity, max_missing_days, label)  # The step
    if meaning is not None and data.chunks is None:
        check_magnitude(data.values, steps, meaning, label)
    return Record(_unpacked(data), steps, label, time_name, dimensions, meaning)


def _unpacked(data: xr.DataArray) -> xr.DataArray:
    """A file's packing would garble values in other units, if xarray wrote them with it."""
    if not _PACKING & data.encoding.keys():
        return data
    data = data.copy(deep=False)
    data.encoding = {key: each for key, each in data.encoding.items() if key not in _PACKING}
    return data


def _own_and_wanted_steps(
    data: xr.DataArray, quantity: Quantity | None, step: Step | str | None, label: str
) -> tuple[Spacing, Steps]:
    own = step is None or step == MONTHS_OR_LONGER
    asked = None if own else step if isinstance(step, Step) else Step(str(step))
    spacing = spacing_for(data, quantity, label, asked)
    if step == MONTHS_OR_LONGER and spacing.steps.step not in LONG_STEPS:
        asked = Step("month")
    steps = spacing.steps
    return spacing, steps if asked is None else steps.at(asked.name, asked.year_start)


def summed_to(record: Record, step: Step) -> Record:
    """A variable that was formed month by month, as seasons or years."""
    if record.steps.step == step.name:
        return record
    summed = interpret(record.data, ANY_AMOUNT, step=step, label=record.label, inferred=True)
    return replace(record, data=summed.data, steps=summed.steps)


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
    if (own != step or spacing.per_day > 1) and quantity is None:
        kind = ADJECTIVES[own] if spacing.per_day == 1 else "in steps shorter than a day"
        raise InputError(
            f"{label} is {kind}, and without units of rain or temperature it is unclear "
            f"whether to sum or to average it to {step}s; give units= when reading it (--units)."
        )


def interpret_any(data: xr.DataArray, label: str) -> Record:
    """Settle the months of any variable, and its units if they are of rain or temperature."""
    return interpret(data, quantity_of(require_array(data, label)), label=label, inferred=True)


def align(first: Record, second: Record) -> tuple[Record, Record]:
    """Cut two records to the steps they share; the second takes the first's coordinates."""
    if first.data.dims == second.data.dims and first.data.shape == second.data.shape:
        ours, theirs = first.data.coords.variables, second.data.coords.variables
        if ours.keys() == theirs.keys() and all(ours[key].identical(theirs[key]) for key in ours):
            return first, second
    second = replace(second, data=match_places(second.data, first.space, second.label, first.label))
    periods = f"{first.label} covers {first.steps} and {mid_sentence(second.label)} {second.steps}"
    shared = np.intersect1d(first.steps.dates, second.steps.dates, assume_unique=True)
    if first.steps.step != second.steps.step or (
        first.steps.step in LONG_STEPS and (first.steps.year.slots != second.steps.year.slots).any()
    ):
        raise InputError(
            f"{periods}, in steps that differ; give both the same step and year_start."
        )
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


def align_all(records: list[Record]) -> list[Record]:
    """The same for any number."""
    first = records[0]
    for other in records[1:]:
        first = align(first, other)[0]
    with silenced():
        return [first, *(align(first, other)[1] for other in records[1:])]


def with_dates(data: xr.DataArray, label: str) -> xr.DataArray:
    """The stages that settle an input's dates, and leave its values unread."""
    data = ecmwf.marked_if_raw(require_array(data, label, classes=True))
    return dated(ecmwf.with_accumulations_dated(data, label), label)


def spacing_of(data: xr.DataArray, label: str = "The input", asked: str | None = None) -> Spacing:
    """The steps that an input has, without reading its values."""
    return spacing_for(with_dates(data, label), None, label, Step(asked) if asked else None)


def months_of(data: xr.DataArray) -> Months:
    return spacing_of(data).steps.months


def is_index(data: object) -> bool:
    """Whether an input says that it is a standardized index, by its attributes or its name."""
    return claims_to_be_index(require_array(data, "The input", classes=True))


def interpret_index(data: xr.DataArray, step: Step | str | None = "month") -> Record:
    """Settle the steps of an index that reads like the SPI, and refuse anything else."""
    record, scale = interpret_departures(data, step)
    if scale != STANDARD:
        raise InputError(
            f"The input is {scale.title}, and this needs an index on the SPI's scale. Events, "
            "copulas, classes, maps and Markov chains take it."
        )
    return record


def interpret_departures(
    data: xr.DataArray, step: Step | str | None = "month"
) -> tuple[Record, IndexScale]:
    """Any index as its departures from normal, negative where dry; and the scale that it is on."""
    require_index_attributes(require_array(data, "The index"))
    record, scale = interpret(data, step=step, label="The index"), scale_of(data)
    checked = with_checked_values(record.data)
    if scale != STANDARD:
        side = "above" if scale.sign < 0 else "below"
        note(
            f"The input is {scale.title}: unless told, {side} {scale.value(scale.threshold):g} is "
            "drought."
        )
    return replace(record, data=checked.copy(deep=False, data=scale.departure(checked.data))), scale


def require_free_names(record: Record, *names: str) -> None:
    """Refuse an input that already uses a name which the result needs."""
    if taken := [name for name in names if name in {*record.data.dims, *record.data.coords}]:
        raise InputError(
            f"{record.label} has a dimension or coordinate {listing(taken)}; rename it."
        )


def require_array(data: object, label: str, *, classes: bool = False) -> xr.DataArray:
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
    if "flag_values" in data.attrs and not classes:
        raise InputError(
            f"{label} holds classes, whose codes are no measurements; give the index or the "
            "variable that they were made from."
        )
    if data.size == 0:
        raise InputError(f"{label} is empty ({dict(data.sizes)}); check how it was selected.")
    return data
