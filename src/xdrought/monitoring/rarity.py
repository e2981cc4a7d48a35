"""What a study adds to a bulletin: the earlier months, and how rare the drought has been so far."""

from typing import Any

import numpy as np
import pandas as pd
import shapely
import xarray as xr

from xdrought.conventions.record import Record
from xdrought.conventions.space.coordinates import find_position, is_grid, unbroken, wrap
from xdrought.conventions.space.sites import Sites
from xdrought.conventions.time.months import FEWEST_YEARS, Months, month_label
from xdrought.core.formats import month_name
from xdrought.core.messages import InputError, note, silenced, warn
from xdrought.frequency.design import words
from xdrought.frequency.design.inputs import Inputs
from xdrought.frequency.design.study import Study, about_windows
from xdrought.indices.variables import rainfall
from xdrought.monitoring.territory import Territory

# In degrees. It gives a single place an extent, and takes in the cells around their centres.
_MARGIN = 0.25
# With less of the region in drought, a drought that is under way needs an explanation.
_SMALL_SHARE = 0.2
_USUAL_WINDOW = 6


def with_study(
    study: Study, given: dict[str, Any], date: str, *, scored: bool, newer_wins: bool | None
) -> tuple[Study, dict[str, Any], dict[str, Any]]:
    """The study with the new months, the inputs with the study's months, and any options that
    follow. With a baseline the months are ``scored`` already, and need no calibration."""
    if not isinstance(study, Study):
        raise InputError(
            f"study is a {type(study).__name__}; give one of design_droughts or open_study."
        )
    with silenced():  # The indices will say it all.
        record = rainfall(given["precipitation"]).record
    region, short = (
        study._region,
        record.months.size < (_USUAL_WINDOW if scored else 12 * FEWEST_YEARS),
    )
    inputs, places = _at_its_places(study, given, needed=short), region.input_places.count
    if inputs is None or not (short or record.space.size == places):
        return study, given, {}
    study = study._taking(*_for(study, given), newer_wins=newer_wins)
    whole = inputs.over(study._inputs)
    if obstacle := _obstacle(study, given, whole):
        if short:
            raise InputError(
                f"{obstacle}, so it cannot give the earlier months; give the whole record."
            )
        return study, given, {}
    if record.space.size > places and is_grid(record.space):
        warn(
            f"The input has {record.space.size:,} cells, and the bulletin is only of the study's "
            f"{places:,}, since no others have earlier months. For all, give the whole record."
        )
    if whole.first < inputs.first:
        note(f"The months before {month_label(inputs.first)} are the study's.")
    options: dict[str, Any] = {"date": _last_month(record, inputs) if date == "last" else date}
    if not scored:
        options["calibration"] = region.fitted_inputs().months.year_range
    return study, given | region.arguments(whole), options


def _obstacle(study: Study, given: dict[str, Any], whole: Inputs) -> str | None:
    """Why a study's record cannot stand for the input's."""
    history, alone = study._history, given["temperature"] is None and given["pet"] is None
    if alone != (study._region.index == "spi"):
        return f"The study is of {study._region.index.upper()}, and the bulletin is not"
    held = whole.during(Months(int(history.numbers[0]), len(history.numbers)))
    if np.isnan(held[:, np.isfinite(history.values[:, 0])]).all(axis=2).any():
        return "This study did not keep all of its inputs"
    return None


def rarity_sentences(
    study: Study, month: int, given: dict[str, Any], share: float, scope: str
) -> list[str]:
    """Of the drought, and of each window. The bulletin has a ``share`` of the region in drought."""
    if month > study._history.numbers[-1]:
        rain, temperature, pet = _for(study, given)
        study = study.extend(rain, temperature=temperature, pet=pet)
    if not study._history.numbers[0] <= month <= study._history.numbers[-1]:
        raise InputError("The study's record does not reach the bulletin's month; leave it out.")
    row = study.rarity(month_label(month))
    windows = about_windows(study, month_label(month), month_name(month))
    return list(filter(None, [_drought(row, month, study.curves.attrs, share) + scope, windows]))


def _for(study: Study, given: dict[str, Any]) -> tuple[xr.DataArray, Any, Any]:
    if study._region.index == "spi":
        return given["precipitation"], None, None
    return given["precipitation"], given["temperature"], given["pet"]


def _at_its_places(study: Study, given: dict[str, Any], *, needed: bool) -> Inputs | None:
    """None for an input that the study could not take. Its own months can still be asked about."""
    try:
        return study._region.read_inputs(*_for(study, given))
    except InputError:
        if needed:
            raise
        return None


def _last_month(record: Record, inputs: Inputs) -> str:
    """The input's own last month, since the study may have later ones."""
    held = np.flatnonzero(np.isfinite(inputs.values[0]).any(axis=1))
    return month_label(inputs.first + held[-1] if len(held) else record.months.last)


def _drought(row: pd.Series, month: int, settings: dict[str, Any], share: float) -> str:
    if not row.return_period >= words.ORDINARY:
        text = "The study finds no notable drought of the region as a whole"
        if row.in_drought and share >= _SMALL_SHARE:
            when = " in the climate of its time" * words.is_adjusted(settings)
            text += f": so far this dry spell is of a kind that comes {words.OFTEN} years{when}"
        return f"{text}."
    start, end, peak = (12 * each.year + each.month - 1 for each in (row.start, row.end, row.peak))
    how_rare = f"of a kind that comes {words.how_rare(row, settings)}"
    sentences = [f"The drought under way since {month_name(start)} is so far {how_rare}"]
    if share < _SMALL_SHARE or (row.eased and share < 2 * _SMALL_SHARE):
        state = (
            "has eased in recent months, but is not over: its deficit is not made up, and no wet "
            "year has followed"
        )
        if end == month:
            state = "is mild over these months alone, but it is long, and its deficit still grows"
        sentences = [f"The drought that began in {month_name(start)} {state}.", f"It is {how_rare}"]
    when = f"Over the last {words.span(row.window)} together, it is at its rarest so far"
    if peak < month:
        when = f"It was at its rarest in the {words.span(row.window)} to {month_name(peak)}"
    where = f", and driest {words.direction(row)}" * bool(row.driest_part)
    return " ".join([*sentences, f"{when}{where}."])


def scope_of(study: Study, territory: Territory, places: xr.DataArray, index: str) -> str:
    """A further sentence if the study is of another index, or of much more or less land."""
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
