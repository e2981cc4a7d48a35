"""Dates as tables spell them, in the Gregorian or the Solar Hijri calendar."""

import datetime
import re
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from xdrought.conventions.time.months import as_dates
from xdrought.conventions.time.spacing import divides_months
from xdrought.conventions.time.stamps import make_stamps
from xdrought.io.tables.dialect import Dialect
from xdrought.io.tables.table import Table
from xdrought.io.tables.vocabulary import named_month
from xdrought.messages import note, warn

_CLOCK = r"[T ]\s*\d{1,2}:\d\d(:\d\d(\.\d+)?)?\s*([AP]M)?\s*(Z|UTC|[-+]\d\d:?\d\d)?$"
_SHORT_YEAR = r"((?:\d{1,2}[-/. ])?[^\W\d_]{3,}[-/. ]+|\d{1,2}[-/.]\d{1,2}[-/.])(\d\d)"
_EXCEL_EPOCH = datetime.date(1899, 12, 30)
_SOLAR_YEARS = range(1250, 1500)


@dataclass(frozen=True)
class Date:
    """``swappable`` marks 01/02/1990, read for now with the month first."""

    year: int
    month: int
    day: int = 1
    solar: bool = False
    swappable: bool = False


def parse_date(text: str) -> Date | None:
    """The date in a cell, if it has a full year and a month."""
    text = re.sub(_CLOCK, "", text.replace("\u200c", ""), flags=re.IGNORECASE)
    words = re.findall(r"\d+|[^\W\d_]+", re.sub(r"(?<=\d)(st|nd|rd|th|[mM](?=\d))", " ", text))
    names = [named_month(word) for word in words if not word.isdigit() and word not in ("de", "of")]
    digits = [word for word in words if word.isdigit()]
    if not names:
        return _numeric_date(digits)
    years, days = ([int(each) for each in digits if (len(each) == 4) == full] for full in (1, 0))
    if len(names) > 1 or names[0] is None or len(years) != 1 or len(days) > 1:
        return None
    return Date(years[0], names[0][0], days[0] if days else 1, solar=names[0][1])


def _numeric_date(digits: list[str]) -> Date | None:
    if len(digits) == 1 and len(digits[0]) in (6, 8):
        digits = [each for each in (digits[0][:4], digits[0][4:6], digits[0][6:]) if each]
    numbers = [int(each[:9]) for each in digits]
    full = [len(each) == 4 for each in digits]
    if full in ([True, False], [True, False, False]):
        return Date(numbers[0], numbers[1], numbers[2] if len(numbers) > 2 else 1)
    if full == [False, True]:
        return Date(numbers[1], numbers[0])
    if full == [False, False, True]:
        return Date(numbers[2], numbers[0], numbers[1], swappable=True)
    return None


def read_dates(table: Table, texts: np.ndarray, rows: np.ndarray, dialect: Dialect) -> np.ndarray:
    """Stamps for date texts, each of which comes from the table's row in ``rows``."""
    codes, spellings = pd.factorize(texts)

    def refuse(code: int, problem: str) -> Exception:
        return table.error(
            rows[np.argmax(codes == code)], f"the date {spellings[code]!r} {problem}"
        )

    parsed = [
        parse_date(text) for text in _with_centuries(_without_serials(list(spellings)), table)
    ]
    if None in parsed:
        raise refuse(parsed.index(None), "needs a four-digit year and a month, as in 1990-01.")
    dates = [date for date in parsed if date is not None]
    day_first = _day_comes_first(dates) if dialect.day_first is None else dialect.day_first
    if day_first is None:
        unclear = (
            code for code, date in enumerate(dates) if date.swappable and date.day != date.month
        )
        raise refuse(
            next(unclear), "may have its day or month first; give day_first= (--day-first)."
        )
    if day_first:
        dates = [replace(d, month=d.day, day=d.month) if d.swappable else d for d in dates]
    return _stamps(dates, _is_solar(dates, dialect), table, refuse)[codes]


def _stamps(
    dates: list[Date], solar: bool, table: Table, refuse: Callable[[int, str], Exception]
) -> np.ndarray:
    daily = divides_months(np.array([as_dates(12 * d.year + d.month - 1, d.day) for d in dates]))
    # One date may be a new dekad as well as a month, so it keeps its day.
    placed = [_place(date, solar, daily or (len(dates) == 1 and not solar)) for date in dates]
    if None in placed:
        raise refuse(placed.index(None), "does not exist; correct it.")
    if solar:
        how = (
            "by their days"
            if daily
            else "on the month that holds most of each (Farvardin on April)"
        )
        note(f"{table.path.name}: Solar Hijri dates are placed in the Gregorian calendar {how}.")
    numbers, days = np.array(placed).T
    return make_stamps(numbers, "proleptic_gregorian", days)


def _without_serials(texts: list[str]) -> list[str]:
    """A spreadsheet that has lost its date format shows the days since 1899."""
    if not all(re.fullmatch(r"\d{3,5}", text) for text in texts) or max(map(len, texts)) < 5:
        return texts
    return [(_EXCEL_EPOCH + datetime.timedelta(int(text))).isoformat() for text in texts]


def _with_centuries(texts: list[str], table: Table) -> list[str]:
    """Spreadsheets save Jan-90 and 01/31/90. The years are taken as the latest unbroken run."""
    found = [re.fullmatch(_SHORT_YEAR, text) for text in texts]
    matches = [each for each in found if each]
    if len(matches) < len(texts):
        return texts
    # A year-first date ends in its day, which shows as a run of 31 "years" or as a single one.
    years = np.unique([int(each[2]) for each in matches])
    if len(years) in (1, 100) or (years[0] > 0 and 28 <= years[-1] <= 31 and len(texts) > 12 * 31):
        return texts
    last = years[np.diff(years, append=years[0] + 100).argmax()]
    now = datetime.date.today().year
    end = now - (now - last) % 100
    full = [end - (last - int(each[2])) % 100 for each in matches]
    warn(f"{table.path.name} has two-digit years: taken as {min(full)} to {end}.")
    return [f"{each[1]}{year}" for each, year in zip(matches, full, strict=True)]


def _day_comes_first(dates: list[Date]) -> bool | None:
    """A field over 12 is the day, and so is one that stays the same while the other moves."""
    firsts = {date.month for date in dates if date.swappable}
    seconds = {date.day for date in dates if date.swappable}
    if all(date.day == date.month for date in dates if date.swappable) or max(seconds) > 12:
        return False
    if max(firsts) > 12 or len(firsts) == 1 < len(seconds):
        return True
    return False if len(seconds) == 1 < len(firsts) else None


def _is_solar(dates: list[Date], dialect: Dialect) -> bool:
    if any(date.solar for date in dates) or dialect.calendar == "solar-hijri":
        return True
    return dialect.calendar is None and all(date.year in _SOLAR_YEARS for date in dates)


def _place(date: Date, solar: bool, daily: bool) -> tuple[int, int] | None:
    """The Gregorian month number and day; None for a date that does not exist."""
    try:
        if not solar:
            day = datetime.date(date.year, date.month, date.day)
        else:
            import jdatetime

            # The 25th of a Solar Hijri month always falls in the middle of a Gregorian one.
            day = jdatetime.date(date.year, date.month, date.day if daily else 25).togregorian()
    except ValueError:
        return None
    return 12 * day.year + day.month - 1, day.day if daily else 1
