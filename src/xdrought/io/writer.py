"""The public writer: the suffix picks the format."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from xdrought.conventions.time.axis import holds_dates
from xdrought.conventions.time.selection import chosen_dates
from xdrought.conventions.time.stamps import dates_of, labelling_step
from xdrought.core.messages import InputError, listing
from xdrought.core.provenance import declared_step
from xdrought.io.outputs.netcdf import write_netcdf, write_zarr
from xdrought.io.outputs.tabular import tabulate, write_csv
from xdrought.io.paths import PathLike, staged_file

_FORMATS = {
    ".nc": "NetCDF",
    ".nc4": "NetCDF",
    ".zarr": "Zarr",
    ".tif": "GeoTIFF",
    ".tiff": "GeoTIFF",
    ".csv": "CSV",
}


def write(
    data: xr.DataArray | xr.Dataset | pd.DataFrame,
    path: PathLike,
    *,
    dates: str | Sequence[str] | None = None,
    compress: bool = False,
    cloud_optimized: bool = False,
    overwrite: bool = False,
) -> None:
    """Write CF NetCDF (.nc), Zarr (.zarr), GeoTIFF (.tif) or CSV (.csv), whole or not at all.

    Parameters
    ----------
    data
        An array, a Dataset or a table.
    path
        The file. Its suffix picks the format.
    dates
        The steps to write: "1956-07-11", "1956-07", "1956", "1950:1956-06", "last", or a list.
    compress
        Whether to make NetCDF smaller and slower. Zarr and GeoTIFF are always compressed.
    cloud_optimized
        Whether to make the GeoTIFF a COG.
    overwrite
        Whether an existing file may be replaced.

    Examples
    --------
    >>> import xdrought as xd
    >>> rain = xd.open_variable(xd.sample_path("precipitation_grid"))
    >>> xd.write(xd.spi(rain, scale=12), "spi.tif", dates="1956")
    """
    kind = format_of(Path(path))
    if cloud_optimized and kind != "GeoTIFF":
        raise InputError(f"Only a GeoTIFF can be cloud-optimized; name it .tif, not {path}.")
    if isinstance(data, pd.DataFrame) and kind != "CSV":
        raise InputError(f"This result is a table; name it .csv, not {path}.")
    if isinstance(data, pd.DataFrame) and dates is not None:
        raise InputError("A table is written whole; leave dates out.")
    with staged_file(path, overwrite=overwrite) as stage:
        if isinstance(data, pd.DataFrame):
            write_csv(data, stage)
        else:
            _write_dataset(prepared(data, dates), stage, kind, compress, cloud_optimized)


def format_of(path: Path) -> str:
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"{path} has no known format; end its name in {listing(_FORMATS)}.")
    return _FORMATS[path.suffix.lower()]


def _write_dataset(
    dataset: xr.Dataset, path: Path, kind: str, compress: bool, cloud_optimized: bool
) -> None:
    if kind == "NetCDF":
        write_netcdf(dataset, path, compress=compress)
    elif kind == "Zarr":
        write_zarr(dataset, path)
    elif kind == "CSV":
        write_csv(tabulate(dataset), path)
    else:
        from xdrought.io.outputs.geotiff import write_geotiff  # GDAL is slow to load

        write_geotiff(dataset, path, cloud_optimized=cloud_optimized)


def prepared(data: xr.DataArray | xr.Dataset, dates: str | Sequence[str] | None) -> xr.Dataset:
    dataset = data if isinstance(data, xr.Dataset) else data.to_dataset(name=data.name or "value")
    stacked = [
        name for name in dataset.dims if isinstance(dataset.indexes.get(name), pd.MultiIndex)
    ]
    return at_dates(dataset.reset_index(stacked), dates)


def at_dates(dataset: xr.Dataset, dates: str | Sequence[str] | None) -> xr.Dataset:
    if dates is None:
        return dataset
    time = next((name for name in dataset.indexes if holds_dates(dataset[name])), None)
    if time is None:
        raise InputError("These data have no time axis; leave dates out.")
    stamps = dataset[time].values
    step = labelling_step(stamps, declared_step(dataset))
    choices = [dates] if isinstance(dates, str) else dates
    chosen = [chosen_dates(dates_of(stamps), each, step) for each in choices]
    return dataset.isel({time: np.flatnonzero(np.any(chosen, axis=0))})
