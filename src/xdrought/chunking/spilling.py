"""Rechunking through temporary files, for arrays whose every new block needs every old one."""

import itertools
import sys
import tempfile
import weakref
from pathlib import Path
from typing import Any

import dask
import dask.array
import numpy as np

Chunks = tuple[tuple[int, ...], ...]


def rechunk_through_disk(array: Any, chunks: Chunks, block_bytes: int) -> Any:
    """Each old block is computed once, and only a few blocks are ever in memory."""
    if _has_cluster():  # Its own rechunking spills, on whichever machines it runs.
        return array.rechunk(chunks)
    steps = array.chunksize[0] * max(block_bytes // (array.nbytes // array.npartitions + 1), 1)
    array = array.rechunk({0: steps}) if steps > array.chunksize[0] else array
    spill = dask.delayed(_Spilled, pure=True)
    pairs = zip(array.to_delayed().ravel(), _spans(array.chunks), strict=True)
    everything = dask.delayed(list, pure=True)([spill(block, span) for block, span in pairs])
    return dask.array.map_blocks(
        _gather,
        everything,
        chunks=chunks,
        dtype=array.dtype,
        meta=np.empty((0,) * array.ndim, array.dtype),
    )


class _Spilled:
    """A block on disk for as long as dask holds this. Sent elsewhere, it takes its values along."""

    def __init__(self, block: np.ndarray, span: np.ndarray) -> None:
        self.span = span
        with tempfile.NamedTemporaryFile(prefix="xdrought-", suffix=".npy", delete=False) as file:
            self.path = Path(file.name)
            weakref.finalize(self, self.path.unlink, missing_ok=True)
            np.save(file, block)

    def __reduce__(self) -> tuple[Any, ...]:
        return _Spilled, (np.load(self.path), self.span)


def _gather(spilled: list[_Spilled], block_info: Any = None) -> np.ndarray:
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


def _has_cluster() -> bool:
    try:
        sys.modules["distributed"].default_client()
    except (KeyError, AttributeError, ValueError):
        return False
    return True
