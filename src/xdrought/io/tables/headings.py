"""Finding a table's headings among its titles."""

import re
from dataclasses import dataclass
from itertools import islice

import numpy as np

from xdrought.conventions.quantities.names import fold, words_of
from xdrought.conventions.quantities.units import parse_unit
from xdrought.conventions.time.steps import FIRST_DAYS
from xdrought.core.messages import InputError, detail, listing, note
from xdrought.io.tables.contents import first_record, is_date, is_year
from xdrought.io.tables.date_text import parse_date
from xdrought.io.tables.dialect import Dialect
from xdrought.io.tables.encoding import clean
from xdrought.io.tables.source import Rows, Source
from xdrought.io.tables.table import Table, data_rows
from xdrought.io.tables.vocabulary import TIME_ROLES, column_role, named_month

_HEADING_SEARCH = 200
_FEWEST_DATES = 6
_DESCRIBING = ("lat", "lon", "elevation", "name", "station", "unit")
_NAME_THE_HEADINGS = "If it has them, give their line as header_row= (--header-row), and else 0."


@dataclass(frozen=True)
class TitledTable:
    """A table, the rows above and below it, and by role the rows just below its headings."""

    table: Table
    margins: list[list[str]]
    below: dict[str, dict[str, str]]

    @property
    def titles(self) -> list[str]:
        return [" ".join(filter(None, cells)) for cells in self.margins]


def find_table(source: Source, dialect: Dialect) -> TitledTable:
    rows = source.rows()
    if source.separator == " ":
        _require_aligned(source, rows)
    head = rows[:_HEADING_SEARCH].as_lists()
    asked = [
        fold(each)
        for each in dialect.date_columns
        if not str(each).isdecimal() and isinstance(each, str)
    ]
    naming = [n for n, cells in enumerate(head) if asked and set(asked) <= set(map(fold, cells))]
    if dialect.header_row is None and naming:
        start = max(naming, key=lambda each: len(head[each])) + 1
        headings = head[start - 1]
    elif dialect.header_row is None:
        headings, start = _find_headings(source, head)
    else:
        headings, start = _stated_headings(source, rows, dialect.header_row)
    if start == len(rows):
        raise InputError(f"{source.path} has headings but no rows of data; check that it is whole.")
    headings, titles = _with_month_heading(headings), head[: max(start - 1, 0)]
    headings = _with_names_above(_without_padding(source, headings, rows[start:]), titles)
    detail(
        "Layout",
        f"A table from line {rows.lines[start]}, under {listing(filter(None, headings), most=40)}",
    )
    if date_columns(headings):
        return TitledTable(Table.from_rows(source, headings, rows[start:]), titles, {})
    key = _key(Table(source, headings, rows.cells, rows.lines), rows[start:], dialect)
    below, count = _described_columns(source, headings, rows[start : start + _HEADING_SEARCH], key)
    body = rows[start + count :]
    kept = data_rows(source.path, headings, body, key)
    if len(kept) and kept.lines[0] != body.lines[0] and not any(body.cells[0, len(headings) :]):
        below.setdefault("unit", dict(zip(headings, body.cells[0], strict=False)))
    footer = body[
        np.flatnonzero(body.lines > kept.lines.max(initial=0))[:_HEADING_SEARCH]
    ].as_lists()
    return TitledTable(Table.from_rows(source, headings, kept), titles + footer, below)


def _with_names_above(headings: list[str], titles: list[list[str]]) -> list[str]:
    """Where the date's heading stands in the row of the units, the names are one row up."""
    names, units = list(filter(None, titles[-1] if titles else ())), headings[1:]
    bracketed = all(re.fullmatch(r"[(\[].+[)\]]", each) for each in units)
    if not units or not bracketed or len(names) != len(units):
        return headings
    return [headings[0], *map(" ".join, zip(names, units, strict=True))]


def _without_padding(source: Source, headings: list[str], body: Rows) -> list[str]:
    """Two tabs may follow a short heading, to line it up with its column."""
    filled = [headings[0], *filter(None, headings[1:])]
    padded = source.separator == "\t" and source.sheet is None
    return filled if padded and np.median(body.widths[:99]) == len(filled) else headings


def _stated_headings(source: Source, rows: Rows, line: int) -> tuple[list[str], int]:
    start = int(np.searchsorted(rows.lines, line, "right"))
    if (
        not line
        and rows.widths[0] in (13, 14)
        and is_year(rows.cells[0, 0])
        and "." in "".join(rows.cells[0, 1:3])
    ):
        note(f"{source.path.name}: its columns are taken as the year and January to December.")
        return ["year", *map(str, range(1, 13)), "annual"][: rows.widths[0]], 0
    if not line:
        return [f"column {n + 1}" for n in range(rows.widths[0])], 0
    if start and rows.lines[start - 1] == line:
        return rows[start - 1 : start].as_lists()[0], start
    text = "".join(islice(source.lines(), line - 1, line)).lstrip("# ").strip()
    if not text:
        raise InputError(
            f"{source.path}, line {line}: it is empty; header_row counts all the lines, from 1."
        )
    separator = None if source.separator == " " else source.separator
    return [clean(each.strip().strip('"')) for each in text.split(separator)], start


def _key(table: Table, body: Rows, dialect: Dialect) -> int:
    """The column that shows which rows are dated."""
    if dialect.date_columns:
        return table.column(dialect.date_columns[0], "date_column")
    roles = [column_role(each) for each in table.headings]
    keys = [roles.index(role) for role in TIME_ROLES if role in roles]
    keys += [place for place, heading in enumerate(table.headings) if names_dates(heading)]
    found = first_record(body[:_HEADING_SEARCH].as_lists())
    if found and is_date(body.cells[found]):
        return next(
            (each for each in keys if is_date("".join(body.cells[found[0], each : each + 1]))),
            found[1],
        )
    return keys[0] if keys else found[1] if found else int(np.argmax(body.cells[:1].filled))


def _described_columns(
    source: Source, headings: list[str], rows: Rows, key: int
) -> tuple[dict[str, dict[str, str]], int]:
    """Rows such as "lat" and "lon" between the headings and the first date; and their number."""
    described: dict[str, dict[str, str]] = {}
    lists, count = rows.as_lists(), 0
    for cells in lists:
        role, label = column_role(next(filter(None, cells))), "".join(cells[key : key + 1])
        if role not in _DESCRIBING and not re.fullmatch(r"\D*[^\W\d_]\D*", label):
            break
        if role in _DESCRIBING:
            described.setdefault(role, dict(zip(headings, cells, strict=False)))
        count += 1
    # One such row alone may hold the units, or a mistyped date.
    if count == len(lists) or not (count > 1 or described.keys() & {"lat", "lon", "elevation"}):
        return {}, 0
    note(f"{source.path.name}: line {listing(rows.lines[:count], most=3)} describes the columns.")
    return described, count


def _require_aligned(source: Source, rows: Rows) -> None:
    """Between spaces an empty cell vanishes, and moves the values after it to other stations."""
    numeric = rows[np.array([text[:1].isdigit() for text in rows.cells[:, 0]]) & (rows.widths > 1)]
    if (odd := numeric.widths != numeric.widths[:1]).any():
        raise InputError(
            f"{source.path}, line {numeric.lines[odd.argmax()]}: {numeric.widths[odd.argmax()]} "
            f"values where line {numeric.lines[0]} has {numeric.widths[0]}; mark gaps with NA, or "
            "separate the columns with commas."
        )


def _with_month_heading(headings: list[str]) -> list[str]:
    """MM is the month after YYYY, and a unit anywhere else."""
    before = [None, *map(column_role, headings)]
    pairs = zip(headings, before, strict=False)
    return ["month" if each.lower() == "mm" and role == "year" else each for each, role in pairs]


def _find_headings(source: Source, head: list[list[str]]) -> tuple[list[str], int]:
    """The headings, and the place of the first row below them."""
    # A title may say "Date:" too, but has fewer cells or a date beside it.
    widths = {
        place: sum(map(bool, cells))
        for place, cells in enumerate(head)
        if month_columns(cells) or any(column_role(cell) in TIME_ROLES for cell in cells)
        if not _is_caption(cells)
    }
    record = (first_record(head) or (None,))[0]
    least = 2 if record is None else max(sum(map(bool, head[record])) // 2, 2)
    if widths and max(widths.values()) >= least:
        place = max(widths, key=lambda each: widths[each])
        return head[place], place + 1
    # A title may start with a date too, but then the headings are still to come.
    worded = record - 1 if record and _are_words(head[record - 1], least) else -1
    for place, cells in enumerate(head):
        if date_columns(cells) or _heads_dates(cells, head[place + 1 : place + 3]):
            return cells, place + 1
        if place == record or (len(cells) > 1 and _starts_with_date(cells) and place > worded):
            above = _heading_line(head, place)
            return (
                (_headings_above(source, head, place), place)
                if above is None
                else (head[above], above + 1)
            )
    raise InputError(
        f"{source.path} has no column of dates; head one 'date', or two 'year' and 'month', with a "
        "row for each month or day. Or name them with header_row= and date_column= (--header-row, "
        "--date-column)."
    )


def _heading_line(head: list[list[str]], record: int) -> int | None:
    """Where rows of units or of places stand between the headings and the first ``record``."""
    width = len(head[record])
    block: list[int] = []
    for place in range(record - 1, -1, -1):
        cells = head[place]
        if sum(map(bool, cells)) < 2 or len(cells) < width or cells[0].endswith(":"):
            break
        block.insert(0, place)
    roles = [column_role(head[place][0]) for place in block]
    placed = {"lat", "lon"} <= set(roles) and _starts_with_date(head[record])
    # With one station they may as well be titles, above headings of their own.
    if placed and (width > 2 or not head[block[-1]][1][:1].isalpha() or roles[-1]):
        return next(
            (block[roles.index(each)] for each in ("station", "name") if each in roles), block[0]
        )
    # A row that divides some headings into parts leaves the others blank, and that of the dates.
    whole = [place for place in block if head[place][0]]
    blanks = [cells[:width].count("") for cells in head[:record]]
    if whole and not head[record - 1][0] and blanks[-1] > max(blanks[whole[-1]], 1):
        return whole[-1]
    distinct = [place for place in block if _may_be_headings(head[place])]
    return distinct[-1] if distinct and distinct[-1] < record - 1 else None


def _are_words(cells: list[str], least: int) -> bool:
    """Enough of them for headings, or one such as "Values:"."""
    filled = [each for each in cells if each]
    enough = len(set(filled)) >= max(least, 3) or filled[-1].endswith(":")
    return enough and all(each[0].isalpha() for each in filled)


def _may_be_headings(cells: list[str]) -> bool:
    names = [each for each in cells[1:] if each]
    units = [each for each in names if len(each) > 1 and (parse_unit(each) or each[0] in "[(")]
    return len(set(names)) == len(names) > 2 * (len(units) + names.count("-"))


def _starts_with_date(cells: list[str]) -> bool:
    return parse_date(next(filter(None, cells))) is not None


def names_dates(heading: str) -> bool:
    """As "LOCAL_DATE" does. So does "Date Creek", so this counts only where nothing surer does."""
    return any(word in ("date", "datum", "fecha", "time") for word in words_of(heading))


def _heads_dates(cells: list[str], below: list[list[str]]) -> bool:
    columns = [place for place, cell in enumerate(cells) if names_dates(cell)][:1]
    dated = [len(row) > n and parse_date(row[n]) for n in columns for row in below]
    return len(dated) == 2 and all(dated) and all(len(row) <= len(cells) for row in below)


def _is_caption(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    return len(filled) == 2 and bool(re.search(r"\d{4}[-/. ]|[-/. ]\d{4}|^(19|20)\d\d$", filled[1]))


def _headings_above(source: Source, head: list[list[str]], place: int) -> list[str]:
    cells, above = head[place], head[place - 1] if place else []
    if len(cells) == 2 or (not any(cells[2:]) and sum(map(bool, above)) == 1):
        # The NDMC SPI Generator's input has the station's name alone on its first line.
        headed = len(above) == 2 and above[1] and not above[1].isupper()
        if headed:
            return [above[0] or "date", above[1]]
        return ["date", ", ".join(filter(None, above)) or source.path.stem]
    if len(above) == len(cells) - 1:  # R leaves the column of row names without a heading
        return ["date", *above]
    if len(above) < len(cells):
        raise InputError(
            f"{source.path} has no headings; name its columns above the data. {_NAME_THE_HEADINGS}"
        )
    return above


def date_columns(headings: list[str]) -> dict[int, str]:
    """The columns that are headed by dates, as a GIS exports them, with those dates."""
    if len(headings) < _FEWEST_DATES or any(column_role(each) in TIME_ROLES for each in headings):
        return {}
    bare = (re.sub(r"^\D{1,12}(?=\d{4}\D?\d)", "", each) for each in headings)
    texts = [own if parse_date(own) else text for own, text in zip(headings, bare, strict=True)]
    dates = {
        n: text for n, text in enumerate(texts) if (date := parse_date(text)) and date.may_exist
    }
    if len(dates) < _FEWEST_DATES or 2 * len(dates) <= len(headings) or 0 in dates:
        return {}
    # Station numbers such as 199004 look like dates too, but do not follow each other.
    months = [12 * date.year + date.month for date in map(parse_date, dates.values()) if date]
    return dates if np.median(np.abs(np.diff(months))) <= 1 else {}


def month_columns(headings: list[str]) -> list[int]:
    """The twelve columns that are named or numbered for the months, if there are such."""
    if len(headings) < 12:
        return []
    for read in (_named, _numbered):
        # Day is a Solar Hijri month too, but not beside January.
        plain = [
            "" if each.lower() == "day" and "jan" in str(headings).lower() else each
            for each in headings
        ]
        months = {column: read(heading) for column, heading in enumerate(plain)}
        columns = [column for column, month in months.items() if month]
        dated = any(column_role(heading) in ("date", "month") for heading in headings)
        if sorted(months[each] for each in columns) == list(range(1, 13)) and not dated:
            return columns
    return []


def step_columns(table: Table) -> tuple[str, list[int]] | None:
    """The 36 dekads or 72 pentads of a row's year. Their first twelve would pass for months."""
    numbered = [
        re.fullmatch(r"(?:[a-z]{1,6})?[ _]?(\d{1,3})", each.lower()) for each in table.headings
    ]
    numbers = [int(each[1]) for each in numbered if each]
    undivided = all(table.find(role) is None for role in ("date", "month", "day of year"))
    if not undivided or not {1, 12, 13, 14} <= set(numbers):
        return None
    for step in ("dekad", "pentad"):
        if numbers == list(range(1, 12 * len(FIRST_DAYS[step]) + 1)):
            return step, [column for column, each in enumerate(numbered) if each]
    if month_columns(table.headings):
        raise InputError(
            f"{table.path} has columns numbered past 12, so they are no months, and neither 36 "
            "dekads nor 72 pentads; give a row for each step, with the date of its first day."
        )
    return None


def month_of(heading: str) -> int:
    return _named(heading) or _numbered(heading)


def _named(heading: str) -> int:
    return (named_month(re.sub(r"[(\[].*", "", heading)) or (0, False))[0]


def _numbered(heading: str) -> int:
    match = re.fullmatch(r"(?:m|month)?[ _]?(0?[1-9]|1[0-2])[月월]?", heading.lower())
    return int(match[1]) if match else 0
