"""Named polygons on the sphere, with edges that are straight in longitude and latitude."""

from dataclasses import dataclass

import numpy as np
import shapely
from shapely.affinity import translate

from xdrought.conventions.space.areas import EARTH_RADIUS

# An edge so long is a short one across the date line, unless it runs right round the globe.
_LONGEST_EDGE = 270
_GLOBE = shapely.box(-180, -90, 180, 90)


@dataclass(frozen=True, eq=False)
class Districts:
    """The ``shapes`` are valid, in degrees, and cut at the date line."""

    names: list[str]
    shapes: list[shapely.Geometry]

    @property
    def areas(self) -> np.ndarray:
        """In km². Area is true where the sine of the latitude is the height."""

        def to_cylinder(points: np.ndarray) -> np.ndarray:
            east, north = np.radians(points).T
            return EARTH_RADIUS * np.column_stack([east, np.sin(north)])

        return shapely.area(shapely.transform(shapely.segmentize(self.shapes, 1), to_cylinder))

    def joined(self) -> "Districts":
        return Districts(["the region"], [shapely.union_all(self.shapes)])


def jumps_date_line(shape: shapely.Geometry) -> bool:
    rings = shapely.get_rings(polygons_in(shape))
    return shape.bounds[2] - shape.bounds[0] > _LONGEST_EDGE and any(map(_jumps, rings))


def on_globe(shape: shapely.Geometry) -> shapely.Geometry:
    """A shape in any count of longitude, as ``Districts`` holds it."""
    if _GLOBE.covers(shape.envelope) and shape.is_valid and not jumps_date_line(shape):
        return shapely.multipolygons(polygons_in(shape))
    parts = [
        _enclosed(each.exterior) - shapely.union_all([_enclosed(hole) for hole in each.interiors])
        for each in polygons_in(shape)
    ]
    return shapely.multipolygons(polygons_in(shapely.union_all(parts)))


def polygons_in(shape: shapely.Geometry) -> np.ndarray:
    """Without the lines and points that cutting or repairing leaves."""
    parts = shapely.get_parts(shapely.get_parts(shape))
    return parts[(shapely.get_dimensions(parts) == 2) & ~shapely.is_empty(parts)]


def turned(shape: shapely.Geometry, west: float, east: float) -> list[shapely.Geometry]:
    """The shape, once for each turn of the globe in which it reaches between two meridians."""
    left, _, right, _ = shape.bounds
    turns = (each for each in (-360, 0, 360) if left + each < east and right + each > west)
    return [translate(shape, turn) if turn else shape for turn in turns]


def _jumps(ring: shapely.LinearRing) -> bool:
    edges = np.abs(np.diff(shapely.get_coordinates(ring)[:, 0]))
    return bool(((edges > _LONGEST_EDGE) & (edges < 360 - 1e-9)).any())


def _enclosed(ring: shapely.LinearRing) -> shapely.Geometry:
    points = shapely.get_coordinates(ring)
    if _jumps(ring):
        points[:, 0] = np.unwrap(points[:, 0], period=360)
    if abs(points[-1, 0] - points[0, 0]) > 180:  # It has gone round a pole.
        pole = np.copysign(90, points[:, 1].mean())
        points = np.vstack([points, (points[-1, 0], pole), (points[0, 0], pole)])
    inside = shapely.multipolygons(polygons_in(shapely.make_valid(shapely.Polygon(points))))
    return shapely.union_all([each & _GLOBE for each in turned(inside, -180, 180)])
