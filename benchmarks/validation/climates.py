"""Steady climates whose truth is known, and which the generator did not make.

Three hidden fields add up to each month's score: the weather, a memory of seasons, and a slow
swing over years. A gamma law with a mass at zero turns the score into rain.
"""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy import signal, special

ROWS, COLUMNS = 10, 12
# The share of the variance, the correlation with the next month, and the reach in cells.
LAYERS = ((0.88, 0.1, 8.0), (0.10, 0.7, 12.0), (0.02, 0.97, 25.0))


@dataclass(frozen=True)
class Climate:
    """The mean of a wet month in mm, its gamma shape, and the most that a month is dry."""

    mean: float
    shape: float
    driest: float

    def rain(self, years: int, seed: int) -> xr.DataArray:
        wave = np.cos(np.arange(12)[:, None, None] * np.pi / 6 + np.linspace(0, 1, COLUMNS))
        slope = np.linspace(0.6, 1.4, ROWS)[:, None]
        dry = self.driest * (1 - 0.8 * wave) / 1.8 * (2 - slope) / 1.4
        chance = special.ndtr(_scores(years, np.random.default_rng(seed)))
        wet = ((chance - dry) / (1 - dry)).clip(0, 1 - 1e-12)
        amounts = special.gammaincinv(self.shape, wet) * self.mean / self.shape
        values = (amounts * (1 + 0.6 * wave) * slope).round(1).reshape(-1, ROWS, COLUMNS)
        time = xr.date_range("0001", periods=12 * years, freq="MS", calendar="noleap")
        places = {"lat": 30 + 0.5 * np.arange(ROWS), "lon": 0.5 * np.arange(COLUMNS)}
        return xr.DataArray(values, {"time": time, **places}, name="pre", attrs={"units": "mm"})


CLIMATES = {"Temperate": Climate(70, 3.0, 0.0), "Arid": Climate(15, 0.8, 0.9)}


def _scores(years: int, random: np.random.Generator) -> np.ndarray:
    points = np.indices((ROWS, COLUMNS)).reshape(2, -1).T
    distances, total = np.linalg.norm(points[:, None] - points, axis=2), 0.0
    for share, memory, reach in LAYERS:
        noise = random.standard_normal((12 * years, len(points)))
        noise[1:] *= np.sqrt(1 - memory**2)
        field = signal.lfilter([1], [1, -memory], noise, axis=0)
        total += share**0.5 * field @ np.linalg.cholesky(np.exp(-distances / reach)).T
    return np.reshape(total, (years, 12, ROWS, COLUMNS))
