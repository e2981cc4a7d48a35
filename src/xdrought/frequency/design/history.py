"""The droughts of a record: dated, and each with one return period.

A set of droughts is a Dataset over ``drought``. ``start``, ``end``, ``last`` and ``peak`` are
positions in the record, and ``window`` and ``area`` those of the rarest pair among the measures.
``peaks`` has the month of the highest severity at every pair. The rest are return periods, which
are not yet limited to the longest.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr
from scipy import special

from xdrought.conventions.time.stamps import month_numbers
from xdrought.conventions.time.steps import Months
from xdrought.frequency.design.adjustment import Adjustment
from xdrought.frequency.design.frequency_model import FrequencyModel
from xdrought.frequency.design.ranking import tapered
from xdrought.frequency.design.return_levels import ReturnLevels
from xdrought.frequency.design.sequent_peak import DroughtDates, at_peaks
from xdrought.frequency.design.severity import SeveritySeries, WindowsAndAreas

# No record, and no run, can tell droughts apart that are rarer still.
LONGEST_PERIOD = 1000
# Milder droughts are ordinary dry spells, which a study does not list.
ORDINARY = 5
# Periods that differ by less than this factor are a tie, which goes to the larger area.
_TIE = 1.1
PERIOD_NAMES = (
    *("return_period", "lower", "upper", "climate_return_period"),
    *("region_return_period", "region_lower", "region_upper"),
)


@dataclass(frozen=True)
class History:
    """A record as (time, site). The generator has seen the first ``fitted_months`` of it.

    With an ``adjustment``, droughts are found and judged in the record as moved to the study's
    climate, and are measured in the record as it was. A study of format 1 has its ``saved``
    droughts, which hold for so many ``months``, an attribute.
    """

    frequency_model: FrequencyModel
    values: np.ndarray
    stamps: np.ndarray
    fitted_months: int
    adjustment: Adjustment | None = None
    saved: xr.Dataset | None = None

    @cached_property
    def numbers(self) -> np.ndarray:
        return month_numbers(self.stamps)

    @property
    def months(self) -> Months:
        return Months(int(self.numbers[0]), len(self.numbers))

    @property
    def first_season(self) -> int:
        return int(self.numbers[0] % 12)

    @property
    def pairs(self) -> WindowsAndAreas:
        return self.frequency_model.measure.pairs

    @property
    def has_whole_region(self) -> bool:
        """At a single place every share is the whole."""
        return bool(self.pairs.areas[-1] == 1 or self.values.shape[1] == 1)

    @property
    def published(self) -> FrequencyModel:
        return self.frequency_model if self.adjustment is None else self.adjustment.published

    @cached_property
    def moved(self) -> np.ndarray:
        if self.adjustment is None:
            return self.values
        return self.adjustment.warming.moved(self.values, self.numbers)

    @cached_property
    def severities(self) -> SeveritySeries:
        """Of each month in the climate of its own time."""
        return self.frequency_model.measure.read(self.moved, self.first_season)

    @cached_property
    def published_severities(self) -> SeveritySeries:
        if self.adjustment is None:
            return self.severities
        return self.published.measure.read(self.values, self.first_season)

    @cached_property
    def lacking(self) -> tuple[np.ndarray, np.ndarray]:
        published = self.published
        return published.normals.lacking(published.measure, self.values, self.first_season)

    @cached_property
    def dates(self) -> DroughtDates:
        deficits = self.frequency_model.normals.deficits(self.moved, self.first_season)
        indices = self.severities.mean, self.published_severities.mean
        return DroughtDates.of(deficits @ self.frequency_model.ranking.weights, *indices)

    @cached_property
    def droughts(self) -> xr.Dataset:
        """Every drought, however mild, rarest first."""
        found = self.so_far(self.dates.last_months)
        return found if self.saved is None else self._after(self.saved, found)

    @property
    def listed(self) -> xr.Dataset:
        return self.droughts.isel(drought=self.droughts["return_period"].values >= ORDINARY)

    def under_way(self, months: np.ndarray) -> xr.Dataset:
        """The droughts of some months, as they stood in the last of those that each reached."""
        return self.so_far(self.dates.last_among(months))

    def so_far(self, months: np.ndarray) -> xr.Dataset:
        """The drought under way in each of the months, from its start up to then; rarest first."""
        peaks, later = (self.dates.peaks(each, months, self.pairs.windows) for each in self._order)
        scored = peaks[:, 0, 0] >= 0
        months, peaks, later = months[scored], peaks[scored], later[scored]
        own, in_study_climate = self._ranked_severities
        by_pair = [self.ranked_periods(each, peaks) for each in self._with_ends(own, peaks)]
        by_pair.append(self.ranked_periods(at_peaks(in_study_climate, later), later))
        periods = np.array([self.frequency_model.ranking.return_periods(each) for each in by_pair])
        whole = periods[:3, 1] if self.has_whole_region else np.nan * periods[:3, 1]
        spans = self.dates.start[months], self.dates.end[months], months
        found = drought_set(spans, self._rarest_pair(by_pair[0]), peaks, [*periods[:, 0], *whole])
        return rarest_first(found)

    def at_pair(self, months: np.ndarray, window: int, area: int) -> xr.Dataset:
        """The worst of some months by one measure; with a period if it is a drought. There is none
        if the record has no window so long up to then."""
        series = self.severities.severity[months, window, area]
        month = months[[np.nanargmax(series)]] if np.isfinite(series).any() else months[:0]
        peaks = np.broadcast_to(
            month[:, None, None], (len(month), *self.frequency_model.thresholds.shape)
        )
        dry = self.severities.severity[month] > self.frequency_model.thresholds
        cases = *self._with_ends(self.severities.severity, peaks), self._in_study_climate[month]
        by_pair = [self.pair_periods(each, peaks) for each in cases]
        periods = np.where(dry, by_pair, np.nan)[..., window, area]
        whole = periods[:3] * (1 if self.pairs.areas[area] == 1 else np.nan)
        spans = month + 1 - self.pairs.windows[window], month, month
        pair = np.full(len(month), window), np.full(len(month), area)
        return drought_set(spans, pair, peaks, [*periods, *whole])

    def pair_periods(self, severity: np.ndarray, months: np.ndarray) -> np.ndarray:
        """By the curves, of (..., window, area) in some months."""
        return self._periods(self.frequency_model.fitted.severity, severity, months)

    def ranked_periods(self, severity: np.ndarray, months: np.ndarray) -> np.ndarray:
        """The same by the long run, of the severity in its zones."""
        ranking = self.frequency_model.ranking
        periods = self._periods(ranking.severity, severity, months)
        return tapered(periods, severity, ranking.thresholds)

    def profiles_in(self, anomaly: np.ndarray | float, peaks: np.ndarray) -> np.ndarray:
        """The long run's severity at (drought, window, area) ``peaks`` in a climate with a regional
        ``anomaly``, which may differ from month to month."""
        assert self.adjustment is not None
        last = peaks.max(initial=0)
        start = max(peaks.min(where=peaks >= 0, initial=last) - self.pairs.scales[-1], 0)
        span, anomalies = slice(start, last + 1), np.broadcast_to(anomaly, len(self.values))
        rise = self.adjustment.warming.rise(anomalies[span], self.numbers[span])
        severity = self._ranked(self.values[span] - rise, int(self.numbers[start] % 12))
        return at_peaks(severity, peaks - start)

    def _ranked(self, values: np.ndarray, first_season: int) -> np.ndarray:
        ranking = self.frequency_model.ranking
        return ranking.measure.read(values @ ranking.zones, first_season).severity

    def _periods(
        self, fitted: ReturnLevels, severity: np.ndarray, months: np.ndarray
    ) -> np.ndarray:
        """They pass from the fitted years' levels to the future's as a window leaves those."""
        margin = (
            self.frequency_model.corrected.severity.levels
            - self.frequency_model.fitted.severity.levels
        )
        future = ReturnLevels(np.maximum.accumulate(fitted.levels + margin, axis=0))
        inside, outside = (each.periods(severity) for each in (fitted, future))
        unseen = (months + 1 - self.fitted_months) / self.pairs.windows[:, None]
        return inside * (outside / inside) ** unseen.clip(0, 1)

    @cached_property
    def _ranked_severities(self) -> list[np.ndarray]:
        """In the climate of each month's own time, and in the study's."""
        own = self._ranked(self.moved, self.first_season)
        return [
            own,
            own if self.adjustment is None else self._ranked(self.values, self.first_season),
        ]

    @cached_property
    def _in_study_climate(self) -> np.ndarray:
        if self.adjustment is None:
            return self.severities.severity
        return self.frequency_model.measure.read(self.values, self.first_season).severity

    @cached_property
    def _order(self) -> list[np.ndarray]:
        """Each month's return period at each pair. The severity breaks ties at the ends."""
        months = np.arange(len(self.values))[:, None, None]
        return [
            np.log(self.ranked_periods(each, months)) + 1e-9 * each
            for each in self._ranked_severities
        ]

    def _with_ends(self, series: np.ndarray, peaks: np.ndarray) -> list[np.ndarray]:
        """The severity at (drought, window, area) ``peaks``, and the two ends of its interval."""
        severity = at_peaks(series, peaks)
        error = self.frequency_model.ranking.standard_error(severity)
        if self.adjustment is not None:
            anomalies = self.adjustment.warming.global_anomaly(self.numbers[peaks])
            error = np.hypot(error, anomalies * self.adjustment.trend_error)
        margin = error * special.ndtri((1 + self.frequency_model.confidence) / 2)
        return [severity, severity - margin, severity + margin]

    def _rarest_pair(self, by_pair: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The window and the area of each drought."""
        logarithms, rows = np.nan_to_num(np.log(by_pair), nan=-1), np.arange(len(by_pair))
        longest = self.frequency_model.ranking.rarest.at(np.array([LONGEST_PERIOD]))[0, 0]
        by_area = logarithms.max(axis=1).clip(max=longest)
        tied = by_area >= by_area.max(axis=1, keepdims=True) - np.log(_TIE)
        area = tied.shape[1] - 1 - tied[:, ::-1].argmax(axis=1)
        return logarithms[rows, :, area].argmax(axis=1), area

    def _after(self, saved: xr.Dataset, found: xr.Dataset) -> xr.Dataset:
        """The saved droughts, and those found now that reach the months after them."""
        if (months := saved.attrs["months"]) == len(self.values):
            return saved
        found = found.isel(drought=found["last"].values >= months - 1)
        notable = found["return_period"].values >= ORDINARY
        first = found["start"].values.min(where=notable, initial=months)
        kept = saved.isel(drought=np.minimum(saved["peak"].values, saved["end"].values) < first)
        kept = kept.assign({name: kept[name].clip(max=first - 1) for name in ("end", "last")})
        return rarest_first(xr.concat([kept, found], "drought"))


def drought_set(
    spans: tuple[np.ndarray, np.ndarray, np.ndarray],
    pair: tuple[np.ndarray, np.ndarray],
    peaks: np.ndarray,
    periods: list[np.ndarray],
) -> xr.Dataset:
    names = "start", "end", "last", "window", "area", "peak", *PERIOD_NAMES
    columns = *spans, *pair, peaks[np.arange(len(peaks)), *pair], *periods
    found = {name: ("drought", each) for name, each in zip(names, columns, strict=True)}
    return xr.Dataset(found).assign(peaks=(("drought", "each_window", "each_area"), peaks))


def rarest_first(droughts: xr.Dataset) -> xr.Dataset:
    return droughts.isel(drought=np.argsort(-droughts["return_period"].values, kind="stable"))
