"""Bringing a quantity to its standard unit, and finding the values that it cannot have."""

import re
from dataclasses import replace

import numpy as np
import xarray as xr

from xdrought.conventions.ecmwf import is_from_ecmwf, unit_of_metres
from xdrought.conventions.quantities.missing import MOST_FILL_VALUES
from xdrought.conventions.quantities.quantity import (
    BALANCE,
    PET,
    PRECIPITATION,
    RADIATION,
    SUNSHINE,
    Quantity,
)
from xdrought.conventions.quantities.units import STATE_UNITS, Unit, parse_unit, parse_weather_unit
from xdrought.conventions.time.axis import Spacing
from xdrought.conventions.time.steps import ADJECTIVES, Steps
from xdrought.core.chunking import value_by_value
from xdrought.core.kernels import as_rows, kernel
from xdrought.core.messages import InputError, note, warn, warn_count

_LEAST_PEAK = 0.05
_KEPT = ("long_name", "grid_mapping", "accumulation")
_DAILY_AMOUNTS = (RADIATION.unit, SUNSHINE.unit)
_OVERRIDE = "give the true units with units= when reading it (--units, --pet-units and so on)"


def _resolved_water_unit(
    data: xr.DataArray, unit: Unit, spelling: str, spacing: Spacing, label: str
) -> tuple[Unit, str]:
    """The unit and its spelling, once the source and ``cell_methods`` are taken into account."""
    step, (method, interval) = spacing.steps.step, _method_in_time(data)
    if data.attrs.get("accumulation") in ("stepwise", "running", "daily"):
        return unit, spelling
    if spacing.per_day > 1:
        _require_all_hours(unit, method, spacing.per_day, label)
        return unit, spelling
    if spelling.lower() in ("m", "m of water equivalent") and is_from_ecmwf(data):
        return unit_of_metres(data, unit, spelling, step, label)
    if unit.period == "step" and method == "mean" and interval in ("day", "hour"):
        per_day = 24 if interval == "hour" else 1
        return replace(unit, factor=per_day * unit.factor, period="day"), f"{spelling}/{interval}"
    if unit.period == "step" and method == "mean" and step != "day":
        warn(
            f"{label} is in {spelling!r}, but its cell_methods say it is a mean. It is read as "
            f"totals. If it is the mean of a day, {STATE_UNITS} as '{spelling}/day'; "
            f"'{spelling}' confirms totals."
        )
    if unit.period == "day" and method == "sum" and step != "day":
        warn(
            f"{label} is in {spelling!r}, but its cell_methods say it is a sum. It is read as a "
            f"rate. If days were summed, {STATE_UNITS} as 'mm' or the like, or it is many times "
            "too wet."
        )
    return unit, spelling


def _require_all_hours(unit: Unit, method: str | None, per_day: int, label: str) -> None:
    """Every third hour's rain looks just like totals of three hours."""
    hours = 24 // per_day
    if hours <= 1 or method == "sum" or (unit.period == "day" and method == "mean"):
        return
    if unit.period == "step":
        raise InputError(
            f"{label} has an amount every {hours} hours, which may be a sample of single hours. If "
            f"each is the total of {hours} hours, {STATE_UNITS} as 'mm/{hours}h' or the like."
        )
    warn(f"{label} has a rate every {hours} hours, which is taken to hold for all {hours}.")


def _method_in_time(data: xr.DataArray) -> tuple[str | None, str | None]:
    """The last method applied along time, and the interval of its data if that is one of a unit."""
    pattern = r"time:\s*(?:\w+:\s*)*(\w+)(?:\s*\(interval:\s*1(?:\.0*)?\s*(day|hour))?"
    found = re.findall(pattern, str(data.attrs.get("cell_methods", "")))
    return found[-1] if found else (None, None)


def to_standard_units(
    data: xr.DataArray, spacing: Spacing, quantity: Quantity | None, label: str
) -> xr.DataArray:
    """Floats in the quantity's unit, with impossible values removed. Lazy if the data are."""
    if data.dtype not in (np.float32, np.float64):
        data = data.astype(np.float64, keep_attrs=True)
    if quantity is None:
        return data
    unit, spelling = _unit_of(data, spacing, quantity, label)
    if quantity.name == "temperature" and _is_of_the_surface(data):
        warn(
            f"{data.name} is the temperature of the surface, not of the air. Over dry land it is "
            "higher and warms faster, and so PET is overstated; give tas or t2m if you can."
        )
    factors = np.asarray(_factors(unit, spacing), data.dtype)
    if spacing.steps.step == "day":
        hourly = spacing.per_day if unit.standard in _DAILY_AMOUNTS else 1
        quantity = replace(quantity, highest=quantity.highest_daily * hourly)
    if unit.offset and unit.factor != 1:  # −99.9 °F is a fill value, though Antarctica has had it.
        quantity = replace(quantity, lowest=-72.0)
    converted = value_by_value(
        _convert,
        data,
        factors[spacing.positions] if factors.ndim else factors,
        offset=unit.offset,
        quantity=quantity,
        source=(label, spelling),
        partial=data.chunks is not None,
    )
    kept = {key: data.attrs[key] for key in _KEPT if key in data.attrs}
    converted.attrs = kept | ({"units": units} if (units := quantity.unit or spelling) else {})
    return converted


def _is_of_the_surface(data: xr.DataArray) -> bool:
    named = str(data.name).lower() in ("ts", "skt", "tsk")
    return named or data.attrs.get("standard_name") == "surface_temperature"


def _factors(unit: Unit, spacing: Spacing) -> np.ndarray | float:
    """Water is wanted as each step's amount, and all else as a mean, of a day's amounts."""
    if unit.standard == "mm":
        return unit.factors(spacing.steps) / (1 if unit.period == "step" else spacing.per_day)
    if unit.standard not in _DAILY_AMOUNTS or unit.period == "day":
        return unit.factor
    return (
        unit.factor
        * spacing.per_day
        / (spacing.steps.month_lengths if unit.period == "month" else 1)
    )


def check_magnitude(sample: np.ndarray, steps: Steps, quantity: Quantity, label: str) -> None:
    """Refuse values that are each possible, but as a whole belong to another unit."""
    year = sample[: len(steps.year)]
    if quantity.unit != "mm" or len(year) < len(steps.year):
        return
    if quantity is PRECIPITATION and (year >= _LEAST_PEAK).any():
        return
    largest, smallest = np.fmax.reduce(sample, axis=None), np.fmin.reduce(sample, axis=None)
    if 0 < max(largest, -smallest if quantity is BALANCE else 0) < _LEAST_PEAK:
        raise InputError(f"{label} never exceeds {largest:.2g} mm a {steps.step}; {_OVERRIDE}.")
    if quantity is BALANCE and smallest >= 0:
        warn(f"{label} is never negative; make sure that PET has been taken off.")
    if quantity is PET and -smallest > largest:
        raise InputError(
            f"{label} is mostly negative, as ECMWF counts evaporation; multiply it by −1, or give "
            "units= (--pet-units) with that factor, as in '-1 m/day'."
        )


def _unit_of(
    data: xr.DataArray, spacing: Spacing, quantity: Quantity, label: str
) -> tuple[Unit, str]:
    spelling, step = str(data.attrs.get("units", "")).strip(), spacing.steps.step
    if not quantity.unit:
        return Unit("", 1.0), spelling
    if not spelling:
        warn(f"{label} has no units: {quantity.unit} assumed. If that is wrong, {_OVERRIDE}.")
        spelling = quantity.unit
    usual = quantity.unit in ("mm", "degC")
    unit = parse_unit(spelling) if usual else parse_weather_unit(spelling, quantity.unit)
    if unit is None or unit.standard != quantity.unit:
        raise InputError(
            f"{label} is in {spelling!r}, which is not a unit of {quantity.name}; choose another "
            f"file or variable, or {_OVERRIDE}."
        )
    if unit.period not in ("step", "day", "month", step):
        raise InputError(
            f"{label} is {ADJECTIVES[step]} but in {spelling!r}, as happens when steps are joined; "
            f"{_OVERRIDE}: mm if they were summed."
        )
    if quantity.unit == "mm":
        unit, spelling = _resolved_water_unit(data, unit, spelling, spacing, label)
    if unit.factor != 1 or unit.offset or (usual and unit.period not in ("step", step)):
        note(f"{label} is converted from {spelling} to {quantity.unit}.")
    return unit, spelling


def _convert(
    raw: np.ndarray,
    factors: np.ndarray,
    *,
    offset: float,
    quantity: Quantity,
    source: tuple[str, str],
    partial: bool,
) -> np.ndarray:
    with np.errstate(over="ignore"):
        values = raw if offset == 0 and (factors == 1).all() else raw * factors + offset
    least = 0.0 if quantity.name == PRECIPITATION.name else np.nextafter(quantity.lowest, 0)
    if not values.size or _all_within(
        as_rows(values.reshape(len(values), -1)), least, quantity.highest
    ):
        return values
    smallest, largest = np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)
    if smallest <= quantity.lowest or largest >= quantity.highest:
        impossible = (values <= quantity.lowest) | (values >= quantity.highest)
        _report_impossible(raw[impossible], np.isfinite(raw).sum(), quantity, source, partial)
        values = np.where(impossible, np.nan, values)
    if quantity.name == PRECIPITATION.name and smallest < 0:
        text = f"{source[0]}: {{count}} slightly negative values are set to zero."
        warn_count(text, np.count_nonzero(values < 0), partial=partial)
        values = np.maximum(values, 0)
    return values


@kernel
def _all_within(values: np.ndarray, least: float, bound: float) -> bool:
    """The usual case, in one quick pass. Missing values pass."""
    outside = 0
    for step in range(len(values)):
        row = np.ascontiguousarray(values[step])
        for cell in range(len(row)):
            outside += (row[cell] < least) | (row[cell] >= bound)
    return outside == 0


def _report_impossible(
    found: np.ndarray, total: int, quantity: Quantity, source: tuple[str, str], partial: bool
) -> None:
    label, spelling = source
    kinds = np.unique(found)
    if len(kinds) > MOST_FILL_VALUES and len(found) > 0.01 * total:
        signed = quantity.name == PRECIPITATION.name and BALANCE.lowest < kinds[0] < 0
        raise InputError(
            f"{label} has values from {kinds[0]:.4g} to {kinds[-1]:.4g}, which {quantity.name} "
            f"in {spelling!r} cannot have; check the variable, or {_OVERRIDE}."
            + " Rain less PET is read with quantity='water balance' (spei --balance)."
            * int(signed)
        )
    warn_count(
        f"{label}: {{count}} values cannot be {quantity.name} (fill values such as −999) and are "
        "treated as missing.",
        len(found),
        partial=partial,
    )
