"""The World Food Programme's rainfall by district and dekad, from CHIRPS."""

import re

from xdrought.core.messages import InputError, note
from xdrought.io.tables.agencies import layout as shared
from xdrought.io.tables.agencies.layout import RAIN, AgencyLayout, Contents
from xdrought.io.tables.cells import combination_codes, combined
from xdrought.io.tables.dates import read_dates
from xdrought.io.tables.dialect import VariableChoice
from xdrought.io.tables.numbers import read_numbers
from xdrought.io.tables.readings import Readings
from xdrought.io.tables.source import Source
from xdrought.io.tables.table import Table

_SIGNATURES = (("date", "rfh", "n_pixels"), ("date", "rfh", "rfh_avg"), ("date", "rfh", "rfq"))
_VARIABLES = {"rfh": (RAIN, "mm"), "rfh_avg": ("normal precipitation", "mm")}


def _open(source: Source, request: VariableChoice) -> Contents:
    table = _observed(shared.table_headed(source, "^date$", *_SIGNATURES)[0])
    stamps = read_dates(table, table.cells[:, shared.column_of(table, "date")], request.dialect)
    stations = shared.stations_of(table, "ADM2_PCODE", "PCODE", "ADM1_PCODE", "adm2_id", "adm_id")
    if combination_codes([stamps, stations]).max() + 1 < len(stamps):
        # A few districts share a code, and then only the programme's own numbers tell them apart.
        stations = combined(
            [stations, shared.stations_of(table, "adm2_id", "adm_id")], "{} {}".format
        )

    def read(name: str) -> Readings:
        if re.match(r"r\dh", name.lower()) and request.step != "dekad":
            raise InputError(
                f"{source.path}: {name} is a running sum, which cannot be added up; read rfh, the "
                "rain of each dekad."
            )
        values = read_numbers(table, [table.headings.index(name)], request.dialect)
        return shared.one_a_row(table, stamps, stations, values)

    return Contents(
        [each for each in table.headings if re.match(r"r[f\d][hq]", each.lower())], read
    )


def _observed(table: Table) -> Table:
    version = table.headed("version")
    if version is None or not (forecast := table.cells[:, version] == "forecast").any():
        return table
    if forecast.all():
        raise InputError(f"{table.path} holds only forecasts; download the whole record.")
    note(f"{table.path.name}: {forecast.sum()} rows are forecasts, and are left out.")
    return table.where(~forecast)


def _recognises(source: Source) -> bool:
    return shared.heading_line(source, *_SIGNATURES) is not None


LAYOUT = AgencyLayout("wfp", "the World Food Programme", _VARIABLES, _recognises, _open)
