"""The values of many bands, read a block at a time."""

from itertools import groupby
from pathlib import Path
from typing import Any

import dask.array
import numpy as np

from xdrought.core.chunking import BLOCK_BYTES
from xdrought.io.grids.geotiff.bands import Band, Header, opened

# CHIRPS marks the sea so, and does not always declare it.
_SEA = -9999


def lazy_maps(bands: list[Band], header: Header) -> Any:
    """In blocks of whole maps, or of whole stored rows, so that no part of a file is read twice."""
    (height, width), stored = header.shape, header.stored_rows
    rows = min(max(BLOCK_BYTES // (4 * width * stored), 1) * stored, height)
    chunks = max(BLOCK_BYTES // (4 * width * rows), 1), rows, width
    maps = _Maps(bands, (len(bands), height, width))
    return dask.array.from_array(maps, chunks, name=False, fancy=False, meta=np.empty(0, "f4"))


class _Maps:
    """What dask needs of an array. No file stays open, since a stack may have thousands."""

    dtype, ndim = np.dtype(np.float32), 3

    def __init__(self, bands: list[Band], shape: tuple[int, int, int]) -> None:
        self.bands, self.shape = bands, shape

    def __getitem__(self, key: Any) -> np.ndarray:
        parts = zip(self.shape, (*key, slice(None), slice(None)), strict=False)
        steps, rows, columns = (np.arange(size)[part] for size, part in parts)
        values, start = np.empty((steps.size, rows.size, columns.size), self.dtype), 0
        chosen = (self.bands[step] for step in steps.ravel() if values.size)
        for path, bands in groupby(chosen, lambda band: band.path):
            numbers = [band.number for band in bands]
            values[start : start + len(numbers)] = _read(
                path, numbers, rows.ravel(), columns.ravel()
            )
            start += len(numbers)
        return values.reshape(steps.shape + rows.shape + columns.shape)


def _read(path: Path, numbers: list[int], rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    window = (rows.min(), rows.max() + 1), (columns.min(), columns.max() + 1)
    with opened(path) as raster:
        stored, gap = raster.read(numbers, window=window), raster.nodata
        packing = np.array([raster.scales, raster.offsets], "f4")[:, np.subtract(numbers, 1)]
    with np.errstate(over="ignore", invalid="ignore"):
        values = stored.astype(np.float32) * packing[0, :, None, None] + packing[1, :, None, None]
        for mark in {_SEA, gap} - {None}:
            values[
                stored == (stored.dtype.type(mark) if stored.dtype.kind == "f" else float(mark))
            ] = np.nan
    return values[:, _as_slice(rows), _as_slice(columns)]


def _as_slice(positions: np.ndarray) -> slice:
    """Evenly spaced positions, within the window that just holds them."""
    return slice(None, None, int(positions[1] - positions[0]) if len(positions) > 1 else 1)
