"""The steps that a year is cut into, and a run of them. A date is a number like 19560716."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from xdrought.conventions.time.months import Calibration, Months, as_dates, date_label, month_of
from xdrought.core.messages import InputError, require_choice

STEPS = ("month", "dekad", "pentad", "week", "day")
ADJECTIVES = dict(
    zip(STEPS, ("monthly", "in dekads", "in pentads", "weekly", "daily"), strict=True)
)
VALUES = {step: f"{step}s" for step in STEPS} | {"month": "monthly values"}
WEEKS = 52
# The days of the month on which each kind of step starts. Weeks take no notice of months.
FIRST_DAYS = {
    "month": np.array([1]),
    "dekad": np.arange(1, 22, 10),
    "pentad": np.arange(1, 27, 5),
    "day": np.arange(1, 32),
}
_ADDS_UP_TO = {"day": STEPS, "pentad": ("dekad", "month"), "dekad": ("month",)}
_LEAP_DAY = 229
_CALENDAR_REFORM = 12 * 1582 + 9


@dataclass(frozen=True)
class Year:
    """A year of one kind of step. Of its calendar, only whether it has 360 days matters."""

    step: str
    calendar: str

    @cached_property
    def slots(self) -> np.ndarray:
        """Every step that a year can have: its first day as MMDD, or a week's number."""
        if self.step == "week":
            return np.arange(1, WEEKS + 1)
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

    @cached_property
    def year(self) -> Year:
        return Year(self.step, self.calendar)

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
        """The days of the month in which each step starts."""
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

    def at(self, step: str) -> "Steps":
        """The run of another kind of step that covers this one."""
        return self if step == self.step else replace(self, step=step)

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
        return f"{date_label(self.dates[0])} to {date_label(end[0])}"

    @cached_property
    def _years(self) -> Months:
        """Whole years around the run, and one more in which its last step can end."""
        start, end = self.first // 10_000, self.last // 10_000
        return Months(12 * start, 12 * (end - start + 2), self.calendar)

    @cached_property
    def _edges(self) -> np.ndarray:
        years = self._years
        reformed = month_of(self.first) <= _CALENDAR_REFORM <= month_of(self.last)
        if reformed and self.calendar == "standard" and self.step != "month":
            raise InputError("The standard calendar skips ten days in 1582; start the data later.")
        if self.step == "week":
            new_years = years.days_until(years.dates_of(FIRST_DAYS["month"])[::12])
            starts = years.date_at((new_years[:, None] + 7 * np.arange(WEEKS)).ravel())
        else:
            starts = years.dates_of(FIRST_DAYS[self.step])
        after_first, after_last = np.searchsorted(starts, [self.first, self.last], "right")
        return starts[after_first - 1 : after_last + 1]
