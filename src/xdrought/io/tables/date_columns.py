"""Which columns date a row, and the stamp that they give together."""

import calendar
import datetime
import re
from dataclasses import replace
from functools import partial

import numpy as np

from xdrought.conventions.time.steps import FIRST_DAYS
from xdrought.core.messages import InputError
from xdrought.io.tables.dates import is_decimal_year, parse_date, read_dates
from xdrought.io.tables.dialect import Dialect
from xdrought.io.tables.headings import month_of, names_dates
from xdrought.io.tables.table import Table
from xdrought.io.tables.vocabulary import column_role
from xdrought.io.tables.years import counts_water_years, years_down

_CLOCK = r"\d{1,2}:\d\d.*"
_Dating = tuple[np.ndarray, list[int]]  # each row's date as one text, and the columns it is from


def row_stamps(table: Table, dialect: Dialect) -> tuple[np.ndarray, list[int]]:
    """A stamp for each row, and the columns that it comes from."""
    texts, used = _from_parts(table, dialect) or _from_one_column(table)
    if (hour := _hour_column(table, used)) is not None:
        both = replace(table, cells=np.column_stack([texts, table.cells[:, hour]]))
        texts, used = both.derived([0, 1], _with_clock), [*used, hour]
    return read_dates(table, texts, dialect), used


def _from_parts(table: Table, dialect: Dialect) -> _Dating | None:
    """From the year and what divides it, unless a column of whole dates says as much."""
    year, month = table.find("year"), table.find("month")
    if year is None or _whole_dates(table) is not None:
        return None
    if month is None:
        return _from_steps_of_year(table, year) or _from_named_months(table, year)
    if counts_water_years(table, dialect):
        table = _in_calendar_years(table, year, month, dialect)
    for role in ("day", "date", "dekad", "pentad"):
        part = table.find(role)
        if part is not None and _count_up_to(table, part, 72 if role == "pentad" else 36):
            texts = table.derived([year, month, part], partial(_day_text, step=role))
            return texts, [year, month, part]
    return table.derived([year, month], _day_text), [year, month]


def _whole_dates(table: Table) -> int | None:
    """1981.1 may be January or October, so it yields to a column of months."""
    for column, heading in enumerate(table.headings):
        text = table.cells[0, column]
        vague = is_decimal_year(text) and table.find("month") is not None
        whole = parse_date(text) or re.fullmatch(r"\d{4}[.,]\d+|\d{5}|\w+\W+(\d+\W)?\d\d", text)
        dated = column_role(heading) in ("date", "month") and not re.fullmatch(_CLOCK, text)
        if dated and whole and not vague:
            return column
    return None


def _from_steps_of_year(table: Table, year: int) -> _Dating | None:
    for step in ("dekad", "pentad"):
        if (part := table.find(step)) is not None:
            return table.derived([year, part], partial(step_text, step=step)), [year, part]
    numbered, day = table.find("day of year"), table.find("day")
    day = day if numbered is None else numbered
    if day is not None and (day == numbered or "365" in table.spellings(day)):
        return table.derived([year, day], _numbered_day), [year, day]
    return None


def _from_named_months(table: Table, year: int) -> _Dating | None:
    """The World Bank's portal has "Jan Average" under "Statistics"."""
    for column in (n for n, text in enumerate(table.cells[0]) if text[:1].isalpha()):
        if sorted(month_of(text.partition(" ")[0]) for text in table.spellings(column)) == [
            *range(1, 13)
        ]:
            return table.derived([year, column], lambda *cells: "-".join(cells).split()[0]), [
                year,
                column,
            ]
    return None


def _from_one_column(table: Table) -> _Dating:
    headed = [n for n, heading in enumerate(table.headings) if names_dates(heading)]
    found = (_whole_dates(table), *map(table.find, ("date", "year", "month")), *headed[:1], 0)
    column = next(each for each in found if each is not None)
    if all(re.fullmatch(r"\d{4}", text) for text in table.spellings(column)):
        raise InputError(
            f"{table.path} has years but no months; annual data cannot be used. Give a 'month' "
            "column, or twelve columns named for the months."
        )
    return table.cells[:, column], [column]


def _in_calendar_years(table: Table, year: int, month: int, dialect: Dialect) -> Table:
    numbers = np.array([month_of(_whole(each)) for each in table.cells[:, month]])
    cells = table.cells.copy()
    cells[:, year] = years_down(table, numbers, dialect).astype(str)
    return replace(table, cells=cells)


def _hour_column(table: Table, used: list[int]) -> int | None:
    for column, heading in enumerate(table.headings):
        role = column_role(heading)
        if column in used or role not in ("hour", "date") or ":" in table.cells[0, used[0]]:
            continue
        pattern = _CLOCK + (r"|([01]?\d|2[0-4])(00)?" if role == "hour" else "")
        if all(re.fullmatch(pattern, _whole(text)) for text in table.spellings(column)):
            return column
    return None


def _count_up_to(table: Table, column: int, most: int) -> bool:
    """Most, since a mistyped day must get its error; but a station named DIA holds no days."""
    texts = [_whole(text) for text in table.spellings(column)]
    return 2 * sum(text.isdecimal() and 1 <= int(text[:9]) <= most for text in texts) > len(texts)


def _whole(text: str) -> str:
    return re.sub(r"\.0+$", "", text) if text.endswith("0") and "." in text else text


def _day_text(year: str, month: str, part: str | None = None, step: str = "day") -> str:
    if "" in (year, month, part):
        return ""
    fields = [_whole(each) for each in (year, month, part) if each is not None]
    if step in ("dekad", "pentad") and fields[2].isdecimal():
        # They are numbered within the month, or through the year.
        before, number = divmod(int(fields[2][:9]) - 1, len(FIRST_DAYS[step]))
        fits = before in (0, month_of(fields[1]) - 1)
        fields[2] = str(FIRST_DAYS[step][number]) if fits else f"{step} {fields[2]}"
    return "-".join(fields)


def _with_clock(day: str, hour: str) -> str:
    hour = _whole(hour)
    return f"{day} {hour}" if ":" in hour else f"{day} {hour[:-2] if len(hour) > 2 else hour}:00"


def _numbered_day(year: str, number: str) -> str:
    year, number = _whole(year), _whole(number)
    if re.fullmatch(r"[1-9]\d{3} \d{1,3}", f"{year} {number}") and (
        1 <= int(number) <= 365 + calendar.isleap(int(year))
    ):
        return str(datetime.date(int(year), 1, 1) + datetime.timedelta(int(number) - 1))
    return f"day {number} in {year}"


def step_text(year: str, number: str, step: str) -> str:
    """The first day of a dekad or pentad that is numbered through its year."""
    firsts, number = FIRST_DAYS[step], _whole(number)
    if not number.isdecimal() or not 1 <= int(number[:9]) <= 12 * len(firsts):
        return f"{step} {number} in {year}"
    month, place = divmod(int(number) - 1, len(firsts))
    return f"{_whole(year)}-{month + 1}-{firsts[place]}"
