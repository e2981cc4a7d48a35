"""A text file or a sheet, and its rows of clean cells."""

import csv
import datetime
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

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
# In letters. Within so many, each spelling is held once however often it comes.
_BATCH = 2**22
_UNCLEAN = " ='" + "".join(chr(each) for each in range(32) if chr(each) != "\n")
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
        for _, piece in _pieces(self.text):
            yield from io.StringIO(piece)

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
        lines = self.text[:_PIECE].split("\n", 10_000)[:10_000]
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
        batches: list[Rows] = []
        for before, piece in _pieces(self.text):
            below = before >= max(skipped, HEAD_LINES)
            if below and (rows := _regular_rows(piece, separator, before)) is not None:
                batches.append(rows)
            else:
                lines = _data_lines(piece, separator, before, skipped, heading)
                batches += _any_rows(self.path, lines, separator, before)
        return _joined(self.path, batches)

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
        if re.match(r"\s*(<(!doctype|html|\?xml|table)|\[?\s*\{\s*\")", text[:200], re.IGNORECASE):
            raise InputError(
                f"{path} is a web page, XML or JSON, not a table. If it holds the data, save it "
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


def _pieces(text: str) -> Iterator[tuple[int, str]]:
    """The head, and then whole lines that end outside quotes; each with the lines before it."""
    start = before = 0
    while start < len(text):
        end = text.find("\n", start + _BATCH) + 1 if start else _end_of_head(text)
        end = end or len(text)
        while end < len(text) and text.count('"', start, end) % 2:
            end = text.find("\n", 2 * end - start) + 1 or len(text)
        yield before, text[start:end]
        start, before = end, before + text.count("\n", start, end)


def _end_of_head(text: str) -> int:
    end = 0
    for _ in range(HEAD_LINES):
        end = text.find("\n", end) + 1 or len(text)
    return end


def _regular_rows(piece: str, separator: str, before: int) -> Rows | None:
    """By pandas, which is far quicker, if each line is a row and all are as long as the first."""
    count = piece.count("\n") + (piece[-1] != "\n")
    unquoted = "".join(piece.split('"')[::2])
    width = unquoted.count(separator, 0, unquoted.find("\n")) + 1
    plain = separator in "\t;|," and "#" not in piece and 1 < width < count
    if not plain or unquoted.count(separator) != count * (width - 1):
        return None
    verbatim: dict[str, Any] = {"header": None, "na_filter": False, "low_memory": False}
    try:
        frame = pd.read_csv(
            io.BytesIO(piece.encode()),
            sep=separator,
            dtype=object,
            skipinitialspace=True,
            **verbatim,
        )
    except ValueError:
        return None
    if frame.shape != (count, width):
        return None
    cells = frame.to_numpy()
    if not piece.isascii() or any(each in piece for each in _UNCLEAN.replace(separator, "")):
        codes, spellings = pd.factorize(cells.ravel())
        cells = np.array([*map(clean, spellings)], dtype=object)[codes].reshape(cells.shape)
    lines = np.arange(before + 1, before + count + 1, dtype=np.int32)
    rows = Rows(cells, lines, np.full(count, width, np.int32))
    return rows if cells[:, 0].all() else rows[(cells != "").any(axis=1)]


def _data_lines(
    piece: str, separator: str, before: int, skipped: int, heading: int | None
) -> Iterator[str]:
    """The others are emptied, so that the rest keep their numbers."""
    for number, given in enumerate(io.StringIO(piece), before):
        line = given.lstrip("# ") if number == heading else given
        if number < skipped or _is_comment(line):
            yield "\n"
        else:
            yield line.strip().replace("\t", " ") if separator == " " else line


def _any_rows(path: Path, lines: Iterator[str], separator: str, before: int) -> list[Rows]:
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    # Rows are not kept as lists, since the garbage collector would walk them again and again.
    cells: list[str] = []
    widths, numbers = [], []
    try:
        for row in reader:
            cells += row
            widths.append(len(row))
            numbers.append(before + reader.line_num)
    except csv.Error as error:
        line = before + reader.line_num
        raise InputError(f"{path}, line {line}: {error}; check its quotes.") from error
    if not cells:
        return []
    return [_squared(path, cells, np.array(widths, np.int32), np.array(numbers, np.int32))]


def _squared(path: Path, cells: list[str], widths: np.ndarray, lines: np.ndarray) -> Rows:
    codes, spellings = pd.factorize(np.fromiter(cells, object, len(cells)))
    texts = np.array([*map(clean, spellings), ""], dtype=object)
    _require_few_cells(path, widths, widths.max())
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
    _require_few_cells(path, widths, width)
    # By column, which is how they are looked at.
    cells, start = np.empty((len(lines), width), dtype=object, order="F"), 0
    for each in batches:
        part, own = cells[start : start + len(each)], each.cells.shape[1]
        part[:, :own], part[:, own:] = each.cells, ""
        start += len(each)
    return Rows(cells, lines, widths)


def _require_few_cells(path: Path, widths: np.ndarray, columns: int) -> None:
    """Every row is made as long as the longest, so one stray line can fill the memory."""
    if len(widths) * int(columns) > min(_MOST_CELLS, _MOST_CELLS // 10 + 10 * int(widths.sum())):
        raise InputError(f"{path} has a line of {columns:,} cells; check its line ends.")
