"""Rain that was left in the gauge for several days, and read as one total."""

from dataclasses import replace

import numpy as np

from xdrought.core.messages import warn_count
from xdrought.io.tables.readings import Readings


def spread_totals(rain: Readings, spans: np.ndarray) -> Readings:
    """Share each total evenly among the ``spans`` days that it covers, which end on its own.

    That keeps a month's sum true. A total that reaches into the month before cannot be divided, so
    all its days are missing.
    """
    values, days = rain.values.copy(), rain.stamps.astype("datetime64[D]")
    shared = lost = 0
    for step, place in np.argwhere((spans > 1) & np.isfinite(values)):
        span = int(spans[step, place])
        first = days[step] - (span - 1)
        covered = slice(np.searchsorted(days, first), step + 1)
        whole = covered.stop - covered.start == span
        if whole and first.astype("datetime64[M]") == days[step].astype("datetime64[M]"):
            values[covered, place] = np.nansum(values[covered, place]) / span
            shared += 1
        else:
            values[covered, place] = np.nan
            lost += 1
    name = rain.path.name
    warn_count(f"{name}: {{count}} totals of several days are shared evenly among them.", shared)
    warn_count(f"{name}: {{count}} totals of several days span two months, and are missing.", lost)
    return replace(rain, values=values)


def spans_of(marks: np.ndarray) -> np.ndarray:
    """The days of each total (marked 1): itself, and the uncertain ones (−1) just before."""
    steps = np.arange(len(marks))[:, None]
    last_known = np.maximum.accumulate(np.where(marks == -1, -1, steps))
    before = np.vstack([np.full_like(last_known[:1], -1), last_known[:-1]])
    return np.where(marks == 1, steps - before, 1)
