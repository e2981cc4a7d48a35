"""A text file or a sheet, and its rows of clean cells."""

import csv
import datetime
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, islice
from pathlib import Path

import numpy as np
import pandas as pd

from xdrought.core.messages import InputError, listing
from xdrought.io.tables.dialect import Dialect
from xdrought.io.tables.encoding import clean, decode, read_content
from xdrought.io.tables.vocabulary import TIME_ROLES, column_role
from xdrought.io.tables.workbooks import EPOCH, is_workbook, read_sheets

HEAD_LINES = 300
_MOST_CELLS = 10**9
_PIECE = 2**20
_BATCH_CELLS = 2**19
# The comma comes late, since it may be a decimal mark.
SEPARATORS = "\t;؛|,،"


@dataclass(frozen=True)
class Rows:
    """The rows that hold something, squared off; for each its line, and how many cells it had."""

    cells: np.ndarray
    lines: np.ndarray
    widths: np.ndarray

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, chosen: slice | np.ndarray) -> "Rows":
        return Rows(self.cells[chosen], self.lines[chosen], self.widths[chosen])

    def as_lists(self) -> list[list[str]]:
        return [row[:width].tolist() for row, width in zip(self.cells, self.widths, strict=True)]


@dataclass(frozen=True)
class Source:
    path: Path
    text: str
    sheet: str | None = None
    epoch: datetime.date = EPOCH

    def lines(self) -> Iterator[str]:
        # In pieces, since StringIO takes four bytes a letter.
        start = 0
        while start < len(self.text):
            end = self.text.find("\n", start + _PIECE) + 1 or len(self.text)
            yield from io.StringIO(self.text[start:end])
            start = end

    @cached_property
    def head(self) -> list[str]:
        """The first lines, in which a layout is recognised."""
        lines = self.text[: _PIECE // 4].split("\n", HEAD_LINES)[:HEAD_LINES]
        return [line.replace('"', "").strip() for line in lines]

    @cached_property
    def separator(self) -> str:
        """The one that is declared, or the first that most lines hold."""
        if self.sheet is not None:
            return "\t"
        if declared := _declared_separator(self.text):
            return declared
        lines = self.text[:_PIECE].split("\n")
        spread = lines[:: len(lines) // 400 | 1]  # Odd, in case every other line is empty.
        filled = [line for line in spread if line.strip() and not _is_comment(line)]
        sample = [re.sub(r'"[^"]*"', "", line) for line in filled]
        usual = (
            mark for mark in SEPARATORS if 2 * sum(mark in each for each in sample) > len(sample)
        )
        return next(usual, " ")

    @property
    def comments(self) -> list[str]:
        return [line.lstrip("# ") for line in self.head if _is_comment(line)]

    def rows(self, skipped: int = 0, separator: str | None = None) -> Rows:
        """The rows below the ``skipped`` lines, without comments."""
        separator = separator or self.separator
        skipped = skipped or int(bool(_declared_separator(self.text)))
        heading = None if skipped else self._commented_heading(separator)
        lines: Iterator[str] = chain(["\n"] * skipped, islice(self.lines(), skipped, None))
        if heading is not None:
            lines = (line.lstrip("# ") if n == heading else line for n, line in enumerate(lines))
        if "#" in self.text:
            lines = ("\n" if _is_comment(line) else line for line in lines)
        if separator == " ":
            lines = (line.strip().replace("\t", " ") for line in lines)
        return _joined(self.path, list(_batches(self.path, lines, separator)))

    def _commented_heading(self, separator: str) -> int | None:
        """NumPy and gnuplot write the headings as a comment, just above the numbers."""
        filled = [(place, line) for place, line in enumerate(self.head) if line]
        first = next((n for n, (_, line) in enumerate(filled) if not _is_comment(line)), 0)
        if self.sheet is not None or not first or not filled[first][1][0].isdigit():
            return None
        mark = None if separator == " " else separator
        above, below = (filled[first + n][1].lstrip("# ").split(mark) for n in (-1, 0))
        dated = any(column_role(cell.strip()) in TIME_ROLES for cell in above)
        return filled[first - 1][0] if dated and len(above) == len(below) else None


def open_sources(path: Path, dialect: Dialect) -> list[Source]:
    """The file, or those of its sheets that may hold a table."""
    content = read_content(path)
    if not is_workbook(content):
        text = decode(path, content, dialect.encoding)
        if re.match(r"\s*<(!doctype|html|\?xml|table)", text[:200], re.IGNORECASE):
            raise InputError(
                f"{path} is a web page or XML, not a table. If it opens in a spreadsheet, save it "
                "as CSV; otherwise the download failed."
            )
        return [Source(path, text)]
    sheets = [Source(path, each.text, each.name, each.epoch) for each in read_sheets(path, content)]
    named = [each for each in sheets if dialect.sheet in (None, each.sheet)]
    if not named:
        raise choose_sheet(path, sheets)
    tables = [each for each in named if sum("\t" in line for line in each.head) > 1]
    return tables or [max(named, key=lambda each: len(each.text))]


def choose_sheet(path: Path, sheets: list[Source]) -> InputError:
    return InputError(
        f"{path} has the sheets {listing(each.sheet for each in sheets)}; name the one that holds "
        "the table with sheet= (--sheet)."
    )


def _declared_separator(text: str) -> str | None:
    declared = re.match(r'"?sep=(.)"?\s*\n', text[:20], flags=re.IGNORECASE)
    return declared[1] if declared else None


def _is_comment(line: str) -> bool:
    return line.startswith("#") and not line.upper().startswith("#N/A")


def _batches(path: Path, lines: Iterator[str], separator: str) -> Iterator[Rows]:
    """A few rows at a time, so that each spelling is held once however often it comes."""
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    # Rows are not kept as lists, since the garbage collector would walk them again and again.
    cells: list[str] = []
    widths, numbers = [], []
    try:
        for row in reader:
            cells += row
            widths.append(len(row))
            numbers.append(reader.line_num)
            if len(cells) > _BATCH_CELLS:
                yield _squared(path, cells, np.array(widths, np.int32), np.array(numbers, np.int32))
                cells, widths, numbers = [], [], []
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}; check its quotes.") from error
    if cells:
        yield _squared(path, cells, np.array(widths, np.int32), np.array(numbers, np.int32))


def _squared(path: Path, cells: list[str], widths: np.ndarray, lines: np.ndarray) -> Rows:
    codes, spellings = pd.factorize(np.fromiter(cells, object, len(cells)))
    texts = np.array([*map(clean, spellings), ""], dtype=object)
    _require_few_cells(path, len(lines), widths.max())
    square = np.full((len(lines), widths.max()), len(spellings), np.int32)
    square[np.arange(widths.max()) < widths[:, None]] = codes
    filled = (texts != "")[square]
    # Spreadsheets end their lines with any number of empty cells, of which one is kept.
    width = np.flatnonzero(filled.any(axis=0)).max(initial=0) + 2
    return Rows(texts[square[:, :width]], lines, widths)[filled.any(axis=1)]


def _joined(path: Path, batches: list[Rows]) -> Rows:
    if not sum(map(len, batches)):
        raise InputError(f"{path} holds no rows of data; check that it is whole, and not empty.")
    lines, widths = (
        np.concatenate(each) for each in zip(*((b.lines, b.widths) for b in batches), strict=True)
    )
    width = max(each.cells.shape[1] for each in batches)
    _require_few_cells(path, len(lines), width)
    cells, start = np.full((len(lines), width), "", dtype=object), 0
    for each in batches:
        cells[start : start + len(each), : each.cells.shape[1]] = each.cells
        start += len(each)
    return Rows(cells, lines, widths)


def _require_few_cells(path: Path, rows: int, columns: int) -> None:
    if int(rows) * int(columns) > _MOST_CELLS:
        raise InputError(f"{path} has a line of {columns:,} cells; check its line ends.")
