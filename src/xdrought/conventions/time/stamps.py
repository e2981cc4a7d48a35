"""Time stamps: from the numbers in a file to dates, and from dates to months."""

import re
from collections.abc import Mapping
from typing import Any

import cftime
import numpy as np
import pandas as pd
import xarray as xr

from xdrought.conventions.time.steps import FIRST_DAYS, STEPS, as_dates, date_label, month_of
from xdrought.core.messages import InputError

_GREGORIAN = {"standard", "gregorian", "proleptic_gregorian"}
_CALENDAR_SPELLINGS = {
    "360": "360_day",
    "365": "noleap",
    "no_leap": "noleap",
    "utc": "standard",
    "tai": "standard",
}
_ZONE = r"(\d:\d\d(?::[\d.]+)?)\s*([-+])(\d\d?):?(\d\d)?$"
# The years that every version of NumPy, pandas and xarray can hold as datetime64.
_FIRST_YEAR, _LAST_YEAR = 1678, 2261
_LONGEST_STEP = 11
_SHORTEST_MONTH = np.timedelta64(28, "D")
DAY_MINUTES = 24 * 60


def decode(values: np.ndarray, attributes: Mapping[Any, Any]) -> np.ndarray:
    """Dates for a time coordinate: datetime64 where they fit, cftime dates otherwise."""
    if values.dtype.kind == "M" or isinstance(values.flat[0], cftime.datetime):
        return values
    if isinstance(values.flat[0], pd.Timestamp):
        return pd.DatetimeIndex(values).tz_localize(None).to_numpy()
    if isinstance(values.flat[0], pd.Period):
        return pd.PeriodIndex(values).to_timestamp().to_numpy()
    # A month is that of the local clock, so the time zone is left out.
    units = re.sub(_ZONE, r"\1", str(attributes.get("units", "")).strip())
    calendar = str(attributes.get("calendar", "standard")).lower()
    calendar = _CALENDAR_SPELLINGS.get(calendar, calendar)
    try:
        if values.dtype.kind not in "iuf":
            return _from_text(values)
        if not np.isfinite(values).all():
            raise ValueError("some are missing")
        if " since " not in units.lower():
            return _from_digits(values, calendar)
        if units.lower().startswith("month"):
            return _from_months_since(values, units, calendar)
        return _simplest(cftime.num2date(values.astype(np.float64), units, calendar), calendar)
    except (ValueError, OverflowError, TypeError) as error:
        raise InputError(
            f"The time values (the first is {values.flat[0]}, units {units!r}) are not dates: "
            f"{error}. Give the time axis CF units such as 'days since 1900-01-01'."
        ) from error


def local_stamps(time: xr.DataArray) -> np.ndarray:
    """The dates of a coordinate, on its own clock; xarray and pandas keep them in UTC."""
    if getattr(time.to_index(), "tz", None):
        return time.to_index().tz_localize(None).to_numpy()
    stamps, zone = decode(time.values, time.attrs), re.search(_ZONE, time.encoding.get("units", ""))
    if zone is None:
        return stamps
    minutes = np.timedelta64(int(f"{zone[2]}{60 * int(zone[3]) + int(zone[4] or 0)}"), "m")
    return stamps + (minutes if stamps.dtype.kind == "M" else minutes.item())


def make_stamps(numbers: np.ndarray, calendar: str, days: np.ndarray | int = 1) -> np.ndarray:
    """Dates for month numbers."""
    return _simplest(cftime_stamps(numbers, calendar, days), calendar)


def cftime_stamps(numbers: np.ndarray, calendar: str, days: np.ndarray | int = 1) -> np.ndarray:
    """The same as cftime dates, of the class that xarray uses for the calendar."""
    date = type(cftime.num2date(0, "days since 2000-01-01", calendar))
    pairs = zip(numbers.tolist(), np.broadcast_to(days, numbers.shape).tolist(), strict=True)
    return np.array([date(number // 12, number % 12 + 1, day) for number, day in pairs])


def in_any_year(stamps: np.ndarray) -> np.ndarray:
    """Coarse datetime64 stamps as nanoseconds where they fit, and as cftime dates otherwise."""
    years = month_numbers(stamps) // 12
    if years.min() >= _FIRST_YEAR and years.max() <= _LAST_YEAR:
        return stamps.astype("datetime64[ns]")
    seconds = stamps.astype("datetime64[s]").astype(np.int64)
    return np.asarray(cftime.num2date(seconds, "seconds since 1970-01-01", "proleptic_gregorian"))


def synthetic_stamps(size: int) -> np.ndarray:
    """Dates for simulated months: from January of the year 1, so that none looks like history."""
    return cftime_stamps(12 + np.arange(size), "noleap")


def calendar_of(stamps: np.ndarray) -> str:
    return "proleptic_gregorian" if stamps.dtype.kind == "M" else stamps[0].calendar


def month_numbers(stamps: np.ndarray) -> np.ndarray:
    """12 × year + month − 1 for each stamp."""
    if stamps.dtype.kind == "M":
        return stamps.astype("datetime64[M]").astype(np.int64) + 12 * 1970
    return np.array([12 * stamp.year + stamp.month - 1 for stamp in stamps], dtype=np.int64)


def dates_of(stamps: np.ndarray) -> np.ndarray:
    """Each stamp as a number like 19560711."""
    return as_dates(month_numbers(stamps), days_into_month(stamps).astype(int) + 1)


def labelling_step(stamps: np.ndarray, declared: object = None) -> str:
    """The step that a result says it has; failing that, "day" if a month holds two dates."""
    if str(declared) in STEPS:
        return str(declared)
    dates = np.unique(dates_of(stamps))
    return "day" if len(dates) > len(np.unique(dates // 100)) else "month"


def date_labels(stamps: np.ndarray, declared: object = None) -> list[str]:
    """YYYY-MM for months, and YYYY-MM-DD for shorter steps."""
    if stamps.dtype.kind == "M" and (absent := np.isnat(stamps)).any():
        known = iter(date_labels(stamps[~absent], declared))
        return ["" if each else next(known) for each in absent]
    step = labelling_step(stamps, declared)
    dates, places = np.unique(dates_of(stamps), return_inverse=True)
    labels = np.array([date_label(each, step) for each in dates.tolist()], dtype=object)
    return labels[places].tolist()


def days_into_month(stamps: np.ndarray) -> np.ndarray:
    """The time since the start of each stamp's month, in days."""
    if stamps.dtype.kind == "M":
        return (stamps - stamps.astype("datetime64[M]")) / np.timedelta64(1, "D")
    return np.array([each.day - 1 + (each.hour + each.minute / 60) / 24 for each in stamps])


def _simplest(dates: np.ndarray, calendar: str) -> np.ndarray:
    years = [date.year for date in dates.flat]
    if calendar not in _GREGORIAN or min(years) < _FIRST_YEAR or max(years) > _LAST_YEAR:
        return dates
    text = [date.isoformat() for date in dates.flat]
    return np.array(text, dtype="datetime64[ns]").reshape(dates.shape)


def _from_months_since(values: np.ndarray, units: str, calendar: str) -> np.ndarray:
    origin = re.search(r"since\s+(\d{1,4})(?:[-/.]?(\d{1,2}))?", units.lower())
    if origin is None:
        raise ValueError("no date follows 'since'")
    # The small addition keeps 11.999999 from falling into the month before.
    elapsed = np.floor(values.astype(np.float64) + 1e-3).astype(np.int64)
    numbers = 12 * int(origin[1]) + int(origin[2] or 1) - 1 + elapsed
    # Files counted in months declare 360 days only to make the unit legal; the rain in them fell
    # in real months.
    calendar = "standard" if calendar == "360_day" else calendar
    return make_stamps(numbers.ravel(), calendar).reshape(values.shape)


def _from_digits(values: np.ndarray, calendar: str) -> np.ndarray:
    """YYYY, YYYYMM or YYYYMMDD."""
    digits, days = values.astype(np.int64), np.ones(values.shape, dtype=int)
    if digits.min() >= 10_000_000:
        digits, days = np.divmod(digits, 100)
    years, months = np.divmod(digits, 100)
    if digits.min() >= 1000 and digits.max() <= 2500 and len(np.unique(digits)) > 2:
        years, months = digits, np.ones_like(digits)
    if years.min() < 1000 or years.max() > 9999 or months.min() < 1 or months.max() > 12:
        raise ValueError("they are not YYYY or YYYYMM either")
    return make_stamps(12 * years + months - 1, calendar, days)


def _from_text(values: np.ndarray) -> np.ndarray:
    text = values.astype(str)
    if np.char.isdigit(text).all():
        return _from_digits(text.astype(np.int64), "standard")
    return pd.to_datetime(text, format="ISO8601").to_numpy()


def minutes_of_day(stamps: np.ndarray) -> np.ndarray:
    return np.rint(days_into_month(stamps) % 1 * DAY_MINUTES).astype(int) % DAY_MINUTES


def is_subdaily(stamps: np.ndarray) -> bool:
    """Whether sorted stamps mostly share their day, and are not merely repeats."""
    shared = (np.diff(dates_of(stamps)) == 0) & (stamps[1:] != stamps[:-1])
    return bool(shared.sum() > 0.4 * len(shared))


def repetition(label: str, steps: str) -> InputError:
    return InputError(
        f"{label} holds {steps} more than once; remove the overlap. If a later file revises an "
        "earlier one, give newer_wins= (--newer-wins)."
    )


def steps_a_day(stamps: np.ndarray, label: str) -> int:
    """For a sub-daily record, which must cover the whole day evenly."""
    if (repeated := stamps[1:] == stamps[:-1]).any():
        moment = str(stamps[repeated.argmax()])[:16]
        raise repetition(label, moment)
    clocks = np.unique(minutes_of_day(stamps))
    gaps = np.diff(clocks, append=clocks[0] + DAY_MINUTES)
    if len(clocks) < 2 or (gaps != gaps[0]).any():
        raise InputError(
            f"{label} has several steps a day, but only a sample of the hours ({len(clocks)} times "
            "of day, unevenly spaced); give all hours, or daily values."
        )
    return len(clocks)


def moved_back(data: xr.DataArray, minutes: int) -> xr.DataArray:
    stamps, span = data["time"].values, np.timedelta64(minutes, "m")
    earlier = stamps - (span if stamps.dtype.kind == "M" else span.item())
    return data.assign_coords(time=("time", earlier, data["time"].attrs))


def divides_months(dates: np.ndarray) -> bool:
    """Whether dates mark steps within the month, and not months of which some come twice."""
    days = np.sort(pd.unique(np.ravel(dates)))
    return (
        len(days) > 2 * len(pd.unique(days // 100))
        or 0 < np.diff(31 * month_of(days) + days % 100).max(initial=0) <= _LONGEST_STEP
        or np.array_equal(np.unique(days % 100), FIRST_DAYS["dekad"])
    )


def stamps_divide_months(stamps: np.ndarray) -> bool:
    """The same for NumPy's stamps. Finding their months is slow, and a count mostly decides."""
    most_months = (stamps.max() - stamps.min()) // _SHORTEST_MONTH + 2
    some_days = stamps[: 3 * most_months].astype("datetime64[D]").view(np.int64)
    return len(pd.unique(some_days)) > 2 * most_months or divides_months(
        dates_of(pd.unique(stamps))
    )


def as_datetimes(numbers: xr.DataArray) -> xr.DataArray:
    """Dates for a variable of YYYYMM or YYYYMMDD, whose long name ends by saying which."""
    text, _, form = str(numbers.attrs["long_name"]).rpartition(", as ")

    def convert(values: np.ndarray) -> np.ndarray:
        dates = np.nan_to_num(values, nan=101).astype(np.int64)
        dates = 100 * dates + 1 if form == "YYYYMM" else dates
        days = (month_of(dates) - 12 * 1970).astype("datetime64[M]").astype("datetime64[D]")
        return np.where(np.isnan(values), np.datetime64("NaT", "s"), days + (dates % 100 - 1))

    dates = xr.apply_ufunc(convert, numbers, dask="parallelized", output_dtypes=["datetime64[s]"])
    return dates.drop_attrs(deep=False).assign_attrs(long_name=text)
