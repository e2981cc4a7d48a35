"""KNMI, the Dutch weather service: weather stations by day or hour, and rain gauges.

Values are in tenths. RH is the rain, in which −1 is a trace.
"""

import re
from dataclasses import replace

import numpy as np

from xdrought.io.tables.agencies import layout as shared
from xdrought.io.tables.agencies.layout import (
    HIGHEST,
    LOWEST,
    MEAN,
    PET,
    RAIN,
    AgencyLayout,
    Contents,
)
from xdrought.io.tables.date_columns import row_stamps
from xdrought.io.tables.dialect import VariableChoice
from xdrought.io.tables.numbers import read_numbers
from xdrought.io.tables.readings import Readings
from xdrought.io.tables.source import Source
from xdrought.io.tables.vocabulary import column_role

_SIGNATURE = ("STN", "YYYYMMDD")
_VARIABLES = {
    "RH": (RAIN, "0.1 mm"),
    "RD": (RAIN, "0.1 mm"),
    "EV24": (PET, "0.1 mm"),
    "TG": (MEAN, "0.1 degC"),
    "T": (MEAN, "0.1 degC"),
    "TN": (LOWEST, "0.1 degC"),
    "TX": (HIGHEST, "0.1 degC"),
    "FG": ("wind speed", "0.1 m/s"),
    "FH": ("wind speed", "0.1 m/s"),
    "TD": ("dew point", "0.1 degC"),
    "U": ("relative humidity", "%"),
    "Q": ("solar radiation", "J/cm2"),
    "SQ": ("sunshine", "0.1 hours"),
    "UG": ("relative humidity", "%"),
    "UN": ("minimum relative humidity", "%"),
    "UX": ("maximum relative humidity", "%"),
}
_WITH_TRACES = ("RH", "RHX", "RD", "SQ")
_PLACE = r"#?\s*(\d+):?\s+(-?\d+\.\d+)\s+(-?\d+\.\d+)\s+(-?\d+\.\d+)"


def _open(source: Source, request: VariableChoice) -> Contents:
    table, legend = shared.table_headed(source, "YYYYMMDD", _SIGNATURE)
    table = replace(table, headings=["HH" if each == "H" else each for each in table.headings])
    stamps, stations = row_stamps(table, request.dialect)[0], shared.stations_of(table, "STN")
    if table.find("hour") is not None:  # Hour 1 runs from 00:00 to 01:00.
        stamps = (stamps - np.timedelta64(1, "m")).astype("datetime64[h]").astype(stamps.dtype)
    places = {
        found[1]: {"lat": float(found[3]), "lon": float(found[2]), "elevation": float(found[4])}
        for line in legend
        if (found := re.match(_PLACE, line))
    }
    located = shared.place_table(places) if places.keys() >= set(stations) else None

    def read(name: str) -> Readings:
        column = table.headings.index(name)
        values = read_numbers(table, [column], request.dialect)
        if name in _WITH_TRACES:
            values[values == -1] = 0
        # Whole tenths have no decimals, so a user has converted these already.
        converted = (values % 1 > 0).any() and name in _VARIABLES
        unit = {"units": _VARIABLES[name][1].removeprefix("0.1 ")} if converted else {}
        readings = shared.one_a_row(table, stamps, stations, values)
        return replace(readings, places=located, attributes=unit)

    return Contents([each for each in table.headings if each and not column_role(each)], read)


def _recognises(source: Source) -> bool:
    return shared.heading_line(source, *([*_SIGNATURE, name] for name in _VARIABLES)) is not None


LAYOUT = AgencyLayout("knmi", "KNMI", _VARIABLES, _recognises, _open)
