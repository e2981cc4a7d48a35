"""The frame of a map: its projection, its extent, its degrees, and the land and borders in it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyproj
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.path import Path
from matplotlib.ticker import FuncFormatter, MaxNLocator

from xdrought.conventions.space.coordinates import unbroken, wrap
from xdrought.plot.geography import Bounds, clipped_lines, land_within, lines_within, rings_of

SEA, NO_VALUE = "#e3eef4", "#bfbfbf"
_LINES = {"states": ("#666666", 0.4), "countries": ("#222222", 0.7), "gshhs": ("#222222", 0.6)}
_WIDEST_WITH_STATES = 80  # degrees
_STEPS = [1, 2, 3, 5, 10]
_FINE_EDGE = 0.5  # degrees


@dataclass(frozen=True, eq=False)
class Frame:
    """The ``view`` is left, bottom, right and top: in km on a ``plane``, or else in degrees."""

    view: Bounds
    plane: pyproj.Proj | None = None

    @classmethod
    def around(cls, x: np.ndarray, y: np.ndarray, margin: float, plane: Any = None) -> "Frame":
        left, bottom, right, top = np.nanmin(x), np.nanmin(y), np.nanmax(x), np.nanmax(y)
        room = margin * (max(right - left, top - bottom) or 20)
        if plane is None:
            side = min(room, max(360 - (right - left), 0) / 2)
            return cls((left - side, max(bottom - room, -90), right + side, min(top + room, 90)))
        return cls((left - room, bottom - room, right + room, top + room), plane)

    @property
    def aspect(self) -> float:
        """Degrees are true to scale at the middle latitude."""
        middle = np.radians(self.view[1] + self.view[3]) / 2
        return 1 if self.plane else 1 / max(np.cos(middle), 0.2)

    @property
    def shape(self) -> float:
        """The height over the width, on paper."""
        return self.aspect * (self.view[3] - self.view[1]) / (self.view[2] - self.view[0])

    @cached_property
    def bounds(self) -> Bounds:
        """In degrees, and a little wider than the view."""
        left, bottom, right, top = self.view
        if self.plane is None:
            return left - 1, bottom - 1, right + 1, top + 1
        mesh = np.meshgrid(np.linspace(left, right, 41), np.linspace(bottom, top, 41))
        east, north = (each[np.isfinite(each)] for each in self.plane(*mesh, inverse=True))
        east, pole = unbroken(east), [each for each in (-90, 90) if self._shows(0, each)]
        if pole or np.ptp(east) > 300:
            return -180, min(north.min() - 1, *pole, 90), 180, max(north.max() + 1, *pole, -90)
        return east.min() - 1, north.min() - 1, east.max() + 1, north.max() + 1

    def project(self, longitude: np.ndarray, latitude: np.ndarray) -> tuple[Any, Any]:
        if self.plane is None:
            return wrap(longitude, (self.view[0] + self.view[2]) / 2 - 180), latitude
        return self.plane(longitude, latitude)

    def draw(self, ax: Axes, colour: str, *, labelled: bool) -> None:
        """The land goes under the values, and the lines over them."""
        ax.set_facecolor(SEA)
        land = PathCollection([self._land], facecolors=colour, linewidths=0, zorder=0)
        ax.add_collection(land, autolim=False)
        for kind, lines in self._borders.items():
            ink, width = _LINES[kind]
            ax.add_collection(LineCollection(lines, colors=ink, linewidths=width), autolim=False)
        if not labelled:
            ax.set(xticks=[], yticks=[])
        elif self.plane is None:
            _in_degrees(ax, self.shape)
        else:
            self._draw_graticule(ax)
        ax.set(xlim=self.view[::2], ylim=self.view[1::2], aspect=self.aspect)

    def outline(self, ax: Axes, shapes: list[shapely.Geometry], width: float) -> None:
        lines = self._placed(clipped_lines(list(shapely.boundary(shapes)), self.bounds))
        ax.add_collection(LineCollection(lines, colors="#111111", linewidths=width), autolim=False)

    def path_of(self, shape: shapely.Geometry) -> Path:
        return self._path(rings_of(shape, self.bounds))

    def _path(self, rings: list[np.ndarray]) -> Path:
        return Path.make_compound_path(*(Path(each, closed=True) for each in self._placed(rings)))

    @cached_property
    def _land(self) -> Path:
        return self._path(land_within(self.bounds))

    @cached_property
    def _borders(self) -> dict[str, list[np.ndarray]]:
        narrow = self.bounds[2] - self.bounds[0] <= _WIDEST_WITH_STATES
        kinds = [each for each in _LINES if narrow or each != "states"]
        return {kind: self._placed(lines_within(kind, self.bounds)) for kind in kinds}

    def _placed(self, lines: list[np.ndarray]) -> list[np.ndarray]:
        lines = [each for each in lines if len(each) > 1]
        if self.plane is None:
            return lines
        fine = (shapely.segmentize(shapely.LineString(each), _FINE_EDGE) for each in lines)
        return [np.column_stack(self.plane(*shapely.get_coordinates(each).T)) for each in fine]

    def _shows(self, longitude: float, latitude: float) -> bool:
        return shapely.contains_xy(
            shapely.box(*self.view), *self.project(*np.r_[longitude, latitude])
        )

    def _draw_graticule(self, ax: Axes) -> None:
        """Each line is labelled where it meets the lower or the left edge."""
        west, south, east, north = np.clip(self.bounds, [-720, -90] * 2, [720, 90] * 2)
        left, bottom, right, top = self.view
        meridians, parallels = (
            [at for at in MaxNLocator(6, steps=_STEPS).tick_values(*ends) if ends[0] < at < ends[1]]
            for ends in ((west, east), (south, north))
        )
        sets = (
            (
                ax.xaxis,
                0,
                {_degrees(wrap(at), "EW"): [(at, south), (at, north)] for at in meridians},
            ),
            (ax.yaxis, 1, {_degrees(at, "NS"): [(west, at), (east, at)] for at in parallels}),
        )
        for axis, along, ends in sets:
            lines = self._placed([np.array(each) for each in ends.values()])
            ax.add_collection(
                LineCollection(lines, colors="#00000030", linewidths=0.4), autolim=False
            )
            edge = shapely.LineString([(left, bottom), (left, top) if along else (right, bottom)])
            met = [shapely.get_coordinates(shapely.LineString(each) & edge) for each in lines]
            ticks = {at[0, along]: name for at, name in zip(met, ends, strict=True) if len(at)}
            axis.set_ticks(list(ticks), list(ticks.values()))


def _in_degrees(ax: Axes, shape: float) -> None:
    ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: _degrees(wrap(value), "EW")))
    ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: _degrees(value, "NS")))
    # A narrow map has room for few labels side by side.
    across = int(np.clip(4 / shape, 1, 4))
    ax.xaxis.set_major_locator(MaxNLocator(across, steps=_STEPS, min_n_ticks=min(across, 2)))
    ax.yaxis.set_major_locator(MaxNLocator(4, steps=_STEPS))


def _degrees(value: Any, sides: str) -> str:
    return f"{abs(value):g}°" + ("" if abs(value) in (0, 180) else sides[int(value < 0)])
