"""How rare a bulletin's drought has been so far, by a saved study."""

from typing import Any

import numpy as np
import pandas as pd
import shapely
import xarray as xr

from xdrought.conventions.space.coordinates import find_position, is_grid, unbroken, wrap
from xdrought.conventions.space.sites import Sites
from xdrought.conventions.time.steps import month_label
from xdrought.core.display import month_name
from xdrought.core.messages import InputError, silenced, warn
from xdrought.frequency.design import summary
from xdrought.frequency.design.findings import about_windows
from xdrought.frequency.design.study import Study
from xdrought.monitoring.territory import Territory
from xdrought.synthesis.generator import model_of

# In degrees. It gives a single place an extent, and takes in the cells around their centres.
_MARGIN = 0.25
# With less of the region in drought, a drought that is under way needs an explanation.
_SMALL_SHARE = 0.2


def rarity_sentences(study: Study, month: int, share: float, scope: str) -> list[str]:
    """Of the drought, and of each window. The bulletin has a ``share`` of the region in drought."""
    row = study.rarity(month_label(month))
    windows = about_windows(study, month_label(month), month_name(month))
    if windows and row.return_period >= summary.ORDINARY:
        windows += " The drought's own return period counts all time scales, so quote that."
    return list(filter(None, [_drought(row, month, study.curves.attrs, share) + scope, windows]))


def local_rarity(
    study: Study, month: int, scale: int, territory: Territory, rows: pd.Index
) -> tuple[xr.DataArray | None, Any]:
    """The map and the rows' own return periods, by the study's window nearest to the ``scale``."""
    windows, date = study.curves["window"].values, month_label(month)
    window = int(windows[np.abs(windows - scale).argmin()])
    try:
        with silenced():
            periods = study.rarity_map(date, window=window)
    except InputError as error:
        warn(f"There are no local return periods. {error}")
        return None, np.nan
    if territory.districts is None or not is_grid(periods):
        whole = study.rarity(date)[summary.window_key(window)]
        return periods, whole if len(rows) == 1 else np.nan
    found = study.districts(territory.districts, date=date, windows=[window], return_periods=[50])
    return periods, found["date_return_period"][:, 0].to_series()


def _drought(row: pd.Series, month: int, settings: dict[str, Any], share: float) -> str:
    if not row.return_period >= summary.ORDINARY:
        text = "The study finds no notable drought of the region as a whole"
        if row.in_drought and share >= _SMALL_SHARE:
            when = " in the climate of its time" * summary.is_adjusted(settings)
            text += f": so far this dry spell is of a kind that comes {summary.OFTEN} years{when}"
        return f"{text}."
    start, end, peak = (12 * each.year + each.month - 1 for each in (row.start, row.end, row.peak))
    how_rare = f"of a kind that comes {summary.how_rare(row, settings)}"
    sentences = [f"The drought under way since {month_name(start)} is so far {how_rare}"]
    if share < _SMALL_SHARE or (row.eased and share < 2 * _SMALL_SHARE):
        state = (
            "has eased in recent months, but is not over: its deficit is not made up, and no wet "
            "year has followed"
        )
        if end == month:
            state = "is mild over these months alone, but it is long, and its deficit still grows"
        sentences = [f"The drought that began in {month_name(start)} {state}.", f"It is {how_rare}"]
    when = "It is now at its worst so far"
    if peak < month:
        when = f"It was at its worst in the {summary.span(row.window)} to {month_name(peak)}"
    where = f", and driest {summary.direction(row)}" * bool(row.driest_part)
    return " ".join([*sentences, f"{when}{where}."])


def scope_of(study: Study, territory: Territory, places: xr.DataArray, index: str) -> str:
    """A further sentence if the study is of another index, or of much more or less land."""
    own, sites = study.curves.attrs["index"], model_of(study.generator).sites
    parts = [f"by {own.upper()}"] * (own != index)
    if find_position(sites.mask) and find_position(places):
        latitude, longitude = sites.position("The study")
        west = unbroken(longitude).mean() - 180
        studied = _extent(latitude, longitude, west)
        shown = _extent(*_points(territory, places), west)
        if not studied.intersects(shown):
            raise InputError(
                f"The study is of {_in_degrees(studied)}, and the bulletin of {_in_degrees(shown)}"
                "; give a study of this region, or none."
            )
        if (studied & shown).area < (studied | shown).area / 2:
            parts.append(f"for the study's own area, {_in_degrees(studied)}")
    return f" That is {', and '.join(parts)}." if parts else ""


def _points(territory: Territory, places: xr.DataArray) -> tuple[np.ndarray, np.ndarray]:
    if territory.whole is None:
        return Sites(places).position("The input")
    corners = shapely.get_coordinates(territory.whole.shapes)
    return corners[:, 1], corners[:, 0]


def _extent(latitude: np.ndarray, longitude: np.ndarray, west: float) -> shapely.Polygon:
    points = shapely.multipoints(np.c_[wrap(longitude, west), latitude])
    return points.envelope.buffer(_MARGIN, cap_style="square", join_style="mitre")


def _in_degrees(extent: shapely.Polygon) -> str:
    west, south, east, north = np.array(extent.bounds) + np.repeat([_MARGIN, -_MARGIN], 2)
    sides = (south, "NS"), (north, "NS"), (wrap(west), "EW"), (wrap(east), "EW")
    names = [f"{abs(value):.1f}°{letters[int(value < 0)]}" for value, letters in sides]
    return " and ".join(" to ".join(dict.fromkeys(each)) for each in (names[:2], names[2:]))
