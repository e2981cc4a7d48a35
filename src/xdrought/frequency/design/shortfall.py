"""A drought in water: what its driest cells lacked, as a share of their normal rain, mm and km³."""

from dataclasses import dataclass

import numpy as np

from xdrought.frequency.design.return_levels import find_peaks
from xdrought.frequency.design.severity import RunningTotals, SeverityMeasure, driest_first

_KM_IN_A_MM = 1e-6
# A thousand years at once would set the peak memory of a study.
_BLOCK_MONTHS = 12 * 150


@dataclass(frozen=True)
class Normals:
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
        self, measure: SeverityMeasure, values: np.ndarray, first_season: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """The mm that the driest cells lacked, and their normal rain, as (time, window, area)."""
        lead, parts = 12 * -(-int(measure.pairs.windows[-1]) // 12), []
        for start in range(0, len(values), _BLOCK_MONTHS):
            block = values[max(start - lead, 0) : start + _BLOCK_MONTHS]
            parts.append(self._of_block(measure, block, first_season)[:, min(lead, start) :])
        lack, normal = np.concatenate(parts, axis=1)
        return lack, normal

    def _of_block(
        self, measure: SeverityMeasure, values: np.ndarray, first_season: int
    ) -> np.ndarray:
        rain = _repeated(self.rain, len(values), first_season)
        totals = [
            RunningTotals.of(each) for each in (values, self.deficits(values, first_season), rain)
        ]
        found = []
        for window in measure.pairs.windows.tolist():
            sums, *fields = (each.over(window) for each in totals)
            order = driest_first(measure.index(sums, window, first_season))
            found.append([measure.over_driest(each, order) for each in fields])
        return np.array(found).transpose(1, 2, 0, 3)

    def volume(self, depth: np.ndarray, areas: np.ndarray) -> np.ndarray:
        """In km³, of a depth in mm over shares of the region."""
        return depth * areas * self.total_area * _KM_IN_A_MM


@dataclass(frozen=True)
class ShortfallRelation:
    """The lack of water that comes as often as a severity, by window and area.

    It is not the lack in the same droughts: a severe one in the dry season lacks little. So the
    peaks of each are ranked apart, and paired by rank. An index is nearly linear in the water
    balance, and in the cube root of the rain (Wilson and Hilferty 1931), so a line through the
    pairs also reaches past the worst of them. ``normal`` is the rain of the costliest droughts.
    """

    intercept: np.ndarray
    slope: np.ndarray
    normal: np.ndarray
    of_rain: bool

    @classmethod
    def fitted(
        cls, normals: Normals, measure: SeverityMeasure, run: np.ndarray, severity: np.ndarray
    ) -> "ShortfallRelation":
        windows, of_rain = measure.pairs.windows, measure.pairs.index == "spi"
        lack, rain = normals.lacking(measure, run, 0)
        severe, costly = find_peaks(severity, windows), find_peaks(lack, windows)
        lines = np.empty((3, *severity.shape[1:]))
        for pair in np.ndindex(severity.shape[1:]):
            one, other = (severe[:, *pair], *pair), (costly[:, *pair], *pair)
            lines[:, *pair] = _line(severity[one], lack[other], rain[other], of_rain)
        return cls(lines[0], lines[1], lines[2], of_rain)

    def shortfall(self, severity: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The share of the normal rain, and the mm, of (..., window, area)."""
        height = self.intercept + self.slope * severity
        depth = (1 - height.clip(0, 1) ** 3) * self.normal if self.of_rain else (-height).clip(0)
        return depth / self.normal.clip(1e-9), depth


def _line(
    severity: np.ndarray, lack: np.ndarray, rain: np.ndarray, of_rain: bool
) -> tuple[float, float, float]:
    """The relation at one pair, from the worse half of the peaks."""
    count = max(min(len(severity), len(lack)) // 2, 1)
    severity, costliest = np.sort(severity)[::-1][:count], np.argsort(-lack)[:count]
    normal = float(rain[costliest[: 1 + count // 5]].mean())
    height = np.cbrt(1 - lack[costliest] / max(normal, 1e-9)) if of_rain else -lack[costliest]
    centred = severity - severity.mean()
    slope = float((centred * height).mean() / max((centred**2).mean(), 1e-9))
    return float(height.mean() - slope * severity.mean()), slope, normal


def _repeated(normals: np.ndarray, months: int, first_season: int) -> np.ndarray:
    return normals.astype(np.float32)[(first_season + np.arange(months)) % 12]
