"""Fitted models on disk: NetCDF files that name their kind and their format's version."""

from collections.abc import Mapping
from pathlib import Path

import xarray as xr

from xdrought.conventions.time.stamps import decode
from xdrought.core.messages import InputError
from xdrought.io.grids.datasets import open_dataset
from xdrought.io.grids.formats import format_in
from xdrought.io.outputs.netcdf import write_netcdf
from xdrought.io.paths import PathLike, find_file, is_zarr, staged_file

_PARTS = "xdrought_parts"


def write_model(
    dataset: xr.Dataset,
    path: PathLike,
    kind: str,
    version: int,
    *,
    overwrite: bool,
    parts: Mapping[str, xr.Dataset] | None = None,
) -> None:
    """``parts`` have coordinates of their own, so each is a group. An empty one is left out."""
    groups = {name: part for name, part in (parts or {}).items() if part}
    marked = dataset.assign_attrs(
        title=f"xdrought {kind}", xdrought_model=kind, xdrought_format_version=version
    )
    marked.attrs |= {_PARTS: " ".join(groups)} if groups else {}
    with staged_file(path, overwrite=overwrite) as stage:
        write_netcdf(marked, stage, compress=True)
        for name, part in groups.items():
            write_netcdf(part, stage, compress=True, group=name)


def holds_model(path: Path) -> bool:
    """Whether a file says that it is a saved model of some kind."""
    if not is_zarr(path) and format_in(path) != "NetCDF":
        return False
    with open_dataset(path) as dataset:
        return "xdrought_model" in dataset.attrs


def read_model(source: PathLike, kind: str, newest: int) -> xr.Dataset:
    """The whole model, in memory, if this release knows its kind and version."""
    path = find_file(source)
    with open_dataset(path) as dataset:
        found = dataset.attrs.get("xdrought_model")
        if found != kind:
            content = f"a {found}" if found else "no saved model"
            reuse = " To ask a study of a date, use xdrought study, or Study.rarity." * (
                found == "study"
            )
            raise InputError(f"{path} holds {content}; give a file saved from a {kind}.{reuse}")
        version = dataset.attrs["xdrought_format_version"]
        if version > newest:
            raise InputError(
                f"{path} has format version {version}, and this xdrought reads up to {newest}; "
                "upgrade xdrought."
            )
        return _loaded(dataset, path)


def read_part(source: PathLike, model: xr.Dataset, name: str) -> xr.Dataset:
    """A part of the ``model`` that was read from this file; empty if it was saved without."""
    if name not in model.attrs.get(_PARTS, "").split():
        return xr.Dataset()
    path = find_file(source)
    with open_dataset(path, name) as dataset:
        return _loaded(dataset, path)


def with_dates(dataset: xr.Dataset) -> xr.Dataset:
    """A saved model with its time, if it has one, as dates again."""
    if "time" not in dataset.coords:
        return dataset
    return dataset.assign_coords(time=decode(dataset["time"].values, dataset["time"].attrs))


def _loaded(dataset: xr.Dataset, path: Path) -> xr.Dataset:
    mappings = {each.attrs.get("grid_mapping") for each in dataset.data_vars.values()}
    try:
        return dataset.set_coords(mappings & set(dataset.data_vars)).load()
    except (OSError, RuntimeError) as error:
        raise InputError(f"{path} is damaged ({error}); copy or fit it again.") from error
