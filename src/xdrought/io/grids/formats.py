"""Which format a file has, going by its first bytes, since downloads often have a wrong suffix."""

import gzip
import re
import zlib
from pathlib import Path

from xdrought.core.threads import ignoring

_SIGNATURES = {
    "NetCDF": (b"CDF", b"\x89HDF"),
    "GRIB": (b"GRIB",),
    "GeoTIFF": (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"),
    "zip": (b"PK\x03\x04",),
    "packed": (b"7z\xbc\xaf", b"Rar!\x1a", b"BZh9", b"\xfd7zXZ", b"\x1f\x9d"),
    "Parquet": (b"PAR1\x15",),
}
RASTERS = ("GeoTIFF", "raster")
# The ASCII grids of ESRI, GRASS and Surfer, R's raster, and GDAL's own mosaics.
_TEXT_RASTER = re.compile(rb"\s*(ncols\s+\d|north:|DSAA|\[general\]|<VRTDataset)", re.IGNORECASE)
# Excel's old format, and text in UTF-16.
_TABLES = (b"\xd0\xcf\x11\xe0", b"\xff\xfe", b"\xfe\xff")
_READ_OTHERWISE = ("netCDF", "HDF5", "HDF5Image", "GRIB", "XYZ")


def format_in(path: Path) -> str | None:
    """One of the formats above, also if gzipped; another "raster" of GDAL's; "text"; or None."""
    start = first_bytes(path)
    if start.startswith(b"\x1f\x8b"):
        try:
            with gzip.open(path) as packed:
                start = packed.read(512)
        except (OSError, EOFError, zlib.error):
            return None
    known = next((name for name, marks in _SIGNATURES.items() if start.startswith(marks)), None)
    known = known or ("packed" if start[257:262] == b"ustar" else None)
    printable = start and all(each >= 32 or each in b"\t\r\n" for each in start)
    if known or not start:
        return known
    may_be_raster = not printable or _TEXT_RASTER.match(start)
    return "raster" if may_be_raster and _is_raster(path) else "text" if printable else None


def _is_raster(path: Path) -> bool:
    if first_bytes(path).startswith(_TABLES) and not path.with_suffix(".hdr").exists():
        return False
    import rasterio  # GDAL is slow to load.

    try:
        with ignoring(), rasterio.open(gdal_address(path)) as raster:
            return raster.count > 0 and raster.driver not in _READ_OTHERWISE
    except (rasterio.errors.RasterioError, ValueError):
        return False


def gdal_address(path: Path) -> str | Path:
    return f"/vsigzip/{path.resolve()}" if path.suffix == ".gz" else path.resolve()


def first_bytes(path: Path) -> bytes:
    if path.is_dir():
        return b""
    with path.open("rb") as file:
        return file.read(512)
