"""An input's time axis: finding it, sorting it, and reading its spacing."""

from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

import cftime
import numpy as np
import pandas as pd
import xarray as xr

from xdrought.conventions.quantities.quantity import Quantity
from xdrought.conventions.time.bounds import stamps_of_array
from xdrought.conventions.time.stamps import (
    DAY_MINUTES,
    calendar_of,
    dates_of,
    days_into_month,
    divides_months,
    is_subdaily,
    minutes_of_day,
    month_numbers,
    moved_back,
    repetition,
    steps_a_day,
)
from xdrought.conventions.time.steps import (
    ADJECTIVES,
    LONG_STEPS,
    MOST_YEARS,
    STEPS,
    Months,
    Step,
    Steps,
    as_dates,
    date_label,
    month_label,
    months_in,
)
from xdrought.core.messages import InputError, listing, note, warn

_TIME_NAMES = ("time", "valid_time", "t", "date", "dates", "times", "month", "yyyymm", "year")
_TIME_ATTRIBUTES = ("standard_name", "long_name", "axis")
_HALF_HOUR = 1 / 48
_KNOWN = (
    "give days, months, dekads (from the 1st, 11th and 21st), pentads (six to a month) or weeks "
    "(from each 1 January)"
)


def with_time_axis(data: xr.DataArray, label: str) -> xr.DataArray:
    """With sorted dates under the name ``time``."""
    name = require_time(data, label)
    time = data[name]
    stamps = stamps_of_array(data, name)
    if pd.isna(stamps).any():
        raise InputError(f"{label} has steps without a date; remove them.")
    kept = {key: time.attrs[key] for key in _TIME_ATTRIBUTES if key in time.attrs}
    if (name, *time.dims) == ("time", "time") and _unchanged(stamps, data):
        # The usual case. A new index would take as long as the rest of the interpreting.
        data = data.copy(deep=False)
        data["time"].attrs, data["time"].encoding = kept, {}
    else:
        data = data.drop_vars({name, time.dims[0], "time"}, errors="ignore")
        data = data if time.dims[0] == "time" else data.rename({time.dims[0]: "time"})
        data = data.assign_coords(time=("time", stamps, kept))
    return data if (stamps[1:] >= stamps[:-1]).all() else data.sortby("time")


def _unchanged(stamps: np.ndarray, data: xr.DataArray) -> bool:
    index = data.indexes.get("time")
    return index is not None and index.dtype == stamps.dtype and np.array_equal(index, stamps)


def require_time(data: xr.DataArray, label: str) -> str:
    name = find_time(data)
    if name is None:
        raise InputError(
            f"{label} has no time axis among its dimensions ({listing(data.dims) or 'none'}); "
            "give monthly or daily values with a coordinate of dates."
        )
    return name


def find_time(data: xr.DataArray) -> str | None:
    """The coordinate that holds the dates: by CF attributes, then by type, then by name."""
    vectors = [pair for pair in data.coords.variables.items() if pair[1].ndim == 1]
    # Dimension coordinates go first, since a forecast also lists when it was issued.
    vectors.sort(key=lambda pair: pair[0] not in data.dims)
    found = chain(
        (name for name, each in vectors if _declared_time(each)),
        (name for name, each in vectors if holds_dates(each)),
        (name for name, _ in vectors if str(name).lower() in _TIME_NAMES),
    )
    return next(map(str, found), None)


def _declared_time(coordinate: xr.Variable) -> bool:
    return coordinate.attrs.get("standard_name") == "time" or coordinate.attrs.get("axis") == "T"


def holds_dates(coordinate: xr.DataArray | xr.Variable) -> bool:
    """Whether the values are dates, or numbers with the units of dates."""
    if coordinate.dtype.kind == "M" or " since " in str(coordinate.attrs.get("units", "")):
        return True
    return coordinate.dtype.kind == "O" and any(
        isinstance(value, cftime.datetime | pd.Period) for value in coordinate.values.flat[:1]
    )


def dated(data: xr.DataArray, label: str) -> xr.DataArray:
    """With sorted stamps under ``time``, each within what its value covers."""
    data = with_time_axis(data, label)
    return data if "accumulation" in data.attrs else _with_start_stamps(data, label)


def _with_start_stamps(data: xr.DataArray, label: str) -> xr.DataArray:
    """A record that runs from 01:00 to 24:00 stamps the end of each hour."""
    stamps = data["time"].values
    first, last = minutes_of_day(stamps[[0, -1]])
    if last or not first or not is_subdaily(stamps):
        return data
    if first != DAY_MINUTES // steps_a_day(stamps, label):
        return data
    note(f"{label} ends at midnight, so each stamp is taken to mark the end of its step.")
    return moved_back(data, first)


@dataclass(frozen=True)
class Spacing:
    """The run of ``steps`` that an axis spans, and the place of each of its stamps in it.

    Hours count as days, with ``per_day`` stamps in each.
    """

    steps: Steps
    positions: np.ndarray
    per_day: int = 1


def spacing_for(
    data: xr.DataArray, quantity: Quantity | None, label: str, asked: Step | None
) -> Spacing:
    """The steps of a dated array."""
    if quantity is not None and quantity.missing_share == 1:
        name = "month" if asked is None or asked.name in LONG_STEPS else asked.name
        if data.attrs.get("step") not in LONG_STEPS:
            return _spacing_of_readings(data["time"].values, name)
    stamps, declared = data["time"].values, data.attrs.get("step")
    if step := _long_step(stamps, declared, asked):
        start = data.attrs.get("year_start") if declared == step else None
        start = start or (asked.year_start if asked and asked.name == step else None)
        return _in_long_steps(stamps, step, start, label)
    return read_spacing(stamps, label, declared, asked.name if asked else None)


def _long_step(stamps: np.ndarray, declared: object, asked: Step | None) -> str | None:
    """Two stamps may as well be two months with a gap between them."""
    gaps, said = np.diff(month_numbers(stamps[:1000])), declared or (asked and asked.name)
    if not len(gaps):
        return str(said) if said in LONG_STEPS else None
    for step, months in LONG_STEPS.items():
        sure = len(gaps) > 1 or step in ("year", said)
        if sure and gaps.min() == months and not (gaps % months).any():
            return step
    return None


def _in_long_steps(stamps: np.ndarray, step: str, start: Any, label: str) -> Spacing:
    dates = dates_of(stamps)
    if dates[-1] // 10_000 - dates[0] // 10_000 > MOST_YEARS:
        raise InputError(f"{label} spans over {MOST_YEARS:,} years; check its dates.")
    if start is None:
        start = _first_month(int(dates[0]), step)
        note(f"{label} is {ADJECTIVES[step]}, and by its dates one {step} starts in month {start}.")
    steps = Steps(step, int(dates[0]), int(dates[-1]), calendar_of(stamps), int(start))
    positions = steps.positions(dates)
    if not np.diff(positions).all():
        raise repetition(label, f"a {step}")
    return Spacing(steps, positions)


def _first_month(date: int, step: str) -> int:
    """A stamp late in its month ends the step. One in the middle of a month is in its middle."""
    month, day, length = date // 100 % 100, date % 100, LONG_STEPS[step]
    if step == "year" and day > 1 and month in (6, 7) and day != 30 + (month == 7):
        return 1
    before = length - 1 if day >= 28 else length // 2 if day > 5 else 0
    start = (month - 1 - before) % 12 + 1
    return start if step == "year" else start % 3 or 12


def read_spacing(
    stamps: np.ndarray, label: str, declared: object = None, asked: str | None = None
) -> Spacing:
    """One stamp shows no step. It is a month, unless the data have ``declared`` another or the
    user has ``asked`` for one."""
    numbers, offsets = month_numbers(stamps), days_into_month(stamps)
    months = Months(int(numbers[0]), int(numbers[-1] - numbers[0]) + 1, calendar_of(stamps))
    if months.size > 12 * MOST_YEARS:
        raise InputError(f"{label} spans over {MOST_YEARS:,} years; check its dates.")
    dates, step = as_dates(numbers, offsets.astype(int) + 1), str(declared or asked)
    if len(stamps) == 1 and step in STEPS and not months_in(step):
        # xarray keeps the attribute when it sums steps to a month, which it dates on the 1st.
        if declared is None or dates[0] % 100 == 1:
            warn(f"{label} has one date, {date_label(dates[0])}, which is taken as one {step}.")
        return _placed(step, dates, months.calendar)
    if divides_months(dates):
        return _within_months(stamps, dates, months, label, declared)
    numbers = _snap_to_month_starts(numbers, offsets, months)
    _check_months(numbers, label)
    return _placed("month", as_dates(numbers), months.calendar)


def _spacing_of_readings(stamps: np.ndarray, step: str) -> Spacing:
    """For readings at any times: their steps, if each has its own, and else their days."""
    dates, calendar = dates_of(stamps), calendar_of(stamps)
    spacing = _placed(step, dates, calendar)
    return spacing if np.diff(spacing.positions).all() else _placed("day", dates, calendar)


def _within_months(
    stamps: np.ndarray, dates: np.ndarray, months: Months, label: str, declared: object
) -> Spacing:
    gaps = np.diff(months.days_until(dates))
    if is_subdaily(stamps):
        if np.median(gaps[gaps > 0] if gaps.any() else 1) > 1:
            raise InputError(f"{label} has hours of only some days; give whole days, or months.")
        return replace(_placed("day", dates, months.calendar), per_day=steps_a_day(stamps, label))
    if (gaps == 0).any():
        day = date_label(dates[gaps.argmin()])
        raise repetition(label, day)
    if np.median(gaps) == 1:
        return _placed("day", dates, months.calendar)
    tried = (_placed(step, dates, months.calendar) for step in ("dekad", "pentad", "week"))
    possible = [each for each in tried if _stamped_alike(each, dates, each.steps.step == declared)]
    if possible:
        # A few stamps may suit two kinds of step. Most mark their step's start.
        return min(
            possible,
            key=lambda each: (each.steps.step != declared, each.steps.days_into(dates).any()),
        )
    raise InputError(
        f"{label} has a step every {np.median(gaps):.0f} days, out of line with the known ones; "
        f"{_KNOWN}."
    )


def _stamped_alike(spacing: Spacing, dates: np.ndarray, declared: bool) -> bool:
    """Whether each stamp has its own step, and all mark its same day, its last or its middle.

    Periods that merely last as long, such as 73 pentads a year, drift through the steps. Weeks from
    Monday do so only at New Year, so within a year a stamp must mark its week's start.
    """
    steps = spacing.steps
    if np.diff(spacing.positions).min() != 1:
        return False
    into = steps.days_into(dates)
    left = steps.days[spacing.positions] - 1 - into
    if steps.step == "week" and steps.months.years == 1 and not declared:
        return not into.any()
    return bool((into == into[0]).all() or not left.any() or (np.abs(into - left) <= 2).all())


def _placed(step: str, dates: np.ndarray, calendar: str) -> Spacing:
    steps = Steps(step, int(dates[0]), int(dates[-1]), calendar)
    return Spacing(steps, steps.positions(dates))


def _snap_to_month_starts(numbers: np.ndarray, offsets: np.ndarray, months: Months) -> np.ndarray:
    """Single-precision times can fall minutes short of the midnight that starts a month."""
    if not (offsets < _HALF_HOUR).any():
        return numbers
    return numbers + (months.days[numbers - months.first] - offsets < _HALF_HOUR)


def _check_months(numbers: np.ndarray, label: str) -> None:
    gaps = np.diff(numbers)
    if (gaps == 0).any():
        repeats = listing(map(month_label, np.unique(numbers[1:][gaps == 0])), most=3)
        raise repetition(label, repeats)
    if len(gaps) and gaps.min() > 1 and (len(gaps) > 1 or gaps[0] == 12):
        raise InputError(
            f"{label} is spaced {gaps.min()} months apart; give days, months, seasons or years."
        )
