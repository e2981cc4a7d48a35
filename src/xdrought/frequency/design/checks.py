"""Whether a record, and what is asked of it, can support design droughts."""

import numpy as np

from xdrought.conventions.time.steps import Months
from xdrought.core.messages import InputError, listing, require_share, require_whole, warn
from xdrought.frequency.design import summary
from xdrought.frequency.design.bootstrap import WINDOWS_IN_A_RECORD
from xdrought.frequency.design.history import History
from xdrought.frequency.design.table import drought_table

FEWEST_YEARS = 15
_LONGEST_WINDOW = 240
_LEAST_AREA = 1e-4


class ShortRecordError(InputError):
    """The record is too short for any design drought, though it may do for other work."""


def checked_windows(given: object) -> np.ndarray:
    return np.unique([require_whole("A window", each) for each in _several("windows", given)])


def checked_areas(given: object) -> np.ndarray:
    # Rounded, so that a share such as 3 × 0.1 can be selected as 0.3.
    shares = [round(require_share("An area", each), 9) for each in _several("areas", given)]
    if min(shares) < _LEAST_AREA:
        raise InputError(f"An area is under {_LEAST_AREA:g}; give a larger share of the region.")
    return np.unique(shares)


def require_length(months: Months, years: float) -> None:
    if years < FEWEST_YEARS:
        raise ShortRecordError(
            f"The record, {months}, holds {years:.3g} years, too few for design droughts; give at "
            f"least {FEWEST_YEARS}, and 30 or more if you can."
        )


def supported_windows(windows: np.ndarray, months: Months, years: float) -> np.ndarray:
    """Those that fit into the observed ``years`` often enough to show how they vary."""
    require_length(months, years)
    longest = min(int(12 * years / WINDOWS_IN_A_RECORD + 1e-9), _LONGEST_WINDOW)
    reach = f"a record of {years:.0f} years supports windows of up to {longest} months"
    if windows[0] > longest:
        raise InputError(f"The window of {windows[0]} months is too long: {reach}.")
    if windows[-1] > longest:
        warn(f"The window of {listing(windows[windows > longest])} months is left out: {reach}.")
    return windows[windows <= longest]


def warn_of_implausible(history: History, first_month: int = 0) -> None:
    """Of the droughts that one record in fifty would hold, if the generator were right."""
    found, months = history.droughts, len(history.values)
    doubtful = (found["return_period"] > 50 * months / 12) & (found["peak"] >= first_month)
    if doubtful.any():
        droughts = drought_table(history, found.isel(drought=doubtful.values), None, months - 1)
        warn(
            f"The drought of {listing(map(summary.name, droughts.itertuples()))} is far rarer than "
            "the generator expects in such a record. Check those months: gaps that were entered as "
            "zeros look like this. If they are right, the curves may be too mild."
        )


def _several(name: str, given: object) -> list[object]:
    several = list(np.ravel(np.asarray(given, dtype=object)))
    if not several:
        raise InputError(f"{name} is empty; leave it out for the usual ones.")
    return several
