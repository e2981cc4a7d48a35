"""Conservative remapping: the share of each pixel of a raster that lies in each cell of a grid."""

import numpy as np
import pyproj
import xarray as xr
from scipy import sparse
from scipy.spatial import KDTree

from xdrought.conventions.quantities.missing import with_gaps_marked
from xdrought.conventions.space.areas import cell_areas, cell_corners, cell_edges, unit_vectors
from xdrought.conventions.space.coordinates import (
    find_position,
    in_map_units,
    is_grid,
    projection_of,
    require_position,
    unbroken,
    with_position,
    wrap,
)
from xdrought.core.messages import InputError

_MOST_PIXELS = 3 * 10**7
# Between two projections, a cell is sampled by about this many points along each side.
_POINTS_A_SIDE, _MOST_POINTS = 32, 4 * 10**6


def raster_around(given: object, places: xr.DataArray, label: str) -> xr.DataArray:
    """The part of one map that reaches some places: in memory, with its gaps as NaN."""
    if (
        isinstance(given, xr.Dataset)
        and len(maps := [v for v in given.values() if v.ndim > 1]) == 1
    ):
        given = maps[0]
    if not isinstance(given, xr.DataArray):
        raise InputError(
            f"{label} is a {type(given).__name__}; give a map, as from xr.open_dataarray or "
            "rioxarray.open_rasterio."
        )
    raster = given.squeeze([each for each in given.dims if given.sizes[each] == 1], drop=True)
    if raster.ndim != 2:
        raise InputError(f"{label} has the dimensions {raster.dims}; select one map.")
    raster = raster.isel(_window(raster, places))
    if not raster.size:
        raise InputError(f"{label} lies outside the data; check its region and its projection.")
    if raster.size > _MOST_PIXELS:
        raise InputError(f"{label} has over {_MOST_PIXELS:,} pixels here; make it coarser.")
    raster = with_position(with_gaps_marked(raster, label).compute().astype(float, keep_attrs=True))
    if not is_grid(raster):
        raise InputError(f"{label} needs a latitude and a longitude, or a projection.")
    return raster.transpose(*map_dimensions(raster))


def map_dimensions(grid: xr.DataArray) -> tuple:
    return tuple(dict.fromkeys(n for each in require_position(grid, "The map") for n in each.dims))


def _window(raster: xr.DataArray, places: xr.DataArray) -> dict:
    """With a margin, since the places may be the centres of large cells."""
    position, projection = find_position(raster), projection_of(raster)
    latitude, longitude = (e.values for e in xr.broadcast(*require_position(places, "The input")))
    if is_grid(places) and min(latitude.shape) > 1:
        latitude, longitude = cell_corners(latitude, longitude)
    elif is_grid(places):
        return {}
    if position and position[0].ndim == position[1].ndim == 1 and is_grid(raster):
        east = unbroken(longitude.ravel())
        own = wrap(position[1].values, (east.min() + east.max()) / 2 - 180)
        axes = {
            position[0].dims[0]: (position[0].values, latitude),
            position[1].dims[0]: (own, east),
        }
    elif projection:
        onto = pyproj.Transformer.from_crs("EPSG:4326", projection[0], always_xy=True)
        pairs = zip(projection[1:], onto.transform(longitude, latitude)[::-1], strict=True)
        axes = {name: (in_map_units(raster[name]), each) for name, each in pairs}
    else:
        return {}
    return {name: _near(*each) for name, each in axes.items()}


def _near(axis: np.ndarray, points: np.ndarray) -> np.ndarray | slice:
    points = points[np.isfinite(points)]
    margin = 2 * np.median(np.abs(np.diff(axis))) + 0.02 * np.ptp(points)
    kept = np.flatnonzero((axis >= points.min() - margin) & (axis <= points.max() + margin))
    if len(kept) and np.ptp(kept) >= len(kept):
        return kept
    return slice(kept[0], kept[-1] + 1) if len(kept) else slice(0)


def overlaps(raster: xr.DataArray, grid: xr.DataArray) -> sparse.csr_array:
    """The shares as (pixel, cell), each numbered along its ``map_dimensions``."""
    own, other = require_position(raster, "The map"), require_position(grid, "The input")
    if all(each.ndim == 1 for each in (*own, *other)):
        pixels, cells = (cell_edges(north.values, east.values) for north, east in (own, other))
        rows = _shared(*(np.sin(np.radians(each)) for each in (*pixels[:2], *cells[:2])))
        turns = (_shared(pixels[2] + turn, pixels[3] + turn, *cells[2:]) for turn in (-360, 0, 360))
        return sparse.csr_array(sparse.kron(rows, sparse.csr_array(sum(turns))))
    return _sampled(raster, grid)


def _shared(*edges: np.ndarray) -> np.ndarray:
    lower, upper, other_lower, other_upper = edges
    common = np.minimum(upper[:, None], other_upper) - np.maximum(lower[:, None], other_lower)
    shares = common / (upper - lower)[:, None]
    return np.where(shares > 1e-9, shares, 0)


def _sampled(raster: xr.DataArray, grid: xr.DataArray) -> sparse.csr_array:
    """Each pixel is an even pattern of points, and each point lies in one cell."""
    position = xr.broadcast(*require_position(raster, "The map"))
    corners = unit_vectors(*cell_corners(*(each.values for each in position)))
    wanted = np.ceil(_POINTS_A_SIDE * np.sqrt(size_of_cell(raster) / size_of_cell(grid)))
    side = int(max(min(wanted, np.sqrt(_MOST_POINTS / raster.size)), 1))
    steps, locate = (np.arange(side) + 0.5) / side, CellLocator(grid)
    rows = (1 - steps)[:, None, None, None] * corners[:-1] + steps[:, None, None, None] * corners[
        1:
    ]
    along = steps[:, None, None, None]
    cells = np.array([locate((1 - along) * row[:, :-1] + along * row[:, 1:]) for row in rows])
    cells = cells.reshape(side**2, -1)
    pixels = np.nonzero(cells >= 0)[1]
    entries = np.full(len(pixels), side**-2.0), (pixels, cells[cells >= 0])
    return sparse.csr_array(entries, (raster.size, locate.count))


def size_of_cell(grid: xr.DataArray) -> float:
    """The typical one, in km²."""
    areas = cell_areas(one_map(grid))
    if areas is None:
        raise InputError("A single cell has no known size; give a grid, or gauges.")
    return float(areas.median())


def one_map(grid: xr.DataArray) -> xr.DataArray:
    dimensions = map_dimensions(grid)
    others = {each: 0 for each in grid.dims if each not in dimensions}
    return grid.isel(others, drop=True).transpose(*dimensions)


class CellLocator:
    """Gives the number of the cell in which each of some unit vectors lies, or −1."""

    def __init__(self, grid: xr.DataArray) -> None:
        centres = unit_vectors(
            *(e.values for e in xr.broadcast(*require_position(grid, "The map")))
        )
        if min(centres.shape[:2]) < 2:
            raise InputError("The grid is a single line of cells; give a wider one.")
        # A ring of further cells takes the points that lie outside.
        ring = (1, 1), (1, 1)
        wider = np.pad(centres, (*ring, (0, 0)), "reflect", reflect_type="odd").reshape(-1, 3)
        self.count = centres[..., 0].size
        numbers = np.arange(self.count).reshape(centres.shape[:2])
        self._numbers = np.pad(numbers, ring, constant_values=-1).ravel()
        # Round the globe, the ring lies on the cells of the other side, and must lose to them.
        self._tree = KDTree(wider / np.linalg.norm(wider, axis=1, keepdims=True))
        twins = self._tree.query(self._tree.data, 2)
        same = twins[0][:, 1] < 0.2 * np.median(twins[0][:, 1])
        self._numbers = np.where(
            same & (self._numbers < 0), self._numbers[twins[1]].max(axis=1), self._numbers
        )

    def __call__(self, vectors: np.ndarray) -> np.ndarray:
        vectors = vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)
        return self._numbers[self._tree.query(vectors)[1]]
