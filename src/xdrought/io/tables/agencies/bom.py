"""Climate Data Online, of Australia's Bureau of Meteorology: daily or monthly.

Rain of several days is shared among them, and an extreme of several days is missing.
"""

import re
from dataclasses import replace

import numpy as np

from xdrought.core.messages import InputError, warn_count
from xdrought.io.tables.agencies import layout as shared
from xdrought.io.tables.agencies.accumulations import spread_totals
from xdrought.io.tables.agencies.layout import HIGHEST, LOWEST, RAIN, AgencyLayout, Contents
from xdrought.io.tables.date_columns import row_stamps
from xdrought.io.tables.dialect import VariableChoice
from xdrought.io.tables.headings import month_columns
from xdrought.io.tables.numbers import read_numbers
from xdrought.io.tables.readings import Readings, collect
from xdrought.io.tables.source import Source
from xdrought.io.tables.spreads import months_across
from xdrought.io.tables.table import Table

_STATION = ("Bureau of Meteorology station number", "Station number")
_DAILY_RAIN = "Rainfall amount (millimetres)"
_PERIOD = "Period over which rainfall was measured (days)"
_NO_VALUES = r"period|days of|quality|product|.*station number"
_SIGNATURES = ((_STATION[0], "Year"), ("Product code", _STATION[1], "Year"), (_DAILY_RAIN, _PERIOD))
_VARIABLES = {
    _DAILY_RAIN: (RAIN, "mm"),
    "Monthly Precipitation Total (millimetres)": (RAIN, "mm"),
    "Maximum temperature (Degree C)": (HIGHEST, "degC"),
    "Minimum temperature (Degree C)": (LOWEST, "degC"),
    "Mean maximum temperature (°C)": (HIGHEST, "degC"),
    "Mean minimum temperature (°C)": (LOWEST, "degC"),
    "Daily global solar exposure (MJ/m*m)": ("solar radiation", "MJ m-2 day-1"),
    # With a row for each year, only the product's code tells the variable.
    "IDCJAC0001": (RAIN, "mm"),
    "IDCJAC0002": (HIGHEST, "degC"),
    "IDCJAC0004": (LOWEST, "degC"),
}


def _open(source: Source, request: VariableChoice) -> Contents:
    table, _ = shared.table_headed(source, "^year$", *_SIGNATURES)
    stations, dialect = shared.stations_of(table, *_STATION), request.dialect
    if months := month_columns(table.headings):
        stamps, values = months_across(table, months, dialect), read_numbers(table, months, dialect)
        readings = collect(table, stamps, stations[:, None], values)
        return Contents([_product(table)], lambda name: readings)
    stamps, used = row_stamps(table, dialect)

    def column(heading: str) -> Readings:
        values = read_numbers(table, [shared.column_of(table, heading)], dialect)
        return shared.one_a_row(table, stamps, stations, values)

    def read(name: str) -> Readings:
        if (
            spans := table.headed(f"Days of accumulation of {name.partition(' (')[0]}")
        ) is not None:
            return _of_single_days(column(name), column(table.headings[spans]).values)
        if table.headed(name) != table.headed(_DAILY_RAIN) or table.headed(_PERIOD) is None:
            return column(name)
        return spread_totals(column(name), column(_PERIOD).values)

    others = (each for n, each in enumerate(table.headings) if n not in used)
    return Contents([each for each in others if not re.match(_NO_VALUES, each.lower())], read)


def _of_single_days(extremes: Readings, spans: np.ndarray) -> Readings:
    several = (spans > 1) & np.isfinite(extremes.values)
    text = f"{extremes.path.name}: {{count}} values are extremes of several days, and are missing."
    warn_count(text, several.sum())
    return replace(extremes, values=np.where(several, np.nan, extremes.values))


def _product(table: Table) -> str:
    first, *others = table.spellings(shared.column_of(table, "Product code"))
    if others:
        raise InputError(f"{table.path} mixes the products {first} and {others[0]}; keep one.")
    return first


def _recognises(source: Source) -> bool:
    return shared.heading_line(source, *_SIGNATURES) is not None


LAYOUT = AgencyLayout("bom", "the Bureau of Meteorology", _VARIABLES, _recognises, _open)
