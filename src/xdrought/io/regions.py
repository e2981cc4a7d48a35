"""Regions from a box, a polygon or a file of polygons."""

import os
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
import pyproj
import shapely
import xarray as xr

from xdrought.conventions.record import require_array
from xdrought.conventions.space.coordinates import with_position, wrap
from xdrought.conventions.space.georeferencing import georeferenced
from xdrought.conventions.space.regions import box, cut_to_region
from xdrought.conventions.space.target_grid import grid_within, outline_of
from xdrought.io.paths import PathLike
from xdrought.io.polygons import densified, read_features

Region: TypeAlias = PathLike | Sequence[float] | shapely.Geometry


@georeferenced
def select_region(data: xr.DataArray, region: Region) -> xr.DataArray:
    """The stations, or the cells with their centre, in a region.

    Parameters
    ----------
    data
        A grid, or stations with their places.
    region
        (west, south, east, north) in degrees, a shapely polygon in degrees, or the path of a
        GeoJSON file, shapefile or GeoPackage, whose polygons are joined.
        A box whose east is less than its west crosses the date line.

    Examples
    --------
    >>> import xdrought as xd
    >>> rain = xd.open_variable(xd.sample_path("precipitation_grid"))
    >>> xd.select_region(rain, (-106, 39, -105, 40)).shape
    (804, 4, 4)
    """
    return cut_to_region(
        with_position(require_array(data, "The input", classes=True)),
        read_region(region),
        "the data",
    )


@georeferenced
def covering_grid(
    gauges: xr.DataArray, *, region: Region | None = None, resolution: float | None = None
) -> xr.DataArray:
    """A grid to krige onto: over the ``region``, or else over the gauges' convex hull.

    Parameters
    ----------
    gauges
        Stations with their places.
    region
        As in ``select_region``.
    resolution
        In degrees. By default it is a round size that gives a few hundred cells.

    Examples
    --------
    >>> import xdrought as xd
    >>> table, places = xd.sample_path("precipitation_gauges"), xd.sample_path("locations")
    >>> gauges = xd.read_stations(table, locations=places, units="mm")
    >>> xd.covering_grid(gauges, resolution=0.5).shape
    (10, 17)
    """
    return grid_within(outline_of(gauges) if region is None else read_region(region), resolution)


def read_region(region: Region) -> shapely.Geometry:
    """The region as a polygon in degrees."""
    if isinstance(region, shapely.Geometry):
        return region
    return _read_polygons(region) if isinstance(region, str | os.PathLike) else box(region)


def _read_polygons(source: PathLike) -> shapely.Geometry:
    features = read_features(source, None, "save the region alone")
    region = shapely.union_all(shapely.make_valid(features.shapes))
    region = _in_degrees(region, features.crs) if features.projected else region
    features.require_degrees(region)
    return region


def _in_degrees(region: shapely.Geometry, crs: str) -> shapely.Geometry:
    project = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)

    def transformed(points: np.ndarray) -> np.ndarray:
        east, north = project.transform(*points.T)
        # Longitudes come back within ±180°, so a ring across the date line jumps there.
        middle = np.angle(np.exp(1j * np.radians(east)).mean(), deg=True)
        return np.column_stack([wrap(east, middle - 180), north])

    return shapely.transform(densified(region, 1000), transformed)
