"""From a text file or a workbook to rows of clean strings."""

import codecs
import csv
import datetime
import io
import re
import unicodedata
import zipfile
from functools import lru_cache
from pathlib import Path
from typing import Any

from xdrought.io.tables.dialect import Dialect
from xdrought.io.tables.vocabulary import has_persian_words
from xdrought.messages import InputError, listing, warn

Row = tuple[int, list[str]]  # the line's number, and its cells
MOST_BYTES = 2**30
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PLAIN = str.maketrans(
    "۰۱۲۳۴۵۶۷۸۹٠١٢٣٤٥٦٧٨٩٫−–—‐‑يك", "01234567890123456789.-----یک", "\ufeff\u200b\u200e\u200f٬\x1a"
)


def read_rows(path: Path, dialect: Dialect) -> list[Row]:
    """The rows that hold something, without comments."""
    if path.is_dir():
        raise InputError(f"{path} is a folder; name a table in it.")
    _require_size(path, path.stat().st_size)
    content = path.read_bytes()
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old .xls workbook; save it as .xlsx or CSV.")
    if content.startswith(b"PK\x03\x04"):
        raw = _workbook_rows(path, content, dialect.sheet)
    else:
        raw = _text_rows(path, _decode(path, content, dialect.encoding))
    rows = [(line, [_clean(cell) for cell in cells]) for line, cells in raw]
    rows = [(line, cells) for line, cells in rows if any(cells)]
    if not rows:
        raise InputError(f"{path} is empty; check that it was saved or downloaded whole.")
    return rows


@lru_cache(maxsize=2**16)
def _clean(cell: str) -> str:
    cell = unicodedata.normalize("NFKC", cell).translate(_PLAIN).strip()
    # Spreadsheets protect text as ="007" or '007.
    return re.sub(r"""^="(.*)"$|^'(.*?)'?$""", lambda match: match[1] or match[2] or "", cell)


def _require_size(path: Path, size: int) -> None:
    if size > MOST_BYTES:
        raise InputError(f"{path} holds over 1 GiB, too much for a table; split it, or use NetCDF.")


def _decode(path: Path, content: bytes, encoding: str | None) -> str:
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    zeros = content[:4096:2].count(0), content[1:4096:2].count(0)
    if marked is None and max(zeros) > len(content[:4096]) / 4 > 4 * min(zeros):
        marked = "utf-16-be" if zeros[0] > zeros[1] else "utf-16-le"
    try:
        text = content.decode(marked or encoding or "utf-8")
    except (UnicodeError, LookupError) as error:
        if marked or encoding:
            raise InputError(f"{path} cannot be read as {marked or encoding}: {error}.") from error
        text = _decode_legacy(path, content)
    if "\0" in text.rstrip("\0"):
        raise InputError(f"{path} is not a text table; give CSV or xlsx.")
    return text.rstrip("\0")


def _decode_legacy(path: Path, content: bytes) -> str:
    """Digits are the same in every code page, so a wrong guess can only garble names."""
    persian = has_persian_words(content[: 2**16].decode("cp1256").translate(_PLAIN))
    encoding = "cp1256" if persian else "cp1252"
    if b"\0" not in content:
        warn(
            f"{path.name} is not UTF-8 and is read as {encoding}; if names look wrong, give "
            "encoding= (--encoding)."
        )
    return content.decode(encoding, errors="replace")


def _text_rows(path: Path, text: str) -> list[Row]:
    declared = re.match(r'"?sep=(.)"?\s*[\r\n]', text, flags=re.IGNORECASE)
    lines = ["\n" if _is_comment(line) else line for line in io.StringIO(text, newline=None)]
    if declared:
        lines[0] = "\n"
    separator = declared[1] if declared else _separator(lines)
    if separator == " ":
        lines = [line.strip().replace("\t", " ") for line in lines]
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        rows = [(reader.line_num, cells) for cells in reader]
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}; check its quotes.") from error
    if separator == " ":
        _require_aligned(path, rows)
    return rows


def _is_comment(line: str) -> bool:
    return line.startswith("#") and not line.upper().startswith("#N/A")


def _separator(lines: list[str]) -> str:
    """The first that most lines hold. The comma comes late, since it may be a decimal mark."""
    filled = [line for line in lines if line.strip()]
    sample = [re.sub(r'"[^"]*"', "", line) for line in filled[:: len(filled) // 200 + 1]]
    for candidate in "\t;؛|,،":
        if 2 * sum(candidate in line for line in sample) > len(sample):
            return candidate
    return " "


def _require_aligned(path: Path, rows: list[Row]) -> None:
    """Between spaces an empty cell vanishes, and moves the values after it to other stations."""
    numeric = [
        (line, len(cells)) for line, cells in rows if len(cells) > 1 and cells[0][:1].isdigit()
    ]
    for line, width in numeric:
        if width != numeric[0][1]:
            raise InputError(
                f"{path}, line {line}: {width} values where line {numeric[0][0]} has "
                f"{numeric[0][1]}; mark gaps with NA, or separate the columns with commas."
            )


def _workbook_rows(path: Path, content: bytes, sheet: str | None) -> list[Row]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            _require_size(path, sum(each.file_size for each in archive.infolist()))
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        sheets = {each.title: _sheet_rows(each) for each in book if sheet in (None, each.title)}
    except InputError:
        raise
    except Exception as error:  # openpyxl lets the errors of its zip and XML readers through
        raise InputError(f"{path} cannot be read as xlsx ({error}); save it again.") from error
    tables = [name for name, rows in sheets.items() if sum(len(cells) > 1 for _, cells in rows) > 1]
    if len(tables) != 1:
        raise InputError(
            f"{path} has the sheets {listing(book.sheetnames)}; name the one that holds the "
            "table with sheet= (--sheet)."
        )
    return sheets[tables[0]]


def _sheet_rows(sheet: Any) -> list[Row]:
    sheet.reset_dimensions()  # Some programs store a wrong extent, which would cut the table.
    rows = [[_cell_text(cell) for cell in cells] for cells in sheet.iter_rows()]
    width = max(map(len, rows), default=0)
    return [(line, row + [""] * (width - len(row))) for line, row in enumerate(rows, 1) if any(row)]


def _cell_text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, datetime.date):
        return f"{value.year:04d}-{value.month:02d}-{value.day:02d}"
    if isinstance(value, int) and re.fullmatch("0+", cell.number_format or ""):
        return str(value).zfill(len(cell.number_format))
    if isinstance(value, float):
        # With a fourth decimal it cannot be taken for a number with a thousands mark.
        return re.sub(r"(\.\d{3})$", r"\g<1>0", f"{value:.15g}")
    return "" if value is None else str(value)
