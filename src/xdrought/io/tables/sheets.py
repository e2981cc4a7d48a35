"""A workbook whose sheets are its stations, its years or its variables."""

import re
from collections.abc import Callable
from dataclasses import replace

from xdrought.conventions.quantities.names import choose_variable
from xdrought.core.messages import InputError, listing, note, silenced
from xdrought.io.tables.dialect import Dialect, VariableChoice
from xdrought.io.tables.heading_quantities import is_variable, stated_unit, subjects_of
from xdrought.io.tables.headings import find_table
from xdrought.io.tables.readings import Readings
from xdrought.io.tables.source import Source, choose_sheet


def read_together(
    sheets: list[Source],
    request: VariableChoice,
    read: Callable[[Source, VariableChoice], Readings],
) -> list[Readings]:
    """Sheets of one layout. Any others leave the choice to the user."""
    path, names = sheets[0].path, [each.sheet or "" for each in sheets]
    if len({_headings(each, request.dialect) for each in sheets}) > 1 or not _headings(
        sheets[0], request.dialect
    ):
        raise choose_sheet(path, sheets)
    if len({_subjects(each, request.dialect) for each in sheets}) > 1 and not any(
        map(is_variable, names)
    ):
        raise choose_sheet(path, sheets)
    if any(map(is_variable, names)):
        name = choose_variable(names, request.variable, request.role, path)
        part = read(sheets[names.index(name)], replace(request, variable=None))
        stated = {"units": unit} if (unit := stated_unit(name)) else {}
        return [replace(part, name=name, attributes=stated | part.attributes)]
    parts = [read(each, request) for each in sheets]
    periods = all(re.fullmatch(r"(1[389]|20)\d\d([-_ ]\d+)?", name) for name in names)
    if not periods and all(len(part.stations) == 1 and not part.labelled for part in parts):
        note(f"{path.name}: each of the sheets {listing(names)} is taken as a station.")
        return [_renamed(part, name) for part, name in zip(parts, names, strict=True)]
    if len({(tuple(part.stations), part.stamps[0]) for part in parts}) < len(parts):
        raise choose_sheet(path, sheets)
    note(f"{path.name}: the sheets {listing(names)} are read together.")
    return parts


def _headings(sheet: Source, dialect: Dialect) -> tuple[str, ...]:
    """A sheet's only column of values may be headed by its station, so that one is not compared."""
    try:
        with silenced():
            headings = find_table(sheet, dialect).table.headings
    except InputError:
        return ()
    return tuple("" if each == sheet.sheet else each.lower() for each in headings)


def _subjects(sheet: Source, dialect: Dialect) -> frozenset[str]:
    """What its name and its titles say that it measures. Snow Hill may well be a rain gauge."""
    with silenced():
        said = " ".join([sheet.sheet or "", *find_table(sheet, dialect).titles])
    return frozenset(subjects_of(said) - {"other"})


def _renamed(part: Readings, station: str) -> Readings:
    places = None if part.places is None else part.places.rename(index={part.stations[0]: station})
    return replace(part, stations=[station], places=places)
