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
# A function of the variate z and the shape k, and then its derivatives by z, zz, k, zk and kk. One
# without a shape has only the first three.
Terms = tuple[np.ndarray, ...]


@dataclass(frozen=True)
class DistributionFunctions:
    """Of a variate and a shape: the log-density with its derivatives, the survival function, and
    its inverse. A fit starts from the variate's mean and standard deviation, the ``moments``."""

    log_density: Callable[[np.ndarray, np.ndarray], Terms]
    survival: Function
    inverse_survival: Function
    moments: tuple[float, float] = (0.0, 1.0)


def _to_gumbel(variate: np.ndarray, shape: np.ndarray) -> np.ndarray:
    """A positive shape is a heavy tail. Outside the support the result is huge."""
    shape = _off_zero(shape)
    with np.errstate(divide="ignore"):
        return (np.log1p(np.maximum(shape * variate, -1)) / shape).clip(-50, 1e6)


def _from_gumbel(reduced: np.ndarray, shape: np.ndarray) -> np.ndarray:
    return np.expm1(_off_zero(shape) * reduced) / _off_zero(shape)


def _off_zero(shape: np.ndarray) -> np.ndarray:
    return np.where(np.abs(shape) < 1e-12, 1e-12, shape)


def _gumbel_slopes(variate: np.ndarray, shape: np.ndarray) -> Terms:
    """Of y = ln(1 + shape·variate)/shape. Nearer to a shape of 0, rounding would spoil them."""
    shape = np.where(np.abs(shape) < 1e-5, 1e-5, shape)
    stretch = shape * variate
    reduced, slope = np.log1p(stretch) / shape, 1 / (1 + stretch)
    share = variate * slope
    by_shape = (share - reduced) / shape
    twice = -(share * share + 2 * by_shape) / shape
    return reduced, slope, -shape * slope * slope, by_shape, -share * slope, twice


def _extreme_slopes(variate: np.ndarray, shape: np.ndarray) -> Terms:
    reduced, slope, bend, by_shape, mixed, twice = _gumbel_slopes(variate, shape)
    tail = np.exp(-reduced)
    rate = tail - (1 + shape)
    return (
        -(1 + shape) * reduced - tail,
        rate * slope,
        rate * bend - tail * slope * slope,
        rate * by_shape - reduced,
        rate * mixed - (tail * by_shape + 1) * slope,
        rate * twice - (tail * by_shape + 2) * by_shape,
    )


def _pareto_slopes(variate: np.ndarray, shape: np.ndarray) -> Terms:
    size, power = np.exp(variate), -1 - shape
    reduced, slope, _, by_shape, mixed, twice = _gumbel_slopes(size, shape)
    share = size * slope
    return (
        variate + power * reduced,
        1 + power * share,
        power * share * slope,
        power * by_shape - reduced,
        power * size * mixed - share,
        power * twice - 2 * by_shape,
    )


def _gamma_slopes(variate: np.ndarray, log_shape: np.ndarray) -> Terms:
    shape = np.exp(log_shape)
    bend = -shape * np.exp(variate)
    kernel, slope = shape * (log_shape + variate) + bend, shape + bend
    by_shape = kernel + shape * (1 - special.digamma(shape))
    twice = by_shape + shape * (1 - shape * special.zeta(2, shape))
    return kernel - special.gammaln(shape), slope, bend, by_shape, slope, twice


def _gamma_survival(variate: np.ndarray, log_shape: np.ndarray) -> np.ndarray:
    """Under 1.1 SciPy's upper function takes ten times as long as its lower one."""
    shape, value = np.broadcast_arrays(np.exp(log_shape), np.exp(log_shape + variate))
    low, above = (value < 1.1) & (shape > 0.01), np.empty(value.shape)
    above[low] = 1 - special.gammainc(shape[low], value[low])
    above[~low] = special.gammaincc(shape[~low], value[~low])
    return above


def _logistic_slopes(variate: np.ndarray, _: np.ndarray) -> Terms:
    size, slope = np.abs(variate), np.tanh(-0.5 * variate)
    return 2 * np.log(0.5 + 0.5 * np.abs(slope)) - size, slope, 0.5 * slope * slope - 0.5


def _smallest_slopes(variate: np.ndarray, _: np.ndarray) -> Terms:
    bend = -np.exp(variate)
    return variate + bend, 1 + bend, bend


def _largest_slopes(variate: np.ndarray, _: np.ndarray) -> Terms:
    bend = -np.exp(-variate)
    return bend - variate, -1 - bend, bend


_GUMBEL_SPREAD = np.pi / np.sqrt(6)
_NORMAL = DistributionFunctions(
    lambda z, _: (-0.5 * (z * z + np.log(2 * np.pi)), -z, np.full_like(z, -1)),
    lambda z, _: special.ndtr(-z),
    lambda p, _: -special.ndtri(p),
)
_LOGISTIC = DistributionFunctions(
    _logistic_slopes,
    lambda z, _: 1 / (1 + np.exp(z)),
    lambda p, _: -special.logit(p),
    (0.0, np.pi / np.sqrt(3)),
)
_LARGEST = DistributionFunctions(
    _extreme_slopes,
    lambda z, shape: -np.expm1(-np.exp(-_to_gumbel(z, shape))),
    lambda p, shape: _from_gumbel(-np.log(-np.log1p(-p)), shape),
    (np.euler_gamma, _GUMBEL_SPREAD),
)
_SMALLEST = DistributionFunctions(
    _smallest_slopes,
    lambda z, _: np.exp(-np.exp(z)),
    lambda p, _: np.log(-np.log(p)),
    (-np.euler_gamma, _GUMBEL_SPREAD),
)
_GUMBEL = DistributionFunctions(
    _largest_slopes,
    lambda z, _: -np.expm1(-np.exp(-z)),
    lambda p, _: -np.log(-np.log1p(-p)),
    (np.euler_gamma, _GUMBEL_SPREAD),
)
_LOG_PARETO = DistributionFunctions(
    _pareto_slopes,
    lambda z, shape: np.exp(-_to_gumbel(np.exp(z), shape)),
    lambda p, shape: np.log(_from_gumbel(-np.log(p), shape)),
)
# The logarithm of a gamma variable with mean 1 and shape e^shape.
_LOG_GAMMA = DistributionFunctions(
    _gamma_slopes,
    _gamma_survival,
    lambda p, shape: np.log(special.gammainccinv(np.exp(shape), p)) - shape,
)


@dataclass(frozen=True)
class Family:
    """Parameters are always (location, scale, shape); ``free`` says which are fitted."""

    law: DistributionFunctions
    in_logs: bool
    free: tuple[int, ...] = (0, 1)
    largest_shape: float | None = None

    def placed(self, values: np.ndarray) -> np.ndarray:
        return np.log(np.maximum(values, 1e-300)) if self.in_logs else values

    def survival(self, values: np.ndarray, parameters: np.ndarray) -> np.ndarray:
        variate = (self.placed(values) - parameters[0]) / parameters[1]
        with np.errstate(over="ignore"):
            return self.law.survival(variate, parameters[2])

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


def thom_shape(gap: np.ndarray) -> np.ndarray:
    """Thom's estimate of gamma's shape, from the logarithm of the mean less the mean logarithm."""
    return (1 + np.sqrt(1 + 4 * gap / 3)) / (4 * gap)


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
