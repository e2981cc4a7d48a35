"""Scalar helpers for the kernels, written so that a loop around them vectorises."""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from xdrought.compiling import inlined

_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
_LOG_TWO = math.log(2)


@intrinsic
def _as_bits(typing_context: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], ir.IntType(64))

    return types.int64(types.float64), generate


@intrinsic
def _from_bits(typing_context: Any, bits: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], ir.DoubleType())

    return types.float64(types.int64), generate


@inlined
def log(value: float) -> float:
    """ln(value) to 1e-14, for a positive value. A call to the C library would not vectorise.

    With value = 2ᵉ·m and m within √2 of 1, ln m = 2·artanh((m − 1)/(m + 1)), a quick series.
    """
    bits = _as_bits(value)
    exponent = (bits - _ROOT_HALF_BITS) >> 52
    mantissa = _from_bits(bits - (exponent << 52))
    ratio = (mantissa - 1.0) / (mantissa + 1.0)
    square = ratio * ratio
    tail = 1 / 9 + square * (1 / 11 + square * (1 / 13 + square * (1 / 15)))
    series = 1.0 + square * (1 / 3 + square * (1 / 5 + square * (1 / 7 + square * tail)))
    return np.int32(exponent) * _LOG_TWO + 2.0 * ratio * series


@inlined
def clip(value: float, lowest: float, highest: float) -> float:
    """The value within its bounds. NaN stays NaN."""
    value = lowest if value < lowest else value
    return highest if value > highest else value
