"""How rare a drought has been so far, by a saved study."""

from dataclasses import replace
from typing import Any

import numpy as np
import shapely
import xarray as xr

from xdrought.conventions.space.coordinates import find_position, unbroken, wrap
from xdrought.conventions.space.sites import Sites
from xdrought.frequency.design import words
from xdrought.frequency.design.study import Study
from xdrought.messages import InputError
from xdrought.monitoring.territory import Territory
from xdrought.monitoring.words import month_name

# In degrees. It gives a single place an extent, and takes in the cells around their centres.
_MARGIN = 0.25


def rarity_sentence(study: Study, month: int, rain: xr.DataArray, others: dict[str, Any]) -> str:
    """Later months are left out, so that an old bulletin says what was known then."""
    if month > study._history.numbers[-1]:
        study = study.extend(rain, **(others if study.curves.attrs["index"] == "spei" else {}))
    history = study._history
    size = month + 1 - int(history.numbers[0])
    if not 0 < size <= len(history.values):
        raise InputError("The study's record does not reach the bulletin's month; leave it out.")
    so_far = replace(history, values=history.values[:size], stamps=history.stamps[:size])
    row = replace(study, _history=so_far).rarity()
    if not row.in_drought:
        return "By the study of the region's droughts, none is under way."
    since = f"The drought under way since {month_name(12 * row.start.year + row.start.month - 1)}"
    if row.return_period < words.ORDINARY:
        when = " in the climate of its time" * words.is_adjusted(study.curves.attrs)
        return f"{since} is of a kind that comes {words.OFTEN} years{when}."
    peak = month_name(12 * row.peak.year + row.peak.month - 1)
    return (
        f"{since} is so far of a kind that comes {words.how_rare(row, study.curves.attrs)} "
        f"It was at its rarest in the {words.span(row.window)} to {peak}."
    )


def scope_of(study: Study, territory: Territory, places: xr.DataArray, index: str) -> str:
    """A further sentence if the study is of another index, or of much more or less land."""
    if not isinstance(study, Study):
        raise InputError(
            f"study is a {type(study).__name__}; give one of design_droughts or open_study."
        )
    own, sites = study.curves.attrs["index"], study.generator._sites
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
