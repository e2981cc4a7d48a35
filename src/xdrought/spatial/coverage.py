"""The share of each cell that a polygon covers."""

from collections.abc import Iterator

import numpy as np
import pyproj
import shapely
import xarray as xr
from scipy.spatial import KDTree

from xdrought.conventions.space.areas import (
    cell_corners,
    cell_edges,
    plane_around,
    unit_vectors,
)
from xdrought.conventions.space.districts import polygons_in, turned

# The cells, numbered row by row, and their shares.
Cover = tuple[np.ndarray, np.ndarray]
_FINE_EDGE = 0.1  # degrees


def covers(
    shapes: list[shapely.Geometry], latitude: xr.DataArray, longitude: xr.DataArray
) -> Iterator[Cover]:
    """For each shape. With axes of latitude and longitude, a row is one latitude."""
    if latitude.ndim == longitude.ndim == 1:
        return _on_axes(shapes, latitude.values, longitude.values)
    return _on_mesh(shapes, *(each.values for each in xr.broadcast(latitude, longitude)))


def _on_axes(
    shapes: list[shapely.Geometry], latitude: np.ndarray, longitude: np.ndarray
) -> Iterator[Cover]:
    """exactextract needs even cells, so the shapes are redrawn with a cell as their unit."""
    from exactextract import exact_extract
    from exactextract.raster import NumPyRasterSource

    south, north, west, east = cell_edges(latitude, longitude)
    rows, columns = np.argsort(-south), np.argsort(west)
    edges = np.r_[west[columns], east.max()], np.r_[south[rows[::-1]], north.max()]
    raster = NumPyRasterSource(np.ones((len(rows), len(columns))), 0, 0, len(columns), len(rows))
    for shape in shapes:
        pieces = _in_cells(shape, *edges)
        if pieces.is_empty:
            yield np.zeros(0, int), np.zeros(0)
            continue
        feature = {"type": "Feature", "properties": {}, "geometry": pieces.__geo_interface__}
        found = exact_extract(raster, [feature], ["cell_id", "coverage"])[0]["properties"]
        row, column = np.divmod(found["cell_id"].astype(int), len(columns))
        yield rows[row] * len(columns) + columns[column], found["coverage"]


def _in_cells(shape: shapely.Geometry, across: np.ndarray, up: np.ndarray) -> shapely.Geometry:
    frame = shapely.box(across[0], up[0], across[-1], up[-1])
    within = [
        each if frame.covers(each.envelope) else each & frame
        for each in turned(shape, across[0], across[-1])
    ]
    pieces = shapely.MultiPolygon([part for each in within for part in polygons_in(each)])
    if any(np.ptp(np.diff(each)) > 1e-4 * np.diff(each).mean() for each in (across, up)):
        pieces = shapely.segmentize(pieces, min(np.diff(across).min(), np.diff(up).min()) / 4)

    def counted(points: np.ndarray) -> np.ndarray:
        pairs = zip(points.T, (across, up), strict=True)
        return np.column_stack([np.interp(at, edges, range(len(edges))) for at, edges in pairs])

    return shapely.transform(pieces, counted)


def _on_mesh(
    shapes: list[shapely.Geometry], latitude: np.ndarray, longitude: np.ndarray
) -> Iterator[Cover]:
    """Each shape meets the cells near it on a plane of its own."""
    centres = unit_vectors(latitude, longitude)
    reach = sum(np.linalg.norm(np.diff(centres, axis=axis), axis=-1).max() for axis in (0, 1))
    tree = KDTree(centres.reshape(-1, 3))
    north, east = (
        np.stack([each[:-1, :-1], each[:-1, 1:], each[1:, 1:], each[1:, :-1]], -1).reshape(-1, 4)
        for each in cell_corners(latitude, longitude)
    )
    for shape in shapely.segmentize(shapes, _FINE_EDGE):
        outline = shapely.get_coordinates(shape).T[::-1]
        points = unit_vectors(*outline)
        middle = points.mean(axis=0) / np.linalg.norm(points.mean(axis=0))
        radius = np.linalg.norm(points - middle, axis=1).max() + reach
        near = np.array(tree.query_ball_point(middle, radius), dtype=int)
        plane = plane_around(*outline)
        cells = shapely.polygons(np.stack(plane(east[near], north[near]), axis=-1))
        yield near, _shares(cells, _projected(shape, plane))


def _projected(shape: shapely.Geometry, plane: pyproj.Proj) -> shapely.Geometry:
    """The halves of a shape that was cut at the date line meet again."""
    parts = shapely.transform(polygons_in(shape), lambda at: np.column_stack(plane(*at.T)))
    return shapely.union_all(shapely.make_valid(parts))


def _shares(cells: np.ndarray, shape: shapely.Geometry) -> np.ndarray:
    shapely.prepare(shape)
    shares = shapely.covers(shape, cells).astype(float)
    cut = shapely.intersects(shape, cells) & (shares == 0)
    shares[cut] = shapely.area(shapely.intersection(cells[cut], shape)) / shapely.area(cells[cut])
    return shares
