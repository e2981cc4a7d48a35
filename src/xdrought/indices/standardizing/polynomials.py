"""Polynomials that give the exact normal score, fitted once to SciPy for the kernels.

SciPy's incomplete gamma function and inverse normal cost about 170 ns a value, and a table
look-up does not vectorise. Each score is smooth in the right variable, so a polynomial in single
precision gives it to about 1e-5. Coefficients run from the highest power down.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
from scipy import special

LARGEST_LIMIT = 10.0
SMALLEST_SHAPE = 0.01
# Each range reaches a score of 11, which is safely past the largest limit.
LOG_ODDS_RANGE, SCORE_RANGE, ROOT_RANGE = 64.0, 11.0, 11.5

# The constants that shape each polynomial's variable were chosen for the smallest error.
LOG_ODDS_KNEE, SCORE_KNEE, UPPER_POLE = 8.0, 16.0, 3.5
LOWER_TERMS, GAMMA_TERMS, SHAPE_NODES = 16, 24, 769
# Shapes lie along 1/(1 + √shape), which is finite, and finest where the score bends most.
SHAPE_AXIS_END = 1 / (1 + SMALLEST_SHAPE**0.5)


def lower_pole(root_of_shape: np.ndarray) -> np.ndarray:
    """The k of the variable w/(k + w) under the mean. The score bends at a w of about √shape."""
    return np.minimum(0.25 + 3.0 * root_of_shape, 16.0)


@cache
def gamma_corrections() -> np.ndarray:
    """z − w for a gamma variable, over (shape, term), with a spare shape past the end.

    w = ±√(2·shape·(λ − 1 − ln λ)), with λ the value over the mean, is the leading term of
    Temme's expansion. What it leaves of the score z vanishes as the shape grows. Each side of the
    mean has a polynomial in |w|/(k + |w|), stretched to run from −1 to 1. The lower comes first.
    """
    root_of_shape = 1 / np.linspace(0, SHAPE_AXIS_END, SHAPE_NODES)[1:, None, None] - 1
    poles = np.concatenate(np.broadcast_arrays(lower_pole(root_of_shape), UPPER_POLE), axis=1)
    nodes = np.polynomial.chebyshev.chebpts1(LOWER_TERMS + 4)
    share = (nodes + 1) / 2 * ROOT_RANGE / (poles + ROOT_RANGE)
    root = np.array([[-1], [1]]) * poles * share / (1 - share)
    log_value = 2 * np.log(root_of_shape) + _log_ratio(root / root_of_shape)
    score = _gamma_score(*np.broadcast_arrays(root_of_shape**2, log_value, root > 0))
    sides = zip(
        np.moveaxis(score - root, 1, 0), (LOWER_TERMS, GAMMA_TERMS - LOWER_TERMS), strict=True
    )
    terms = np.hstack([each @ np.linalg.pinv(np.vander(nodes, count)).T for each, count in sides])
    table = np.concatenate([np.zeros_like(terms[:1]), terms, terms[-1:]])
    return table.astype(np.float32)


def _log_ratio(eta: np.ndarray) -> np.ndarray:
    """ln λ from λ − 1 − ln λ = η²/2, by Newton's method from the side where it cannot overshoot."""
    half_square = eta**2 / 2
    guess = np.where(eta > 0, np.log1p(np.abs(eta) + half_square), eta - half_square)
    for _ in range(5):
        slope = np.expm1(guess)
        guess -= (slope - guess - half_square) / np.where(slope == 0, 1, slope)
    return guess


def _gamma_score(shape: np.ndarray, log_value: np.ndarray, upper: np.ndarray) -> np.ndarray:
    # The value itself underflows far down a long lower tail, where one term of the series is exact.
    tiny = log_value < -40
    lower = ~upper & ~tiny
    score = np.empty(shape.shape)
    score[tiny] = special.ndtri_exp(
        shape[tiny] * log_value[tiny] - special.gammaln(shape[tiny] + 1)
    )
    score[lower] = special.ndtri(special.gammainc(shape[lower], np.exp(log_value[lower])))
    score[upper] = -special.ndtri(special.gammaincc(shape[upper], np.exp(log_value[upper])))
    return score


def _score_over_log_odds(variable: np.ndarray) -> np.ndarray:
    """z/y, in terms of (knee + y²)^(−1/4)."""
    log_odds = np.sqrt(variable**-4 - LOG_ODDS_KNEE)
    return -special.ndtri(special.expit(-log_odds)) / log_odds


def _log_odds_over_score(variable: np.ndarray) -> np.ndarray:
    """y/(z·√(knee + z²)), in terms of 1/(knee + z²)."""
    score = np.sqrt(1 / variable - SCORE_KNEE)
    return (special.log_ndtr(score) - special.log_ndtr(-score)) / score * np.sqrt(variable)


def _fitted(function: Callable[[np.ndarray], np.ndarray], ends: np.ndarray) -> np.ndarray:
    """The stretch and shift that bring the variable to ±1, and then the coefficients."""
    polynomial = np.polynomial.Chebyshev.interpolate(function, 10, ends)
    terms = np.polynomial.chebyshev.cheb2poly(polynomial.coef)
    return np.r_[polynomial.mapparms()[::-1], terms[::-1]].astype(np.float32)


TO_SCORE = _fitted(_score_over_log_odds, (LOG_ODDS_KNEE + np.r_[LOG_ODDS_RANGE**2, 0]) ** -0.25)
TO_LOG_ODDS = _fitted(_log_odds_over_score, 1 / (SCORE_KNEE + np.r_[SCORE_RANGE**2, 0]))
