"""An unbroken run of calendar months, in any CF calendar."""

import re
from dataclasses import dataclass

import cftime
import numpy as np

from xdrought.messages import InputError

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

    @property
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

    def within(self, calibration: tuple[int, int] | None) -> "Months":
        """The months of the calibration years, which must lie in the record."""
        if calibration is None:
            return self
        start, end = _year_pair(calibration)
        earliest, latest = self.year_range
        if start < earliest or end > latest:
            raise InputError(
                f"The calibration period {start}–{end} reaches outside the record, {self}; "
                f"choose years from {earliest} to {latest}."
            )
        return self.overlap(Months(12 * start, 12 * (end - start + 1)))

    def overlap(self, other: "Months") -> "Months":
        first = max(self.first, other.first)
        return Months(first, max(min(self.last, other.last) - first + 1, 0), self.calendar)

    def steps_of(self, part: "Months") -> slice:
        """Where a shorter run lies in this one."""
        return slice(part.first - self.first, part.last - self.first + 1)

    def __str__(self) -> str:
        return f"{month_label(self.first)} to {month_label(self.last)}"


def month_label(number: int) -> str:
    """A month's number as YYYY-MM."""
    return f"{number // 12:04d}-{number % 12 + 1:02d}"


def as_yyyymm(numbers: np.ndarray) -> np.ndarray:
    """Months as numbers like 195607, which a raster can hold and a reader can read."""
    return numbers + 88 * np.floor(numbers / 12) + 1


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


def chosen_months(numbers: np.ndarray, choice: str) -> np.ndarray:
    """Which of the months are meant by "1956-07", "1956", "1950:1956-06" or "last"."""
    if choice == "last":
        return numbers == numbers.max()
    start, colon, end = str(choice).partition(":")
    first = _month_range(start)[0] if start else numbers.min()
    last = numbers.max() if colon and not end else _month_range(end or start)[1]
    chosen = (numbers >= first) & (numbers <= last)
    if not chosen.any():
        raise InputError(
            f"The dates {choice} are not in the data; choose from {month_label(numbers.min())} "
            f"to {month_label(numbers.max())}."
        )
    return chosen


def _month_range(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"(\d+)(?:-(0?[1-9]|1[0-2]))?", text.strip())
    if match is None:
        raise InputError(f"The date {text!r} is unclear; write 1956-07, 1956, 1950:1956 or last.")
    january = 12 * int(match[1])
    return january + int(match[2] or 1) - 1, january + int(match[2] or 12) - 1


def _year_pair(calibration: tuple[int, int]) -> tuple[int, int]:
    try:
        start, end = (int(str(year)) for year in calibration)
    except (TypeError, ValueError):
        raise InputError(
            f"calibration is {calibration!r}; give the first and last year, as in (1961, 1990)."
        ) from None
    if start > end:
        raise InputError(f"The calibration period {start}–{end} runs backwards; swap its years.")
    return start, end
