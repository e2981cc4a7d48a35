"""A Zarr store that is written block by block, so that a killed run can be continued."""

import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import dask
import dask.array
import numpy as np
import xarray as xr
import zarr
from xarray.backends.zarr import encode_zarr_variable

from xdrought.core.messages import InputError, listing, note
from xdrought.core.scratch import try_lock
from xdrought.io.outputs.netcdf import for_zarr, start_zarr

# Without these no reader takes the folder for a dataset.
_HELD_BACK = (".zgroup", ".zmetadata")


def progress_folder(target: Path) -> Path:
    nearest = next(each for each in target.absolute().parents if each.exists())
    return nearest / f".xdrought-resume-{target.name}"


@contextmanager
def claimed(folder: Path) -> Iterator[bool]:
    """Whether this process has the folder to itself."""
    folder.mkdir(exist_ok=True)
    lock = try_lock(folder)
    try:
        yield lock is not None
    finally:
        if lock is not None:
            lock.release()


def write_blocks(dataset: xr.Dataset, folder: Path, job: dict[str, Any], *, resume: bool) -> Path:
    """It gives the whole store, which lies in the ``folder``. The ``job`` says what is computed."""
    dataset, store, finished = for_zarr(dataset), folder / "store", folder / "finished"
    lazy = {str(n): each for n, each in dataset.variables.items() if each.chunks}
    job = json.loads(
        json.dumps(job | {"blocks": {n: e.chunks for n, e in lazy.items()}}, default=str)
    )
    if not (resume and _can_continue(folder, job)):
        _start(dataset, folder, job)
    tasks = [
        dask.delayed(_write_block)(block, store / name, place, finished / f"{name}.{number}")
        for name, variable in lazy.items()
        for number, (block, place) in enumerate(_blocks(variable, name))
        if not (finished / f"{name}.{number}").exists()
    ]
    if done := len(list(finished.iterdir())):
        note(
            f"{done:,} of {done + len(tasks):,} blocks were finished; warnings count only the rest."
        )
    dask.compute(*tasks)
    # From here a kill must lead to a new start, since the store is about to be moved.
    (folder / "job.json").unlink()
    for name in _HELD_BACK:
        (folder / name).replace(store / name)
    return store


def _can_continue(folder: Path, job: dict[str, Any]) -> bool:
    if not (folder / "job.json").exists():
        note("There is no unfinished run to resume, so this one starts from the beginning.")
        return False
    earlier = json.loads((folder / "job.json").read_text(encoding="utf-8"))
    if changed := [name for name in job | earlier if job.get(name) != earlier.get(name)]:
        raise InputError(
            f"The unfinished run differs from this one in its {listing(changed)}. Repeat its "
            "command, or leave out --resume to start again."
        )
    return True


def _start(dataset: xr.Dataset, folder: Path, job: dict[str, Any]) -> None:
    (folder / "job.json").unlink(missing_ok=True)
    for name in ("store", "finished"):
        shutil.rmtree(folder / name, ignore_errors=True)
    start_zarr(dataset, folder / "store")
    for name in _HELD_BACK:
        (folder / "store" / name).replace(folder / name)
    (folder / "finished").mkdir()
    (draft := folder / "job.draft").write_text(json.dumps(job), encoding="utf-8")
    draft.replace(folder / "job.json")


def _blocks(variable: xr.Variable, name: str) -> Iterator[tuple[Any, tuple[slice, ...]]]:
    """Unoptimised, so that the variables go on sharing their work."""
    array = encode_zarr_variable(variable, name=name, zarr_format=2).data
    places = dask.array.core.slices_from_chunks(array.chunks)
    return zip(array.to_delayed(optimize_graph=False).ravel(), places, strict=True)


def _write_block(block: np.ndarray, array: Path, place: tuple[slice, ...], mark: Path) -> None:
    zarr.open_array(array, mode="r+", zarr_format=2)[place] = block
    mark.touch()
