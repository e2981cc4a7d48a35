"""The general reader, for tables as people make them."""

import re
from dataclasses import replace

import numpy as np

from xdrought.conventions.quantities.quantity import CLIMATE_ROLES, HEAD, choose_variable, role_of
from xdrought.conventions.quantities.units import parse_unit
from xdrought.core.messages import InputError, listing, note, warn
from xdrought.io.tables.columns import sort_columns, station_columns, station_names
from xdrought.io.tables.date_columns import row_stamps
from xdrought.io.tables.dates import read_dates
from xdrought.io.tables.dialect import VariableChoice
from xdrought.io.tables.headings import (
    TitledTable,
    date_columns,
    find_table,
    month_columns,
    step_columns,
)
from xdrought.io.tables.locations import places_below, places_in
from xdrought.io.tables.meanings import is_variable, subjects_of, unit_of
from xdrought.io.tables.merged_cells import carried_down
from xdrought.io.tables.numbers import read_values
from xdrought.io.tables.readings import Readings, collect
from xdrought.io.tables.source import Source
from xdrought.io.tables.spreads import (
    days_across,
    months_across,
    on_their_days,
    require_no_stray_days,
    steps_across,
    year_columns,
    years_along,
)
from xdrought.io.tables.table import Table
from xdrought.io.tables.vocabulary import column_role, fold


def read_general(source: Source, request: VariableChoice) -> Readings:
    found = find_table(source)
    table, name = _rows_of_one_variable(carried_down(found.table), request)
    found, request = (
        replace(found, table=table),
        replace(request, variable=None) if name else request,
    )
    if across := _dates_across(table, request):
        readings = _one_row_many_dates(found, *across, request)
    else:
        readings = _one_row_a_date(found, request)
    unit = _unit_in_rows(table) or (name and unit_of(name, found))
    attributes = readings.attributes | ({"units": unit} if unit else {})
    return replace(readings, name=name or readings.name, attributes=attributes)


def _rows_of_one_variable(table: Table, request: VariableChoice) -> tuple[Table, str | None]:
    """Where a column says which variable each row holds, the rows of the one that is wanted."""
    column = _variable_column(table, request.variable)
    if column is None:
        return table, None
    name = choose_variable(table.spellings(column), request.variable, request.role, table.path)
    rows = table.where(table.cells[:, column] == name)
    headings = table.headings[:column] + table.headings[column + 1 :]
    return replace(rows, headings=headings, cells=np.delete(rows.cells, column, axis=1)), name


def _variable_column(table: Table, wanted: str | None) -> int | None:
    if wanted is not None and fold(wanted) in map(fold, table.headings):
        return None
    worded = [n for n, text in enumerate(table.cells[0]) if text[:1].isalpha() and len(text) > 1]
    for column in worded:
        role, names = column_role(table.headings[column]), table.spellings(column)
        asked = wanted and month_columns(table.headings) and fold(wanted) in map(fold, names)
        if role == "variable" or asked or (not role and all(map(is_variable, names))):
            return column
    return None


def _unit_in_rows(table: Table) -> str | None:
    column = table.find("unit")
    units = [] if column is None else [each for each in table.spellings(column) if parse_unit(each)]
    return _one_unit(table, units)


def _dates_across(table: Table, request: VariableChoice) -> tuple[list[int], np.ndarray] | None:
    """The columns of a table whose dates run along its rows, and their stamps as (row, column)."""
    if dated := date_columns(table.headings):
        texts = np.array([list(dated.values())], dtype=object)
        return list(dated), read_dates(table, texts, request.dialect)
    if years := year_columns(table):
        return years, years_along(table, years, request.dialect)
    if steps := step_columns(table):
        return steps[1], steps_across(table, steps[0], request.dialect)
    if months := month_columns(table.headings):
        return months, on_their_days(table, months_across(table, months, request.dialect))
    return None


def _one_row_many_dates(
    found: TitledTable, columns: list[int], stamps: np.ndarray, request: VariableChoice
) -> Readings:
    table = found.table
    if request.variable is not None:
        raise InputError(f"{table.path} has no rows of {request.variable!r}; leave variable= out.")
    naming = station_columns(table, np.broadcast_to(stamps[:, 0], len(table.cells)))
    described = [
        n
        for n, each in enumerate(table.headings)
        if column_role(each) in ("year", "month", "day", "unit")
    ]
    rest = sorted({*range(len(table.headings))} - {*columns, *naming, *described})
    _note_passed_over(table, dict.fromkeys(rest, ""))
    values = read_values(table, columns, request.dialect)
    require_no_stray_days(table, stamps, values)
    return _by_row(found, stamps, naming, columns, values, request)


def _one_row_a_date(found: TitledTable, request: VariableChoice) -> Readings:
    table, asked = found.table, [request.variable] if request.variable else found.table.headings
    roles = [request.role] if request.role else map(role_of, asked)
    dialect = replace(request.dialect, readings=HEAD.name in roles)
    stamps, used = row_stamps(table, dialect)
    naming = station_columns(table, stamps)
    columns, others = sort_columns(table, used + naming, bool(naming), dialect)
    headings = [table.headings[column] for column in columns]
    if _are_days(headings):
        _note_passed_over(table, others)
        values = read_values(table, columns, dialect)
        return _by_row(found, days_across(table, stamps, values), naming, columns, values, request)
    if (
        not naming
        and request.variable is None
        and (stations := _stations_among(table, columns, request.role))
    ):
        _note_passed_over(table, others | dict.fromkeys({*columns} - {*stations}, ""))
        _warn_of_lost_stations(table, others)
        _warn_of_hours(table, stations)
        return _by_column(found, stamps, stations, request)
    if request.variable is None and (filled := [n for n in columns if table.cells[:, n].any()]):
        others, columns = others | dict.fromkeys({*columns} - {*filled}, "empty"), filled
    column = _chosen_column(table, columns, others, request)
    _note_passed_over(table, {n: others.get(n, "") for n in [*columns, *others] if n != column})
    values = read_values(table, [column], dialect)
    readings = _by_row(found, stamps[:, None], naming, [column], values, request)
    return replace(readings, name=table.headings[column])


def _stations_among(table: Table, columns: list[int], role: str | None) -> list[int]:
    """The columns that are stations. None are, if the table is one of variables."""
    headings, filled = table.headings, [n for n in columns if table.cells[:, n].any()]
    if len(columns) > 1 and all(re.fullmatch(r"\d\d?:\d\d", headings[n]) for n in columns):
        raise InputError(f"{table.path} has a column for each hour; give a row for each.")
    if len(columns) > 1 and all(column_role(headings[n]) == "summary" for n in columns):
        return []
    if rainy := _rain_among_others(table, columns):
        return rainy if role in (None, "precipitation") else []
    variables = [n for n in columns if is_variable(table.headings[n])]
    # P and T are variables only among their like, since gauges may be named by letters.
    if all(n in variables or role_of(table.headings[n]) in CLIMATE_ROLES for n in filled):
        variables = filled
    climate = any(role_of(table.headings[n]) in CLIMATE_ROLES for n in variables)
    if climate or 1 < len(columns) <= 2 * len(variables):
        return []
    variables = variables if len(columns) > 1 else []
    if variables:
        warn(
            f"{table.path.name}: {listing(table.headings[n] for n in variables)} names a variable "
            "and is passed over. If it is a station, add a word to its name."
        )
    return [n for n in columns if n not in variables]


def _rain_among_others(table: Table, columns: list[int]) -> list[int]:
    """Boulder_rain and Lamar_rain, where every other heading names another variable."""
    subjects = {n: subjects_of(table.headings[n]) for n in columns}
    rainy = [n for n in columns if "rain" in subjects[n] and not is_variable(table.headings[n])]
    return (
        rainy
        if all(subjects.values())
        and len(rainy) < len(columns)
        and not any(role_of(table.headings[n]) == "precipitation" for n in columns)
        else []
    )


def _warn_of_lost_stations(table: Table, kinds: dict[int, str]) -> None:
    """A gauge named Three Days that is read in whole millimetres looks just like a count."""
    numeric = (n for n, kind in kinds.items() if kind in ("flags", "codes", "counts"))
    if doubtful := [
        table.headings[n] for n in numeric if sum(map(str.isdigit, table.spellings(n))) > 1
    ]:
        warn(
            f"{table.path.name}: {listing(doubtful)} is passed over as flags or counts. If it is a "
            "station, rename it."
        )


def _warn_of_hours(table: Table, columns: list[int]) -> None:
    numbers = [re.sub(r"^h[a-z]*[ _]?|h$", "", table.headings[n].lower()) for n in columns]
    hours = [int(each) for each in numbers if each.isdecimal()]
    if len(columns) == 24 and hours in (list(range(24)), list(range(1, 25))):
        warn(
            f"{table.path.name}: the 24 numbered columns are taken as stations. If they are hours, "
            "give a row for each hour, or the day's sum."
        )


def _chosen_column(
    table: Table, columns: list[int], others: dict[int, str], request: VariableChoice
) -> int:
    asked = [n for n in others if request.variable and table.headings[n] == request.variable]
    if not columns and not asked:
        kinds = listing(f"{table.headings[n]} ({kind})" for n, kind in others.items())
        advice = (
            f"it has only {kinds}. Name one with variable=" if others else "check its separator"
        )
        raise InputError(f"{table.path} has dates but no column of values; {advice}.")
    headings = [table.headings[column] for column in columns + asked]
    name = choose_variable(headings, request.variable, request.role, table.path)
    return (columns + asked)[headings.index(name)]


def _by_row(
    found: TitledTable,
    stamps: np.ndarray,
    naming: list[int],
    columns: list[int],
    values: np.ndarray,
    request: VariableChoice,
) -> Readings:
    """Each row is of one station."""
    stations = station_names(found.table, naming)
    return replace(
        collect(found.table, stamps, stations[:, None], values),
        attributes=_attributes(found, columns),
        places=places_in(found.table, stations) if request.wants_places else None,
        labelled=bool(naming),
    )


def _by_column(
    found: TitledTable, stamps: np.ndarray, columns: list[int], request: VariableChoice
) -> Readings:
    """Each column is of one station."""
    table = found.table
    stations = np.array([table.headings[column] for column in columns], dtype=object)
    values = read_values(table, columns, request.dialect)
    return replace(
        collect(table, stamps[:, None], stations[None], values),
        attributes=_attributes(found, columns),
        places=places_below(found, stations) if request.wants_places else None,
        labelled=False,
    )


def _attributes(found: TitledTable, columns: list[int]) -> dict[str, str]:
    units = [unit_of(found.table.headings[column], found) for column in columns]
    unit = _one_unit(found.table, [each for each in units if each])
    return {"units": unit} if unit else {}


def _one_unit(table: Table, units: list[str]) -> str | None:
    if len(set(map(parse_unit, set(units)))) > 1:
        raise InputError(
            f"{table.path} mixes the units {listing(sorted(set(units)))}; choose one column "
            "with variable= (--variable), or convert them."
        )
    return units[0] if units else None


def _note_passed_over(table: Table, kinds: dict[int, str]) -> None:
    names = [
        (table.headings[column] or f"column {column + 1}") + (f" ({kind})" if kind else "")
        for column, kind in sorted(kinds.items())
        if column_role(table.headings[column]) not in ("lat", "lon", "elevation", "name", "unit")
        or table.find("lat") is None
    ]
    if names:
        note(f"{table.path.name}: passed over are {listing(names, most=50)}.")


def _are_days(headings: list[str]) -> bool:
    numbers = [re.sub(r"^(d|day)?[ _]?0?", "", each.lower()) for each in headings]
    return numbers == [str(day) for day in range(1, 32)]
