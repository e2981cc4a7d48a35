"""The layouts of a station table, each brought to one long list of readings."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from xdrought.conventions.quantities.names import choose_variable, role_of
from xdrought.conventions.quantities.units import parse_unit
from xdrought.conventions.time.stamps import make_stamps, month_numbers
from xdrought.io.tables.cells import read_rows
from xdrought.io.tables.columns import station_columns, station_names, value_columns
from xdrought.io.tables.dates import read_dates
from xdrought.io.tables.dialect import Dialect
from xdrought.io.tables.headings import find_table, month_columns, month_of
from xdrought.io.tables.numbers import read_values
from xdrought.io.tables.table import Table
from xdrought.io.tables.vocabulary import TIME_ROLES
from xdrought.io.tables.years import counts_water_years, years_across, years_down
from xdrought.messages import InputError, listing


@dataclass(frozen=True)
class Readings:
    """A row for each value, with its ``time``, ``station`` and ``line``; and the table's own rows'
    ``stations``."""

    frame: pd.DataFrame
    table: Table
    stations: np.ndarray
    name: str | None
    units: str | None


def read_readings(path: Path, variable: str | None, role: str | None, dialect: Dialect) -> Readings:
    table, units = find_table(path, read_rows(path, dialect))
    if months := month_columns(table.headings):
        _require_no_further_steps(table)
        return _one_row_a_year(_rows_of(table, variable), months, units, dialect)
    texts, used = _date_texts(table, dialect)
    stamps = read_dates(table, texts, np.arange(len(texts)), dialect)
    naming = station_columns(table, texts)
    stations, columns = (
        station_names(table, naming),
        value_columns(table, used + naming, bool(naming), dialect),
    )
    headings = [table.headings[column] for column in columns]
    if _are_days(headings):
        return _one_row_a_month(table, stamps, stations, columns, units, dialect)
    if naming or variable is not None or any(role_of(each) for each in headings if len(each) > 2):
        name = choose_variable(headings, variable, role, path)
        values = read_values(table, [columns[headings.index(name)]], dialect)
        frame = _frame(table, stamps[:, None], stations[:, None], values)
        return Readings(frame, table, stations, name, units.get(name))
    frame = _frame(table, stamps[:, None], np.array(headings), read_values(table, columns, dialect))
    return Readings(frame, table, stations, None, _shared_unit(table, headings, units))


def _frame(
    table: Table, stamps: np.ndarray, stations: np.ndarray, values: np.ndarray
) -> pd.DataFrame:
    parts = np.broadcast_arrays(stamps, stations.astype(object), values, table.lines[:, None])
    names = ("time", "station", "value", "line")
    return pd.DataFrame({name: part.ravel() for name, part in zip(names, parts, strict=True)})


def _date_texts(table: Table, dialect: Dialect) -> tuple[np.ndarray, list[int]]:
    """Each row's date as one text, and the columns that it comes from."""
    date, year, month, day = (table.find(role) for role in (*TIME_ROLES, "day"))
    used = [each for each in (date, year, month, day) if each is not None]
    if date is None and year is not None and month is not None:
        years, months = table.cells[:, year], table.cells[:, month]
        if counts_water_years(table, dialect):
            numbers = np.array([month_of(re.sub(r"\.0+$", "", each)) for each in months])
            years = years_down(table, numbers, dialect).astype(str).astype(object)
        texts = years + "-" + months + ("" if day is None else "-" + table.cells[:, day])
        return np.array([re.sub(r"\.0+\b", "", text) for text in texts], dtype=object), used
    column = used[0] if used else 0
    if all(re.fullmatch(r"\d{4}", text) for text in table.cells[:, column]):
        raise InputError(
            f"{table.path} has years but no months; annual data cannot be used. Give a 'month' "
            "column, or twelve columns named for the months."
        )
    return table.cells[:, column], used or [0]


def _shared_unit(table: Table, headings: list[str], units: dict[str, str]) -> str | None:
    stated = {units[heading] for heading in headings if heading in units}
    if len(set(map(parse_unit, stated))) > 1:
        raise InputError(
            f"{table.path} mixes the units {listing(sorted(stated))}; choose one column "
            "with variable= (--variable), or convert them."
        )
    return stated.pop() if stated else None


def _rows_of(table: Table, variable: str | None) -> Table:
    """Where a row holds a year of one variable, a column names that variable."""
    if variable is None:
        return table
    chosen = (np.char.lower(table.cells.astype(str)) == variable.lower()).any(axis=1)
    if not chosen.any():
        raise InputError(f"{table.path} has no rows of {variable!r}; check it, or leave it out.")
    return replace(table, cells=table.cells[chosen], lines=table.lines[chosen])


def _require_no_further_steps(table: Table) -> None:
    """The first twelve of 36 dekads would pass for the months."""
    numbered = {re.sub(r"^(?:m|month)?[ _]?", "", each.lower()) for each in table.headings}
    if {"12", "13", "14"} <= numbered:
        raise InputError(
            f"{table.path} has columns numbered past 12, so they are no months; give a row for "
            "each dekad, pentad or week, with the date of its first day."
        )


def _one_row_a_year(
    table: Table, columns: list[int], units: dict[str, str], dialect: Dialect
) -> Readings:
    headings = [table.headings[column] for column in columns]
    years = years_across(table, np.array([month_of(each) for each in headings]), dialect)
    bare = (re.sub(r"[(\[].*", "", each) for each in headings)
    names = [month_of(each) if re.search(r"\d", each) else each for each in bare]
    texts = [f"{year}-{name}" for row in years for year, name in zip(row, names, strict=True)]
    rows = np.arange(len(years)).repeat(12)
    stamps = read_dates(table, np.array(texts, dtype=object), rows, dialect).reshape(-1, 12)
    stations = station_names(table, station_columns(table, years[:, 0]))
    frame = _frame(table, stamps, stations[:, None], read_values(table, columns, dialect))
    return Readings(frame, table, stations, None, _shared_unit(table, headings, units))


def _are_days(headings: list[str]) -> bool:
    numbers = [re.sub(r"^(d|day)?[ _]?0?", "", each.lower()) for each in headings]
    return numbers == [str(day) for day in range(1, 32)]


def _one_row_a_month(
    table: Table,
    stamps: np.ndarray,
    stations: np.ndarray,
    columns: list[int],
    units: dict[str, str],
    dialect: Dialect,
) -> Readings:
    """Thirty-one columns of days. Those that a month lacks must be empty, or zero."""
    values, numbers = read_values(table, columns, dialect), month_numbers(stamps)
    firsts = make_stamps(numbers, "proleptic_gregorian").astype("datetime64[D]")
    days = firsts[:, None] + np.arange(31)
    real = days.astype("datetime64[M]") == firsts.astype("datetime64[M]")[:, None]
    if (stray := (np.nan_to_num(values) != 0) & ~real).any():
        raise table.error(
            int(stray.any(axis=1).argmax()),
            "a day past the Gregorian month's end has a value; give a row for each day instead.",
        )
    frame = _frame(table, days.astype("datetime64[ns]"), stations[:, None], values)[real.ravel()]
    headings = [table.headings[column] for column in columns]
    return Readings(frame, table, stations, None, _shared_unit(table, headings, units))
