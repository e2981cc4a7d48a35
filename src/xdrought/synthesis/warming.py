"""Warming within a record, by regression on the global temperature (Philip and others 2020).

Only the PET is moved from one climate to another. Local trends in rain are mostly noise.
"""

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from xdrought.conventions.quantities.quantity import PET, TEMPERATURE
from xdrought.conventions.record import Record, align, interpret
from xdrought.conventions.space.sites import Sites
from xdrought.conventions.time.steps import by_year, monthly_means
from xdrought.core.messages import silenced
from xdrought.evaporation.thornthwaite import thornthwaite_of
from xdrought.synthesis.global_temperature import GlobalTemperature

_FEWEST_MONTHS = 9
# The slope's prior mean and scale, for each °C of global warming: land warms about 1.3 times as
# fast as the globe, and PET rises by about 6%.
PRIORS = {"temperature": (1.3, 0.4), "pet": (0.06, 0.025)}
# Student's tails let a record that clearly disagrees with the prior overrule it.
_PRIOR_DEGREES_OF_FREEDOM = 4
# Regions have warm and cool decades that the correlation from one year to the next does not show.
_LEAST_VARIANCE_INFLATION = 2.0
_LARGEST_CORRELATION = 0.9
_NUMBERS = ("year", "centre", "slope", "slope_error", "observed_slope", "observed_error")


def demand_record(balance: Record, demand: xr.DataArray, heat: xr.DataArray | None) -> Record:
    """The temperature if there is a ``heat`` index, and otherwise the PET, beside their balance."""
    with silenced():  # Forming the balance has said it all.
        return align(balance, interpret(demand, PET if heat is None else TEMPERATURE))[1]


def annual_demand_and_response(
    record: Record, heat: xr.DataArray | None, sites: Sites
) -> tuple[np.ndarray, np.ndarray]:
    """From a ``demand_record`` in memory.

    The first result is the region's anomaly in each year: of the temperature in °C, or of the
    logarithm of the PET. An anomaly x raises the PET by a·x + b·x² mm, and the second result holds
    a and b, as (power, month, site).
    """
    values, first = sites.flatten(record.data), record.months.first % 12
    normal = monthly_means(values, first)
    anomalies = by_year(values, first) - normal
    if heat is None:
        share = _annual(anomalies, np.broadcast_to(normal, anomalies.shape), sites.weights)
        return np.log1p(share.clip(-0.99)), np.array([normal, normal / 2])
    cooler, plain, warmer = (
        monthly_means(sites.flatten(_warmed_pet(record, heat, step)), first) for step in (-1, 0, 1)
    )
    response = np.array([warmer - cooler, warmer - 2 * plain + cooler]) / 2
    return _annual(anomalies, np.ones(anomalies.shape), sites.weights), response


def _warmed_pet(temperature: Record, heat: xr.DataArray, degrees: int) -> xr.DataArray:
    return thornthwaite_of(replace(temperature, data=temperature.data + degrees), heat, None)


def _annual(anomalies: np.ndarray, sizes: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The sum of (year, month, site) over that of the ``sizes``, where there is a value."""
    present = np.isfinite(anomalies)
    total, size = (np.where(present, each, 0).sum(axis=1) @ weights for each in (anomalies, sizes))
    enough = (present.any(axis=2).sum(axis=1) >= _FEWEST_MONTHS) & (size > 0)
    return total / np.where(enough, size, np.nan)


@dataclass(frozen=True)
class Warming:
    """A region's trend, and the ``year`` to whose climate its record is moved.

    The ``variable`` is the "temperature", or the logarithm of the "pet". Its anomaly is a slope
    times that of the global temperature from the record's mean, the ``centre``. The
    ``observed_slope`` is the record's own, and the ``slope`` also draws on the prior. The
    ``response`` turns the anomaly and its square into mm of PET, over (power, month, site).
    """

    covariate: GlobalTemperature
    variable: str
    response: np.ndarray
    year: int
    centre: float
    slope: float
    slope_error: float
    observed_slope: float
    observed_error: float

    @classmethod
    def fitted(cls, source: xr.Dataset, covariate: GlobalTemperature, year: int) -> "Warming":
        """From what a generator keeps of its input."""
        annual = source["annual_demand"].dropna("demand_year")
        variable = "temperature" if "heat_index" in source else "pet"
        globe = covariate.at(annual["demand_year"].values)
        observed = regression(globe, annual.values)
        slopes = *posterior(*observed, PRIORS[variable]), *observed
        response = source["demand_response"].values
        return cls(covariate, variable, response, year, float(globe.mean()), *slopes)

    def at(self, sites: np.ndarray) -> "Warming":
        return replace(self, response=self.response[..., sites])

    @property
    def target(self) -> float:
        """The global anomaly of the ``year``."""
        return float(self.covariate.at(self.year) - self.centre)

    def global_anomaly(self, months: np.ndarray) -> np.ndarray:
        """Of month numbers."""
        return self.covariate.at((months - 5.5) / 12) - self.centre

    def mean_anomaly(self, first: int, last: int) -> float:
        """The global anomaly of a span of years."""
        return float(self.covariate.at(np.arange(first, last + 1)).mean() - self.centre)

    def rise(self, anomaly: np.ndarray | float, months: np.ndarray) -> np.ndarray:
        """The mm by which PET rises from a regional ``anomaly`` to the year's, as (month, site)."""
        linear, square = self.response[:, months % 12]
        before, after = np.reshape(anomaly, (-1, 1)), self.slope * self.target
        return ((after - before) * (linear + square * (after + before))).astype(np.float32)

    def moved(self, balance: np.ndarray, months: np.ndarray) -> np.ndarray:
        """P − PET over (month, site), from the climate of its own time to that of the year."""
        return balance - self.rise(self.slope * self.global_anomaly(months), months)

    def to_dataset(self) -> xr.Dataset:
        covariate = self.covariate
        variables = {
            "global_temperature": ("covariate_year", covariate.smoothed),
            "last_observed_year": covariate.last,
            "response": (("power", "month", "site"), self.response),
        } | {name: getattr(self, name) for name in _NUMBERS}
        years = {"covariate_year": np.arange(covariate.first, covariate.furthest + 1)}
        return xr.Dataset(variables, years, {"variable": self.variable})

    @classmethod
    def from_dataset(cls, held: xr.Dataset) -> "Warming":
        years = int(held["covariate_year"][0]), int(held["last_observed_year"])
        covariate = GlobalTemperature(held["global_temperature"].values, *years)
        numbers = (held[name].item() for name in _NUMBERS)
        return cls(covariate, held.attrs["variable"], held["response"].values, *numbers)


def regression(covariate: np.ndarray, annual: np.ndarray) -> tuple[float, float]:
    """The least-squares slope, and its standard error with autocorrelated residuals."""
    across, values = covariate - covariate.mean(), annual - annual.mean()
    squares = max(across @ across, 1e-12)
    slope = across @ values / squares
    residuals = values - slope * across
    unexplained = max(residuals @ residuals, 1e-18)
    correlation = min(residuals[1:] @ residuals[:-1] / unexplained, _LARGEST_CORRELATION)
    inflation = max((1 + correlation) / (1 - correlation), _LEAST_VARIANCE_INFLATION)
    return float(slope), float(np.sqrt(inflation * unexplained / (len(annual) - 2) / squares))


def posterior(slope: float, error: float, prior: tuple[float, float]) -> tuple[float, float]:
    """The mean and the standard deviation of the slope, given the record's own and the prior."""
    (mean, scale), freedom = prior, _PRIOR_DEGREES_OF_FREEDOM
    steps = np.linspace(-8, 8, 801)
    # Either of the two may be far the narrower, so each brings its own points.
    slopes = np.unique(np.r_[slope + error * steps, mean + scale * steps])
    belief = (1 + ((slopes - mean) / scale) ** 2 / freedom) ** (-(freedom + 1) / 2)
    density = belief * np.exp(-(((slopes - slope) / error) ** 2) / 2)
    density[np.abs(slopes - slope) >= 7.9 * error] = 0
    weights = density * np.gradient(slopes)
    centre = np.average(slopes, weights=weights)
    return float(centre), float(np.sqrt(np.average((slopes - centre) ** 2, weights=weights)))
