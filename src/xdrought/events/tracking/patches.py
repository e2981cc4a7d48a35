"""The patches of dry cells in each map, and which of them follow each other."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.csgraph import connected_components

_TOUCHING = np.ones((3, 3))
# What is added up over a patch's cells: km², km² × |index|, and that times the unit vector.
SUMS = ("area", "severity", "x", "y", "z")


class Patches(NamedTuple):
    """One map's dry ``cells``, rising, the patch that each is ``of``, and the patches' sums."""

    cells: np.ndarray
    of: np.ndarray
    sums: np.ndarray


class Step(NamedTuple):
    """All that is kept of one map. ``links`` pairs patches of the map before with its own.

    ``entered`` pairs its patches with those of their cells that were not in the drought already.
    """

    sums: np.ndarray
    links: np.ndarray
    entered: np.ndarray
    blank: bool


@dataclass(frozen=True, eq=False)
class Finder:
    """The cells' ``areas`` and unit ``vectors`` are flat. A map that ``wraps`` goes right round."""

    areas: np.ndarray
    vectors: np.ndarray
    wraps: bool
    threshold: float
    min_km2: float
    min_overlap: float

    def survey(self, maps: np.ndarray, before: np.ndarray | None) -> list[Step]:
        """Of (step, row, column), after the map ``before`` them."""
        steps, earlier = [], self.patches(np.nan * maps[0] if before is None else before)
        for values in maps:
            patches = self.patches(values)
            blank = not len(patches.cells) and bool(np.isnan(values).all())
            steps.append(Step(patches.sums, *self._links(earlier, patches), blank))
            earlier = patches
        return steps

    def labelled(self, maps: np.ndarray, numbers: list[np.ndarray]) -> np.ndarray:
        """With the ``numbers`` of each map's patches in their cells, and 0 elsewhere."""
        labels = np.zeros((len(maps), len(self.areas)), np.int32)
        for target, values, own in zip(labels, maps, numbers, strict=True):
            patches = self.patches(values)
            target[patches.cells] = own[patches.of]
        return labels.reshape(maps.shape)

    def patches(self, values: np.ndarray) -> Patches:
        dry = values < self.threshold
        labels, count = ndimage.label(dry, _TOUCHING)
        cells = np.flatnonzero(dry)
        of = labels.ravel()[cells] - 1
        if self.wraps and count:
            of = _joined_round(labels, count)[of]
        sizes = np.bincount(of, self.areas[cells])
        large = (sizes >= self.min_km2) & (sizes > 0)
        cells, of = cells[large[of]], (large.cumsum() - 1)[of[large[of]]]
        weights = self.areas[cells] * np.abs(values.ravel()[cells])
        sums = [np.bincount(of, each) for each in (weights, *(weights * self.vectors[cells].T))]
        return Patches(cells, of, np.column_stack([sizes[large], *sums]))

    def _links(self, earlier: Patches, later: Patches) -> tuple[np.ndarray, np.ndarray]:
        was = np.full(len(self.areas), -1, np.int32)
        was[earlier.cells] = earlier.of
        was, count = was[later.cells].astype(int), max(len(later.sums), 1)
        stays = was >= 0
        keys, pair = np.unique(was[stays] * count + later.of[stays], return_inverse=True)
        one, other = np.divmod(keys, count)
        shared = np.bincount(pair, self.areas[later.cells[stays]], len(keys))
        smaller = np.minimum(earlier.sums[one, 0], later.sums[other, 0])
        linked = shared >= self.min_overlap * smaller * (1 - 1e-9)
        stays[stays] = linked[pair]
        entered = np.array([later.of[~stays], later.cells[~stays]], np.int32)
        return np.array([one[linked], other[linked]], np.int32), entered


def _joined_round(labels: np.ndarray, count: int) -> np.ndarray:
    """Each patch's number from 0, once those that meet across the map's seam are one."""
    west, east = np.pad(labels[:, 0], 1), labels[:, -1]
    pairs = np.array([np.tile(east, 3), np.r_[west[:-2], west[1:-1], west[2:]]])
    pairs = pairs[:, pairs.all(axis=0)] - 1
    return groups_of(pairs, count) if pairs.size else np.arange(count)


def groups_of(pairs: np.ndarray, count: int) -> np.ndarray:
    """The group of each of so many things, of which the (2, pair) belong together."""
    graph = sparse.coo_array((np.ones(pairs.shape[1], bool), tuple(pairs)), (count, count))
    return connected_components(graph, directed=False)[1]
