"""The dates that a user picks, such as "1956-07" or "1950:1956"."""

import re
from collections.abc import Sequence

import numpy as np

from xdrought.conventions.time.steps import Months, as_dates, date_label, months_in
from xdrought.core.messages import InputError, require_whole

_DATE = r"(\d+)(?:-(0?[1-9]|1[0-2])(?:-(0?[1-9]|[12]\d|3[01]))?)?"


def chosen_dates(dates: np.ndarray, choice: str, step: str = "month") -> np.ndarray:
    """Which stamps are meant by "1956-07-11", "1956-07", "1956", "1950:1956-06" or "last"."""
    if choice == "last":
        return dates == dates.max()
    start, colon, end = str(choice).partition(":")
    first = _span(start, step)[0] if start else dates.min()
    last = dates.max() if colon and not end else _span(end or start, step)[1]
    chosen = (dates >= first) & (dates <= last)
    if not chosen.any():
        stamped = "" if step in ("month", "day") else f" A {step} goes by the date of its stamp."
        raise InputError(
            f"The dates {choice} are not in the data; choose from {date_label(dates.min(), step)} "
            f"to {date_label(dates.max(), step)}.{stamped}"
        )
    return chosen


def one_month(months: Months, date: object) -> int:
    """The position of "1956-07" or "last". A timestamp stands for its month."""
    text = str(getattr(date, "values", date))
    text = text[:7] if re.match(r"\d{4}-\d\d-", text) else text
    first, *others = np.flatnonzero(chosen_dates(as_dates(months.numbers), text))
    if others:
        raise InputError(f"The date {text} spans several months; give one, such as 1956-09.")
    return int(first)


def _span(text: str, step: str) -> tuple[int, int]:
    """Among months, a day stands for its month."""
    match = re.fullmatch(_DATE, text.strip())
    if match is None:
        raise InputError(f"The date {text!r} is unclear; write 1956-07, 1956, 1950:1956 or last.")
    year, month, day = 10_000 * int(match[1]), match[2], None if months_in(step) else match[3]
    return year + 100 * int(month or 1) + int(day or 1), year + 100 * int(month or 12) + int(
        day or 31
    )


def season_of(months: int | Sequence[int]) -> tuple[int, int]:
    """A season's first month and its length."""
    given = [require_whole("A month", each, 1, 12) for each in np.ravel(months).tolist()]
    if not given or len(given) > 12 or (len(given) > 2 and (np.diff(given) % 12 != 1).any()):
        raise InputError(f"The months are {months!r}; give the first and the last, as in (7, 9).")
    return given[0], (given[-1] - given[0]) % 12 + 1
