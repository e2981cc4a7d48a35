"""A model of one place's index, from which runs of any length are drawn."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from xdrought.conventions.time.months import by_year
from xdrought.frequency.counted.persistence import Persistence

_WARM_UP_YEARS = 50
_ALIKE = 1e-6


@dataclass(frozen=True)
class IndexModel:
    """In each season the index is ``mean + spread × z`` for a normal z with some ``persistence``,
    but ``floor`` where z is below ``edge``, as months without rain are. A season that never has an
    index has NaN. Seasons count from the record's first month."""

    mean: np.ndarray
    spread: np.ndarray
    floor: np.ndarray
    edge: np.ndarray
    persistence: Persistence

    @classmethod
    def fitted(cls, series: np.ndarray) -> "IndexModel":
        years = by_year(series.astype(float), 0)
        mean, spread, floor, edge, clarity = np.array([_season(each) for each in years.T]).T
        scores = np.where(years <= floor + _ALIKE, _mean_below(edge), (years - mean) / spread)
        scores = np.where(clarity > 0, scores, np.nan) / np.where(clarity > 0, clarity, 1)
        return cls(mean, spread, floor, edge, Persistence.fitted(scores, clarity.copy()))

    def run(self, noise: np.ndarray) -> np.ndarray:
        """The months that follow from the result of ``noise_for``."""
        scores = self.persistence.run(noise, len(noise) // 12 - _WARM_UP_YEARS)
        dry = scores < self.edge
        scores *= self.spread
        scores += self.mean
        np.copyto(scores, self.floor, where=dry)
        return np.fmax(scores, self.floor, out=scores).ravel()

    def record_like(self, series: np.ndarray, random: np.random.Generator) -> np.ndarray:
        """Another record as long as this one, with the same gaps."""
        run = self.run(noise_for(len(series) // 12 + 1, random))
        return np.where(np.isnan(series), np.nan, run[: len(series)])


def noise_for(years: int, random: np.random.Generator) -> np.ndarray:
    """What drives a run of so many years."""
    return random.standard_normal(12 * (years + _WARM_UP_YEARS))


def _season(values: np.ndarray) -> tuple[float, float, float, float, float]:
    """The mean, spread, floor and edge of one season, and its clarity."""
    ordered = np.sort(values[np.isfinite(values)])
    if not len(ordered):
        return np.nan, 1.0, np.nan, -np.inf, 0.0
    tied = np.count_nonzero(ordered <= ordered[0] + _ALIKE)
    if tied == len(ordered):
        return ordered[0], 1.0, ordered[0], np.inf, 0.0
    if tied == 1:
        return ordered.mean(), ordered.std(ddof=1), np.nan, -np.inf, 1.0
    share, above = tied / len(ordered), ordered[tied:]
    edge = special.ndtri(share)
    # The moments of a normal law above its edge, and of the same law with one value below it.
    lift = -_mean_below(-edge)
    spread = max(above.std(ddof=len(above) > 1), _ALIKE) / np.sqrt(1 + edge * lift - lift**2)
    drop = _mean_below(edge)
    clarity = np.sqrt(1 - share * (1 + edge * drop - drop**2))
    return above.mean() - spread * lift, spread, ordered[0], edge, clarity


def _mean_below(edge: np.ndarray) -> np.ndarray:
    """Of a standard normal value."""
    edge = np.clip(edge, -8, 8)
    return -np.exp(-(edge**2) / 2) / np.sqrt(2 * np.pi) / special.ndtr(edge)
