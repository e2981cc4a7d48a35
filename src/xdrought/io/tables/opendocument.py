"""The cells of an OpenDocument spreadsheet.

The format stores runs of equal rows and cells as counts. The libraries expand them, so that one
stray cell takes gigabytes; and they pass over the day from which dates count.
"""

import datetime
import io
import re
import zipfile
from collections.abc import Iterator
from xml.etree.ElementTree import Element, iterparse

MOST_CELLS = 10**8
_MOST_ROWS, _MOST_COLUMNS = 2**24, 2**14
_TABLE, _OFFICE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("table", "office", "text")
)
Sheets = dict[str, dict[int, dict[int, object]]]  # by row and by column, counted from 1


class Formula:
    """One that has no stored result."""


def read_ods(content: bytes) -> tuple[Sheets, datetime.date | None]:
    """The values, and the date of day 0 if the file states it."""
    sheets: Sheets = {}
    epoch, line, count = None, 1, 0
    with zipfile.ZipFile(io.BytesIO(content)) as archive, archive.open("content.xml") as file:
        for event, element in iterparse(file, ("start", "end")):
            if event == "start" and element.tag == f"{_TABLE}table":
                rows, line = sheets.setdefault(element.get(f"{_TABLE}name", ""), {}), 1
            elif event == "start" and element.tag == f"{_TABLE}null-date":
                stated = element.get(f"{_TABLE}date-value")
                epoch = datetime.date.fromisoformat(stated[:10]) if stated else None
            elif event == "end" and element.tag == f"{_TABLE}table-row":
                cells, repeats = dict(_cells(element)), _repeats(element, "rows")
                count += len(cells) * repeats
                if cells and (count > MOST_CELLS or line + repeats > _MOST_ROWS):
                    raise ValueError(f"it has over {MOST_CELLS:,} cells or {_MOST_ROWS:,} rows")
                rows |= dict.fromkeys(range(line, line + repeats) if cells else (), cells)
                line += repeats
                element.clear()
    return sheets, epoch


def _cells(row: Element) -> Iterator[tuple[int, object]]:
    column = 1
    for cell in row:
        value, repeats = _value(cell), _repeats(cell, "columns")
        if value != "" and column + repeats > _MOST_COLUMNS + 1:
            raise ValueError(f"it has over {_MOST_COLUMNS:,} columns")
        yield from ((column + each, value) for each in range(repeats if value != "" else 0))
        column += repeats


def _repeats(element: Element, kind: str) -> int:
    return int(element.get(f"{_TABLE}number-{kind}-repeated", 1))


def _value(cell: Element) -> object:
    kind = cell.get(f"{_OFFICE}value-type")
    text = " ".join(_words(each) for each in cell.findall(f"{_TEXT}p"))
    if text.startswith(("#", "Err:")):  # An error is stored with the value 0.
        return text
    if kind in ("float", "percentage", "currency"):
        return float(cell.get(f"{_OFFICE}value", "nan"))
    if kind == "date":
        return datetime.datetime.fromisoformat(cell.get(f"{_OFFICE}date-value", "")[:19])
    if kind == "time" and (
        clock := re.match(r"PT(\d+)H(\d+)M", cell.get(f"{_OFFICE}time-value", ""))
    ):
        return f"{clock[1]}:{int(clock[2]):02d}"
    if kind is None and not len(cell) and cell.get(f"{_TABLE}formula"):
        return Formula()
    return text or cell.get(f"{_OFFICE}string-value", "")


def _words(paragraph: Element) -> str:
    """Further spaces are elements of their own."""
    inner = (
        " " * (each.tag == f"{_TEXT}s") + _words(each) + (each.tail or "") for each in paragraph
    )
    return (paragraph.text or "") + "".join(inner)
