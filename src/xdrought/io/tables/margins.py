"""What the lines above and below a table say of it: its codes for gaps, and its station."""

import re
from dataclasses import replace
from itertools import zip_longest

import numpy as np

from xdrought.conventions.quantities.names import fold, role_of
from xdrought.core.messages import InputError, note
from xdrought.io.tables.cells import Cells
from xdrought.io.tables.heading_quantities import is_variable
from xdrought.io.tables.headings import TitledTable
from xdrought.io.tables.locations import places_in
from xdrought.io.tables.readings import Readings
from xdrought.io.tables.table import Table
from xdrought.io.tables.vocabulary import column_role

# Only a number that no gauge measures can be a code throughout the table.
_CODE = r"[#*\s]*((?:-[789]{2,}|888+|999+)(?:[.,]\d+)?)\s*[:=]?\s*([^\W\d].*)"
# Rain that is too slight to measure, without spaces or accents.
_TRACE = r"tra[cz][eao]|spur|in?app?reci|nichtmessbar|[nm]measurable|toosmall|tooslight|akterukur"
_PLACE_ROLES = ("lat", "lon", "elevation", "name", "station")


def with_legend_applied(found: TitledTable) -> TitledTable:
    """A code that the legend explains is a trace of rain if it says so, and otherwise a gap."""
    table, lines = found.table, [*found.titles, *found.table.source.comments]
    legend = (re.match(_CODE, part) for line in lines for part in re.split(r"[;|]|, ", line))
    for code, meaning in (each.groups() for each in legend if each):
        held = (table.cells == code) | (table.cells == f"{code}.0") | (table.cells == f"{code},0")
        trace = re.search(_TRACE, fold(meaning))
        kind = "a trace of rain, so 0" if trace else "a gap"
        if held.any():
            note(f"{table.path.name}: by its legend {code} is {kind} ({meaning.strip()}).")
            table = table.with_texts(held, "0" if trace else "")
    return replace(found, table=table)


def with_titled_station(readings: Readings, found: TitledTable) -> Readings:
    """One station, at the place that the titles give, and under their code if it has no name."""
    said = _captions(found.margins)
    if len(readings.stations) > 1 or readings.places is not None or not {"lat", "lon"} <= set(said):
        return readings
    (station,) = readings.stations
    if not readings.labelled and (
        readings.name is not None or is_variable(station) or role_of(station)
    ):
        station = said.get("station", station)
    roles = [role for role in _PLACE_ROLES[:4] if role in said]
    table = Table(
        found.table.source,
        roles,
        Cells.of([[said[each] for each in roles]]),
        np.ones(1, int),
    )
    try:
        places = places_in(table, Cells.of([station]))
    except InputError:
        note(f"{readings.path.name}: the place in its titles cannot be read, and is passed over.")
        return readings
    return (
        replace(readings, stations=[station], places=places)
        if places is not None and len(places)
        else readings
    )


def _captions(rows: list[list[str]]) -> dict[str, str]:
    """From lines such as "Latitude: 9.25", or from a row of headings above a row of values."""
    pairs: list[tuple[str, str]] = []
    for cells, below in zip_longest(rows, rows[1:], fillvalue=[""]):
        inline = re.findall(r"(\w+) ?: ?(-?\d+\.\d+)(?![\d.]|\s*°?\s*[NSEW]\b)", " ".join(cells))
        if {"lat", "lon"} <= {column_role(label) for label, _ in inline}:
            pairs += inline
        elif {"lat", "lon"} <= set(map(column_role, cells)):
            pairs += zip([each for each in cells if each != "@"], below, strict=False)
        elif (
            len(
                parts := re.split(
                    r"\s*(?:[:=]\s*\t?|\t\s*[:=]?)\s*", "\t".join(filter(None, cells)), maxsplit=1
                )
            )
            == 2
        ):
            pairs.append((parts[0], parts[1].replace("\t", ",")))
    said: dict[str, str] = {}
    for label, text in pairs:
        role = column_role(label)
        role = "name" if role == "station" and not re.search(r"\d", text) else role
        if role in _PLACE_ROLES and text:
            said.setdefault(
                role,
                re.sub(r"\s*(m|meters|metres|msnm)\.?$", "", text) if role == "elevation" else text,
            )
    return said
