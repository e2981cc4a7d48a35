"""Writing north-up GeoTIFF, one named band for each variable and date."""

import itertools
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
import rasterio
import rasterio.shutil
import rioxarray  # noqa: F401  (it registers the .rio accessor)
import xarray as xr

from xdrought.conventions.quantities.classes import Scheme, scheme_of
from xdrought.conventions.space.coordinates import (
    find_position,
    in_map_units,
    is_grid,
    projection_of,
    unbroken,
)
from xdrought.conventions.time.axis import holds_dates
from xdrought.conventions.time.stamps import date_labels
from xdrought.core.messages import InputError, note

MOST_BANDS = 65_535
_NO_CLASS = 255


class UnmappableError(InputError):
    """The places do not form a raster."""


def write_geotiff(dataset: xr.Dataset, path: Path, *, cloud_optimized: bool) -> None:
    dataset, crs = _on_map_axes(dataset)
    maps = [
        each
        for each in dataset.data_vars.values()
        if {"y", "x"} <= set(each.dims) and each.dtype.kind in "biuf"
    ]
    names = [name for each in maps for name in _band_names(each)]
    if not 0 < len(names) <= MOST_BANDS:
        raise InputError(
            f"A GeoTIFF holds 1 to {MOST_BANDS:,} bands and this has {len(names):,}; choose "
            "dates= (--dates), or write NetCDF."
        )
    transform = _transform(dataset)
    classes = scheme_of(maps[0])
    classes = classes if all(scheme_of(each) is classes for each in maps) else None
    bands = _bands(dataset[[each.name for each in maps]].compute(), classes)
    raster = xr.DataArray(bands, dims=("band", "y", "x"), attrs={"long_name": tuple(names)})
    raster.rio.write_crs(crs, inplace=True).rio.write_transform(transform, inplace=True)
    raster.rio.write_nodata(_NO_CLASS if classes else np.nan, inplace=True)
    write = partial(_write_raster, raster, _tags(maps[0], classes), classes, cloud_optimized)
    # On a full disk libtiff prints lines of its own, and GDAL may not even fail.
    with rasterio.MemoryFile(filename=path.name) as memory:
        write(memory.name)
        with rasterio.open(memory.name) as written:
            alone = len(written.files) == 1
        if alone:
            path.write_bytes(memory.getbuffer())
            return
    write(str(path))  # A projection that TIFF cannot hold goes into a second file.
    _require_whole(path)


def _write_raster(
    raster: xr.DataArray,
    tags: dict[str, str],
    classes: Scheme | None,
    cloud_optimized: bool,
    path: str,
) -> None:
    plain = f"{path}.plain.tif" if cloud_optimized else path
    options = {"compress": "deflate", "interleave": "band", "bigtiff": "if_safer"}
    raster.rio.to_raster(plain, driver="GTiff", recalc_transform=False, tags=tags, **options)
    if classes:
        _colour_classes(plain, len(raster), classes)
    if cloud_optimized:
        # GDAL holds a whole tile for every band, however small the grid.
        tile = int(np.clip(2 ** np.ceil(np.log2(max(raster.shape[1:]))), 128, 512))
        layout = {"compress": "deflate", "resampling": "nearest", "blocksize": tile}
        rasterio.shutil.copy(plain, path, driver="COG", **layout)
        rasterio.shutil.delete(plain)


def _on_map_axes(dataset: xr.Dataset) -> tuple[xr.Dataset, pyproj.CRS]:
    """Dimensions y (north first) and x (west first), in the units of the returned CRS."""
    position = find_position(dataset)
    if position and is_grid(dataset) and position[0].ndim == position[1].ndim == 1:
        rows, columns = position[0].dims[0], position[1].dims[0]
        y, x, crs = position[0].values, unbroken(position[1].values), pyproj.CRS("EPSG:4326")
    elif (projection := projection_of(dataset)) is not None:
        crs, rows, columns = projection
        y, x = in_map_units(dataset[rows]), in_map_units(dataset[columns])
    else:
        raise UnmappableError(
            "A GeoTIFF needs a grid with latitude and longitude axes, or with a projection; "
            "write stations and other data as .nc or .csv."
        )
    placed = [
        name
        for name, each in dataset.coords.items()
        if set(each.dims) <= {rows, columns} and not holds_dates(each)
    ]
    dataset = dataset.drop_vars(placed).rename({rows: "y", columns: "x"}).assign_coords(y=y, x=x)
    return dataset.isel(y=_order(-y), x=_order(x)), crs


def _order(values: np.ndarray) -> np.ndarray | slice:
    steps = np.diff(values)
    if (steps > 0).all() or (steps < 0).all():
        return slice(None, None, 1 if (steps > 0).all() else -1)
    return np.argsort(values)


def _transform(dataset: xr.Dataset) -> rasterio.Affine:
    x, y = dataset["x"].values, dataset["y"].values
    width, height = _spacing(x), _spacing(y)
    if not width and not height:
        raise UnmappableError(
            "A single cell has no size, so it cannot be a GeoTIFF; write .nc or .csv."
        )
    width, height = width or height, height or width
    return rasterio.Affine(width, 0, x[0] - width / 2, 0, -height, y[0] + height / 2)


def _spacing(centres: np.ndarray) -> float:
    if len(centres) == 1:
        return 0.0
    spacing = abs(centres[-1] - centres[0]) / (len(centres) - 1)
    # Gaussian grids are uneven by about a hundredth of a cell.
    if np.abs(centres - np.linspace(centres[0], centres[-1], len(centres))).max() > spacing / 20:
        raise UnmappableError(
            "The grid is unevenly spaced, which a GeoTIFF cannot show; write .nc."
        )
    return float(spacing)


def _band_names(data: xr.DataArray) -> list[str]:
    labels = [
        date_labels(data[name].values, data.attrs.get("step"))
        if holds_dates(data[name])
        else [f"{name}={value}" for value in data[name].values]
        for name in data.dims
        if name not in ("y", "x")
    ]
    dated = [
        date_labels(each.values[None], data.attrs.get("step"))
        for each in data.coords.values()
        if not each.ndim and holds_dates(each)
    ]
    return [" ".join((str(data.name), *parts)) for parts in itertools.product(*labels, *dated)]


def _stored(codes: Any, scheme: Scheme) -> Any:
    """From 1, as a colour table cannot be indexed by a negative class."""
    return codes + 1 - scheme.codes[0]


def _bands(maps: xr.Dataset, classes: Scheme | None) -> np.ndarray:
    shape = -1, maps.sizes["y"], maps.sizes["x"]
    stacks = [
        each.transpose(..., "y", "x").values.reshape(shape) for each in maps.data_vars.values()
    ]
    bands = (stacks[0] if len(stacks) == 1 else np.concatenate(stacks)).astype("f4", copy=False)
    if not classes:
        return bands
    return np.nan_to_num(_stored(bands, classes), nan=_NO_CLASS).astype(np.uint8)


def _tags(data: xr.DataArray, classes: Scheme | None) -> dict[str, str]:
    hidden = ("crs", "long_name", "grid_mapping", "flag_values", "ancillary_variables", "scale")
    tags = {str(key): str(value) for key, value in data.attrs.items() if key not in hidden}
    if classes:
        tags["flag_values"] = " ".join(str(_stored(each, classes)) for each in classes.codes)
    return tags


def _colour_classes(path: str, bands: int, scheme: Scheme) -> None:
    names = [scheme.names[code] for code in scheme.codes]
    note(f"In the GeoTIFF the classes run from 1 ({names[0]}) to {len(names)} ({names[-1]}).")
    if bands > 1:
        note("TIFF has a colour table only for a single band; choose one date to get it.")
        return
    table = {
        _stored(code, scheme): (*bytes.fromhex(colour[1:]), 255)
        for code, colour in scheme.colours.items()
    }
    with rasterio.open(path, "r+") as raster:
        raster.write_colormap(1, table)


def _require_whole(path: Path) -> None:
    """GDAL only logs a write that fails on closing, so read the end back; it raises OSError."""
    with rasterio.open(path) as raster:
        raster.read(raster.count)
