"""Reading a few values at once, so that wrong units fail before a long run and not after."""

from typing import Any

import numpy as np
import xarray as xr

from xdrought.conventions.quantities.conversion import Quantity
from xdrought.conventions.record import interpret
from xdrought.messages import silenced

_SAMPLE_VALUES = 2**23


def check_sample(data: xr.DataArray, year: int, quantity: Quantity, label: str) -> None:
    """Interpret one block of a lazy array, with at least a ``year`` of steps."""
    ordered = data if data.indexes["time"].is_monotonic_increasing else data.sortby("time")
    # dask reads whole blocks, so all the steps of one cost no more than its first year.
    early = ordered.isel(time=slice(max(year, ordered.chunksizes["time"][0])))
    for place in _blocks_from_the_middle(early):
        sample = _middle(early.isel(place)).compute()
        if (abs(sample) > 0).any():
            with silenced():  # The full run gives the messages, with the full counts.
                interpret(sample, quantity, step=None, label=label)
            return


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
