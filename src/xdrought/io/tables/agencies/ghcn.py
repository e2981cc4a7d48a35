"""NOAA's GHCN-Daily: the fixed-width .dly, and CSV with a row for each value or for each day."""

import re
from collections.abc import Callable
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd

from xdrought.core.messages import InputError, silenced, warn, warn_count
from xdrought.io.tables.agencies import layout as shared
from xdrought.io.tables.agencies.accumulations import spread_totals
from xdrought.io.tables.agencies.layout import HIGHEST, LOWEST, MEAN, RAIN, AgencyLayout, Contents
from xdrought.io.tables.cells import Cells
from xdrought.io.tables.date_text import Date, parse_date
from xdrought.io.tables.dates import read_dates, respelled
from xdrought.io.tables.dialect import Dialect, VariableChoice
from xdrought.io.tables.locations import places_in
from xdrought.io.tables.numbers import read_numbers
from xdrought.io.tables.readings import Readings, collect
from xdrought.io.tables.source import HEAD_LINES, Source
from xdrought.io.tables.spreads import days_across
from xdrought.io.tables.table import Table
from xdrought.io.tables.vocabulary import column_role

_VARIABLES = {
    "PRCP": (RAIN, "0.1 mm"),
    "TAVG": (MEAN, "0.1 degC"),
    "TMIN": (LOWEST, "0.1 degC"),
    "TMAX": (HIGHEST, "0.1 degC"),
    "SNOW": ("snowfall", "mm"),
    "SNWD": ("snow depth", "mm"),
    "AWND": ("wind speed", "0.1 m/s"),
}
_MONTH_LINE = r"[A-Z]{2}[\w-]{9}\d{6}[A-Z][A-Z\d*]{3}[ \d-]{4}\d"
_VALUE_LINE = r"[A-Z]{2}[\w-]{9}([,;\t]) ?[\d/.-]{8,10}\1 ?[A-Z][A-Z\d*]{3}\1 ?-?[\d.]+\1"
_DAY_HEADINGS = [("STATION", "DATE", name) for name in _VARIABLES]
_START, _DAYS, _FIELD = 21, 31, 8
_WIDTH = _START + _DAYS * _FIELD
_GAP = -9999
_FEW_AMOUNTS = 10
_Reader = Callable[[str], Readings]


def _recognises(source: Source) -> bool:
    if any(re.match(f"{_VALUE_LINE}|{_MONTH_LINE}", line) for line in source.head[:2]):
        return True
    firm = [(*each, last) for each in _DAY_HEADINGS for last in (f"{each[2]}_ATTRIBUTES", "NAME")]
    if not shared.heading_line(source, *firm):
        return False
    head = source.with_text("".join(islice(source.lines(), HEAD_LINES)))
    with silenced():
        table, _ = shared.table_headed(head, "^date$", *firm)
        texts = respelled(table.spellings(shared.column_of(table, "DATE")), source)
    coded = any(re.fullmatch(r"[A-Z]{2}[\w-]{9}", n) for n in shared.stations_of(table, "STATION"))
    # The monthly summaries have the same headings, but are in plain millimetres.
    return coded and any(map(_is_within_a_month, filter(None, map(parse_date, texts))))


def _is_within_a_month(date: Date) -> bool:
    """Whichever of the day and the month comes first."""
    fields = date.month, date.day
    return min(fields) > 1 or max(fields) > 12 if date.swappable else date.day > 1


def _open(source: Source, request: VariableChoice) -> Contents:
    if shared.heading_line(source, *_DAY_HEADINGS):
        names, read = _row_a_day(source, request.dialect)
    elif any(re.match(_VALUE_LINE, line) for line in source.head[:2]):
        names, read = _row_a_value(source, request.dialect)
    else:
        names, read = _row_a_month(source, request.dialect)
    several_days = {"MDPR", "DAPR"} <= set(names)
    return Contents(
        names, lambda name: _with_totals(read) if several_days and name == "PRCP" else read(name)
    )


def _row_a_month(source: Source, dialect: Dialect) -> tuple[list[str], _Reader]:
    numbered = [(n, line.rstrip("\n")) for n, line in enumerate(source.lines(), 1) if line.strip()]
    for number, line in numbered or [(1, "")]:
        if not re.match(_MONTH_LINE, line) or not _WIDTH - 3 <= len(line.rstrip()) <= _WIDTH:
            raise InputError(
                f"{source.path}, line {number}: this is no whole line of GHCN-Daily, which has "
                f"{_WIDTH} characters; download the file again."
            )

    def read(name: str) -> Readings:
        lines, texts = zip(*(each for each in numbered if each[1][17:_START] == name), strict=True)
        letters = np.array([each.ljust(_WIDTH)[_START:_WIDTH] for each in texts]).view("U1")
        fields = letters.reshape(-1, _DAYS, _FIELD)
        cells = Cells.of(np.char.strip(fields[..., :5].copy().view("U5")[..., 0]))
        table = Table(source, [f"day {n + 1}" for n in range(_DAYS)], cells, np.array(lines))
        _warn_of_presumed(source.path, fields[..., 5] == "P")
        values = _passed(table, list(range(_DAYS)), fields[..., 6] != " ", dialect)
        months = read_dates(table, Cells.of([each[11:17] for each in texts]), dialect)
        stations = Cells.of([each[:11] for each in texts])
        return collect(table, days_across(table, months, values), stations[:, None], values)

    return list(dict.fromkeys(line[17:_START] for _, line in numbered)), read


def _row_a_value(source: Source, dialect: Dialect) -> tuple[list[str], _Reader]:
    headings = ["ID", "DATE", "ELEMENT", "VALUE", "M_FLAG", "Q_FLAG", "S_FLAG", "OBS_TIME"]
    headed = not re.search(r"\d{4}", source.head[0])
    table = Table.from_rows(source, headings, source.rows(int(headed)))

    def read(name: str) -> Readings:
        rows = table.where(table.cells[:, 2] == name)
        _warn_of_presumed(source.path, rows.cells[:, 4] == "P")
        values = _passed(rows, [3], rows.cells[:, [5]] != "", dialect)
        stamps = read_dates(rows, rows.cells[:, 1], dialect)
        return shared.one_a_row(rows, stamps, rows.cells[:, 0], values)

    return table.spellings(2), read


def _row_a_day(source: Source, dialect: Dialect) -> tuple[list[str], _Reader]:
    table, _ = shared.table_headed(source, "^date$", *_DAY_HEADINGS)
    stamps = read_dates(table, table.cells[:, shared.column_of(table, "DATE")], dialect)
    # The rain shows best whether the units are metric.
    first = next(name for name in _VARIABLES if table.headed(name) is not None)
    stations = shared.stations_of(table, "STATION")
    texts = table.spellings(shared.column_of(table, first))
    # The archive's own files are in tenths. An order, which has the name before the date, is in
    # units that it does not state; but its rain is never in whole numbers throughout.
    archived = table.headed("DATE") == 1 and table.headed(f"{first}_ATTRIBUTES") is not None
    archived |= first == "PRCP" and len(texts) > _FEW_AMOUNTS
    ordered = not archived or any(re.search(r"\.\d*[1-9]", text) for text in texts)

    def read(name: str) -> Readings:
        failed, flags = np.zeros(len(stamps), dtype=bool), table.headed(f"{name}_ATTRIBUTES")
        if flags is not None:
            failed = table.derived([flags], lambda text: f"{text},".split(",")[1].strip()) != ""
            _warn_of_presumed(source.path, table.derived([flags], lambda text: text[:2]) == "P,")
        values = _passed(table, [shared.column_of(table, name)], failed[:, None], dialect)
        readings = shared.one_a_row(table, stamps, stations, values)
        return replace(
            readings,
            places=places_in(table, stations),
            attributes=_ordered_units(table, name, first, texts) if ordered else {},
        )

    return [n for n in table.headings if not column_role(n) and not n.endswith("_ATTRIBUTES")], read


def _ordered_units(table: Table, name: str, first: str, texts: list[str]) -> dict[str, str]:
    """By the ``texts`` of the ``first`` variable. Inches have two decimals, and °F none."""
    decimals = [len(text.partition(".")[2].rstrip("0")) for text in texts]
    standard = 2 * decimals.count(2) > len(decimals) if first == "PRCP" else not any(decimals)
    units = {"PRCP": ("mm", "inches"), "T": ("degC", "degF")}.get(
        name if name == "PRCP" else name[0]
    )
    if units is None or (first == "PRCP" and not any(decimals)):
        return {"units": ""}
    warn(
        f"{table.path.name} states no units. Going by its decimals, {name} is in {units[standard]}."
    )
    return {"units": units[standard]}


def _passed(table: Table, columns: list[int], failed: np.ndarray, dialect: Dialect) -> np.ndarray:
    """The values, without gaps and those that failed one of NOAA's checks."""
    values = read_numbers(table, columns, dialect)
    values[values == _GAP] = np.nan
    text = f"{table.path.name}: {{count}} values failed NOAA's checks, and are missing."
    warn_count(text, np.count_nonzero(failed & np.isfinite(values)))
    return np.where(failed, np.nan, values)


def _warn_of_presumed(path: Path, presumed: np.ndarray) -> None:
    text = f"{path.name}: {{count}} days have no report, and NOAA presumes them dry."
    warn_count(text, np.count_nonzero(presumed))


def _with_totals(read: _Reader) -> Readings:
    """MDPR is a total of several days, and DAPR their number."""
    rain, totals, spans = map(read, ("PRCP", "MDPR", "DAPR"))
    days = np.arange(rain.stamps[0], rain.stamps[-1] + 1, np.timedelta64(1, "D"))
    values, total, span = (
        pd.DataFrame(each.values, each.stamps, each.stations)
        .reindex(index=days, columns=rain.stations)
        .to_numpy()
        for each in (rain, totals, spans)
    )
    usable = np.isfinite(total) & (span > 1) & np.isnan(values)
    values = np.where(usable, total, values)
    daily = replace(rain, stamps=days, values=values, held=np.isfinite(values))
    return spread_totals(daily, np.where(usable, span, 1))


LAYOUT = AgencyLayout("ghcn-daily", "GHCN-Daily", _VARIABLES, _recognises, _open)
