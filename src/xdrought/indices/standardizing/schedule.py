"""All that the engine knows of time: where each step lies in a table of years and slots."""

from dataclasses import dataclass

import numpy as np

from xdrought.conventions.time.steps import Steps
from xdrought.conventions.time.year import Year


@dataclass(frozen=True, eq=False)
class Schedule:
    """``places`` holds year × slots + slot for each step, with the first year as 0.

    A season is a slot with a fit of its own; ``own`` lists those slots. ``scored_by`` gives each
    slot's season, and differs from its number only for days, since 29 February has no fit.
    """

    places: np.ndarray
    own: np.ndarray
    scored_by: np.ndarray
    calibration: range

    @classmethod
    def of(cls, steps: Steps, calibration: Steps, fitted: Year | None = None) -> "Schedule":
        """``fitted`` is the year of a baseline, which may come from another calendar."""
        year, first = steps.year, steps.months.year_range[0]
        places = (steps.dates // 10_000 - first) * len(year.slots) + steps.slots
        start, end = (each - first for each in calibration.months.year_range)
        own = np.searchsorted(year.slots, year.seasons)
        return cls(places, own, year.seasons_in(fitted or year), range(start, end + 1))

    @classmethod
    def monthly(cls, first_season: int, size: int) -> "Schedule":
        """For plain months, all of which calibrate."""
        seasons, years = np.arange(12), (first_season + size + 11) // 12
        return cls(first_season + np.arange(size), seasons, seasons, range(years))

    @property
    def slots(self) -> int:
        return len(self.scored_by)

    @property
    def years(self) -> int:
        return int(self.places.max()) // self.slots + 1
