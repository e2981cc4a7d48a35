"""What each column is, going by its heading and by its content."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from xdrought.conventions.quantities.names import role_in_words, role_of, words_of
from xdrought.core.messages import InputError, silenced
from xdrought.io.tables.cells import Cells, coded_stamps, narrowed
from xdrought.io.tables.contents import CLOCK, are_codes, is_date, whole_numbers
from xdrought.io.tables.date_text import parse_date
from xdrought.io.tables.dates import is_decimal_year
from xdrought.io.tables.dialect import Dialect, VariableChoice
from xdrought.io.tables.heading_quantities import is_variable
from xdrought.io.tables.headings import names_dates
from xdrought.io.tables.numbers import is_gap, is_trace, read_values
from xdrought.io.tables.table import Table
from xdrought.io.tables.vocabulary import column_role
from xdrought.io.tables.workbooks import UNCALCULATED

_PLACE_ROLES = ("station", "name", "lat", "lon", "elevation")
_LARGEST = {"month": 12, "day": 31, "day of year": 366, "dekad": 36, "pentad": 73, "hour": 24}
# Patterns for the words of a heading, joined by spaces.
_CODE = r"(.+ )?(id|code|pcode|identifier)|(station|stn|site|gauge|.+ station) (no|nr|num|number)"
_FLAG = (
    r"(.+ )?(\w?flags?|qc|qa|qn|quality|status|attributes|source|version)|(q|qc|qn|flag|quality) .+"
)
_COUNT = (
    r"(.+ )?(n?days|raindays|count|n?obs|pixels)|(n|nb|num|number|days of|days with) .+|n|no"
    r"|(no|nr) of .+|week|quarter|season"
)


def station_columns(
    table: Table, periods: np.ndarray, dialect: Dialect, used: Sequence[int] = ()
) -> list[int]:
    """The identifier, else the name, else the place, else any column of words; or none.

    ``periods`` holds each row's time, from the columns that are ``used``. A heading alone proves
    nothing: an "id" may number the rows, and a "code" may grade the values.
    """
    if dialect.station_column is not None:
        return [table.column(dialect.station_column, "station_column")]
    roles = ["used" if n in used else column_role(each) for n, each in enumerate(table.headings)]
    unknown = [n for n, role in enumerate(roles) if not role and not _is(_FLAG, table.headings[n])]
    codes = [[n] for n in unknown if len(unknown) > 1 and _holds_codes(table, n)]
    before = (n for n in unknown[:-1] if n < min(used, default=0) and table.cells[0, n].isdecimal())
    codes += [[n] for n in before if is_constant(table, n)]
    named = [[n] for role in ("station", "name") for n, each in enumerate(roles) if each == role]
    placed = [[roles.index("lat"), roles.index("lon")]] if {"lat", "lon"} <= set(roles) else []
    periods, distinct = coded_stamps(periods)
    if len(distinct) == len(periods):
        return next((each for each in named + codes + placed if _names_stations(table, each)), [])
    coded = [[n] for n in unknown if _is(_CODE, table.headings[n]) or _all_words(table, n)]
    counted = [each for each in named if not _counts_rows(table.cells[:, each[0]])]
    for columns in counted + codes + placed + coded + _repeating_numbers(table, unknown, periods):
        if _tell_apart(periods, labels(table, columns)):
            return columns
    return next(iter(counted + placed or named), [])


def _holds_codes(table: Table, column: int) -> bool:
    """Each stands for many rows, so that a river's flow in whole litres is none."""
    if not are_codes([table.cells[0, column]]) or role_of(table.headings[column]):
        return False
    texts = table.spellings(column)
    return are_codes(texts) and 3 * len(texts) <= len(table.cells)


def is_constant(table: Table, column: int) -> bool:
    """One number throughout, which is neither 0 nor a fill value: a code, or a height."""
    first, last = table.cells[[0, -1], column]
    alike = len(table.cells) >= 12 and first == last and re.search(r"[1-7]", first)
    return bool(alike) and len(table.spellings(column)) == 1


def _repeating_numbers(table: Table, columns: list[int], periods: np.ndarray) -> list[list[int]]:
    """Those with about as many whole numbers as a date has rows, if most dates have several."""
    if len(columns) < 2:
        return []
    counts = pd.Series(periods).value_counts()
    if 3 * len(counts) > 2 * len(periods):
        return []
    texts = {n: table.spellings(n) for n in columns[:20]}
    few = [
        n
        for n, own in texts.items()
        if len(own) <= 2 * counts.max() and whole_numbers(own) is not None
    ]
    return [[n] for n in few]


def station_names(table: Table, columns: list[int]) -> Cells:
    """The station of each row. Without a column for it, that is the file."""
    if not columns:
        return Cells.repeated(
            table.path.name.removesuffix(".gz").rsplit(".", 1)[0], len(table.cells)
        )
    if (empty := ~table.cells[:, columns].filled.all(axis=1)).any():
        raise table.error(int(empty.argmax()), "the row names no station; fill it in on every row.")
    return labels(table, columns)


def labels(table: Table, columns: list[int]) -> Cells:
    if len(columns) == 1:
        return table.cells[:, columns[0]]
    return table.derived(columns, lambda *cells: " ".join(cells))


def sort_columns(
    table: Table, used: list[int], long: bool, dialect: Dialect, request: VariableChoice
) -> tuple[list[int], dict[int, str]]:
    """Of those not ``used`` for dates or stations: the values, and what each of the others is."""
    others, values = {}, []
    firsts = {heading: n for n, heading in reversed(list(enumerate(table.headings)))}
    for column, heading in enumerate(table.headings):
        if column in used:
            continue
        if kind := _other_kind(table, column, long):
            others[column] = kind
        elif heading and firsts[heading] == column:
            values.append(column)
        elif request.variable is not None or _is_spare(table, column, request.role):
            others[column] = "no heading of its own"
        elif not heading:
            raise InputError(
                f"{table.path}: column {column + 1} has values but no heading; add one."
            )
        else:
            raise InputError(
                f"{table.path} has two columns headed {heading!r}; rename one, or choose a "
                "column with variable= (--variable). If the headings are on another line, give "
                "header_row= (--header-row)."
            )
    others |= dict.fromkeys(_summaries(table, values, dialect), "sums up the others")
    return [each for each in values if each not in others], others


def _is_spare(table: Table, column: int, role: str | None) -> bool:
    """In a table of variables, flags or a part of another variable than the one that is wanted."""
    if not any(is_variable(each) or role_in_words(each) for each in table.headings):
        return False
    texts = [text for text in table.spellings(column) if text]
    owner = next(filter(None, table.headings[column::-1]), "")
    other = (role_of(owner) or role_in_words(owner)) not in (role, None)
    return (len(texts) <= 10 and _within(texts, 9)) or (role is not None and other)


def _other_kind(table: Table, column: int, long: bool) -> str | None:
    heading, texts = table.headings[column], table.spellings(column)
    role, filled = column_role(heading), [text for text in texts if not is_gap(text.lower())]
    if role in _PLACE_ROLES and (long or len(texts) == 1):
        return "of the place"
    if _repeats_the_date(heading, filled) or (len(filled) > 1 and _all_dates(filled)):
        return "of the date"
    if filled and all(re.fullmatch(CLOCK, text) for text in filled[:100]):
        return "times of day"
    if (not heading and column == 0) or _counts_rows(table.cells[:, column]):
        return "row numbers"
    # A station may be named Red Flag or Three Days, but its rain has decimals, or many values.
    whole = not any(re.fullmatch(r"-?\d*[.,]\d*[1-9]\d*", text) for text in filled)
    if _is(_FLAG, heading) and whole and sum(map(str.isdigit, filled)) <= 12:
        return "flags"
    if _is(_CODE, heading) and whole:
        return "codes"
    if _is(_COUNT, heading) and whole and (_within(filled, 53) or len(filled) == 1):
        return "counts"
    if role == "summary" and any(text.startswith(UNCALCULATED) for text in texts):
        return "sums up the others"
    return (
        "words" if _are_words(filled) else "codes" if _holds_codes(table, column) and long else None
    )


def _repeats_the_date(heading: str, texts: list[str]) -> bool:
    role = column_role(heading) or next(filter(None, map(column_role, words_of(heading)[-1:])), "")
    if role in _LARGEST and _within(texts, _LARGEST[role]):
        return True
    dated = role in ("date", "year", "month") or names_dates(heading)
    return dated and all(
        is_decimal_year(text[:4] + text[4:].partition("-")[0]) or parse_date(text) or ":" in text
        for text in texts[:100]
    )


def _all_dates(texts: list[str]) -> bool:
    """Such as the last day of each period. A number with decimals is a value."""
    return not any(map(is_decimal_year, texts[:100])) and all(map(is_date, texts[:100]))


def _within(texts: list[str], largest: int) -> bool:
    numbers = (re.fullmatch(r"(\d{1,3})(?:\.0+)?", text) for text in texts)
    return all(each and int(each[1]) <= largest for each in numbers)


def _is(pattern: str, heading: str) -> bool:
    return bool(re.fullmatch(pattern, " ".join(words_of(heading))))


def _summaries(table: Table, columns: list[int], dialect: Dialect) -> list[int]:
    """A "Total" is dropped only if it is the total of the others; it may as well be the rain."""
    headed = [each for each in columns if column_role(table.headings[each]) == "summary"]
    others = [each for each in columns if each not in headed]
    if not headed or len(others) < 2:
        return []
    with silenced():  # These columns may never be read.
        rows = pd.DataFrame(read_values(table, others, dialect))
        own = {column: read_values(table, [column], dialect)[:, 0] for column in headed}
    ways = ("sum", "mean", "median", "min", "max", "std", "count")
    sums = [getattr(rows, name)(axis=1) for name in ways]
    return [n for n in headed if any((np.abs(each - own[n]) <= 0.51).mean() > 0.8 for each in sums)]


def _tell_apart(periods: np.ndarray, names: Cells) -> bool:
    codes = narrowed(periods, (int(periods.max()) + 1) * len(names.spellings))
    codes *= len(names.spellings)
    codes += names.codes
    codes.sort()
    return bool((codes[1:] != codes[:-1]).all())


def _names_stations(table: Table, columns: list[int]) -> bool:
    """One station throughout, or a few whose records follow each other."""
    names = labels(table, columns)
    runs, distinct = np.count_nonzero(np.diff(names.codes)) + 1, len(names.distinct())
    plainly = "station" in words_of(table.headings[columns[0]]) and not _counts_rows(names)
    return distinct == 1 or plainly or (runs == distinct and 12 * distinct <= len(names))


def _counts_rows(cells: Cells) -> bool:
    return len(cells) > 12 and any(
        all(text == str(number) for number, text in enumerate(cells, first)) for first in (0, 1)
    )


def _all_words(table: Table, column: int) -> bool:
    return _are_words([text for text in table.spellings(column) if not is_gap(text.lower())])


def _are_words(texts: list[str]) -> bool:
    """Remarks, flags and names. A station whose values are all gaps is still a station."""
    numeric = (
        re.match(r"[-+.,(<]*\d|inf$|#", text.lower()) or is_trace(text.lower()) for text in texts
    )
    return bool(texts) and not any(numeric)
