"""Finding input files, and putting outputs in place whole or not at all."""

import atexit
import glob
import hashlib
import os
import shutil
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from xdrought.core.messages import InputError, MissingFileError, OutputExistsError, shown
from xdrought.core.scratch import OwnedFolder, remove_abandoned_scratch
from xdrought.io.remote import fetch, is_url

PathLike = str | os.PathLike[str]
_PATIENCE = 5.0  # seconds
_ZARR_MARKERS = ("zarr.json", ".zgroup")


def find_files(sources: PathLike | Iterable[PathLike]) -> list[Path]:
    """The files that paths, glob patterns and URLs name, each once."""
    several = [sources] if isinstance(sources, str | os.PathLike) else list(sources)
    if not several:
        raise InputError("The list of input files is empty; check the pattern that made it.")
    found: dict[Path, Path] = {}
    for source in several:
        matches = fetch(source) if is_url(source) else _matches(Path(source).expanduser())
        if not matches:
            raise MissingFileError(f"There is no file {source}; check its name and folder.")
        found |= {match.resolve(): match for match in matches}
    return list(found.values())


def _matches(path: Path) -> list[Path]:
    return [path] if path.exists() else [*map(Path, sorted(glob.glob(str(path))))]  # noqa: PTH207


def find_file(source: PathLike) -> Path:
    """The one file that a path or pattern names."""
    first, *others = find_files(source)
    if others:
        raise InputError(f"{source} matches {len(others) + 1} files; name one.")
    return first


def is_zarr(path: Path) -> bool:
    return any((path / marker).exists() for marker in _ZARR_MARKERS)


def fingerprint(path: Path) -> str:
    """The sizes and times of a file, of those in a store, or of the parts of a shapefile."""
    files = path.rglob("*") if path.is_dir() else [path]
    files = path.parent.glob(f"{glob.escape(path.stem)}.*") if path.suffix == ".shp" else files
    if shown(str(path)) != str(path):  # A download is new each time, so only its contents tell.
        marks = [_digest(each) for each in sorted(files) if each.is_file()]
    else:
        marks = [f"{each.stat().st_size} {each.stat().st_mtime_ns}" for each in sorted(files)]
    return hashlib.sha256(" ".join(marks).encode()).hexdigest()


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def require_free(target: Path, *, overwrite: bool, inputs: Iterable[Path] = ()) -> None:
    """Refuse a target that would replace an input, a folder or, without leave, any file."""
    if is_url(target):
        raise InputError(f"{target} is a URL, which can only be read; write to a local file.")
    for source in inputs:
        same = target.exists() and target.samefile(source)
        if same or source.resolve() in target.resolve().parents:
            raise OutputExistsError(f"{target} is an input, or part of one; choose another name.")
        if target.resolve() in (*source.resolve().parents, *source.absolute().parents):
            raise OutputExistsError(f"{target} holds the input {source}; choose another name.")
    if target.is_dir() and not is_zarr(target):
        raise OutputExistsError(f"{target} is a folder; give the name of a file.")
    if target.exists() and not overwrite:
        raise OutputExistsError(
            f"{target} exists; choose another name, or replace it with overwrite= (--overwrite)."
        )


@contextmanager
def staged(folder: Path, *, overwrite: bool) -> Iterator[Path]:
    """A hidden folder to write in, whose files move into ``folder`` if all goes well."""
    # Renaming is atomic only within one file system, so the stage is as near as can be.
    nearest = next(each for each in (folder, *folder.absolute().parents) if each.exists())
    if not nearest.is_dir():
        raise InputError(f"{nearest} is a file, so nothing can be written in it; name a folder.")
    remove_abandoned_scratch()
    scratch = OwnedFolder(".xdrought-partial-", nearest)
    stage = scratch.path / "new"
    try:
        stage.mkdir()
        yield stage
        files = sorted(stage.iterdir())
        for file in files:
            require_free(folder / file.name, overwrite=overwrite or file.name.endswith(".aux.xml"))
        folder.mkdir(parents=True, exist_ok=True)
        with _marked_incomplete(folder, [e.name for e in files if not e.name.endswith(".aux.xml")]):
            for file in files:
                _replace(folder / file.name, file)
    finally:
        remove_patiently(stage, scratch.path)
        scratch.remove()


@contextmanager
def _marked_incomplete(folder: Path, names: list[str]) -> Iterator[None]:
    """Several files cannot be renamed at once, so a kill among them leaves a sign."""
    if len(names) < 2:
        yield
        return
    (sign := folder / "INCOMPLETE.txt").write_text(
        "A run stopped while it put these files in place, so some are missing or of an earlier "
        "run. Run it again with --overwrite.\n\n" + "\n".join(names),
        encoding="utf-8",
    )
    yield
    sign.unlink(missing_ok=True)


def remove_patiently(scratch: Path, *around: Path) -> None:
    """After an interruption Zarr's threads write on for a moment, and make their folders again."""
    if any(scratch.rglob(".zarray")) or sys.exc_info()[0] is KeyboardInterrupt:
        for folder in (scratch, *around):
            atexit.register(shutil.rmtree, folder, ignore_errors=True)
        deadline = time.monotonic() + _PATIENCE
        while scratch.exists() and time.monotonic() < deadline:
            shutil.rmtree(scratch, ignore_errors=True)
            time.sleep(_PATIENCE / 20)
    shutil.rmtree(scratch, ignore_errors=True)


@contextmanager
def staged_file(path: PathLike, *, overwrite: bool) -> Iterator[Path]:
    """A path to write to, which becomes ``path`` if all goes well."""
    target = Path(path).expanduser()
    require_free(target, overwrite=overwrite)
    with staged(target.parent, overwrite=overwrite) as stage:
        try:
            yield stage / target.name
        except (OSError, RuntimeError) as error:
            if isinstance(error, InputError) or not _looks_like_file_trouble(error):
                raise
            raise InputError(
                f"Could not make {target} ({error}). Check that the disk has room and that the "
                "inputs are whole; nothing was changed."
            ) from error


def _looks_like_file_trouble(error: Exception) -> bool:
    # The NetCDF library reports a full disk and a damaged input alike, as a RuntimeError.
    return isinstance(error, OSError) or "NetCDF" in str(error) or "space" in str(error)


def _replace(target: Path, new: Path) -> None:
    if target.is_dir():
        # Outside the stage, so that an interruption between the two renames cannot delete it.
        old = target.rename(target.with_name(f"{target.name}.replaced-{os.getpid()}"))
        new.rename(target)
        # A link is replaced like any file, and what it pointed to stays.
        (Path.unlink if old.is_symlink() else shutil.rmtree)(old)
        return
    new.replace(target)
    # GDAL would prefer the old raster's projection and statistics to the new one's.
    target.with_name(target.name + ".aux.xml").unlink(missing_ok=True)


def folder_error(path: Path) -> InputError:
    files = [each for each in path.iterdir() if each.is_file() and not each.name.startswith(".")]
    files = [each for each in files if each.suffix not in (".hdr", ".prj", ".xml")]
    largest = max(files, key=lambda each: each.stat().st_size, default=Path("any.nc"))
    return InputError(f"{path} is a folder; name its files, as in '{path / f'*{largest.suffix}'}'.")
