"""What every numba kernel shares: how it is compiled, how it takes its arrays, and scalar helpers.

The helpers vectorise, which a call to the C library would not. Every constant is wrapped in
``single``, since numba would otherwise widen the whole expression to double precision, at half the
speed. Array expressions are slow to compile, so the kernels of a first run leave them to NumPy.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar, cast

import numba
import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])
# To mypy its results pass for floats.
single: Any = np.float32
_double: Any = np.float64
_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
LOG_TWO = math.log(2)
_ARTANH_SERIES = single([2 / 9, 2 / 7, 2 / 5, 2 / 3])
_EXPONENTIAL_SERIES = single([1 / math.factorial(power) for power in range(7, -1, -1)])


def kernel(function: Function) -> Function:
    """Compile on first use: serial, without the GIL, and cached on disk.

    There is no fast-math: it would break NaN, and let results depend on the chunking.
    """
    return _compiled(function)


def fused_kernel(function: Function) -> Function:
    """The same, but a product and a sum may be one instruction, which halves a polynomial's cost.

    Nothing is reordered, so a value's result still depends on that value alone.
    """
    return _compiled(function, fastmath={"contract"})


def _compiled(function: Function, **options: Any) -> Function:
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        compiled = numba.njit(cache=True, **options)(function)
    except RuntimeError:  # No folder can be written, so there is nowhere to cache.
        return cast(Function, numba.njit(**options)(function))
    # numba stops at a cache that it cannot fill, such as on a full disk, and has no option for it.
    if cache := getattr(compiled, "_cache", None):
        cache.save_overload = partial(_save_if_possible, cache.save_overload)
    return cast(Function, compiled)


def _save_if_possible(save: Callable[..., None], *arguments: Any) -> None:
    with suppress(OSError):
        save(*arguments)


def inlined(function: Function) -> Function:
    """Compile a scalar helper into its callers, so that their loops can vectorise."""
    return cast(Function, numba.njit(inline="always", error_model="numpy")(function))


def as_rows(values: np.ndarray) -> np.ndarray:
    """With each row contiguous, as kernels need. A slice of a wider array is not copied."""
    rows = (values if values.strides[1] == values.itemsize else values.copy()).view()
    rows.flags.writeable = False  # numba would compile once for each state of this flag
    return rows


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


def cells_with_data(values: np.ndarray) -> np.ndarray:
    """The columns of (time, cell) that hold any value: on a globe, the land."""
    found = (values[:1] == values[:1]).any(axis=0)
    if not found.all():
        _mark_values(values, found)
    return np.flatnonzero(found)


@kernel
def _mark_values(values: np.ndarray, found: np.ndarray) -> None:
    for step in range(len(values)):
        row = np.ascontiguousarray(values[step])
        for cell in range(len(found)):
            found[cell] |= row[cell] == row[cell]


def pick_cells(values: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """A copy of some columns. A loop that does nothing else waits for many rows at once."""
    if cells[-1] - cells[0] < len(cells):
        return values[:, cells[0] : cells[-1] + 1].copy()
    return _scattered(values, cells.astype(np.uint64))


@kernel
def _scattered(values: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """NumPy's ``take`` would first copy the whole of a slice, and its indexing is slow."""
    picked = np.empty((len(values), len(cells)), values.dtype)
    for step in range(len(values)):
        for cell in range(len(cells)):
            picked[step, cell] = values[step, cells[cell]]
    return picked
