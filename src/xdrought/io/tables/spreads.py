"""The stamps of rows that spread a year or a month over many columns."""

import re

import numpy as np
import pandas as pd

from xdrought.conventions.time.stamps import stamps_divide_months
from xdrought.conventions.time.steps import FIRST_DAYS
from xdrought.io.tables.cells import Cells
from xdrought.io.tables.date_columns import step_text
from xdrought.io.tables.dates import read_dates
from xdrought.io.tables.dialect import Dialect
from xdrought.io.tables.headings import month_of
from xdrought.io.tables.numbers import is_gap
from xdrought.io.tables.table import Table
from xdrought.io.tables.years import years_across


def months_across(table: Table, columns: list[int], dialect: Dialect) -> np.ndarray:
    headings = [table.headings[column] for column in columns]
    years = years_across(table, np.array([month_of(each) for each in headings]), dialect)
    bare = (re.sub(r"[(\[].*", "", each) for each in headings)
    names = [month_of(each) if re.search(r"\d", each) else each for each in bare]
    texts = [[f"{year}-{name}" for year, name in zip(row, names, strict=True)] for row in years]
    return read_dates(table, Cells.of(texts), dialect)


def steps_across(table: Table, step: str, dialect: Dialect) -> np.ndarray:
    years = years_across(table, np.arange(1, 13), dialect)[:, 0]
    numbers = range(1, 12 * len(FIRST_DAYS[step]) + 1)
    texts = [[step_text(str(year), str(number), step) for number in numbers] for year in years]
    return read_dates(table, Cells.of(texts), dialect)


def day_columns(table: Table, columns: list[int], months: np.ndarray) -> list[int]:
    """Those numbered 1 to 31. Stations may be too, but then the 31st has rain in any month."""
    found = {n: re.fullmatch(r"(\D*?)[ _]?0?(\d\d?)", table.headings[n].lower()) for n in columns}
    numbered = {n: each for n, each in found.items() if each}
    prefix = next((each[1] for each in numbered.values() if each[2] == "31"), None)
    numbered = {n: each for n, each in numbered.items() if each[1] == prefix}
    if [int(each[2]) for each in numbered.values()] != list(range(1, 32)):
        return []
    days = list(numbered)
    plain = days == columns and prefix in ("", "d", "day")
    short = pd.DatetimeIndex(months).days_in_month < 31
    unused = {text for text in table.cells[short, days[-1]] if not is_gap(text.lower())}
    monthly = not stamps_divide_months(months)
    return days if plain or (monthly and short.sum() > 4 and len(unused) < 2) else []


def days_across(table: Table, months: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Thirty-one days, with NaT for those that a month lacks. They must hold no measurement."""
    firsts = months.astype("datetime64[M]")[:, None]
    days = firsts.astype("datetime64[D]") + np.arange(31)
    real = days.astype(firsts.dtype) == firsts
    stamps = np.where(real, days, np.datetime64("NaT", "D")).astype("datetime64[s]")
    require_no_stray_days(table, stamps, values)
    return stamps


def require_no_stray_days(table: Table, stamps: np.ndarray, values: np.ndarray) -> None:
    stray = (np.nan_to_num(values) != 0) & np.isnat(stamps)
    # One number in all of them, such as 888, says that there is no such day.
    filler = stray.sum() == np.isnat(stamps).sum() > 4 and np.ptp(values[stray]) == 0
    if stray.any() and not filler:
        raise table.error(
            int(stray.any(axis=1).argmax()),
            "a day past the Gregorian month's end has a value; give a row for each day instead.",
        )


def on_their_days(table: Table, months: np.ndarray) -> np.ndarray:
    """Where each row of twelve months is of one day, as yearbooks print them."""
    column = table.find("day")
    if column is None or not all(re.fullmatch(r"\d\d?", each) for each in table.spellings(column)):
        return months
    days = months + (np.asarray(table.cells[:, [column]], int) - 1).astype("timedelta64[D]")
    return np.where(days.astype("datetime64[M]") == months, days, np.datetime64("NaT", "s"))


def year_columns(table: Table) -> list[int]:
    """The columns of a table with a row for each month and a column for each year."""
    years = [n for n, each in enumerate(table.headings) if re.fullmatch(r"(1[389]|20)\d\d", each)]
    month = table.find("month")
    named = month is not None and all(map(month_of, table.spellings(month)))
    return years if named and table.find("year") is None else []


def years_along(table: Table, columns: list[int], dialect: Dialect) -> np.ndarray:
    months = table.cells[:, table.find("month") or 0]
    texts = [[f"{table.headings[column]}-{month}" for column in columns] for month in months]
    return read_dates(table, Cells.of(texts), dialect)
