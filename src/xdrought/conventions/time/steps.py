"""Runs of months and of other steps, in any CF calendar. A date is a number like 19560716."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import cftime
import numpy as np

from xdrought.core.messages import InputError, require_choice, require_whole

# The first and last year, of which None leaves either open.
Calibration = tuple[int | None, int | None] | None
MONTHS = np.arange(1, 13)
FEWEST_YEARS = 10
ADVISED_YEARS = 30
_COMMON_YEAR = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
STEPS = ("month", "dekad", "pentad", "week", "day", "season", "year")
ADJECTIVES = dict(
    zip(
        STEPS,
        ("monthly", "in dekads", "in pentads", "weekly", "daily", "seasonal", "annual"),
        strict=True,
    )
)
# The months in each of the long steps, and the month in which their year usually starts.
LONG_STEPS = {"season": 3, "year": 12}
_USUAL_STARTS = {"season": 12, "year": 1}
# For work that takes months, seasons or years, and sums anything finer to months.
MONTHS_OR_LONGER = "month or longer"
VALUES = {step: f"{step}s" for step in STEPS} | {"month": "monthly values"}
WEEKS = 52
# The days of the month on which each kind of step starts. Weeks take no notice of months.
FIRST_DAYS = {
    "month": np.array([1]),
    "dekad": np.arange(1, 22, 10),
    "pentad": np.arange(1, 27, 5),
    "day": np.arange(1, 32),
}
_ADDS_UP_TO = {
    "day": STEPS,
    "pentad": ("dekad", "month", *LONG_STEPS),
    "dekad": ("month", *LONG_STEPS),
    "month": tuple(LONG_STEPS),
    "season": ("year",),
}
_LEAP_DAY = 229
_CALENDAR_REFORM = 12 * 1582 + 9
MOST_YEARS = 100_000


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
        start, end = year_pair(calibration, self.year_range)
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
    """YYYY-MM-DD, or YYYY-MM for a step of whole months."""
    return month_label(month_of(date)) + ("" if months_in(step) else f"-{date % 100:02d}")


def months_in(step: str) -> int:
    """0 for a step that is shorter than a month."""
    return LONG_STEPS.get(step, int(step == "month"))


def by_year(values: np.ndarray, first_season: int) -> np.ndarray:
    """Fold (time, ...) into (year, 12, ...), with NaN where the end years are incomplete."""
    after = -(first_season + len(values)) % 12
    padding = [(first_season, after)] + [(0, 0)] * (values.ndim - 1)
    padded = np.pad(values, padding, constant_values=np.nan)
    return padded.reshape(len(padded) // 12, 12, *values.shape[1:])


def monthly_means(values: np.ndarray, first_season: int, seasons: int = 12) -> np.ndarray:
    """The mean of each calendar month, (12, ...), or of other ``seasons``; NaN without values."""
    totals, counts = np.zeros((2, seasons, *values.shape[1:]))
    # Year by year, so that the rounding is the same however the values lie in memory.
    for start in range(0, len(values), seasons):
        year = values[start : start + seasons]
        present = np.isfinite(year)
        totals[: len(year)] += np.where(present, year, 0)
        counts[: len(year)] += present
    return np.roll(totals / np.where(counts, counts, np.nan), first_season, axis=0)


def year_pair(calibration: Any, whole: tuple[int, int]) -> tuple[int, int]:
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


@dataclass(frozen=True)
class Year:
    """A year of one kind of step. Of its calendar, only whether it has 360 days matters.

    Seasons and years ``start`` in some month. Their slots still run from January.
    """

    step: str
    calendar: str
    start: int = 1

    @cached_property
    def slots(self) -> np.ndarray:
        """Every step that a year can have: its first day as MMDD, or a week's number."""
        if self.step == "week":
            return np.arange(1, WEEKS + 1)
        if self.step in LONG_STEPS:
            return 100 * MONTHS[(MONTHS - self.start) % LONG_STEPS[self.step] == 0] + 1
        longest = Months(12, 12, "360_day" if self.calendar == "360_day" else "all_leap")
        return longest.dates_of(FIRST_DAYS[self.step]) % 10_000

    @cached_property
    def seasons(self) -> np.ndarray:
        """The slots that have a fit of their own. 29 February is too rare for one."""
        return self.slots if self.calendar == "360_day" else self.slots[self.slots != _LEAP_DAY]

    def seasons_in(self, other: "Year") -> np.ndarray:
        """For each slot, the other year's season: the same date, or else the last one before."""
        return np.searchsorted(other.seasons, self.slots, "right") - 1

    def __len__(self) -> int:
        return len(self.seasons)


def require_step(step: object) -> str:
    require_choice("step", step, STEPS)
    return str(step)


@dataclass(frozen=True)
class Step:
    """What a user asks for. A ``year_start`` of None is the data's own, or else the usual one."""

    name: str
    year_start: int | None = None

    @classmethod
    def of(cls, step: object, year_start: object = None) -> "Step":
        name = require_step(step)
        if year_start is None:
            return cls(name)
        if name not in LONG_STEPS:
            raise InputError(
                f'year_start is for step="season" or step="year" (--step), and the step is {name}.'
            )
        return cls(name, require_whole("year_start", year_start, 1, 12))


def require_short_step(step: object) -> str:
    """For PET, whose formulas hold for a month at most."""
    if require_step(step) in LONG_STEPS:
        raise InputError(
            f'PET needs months or shorter steps; leave step out, and give step="{step}" to the '
            "index, which sums it."
        )
    return str(step)


def adds_up(finer: str, step: str) -> bool:
    """Whether each ``step`` is made of whole ``finer`` ones."""
    return finer == step or step in _ADDS_UP_TO.get(finer, ())


@dataclass(frozen=True)
class Steps:
    """The steps from the one that holds the date ``first`` to the one that holds ``last``."""

    step: str
    first: int
    last: int
    calendar: str
    year_start: int = 1

    @cached_property
    def year(self) -> Year:
        return Year(self.step, self.calendar, self.year_start)

    @property
    def settings(self) -> dict[str, Any]:
        """The attributes of a result. One that names no step is monthly."""
        named = {} if self.step == "month" else {"step": self.step}
        return named | ({"year_start": self.year_start} if self.step in LONG_STEPS else {})

    @property
    def size(self) -> int:
        return len(self.dates)

    @property
    def dates(self) -> np.ndarray:
        """The first day of each step."""
        return self._edges[:-1]

    @property
    def days(self) -> np.ndarray:
        """The length of each step."""
        return np.diff(self._years.days_until(self._edges))

    @property
    def middles(self) -> np.ndarray:
        """The middle day of each step."""
        return self._years.date_at(self._years.days_until(self.dates) + self.days // 2)

    @property
    def days_into_year(self) -> np.ndarray:
        """The days between 1 January and the start of each step."""
        new_years = self.dates // 10_000 * 10_000 + 101
        return self._years.days_until(self.dates) - self._years.days_until(new_years)

    @property
    def decimal_years(self) -> np.ndarray:
        """The start of each step and the end of the last, with every month as a twelfth."""
        months = month_of(self._edges)
        return (
            months + (self._edges % 100 - 1) / self._years.days[months - self._years.first]
        ) / 12

    @property
    def month_lengths(self) -> np.ndarray:
        """The days of the month in which each step starts, or of a long step's mean month."""
        if self.step in LONG_STEPS:
            return self.days / LONG_STEPS[self.step]
        return self._years.days[month_of(self.dates) - self._years.first]

    @property
    def slots(self) -> np.ndarray:
        """The place of each step among its year's slots."""
        if self.step == "week":
            return self.days_into_year // 7
        return np.searchsorted(self.year.slots, self.dates % 10_000)

    @property
    def months(self) -> Months:
        """The months in which the steps start."""
        first, last = month_of(self.dates[[0, -1]]).tolist()
        return Months(first, last - first + 1, self.calendar)

    def at(self, step: str, year_start: int | None = None) -> "Steps":
        """The run of another kind of step that covers this one."""
        if step == self.step and year_start in (None, self.year_start):
            return self
        usual = self.year_start if self.step in LONG_STEPS and step == "year" else None
        start = year_start or usual or _USUAL_STARTS.get(step, 1)
        return replace(self, step=step, year_start=start)

    def positions(self, dates: np.ndarray) -> np.ndarray:
        """The step that holds each date."""
        return np.searchsorted(self.dates, dates, "right") - 1

    def days_into(self, dates: np.ndarray) -> np.ndarray:
        """The days between each date and the start of its step."""
        starts = self.dates[self.positions(dates)]
        return self._years.days_until(dates) - self._years.days_until(starts)

    def within(self, calibration: Calibration) -> "Steps":
        """The steps of the calibration years, which must lie in the record."""
        return self.during(self.months.within(calibration))

    def during(self, months: Months) -> "Steps":
        """The steps that start in some of the run's months."""
        return self.between(as_dates(months.first), as_dates(months.last, 31))

    def between(self, first: int, last: int) -> "Steps":
        """The steps that start from one date to another; there must be some."""
        kept = self.dates[(self.dates >= first) & (self.dates <= last)]
        return replace(self, first=int(kept[0]), last=int(kept[-1]))

    def steps_of(self, part: "Steps") -> slice:
        """Where a shorter run lies in this one."""
        start, end = self.positions(part.dates[[0, -1]]).tolist()
        return slice(start, end + 1)

    def __str__(self) -> str:
        if self.step == "month":
            return str(self.months)
        end = self._years.date_at(self._years.days_until(self._edges[-1:]) - 1)
        return f"{date_label(self.dates[0], self.step)} to {date_label(end[0], self.step)}"

    @cached_property
    def _years(self) -> Months:
        """Whole years around the run, and one more in which its last step can end."""
        start, end = self.first // 10_000 - (self.step in LONG_STEPS), self.last // 10_000
        return Months(12 * start, 12 * (end - start + 2), self.calendar)

    @cached_property
    def _edges(self) -> np.ndarray:
        years = self._years
        reformed = month_of(self.first) <= _CALENDAR_REFORM <= month_of(self.last)
        if reformed and self.calendar == "standard" and not months_in(self.step):
            raise InputError("The standard calendar skips ten days in 1582; start the data later.")
        if self.step == "week":
            new_years = years.days_until(years.dates_of(FIRST_DAYS["month"])[::12])
            starts = years.date_at((new_years[:, None] + 7 * np.arange(WEEKS)).ravel())
        elif self.step in LONG_STEPS:
            starts = as_dates(years.numbers[np.isin(100 * years.seasons + 101, self.year.slots)])
        else:
            starts = years.dates_of(FIRST_DAYS[self.step])
        after_first, after_last = np.searchsorted(starts, [self.first, self.last], "right")
        return starts[after_first - 1 : after_last + 1]
