"""Many files of many climate models, sorted by model and variable."""

import re
from collections.abc import Iterable
from pathlib import Path

import xarray as xr

from xdrought.conventions.quantities.names import CLIMATE_ROLES, role_of
from xdrought.core.messages import InputError, listing
from xdrought.io.grids.datasets import open_dataset
from xdrought.io.grids.formats import format_in
from xdrought.io.paths import PathLike, find_files
from xdrought.io.readers import is_table, open_variable

# As in pr_Amon_MPI-ESM1-2-LR_ssp245_r1i1p1f1_gn_204001-206912.nc
_CMIP_NAME = r"[^_]+_[^_]+_(?P<model>[^_]+)_(?P<experiment>[^_]+)_(?P<member>r\d+i\d+p\d+(f\d+)?)"
_ATTRIBUTES = {
    "model": ("source_id", "model_id"),
    "driver": ("driving_source_id", "driving_model_id"),
    "member": ("variant_label", "driving_model_ensemble_member"),
    "experiment": ("experiment_id",),
}


def open_models(source: PathLike | Iterable[PathLike]) -> dict[str, list[xr.DataArray]]:
    """Each model's rain, temperature and PET, lazily, by its name; for ``drought_change``.

    A model is known by its files' attributes, or by their names in the manner of CMIP. Its files of
    one variable are joined in time. Several members of a model count as several models.

    Parameters
    ----------
    source
        A path, a glob pattern or a list of them, of at most one scenario.

    Examples
    --------
    >>> import xdrought as xd
    >>> rain = xd.open_variable(xd.sample_path("precipitation_grid"))[:, 10, 20]
    >>> xd.write(rain, "pr_Amon_MODEL-A_historical_r1i1p1f1_gn.nc")
    >>> list(xd.open_models("pr_*_historical_*.nc"))
    ['MODEL-A']
    """
    files: dict[tuple[str, str], dict[str | None, list[Path]]] = {}
    scenarios: dict[tuple[str, str], set[str]] = {}
    for path in find_files(source):
        about, variables = _described(path)
        key = (
            " in ".join(filter(None, (about["model"] or "the model", about["driver"]))),
            about["member"],
        )
        scenarios.setdefault(key, set()).add(about["experiment"])
        for variable in variables:
            files.setdefault(key, {}).setdefault(variable, []).append(path)
    if len(mixed := set().union(*scenarios.values()) - {"", "historical"}) > 1:
        raise InputError(
            f"The files mix the scenarios {listing(sorted(mixed))}; give one at a time."
        )
    models = [model for model, _ in files]
    named = {"experiment_id": mixed.pop()} if mixed else {}
    return {
        model + f" {member}" * (models.count(model) > 1): [
            open_variable(paths, variable=name).assign_attrs(named)
            for name, paths in variables.items()
        ]
        for (model, member), variables in files.items()
    }


def _described(path: Path) -> tuple[dict[str, str], list[str | None]]:
    """None stands for a file's only variable."""
    named = re.match(_CMIP_NAME, path.name)
    about = dict.fromkeys(_ATTRIBUTES, "") | (named.groupdict() if named else {})
    if is_table(path) or format_in(path) in ("GeoTIFF", "GRIB"):
        return about, [None]
    dataset = open_dataset(path)
    for part, keys in _ATTRIBUTES.items():
        about[part] = next(
            (str(dataset.attrs[key]) for key in keys if key in dataset.attrs), about[part]
        )
    names = [str(name) for name in dataset.data_vars]
    return about, [each for each in names if role_of(each) in CLIMATE_ROLES or each == "ts"] or [
        None
    ]
