"""Districts laid over a map: the share of each cell that they cover, and sums over them."""

import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import dask
import dask.array
import numpy as np
import pyproj
import shapely
import xarray as xr
from scipy import sparse
from scipy.spatial import KDTree

from xdrought.conventions.space.areas import (
    cell_areas,
    cell_corners,
    cell_edges,
    plane_around,
    rising_edges,
    unit_vectors,
)
from xdrought.conventions.space.coordinates import require_position
from xdrought.conventions.space.districts import Districts, polygons_in, turned
from xdrought.core.kernels import as_rows, cells_with_data, kernel, pick_cells
from xdrought.core.messages import InputError, listing, warn

# The cells, numbered row by row, and their shares.
Cover = tuple[np.ndarray, np.ndarray]
_FINE_EDGE = 0.1  # degrees
_LEAST_COVER, _LEAST_STEADY = 0.5, 0.85
_ROWS_AT_ONCE = 128
# What rounding leaves of a cell that only touches an edge.
_SLIVER = 1e-6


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
    (across, columns), (up, rows) = rising_edges(west, east), rising_edges(south, north)
    edges, rows = (across, up), rows[::-1]
    raster = NumPyRasterSource(np.ones((len(rows), len(columns))), 0, 0, len(columns), len(rows))
    for shape in shapes:
        pieces = _in_cells(shape, *edges)
        if pieces.is_empty:
            yield np.zeros(0, int), np.zeros(0)
            continue
        feature = {"type": "Feature", "properties": {}, "geometry": pieces.__geo_interface__}
        found = exact_extract(raster, [feature], ["cell_id", "coverage"])[0]["properties"]
        row, column = np.divmod(found["cell_id"].astype(int), len(columns))
        real = (rows[row] >= 0) & (columns[column] >= 0)
        yield real * (rows[row] * len(longitude) + columns[column]), real * found["coverage"]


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


@dataclass(frozen=True)
class ZonalStatistic:
    """What to add up: the values, or with ``ranks`` the area in each of so many ``classes``.

    Unless it is a ``total``, the sum is divided by the weights of the places that have a value.
    """

    classes: int = 1
    ranks: Callable[[np.ndarray], np.ndarray] | None = None
    total: bool = False


@dataclass(frozen=True, eq=False)
class Overlay:
    """The ``weights`` are (district, place), with the places numbered along ``sizes``.

    On a grid they are in km², like the districts' own ``areas`` where those are known.
    """

    weights: sparse.csc_array
    sizes: dict[Hashable, int]
    areas: np.ndarray | None = None
    names: Sequence[str] = ("the region",)

    @classmethod
    def of(cls, districts: Districts, data: xr.DataArray) -> "Overlay":
        latitude, longitude = require_position(data, "The input")
        dimensions = xr.broadcast(latitude, longitude)[0].dims
        areas = _areas(data, dimensions)
        if areas is None:
            raise InputError("A single cell has no known size; give a grid, or gauges.")
        cells, shares = zip(*covers(districts.shapes, latitude, longitude), strict=True)
        rows = np.repeat(np.arange(len(cells)), [len(each) for each in cells])
        places, share = np.concatenate(cells), np.concatenate(shares).astype(float)
        kept = share > _SLIVER * np.minimum(districts.areas[rows] / areas[places], 1)
        entries = (share * areas[places])[kept], (rows[kept], places[kept])
        weights = sparse.csc_array(entries, (len(cells), len(areas)))
        # A share of exactly 0 marks a row or a column that the grid skips.
        if not weights.nnz and not (latitude.ndim == 1 and (share == 0).any()):
            raise _no_overlap(latitude, longitude)
        if outside := [districts.names[row] for row in np.flatnonzero(weights.sum(axis=1) == 0)]:
            warn(f"Outside the data, and so without a value: {listing(outside)}.")
        sizes = {each: data.sizes[each] for each in dimensions}
        return cls(weights, sizes, districts.areas, districts.names)

    @classmethod
    def whole(cls, data: xr.DataArray, dimensions: tuple[Hashable, ...]) -> "Overlay":
        """One district of all the places, which count alike unless they are cells."""
        sizes, areas = {each: data.sizes[each] for each in dimensions}, _areas(data, dimensions)
        weights = np.ones(math.prod(sizes.values())) if areas is None else areas
        return cls(sparse.csc_array(weights[None]), sizes)

    @property
    def touched(self) -> xr.DataArray:
        """The places that count in any district."""
        counts = np.diff(self.weights.indptr).reshape(list(self.sizes.values()))
        return xr.DataArray(counts > 0, dims=list(self.sizes))

    def covered(self, data: xr.DataArray) -> sparse.csc_array:
        """The share of each cell of a grid that each district covers."""
        return sparse.csc_array(self.weights / _areas(data, tuple(self.sizes)))

    def means(self, data: xr.DataArray, tally: ZonalStatistic) -> Any:
        """(other dimensions, district, class), over the area that has values; lazy if they are."""
        array = data.variable.transpose(..., *self.sizes).data
        finish = partial(_means, names=self.names, areas=self.areas, tally=tally)
        if data.chunks is None:
            everywhere = tuple(map(slice, self.sizes.values()))
            return finish([_sums(array, self._part(everywhere), tally)])
        return self._lazily(array, tally, finish)

    def _lazily(self, array: Any, tally: ZonalStatistic, finish: Callable[..., np.ndarray]) -> Any:
        """A block yields only the districts that touch it, and is not read if none does."""
        leading = array.ndim - len(self.sizes)
        windows = dask.array.core.slices_from_chunks(array.chunks[leading:])
        parts = zip(np.ndindex(array.numblocks[leading:]), map(self._part, windows), strict=True)
        used = {at: dask.delayed(each, traverse=False) for at, each in parts if each.weights.nnz}
        blocks, results = array.to_delayed(), np.empty((*array.numblocks[:leading], 1, 1), object)
        for step in np.ndindex(array.numblocks[:leading]):
            sums = [
                dask.delayed(_sums)(blocks[step + at], each, tally) for at, each in used.items()
            ]
            own = [sizes[place] for sizes, place in zip(array.chunks, step, strict=False)]
            shape = *own, self.weights.shape[0], tally.classes
            results[(*step, 0, 0)] = dask.array.from_delayed(
                dask.delayed(finish)(sums), shape, "f8"
            )
        return dask.array.block(results.tolist())

    def _part(self, window: tuple[slice, ...]) -> "_BlockWeights":
        numbers = np.arange(self.weights.shape[1]).reshape(list(self.sizes.values()))
        weights = self.weights[:, numbers[window].ravel()]
        districts = np.unique(weights.indices)
        return _BlockWeights(weights[districts], districts, len(window))


@dataclass(frozen=True, eq=False)
class _BlockWeights:
    """The weights within one block, whose map has so many ``axes``."""

    weights: sparse.csc_array
    districts: np.ndarray
    axes: int


def _areas(data: xr.DataArray, dimensions: tuple[Hashable, ...]) -> np.ndarray | None:
    space = data.isel({each: 0 for each in data.dims if each not in dimensions})
    areas = cell_areas(space)
    return None if areas is None else areas.transpose(*dimensions).values.ravel()


def _no_overlap(latitude: xr.DataArray, longitude: xr.DataArray) -> InputError:
    return InputError(
        f"No district overlaps the data, which span latitudes {latitude.min():.4g} to "
        f"{latitude.max():.4g} and longitudes {longitude.min():.4g} to {longitude.max():.4g}; "
        "check the polygons and their projection."
    )


def _sums(
    block: np.ndarray, part: _BlockWeights, tally: ZonalStatistic
) -> tuple[np.ndarray, np.ndarray]:
    """The block's districts, and their sums with the area that has values last."""
    leading = block.shape[: block.ndim - part.axes]
    values = as_rows(np.asarray(block).reshape(-1, part.weights.shape[1]))
    cells = np.intersect1d(cells_with_data(values), np.flatnonzero(np.diff(part.weights.indptr)))
    sums = np.zeros((len(values), len(part.districts), tally.classes + 1))
    if len(cells):
        weights, add = part.weights[:, cells].tocsr(), _add_classes if tally.ranks else _add_values
        entries = weights.indptr.astype(int), weights.indices.astype(int), weights.data
        for start in range(0, len(values), _ROWS_AT_ONCE):
            rows = slice(start, start + _ROWS_AT_ONCE)
            picked = pick_cells(values[rows], cells)
            add(tally.ranks(picked) if tally.ranks else picked, *entries, sums[rows])
    return part.districts, sums.reshape(*leading, *sums.shape[1:])


def _means(
    parts: list[tuple[np.ndarray, np.ndarray]],
    *,
    names: Sequence[str],
    areas: np.ndarray | None,
    tally: ZonalStatistic,
) -> np.ndarray:
    totals = np.zeros((*parts[0][1].shape[:-2], len(names), tally.classes + 1))
    for rows, sums in parts:
        totals[..., rows, :] += sums
    _warn_of_gaps(totals[..., -1].reshape(-1, len(names)), names, areas, tally)
    if tally.total:
        return np.where(totals[..., -1:] > 0, totals[..., :-1], np.nan)
    totals /= np.where(totals[..., -1:] > 0, totals[..., -1:], np.nan)
    return totals[..., :-1]


def _warn_of_gaps(
    known: np.ndarray, names: Sequence[str], areas: np.ndarray | None, tally: ZonalStatistic
) -> None:
    """From the area with a value, as (step, district)."""

    def named(least: np.ndarray) -> list[str]:
        return np.array(names)[((known > 0) & (known < least)).any(axis=0)].tolist()

    most = known.max(axis=0)
    if thin := named(_LEAST_COVER * (most if areas is None else areas)):
        warn(f"At some or all times, under half of the area has a value in {listing(thin)}.")
    uneven = [each for each in named(_LEAST_STEADY * most) if each not in thin]
    if uneven and tally.ranks is None:
        result = "sum" if tally.total else "mean"
        warn(f"At some times part of {listing(uneven)} has no value, which can shift the {result}.")


@kernel
def _add_values(
    values: np.ndarray, starts: np.ndarray, cells: np.ndarray, weights: np.ndarray, sums: np.ndarray
) -> None:
    for step in range(len(values)):
        for district in range(len(starts) - 1):
            total = known = 0.0
            for entry in range(starts[district], starts[district + 1]):
                value = values[step, cells[entry]]
                if value == value:
                    total += weights[entry] * value
                    known += weights[entry]
            sums[step, district, 0], sums[step, district, 1] = total, known


@kernel
def _add_classes(
    ranks: np.ndarray, starts: np.ndarray, cells: np.ndarray, weights: np.ndarray, sums: np.ndarray
) -> None:
    last = sums.shape[2] - 1
    for step in range(len(ranks)):
        for district in range(len(starts) - 1):
            for entry in range(starts[district], starts[district + 1]):
                rank = ranks[step, cells[entry]]
                if 0 <= rank < last:
                    sums[step, district, int(rank)] += weights[entry]
            sums[step, district, last] = sums[step, district, :last].sum()
