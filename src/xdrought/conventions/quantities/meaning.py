"""The one place that decides what a variable's values mean, and records how it knows.

The user's word comes first, then the file's metadata or its layout, and last a guess from a name.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

import xarray as xr

from xdrought.conventions.ecmwf import is_from_ecmwf, require_no_rate_for_hours, unit_of_metres
from xdrought.conventions.quantities.quantity import (
    BY_ROLE,
    DAYLIGHT_RADIATION,
    DEW_POINT,
    HEAD,
    RADIATION,
    Quantity,
)
from xdrought.conventions.quantities.related import (
    is_depth,
    is_extreme_of_period,
    related_quantity,
    says,
)
from xdrought.conventions.quantities.units import (
    OVERRIDE_UNITS,
    STATE_UNITS,
    Unit,
    is_flow_unit,
    parse_unit,
    parse_weather_unit,
    split_factor,
)
from xdrought.conventions.time.axis import Spacing
from xdrought.conventions.time.steps import ADJECTIVES
from xdrought.core.messages import InputError, note, warn

# Their names are checked, but an index of another variable in their place may well be meant.
_ONLY_WARNED = ("mm", "degC")
# ERA5's, CMIP's, CRU's, NASA POWER's, KNMI's and GHCN's.
_AT_TEN_METRES = r"[uv]10|si10|[uv]as|sfcwind|wnd|fg|fh|awnd"
_HEIGHT_IN_A_NAME = r"(?<![\d.])(\d{1,3}) ?(?:m|metres?|meters?)(?![a-z/]| s\b)|^[uv](\d{1,3})\b"
DAYLIGHT_MEAN, DERIVED_FROM, UNIT_SOURCE = "mean over the daylight", "derived_from", "unit_source"
USER, ASSUMED = "units= (--units)", "assumed"


@dataclass(frozen=True)
class Meaning:
    """``sign`` is −1 for a depth that becomes a level. ``height`` is a wind's, in metres.

    ``sources`` says where each of the other fields came from.
    """

    quantity: Quantity
    unit: Unit
    spelling: str
    sign: float
    height: float | None
    statistic: str
    period: str
    sources: Mapping[str, str]


def meaning_of(
    data: xr.DataArray, spacing: Spacing, quantity: Quantity, label: str, inferred: bool = False
) -> Meaning:
    """A ``quantity`` that was ``inferred`` from the variable itself is not held against it."""
    sources = {
        "quantity": "its units and name" if inferred else "what it is used for",
        "unit": data.encoding.get(UNIT_SOURCE, "the attribute units")
        if data.attrs.get("units")
        else ASSUMED,
        "period": "the dates",
    }
    if not inferred:
        _check_role(data, spacing, quantity, label)
    statistic, sources["statistic"] = _statistic(data, quantity, label)
    quantity = DAYLIGHT_RADIATION if statistic == DAYLIGHT_MEAN else quantity
    unit, spelling = _unit_of(data, spacing, quantity, label)
    sign, sources["sign"] = _sign(data, unit, label) if quantity is HEAD else (1.0, "as given")
    height, sources["height"] = wind_height(data) if "wind" in quantity.name else (None, "")
    period = spacing.steps.step if spacing.per_day == 1 else f"{24 / spacing.per_day:g} h"
    return Meaning(quantity, unit, spelling, sign, height, statistic, period, sources)


def describe(meaning: Meaning | None) -> list[tuple[str, str]]:
    """Each decision with its source, under a heading."""
    if meaning is None:
        return [("Meaning", "No quantity is known, so the values are not converted")]
    decided = {
        "quantity": meaning.quantity.name,
        "unit": meaning.spelling or "none",
        "sign": "negated" if meaning.sign * meaning.unit.factor < 0 else "kept",
        "height": meaning.height and f"{meaning.height:g} m",
        "statistic": meaning.statistic,
        "period": meaning.period,
    }
    lines = (
        f"{name}: {value} ({meaning.sources[name]})" for name, value in decided.items() if value
    )
    return [("Meaning", line) for line in lines]


def with_stated_units(
    data: xr.DataArray, units: str, label: str, *, any_unit: bool
) -> xr.DataArray:
    """The user's ``units`` replace the file's, and what its ``cell_methods`` imply."""
    if not (any_unit or parse_unit(units) or parse_weather_unit(units) or is_flow_unit(units)):
        raise InputError(
            f"units is {units!r}; give one such as mm, mm/day, inches, degC, or 1 for an index."
        )
    own = data.attrs.get("units")
    if own and "layout" in data.encoding and parse_unit(own) != parse_unit(units):
        warn(
            f"{label} is read in {units!r}, as you asked, but {data.encoding['layout']} gives it "
            f"in {own!r}. Unless you have converted it, leave units= (--units) out."
        )
    require_no_rate_for_hours(data, units, label)
    # Units that the user states are meant literally, also where ECMWF's 'm' would not be.
    stated = data.assign_attrs(units="metres" if units.strip() == "m" else units)
    stated.attrs.pop("cell_methods", None)
    stated.encoding[UNIT_SOURCE] = USER
    return stated


def _check_role(data: xr.DataArray, spacing: Spacing, quantity: Quantity, label: str) -> None:
    other, step = related_quantity(data, quantity), spacing.steps.step
    extreme = is_extreme_of_period(data, quantity, _method_in_time(data)[0])
    if other is None and extreme and step != "day" and quantity.unit:
        wanted = "total" if quantity.daily == "sum" else "mean of the daily values"
        other = f"each {step}'s extreme, where its {wanted} is needed"
    if other is None:
        return
    role = next((name for name, each in BY_ROLE.items() if each == quantity), quantity.name)
    text = f"{label}: the {role} is needed, but by its name {data.name or 'it'} is {other}"
    if quantity.unit in _ONLY_WARNED and quantity is not DEW_POINT:
        warn(f"{text}. Unless you mean that, choose another with variable= (--variable).")
    else:
        raise InputError(
            f"{text}; choose another with variable= (--variable and its kin). If it is the "
            f"{quantity.name} after all, rename it and remove its long_name and standard_name."
        )


def _statistic(data: xr.DataArray, quantity: Quantity, label: str) -> tuple[str, str]:
    if quantity is RADIATION and says(data, r"daylight|daytime|photoperiod"):
        unit = parse_weather_unit(str(data.attrs.get("units")), RADIATION.unit)
        if unit == parse_weather_unit("W m-2"):
            note(
                f"{label} is a mean over the daylight hours, which PET takes for only those hours."
            )
            return DAYLIGHT_MEAN, "its long name"
    if method := _method_in_time(data)[0]:
        return method, "cell_methods"
    return "sum" if quantity.daily == "sum" else "mean", f"as is usual for {quantity.name}"


def _sign(data: xr.DataArray, unit: Unit, label: str) -> tuple[float, str]:
    """A depth to water grows in a drought, so the level is its negative."""
    if unit.factor < 0:
        return 1.0, "the factor in its units"
    if not is_depth(data) or DERIVED_FROM in data.attrs:
        return 1.0, "as given"
    # Arithmetic keeps the name, so a depth that the user has negated shows only in its values.
    if (data < 0).sum() > (data > 0).sum():
        warn(
            f"{label} is named a depth but is mostly negative, so it is taken as a level, which "
            "falls in a drought. If it grows in one, give its units with a factor, as '-1 m'."
        )
        return 1.0, "its negative values"
    note(f"{label} is a depth to water, which grows in a drought; the level is its negative.")
    return -1.0, "its name"


def wind_height(data: xr.DataArray) -> tuple[float | None, str]:
    """In metres, from a scalar coordinate (CF 5.7) or from the names; and which of them."""
    names = (str(each).lower() for each in (data.name, data.attrs.get("long_name")))
    found = next(filter(None, (re.search(_HEIGHT_IN_A_NAME, each) for each in names)), None)
    usual = 10.0 if re.fullmatch(_AT_TEN_METRES, str(data.name).lower()) else None
    named = float(found[1] or found[2]) if found else usual
    heights = (
        float(each) * (0.3048 if each.attrs.get("units") in ("ft", "feet") else 1)
        for name, each in data.coords.items()
        if not each.ndim
        and (each.attrs.get("standard_name") == "height" or str(name).startswith("height"))
    )
    # In a merged Dataset the wind also carries the temperature's height, of 2 m or less.
    stated = max(heights, default=None)
    if stated is None or (named and stated <= 2 < named):
        return named, "its name" if named else ASSUMED
    return stated, "its height coordinate"


def _resolved_water_unit(
    data: xr.DataArray, unit: Unit, spelling: str, spacing: Spacing, label: str
) -> tuple[Unit, str]:
    """The unit and its spelling, once the source and ``cell_methods`` are taken into account."""
    step, (method, interval) = spacing.steps.step, _method_in_time(data)
    if data.attrs.get("accumulation") in ("stepwise", "running", "daily", "stated"):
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


def _unit_of(
    data: xr.DataArray, spacing: Spacing, quantity: Quantity, label: str
) -> tuple[Unit, str]:
    spelling, step = str(data.attrs.get("units", "")).strip(), spacing.steps.step
    if not quantity.unit:
        factor, bare = split_factor(spelling)
        if not factor:
            raise InputError(f"{label} is in {spelling!r}; a unit cannot have the factor 0.")
        if factor != 1:
            note(f"{label} is converted from {spelling} to {bare}.")
        return Unit(bare, factor), spelling
    if not spelling:
        warn(f"{label} has no units: {quantity.unit} assumed. If that is wrong, {OVERRIDE_UNITS}.")
        spelling = quantity.unit
    usual = quantity.unit in ("mm", "degC")
    unit = parse_unit(spelling) if usual else parse_weather_unit(spelling, quantity.unit)
    if unit is None or unit.standard != quantity.unit:
        raise InputError(
            f"{label} is in {spelling!r}, which is not a unit of {quantity.name}; choose another "
            f"file or variable, or {OVERRIDE_UNITS}."
        )
    if unit.period not in ("step", "day", "month", step):
        raise InputError(
            f"{label} is {ADJECTIVES[step]} but in {spelling!r}, as happens when steps are joined; "
            f"{OVERRIDE_UNITS}: mm if they were summed."
        )
    if quantity.unit == "mm":
        unit, spelling = _resolved_water_unit(data, unit, spelling, spacing, label)
    if unit.factor != 1 or unit.offset or (usual and unit.period not in ("step", step)):
        note(f"{label} is converted from {spelling} to {quantity.unit}.")
    return unit, spelling
