"""A stack of GeoTIFFs as one lazy array, dated by the names of its bands or of its files."""

from contextlib import suppress
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import Any

import dask.array
import numpy as np
import rioxarray  # noqa: F401  (it registers the .rio accessor)
import xarray as xr

from xdrought.conventions.quantities.names import choose_variable
from xdrought.conventions.space.coordinates import (
    LATITUDE_ATTRIBUTES,
    LONGITUDE_ATTRIBUTES,
    with_position,
)
from xdrought.core.chunking import BLOCK_BYTES
from xdrought.core.messages import InputError, counted, detail, listing
from xdrought.io.grids.chunks import require_grid_size
from xdrought.io.grids.file_dates import Stamp, by_changing_part, stamps_of
from xdrought.io.grids.geotiff.bands import (
    UNNAMED,
    Band,
    GeoTiffHeader,
    attributes_of,
    bands_of,
    opened,
    read_header,
)
from xdrought.io.revisions import tell_of_revision

# CHIRPS marks the sea so, and does not always declare it.
_SEA = -9999
_WIDEST_BLOCK = 2**29  # bytes


def lazy_maps(bands: list[Band], header: GeoTiffHeader) -> Any:
    """In blocks of whole maps, or of whole stored rows, so that no part of a file is read twice."""
    (height, width), stored = header.shape, header.stored_rows
    rows = min(max(BLOCK_BYTES // (4 * width * stored), 1) * stored, height)
    columns = min(max(_WIDEST_BLOCK // (4 * rows), 1), width)
    chunks = max(BLOCK_BYTES // (4 * width * rows), 1), rows, columns
    maps = _RasterArray(bands, (len(bands), height, width))
    return dask.array.from_array(maps, chunks, name=False, fancy=False, meta=np.empty(0, "f4"))


class _RasterArray:
    """What dask needs of an array. No file stays open, since a stack may have thousands."""

    dtype, ndim = np.dtype(np.float32), 3

    def __init__(self, bands: list[Band], shape: tuple[int, int, int]) -> None:
        self.bands, self.shape = bands, shape

    def __getitem__(self, key: Any) -> np.ndarray:
        parts = zip(self.shape, (*key, slice(None), slice(None)), strict=False)
        steps, rows, columns = (np.arange(size)[part] for size, part in parts)
        values, start = np.empty((steps.size, rows.size, columns.size), self.dtype), 0
        chosen = (self.bands[step] for step in steps.ravel() if values.size)
        for path, bands in groupby(chosen, lambda band: band.path):
            numbers = [band.number for band in bands]
            values[start : start + len(numbers)] = _read(
                path, numbers, rows.ravel(), columns.ravel()
            )
            start += len(numbers)
        return values.reshape(steps.shape + rows.shape + columns.shape)


def _read(path: Path, numbers: list[int], rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    window = (rows.min(), rows.max() + 1), (columns.min(), columns.max() + 1)
    with opened(path) as raster:
        stored, gap = raster.read(numbers, window=window), raster.nodata
        packing = _packing(raster)[:, np.subtract(numbers, 1)]
    with np.errstate(over="ignore", invalid="ignore"):
        values = stored.astype(np.float32) * packing[0, :, None, None] + packing[1, :, None, None]
        for mark in {_SEA, gap} - {None}:
            values[
                stored == (stored.dtype.type(mark) if stored.dtype.kind == "f" else float(mark))
            ] = np.nan
    return values[:, _as_slice(rows), _as_slice(columns)]


def _packing(raster: Any) -> np.ndarray:
    """Each band's scale and offset. Beside floats, NetCDF's tags are left over from unpacking."""
    packing = np.array([raster.scales, raster.offsets], "f4")
    if "int" in raster.dtypes[0] and (packing.T == (1, 0)).all():
        tags = raster.tags() | raster.tags(1)
        with suppress(ValueError):
            packing.T[:] = float(tags.get("scale_factor", 1)), float(tags.get("add_offset", 0))
    return packing


def _as_slice(positions: np.ndarray) -> slice:
    """Evenly spaced positions, within the window that just holds them."""
    return slice(None, None, int(positions[1] - positions[0]) if len(positions) > 1 else 1)


def read_geotiffs(
    paths: list[Path], variable: str | None, role: str | None, newer_wins: bool
) -> xr.DataArray:
    first, *others = map(read_header, paths)
    if odd := [each.path for each in others if not each.has_grid_of(first)]:
        raise InputError(f"{odd[0]} is on another grid than {paths[0]}; give files of one grid.")
    bands = [band for header in (first, *others) for band in bands_of(header)]
    require_grid_size(paths[0], len(bands) * first.shape[0] * first.shape[1])
    if len(bands) == len(paths) and not newer_wins and not any(first.names):
        stamps = by_changing_part(paths, [band.stamp for band in bands])
        bands = [replace(band, stamp=stamp) for band, stamp in zip(bands, stamps, strict=True)]
    names = list(dict.fromkeys(band.variable for band in bands))
    detail("Layout", f"{counted(len(paths), 'raster')} with {counted(len(bands), 'band')}")
    detail("Holds", listing(names, most=60))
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


def _stacked(bands: list[Band], header: GeoTiffHeader, depth: int = 0) -> xr.DataArray:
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


def _along_time(bands: list[Band], header: GeoTiffHeader) -> xr.DataArray:
    stamps, step = stamps_of([band.stamp for band in bands], bands[0].path)
    order = np.argsort(stamps)
    maps = lazy_maps([bands[place] for place in order], header)
    attributes = {"step": step} if step else {}
    return xr.DataArray(maps, {"time": stamps[order]}, ("time", "y", "x"), attrs=attributes)


def _placed(data: xr.DataArray, header: GeoTiffHeader) -> xr.DataArray:
    corner, crs = header.transform, header.crs
    # Unrounded, a centre that is worked out from a corner would be 10.124999999.
    y = (corner.f + corner.e * (np.arange(header.shape[0]) + 0.5)).round(9)
    x = (corner.c + corner.a * (np.arange(header.shape[1]) + 0.5)).round(9)
    if crs.is_geographic and crs.units_factor[0].lower() == "degree":
        axes = {"lat": ("lat", y, LATITUDE_ATTRIBUTES), "lon": ("lon", x, LONGITUDE_ATTRIBUTES)}
        return data.rename(y="lat", x="lon").assign_coords(axes)
    placed = data.assign_coords(y=y, x=x).rio.write_crs(crs).rio.write_coordinate_system()
    return with_position(placed.assign_attrs(grid_mapping="spatial_ref"))
