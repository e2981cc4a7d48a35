"""An input's time axis: finding it, sorting it, and reading its bounds."""

from itertools import chain

import cftime
import numpy as np
import pandas as pd
import xarray as xr

from xdrought.conventions.time.resampling import divides_months, step_between
from xdrought.conventions.time.stamps import (
    calendar_of,
    dates_of,
    days_into_month,
    decode,
    local_stamps,
    month_numbers,
)
from xdrought.conventions.time.steps import STEPS
from xdrought.core.messages import InputError, listing, note, silenced, warn

_TIME_NAMES = ("time", "valid_time", "t", "date", "dates", "times", "month", "yyyymm")
_TIME_ATTRIBUTES = ("standard_name", "long_name", "axis")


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


def with_time_axis(data: xr.DataArray, label: str) -> tuple[xr.DataArray, str]:
    """The array, and the name that its time had."""
    name = find_time(data)
    if name is None:
        raise InputError(
            f"{label} has no time axis among its dimensions ({listing(data.dims) or 'none'}); "
            "give monthly or daily values with a coordinate of dates."
        )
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
    return (data if (stamps[1:] >= stamps[:-1]).all() else data.sortby("time")), name


def _unchanged(stamps: np.ndarray, data: xr.DataArray) -> bool:
    index = data.indexes.get("time")
    return index is not None and index.dtype == stamps.dtype and np.array_equal(index, stamps)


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
