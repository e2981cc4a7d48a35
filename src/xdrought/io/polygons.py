"""The polygons of a vector file, with their fields and their projection."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyproj
import shapely

from xdrought.conventions.space.districts import polygons_in
from xdrought.core.messages import InputError, listing, warn
from xdrought.io.paths import PathLike, find_file


@dataclass(frozen=True, eq=False)
class Features:
    """A row of ``fields`` for each of the ``shapes``. The ``label`` names them in messages."""

    label: str
    shapes: np.ndarray
    fields: pd.DataFrame
    crs: Any

    @property
    def projected(self) -> bool:
        """A geographic system may also count grads, or count from Paris."""
        if not self.crs:
            return False
        crs = pyproj.CRS(self.crs)
        meridian = crs.prime_meridian.longitude if crs.prime_meridian else 0
        in_degrees = crs.is_geographic and crs.axis_info[0].unit_name.startswith("degree")
        return bool(meridian) or not in_degrees

    def require_degrees(self, shapes: Any) -> None:
        if not (np.abs(shapely.total_bounds(shapes)) <= np.array([360, 90, 360, 90]) + 1e-6).all():
            raise InputError(
                f"{self.label} is not in degrees and names no projection; add its .prj or CRS."
            )


def only_polygons(label: str, shapes: Any, fields: pd.DataFrame, crs: Any) -> Features:
    kept = np.array([each is not None and len(polygons_in(each)) > 0 for each in shapes], bool)
    if not kept.any():
        raise InputError(f"{label} holds no polygons; give the outline of the region.")
    if not kept.all():
        names = (
            fields[~kept].astype(str).iloc[:, :2].agg(" ".join, axis=1)
            if fields.size
            else np.flatnonzero(~kept) + 1
        )
        warn(f"{label}: these have no polygon, and are left out: {listing(names)}.")
    if crs and pyproj.CRS(crs).is_engineering:  # As a GeoPackage marks an undefined system.
        crs = None
    return Features(label, np.asarray(shapes, object)[kept], fields[kept], crs)


def read_features(source: PathLike, layer: str | None, advice: str) -> Features:
    """The ``advice`` is for a file of several layers, none of which is named."""
    import pyogrio

    path = find_file(source)
    try:
        layers = [name for name, kind in pyogrio.list_layers(path) if kind is not None]
        if layer not in layers and (layer is not None or len(layers) != 1):
            raise InputError(f"{path} has the layers {listing(layers)}; {advice}.")
        about, _, encoded, columns = pyogrio.raw.read(path, layer or layers[0], force_2d=True)
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
        raise InputError(
            f"{path} cannot be read as GeoJSON, a shapefile or a GeoPackage ({error})."
        ) from error
    fields = pd.DataFrame(dict(zip(about["fields"], columns, strict=True)), range(len(encoded)))
    shapes = _decoded(encoded, path)
    return only_polygons(str(path), shapes, fields, about["crs"])


def densified(shapes: Any, edges: int) -> Any:
    """With about so many edges each, since a straight edge on a map is a curve in degrees."""
    shapes = np.array(shapes, object)
    lengths = shapely.length(shapes)
    # One that has collapsed to a point has no edges.
    return shapely.segmentize(shapes, lengths / edges, where=lengths > 0, out=shapes)[()]


def _decoded(encoded: np.ndarray, path: object) -> np.ndarray:
    try:
        return shapely.from_wkb(encoded)
    except shapely.errors.ShapelyError as error:
        raise InputError(f"{path} holds a broken polygon ({error}); repair it.") from error
