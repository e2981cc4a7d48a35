"""The droughts of a record: dated, measured in water, and each with one return period."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from xdrought.agreement import ratio
from xdrought.conventions.time.stamps import month_numbers
from xdrought.events.runs import is_cut
from xdrought.frequency.design.counting import dry_runs
from xdrought.frequency.design.dating import Dates, date_all, merge_unbroken
from xdrought.frequency.design.evidence import Evidence
from xdrought.frequency.design.joining import Joined, join
from xdrought.frequency.design.severity import Readings, Totals, driest_first
from xdrought.messages import InputError

# The running deficit of a smaller part would follow the accidents of the cells that were picked.
_LEAST_DATED_SHARE = 0.5
# No record, and no run, can tell droughts apart that are rarer still.
LONGEST_PERIOD = 1000
_COLUMNS = (
    "start end window area severity shortfall return_period lower upper "
    "months peak shortfall_mm shortfall_km3 deficit_mm deficit_km3 under_way cut extrapolated"
)


@dataclass(frozen=True)
class History:
    """A record as (time, site). The generator has seen the first ``fitted_months`` of it."""

    evidence: Evidence
    values: np.ndarray
    stamps: np.ndarray
    fitted_months: int

    @cached_property
    def numbers(self) -> np.ndarray:
        return month_numbers(self.stamps)

    @cached_property
    def readings(self) -> Readings:
        return self.evidence.yardstick.read(self.values, self._first_season)

    @cached_property
    def pair_periods(self) -> np.ndarray:
        """The return period of each month's severity, over (time, window, area).

        It passes from the fitted years' levels to the future's as a window leaves those years.
        """
        severity, windows = self.readings.severity, self.evidence.yardstick.measures.windows
        inside, outside = (
            each.severity.periods(severity) for each in (self.evidence.fitted, self.evidence.future)
        )
        unseen = (np.arange(len(severity))[:, None] + 1 - self.fitted_months) / windows
        return inside * (outside / inside) ** unseen.clip(0, 1)[..., None]

    @property
    def joined(self) -> Joined:
        return self._droughts[0]

    @property
    def dates(self) -> list[Dates]:
        return self._droughts[1]

    @cached_property
    def table(self) -> pd.DataFrame:
        """Every drought, however mild, rarest first."""
        joined, ranking = self.joined, self.evidence.ranking
        start, end, last = np.reshape(
            [list(vars(each).values()) for each in self.dates], (-1, 3)
        ).T.astype(int)
        possible = [
            ranking.return_periods(np.fmax.reduce(each.severity.periods(joined.profiles), (1, 2)))
            for each in self.evidence.truths
        ]
        periods = ranking.return_periods(joined.pair_period)
        # At a single place every share is the whole.
        area = joined.area if self.values.shape[1] > 1 else np.full_like(joined.area, -1)
        rows = self._measured(joined.month, joined.window, area)
        return self._rows(start, end, last, rows | self._periods(periods, possible))

    def implausible(self) -> pd.DataFrame:
        """The droughts that one record in fifty would hold, if the generator were right."""
        periods = self.evidence.ranking.return_periods(self.joined.pair_period)
        return self.table[periods > 50 * len(self.values) / 12]

    def under_way(self, months: np.ndarray) -> list[int]:
        """The rows of the droughts that were under way in any of these months."""
        spans = enumerate(self.dates)
        return [
            row for row, each in spans if ((months >= each.start) & (months <= each.last)).any()
        ]

    def at_pair(self, months: np.ndarray, window: int, area: int) -> pd.DataFrame:
        """A row for the worst of some months by one measure; with a period if it is a drought."""
        size, found = self.evidence.yardstick.measures.windows[window], self.readings.severity
        if np.isnan(found[months, window, area]).all():
            raise InputError(
                f"The record has no {size} unbroken months up to then; shorten the window."
            )
        month = months[[np.nanargmax(found[months, window, area])]]
        at = month, np.array([window]), np.array([area])
        dry = np.where(found[at] > self.evidence.ranking.thresholds[window, area], 1, np.nan)
        possible = [
            dry * each.severity.periods(found[month])[:, window, area]
            for each in self.evidence.truths
        ]
        rows = self._measured(*at) | self._periods(dry * self.pair_periods[at], possible)
        return self._rows(month + 1 - size, month, month, rows).assign(cut=False)

    def durations(self) -> np.ndarray:
        """The longest run in drought that overlaps each drought, over (drought, area)."""
        areas = self.evidence.yardstick.measures.areas
        found = np.zeros((len(self.dates), len(areas)))
        for column, area in enumerate(areas):
            starts, stops = dry_runs(self.readings.extent, area)
            for row, dates in enumerate(self.dates):
                # An index of twelve months lags behind, so an earlier drought's run may linger.
                inside = (starts >= dates.start) & (
                    starts <= max(dates.last, self.joined.month[row])
                )
                found[row, column] = (stops - starts)[inside].max(initial=0)
        return found

    @property
    def _first_season(self) -> int:
        return int(self.numbers[0] % 12)

    @cached_property
    def _deficits(self) -> np.ndarray:
        return self.evidence.water.deficits(self.values, self._first_season)

    @cached_property
    def _water(self) -> tuple[np.ndarray, np.ndarray]:
        return self.evidence.water.lacking(self.evidence.yardstick, self.values, self._first_season)

    @cached_property
    def _droughts(self) -> tuple[Joined, list[Dates]]:
        measures, ranking = self.evidence.yardstick.measures, self.evidence.ranking
        found = join(
            self.readings.severity, self.pair_periods, ranking.thresholds, measures.windows
        )
        ends, sizes = found.month + 1, measures.windows[found.window]
        windows = [
            slice(*each) for each in zip((ends - sizes).tolist(), ends.tolist(), strict=True)
        ]
        deficits = map(self._deficit, windows, measures.areas[found.area])
        owners, dates = merge_unbroken(date_all(deficits, windows))
        return found.merged(owners), dates

    def _deficit(self, window: slice, area: float) -> np.ndarray:
        """Month by month, over the cells that were driest in a drought's window."""
        yardstick, size, end = self.evidence.yardstick, window.stop - window.start, window.stop
        sums = Totals.of(self.values[window]).over(size)[-1:]
        order = driest_first(yardstick.index(sums, size, int(self.numbers[end - 1] % 12)))[0]
        share = max(area, _LEAST_DATED_SHARE)
        cells = order[: np.searchsorted(yardstick.weights[order].cumsum(), share) + 1]
        return self._deficits[:, cells] @ yardstick.weights[cells]

    def _measured(self, month: np.ndarray, window: np.ndarray, area: np.ndarray) -> dict[str, Any]:
        measures, at = self.evidence.yardstick.measures, (month, window, area)
        lack, normal = (each[at].astype(float) for each in self._water)
        return {
            "window": measures.windows[window],
            "area": measures.areas[area],
            "severity": self.readings.severity[at].astype(float),
            "shortfall": ratio(lack, normal),
            "peak": self.stamps[month],
            "shortfall_mm": lack,
            "shortfall_km3": self.evidence.water.volume(lack, measures.areas[area]),
        }

    def _periods(self, periods: np.ndarray, possible: list[np.ndarray]) -> dict[str, Any]:
        ends = self.evidence.interval(periods, possible)
        periods, lower, upper = (each.clip(max=LONGEST_PERIOD) for each in (periods, *ends))
        far = periods > self.evidence.longest_supported
        return {"return_period": periods, "lower": lower, "upper": upper, "extrapolated": far}

    def _rows(
        self, start: np.ndarray, end: np.ndarray, last: np.ndarray, columns: dict[str, Any]
    ) -> pd.DataFrame:
        known = np.isfinite(self.values[:, 0])
        running = np.r_[0, np.nancumsum(self._deficits @ self.evidence.yardstick.weights)]
        deficit = running[end + 1] - running[start]
        dated = {
            "deficit_mm": deficit,
            "deficit_km3": self.evidence.water.volume(deficit, np.ones(1)),
            "start": self.stamps[start],
            "end": self.stamps[end],
            "months": end - start + 1,
            "under_way": last == np.flatnonzero(known)[-1],
            "cut": is_cut(known, start, last + 1),
        }
        return pd.DataFrame(dated | columns)[_COLUMNS.split()]
