"""A copula to evaluate and to sample, with its rank correlations."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import numpy.typing as npt
from scipy.interpolate import CubicSpline

from xdrought.core.messages import InputError, require_choice, require_whole
from xdrought.frequency.joint.copula_families import COPULAS, SEARCH_LIMIT

_EDGE = 1e-15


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
        chance, v = inside(np.random.default_rng(seed).random((2, require_whole("size", size))))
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
        odds = tau.clip(0) / (1 - tau)
        return 2 * odds if family == "clayton" else 1 + odds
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
