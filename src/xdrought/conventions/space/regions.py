"""Cutting data to a box or a polygon given in degrees."""

from collections.abc import Sequence

import numpy as np
import shapely
import xarray as xr

from xdrought.conventions.space.coordinates import is_grid, require_position, unbroken, wrap
from xdrought.core.messages import InputError


def box(bounds: Sequence[float]) -> shapely.Geometry:
    """West, south, east and north as a polygon. East of less than west crosses the date line."""
    try:
        west, south, east, north = (float(each) for each in bounds)
    except (TypeError, ValueError):
        raise InputError(
            f"The region is {bounds!r}; give west, south, east and north, or a polygon file."
        ) from None
    if not -90 <= south < north <= 90 or not np.isfinite([west, east]).all():
        raise InputError(
            f"The region runs from latitude {south:g} to {north:g}; give it in the order west, "
            "south, east, north."
        )
    shape = shapely.box(west, south, east + 360 * (east < west), north)
    # An edge of over 270° would be taken for a short one across the date line.
    return shapely.segmentize(shape, 180)


def contains(region: shapely.Geometry, latitude: np.ndarray, longitude: np.ndarray) -> np.ndarray:
    """Whether points lie in the region or on its edge, however longitudes are counted."""
    # In single precision 40.1 is 40.099998, which would miss an edge at 40.1.
    east, latitude = wrap(longitude).round(4), latitude.round(4)
    return np.any(
        [
            shapely.intersects_xy(region, (east + turn).round(4), latitude)
            for turn in (-360, 0, 360)
        ],
        0,
    )


def cut_to_region(data: xr.DataArray, region: shapely.Geometry, label: str) -> xr.DataArray:
    """The stations in the region, or the grid around it with the cells outside missing."""
    latitude, longitude = require_position(data, label)
    rows, columns = xr.broadcast(latitude, longitude)
    inside = rows.copy(data=contains(region, rows.values, columns.values))
    if not inside.any():
        raise InputError(
            f"No cell centre or station of {label} lies in the region: the data span latitudes "
            f"{rows.min():.4g} to {rows.max():.4g} and longitudes {columns.min():.4g} to "
            f"{columns.max():.4g}. A box is west, south, east, north."
        )
    return cut_to_places(data, inside)


def cut_to_places(data: xr.DataArray, inside: xr.DataArray, *, sized: bool = False) -> xr.DataArray:
    """The same for the places that a mask marks.

    A ``sized`` grid keeps two rows and two columns, from which the size of its cells is known.
    """
    longitude = require_position(data, "The input")[1]
    kept = {each: _occupied(inside, each) for each in inside.dims}
    if is_grid(data):
        kept = {each: np.arange(held[0], held[-1] + 1) for each, held in kept.items()}
    if is_grid(data) and longitude.ndim == 1:
        (across,) = longitude.dims
        kept[across] = _eastwards(longitude.values, _occupied(inside, across))
    if sized:
        kept = {each: _at_least_two(held, data.sizes[each]) for each, held in kept.items()}
    data, inside = data.isel({each: _simplest(held) for each, held in kept.items()}), inside[kept]
    return data if inside.all() else data.where(inside.variable).assign_attrs(data.attrs)


def _at_least_two(positions: np.ndarray, size: int) -> np.ndarray:
    return (
        positions if len(positions) > 1 or size < 2 else min(positions[0], size - 2) + np.arange(2)
    )


def _occupied(inside: xr.DataArray, dimension: object) -> np.ndarray:
    return np.flatnonzero(inside.any([each for each in inside.dims if each != dimension]))


def _eastwards(longitudes: np.ndarray, occupied: np.ndarray) -> np.ndarray:
    """The columns from the region's west to its east, also across the grid's own seam."""
    span = unbroken(longitudes[occupied])
    east = wrap(longitudes, span.min() - 1e-6)
    held = np.flatnonzero(east <= span.max() + 1e-6)
    return held[np.argsort(east[held])]


def _simplest(positions: np.ndarray) -> np.ndarray | slice:
    """A slice reads far faster from a file than a list of positions."""
    return slice(positions[0], positions[-1] + 1) if (np.diff(positions) == 1).all() else positions
