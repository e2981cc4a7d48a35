"""The months that a study was given, at the input's own places.

A study judges droughts at a few hundred cells. It keeps its inputs too, so that it can tell when
a month has been revised, and can lend its record to a bulletin.
"""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from xdrought.conventions.time.months import Months

# In mm, and as a share. Files of the same data differ by their rounding.
_ROUNDING, _RELATIVE_ROUNDING = 0.051, 1e-3


@dataclass(frozen=True)
class Inputs:
    """``values`` over (variable, time, place), from the month whose number is ``first``.

    The first variable is the rain or the water balance. The latter is followed by its temperature
    or PET, which is missing where that is unknown.
    """

    first: int
    values: np.ndarray

    @property
    def months(self) -> Months:
        return Months(self.first, self.values.shape[1])

    def during(self, months: Months) -> np.ndarray:
        """The values, which are missing outside these inputs' own months."""
        steps = months.numbers - self.first
        inside = (steps >= 0) & (steps < self.months.size)
        return np.where(inside[:, None], self.values.take(steps, axis=1, mode="clip"), np.nan)

    def only(self, chosen: np.ndarray) -> "Inputs":
        """With a mark for each month."""
        first, last = np.flatnonzero(chosen)[[0, -1]]
        values = np.where(chosen[:, None], self.values, np.nan)[:, first : last + 1]
        return Inputs(self.first + int(first), values)

    def over(self, older: "Inputs | None") -> "Inputs":
        """Both in one, with these inputs' values wherever they have one."""
        if older is None:
            return self
        first = min(self.first, older.first)
        months = Months(first, max(self.months.last, older.months.last) + 1 - first)
        newer = self.during(months)
        return Inputs(first, np.where(np.isnan(newer[0]), older.during(months), newer))

    def to_dataset(self) -> xr.Dataset:
        values = ("variable", "step", "place"), self.values
        return xr.Dataset({"values": values, "first": self.first})

    @classmethod
    def from_dataset(cls, held: xr.Dataset) -> "Inputs":
        return cls(int(held["first"]), held["values"].values)


def differing(new: np.ndarray, old: np.ndarray) -> np.ndarray:
    """The months in which two (time, place) records disagree at a place that both have."""
    return (np.abs(new - old) > _ROUNDING + _RELATIVE_ROUNDING * np.abs(old)).any(axis=1)
