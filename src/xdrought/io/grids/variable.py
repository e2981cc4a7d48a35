"""One variable from NetCDF files or Zarr stores, as a lazy array with real dates."""

import math
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from xdrought.conventions.ecmwf import marked_if_raw
from xdrought.conventions.quantities.missing import with_gaps_marked
from xdrought.conventions.quantities.quantity import choose_variable
from xdrought.conventions.quantities.units import parse_unit
from xdrought.conventions.space.alignment import match_places
from xdrought.conventions.space.coordinates import find_coordinate, require_position
from xdrought.conventions.time.axis import find_time, stamps_within_bounds, step_of_bounds
from xdrought.conventions.time.stamps import (
    calendar_of,
    cftime_stamps,
    days_into_month,
    labelling_step,
    month_numbers,
)
from xdrought.core.chunking import BLOCK_BYTES, series_chunks
from xdrought.core.messages import InputError
from xdrought.io.grids.chunks import in_chunks
from xdrought.io.grids.datasets import open_dataset
from xdrought.io.grids.formats import format_in
from xdrought.io.grids.grib import open_grib
from xdrought.io.revisions import unrevised

MOST_VALUES = 10**12
# CRU ships station counts and error estimates beside each variable.
_COMPANIONS = {"stn", "mae", "maea"}


def read_grids(
    paths: list[Path], variable: str | None, role: str | None, newer_wins: bool = False
) -> xr.DataArray:
    """The variable over all the files, in their order."""
    if all(format_in(path) == "GeoTIFF" for path in paths):
        from xdrought.io.grids.geotiff.stack import read_geotiffs  # GDAL is slow to load.

        return read_geotiffs(paths, variable, role, newer_wins)
    parts = [_read_part(path, variable, role) for path in paths]
    for path, part in zip(paths[1:], parts[1:], strict=True):
        _require_same_kind(part, parts[0], path, paths[0])
    steps = sum(part.sizes["time"] for part in parts)
    _require_size(paths[0], steps * (parts[0].size // parts[0].sizes["time"]))
    chunks = _reading_chunks(parts[0], steps)
    parts = [
        with_gaps_marked(in_chunks(part, chunks, path), path.name, untouched=True)
        for part, path in zip(parts, paths, strict=True)
    ]
    if len(parts) == 1:
        return parts[0]
    space = parts[0].isel(time=0, drop=True)
    matched = [
        match_places(part, space, str(path), str(paths[0]))
        for path, part in zip(paths, _on_one_calendar(parts), strict=True)
    ]
    if newer_wins:
        kept = unrevised(paths, [each["time"].values for each in matched])
        matched = [each.isel(time=own) for each, own in zip(matched, kept, strict=True)]
    joined = xr.concat(matched, "time", coords="minimal", compat="override", join="override")
    return joined.transpose(*parts[0].dims)


def _require_size(path: Path, size: int) -> None:
    if size > MOST_VALUES:
        raise InputError(f"{path} has over {MOST_VALUES:.0e} values; split it by region.")


def _reading_chunks(part: xr.DataArray, steps: int) -> dict[Any, int]:
    """Whole series, unless each would unpack most of the file; then whole stored chunks."""
    series, preferred = series_chunks(part, steps), part.encoding.get("preferred_chunks", {})
    stored = {each: preferred[each] for each in part.dims if each in preferred and each != "time"}
    if all(series[each] >= size for each, size in stored.items()):
        return series | {each: series[each] // size * size for each, size in stored.items()}
    along = next((size for name, size in preferred.items() if name not in stored), 1)
    fitting = BLOCK_BYTES // (along * math.prod(stored.values()) * part.dtype.itemsize)
    return series | stored | {"time": along * max(fitting, 1)}


def read_target(path: Path) -> xr.DataArray:
    """The first map in a file, whose cells with data are those to krige onto."""
    dataset = _with_coordinates(open_dataset(path))
    latitude, longitude = xr.broadcast(*require_position(dataset, str(path)))
    maps = [each for each in dataset.data_vars.values() if set(latitude.dims) <= set(each.dims)]
    if not maps:
        return xr.ones_like(dataset[latitude.name] + dataset[longitude.name])
    first = {each: 0 for each in maps[0].dims if each not in latitude.dims}
    return maps[0].isel(first, drop=True).compute()


def read_map(path: Path) -> xr.DataArray:
    """The first map in a file, such as of the elevation."""
    if format_in(path) == "GeoTIFF":
        from xdrought.io.grids.geotiff.stack import read_first_band

        return read_first_band(path)
    found = read_target(path)
    if found.name is None:
        raise InputError(f"{path} holds no map; give a file with one, or a number.")
    return found


def _read_part(path: Path, variable: str | None, role: str | None) -> xr.DataArray:
    datasets = open_grib(path) if format_in(path) == "GRIB" else [open_dataset(path)]
    holders = {
        name: dataset
        for dataset in map(_with_coordinates, datasets)
        for name in _series_names(dataset, with_companions=variable is not None)
    }
    dataset = holders[chosen := choose_variable(list(holders), variable, role, path)]
    data = marked_if_raw(dataset[chosen])
    _require_size(path, data.size)
    name = str(find_time(data))
    if data.size == 0:
        raise InputError(f"{path} holds no values of {data.name}; download or make it again.")
    try:
        stamps = stamps_within_bounds(dataset, name)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    if (step := step_of_bounds(dataset, name)) not in (None, "month"):
        data = data.assign_attrs(step=step)
    dimension = data[name].dims[0]
    along = [key for key, each in data.coords.items() if dimension in each.dims]
    data = data.drop_vars([*along, "time"], errors="ignore")
    data = data if dimension == "time" else data.rename({dimension: "time"})
    # The other coordinates are small, and lazy ones would be read again at every comparison.
    loaded = {key: each.variable.compute() for key, each in data.coords.items()}
    return data.assign_coords(loaded | {"time": stamps})


def _with_coordinates(dataset: xr.Dataset) -> xr.Dataset:
    """Promote the dates, places and projections that a file lists as data."""
    everything = dataset.set_coords(list(dataset.data_vars))
    names = [find_coordinate(everything, role) for role in ("latitude", "longitude")]
    for each in dataset.data_vars.values():
        if ":" in str(each.attrs.get("grid_mapping")):  # CF's long form, "crs: x y"
            each.attrs["grid_mapping"] = each.attrs["grid_mapping"].split(":")[0].strip()
    names += [each.attrs.get("grid_mapping") for each in dataset.data_vars.values()]
    names += [name for name in dataset.data_vars if str(name).lower() in ("time", "date", "yyyymm")]
    dataset = dataset.set_coords([name for name in names if name in dataset.data_vars])
    # A file that holds one month may give its date as a scalar.
    return dataset.expand_dims("time") if dataset.get("time", dataset).sizes == {} else dataset


def _series_names(dataset: xr.Dataset, *, with_companions: bool) -> list[str]:
    """The numeric variables along time, without bounds and, if others exist, without companions."""
    bounds = {each.attrs.get("bounds") for each in dataset.variables.values()}
    names = [
        str(name)
        for name, each in dataset.data_vars.items()
        if each.dtype.kind in "iuf"
        and name not in bounds
        and not str(name).endswith(("_bnds", "_bounds"))
        and _has_dates(each)
    ]
    main = [name for name in names if name not in _COMPANIONS]
    return names if with_companions else main or names


def _has_dates(data: xr.DataArray) -> bool:
    name = find_time(data)
    # A saved fit runs over the twelve calendar months, which are no dates.
    return name is not None and not (name == "month" and data[name].size == 12)


def _require_same_kind(part: xr.DataArray, first: xr.DataArray, path: Path, other: Path) -> None:
    units = [str(each.attrs.get("units", "")) for each in (part, first)]
    meanings: list[object] = [parse_unit(each) or each for each in units]
    if all(
        labelling_step(each["time"].values, each.attrs.get("step")) == "month"
        for each in (part, first)
    ):
        # Of months, "mm" and "mm/month" say the same.
        meanings = [
            parse_unit("mm") if each == parse_unit("mm/month") else each for each in meanings
        ]
    if part.name != first.name or meanings[0] != meanings[1]:
        raise InputError(
            f"{path} holds {part.name} in {units[0]!r} but {other} holds {first.name} in "
            f"{units[1]!r}; give files of one variable in one unit."
        )


def _on_one_calendar(parts: list[xr.DataArray]) -> list[xr.DataArray]:
    """A run that passes 2262 has datetime64 dates in its early files and cftime ones later."""
    stamps = [part["time"].values for part in parts]
    calendars = {calendar_of(each) for each in stamps}
    if len(calendars) > 1 and not calendars <= {"standard", "proleptic_gregorian"}:
        raise InputError(
            f"The files mix the calendars {' and '.join(sorted(calendars))}; read them apart."
        )
    if len({type(each[0]) for each in stamps}) == 1:
        return parts
    days = [days_into_month(each).astype(np.int64) + 1 for each in stamps]
    return [
        part.assign_coords(time=cftime_stamps(month_numbers(each), "proleptic_gregorian", day))
        for part, each, day in zip(parts, stamps, days, strict=True)
    ]
