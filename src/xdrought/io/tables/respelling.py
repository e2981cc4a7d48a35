"""Dates that can be read only as a whole column: serial numbers, decimal and two-digit years."""

import datetime
import re

import numpy as np

from xdrought.core.messages import InputError, note, warn
from xdrought.io.tables.source import Source

_SHORT_YEAR = r"((?:\d{1,2}[-/. ])?[^\W\d_]{3,}[-/. ]+|\d{1,2}[-/.]\d{1,2}[-/.])(\d\d)"
_YEAR_AND_DECIMALS = r"([0-9]{4})(?:[.,]([0-9]+))?"
# In months. Years that count true days, or have two decimals, stray this far from the twelfths.
_LEEWAY = 0.11


def respelled(texts: list[str], source: Source) -> list[str]:
    """The distinct texts of a column, in a spelling that can be read one by one."""
    for respell in (_without_serials, _without_decimals, _with_centuries):
        texts = respell(texts, source)
    return texts


def is_decimal_year(text: str) -> bool:
    return bool(re.fullmatch(_YEAR_AND_DECIMALS, text))


def _without_serials(texts: list[str], source: Source) -> list[str]:
    """A spreadsheet that has lost its date format shows the days since its epoch."""
    if not all(re.fullmatch(r"[0-9]{3,5}", text) for text in texts) or max(map(len, texts)) < 5:
        return texts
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
    """Spreadsheets save Jan-90 and 01/31/90. The years are taken as the latest unbroken run."""
    if not all(re.fullmatch(_SHORT_YEAR, text) for text in texts):
        return texts
    # A year-first date ends in its day, which shows as a run of 31 "years" or as a single one.
    years = np.unique([int(text[-2:]) for text in texts])
    if len(years) in (1, 100) or (years[0] > 0 and 28 <= years[-1] <= 31 and len(texts) > 12 * 31):
        return texts
    last = years[np.diff(years, append=years[0] + 100).argmax()]
    now = datetime.date.today().year
    end = now - (now - last) % 100
    full = [end - (last - int(text[-2:])) % 100 for text in texts]
    warn(f"{source.path.name} has two-digit years: taken as {min(full)} to {end}.")
    return [f"{text[:-2]}{year}" for text, year in zip(texts, full, strict=True)]
