"""What a cell or a column is by its contents alone, whatever the language of its heading."""

import re
from collections.abc import Sequence
from functools import cache

import numpy as np

from xdrought.io.tables.date_text import parse_date
from xdrought.io.tables.vocabulary import named_month

CLOCK = r"\d{1,2}[:h]\d\d.*|\d{2,4} ?(?:UTC|GMT|Z|h)"
_YEARS = (1250, 2400)
# So many rows in a row must be dated in one column for the first to be taken as a record.
_RUN = 5


def is_date(text: str) -> bool:
    """Whether it could be a real date. A station's number such as 99010070 could not."""
    date = parse_date(text) if len(text) > 5 else None
    decimal = r"(?!(0\d|1[0-2])\.(1[89]|20)\d\d$)[-+]?\d{1,3}[.,]\d+"  # But 01.1990 is a month.
    if date is None or re.fullmatch(decimal, text):
        return False
    return (
        date.may_exist
        and _YEARS[0] <= date.year <= _YEARS[1]
        and date.day <= 31
        and (date.swappable or date.month <= 12)
    )


def is_year(text: str) -> bool:
    found = re.fullmatch(r"(\d{4})(\.0+|\s*[-/]\s*(\d\d){1,2})?", text)
    return found is not None and _YEARS[0] <= int(found[1]) <= _YEARS[1]


def mostly_dates(texts: Sequence[str]) -> bool:
    """Mostly, so that a mistyped one gets its own error."""
    sample = texts[:: len(texts) // 200 + 1]
    return sum(map(is_date, sample)) > 0.8 * len(sample)


def whole_numbers(texts: Sequence[str]) -> np.ndarray | None:
    if not all(re.fullmatch(r"\d{1,15}(\.0+)?", text) for text in texts):
        return None
    return np.array([int(text.partition(".")[0]) for text in texts])


def are_months(texts: Sequence[str]) -> bool:
    """All twelve, by name or by number."""
    numbers = whole_numbers(texts) if len(texts) <= 24 else None
    months = [(named_month(text) or (0,))[0] for text in texts[:25]] if numbers is None else numbers
    return set(months) == set(range(1, 13))


def are_days(texts: Sequence[str]) -> bool:
    numbers = whole_numbers(texts) if len(texts) <= 62 else None
    return numbers is not None and set(range(1, 29)) <= set(numbers) <= set(range(1, 32))


def are_hours(texts: Sequence[str]) -> bool:
    """Numbers that go evenly round a day, as 0 to 23 or 0000 to 2100 do."""
    numbers = whole_numbers(texts) if 4 <= len(texts) <= 24 else None
    if numbers is None or len(gaps := set(np.diff(np.sort(numbers)))) > 1:
        return False
    return numbers.min() <= (gap := gaps.pop()) and gap * len(numbers) in (24, 2400)


def are_codes(texts: Sequence[str]) -> bool:
    """Whole numbers that no gauge measures: too long, or with a leading zero. No fill values."""
    return all(
        re.fullmatch(r"\d{5,15}|0\d{2,}|[A-Z]{1,4}[-_]?\d{3,}\w*", text) and set(text) != {"9"}
        for text in texts
    )


def first_record(rows: list[list[str]]) -> tuple[int, int] | None:
    """The first row of a run that has a date or a year in one column, and that column."""

    @cache
    def dated(place: int) -> set[int]:
        cells = rows[place] if sum(map(bool, rows[place])) > 1 else []
        return {n for n, text in enumerate(cells[:40]) if is_date(text) or is_year(text)}

    for place in range(len(rows) - 1):
        if shared := set.intersection(*map(dated, range(len(rows))[place : place + _RUN])):
            column = min(shared, key=lambda n: (not is_date(rows[place][n]), n))
            return place, column
    return None
