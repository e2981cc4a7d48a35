"""When a drought began and ended, by the running deficit and not by the edges of its window."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

# A drought is over once this share of its deficit is made up, or it has not deepened for a year.
_MADE_UP = 0.25
_LONGEST_PAUSE = 12


@dataclass(frozen=True)
class Dates:
    """The first month of deficit, the month when it was deepest, and the last before it is over."""

    start: int
    end: int
    last: int


def date_all(deficits: Iterable[np.ndarray], windows: list[slice]) -> list[Dates]:
    """A rarer drought comes first, and none takes a month of another's window or dates."""
    spans, found = list(windows), []
    for place, (deficit, window) in enumerate(zip(deficits, windows, strict=True)):
        before = max((each.stop for each in spans if each.stop <= window.start), default=0)
        after = min((each.start for each in spans if each.start >= window.stop), default=None)
        dates = date_drought(deficit, window, slice(before, after))
        spans[place] = slice(min(dates.start, window.start), max(dates.last + 1, window.stop))
        found.append(dates)
    return found


def merge_unbroken(dates: list[Dates]) -> tuple[np.ndarray, list[Dates]]:
    """Where one drought runs straight into the next, both are the rarer one.

    It gives the position of the drought that each belongs to, and the dates of those that remain.
    """
    chains: list[list[int]] = []
    for place in sorted(range(len(dates)), key=lambda each: dates[each].start):
        if not chains or dates[place].start > dates[chains[-1][-1]].end + 1:
            chains.append([])
        chains[-1].append(place)
    owners, merged = np.empty(len(dates), dtype=int), []
    for chain in sorted(chains, key=min):
        owners[chain] = min(chain)
        merged.append(Dates(dates[chain[0]].start, dates[chain[-1]].end, dates[chain[-1]].last))
    return owners, merged


def date_drought(deficit: np.ndarray, window: slice, room: slice) -> Dates:
    """From each month's deficit. It grows out of its ``window``, but never out of the ``room``."""
    running = np.r_[0, deficit[window].cumsum()]
    depths = running[1:] - np.minimum.accumulate(running[:-1])
    deepest = int(depths.argmax())
    start, end = window.start + int(running[: deepest + 1].argmin()), window.start + deepest
    relief = _MADE_UP * depths[deepest]
    earlier, _ = _reach(deficit[room.start : start][::-1], relief)
    later, lasting = _reach(deficit[end + 1 : room.stop], relief)
    return Dates(start - earlier, end + later, end + lasting)


def _reach(deficit: np.ndarray, relief: float) -> tuple[int, int]:
    """The months until the deficit is deepest, and until the drought is over or a gap comes."""
    running = depth = 0.0
    deepest = 0
    for passed, amount in enumerate(deficit.tolist()):
        running += amount
        if running > depth:
            depth, deepest = running, passed + 1
        elif not depth - running < relief or passed - deepest >= _LONGEST_PAUSE:
            return deepest, passed
    return deepest, len(deficit)
