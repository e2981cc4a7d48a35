"""What the readers of agencies' layouts have in common."""

import csv
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from xdrought.conventions.quantities.names import NoVariableError, choose_variable, fold, role_of
from xdrought.conventions.quantities.quantity import BY_ROLE
from xdrought.core.messages import InputError, detail, listing, note
from xdrought.io.tables.cells import Cells
from xdrought.io.tables.columns import station_names
from xdrought.io.tables.dialect import VariableChoice
from xdrought.io.tables.encoding import clean
from xdrought.io.tables.heading_quantities import stated_unit
from xdrought.io.tables.readings import Readings, collect
from xdrought.io.tables.source import SEPARATORS, Source
from xdrought.io.tables.table import Table, data_rows

RAIN, PET, MEAN = "precipitation", "PET", "temperature"
LOWEST, HIGHEST = "minimum temperature", "maximum temperature"


@dataclass(frozen=True)
class Contents:
    """The variables that a file holds, and how to read one.

    Its own ``variables`` go before the layout's, and the ``advice`` is for one that is lacking.
    """

    names: Sequence[str]
    read: Callable[[str], Readings]
    variables: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    advice: str = ""


@dataclass(frozen=True)
class AgencyLayout:
    """``variables`` has the role and the unit of each name that is known, the best one first."""

    name: str
    title: str
    variables: Mapping[str, tuple[str, str]]
    recognises: Callable[[Source], bool]
    open: Callable[[Source, VariableChoice], Contents]


def read_layout(layout: AgencyLayout, source: Source, request: VariableChoice) -> Readings:
    """The variable that was named, or the one for the role. Unless told, that is the rain."""
    contents = layout.open(source, request)
    known = {
        fold(name): meaning for name, meaning in {**layout.variables, **contents.variables}.items()
    }
    held = {fold(name): name for name in contents.names}
    by_role = {role_of(name): name for name in reversed(contents.names) if fold(name) not in known}
    by_role |= {role: held[key] for key, (role, _) in reversed(known.items()) if key in held}

    detail("Layout", f"A table of {layout.title}")
    for name in contents.names:
        role, unit = known.get(fold(name), (role_of(name) or "values", ""))
        detail("Holds", f"{name}: {role}" + (f", in {unit}" if unit else ""))

    def read(name: str) -> Readings:
        if others := listing((each for each in contents.names if each != name), most=60):
            note(f"{source.path.name} also holds {others}.")
        role, unit = known.get(fold(name), (name, stated_unit(name) or ""))
        readings = contents.read(name)
        attributes = {"long_name": role} | ({"units": unit} if unit else {}) | readings.attributes
        return replace(readings, name=name, attributes=attributes, layout=layout.title)

    if request.variable in by_role and request.variable is not None:
        return read(by_role[request.variable])
    if request.variable is None and (request.role or RAIN) in by_role:
        return read(by_role[request.role or RAIN])
    if request.variable is None and request.role == MEAN and {LOWEST, HIGHEST} <= by_role.keys():
        return _midway(read(by_role[LOWEST]), read(by_role[HIGHEST]))
    wanted = request.variable or request.role
    if wanted in BY_ROLE and fold(wanted) not in held:
        raise NoVariableError(
            f"{source.path} has the layout of {layout.title}, but no {wanted}; choose one of "
            f"{listing(contents.names, most=60)} with variable= (--variable and its kin at the "
            f"shell). {contents.advice}".strip()
        )
    return read(choose_variable(contents.names, request.variable, None, source.path))


def _midway(lowest: Readings, highest: Readings) -> Readings:
    note(f"{lowest.path.name}: the temperature is the mean of {lowest.name} and {highest.name}.")
    other = pd.DataFrame(highest.values, highest.stamps, highest.stations)
    values = (
        lowest.values + other.reindex(index=lowest.stamps, columns=lowest.stations).to_numpy()
    ) / 2
    return replace(
        lowest, values=values, name=MEAN, attributes=lowest.attributes | {"long_name": MEAN}
    )


def heading_line(source: Source, *signatures: Sequence[str]) -> tuple[int, str] | None:
    """The place and the separator of the first line that has all the headings of a signature."""
    wanted = [set(map(fold, each)) for each in signatures]
    for place, line in enumerate(source.head):
        if line[:1].isdigit():
            continue
        for separator in (each for each in SEPARATORS if each in line):
            cells = set(map(fold, line.split(separator)))
            if any(each <= cells for each in wanted):
                return place, separator
    return None


def table_headed(source: Source, key: str, *signatures: Sequence[str]) -> tuple[Table, list[str]]:
    """The table under a signature's line, and the lines above. ``key`` heads a column of digits."""
    found = heading_line(source, *signatures)
    if found is None:
        raise InputError(
            f"{source.path} lacks the headings {listing(signatures[0])}, which that layout has; "
            "leave layout= (--layout) out."
        )
    place, separator = found
    line = source.text[: 2**18].split("\n", place + 1)[place].lstrip("# ")
    headings = [clean(each) for each in next(csv.reader([line], delimiter=separator))]
    column = next((n for n, each in enumerate(headings) if re.search(key, each, re.IGNORECASE)), 0)
    rows = data_rows(source.path, headings, source.rows(place + 1, separator), column)
    return Table.from_rows(source, headings, rows), source.head[:place]


def column_of(table: Table, *headings: str) -> int:
    """The first of these columns that there is."""
    column = table.headed(*headings)
    if column is None:
        raise InputError(f"{table.path} has no column {headings[0]}; download it again, whole.")
    return column


def stations_of(table: Table, *headings: str) -> Cells:
    """Each row's station, from the first of these columns that there is, or the file's name."""
    column = table.headed(*headings)
    return station_names(table, [] if column is None else [column])


def one_a_row(table: Table, stamps: np.ndarray, stations: Cells, values: np.ndarray) -> Readings:
    return collect(table, stamps[:, None], stations[:, None], values.reshape(-1, 1))


def place_table(places: Mapping[str, Mapping[str, float]]) -> pd.DataFrame | None:
    """From lat, lon and perhaps elevation, by station."""
    return pd.DataFrame.from_dict(places, orient="index") if places else None
