"""How much of a region is in drought, and how deeply, on plain arrays."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from xdrought.core.kernels import kernel
from xdrought.events.definition import Criterion, Definition
from xdrought.events.runs import find_runs, is_cut, reduce_over, sums_over

# With less of the region observed, the share in drought says little, and the month is a gap.
_LEAST_COVER = 0.5
# Ten cells of a hundredth each add up to a hair under a tenth.
ROUNDING = 1e-9
_KM_IN_A_MM = 1e-6
_LANES = 32


@dataclass(frozen=True)
class ArealExtent:
    """A criterion, with each site's share of the region and the region's area in km²."""

    criterion: Criterion
    weights: np.ndarray
    total_area: float

    def monthly(self, values: np.ndarray, first_season: int) -> np.ndarray:
        """Area, deficit and volume, as (time, 3)."""
        series = _sum_over_sites(*self._inputs(values, first_season), self.weights)
        relative = self.criterion.definition.threshold_kind != "index"
        series[:, 2] *= self.total_area * _KM_IN_A_MM if relative else np.nan
        return series

    def yearly(self, values: np.ndarray, first_season: int, shares: np.ndarray) -> np.ndarray:
        """Mean severity and longest run over the worst ``shares``, as (year, 2, share)."""
        by_site = _sum_over_months(*self._inputs(values, first_season))
        return _means_of_worst(by_site, np.argsort(-by_site, axis=-1), self.weights, shares)

    def _inputs(
        self, values: np.ndarray, first_season: int
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray, int]:
        thresholds = self.criterion.thresholds
        # An index is already relative, and its threshold may be negative or zero.
        in_index = self.criterion.definition.threshold_kind == "index"
        units = (
            np.ones_like(thresholds)
            if in_index
            else 1 / np.where(thresholds > 0, thresholds, np.inf)
        )
        variable = np.ascontiguousarray(self.criterion.variable(values, first_season))
        return variable, thresholds, units, first_season


def events_of(series: np.ndarray, definition: Definition) -> pd.DataFrame:
    """The events in a (time, 3) series, with ``start`` and ``end`` as positions in it."""
    return pd.DataFrame(event_columns(series, definition))


def event_columns(series: np.ndarray, definition: Definition) -> dict[str, np.ndarray]:
    """The same without pandas, which is slow for hundreds of resamples."""
    known = np.isfinite(series[:, 0])
    area, deficit, volume = series.T
    starts, stops = find_runs(area >= definition.min_area - ROUNDING, known, definition.pooling)
    return {
        "start": starts,
        "end": stops - 1,
        "duration": stops - starts,
        "severity": sums_over(deficit, starts, stops),
        "area": sums_over(area, starts, stops) / (stops - starts),
        "peak_area": reduce_over(np.maximum, area, starts, stops),
        "volume": sums_over(volume, starts, stops),
        "cut": is_cut(known, starts, stops),
    }


@kernel
def _sum_over_sites(
    values: np.ndarray,
    thresholds: np.ndarray,
    units: np.ndarray,
    first_season: int,
    weights: np.ndarray,
) -> np.ndarray:
    """Several running sums side by side, which vectorise and yet round alike on any processor."""
    series, lanes = np.full((len(values), 3), np.nan), np.zeros(4 * _LANES)
    for step in range(len(values)):
        season = (first_season + step) % 12
        row, levels, unit = values[step], thresholds[season], units[season]
        for start in range(0, len(weights), _LANES):
            for lane in range(min(_LANES, len(weights) - start)):
                site = np.uint64(start + lane)
                shortfall, weight = levels[site] - row[site], weights[site]
                weighted = weight * shortfall if shortfall > 0 else 0.0
                lanes[lane] += weight if shortfall == shortfall else 0.0
                lanes[_LANES + lane] += weight if shortfall > 0 else 0.0
                lanes[2 * _LANES + lane] += weighted
                lanes[3 * _LANES + lane] += weighted * unit[site]
        cover = area = depth = relative = 0.0
        for lane in range(_LANES):
            cover, area = cover + lanes[lane], area + lanes[_LANES + lane]
            depth, relative = depth + lanes[2 * _LANES + lane], relative + lanes[3 * _LANES + lane]
        lanes[:] = 0.0
        if cover >= _LEAST_COVER:
            series[step] = area / cover, relative / area if area > 0 else 0.0, depth / cover
    return series


@kernel
def _sum_over_months(
    values: np.ndarray, thresholds: np.ndarray, units: np.ndarray, first_season: int
) -> np.ndarray:
    """Each site's severity and longest run in each whole calendar year, as (year, 2, site)."""
    skipped = -first_season % 12
    result = np.zeros(((len(values) - skipped) // 12, 2, values.shape[1]))
    for year in range(len(result)):
        run = np.zeros(values.shape[1])
        for season in range(12):
            row = values[skipped + 12 * year + season]
            for site in range(len(run)):
                shortfall = thresholds[season, site] - row[site]
                run[site] = run[site] + 1 if shortfall > 0 else 0.0
                result[year, 0, site] += 0.0 if shortfall <= 0 else shortfall * units[season, site]
                result[year, 1, site] = max(result[year, 1, site], run[site])
        result[year, 1][np.isnan(result[year, 0])] = np.nan
    return result


@kernel
def _means_of_worst(
    values: np.ndarray, order: np.ndarray, weights: np.ndarray, shares: np.ndarray
) -> np.ndarray:
    means = np.full((len(values), 2, len(shares)), np.nan)
    for year in range(len(values)):
        for kind in range(2):
            ranked = order[year, kind][: np.isfinite(values[year, kind]).sum()]
            covered, totals = np.zeros(len(ranked) + 1), np.zeros(len(ranked) + 1)
            covered[1:] = np.cumsum(weights[ranked])
            totals[1:] = np.cumsum(weights[ranked] * values[year, kind][ranked])
            if covered[-1] >= _LEAST_COVER:
                means[year, kind] = np.interp(shares * covered[-1], covered, totals) / (
                    shares * covered[-1]
                )
    return means
