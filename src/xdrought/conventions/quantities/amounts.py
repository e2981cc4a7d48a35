"""What period an amount of water is for, where a file's units alone may not tell."""

import re
from dataclasses import replace

import xarray as xr

from xdrought.conventions.quantities.units import Unit
from xdrought.conventions.time.spacing import Spacing
from xdrought.core.messages import InputError, warn

_STATE = "give units= when reading it (--units and its kin at the shell)"


def as_meant(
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
        return _of_ecmwf(data, unit, spelling, step, label)
    if unit.period == "step" and method == "mean" and interval in ("day", "hour"):
        per_day = 24 if interval == "hour" else 1
        return replace(unit, factor=per_day * unit.factor, period="day"), f"{spelling}/{interval}"
    if unit.period == "step" and method == "mean" and step != "day":
        warn(
            f"{label} is in {spelling!r}, but its cell_methods say it is a mean. It is read as "
            f"totals. If it is the mean of a day, {_STATE} as '{spelling}/day'; "
            f"'{spelling}' confirms totals."
        )
    if unit.period == "day" and method == "sum" and step != "day":
        warn(
            f"{label} is in {spelling!r}, but its cell_methods say it is a sum. It is read as a "
            f"rate. If days were summed, {_STATE} as 'mm' or the like, or it is many times too wet."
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
            f"each is the total of {hours} hours, {_STATE} as 'mm/{hours}h' or the like."
        )
    warn(f"{label} has a rate every {hours} hours, which is taken to hold for all {hours}.")


def _method_in_time(data: xr.DataArray) -> tuple[str | None, str | None]:
    """The last method applied along time, and the interval of its data if that is one of a unit."""
    pattern = r"time:\s*(?:\w+:\s*)*(\w+)(?:\s*\(interval:\s*1(?:\.0*)?\s*(day|hour))?"
    found = re.findall(pattern, str(data.attrs.get("cell_methods", "")))
    return found[-1] if found else (None, None)


def _of_ecmwf(
    data: xr.DataArray, unit: Unit, spelling: str, step: str, label: str
) -> tuple[Unit, str]:
    if step == "month":
        warn(
            f"{label} says {spelling!r} but looks like an ECMWF monthly mean, so it is read as "
            "metres a day. For monthly totals give the units as 'm/month'."
        )
        return replace(unit, period="day"), "m/day"
    if step == "day":
        warn(
            f"{label} is ECMWF's, in {spelling!r}, and is read as daily sums. Daily means of hours "
            f"look the same, and hold 24 times the rain{_yearly_rain(data)}. To settle it, "
            f"{_STATE} as 'm/day' for sums or 'm/hour' for means."
        )
    return unit, spelling


def _yearly_rain(data: xr.DataArray) -> str:
    """Of a lazy array only the mean of a sample is known, and only if a reader took one."""
    mean = data.mean().item() if data.chunks is None else data.attrs.get("sample_mean")
    if mean is None or not abs(mean) > 0:
        return ""
    return f": {365_250 * 24 * mean:,.0f} mm a year, not {365_250 * mean:,.0f}"


def is_from_ecmwf(data: xr.DataArray) -> bool:
    return (
        data.name in ("tp", "cp", "lsp", "pev", "ssrd", "var228")
        or str(data.attrs.get("long_name", "")).lower() == "total precipitation"
        or any(str(key).startswith("GRIB_") for key in data.attrs)
    )
