"""The input of Climpact and RClimDex: year, month, day, rain and two temperatures, unheaded."""

import re

from xdrought.io.tables.agencies import layout as shared
from xdrought.io.tables.agencies.layout import HIGHEST, LOWEST, RAIN, AgencyLayout, Contents
from xdrought.io.tables.columns import station_names
from xdrought.io.tables.date_columns import row_stamps
from xdrought.io.tables.dialect import VariableChoice
from xdrought.io.tables.numbers import read_values
from xdrought.io.tables.readings import Readings
from xdrought.io.tables.source import Source
from xdrought.io.tables.table import Table

_COLUMNS = ["year", "month", "day", "prcp", "tmax", "tmin"]
_VARIABLES = {"prcp": (RAIN, "mm"), "tmax": (HIGHEST, "degC"), "tmin": (LOWEST, "degC")}
_ROW = r"[12]\d{3}\W+\d\d?\W+\d\d?[\s,;]+" + r"[\s,;]+".join([r"(-?\d+\.?\d*|NA)N?"] * 3)
_GAP = -99


def _recognises(source: Source) -> bool:
    """Three gauges side by side look the same, but for the maximum that exceeds the minimum."""
    rows = [re.fullmatch(_ROW, line.upper()) for line in source.head[:-1] if line]
    if not rows or not all(rows):
        return False
    pairs = [(float(row[2]), float(row[3])) for row in rows if row and "NA" not in row.groups()[1:]]
    ordered = [highest > lowest for highest, lowest in pairs if min(highest, lowest) > _GAP]
    # In the order maximum, minimum and rain, the first is never 0 and always over the second.
    misplaced = all(
        row and "NA" not in row.groups() and 0 != float(row[1]) > float(row[2]) for row in rows
    )
    return sum(ordered) >= 0.9 * len(ordered) and not misplaced


def _open(source: Source, request: VariableChoice) -> Contents:
    first = next((line for line in source.head if line), "")
    rows = source.rows(separator=" " if source.separator == "\t" and " " in first else None)
    table = Table.from_rows(source, _COLUMNS, rows[0 if first[:1].isdigit() else 1 :])
    stamps, stations = row_stamps(table, request.dialect)[0], station_names(table, [])

    def read(name: str) -> Readings:
        values = read_values(
            table, [_COLUMNS.index(name)], request.dialect, (-99.9, -99, -999, -999.9, -9999)
        )
        return shared.one_a_row(table, stamps, stations, values)

    return Contents(_COLUMNS[3:], read)


LAYOUT = AgencyLayout("climpact", "Climpact", _VARIABLES, _recognises, _open)
