"""Tercile probabilities, as regional outlook forums publish them."""

from typing import Any

import numpy as np
import xarray as xr

from xdrought.conventions.record import Record
from xdrought.conventions.space.coordinates import find_position
from xdrought.conventions.time.selection import season_of
from xdrought.conventions.time.stamps import month_numbers
from xdrought.conventions.time.steps import month_label
from xdrought.core.display import month_name
from xdrought.core.messages import InputError, counted, listing, note, note_count
from xdrought.outlook.predictors import Predictors, at_cells, nearest_cells

_NAMES = ("below", "normal", "above")
# As in 33, 33 and 33 percent.
_ROUNDING = 0.021


def tercile_predictors(
    record: Record, origin: int, ahead: int, given: Any, season: Any
) -> Predictors:
    chances, month = _as_array(given), record.months.first + origin
    seasons = _seasons(chances, month, ahead, season)
    cells, columns = np.unique(
        nearest_cells(chances, record, "The map of terciles"), return_inverse=True
    )
    found = [(first, last, _shares(at_cells(each, cells))) for first, last, each in seasons]
    if all(np.isnan(each).all() for *_, each in found):
        raise InputError("The terciles have no value at these places.")
    lacking = np.isnan(found[0][2][0]) & (cells >= 0)
    text = "The terciles have no value at {count} places, which do without them."
    note_count(text, lacking[columns].sum())
    months = dict.fromkeys(month_name(month + step) for step in (found[0][0], found[-1][1]))
    name = f"the tercile probabilities for {' to '.join(months)}"
    places = xr.DataArray(columns.reshape(record.space.shape), dims=record.space.dims)
    indices = np.empty((0, record.months.size))
    return Predictors(record.months.first % 12, indices, places, (name,), terciles=found)


def _as_array(given: Any) -> xr.DataArray:
    """Over ``tercile`` first, and over any time and map."""
    if isinstance(given, xr.Dataset | dict) and set(_NAMES) <= set(given):
        given = [given[each] for each in _NAMES]
    elif isinstance(given, xr.DataArray):
        placed = {"time", *(name for each in find_position(given) or () for name in each.dims)}
        along = [each for each in given.dims if each not in placed and given.sizes[each] == 3]
        given = given.transpose(*along, ...) if len(along) == 1 else []
        named = len(given) and set(_NAMES) == set(given[along[0]].values.tolist())
        given = [
            e.drop_vars(along, errors="ignore")
            for e in (given.sel({along[0]: list(_NAMES)}) if named else given)
        ]
    try:
        parts = xr.broadcast(*(xr.DataArray(each).astype(float) for each in given))
    except (TypeError, ValueError):
        parts = ()
    if len(parts) != 3:
        raise InputError(
            "Give three terciles, as numbers or maps: the chances of below, near and above normal."
        )
    chances = xr.concat(parts, "tercile").compute()
    placed = {
        "tercile",
        "time",
        *(name for each in find_position(chances) or () for name in each.dims),
    }
    if others := [each for each in chances.dims if each not in placed]:
        raise InputError(
            f"The terciles run over {listing(others)}, which has no latitude and longitude."
        )
    return chances


def _seasons(
    chances: xr.DataArray, month: int, ahead: int, season: Any
) -> list[tuple[int, int, xr.DataArray]]:
    """Each with its first and last month, counted from the outlook's ``month``."""
    start, length = (month % 12 + 2, ahead) if season is None else season_of(season)
    if "time" not in chances.coords:
        last = (start + length - 3 - month) % 12 + 1
        found = [(last - length + 1, last, chances)]
        if season is None:
            note(
                f"The terciles are taken to be for the next {counted(ahead, 'month')}; season= "
                "(--season) names others."
            )
    else:
        chances = chances if "time" in chances.dims else chances.expand_dims("time")
        length = int(chances.coords.get("months", 1)) if season is None else length
        found = [
            (first - month, first - month + length - 1, chances.isel(time=place))
            for place, first in enumerate(month_numbers(chances["time"].values).tolist())
            if season is None or first % 12 == start - 1
        ]
    used: list[tuple[int, int, xr.DataArray]] = []
    reached = -np.inf
    for each in sorted(found, key=lambda each: (each[0] < 1, each[0])):
        # Seasons that overlap would count the same forecast twice.
        if each[1] >= 1 and each[0] <= ahead and each[0] > reached:
            used, reached = [*used, each], each[1]
    if not used:
        nearest = min((each[0] for each in found), key=abs, default=None)
        start_of = (
            ""
            if nearest is None
            else f" Their nearest season starts in {month_label(month + nearest)}."
        )
        raise InputError(
            f"The terciles are for no month from {month_label(month + 1)} to "
            f"{month_label(month + ahead)}.{start_of} Check season=, date= and ahead=."
        )
    return used


def _shares(chances: np.ndarray) -> np.ndarray:
    """From shares or percent, as (3, column)."""
    totals = chances.sum(axis=0)
    held = totals[np.isfinite(totals)]
    whole = 100 if len(held) and np.median(held) > 10 else 1
    if (wrong := np.abs(held / whole - 1) > _ROUNDING).any() or (chances < 0).any():
        found = f"sum to {held[wrong][0]:g}" if wrong.any() else "hold a negative value"
        raise InputError(f"The terciles {found}; give three chances that sum to 1, or to 100.")
    return chances / totals
