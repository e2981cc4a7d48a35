"""The months that a study was given, and adding later or revised ones to its record.

A study judges droughts at a few hundred cells. It keeps its inputs too, so that it can tell when
a month has been revised, and can lend its record to a bulletin.
"""

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from xdrought.conventions.time.stamps import calendar_of, days_into_month, make_stamps
from xdrought.conventions.time.steps import Months, month_label
from xdrought.core.messages import InputError, counted, listing, note, warn, warn_count
from xdrought.frequency.design.history import History

# In mm, and as a share. Files of the same data differ by their rounding.
_ROUNDING, _RELATIVE_ROUNDING = 0.051, 1e-3


@dataclass(frozen=True)
class InputRecord:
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

    def only(self, chosen: np.ndarray) -> "InputRecord":
        """With a mark for each month."""
        first, last = np.flatnonzero(chosen)[[0, -1]]
        values = np.where(chosen[:, None], self.values, np.nan)[:, first : last + 1]
        return InputRecord(self.first + int(first), values)

    def over(self, older: "InputRecord | None") -> "InputRecord":
        """Both in one, with these inputs' values wherever they have one."""
        if older is None:
            return self
        first = min(self.first, older.first)
        months = Months(first, max(self.months.last, older.months.last) + 1 - first)
        newer = self.during(months)
        return InputRecord(first, np.where(np.isnan(newer[0]), older.during(months), newer))

    def to_dataset(self) -> xr.Dataset:
        values = ("variable", "step", "place"), self.values
        return xr.Dataset({"values": values, "first": self.first})

    @classmethod
    def from_dataset(cls, held: xr.Dataset) -> "InputRecord":
        return cls(int(held["first"]), held["values"].values)


def differing(new: np.ndarray, old: np.ndarray) -> np.ndarray:
    """The months in which two (time, place) records disagree at a place that both have."""
    return (np.abs(new - old) > _ROUNDING + _RELATIVE_ROUNDING * np.abs(old)).any(axis=1)


def months_to_take(
    history: History,
    new: InputRecord,
    given: InputRecord | None,
    held: InputRecord,
    *,
    newer_wins: bool | None,
) -> np.ndarray:
    """A mark for each of the ``new`` months, which are at the study's sites.

    At the input's own places they are ``given``, and the study's are ``held``.
    """
    own = InputRecord(history.months.first, history.values[None])
    usable = np.isfinite(new.values[0, :, 0]) & (new.months.numbers >= own.first)
    known = np.isfinite(own.during(new.months)[0, :, 0])
    newer, older = (new, own) if given is None else (given, held)
    after, before = newer.values[0], older.during(new.months)[0]
    revised = usable & known & differing(after, before)
    if newer_wins:
        used = np.isfinite(older.values[0]).any(axis=0)
        revised |= usable & known & (np.isnan(before) & np.isfinite(after) & used).any(axis=1)
    if revised.any():
        _tell_of_revisions(new.months.numbers[revised], newer_wins=newer_wins)
    return usable & (~known | (revised & bool(newer_wins)))


def extended(history: History, new: InputRecord) -> History:
    """With every month that the ``new`` has a value for."""
    own = InputRecord(history.months.first, history.values[None])
    text = "The {count} months between the study's record and the new one are missing."
    warn_count(text, max(new.first - own.months.last - 1, 0))
    values = new.over(own).values[0].astype(np.float32)
    days = days_into_month(history.stamps).astype(int) + 1
    days = np.pad(days, (0, len(values) - len(days)), constant_values=1)
    stamps = make_stamps(own.first + np.arange(len(values)), calendar_of(history.stamps), days)
    if history.adjustment is not None:
        year = (own.first + len(values) - 1) // 12
        history.adjustment.warming.covariate.require(year, f"The record's end, {year},")
    saved = history.saved
    if saved is not None:
        saved = saved.assign_attrs(months=min(saved.attrs["months"], new.first - own.first))
    return replace(history, values=values, stamps=stamps, saved=saved)


def _tell_of_revisions(numbers: np.ndarray, *, newer_wins: bool | None) -> None:
    months = f"{counted(len(numbers), 'month')} ({listing(map(month_label, numbers))})"
    if newer_wins:
        note(f"The new values replace the study's in {months}. Nothing is fitted again.")
        return
    text = f"The new record differs from the study's in {months}"
    remedy = "give newer_wins=True (--newer-wins) to take the new values"
    if newer_wins is not None:
        raise InputError(f"{text}; check its unit and source, or {remedy}.")
    warn(f"{text}. The study keeps its own; {remedy}.")
