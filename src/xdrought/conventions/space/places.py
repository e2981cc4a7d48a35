"""Naming the places of a map in the rows of a table."""

from collections.abc import Hashable

import numpy as np
import xarray as xr

from xdrought.conventions.space.coordinates import find_coordinate


def place_columns(space: xr.DataArray, cells: np.ndarray) -> dict[Hashable, np.ndarray]:
    """Each dimension's label, and the latitude and longitude, of cells numbered along the map."""
    position = (find_coordinate(space, role) for role in ("latitude", "longitude"))
    names = dict.fromkeys([*space.dims, *(name for name in position if name is not None)])
    labels = {name: space[name].variable.set_dims(dict(space.sizes)) for name in names}
    return {name: each.values.ravel()[cells] for name, each in labels.items()}
