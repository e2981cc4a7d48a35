"""Five copulas, in logarithms so that they hold from independence to τ = 0.999.

Each gives C(u, v), ln P(U ≤ u | V = v) and ln c(u, v), for u and v strictly between 0 and 1.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
import numpy.typing as npt
from scipy.interpolate import CubicSpline

from xdrought.core.messages import InputError, require_choice, require_whole

Array = np.ndarray
Function = Callable[[Array, Array, Array], Array]
MOST_DRAWS = 10**8
SEARCH_LIMIT = 9.0
_EDGE = 1e-15


@dataclass(frozen=True)
class CopulaFamily:
    """``theta`` maps a search variable within ±SEARCH_LIMIT onto the family's range.

    ``rough_theta`` is about the θ whose τ has the given odds τ/(1 − τ), for a search to start from.
    """

    cdf: Function
    log_conditional: Function
    log_density: Function
    theta: Callable[[Array], Array]
    lowest: float
    rough_theta: Callable[[Array], Array]


def _softplus(value: Array, factor: Array | float = 1.0) -> Array:
    """ln(1 + factor·e^value). The exponential is slow where it underflows, so it stops short."""
    near = np.log1p(factor * np.exp(value.clip(-100, 100)))
    return near + (value - 100).clip(0, np.inf) if (value > 100).any() else near


def _log_one_less(value: Array) -> Array:
    """ln(1 − e^−value), exact at both ends."""
    with np.errstate(divide="ignore", over="ignore"):
        return -np.log1p(1 / np.expm1(value))


def _clayton_terms(u: Array, v: Array, theta: Array) -> tuple[Array, Array, Array, Array]:
    """θ, ln u^−θ, ln v^−θ, and by how much ln(u^−θ + v^−θ − 1) exceeds the last of those."""
    theta = np.maximum(theta, 1e-12)
    first, second = -theta * np.log(u), -theta * np.log(v)
    return theta, first, second, _softplus(first - second, -np.expm1(-first))


def _clayton_cdf(u: Array, v: Array, theta: Array) -> Array:
    theta, _, second, excess = _clayton_terms(u, v, theta)
    return np.exp(-(second + excess) / theta)


def _clayton_conditional(u: Array, v: Array, theta: Array) -> Array:
    theta, _, _, excess = _clayton_terms(u, v, theta)
    return -(1 + 1 / theta) * excess


def _clayton_density(u: Array, v: Array, theta: Array) -> Array:
    theta, first, second, excess = _clayton_terms(u, v, theta)
    return np.log1p(theta) + (1 + 1 / theta) * (first - excess) - second - excess


def _stretch(x: Array, y: Array, theta: Array) -> Array:
    """ln of (x^θ + y^θ)^(1/θ) / y."""
    return _softplus(theta * np.log(x / y)) / theta


def _gumbel_cdf(u: Array, v: Array, theta: Array) -> Array:
    return v ** np.exp(_stretch(-np.log(u), -np.log(v), theta))


def _gumbel_conditional(u: Array, v: Array, theta: Array) -> Array:
    stretch = _stretch(-np.log(u), -np.log(v), theta)
    return np.log(v) * np.expm1(stretch) - (theta - 1) * stretch


def _gumbel_density(u: Array, v: Array, theta: Array) -> Array:
    x, y = -np.log(u), -np.log(v)
    over_x, over_y = _stretch(y, x, theta), _stretch(x, y, theta)
    norm = y * np.exp(over_y)
    return x + y - norm - (theta - 1) * (over_x + over_y) + np.log1p((theta - 1) / norm)


def _galambos_terms(u: Array, v: Array, theta: Array) -> tuple[Array, Array, Array, Array]:
    """θ, x = −ln u, and ln(x/B) and ln(y/B) for B = (x^−θ + y^−θ)^(−1/θ)."""
    theta, x, y = np.maximum(theta, 1e-6), -np.log(u), -np.log(v)
    ratio = np.log(x / y)
    shared = _softplus(-theta * np.abs(ratio)) / theta  # One logarithm serves both directions.
    return theta, x, shared + np.maximum(ratio, 0), shared + np.maximum(-ratio, 0)


def _galambos_cdf(u: Array, v: Array, theta: Array) -> Array:
    _, x, over_x, _ = _galambos_terms(u, v, theta)
    return v * np.exp(x * np.expm1(-over_x))


def _galambos_conditional(u: Array, v: Array, theta: Array) -> Array:
    theta, x, over_x, over_y = _galambos_terms(u, v, theta)
    return x * np.expm1(-over_x) + _log_one_less((1 + theta) * over_y)


def _galambos_density(u: Array, v: Array, theta: Array) -> Array:
    theta, x, over_x, over_y = _galambos_terms(u, v, theta)
    slopes = _log_one_less((1 + theta) * over_x) + _log_one_less((1 + theta) * over_y)
    twist = np.log((1 + theta) / x) - theta * over_x - (1 + theta) * over_y
    return x * np.exp(-over_x) + np.logaddexp(slopes, twist)


def _mirrored(v: Array, negative: Array) -> Array:
    """A copula of negative dependence is one of positive dependence in 1 − v."""
    return np.where(negative, 1 - v, v) if negative.any() else v


def _frank_terms(u: Array, v: Array, theta: Array) -> tuple[Array, Array, Array, Array]:
    """|θ|, v (mirrored for a negative θ), and the logarithms of the denominator's two terms."""
    size, v = np.maximum(np.abs(theta), 1e-6), _mirrored(v, theta < 0)
    return size, v, _log_one_less(size * u) - size * v, _log_one_less(size * (1 - u)) - size * u


def _frank_cdf(u: Array, v: Array, theta: Array) -> Array:
    size, _, first, second = _frank_terms(u, v, theta)
    positive = (_log_one_less(size) - np.logaddexp(first, second)) / size
    return np.where(theta < 0, u - positive, positive)


def _frank_conditional(u: Array, v: Array, theta: Array) -> Array:
    size, v = np.maximum(np.abs(theta), 1e-6), _mirrored(v, theta < 0)
    return -_softplus(size * (v - u), np.expm1(size * (u - 1)) / np.expm1(-size * u))


def _frank_density(u: Array, v: Array, theta: Array) -> Array:
    size, v, first, second = _frank_terms(u, v, theta)
    return np.log(size) + _log_one_less(size) - size * (u + v) - 2 * np.logaddexp(first, second)


def _plackett_terms(u: Array, v: Array, theta: Array) -> tuple[Array, Array, Array]:
    """θ and v, both mirrored where θ < 1, and the root in the formula."""
    theta = np.maximum(theta, 1e-12)
    odds, v = np.maximum(theta, 1 / theta), _mirrored(v, theta < 1)
    return odds, v, np.sqrt(1 + 2 * (odds - 1) * (u + v - 2 * u * v) + ((odds - 1) * (u - v)) ** 2)


def _plackett_cdf(u: Array, v: Array, theta: Array) -> Array:
    odds, v, root = _plackett_terms(u, v, theta)
    positive = 2 * odds * u * v / (1 + (odds - 1) * (u + v) + root)
    return np.where(theta < 1, u - positive, positive)


def _plackett_conditional(u: Array, v: Array, theta: Array) -> Array:
    theta = np.maximum(theta, 1e-12)
    slope = (1 - 2 * u + (theta - 1) * (v - u)) * (4 * u * (1 - u)) ** -0.5 * theta**-0.5
    return -np.log1p(np.exp(2 * np.arcsinh(slope)))


def _plackett_density(u: Array, v: Array, theta: Array) -> Array:
    odds, v, root = _plackett_terms(u, v, theta)
    return np.log(odds * (1 + (odds - 1) * (u + v - 2 * u * v))) - 3 * np.log(root)


COPULAS = {
    "clayton": CopulaFamily(
        _clayton_cdf, _clayton_conditional, _clayton_density, np.exp, 0, lambda x: 2 * x
    ),
    "frank": CopulaFamily(
        _frank_cdf, _frank_conditional, _frank_density, np.sinh, -np.inf, lambda x: 2 + 4 * x
    ),
    "gumbel": CopulaFamily(
        _gumbel_cdf,
        _gumbel_conditional,
        _gumbel_density,
        lambda x: 1 + np.exp(x),
        1,
        lambda x: 1 + x,
    ),
    "galambos": CopulaFamily(
        _galambos_cdf, _galambos_conditional, _galambos_density, np.exp, 0, lambda x: 0.3 + x
    ),
    "plackett": CopulaFamily(
        _plackett_cdf,
        _plackett_conditional,
        _plackett_density,
        lambda x: np.exp(2 * x),
        0,
        lambda x: (1 + 2.4 * x) ** 2,
    ),
}


@dataclass(frozen=True)
class Copula:
    """A family: "clayton", "galambos" or "plackett" (θ ≥ 0), "gumbel" (θ ≥ 1) or "frank"."""

    family: str
    theta: float

    def __post_init__(self) -> None:
        require_choice("The copula", self.family, COPULAS)
        if not np.isfinite(self.theta) or self.theta < COPULAS[self.family].lowest:
            raise InputError(
                f"theta is {self.theta}; {self.family} needs a finite one from "
                f"{COPULAS[self.family].lowest} up."
            )

    @classmethod
    def from_kendall(cls, family: str, tau: float) -> "Copula":
        """The member with this τ. Only Frank and Plackett reach below 0."""
        require_choice("The copula", family, COPULAS)
        if not (-1 if family in ("frank", "plackett") else -1e-12) < tau < 1:
            raise InputError(f"No {family} copula has a τ of {tau}; choose another family.")
        return cls(family, float(theta_for(family, np.array(tau))))

    @property
    def kendall(self) -> float:
        """Kendall's τ."""
        return float(_rank_correlations(self.family, np.array([self.theta]))[0, 0])

    @property
    def spearman(self) -> float:
        """Spearman's ρ."""
        return float(_rank_correlations(self.family, np.array([self.theta]))[1, 0])

    def cdf(self, u: npt.ArrayLike, v: npt.ArrayLike) -> np.ndarray:
        """C(u, v) = P(U ≤ u and V ≤ v).

        Parameters
        ----------
        u, v
            Chances from 0 to 1.
        """
        return bounded_cdf(self.family, _checked(u), _checked(v), np.array(self.theta))

    def pdf(self, u: npt.ArrayLike, v: npt.ArrayLike) -> np.ndarray:
        """The density c(u, v).

        Parameters
        ----------
        u, v
            Chances from 0 to 1.
        """
        points = inside(_checked(u)), inside(_checked(v))
        return np.exp(COPULAS[self.family].log_density(*points, np.array(self.theta)))

    def sample(self, size: int, seed: int = 0) -> np.ndarray:
        """Pairs (u, v), as (size, 2).

        Parameters
        ----------
        size
            The number of pairs.
        seed
            One seed gives one result.
        """
        chance, v = inside(
            np.random.default_rng(seed).random((2, require_whole("size", size, most=MOST_DRAWS)))
        )
        return np.column_stack([_quantile(self.family, chance, v, np.array(self.theta)), v])


def inside(values: np.ndarray) -> np.ndarray:
    return np.clip(values, _EDGE, 1 - _EDGE)


def bounded_cdf(family: str, u: np.ndarray, v: np.ndarray, theta: np.ndarray) -> np.ndarray:
    """Within Fréchet's bounds, which rounding could cross."""
    found = COPULAS[family].cdf(inside(u), inside(v), theta)
    return np.minimum(np.maximum(found, np.maximum(u + v - 1, 0)), np.minimum(u, v))


def theta_for(family: str, tau: np.ndarray) -> np.ndarray:
    """The parameter with a given τ, or the nearest that the family has."""
    tau = np.clip(tau, -0.9995, 0.9995)
    if family in ("clayton", "gumbel"):
        return COPULAS[family].rough_theta(tau.clip(0) / (1 - tau))  # For these it is exact.
    curve = _search_variable_by_tau(family)
    return COPULAS[family].theta(curve(np.arctanh(tau).clip(curve.x[0], curve.x[-1])))


@cache
def _search_variable_by_tau(family: str) -> CubicSpline:
    # Below this Galambos's τ is under 1e-6, and lost in the error of the integral.
    search = np.linspace(-3 if family == "galambos" else -SEARCH_LIMIT, SEARCH_LIMIT, 73)
    tau = _rank_correlations(family, COPULAS[family].theta(search))[0]
    return CubicSpline(np.arctanh(tau), search)


def _checked(values: npt.ArrayLike) -> np.ndarray:
    array = np.asarray(values, dtype=float)
    if ((array < 0) | (array > 1)).any():
        raise InputError("A copula takes probabilities; give values from 0 to 1.")
    return array


def _quantile(family: str, chance: np.ndarray, v: np.ndarray, theta: np.ndarray) -> np.ndarray:
    """The u that has this chance given v, by bisection."""
    u, goal = np.full(np.broadcast(chance, v, theta).shape, 0.5), np.log(chance)
    for step in range(2, 38):
        u += np.where(COPULAS[family].log_conditional(u, v, theta) < goal, 1, -1) / 2**step
    return u


def _rank_correlations(family: str, thetas: np.ndarray) -> np.ndarray:
    """τ = 4·E[C] − 1 and ρ = 1 − 6·E[(U − V)²], as (2, theta).

    The integral runs over v and the chance of u given v, in which it stays smooth however
    strong the dependence; its nodes crowd towards the ends, where it is least so.
    """
    nodes, weights = np.polynomial.legendre.leggauss(32)
    angles = (nodes + 1) * np.pi / 2
    v, weights = (1 - np.cos(angles)) / 2, weights * np.sin(angles) * np.pi / 4
    theta = thetas[:, None, None]
    u = _quantile(family, v[:, None], v, theta)
    terms = np.array([4 * bounded_cdf(family, u, v, theta) - 1, 1 - 6 * (u - v) ** 2])
    return terms @ weights @ weights
