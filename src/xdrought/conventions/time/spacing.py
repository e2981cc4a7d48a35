"""Which steps a sorted time axis has. Any other spacing, and any repeat, is refused."""

from dataclasses import dataclass

import numpy as np

from xdrought.conventions.time.months import Months, as_dates, date_label, month_label
from xdrought.conventions.time.stamps import calendar_of, days_into_month, month_numbers
from xdrought.conventions.time.steps import Steps
from xdrought.messages import InputError, listing

MOST_YEARS = 100_000
_HALF_HOUR = 1 / 48
_USUAL_GAPS = {1: "day", 5: "pentad", 6: "pentad", 7: "week", 10: "dekad", 11: "dekad"}
_KNOWN = (
    "give days, months, dekads (from the 1st, 11th and 21st), pentads (six to a month) or weeks "
    "(from each 1 January)"
)


@dataclass(frozen=True)
class Spacing:
    """The run of ``steps`` that an axis spans, and the place of each of its stamps in it."""

    steps: Steps
    positions: np.ndarray


def divides_months(dates: np.ndarray) -> bool:
    """Whether dates mark steps within the month, and not months of which some come twice."""
    days = np.unique(dates)
    months = len(np.unique(days // 100))
    close = np.diff(days)[np.diff(days // 100) == 0] <= max(_USUAL_GAPS)
    # A few new steps may lie either side of a month's end.
    return len(days) > 2 * months or (months <= 2 and len(close) > 0 and bool(close.all()))


def read_spacing(stamps: np.ndarray, label: str, declared: object = None) -> Spacing:
    """``declared`` is the step that the data say they have. It settles only one or two stamps."""
    numbers, offsets = month_numbers(stamps), days_into_month(stamps)
    months = Months(int(numbers[0]), int(numbers[-1] - numbers[0]) + 1, calendar_of(stamps))
    if months.size > 12 * MOST_YEARS:
        raise InputError(f"{label} spans over {MOST_YEARS:,} years; check its dates.")
    dates = as_dates(numbers, offsets.astype(int) + 1)
    few = len(stamps) == 1 or (
        len(stamps) == 2 and np.ptp(months.days_until(dates)) in range(1, 12)
    )
    if few and str(declared) in _USUAL_GAPS.values():
        return _placed(str(declared), dates, months.calendar)
    if divides_months(dates):
        return _within_months(stamps, dates, months, label)
    numbers = _snap_to_month_starts(numbers, offsets, months)
    _check_months(numbers, label)
    return _placed("month", as_dates(numbers), months.calendar)


def _within_months(stamps: np.ndarray, dates: np.ndarray, months: Months, label: str) -> Spacing:
    gaps = np.diff(months.days_until(dates))
    if ((gaps == 0) & (stamps[1:] != stamps[:-1])).mean() > 0.4:
        raise InputError(f"{label} has several steps a day; sum or average it to days first.")
    if (gaps == 0).any():
        day = date_label(dates[gaps.argmin()])
        raise InputError(f"{label} holds {day} more than once; remove the overlap.")
    usual = int(np.median(gaps))
    spacing = _placed(_USUAL_GAPS.get(usual, "day"), dates, months.calendar)
    if usual not in _USUAL_GAPS or not _stamped_alike(spacing, dates):
        raise InputError(
            f"{label} has a step every {usual} days, out of line with the known ones; {_KNOWN}."
        )
    return spacing


def _stamped_alike(spacing: Spacing, dates: np.ndarray) -> bool:
    """Whether all stamps mark the same day of their step, or its last, or its middle.

    Periods that merely last as long, such as 73 pentads a year, drift through the steps.
    """
    steps = spacing.steps
    into = steps.days_into(dates)
    left = steps.days[spacing.positions] - 1 - into
    same_day = (into == (0 if steps.step == "week" else into[0])).all()
    return bool(same_day or (left == 0).all() or (np.abs(into - left) <= 2).all())


def _placed(step: str, dates: np.ndarray, calendar: str) -> Spacing:
    steps = Steps(step, int(dates[0]), int(dates[-1]), calendar)
    return Spacing(steps, steps.positions(dates))


def _snap_to_month_starts(numbers: np.ndarray, offsets: np.ndarray, months: Months) -> np.ndarray:
    """Single-precision times can fall minutes short of the midnight that starts a month."""
    if not (offsets < _HALF_HOUR).any():
        return numbers
    return numbers + (months.days[numbers - months.first] - offsets < _HALF_HOUR)


def _check_months(numbers: np.ndarray, label: str) -> None:
    gaps = np.diff(numbers)
    if (gaps == 0).any():
        repeats = listing(map(month_label, np.unique(numbers[1:][gaps == 0])), most=3)
        raise InputError(f"{label} holds {repeats} more than once; remove the overlap.")
    if len(gaps) and gaps.min() > 1 and (len(gaps) > 1 or gaps[0] == 12):
        spacing = "annual" if gaps.min() == 12 else f"spaced {gaps.min()} months apart"
        raise InputError(f"{label} is {spacing}; give daily or monthly values.")
