"""Zip archives, and the files that come beside the data in a download."""

import re
import zipfile
import zlib
from pathlib import Path

from xdrought.core.messages import InputError, listing, note, require_whole
from xdrought.io.grids.formats import format_in
from xdrought.io.paths import is_zarr
from xdrought.io.remote import MOST_FILES
from xdrought.io.temporary import new_folder, scratch_room

_WORKBOOK_PARTS = {"[Content_Types].xml", "content.xml"}
_SIDECARS = r".*\.(hdr|prj|stx|tfw|ovr|clr|blw|gri|rdc|xml|idx)"
_DOCUMENTS = (
    r"(meta\w*|.*[_.-]meta(dat\w+)?|read_?me|licen[cs]e|citation|provenance|legend\w*|sources"
    r"|elements|stations)([_.-].*)?|.*\.(html?|pdf|md|json|docx?|png|jpg)|\..*"
)


def data_files(paths: list[Path]) -> list[Path]:
    """With each zip archive unpacked, and without the files that only describe a raster."""
    files = [
        member for path in paths for member in (_members(path) if is_archive(path) else [path])
    ]
    return [each for each in files if not re.fullmatch(_SIDECARS, each.name.lower())] or files


def is_archive(path: Path) -> bool:
    """A workbook is a zip too. A zip that is damaged is known by its name."""
    if format_in(path) != "zip":
        return False
    try:
        with zipfile.ZipFile(path) as archive:
            return not _WORKBOOK_PARTS & set(archive.namelist())
    except (zipfile.BadZipFile, NotImplementedError):
        return path.suffix.lower() == ".zip"


def _members(path: Path) -> list[Path]:
    folder = _unpacked(path)
    if stores := [each for each in (folder, *sorted(folder.iterdir())) if is_zarr(each)]:
        return stores[:1]
    files = sorted(each for each in folder.rglob("*") if each.is_file())
    others = f"{_SIDECARS}|{_DOCUMENTS}"
    data = [each for each in files if not re.fullmatch(others, each.name.lower())]
    data = data or [each for each in files if each.stem.lower() == "stations"]
    # Beside a grid, tables list its stations or say how it was made.
    data = [each for each in data if format_in(each) not in ("text", "zip", None)] or data
    if not data:
        held = listing(each.name for each in files) or "nothing"
        raise InputError(f"{path} is a zip archive of {held}; unpack it, and name the data in it.")
    passed = listing(each.name for each in sorted(set(files) - set(data)))
    read = f"{path.name} is a zip archive; {listing(each.name for each in data)} is read"
    note(f"{read}, and not {passed}." if passed else f"{read}.")
    return data


def _unpacked(path: Path) -> Path:
    try:
        with zipfile.ZipFile(path) as archive:
            members, room = archive.infolist(), scratch_room()
            require_whole(f"The number of files in {path}", len(members), 0, MOST_FILES)
            if sum(each.file_size for each in members) > room:
                raise InputError(
                    f"{path} unpacks to more than the {room / 2**30:.1f} GiB there is room for; "
                    "set TMPDIR to a larger disk."
                )
            archive.extractall(folder := new_folder(f"{path}/"))
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise InputError(
            f"{path} cannot be unpacked ({error}); download it again, or unpack it yourself."
        ) from error
    return folder
