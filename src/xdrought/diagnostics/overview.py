"""A first look at a variable: its places, its gaps and its yearly mean, in sentences."""

import math

import numpy as np
import xarray as xr

from xdrought.conventions.quantities.quantity import quantity_of
from xdrought.conventions.record import spacing_of
from xdrought.conventions.space.coordinates import find_position
from xdrought.core.messages import counted, listing

_MOST_VALUES = 10**8


def overview(data: xr.DataArray) -> list[str]:
    """For what a reader gave. A large grid is thinned."""
    spaces = [each for each in data.dims if each != "time"]
    stride = math.ceil((data.size / _MOST_VALUES) ** (1 / max(len(spaces), 1)))
    sample = data.isel(dict.fromkeys(spaces, slice(None, None, stride))).transpose("time", ...)
    values = sample.values.reshape(len(sample), -1)
    held = np.isfinite(values).any(axis=0)
    lines = [
        _places(data),
        *[f"The figures below are of one place in {stride ** len(spaces):,}."] * (stride > 1),
    ]
    if not held.any():
        return [*lines, "All of its values are missing."]
    values = values[:, held]
    gaps = np.isnan(values)
    empty = f" {counted(int((~held).sum()), 'place')} with no value at all: left out." * (
        not held.all()
    )
    lines.append(f"Gaps: {gaps.sum():,} of {gaps.size:,} values ({gaps.mean():.1%}).{empty}")
    return [*lines, _means(data, values)]


def _places(data: xr.DataArray) -> str:
    names = (
        f"Stations: {listing(data['station'].values.ravel())}. " if "station" in data.coords else ""
    )
    if (position := find_position(data)) is None:
        return f"{names}It has no latitude and longitude; for a table, --locations gives them."
    ends = (dict.fromkeys([f"{each.min():.5g}", f"{each.max():.5g}"]) for each in position)
    north, east = map(" to ".join, ends)
    return f"{names}Latitude {north}, longitude {east}."


def _means(data: xr.DataArray, values: np.ndarray) -> str:
    """Each calendar month counts alike, so that a part of a year does not shift the mean."""
    units, spacing = data.attrs.get("units", ""), spacing_of(data)
    span = f"The values run from {np.nanmin(values):.5g} to {np.nanmax(values):.5g}"
    if units == "1":
        return f"{span}."
    span = f"{span} {units}".strip()
    months = data["time"].dt.month.values
    by_month = [own[np.isfinite(own)] for own in (values[months == each] for each in range(1, 13))]
    if not all(map(len, by_month)):
        return f"{span}. They do not cover a year."
    mean, quantity = np.mean([each.mean(dtype=float) for each in by_month]), quantity_of(data)
    if quantity is not None and quantity.unit == units == "mm":
        return f"{span}. The mean is {mean * len(spacing.steps.year):,.0f} mm a year."
    if units or np.nanmin(values) < 0:
        return f"{span}. The yearly mean is {f'{mean:.4g} {units}'.strip()}."
    yearly = mean * len(spacing.steps.year) * spacing.per_day
    return f"{span}. The mean is {mean:.4g}; if they are amounts, that is {yearly:,.0f} a year."
