"""A drought in water: what its driest cells lacked, as a share of their normal rain, mm and km³."""

from dataclasses import dataclass

import numpy as np

from xdrought.agreement import ratio
from xdrought.frequency.design.counting import find_peaks
from xdrought.frequency.design.severity import Totals, Yardstick, driest_first

_KM_IN_A_MM = 1e-6


@dataclass(frozen=True)
class Water:
    """The normal of the ``variable`` and of the ``rain`` in mm, over (month, site), and the
    region's km². The rain is NaN where only a water balance is known, and so is the area of
    a single place."""

    variable: np.ndarray
    rain: np.ndarray
    total_area: float

    def deficits(self, values: np.ndarray, first_season: int) -> np.ndarray:
        """The normal less the value, over (time, site)."""
        return _repeated(self.variable, len(values), first_season) - values

    def lacking(
        self, yardstick: Yardstick, values: np.ndarray, first_season: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """The mm that the driest cells lacked, and their normal rain, as (time, window, area)."""
        rain = _repeated(self.rain, len(values), first_season)
        totals = [Totals.of(each) for each in (values, self.deficits(values, first_season), rain)]
        found = []
        for window in yardstick.measures.windows.tolist():
            sums, *fields = (each.over(window) for each in totals)
            order = driest_first(yardstick.index(sums, window, first_season))
            found.append([yardstick.over_driest(each, order) for each in fields])
        lack, normal = np.array(found).transpose(1, 2, 0, 3)
        return lack, normal

    def volume(self, depth: np.ndarray, areas: np.ndarray) -> np.ndarray:
        """In km³, of a depth in mm over shares of the region."""
        return depth * areas * self.total_area * _KM_IN_A_MM


@dataclass(frozen=True)
class Exchange:
    """What a severity typically means in water, by window and area.

    An index is nearly linear in the water balance, and in the cube root of the rain (Wilson and
    Hilferty 1931). So a line through the droughts of the run also reaches past the worst of them.
    """

    intercept: np.ndarray
    slope: np.ndarray
    normal: np.ndarray
    of_rain: bool

    @classmethod
    def fitted(
        cls, water: Water, yardstick: Yardstick, run: np.ndarray, severity: np.ndarray
    ) -> "Exchange":
        peaks = find_peaks(severity, yardstick.measures.windows)
        lack, normal = (np.where(peaks, each, 0) for each in water.lacking(yardstick, run, 0))
        of_rain = yardstick.measures.index == "spi"
        # Weighted by the normal, a dry season cannot pass off its small amounts as large shares.
        weights = normal if of_rain else peaks
        height = np.cbrt(np.nan_to_num(1 - ratio(lack, normal)).clip(0)) if of_rain else -lack

        def mean(values: np.ndarray) -> np.ndarray:
            return (np.nan_to_num(values) * weights).sum(axis=0) / weights.sum(axis=0).clip(1e-9)

        centred = severity - mean(severity)
        slope = (mean(centred * height) / mean(centred**2).clip(1e-9)).clip(max=0)
        typical = normal.sum(axis=0) / peaks.sum(axis=0)
        return cls(mean(height) - slope * mean(severity), slope, typical, of_rain)

    def shortfall(self, severity: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The share of the normal rain, and the mm, of (..., window, area)."""
        height = self.intercept + self.slope * severity
        depth = (1 - height.clip(0, 1) ** 3) * self.normal if self.of_rain else (-height).clip(0)
        return depth / self.normal.clip(1e-9), depth


def _repeated(normals: np.ndarray, months: int, first_season: int) -> np.ndarray:
    return normals.astype(np.float32)[(first_season + np.arange(months)) % 12]
