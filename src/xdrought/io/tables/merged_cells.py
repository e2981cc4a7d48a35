"""Names and years that are typed once, as merged cells and pivot tables leave them."""

import numpy as np

from xdrought.core.messages import note
from xdrought.io.tables.cells import Cells
from xdrought.io.tables.headings import month_of
from xdrought.io.tables.table import Table
from xdrought.io.tables.vocabulary import column_role


def carried_down(table: Table) -> Table:
    for column, heading in enumerate(table.headings):
        role = column_role(heading)
        if role not in ("station", "name", "year", "month"):
            continue
        typed = table.cells[:, column].filled
        if _is_typed_once(table.cells[:, column], typed, role) and _runs_on(table, typed, role):
            above = table.cells[typed, column][np.cumsum(typed) - 1]
            table = table.with_texts(np.s_[:, column], above)
            note(f"{table.path.name}: each {heading} is carried down to the rows that have none.")
    return table


def _is_typed_once(cells: Cells, typed: np.ndarray, role: str) -> bool:
    """A cell left empty by mistake has its value above it more than once, or is one of few."""
    if not typed[0] or typed.all():
        return False
    if role in ("year", "month"):
        return bool(typed.mean() <= 0.5)
    return bool(typed.mean() < 0.9 and len(cells[typed].distinct()) == typed.sum())


def _runs_on(table: Table, typed: np.ndarray, role: str) -> bool:
    """A year cannot be carried from December to January."""
    month = table.find("month")
    if role != "year" or month is None:
        return True
    numbers = np.array([month_of(text) for text in table.cells[:, month]])
    known = np.flatnonzero(numbers)
    years = np.cumsum(typed)[known]
    return not ((np.diff(numbers[known]) < 0) & (np.diff(years) == 0)).any()
