"""Districts, from a vector file, a GeoDataFrame or polygons by name."""

import os
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import pyproj
import shapely

from xdrought.conventions.space.districts import Districts, jumps_date_line, on_globe
from xdrought.core.messages import InputError, listing, note, warn
from xdrought.io.polygons import Features, densified, only_polygons, read_features
from xdrought.io.regions import read_region

_EDGES_IN_AN_OUTLINE = 500


def read_districts(regions: Any, by: str | None = None, layer: str | None = None) -> Districts:
    """Polygons of one name are one district."""
    if isinstance(regions, Districts):
        return regions
    features = _features(regions, layer)
    parts: dict[str, list[shapely.Geometry]] = {}
    for name, shape in zip(_names(features, by), _in_degrees(features), strict=True):
        parts.setdefault(name, []).append(shape)
    if shared := [name for name, each in parts.items() if len(each) > 1]:
        warn(
            f"Several polygons are named {listing(shared, most=3)}, and are taken together. To "
            "keep them apart, name another field with by= (--by)."
        )
    shapes = [each[0] if len(each) == 1 else shapely.union_all(each) for each in parts.values()]
    return Districts(list(parts), shapes)


def read_outlines(regions: Any) -> list[shapely.Geometry]:
    """The polygons alone, to draw."""
    return regions.shapes if isinstance(regions, Districts) else _in_degrees(_features(regions))


def _features(regions: Any, layer: str | None = None) -> Features:
    if isinstance(regions, str | os.PathLike):
        return read_features(regions, layer, "choose one with layer= (--layer)")
    if hasattr(regions, "geometry") and hasattr(regions, "crs"):
        fields = pd.DataFrame(regions).drop(columns=regions.geometry.name, errors="ignore")
        fields = fields.reset_index(drop=fields.index.name is None)
        return only_polygons("The table of regions", list(regions.geometry), fields, regions.crs)
    named = regions if isinstance(regions, Mapping) else {"the region": regions}
    shapes = [read_region(each) for each in named.values()]
    return only_polygons("regions", shapes, pd.DataFrame({"name": list(map(str, named))}), None)


def _names(features: Features, by: str | None) -> list[str]:
    fields, label = features.fields, features.label
    if by is None and not len(fields.columns):
        return [str(number + 1) for number in range(len(fields))]
    names = [_as_text(each) for each in fields[_naming_field(features, by)]]
    if "" in names:
        warn(f"{names.count('')} polygons of {label} have no name, and go by their number.")
    return [name or f"polygon {number}" for number, name in enumerate(names, 1)]


def _naming_field(features: Features, by: str | None) -> Any:
    fields = list(features.fields.columns)
    if by in fields or (by is None and len(fields) == 1):
        return by or fields[0]
    pattern = "name" if by is None else re.escape(str(by))
    found = [each for each in fields if re.fullmatch(pattern, str(each), re.IGNORECASE)]
    if len(found) != 1:
        raise InputError(
            f"{features.label} has the fields {listing(fields, most=20) or 'none'}; give the one "
            "that names the districts as by= (--by)."
        )
    note(f"The districts are named by the field {found[0]}.")
    return found[0]


def _as_text(value: object) -> str:
    """A column of whole numbers with a gap in it is read as floats."""
    if pd.isna(value) is True:
        return ""
    return f"{value:.0f}" if isinstance(value, float) and value.is_integer() else str(value).strip()


def _in_degrees(features: Features) -> list[shapely.Geometry]:
    shapes = features.shapes
    if features.projected:
        project = pyproj.Transformer.from_crs(features.crs, "EPSG:4326", always_xy=True)
        fine = densified(shapes, _EDGES_IN_AN_OUTLINE)
        shapes = shapely.transform(fine, lambda at: np.column_stack(project.transform(*at.T)))
    features.require_degrees(shapes)
    if not features.projected and any(map(jumps_date_line, shapes)):
        warn(f"{features.label} has an edge of over 270°, which is taken to cross the date line.")
    return [on_globe(each) for each in shapes]
