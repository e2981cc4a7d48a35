"""Precipitation, PET and temperature: their conversion, and the values they can have."""

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from xdrought.chunking.blocks import value_by_value
from xdrought.compiling import as_rows, kernel
from xdrought.conventions.quantities.amounts import as_meant
from xdrought.conventions.quantities.names import role_of
from xdrought.conventions.quantities.units import Unit, parse_unit
from xdrought.conventions.time.spacing import Spacing
from xdrought.conventions.time.steps import Steps
from xdrought.conventions.time.year import ADJECTIVES
from xdrought.messages import InputError, note, warn, warn_count

# Fill values come in a few kinds; wrong units put all sorts of values out of range.
MOST_FILL_VALUES = 5
_LEAST_PEAK = 0.05
_OVERRIDE = "give the true units with units= when reading it (--units and its kin at the shell)"


@dataclass(frozen=True)
class Quantity:
    """A variable's standard unit, and the open range of its possible values in a step.

    ``daily`` is how hours make a day. Days are then summed if hours are, and else averaged.
    """

    name: str
    unit: str
    lowest: float
    highest: float
    highest_daily: float
    daily: str = "sum"


# The records are 9,300 mm in a month and 1,825 mm in a day.
PRECIPITATION = Quantity("precipitation", "mm", -1.0, 9500.0, 1900.0)
PET = Quantity("PET", "mm", -90.0, 990.0, 90.0)
BALANCE = Quantity("water balance", "mm", -990.0, 9500.0, 1900.0)
TEMPERATURE = Quantity("temperature", "degC", -90.0, 60.0, 60.0, "mean")
MINIMUM_TEMPERATURE = replace(TEMPERATURE, daily="min")
MAXIMUM_TEMPERATURE = replace(TEMPERATURE, daily="max")


def quantity_of(data: xr.DataArray) -> Quantity | None:
    """What a variable is, going by its units and its names."""
    unit = parse_unit(str(data.attrs.get("units", "")))
    if unit is None:
        return None
    if unit.standard == TEMPERATURE.unit:
        return TEMPERATURE
    described = f"{data.attrs.get('long_name')} {data.attrs.get('standard_name')}".lower()
    role = role_of(str(data.name)) or role_of(str(data.attrs.get("long_name")))
    if role == BALANCE.name or BALANCE.name in described:
        return BALANCE
    return PET if role == "PET" or "evap" in described else PRECIPITATION


def to_standard_units(
    data: xr.DataArray, spacing: Spacing, quantity: Quantity, label: str
) -> xr.DataArray:
    """Millimetres a step or °C, with impossible values removed. Lazy if the data are."""
    unit, spelling = _unit_of(data, spacing, quantity, label)
    share = 1 if unit.period == "step" else 1 / spacing.per_day
    factors = np.asarray(unit.factors(spacing.steps) * share, data.dtype)
    if spacing.steps.step == "day":
        quantity = replace(quantity, highest=quantity.highest_daily)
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
    kept = {key: data.attrs[key] for key in ("long_name", "grid_mapping") if key in data.attrs}
    converted.attrs = kept | {"units": quantity.unit}
    return converted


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
    if quantity is PET and -smallest > largest:
        raise InputError(
            f"{label} is mostly negative, as ECMWF counts evaporation; multiply it by −1, or give "
            "units= (--pet-units) with that factor, as in '-1 m/day'."
        )


def _unit_of(
    data: xr.DataArray, spacing: Spacing, quantity: Quantity, label: str
) -> tuple[Unit, str]:
    spelling, step = str(data.attrs.get("units", "")).strip(), spacing.steps.step
    if not spelling:
        warn(f"{label} has no units: {quantity.unit} assumed. If that is wrong, {_OVERRIDE}.")
        spelling = quantity.unit
    unit = parse_unit(spelling)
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
        unit, spelling = as_meant(data, unit, spelling, spacing, label)
    if unit.factor != 1 or unit.offset or unit.period not in ("step", step):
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
