"""From peaks at many windows and areas to droughts, each with one return period.

With fifty pairs of window and area to choose from, every drought is rare by one of them. So a
drought is ranked by its rarest pair, and its return period is how often the synthetic run has a
drought so rare by any pair.
"""

from dataclasses import dataclass

import numpy as np

from xdrought.compiling import kernel
from xdrought.frequency.design.counting import Ladder, find_peaks

# Even a wet decade has a driest stretch. A peak is a drought only among the driest of all months.
_DRY_SHARE = 0.2


@dataclass(frozen=True)
class Joined:
    """Droughts, rarest first. Each is its rarest peak, by ``month``, ``window`` and ``area`` as
    positions, with that pair's return period. ``profiles`` over (drought, window, area) hold the
    severity of its highest peak at every pair, or NaN, and ``peaks`` the month of that, or −1."""

    month: np.ndarray
    window: np.ndarray
    area: np.ndarray
    pair_period: np.ndarray
    profiles: np.ndarray
    peaks: np.ndarray

    def merged(self, owners: np.ndarray) -> "Joined":
        """Each drought as part of the one at the position that ``owners`` gives, which is rarer."""
        profiles, kept = self.profiles.copy(), np.unique(owners)
        np.fmax.at(profiles, owners, self.profiles)
        peaks = self.peaks.copy()
        part, *pair = np.nonzero(self.profiles == profiles[owners])
        peaks[owners[part], *pair] = self.peaks[part, *pair]
        rarest = self.month, self.window, self.area, self.pair_period, profiles, peaks
        return Joined(*(each[kept] for each in rarest))


@dataclass(frozen=True)
class Ranking:
    """The least severity of a drought at each pair, and the ladder of the rarest pairs' periods."""

    thresholds: np.ndarray
    ladder: Ladder

    @classmethod
    def counted(cls, severity: np.ndarray, by_pair: Ladder, windows: np.ndarray) -> "Ranking":
        """In a long run. Every fifth month of it is enough to find the thresholds."""
        thresholds = np.quantile(severity[windows[-1] :: 5], 1 - _DRY_SHARE, axis=0).clip(0)
        joined = join(severity, by_pair.periods(severity), thresholds, windows)
        return cls(thresholds, Ladder.counted([np.log(joined.pair_period)], len(severity) / 12))

    def return_periods(self, pair_periods: np.ndarray) -> np.ndarray:
        return self.ladder.periods(np.log(pair_periods).reshape(-1, 1)).reshape(pair_periods.shape)


def join(
    severity: np.ndarray, periods: np.ndarray, thresholds: np.ndarray, windows: np.ndarray
) -> Joined:
    """From the severity and its return ``periods``, both over (time, window, area).

    The rarest peak claims its window. A peak whose window overlaps a claimed one belongs to that
    drought, and claims nothing, or one drought would chain on to the next.
    """
    month, window, area = np.nonzero(find_peaks(severity, windows) & (severity > thresholds))
    order = np.argsort(-periods[month, window, area], kind="stable")
    month, window, area = month[order], window[order], area[order]
    owners = _owners(month, windows[window], len(severity))
    leaders = np.unique(owners, return_index=True)[1]
    profiles = np.full((len(leaders), *severity.shape[1:]), np.nan)
    sizes, peaks = severity[month, window, area], np.full(profiles.shape, -1)
    np.fmax.at(profiles, (owners, window, area), sizes)
    highest = sizes == profiles[owners, window, area]
    peaks[owners[highest], window[highest], area[highest]] = month[highest]
    rarest = month[leaders], window[leaders], area[leaders]
    return Joined(*rarest, periods[rarest], profiles, peaks)


def at_peaks(severity: np.ndarray, peaks: np.ndarray) -> np.ndarray:
    """(time, window, area) in the months of (drought, window, area); NaN where one is negative."""
    return np.where(peaks < 0, np.nan, np.take_along_axis(severity, peaks.clip(0), axis=0))


@kernel
def _owners(ends: np.ndarray, lengths: np.ndarray, months: int) -> np.ndarray:
    """The number of the drought that each peak belongs to."""
    unclaimed = len(ends)
    claims, owners, count = np.full(months, unclaimed), np.empty(len(ends), dtype=np.int64), 0
    for peak in range(len(ends)):
        span = claims[ends[peak] + 1 - lengths[peak] : ends[peak] + 1]
        owners[peak] = min(span.min(), count)
        if owners[peak] == count:
            span[:] = count
            count += 1
    return owners
