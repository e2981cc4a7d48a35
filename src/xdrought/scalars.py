"""Scalar helpers for the kernels, written so that a loop around them vectorises.

A call to the C library would not. Every constant is wrapped in ``single``, since numba would
otherwise widen the whole expression to double precision, at half the speed.
"""

import math
from typing import Any

import numpy as np

from xdrought.compiling import inlined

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
    return ratio * (fraction - square * polynomial(_ARTANH_SERIES, 0, square))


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
    return power * polynomial(_EXPONENTIAL_SERIES, 0, rest)


@inlined
def polynomial(terms: np.ndarray, first: int, variable: float) -> float:
    total = terms[first]
    for term in range(first + 1, len(terms)):
        total = total * variable + terms[term]
    return total
