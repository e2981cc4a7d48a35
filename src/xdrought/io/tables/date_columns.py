"""Which columns date a row, and the stamp that they give together."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from xdrought.conventions.quantities.names import words_of
from xdrought.conventions.time.stamps import stamps_divide_months
from xdrought.conventions.time.steps import FIRST_DAYS
from xdrought.core.messages import InputError, detail, listing, silenced, warn
from xdrought.io.tables.cells import Cells, combined
from xdrought.io.tables.contents import (
    CLOCK,
    are_codes,
    are_days,
    are_hours,
    are_months,
    is_date,
    is_year,
    mostly_dates,
    whole_numbers,
)
from xdrought.io.tables.date_text import parse_date
from xdrought.io.tables.dates import NAME_THE_DATES, is_decimal_year, numbered_day, read_dates
from xdrought.io.tables.dialect import Dialect
from xdrought.io.tables.headings import month_of, names_dates
from xdrought.io.tables.table import Table
from xdrought.io.tables.vocabulary import column_role
from xdrought.io.tables.years import counts_water_years, year_column, years_down

_Dating = tuple[Cells, list[int]]  # each row's date as one text, and the columns it is from


def row_stamps(table: Table, dialect: Dialect) -> tuple[np.ndarray, list[int]]:
    """A stamp for each row, and the columns that it comes from."""
    named = [table.column(each, "date_column") for each in dialect.date_columns]
    texts, used = (
        _as_named(table, named, dialect)
        if named
        else _from_parts(table, dialect) or _from_one_column(table, dialect)
    )
    stations = (
        []
        if dialect.station_column is None
        else [table.column(dialect.station_column, "station_column")]
    )
    hour = next((each for each in named if each not in used), None)
    if (hour := _hour_column(table, texts, used + stations) if hour is None else hour) is not None:
        texts, used = combined([texts, table.cells[:, hour]], _with_clock), [*used, hour]
    detail("Dates", f"From {listing(table.headings[each] or 'no heading' for each in used)}")
    return read_dates(table, texts, dialect), used


def _as_named(table: Table, columns: list[int], dialect: Dialect) -> _Dating:
    """A date, or a year and a month and perhaps a day. An hour may follow."""
    if (
        len(columns) == 1
        or not is_year(table.cells[0, columns[0]])
        or is_date(table.cells[0, columns[0]])
    ):
        return table.cells[:, columns[0]], columns[:1]
    if counts_water_years(table, dialect):
        table = _in_calendar_years(table, columns[0], columns[1], dialect)
    return table.derived(columns[:3], _day_text), columns[:3]


def _from_parts(table: Table, dialect: Dialect) -> _Dating | None:
    """From the year and what divides it, unless a column of whole dates says as much."""
    if _whole_dates(table) is not None:
        return None
    year, month = table.find("year"), table.find("month")
    if year is None and _dates_by_contents(table) is None:
        year = year_column(table)
    if year is None:
        return None
    if month is None:
        if found := _from_steps_of_year(table, year) or _from_named_months(table, year):
            return found
        month = (
            None if _dates_by_contents(table) is not None else _column_of(table, are_months, year)
        )
    if month is None:
        return None
    if counts_water_years(table, dialect):
        table = _in_calendar_years(table, year, month, dialect)
    return _within_months(table, year, month)


def _within_months(table: Table, year: int, month: int) -> _Dating:
    for role in ("day", "date", "dekad", "pentad"):
        part = table.find(role)
        if part is not None and _count_up_to(table, part, 72 if role == "pentad" else 36):
            texts = table.derived([year, month, part], partial(_day_text, step=role))
            return texts, [year, month, part]
    months, day = table.derived([year, month], _day_text), _column_of(table, are_days, month)
    # Thirty-one numbered stations would give February 31 days too.
    if day is not None and pd.Index(months.codes).has_duplicates:
        february = np.array([bool(re.search(r"-0?2$", each)) for each in months.spellings])
        if not (table.cells[february[months.codes], day] == "30").any():
            return table.derived([year, month, day], _day_text), [year, month, day]
    return months, [year, month]


def _column_of(table: Table, holds: Callable[[list[str]], bool], beside: int) -> int | None:
    """The nearest to another, of those whose heading says nothing."""
    columns = sorted(range(len(table.headings)), key=lambda each: abs(each - beside - 0.1))[:8]
    unknown = (n for n in columns if n != beside and not column_role(table.headings[n]))
    return next((each for each in unknown if holds(table.spellings(each))), None)


def _dates_by_contents(table: Table) -> int | None:
    """The column with the most dates. Of the first and the last day of a period, the first."""
    dated = [n for n, text in enumerate(table.cells[0]) if is_date(text)]
    counts = {n: len(texts) for n in dated if mostly_dates(texts := table.spellings(n))}
    most = [n for n, count in counts.items() if count == max(counts.values())]
    if not most or (
        counts[most[0]] == 1 < len(table.cells) and are_codes(table.spellings(most[0]))
    ):
        return None
    first = {n: parse_date(table.cells[0, n]) or () for n in most}
    # Beside the times at which a period starts and ends, a bare date is the one that it counts for.
    return min(most, key=lambda n: (":" in table.cells[0, n], first[n]))


def _whole_dates(table: Table) -> int | None:
    """1981.1 may be January or October, so it yields to a column of months."""
    for column, heading in enumerate(table.headings):
        text = table.cells[0, column]
        vague = is_decimal_year(text) and table.find("month") is not None
        whole = parse_date(text) or re.fullmatch(r"\d{4}[.,]\d+|\d{5}|\w+\W+(\d+\W)?\d\d", text)
        dated = column_role(heading) in ("date", "month") and not re.fullmatch(CLOCK, text)
        if dated and whole and not vague and (is_date(text) or _dates_by_contents(table) is None):
            return column
    return None


def _from_steps_of_year(table: Table, year: int) -> _Dating | None:
    for step in ("dekad", "pentad"):
        if (part := table.find(step)) is not None:
            return table.derived([year, part], partial(step_text, step=step)), [year, part]
    numbered, day = table.find("day of year"), table.find("day")
    day = day if numbered is None else numbered
    if day is not None and (day == numbered or "365" in table.spellings(day)):
        texts = table.derived([year, day], lambda *cells: numbered_day(*map(_whole, cells)))
        return texts, [year, day]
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


def _from_one_column(table: Table, dialect: Dialect) -> _Dating:
    headed = [n for n, heading in enumerate(table.headings) if names_dates(heading)]
    hinted = (*map(table.find, ("date", "year", "month")), *headed[:1])
    found = (
        _whole_dates(table),
        _dates_by_contents(table),
        *hinted,
        _serial_column(table),
        year_column(table),
        0,
    )
    column = next(each for each in found if each is not None)
    if all(re.fullmatch(r"\d{4}", text) for text in table.spellings(column)):
        # Twelve columns may be months in an unknown language, and repeated years have some too.
        if not dialect.annual and (
            len(table.headings) > 12 or len(table.spellings(column)) < len(table.cells)
        ):
            raise InputError(
                f"{table.path} has years but no months. Give a 'month' column, or twelve columns "
                'named for the months; or step="year" (--step year) for annual values. '
                + NAME_THE_DATES
            )
        return table.derived([column], lambda year: f"{year}-01"), [column]
    first = table.cells[0, column]
    if (
        not column_role(table.headings[column])
        and re.fullmatch(r"\d{6}|\d{8}", first)
        and not is_date(first)
    ):
        raise table.error(
            0, f"{first!r} is no date, and no other column holds any. {NAME_THE_DATES}"
        )
    return table.cells[:, column], [column]


def _serial_column(table: Table) -> int | None:
    """A spreadsheet's count of days, which goes up by a day or by a month."""
    for column in (n for n, text in enumerate(table.cells[0]) if re.fullmatch(r"[1-5]\d{4}", text)):
        numbers = whole_numbers(table.spellings(column))
        if (
            numbers is not None
            and len(numbers) > 11
            and np.median(np.diff(numbers)) in (1, 30, 30.5, 31)
        ):
            return column
    return None


def _in_calendar_years(table: Table, year: int, month: int, dialect: Dialect) -> Table:
    numbers = np.array([month_of(_whole(each)) for each in table.cells[:, month]])
    return table.with_texts(np.s_[:, year], years_down(table, numbers, dialect).astype(str))


def _hour_column(table: Table, dates: Cells, used: list[int]) -> int | None:
    """By its heading; or where the dates repeat, by its contents."""
    if ":" in dates[0]:
        return None
    others = [each for each in range(len(table.headings)) if each not in used]
    for column in others:
        role = column_role(table.headings[column])
        pattern = CLOCK + (r"|([01]?\d|2[0-4])(00)?" if role == "hour" else "")
        if role in ("hour", "date") and _all_match(table, column, pattern):
            return column
    unknown = [n for n in others[:20] if not column_role(table.headings[n])]
    if not pd.Index(dates.codes[:200]).has_duplicates:
        return None
    if clocks := [n for n in unknown if _all_match(table, n, CLOCK)]:
        return min(clocks, key=lambda each: len(table.spellings(each)))
    hour = next((n for n in unknown if are_hours(table.spellings(n))), None)
    if hour is not None:
        warn(
            f"{table.path.name}: {table.headings[hour]} is taken as the hour. If it names the "
            "stations, give station_column= (--station-column)."
        )
    return hour


def _all_match(table: Table, column: int, pattern: str) -> bool:
    return bool(re.fullmatch(pattern, _whole(table.cells[0, column]))) and all(
        re.fullmatch(pattern, _whole(text)) for text in table.spellings(column)
    )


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
    hour = re.sub(r" ?(UTC|GMT|Z|h)$", "", re.sub(r"(?<=\d)h(?=\d)", ":", _whole(hour)))
    if ":" not in hour:
        hour = f"{hour[:-2]}:{hour[-2:]}" if len(hour) > 2 else f"{hour}:00"
    return f"{day} {hour}"


def step_text(year: str, number: str, step: str) -> str:
    """The first day of a dekad or pentad that is numbered through its year."""
    firsts, number = FIRST_DAYS[step], _whole(number)
    if not number.isdecimal() or not 1 <= int(number[:9]) <= 12 * len(firsts):
        return f"{step} {number} in {year}"
    month, place = divmod(int(number) - 1, len(firsts))
    return f"{_whole(year)}-{month + 1}-{firsts[place]}"


def incomplete_rows(
    table: Table, stamps: np.ndarray, used: list[int], dialect: Dialect
) -> np.ndarray:
    """Those that cover another period than the rest, by their last day or their count of days."""
    others = [each for each in range(len(table.headings)) if each not in used]
    monthly, wrong = not stamps_divide_months(stamps), np.zeros(len(stamps), bool)
    lengths = pd.DatetimeIndex(stamps).days_in_month.to_numpy() if monthly else 0
    for column in (n for n in others if monthly and _counts_days_with_data(table.headings[n])):
        counts = pd.to_numeric(np.asarray(table.cells[:, column]), errors="coerce")
        wrong |= (counts < lengths) & ((counts == lengths).mean() > 0.5) & ~(counts > lengths).any()
    ends = [
        n
        for n in others
        if is_date(table.cells[0, n]) and all(map(is_date, table.spellings(n)[:99]))
    ]
    if len(used) == 1 and len(ends) == 1:
        days = _day_numbers(table, ends[0], dialect) - _day_numbers(table, used[0], dialect)
        usual = np.nanmedian(days)
        if monthly and 27 <= usual <= 31:
            wrong |= (days + 1 < lengths) | (days > 31)
        elif 0 <= usual <= 1 and not monthly:
            wrong |= days > usual
    return wrong


def _counts_days_with_data(heading: str) -> bool:
    words = " ".join(words_of(heading))
    counted = (
        r"(n|no|num|number|valid)( of)?( valid)? ?(days|obs\w*)|days( with (valid )?data)?|count"
    )
    return bool(re.fullmatch(counted, words))


def _day_numbers(table: Table, column: int, dialect: Dialect) -> np.ndarray:
    """Far from any date, for a column that cannot be read."""
    try:
        with silenced():
            stamps = read_dates(table, table.cells[:, column], replace(dialect, readings=True))
    except InputError:
        return np.full(len(table.cells), -1e6 * (column + 1))
    return stamps.astype("datetime64[D]").astype(float)
