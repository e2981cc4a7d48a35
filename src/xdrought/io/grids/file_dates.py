"""The date of a map that has no time axis: in its file's attributes, or in a name."""

import datetime
import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from xdrought.conventions.time.stamps import make_stamps
from xdrought.conventions.time.steps import FIRST_DAYS
from xdrought.core.messages import InputError, note, warn

_MONTH = r"(?P<month>0[1-9]|1[0-2])"


_YEAR = r"(?<!\d)(?P<year>(?:1[6-9]|2[0-2])\d\d)"


_PATTERNS = (
    rf"{_YEAR}(?P<mark>[._-])(?P<month>0?[1-9]|1[0-2])(?:(?P=mark)(?P<part>\d\d?))?(?!\d)",
    rf"{_YEAR}{_MONTH}(?P<part>[0-3]\d|[1-6])?(?!\d)",
    rf"{_YEAR}{_MONTH}(?P<part>[0-3]\d)(?:00|12)(?:0000|00)?(?!\d)",
    rf"(?<![\d.]){_MONTH}[_-]{_YEAR}(?!\d)",
    # As this package writes it, in any year.
    rf"(?<= )(?P<year>\d{{4,6}})-{_MONTH}(?:-(?P<part>\d\d))?(?!\S)",
)


# As MODIS writes it, A2011032; or 2011_032.
_DAY_OF_YEAR = (
    rf"(?:(?<![A-Za-z])A|doy|(?=\d{{4}}[._-])){_YEAR}[._-]?"
    r"(?P<day>00[1-9]|0[1-9]\d|[12]\d\d|3[0-6]\d)(?![\dA-Za-z])"
)
_MONTH_NAMES = (
    *("jan(?:uary)?", "feb(?:ruary)?", "mar(?:ch)?", "apr(?:il)?", "may", "june?", "july?"),
    *("aug(?:ust)?", "sep(?:tember)?", "oct(?:ober)?", "nov(?:ember)?", "dec(?:ember)?"),
)
# The names of attributes, without their marks. That of a file's making is not among them.
_START = r"(range)?(begin(ning)?|start)(granule)?(date|time|datetime)|(timecoverage|date)start"
_END = r"(range)?(end(ing)?|stop)(granule)?(date|time|datetime)|(timecoverage|date)end"
_DATE = r"(valid|data|observation)?(date|time)"


class Stamp(NamedTuple):
    """``part`` is a day in two digits, or the month's dekad or pentad in one."""

    year: int
    month: int
    part: str | None = None


def find_stamp(name: str) -> tuple[Stamp, str] | None:
    """The date in a name, and the rest of that name."""
    if found := re.search(_DAY_OF_YEAR, name):
        day = datetime.date(int(found["year"]), 1, 1) + datetime.timedelta(int(found["day"]) - 1)
        return Stamp(day.year, day.month, f"{day.day:02d}"), name.replace(found[0], "")
    for number, month in enumerate(_MONTH_NAMES, 1):
        named = rf"(?i)(?<![a-z])(?:{month})(?![a-z])"
        name = re.sub(rf"{named}[_. -]?(\d{{4}})(?!\d)", rf"\1-{number:02d}", name)
        name = re.sub(rf"(?i)(?<!\d)(\d{{4}})[_. -]?{named[4:]}", rf"\1-{number:02d}", name)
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


def stamp_of_file(path: Path, attributes: Mapping[Any, Any]) -> tuple[Stamp, str | None] | None:
    """Its date, from its attributes or else its name; and "day" if they show that it is one."""
    named = (find_stamp(path.name) or (None,))[0]
    start, end = (_attribute_date(attributes, each) for each in (_START, _END))
    days = (end - start).days if start and end else None
    # A longer span is that of the whole collection.
    first = None if days and days > 31 else start or _attribute_date(attributes, _DATE)
    if first is None:
        return named and (named, None)
    # A day that starts on the evening before is named for its end.
    same = (first, first + datetime.timedelta(1))
    stamps = [Stamp(each.year, each.month, f"{each.day:02d}") for each in same]
    if named in stamps:
        return named, "day" if days in (0, 1) else None
    if named and named[:2] == stamps[0][:2] and len(named.part or "") < 2:
        return named, None
    if named:
        warn(f"{path.name} is dated {first} by its attributes, though its name has another date.")
    return stamps[0], "day" if days in (0, 1) else None


def _attribute_date(attributes: Mapping[Any, Any], names: str) -> datetime.date | None:
    """NASA's older files hold all their attributes in one, as lines of name=value."""
    pairs = [(str(key), str(value)) for key, value in attributes.items()]
    pairs += [each for _, text in pairs for each in re.findall(r"(\w+)=([^;\n]+)", text)]
    for key, text in pairs:
        found = re.match(r"\s*(\d{4})[-/.]?(\d\d)(?:[-/.]?(\d\d))?", text)
        if found and re.fullmatch(names, re.sub(r"[\W_]", "", key.lower())):
            with suppress(ValueError):
                return datetime.date(int(found[1]), int(found[2]), int(found[3] or 1))
    return None
