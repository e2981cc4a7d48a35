"""A table of the global mean temperature, with a row for each year."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from xdrought.core.messages import InputError, listing
from xdrought.io.tables.dialect import Dialect
from xdrought.io.tables.numbers import read_values
from xdrought.io.tables.source import Source, open_sources
from xdrought.io.tables.table import Table
from xdrought.io.tables.vocabulary import column_role

# GISTEMP heads the mean of January to December so, and marks a missing value with stars.
_ANNUAL_HEADINGS = ("J-D", "annual")
_DECIMAL = re.compile(r"[-+−]?\d*[.,]\d+")
_DIALECT = Dialect(missing=("***", "****"))


def read_global_temperature(path: Path) -> pd.Series:
    """The value of each year, from the only column of decimal numbers or from the annual one."""
    table = _table_of_years(open_sources(path, Dialect())[0])
    years = table.find("year") or 0
    others = [place for place in range(len(table.headings)) if place != years]
    others = [
        each for each in others if any(map(_DECIMAL.fullmatch, table.spellings(each)))
    ] or others
    column = others[0] if len(others) == 1 else table.headed(*_ANNUAL_HEADINGS)
    if column is None:
        raise InputError(
            f"{path} has the columns {listing(table.headings)}; keep only the year and the global "
            "mean temperature."
        )
    values = read_values(table, [column], _DIALECT)[:, 0]
    return pd.Series(values, np.asarray(table.cells[:, years], float).astype(int))


def _table_of_years(source: Source) -> Table:
    rows = source.rows()
    lists = rows.as_lists()
    for place, headings in enumerate(lists):
        roles = list(map(column_role, headings))
        if "year" in roles:
            column = roles.index("year")
            body = [
                row
                for row in range(place + 1, len(lists))
                if re.fullmatch(r"\d{1,4}(\.0)?", "".join(lists[row][column : column + 1]))
            ]
            return Table.from_rows(source, headings, rows[np.array(body, dtype=int)])
    raise InputError(
        f"{source.path} has no 'year' column; give a table of years and global mean temperatures."
    )
