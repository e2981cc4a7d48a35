"""Numbers as tables spell them."""

import re
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from xdrought.core.messages import note, warn_count
from xdrought.io.tables.dialect import Dialect
from xdrought.io.tables.table import Table

_MISSING = r"|n[./]?[ad]\.?|nan|null|nulo|none|nil|s/d|m|x|missing|no ?data|#n/a|\\n|[-.*?/]+"
# A gauge's least reading is a millimetre at most.
_TRACE = r"t|tr|trace|ip|< ?(0?[.,]\d+|1([.,]0+)?)"
_FILL_VALUES = (
    -99,
    -99.9,
    -99.99,
    -999,
    -999.9,
    -999.99,
    -9999,
    -99999,
    999.9,
    8888,
    9999,
    9999.9,
    99999,
)
_PATTERNS = {
    ".": r"[-+]?(?:[1-9]\d{0,2}(?:,\d{3})+|\d+|(?=\.\d))(?:\.\d*)?(?:e[-+]?\d{1,2})?",
    ",": r"[-+]?(?:[1-9]\d{0,2}(?:\.\d{3})+|\d+|(?=,\d))(?:,\d*)?(?:e[-+]?\d{1,2})?",
}


def read_values(
    table: Table, columns: list[int], dialect: Dialect, fills: Sequence[float] = _FILL_VALUES
) -> np.ndarray:
    """Measurements as (row, column), with the usual fill values missing, or an agency's own."""
    values = read_numbers(table, columns, dialect)
    filled = np.isin(values, fills)
    filled &= ~_among_their_like(values, filled)
    found = ", ".join(f"{each:g}" for each in np.unique(values[filled]))
    warn_count(
        f"{table.path.name}: {{count}} values of {found} are taken as missing.", filled.sum()
    )
    values[filled] = np.nan
    return values


def _among_their_like(values: np.ndarray, filled: np.ndarray) -> np.ndarray | np.bool_:
    """A water balance may well be −99.9 now and then, if it is often nearly that."""
    alike = values[(values < -70) & (values > -200) & ~filled]
    suspects = filled & (values > -100) & (values < 0)
    rare = len(np.unique(alike)) > 5 and 10 * np.count_nonzero(suspects) <= len(alike) + 10
    return suspects & rare


def read_numbers(table: Table, columns: list[int], dialect: Dialect) -> np.ndarray:
    """Some columns as floats, under the one decimal mark that suits them all."""
    codes, spellings = table.cells[:, columns].factorized()
    # Spaces and apostrophes between groups of three digits mark thousands.
    texts = [re.sub(r"(?<=\d)[ '’](?=\d{3}(?!\d))", "", each.lower()) for each in spellings]
    values = np.full(len(texts), np.nan)
    markers, dry_markers = dialect.markers, dialect.dry_markers
    texts = ["0" if text in dry_markers else text for text in texts]
    trace = np.array([is_trace(text) for text in texts], dtype=bool)
    gap = [text in markers or is_gap(text) for text in texts]
    numeric = np.flatnonzero(~trace & ~np.array(gap, dtype=bool)).tolist()

    def refuse(code: int, problem: str) -> Exception:
        row, column = divmod(int(np.argmax(codes == code)), len(columns))
        heading = table.headings[columns[column]]
        return table.error(row, f"{spellings[code]!r} under {heading!r} {problem}")

    marks = _possible_marks([texts[code] for code in numeric], dialect.decimal)
    for code in numeric:
        readings = {_number(texts[code], mark) for mark in marks}
        if None in readings:
            slashed = _number(texts[code], "/") is not None and "/" in texts[code]
            fix = 'give decimal="/" (--decimal /)' if slashed else "name it in missing= (--missing)"
            raise refuse(code, f"is not a number; correct it, or {fix}.")
        if len(readings) > 1:
            raise refuse(code, "may have a decimal or a thousands mark; give decimal= (--decimal).")
        values[code] = readings.pop()
    if trace.any():
        note(f"{table.path.name}: a trace of rain is counted as 0.")
    values[trace | np.isin(values, [_number(n, ".") or np.nan for n in dry_markers])] = 0.0
    values[np.isin(values, [_number(marker, ".") or np.nan for marker in markers])] = np.nan
    return values[codes]


def is_trace(text: str) -> bool:
    return bool(re.fullmatch(_TRACE, text))


def is_gap(text: str) -> bool:
    """Whether lower-case text is one of the usual markers of a missing value."""
    return bool(re.fullmatch(_MISSING, text))


def _possible_marks(texts: list[str], stated: str | None) -> list[str]:
    """The decimal marks that read the most of the texts: both, if nothing tells them apart."""
    if stated:
        return [stated]
    read = {mark: sum(_number(text, mark) is not None for text in texts) for mark in _PATTERNS}
    marks = [mark for mark, count in read.items() if count == max(read.values())]
    # Totals of 1.234 mm are rare among whole numbers, but nothing else gives a dot in every cell.
    if len(marks) == 2 and 2 * sum("." in text for text in texts) > len(texts):
        return ["."]
    return marks


@lru_cache(maxsize=2**16)
def _number(text: str, mark: str) -> float | None:
    if mark == "/":  # Persian's mark is taken only when it is asked for: 1/2 may be a half.
        return _number(text.replace("/", "."), ".")
    if not re.fullmatch(_PATTERNS[mark], text):
        return None
    return float(text.replace("," if mark == "." else ".", "").replace(",", "."))
