"""Which column names the station and which hold values, going by heading and by content."""

import re

import numpy as np
import pandas as pd

from xdrought.io.tables.dialect import Dialect
from xdrought.io.tables.numbers import is_gap, read_values
from xdrought.io.tables.table import Table
from xdrought.io.tables.vocabulary import TIME_ROLES, column_role
from xdrought.messages import InputError, note

_PLACE_ROLES = ("station", "name", "lat", "lon", "elevation")


def station_columns(table: Table, periods: np.ndarray) -> list[int]:
    """The identifier, else the name, else the place, else any column of words; or none.

    ``periods`` names each row's time. A heading alone proves nothing: an "id" may number the
    rows, and a "code" may grade the values.
    """
    roles = [column_role(heading) for heading in table.headings]
    named = [
        [place] for role in ("station", "name") for place, each in enumerate(roles) if each == role
    ]
    placed = [[roles.index("lat"), roles.index("lon")]] if {"lat", "lon"} <= set(roles) else []
    if not pd.Index(periods).has_duplicates:
        return next((each for each in named + placed if _in_long_runs(labels(table, each))), [])
    worded = [
        [place]
        for place, role in enumerate(roles)
        if not role and _all_words(table.cells[:, place])
    ]
    counted = [each for each in named if not _counts_rows(table.cells[:, each[0]])]
    for columns in counted + placed + worded:
        if not pd.MultiIndex.from_arrays([periods, labels(table, columns)]).has_duplicates:
            return columns
    return next(iter(counted + placed or named), [])


def station_names(table: Table, columns: list[int]) -> np.ndarray:
    """The station of each row. Without a column for it, that is the file."""
    if not columns:
        return np.full(len(table.cells), table.path.stem, dtype=object)
    if (empty := (table.cells[:, columns] == "").any(axis=1)).any():
        raise table.error(int(empty.argmax()), "the row names no station; fill it in on every row.")
    return labels(table, columns)


def labels(table: Table, columns: list[int]) -> np.ndarray:
    first = table.cells[:, columns[0]]
    return first if len(columns) == 1 else first + " " + table.cells[:, columns[1]]


def value_columns(table: Table, used: list[int], long: bool, dialect: Dialect) -> list[int]:
    """All that are not ``used`` for dates or stations, nor plainly something else."""
    columns = []
    for column, heading in enumerate(table.headings):
        role, cells = column_role(heading), table.cells[:, column]
        describes_place = role in _PLACE_ROLES and (long or len(set(cells)) == 1)
        if column in used or role in (*TIME_ROLES, "day") or describes_place:
            continue
        if _all_words(cells) or _counts_rows(cells) or (not heading and column == 0):
            note(f"{table.path.name}: column {column + 1} ({heading}) holds no data: passed over.")
        elif not heading:
            raise InputError(
                f"{table.path}: column {column + 1} has values but no heading; add one."
            )
        elif table.headings.count(heading) > 1:
            raise InputError(f"{table.path} has two columns headed {heading!r}; rename one.")
        else:
            columns.append(column)
    if not columns:
        raise InputError(f"{table.path} has dates but no column of values; check its separator.")
    return _without_summaries(table, columns, dialect)


def _without_summaries(table: Table, columns: list[int], dialect: Dialect) -> list[int]:
    """A "Total" is dropped only if it is the total of the others; it may as well be the rain."""
    headed = [each for each in columns if column_role(table.headings[each]) == "summary"]
    others = [each for each in columns if each not in headed]
    if not headed or len(others) < 2:
        return columns
    rows = pd.DataFrame(read_values(table, others, dialect))
    sums = [
        getattr(rows, name)(axis=1)
        for name in ("sum", "mean", "median", "min", "max", "std", "count")
    ]
    for column in headed:
        own = read_values(table, [column], dialect)[:, 0]
        if any((np.abs(each - own) <= 0.51).mean() > 0.8 for each in sums):
            note(f"{table.path.name}: {table.headings[column]} sums up the others: passed over.")
            columns = [each for each in columns if each != column]
    return columns


def _in_long_runs(names: np.ndarray) -> bool:
    """One station throughout, or a few whose records follow each other."""
    runs, distinct = np.count_nonzero(names[1:] != names[:-1]) + 1, len(set(names))
    return distinct == 1 or (runs == distinct and 12 * distinct <= len(names))


def _counts_rows(cells: np.ndarray) -> bool:
    steps = np.arange(len(cells))
    return len(cells) > 12 and any((cells == (steps + first).astype(str)).all() for first in (0, 1))


def _all_words(cells: np.ndarray) -> bool:
    """Remarks, flags and names. A station whose values are all gaps is still a station."""
    texts = [text.lower() for text in set(cells) if not is_gap(text.lower())]
    return bool(texts) and not any(re.match(r"[-+.,(]*\d|inf$|#|tr?$", text) for text in texts)
