"""Climates whose truth is known, and which the generator did not make.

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


@dataclass(frozen=True)
class WarmingClimate:
    """Such rain, with a ``demand`` that rises with the global temperature by a known slope.

    The demand is "temperature" or "pet". It is high in dry months, and has warm and cool years.
    Each record has a slope of its own, between the two ``slopes``.
    """

    climate: Climate
    demand: str
    slopes: tuple[float, float]

    def weather(self, years: int, seed: int) -> xr.Dataset:
        """The rain, and the demand's anomaly in °C without any warming."""
        rain, random = self.climate.rain(years, seed), np.random.default_rng([seed, 1])
        dryness = -_scores(years, np.random.default_rng(seed)).reshape(rain.shape)
        shocks = random.standard_normal((2, 12 * years, 1, 1))
        slow = signal.lfilter([np.sqrt(1 - 0.97**2)], [1, -0.97], shocks[1], axis=0)
        anomaly = (0.4 * dryness + 1.2 * shocks[0] + 0.3 * slow).astype(np.float32)
        return xr.Dataset({"rain": rain.astype(np.float32), "anomaly": (rain.dims, anomaly)})

    def demand_in(self, weather: xr.Dataset, warming: np.ndarray | float) -> xr.DataArray:
        """With the slope times the global temperature as the ``warming``, in each month or all."""
        wave = -np.cos(np.arange(weather.sizes["time"]) * np.pi / 6)[:, None, None]
        anomaly, warming = weather["anomaly"], np.reshape(warming, (-1, 1, 1))
        if self.demand == "temperature":
            return (anomaly + 12 + 9 * wave + warming).rename("tas").assign_attrs(units="degC")
        pet = np.exp(0.04 * anomaly + warming) * (100 + 60 * wave)
        return pet.rename("pet").assign_attrs(units="mm")


CLIMATES = {"Temperate": Climate(70, 3.0, 0.0), "Arid": Climate(15, 0.8, 0.9)}
WARMING_CLIMATES = {
    "Temperate": WarmingClimate(CLIMATES["Temperate"], "temperature", (0.8, 2.0)),
    "Arid": WarmingClimate(CLIMATES["Arid"], "pet", (0.02, 0.08)),
}


def _scores(years: int, random: np.random.Generator) -> np.ndarray:
    points = np.indices((ROWS, COLUMNS)).reshape(2, -1).T
    distances, total = np.linalg.norm(points[:, None] - points, axis=2), 0.0
    for share, memory, reach in LAYERS:
        noise = random.standard_normal((12 * years, len(points)))
        noise[1:] *= np.sqrt(1 - memory**2)
        field = signal.lfilter([1], [1, -memory], noise, axis=0)
        total += share**0.5 * field @ np.linalg.cholesky(np.exp(-distances / reach)).T
    return np.reshape(total, (years, 12, ROWS, COLUMNS))
