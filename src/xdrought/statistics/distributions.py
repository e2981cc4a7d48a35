"""Candidate distributions for severities and durations.

Each is a standard law of (y − location)/scale, where y is the value or its logarithm, with at
most one further shape. They are written on scipy.special because a map takes a fit for every cell,
which scipy.stats can only make one by one.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

Function = Callable[[np.ndarray, np.ndarray], np.ndarray]


@dataclass(frozen=True)
class DistributionFunctions:
    """The log-density, survival function and its inverse, each of a variate and a shape."""

    log_density: Function
    survival: Function
    inverse_survival: Function


def _to_gumbel(variate: np.ndarray, shape: np.ndarray) -> np.ndarray:
    """A positive shape is a heavy tail. Outside the support the result is huge."""
    shape = _off_zero(shape)
    with np.errstate(divide="ignore"):
        return (np.log1p(np.maximum(shape * variate, -1)) / shape).clip(-50, 1e6)


def _from_gumbel(reduced: np.ndarray, shape: np.ndarray) -> np.ndarray:
    return np.expm1(_off_zero(shape) * reduced) / _off_zero(shape)


def _off_zero(shape: np.ndarray) -> np.ndarray:
    return np.where(np.abs(shape) < 1e-12, 1e-12, shape)


def _extreme_log_density(variate: np.ndarray, shape: np.ndarray) -> np.ndarray:
    reduced = _to_gumbel(variate, shape)
    return -(1 + shape) * reduced - np.exp(-reduced)


_NORMAL = DistributionFunctions(
    lambda z, _: -(z**2 + np.log(2 * np.pi)) / 2,
    lambda z, _: special.ndtr(-z),
    lambda p, _: -special.ndtri(p),
)
_LOGISTIC = DistributionFunctions(
    lambda z, _: -np.abs(z) - 2 * np.log1p(np.exp(-np.abs(z))),
    lambda z, _: special.expit(-z),
    lambda p, _: -special.logit(p),
)
_LARGEST = DistributionFunctions(
    _extreme_log_density,
    lambda z, shape: -np.expm1(-np.exp(-_to_gumbel(z, shape))),
    lambda p, shape: _from_gumbel(-np.log(-np.log1p(-p)), shape),
)
_SMALLEST = DistributionFunctions(
    lambda z, _: z - np.exp(z), lambda z, _: np.exp(-np.exp(z)), lambda p, _: np.log(-np.log(p))
)
_GUMBEL = DistributionFunctions(
    lambda z, _: -z - np.exp(-z),
    lambda z, _: -np.expm1(-np.exp(-z)),
    lambda p, _: -np.log(-np.log1p(-p)),
)
_LOG_PARETO = DistributionFunctions(
    lambda z, shape: z - (1 + shape) * _to_gumbel(np.exp(z), shape),
    lambda z, shape: np.exp(-_to_gumbel(np.exp(z), shape)),
    lambda p, shape: np.log(_from_gumbel(-np.log(p), shape)),
)
# The logarithm of a gamma variable with mean 1 and shape e^shape.
_LOG_GAMMA = DistributionFunctions(
    lambda z, shape: np.exp(shape) * (shape + z - np.exp(z)) - special.gammaln(np.exp(shape)),
    lambda z, shape: special.gammaincc(np.exp(shape), np.exp(shape + z)),
    lambda p, shape: np.log(special.gammainccinv(np.exp(shape), p)) - shape,
)


@dataclass(frozen=True)
class Family:
    """Parameters are always (location, scale, shape); ``free`` says which are fitted."""

    law: DistributionFunctions
    in_logs: bool
    free: tuple[int, ...] = (0, 1)
    largest_shape: float | None = None

    def variate(self, values: np.ndarray, parameters: np.ndarray) -> np.ndarray:
        placed = np.log(np.maximum(values, 1e-300)) if self.in_logs else values
        return (placed - parameters[0]) / parameters[1]

    def log_density(self, values: np.ndarray, parameters: np.ndarray) -> np.ndarray:
        density = self.law.log_density(self.variate(values, parameters), parameters[2])
        return density - np.log(parameters[1] * values if self.in_logs else parameters[1])

    def survival(self, values: np.ndarray, parameters: np.ndarray) -> np.ndarray:
        with np.errstate(over="ignore"):
            return self.law.survival(self.variate(values, parameters), parameters[2])

    def level(self, exceedance: np.ndarray, parameters: np.ndarray) -> np.ndarray:
        """The value that is exceeded with a probability; the lower bound at a probability of 1."""
        with np.errstate(divide="ignore"):
            placed = parameters[0] + parameters[1] * self.law.inverse_survival(
                exceedance, parameters[2]
            )
        return np.exp(placed) if self.in_logs else placed


# Beyond this shape a tail has no variance, or no regular maximum of its likelihood.
_TAIL_SHAPE = 0.5
FAMILIES = {
    "gamma": Family(_LOG_GAMMA, True, (0, 2)),
    "lognormal": Family(_NORMAL, True),
    "weibull": Family(_SMALLEST, True),
    "exponential": Family(_SMALLEST, True, (0,)),
    "log-logistic": Family(_LOGISTIC, True),
    "gumbel": Family(_GUMBEL, False),
    "gev": Family(_LARGEST, False, (0, 1, 2), _TAIL_SHAPE),
    "pareto": Family(_LOG_PARETO, True, (0, 2), _TAIL_SHAPE),
    "logistic": Family(_LOGISTIC, False),
    "normal": Family(_NORMAL, False),
}


def in_scipy(name: str, parameters: np.ndarray, origin: float = 0.0) -> dict[str, Any]:
    """A fit's ``name`` in scipy.stats, with its usual ``shape`` (if any), ``loc`` and ``scale``."""
    location, scale, shape = map(float, parameters)
    with np.errstate(over="ignore"):
        size, shape_of_gamma = float(np.exp(location)), float(np.exp(shape))
    usual = {
        "gamma": ("gamma", shape_of_gamma, 0, size / shape_of_gamma),
        "lognormal": ("lognorm", scale, 0, size),
        "weibull": ("weibull_min", 1 / scale, 0, size),
        "exponential": ("expon", np.nan, 0, size),
        "log-logistic": ("fisk", 1 / scale, 0, size),
        "gumbel": ("gumbel_r", np.nan, location, scale),
        "gev": ("genextreme", -shape, location, scale),
        "pareto": ("genpareto", shape, 0, size),
        "logistic": ("logistic", np.nan, location, scale),
        "normal": ("norm", np.nan, location, scale),
    }[name]
    return {"name": usual[0], "shape": usual[1], "loc": origin + usual[2], "scale": usual[3]}


def frozen(name: str, shape: float, loc: float, scale: float) -> Any:
    """The distribution that ``in_scipy`` describes."""
    from scipy import stats

    return getattr(stats, name)(*[shape] * (not np.isnan(shape)), loc=loc, scale=scale)
