"""Scalar helpers for the kernels, written so that a loop around them vectorises.

A call to the C library would not. Every constant is wrapped in ``single``, since numba would
otherwise widen the whole expression to double precision, at half the speed.
"""

import math
from typing import Any

import numpy as np

from xdrought.compiling import inlined
from xdrought.indices.standardizing.polynomials import (
    LOG_ODDS_KNEE,
    LOG_ODDS_RANGE,
    SCORE_KNEE,
    SCORE_RANGE,
    TO_LOG_ODDS,
    TO_SCORE,
)

# To mypy its results pass for floats.
single: Any = np.float32
_double: Any = np.float64
_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
LOG_TWO = math.log(2)
_ARTANH_SERIES = single([2 / 9, 2 / 7, 2 / 5, 2 / 3])
_EXPONENTIAL_SERIES = single([1 / math.factorial(power) for power in range(7, -1, -1)])


@inlined
def clip(value: float, lowest: float, highest: float) -> float:
    """The value within its bounds. NaN stays NaN."""
    value = lowest if value < lowest else value
    return highest if value > highest else value


@inlined
def split(value: float) -> tuple[int, float]:
    """e and m in a positive value = 2ᵉ·m, with m within a factor √2 of 1."""
    bits = _double(value).view(np.int64)
    exponent = (bits - _ROOT_HALF_BITS) >> 52
    return np.int32(exponent), np.int64(bits - (exponent << 52)).view(_double)  # type: ignore[return-value]


@inlined
def rough_log(value: float) -> tuple[float, float]:
    """e·ln 2 + f, and f = m − 1, in single precision, for a positive double."""
    exponent, mantissa = split(value)
    fraction = single(mantissa - 1.0)
    return single(exponent) * single(LOG_TWO) + fraction, fraction


@inlined
def log_excess(fraction: float) -> float:
    """f − ln(1 + f), by which the rough logarithm is too large.

    With s = f/(2 + f), ln(1 + f) = 2·artanh s, so this is f·s − 2s³/3 − …, and nothing cancels.
    """
    ratio = fraction / (single(2) + fraction)
    square = ratio * ratio
    return ratio * (fraction - square * _polynomial(_ARTANH_SERIES, 0, square))


@inlined
def log(value: float) -> float:
    rough, fraction = rough_log(value)
    return rough - log_excess(fraction)


@inlined
def exp(value: float) -> float:
    """In single precision, for a value within ±80."""
    halvings = np.floor(value * single(1 / LOG_TWO) + single(0.5))
    rest = value - halvings * single(LOG_TWO)
    power = np.int32((np.int32(halvings) + 127) << 23).view(single)
    return power * _polynomial(_EXPONENTIAL_SERIES, 0, rest)


@inlined
def score_of(log_odds: float) -> float:
    """Φ⁻¹(p) from ln(p/(1 − p))."""
    held = clip(log_odds, single(-LOG_ODDS_RANGE), single(LOG_ODDS_RANGE))
    variable = single(1) / np.sqrt(np.sqrt(single(LOG_ODDS_KNEE) + held * held))
    return held * _polynomial(TO_SCORE, 2, TO_SCORE[0] * variable + TO_SCORE[1])


@inlined
def log_odds_of(score: float) -> float:
    """The inverse of ``score_of``."""
    held = clip(score, single(-SCORE_RANGE), single(SCORE_RANGE))
    square = single(SCORE_KNEE) + held * held
    variable = TO_LOG_ODDS[0] / square + TO_LOG_ODDS[1]
    return held * np.sqrt(square) * _polynomial(TO_LOG_ODDS, 2, variable)


@inlined
def _polynomial(terms: np.ndarray, first: int, variable: float) -> float:
    total = terms[first]
    for term in range(first + 1, len(terms)):
        total = total * variable + terms[term]
    return total
