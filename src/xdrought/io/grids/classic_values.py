"""Reading plain floats straight from a classic NetCDF file.

netCDF4 gives the same values, but serves one thread at a time, for reading and writing alike. So
through it the reads of a CRU globe queue behind the writes, and further cores would only wait.
"""

from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from xdrought.conventions.quantities.missing import declared_fills
from xdrought.io.grids.classic_format import Placement, read_placements

_PACKING = {"scale_factor", "add_offset", "_Unsigned"}


def plain_floats(data: xr.DataArray) -> "_Field | None":
    """A file's whole variable for dask to read, if it is such plain floats."""
    path, stored = Path(data.encoding.get("source", "")), data.encoding.get("dtype")
    plain = data.dtype.kind == "f" and stored == data.dtype and not _PACKING & set(data.encoding)
    whole = data.ndim > 1 and data.shape == data.encoding.get("original_shape")
    placement = read_placements(path).get(str(data.name)) if plain and whole else None
    return None if placement is None else _Field(path.resolve(), placement, data)


class _Field:
    """What dask needs of an array."""

    def __init__(self, path: Path, placement: Placement, like: xr.DataArray) -> None:
        self.path, self.placement, self.shape, self.dtype = path, placement, like.shape, like.dtype
        self.ndim = like.ndim
        self.fills = np.unique(declared_fills(like.encoding).astype(like.dtype))

    def __getitem__(self, key: Any) -> np.ndarray:
        # Mapped anew for each block, so that the pages that were read are let go again.
        content = np.memmap(self.path, mode="r", offset=self.placement.start)
        strides = [
            int(np.prod(self.shape[axis + 1 :])) * self.dtype.itemsize for axis in range(self.ndim)
        ]
        strides[0] = self.placement.record_bytes or strides[0]
        stored = np.ndarray(self.shape, self.dtype.newbyteorder(">"), content, strides=strides)
        values = np.array(stored[key], dtype=self.dtype)
        for fill in self.fills:
            np.copyto(values, np.nan, where=values == fill)
        return values
