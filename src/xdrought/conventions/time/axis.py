"""Finding an input's time axis, and giving it sorted dates under the name ``time``."""

from itertools import chain

import cftime
import numpy as np
import pandas as pd
import xarray as xr

from xdrought.conventions.time.bounds import stamps_of_array
from xdrought.core.messages import InputError, listing

_TIME_NAMES = ("time", "valid_time", "t", "date", "dates", "times", "month", "yyyymm")
_TIME_ATTRIBUTES = ("standard_name", "long_name", "axis")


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
