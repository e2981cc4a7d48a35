"""The droughts of a record: dated, measured in water, and each with one return period."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from xdrought.agreement import ratio
from xdrought.conventions.time.stamps import month_numbers
from xdrought.events.runs import is_cut
from xdrought.frequency.design.adjustment import Adjustment, slope_deviates
from xdrought.frequency.design.counting import Tally, dry_runs
from xdrought.frequency.design.dating import Dates, date_all, merge_unbroken
from xdrought.frequency.design.evidence import Evidence
from xdrought.frequency.design.joining import Joined, at_peaks, join
from xdrought.frequency.design.severity import Readings, Totals, driest_first
from xdrought.messages import InputError

# The running deficit of a smaller part would follow the accidents of the cells that were picked.
_LEAST_DATED_SHARE = 0.5
# No record, and no run, can tell droughts apart that are rarer still.
LONGEST_PERIOD = 1000
_COLUMNS = (
    "start end window area severity shortfall return_period lower upper "
    "months peak shortfall_mm shortfall_km3 deficit_mm deficit_km3 under_way cut extrapolated "
    "climate_return_period"
)


@dataclass(frozen=True)
class History:
    """A record as (time, site). The generator has seen the first ``fitted_months`` of it.

    With an ``adjustment``, droughts are found and judged in the record as moved to the study's
    climate, and are measured in the record as it was.
    """

    evidence: Evidence
    values: np.ndarray
    stamps: np.ndarray
    fitted_months: int
    adjustment: Adjustment | None = None

    @cached_property
    def numbers(self) -> np.ndarray:
        return month_numbers(self.stamps)

    @property
    def published(self) -> Evidence:
        return self.evidence if self.adjustment is None else self.adjustment.published

    @cached_property
    def moved(self) -> np.ndarray:
        if self.adjustment is None:
            return self.values
        return self.adjustment.warming.moved(self.values, self.numbers)

    @cached_property
    def readings(self) -> Readings:
        """Of each month in the climate of its own time."""
        return self.evidence.yardstick.read(self.moved, self._first_season)

    @cached_property
    def published_readings(self) -> Readings:
        if self.adjustment is None:
            return self.readings
        return self.published.yardstick.read(self.values, self._first_season)

    @cached_property
    def pair_periods(self) -> np.ndarray:
        """The return period of each month's severity, over (time, window, area)."""
        months = np.arange(len(self.values))[:, None, None]
        return self._pair_periods(self.readings.severity, months)

    def profiles_in(self, anomaly: np.ndarray | float, peaks: np.ndarray) -> np.ndarray:
        """The severity at (drought, window, area) ``peaks`` in a climate with a regional
        ``anomaly``, which may differ from month to month."""
        assert self.adjustment is not None
        yardstick, last = self.evidence.yardstick, peaks.max(initial=0)
        start = max(peaks.min(where=peaks >= 0, initial=last) - yardstick.measures.scales[-1], 0)
        span, anomalies = slice(start, last + 1), np.broadcast_to(anomaly, len(self.values))
        rise = self.adjustment.warming.rise(anomalies[span], self.numbers[span])
        readings = yardstick.read(self.values[span] - rise, int(self.numbers[start] % 12))
        return at_peaks(readings.severity, peaks - start)

    def rarest_pair_periods(self, profiles: np.ndarray, peaks: np.ndarray) -> np.ndarray:
        """Of each drought. In another climate than its own, a peak may be no drought."""
        dry = profiles > self.evidence.ranking.thresholds
        return np.where(dry, self._pair_periods(profiles, peaks), 1).max(axis=(1, 2))

    @cached_property
    def climate_pair_periods(self) -> np.ndarray:
        """The period of each drought's rarest pair, in the study's climate."""
        if self.adjustment is None:
            return self.joined.pair_period
        peaks = self.joined.peaks
        return self.rarest_pair_periods(self._in_study_climate(peaks), peaks)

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
            self.evidence.return_periods(truth, profiles)
            for truth, profiles in self._possible(joined.profiles, joined.peaks)
        ]
        periods, later = ranking.return_periods(
            np.array([joined.pair_period, self.climate_pair_periods])
        )
        # At a single place every share is the whole.
        area = joined.area if self.values.shape[1] > 1 else np.full_like(joined.area, -1)
        rows = self._measured(joined.month, joined.window, area)
        return self._rows(start, end, last, rows | self._periods(periods, later, possible))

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
        peaks = np.broadcast_to(month, (1, *found.shape[1:]))
        possible = [
            dry * truth.severity.periods(profile)[:, window, area]
            for truth, profile in self._possible(found[month], peaks)
        ]
        periods = later = dry * self.pair_periods[at]
        if self.adjustment is not None:
            later = dry * self._pair_periods(self._in_study_climate(peaks), peaks)[:, window, area]
        rows = self._measured(*at) | self._periods(periods, later, possible)
        return self._rows(month + 1 - size, month, month, rows).assign(cut=False)

    def durations(self) -> np.ndarray:
        """The longest run in drought that overlaps each drought, over (drought, area)."""
        areas = self.evidence.yardstick.measures.areas
        found = np.zeros((len(self.dates), len(areas)))
        for column, area in enumerate(areas):
            starts, stops = dry_runs(self.published_readings.extent, area)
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
        return self.evidence.water.deficits(self.moved, self._first_season)

    @cached_property
    def _water(self) -> tuple[np.ndarray, np.ndarray]:
        published = self.published
        return published.water.lacking(published.yardstick, self.values, self._first_season)

    def _pair_periods(self, severity: np.ndarray, months: np.ndarray) -> np.ndarray:
        """They pass from the fitted years' levels to the future's as a window leaves those."""
        evidence, windows = self.evidence, self.evidence.yardstick.measures.windows[:, None]
        inside, outside = (
            each.severity.periods(severity) for each in (evidence.fitted, evidence.future)
        )
        unseen = (months + 1 - self.fitted_months) / windows
        return inside * (outside / inside) ** unseen.clip(0, 1)

    def _in_study_climate(self, peaks: np.ndarray) -> np.ndarray:
        severity = self.evidence.yardstick.read(self.values, self._first_season).severity
        return at_peaks(severity, peaks)

    def _possible(self, profiles: np.ndarray, peaks: np.ndarray) -> list[tuple[Tally, np.ndarray]]:
        """Each of the truths, with the droughts' severity by a slope that could go with it."""
        truths, error = self.evidence.truths, np.zeros(1)
        if self.adjustment is not None:
            anomalies = self.adjustment.warming.global_anomaly(self.numbers[peaks])
            error = anomalies * self.adjustment.trend_error
        deviates = zip(truths, slope_deviates(len(truths)), strict=True)
        return [(truth, profiles - deviate * error) for truth, deviate in deviates]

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
        sums = Totals.of(self.moved[window]).over(size)[-1:]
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
            "severity": self.published_readings.severity[at].astype(float),
            "shortfall": ratio(lack, normal),
            "peak": self.stamps[month],
            "shortfall_mm": lack,
            "shortfall_km3": self.evidence.water.volume(lack, measures.areas[area]),
        }

    def _periods(
        self, periods: np.ndarray, in_study_climate: np.ndarray, possible: list[np.ndarray]
    ) -> dict[str, Any]:
        names = "return_period", "climate_return_period", "lower", "upper"
        found = periods, in_study_climate, *self.evidence.interval(periods, possible)
        columns = dict(zip(names, np.minimum(found, LONGEST_PERIOD), strict=True))
        return columns | {
            "extrapolated": columns["return_period"] > self.evidence.longest_supported
        }

    def _rows(
        self, start: np.ndarray, end: np.ndarray, last: np.ndarray, columns: dict[str, Any]
    ) -> pd.DataFrame:
        known = np.isfinite(self.values[:, 0])
        deficits = self.published.water.deficits(self.values, self._first_season)
        running = np.r_[0, np.nancumsum(deficits @ self.evidence.yardstick.weights)]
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
