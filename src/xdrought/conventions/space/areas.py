"""The true area of grid cells."""

import numpy as np
import pyproj
import xarray as xr

from xdrought.conventions.space.coordinates import find_position, is_grid, unbroken
from xdrought.core.messages import note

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


def degrees_of(vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The latitude and longitude towards which vectors of any length point."""
    x, y, z = np.moveaxis(vectors, -1, 0)
    return np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x))


def plane_around(latitude: np.ndarray, longitude: np.ndarray, kind: str = "laea") -> pyproj.Proj:
    """An azimuthal projection in km, of true area by default, centred among some points."""
    north, east = degrees_of(unit_vectors(latitude.ravel(), longitude.ravel()).mean(axis=0))
    return pyproj.Proj(proj=kind, lat_0=north, lon_0=east, R=EARTH_RADIUS)


def cell_corners(latitude: np.ndarray, longitude: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The latitude and longitude of the corners of a grid on any projection."""
    points = unit_vectors(latitude, longitude)
    wider = np.pad(points, ((1, 1), (1, 1), (0, 0)), "reflect", reflect_type="odd")
    return degrees_of(wider[1:, 1:] + wider[1:, :-1] + wider[:-1, 1:] + wider[:-1, :-1])


def cell_edges(latitude: np.ndarray, longitude: np.ndarray) -> tuple[np.ndarray, ...]:
    """The south and north edge of each row, and the west and east edge of each column."""
    columns = unbroken(longitude)
    # A single row or column is taken to have square cells.
    spacing = np.median(np.diff(np.sort(latitude if len(latitude) > 1 else columns)))
    return *(edge.clip(-90, 90) for edge in _edges(latitude, spacing)), *_edges(columns, spacing)


def _rectilinear(latitude: xr.DataArray, longitude: xr.DataArray) -> xr.DataArray | None:
    if len(latitude) == len(longitude) == 1:
        return None
    south, north, west, east = cell_edges(latitude.values, longitude.values)
    heights = latitude.copy(data=np.sin(np.radians(north)) - np.sin(np.radians(south)))
    return EARTH_RADIUS**2 * heights * longitude.copy(data=np.radians(east - west))


def _edges(centres: np.ndarray, spacing: float) -> tuple[np.ndarray, np.ndarray]:
    """Lower and upper edges, halfway to the neighbours, for centres in any order."""
    order = np.argsort(centres)
    gaps = np.diff(centres[order]) if len(centres) > 1 else np.array([spacing])
    cells = gaps / gaps.min() if gaps.min() > 0 else gaps
    if cells.max() > 1.5 and np.abs(cells - cells.round()).max() < 0.02:
        note("An even axis of the grid skips some rows or columns; no cell is taken to lie there.")
        gaps = np.full_like(gaps, gaps.min())
    halves = np.pad(gaps / 2, 1, mode="edge")
    ranks = np.argsort(order)
    return centres - halves[ranks], centres + halves[ranks + 1]


def _curvilinear(latitude: xr.DataArray, longitude: xr.DataArray) -> xr.DataArray:
    points = EARTH_RADIUS * unit_vectors(latitude.values, longitude.values)
    along_rows, along_columns = np.gradient(points, axis=(0, 1))
    return latitude.copy(data=np.linalg.norm(np.cross(along_rows, along_columns), axis=-1))


def rising_edges(lower: np.ndarray, upper: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Rising edges, and the cell between each two: its number, or −1 where the axis skips some."""
    order = np.argsort(lower)
    lower, upper = lower[order], upper[order]
    skips = np.flatnonzero(lower[1:] - upper[:-1] > (upper - lower)[:-1] / 2)
    return np.insert(np.r_[lower, upper[-1]], skips + 1, upper[skips]), np.insert(
        order, skips + 1, -1
    )
