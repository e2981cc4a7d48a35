"""Where the stations are."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from xdrought.core.messages import InputError, listing, warn
from xdrought.io.tables.cells import Cells, combination_codes, first_rows
from xdrought.io.tables.columns import station_names
from xdrought.io.tables.dialect import Dialect
from xdrought.io.tables.headings import TitledTable
from xdrought.io.tables.numbers import read_numbers
from xdrought.io.tables.source import Source, open_sources
from xdrought.io.tables.table import Table
from xdrought.io.tables.vocabulary import column_role

_PLACE_ROLES = ("lat", "lon", "elevation", "name")
# Normalising a cell turns º into o, and ″ into two primes.
_SEXAGESIMAL = re.compile(
    r"(?P<before>[-+NSEW])?\s*(?P<degrees>\d+(?:\.\d+)?)\s*[°od:˚]?"
    r"(?:(?<=[^\d.])\s*(?P<minutes>\d+(?:\.\d+)?)\s*['′’m:]?"
    r"(?:(?<=[^\d.])\s*(?P<seconds>\d+(?:\.\d+)?)\s*[\"”'′]*)?)?\s*(?P<after>[NSEW])?"
)


def read_locations(path: Path, dialect: Dialect) -> pd.DataFrame:
    """A table of its own, with a row for each station."""
    for source in open_sources(path, Dialect(encoding=dialect.encoding)):
        if (table := _table_of_places(source)) is not None:
            naming = [each for each in map(table.find, ("station", "name")) if each is not None]
            if not naming and len(table.cells) > 1:
                raise InputError(f"{path} has no 'station' column; add one that names each row.")
            return _locations(table, station_names(table, naming[:1]), strict=True)
    raise InputError(f"{path} has no 'lat' and 'lon' columns; add them, in decimal degrees.")


def _table_of_places(source: Source) -> Table | None:
    rows = source.rows()
    lists = rows.as_lists()
    for place, headings in enumerate(lists):
        if {"lat", "lon"} <= set(map(column_role, headings)):
            if not {"station", "name"} & set(map(column_role, headings)):
                headings = ["station", *headings[1:]] if not column_role(headings[0]) else headings
            body = [n for n in range(place + 1, len(rows)) if _is_station(lists[n])]
            return Table.from_rows(source, headings, rows[np.array(body, dtype=int)])
    return None


def _is_station(cells: list[str]) -> bool:
    """Not a note, a repeated heading, a row of units or a total."""
    filled = [cell for cell in cells if cell]
    has_number = any(re.match(r"[-+.,(]*\d|[NSEW] ?\d", cell) for cell in filled)
    return len(filled) > 1 and has_number and column_role(filled[0]) != "summary"


def places_in(table: Table, stations: Cells) -> pd.DataFrame | None:
    """The places that a table gives on the rows of its values."""
    if table.find("lat") is None or table.find("lon") is None:
        return None
    columns = [each for each in map(table.find, _PLACE_ROLES) if each is not None]
    codes = combination_codes([stations, *(table.cells[:, column] for column in columns)])
    # The median needs every row, unless each station has just one place.
    rows = first_rows(codes) if codes.max() < len(stations.distinct()) else np.arange(len(codes))
    return _locations(table.where(rows), stations[rows], strict=False)


def places_below(found: TitledTable, stations: Cells) -> pd.DataFrame | None:
    """The places that a table gives under the names of its stations."""
    roles = [role for role in _PLACE_ROLES if role in found.below]
    if not {"lat", "lon"} <= set(roles):
        return (
            places_in(found.table, Cells.repeated(stations[0], len(found.table.cells)))
            if len(stations) == 1
            else None
        )
    cells = Cells.of([[found.below[role].get(each, "") for role in roles] for each in stations])
    lines = np.full(len(stations), found.table.lines[0] - 1)
    return places_in(Table(found.table.source, roles, cells, lines), stations)


def _locations(table: Table, stations: Cells, *, strict: bool) -> pd.DataFrame:
    """Latitude and longitude, with any name and elevation, by station."""
    frame = pd.DataFrame(index=pd.Index(np.asarray(stations), dtype=object))
    for role, largest in (("lat", 90), ("lon", 360)):
        frame[role] = _degrees(table, role, largest)
    if (column := table.find("elevation")) is not None:
        try:
            frame["elevation"] = read_numbers(table, [column], Dialect())[:, 0]
        except InputError as error:
            warn(f"Elevations are left out: {error}")
    if (column := table.find("name")) is not None:
        frame["name"] = np.asarray(table.cells[:, column])
    grouped = frame.dropna(subset=["lat", "lon"]).groupby(level=0)
    moved = grouped[["lat", "lon"]].nunique().max(axis=1).loc[lambda count: count > 1]
    if len(moved) and strict:
        raise InputError(f"{table.path} has several places for {listing(moved.index)}; keep one.")
    if len(moved):
        warn(
            f"{table.path.name} has several places for {listing(moved.index)}: the median is used."
        )
    return grouped.first().assign(lat=grouped["lat"].median(), lon=grouped["lon"].median())


def _degrees(table: Table, role: str, largest: float) -> np.ndarray:
    column = table.find(role) or 0
    texts = table.derived([column], _in_decimal_degrees)[:, None]
    alone = replace(table, headings=[table.headings[column]], cells=texts)
    degrees = read_numbers(alone, [0], Dialect(decimal="."))[:, 0]
    if (np.abs(degrees) > largest).any():
        row = int(np.argmax(np.abs(degrees) > largest))
        raise table.error(
            row, f"{role} is {degrees[row]:g}; give decimal degrees, and check lat against lon."
        )
    return degrees


def _in_decimal_degrees(text: str) -> str:
    """From 105°16'12"W and its kin. Degrees have no thousands, so a comma is the decimal mark."""
    text = text.replace(",", ".")
    if re.fullmatch(r"[-+\d.]*", text) or not (parts := _SEXAGESIMAL.fullmatch(text)):
        return text
    degrees, minutes, seconds = (float(parts[n] or 0) for n in ("degrees", "minutes", "seconds"))
    if max(minutes, seconds) > 60:
        return text
    sign = -1 if {parts["before"], parts["after"]} & {"-", "S", "W"} else 1
    return f"{sign * (degrees + minutes / 60 + seconds / 3600):.10f}"


def locate(stations: list[str], locations: pd.DataFrame, source: object) -> pd.DataFrame:
    """The rows of these stations, by their identifiers or else by their names."""
    keys = [locations.index, *([locations["name"]] if "name" in locations else [])]
    found = max(
        (_rows_of(stations, list(each)) for each in keys), key=lambda rows: -rows.count(None)
    )
    if lost := [name for name, row in zip(stations, found, strict=True) if row is None]:
        raise InputError(
            f"{source} has no place for the stations {listing(lost, most=5)}; add them, or remove "
            "their values."
        )
    return locations.iloc[found]


def _rows_of(stations: list[str], known: list[str]) -> list[int | None]:
    """A spreadsheet may have changed the case or dropped zeros."""
    exact: dict[str, list[int]] = {}
    loose: dict[str, list[int]] = {}
    for row, name in enumerate(known):
        exact.setdefault(name, []).append(row)
        loose.setdefault(loose_name(name).lstrip("0"), []).append(row)
    matches = (exact.get(name) or loose.get(loose_name(name).lstrip("0"), []) for name in stations)
    return [rows[0] if len(rows) == 1 else None for rows in matches]


def loose_name(name: str) -> str:
    return " ".join(name.casefold().split()).rstrip(".,;")
