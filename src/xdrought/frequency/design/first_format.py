"""Opening a study of format 1: its table of droughts as it was, and a ranking for new months.

That format holds no table. Its droughts follow from the record by the rule below, which joins the
peaks of overlapping windows and dates each drought with hindsight. The rule must not change.
"""

from dataclasses import replace

import numpy as np

from xdrought.frequency.design.history import History, drought_set
from xdrought.frequency.design.return_levels import ReturnLevels, find_peaks
from xdrought.frequency.design.sequent_peak import at_peaks
from xdrought.frequency.design.table import driest_sites

# The running deficit of a smaller part would follow the accidents of the cells that were picked.
_LEAST_DATED_SHARE = 0.5
# A drought is over once this share of its deficit is made up, or it has not deepened for a year.
_MADE_UP = 0.25
_LONGEST_PAUSE = 12


def with_saved_droughts(history: History, return_levels: ReturnLevels) -> History:
    """The ``return_levels`` is the file's, of the logarithm of the rarest pair's period."""
    severity, frequency_model = history.severities.severity, history.frequency_model
    periods = history.pair_periods(severity, np.arange(len(severity))[:, None, None])
    leaders, peaks = _joined(history, periods)
    leaders, peaks, dates = _merged(severity, leaders, peaks, _dated(history, leaders))

    def ranked(pair_periods: np.ndarray) -> np.ndarray:
        return return_levels.periods(np.log(pair_periods)[:, None])[:, 0]

    estimate, profiles = ranked(periods[*leaders.T]), at_peaks(severity, peaks)
    possible = [
        ranked(np.fmax.reduce(each.severity.periods(profiles), (1, 2)))
        for each in frequency_model.replicates
    ]
    columns = [
        estimate,
        *frequency_model.interval(estimate, possible),
        estimate,
        *[np.nan * estimate] * 3,
    ]
    month, window, area = leaders.T
    if history.values.shape[1] == 1:
        area = np.full_like(area, severity.shape[2] - 1)
    found = drought_set(tuple(dates.T), (window, area), peaks, columns)
    saved = found.assign(peak=("drought", month)).assign_attrs(months=len(severity))
    return replace(history, saved=saved)


def _joined(history: History, periods: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each drought's rarest peak as (month, window, area), and the months of its highest ones.

    The rarest peak claims its window. A peak whose window overlaps a claimed one belongs to that
    drought, and claims nothing.
    """
    severity, windows = history.severities.severity, history.pairs.windows
    dry = find_peaks(severity, windows) & (severity > history.frequency_model.thresholds)
    claims = np.full(len(severity), dry.size)
    leaders: list[tuple[int, int, int]] = []
    peaks = np.full((dry.sum(), *severity.shape[1:]), -1)
    for month, window, area in np.argwhere(dry)[np.argsort(-periods[dry], kind="stable")]:
        span = claims[month + 1 - windows[window] : month + 1]
        owner = min(span.min(), len(leaders))
        if owner == len(leaders):
            span[:] = owner
            leaders.append((month, window, area))
        held = peaks[owner, window, area]
        if held < 0 or severity[month, window, area] >= severity[held, window, area]:
            peaks[owner, window, area] = month
    return np.array(leaders, int).reshape(-1, 3), peaks[: len(leaders)]


def _dated(history: History, leaders: np.ndarray) -> np.ndarray:
    """The start, end and last month. None takes a month of another's window or dates."""
    pairs, weights = history.pairs, history.frequency_model.measure.weights
    deficits = history.frequency_model.normals.deficits(history.values, history.first_season)
    spans = [(month + 1 - pairs.windows[window], month + 1) for month, window, _ in leaders]
    found = np.empty((len(leaders), 3), int)
    for row, (month, _, area) in enumerate(leaders):
        first, stop = spans[row]
        share = max(pairs.areas[area], _LEAST_DATED_SHARE)
        sites = driest_sites(history, month, int(stop - first), share)
        before = max((each[1] for each in spans if each[1] <= first), default=0)
        after = min((each[0] for each in spans if each[0] >= stop), default=None)
        found[row] = _dates(deficits[:, sites] @ weights[sites], first, stop, slice(before, after))
        spans[row] = min(found[row, 0], first), max(found[row, 2] + 1, stop)
    return found


def _dates(deficit: np.ndarray, first: int, stop: int, room: slice) -> tuple[int, int, int]:
    """A drought grows out of its window, but never out of the ``room``."""
    running = np.r_[0, deficit[first:stop].cumsum()]
    depths = running[1:] - np.minimum.accumulate(running[:-1])
    deepest = int(depths.argmax())
    start, end = first + int(running[: deepest + 1].argmin()), first + deepest
    relief = _MADE_UP * depths[deepest]
    earlier, _ = _reach(deficit[room.start : start][::-1], relief)
    later, lasting = _reach(deficit[end + 1 : room.stop], relief)
    return start - earlier, end + later, end + lasting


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


def _merged(
    severity: np.ndarray, leaders: np.ndarray, peaks: np.ndarray, dates: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Where one drought runs straight into the next, both are the rarer one."""
    chains: list[list[int]] = []
    for row in np.argsort(dates[:, 0], kind="stable").tolist():
        if not chains or dates[row, 0] > dates[chains[-1][-1], 1] + 1:
            chains.append([])
        chains[-1].append(row)
    for chain in chains:
        highest = np.nan_to_num(at_peaks(severity, peaks[chain]), nan=-np.inf).argmax(axis=0)
        peaks[min(chain)] = np.take_along_axis(peaks[chain], highest[None], axis=0)[0]
        dates[min(chain)] = dates[chain[0], 0], *dates[chain[-1], 1:]
    kept = sorted(map(min, chains))
    return leaders[kept], peaks[kept], dates[kept]
