"""Environment and Climate Change Canada, from its data service or its bulk download.

The precipitation is rain with snow. Months that lack days are missing.
"""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from xdrought.core.messages import warn_count
from xdrought.io.tables.agencies import layout as shared
from xdrought.io.tables.agencies.accumulations import spans_of, spread_totals
from xdrought.io.tables.agencies.layout import HIGHEST, LOWEST, MEAN, RAIN, AgencyLayout, Contents
from xdrought.io.tables.dates import read_dates
from xdrought.io.tables.dialect import VariableChoice
from xdrought.io.tables.locations import places_in
from xdrought.io.tables.numbers import read_numbers
from xdrought.io.tables.readings import Readings
from xdrought.io.tables.source import Source
from xdrought.io.tables.table import Table
from xdrought.io.tables.vocabulary import column_role

_SIGNATURES = (
    ("LOCAL_DATE", "CLIMATE_IDENTIFIER"),
    ("LOCAL_DATE", "TOTAL_PRECIPITATION"),
    ("Date/Time", "Total Precip (mm)", "Total Precip Flag"),
)
# Total rain leaves out the snow, and so is read only when it is named.
_VARIABLES = {
    "TOTAL_PRECIPITATION": (RAIN, "mm"),
    "Total Precip (mm)": (RAIN, "mm"),
    "TOTAL_RAIN": ("rain without snow", "mm"),
    "MEAN_TEMPERATURE": (MEAN, "degC"),
    "Mean Temp (°C)": (MEAN, "degC"),
    "MIN_TEMPERATURE": (LOWEST, "degC"),
    "Min Temp (°C)": (LOWEST, "degC"),
    "Mean Min Temp (°C)": (LOWEST, "degC"),
    "MAX_TEMPERATURE": (HIGHEST, "degC"),
    "Max Temp (°C)": (HIGHEST, "degC"),
    "Mean Max Temp (°C)": (HIGHEST, "degC"),
}
_COUNTED = {
    "TOTAL_PRECIPITATION": "PRECIP",
    "MEAN_TEMPERATURE": "MEAN_TEMP",
    "MIN_TEMPERATURE": "MIN_TEMP",
    "MAX_TEMPERATURE": "MAX_TEMP",
}
# In the service's monthly summaries these are single days.
_OF_MONTHS = {
    "MIN_TEMPERATURE": ("lowest temperature of the month", "degC"),
    "MAX_TEMPERATURE": ("highest temperature of the month", "degC"),
}
_ADVICE = "Its monthly extremes are of single days; download the daily values."
_NO_VALUES = r".*flag|local_.*|.*code|.*identifier|climate id|data quality|x|y"
# C and L stand beside a zero: it rained, or may have, by an unknown amount. A and F end such a run.
_UNKNOWN, _ACCUMULATED, _INCOMPLETE = ("M", "C", "L"), ("A", "F"), ("^", "I")


def _open(source: Source, request: VariableChoice) -> Contents:
    table, _ = shared.table_headed(source, "^(LOCAL_DATE|Date/Time)$", *_SIGNATURES)
    if table.find("lat") is None:
        table = replace(
            table, headings=[{"x": "lon", "y": "lat"}.get(n.lower(), n) for n in table.headings]
        )
    dates = table.cells[:, shared.column_of(table, "LOCAL_DATE", "Date/Time")]
    stamps = read_dates(table, dates, request.dialect)
    stations = shared.stations_of(table, "CLIMATE_IDENTIFIER", "Climate ID", "STATION_NAME")

    def read(name: str) -> Readings:
        values = read_numbers(table, [table.headings.index(name)], request.dialect)[:, 0]
        flags = _flags(table, name)
        short = (np.isin(flags, _INCOMPLETE) | _lacks_days(table, name, stamps)) & np.isfinite(
            values
        )
        warn_count(f"{table.path.name}: {{count}} months lack days, and are missing.", short.sum())
        values[np.isin(flags, _UNKNOWN) | short] = np.nan
        values[flags == "T"] = 0
        readings = shared.one_a_row(table, stamps, stations, values)
        if np.isin(flags, _ACCUMULATED).any():
            marks = np.isin(flags, _ACCUMULATED) - 1.0 * np.isin(flags, _UNKNOWN[1:])
            readings = spread_totals(
                readings, spans_of(shared.one_a_row(table, stamps, stations, marks).values)
            )
        return replace(readings, places=places_in(table, stations))

    names = [
        n for n in table.headings if not column_role(n) and not re.fullmatch(_NO_VALUES, n.lower())
    ]
    if any(each.startswith("DAYS_WITH") for each in table.headings):
        return Contents(names, read, _OF_MONTHS, _ADVICE)
    return Contents(names, read)


def _flags(table: Table, name: str) -> np.ndarray:
    column = table.headed(re.sub(r"\(.*", "", name) + " flag")
    return np.asarray([""] * len(table.cells) if column is None else table.cells[:, column], str)


def _lacks_days(table: Table, name: str, stamps: np.ndarray) -> np.ndarray:
    """The service's monthly values are of whatever days there are, which it counts."""
    column = table.headed(f"DAYS_WITH_VALID_{_COUNTED.get(name)}")
    if column is None:
        return np.zeros(len(stamps), dtype=bool)
    counts = pd.to_numeric(np.asarray(table.cells[:, column]), errors="coerce")
    return counts < pd.DatetimeIndex(stamps).days_in_month.to_numpy()


def _recognises(source: Source) -> bool:
    return shared.heading_line(source, *_SIGNATURES) is not None


LAYOUT = AgencyLayout(
    "eccc", "Environment and Climate Change Canada", _VARIABLES, _recognises, _open
)
