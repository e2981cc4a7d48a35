"""The general reader, for tables as people make them."""

import re
from dataclasses import replace

import numpy as np

from xdrought.conventions.quantities.names import (
    NoVariableError,
    SeveralVariablesError,
    choose_variable,
    fold,
    implied_by_companions,
    role_in_words,
    role_of,
)
from xdrought.conventions.quantities.quantity import HEAD
from xdrought.conventions.quantities.scales import KIND_SUFFIX
from xdrought.conventions.quantities.units import parse_unit
from xdrought.core.messages import InputError, detail, listing, note, warn
from xdrought.io.tables.cells import Cells
from xdrought.io.tables.columns import sort_columns, station_columns, station_names
from xdrought.io.tables.date_columns import incomplete_rows, row_stamps
from xdrought.io.tables.dates import read_dates
from xdrought.io.tables.dialect import VariableChoice
from xdrought.io.tables.heading_quantities import is_variable, long_name_of, subjects_of, unit_of
from xdrought.io.tables.headings import (
    TitledTable,
    date_columns,
    find_table,
    month_columns,
    step_columns,
)
from xdrought.io.tables.languages import with_english_months
from xdrought.io.tables.locations import loose_name, places_below, places_in
from xdrought.io.tables.margins import with_legend_applied, with_titled_station
from xdrought.io.tables.merged_cells import carried_down
from xdrought.io.tables.numbers import read_values
from xdrought.io.tables.rain_checks import checked_rain
from xdrought.io.tables.readings import Readings, collect
from xdrought.io.tables.source import Source
from xdrought.io.tables.spreads import (
    day_columns,
    days_across,
    months_across,
    on_their_days,
    require_no_stray_days,
    steps_across,
    year_columns,
    years_along,
)
from xdrought.io.tables.table import Table
from xdrought.io.tables.value_columns import (
    chosen_column,
    stations_among,
    warn_of_doubtful_stations,
)
from xdrought.io.tables.vocabulary import column_role
from xdrought.io.tables.years import year_column

_MOST_DESCRIBED = 30


def read_general(source: Source, request: VariableChoice) -> Readings:
    try:
        return _read(source, request)
    except (NoVariableError, SeveralVariablesError):
        raise
    except InputError:
        # Looking through all languages takes a second or two.
        if (translated := with_english_months(source)) is None:
            raise
    return _read(translated, request)


def _read(source: Source, request: VariableChoice) -> Readings:
    found = with_legend_applied(find_table(source, request.dialect))
    table, name = _rows_of_one_variable(carried_down(found.table), request)
    found, request = (
        replace(found, table=table),
        replace(request, variable=None) if name else request,
    )
    if across := _dates_across(table, request):
        readings = _one_row_many_dates(found, *across, request)
    else:
        readings = _one_row_a_date(found, request)
    unit = _unit_in_rows(table, "units" in readings.attributes) or (name and unit_of(name, found))
    attributes = readings.attributes | ({"units": unit} if unit else {})
    headings = [each for each in [name or readings.name] if each] or readings.stations
    attributes = (
        long_name_of(headings, found, request.role, named=bool(name or readings.name)) | attributes
    )
    readings = replace(readings, name=name or readings.name, attributes=attributes)
    title = readings.name or attributes.get("long_name", "")
    if (request.role or role_in_words(title)) == "precipitation":
        readings = checked_rain(readings)
    return with_titled_station(readings, found) if request.wants_places else readings


def _rows_of_one_variable(table: Table, request: VariableChoice) -> tuple[Table, str | None]:
    """Where a column says which variable each row holds, the rows of the one that is wanted."""
    table = _with_scales_named(table)
    column = _variable_column(table, request.variable)
    if column is None:
        return table, None
    names = {loose_name(each): each for each in reversed(table.spellings(column))}
    name = choose_variable([*reversed(names.values())], request.variable, request.role, table.path)
    rows = table.where(table.derived([column], loose_name) == loose_name(name))
    kept = [each for each in range(len(table.headings)) if each != column]
    return replace(
        rows, headings=[table.headings[n] for n in kept], cells=rows.cells[:, kept]
    ), name


def _with_scales_named(table: Table) -> Table:
    """An index that was written with a dimension of scales holds spi_3, spi_6 and so on."""
    if (
        "scale" not in table.headings[:-1]
        or len(table.spellings(column := table.headings.index("scale"))) < 2
    ):
        return table
    names = table.derived([column], lambda scale: f"{table.headings[-1]}_{scale}")
    return replace(
        table.with_texts(np.s_[:, column], names),
        headings=["variable" if each == "scale" else each for each in table.headings],
    )


def _variable_column(table: Table, wanted: str | None) -> int | None:
    if wanted is not None and fold(wanted) in map(fold, table.headings):
        return None
    worded = [n for n, text in enumerate(table.cells[0]) if text[:1].isalpha() and len(text) > 1]
    # Beside a column of the rain itself, "rain" and "snow" are only its kinds.
    headed = any(map(role_in_words, table.headings))
    for column in worded:
        role, names = column_role(table.headings[column]), table.spellings(column)
        free = not role or month_columns(table.headings)
        asked = wanted and free and fold(wanted) in map(fold, names)
        if role == "variable" or asked or (not role and not headed and _are_variables(names)):
            return column
    return None


def _are_variables(names: list[str]) -> bool:
    """Rain Creek may be a station, but not beside Mean temperature and nothing else."""
    if all(map(is_variable, names)):
        return True
    return all(map(subjects_of, names)) and len(set().union(*map(subjects_of, names))) > 1


def _unit_in_rows(table: Table, known: bool) -> str | None:
    """A column that says "mm" throughout holds the unit, whatever its heading."""
    column = table.find("unit")
    if column is None and not known:
        said = (n for n, text in enumerate(table.cells[0]) if re.match(r"mm|°[CF]|inch", text))
        column = next((each for each in said if len(table.spellings(each)) == 1), None)
    units = [] if column is None else [each for each in table.spellings(column) if parse_unit(each)]
    return _one_unit(table, units)


def _dates_across(table: Table, request: VariableChoice) -> tuple[list[int], np.ndarray] | None:
    """The columns of a table whose dates run along its rows, and their stamps as (row, column)."""
    if len(request.dialect.date_columns) == 1 and month_columns(table.headings):
        year = table.column(request.dialect.date_columns[0], "date_column")
        table = replace(
            table, headings=[*table.headings[:year], "year", *table.headings[year + 1 :]]
        )
    if dated := date_columns(table.headings):
        texts = Cells.of([list(dated.values())])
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
    dating = [*columns, *[each for each in [year_column(table)] if each is not None]]
    periods = np.broadcast_to(stamps[:, 0], len(table.cells))
    naming = station_columns(table, periods, request.dialect, dating)
    detail("Dates", f"Along each row, under {listing(table.headings[each] for each in columns)}")
    described = [
        n
        for n, each in enumerate(table.headings)
        if column_role(each) in ("year", "month", "day", "unit")
    ]
    rest = sorted({*range(len(table.headings))} - {*dating, *naming, *described})
    _note_passed_over(table, dict.fromkeys(rest, ""))
    values = read_values(table, columns, request.dialect)
    require_no_stray_days(table, stamps, values)
    return _by_row(found, stamps, naming, columns, values, request)


def _one_row_a_date(found: TitledTable, request: VariableChoice) -> Readings:
    table, asked = found.table, [request.variable] if request.variable else found.table.headings
    roles = [request.role] if request.role else map(role_of, asked)
    dialect = replace(request.dialect, readings=HEAD.name in roles, annual=request.step == "year")
    stamps, used = row_stamps(table, dialect)
    naming = station_columns(table, stamps, dialect, used)
    columns, others = sort_columns(table, used + naming, bool(naming), dialect, request)
    _describe_columns(found, naming, columns, others)
    found = _without_incomplete(found, incomplete_rows(table, stamps, used, dialect), columns)
    table = found.table
    if days := day_columns(table, columns, stamps):
        _note_passed_over(table, others | dict.fromkeys({*columns} - {*days}, ""))
        values = read_values(table, days, dialect)
        return _by_row(found, days_across(table, stamps, values), naming, days, values, request)
    if (
        not naming
        and request.variable is None
        and (stations := stations_among(found, columns, request.role))
    ):
        _note_passed_over(table, others | dict.fromkeys({*columns} - {*stations}, ""))
        warn_of_doubtful_stations(table, stations, others)
        return _by_column(found, stamps, stations, request)
    if request.variable is None and (filled := [n for n in columns if table.cells[:, n].any()]):
        others, columns = others | dict.fromkeys({*columns} - {*filled}, "empty"), filled
    column = chosen_column(table, columns, others, request)
    _note_passed_over(table, {n: others.get(n, "") for n in [*columns, *others] if n != column})
    values = read_values(table, [column], dialect)
    readings = _by_row(found, stamps[:, None], naming, [column], values, request)
    implied = implied_by_companions(table.headings[column], table.headings)
    if (kind := table.headed(f"{table.headings[column]}{KIND_SUFFIX}")) is not None:
        implied["index"] = table.cells[0, kind]
    return replace(readings, name=table.headings[column], attributes=readings.attributes | implied)


def _describe_columns(
    found: TitledTable, naming: list[int], columns: list[int], others: dict[int, str]
) -> None:
    headings = found.table.headings
    for column in naming:
        detail("Holds", f"{headings[column]}: names the stations")
    for heading in (headings[each] for each in columns[:_MOST_DESCRIBED]):
        role, unit = role_of(heading) or role_in_words(heading), unit_of(heading, found)
        detail("Holds", f"{heading}: {role or 'values'}" + (f", in {unit}" if unit else ""))
    if len(columns) > _MOST_DESCRIBED:
        detail("Holds", f"{len(columns) - _MOST_DESCRIBED:,} more columns of values")
    for column, kind in others.items():
        detail("Holds", f"{headings[column] or f'column {column + 1}'}: {kind}")


def _without_incomplete(found: TitledTable, rows: np.ndarray, columns: list[int]) -> TitledTable:
    if not rows.any():
        return found
    warn(
        f"{found.table.path.name}: line {listing(found.table.lines[rows], most=3)} covers another "
        "number of days than its step has, and is taken as missing."
    )
    return replace(found, table=found.table.with_texts(np.ix_(rows, np.array(columns, int)), ""))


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
    stations = Cells.of([table.headings[column] for column in columns])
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
