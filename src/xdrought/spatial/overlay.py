"""Districts laid over a map, and sums over them, block by block."""

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import dask
import dask.array
import numpy as np
import xarray as xr
from scipy import sparse

from xdrought.conventions.space.areas import cell_areas
from xdrought.conventions.space.coordinates import require_position
from xdrought.conventions.space.districts import Districts
from xdrought.core.kernels import as_rows, cells_with_data, kernel, pick_cells
from xdrought.core.messages import InputError, listing, warn
from xdrought.spatial.coverage import covers

_LEAST_COVER, _LEAST_STEADY = 0.5, 0.85
_ROWS_AT_ONCE = 128
# What rounding leaves of a cell that only touches an edge.
_SLIVER = 1e-6


@dataclass(frozen=True)
class Tally:
    """What to add up: the values, or with ``ranks`` the area in each of so many ``classes``."""

    classes: int = 1
    ranks: Callable[[np.ndarray], np.ndarray] | None = None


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
        _tell_of_outsiders(districts.names, weights, latitude, longitude)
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

    def means(self, data: xr.DataArray, tally: Tally) -> Any:
        """(other dimensions, district, class), over the area that has values; lazy if they are."""
        array = data.variable.transpose(..., *self.sizes).data
        finish = partial(_means, names=self.names, areas=self.areas, tally=tally)
        if data.chunks is None:
            everywhere = tuple(map(slice, self.sizes.values()))
            return finish([_sums(array, self._part(everywhere), tally)])
        return self._lazily(array, tally, finish)

    def _lazily(self, array: Any, tally: Tally, finish: Callable[..., np.ndarray]) -> Any:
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

    def _part(self, window: tuple[slice, ...]) -> "_Part":
        numbers = np.arange(self.weights.shape[1]).reshape(list(self.sizes.values()))
        weights = self.weights[:, numbers[window].ravel()]
        districts = np.unique(weights.indices)
        return _Part(weights[districts], districts, len(window))


@dataclass(frozen=True, eq=False)
class _Part:
    """The weights within one block, whose map has so many ``axes``."""

    weights: sparse.csc_array
    districts: np.ndarray
    axes: int


def _areas(data: xr.DataArray, dimensions: tuple[Hashable, ...]) -> np.ndarray | None:
    space = data.isel({each: 0 for each in data.dims if each not in dimensions})
    areas = cell_areas(space)
    return None if areas is None else areas.transpose(*dimensions).values.ravel()


def _tell_of_outsiders(
    names: list[str], weights: sparse.csc_array, latitude: xr.DataArray, longitude: xr.DataArray
) -> None:
    if not weights.nnz:
        raise InputError(
            f"No district overlaps the data, which span latitudes {latitude.min():.4g} to "
            f"{latitude.max():.4g} and longitudes {longitude.min():.4g} to {longitude.max():.4g}; "
            "check the polygons and their projection."
        )
    if outside := [names[row] for row in np.flatnonzero(weights.sum(axis=1) == 0)]:
        warn(f"Outside the data, and so without a value: {listing(outside)}.")


def _sums(block: np.ndarray, part: _Part, tally: Tally) -> tuple[np.ndarray, np.ndarray]:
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
    tally: Tally,
) -> np.ndarray:
    totals = np.zeros((*parts[0][1].shape[:-2], len(names), tally.classes + 1))
    for rows, sums in parts:
        totals[..., rows, :] += sums
    _warn_of_gaps(totals[..., -1].reshape(-1, len(names)), names, areas, tally)
    totals /= np.where(totals[..., -1:] > 0, totals[..., -1:], np.nan)
    return totals[..., :-1]


def _warn_of_gaps(
    known: np.ndarray, names: Sequence[str], areas: np.ndarray | None, tally: Tally
) -> None:
    """From the area with a value, as (step, district)."""

    def named(least: np.ndarray) -> list[str]:
        return np.array(names)[((known > 0) & (known < least)).any(axis=0)].tolist()

    most = known.max(axis=0)
    if thin := named(_LEAST_COVER * (most if areas is None else areas)):
        warn(f"At some or all times, under half of the area has a value in {listing(thin)}.")
    uneven = [each for each in named(_LEAST_STEADY * most) if each not in thin]
    if uneven and tally.ranks is None:
        warn(f"At some times part of {listing(uneven)} has no value, which can shift the mean.")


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
