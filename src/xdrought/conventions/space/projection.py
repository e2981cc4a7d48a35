"""Grids that lie on a map projection."""

from collections.abc import Hashable

import numpy as np
import pyproj
import xarray as xr

from xdrought.conventions.space.coordinates import (
    LATITUDE_ATTRIBUTES,
    LONGITUDE_ATTRIBUTES,
    find_position,
    grid_mapping,
)

_LARGEST_KILOMETRES = 1e5


def projection_of(data: xr.DataArray | xr.Dataset) -> tuple[pyproj.CRS, Hashable, Hashable] | None:
    """The CRS, and the dimensions of the rows and the columns; None unless all three are clear."""
    mapping, rows, columns = grid_mapping(data), _axis(data, "y"), _axis(data, "x")
    if mapping is None or rows is None or columns is None:
        return None
    # CF gives the false origin in the units of the axes, and pyproj takes it in metres. Some
    # files keep it in metres too, which shows in its size.
    origin = {
        key: float(mapping.attrs[key]) * _metres_in_a_unit(data[axis])
        for key, axis in (("false_easting", columns), ("false_northing", rows))
        if abs(float(mapping.attrs.get(key, np.inf))) < _LARGEST_KILOMETRES
    }
    try:
        return pyproj.CRS.from_cf(mapping.attrs | origin), rows, columns
    except (pyproj.exceptions.CRSError, KeyError):
        return None


def in_map_units(axis: xr.DataArray) -> np.ndarray:
    """A CRS counts metres, where a file may count kilometres."""
    return axis.values.astype(float) * _metres_in_a_unit(axis)


def _metres_in_a_unit(axis: xr.DataArray) -> int:
    return 1000 if str(axis.attrs.get("units")).lower().startswith(("km", "kilomet")) else 1


def with_position(data: xr.DataArray) -> xr.DataArray:
    """With latitude and longitude worked out, if the grid has only its projection."""
    if grid_mapping(data) is None or find_position(data) or not (found := projection_of(data)):
        return data
    crs, rows, columns = found
    inverse = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    east, north = inverse.transform(
        *np.meshgrid(in_map_units(data[columns]), in_map_units(data[rows]))
    )
    return data.assign_coords(
        lat=((rows, columns), north, LATITUDE_ATTRIBUTES),
        lon=((rows, columns), east, LONGITUDE_ATTRIBUTES),
    )


def _axis(data: xr.DataArray | xr.Dataset, axis: str) -> Hashable | None:
    rotated = {"y": ("grid_latitude", "rlat"), "x": ("grid_longitude", "rlon")}[axis]
    signs = {axis, f"projection_{axis}_coordinate", *rotated}
    for name in data.indexes:
        said = [name, *(data[name].attrs.get(key) for key in ("axis", "standard_name"))]
        if signs & {str(each).lower() for each in said}:
            return name
    return None
