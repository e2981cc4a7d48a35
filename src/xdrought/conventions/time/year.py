"""The steps that a year is cut into: months, dekads, pentads, weeks or days."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xdrought.conventions.time.months import Months
from xdrought.core.messages import require_choice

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
