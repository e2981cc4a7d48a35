"""Bringing a quantity to its standard unit, and finding the values that it cannot have."""

from dataclasses import replace

import numpy as np
import xarray as xr

from xdrought.conventions.quantities.meaning import DERIVED_FROM, Meaning
from xdrought.conventions.quantities.missing import MOST_FILL_VALUES
from xdrought.conventions.quantities.quantity import (
    BALANCE,
    HEAD,
    PET,
    PRECIPITATION,
    RADIATION,
    SUNSHINE,
    Quantity,
)
from xdrought.conventions.quantities.units import OVERRIDE_UNITS, Unit, with_other_sign
from xdrought.conventions.time.axis import Spacing
from xdrought.conventions.time.steps import LONG_STEPS, Steps
from xdrought.core.chunking import value_by_value
from xdrought.core.kernels import as_rows, kernel
from xdrought.core.messages import InputError, warn, warn_count

_LEAST_PEAK = 0.05
_KEPT = ("long_name", "grid_mapping", "accumulation", "positive", DERIVED_FROM)
_DAILY_AMOUNTS = (RADIATION.unit, SUNSHINE.unit)


def to_standard_units(
    data: xr.DataArray, spacing: Spacing, meaning: Meaning | None, label: str
) -> xr.DataArray:
    """Floats in the quantity's unit, with impossible values removed. Lazy if the data are."""
    if data.dtype not in (np.float32, np.float64):
        data = data.astype(np.float64, keep_attrs=True)
    if meaning is None:
        return data
    quantity, spelling = meaning.quantity, meaning.spelling
    unit = replace(meaning.unit, factor=meaning.sign * meaning.unit.factor)
    factors = np.asarray(_factors(unit, quantity, spacing), data.dtype)
    if spacing.steps.step == "day":
        hourly = spacing.per_day if quantity.unit in _DAILY_AMOUNTS else 1
        quantity = replace(
            quantity, lowest=quantity.lowest * hourly, highest=quantity.highest_daily * hourly
        )
    if quantity.daily == "sum" and (months := LONG_STEPS.get(spacing.steps.step)):
        lowest = quantity.lowest * (1 if quantity is PRECIPITATION else months)
        quantity = replace(quantity, lowest=lowest, highest=quantity.highest * months)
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
    converted.attrs = kept | ({"units": unit.standard} if unit.standard else {})
    if meaning.quantity is HEAD and unit.factor < 0:
        converted.attrs[DERIVED_FROM] = "depth"
    return converted


def _factors(unit: Unit, quantity: Quantity, spacing: Spacing) -> np.ndarray | float:
    """Water is wanted as each step's amount, and all else as a mean, of a day's amounts."""
    if not quantity.unit:
        return unit.factor
    if unit.standard == "mm":
        return unit.factors(spacing.steps) / (1 if unit.period == "step" else spacing.per_day)
    if unit.standard not in _DAILY_AMOUNTS or unit.period == "day":
        return unit.factor
    return (
        unit.factor
        * spacing.per_day
        / (spacing.steps.month_lengths if unit.period == "month" else 1)
    )


def check_magnitude(sample: np.ndarray, steps: Steps, meaning: Meaning, label: str) -> None:
    """Refuse values that are each possible, but as a whole belong to another unit."""
    quantity, year = meaning.quantity, sample[: len(steps.year)]
    if quantity.unit != "mm" or len(year) < len(steps.year):
        return
    if quantity is PRECIPITATION and (year >= _LEAST_PEAK).any():
        return
    largest, smallest = np.fmax.reduce(sample, axis=None), np.fmin.reduce(sample, axis=None)
    if 0 < max(largest, -smallest if quantity is BALANCE else 0) < _LEAST_PEAK:
        raise InputError(
            f"{label} never exceeds {largest:.2g} mm a {steps.step}; {OVERRIDE_UNITS}."
        )
    if quantity is BALANCE and smallest >= 0:
        warn(f"{label} is never negative; make sure that PET has been taken off.")
    if quantity is PET and -smallest > largest:
        raise InputError(
            f"{label} is mostly negative, as ECMWF counts evaporation; multiply it by −1, or give "
            "units= (--units, or --pet-units) with that factor, as "
            f"'{with_other_sign(meaning.spelling)}'."
        )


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
    lowest, bound = np.array([quantity.lowest, quantity.highest], values.dtype)
    least = 0 * lowest if quantity.name == PRECIPITATION.name else np.nextafter(lowest, bound)
    if not values.size or _all_within(as_rows(values.reshape(len(values), -1)), least, bound):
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
    """The usual case, in one quick pass, at the values' own precision. Missing values pass."""
    outside = False
    for step in range(len(values)):
        row = np.ascontiguousarray(values[step])
        for cell in range(len(row)):
            outside |= (row[cell] < least) | (row[cell] >= bound)
    return not outside


def _report_impossible(
    found: np.ndarray, total: int, quantity: Quantity, source: tuple[str, str], partial: bool
) -> None:
    label, spelling = source
    kinds = np.unique(found)
    if len(kinds) > MOST_FILL_VALUES and len(found) > 0.01 * total:
        signed = quantity.name == PRECIPITATION.name and BALANCE.lowest < kinds[0] < 0
        raise InputError(
            f"{label} has values from {kinds[0]:.4g} to {kinds[-1]:.4g}, which {quantity.name} "
            f"in {spelling!r} cannot have; check the variable, or {OVERRIDE_UNITS}."
            + " Rain less PET is read with quantity='water balance' (spei --balance)." * int(signed)
            + " A level is read with quantity='groundwater level'." * (spelling in ("m", "metres"))
        )
    warn_count(
        f"{label}: {{count}} values cannot be {quantity.name} (fill values such as −999) and are "
        "treated as missing.",
        len(found),
        partial=partial,
    )
