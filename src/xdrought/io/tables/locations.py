"""Where the stations are."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from xdrought.io.tables.cells import read_rows
from xdrought.io.tables.columns import station_names
from xdrought.io.tables.dialect import Dialect
from xdrought.io.tables.numbers import read_numbers
from xdrought.io.tables.table import Table
from xdrought.io.tables.vocabulary import column_role
from xdrought.messages import InputError, listing, warn


def read_locations(path: Path, dialect: Dialect) -> pd.DataFrame:
    """A table of its own, with a row for each station."""
    rows = read_rows(path, Dialect(encoding=dialect.encoding))
    for place, (_, headings) in enumerate(rows):
        if {"lat", "lon"} <= set(map(column_role, headings)):
            if not {"station", "name"} & set(map(column_role, headings)):
                headings = ["station", *headings[1:]] if not column_role(headings[0]) else headings
            body = [row for row in rows[place + 1 :] if sum(map(bool, row[1])) > 1]
            body = [row for row in body if _is_station(row[1])]
            table = Table.from_rows(path, headings, body)
            naming = [each for each in map(table.find, ("station", "name")) if each is not None]
            return locations_in(table, station_names(table, naming[:1]), strict=True)
    raise InputError(f"{path} has no 'lat' and 'lon' columns; add them, in decimal degrees.")


def _is_station(cells: list[str]) -> bool:
    """Not a repeated heading, a row of units or a total."""
    has_number = any(re.match(r"[-+.,(]*\d", cell) for cell in cells)
    return has_number and column_role(next(filter(None, cells))) != "summary"


def locations_in(table: Table, stations: np.ndarray, *, strict: bool) -> pd.DataFrame:
    """Latitude and longitude, with any name and elevation, by station."""
    frame = pd.DataFrame(index=pd.Index(stations, dtype=object))
    for role, largest in (("lat", 90), ("lon", 360)):
        frame[role] = _degrees(table, role, largest)
    if (column := table.find("elevation")) is not None:
        try:
            frame["elevation"] = read_numbers(table, [column], Dialect())[:, 0]
        except InputError as error:
            warn(f"Elevations are left out: {error}")
    if (column := table.find("name")) is not None:
        frame["name"] = table.cells[:, column]
    frame = frame.dropna(subset=["lat", "lon"])
    moved = (
        frame.groupby(level=0)[["lat", "lon"]].nunique().max(axis=1).loc[lambda count: count > 1]
    )
    if len(moved) and strict:
        raise InputError(f"{table.path} has several places for {listing(moved.index)}; keep one.")
    if len(moved):
        warn(
            f"{table.path.name} has several places for {listing(moved.index)}: the median is used."
        )
    grouped = frame.groupby(level=0)
    return grouped.first().assign(lat=grouped["lat"].median(), lon=grouped["lon"].median())


def _degrees(table: Table, role: str, largest: float) -> np.ndarray:
    column = table.find(role) or 0
    # Degrees have no thousands, so any comma is the decimal mark.
    mark = "," if any("," in text for text in table.cells[:, column]) else "."
    degrees = read_numbers(table, [column], Dialect(decimal=mark))[:, 0]
    if (np.abs(degrees) > largest).any():
        row = int(np.argmax(np.abs(degrees) > largest))
        raise table.error(
            row, f"{role} is {degrees[row]:g}; give decimal degrees, and check lat against lon."
        )
    return degrees


def locate(stations: list[str], locations: pd.DataFrame, source: object) -> pd.DataFrame:
    """The rows of these stations. A spreadsheet may have changed the case or dropped zeros."""
    known = list(locations.index)
    by_loose_name: dict[str, list[str]] = {}
    for name in known:
        by_loose_name.setdefault(_loose(name), []).append(name)
    found = [
        [name] if name in locations.index else by_loose_name.get(_loose(name), [])
        for name in stations
    ]
    lost = [name for name, matches in zip(stations, found, strict=True) if len(matches) != 1]
    if lost:
        raise InputError(
            f"{source} has no place for the stations {listing(lost, most=5)}; add them, or remove "
            "their values."
        )
    return locations.loc[[matches[0] for matches in found]]


def _loose(name: str) -> str:
    return " ".join(name.casefold().split()).lstrip("0")
