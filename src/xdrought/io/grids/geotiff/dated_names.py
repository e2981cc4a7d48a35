"""Dates in the names of files and bands, such as chirps-v2.0.2001.01.tif."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from xdrought.conventions.time.stamps import make_stamps
from xdrought.conventions.time.year import FIRST_DAYS
from xdrought.core.messages import InputError, note

_MONTH = r"(?P<month>0[1-9]|1[0-2])"
_YEAR = r"(?<!\d)(?P<year>(?:1[6-9]|2[0-2])\d\d)"
_PATTERNS = (
    rf"{_YEAR}(?P<mark>[._-])(?P<month>0?[1-9]|1[0-2])(?:(?P=mark)(?P<part>\d\d?))?(?!\d)",
    rf"{_YEAR}{_MONTH}(?P<part>[0-3]\d|[1-6])?(?!\d)",
    rf"(?<![\d.]){_MONTH}[_-]{_YEAR}(?!\d)",
    # As this package writes it, in any year.
    rf"(?<= )(?P<year>\d{{4,6}})-{_MONTH}(?:-(?P<part>\d\d))?(?!\S)",
)


class Stamp(NamedTuple):
    """``part`` is a day in two digits, or the month's dekad or pentad in one."""

    year: int
    month: int
    part: str | None = None


def find_stamp(name: str) -> tuple[Stamp, str] | None:
    """The date in a name, and the rest of that name."""
    for pattern in _PATTERNS:
        if found := re.search(pattern, name):
            stamp = Stamp(int(found["year"]), int(found["month"]), found.groupdict().get("part"))
            return stamp, name[: found.start()] + name[found.end() :]
    return None


def stamps_of(found: list[Stamp], path: Path) -> tuple[np.ndarray, str | None]:
    """The dates, and the step if the names tell it."""
    parts = [each.part for each in found if each.part]
    if 0 < len(parts) < len(found):
        raise InputError(
            f"{path} and the other files mix months with shorter steps; keep one kind."
        )
    days, step = np.array([int(each.part or 1) for each in found]), None
    if parts and all(len(each) == 1 for each in parts) and 1 < days.max() <= 6:
        step = "dekad" if days.max() <= 3 else "pentad"
        note(f"The last digit of the date in {path.name} and its like counts the month's {step}s.")
        days = FIRST_DAYS[step][days - 1]
    numbers = np.array([12 * each.year + each.month - 1 for each in found])
    try:
        return make_stamps(numbers, "proleptic_gregorian", days), step
    except ValueError as error:
        raise InputError(f"{path} or another file has a date that does not exist.") from error
