"""The UK Met Office's historic stations: months in columns that spaces set apart."""

import re
from dataclasses import replace

import numpy as np

from xdrought.core.messages import InputError, note
from xdrought.io.tables.agencies import layout as shared
from xdrought.io.tables.agencies.layout import HIGHEST, LOWEST, RAIN, AgencyLayout, Contents
from xdrought.io.tables.cells import Cells
from xdrought.io.tables.columns import station_names
from xdrought.io.tables.date_columns import row_stamps
from xdrought.io.tables.dialect import VariableChoice
from xdrought.io.tables.numbers import read_numbers
from xdrought.io.tables.readings import Readings
from xdrought.io.tables.source import Source
from xdrought.io.tables.table import Table

_HEADINGS = r"yyyy +mm +tmax +tmin +af +rain\b"
_VARIABLES = {
    "rain": (RAIN, "mm"),
    "tmax": (HIGHEST, "degC"),
    "tmin": (LOWEST, "degC"),
    "af": ("air frost", "days"),
    "sun": ("sunshine", "hours/month"),
}
_COLUMNS = ["year", "month", "tmax", "tmin", "af", "rain", "sun"]
_PLACE = r"Lat\s*(-?\d+\.\d+)\s*,?\s*Lon\s*(-?\d+\.\d+)(?:\W+(\d+)\s*m)?"


def _heading_place(source: Source) -> int | None:
    return next(
        (n for n, line in enumerate(source.head) if re.match(_HEADINGS, line, re.IGNORECASE)), None
    )


def _open(source: Source, request: VariableChoice) -> Contents:
    place = _heading_place(source)
    if place is None:
        raise InputError(f"{source.path} lacks the headings 'yyyy mm tmax tmin af rain sun'.")
    table = _table(source, place)
    stamps, header = row_stamps(table, request.dialect)[0], "\n".join(source.head[:place])
    titled = place > 0 and not re.match(r"Location|$", source.head[0])
    stations = (
        Cells.repeated(source.head[0].split("  ")[0], len(stamps))
        if titled
        else station_names(table, [])
    )
    places = {stations[0]: _latest_place(header)} if re.search(_PLACE, header) else {}

    def read(name: str) -> Readings:
        values = read_numbers(table, [_COLUMNS.index(name)], request.dialect)
        readings = shared.one_a_row(table, stamps, stations, values)
        return replace(readings, places=shared.place_table(places))

    return Contents(_COLUMNS[2:], read)


def _latest_place(header: str) -> dict[str, float]:
    """A station that has moved lists its places in order."""
    numbers = zip(("lat", "lon", "elevation"), re.findall(_PLACE, header)[-1], strict=True)
    return {name: float(text) for name, text in numbers if text}


def _table(source: Source, skipped: int) -> Table:
    """A mark may follow a value, and a remark its row. Old rows may lack the sunshine."""
    rows, lines = [], []
    for number, line in enumerate(source.lines(), 1):
        if number > skipped and re.match(r'[\s"]*\d', line):
            cells = re.sub(r'[*#$|"]', " ", re.split(r"[A-Za-z]", line)[0]).split()
            if len(cells) not in (len(_COLUMNS) - 1, len(_COLUMNS)) or not _reaches_rain(
                line, cells
            ):
                raise InputError(
                    f"{source.path}, line {number}: {len(cells)} values where {len(_COLUMNS)} "
                    "belong; mark gaps with ---."
                )
            rows.append([*cells, ""][: len(_COLUMNS)])
            lines.append(number)
    if not rows:
        raise InputError(f"{source.path} has headings but no rows of data; check that it is whole.")
    if provisional := len(re.findall(r"[\d*#-]\s+Provisional", "".join(source.blocks()))):
        note(f"{source.path.name}: its last {provisional} months are provisional.")
    return Table(source, _COLUMNS, Cells.of(rows), np.array(lines))


def _reaches_rain(line: str, cells: list[str]) -> bool:
    """A short row must lack its last value, and so end where the rain does."""
    return len(cells) == len(_COLUMNS) or len(re.split(r"[A-Za-z]", line)[0].rstrip()) <= 45


LAYOUT = AgencyLayout(
    "met-office", "the Met Office", _VARIABLES, lambda each: _heading_place(each) is not None, _open
)
