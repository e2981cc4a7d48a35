"""ERA5 and ERA5-Land as they are downloaded.

Their rain, evaporation and radiation are accumulated, and stamped at the end. ERA5's value covers
one hour. ERA5-Land's adds up from midnight, so that at 00:00 it is the whole of the day before.
Only the grid, of 0.1°, tells the two apart.
"""

import re
from dataclasses import replace

import numpy as np
import xarray as xr

from xdrought.conventions.quantities.missing import with_gaps_marked
from xdrought.conventions.quantities.units import STATE_UNITS, Unit, parse_unit
from xdrought.conventions.space.coordinates import find_coordinate
from xdrought.conventions.time.axis import find_time, with_time_axis
from xdrought.conventions.time.stamps import (
    DAY_MINUTES,
    dates_of,
    divides_months,
    is_subdaily,
    minutes_of_day,
    moved_back,
    steps_a_day,
)
from xdrought.core.messages import InputError, note, warn

_RAW = "as downloaded"


def normalized(data: xr.DataArray, label: str) -> xr.DataArray:
    """One of ECMWF's arrays as any other source would give it. Others pass unchanged."""
    data = with_accumulations_dated(marked_if_raw(data), label)
    if "expver" not in data.dims:
        return data.drop_vars("expver") if "expver" in data.coords else data
    # Merging drops the encoding, by which gaps are known.
    return _merged_versions(with_gaps_marked(data, label))


def marked_if_raw(data: xr.DataArray) -> xr.DataArray:
    """Daily sums that a user has made keep every attribute, but not the service's own time axis."""
    if not _is_accumulated(data) or (name := find_time(data)) is None:
        return data
    time = data[name]
    written = time.encoding | time.attrs
    units = str(written.get("units"))
    current = time.name == "valid_time" and units.startswith("seconds since 1970-01-01")
    former = units == "hours since 1900-01-01 00:00:00.0" and "scale_factor" in data.encoding
    processed = "bounds" in written or "time" in str(data.attrs.get("cell_methods"))
    if (current or former) and not processed:
        return data.assign_attrs(accumulation=data.attrs.get("accumulation", _RAW))
    return data


def with_accumulations_dated(data: xr.DataArray, label: str) -> xr.DataArray:
    """Each value stamped at the start of what it covers, which ``accumulation`` then names."""
    state = data.attrs.get("accumulation")
    if state not in (None, _RAW) or not _is_accumulated(data):
        return data
    data = with_time_axis(data, label)
    stamps = data["time"].values
    unit = parse_unit(str(data.attrs.get("units")))
    amounts = unit is None or unit.period == "step"
    running = amounts and _is_land(data)
    if is_subdaily(stamps):
        return _of_hours(data, running, amounts, label)
    by_day = divides_months(dates_of(stamps))
    if state != _RAW or not amounts or not (by_day or "GRIB_stepType" in data.attrs):
        return data
    if running and by_day:
        return _of_midnights(data, label)
    if running and data.attrs["GRIB_stepType"] == "avgas" and not minutes_of_day(stamps).any():
        return data  # A month's mean at midnight is its mean day.
    raise _sample_error(data, label)


def _of_hours(data: xr.DataArray, running: bool, amounts: bool, label: str) -> xr.DataArray:
    clocks = np.unique(minutes_of_day(data["time"].values))
    if (clocks % 60).any():  # Bounds have put the stamps in the middle of their hours.
        return data.assign_attrs(accumulation="running") if running else data
    if running and len(clocks) < 24:
        return _of_midnights(data, label)
    members = data.sizes.get("number", 1) > 1  # The ensemble accumulates over three hours.
    if amounts and len(clocks) < (8 if members else 24):
        raise _sample_error(data, label)
    data = moved_back(data, DAY_MINUTES // steps_a_day(data["time"].values, label))
    dates = dates_of(data["time"].values)
    if np.count_nonzero(dates == dates[-1]) == len(clocks) - 1:
        warn(f"{label} lacks the last hour of its last day, which is scaled up from the others.")
    note(f"{label} is ECMWF's: each stamp marks the end of its hour, and days are those of UTC.")
    whole = data.isel(time=slice(int(dates[0] != dates[1]), None))
    return whole.assign_attrs(accumulation="running" if running else "stepwise")


def _of_midnights(data: xr.DataArray, label: str) -> xr.DataArray:
    midnights = np.flatnonzero(minutes_of_day(data["time"].values) == 0)
    if len(midnights) < 2 or not divides_months(dates_of(data["time"].values)):
        raise _sample_error(data, label)
    note(f"{label} is ERA5-Land's: the value at 00:00 is the total of the day before.")
    days = moved_back(data.isel(time=midnights), DAY_MINUTES)
    # A download from the 1st starts with the last day of a month that was not asked for.
    stray = dates_of(data["time"].values[midnights[:1]])[0] % 100 == 1
    return days.isel(time=slice(int(stray), None)).assign_attrs(accumulation="daily")


def _sample_error(data: xr.DataArray, label: str) -> InputError:
    covers = "part of one day" if _is_land(data) else "one hour"
    return InputError(
        f"{label} is a sample of ECMWF's hourly data, in which each value covers {covers}. "
        "Download the monthly means, the daily sums or all 24 hours. If the values are daily "
        "totals after all, give units= (--units) as 'm/day'."
    )


def _is_accumulated(data: xr.DataArray) -> bool:
    if "GRIB_stepType" in data.attrs:
        of_another_centre = data.attrs.get("GRIB_units") == "kg m**-2"
        return data.attrs["GRIB_stepType"] in ("accum", "avgas") and not of_another_centre
    return is_from_ecmwf(data) and str(data.attrs.get("units")).startswith(("m", "J"))


def _is_land(data: xr.DataArray) -> bool:
    spacing = data.attrs.get("GRIB_iDirectionIncrementInDegrees")
    name = find_coordinate(data, "latitude")
    if spacing is None and name is not None and data[name].ndim == 1 and data[name].size > 1:
        spacing = abs(data[name].values[1] - data[name].values[0])
    return spacing is not None and abs(float(spacing) - 0.1) < 1e-3


def _merged_versions(data: xr.DataArray) -> xr.DataArray:
    """ERA5 keeps its last, preliminary months in a second slice. The final ones go first."""
    note("ERA5's final and preliminary months (expver) are merged.")
    ordered = data.sortby("expver") if "expver" in data.coords else data
    merged = ordered.isel(expver=0, drop=True)
    for position in range(1, data.sizes["expver"]):
        merged = merged.fillna(ordered.isel(expver=position, drop=True))
    return merged.assign_attrs(data.attrs)


def require_no_rate_for_hours(data: xr.DataArray, stated: str, label: str) -> None:
    """Metres a day are right for the monthly means, and 24 times too little for the hours."""
    own, unit = parse_unit(str(data.attrs.get("units"))), parse_unit(stated)
    if own is None or unit is None or own.period != "step" or not _is_accumulated(data):
        return
    hourly = re.search(r"/\s*\d*\s*h|h(ou)?r?-1", stated)
    if (
        unit.period != "step"
        and not hourly
        and is_subdaily(with_time_axis(data, label)["time"].values)
    ):
        amount = re.sub(r"\s*(/|\bper\b|\b(d|day|s)-1).*", "", stated)
        raise InputError(
            f"{label} holds ECMWF's hourly accumulations, which are amounts and not rates in "
            f"{stated!r}; give units= (--units) as {amount!r}, or leave it out."
        )


def unit_of_metres(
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
            f"{STATE_UNITS} as 'm/day' for sums or 'm/hour' for means."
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
