"""Return levels, counted in a run, which turn a size into a return period and back."""

from dataclasses import dataclass

import numpy as np

from xdrought.core.kernels import kernel
from xdrought.events.extent import ROUNDING
from xdrought.events.runs import find_runs
from xdrought.frequency.design.severity import SeveritySeries, WindowsAndAreas

# Saved studies hold their levels at these periods, so a change needs a new format.
PERIODS = np.geomspace(1, 1e6, 121)
# A level of a long run is counted while it has so many droughts above it. With fewer, it would
# change too much with the seed.
DROUGHTS_ABOVE = 25


@dataclass(frozen=True)
class ReturnLevels:
    """The ``levels`` that are reached once in each of the PERIODS, over (period, ...).

    Where droughts of any size come less often than the period, the level is that of the mildest.
    """

    levels: np.ndarray

    @classmethod
    def counted(
        cls, samples: list[np.ndarray], years: float, longest: float = 800
    ) -> "ReturnLevels":
        """From the sizes of the droughts in so many years, with a column for each sample. The
        count stops at the ``longest`` period, or where too few droughts are left."""
        above = int(max(np.clip(years / 100, 5, DROUGHTS_ABOVE), years / longest))
        ordered = (np.sort(each)[::-1].astype(float) for each in samples)
        return cls(np.column_stack([_counted(each, years / PERIODS, above) for each in ordered]))

    @classmethod
    def pooled(cls, level_sets: "list[ReturnLevels]") -> "ReturnLevels":
        """The levels whose frequency, as a mean over the sets, is once in each period."""
        sizes = np.sort(np.concatenate([each.levels for each in level_sets]), axis=0)
        sizes = sizes[np.linspace(0, len(sizes) - 1, 4 * len(PERIODS)).astype(int)]
        waits = -np.log(np.mean([1 / each.periods(sizes) for each in level_sets], axis=0))
        levels = np.empty_like(level_sets[0].levels)
        for place in np.ndindex(levels.shape[1:]):
            levels[:, *place] = np.interp(np.log(PERIODS), waits[:, *place], sizes[:, *place])
        return cls(levels)

    def at(self, periods: np.ndarray) -> np.ndarray:
        """The levels, as (period, ...)."""
        steps = np.log(periods), np.log(PERIODS)
        return np.apply_along_axis(lambda levels: np.interp(*steps, levels), 0, self.levels)

    def periods(self, sizes: np.ndarray) -> np.ndarray:
        """The return periods of (drought, ...) sizes."""
        levels = self.levels.reshape(len(PERIODS), -1)
        flat = sizes.reshape(len(sizes), levels.shape[1])
        found = [_log_periods(*each) for each in zip(flat.T, levels.T, strict=True)]
        return np.exp(np.stack(found, axis=1)).reshape(sizes.shape)

    def matched(self, sizes: np.ndarray, other: "ReturnLevels") -> np.ndarray:
        """The levels of an ``other`` set that come as often as (any, ...) sizes of this one."""
        found = np.empty(sizes.shape)
        for place in np.ndindex(sizes.shape[1:]):
            own, shift = self.levels[:, *place], other.levels[:, *place] - self.levels[:, *place]
            found[:, *place] = sizes[:, *place] + np.interp(sizes[:, *place], own, shift)
        return found


@dataclass(frozen=True)
class FrequencyCurves:
    """The return levels of one run: ``severity`` by window and area, and ``duration`` by area."""

    severity: ReturnLevels
    duration: ReturnLevels

    @classmethod
    def of(cls, severities: SeveritySeries, pairs: WindowsAndAreas) -> "FrequencyCurves":
        runs = (dry_runs(severities.extent, area) for area in pairs.areas)
        # A period in which no run comes at all has a duration of 0.
        lengths = [np.append(stops - starts, 0) for starts, stops in runs]
        duration = ReturnLevels.counted(lengths, len(severities.extent) / 12)
        return cls(severity_levels(severities, pairs), duration)


def severity_levels(severities: SeveritySeries, pairs: WindowsAndAreas) -> ReturnLevels:
    severity = severities.severity
    counted = ReturnLevels.counted(peak_sizes(severity, pairs.windows), len(severity) / 12)
    return ReturnLevels(counted.levels.reshape(-1, *severity.shape[1:]))


def peak_sizes(severity: np.ndarray, windows: np.ndarray) -> list[np.ndarray]:
    """The severities of the droughts at each pair of window and area."""
    by_pair, peaks = _by_pair(severity, windows)
    return [series[found] for series, found in zip(by_pair, peaks, strict=True)]


def peak_separation(windows: np.ndarray) -> np.ndarray:
    """A peak is the highest within so many months on either side."""
    return np.maximum(windows, 12) - 1


def find_peaks(severity: np.ndarray, windows: np.ndarray) -> np.ndarray:
    """Where (time, window, area) has a drought."""
    return _by_pair(severity, windows)[1].T.reshape(severity.shape)


def _by_pair(severity: np.ndarray, windows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    series = np.ascontiguousarray(severity.reshape(len(severity), -1).T)
    return series, _highest_within(series, peak_separation(windows).repeat(severity.shape[2]))


def dry_runs(extent: np.ndarray, area: float) -> tuple[np.ndarray, np.ndarray]:
    """The first month, and the month after the last, of each run with this share in drought."""
    return find_runs(extent >= area - ROUNDING, np.isfinite(extent))


def _log_periods(sizes: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """A size below the mildest drought's is reached as often as there is a drought at all."""
    return np.interp(np.maximum(sizes, levels[0]), levels, np.log(PERIODS))


@kernel
def _counted(ordered: np.ndarray, ranks: np.ndarray, above: int) -> np.ndarray:
    """The sizes at ranks from the top. Past the rank ``above`` they rise as an exponential tail.

    True ones rise more slowly, so a drought so rare is given too short a period, not too long.
    """
    last = len(ordered) - 1
    floor = ordered[min(4 * above, last)]
    mean_excess = (ordered[: 4 * above] - floor).sum() / (4 * above)
    levels = np.empty(len(ranks))
    for step, rank in enumerate(ranks):
        place = min(max(rank, above) - 1, last)
        upper, lower = ordered[int(place)], ordered[min(int(place) + 1, last)]
        beyond = mean_excess * max(np.log(above / rank), 0.0)
        levels[step] = upper + (place - int(place)) * (lower - upper) + beyond
    return levels


@kernel
def _highest_within(series: np.ndarray, reaches: np.ndarray) -> np.ndarray:
    """Of equal values the first counts. Gaps and the ends are no rivals."""
    highest = np.zeros(series.shape, dtype=np.bool_)
    for pair in range(len(series)):
        row, reach, step = series[pair], reaches[pair], 0
        while step < len(row):
            # The months up to the next higher one, or up to the reach, cannot be peaks.
            later, stop = step + 1, min(step + reach + 1, len(row))
            while later < stop and row[step] == row[step] and not row[later] > row[step]:
                later += 1
            if later == stop and row[step] == row[step]:
                earlier, first = step - 1, max(step - reach, 0)
                while earlier >= first and not row[earlier] >= row[step]:
                    earlier -= 1
                highest[pair, step] = earlier < first
            step = later
    return highest
