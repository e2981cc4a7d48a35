"""The European Climate Assessment and Dataset: one daily variable, in tenths."""

import re

import numpy as np

from xdrought.core.messages import warn_count
from xdrought.io.tables.agencies import layout as shared
from xdrought.io.tables.agencies.layout import HIGHEST, LOWEST, MEAN, RAIN, AgencyLayout, Contents
from xdrought.io.tables.cells import Cells
from xdrought.io.tables.date_columns import row_stamps
from xdrought.io.tables.dialect import VariableChoice
from xdrought.io.tables.numbers import read_values
from xdrought.io.tables.readings import Readings
from xdrought.io.tables.source import Source

_VARIABLES = {
    "RR": (RAIN, "0.1 mm"),
    "TG": (MEAN, "0.1 degC"),
    "TN": (LOWEST, "0.1 degC"),
    "TX": (HIGHEST, "0.1 degC"),
    "HU": ("relative humidity", "%"),
    "FG": ("wind speed", "0.1 m/s"),
    "QQ": ("solar radiation", "W m-2"),
    "SS": ("sunshine", "0.1 hours"),
    "CC": ("cloud cover", "oktas"),
}
_SIGNATURES = [("SOUID", "DATE", name, f"Q_{name}") for name in _VARIABLES]
_SUSPECT, _MISSING = "1", "9"


def _open(source: Source, request: VariableChoice) -> Contents:
    table, legend = shared.table_headed(source, "^date$", *_SIGNATURES)
    stamps, stations = row_stamps(table, request.dialect)[0], shared.stations_of(table, "STAID")
    # A blended series changes its source, SOUID, along the way, and may name its station above.
    if table.headed("STAID") is None and (named := re.search(r"STAID: *(\d+)", " ".join(legend))):
        stations = Cells.repeated(named[1], len(stamps))

    def read(name: str) -> Readings:
        values = read_values(table, [shared.column_of(table, name)], request.dialect, (-9999,))[
            :, 0
        ]
        quality = table.cells[:, shared.column_of(table, f"Q_{name}")]
        text = f"{table.path.name}: {{count}} values are marked as suspect, and are missing."
        warn_count(text, np.count_nonzero(quality == _SUSPECT))
        values[(quality == _SUSPECT) | (quality == _MISSING)] = np.nan
        if name == "RR":
            values[values == -1] = 0
        return shared.one_a_row(table, stamps, stations, values)

    return Contents([name for name in _VARIABLES if table.headed(name) is not None], read)


def _recognises(source: Source) -> bool:
    return shared.heading_line(source, *_SIGNATURES) is not None


LAYOUT = AgencyLayout("ecad", "ECA&D", _VARIABLES, _recognises, _open)
