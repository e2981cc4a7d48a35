"""Reading a few values at once, so that wrong units fail before a long run and not after."""

from typing import Any

import numpy as np
import xarray as xr

from xdrought.conventions.quantities.quantity import Quantity
from xdrought.conventions.record import interpret
from xdrought.core.messages import silenced

_SAMPLE_VALUES = 2**23


def check_sample(data: xr.DataArray, year: int, quantity: Quantity, label: str) -> None:
    """Interpret one block of a lazy array, with at least a ``year`` of steps."""
    if (sample := take_sample(data, year)) is not None:
        with silenced():  # The full run gives the messages, with the full counts.
            interpret(sample, quantity, step=None, label=label)


def take_sample(data: xr.DataArray, steps: int) -> xr.DataArray | None:
    """Some of the first ``steps`` or more, in memory, unless all that are tried are empty."""
    # dask reads whole blocks, so all the steps of one cost no more than its first year.
    early = data.isel(time=slice(max(steps, data.chunksizes["time"][0])))
    samples = (_middle(early.isel(place)).compute() for place in _blocks_from_the_middle(early))
    return next((each for each in samples if (abs(each) > 0).any()), None)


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
