"""Five copulas, in logarithms so that they hold from independence to τ = 0.999.

Each gives C(u, v), ln P(U ≤ u | V = v) and ln c(u, v), for u and v strictly between 0 and 1.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

Array = np.ndarray
Function = Callable[[Array, Array, Array], Array]
SEARCH_LIMIT = 9.0


@dataclass(frozen=True)
class CopulaFamily:
    """``theta`` maps a search variable within ±SEARCH_LIMIT onto the family's range."""

    cdf: Function
    log_conditional: Function
    log_density: Function
    theta: Callable[[Array], Array]
    lowest: float


def _softplus(value: Array) -> Array:
    return np.maximum(value, 0) + np.log1p(np.exp(-np.abs(value)))


def _log_one_less(value: Array) -> Array:
    """ln(1 − e^−value), exact at both ends."""
    with np.errstate(divide="ignore"):
        return np.where(value < 0.7, np.log(-np.expm1(-value)), np.log1p(-np.exp(-value)))


def _clayton_terms(u: Array, v: Array, theta: Array) -> tuple[Array, Array, Array, Array]:
    """θ, ln u^−θ, ln v^−θ, and by how much ln(u^−θ + v^−θ − 1) exceeds the last of those."""
    theta = np.maximum(theta, 1e-12)
    first, second = -theta * np.log(u), -theta * np.log(v)
    return theta, first, second, _softplus(first + _log_one_less(first) - second)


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
    return theta, x, _stretch(x, y, theta), _stretch(y, x, theta)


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


def _frank_terms(u: Array, v: Array, theta: Array) -> tuple[Array, Array, Array, Array]:
    """|θ|, v (mirrored for a negative θ), and the logarithms of the denominator's two terms."""
    size, v = np.maximum(np.abs(theta), 1e-6), np.where(theta < 0, 1 - v, v)
    return size, v, _log_one_less(size * u) - size * v, _log_one_less(size * (1 - u)) - size * u


def _frank_cdf(u: Array, v: Array, theta: Array) -> Array:
    size, _, first, second = _frank_terms(u, v, theta)
    positive = (_log_one_less(size) - np.logaddexp(first, second)) / size
    return np.where(theta < 0, u - positive, positive)


def _frank_conditional(u: Array, v: Array, theta: Array) -> Array:
    _, _, first, second = _frank_terms(u, v, theta)
    return -_softplus(second - first)


def _frank_density(u: Array, v: Array, theta: Array) -> Array:
    size, v, first, second = _frank_terms(u, v, theta)
    return np.log(size) + _log_one_less(size) - size * (u + v) - 2 * np.logaddexp(first, second)


def _plackett_terms(u: Array, v: Array, theta: Array) -> tuple[Array, Array, Array]:
    """θ and v, both mirrored where θ < 1, and the root in the formula."""
    theta = np.maximum(theta, 1e-12)
    odds, v = np.maximum(theta, 1 / theta), np.where(theta < 1, 1 - v, v)
    return odds, v, np.sqrt(1 + 2 * (odds - 1) * (u + v - 2 * u * v) + ((odds - 1) * (u - v)) ** 2)


def _plackett_cdf(u: Array, v: Array, theta: Array) -> Array:
    odds, v, root = _plackett_terms(u, v, theta)
    positive = 2 * odds * u * v / (1 + (odds - 1) * (u + v) + root)
    return np.where(theta < 1, u - positive, positive)


def _plackett_conditional(u: Array, v: Array, theta: Array) -> Array:
    odds, v, _ = _plackett_terms(u, v, theta)
    slope = (1 - 2 * u + (odds - 1) * (v - u)) / np.sqrt(4 * odds * u * (1 - u))
    return -_softplus(2 * np.arcsinh(slope))


def _plackett_density(u: Array, v: Array, theta: Array) -> Array:
    odds, v, root = _plackett_terms(u, v, theta)
    return np.log(odds * (1 + (odds - 1) * (u + v - 2 * u * v))) - 3 * np.log(root)


COPULAS = {
    "clayton": CopulaFamily(_clayton_cdf, _clayton_conditional, _clayton_density, np.exp, 0),
    "frank": CopulaFamily(_frank_cdf, _frank_conditional, _frank_density, np.sinh, -np.inf),
    "gumbel": CopulaFamily(
        _gumbel_cdf, _gumbel_conditional, _gumbel_density, lambda x: 1 + np.exp(x), 1
    ),
    "galambos": CopulaFamily(_galambos_cdf, _galambos_conditional, _galambos_density, np.exp, 0),
    "plackett": CopulaFamily(
        _plackett_cdf, _plackett_conditional, _plackett_density, lambda x: np.exp(2 * x), 0
    ),
}
