"""The calendar year of each month, also where a table counts water years."""

import re

import numpy as np

from xdrought.core.messages import InputError
from xdrought.io.tables.cells import Cells
from xdrought.io.tables.contents import is_year
from xdrought.io.tables.dialect import Dialect
from xdrought.io.tables.table import Table
from xdrought.io.tables.vocabulary import column_role, names_water_year


def years_across(table: Table, months: np.ndarray, dialect: Dialect) -> np.ndarray:
    """(row, month) for a row a year. A water year turns part of the way along the row."""
    years, spans = _labelled_years(table)
    rotated = months[0] != 1 and (np.diff(months) % 12 == 1).all()
    if spans and not rotated:
        raise table.error(0, "the row spans two years; put the months in their true order.")
    if not rotated:
        return np.repeat(years[:, None], 12, axis=1)
    return _first_years(table, years, spans, dialect)[:, None] + (months < months[0])


def counts_water_years(table: Table, dialect: Dialect) -> bool:
    """Whether a column of years beside one of months is not of calendar years."""
    column = year_column(table) or 0
    spans = bool(re.fullmatch(r"\d+\s*[-/_]\s*\d+", table.cells[0, column]))
    return spans or dialect.water_year is not None or names_water_year(table.headings[column])


def years_down(table: Table, months: np.ndarray, dialect: Dialect) -> np.ndarray:
    """For a row a month. Where the water year starts shows in the rows on which it turns."""
    years, spans = _labelled_years(table)
    turns = (np.diff(years) == 1) & (np.diff(months) % 12 == 1)
    starts = set(months[1:][turns].tolist())
    if len(starts) != 1:
        raise InputError(
            f"{table.path} has water years, but its rows do not show in which month they start; "
            "put the rows in order of time, or give calendar years."
        )
    if (start := starts.pop()) == 1:
        return years
    return _first_years(table, years, spans, dialect) + (months < start)


def year_column(table: Table) -> int | None:
    """By its heading, or else the first that holds only years, and more than one if any does."""
    if (headed := table.find("year")) is not None:
        return headed
    columns = [
        n
        for n, text in enumerate(table.cells[0])
        if is_year(text) and not column_role(table.headings[n])
    ]
    years = [n for n in columns if all(map(is_year, table.spellings(n)))]
    return min(years, key=lambda each: len(table.spellings(each)) == 1, default=None)


def _labelled_years(table: Table) -> tuple[np.ndarray, bool]:
    """Each row's year, or the first of its two; and whether all rows name two."""
    texts = _year_texts(table)
    years, spans = {}, True
    for text in texts.distinct():
        # Right-to-left text gives the later year first.
        parts = re.split(r"\s*[-/_]\s*", re.sub(r"\.0+$", "", text))
        full = [int(each) for each in parts if re.fullmatch(r"\d{4}", each)]
        if not full or len(parts) > 2 or not all(each.isdecimal() for each in parts):
            row = int(np.argmax(texts == text))
            raise table.error(row, f"{text!r} is not a year; write it with four digits.")
        years[text], spans = min(full), spans and len(parts) == 2
    return np.array([years[text] for text in texts]), spans


def _year_texts(table: Table) -> Cells:
    """Those of the column of years, or else of the first column, or else the sheet's name."""
    column, sheet = year_column(table), table.source.sheet or ""
    if column is not None or column_role(table.headings[0]) not in ("station", "name"):
        return table.cells[:, column or 0]
    if not re.fullmatch(r"\d{4}([-_]\d+)?", sheet):
        raise InputError(f"{table.path} has months but no years; add a column 'year'.")
    return Cells.repeated(sheet, len(table.cells))


def _first_years(table: Table, years: np.ndarray, spans: bool, dialect: Dialect) -> np.ndarray:
    if not spans and dialect.water_year is None:
        raise InputError(
            f"{table.path} has water years; say whether each is named for the year of its 'start' "
            "or its 'end' with water_year= (--water-year)."
        )
    return years - (not spans and dialect.water_year == "end")
