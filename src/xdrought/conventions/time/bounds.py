"""Time bounds, which say what each stamp covers."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xdrought.conventions.time.stamps import (
    calendar_of,
    dates_of,
    days_into_month,
    decode,
    divides_months,
    local_stamps,
    month_numbers,
)
from xdrought.conventions.time.steps import LONG_STEPS, MOST_YEARS, STEPS, Months, Steps
from xdrought.core.messages import note, silenced, warn
from xdrought.core.threads import NETCDF_LOCK

_SHORTEST_MONTH = 28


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
    if step in LONG_STEPS:
        return edges[:, 0]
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
        # xarray's own lock is part of ours, and is not re-entrant. A Zarr store takes none.
        unlocked: dict[str, Any] = {"lock": False} if Path(source).is_file() else {}
        with (
            NETCDF_LOCK,
            xr.open_dataset(source, decode_times=False, **unlocked) as dataset,
            silenced(),
        ):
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


def step_between(first: int, after: int, calendar: str) -> str | None:
    """The step that starts on one date and ends as another begins, if there is one."""
    runs = (Steps(step, first, after, calendar, first // 100 % 100) for step in STEPS)
    return next((each.step for each in runs if each.dates.tolist() == [first, after]), None)
