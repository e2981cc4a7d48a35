"""Several maps from one pass along time."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from xdrought.chunking.blocks import along_time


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
