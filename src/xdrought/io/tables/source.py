"""A text file or a sheet, and its rows of clean cells."""

import csv
import datetime
import io
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from xdrought.core.messages import InputError, listing
from xdrought.io.tables.cells import Cells, narrowed, stacked
from xdrought.io.tables.dialect import Dialect
from xdrought.io.tables.encoding import clean, decode, is_plain_utf8, open_utf8, read_content
from xdrought.io.tables.vocabulary import TIME_ROLES, column_role
from xdrought.io.tables.workbooks import EPOCH, is_workbook, read_sheets

HEAD_LINES = 300
_MOST_CELLS = 10**9
_PIECE = 2**20
# In letters.
_BATCH = 2**23
_UNCLEAN = " ='" + "".join(map(chr, range(32)))
# The comma comes late, since it may be a decimal mark.
SEPARATORS = "\t;؛|,،"


@dataclass(frozen=True)
class Rows:
    """The rows that hold something, squared off; for each its line, and how many cells it had."""

    cells: Cells
    lines: np.ndarray
    widths: np.ndarray

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, chosen: Any) -> "Rows":
        return Rows(self.cells[chosen], self.lines[chosen], self.widths[chosen])

    def as_lists(self) -> list[list[str]]:
        return [row[:width] for row, width in zip(self.cells.tolist(), self.widths, strict=True)]


@dataclass(frozen=True)
class Source:
    """Of a file that is ``streamed``, the ``text`` is only the start."""

    path: Path
    text: str
    sheet: str | None = None
    epoch: datetime.date = EPOCH
    streamed: bool = False

    def with_text(self, text: str) -> "Source":
        return replace(self, text=text, streamed=False)

    def blocks(self) -> Iterator[str]:
        """The whole text in whole lines: the head, and then many at a time."""
        if self.streamed:
            with open_utf8(self.path) as file:
                yield "".join(islice(file, HEAD_LINES))
                yield from iter(lambda: file.read(_BATCH) + file.readline(), "")
            return
        start, end = 0, _end_of_head(self.text)
        while start < len(self.text):
            yield self.text[start:end]
            start, end = end, self.text.find("\n", end + _BATCH) + 1 or len(self.text)

    def lines(self) -> Iterator[str]:
        for block in self.blocks():
            yield from io.StringIO(block)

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
        for before, count, piece in _pieces(self.blocks()):
            below = before >= max(skipped, HEAD_LINES)
            if below and (rows := _regular_rows(piece, separator, before, count)) is not None:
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
    if dialect.encoding is None and path.stat().st_size > _BATCH and is_plain_utf8(path):
        with open_utf8(path) as file:
            return [_text_source(path, file.read(_PIECE), streamed=True)]
    content = read_content(path)
    if not is_workbook(content):
        return [_text_source(path, decode(path, content, dialect.encoding), streamed=False)]
    sheets = [Source(path, each.text, each.name, each.epoch) for each in read_sheets(path, content)]
    named = [each for each in sheets if dialect.sheet in (None, each.sheet)]
    if not named:
        raise choose_sheet(path, sheets)
    tables = [each for each in named if sum("\t" in line for line in each.head) > 1]
    return tables or [max(named, key=lambda each: len(each.text))]


def _text_source(path: Path, text: str, *, streamed: bool) -> Source:
    if re.match(r"\s*(<(!doctype|html|\?xml|table)|\[?\s*\{\s*\")", text[:200], re.IGNORECASE):
        raise InputError(
            f"{path} is a web page, XML or JSON, not a table. If it holds the data, save it "
            "as CSV; otherwise the download failed."
        )
    return Source(path, text, streamed=streamed)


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


def _pieces(blocks: Iterable[str]) -> Iterator[tuple[int, int, str]]:
    """Blocks that end outside quotes; each with the count of lines before it, and in it."""
    before, quotes, held = 0, 0, []
    for block in chain(blocks, [""]):
        held.append(block)
        quotes += '"' in block and block.count('"')
        if (quotes % 2 == 0 or not block) and (piece := "".join(held)):
            count = piece.count("\n") + (piece[-1] != "\n")
            yield before, count, piece
            before, held = before + count, []


def _end_of_head(text: str) -> int:
    end = 0
    for _ in range(HEAD_LINES):
        end = text.find("\n", end) + 1 or len(text)
    return end


def _regular_rows(piece: str, separator: str, before: int, lines: int) -> Rows | None:
    """By Arrow, which is far quicker, if each line is a row and all are as long as the first."""
    width = "".join(piece[: piece.find("\n")].split('"')[::2]).count(separator) + 1
    # Arrow knows no comments, and takes a quote after a space as a letter.
    unusual = "#" in piece or ('"' in piece and ' "' in piece)
    if separator not in "\t;|," or unusual or not 1 < width < lines:
        return None
    cells = _parsed(piece, separator, width)
    if cells is None or len(cells) != lines:
        return None
    letters = "".join(cells.spellings.tolist())
    if not letters.isascii() or any(each in letters for each in _UNCLEAN):
        cells = _cleaned(cells.spellings)[cells.codes]
    numbers = np.arange(before + 1, before + lines + 1, dtype=np.int32)
    rows = Rows(cells, numbers, np.full(lines, width, np.min_scalar_type(width)))
    return rows if cells.codes[:, 0].all() else rows[cells.filled.any(axis=1)]


def _parsed(piece: str, separator: str, width: int) -> Cells | None:
    names, content = list(map(str, range(width))), piece.encode(errors="surrogatepass")
    try:
        table = pyarrow.csv.read_csv(
            pa.py_buffer(content),
            pyarrow.csv.ReadOptions(use_threads=False, block_size=len(content), column_names=names),
            pyarrow.csv.ParseOptions(delimiter=separator),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    texts = [pa.array([""]), *(chunk for column in table.columns for chunk in column.chunks)]
    _, *parts = pa.chunked_array(texts).dictionary_encode().chunks
    spellings = parts[0].dictionary.to_numpy(zero_copy_only=False)
    codes = np.concatenate([narrowed(each.indices.to_numpy(), len(spellings)) for each in parts])
    return Cells(codes.reshape(width, -1).T, spellings)


def _cleaned(spellings: np.ndarray) -> Cells:
    return Cells.of([*map(clean, spellings)])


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
    texts = _cleaned(spellings)
    _require_few_cells(path, widths, widths.max())
    square = np.zeros((len(lines), widths.max()), texts.codes.dtype)
    square[np.arange(widths.max()) < widths[:, None]] = texts.codes[codes]
    # Spreadsheets end their lines with any number of empty cells, of which one is kept.
    width = np.flatnonzero(square.any(axis=0)).max(initial=0) + 2
    rows = Rows(Cells(square[:, :width], texts.spellings), lines, narrowed(widths, widths.max()))
    return rows[square.any(axis=1)]


def _joined(path: Path, batches: list[Rows]) -> Rows:
    if not sum(map(len, batches)):
        raise InputError(f"{path} holds no rows of data; check that it is whole, and not empty.")
    lines = np.concatenate([each.lines for each in batches])
    widths = np.concatenate([each.widths for each in batches])
    _require_few_cells(path, widths, max(each.cells.shape[1] for each in batches))
    return Rows(stacked([each.cells for each in batches]), lines, widths)


def _require_few_cells(path: Path, widths: np.ndarray, columns: int) -> None:
    """Every row is made as long as the longest, so one stray line can fill the memory."""
    if len(widths) * int(columns) > min(_MOST_CELLS, _MOST_CELLS // 10 + 10 * int(widths.sum())):
        raise InputError(f"{path} has a line of {columns:,} cells; check its line ends.")
