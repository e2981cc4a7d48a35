"""The true area of grid cells."""

import numpy as np
import xarray as xr

from xdrought.conventions.space.coordinates import find_position, is_grid, unbroken

EARTH_RADIUS = 6371.0088  # km, the mean radius


def cell_areas(space: xr.DataArray) -> xr.DataArray | None:
    """Areas in km² over the dimensions of a map; None for stations, which have no extent."""
    position = find_position(space)
    if position is None:
        return None
    latitude, longitude = position
    if is_grid(space) and latitude.ndim == longitude.ndim == 1:
        areas = _rectilinear(latitude, longitude)
    elif is_grid(space) and min(latitude.shape) > 1:
        areas = _curvilinear(*xr.broadcast(latitude, longitude))
    else:
        return None
    if areas is None:
        return None
    return xr.DataArray(areas.variable.set_dims(dict(space.sizes)))


def unit_vectors(latitude: np.ndarray, longitude: np.ndarray) -> np.ndarray:
    """Points on the unit sphere, with x, y and z on the last axis."""
    north, east = np.radians(latitude), np.radians(longitude)
    return np.stack(
        [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)], axis=-1
    )


def _rectilinear(latitude: xr.DataArray, longitude: xr.DataArray) -> xr.DataArray | None:
    rows, columns = latitude.values, unbroken(longitude.values)
    if len(rows) == len(columns) == 1:
        return None
    # A single row or column is taken to have square cells.
    spacing = np.median(np.diff(np.sort(rows if len(rows) > 1 else columns)))
    south, north = (np.radians(edge.clip(-90, 90)) for edge in _edges(rows, spacing))
    west, east = _edges(columns, spacing)
    heights = latitude.copy(data=np.sin(north) - np.sin(south))
    return EARTH_RADIUS**2 * heights * longitude.copy(data=np.radians(east - west))


def _edges(centres: np.ndarray, spacing: float) -> tuple[np.ndarray, np.ndarray]:
    """Lower and upper edges, halfway to the neighbours, for centres in any order."""
    order = np.argsort(centres)
    gaps = np.diff(centres[order]) if len(centres) > 1 else np.array([spacing])
    halves = np.pad(gaps / 2, 1, mode="edge")
    ranks = np.argsort(order)
    return centres - halves[ranks], centres + halves[ranks + 1]


def _curvilinear(latitude: xr.DataArray, longitude: xr.DataArray) -> xr.DataArray:
    points = EARTH_RADIUS * unit_vectors(latitude.values, longitude.values)
    along_rows, along_columns = np.gradient(points, axis=(0, 1))
    return latitude.copy(data=np.linalg.norm(np.cross(along_rows, along_columns), axis=-1))
