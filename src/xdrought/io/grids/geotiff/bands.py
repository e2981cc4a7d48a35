"""What a raster's header and name say: its grid, and the variable and the date of each band."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import rasterio

from xdrought.conventions.quantities.classes import SCHEMES
from xdrought.core.messages import InputError, counted, note, warn
from xdrought.io.grids.file_dates import Stamp, find_stamp, stamp_of_file
from xdrought.io.grids.formats import gdal_address

UNNAMED = "values"


@dataclass(frozen=True)
class Band:
    """``labels`` place it along further dimensions, as "scale=3" in its name does."""

    path: Path
    number: int
    variable: str
    stamp: Stamp
    labels: tuple[tuple[str, str], ...] = ()


@dataclass(frozen=True)
class GeoTiffHeader:
    """``stored_rows`` is the height of the strips or tiles, which are unpacked whole."""

    path: Path
    shape: tuple[int, int]
    stored_rows: int
    crs: Any
    transform: Any
    names: tuple[str | None, ...]
    tags: dict[str, str]

    def has_grid_of(self, other: "GeoTiffHeader") -> bool:
        near = self.transform.almost_equals(other.transform, abs(other.transform.a) / 1000)
        return near and (self.shape, self.crs) == (other.shape, other.crs)


@contextmanager
def opened(path: Path) -> Iterator[Any]:
    try:
        with rasterio.open(gdal_address(path)) as raster:
            yield raster
    except (rasterio.errors.RasterioError, ValueError) as error:
        raise InputError(
            f"{path} cannot be read as a GeoTIFF or a raster ({error}); download or copy it again."
        ) from error


def read_header(path: Path) -> GeoTiffHeader:
    with opened(path) as raster:
        tags = ({"units": raster.units[0]} if raster.units[0] else {}) | raster.tags()
        grid = raster.shape, raster.block_shapes[0][0], raster.crs, raster.transform
        header = GeoTiffHeader(path, *grid, raster.descriptions, tags)
    if header.crs is None and _may_be_degrees(header):
        warn("The rasters name no projection, and are taken to be in latitude and longitude.")
        header = replace(header, crs=rasterio.crs.CRS.from_epsg(4326))
    if header.crs is None or header.transform.b or header.transform.d:
        raise InputError(f"{path} has no projection, or is turned; make it north-up with gdalwarp.")
    return header


def _may_be_degrees(header: GeoTiffHeader) -> bool:
    west, south, east, north = rasterio.transform.array_bounds(*header.shape, header.transform)
    return bool(header.transform.e < 0 and -91 < south < north < 91 and -181 < west < east < 361)


def bands_of(header: GeoTiffHeader) -> list[Band]:
    path, count = header.path, len(header.names)
    named = [find_stamp(name or "") for name in header.names]
    if all(named):
        return [_described(path, n, *each) for n, each in enumerate(filter(None, named), 1)]
    found = find_stamp(path.name)
    if count == 1 and (dated := found or stamp_of_file(path, header.tags)):
        return [Band(path, 1, UNNAMED, dated[0])]
    years = re.findall(r"(?<!\d)(?:19|20)\d\d(?!\d)", path.name)
    if count == 12 and len(years) == 1 and not found:
        note("A GeoTIFF of twelve bands that is named for a year is taken as January to December.")
        return [Band(path, n, UNNAMED, Stamp(int(years[0]), n)) for n in range(1, 13)]
    raise InputError(
        f"{path} has no date for its {counted(count, 'band')}; name each file, or each band, with "
        "its month, as in rain_1990-01.tif."
    )


def _described(path: Path, number: int, stamp: Stamp, rest: str) -> Band:
    labels = tuple(re.findall(r"(\w+)=(\S+)", rest))
    name = re.sub(r"\w+=\S+", "", rest).strip(" _.-")
    # R puts an X before a name that starts with a digit.
    return Band(path, number, UNNAMED if name in ("", "X") else name, stamp, labels)


def attributes_of(header: GeoTiffHeader, name: str, alone: bool) -> dict[str, Any]:
    """A file's tags describe its first variable, which in our own indices is like the others."""
    own = "index" in header.tags
    tags: dict[str, Any] = {
        key: text
        for key, text in header.tags.items()
        if key.islower() and key not in ("scale_factor", "add_offset") and (alone or own)
    }
    if "chirp" in header.path.name.lower() and name in (UNNAMED, "precipitation") and not own:
        tags = {"units": "mm", "long_name": "precipitation"} | tags
    if own and (scale := re.search(r"_(\d+)(_class)?$", name)):
        tags["scale"] = int(scale[1])
    stored = tags.pop("flag_values", "").split()
    for scheme in SCHEMES.values():
        if stored == [str(place + 1) for place in range(len(scheme.codes))]:
            tags["flag_values"] = np.array(scheme.codes, np.int8)
    return tags
