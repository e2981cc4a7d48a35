"""The date in one cell, however it is spelled."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple, cast

import numpy as np

from xdrought.io.tables.vocabulary import named_month

_CLOCK = re.compile(
    r"[T ]\s*(\d{1,2}):(\d\d)(?::\d\d(?:\.\d+)?)?\s*([AP]M)?\s*(?:Z|UTC|[-+]\d\d:?\d\d)?$",
    re.IGNORECASE,
)


_LOWEST, _HIGHEST = (np.frombuffer(each, np.uint8) for each in (b"0000-00-00\n", b"9999-99-99\n"))


class Date(NamedTuple):
    """``swappable`` marks 01/02/1990, read for now with the month first."""

    year: int
    month: int
    day: int = 1
    solar: bool = False
    swappable: bool = False
    minute: int = 0

    @property
    def may_exist(self) -> bool:
        return self.year >= 1000 and 1 <= min(self.month, self.day) <= 12 and self.month <= 31


def are_iso_days(texts: Sequence[str] | np.ndarray) -> bool:
    """Whether all are like 1990-01-31. That is so usual that it is worth a look at all at once."""
    letters = _letters(texts)
    return letters is not None and bool(((letters >= _LOWEST) & (letters <= _HIGHEST)).all())


def iso_fields(texts: Sequence[str]) -> np.ndarray:
    """For texts that are_iso_days, the fields of Date as (text, field)."""
    digits = cast(np.ndarray, _letters(texts)).T - np.uint8(ord("0"))
    fields = np.zeros((len(Date._fields), len(texts)), np.int64)
    for field, places in zip(fields, (range(4), (5, 6), (8, 9)), strict=False):
        for place in places:
            field *= 10
            field += digits[place]
    return fields.T


def _letters(texts: Sequence[str] | np.ndarray) -> np.ndarray | None:
    letters = np.frombuffer(("\n".join(texts) + "\n").encode(errors="replace"), np.uint8)
    return letters.reshape(-1, 11) if len(letters) == 11 * len(texts) else None


def parse_date(text: str) -> Date | None:
    """The date in a cell, if it has a full year and a month."""
    text = re.sub(r"^(\d{8})[: T](\d\d)(\d\d)$", r"\1 \2:\3", text) if len(text) == 13 else text
    clock = ":" in text and _CLOCK.search(text)
    if not clock:
        return _parse_day(text)
    hour = int(clock[1]) % 12 + 12 * (clock[3].upper() == "PM") if clock[3] else int(clock[1])
    day = _parse_day(text[: clock.start()])
    return day and day._replace(minute=60 * hour + int(clock[2]))


@lru_cache(maxsize=2**16)
def _parse_day(text: str) -> Date | None:
    text = re.sub(r"^(\d{6}|\d{8})\.0+$", r"\1", text)
    text = re.sub(r"(?i)^(mon|tue|wed|thu|fri|sat|sun)(day|sday|nesday|rsday|urday)?,? ", "", text)
    text = re.sub(r"(?<=\d)(st|nd|rd|th|-?[mM](?=\d))", " ", text.replace("\u200c", ""))
    words = re.findall(r"[0-9]+|[^\W\d_]+", re.sub("[年月日년월일]|г\\.$", " ", text))
    names = [named_month(word) for word in words if not word.isdigit() and word not in ("de", "of")]
    digits = [word for word in words if word.isdecimal()]
    if not names:
        return _numeric_date(digits)
    years, days = ([int(n[:9]) for n in digits if (len(n) == 4) == full] for full in (1, 0))
    if len(names) > 1 or names[0] is None or len(years) != 1 or len(days) > 1:
        return None
    return Date(years[0], names[0][0], days[0] if days else 1, solar=names[0][1])


def _numeric_date(digits: list[str]) -> Date | None:
    if len(digits) == 1 and len(text := digits[0]) in (6, 8, 10, 12):
        month, day, hour, minute = (text[start : start + 2] for start in (4, 6, 8, 10))
        minutes = 60 * int(hour or 0) + int(minute or 0)
        return Date(int(text[:4]), int(month), int(day or 1), minute=minutes)
    numbers = [int(each[:9]) for each in digits]
    full = [len(each) == 4 for each in digits]
    if full in ([True, False], [True, False, False]):
        return Date(numbers[0], numbers[1], numbers[2] if len(numbers) > 2 else 1)
    if full == [True, False, False, False]:
        return Date(numbers[0], numbers[1], numbers[2], minute=60 * numbers[3])
    if full == [False, True]:
        return Date(numbers[1], numbers[0])
    if full == [False, False, True]:
        return Date(numbers[2], numbers[0], numbers[1], swappable=True)
    return None
