"""Whether a table's columns of values are stations or variables, and which of them to read."""

import re

import numpy as np
import pandas as pd

from xdrought.conventions.quantities.names import (
    CLIMATE_ROLES,
    SeveralVariablesError,
    choose_variable,
    fold,
    role_in_words,
    role_of,
)
from xdrought.conventions.quantities.quantity import BY_ROLE
from xdrought.conventions.quantities.units import parse_unit
from xdrought.core.messages import InputError, listing, warn
from xdrought.io.tables.columns import is_constant
from xdrought.io.tables.dialect import VariableChoice
from xdrought.io.tables.heading_quantities import is_variable, stated_unit, subjects_of
from xdrought.io.tables.headings import TitledTable
from xdrought.io.tables.table import Table
from xdrought.io.tables.vocabulary import column_role

_SAMPLED_ROWS = 10_000
_VALUE_HEADINGS = (
    r"values?|valore?|valoare|valeur|wert|waarde|nilai|hodnota|wartosc|arvo|verdi|varde|ertek|deger"
    r"|значение"
)


def stations_among(found: TitledTable, columns: list[int], role: str | None) -> list[int]:
    """The columns that are stations. None are, if the table is one of variables."""
    table = found.table
    headings, filled = table.headings, [n for n in columns if table.cells[:, n].any()]
    if len(columns) > 1 and all(re.fullmatch(r"\d\d?:\d\d", headings[n]) for n in columns):
        raise InputError(f"{table.path} has a column for each hour; give a row for each.")
    if len(columns) > 1 and all(column_role(headings[n]) == "summary" for n in columns):
        return []
    if len(columns) > 1 and any(_heads_values(table, n) for n in columns):
        return []
    below = found.below.get("unit", {})
    stated = (stated_unit(headings[n]) or below.get(headings[n], "") for n in columns)
    units = {unit.standard for unit in map(parse_unit, stated) if unit}
    if len(units) > 1 and role is not None:
        return []
    of_rain = [n for n in columns if "rain" in subjects_of(headings[n])]
    # Such as the days with rain, or the wettest day, beside the total.
    if 0 < sum(not role_in_words(headings[n]) for n in of_rain) < len(of_rain):
        return []
    if rainy := _rain_among_others(table, columns):
        return rainy if role in (None, "precipitation") else []
    variables = [n for n in columns if is_variable(table.headings[n])]
    # P and T are variables only among their like, since gauges may be named by letters.
    if all(n in variables or role_of(table.headings[n]) in CLIMATE_ROLES for n in filled):
        variables = filled
    climate = any(_role(headings[n]) in CLIMATE_ROLES for n in variables)
    if climate or 1 < len(columns) <= 2 * len(variables):
        return []
    variables = variables if len(columns) > 1 else []
    if variables:
        warn(
            f"{table.path.name}: {listing(table.headings[n] for n in variables)} names a variable "
            "and is passed over. If it is a station, add a word to its name."
        )
    return _without_constants(table, [n for n in columns if n not in variables], role)


def _role(heading: str) -> str | None:
    return role_of(heading) or role_in_words(heading)


def _heads_values(table: Table, column: int) -> bool:
    return bool(re.fullmatch(_VALUE_HEADINGS, fold(table.headings[column])))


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


def warn_of_doubtful_stations(table: Table, stations: list[int], others: dict[int, str]) -> None:
    _warn_of_lost_stations(table, others)
    _warn_of_hours(table, stations)
    _warn_of_one_name(table, stations, others)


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


def _without_constants(table: Table, columns: list[int], role: str | None) -> list[int]:
    """A gauge may be stuck, and a well's level steady; but no weather stays at 100 or more."""
    constant = [n for n in columns if is_constant(table, n)]
    if len(constant) in (0, len(columns)):
        return columns
    codes = [n for n in constant if re.match(r"[1-9]\d\d", table.cells[0, n])]
    codes = codes if role in CLIMATE_ROLES else []
    warn(
        f"{table.path.name}: {listing(table.headings[n] for n in constant)} is the same in every "
        f"row, {'and is passed over' if codes == constant else 'but is taken as a station'}. If it "
        "names the station, give station_column= (--station-column)."
    )
    return [n for n in columns if codes != constant or n not in codes]


def _warn_of_one_name(table: Table, columns: list[int], kinds: dict[int, str]) -> None:
    worded = (n for n, kind in kinds.items() if kind == "words" and table.cells[0, n])
    names = [
        table.headings[n] for n in worded if table.headings[n] and len(table.spellings(n)) == 1
    ]
    if names and len(columns) > 1:
        warn(
            f"{table.path.name}: {listing(table.headings[n] for n in columns)} are taken as "
            f"stations. If they are variables of the one that {names[0]} names, choose one with "
            "variable= (--variable)."
        )


def _warn_of_hours(table: Table, columns: list[int]) -> None:
    numbers = [re.sub(r"^h[a-z]*[ _]?|h$", "", table.headings[n].lower()) for n in columns]
    hours = [int(each) for each in numbers if each.isdecimal()]
    if len(columns) == 24 and hours in (list(range(24)), list(range(1, 25))):
        warn(
            f"{table.path.name}: the 24 numbered columns are taken as stations. If they are hours, "
            "give a row for each hour, or the day's sum."
        )


def chosen_column(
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
    try:
        name = choose_variable(headings, request.variable, request.role, table.path)
    except SeveralVariablesError:
        suited = _by_other_signs(table, columns, request.role)
        if len(suited) != 1 and request.role == "precipitation":
            suited = [n for n in columns if _is_like_rain(table, n)]
        if len(suited) != 1:
            raise
        name = table.headings[suited[0]]
        warn(f"{table.path.name}: {name} is taken to hold the values; variable= chooses another.")
    return (columns + asked)[headings.index(name)]


def _is_like_rain(table: Table, column: int) -> bool:
    """Often 0, never negative, and with many amounts. A name as short as RS proves nothing."""
    heading, cells = table.headings[column], table.cells[:_SAMPLED_ROWS, column]
    if len(heading) > 2 and (subjects_of(heading) - {"rain"} or role_of(heading)):
        return False
    values = pd.to_numeric([text.replace(",", ".") for text in cells], errors="coerce")
    values = values[values > -99]
    amounts = np.unique(values[values % 1 > 0])
    return len(amounts) > 12 and values.min() == 0 and (values == 0).mean() > 0.25


def _by_other_signs(table: Table, columns: list[int], role: str | None) -> list[int]:
    """Where no heading is known: those headed "value", or in the role's unit, or that vary."""
    if any(_role(table.headings[n]) for n in columns):
        return []
    units = {n: parse_unit(stated_unit(table.headings[n]) or "") for n in columns}
    wanted = BY_ROLE[role].unit if role else None
    return (
        [n for n in columns if _heads_values(table, n)]
        or [n for n, unit in units.items() if unit and unit.standard == wanted]
        or [n for n in columns if 12 * len(table.spellings(n)) > min(len(table.cells), 2400)]
    )
