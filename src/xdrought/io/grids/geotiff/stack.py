"""A stack of GeoTIFFs as one lazy array, dated by the names of its bands or of its files."""

from pathlib import Path

import numpy as np
import rioxarray  # noqa: F401  (it registers the .rio accessor)
import xarray as xr

from xdrought.conventions.quantities.names import choose_variable
from xdrought.conventions.space.coordinates import LATITUDE_ATTRIBUTES, LONGITUDE_ATTRIBUTES
from xdrought.conventions.space.projection import with_position
from xdrought.core.messages import InputError
from xdrought.io.grids.geotiff.bands import (
    UNNAMED,
    Band,
    Header,
    attributes_of,
    bands_of,
    read_header,
)
from xdrought.io.grids.geotiff.dated_names import Stamp, stamps_of
from xdrought.io.grids.geotiff.maps import lazy_maps
from xdrought.io.revisions import tell_of_revision


def read_geotiffs(
    paths: list[Path], variable: str | None, role: str | None, newer_wins: bool
) -> xr.DataArray:
    first, *others = map(read_header, paths)
    if odd := [each.path for each in others if not each.has_grid_of(first)]:
        raise InputError(f"{odd[0]} is on another grid than {paths[0]}; give files of one grid.")
    bands = [band for header in (first, *others) for band in bands_of(header)]
    names = list(dict.fromkeys(band.variable for band in bands))
    name = choose_variable(names, variable, role, paths[0])
    bands = [band for band in bands if band.variable == name]
    data = _placed(_stacked(_newest(bands) if newer_wins else bands, first), first)
    attributes = attributes_of(first, name, len(names) == 1)
    if "flag_values" in attributes:  # They are written from 1, for the colour table.
        data = data.copy(data=data.data - 1 + attributes["flag_values"][0])
    return data.assign_attrs(attributes).rename(
        attributes.get("long_name") if name == UNNAMED else name
    )


def read_first_band(path: Path) -> xr.DataArray:
    header = read_header(path)
    maps = lazy_maps([Band(path, 1, UNNAMED, Stamp(1, 1))], header)
    units = {"units": header.tags["units"]} if "units" in header.tags else {}
    return _placed(xr.DataArray(maps[0].compute(), dims=("y", "x"), attrs=units), header)


def _newest(bands: list[Band]) -> list[Band]:
    kept = {(band.stamp, band.labels): band for band in bands}
    for band in bands:
        if (winner := kept[band.stamp, band.labels]).path != band.path:
            tell_of_revision(winner.path, band.path.name, ends_earlier=False)
    return list(kept.values())


def _stacked(bands: list[Band], header: Header, depth: int = 0) -> xr.DataArray:
    """Along the labels from ``depth`` on, and then along time."""
    if len({tuple(name for name, _ in band.labels) for band in bands}) > 1:
        raise InputError(f"{header.path} has bands of one variable that are labelled differently.")
    if depth == len(bands[0].labels):
        return _along_time(bands, header)
    name, texts = bands[0].labels[depth][0], list(dict.fromkeys(b.labels[depth][1] for b in bands))
    groups = ([band for band in bands if band.labels[depth][1] == text] for text in texts)
    labels = [int(text) for text in texts] if all(map(str.isdecimal, texts)) else texts
    parts = [_stacked(group, header, depth + 1) for group in groups]
    return xr.concat(parts, name, join="outer").assign_coords({name: labels})


def _along_time(bands: list[Band], header: Header) -> xr.DataArray:
    stamps, step = stamps_of([band.stamp for band in bands], bands[0].path)
    order = np.argsort(stamps)
    maps = lazy_maps([bands[place] for place in order], header)
    attributes = {"step": step} if step else {}
    return xr.DataArray(maps, {"time": stamps[order]}, ("time", "y", "x"), attrs=attributes)


def _placed(data: xr.DataArray, header: Header) -> xr.DataArray:
    corner, crs = header.transform, header.crs
    # Unrounded, a centre that is worked out from a corner would be 10.124999999.
    y = (corner.f + corner.e * (np.arange(header.shape[0]) + 0.5)).round(9)
    x = (corner.c + corner.a * (np.arange(header.shape[1]) + 0.5)).round(9)
    if crs.is_geographic and crs.units_factor[0].lower() == "degree":
        axes = {"lat": ("lat", y, LATITUDE_ATTRIBUTES), "lon": ("lon", x, LONGITUDE_ATTRIBUTES)}
        return data.rename(y="lat", x="lon").assign_coords(axes)
    placed = data.assign_coords(y=y, x=x).rio.write_crs(crs).rio.write_coordinate_system()
    return with_position(placed.assign_attrs(grid_mapping="spatial_ref"))
