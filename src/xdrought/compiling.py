"""What every numba kernel shares: how it is compiled, and how it takes its arrays."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])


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
    options |= {"nogil": True, "error_model": "numpy"}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # No folder can be written, so there is nowhere to cache.
        return cast(Function, numba.njit(**options)(function))


def inlined(function: Function) -> Function:
    """Compile a scalar helper into its callers, so that their loops can vectorise."""
    return cast(Function, numba.njit(inline="always", error_model="numpy")(function))


def as_rows(values: np.ndarray) -> np.ndarray:
    """With each row contiguous, as kernels need. A slice of a wider array is not copied."""
    rows = (values if values.strides[1] == values.itemsize else values.copy()).view()
    rows.flags.writeable = False  # numba would compile once for each state of this flag
    return rows
