"""Finding a table's headings among its titles, and the units that they state."""

import re
from pathlib import Path

from xdrought.conventions.quantities.names import role_of
from xdrought.conventions.quantities.units import parse_unit
from xdrought.io.tables.cells import Row
from xdrought.io.tables.dates import parse_date
from xdrought.io.tables.table import Table, data_rows
from xdrought.io.tables.vocabulary import TIME_ROLES, column_role, named_month
from xdrought.messages import InputError

_HEADING_SEARCH = 200


def find_table(path: Path, rows: list[Row]) -> tuple[Table, dict[str, str]]:
    """The table, and the units of those columns that have one in, below or above their heading."""
    headings, start = _find_headings(path, rows)
    headings = _with_month_heading(headings)
    roles = [column_role(each) for each in headings]
    keys = [roles.index(role) for role in TIME_ROLES if role in roles]
    key = keys[0] if keys else next(place for place, cell in enumerate(rows[start][1]) if cell)
    table = Table.from_rows(path, headings, data_rows(path, headings, rows[start:], key))
    titles = [" ".join(filter(None, cells)) for _, cells in rows[: max(start - 1, 0)]]
    below = (
        dict(zip(headings, rows[start][1], strict=False))
        if rows[start][0] != table.lines[0]
        else {}
    )
    units = {
        each: _stated_unit(each)
        or (parse_unit(below.get(each, "")) and below[each])
        or _titled_unit(each, titles)
        for each in headings
    }
    return table, {heading: unit for heading, unit in units.items() if unit}


def _stated_unit(text: str) -> str | None:
    """A unit that a text ends in, as in "Rain (in)" or "rain_mm"."""
    match = re.search(
        r"[(\[]([^()\[\]]+)[)\]]\s*$|[_ ](mm|cm|inches|degc|degf)$", text, re.IGNORECASE
    )
    unit = match and (match[1] or match[2])
    # In "Gary (IN)" and "Station (F)" a capital is no unit.
    if unit in ("IN", "M", "C", "F", "K") and not (
        role_of(text) or re.search("temp|t2m", text.lower())
    ):
        return None
    return unit if unit and parse_unit(unit) else None


def _titled_unit(heading: str, titles: list[str]) -> str | None:
    """From the title line that names the column; else from any, if they all agree."""
    stating = [title for title in titles if _stated_unit(title)]
    named = [
        each for each in stating if re.search(rf"\b{re.escape(heading)}\b", each, re.IGNORECASE)
    ]
    units = {_stated_unit(each) for each in (named if heading else []) or stating}
    return units.pop() if len(units) == 1 else None


def _with_month_heading(headings: list[str]) -> list[str]:
    """MM is the month after YYYY, and a unit anywhere else."""
    before = [None, *map(column_role, headings)]
    pairs = zip(headings, before, strict=False)
    return ["month" if each.lower() == "mm" and role == "year" else each for each, role in pairs]


def _find_headings(path: Path, rows: list[Row]) -> tuple[list[str], int]:
    """The headings, and the place of the first row below them."""
    widths = {
        place: sum(map(bool, cells))
        for place, (_, cells) in enumerate(rows[:_HEADING_SEARCH])
        if month_columns(cells) or any(column_role(cell) in TIME_ROLES for cell in cells)
    }
    # A title may say "Date:" too, but has fewer cells or a date beside it.
    widths = {place: width for place, width in widths.items() if not _is_caption(rows[place][1])}
    if widths and max(widths.values()) > 1:
        place = max(widths, key=lambda each: widths[each])
        if place + 1 == len(rows):
            raise InputError(f"{path} has headings but no rows of data; check that it is whole.")
        return rows[place][1], place + 1
    for place, (_, cells) in enumerate(rows[:_HEADING_SEARCH]):
        if len(cells) > 1 and parse_date(next(filter(None, cells))):
            return _headings_above(path, rows, place), place
    raise InputError(
        f"{path} has no column of dates; head one 'date', or two 'year' and 'month', with a row "
        "for each month or day."
    )


def _is_caption(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    return len(filled) == 2 and bool(re.search(r"\d{4}[-/. ]|[-/. ]\d{4}|^(19|20)\d\d$", filled[1]))


def _headings_above(path: Path, rows: list[Row], place: int) -> list[str]:
    cells, above = rows[place][1], rows[place - 1][1] if place else []
    if len(cells) == 2 or (not any(cells[2:]) and sum(map(bool, above)) == 1):
        # The NDMC SPI Generator's input has the station's name alone on its first line.
        headed = len(above) == 2 and above[1] and not above[1].isupper()
        return ["date", above[1] if headed else ", ".join(filter(None, above)) or path.stem]
    if len(above) == len(cells) - 1:  # R leaves the column of row names without a heading
        return ["date", *above]
    if len(above) < len(cells):
        raise InputError(f"{path} has no headings; name its columns in the line above the data.")
    return above


def month_columns(headings: list[str]) -> list[int]:
    """The twelve columns that are named or numbered for the months, if there are such."""
    for read in (_named, _numbered):
        months = {column: read(heading) for column, heading in enumerate(headings)}
        columns = [column for column, month in months.items() if month]
        dated = any(column_role(heading) in ("date", "month") for heading in headings)
        if sorted(months[each] for each in columns) == list(range(1, 13)) and not dated:
            return columns
    return []


def month_of(heading: str) -> int:
    return _named(heading) or _numbered(heading)


def _named(heading: str) -> int:
    return (named_month(re.sub(r"[(\[].*", "", heading)) or (0, False))[0]


def _numbered(heading: str) -> int:
    match = re.fullmatch(r"(?:m|month)?[ _]?(0?[1-9]|1[0-2])", heading.lower())
    return int(match[1]) if match else 0
