"""Target grids: the cells that gauges are carried onto."""

import numpy as np
import shapely
import xarray as xr

from xdrought.conventions.space.coordinates import (
    LATITUDE_ATTRIBUTES,
    LONGITUDE_ATTRIBUTES,
    require_position,
    unbroken,
    with_position,
)
from xdrought.conventions.space.regions import contains
from xdrought.conventions.space.sites import Sites
from xdrought.conventions.time.axis import holds_dates
from xdrought.core.messages import InputError

_USUAL_CELLS = 300
_MOST_CELLS = 10**7
_ROUND_SIZES = np.outer(10.0 ** np.arange(-4, 2), [1, 1.25, 2, 2.5, 4, 5, 7.5]).ravel()


def outline_of(gauges: xr.DataArray) -> shapely.Geometry:
    """The convex hull of the gauges, in degrees."""
    latitude, longitude = xr.broadcast(*require_position(gauges, "The gauge table"))
    points = shapely.multipoints(np.c_[unbroken(longitude.values.ravel()), latitude.values.ravel()])
    if points.convex_hull.area == 0:
        raise InputError("The gauges enclose no area; give at least three, not all on a line.")
    return points.convex_hull


def grid_within(outline: shapely.Geometry, resolution: float | None) -> xr.DataArray:
    """Ones at the cells whose centre lies in the outline, and missing values around them."""
    if resolution is None:
        wanted = np.sqrt(outline.area / _USUAL_CELLS)
        resolution = float(_ROUND_SIZES[np.abs(np.log(_ROUND_SIZES / wanted)).argmin()])
    if not resolution > 0 or outline.envelope.area / resolution**2 > _MOST_CELLS:
        raise InputError(f"resolution is {resolution}; give a larger cell size, in degrees.")
    west, south, east, north = np.array(outline.bounds) / resolution
    latitude = (np.arange(np.floor(south), np.ceil(north)) + 0.5) * resolution
    longitude = (np.arange(np.floor(west), np.ceil(east)) + 0.5) * resolution
    inside = contains(outline, latitude[:, None], longitude[None, :])
    if not inside.any():
        raise InputError(f"No cell of {resolution}° lies in the region; give a finer resolution.")
    coordinates = [
        ("lat", latitude.round(8), LATITUDE_ATTRIBUTES),
        ("lon", longitude.round(8), LONGITUDE_ATTRIBUTES),
    ]
    return xr.DataArray(np.where(inside, 1.0, np.nan), coordinates, name="region")


def target_sites(onto: xr.DataArray | xr.Dataset) -> Sites:
    """The cells of a target: those with data, or all of them if it is only a template."""
    if not isinstance(onto, xr.DataArray | xr.Dataset):
        raise InputError(f"onto is a {type(onto).__name__}; give an array on the target grid.")
    onto = with_position(onto)  # type: ignore[type-var]
    latitude, longitude = require_position(onto, "The target grid")
    dimensions = [each for each in onto.dims if each in latitude.dims + longitude.dims]
    others = [each for each in onto.dims if each not in dimensions]
    mask = np.ones([onto.sizes[each] for each in dimensions], dtype=bool)
    if isinstance(onto, xr.DataArray):
        present = (onto if onto.dtype == bool else onto.notnull()).any(others).values
        mask = present if present.any() else mask
    coordinates = {
        name: each.variable
        for name, each in onto.coords.items()
        if set(each.dims) <= set(dimensions) and not holds_dates(each)
    }
    return Sites(xr.DataArray(mask, coordinates, dimensions))
