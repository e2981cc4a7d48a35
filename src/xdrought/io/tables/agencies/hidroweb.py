"""Hidroweb, of Brazil's water agency: a row for each month, raw or checked, with all its days.

A month takes its Total, unless that merely sums the days around a gap.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from xdrought.core.messages import note, warn_count
from xdrought.io.tables.agencies import layout as shared
from xdrought.io.tables.agencies.accumulations import spans_of, spread_totals
from xdrought.io.tables.agencies.layout import RAIN, AgencyLayout, Contents
from xdrought.io.tables.cells import Cells
from xdrought.io.tables.dates import read_dates
from xdrought.io.tables.dialect import Dialect, VariableChoice
from xdrought.io.tables.numbers import read_numbers
from xdrought.io.tables.readings import Readings, collect
from xdrought.io.tables.source import Source
from xdrought.io.tables.spreads import days_across
from xdrought.io.tables.table import Table

_SIGNATURE = ("EstacaoCodigo", "NivelConsistencia", "Data")
# The heading of a month's value, with that of its days.
_DAYS = {"Total": "Chuva", "Media": "Vazao"}
_VARIABLES = {"Total": (RAIN, "mm"), "Media": ("streamflow", "m3/s")}
_BLANK, _DOUBTFUL, _ACCUMULATED = 0, 3, 4


def _open(source: Source, request: VariableChoice) -> Contents:
    table, _ = shared.table_headed(source, "^data$", _SIGNATURE)
    dialect = replace(request.dialect, day_first=True)
    months = read_dates(table, table.cells[:, shared.column_of(table, "Data")], dialect)
    stations = shared.stations_of(table, "EstacaoCodigo")
    best = _best_rows(table, months, stations)
    table, months, stations = table.where(best), months[best], stations[best]

    def read(name: str) -> Readings:
        headings = [f"{_DAYS[name]}{day:02d}" for day in range(1, 32)]
        if table.headed(headings[0]) is None:
            return shared.one_a_row(table, months, stations, _values(table, [name], dialect)[0])
        values, statuses = _values(table, headings, dialect)
        days = days_across(table, months, np.zeros(values.shape))
        values[np.isnat(days)] = np.nan
        if name == "Total" and request.step in (None, "month"):
            values = _with_totals(table, values, statuses, ~np.isnat(days), dialect)
        readings = collect(table, days, stations[:, None], values)
        if request.step in (None, "month") or not (statuses == _ACCUMULATED).any():
            return readings
        marks = np.where(statuses == _ACCUMULATED, 1.0, -1.0 * np.isnan(values))
        return spread_totals(
            readings, spans_of(collect(table, days, stations[:, None], marks).values)
        )

    return Contents([name for name in _DAYS if table.headed(name) is not None], read)


def _best_rows(table: Table, months: np.ndarray, stations: Cells) -> np.ndarray:
    """Level 1 is raw, and level 2 is checked."""
    levels = pd.Series(table.cells[:, shared.column_of(table, "NivelConsistencia")] == "2")
    best = (levels == levels.groupby([stations.codes, months]).transform("max")).to_numpy()
    if not best.all():
        note(f"{table.path.name}: {(~best).sum()} raw months give way to their checked rows.")
    return best


def _values(table: Table, headings: list[str], dialect: Dialect) -> tuple[np.ndarray, np.ndarray]:
    """Values, missing where their status is blank; and those statuses."""
    values = read_numbers(table, [shared.column_of(table, each) for each in headings], dialect)
    columns = [n for each in headings if (n := table.headed(each + "Status")) is not None]
    if len(columns) < len(headings):
        return values, np.ones(values.shape)
    statuses = read_numbers(table, columns, dialect)
    doubtful = np.count_nonzero((statuses == _DOUBTFUL) & np.isfinite(values))
    warn_count(f"{table.path.name}: {{count}} values are marked as doubtful, and kept.", doubtful)
    return np.where((statuses == _BLANK) & (values == 0), np.nan, values), statuses


def _with_totals(
    table: Table, days: np.ndarray, statuses: np.ndarray, real: np.ndarray, dialect: Dialect
) -> np.ndarray:
    """Days that add up to each month's ``Total``, which the agency may have filled in or mended.

    A total that merely sums the days of a month with gaps is not taken.
    """
    totals = _values(table, ["Total"], dialect)[0]
    gaps = (np.isnan(days) & real).any(axis=1, keepdims=True)
    agrees = np.abs(np.nansum(days, axis=1, keepdims=True) - totals) < 0.05
    covered = (statuses == _ACCUMULATED).any(axis=1, keepdims=True)
    no_days = np.isnan(days).all(axis=1, keepdims=True)
    taken = np.isfinite(totals) & (~agrees | (gaps & covered) | no_days)
    return np.where(taken, totals / real.sum(axis=1, keepdims=True), days)


def _recognises(source: Source) -> bool:
    return shared.heading_line(source, _SIGNATURE) is not None


LAYOUT = AgencyLayout("hidroweb", "Hidroweb", _VARIABLES, _recognises, _open)
