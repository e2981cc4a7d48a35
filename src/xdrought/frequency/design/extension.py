"""Adding later months to a study's record, and taking revised ones."""

from dataclasses import replace

import numpy as np

from xdrought.conventions.time.months import Months, month_label
from xdrought.conventions.time.stamps import calendar_of, days_into_month, make_stamps
from xdrought.core.messages import InputError, counted, listing, note, warn, warn_count
from xdrought.frequency.design.history import History
from xdrought.frequency.design.inputs import Inputs, differing


def months_to_take(
    history: History, new: Inputs, given: Inputs | None, held: Inputs, *, newer_wins: bool | None
) -> np.ndarray:
    """A mark for each of the ``new`` months, which are at the study's sites.

    At the input's own places they are ``given``, and the study's are ``held``.
    """
    own = Inputs(int(history.numbers[0]), history.values[None])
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


def extended(history: History, new: Inputs) -> History:
    """With every month that the ``new`` has a value for."""
    own = Inputs(int(history.numbers[0]), history.values[None])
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


def nothing_new(history: History) -> InputError:
    own = Months(int(history.numbers[0]), len(history.numbers))
    return InputError(f"The input has no month after the study's {own}; give later ones.")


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
