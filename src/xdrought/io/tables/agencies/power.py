"""NASA POWER, for a point or a region: monthly, daily or hourly.

A month's PRECTOTCORR is in mm a day. Its T2M_MAX and T2M_MIN are those of single hours.
"""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from xdrought.io.tables.agencies import layout as shared
from xdrought.io.tables.agencies.layout import HIGHEST, LOWEST, MEAN, RAIN, AgencyLayout, Contents
from xdrought.io.tables.cells import Cells
from xdrought.io.tables.columns import station_columns, station_names
from xdrought.io.tables.date_columns import row_stamps
from xdrought.io.tables.dialect import Dialect, VariableChoice
from xdrought.io.tables.headings import month_columns
from xdrought.io.tables.locations import places_in
from xdrought.io.tables.numbers import read_values
from xdrought.io.tables.readings import Readings, collect
from xdrought.io.tables.source import Source
from xdrought.io.tables.spreads import months_across
from xdrought.io.tables.table import Table
from xdrought.io.tables.vocabulary import column_role

_MONTHLY = ("PARAMETER", "YEAR", "JAN", "DEC")
_DAILY = (("YEAR", "DOY"), ("YEAR", "MO", "DY"))
# A month's PRECTOTCORR is the mean of its days.
_VARIABLES = {
    "PRECTOTCORR": (RAIN, "mm/day"),
    "PRECTOTCORR_SUM": (RAIN, "mm"),
    "PRECTOT": (RAIN, "mm/day"),
    "IMERG_PRECTOT": (RAIN, "mm/day"),
    "T2M": (MEAN, "degC"),
    "T2M_MIN": (LOWEST, "degC"),
    "T2M_MAX": (HIGHEST, "degC"),
    "T2MDEW": ("dew point", "degC"),
    "RH2M": ("relative humidity", "%"),
    "ALLSKY_SFC_SW_DWN": ("solar radiation", ""),
    "WS2M": ("wind speed", "m/s"),
    "WS10M": ("wind speed", "m/s"),
}
# A month's T2M_MAX is its hottest hour.
_OF_MONTHS = {
    "T2M_MIN": ("lowest temperature of the month", "degC"),
    "T2M_MAX": ("highest temperature of the month", "degC"),
    "T2M_MIN_AVG": (LOWEST, "degC"),
    "T2M_MAX_AVG": (HIGHEST, "degC"),
}
_ADVICE = (
    "A month's T2M_MIN and T2M_MAX are single hours; for the means of the daily extremes, download "
    "T2M_MIN_AVG and T2M_MAX_AVG, or daily values."
)
_NUMBER = r"\s*[:=]?\s*(-?\d+(?:\.\d+)?)"


def _recognises(source: Source) -> bool:
    """Users often cut the header off, so its own names for rain serve as well."""
    if not shared.heading_line(source, _MONTHLY, *_DAILY):
        return False
    return bool(
        re.search(r"-BEGIN HEADER-|\bPRECTOT|\bT2M_M(AX|IN)(_AVG)?\b", source.text[: 2**20])
    )


def _open(source: Source, request: VariableChoice) -> Contents:
    table, header = shared.table_headed(source, "^year$", _MONTHLY, *_DAILY)
    parameter, months = table.headed("PARAMETER"), month_columns(table.headings)

    names = table.derived([parameter or 0], str.upper)

    def read(name: str) -> Readings:
        if parameter is None:
            rows, columns = table, [table.headings.index(name)]
            stamps = row_stamps(table, request.dialect)[0][:, None]
        else:
            rows, columns = table.where(names == name), months
            stamps = months_across(rows, months, request.dialect)
        stations, places = _sites(rows, stamps[:, 0], "\n".join(header))
        values = read_values(rows, columns, request.dialect, (-999, -99))
        readings = collect(rows, stamps, stations[:, None], values)
        return replace(readings, places=places, attributes=_unit(name, header, table))

    if parameter is not None and months:
        return Contents(names.distinct(), read, _OF_MONTHS, _ADVICE)
    parameter = None
    return Contents([each for each in table.headings if not column_role(each)], read)


def _unit(name: str, header: list[str], table: Table) -> dict[str, str]:
    """Hourly rain has come in mm an hour and in mm a day, and radiation in several units."""
    line = next((each for each in header if re.match(rf"{re.escape(name)}\s", each)), "")
    stated = re.search(r"\(([^()]+)\)[\s,;]*$", line)
    if name.startswith("PRECTOT") and table.find("hour") is not None:
        return {"units": stated[1] if stated else "mm/hour"}
    return {"units": stated[1]} if stated and not _VARIABLES.get(name, ("", ""))[1] else {}


def _sites(table: Table, stamps: np.ndarray, header: str) -> tuple[Cells, pd.DataFrame | None]:
    if columns := station_columns(table, stamps, Dialect()):
        stations = station_names(table, columns)
        return stations, places_in(table, stations)
    stations = station_names(table, [])
    point = re.search(rf"Latitude{_NUMBER}\W+Longitude{_NUMBER}", header, re.IGNORECASE)
    if not point:
        return stations, None
    place = {"lat": float(point[1]), "lon": float(point[2])}
    if height := re.search(rf"Elevation.*={_NUMBER} meters", header, re.IGNORECASE):
        place["elevation"] = float(height[1])
    return stations, shared.place_table({stations[0]: place})


LAYOUT = AgencyLayout("nasa-power", "NASA POWER", _VARIABLES, _recognises, _open)
