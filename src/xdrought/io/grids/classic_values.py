"""Reading plain floats straight from a classic NetCDF file.

The NetCDF library serves one thread at a time, for reading and writing alike, and is slow to
gather a few rows from every month. On a CRU globe that took longer than the index itself.
"""

from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from xdrought.io.grids.classic_format import Placement

_PACKING = {"scale_factor", "add_offset", "_Unsigned"}


def read_directly(dataset: xr.Dataset, path: Path, placements: dict[str, Placement]) -> xr.Dataset:
    """The same dataset, with its fields of unpacked floats read by this module."""
    for name, placement in placements.items():
        variable = dataset.variables.get(name)
        if variable is None or variable.ndim < 2 or not variable.size or name in dataset.coords:
            continue
        stored = np.dtype(variable.encoding["dtype"])
        if (
            stored.kind == "f"
            and stored == variable.dtype
            and not _PACKING & set(variable.encoding)
        ):
            array = indexing.LazilyIndexedArray(_Field(path.resolve(), placement, variable))
            dataset[name] = xr.Variable(variable.dims, array, variable.attrs, variable.encoding)
    return dataset


class _Field(BackendArray):
    def __init__(self, path: Path, placement: Placement, like: xr.Variable) -> None:
        self.path, self.placement, self.shape, self.dtype = path, placement, like.shape, like.dtype
        # dask names its tasks by these attributes, so a file that has changed gets new ones.
        self.modified = path.stat().st_mtime_ns
        declared = (like.encoding.get(key, ()) for key in ("_FillValue", "missing_value"))
        self.fills = np.unique(
            np.concatenate([np.ravel(each) for each in declared]).astype(like.dtype)
        )

    def __getitem__(self, key: Any) -> np.ndarray:
        support = indexing.IndexingSupport.BASIC
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._read)

    def _read(self, key: tuple[Any, ...]) -> np.ndarray:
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
