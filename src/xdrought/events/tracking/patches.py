"""The patches of dry cells in each map, and the droughts that they form through time."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from scipy import ndimage, sparse
from scipy.sparse.csgraph import connected_components

from xdrought.conventions.space.areas import EARTH_RADIUS, degrees_of, unit_vectors

_TOUCHING = np.ones((3, 3))
# What is added up over a patch's cells: km², km² × |index|, and that times the unit vector.
SUMS = ("area", "severity", "x", "y", "z")


class Patches(NamedTuple):
    """One map's dry ``cells``, rising, the patch that each is ``of``, and the patches' sums."""

    cells: np.ndarray
    of: np.ndarray
    sums: np.ndarray


class MapPatches(NamedTuple):
    """All that is kept of one map. ``links`` pairs patches of the map before with its own.

    ``entered`` pairs its patches with those of their cells that were not in the drought already.
    """

    sums: np.ndarray
    links: np.ndarray
    entered: np.ndarray
    blank: bool


@dataclass(frozen=True, eq=False)
class ConnectedComponents:
    """The cells' ``areas`` and unit ``vectors`` are flat. A map that ``wraps`` goes right round."""

    areas: np.ndarray
    vectors: np.ndarray
    wraps: bool
    threshold: float
    min_km2: float
    min_overlap: float

    def survey(self, maps: np.ndarray, before: np.ndarray | None) -> list[MapPatches]:
        """Of (step, row, column), after the map ``before`` them."""
        steps, earlier = [], self.patches(np.nan * maps[0] if before is None else before)
        for values in maps:
            patches = self.patches(values)
            blank = not len(patches.cells) and bool(np.isnan(values).all())
            steps.append(MapPatches(patches.sums, *self._links(earlier, patches), blank))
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


@dataclass(frozen=True, eq=False)
class LinkedPatches:
    """The ``numbers`` of all the steps' patches, end to end; drought 1 is the most severe."""

    steps: list[MapPatches]
    starts: np.ndarray
    numbers: np.ndarray

    @classmethod
    def of(cls, steps: list[MapPatches]) -> "LinkedPatches":
        starts = np.cumsum([0, *(len(each.sums) for each in steps)])
        links = [each.links + starts[[[at - 1], [at]]] for at, each in enumerate(steps)]
        groups = groups_of(np.hstack(links), starts[-1]) if starts[-1] else np.zeros(0, int)
        severity = np.bincount(groups, np.concatenate([each.sums[:, 1] for each in steps]))
        return cls(steps, starts, np.argsort(np.argsort(-severity, kind="stable"))[groups] + 1)

    @property
    def by_step(self) -> list[np.ndarray]:
        return np.split(self.numbers, self.starts[1:-1])

    def tables(self, stamps: np.ndarray, areas: np.ndarray) -> tuple[pd.DataFrame, pd.DataFrame]:
        """A row for each drought, and one for each of its steps."""
        patches = pd.DataFrame(np.vstack([each.sums for each in self.steps]), columns=list(SUMS))
        at = np.repeat(np.arange(len(self.steps)), np.diff(self.starts))
        sums = (
            patches.assign(drought=self.numbers, step=at)
            .groupby(["drought", "step"])
            .sum()
            .reset_index()
        )
        north, east = degrees_of(sums[["x", "y", "z"]].to_numpy())
        columns = {
            "lat": north,
            "lon": east,
            "area_km2": sums["area"],
            "intensity": sums["severity"] / sums["area"],
        }
        paths = pd.DataFrame({"drought": sums["drought"], "time": stamps[sums["step"]]} | columns)
        return self._events(sums, paths, stamps, areas), paths

    def _events(
        self, sums: pd.DataFrame, paths: pd.DataFrame, stamps: np.ndarray, areas: np.ndarray
    ) -> pd.DataFrame:
        groups, totals = sums.groupby("drought"), sums.groupby("drought").sum()
        first, last = groups["step"].min().to_numpy(), groups["step"].max().to_numpy()
        north, east = degrees_of(totals[["x", "y", "z"]].to_numpy())
        blank = np.array([True, *(each.blank for each in self.steps), True])
        columns = {
            "start": stamps[first],
            "end": stamps[last],
            "duration": last - first + 1,
            "peak": stamps[sums["step"].to_numpy()[groups["area"].idxmax().to_numpy(int)]],
            "peak_area_km2": groups["area"].max(),
            "total_area_km2": self._footprints(areas, len(totals)),
            "severity": totals["severity"],
            "intensity": totals["severity"] / totals["area"],
            "lat": north,
            "lon": east,
            "distance_km": _distances(paths),
            "cut": blank[first] | blank[last + 2],
            "path": _lines(paths),
        }
        return pd.DataFrame(columns, totals.index)

    def _footprints(self, areas: np.ndarray, count: int) -> np.ndarray:
        """The area of all the cells that each drought ever held."""
        pairs = zip(self.by_step, self.steps, strict=True)
        keys = np.concatenate(
            [own[each.entered[0]] * len(areas) + each.entered[1] for own, each in pairs]
        )
        keys.sort()
        drought, cell = np.divmod(keys[np.diff(keys, prepend=-1) > 0], len(areas))
        return np.bincount(drought, areas[cell], count + 1)[1:]


def _distances(paths: pd.DataFrame) -> np.ndarray:
    points, drought = (
        unit_vectors(paths["lat"].to_numpy(), paths["lon"].to_numpy()),
        paths["drought"].to_numpy(),
    )
    chords = np.linalg.norm(np.diff(points, axis=0, prepend=points[:1]), axis=1)
    arcs = 2 * EARTH_RADIUS * np.arcsin((chords / 2).clip(max=1))
    return np.bincount(drought, arcs * (np.diff(drought, prepend=0) == 0))[1:]


def _lines(paths: pd.DataFrame) -> np.ndarray:
    """As WKT, which a GIS reads from a CSV. A path runs on past the date line, without a jump."""
    if paths.empty:
        return np.zeros(0, object)
    east = pd.Series(np.unwrap(paths["lon"], period=360))
    east -= (east - paths["lon"]).groupby(paths["drought"]).transform("first")
    # A line needs two points, so a drought of one step gives its own twice.
    rows = paths.index.repeat(1 + ~paths["drought"].duplicated(keep=False))
    lines = shapely.linestrings(east[rows], paths["lat"][rows], indices=paths["drought"][rows] - 1)
    return shapely.to_wkt(lines, rounding_precision=2)
