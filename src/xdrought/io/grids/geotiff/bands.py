"""What a GeoTIFF's header and name say: its grid, and the variable and the date of each band."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import rasterio

from xdrought.conventions.quantities.classes import SCHEMES
from xdrought.conventions.time.stamps import make_stamps
from xdrought.conventions.time.steps import FIRST_DAYS
from xdrought.core.messages import InputError, note

_MONTH = r"(?P<month>0[1-9]|1[0-2])"
_YEAR = r"(?<!\d)(?P<year>(?:1[6-9]|2[0-2])\d\d)"
_PATTERNS = (
    rf"{_YEAR}(?P<mark>[._-])(?P<month>0?[1-9]|1[0-2])(?:(?P=mark)(?P<part>\d\d?))?(?!\d)",
    rf"{_YEAR}{_MONTH}(?P<part>[0-3]\d|[1-6])?(?!\d)",
    rf"(?<![\d.]){_MONTH}[_-]{_YEAR}(?!\d)",
    # As this package writes it, in any year.
    rf"(?<= )(?P<year>\d{{4,6}})-{_MONTH}(?:-(?P<part>\d\d))?(?!\S)",
)
UNNAMED = "values"


class Stamp(NamedTuple):
    """``part`` is a day in two digits, or the month's dekad or pentad in one."""

    year: int
    month: int
    part: str | None = None


def find_stamp(name: str) -> tuple[Stamp, str] | None:
    """The date in a name, and the rest of that name."""
    for pattern in _PATTERNS:
        if found := re.search(pattern, name):
            stamp = Stamp(int(found["year"]), int(found["month"]), found.groupdict().get("part"))
            return stamp, name[: found.start()] + name[found.end() :]
    return None


def stamps_of(found: list[Stamp], path: Path) -> tuple[np.ndarray, str | None]:
    """The dates, and the step if the names tell it."""
    parts = [each.part for each in found if each.part]
    if 0 < len(parts) < len(found):
        raise InputError(
            f"{path} and the other files mix months with shorter steps; keep one kind."
        )
    days, step = np.array([int(each.part or 1) for each in found]), None
    if parts and all(len(each) == 1 for each in parts) and 1 < days.max() <= 6:
        step = "dekad" if days.max() <= 3 else "pentad"
        note(f"The last digit of the date in {path.name} and its like counts the month's {step}s.")
        days = FIRST_DAYS[step][days - 1]
    numbers = np.array([12 * each.year + each.month - 1 for each in found])
    try:
        return make_stamps(numbers, "proleptic_gregorian", days), step
    except ValueError as error:
        raise InputError(f"{path} or another file has a date that does not exist.") from error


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
    address = f"/vsigzip/{path.resolve()}" if path.suffix == ".gz" else path.resolve()
    try:
        with rasterio.open(address, driver="GTiff") as raster:
            yield raster
    except (rasterio.errors.RasterioError, ValueError) as error:
        raise InputError(
            f"{path} cannot be read as a GeoTIFF ({error}); download or copy it again."
        ) from error


def read_header(path: Path) -> GeoTiffHeader:
    with opened(path) as raster:
        tags = ({"units": raster.units[0]} if raster.units[0] else {}) | raster.tags()
        grid = raster.shape, raster.block_shapes[0][0], raster.crs, raster.transform
        header = GeoTiffHeader(path, *grid, raster.descriptions, tags)
    if header.crs is None or header.transform.b or header.transform.d:
        raise InputError(f"{path} has no projection, or is turned; make it north-up with gdalwarp.")
    return header


def bands_of(header: GeoTiffHeader) -> list[Band]:
    path, count = header.path, len(header.names)
    named = [find_stamp(name or "") for name in header.names]
    if all(named):
        return [_described(path, n, *each) for n, each in enumerate(filter(None, named), 1)]
    found = find_stamp(path.name)
    if count == 1 and found:
        return [Band(path, 1, UNNAMED, found[0])]
    years = re.findall(r"(?<!\d)(?:19|20)\d\d(?!\d)", path.name)
    if count == 12 and len(years) == 1 and not found:
        note("A GeoTIFF of twelve bands that is named for a year is taken as January to December.")
        return [Band(path, n, UNNAMED, Stamp(int(years[0]), n)) for n in range(1, 13)]
    raise InputError(
        f"{path} has no date for its {count} bands; name each file, or each band, with its month, "
        "as in rain_1990-01.tif."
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
