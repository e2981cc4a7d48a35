"""The sheets of a workbook, each as tab-separated text.

calamine reads every format, but lays a sheet out as one rectangle, so a stray cell far down ends
the process. Nor does it tell a formula without a result from a gap, or which day a workbook counts
from. So it serves only for xlsb, in a process of its own.
"""

import datetime
import io
import pickle
import re
import subprocess
import sys
import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from xdrought.core.messages import InputError
from xdrought.io.tables.encoding import require_table_bytes
from xdrought.io.tables.opendocument import Formula, read_ods

EPOCH = datetime.date(1899, 12, 30)
_MAC_EPOCH = datetime.date(1904, 1, 1)
UNCALCULATED = "#FORMULA "
_STRICT = rb"http://purl.oclc.org/ooxml/(\w+)/"
_USUAL = rb"http://schemas.openxmlformats.org/\1/2006/"
_MOST_ROWS = 2**20
_CALAMINE = """
import contextlib, io, pickle, sys
from python_calamine import CalamineWorkbook
with contextlib.suppress(ImportError, OSError, ValueError):
    import resource
    resource.setrlimit(resource.RLIMIT_AS, (2**32, 2**32))
book = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
sheets = (book.get_sheet_by_name(name) for name in book.sheet_names)
pickle.dump({one.name: one.to_python(skip_empty_area=False) for one in sheets}, sys.stdout.buffer)
"""
_Cells = dict[int, dict[int, str]]  # by row and by column, counted from 1
_Book = tuple[dict[str, _Cells], datetime.date]


@dataclass(frozen=True)
class Sheet:
    """``epoch`` is the day that a date of 0 stands for."""

    name: str
    text: str
    epoch: datetime.date


def is_workbook(content: bytes) -> bool:
    return content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def read_sheets(path: Path, content: bytes) -> list[Sheet]:
    """The content tells the format, since workbooks often have another's suffix."""
    try:
        sheets, epoch = _reader_for(path, content)(content)
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # Their zip and XML errors, and Rust's panics, come through.
        raise InputError(
            f"{path} cannot be read as a workbook ({error or type(error).__name__}); open it in a "
            "spreadsheet, and save it as CSV."
        ) from error
    return [Sheet(name, _as_text(cells), epoch) for name, cells in sheets.items()]


def _reader_for(path: Path, content: bytes) -> Callable[[bytes], _Book]:
    if not content.startswith(b"PK"):
        return _read_xls
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        require_table_bytes(path, sum(each.file_size for each in archive.infolist()))
        names = set(archive.namelist())
    if "content.xml" in names:
        return _read_ods
    if "xl/workbook.bin" in names:
        return _read_xlsb
    if "[Content_Types].xml" not in names:
        raise InputError(f"{path} is a zip archive; unpack it, and name the table in it.")
    return _read_xlsx


def _read_xlsx(content: bytes) -> _Book:
    import openpyxl

    content = _transitional(content)
    results, formulas = (
        openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=only)
        for only in (True, False)
    )
    sheets = {each.title: _xlsx_cells(each, formulas[each.title]) for each in results}
    return sheets, results.epoch.date()


def _transitional(content: bytes) -> bytes:
    """Strict Open XML has namespaces of its own, in which openpyxl finds no sheet."""
    with zipfile.ZipFile(io.BytesIO(content)) as strict:
        if "_rels/.rels" not in strict.namelist() or b"purl.oclc.org" not in strict.read(
            "_rels/.rels"
        ):
            return content
        with zipfile.ZipFile(usual := io.BytesIO(), "w") as copy:
            for name in strict.namelist():
                copy.writestr(name, re.sub(_STRICT, _USUAL, strict.read(name)))
    return usual.getvalue()


def _xlsx_cells(results: Any, formulas: Any) -> _Cells:
    cells: _Cells = {}
    blanks = set()
    for cell in _stored_cells(results):
        if cell.value is not None:
            cells.setdefault(cell.row, {})[cell.column] = _text(cell.value, cell.number_format)
        elif cell.data_type == "n":  # A formula whose result is "" has the type of text.
            blanks.add((cell.row, cell.column))
    for cell in _stored_cells(formulas) if blanks else ():
        if cell.data_type == "f" and (cell.row, cell.column) in blanks:
            cells.setdefault(cell.row, {})[cell.column] = UNCALCULATED + cell.coordinate
    return cells


def _stored_cells(sheet: Any) -> Any:
    sheet.reset_dimensions()  # Some programs store a wrong extent, which would cut the table.
    for line, row in enumerate(sheet.iter_rows()):
        if line >= _MOST_ROWS:
            raise ValueError(f"it has over {_MOST_ROWS:,} rows")
        yield from (cell for cell in row if hasattr(cell, "row"))


def _read_xls(content: bytes) -> _Book:
    import xlrd

    def value(cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return moment.time() if cell.value < 1 else moment
        return (
            xlrd.error_text_from_code[cell.value]
            if cell.ctype == xlrd.XL_CELL_ERROR
            else cell.value
        )

    book = xlrd.open_workbook(file_contents=content, ragged_rows=True, logfile=io.StringIO())
    sheets = {each.name: _cells_of(map(value, row) for row in each.get_rows()) for each in book}
    return sheets, _MAC_EPOCH if book.datemode else EPOCH


def _read_ods(content: bytes) -> _Book:
    from openpyxl.utils import get_column_letter

    def text(value: object, line: int, column: int) -> str:
        uncalculated = isinstance(value, Formula)
        return f"{UNCALCULATED}{get_column_letter(column)}{line}" if uncalculated else _text(value)

    values, epoch = read_ods(content)
    sheets = {
        name: {n: {at: text(each, n, at) for at, each in row.items()} for n, row in rows.items()}
        for name, rows in values.items()
    }
    return sheets, epoch or EPOCH


def _read_xlsb(content: bytes) -> _Book:
    done = subprocess.run([sys.executable, "-c", _CALAMINE], input=content, capture_output=True)
    if done.returncode:
        raise ValueError("it is damaged, or a sheet is too large")
    sheets = pickle.loads(done.stdout)
    return {name: _cells_of(rows) for name, rows in sheets.items()}, EPOCH


def _cells_of(rows: Any) -> _Cells:
    return {
        line: {column: _text(value) for column, value in enumerate(row, 1) if value != ""}
        for line, row in enumerate(rows, 1)
    }


def _text(value: object, number_format: str | None = None) -> str:
    if isinstance(value, datetime.datetime):
        # A time is stored as a fraction of a day, and may fall a little short of its minute.
        moment = value + datetime.timedelta(seconds=30)
        return moment.isoformat(" ", "minutes").removesuffix(" 00:00")
    if isinstance(value, int) and re.fullmatch("0+", number_format or ""):
        return str(value).zfill(len(number_format or ""))
    if isinstance(value, float):
        # With a fourth decimal it cannot be taken for a number with a thousands mark.
        return re.sub(r"(\.\d{3})$", r"\g<1>0", f"{value:.15g}")
    return re.sub(r"[\t\r\n]+", " ", str(value))


def _as_text(cells: _Cells) -> str:
    """A line for each row, so that messages can name it. Empty columns are left out."""
    columns = sorted(set().union(*cells.values()))
    lines = [""] * max(cells, default=0)
    for line, row in cells.items():
        quoted = (row.get(column, "").replace('"', '""') for column in columns)
        lines[line - 1] = '"' + '"\t"'.join(quoted) + '"' if row else ""
    return "\n".join(lines)
