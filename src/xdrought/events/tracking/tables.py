"""From linked patches to droughts: their numbers, their paths, and their table."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from xdrought.conventions.space.areas import EARTH_RADIUS, degrees_of, unit_vectors
from xdrought.events.tracking.patches import SUMS, Step, groups_of


@dataclass(frozen=True, eq=False)
class LinkedPatches:
    """The ``numbers`` of all the steps' patches, end to end; drought 1 is the most severe."""

    steps: list[Step]
    starts: np.ndarray
    numbers: np.ndarray

    @classmethod
    def of(cls, steps: list[Step]) -> "LinkedPatches":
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
