"""A table's headings and body, found among its titles, notes and totals."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from xdrought.io.tables.cells import Row
from xdrought.io.tables.vocabulary import column_role
from xdrought.messages import InputError, listing, note, warn


@dataclass(frozen=True)
class Table:
    """Headings, and the cells below them as (row, column) with each row's line in the file."""

    path: Path
    headings: list[str]
    cells: np.ndarray
    lines: np.ndarray

    @classmethod
    def from_rows(cls, path: Path, headings: list[str], rows: list[Row]) -> "Table":
        """Square the rows off, and drop the columns that have neither heading nor content."""
        if not rows:
            raise InputError(f"{path} has headings but no rows of data; check that it is whole.")
        width = len(headings)
        for line, cells in rows:
            if any(cells[width:]):
                raise InputError(
                    f"{path}, line {line}: more values than the {width} headings; if a comma is "
                    "the decimal mark, separate the columns with semicolons."
                )
        used = max(place for place, heading in enumerate(headings) if heading or not place) + 1
        short = [line for line, cells in rows if len(cells) < used]
        if short:
            warn(f"{path.name}: line {listing(short, most=3)} ends early; the rest is missing.")
        body = np.array([(cells + [""] * width)[:width] for _, cells in rows], dtype=object)
        kept = [place for place in range(width) if headings[place] or body[:, place].any()]
        lines = np.array([line for line, _ in rows])
        return cls(path, [headings[place] for place in kept], body[:, kept], lines)

    def find(self, role: str) -> int | None:
        """The first column whose heading has the role."""
        roles = [column_role(heading) for heading in self.headings]
        return roles.index(role) if role in roles else None

    def error(self, row: int, problem: str) -> InputError:
        return InputError(f"{self.path}, line {self.lines[row]}: {problem}")


def data_rows(path: Path, headings: list[str], rows: list[Row], key: int) -> list[Row]:
    """Without repeated headings, rows of totals, and notes above or below the data.

    Every other row is kept, so that a mistyped date gets an error and is not passed over.
    """
    dated = [place for place, (_, cells) in enumerate(rows) if _is_dated(cells, key)]
    if not dated:
        return rows
    kept, skipped = [], []
    for place, (line, cells) in enumerate(rows):
        outside = not dated[0] <= place <= dated[-1] and not _has_numbers(cells)
        label = next(cell for cell in cells[key:] + cells if cell)
        summary = not _is_dated(cells, key) and "summary" in map(column_role, (label, cells[0]))
        if outside or summary or cells == headings:
            skipped.append(line)
        else:
            kept.append((line, cells))
    if skipped:
        note(f"{path.name}: line {listing(skipped, most=3)} holds no data and is passed over.")
    return kept


def _is_dated(cells: list[str], key: int) -> bool:
    return len(cells) > key and bool(re.match(r"\d|\w+\W{1,2}\d[\d\W]+$", cells[key]))


def _has_numbers(cells: list[str]) -> bool:
    return any(re.fullmatch(r"-?[\d.,]+", cell) for cell in cells[1:])
