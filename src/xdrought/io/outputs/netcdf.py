"""Writing CF NetCDF and Zarr."""

from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import NetCDF4DataStore
from xarray.backends.common import ArrayWriter

from xdrought.conventions.space.coordinates import (
    LATITUDE_ATTRIBUTES,
    LONGITUDE_ATTRIBUTES,
    find_coordinate,
    find_position,
    grid_mapping,
    is_grid,
    unbroken,
)
from xdrought.conventions.time.axis import holds_dates
from xdrought.conventions.time.stamps import calendar_of, month_numbers
from xdrought.core.chunking import has_cluster
from xdrought.core.threads import FILTERS_LOCK, NETCDF_LOCK, ignoring
from xdrought.version import __version__


def write_netcdf(
    dataset: xr.Dataset, path: Path, *, compress: bool, group: str | None = None
) -> None:
    """A ``group`` is added to a file that is already there."""
    dataset = _conforming(dataset)
    for variable in dataset.data_vars.values():
        if compress and variable.ndim and variable.dtype.kind in "iuf":
            variable.encoding |= {"zlib": True, "complevel": 1, "shuffle": True}
        # Each block then fills whole stored chunks, and the file is written once, front to back.
        if variable.chunks and variable.data.npartitions > 1:
            variable.encoding["chunksizes"] = _stored_chunks(variable)
    mode: Any = "a" if group else "w"
    if has_cluster() and dataset.chunks:  # xarray then locks the file across processes.
        dataset.to_netcdf(path, mode, engine="netcdf4", group=group)
        return
    for each in dataset.variables.values():  # Nothing may be computed under the lock.
        if each.chunks is None or each.dtype.kind not in "biuf":
            each.load()
    writer = ArrayWriter()
    with NETCDF_LOCK:
        store = NetCDF4DataStore.open(str(path), mode, group=group, lock=NETCDF_LOCK)
    try:
        # pandas saves and restores the warning filters while it encodes the dates.
        with FILTERS_LOCK, NETCDF_LOCK:
            dataset.dump_to_store(store, writer=writer)
            if not compress:  # Whole chunks then go straight to the file, in half the time.
                for stored in store.ds.variables.values():
                    stored.set_var_chunk_cache(size=1)
        writer.sync()
    finally:
        with NETCDF_LOCK:
            store.close()


def write_zarr(dataset: xr.Dataset, path: Path) -> None:
    start_zarr(for_zarr(dataset), path).compute()


def for_zarr(dataset: xr.Dataset) -> xr.Dataset:
    dataset = _conforming(dataset)
    for name, variable in dataset.data_vars.items():
        if variable.chunks:  # Zarr takes even chunks only.
            even = variable.chunk({key: max(sizes) for key, sizes in variable.chunksizes.items()})
            dataset[name].data = even.data
    return dataset


def start_zarr(dataset: xr.Dataset, path: Path) -> Any:
    """Write all that is in memory, and give the task that writes the rest."""
    with ignoring(FutureWarning):
        # Version 2 is the one that GDAL and the NetCDF library read too.
        return dataset.to_zarr(path, zarr_format=2, consolidated=True, compute=False)


def _stored_chunks(variable: xr.DataArray) -> tuple[int, ...]:
    """Short in time, so that one map is quick to read."""
    steps = 12 if "step" not in variable.attrs else 36
    return tuple(
        min(sizes[0], steps) if name == "time" else sizes[0]
        for name, sizes in variable.chunksizes.items()
    )


def _conforming(dataset: xr.Dataset) -> xr.Dataset:
    """A copy with the attributes and encodings that CF asks for, and none of the source's."""
    dataset = _with_monotonic_longitude(dataset).copy()
    mapping = grid_mapping(dataset)
    for name, variable in dataset.variables.items():
        variable.encoding = _encoding(variable, is_coordinate=name in dataset.coords)
        variable.attrs = _attributes(variable, dataset)
        if name not in dataset.dims:  # CDO refuses stations whose coordinates claim to be axes.
            variable.attrs.pop("axis", None)
        if holds_dates(variable) and name in dataset.dims:
            variable.attrs |= {"standard_name": "time", "axis": "T"}
        if mapping is not None and name in dataset.data_vars:
            variable.encoding["grid_mapping"] = mapping.name
    for role, attributes in (
        ("latitude", LATITUDE_ATTRIBUTES),
        ("longitude", LONGITUDE_ATTRIBUTES),
    ):
        if (name := find_coordinate(dataset, role)) is not None:
            dataset.variables[name].attrs |= attributes
    _mark_time_series(dataset)
    defaults = {"title": "Drought analysis", "history": f"Written by xdrought {__version__}"}
    dataset.attrs = defaults | dataset.attrs | {"Conventions": "CF-1.8"}
    return dataset


def _mark_time_series(dataset: xr.Dataset) -> None:
    """CF has a layout of its own for series at stations."""
    position = find_position(dataset)
    if position is None or is_grid(dataset) or not any(map(holds_dates, dataset.coords.values())):
        return
    for name in set(position[0].dims) & set(dataset.indexes):
        dataset.variables[name].attrs["cf_role"] = "timeseries_id"
        dataset.attrs = dataset.attrs | {"featureType": "timeSeries"}


def _with_monotonic_longitude(dataset: xr.Dataset) -> xr.Dataset:
    """A region cut across a grid's seam jumps in longitude, which CF does not allow."""
    name = find_coordinate(dataset, "longitude")
    if name not in dataset.dims or not is_grid(dataset):
        return dataset
    steps = np.diff(dataset[name].values)
    if (steps > 0).all() or (steps < 0).all():
        return dataset
    continuous = dataset[name].copy(data=unbroken(dataset[name].values))
    return dataset.assign_coords({name: continuous.variable}).sortby(name)


def _attributes(variable: xr.Variable, dataset: xr.Dataset) -> dict[Any, Any]:
    """Without pointers to variables that stayed behind in the source."""
    pointers = ("bounds", "ancillary_variables")
    return {
        key: value
        for key, value in variable.attrs.items()
        if key not in ("grid_mapping", "actual_range")
        and (key not in pointers or value in dataset.variables)
    }


def _encoding(variable: xr.Variable, *, is_coordinate: bool) -> dict[Any, Any]:
    if variable.dtype.kind == "M" and not is_coordinate:
        return {"units": "days since 1900-01-01", "dtype": "float64"}
    if holds_dates(variable) and "units" not in variable.attrs:
        stamps = variable.values.ravel()
        year = month_numbers(stamps[:1])[0] // 12 if len(stamps) else 1900
        return {
            "units": f"days since {year:04d}-01-01",
            "calendar": calendar_of(stamps),
            "dtype": "float64",
            "_FillValue": None,
        }
    if "flag_values" in variable.attrs and variable.dtype.kind == "f":
        return {"dtype": "int8", "_FillValue": -128}
    narrow = (
        variable.dtype == np.int64
        and is_coordinate
        and np.abs(variable.values).max(initial=0) < 2**31
    )
    encoding: dict[Any, Any] = {"dtype": "int32"} if narrow else {}
    return encoding | ({"_FillValue": None} if is_coordinate else {})
