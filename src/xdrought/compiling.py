"""What every numba kernel shares: how it is compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first use: serial, without the GIL, and cached on disk.

    There is no fast-math: it would break NaN, and let results depend on the chunking.
    """
    options = {"nogil": True, "error_model": "numpy"}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # No folder can be written, so there is nowhere to cache.
        return cast(Function, numba.njit(**options)(function))


def inlined(function: Function) -> Function:
    """Compile a scalar helper into its callers, so that their loops can vectorise."""
    return cast(Function, numba.njit(inline="always", error_model="numpy")(function))
