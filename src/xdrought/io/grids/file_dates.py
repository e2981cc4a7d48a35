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
from xdrought.core.messages import InputError, note, shown, warn
from xdrought.io.tables.vocabulary import named_month

_MONTH = r"(?P<month>0[1-9]|1[0-2])"
_ANY_YEAR = r"(?:1[6-9]|2[0-2])\d\d"
_YEAR = rf"(?<!\d)(?P<year>{_ANY_YEAR})"
_HOUR = r"(?P<hour>[01]\d|2[0-3])"
_PATTERNS = (
    rf"{_YEAR}[._-]?{_MONTH}[._-]?(?i:d|de?k|dekad|p|pentad)[._-]?(?P<part>[1-6])(?!\d)",
    rf"{_YEAR}-?{_MONTH}-?(?P<part>[0-3]\d)[T._-]S?{_HOUR}(?P<minute>[0-5]\d)(?:00)?(?!\d)",
    rf"{_YEAR}(?P<mark>[._-])(?P<month>0?[1-9]|1[0-2])(?:(?P=mark)(?P<part>\d\d?))?(?!\d)",
    rf"{_YEAR}[Mm]?{_MONTH}(?P<part>[0-3]\d|[1-6])?(?!\d)",
    rf"{_YEAR}{_MONTH}(?P<part>[0-3]\d){_HOUR}(?:(?P<minute>[0-5]\d)(?:00)?)?(?!\d)",
    # The first and the last day of a period.
    rf"{_YEAR}{_MONTH}(?P<part>[0-3]\d){_ANY_YEAR}\d{{4}}(?!\d)",
    rf"(?<!\d)(?P<either>[0-3]\d)([._-]?)(?P<month>[0-3]\d)\2(?P<year>{_ANY_YEAR})(?!\d)",
    rf"(?<![\d.]){_MONTH}[_-]{_YEAR}(?!\d)",
    # As this package writes it, in any year.
    rf"(?<= )(?P<year>\d{{4,6}})-{_MONTH}(?:-(?P<part>\d\d))?(?!\S)",
)
# As MODIS writes it, A2011032; or 2011_032.
_DAY_OF_YEAR = (
    rf"(?:(?<![A-Za-z])A|doy|(?=\d{{4}}[._-])){_YEAR}[._-]?"
    r"(?P<day>00[1-9]|0[1-9]\d|[12]\d\d|3[0-6]\d)(?![\dA-Za-z])"
)
_WORD = r"(?<![^\W\d_])(?P<word>[^\W\d_]{3,})"
_NAMED_MONTHS = (
    rf"(?:(?<!\d)(?P<day>[0-3]\d)[_. -]?)?{_WORD}[_. -]?{_YEAR}(?!\d)",
    rf"{_YEAR}[_. -]?{_WORD}(?:[_. -]?(?P<day>[0-3]\d)(?!\d))?",
)
# The names of attributes, without their marks. That of a file's making is not among them.
_START = r"(range)?(begin(ning)?|start)(granule)?(date|time|datetime)|(timecoverage|date)start"
_END = r"(range)?(end(ing)?|stop)(granule)?(date|time|datetime)|(timecoverage|date)end"
_DATE = r"(valid|data|observation)?(date|time)"


class Stamp(NamedTuple):
    """``part`` is a day in two digits, or the month's dekad or pentad in one.

    ``swappable`` marks 01.02.1990, read for now with the day first. With the ``month`` 0, the
    ``part`` is the day of the year.
    """

    year: int
    month: int
    part: str | None = None
    minute: int = 0
    swappable: bool = False


def find_stamp(name: str) -> tuple[Stamp, str] | None:
    """The date in a name, and the rest of that name."""
    if found := re.search(_DAY_OF_YEAR, name):
        return _numbered_day(int(found["year"]), int(found["day"])), name.replace(found[0], "")
    for pattern in _NAMED_MONTHS:
        name = re.sub(pattern, _with_month_number, name)
    for pattern in _PATTERNS:
        if found := re.search(pattern, name):
            said = found.groupdict()
            minute = 60 * int(said.get("hour") or 0) + int(said.get("minute") or 0)
            part = said.get("part") or said.get("either")
            stamp = Stamp(int(said["year"]), int(said["month"]), part, minute, "either" in said)
            return stamp, name[: found.start()] + name[found.end() :]
    return None


def _numbered_day(year: int, number: int) -> Stamp:
    day = datetime.date(year, 1, 1) + datetime.timedelta(number - 1)
    return Stamp(day.year, day.month, f"{day.day:02d}")


def _with_month_number(found: re.Match[str]) -> str:
    """Not beside a month's number. And "out" is an output more often than Portuguese October."""
    month, solar = named_month(found["word"]) or (0, False)
    numbered = re.search(
        rf"(?<!\d)(\d\d[._-]{found['year']}|{found['year']}[._-]\d\d)(?!\d)", found.string
    )
    if not month or solar or numbered or found["word"].lower() == "out":
        return found[0]
    return f"{found['year']}-{month:02d}" + (f"-{found['day']}" if found["day"] else "")


def stamp_of_path(path: Path) -> Stamp | None:
    """From the file's name; else with its folders, as in 1990/01/rain.tif or a dated zip."""
    if named := find_stamp(path.name):
        return named[0]
    if found := re.search(rf"(?<![^_.-]){_YEAR}([0-3]\d\d)(?![^_.-])", path.stem):
        return Stamp(int(found["year"]), 0, found[2], swappable=True)
    folders = "/".join(Path(shown(str(path))).parts[-4:])
    nested = rf"(?<![^/]){_YEAR}/(?:[^/\d]*_)?{_MONTH}(?:/(?:[^/\d]*_)?(?P<part>[0-3]\d))?[/.]"
    if found := re.search(nested, folders):
        return Stamp(int(found["year"]), int(found["month"]), found["part"])
    zipped = re.search(r"([^/]+)\.zip/", folders, re.IGNORECASE)
    return (find_stamp(zipped[1]) or (None,))[0] if zipped else None


def by_changing_part(paths: list[Path], found: list[Stamp]) -> list[Stamp]:
    """Where dates repeat, a number that all the names share may have passed for a part of them."""
    names = [re.split(r"(\d+)", path.name) for path in paths]
    if len(set(found)) == len(found) or len(set(paths)) < 3 or len(set(map(len, names))) > 1:
        _warn_of_two_months(paths, found)
        return found
    for place in (n for n in range(1, len(names[0]), 2) if len({each[n] for each in names}) == 1):
        others = [find_stamp("".join(each[:place] + each[place + 1 :])) for each in names]
        stamps = [each[0] for each in others if each]
        if len(set(stamps)) == len(paths):
            warn(
                f"{paths[0].name} is dated {stamps[0].year}-{stamps[0].month:02d}, without the "
                f"{names[0][place]} that all the names share."
            )
            return stamps
    return found


def _warn_of_two_months(paths: list[Path], found: list[Stamp]) -> None:
    """In 07_1956_01 either number may be the month, unless the later one is seen to change."""
    if len({each.month for each in found}) != 1:
        return
    before = re.search(rf"(?<![\d.]){_MONTH}[_-]{_YEAR}[._-]\d", paths[0].name)
    if before and int(before["month"]) != found[0].month:
        warn(
            f"{paths[0].name} is dated {found[0].year}-{found[0].month:02d}. If {before['month']} "
            "is its month, rename the files with the year first, as in rain_1990-07."
        )


def _as_days_of_year(found: list[Stamp]) -> list[Stamp]:
    """1990032 is a dekad of March, unless 1990001 or the like stands beside it."""
    if all(each.month or len(each.part or "") != 3 for each in found):
        return found
    return [
        _numbered_day(each.year, int(f"{each.month}{each.part}"))
        if len(each.part or "") in (1, 3)
        else each
        for each in found
    ]


def _in_one_order(found: list[Stamp], path: Path) -> list[Stamp]:
    """A number over 12 is the day, and so is the 01 that all the names of months share."""
    firsts = {int(each.part or 0) for each in found if each.swappable}
    seconds = {each.month for each in found if each.swappable}
    if not firsts or max(firsts) > 12 or (firsts == {1} and max(seconds) <= 12):
        return found
    if max(seconds) <= 12 and seconds != {1}:
        raise InputError(
            f"The date in the name of {path} may have its day or month first; put the year first, "
            "as in rain_1990-01-31."
        )
    note(f"The date in {path.name} and its like is taken to have its month first.")
    return [
        Stamp(each.year, int(each.part or 0), f"{each.month:02d}") if each.swappable else each
        for each in found
    ]


def stamps_of(found: list[Stamp], path: Path) -> tuple[np.ndarray, str | None]:
    """The dates, and the step if the names tell it."""
    found = _in_one_order(_as_days_of_year(found), path)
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
        if not all(1 <= each.month <= 12 for each in found):
            raise ValueError
        stamps = make_stamps(numbers, "proleptic_gregorian", days)
    except ValueError as error:
        raise InputError(f"{path} or another file has a date that does not exist.") from error
    # The clock matters only where most days have several files.
    if stamps.dtype.kind == "M" and len({each[:4] for each in found}) >= 2 * len(set(stamps)):
        stamps = stamps + np.array([each.minute for each in found], "timedelta64[m]")
    return stamps, step


def stamp_of_file(path: Path, attributes: Mapping[Any, Any]) -> tuple[Stamp, str | None] | None:
    """Its date, from its attributes or else its name; and "day" if they show that it is one."""
    named = stamp_of_path(path)
    start, end = (_attribute_date(attributes, each) for each in (_START, _END))
    days = (end.date() - start.date()).days if start and end else None
    # A longer span is that of the whole collection. A bare "date" may be that of the making.
    first = None if days and days > 31 else start or (None if named else _own_date(attributes))
    if first is None:
        return named and (named, None)
    step = "day" if days in (0, 1) else None
    # A day that starts on the evening before is named for its end.
    same = [(n.year, n.month, f"{n.day:02d}") for n in (first, first + datetime.timedelta(1))]
    stamp = Stamp(*same[0], 60 * first.hour + first.minute)
    if not named or named.swappable or named[:3] == same[0]:
        return stamp._replace(minute=stamp.minute or (named.minute if named else 0)), step
    if named[:3] == same[1]:
        return named, step
    if named[:2] == stamp[:2] and len(named.part or "") < 2:
        return named, None
    warn(f"{path.name} is dated {first:%Y-%m-%d} by its attributes, and otherwise by its name.")
    return stamp, step


def _own_date(attributes: Mapping[Any, Any]) -> datetime.datetime | None:
    said = {str(key).lower(): each for key, each in attributes.items()}
    parts = "-".join(f"{said[each]!s:0>2}" for each in ("year", "month", "day") if each in said)
    return _attribute_date({**attributes, "valid_date": parts} if parts else attributes, _DATE)


def _attribute_date(attributes: Mapping[Any, Any], names: str) -> datetime.datetime | None:
    """NASA's older files hold all their attributes in one, as lines of name=value."""
    pairs = [(str(key), str(value)) for key, value in attributes.items()]
    pairs += [each for _, text in pairs for each in re.findall(r"(\w+)=([^;\n]+)", text)]
    for key, text in pairs:
        found = re.match(r"\s*(\d{4})[-/.]?(\d\d)(?:[-/.]?(\d\d)(?:[T ](\d\d):?(\d\d))?)?", text)
        if found and re.fullmatch(names, re.sub(r"[\W_]", "", key.lower())):
            year, month, day, hour, minute = (int(each or 0) for each in found.groups())
            with suppress(ValueError):
                return datetime.datetime(year, month, day or 1, hour % 24, minute)
    return None
