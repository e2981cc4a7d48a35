"""Which format a file has, going by its first bytes, since downloads often have a wrong suffix."""

import gzip
import zlib
from pathlib import Path

_SIGNATURES = {
    "NetCDF": (b"CDF", b"\x89HDF"),
    "GRIB": (b"GRIB",),
    "GeoTIFF": (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"),
    "zip": (b"PK\x03\x04",),
}


def format_in(path: Path) -> str | None:
    """One of the formats above, also if gzipped; or "text"; or None."""
    start = first_bytes(path)
    if start.startswith(b"\x1f\x8b"):
        try:
            with gzip.open(path) as packed:
                start = packed.read(512)
        except (OSError, EOFError, zlib.error):
            return None
    known = next((name for name, marks in _SIGNATURES.items() if start.startswith(marks)), None)
    printable = start and all(each >= 32 or each in b"\t\r\n" for each in start)
    return known or ("text" if printable else None)


def first_bytes(path: Path) -> bytes:
    if path.is_dir():
        return b""
    with path.open("rb") as file:
        return file.read(512)
