"""Monthly climate indices, in the layouts of NOAA's PSL and CPC, of NASA GISS, and as CSV."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from xdrought.conventions.time.stamps import make_stamps
from xdrought.core.messages import InputError, listing, note, require_whole
from xdrought.io.paths import PathLike, find_files

_SEASONS = [(2 * "DJFMAMJJASON")[first : first + 3] for first in range(12)]
# No index in use comes near this size, and the marks of gaps are −99.9, −999, −9999 or 9999.
_LARGEST = 90
_MOST_BYTES = 2**24


def open_climate_index(
    path: PathLike, *, column: str | None = None, months_later: int | None = None
) -> xr.DataArray:
    """Read a monthly index such as Niño 3.4, to give to an outlook as a predictor.

    The file has a row for each year and twelve values, or a row for each month. A running mean,
    such as the ONI, is dated by its middle month, and the attribute ``months_later`` says when it
    becomes known.

    Parameters
    ----------
    path
        A text file, or its URL.
    column
        Its heading, where a row has several values. By default the one called ANOM.
    months_later
        The months after its own that a value draws on. By default 1 for the ONI and for other
        means of three months, and else 0.

    Examples
    --------
    >>> import xdrought as xd
    >>> xd.open_climate_index(xd.sample_path("nino34")).sel(time="1997-12").values.round(1)
    array([2.3])
    """
    file, *others = find_files(path)
    if others or file.is_dir() or file.stat().st_size > _MOST_BYTES:
        raise InputError(f"{path} is not one small text file; give a table of a monthly index.")
    text = file.read_bytes().decode("utf-8-sig", "replace").replace("−", "-")
    rows = _rows(text)
    series = _by_year(rows) if column is None else pd.Series()
    series = _by_month(rows, column, file) if series.empty else series
    if series.index.has_duplicates:
        raise InputError(f"{file} holds a month more than once; keep one table of one index.")
    series = series.where(series.abs() < _LARGEST).dropna().sort_index()
    if len(series) < 12:
        raise InputError(
            f"{file} holds no monthly index. Give a row for each year with its twelve values, or a "
            "row for each month with its date and its value."
        )
    numbers = np.arange(series.index[0], series.index[-1] + 1)
    later = _months_later(text, file) if months_later is None else months_later
    if require_whole("months_later", later, 0, 12):
        note(f"{file.name} is a running mean, so each value is known {later} month later.")
    return xr.DataArray(
        series.reindex(numbers).to_numpy(),
        {"time": make_stamps(numbers, "standard", np.ones_like(numbers))},
        name=column or re.split(r"[.+]", file.name)[0],
        attrs={"months_later": later},
    )


def _rows(text: str) -> list[list[str]]:
    """With semicolons between its cells, a table may have decimal commas."""
    lines = text.replace('"', "").splitlines()
    rows = (
        [cell.replace(",", ".") for cell in re.split(r"[;\t]", line)]
        if ";" in line or ("\t" in line and "," in line)
        else line.split("," if "," in line else None)
        for line in lines
    )
    return [[cell.strip() for cell in row] for row in rows if "".join(row).strip()]


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return np.nan


def _is_year(text: str) -> bool:
    return bool(re.fullmatch(r"(1[5-9]|2[0-2])\d\d", text))


def _by_year(rows: list[list[str]]) -> pd.Series:
    """PSL gives the mark of a gap on a line of its own, after the years."""
    years = [row for row in rows if _is_year(row[0])]
    whole = [row for row in years if len(row) >= 13]
    if not whole or len({row[0] for row in whole}) < len(whole) / 2:
        return pd.Series()
    last = years[-1:] if years[-1] is not whole[-1] else []
    marks = {_number(row[0]) for row in rows if len(row) == 1}
    cells = [
        (12 * int(row[0]) + n, _number(c)) for row in whole + last for n, c in enumerate(row[1:13])
    ]
    series = pd.Series([value for _, value in cells], [month for month, _ in cells])
    return series.where(~series.isin(marks))


def _by_month(rows: list[list[str]], column: str | None, path: Path) -> pd.Series:
    dated = [(place, *found) for place, row in enumerate(rows) if (found := _dated(row))]
    if not dated:
        return pd.Series()
    first, _, used = dated[0]
    count, headings = len(rows[first]) - used, rows[first - 1][used:] if first else []
    wanted = [n for n, each in enumerate(headings) if each.lower() == (column or "anom").lower()]
    if len(wanted) != 1 and (count != 1 or column):
        raise InputError(
            f"{path} has the columns {listing(headings, most=12) or 'without headings'}; name one "
            "that stands once, with column=, or keep only the dates and the index."
        )
    place = used + (wanted[0] if wanted else 0)
    values = [_number("".join(rows[row][place : place + 1])) for row, *_ in dated]
    return pd.Series(values, [month for _, month, _ in dated])


def _dated(row: list[str]) -> tuple[int, int] | None:
    """The number of the row's month, and how many cells give it."""
    if len(row) > 2 and row[0].upper() in _SEASONS and _is_year(row[1]):
        return 12 * int(row[1]) + _SEASONS.index(row[0].upper()), 2
    if len(row) > 2 and _is_year(row[0]) and re.fullmatch(r"0?[1-9]|1[0-2]", row[1]):
        return 12 * int(row[0]) + int(row[1]) - 1, 2
    found = re.fullmatch(r"(\d{4})[-/]?(0[1-9]|1[0-2])(?:[-/]?\d\d(?:[ T].*)?)?", row[0])
    return (12 * int(found[1]) + int(found[2]) - 1, 1) if found and len(row) > 1 else None


def _months_later(text: str, path: Path) -> int:
    if running := re.search(r"(\d)[- ]month running", text, re.IGNORECASE):
        return int(running[1]) // 2
    named = re.search(r"(?<![a-z])r?oni(?![a-z])", f"{path.name} {text}", re.IGNORECASE)
    return int(bool(named or re.search(r"^\W*NDJ\W+\d{4}|DJF\W+JFM", text, re.MULTILINE)))
