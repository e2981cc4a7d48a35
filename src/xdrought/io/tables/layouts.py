"""The layouts of a station table, each brought to one long list of readings."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from xdrought.conventions.names import choose_variable, role_of
from xdrought.conventions.units import parse_unit
from xdrought.io.tables.cells import Row, read_rows
from xdrought.io.tables.dates import parse_date, read_dates
from xdrought.io.tables.dialect import Dialect
from xdrought.io.tables.numbers import is_gap, read_values
from xdrought.io.tables.table import Table, data_rows, stated_unit
from xdrought.io.tables.vocabulary import column_role, named_month
from xdrought.messages import InputError, listing, note

_TIME_ROLES = ("date", "year", "month")
_HEADING_SEARCH = 200


@dataclass(frozen=True)
class Readings:
    """One row for each value, with its ``time``, ``station`` and ``line``."""

    frame: pd.DataFrame
    table: Table
    name: str | None
    units: str | None


def read_readings(path: Path, variable: str | None, role: str | None, dialect: Dialect) -> Readings:
    table, units = _find_table(path, read_rows(path, dialect))
    months = _month_columns(table.headings)
    if months:
        return _one_row_a_year(table, months, units, dialect)
    rows = np.arange(len(table.cells))
    texts, date_columns = _date_texts(table)
    stamps = read_dates(table, texts, rows, dialect)
    columns = _value_columns(table, date_columns)
    headings = [table.headings[column] for column in columns]
    long = any(table.find(each) is not None for each in ("station", "name", "lat"))
    if long or variable is not None or any(role_of(each) for each in headings if len(each) > 2):
        name = choose_variable(headings, variable, role, path)
        values = read_values(table, [columns[headings.index(name)]], dialect)
        frame = _frame(table, stamps[:, None], station_names(table)[:, None], values)
        return Readings(frame, table, name, stated_unit(name) or units.get(name))
    frame = _frame(table, stamps[:, None], np.array(headings), read_values(table, columns, dialect))
    return Readings(frame, table, None, _shared_unit(table, headings, units))


def station_names(table: Table) -> np.ndarray:
    """The station of each row: its identifier, else its name, else its place, else the file."""
    for roles in (("station",), ("name",), ("lat", "lon")):
        columns = [table.find(role) for role in roles]
        if None not in columns:
            parts = table.cells[:, np.array(columns)]
            names = parts[:, 0] if len(roles) == 1 else parts[:, 0] + " " + parts[:, 1]
            if (parts == "").any():
                row = int((parts == "").any(axis=1).argmax())
                raise table.error(row, "the row names no station; fill it in on every row.")
            return names
    return np.full(len(table.cells), table.path.stem, dtype=object)


def _frame(
    table: Table, stamps: np.ndarray, stations: np.ndarray, values: np.ndarray
) -> pd.DataFrame:
    parts = np.broadcast_arrays(stamps, stations.astype(object), values, table.lines[:, None])
    names = ("time", "station", "value", "line")
    return pd.DataFrame({name: part.ravel() for name, part in zip(names, parts, strict=True)})


def _find_table(path: Path, rows: list[Row]) -> tuple[Table, dict[str, str]]:
    """The table, and any units in a row below its headings or in a title above them."""
    headings, start = _find_headings(path, rows)
    keys = [
        place
        for role in _TIME_ROLES
        for place, each in enumerate(headings)
        if column_role(each) == role
    ]
    key = keys[0] if keys else next(place for place, cell in enumerate(rows[start][1]) if cell)
    table = Table.from_rows(path, headings, data_rows(path, headings, rows[start:], key))
    titled = [stated_unit(cell) for _, cells in rows[: max(start - 1, 0)] for cell in cells]
    units = dict.fromkeys(headings, next(filter(None, titled), ""))
    if rows[start][0] != table.lines[0]:
        units |= {
            key: unit
            for key, unit in zip(headings, rows[start][1], strict=False)
            if parse_unit(unit)
        }
    return table, {heading: unit for heading, unit in units.items() if unit}


def _find_headings(path: Path, rows: list[Row]) -> tuple[list[str], int]:
    """The headings, and the place of the first row below them."""
    widths = {
        place: sum(map(bool, cells))
        for place, (_, cells) in enumerate(rows[:_HEADING_SEARCH])
        if _month_columns(cells) or any(column_role(cell) in _TIME_ROLES for cell in cells)
    }
    # A title may say "Date:" too, but has fewer cells or a date beside it.
    widths = {place: width for place, width in widths.items() if not _is_caption(rows[place][1])}
    if widths and max(widths.values()) > 1:
        place = max(widths, key=lambda each: widths[each])
        if place + 1 == len(rows):
            raise InputError(f"{path} has headings but no rows of data; check that it is whole.")
        return rows[place][1], place + 1
    for place, (_, cells) in enumerate(rows[:_HEADING_SEARCH]):
        if len(cells) > 1 and parse_date(next(filter(None, cells))):
            return _headings_above(path, rows, place), place
    raise InputError(
        f"{path} has no column of dates; head one 'date', or two 'year' and 'month', with a row "
        "for each month or day."
    )


def _is_caption(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    return len(filled) == 2 and bool(re.search(r"\d{4}[-/. ]|[-/. ]\d{4}|^(19|20)\d\d$", filled[1]))


def _headings_above(path: Path, rows: list[Row], place: int) -> list[str]:
    cells, above = rows[place][1], rows[place - 1][1] if place else []
    if len(cells) == 2 or (not any(cells[2:]) and sum(map(bool, above)) == 1):
        # The NDMC SPI Generator's input has the station's name alone on its first line.
        headed = len(above) == 2 and above[1] and not above[1].isupper()
        return ["date", above[1] if headed else ", ".join(filter(None, above)) or path.stem]
    if len(above) == len(cells) - 1:  # R leaves the column of row names without a heading
        return ["date", *above]
    if len(above) < len(cells):
        raise InputError(f"{path} has no headings; name its columns in the line above the data.")
    return above


def _date_texts(table: Table) -> tuple[np.ndarray, list[int]]:
    """Each row's date as one text, and the columns that it comes from."""
    date, year, month, day = (table.find(role) for role in (*_TIME_ROLES, "day"))
    used = [each for each in (date, year, month, day) if each is not None]
    if date is None and year is not None and month is not None:
        texts = table.cells[:, year] + "-" + table.cells[:, month]
        texts = texts if day is None else texts + "-" + table.cells[:, day]
        return np.array([re.sub(r"\.0+\b", "", text) for text in texts], dtype=object), used
    column = used[0] if used else 0
    if all(re.fullmatch(r"\d{4}", text) for text in table.cells[:, column]):
        raise InputError(
            f"{table.path} has years but no months; annual data cannot be used. Give a 'month' "
            "column, or twelve columns named for the months."
        )
    return table.cells[:, column], used or [0]


def _value_columns(table: Table, date_columns: list[int]) -> list[int]:
    columns = []
    for column, heading in enumerate(table.headings):
        if column in date_columns or column_role(heading) is not None:
            continue
        if heading and _holds_only_words(table.cells[:, column]):
            note(f"{table.path.name}: the column {heading!r} holds no numbers and is passed over.")
            continue
        if heading and table.headings.count(heading) > 1:
            raise InputError(f"{table.path} has two columns headed {heading!r}; rename one.")
        if heading:
            columns.append(column)
        elif column > 0:  # The first may hold the row numbers that R and pandas write.
            raise InputError(
                f"{table.path}: column {column + 1} has values but no heading; add one."
            )
    if not columns:
        raise InputError(f"{table.path} has dates but no column of values; check its separator.")
    return columns


def _holds_only_words(cells: np.ndarray) -> bool:
    """Remarks and flags. A station whose values are all gaps is still a station."""
    texts = [text.lower() for text in set(cells) if not is_gap(text.lower())]
    return bool(texts) and not any(re.match(r"[-+.,(]*\d|inf|#|tr?$", text) for text in texts)


def _shared_unit(table: Table, headings: list[str], units: dict[str, str]) -> str | None:
    stated = {stated_unit(heading) or units.get(heading) for heading in headings} - {None}
    if len({parse_unit(str(each)) for each in stated}) > 1:
        raise InputError(
            f"{table.path} mixes the units {listing(sorted(map(str, stated)))}; choose one column "
            "with variable= (--variable), or convert them."
        )
    return stated.pop() if stated else None


def _month_columns(headings: list[str]) -> list[int]:
    """The twelve columns that are named or numbered for the months, if there are such."""
    for month_of in (_named, _numbered):
        months = {column: month_of(heading) for column, heading in enumerate(headings)}
        columns = [column for column, month in months.items() if month]
        dated = any(column_role(heading) in ("date", "month") for heading in headings)
        if sorted(months[each] for each in columns) == list(range(1, 13)) and not dated:
            return columns
    return []


def _named(heading: str) -> int:
    return (named_month(re.sub(r"[(\[].*", "", heading)) or (0, False))[0]


def _numbered(heading: str) -> int:
    match = re.fullmatch(r"(?:m|month)?[ _]?(0?[1-9]|1[0-2])", heading.lower())
    return int(match[1]) if match else 0


def _one_row_a_year(
    table: Table, columns: list[int], units: dict[str, str], dialect: Dialect
) -> Readings:
    headings = [table.headings[column] for column in columns]
    months = np.array([_named(heading) or _numbered(heading) for heading in headings])
    years = _years(table, months, dialect)
    names = [re.sub(r"[(\[].*", "", each) if _named(each) else _numbered(each) for each in headings]
    texts = [f"{year}-{name}" for row in years for year, name in zip(row, names, strict=True)]
    rows = np.arange(len(years)).repeat(12)
    stamps = read_dates(table, np.array(texts, dtype=object), rows, dialect).reshape(-1, 12)
    frame = _frame(
        table, stamps, station_names(table)[:, None], read_values(table, columns, dialect)
    )
    return Readings(frame, table, None, _shared_unit(table, headings, units))


def _years(table: Table, months: np.ndarray, dialect: Dialect) -> np.ndarray:
    """The year of each (row, month). In a water year it turns part of the way along the row."""
    labels = table.cells[:, table.find("year") or 0]
    matches = [re.fullmatch(r"(\d{4})(?:\.0+|\s*[-/_]\s*(\d{2}|\d{4}))?", each) for each in labels]
    if None in matches:
        row = matches.index(None)
        raise table.error(row, f"{labels[row]!r} is not a year; write it with four digits.")
    # Right-to-left text gives the later year first.
    years = np.array(
        [
            min(int(match[1]), int(match[2]) if len(match[2] or "") == 4 else 9999)
            for match in matches
            if match
        ]
    )
    spans = all(match and match[2] for match in matches)
    rotated = months[0] != 1 and (np.diff(months) % 12 == 1).all()
    if spans and not rotated:
        raise table.error(0, f"{labels[0]!r} spans two years; put the months in their true order.")
    if not rotated:
        return np.repeat(years[:, None], 12, axis=1)
    if not spans and dialect.water_year is None:
        raise InputError(
            f"{table.path} has water years; say whether each is named for the year of its 'start' "
            "or its 'end' with water_year= (--water-year)."
        )
    return years[:, None] + (months < months[0]) - (not spans and dialect.water_year == "end")
