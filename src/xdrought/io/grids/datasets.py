"""Opening one NetCDF file or Zarr store, and refusing one that is not whole."""

import gzip
import shutil
import sys
import tempfile
import zlib
from functools import cache
from pathlib import Path
from typing import Any, cast

import netCDF4
import xarray as xr
from xarray.backends import CachingFileManager, NetCDF4DataStore, StoreBackendEntrypoint

from xdrought.core.messages import InputError, require_whole
from xdrought.core.scratch import scratch_folder
from xdrought.core.threads import NETCDF_LOCK, ignoring
from xdrought.io.grids.classic import read_placements, streamed_record_count
from xdrought.io.grids.formats import first_bytes, format_in
from xdrought.io.paths import folder_error, is_zarr
from xdrought.io.remote import address_of, explained, zarr_store
from xdrought.io.temporary import scratch_room

_LONGEST_AXIS = 10**8
_AGAIN = "download or copy it again"
_ADVICE = {
    "GeoTIFF": "a GeoTIFF, where NetCDF or Zarr is needed; do not mix the formats",
    "GRIB": "GRIB, where NetCDF or Zarr is needed",
    "raster": "a raster, where NetCDF or Zarr is needed; do not mix the formats",
    "zip": "a zip archive or a workbook, where NetCDF or Zarr is needed",
    "packed": "an archive of another kind than zip; unpack it, and name the data in it",
    "Parquet": "Parquet, which is not read; save it as CSV",
    "text": "text, not NetCDF. If it is a table, end its name in .csv; if it is a web page, the "
    "download failed",
}


_RAW: dict[str, Any] = {"decode_times": False, "decode_timedelta": False, "cache": False}


class _FileManager(CachingFileManager):
    """xarray's own closes a forgotten file without any lock."""

    def __del__(self) -> None:
        if not sys.is_finalizing():  # By then xarray's class may be gone.
            NETCDF_LOCK.soon(super().__del__)


def _open_netcdf(path: Path, group: str | None) -> xr.Dataset:
    source, lock = str(path.absolute()), cast(Any, NETCDF_LOCK)
    with NETCDF_LOCK:
        manager = _FileManager(netCDF4.Dataset, source, mode="r", lock=lock)
        store = NetCDF4DataStore(manager, group, "r", lock)
        # xarray loads every axis at once.
        for name, size in store.get_dimensions().items():
            require_whole(f"The length of {name} in {path}", size, 0, _LONGEST_AXIS)
        # Without the engine's class, xarray would import every reader that is installed.
        dataset = xr.open_dataset(store, engine=StoreBackendEntrypoint, **_RAW)
    dataset.encoding["source"] = source
    return dataset


def open_dataset(path: Path, group: str | None = None) -> xr.Dataset:
    """The file's contents, unread, with fill values masked and times still as numbers."""
    if path.is_dir() and not is_zarr(path):
        raise folder_error(path)
    if url := address_of(path):
        return _open_remote(url, group)
    if path.suffix.lower() in (".bil", ".bip", ".bsq", ".flt") and format_in(path) is None:
        raise InputError(f"{path} needs its .hdr beside it; put it there, or give a zip of both.")
    if (found := format_in(path)) in _ADVICE:
        raise InputError(f"{path} is {_ADVICE[found]}.")
    try:
        plain = _unpacked(path) if first_bytes(path).startswith(b"\x1f\x8b") else path
        plain = _with_record_count(plain)
        _require_whole(plain)
        # Two declared fill values are both masked, which is all that xarray has to say.
        with ignoring(xr.SerializationWarning):
            if path.is_dir():
                return xr.open_dataset(path, engine="zarr", group=group, consolidated=False, **_RAW)
            return _open_netcdf(plain, group)
    except InputError:
        raise
    except MemoryError as error:
        raise InputError(f"{path} has axes that are too long for the memory; split it.") from error
    except (OSError, EOFError, ValueError, RuntimeError, zlib.error) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(
            f"{path} cannot be read as NetCDF or Zarr ({cause}); if it should be one, {_AGAIN}."
        ) from error


def _open_remote(url: str, group: str | None) -> xr.Dataset:
    with explained(url), ignoring():
        dataset = xr.open_dataset(zarr_store(url), engine="zarr", group=group, **_RAW)
    if not dataset.variables:
        raise InputError(
            f"{url} does not list its variables; consolidate the store's metadata, or download it."
        )
    for each in (dataset, *dataset.variables.values()):
        each.encoding.pop("source", None)  # type: ignore[attr-defined]
    return dataset


def _with_record_count(path: Path) -> Path:
    """A file that was streamed leaves its count of records open, and the library reads billions."""
    count = streamed_record_count(path)
    if count is None:
        return path
    copy = Path(shutil.copyfile(path, Path(tempfile.mkdtemp(dir=scratch_folder()), path.name)))
    with copy.open("r+b") as file:
        file.seek(4)
        file.write(count)
    return copy


def _unpacked(path: Path) -> Path:
    status = path.stat()
    return _unpack_once(path.resolve(), status.st_mtime_ns, status.st_size)


@cache
def _unpack_once(path: Path, modified: int, size: int) -> Path:
    """``modified`` and ``size`` are part of the key, so that a changed file is unpacked anew."""
    room = scratch_room()
    target = Path(tempfile.mkdtemp(dir=scratch_folder()), path.stem)
    try:
        with gzip.open(path) as packed, target.open("wb") as plain:
            if not packed.peek(4).startswith((b"CDF", b"\x89HDF")):
                raise ValueError("it does not hold a NetCDF file")
            while piece := packed.read(2**24):
                if plain.tell() + len(piece) > room:
                    raise InputError(
                        f"{path} unpacks to more than the {room / 2**30:.1f} GiB there is room "
                        "for; set TMPDIR to a larger disk, or gunzip it yourself."
                    )
                plain.write(piece)
    except BaseException:
        target.unlink(missing_ok=True)
        raise
    return target


def _require_whole(path: Path) -> None:
    """The NetCDF library reads past the end of a classic file as zeros, which look like drought."""
    placements, found = read_placements(path), path.stat().st_size
    needed = max((each.end for each in placements.values()), default=0)
    if found < needed:
        raise InputError(f"{path} is cut short: {found:,} bytes of {needed:,}; {_AGAIN}.")
