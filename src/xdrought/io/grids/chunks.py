"""A file's variable as a lazy array, which names its file if a block turns out to be damaged."""

from pathlib import Path
from typing import Any

import dask.array
import numpy as np
import xarray as xr

from xdrought.core.messages import InputError
from xdrought.io.grids.classic import plain_floats


def in_chunks(data: xr.DataArray, chunks: dict[Any, int], path: Path) -> xr.DataArray:
    field = plain_floats(data) or _Stored(data.variable, path)
    sizes, meta = tuple(chunks[each] for each in data.dims), np.empty(0, data.dtype)
    lazy = dask.array.from_array(field, sizes, name=False, fancy=False, meta=meta)
    return data.copy(deep=False, data=lazy)


class _Stored:
    """What dask needs of an array."""

    def __init__(self, variable: xr.Variable, path: Path) -> None:
        self.variable, self.path = variable, path
        self.shape, self.dtype, self.ndim = variable.shape, variable.dtype, variable.ndim

    def __getitem__(self, key: Any) -> np.ndarray:
        try:
            return self.variable[key].values
        except (MemoryError, PermissionError):
            raise
        except Exception as error:  # Each codec has errors of its own.
            raise InputError(
                f"{self.path} is damaged: a part of it cannot be read ({error}); download or copy "
                "it again."
            ) from error
