"""A table's headings and body, found among its titles, notes and totals."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from xdrought.conventions.quantities.names import fold
from xdrought.core.messages import InputError, listing, note, warn
from xdrought.io.tables.cells import Cells, combined
from xdrought.io.tables.date_text import are_iso_days, parse_date
from xdrought.io.tables.source import Rows, Source
from xdrought.io.tables.vocabulary import column_role
from xdrought.io.tables.workbooks import UNCALCULATED

_LONGEST_LEGEND = 40


@dataclass(frozen=True)
class Table:
    """Headings, and the cells below them as (row, column) with each row's line in the file."""

    source: Source
    headings: list[str]
    cells: Cells
    lines: np.ndarray

    @classmethod
    def from_rows(cls, source: Source, headings: list[str], rows: Rows) -> "Table":
        """Without the columns that have neither heading nor content."""
        path, width = source.path, len(headings)
        if not len(rows):
            raise InputError(f"{path} has headings but no rows of data; check that it is whole.")
        if (long := rows.cells[:, width:].filled.any(axis=1)).any():
            raise InputError(
                f"{path}, line {rows.lines[long.argmax()]}: more values than the {width} headings; "
                "if a comma is the decimal mark, separate the columns with semicolons. If the "
                "headings are on another line, give header_row= (--header-row)."
            )
        used = max(place for place, heading in enumerate(headings) if heading or not place) + 1
        # Notes may stand beside the first rows, beyond a column that is left blank.
        blank = [*headings, ""].index("", 1)
        if (
            blank < used
            and np.median(rows.widths) == blank
            and not rows.cells[:, blank:][:, :1].any()
        ):
            width = used = blank
        if len(short := rows.lines[rows.widths < used]):
            warn(f"{path.name}: line {listing(short, most=3)} ends early; the rest is missing.")
        body = rows.cells[:, :width].widened(width)
        kept = [place for place in range(width) if headings[place] or body[:, place].any()]
        body = body if len(kept) == width else body[:, kept]
        return cls(source, [headings[place] for place in kept], body, rows.lines)

    @property
    def path(self) -> Path:
        return self.source.path

    def find(self, role: str) -> int | None:
        """The first column whose heading has the role."""
        roles = [column_role(heading) for heading in self.headings]
        return roles.index(role) if role in roles else None

    def headed(self, *headings: str) -> int | None:
        """The column with the first of these headings that there is, however it is spaced."""
        own = [fold(each) for each in self.headings]
        return next((own.index(fold(each)) for each in headings if fold(each) in own), None)

    def column(self, given: str | int, option: str) -> int:
        """The one that the user has named, by its heading or by its number from 1."""
        column = self.headings.index(given) if given in self.headings else self.headed(str(given))
        if column is None and str(given).isdecimal() and 0 < int(given) <= len(self.headings):
            return int(given) - 1
        if column is None:
            raise InputError(
                f"{self.path} has no column {given!r}; choose {option} from "
                f"{listing(self.headings, most=60)}. If those are not its headings, give "
                "header_row= (--header-row)."
            )
        return column

    def spellings(self, column: int) -> list[str]:
        if column not in self._spellings:
            self._spellings[column] = self.cells[:, column].distinct()
        return self._spellings[column]

    @cached_property
    def _spellings(self) -> dict[int, list[str]]:
        return {}

    def derived(self, columns: Sequence[int], function: Callable[..., str]) -> Cells:
        """For each row, the text that a function makes of some of its cells."""
        return combined([self.cells[:, column] for column in columns], function)

    def with_texts(self, chosen: Any, texts: Any) -> "Table":
        return replace(self, cells=self.cells.replaced(chosen, texts))

    def where(self, chosen: np.ndarray) -> "Table":
        return replace(self, cells=self.cells[chosen], lines=self.lines[chosen])

    def error(self, row: int, problem: str) -> InputError:
        if formula := re.search(UNCALCULATED + r"(\w+)", problem):
            problem = (
                f"the formula in {formula[1]} was never calculated; open the workbook in a "
                "spreadsheet and save it, or export it as CSV."
            )
        sheet = f", sheet {self.source.sheet}" if self.source.sheet else ""
        return InputError(f"{self.path}{sheet}, line {self.lines[row]}: {problem}")


def data_rows(path: Path, headings: list[str], rows: Rows, key: int) -> Rows:
    """Without repeated headings, rows of totals, and notes above or below the data.

    Every other row is kept, so that a mistyped date gets an error and is not passed over.
    """
    if key >= rows.cells.shape[1]:
        return rows
    if are_iso_days(rows.cells[:, key].distinct()):
        return rows
    codes, spellings = rows.cells[:, key].factorized()
    kept = np.array([_is_dated(text) for text in spellings], dtype=bool)[codes]
    # A thirteenth month is the year's total, and the USGS gives each column's width and type.
    totals = np.array([bool(re.fullmatch(r"\d{4}[-/]13", text)) for text in spellings])
    totals = (
        totals & (totals.sum() > 1) | [bool(re.fullmatch(r"\d+d", text)) for text in spellings]
    )[codes]
    kept &= ~totals
    for row in range(len(rows) - 1, max(len(rows) - _LONGEST_LEGEND, 0), -1):
        if not _is_legend(rows[row : row + 1].as_lists()[0], key):
            break
        kept[row] = False
    if kept.all():
        return rows
    if not kept.any():  # The rows may be months, with the years across.
        return rows[np.array([column_role(text) != "summary" for text in spellings])[codes]]
    first, last = kept.argmax(), len(kept) - kept[::-1].argmax()
    undated = np.flatnonzero(~kept)
    for place, cells in zip(undated, rows[undated].as_lists(), strict=True):
        label = next(cell for cell in cells[key:] + cells if cell)
        # Below the data, a word in place of the date heads a total, in whatever language.
        total = place >= last and _is_words("".join(cells[key : key + 1]))
        remark = sum(map(bool, cells)) == 1 and " " in label and _is_remark(label)
        outside = total or remark or (not first <= place < last and not _has_numbers(cells))
        summary = totals[place] or "summary" in map(column_role, (label, cells[0]))
        kept[place] = not (outside or summary or cells == headings[: len(cells)])
    if len(skipped := rows.lines[~kept]):
        note(f"{path.name}: passed over, as holding no data: line {listing(skipped, most=3)}.")
    return rows[kept]


def _is_dated(text: str) -> bool:
    if text[:1].isdigit():
        return not _is_remark(text)
    return bool(re.match(r"\w+\W{1,2}\d[\d\W]+$", text))


def _is_remark(text: str) -> bool:
    """As "8888: not measured" is, though it starts with a digit."""
    worded = re.search(r"[^\W\d_]{2,}\W+[^\W\d_]{2,}|\d\s*[:=]\s*[^\W\d_]", text)
    return bool(worded) and not parse_date(text)


def _is_words(text: str) -> bool:
    return bool(re.fullmatch(r"\D*[^\W\d_]{3}\D*", text))


def _is_legend(cells: list[str], key: int) -> bool:
    """A note, or a code in one cell and its meaning in the next."""
    text, others = "".join(cells[key : key + 1]), [each for each in cells[key + 1 :] if each]
    coded = re.fullmatch(r"-\d+(\.\d+)?|([89])\2+(\.\d+)?", text) and all(map(_is_words, others))
    return (
        bool(coded)
        or not _is_dated(text)
        or (key > 0 and not parse_date(text) and column_role(cells[0]) == "summary")
    )


def _has_numbers(cells: list[str]) -> bool:
    return any(re.fullmatch(r"-?[\d.,]+", cell) for cell in cells[1:])
