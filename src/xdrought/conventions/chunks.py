"""Running a plain-array function along time, whatever the dimensions and the chunking."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import numpy.typing as npt
import xarray as xr

BLOCK_BYTES = 32 * 2**20


def whole_in_time(data: xr.DataArray) -> xr.DataArray:
    """Rechunk a lazy array so that each block holds whole series, within a memory bound."""
    if data.chunks is None:
        return data
    largest = math.prod(max(sizes) for sizes in data.chunks) * data.dtype.itemsize
    if len(data.chunksizes["time"]) == 1 and largest <= 4 * BLOCK_BYTES:
        return data
    return data.chunk(series_chunks(data, data.sizes["time"]))


def series_chunks(data: xr.DataArray, steps: int) -> dict[Any, int]:
    """Chunk sizes for series of ``steps`` values. The last dimensions stay whole, as in a file."""
    room = max(BLOCK_BYTES // (steps * max(data.dtype.itemsize, 4)), 1)
    chunks: dict[Any, int] = {"time": -1}
    for dimension in reversed([each for each in data.dims if each != "time"]):
        chunks[dimension] = max(min(room, data.sizes[dimension]), 1)
        room = max(room // chunks[dimension], 1)
    return chunks


def along_time(
    function: Callable[..., np.ndarray],
    data: xr.DataArray,
    *others: xr.DataArray,
    sizes: Mapping[str, int],
    dtype: npt.DTypeLike,
    **options: Any,
) -> xr.DataArray:
    """Apply ``function`` to blocks shaped (time, cell), lazily if an input is lazy.

    Each of ``others`` arrives with its own dimensions first and the same cells last. The function
    returns the dimensions in ``sizes``, followed by the cells.
    """
    data = whole_in_time(data)
    space = [each for each in data.dims if each != "time"]
    arrays = [data, *(_chunked_like(other, data, space) for other in others)]
    leading = [[each for each in array.dims if each not in space] for array in arrays]
    resized = sizes.get("time", data.sizes["time"]) != data.sizes["time"]
    result = xr.apply_ufunc(
        partial(_on_flat_cells, function, len(space), options),
        *arrays,
        input_core_dims=leading,
        output_core_dims=[list(sizes)],
        exclude_dims={"time"} if resized else set(),
        dask="parallelized",
        output_dtypes=[dtype],
        dask_gufunc_kwargs={"output_sizes": dict(sizes)},
        keep_attrs="override",
    )
    result.attrs = {}
    return result.transpose(*sizes, *space)


def _chunked_like(other: xr.DataArray, data: xr.DataArray, space: list[Any]) -> xr.DataArray:
    if other.chunks is None and data.chunks is None:
        return other
    return other.chunk(
        {each: data.chunksizes.get(each, -1) if each in space else -1 for each in other.dims}
    )


def _on_flat_cells(
    function: Callable[..., np.ndarray], axes: int, options: dict[str, Any], *blocks: np.ndarray
) -> np.ndarray:
    """Undo xarray's move of the core dimensions to the end; both moves are views."""
    shape = blocks[0].shape[:axes]
    moved = [np.moveaxis(block, range(axes), range(-axes, 0)) for block in blocks]
    flat = [block.reshape(*block.shape[: block.ndim - axes], -1) for block in moved]
    result = function(*flat, **options)
    result = result.reshape((*result.shape[:-1], *shape))
    return np.moveaxis(result, range(-axes, 0), range(axes))
