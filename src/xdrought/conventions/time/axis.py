"""An input's time axis: finding it, sorting it, and reading its bounds and its spacing."""

from dataclasses import dataclass, replace
from itertools import chain

import cftime
import numpy as np
import pandas as pd
import xarray as xr

from xdrought.conventions.quantities.quantity import Quantity
from xdrought.conventions.time.stamps import (
    DAY_MINUTES,
    calendar_of,
    dates_of,
    days_into_month,
    decode,
    divides_months,
    is_subdaily,
    local_stamps,
    minutes_of_day,
    month_numbers,
    moved_back,
    repetition,
    steps_a_day,
)
from xdrought.conventions.time.steps import STEPS, Months, Steps, as_dates, date_label, month_label
from xdrought.core.messages import InputError, listing, note, silenced, warn

_TIME_NAMES = ("time", "valid_time", "t", "date", "dates", "times", "month", "yyyymm")
_TIME_ATTRIBUTES = ("standard_name", "long_name", "axis")
MOST_YEARS = 100_000
_SHORTEST_MONTH = 28
_HALF_HOUR = 1 / 48
_KNOWN = (
    "give days, months, dekads (from the 1st, 11th and 21st), pentads (six to a month) or weeks "
    "(from each 1 January)"
)


def stamps_within_bounds(dataset: xr.Dataset, name: str) -> np.ndarray:
    """A file's dates, moved to the middle of their intervals if they sit on the far end."""
    time = dataset[name]
    stamps = decode(time.values, time.attrs)
    edges = _edges(dataset, name)
    if edges is None or not _span_steps(edges[:, 1] - edges[:, 0], stamps):
        return stamps
    if _are_rolling(edges):
        note(f"The intervals of {_bounds_name(time)} overlap; each counts for its last month.")
        return edges[:, 1] - (edges[1, 1] - edges[0, 1]) / 2
    if _overlap(edges):
        note(
            f"The intervals of {_bounds_name(time)} overlap; each counts for the step of its stamp."
        )
        return stamps
    middles = edges[:, 0] + (edges[:, 1] - edges[:, 0]) / 2
    step = step_of_bounds(dataset, name)
    in_other_month = (month_numbers(middles) != month_numbers(stamps)).any() and step != "week"
    if not in_other_month and not (step in STEPS[1:] and (stamps >= edges[:, 1]).any()):
        return stamps
    note(f"Dates are taken from {_bounds_name(time)}: the stamps mark the end of each interval.")
    return middles


def step_of_bounds(dataset: xr.Dataset, name: str) -> str | None:
    """The kind of step that a file's first interval is, if it has bounds and they tell."""
    edges = _edges(dataset.isel({dataset[name].dims[0]: slice(1)}), name)
    if edges is None:
        return None
    first, after = dates_of(edges[0]).tolist()
    return step_between(first, after, calendar_of(edges[0])) if first < after else None


def incomplete_months(dataset: xr.Dataset, name: str) -> np.ndarray:
    """The steps of a monthly file whose bounds cover only a part of their month."""
    edges = _edges(dataset, name)
    if edges is None or edges.ndim != 2:
        return np.zeros(0, int)
    widths = (edges[:, 1] - edges[:, 0]).astype("timedelta64[s]") / np.timedelta64(1, "D")
    numbers = month_numbers(edges[:, 0] + (edges[:, 1] - edges[:, 0]) / 2)
    if not _SHORTEST_MONTH - 1 <= np.median(widths) <= 31 or np.ptp(numbers) > 12 * MOST_YEARS:
        return np.zeros(0, int)
    months = Months(numbers.min(), np.ptp(numbers) + 1, calendar_of(edges[0]))
    # Some tools give the stamps of the first and the last day, which are a day closer.
    short = widths < months.days[numbers - months.first] - 1.1
    return np.flatnonzero(short) if short.mean() < 0.3 else np.zeros(0, int)


def _overlap(edges: np.ndarray) -> bool:
    """Whether each interval reaches past the middle of the one before."""
    middles = edges[:-1, 0] + (edges[:-1, 1] - edges[:-1, 0]) / 2
    return len(edges) > 1 and bool(
        ((edges[:-1, 0] < edges[1:, 0]) & (edges[1:, 0] < middles)).all()
    )


def _are_rolling(edges: np.ndarray) -> bool:
    """Whether they are windows of several months that end a month apart, as an index's are."""
    ends = month_numbers(edges[:, 1])
    if (
        len(edges) < 2
        or (np.diff(ends) != 1).any()
        or (ends - month_numbers(edges[:, 0]) < 2).any()
    ):
        return False
    return not days_into_month(edges.ravel()).any()


def _edges(dataset: xr.Dataset, name: str) -> np.ndarray | None:
    time, bounds = dataset[name], _bounds_name(dataset[name])
    if bounds not in dataset.variables or dataset[bounds].size != 2 * time.size:
        return None
    return decode(dataset[bounds].transpose(name, ...).values, time.attrs | dataset[bounds].attrs)


def stamps_of_array(data: xr.DataArray, name: str) -> np.ndarray:
    """An array's dates. It cannot hold its bounds, so they are looked up in its file."""
    time = data[name]
    stamps = local_stamps(time)
    if _bounds_name(time) is None or not _on_boundaries(stamps):
        return stamps
    try:
        source = time.encoding.get("source") or data.encoding["source"]
        with xr.open_dataset(source, decode_times=False) as dataset, silenced():
            written, meant = local_stamps(dataset[name]), stamps_within_bounds(dataset, name)
    except (KeyError, OSError, ValueError):
        _warn_of_lost_bounds(time)
        return stamps
    if (meant == written).all():
        return stamps
    positions = pd.Index(_day_numbers(written)).get_indexer(_day_numbers(stamps))
    if (positions < 0).any() and not (meant < written).all():
        _warn_of_lost_bounds(time)
        return stamps
    warn(
        f"The file's {_bounds_name(time)} say that each stamp marks the end of its step, so the "
        "dates are moved back. If you have moved them already, delete the attribute 'bounds'."
    )
    # An array from many files names only the first, and the others are taken to be like it.
    return meant[positions] if (positions >= 0).all() else stamps - (written[0] - meant[0])


def _on_boundaries(stamps: np.ndarray) -> bool:
    """Whether all start a month, or, if they divide it, a day."""
    offsets = days_into_month(stamps)
    return not (offsets % 1 if divides_months(dates_of(stamps)) else offsets).any()


def _day_numbers(stamps: np.ndarray) -> np.ndarray:
    return 32 * month_numbers(stamps) + days_into_month(stamps).round(2)


def _bounds_name(time: xr.DataArray) -> str | None:
    return time.attrs.get("bounds", time.encoding.get("bounds"))


def _span_steps(widths: np.ndarray, stamps: np.ndarray) -> bool:
    """Whether the bounds cover the steps; some tools leave those of the data they averaged."""
    return len(stamps) < 2 or bool(2 * widths.max() >= np.abs(np.diff(stamps)).min())


def _warn_of_lost_bounds(time: xr.DataArray) -> None:
    warn(
        f"The stamps fall between two steps and their bounds ({_bounds_name(time)}) are "
        "out of reach, so each is taken as its step's start. If they mark the end, read the "
        "files with open_variable."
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
    data: xr.DataArray, quantity: Quantity | None, label: str, asked: str | None
) -> Spacing:
    """The steps of a dated array."""
    if quantity is not None and quantity.missing_share == 1:
        return _spacing_of_readings(data["time"].values, asked or "month")
    return read_spacing(data["time"].values, label, data.attrs.get("step"), asked)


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
    if len(stamps) == 1 and step in STEPS[1:]:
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


def step_between(first: int, after: int, calendar: str) -> str | None:
    """The step that starts on one date and ends as another begins, if there is one."""
    runs = (Steps(step, first, after, calendar) for step in STEPS)
    return next((each.step for each in runs if each.dates.tolist() == [first, after]), None)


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
        spacing = "annual" if gaps.min() == 12 else f"spaced {gaps.min()} months apart"
        raise InputError(f"{label} is {spacing}; give daily or monthly values.")
