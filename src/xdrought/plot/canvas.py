"""Drawing the values of a grid or of gauges within a frame."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.path import Path

from xdrought.conventions.space.areas import cell_corners, cell_edges, plane_around, rising_edges
from xdrought.conventions.space.coordinates import (
    is_grid,
    require_position,
    unbroken,
    with_position,
)
from xdrought.core.messages import InputError, listing
from xdrought.io.districts import read_outlines
from xdrought.plot.frames import NO_VALUE, Frame

_MANY_OUTLINES = 20
_BARE = "white"


@dataclass(frozen=True, eq=False)
class Canvas:
    """What maps of the same places share. ``x`` and ``y`` are cells' corners, or else points."""

    frame: Frame
    dimensions: tuple[Any, ...]
    x: np.ndarray
    y: np.ndarray
    order: Any
    outlines: list[shapely.Geometry]
    gauges: tuple[np.ndarray, np.ndarray] | None
    mask: Path | None = None

    @classmethod
    def of(cls, field: xr.DataArray, regions: Any = None, gauges: Any = None) -> "Canvas":
        field = with_position(field)
        position = require_position(field, "The map")
        latitude, longitude = xr.broadcast(*position)
        order: Any = ...
        plane, margin = None, 0.0
        if not is_grid(field) or min(latitude.shape) == 1:
            x, y, order, margin = (
                unbroken(longitude.values.ravel()),
                latitude.values.ravel(),
                None,
                0.08,
            )
        elif position[0].ndim == position[1].ndim == 1:
            x, y, order = _edges_in_order(*(each.values for each in position))
        else:
            plane = plane_around(latitude.values, longitude.values)
            x, y = plane(*cell_corners(latitude.values, longitude.values)[::-1])
        outlines = [] if regions is None else read_outlines(regions)
        frame = Frame.around(x, y, margin or 0.02 * bool(outlines), plane)
        marks = None if gauges is None else xr.broadcast(*require_position(gauges, "The gauges"))
        points = marks and frame.project(marks[1].values, marks[0].values)
        return cls(frame, latitude.dims, x, y, order, outlines, points or None)

    @property
    def places(self) -> int:
        if self.order is None:
            return self.x.size
        return (self.y.shape[0] - 1) * (self.x.shape[-1] - 1)

    def within_outlines(self) -> "Canvas":
        """With the cells cut off where they reach out of the polygons."""
        return (
            replace(self, mask=self.frame.path_of(shapely.union_all(self.outlines)))
            if self.outlines
            else self
        )

    def values(self, field: xr.DataArray) -> np.ndarray:
        extra = [each for each in field.dims if each not in self.dimensions]
        if any(field.sizes[each] > 1 for each in extra):
            raise InputError(f"The map also runs over {listing(extra)}; select one value of each.")
        values = field.squeeze(extra).transpose(*self.dimensions).values
        if self.order is None or self.order is ...:
            return values.ravel() if self.order is None else values
        rows, columns = self.order
        return np.where((rows < 0) | (columns < 0), np.nan, values[self.order])

    def draw(self, field: xr.DataArray, ax: Axes, *, small: bool = False, **colours: Any) -> Any:
        """It returns what a colour bar needs."""
        values = self.values(field)
        if self.order is None:
            drawn: Any = self._draw_points(values, ax, 22 if small else 60, colours)
        else:
            drawn = ax.pcolormesh(self.x, self.y, values, rasterized=True, **colours)
            if self.mask is not None:
                drawn.set_clip_path(self.mask, ax.transData)
        # Among gauges, bare land is no gap.
        self.frame.draw(ax, _BARE if self.order is None else NO_VALUE, labelled=not small)
        if self.outlines:
            self.frame.outline(
                ax, self.outlines, 0.35 if len(self.outlines) > _MANY_OUTLINES else 0.9
            )
        if self.gauges is not None:
            ax.plot(
                *self.gauges,
                "^",
                ms=3.5,
                color="black",
                mec="white",
                mew=0.4,
                scalex=False,
                scaley=False,
            )
        return drawn

    def _draw_points(
        self, values: np.ndarray, ax: Axes, size: float, colours: dict[str, Any]
    ) -> Any:
        size *= min(1, (150 / len(values)) ** 0.7)
        style: dict[str, Any] = {"edgecolors": "black", "lw": 0.4, "zorder": 3}
        gaps = np.isnan(values)
        drawn = ax.scatter(self.x, self.y, size, values, **style, **colours)
        ax.scatter(self.x[gaps], self.y[gaps], size / 3, NO_VALUE, **style)
        return drawn


def _edges_in_order(
    latitude: np.ndarray, longitude: np.ndarray
) -> tuple[np.ndarray, np.ndarray, Any]:
    south, north, west, east = cell_edges(latitude, longitude)
    (x, columns), (y, rows) = rising_edges(west, east), rising_edges(south, north)
    return x, y, np.ix_(rows, columns)
