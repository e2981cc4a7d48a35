"""A file's variable as lazy blocks, and a first look at one of them."""

from contextlib import nullcontext
from pathlib import Path
from typing import Any

import dask.array
import numpy as np
import xarray as xr

from xdrought.conventions.quantities.quantity import Quantity
from xdrought.conventions.record import interpret
from xdrought.core.messages import InputError, silenced
from xdrought.io.grids.classic import plain_floats
from xdrought.io.remote import address_of, explained

MOST_VALUES = 10**12
_SAMPLE_VALUES = 2**23


def require_grid_size(path: Path, size: int) -> None:
    if size > MOST_VALUES:
        raise InputError(f"{path} has over {MOST_VALUES:.0e} values; split it by region.")


def in_chunks(data: xr.DataArray, chunks: dict[Any, int], path: Path) -> xr.DataArray:
    if data.chunks is not None:
        return data
    field = plain_floats(data) or _StoredArray(data.variable, path)
    sizes, meta = tuple(chunks[each] for each in data.dims), np.empty(0, data.dtype)
    lazy = dask.array.from_array(field, sizes, name=False, fancy=False, meta=meta)
    return data.copy(deep=False, data=lazy)


class _StoredArray:
    """What dask needs of an array."""

    def __init__(self, variable: xr.Variable, path: Path) -> None:
        self.variable, self.path, self.url = variable, path, address_of(path)
        self.shape, self.dtype, self.ndim = variable.shape, variable.dtype, variable.ndim

    def __getitem__(self, key: Any) -> np.ndarray:
        try:
            with explained(self.url) if self.url else nullcontext():
                return self.variable[key].values
        except (MemoryError, PermissionError, InputError):
            raise
        except Exception as error:  # Each codec has errors of its own.
            raise InputError(
                f"{self.path} is damaged: a part of it cannot be read ({error}); download or copy "
                "it again."
            ) from error


def check_sample(
    data: xr.DataArray, year: int, quantity: Quantity, label: str, *, inferred: bool
) -> None:
    """Interpret one block of a lazy array, with at least a ``year`` of steps."""
    if (sample := take_sample(data, year)) is not None:
        with silenced():  # The full run gives the messages, with the full counts.
            interpret(sample, quantity, step=None, label=label, inferred=inferred)


def take_sample(data: xr.DataArray, steps: int) -> xr.DataArray | None:
    """Some of the first ``steps`` or more, in memory, unless all that are tried are empty."""
    # dask reads whole blocks, so all the steps of one cost no more than its first year.
    early = data.isel(time=slice(max(steps, data.chunksizes["time"][0])))
    samples = (_middle(early.isel(place)).compute() for place in _blocks_from_the_middle(early))
    return next((each for each in samples if (abs(each.values) > 0).any()), None)


def _blocks_from_the_middle(data: xr.DataArray) -> list[dict[Any, slice]]:
    """A few blocks of places, since the first may be all sea."""
    edges = {
        name: np.cumsum((0, *sizes)) for name, sizes in data.chunksizes.items() if name != "time"
    }
    return [
        {name: slice(*each[int(share * (len(each) - 1)) :][:2]) for name, each in edges.items()}
        for share in (0.5, 0.75, 0.25, 0.625, 0.375, 0.875, 0.125, 0)
    ]


def _middle(sample: xr.DataArray) -> xr.DataArray:
    for dimension in (each for each in sample.dims if each != "time"):
        keep = max(sample.sizes[dimension] * _SAMPLE_VALUES // sample.size, 1)
        start = max(sample.sizes[dimension] - keep, 0) // 2
        sample = sample.isel({dimension: slice(start, start + keep)})
    return sample
