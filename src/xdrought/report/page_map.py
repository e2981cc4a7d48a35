"""Maps that a page draws itself: their outlines as SVG paths, and their classes as letters."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
import xarray as xr
from matplotlib.ticker import MaxNLocator

from xdrought.conventions.quantities.classes import Scheme
from xdrought.conventions.quantities.scales import STANDARD
from xdrought.conventions.space.coordinates import find_position, wrap
from xdrought.plot.canvas import Canvas
from xdrought.plot.frames import NO_VALUE, rings_of
from xdrought.plot.style import ClassLegend

# So many places keep a hundred maps near a megabyte.
MOST_PLACES = 10_000
_WIDTH, _MARGIN = 1000, 0.025
_GAUGE = "m-9,0a9,9 0 1,0 18,0a9,9 0 1,0 -18,0"


def can_map(field: xr.DataArray) -> bool:
    return field.size > 1 and find_position(field) is not None


def thinned(data: xr.DataArray) -> tuple[xr.DataArray, str | None]:
    """Every so many places of (time, ...), and a note if that is not all of them."""
    space, stride = data.dims[1:], 1
    while math.prod(-(-data.sizes[each] // stride) for each in space) > MOST_PLACES:
        stride += 1
    note = f"To keep the page small, this map shows one place in {stride ** len(space)}."
    return data.isel(dict.fromkeys(space, slice(None, None, stride))), note if stride > 1 else None


@dataclass(frozen=True, eq=False)
class PageMap:
    """In the page's units, which run right and down from the frame's corner."""

    canvas: Canvas
    scheme: Scheme

    def drawing(self, example: xr.DataArray) -> dict[str, Any]:
        """What the page's maps share. A letter of ``letters`` is a position in ``classes``."""
        frame, legend = self.canvas.frame, ClassLegend.of_classes(example, self.scheme)
        classes = list(zip(legend.colours, legend.labels, strict=True))[::-1]
        return {
            "view": self._view(),
            "degrees": [] if self.canvas.outlines or frame.plane else self._degrees(),
            "places": self._places(),
            "gauges": self.canvas.order is None,
            "borders": self._path(line for lines in frame.borders.values() for line in lines),
            "outlines": [self._outline(each) for each in self.canvas.outlines],
            "classes": [*classes, (NO_VALUE, "no value")],
        }

    def letters(self, index: xr.DataArray) -> str:
        """One for each place: "a" for the driest class."""
        return self.letters_of(self.canvas.values(index).ravel())

    def letters_of(self, values: np.ndarray) -> str:
        ranks = self.scheme.ranks(STANDARD.classes_of(values, self.scheme))
        places = np.nan_to_num(ranks, nan=len(self.scheme.names))
        return (places + ord("a")).astype(np.uint8).tobytes().decode()

    def _view(self) -> list[float]:
        """Left, top, width and height: of the districts or the frame, with a margin."""
        frame = self.canvas.frame
        corners = np.reshape(frame.view, (2, 2))
        if self.canvas.outlines and self.canvas.order is not None:
            whole = shapely.union_all(self.canvas.outlines)
            corners = np.clip(frame.path_of(whole).vertices, corners[0], corners[1])
        points = self._on_page(corners)
        low, size = points.min(axis=0), np.ptp(points, axis=0)
        margin = _MARGIN * size.max()
        return [*(low - margin).round(1).tolist(), *(size + 2 * margin).round(1).tolist()]

    def _degrees(self) -> list[list[tuple[float, str]]]:
        """The marks along the lower and the left edge."""
        marks = []
        for axis, letters in enumerate(("EW", "NS")):
            low, high = self.canvas.frame.view[axis::2]
            ticks = np.array(MaxNLocator(4, steps=[1, 2, 5, 10]).tick_values(low, high))
            ticks = ticks[(ticks >= low) & (ticks <= high)]
            places = self._on_page(ticks[:, None])[:, axis].tolist()
            names = [f"{abs(each):g}°{letters[int(each < 0)]}" for each in wrap(ticks).round(6)]
            marks.append(list(zip(places, names, strict=True)))
        return marks

    def _places(self) -> list[str]:
        x, y = self.canvas.x, self.canvas.y
        if self.canvas.order is None:
            return [self._path([point[None]]) + _GAUGE for point in np.column_stack([x, y])]
        mesh = np.stack(np.meshgrid(x, y) if x.ndim == 1 else (x, y), axis=-1)
        corners = np.stack([mesh[:-1, :-1], mesh[:-1, 1:], mesh[1:, 1:], mesh[1:, :-1]], axis=2)
        return [self._path([each], "z") for each in corners.reshape(-1, 4, 2)]

    def _outline(self, shape: shapely.Geometry) -> str:
        frame = self.canvas.frame
        simple = shapely.simplify(shape, (frame.bounds[2] - frame.bounds[0]) / (2 * _WIDTH))
        return self._path(frame.placed(rings_of(simple, frame.bounds)), "z")

    def _on_page(self, points: np.ndarray) -> np.ndarray:
        left, bottom, right, top = self.canvas.frame.view
        size = _WIDTH / (right - left), -_WIDTH * self.canvas.frame.shape / (top - bottom)
        return ((points - (left, top)) * size).round(1)

    def _path(self, lines: Iterable[np.ndarray], end: str = "") -> str:
        return "".join(
            "M" + " ".join(f"{x:g},{y:g}" for x, y in each.tolist()) + end
            for each in map(self._on_page, lines)
            if np.isfinite(each).all()
        )
