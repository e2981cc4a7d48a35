"""Running a plain-array function along time, in bounded memory, whatever the chunking."""

import itertools
import math
import sys
import tempfile
import weakref
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import dask
import dask.array
import numpy as np
import numpy.typing as npt
import xarray as xr

from xdrought.core.scratch import scratch_folder

Chunks = tuple[tuple[int, ...], ...]
BLOCK_BYTES = 32 * 2**20
_SLOW_CELLS = 1024


def rechunk_through_disk(array: Any, chunks: Chunks, block_bytes: int) -> Any:
    """Each old block is computed once, and only a few blocks are ever in memory."""
    if has_cluster():  # Its own rechunking spills, on whichever machines it runs.
        return array.rechunk(chunks)
    steps = array.chunksize[0] * max(block_bytes // (array.nbytes // array.npartitions + 1), 1)
    array = array.rechunk({0: steps}) if steps > array.chunksize[0] else array
    spill = dask.delayed(_BlockOnDisk, pure=True)
    pairs = zip(array.to_delayed().ravel(), _spans(array.chunks), strict=True)
    everything = dask.delayed(list, pure=True)([spill(block, span) for block, span in pairs])
    return dask.array.map_blocks(
        _gather,
        everything,
        chunks=chunks,
        dtype=array.dtype,
        meta=np.empty((0,) * array.ndim, array.dtype),
    )


class _BlockOnDisk:
    """A block on disk for as long as dask holds this. Sent elsewhere, it takes its values along."""

    def __init__(self, block: np.ndarray, span: np.ndarray) -> None:
        self.span = span
        with tempfile.NamedTemporaryFile(dir=scratch_folder(), suffix=".npy", delete=False) as file:
            self.path = Path(file.name)
            weakref.finalize(self, self.path.unlink, missing_ok=True)
            np.save(file, block)

    def __reduce__(self) -> tuple[Any, ...]:
        return _BlockOnDisk, (np.load(self.path), self.span)


def _gather(spilled: list[_BlockOnDisk], block_info: Any = None) -> np.ndarray:
    wanted = np.array(block_info[None]["array-location"])
    block = np.empty(block_info[None]["chunk-shape"], block_info[None]["dtype"])
    for piece in spilled:
        starts = np.maximum(piece.span[:, 0], wanted[:, 0])
        stops = np.minimum(piece.span[:, 1], wanted[:, 1])
        if (starts < stops).all():
            here, there = (
                tuple(map(slice, starts - each[:, 0], stops - each[:, 0]))
                for each in (wanted, piece.span)
            )
            block[here] = np.load(piece.path, mmap_mode="r")[there]
    return block


def _spans(chunks: Chunks) -> list[np.ndarray]:
    """Each block's start and stop along every axis."""
    edges = (itertools.pairwise(np.cumsum((0, *sizes))) for sizes in chunks)
    return [np.array(each) for each in itertools.product(*edges)]


def has_cluster() -> bool:
    try:
        sys.modules["distributed"].default_client()
    except (KeyError, AttributeError, ValueError):
        return False
    return True


def whole_in_time(data: xr.DataArray) -> xr.DataArray:
    """Rechunk a lazy array so that each block holds whole series, within a memory bound."""
    if data.chunks is None:
        return data
    largest = math.prod(max(sizes) for sizes in data.chunks) * data.dtype.itemsize
    if len(data.chunksizes["time"]) == 1 and largest <= 4 * BLOCK_BYTES:
        return data
    return _rechunked(data, series_chunks(data, data.sizes["time"]))


def whole_in_space(data: xr.DataArray) -> xr.DataArray:
    """Rechunk a lazy array so that each block holds whole maps, within a memory bound."""
    steps = max(BLOCK_BYTES * data.sizes["time"] // data.nbytes, 1)
    chunks = {each: steps if each == "time" else -1 for each in data.dims}
    return data.chunk(chunks) if data.chunks is None else _rechunked(data, chunks)


def in_smaller_blocks(data: xr.DataArray, times: int) -> xr.DataArray:
    """Whole series, for a function whose result is so many ``times`` its input."""
    data = whole_in_time(data)
    if data.chunks is None or data.nbytes * times <= BLOCK_BYTES * data.data.npartitions:
        return data
    return _split(data, times)


def _split(data: xr.DataArray, times: int) -> xr.DataArray:
    split = next((each for each in data.dims[1:] if max(data.chunksizes[each]) >= times), None)
    if split is None or times < 2:
        return data
    parts = (
        len(part) for size in data.chunksizes[split] for part in np.array_split(range(size), times)
    )
    return data.chunk({split: tuple(filter(None, parts))})


def for_every_core(data: xr.DataArray) -> xr.DataArray:
    """A lazy array in blocks of about a thousand whole series, for work that is slow on each."""
    data = whole_in_time(data)
    if data.chunks is None:
        return data
    cells = math.prod(max(sizes) for name, sizes in data.chunksizes.items() if name != "time")
    return _split(data, -(-cells // _SLOW_CELLS))


def series_chunks(data: xr.DataArray, steps: int) -> dict[Any, int]:
    """Chunk sizes for series of ``steps`` values. The last dimensions stay whole, as in a file."""
    room = max(BLOCK_BYTES // (steps * max(data.dtype.itemsize, 4)), 1)
    chunks: dict[Any, int] = {"time": -1}
    for dimension in reversed([each for each in data.dims if each != "time"]):
        chunks[dimension] = max(min(room, data.sizes[dimension]), 1)
        room = max(room // chunks[dimension], 1)
    return chunks


def value_by_value(
    function: Callable[..., np.ndarray], data: xr.DataArray, by_step: np.ndarray, **options: Any
) -> xr.DataArray:
    """Apply ``function`` to blocks as they are; it keeps their shape and type.

    Its second argument is ``by_step``, ready to broadcast: a number, or a value for each step
    where time comes first.
    """
    work, other = partial(function, **options), by_step.reshape(-1, *[1] * (data.ndim - 1))
    if data.chunks is None:
        return data.copy(deep=False, data=work(data.values, other))
    axes, meta = tuple(range(data.ndim)), np.empty((0,) * data.ndim, data.dtype)
    if by_step.ndim:
        other = dask.array.from_array(other, (data.chunks[0], *other.shape[1:]))
    arguments = data.data, axes, other, axes if by_step.ndim else None
    result = dask.array.blockwise(
        work, axes, *arguments, meta=meta, align_arrays=False, token="each"
    )
    return data.copy(deep=False, data=result)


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
    space = [each for each in data.dims if each != "time"]
    if data.chunks is None and any(other.chunks is not None for other in others):
        data = data.chunk()
    data = whole_in_time(data)
    arrays = [data, *(_chunked_like(other, data, space) for other in others)]
    blocks = [each.variable.transpose(..., *space).data for each in arrays]
    work = partial(_on_flat_cells, function, len(space), options)
    result = work(*blocks) if data.chunks is None else _lazily(work, blocks, sizes, dtype)
    same_months = sizes.get("time") == data.sizes["time"]
    coordinates = data.coords if same_months else data.isel(time=0, drop=True).coords
    return xr.DataArray(result, coordinates, (*sizes, *space))


def _lazily(
    work: Callable[..., np.ndarray], arrays: list[Any], sizes: Mapping[str, int], dtype: Any
) -> Any:
    """xarray's apply_ufunc would copy every block once more, to join its single chunk of time."""
    cells = tuple(f"cell{axis}" for axis in range(arrays[0].ndim - 1))
    arguments: list[Any] = []
    for place, array in enumerate(arrays):
        own = tuple(f"own{place}.{axis}" for axis in range(array.ndim - len(cells)))
        arguments += [array, own + cells]
    meta = np.empty((0,) * (len(sizes) + len(cells)), dtype)
    return dask.array.blockwise(
        work, (*sizes, *cells), *arguments, new_axes=dict(sizes), meta=meta, token="along-time"
    )


def _chunked_like(other: xr.DataArray, data: xr.DataArray, space: list[Any]) -> xr.DataArray:
    if data.chunks is None:
        return other
    chunks = {each: data.chunksizes[each] if each in space else -1 for each in other.dims}
    if other.chunks is None:
        return other.chunk(chunks)
    whole = {each: (size,) for each, size in other.sizes.items() if each not in space}
    return other if other.chunksizes == chunks | whole else _rechunked(other, chunks)


def _rechunked(data: xr.DataArray, chunks: Mapping[Any, Any]) -> xr.DataArray:
    """In memory if a new block draws on few old ones; from maps to series it draws on them all."""
    wanted = dask.array.empty(data.shape, chunks=tuple(chunks[each] for each in data.dims)).chunks
    if wanted == data.chunks:
        return data
    held = math.prod(max(*old, *new) for old, new in zip(data.data.chunks, wanted, strict=True))
    if held * data.dtype.itemsize <= 8 * BLOCK_BYTES:
        return data.copy(deep=False, data=data.data.rechunk(wanted))
    return data.copy(deep=False, data=rechunk_through_disk(data.data, wanted, BLOCK_BYTES))


def _on_flat_cells(
    function: Callable[..., np.ndarray], axes: int, options: dict[str, Any], *nested: Any
) -> np.ndarray:
    blocks = [_unwrapped(each) for each in nested]
    flat = [block.reshape((*block.shape[: block.ndim - axes], -1)) for block in blocks]
    result = function(*flat, **options)
    return result.reshape((*result.shape[:-1], *blocks[0].shape[1:]))


def _unwrapped(block: Any) -> np.ndarray:
    """dask hands over the one chunk of each leading dimension in a list."""
    return _unwrapped(block[0]) if isinstance(block, list) else np.asarray(block)


def summarize(
    function: Callable[..., np.ndarray],
    data: xr.DataArray,
    long_names: Mapping[str, str],
    *others: xr.DataArray,
    **options: Any,
) -> xr.Dataset:
    """``function`` turns (time, cell) into a row for each name. Lazy if the data are."""
    sizes = {"summary": len(long_names)}
    rows = along_time(function, data, *others, sizes=sizes, dtype=np.float64, **options)
    return xr.Dataset(
        {
            name: rows[place].assign_attrs(long_name=text)
            for place, (name, text) in enumerate(long_names.items())
        }
    )
