"""An unbroken run of calendar months, in any CF calendar."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import cftime
import numpy as np

from xdrought.core.messages import InputError

# The first and last year, of which None leaves either open.
Calibration = tuple[int | None, int | None] | None
MONTHS = np.arange(1, 13)
FEWEST_YEARS = 10
ADVISED_YEARS = 30
_COMMON_YEAR = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])


@dataclass(frozen=True)
class Months:
    """``size`` months from ``first``. A month's number is 12 × year + month − 1."""

    first: int
    size: int
    calendar: str = "proleptic_gregorian"

    @property
    def last(self) -> int:
        return self.first + self.size - 1

    @property
    def numbers(self) -> np.ndarray:
        return np.arange(self.first, self.first + self.size)

    @property
    def seasons(self) -> np.ndarray:
        """The calendar month of each step, with January as 0."""
        return self.numbers % 12

    @property
    def year_range(self) -> tuple[int, int]:
        return self.first // 12, self.last // 12

    @property
    def years(self) -> int:
        """The number of calendar years that the run touches."""
        return self.last // 12 - self.first // 12 + 1

    @cached_property
    def days(self) -> np.ndarray:
        """The length of each month."""
        if self.calendar == "360_day":
            return np.full(self.size, 30)
        days = _COMMON_YEAR[self.seasons]
        februaries = self.seasons == 1
        days[februaries] += np.array(
            [
                cftime.is_leap_year(year, self.calendar, has_year_zero=year == 0 or None)
                for year in (self.numbers[februaries] // 12).tolist()
            ],
            dtype=int,
        )
        return days

    def dates_of(self, days: np.ndarray) -> np.ndarray:
        """These days of every month, as far as it has them."""
        return as_dates(self.numbers[:, None], days)[days <= self.days[:, None]]

    def days_until(self, dates: np.ndarray) -> np.ndarray:
        """The days from the start of the run to each date."""
        return (self.days.cumsum() - self.days)[month_of(dates) - self.first] + dates % 100 - 1

    def date_at(self, days: np.ndarray) -> np.ndarray:
        """The inverse of ``days_until``."""
        starts = self.days.cumsum() - self.days
        months = np.searchsorted(starts, days, "right") - 1
        return as_dates(self.first + months, days - starts[months] + 1)

    def within(self, calibration: Calibration) -> "Months":
        """The months of the calibration years, which must lie in the record."""
        if calibration is None:
            return self
        start, end = _year_pair(calibration, self.year_range)
        earliest, latest = self.year_range
        if not earliest <= start <= end <= latest:
            raise InputError(
                f"The calibration period {start}–{end} reaches outside the record, {self}; "
                f"choose years from {earliest} to {latest}. To judge it by another record's years, "
                "fit a baseline on that one and give it as baseline= (--baseline)."
            )
        return self.overlap(Months(12 * start, 12 * (end - start + 1)))

    def overlap(self, other: "Months") -> "Months":
        first = max(self.first, other.first)
        return Months(first, max(min(self.last, other.last) - first + 1, 0), self.calendar)

    def __str__(self) -> str:
        return f"{month_label(self.first)} to {month_label(self.last)}"


def month_label(number: int) -> str:
    """A month's number as YYYY-MM."""
    return f"{number // 12:04d}-{number % 12 + 1:02d}"


def as_dates(numbers: Any, days: Any = 1) -> Any:
    """Month numbers and days of the month, as numbers like 19560711."""
    return 10_000 * (numbers // 12) + 100 * (numbers % 12 + 1) + days


def month_of(dates: Any) -> Any:
    """The month number of dates like 19560711."""
    return 12 * (dates // 10_000) + dates // 100 % 100 - 1


def date_label(date: int, step: str = "day") -> str:
    """YYYY-MM-DD, or YYYY-MM for a month."""
    return month_label(month_of(date)) + ("" if step == "month" else f"-{date % 100:02d}")


def by_year(values: np.ndarray, first_season: int) -> np.ndarray:
    """Fold (time, ...) into (year, 12, ...), with NaN where the end years are incomplete."""
    after = -(first_season + len(values)) % 12
    padding = [(first_season, after)] + [(0, 0)] * (values.ndim - 1)
    padded = np.pad(values, padding, constant_values=np.nan)
    return padded.reshape(len(padded) // 12, 12, *values.shape[1:])


def monthly_means(values: np.ndarray, first_season: int) -> np.ndarray:
    """The mean of each calendar month, (12, ...); NaN for one without values."""
    totals, counts = np.zeros((2, 12, *values.shape[1:]))
    # Year by year, so that the rounding is the same however the values lie in memory.
    for start in range(0, len(values), 12):
        year = values[start : start + 12]
        present = np.isfinite(year)
        totals[: len(year)] += np.where(present, year, 0)
        counts[: len(year)] += present
    return np.roll(totals / np.where(counts, counts, np.nan), first_season, axis=0)


def _year_pair(calibration: Any, whole: tuple[int, int]) -> tuple[int, int]:
    """None stands for that end of the ``whole`` record."""
    try:
        pairs = zip(calibration, whole, strict=True)
        start, end = (own if year is None else int(str(year)) for year, own in pairs)
    except (TypeError, ValueError):
        raise InputError(
            f"calibration is {calibration!r}; give the first and last year, as in (1961, 1990)."
        ) from None
    if start > end and None not in calibration:
        raise InputError(f"The calibration period {start}–{end} runs backwards; swap its years.")
    return start, end
