"""Regions from a box, a polygon or a file of polygons."""

import os
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
import pyproj
import shapely
import xarray as xr

from xdrought.conventions.record import require_array
from xdrought.conventions.space.coordinates import wrap
from xdrought.conventions.space.covering import grid_within, outline_of
from xdrought.conventions.space.projection import with_position
from xdrought.conventions.space.regions import box, cut_to_region
from xdrought.io.paths import PathLike, find_file
from xdrought.messages import InputError, listing

Region: TypeAlias = PathLike | Sequence[float] | shapely.Geometry


def select_region(data: xr.DataArray, region: Region) -> xr.DataArray:
    """The stations, or the cells with their centre, in a region.

    ``region`` is (west, south, east, north) in degrees, a shapely polygon in degrees, or the path
    of a GeoJSON file, shapefile or GeoPackage, whose polygons are joined.
    """
    return cut_to_region(
        with_position(require_array(data, "The input", classes=True)),
        read_region(region),
        "the data",
    )


def covering_grid(
    gauges: xr.DataArray, *, region: Region | None = None, resolution: float | None = None
) -> xr.DataArray:
    """A grid to krige onto: over the ``region``, or else over the gauges' convex hull.

    ``resolution`` is in degrees. By default it is a round size that gives a few hundred cells.
    """
    return grid_within(outline_of(gauges) if region is None else read_region(region), resolution)


def read_region(region: Region) -> shapely.Geometry:
    """The region as a polygon in degrees."""
    if isinstance(region, shapely.Geometry):
        return region
    return _read_polygons(region) if isinstance(region, str | os.PathLike) else box(region)


def _read_polygons(source: PathLike) -> shapely.Geometry:
    import pyogrio

    path = find_file(source)
    try:
        layers = [name for name, kind in pyogrio.list_layers(path) if kind is not None]
        if len(layers) != 1:
            raise InputError(f"{path} has the layers {listing(layers)}; save the region alone.")
        description, _, encoded, _ = pyogrio.raw.read(path, layers[0], columns=[], force_2d=True)
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
        raise InputError(
            f"{path} cannot be read as GeoJSON, a shapefile or a GeoPackage ({error})."
        ) from error
    shapes = [each for each in shapely.from_wkb(encoded) if each is not None and each.area > 0]
    if not shapes:
        raise InputError(f"{path} holds no polygons; give the outline of the region.")
    region = shapely.union_all(shapely.make_valid(shapes))
    if description["crs"] and not _in_degrees_from_greenwich(pyproj.CRS(description["crs"])):
        region = _in_degrees(region, description["crs"])
    if not (np.abs(region.bounds) <= [360, 90, 360, 90]).all():
        raise InputError(f"{path} is not in degrees and names no projection; add its .prj or CRS.")
    return region


def _in_degrees_from_greenwich(crs: pyproj.CRS) -> bool:
    """A geographic system may also count grads, or count from Paris."""
    meridian = crs.prime_meridian.longitude if crs.prime_meridian else 0
    return crs.is_geographic and not meridian and crs.axis_info[0].unit_name.startswith("degree")


def _in_degrees(region: shapely.Geometry, crs: str) -> shapely.Geometry:
    project = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)

    def transformed(points: np.ndarray) -> np.ndarray:
        east, north = project.transform(*points.T)
        # Longitudes come back within ±180°, so a ring across the date line jumps there.
        middle = np.angle(np.exp(1j * np.radians(east)).mean(), deg=True)
        return np.column_stack([wrap(east, middle - 180), north])

    # A straight edge on a map is a curve in degrees.
    return shapely.transform(shapely.segmentize(region, region.length / 1000), transformed)
