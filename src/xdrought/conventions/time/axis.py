"""From any time axis to one step for each month, in order and without holes."""

from dataclasses import dataclass

import cftime
import numpy as np
import pandas as pd
import xarray as xr

from xdrought.chunking.blocks import along_time
from xdrought.conventions.time.months import Months, month_label
from xdrought.conventions.time.stamps import (
    calendar_of,
    cftime_stamps,
    days_into_month,
    make_stamps,
    month_numbers,
)
from xdrought.messages import InputError, listing, note, warn, warn_count

MOST_YEARS = 100_000
_TIME_NAMES = ("time", "valid_time", "t", "date", "dates", "times", "month", "yyyymm")
_HALF_HOUR = 1 / 48


@dataclass(frozen=True)
class Steps:
    """The month of each step of a sorted time axis, and whether the steps are days."""

    numbers: np.ndarray
    months: Months
    daily: bool

    @property
    def positions(self) -> np.ndarray:
        """Each step's place among the months."""
        return self.numbers - self.months.first


def find_time(data: xr.DataArray) -> str | None:
    """The coordinate that holds the dates: by CF attributes, then by type, then by name."""
    vectors = [each for each in data.coords.values() if each.ndim == 1]
    # Dimension coordinates go first, since a forecast also lists when it was issued.
    vectors.sort(key=lambda each: each.name not in data.dims)
    for matches in (_declared_time, holds_dates, _named_time):
        for coordinate in vectors:
            if matches(coordinate):
                return str(coordinate.name)
    return None


def _declared_time(coordinate: xr.DataArray) -> bool:
    return coordinate.attrs.get("standard_name") == "time" or coordinate.attrs.get("axis") == "T"


def holds_dates(coordinate: xr.DataArray | xr.Variable) -> bool:
    """Whether the values are dates, or numbers with the units of dates."""
    if coordinate.dtype.kind == "M" or " since " in str(coordinate.attrs.get("units", "")):
        return True
    return coordinate.dtype.kind == "O" and any(
        isinstance(value, cftime.datetime | pd.Period) for value in coordinate.values.flat[:1]
    )


def _named_time(coordinate: xr.DataArray) -> bool:
    return str(coordinate.name).lower() in _TIME_NAMES


def read_steps(stamps: np.ndarray, label: str) -> Steps:
    """Tell monthly from daily stamps, and refuse any other spacing and any repeat."""
    numbers, offsets = month_numbers(stamps), days_into_month(stamps)
    span = int(numbers[-1] - numbers[0]) + 1
    if span > 12 * MOST_YEARS:
        raise InputError(f"{label} spans over {MOST_YEARS:,} years; check its dates.")
    calendar = calendar_of(stamps)
    days = 32 * numbers + offsets.astype(int)
    daily = len(np.unique(days)) > 2 * len(np.unique(numbers))
    if daily:
        _check_days(days, stamps, label)
    else:
        numbers = _snap_to_month_starts(numbers, offsets, Months(int(numbers[0]), span, calendar))
        _check_months(numbers, label)
    months = Months(int(numbers[0]), int(numbers[-1] - numbers[0]) + 1, calendar)
    return Steps(numbers, months, daily)


def _snap_to_month_starts(numbers: np.ndarray, offsets: np.ndarray, months: Months) -> np.ndarray:
    """Single-precision times can fall minutes short of the midnight that starts a month."""
    if not (offsets < _HALF_HOUR).any():
        return numbers
    return numbers + (months.days[numbers - months.first] - offsets < _HALF_HOUR)


def _check_days(days: np.ndarray, stamps: np.ndarray, label: str) -> None:
    gaps = np.diff(days)
    repeated = gaps == 0
    if (repeated & (stamps[1:] != stamps[:-1])).mean() > 0.4:
        raise InputError(f"{label} has several steps a day; sum or average it to days first.")
    if repeated.any():
        day = str(stamps[repeated.argmax()])[:10]
        raise InputError(f"{label} holds {day} more than once; remove the overlap.")
    if np.median(gaps) > 1:
        raise InputError(
            f"{label} has a step every {np.median(gaps):.0f} days; give daily or monthly values."
        )


def _check_months(numbers: np.ndarray, label: str) -> None:
    gaps = np.diff(numbers)
    if (gaps == 0).any():
        repeats = listing(map(month_label, np.unique(numbers[1:][gaps == 0])), most=3)
        raise InputError(f"{label} holds {repeats} more than once; remove the overlap.")
    if len(gaps) and gaps.min() > 1 and (len(gaps) > 1 or gaps[0] == 12):
        spacing = "annual" if gaps.min() == 12 else f"spaced {gaps.min()} months apart"
        raise InputError(f"{label} is {spacing}; give daily or monthly values.")


def open_gaps(data: xr.DataArray, steps: Steps, label: str) -> xr.DataArray:
    """Insert a missing value for each month that the axis skips."""
    if len(steps.numbers) == steps.months.size:
        return data
    absent = np.setdiff1d(steps.months.numbers, steps.numbers)
    warn(f"{label} skips {listing(map(month_label, absent), most=3)}: treated as missing.")
    stamps = data["time"].values
    day = int(min(np.median(days_into_month(stamps)) + 1, 28))
    added = cftime_stamps(absent, steps.months.calendar, day)
    if stamps.dtype.kind == "M":
        added = np.array([date.isoformat() for date in added], dtype=stamps.dtype)
    return data.reindex(time=np.sort(np.concatenate([stamps, added])))


def gather_days(
    data: xr.DataArray, steps: Steps, *, total: bool, max_missing_days: int, label: str
) -> xr.DataArray:
    """Monthly totals or means of daily values. A tolerated gap takes its month's daily mean."""
    note(
        f"{label} is daily: {'summed' if total else 'averaged'} to months; a month that lacks "
        f"more than {max_missing_days} days is missing."
    )
    monthly = along_time(
        _gather_block,
        data,
        sizes={"time": steps.months.size},
        dtype=data.dtype,
        steps=steps,
        total=total,
        max_missing_days=max_missing_days,
        label=label,
        partial=data.chunks is not None,
    )
    stamps = make_stamps(steps.months.numbers, steps.months.calendar)
    return monthly.assign_coords(time=stamps).assign_attrs(data.attrs).rename(data.name)


def _gather_block(
    values: np.ndarray,
    *,
    steps: Steps,
    total: bool,
    max_missing_days: int,
    label: str,
    partial: bool,
) -> np.ndarray:
    held, starts = np.unique(steps.positions, return_index=True)
    present = np.isfinite(values)
    counts = np.add.reduceat(present, starts, dtype=np.int32)
    sums = np.add.reduceat(np.where(present, values, 0), starts, dtype=np.float64)
    days = steps.months.days[held, None]
    enough = (counts > 0) & (days - counts <= max_missing_days)
    warn_count(
        f"{label}: {{count}} monthly values are missing because some of their days are. "
        "max_missing_days= (--max-missing-days) tolerates a few.",
        np.count_nonzero((counts > 0) & ~enough),
        partial=partial,
    )
    monthly = np.full((steps.months.size, values.shape[1]), np.nan, dtype=values.dtype)
    monthly[held] = np.where(enough, sums * ((days if total else 1) / counts.clip(1)), np.nan)
    return monthly
