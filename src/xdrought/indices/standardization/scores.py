"""Kernels from values to normal scores, on samples laid out as (year, column).

SciPy's incomplete gamma function and inverse normal cost about 170 ns a value, and a table
look-up does not vectorise. Each score is smooth in the right variable, so a polynomial in single
precision gives it to about 1e-5. Coefficients run from the highest power down.

Values come in double precision, and are narrowed once they are measured from the distribution's
centre. Each kernel gives a finite score for every value that is not missing, also outside the
support.
"""

import math
from collections.abc import Callable
from functools import cache

import numpy as np
from scipy import special

from xdrought.core.kernels import (
    clip,
    exp,
    fused_kernel,
    inlined,
    kernel,
    log,
    log_excess,
    polynomial,
    rough_log,
    single,
)

LARGEST_LIMIT = 10.0
SMALLEST_SHAPE = 0.01
# Each range reaches a score of 11, which is safely past the largest limit.
LOG_ODDS_RANGE, SCORE_RANGE, ROOT_RANGE = 64.0, 11.0, 11.5

# The constants that shape each polynomial's variable were chosen for the smallest error.
LOG_ODDS_KNEE, SCORE_KNEE, UPPER_POLE = 8.0, 16.0, 3.5
LOWER_TERMS, GAMMA_TERMS, SHAPE_NODES = 16, 24, 769
# Shapes lie along 1/(1 + √shape), which is finite, and finest where the score bends most.
SHAPE_AXIS_END = 1 / (1 + SMALLEST_SHAPE**0.5)
# The polynomials of so many columns stay in the fastest cache while their years go by.
_STRIP = 128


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


@inlined
def score_of(log_odds: float) -> float:
    """Φ⁻¹(p) from ln(p/(1 − p))."""
    held = clip(log_odds, single(-LOG_ODDS_RANGE), single(LOG_ODDS_RANGE))
    variable = single(1) / np.sqrt(np.sqrt(single(LOG_ODDS_KNEE) + held * held))
    return held * polynomial(TO_SCORE, 2, TO_SCORE[0] * variable + TO_SCORE[1])


@inlined
def log_odds_of(score: float) -> float:
    """The inverse of ``score_of``."""
    held = clip(score, single(-SCORE_RANGE), single(SCORE_RANGE))
    square = single(SCORE_KNEE) + held * held
    variable = TO_LOG_ODDS[0] / square + TO_LOG_ODDS[1]
    return held * np.sqrt(square) * polynomial(TO_LOG_ODDS, 2, variable)


def signed_roots(
    values: np.ndarray, shape: np.ndarray, origin: np.ndarray, mean: np.ndarray
) -> np.ndarray:
    """The leading term w of the score, where (value − origin)/mean is gamma with mean 1."""
    roots = np.empty(values.shape, np.float32)
    with np.errstate(all="ignore"):
        _signed_roots(values, (2 * shape).astype(np.float32), origin, 1.0 / mean, roots)
    return roots


@fused_kernel
def _signed_roots(
    values: np.ndarray,
    twice: np.ndarray,
    origin: np.ndarray,
    inverse_mean: np.ndarray,
    roots: np.ndarray,
) -> None:
    """``twice`` is twice the shape."""
    excesses, logs = np.empty(len(twice), np.float32), np.empty(len(twice), np.float32)
    for year in range(len(values)):
        source, target = values[year], roots[year]
        # Two loops, since one without doubles takes twice as many values at a time.
        for column in range(len(twice)):
            ratio = (source[column] - origin[column]) * inverse_mean[column]
            rough, target[column] = rough_log(ratio)
            logs[column] = single(-1e9) if ratio <= 0.0 else rough
            excesses[column] = ratio - 1.0
        for column in range(len(twice)):
            # Near the mean the bracket is exactly 0, so λ − 1 − ln λ keeps all its digits.
            gap = (excesses[column] - logs[column]) + log_excess(target[column])
            size = clip(np.sqrt(twice[column] * abs(gap)), single(0), single(ROOT_RANGE))
            target[column] = np.copysign(size, excesses[column])


@fused_kernel
def roots_to_scores(
    roots: np.ndarray, shape: np.ndarray, poles: np.ndarray, table: np.ndarray
) -> np.ndarray:
    """Add to each w what it lacks of the score, in place, by its column's polynomials."""
    terms = np.empty(GAMMA_TERMS * _STRIP, np.float32)
    for start in range(0, len(shape), _STRIP):
        own_poles = poles[start : start + _STRIP]
        _interpolate_terms(shape[start : start + _STRIP], table, terms)
        for year in range(len(roots)):
            row = roots[year, start : start + _STRIP]
            for column in range(len(row)):
                row[column] += _correction(row[column], own_poles[column], terms, column)
    return roots


@fused_kernel
def _interpolate_terms(shape: np.ndarray, table: np.ndarray, terms: np.ndarray) -> None:
    """Fill ``terms``, which is (term, column) laid flat so that its strides are constants."""
    for column in range(len(shape)):
        node = (SHAPE_NODES - 1) / SHAPE_AXIS_END / (1.0 + math.sqrt(shape[column]))
        before = int(node) if node == node else 0
        one, other, share = table[before], table[before + 1], single(node - before)
        for term in range(GAMMA_TERMS):
            terms[term * _STRIP + column] = one[term] + share * (other[term] - one[term])


@inlined
def _correction(root: float, lower_pole: float, terms: np.ndarray, column: int) -> float:
    pole, size = lower_pole if root < single(0) else single(UPPER_POLE), abs(root)
    variable = size * (single(2) + pole * single(2 / ROOT_RANGE)) / (pole + size) - single(1)
    # Written out in fours, since a long loop is not unrolled, and then nothing vectorises.
    square = variable * variable
    fourth = square * square
    lower = _four_terms(variable, terms, column)
    lower = lower * fourth + _four_terms(variable, terms, 4 * _STRIP + column)
    lower = lower * fourth + _four_terms(variable, terms, 8 * _STRIP + column)
    lower = lower * fourth + _four_terms(variable, terms, 12 * _STRIP + column)
    upper = _four_terms(variable, terms, LOWER_TERMS * _STRIP + column)
    upper = upper * fourth + _four_terms(variable, terms, (LOWER_TERMS + 4) * _STRIP + column)
    return lower if root < single(0) else upper


@inlined
def _four_terms(variable: float, terms: np.ndarray, first: int) -> float:
    total = terms[first] * variable + terms[first + _STRIP]
    return (total * variable + terms[first + 2 * _STRIP]) * variable + terms[first + 3 * _STRIP]


@fused_kernel
def reduced_variates(
    values: np.ndarray, location: np.ndarray, scale: np.ndarray, shape: np.ndarray
) -> np.ndarray:
    """Hosking's y = −ln(1 − k(x − ξ)/α)/k, which is logistic or Gumbel; huge past the bound."""
    reduced = np.empty(values.shape, np.float32)
    # The formula's limit at k = 0 is within 1e-6 of its value at k = 1e-8.
    shape = np.where(np.abs(shape) < 1e-8, 1e-8, shape)
    slope, inverse_shape = shape / scale, (-1.0 / shape).astype(np.float32)
    for year in range(len(values)):
        source, target = values[year], reduced[year]
        for column in range(len(shape)):
            base = 1.0 - slope[column] * (source[column] - location[column])
            logarithm = single(-1e9) if base <= 0.0 else log(base)
            target[column] = logarithm * inverse_shape[column] if base == base else single(np.nan)
    return reduced


@fused_kernel
def log_odds_to_scores(log_odds: np.ndarray) -> np.ndarray:
    """Replace ln(p/(1 − p)) with Φ⁻¹(p), in place."""
    flat = log_odds.reshape(-1)
    for position in range(len(flat)):
        flat[position] = score_of(flat[position])
    return log_odds


def mix_in_zeros(
    scores: np.ndarray, values: np.ndarray, share: np.ndarray, at_zero: np.ndarray
) -> None:
    """Turn the scores of G into those of H = q + (1 − q)·G in place, and score the zeros."""
    mixed = np.flatnonzero(share > 0).astype(np.uint64)
    if len(mixed):
        _mix(scores, mixed, share[mixed].astype(np.float32))
    _score_zeros(scores, values, at_zero)


@fused_kernel
def _mix(scores: np.ndarray, mixed: np.ndarray, shares: np.ndarray) -> None:
    picked = np.empty(len(mixed), np.float32)
    for year in range(len(scores)):
        target = scores[year]
        for place in range(len(mixed)):
            picked[place] = target[mixed[place]]
        for place in range(len(mixed)):
            picked[place] = _mixed(picked[place], shares[place])
        for place in range(len(mixed)):
            target[mixed[place]] = picked[place]


@kernel
def _score_zeros(scores: np.ndarray, values: np.ndarray, at_zero: np.ndarray) -> None:
    for year in range(len(scores)):
        source, target = values[year], scores[year]
        for column in range(len(at_zero)):
            dry, wet = at_zero[column], target[column]
            target[column] = dry if source[column] <= 0.0 else wet


@inlined
def _mixed(score: float, share: float) -> float:
    """The odds of H are those of G plus q, over 1 − q."""
    odds = (exp(log_odds_of(score)) + share) / (single(1) - share)
    return score_of(log(np.float64(odds))) if score == score else score


@kernel
def rank_log_odds(values: np.ndarray, ordered: np.ndarray) -> np.ndarray:
    """Log-odds of Gringorten's position (i − 0.44)/(n + 0.12) among the sorted calibration values.

    Ties share their mean rank, other values are interpolated, and the ends hold beyond the range.
    """
    log_odds = np.full(values.shape, np.nan, np.float32)
    for column in range(values.shape[1]):
        sample = ordered[:, column][np.isfinite(ordered[:, column])]
        if len(sample) == 0:
            continue
        ranks = (np.searchsorted(sample, sample) + np.searchsorted(sample, sample, "right") + 1) / 2
        position = (np.interp(values[:, column], sample, ranks) - 0.44) / (len(sample) + 0.12)
        log_odds[:, column] = np.log(position / (1 - position))
    return log_odds
