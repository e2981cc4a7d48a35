"""One return period for each drought, and its sampling error.

With fifty pairs of window and area to choose from, every drought is rare by one of them. So a
drought is ranked by its rarest pair, and its return period is how often the synthetic run has a
drought so rare by any pair.
"""

from dataclasses import dataclass

import numpy as np

from xdrought.frequency.design.counting import Ladder
from xdrought.frequency.design.dating import Dates, at_peaks
from xdrought.frequency.design.severity import Yardstick

# Even a wet decade has a driest stretch. A window is dry only among the driest of all months.
_DRY_SHARE = 0.2
_LONGEST_COUNTED = 200


@dataclass(frozen=True)
class Ranking:
    """What the long run has shown, by its own ``yardstick``. ``zones`` over (site, zone) turns the
    study's sites into the means of its zones.

    ``severity`` has the levels of each pair, and ``thresholds`` the least that is dry. ``rarest``
    has the logarithm of the rarest pair's period: among all pairs, and among the largest area's.
    The sampling ``variance`` of a level is a quadratic in the level, over (power, window, area).
    The ``weights`` are those of ``deficit_weights``, at the study's sites.
    """

    zones: np.ndarray
    yardstick: Yardstick
    severity: Ladder
    thresholds: np.ndarray
    rarest: Ladder
    variance: np.ndarray
    weights: np.ndarray

    def return_periods(self, pair_periods: np.ndarray) -> np.ndarray:
        """Of (drought, window, area), as (2, drought): by any area, and by the largest alone."""
        return self.rarest.periods(_rarest(pair_periods)).T

    def standard_error(self, severity: np.ndarray) -> np.ndarray:
        constant, linear, square = self.variance
        return np.sqrt((constant + (linear + square * severity) * severity).clip(0))


def dry_thresholds(severity: np.ndarray, windows: np.ndarray) -> np.ndarray:
    """Every fifth month of a long run is enough to find them."""
    return np.quantile(severity[windows[-1] :: 5], 1 - _DRY_SHARE, axis=0).clip(0)


def tapered(periods: np.ndarray, severity: np.ndarray, thresholds: np.ndarray) -> np.ndarray:
    """Long windows have few peaks, so even a wet one would have a long period. Under the
    thresholds, the periods fall smoothly to one year."""
    return periods ** (severity / thresholds.clip(1e-6)).clip(0, 1)


def _rarest(pair_periods: np.ndarray) -> np.ndarray:
    """The sizes by which a ``Ranking`` counts, over (drought, 2)."""
    by_area = np.log(np.fmax.reduce(pair_periods, axis=1, initial=1))
    return np.column_stack([by_area.max(axis=1), by_area[:, -1]])


def drought_profiles(severity: np.ndarray, dates: Dates, windows: np.ndarray) -> np.ndarray:
    """The highest severity of each drought of a run, over (drought, window, area)."""
    return at_peaks(severity, dates.peaks(severity, dates.last_months, windows))


def rarest_ladder(
    profiles: np.ndarray, by_pair: Ladder, thresholds: np.ndarray, years: float
) -> Ladder:
    sizes = _rarest(tapered(by_pair.periods(profiles), profiles, thresholds))
    return Ladder.counted([np.append(each, 0) for each in sizes.T], years, _LONGEST_COUNTED)
