"""A column of dates as stamps, from the Gregorian or the Solar Hijri calendar."""

import calendar
import datetime
import re
from collections.abc import Callable
from itertools import chain, takewhile

import numpy as np
import pandas as pd

from xdrought.conventions.time.stamps import divides_months
from xdrought.conventions.time.steps import as_dates
from xdrought.core.messages import InputError, note, warn
from xdrought.io.tables.cells import Cells
from xdrought.io.tables.date_text import Date, are_iso_days, iso_fields, parse_date
from xdrought.io.tables.dialect import Dialect
from xdrought.io.tables.source import Source
from xdrought.io.tables.table import Table

NAME_THE_DATES = "If the dates are in another column, give date_column= (--date-column)."
_SOLAR_YEARS = (1250, 1499)
_BUDDHIST_ERA = 543
_LAST_SECOND = 86_399
_Refusal = Callable[[int, str], Exception]
_SHORT_YEAR = r"((?:\d{1,2}[-/. ])?[^\W\d_]{3,}[-/. ]+|\d{1,2}[-/.]\d{1,2}[-/.])(\d\d)"
_SHORT_YEAR += r"( \d\d?:\d\d.*)?"
_YEAR_AND_DECIMALS = r"([0-9]{4})(?:[.,]([0-9]+))?"
# In months. Years that count true days, or have two decimals, stray this far from the twelfths.
_LEEWAY = 0.11


def read_dates(table: Table, texts: Cells, dialect: Dialect) -> np.ndarray:
    """Stamps, to the second, for texts whose first axis runs along the table's rows."""
    codes, spellings = texts.factorized()

    def refuse(code: int, problem: str) -> Exception:
        row = int(np.argmax(codes == code)) * len(texts) // codes.size
        if not spellings[code]:
            return table.error(row, "the date is empty; fill it in on every row.")
        return table.error(row, f"the date {spellings[code]!r} {problem}")

    dates = _parsed(respelled(spellings, table.source), refuse)
    day_first = _day_comes_first(dates) if dialect.day_first is None else dialect.day_first
    if day_first is None:
        unclear = dates["swappable"] & (dates["day"] != dates["month"])
        raise refuse(
            unclear.argmax(), "may have its day or month first; give day_first= (--day-first)."
        )
    if day_first:
        swapped = dates["swappable"] == 1
        dates.loc[swapped, ["month", "day"]] = dates.loc[swapped, ["day", "month"]].to_numpy()
    return _stamps(dates, dialect, table, refuse)[codes]


def _parsed(texts: list[str], refuse: _Refusal) -> pd.DataFrame:
    if are_iso_days(texts):
        return pd.DataFrame(iso_fields(texts), columns=Date._fields)
    parsed = [parse_date(text) for text in texts]
    if None in parsed:
        raise refuse(
            parsed.index(None),
            f"needs a four-digit year and a month, as in 1990-01. {NAME_THE_DATES}",
        )
    fields = np.fromiter(chain.from_iterable(filter(None, parsed)), np.int64)
    return pd.DataFrame(fields.reshape(len(parsed), -1), columns=Date._fields)


def _stamps(dates: pd.DataFrame, dialect: Dialect, table: Table, refuse: _Refusal) -> np.ndarray:
    years, months, days, minutes = (dates[n].to_numpy() for n in ("year", "month", "day", "minute"))
    solar = _is_solar(dates, dialect)
    if dialect.calendar is None and _in_buddhist_era(years):
        warn(
            f"{table.path.name}: {years.min()} is taken as {years.min() - _BUDDHIST_ERA}, by the "
            'Buddhist era. If it is Gregorian, give calendar="gregorian" (--calendar).'
        )
        years = years - _BUDDHIST_ERA
    divided = dialect.readings or divides_months(as_dates(12 * years + months - 1, days))
    # One date may be a new dekad as well as a month, so it keeps its day.
    daily = divided or (not solar and len({*zip(years, months, days, strict=True)}) == 1)
    if solar:
        # The 25th of a Solar Hijri month always falls in the middle of a Gregorian one.
        stamps = _from_solar(years, months, days if daily else np.full_like(days, 25))
        how = (
            "by their days"
            if daily
            else "on the month that holds most of each (Farvardin on April)"
        )
        note(f"{table.path.name}: Solar Hijri dates are placed in the Gregorian calendar {how}.")
    else:
        stamps = gregorian_days(years, months, days)
    if (wrong := np.isnat(stamps) | (minutes > 24 * 60)).any():
        raise refuse(int(wrong.argmax()), "does not exist; correct it.")
    if not daily:
        return stamps.astype("datetime64[M]").astype("datetime64[s]")
    # 24:00 stays within its day, in case the clock turns out not to matter.
    return stamps + np.minimum(60 * minutes, _LAST_SECOND).astype("timedelta64[s]")


def gregorian_days(years: np.ndarray, months: np.ndarray, days: np.ndarray) -> np.ndarray:
    """NaT for a date that does not exist."""
    firsts = (12 * (years - 1970) + months - 1).astype("datetime64[M]")
    stamps = firsts.astype("datetime64[D]") + (days - 1)
    real = (years >= 1) & (months >= 1) & (months <= 12) & (stamps.astype(firsts.dtype) == firsts)
    return np.where(real, stamps, np.datetime64("NaT", "D"))


def _from_solar(years: np.ndarray, months: np.ndarray, days: np.ndarray) -> np.ndarray:
    import jdatetime

    def convert(*fields: int) -> datetime.date | None:
        try:
            return jdatetime.date(*fields).togregorian()
        except ValueError:
            return None

    return np.array(
        [*map(convert, years.tolist(), months.tolist(), days.tolist())], "datetime64[D]"
    )


def _day_comes_first(dates: pd.DataFrame) -> bool | None:
    """A field over 12 is the day, and so is one that stays the same while the other moves."""
    swappable = dates[dates["swappable"] == 1]
    firsts, seconds = set(swappable["month"]), set(swappable["day"])
    if (swappable["day"] == swappable["month"]).all() or max(seconds) > 12:
        return False
    if max(firsts) > 12 or len(firsts) == 1 < len(seconds):
        return True
    return False if len(seconds) == 1 < len(firsts) else None


def _in_buddhist_era(years: np.ndarray) -> bool:
    """Thailand's 2544 is 2001. Its months have been the Gregorian ones since 1941."""
    first, last = years.min() - _BUDDHIST_ERA, years.max() - _BUDDHIST_ERA
    return bool(first >= 1900 and last <= datetime.date.today().year + 1)


def _is_solar(dates: pd.DataFrame, dialect: Dialect) -> bool:
    if dates["solar"].any() or dialect.calendar == "solar-hijri":
        return True
    return dialect.calendar is None and bool(dates["year"].between(*_SOLAR_YEARS).all())


def respelled(texts: list[str], source: Source) -> list[str]:
    """The distinct texts of a column, in a spelling that can be read one by one."""
    for respell in (
        _without_day_numbers,
        _without_seconds,
        _without_serials,
        _without_decimals,
        _with_centuries,
    ):
        texts = respell(texts, source)
    return texts


def is_decimal_year(text: str) -> bool:
    return bool(re.fullmatch(_YEAR_AND_DECIMALS, text))


def _without_day_numbers(texts: list[str], source: Source) -> list[str]:
    """Crop models write 1990001 or 90001 for 1 January. That would pass for a spreadsheet's day."""
    if not all(re.fullmatch(r"(1[89]|20)?\d\d([0-2]\d\d|3[0-6]\d)", text) for text in texts):
        return texts
    years = [int(text[:-3]) for text in texts]
    if min(years) < 100:
        if not {"001", "365"} <= {text[-3:] for text in texts}:
            return texts
        years = _full_years(years, source)
    return [numbered_day(str(year), text[-3:]) for year, text in zip(years, texts, strict=True)]


def numbered_day(year: str, number: str) -> str:
    if re.fullmatch(r"[1-9]\d{3} \d{1,3}", f"{year} {number}") and (
        1 <= int(number) <= 365 + calendar.isleap(int(year))
    ):
        return str(datetime.date(int(year), 1, 1) + datetime.timedelta(int(number) - 1))
    return f"day {number} in {year}"


def _without_seconds(texts: list[str], source: Source) -> list[str]:
    """Unix time, in seconds or milliseconds. No run of YYYYMMDDHH divides into quarter hours."""
    if not all(re.fullmatch(r"-?\d{1,13}", text) and int(text) % 900 == 0 for text in texts):
        return texts
    if len(texts) < 3 or (digits := max(map(len, texts))) < 9:
        return texts
    note(f"{source.path.name}: the dates are taken as Unix time, in UTC.")
    stamps = np.array(texts, np.int64).astype(f"datetime64[{'ms' if digits > 11 else 's'}]")
    return np.datetime_as_string(stamps, "m").tolist()


def _without_serials(texts: list[str], source: Source) -> list[str]:
    """A spreadsheet that has lost its date format shows the days since its epoch."""
    if not all(re.fullmatch(r"[0-9]{3,5}", text) for text in texts) or max(map(len, texts)) < 5:
        return texts
    note(f"{source.path.name}: the dates are taken as a spreadsheet's days since {source.epoch}.")
    return [(source.epoch + datetime.timedelta(int(text))).isoformat() for text in texts]


def _without_decimals(texts: list[str], source: Source) -> list[str]:
    if not all(map(is_decimal_year, texts)) or all(map(str.isdigit, texts)):
        return texts
    years, decimals = [text[:4] for text in texts], [text[5:] for text in texts]
    if all(0 < len(each) <= 2 and 1 <= int(each) <= 12 for each in decimals):
        # Where January is 1981.01, a spreadsheet shows October as 1981.1.
        padded = any(each.startswith("0") for each in decimals)
        months = [int(each.ljust(2, "0") if padded else each) for each in decimals]
    else:
        months = _months_of_twelfths(12 * np.array([float(f"0.{n}") for n in decimals]), source)
    return [f"{year}-{month}" for year, month in zip(years, months, strict=True)]


def _months_of_twelfths(twelfths: np.ndarray, source: Source) -> list[int]:
    """R marks the start of each month, and others its middle."""
    for offset, mark in ((0.0, "start"), (0.5, "middle")):
        elapsed = (twelfths - offset).round()
        if np.abs(twelfths - offset - elapsed).max() < _LEEWAY and elapsed.max() < 12:
            note(f"{source.path.name}: decimal years are taken to mark the {mark} of each month.")
            return (elapsed.astype(int) + 1).tolist()
    raise InputError(
        f"{source.path} has decimal years that do not mark months; write the dates as 1990-01 or "
        "1990-01-31."
    )


def _with_centuries(texts: list[str], source: Source) -> list[str]:
    """Spreadsheets save Jan-90 and 01/31/90."""
    found = list(takewhile(bool, (re.fullmatch(_SHORT_YEAR, text) for text in texts)))
    if len(found) < len(texts):
        return texts
    parts = [each.groups("") for each in found if each]
    # A year-first date ends in its day, which shows as a run of 31 "years" or as a single one.
    short = [int(year) for _, year, _ in parts]
    years = np.unique(short)
    if len(years) in (1, 100) or (years[0] > 0 and 28 <= years[-1] <= 31 and len(texts) > 12 * 31):
        return texts
    full = _full_years(short, source)
    return [f"{day}{year}{clock}" for (day, _, clock), year in zip(parts, full, strict=True)]


def _full_years(short: list[int], source: Source) -> list[int]:
    """The latest unbroken run."""
    years = np.unique(short)
    last = years[np.diff(years, append=years[0] + 100).argmax()]
    now = datetime.date.today().year
    end = now - (now - last) % 100
    full = [end - (last - each) % 100 for each in short]
    warn(f"{source.path.name} has two-digit years: taken as {min(full)} to {end}.")
    return full
