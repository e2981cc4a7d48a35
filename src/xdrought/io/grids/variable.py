"""One variable from NetCDF files or Zarr stores, as a lazy array with real dates."""

import math
from pathlib import Path
from typing import Any, cast

import netCDF4
import numpy as np
import xarray as xr

from xdrought.conventions.ecmwf import marked_if_raw
from xdrought.conventions.quantities.missing import with_gaps_marked
from xdrought.conventions.quantities.names import (
    choose_variable,
    implied_by_companions,
    role_in_words,
    role_of,
)
from xdrought.conventions.quantities.units import parse_unit
from xdrought.conventions.space.alignment import match_places
from xdrought.conventions.space.coordinates import (
    find_coordinate,
    is_grid,
    projection_of,
    require_position,
)
from xdrought.conventions.time.axis import find_time, holds_dates
from xdrought.conventions.time.bounds import incomplete_months, stamps_within_bounds, step_of_bounds
from xdrought.conventions.time.stamps import (
    calendar_of,
    cftime_stamps,
    days_into_month,
    labelling_step,
    month_numbers,
)
from xdrought.core.chunking import BLOCK_BYTES, series_chunks
from xdrought.core.messages import InputError, detail, listing, note, warn_count
from xdrought.core.threads import NETCDF_LOCK
from xdrought.io.grids.chunks import in_chunks, require_grid_size
from xdrought.io.grids.datasets import open_dataset
from xdrought.io.grids.file_dates import Stamp, by_changing_part, stamp_of_file, stamps_of
from xdrought.io.grids.formats import RASTERS, format_in
from xdrought.io.grids.grib import open_grib, require_decodable
from xdrought.io.revisions import unrevised

# CRU ships station counts and error estimates beside each variable.
_COMPANIONS = {"stn", "mae", "maea"}


def read_grids(
    paths: list[Path], variable: str | None, role: str | None, newer_wins: bool = False
) -> xr.DataArray:
    """The variable over all the files, in their order."""
    if all(format_in(path) in RASTERS for path in paths):
        from xdrought.io.grids.geotiff.stack import read_geotiffs  # GDAL is slow to load.

        return read_geotiffs(paths, variable, role, newer_wins)
    require_decodable([each for each in paths if format_in(each) == "GRIB"])
    read = [
        (path, part) for path in paths for part in _read_parts(path, variable, role, newer_wins)
    ]
    paths, parts = [path for path, _ in read], _with_file_dates(read, newer_wins)
    for path, part in zip(paths[1:], parts[1:], strict=True):
        _require_same_kind(part, parts[0], path, paths[0])
    steps = sum(part.sizes["time"] for part in parts)
    require_grid_size(paths[0], steps * (parts[0].size // parts[0].sizes["time"]))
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
    if format_in(path) in RASTERS:
        return read_map(path)
    dataset = _with_coordinates(open_dataset(path))
    latitude, longitude = xr.broadcast(*require_position(dataset, str(path)))
    maps = [each for each in dataset.data_vars.values() if set(latitude.dims) <= set(each.dims)]
    if not maps:
        return xr.ones_like(dataset[latitude.name] + dataset[longitude.name])
    first = {each: 0 for each in maps[0].dims if each not in latitude.dims}
    return maps[0].isel(first, drop=True).compute()


def open_maps(path: Path) -> xr.DataArray:
    """Every band of a raster, or the first variable on a map; unread, since it may be global."""
    if format_in(path) in RASTERS:
        import rioxarray

        return cast(xr.DataArray, rioxarray.open_rasterio(path, mask_and_scale=True))
    maps = [each for each in _with_coordinates(open_dataset(path)).values() if each.ndim > 1]
    maps = [each for each in maps if is_grid(each) or projection_of(each)]
    if len(maps) != 1:
        found = listing(each.name for each in maps) or "none"
        raise InputError(f"{path} must hold one variable on a map, and has {found}.")
    return maps[0]


def read_map(path: Path) -> xr.DataArray:
    """The first map in a file, such as of the elevation."""
    if format_in(path) in RASTERS:
        from xdrought.io.grids.geotiff.stack import read_first_band

        return read_first_band(path)
    found = read_target(path)
    if found.name is None:
        raise InputError(f"{path} holds no map; give a file with one, or a number.")
    return found


def _read_parts(
    path: Path, variable: str | None, role: str | None, newer_wins: bool
) -> list[xr.DataArray]:
    """One for a file, but for GRIB, in which a variable may come in several kinds of step."""
    if format_in(path) == "GRIB":
        datasets = open_grib(path, variable, role, newer_wins)
        return [_along_time(each, str(next(iter(each))), path) for each in datasets]
    dataset = _with_coordinates(_main_group(path))
    detail("Layout", "Zarr" if path.is_dir() else "NetCDF")
    for name, each in dataset.data_vars.items():
        detail("Holds", f"{name} ({listing(each.dims)}): {_described(each)}")
    names = _series_names(dataset, with_companions=variable is not None)
    maps = [] if names else _map_names(dataset)
    stamp = stamp_of_file(path, dataset.attrs) if maps else None
    if maps and stamp is None:
        raise InputError(
            f"{path} has no variable along time, and no date in its attributes or its name; name "
            "each file with its date, as in rain_1990-01.nc."
        )
    titles = {name: _title(dataset[name]) for name in names or maps}
    chosen = choose_variable(names or maps, variable, role, path, titles)
    implied = implied_by_companions(chosen, list(map(str, dataset.data_vars)))
    dataset[chosen].attrs = implied | dataset[chosen].attrs
    return [
        _along_time(dataset, chosen, path) if stamp is None else _undated(dataset[chosen], stamp)
    ]


def _main_group(path: Path) -> xr.Dataset:
    """HDF5 files, such as IMERG's, keep their variables in one group."""
    dataset = open_dataset(path)
    if dataset.variables or path.is_dir():
        return dataset
    with NETCDF_LOCK, netCDF4.Dataset(dataset.encoding["source"]) as file:
        groups = list(file.groups)
    if len(groups) != 1:
        return dataset
    group = open_dataset(path, groups[0])
    return group.assign_attrs(dataset.attrs | group.attrs)


def _title(data: xr.DataArray) -> str:
    return str(data.attrs.get("standard_name") or data.attrs.get("long_name", ""))


def _described(data: xr.DataArray) -> str:
    role = role_of(str(data.name)) or role_of(_title(data)) or role_in_words(_title(data))
    said = [
        data.attrs.get("long_name"),
        f"in {data.attrs['units']}" if "units" in data.attrs else "no units",
    ]
    return listing(filter(None, [*said, role and f"known as {role}"]))


def _map_names(dataset: xr.Dataset) -> list[str]:
    maps = dataset.data_vars.items()
    return [str(name) for name, each in maps if each.dtype.kind in "iuf" and is_grid(each)]


def _undated(data: xr.DataArray, stamp: tuple[Stamp, str | None]) -> xr.DataArray:
    """Its time is settled once the other files' stamps are known."""
    spare = [each for each in data.dims if data.sizes[each] == 1 and "time" in str(each).lower()]
    encoding, data = (
        data.encoding,
        data.squeeze(spare, drop=True).drop_vars("time", errors="ignore"),
    )
    loaded = {key: each.variable.compute() for key, each in data.coords.items()}
    data = data.assign_coords(loaded)
    data.encoding = encoding | {"stamp": stamp}
    return data


def _with_file_dates(read: list[tuple[Path, xr.DataArray]], newer_wins: bool) -> list[xr.DataArray]:
    undated = [(path, part) for path, part in read if "stamp" in part.encoding]
    if not undated:
        return [part for _, part in read]
    found = [part.encoding["stamp"] for _, part in undated]
    paths, named = [path for path, _ in undated], [stamp for stamp, _ in found]
    stamps, step = stamps_of(named if newer_wins else by_changing_part(paths, named), paths[0])
    step = step or (found[0][1] if len(found) == 1 else None)
    note(f"{undated[0][0].name} has no time axis; each file is dated by its attributes or name.")
    dates = iter(stamps)
    return [
        _at_date(part, path, next(dates), step) if "stamp" in part.encoding else part
        for path, part in read
    ]


def _at_date(part: xr.DataArray, path: Path, date: Any, step: str | None) -> xr.DataArray:
    # A new dimension would load a map that is not yet a dask array.
    dated = in_chunks(part, dict(part.sizes), path).expand_dims(time=np.array([date]))
    dated.encoding = {key: each for key, each in part.encoding.items() if key != "stamp"}
    return dated.assign_attrs({"step": step} if step else {})


def _along_time(dataset: xr.Dataset, variable: str, path: Path) -> xr.DataArray:
    data = marked_if_raw(dataset[variable])
    require_grid_size(path, data.size)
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
    data, short = data.assign_coords(loaded | {"time": stamps}), incomplete_months(dataset, name)
    text = f"{path.name}: {{count}} months are incomplete by their time bounds, and are left out."
    warn_count(text, len(short))
    return data.isel(time=np.delete(np.arange(len(stamps)), short)) if len(short) else data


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
    if dataset.get("time", dataset).sizes != {} or "time" not in dataset.coords:
        return dataset
    return dataset.expand_dims("time")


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
    if name is None or (name == "month" and data[name].size == 12):
        return False
    # A lone step may be numbered 0 or 1, and have its date in the file's name.
    time = data[name]
    return (
        time.size > 1
        or time.dtype.kind not in "iuf"
        or holds_dates(time)
        or bool((time > 1e4).all())
    )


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
