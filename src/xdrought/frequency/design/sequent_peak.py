"""When droughts begin and end, by the sequent-peak method on the region's running deficit.

Each month is decided from the months up to it. So a drought keeps its start, and no two merge.
"""

from dataclasses import dataclass

import numpy as np

from xdrought.conventions.time.steps import monthly_means
from xdrought.core.kernels import kernel
from xdrought.frequency.design.severity import RunningTotals

# Both in standard deviations of the region's 12-month total: the running deficit at which a dry
# spell becomes a drought, and the surplus of 12 months that ends one.
_ONSET, _RECOVERY = 0.5, 0.5
# A drought that has not deepened for so many months needs only a normal year to end.
_LONGEST_PAUSE = 24
# With less of a window inside a drought, the window could owe its severity to the drought before.
_LEAST_INSIDE = 2 / 3
# So many missing months in a row count as normal. The next one ends a drought.
_LONGEST_GAP = 2


@dataclass(frozen=True)
class DroughtDates:
    """For each month, the ``start`` of the drought under way and its deepest month so far, the
    ``end``. Both are positions in the record, or −1 where no drought is under way."""

    start: np.ndarray
    end: np.ndarray

    @classmethod
    def of(cls, deficit: np.ndarray, *indices: np.ndarray) -> "DroughtDates":
        """From the standardized ``deficit`` of each month. No drought ends while one of the
        region's 12-month ``indices`` is negative and falling."""
        worsening = np.zeros(len(deficit), bool)
        for index in indices:
            worsening[1:] |= (index[1:] < 0) & (index[1:] < index[:-1])
        missing = np.isnan(deficit)
        in_a_row = np.convolve(missing, np.ones(_LONGEST_GAP + 1))[: len(deficit)]
        bridged = np.where(missing & (in_a_row <= _LONGEST_GAP), 0.0, deficit.astype(float))
        return cls(*_sequent_peaks(bridged, worsening))

    @property
    def last_months(self) -> np.ndarray:
        """The last month of each drought."""
        return self.last_among(np.arange(len(self.start)))

    def last_among(self, months: np.ndarray) -> np.ndarray:
        """Of some rising months, the last that each drought reached."""
        starts = self.start[months]
        return months[(starts >= 0) & (starts != np.append(starts[1:], -1))]

    def peaks(self, values: np.ndarray, months: np.ndarray, windows: np.ndarray) -> np.ndarray:
        """When (time, window, area) was highest in the droughts under way in some ``months``, up
        to those months. It is −1 for a window that is too long for the drought."""
        youngest = np.ceil(_LEAST_INSIDE * windows).astype(np.int64) - 1
        youngest[0] = 0 if windows[0] <= 12 else windows[0] // 2 - 1
        return _highest_months(values, self.start[months], months, youngest)


def deficit_weights(record: np.ndarray, first_season: int, shares: np.ndarray) -> np.ndarray:
    """Those that turn the mm at each site into the region's standardized deficit.

    As in an index, a site counts by its own variability, so that the wettest do not decide alone.
    """
    seasons = (first_season + np.arange(len(record))) % 12
    annual = RunningTotals.of(record - monthly_means(record, first_season)[seasons]).over(12)
    annual = np.nan_to_num(annual[np.isfinite(annual[:, 0])])
    spread = annual.std(axis=0) if len(annual) else np.zeros(len(shares))
    weights = shares / np.where(spread > 1e-3, spread, np.inf)
    return weights / (annual @ weights).std() if weights.any() else weights


def deficit_of_run(totals: np.ndarray) -> np.ndarray:
    """A synthetic run's weighted ``totals`` are measured against the run's own normal."""
    years = totals.reshape(-1, 12).astype(float)
    return (years.mean(axis=0) - years).ravel() / max(years.sum(axis=1).std(), 1e-9)


@kernel
def _sequent_peaks(deficit: np.ndarray, worsening: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    starts, ends = np.full(len(deficit), -1), np.full(len(deficit), -1)
    start, end, running, deepest = 0, 0, 0.0, 0.0
    for month in range(len(deficit)):
        running = max(running + deficit[month], 0.0)
        if running > deepest:
            end, deepest = month, running
        over = running == 0
        if deficit[month] < 0 and month - start >= 12:
            enough = 0.0 if month - end >= _LONGEST_PAUSE else _RECOVERY
            over = over or -deficit[month - 11 : month + 1].sum() >= enough
        if np.isnan(deficit[month]) or (over and not (deepest >= _ONSET and worsening[month])):
            start, running, deepest = month + 1, 0.0, 0.0
        elif deepest >= _ONSET:
            starts[month], ends[month] = start, end
    return starts, ends


@kernel
def _highest_months(
    values: np.ndarray, starts: np.ndarray, lasts: np.ndarray, youngest: np.ndarray
) -> np.ndarray:
    peaks = np.full((len(starts), values.shape[1], values.shape[2]), -1)
    for drought in range(len(starts)):
        for window in range(values.shape[1]):
            best, highest = peaks[drought, window], np.full(values.shape[2], -np.inf)
            for month in range(starts[drought] + youngest[window], lasts[drought] + 1):
                for area in range(len(best)):
                    if values[month, window, area] > highest[area]:
                        best[area], highest[area] = month, values[month, window, area]
    return peaks


def at_peaks(severity: np.ndarray, peaks: np.ndarray) -> np.ndarray:
    """(time, window, area) in the months of (drought, window, area); NaN where one is negative."""
    return np.where(peaks < 0, np.nan, np.take_along_axis(severity, peaks.clip(0), axis=0))
