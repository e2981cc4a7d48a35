"""The layout of a generator as a Dataset, which is also its saved form."""

from dataclasses import astuple
from itertools import cycle, islice
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xdrought.conventions.space.sites import Sites
from xdrought.conventions.time.steps import MONTHS
from xdrought.synthesis.marginals import KNOTS, Marginals
from xdrought.synthesis.model import Model
from xdrought.synthesis.parma import Process
from xdrought.synthesis.transforms import Transform

_LONG_NAMES = {
    "mean": "time mean of the decomposed field",
    "patterns": "EOF loading",
    "residuals": "what the kept modes leave of the field",
    "quantiles": "amount at each normal score",
    "dry_probability": "share of months without rain",
    "pcs": "principal component",
    "shocks": "residual of the PARMA model",
    "variance_ratio": "share of the variance",
    "phi": "autoregressive coefficient",
    "theta": "moving-average coefficient",
    "sigma2": "variance of the shocks",
    "pc_mean": "monthly mean of the transformed principal component",
    "autoregressive_order": "p",
    "moving_average_order": "q",
    "transform": "transform of the principal component",
    "shift": "shift of the transform",
    "exponent": "exponent of the transform",
    "mode": "mode",
    "month": "calendar month",
    "score": "normal score",
}


def model_to_dataset(model: Model, sites: Sites) -> xr.Dataset:
    def mapped(values: np.ndarray, *leading: str) -> tuple[Any, np.ndarray]:
        return (*leading, *sites.mask.dims), sites.spread(values)

    variables = {
        "mean": mapped(model.mean),
        "patterns": mapped(model.patterns, "mode"),
        "residuals": mapped(model.residuals, "time"),
        "pcs": (("time", "mode"), model.pcs),
        "shocks": (("time", "mode"), model.shocks),
        "variance_ratio": ("mode", model.variance_ratio),
    } | _process_variables(model.processes)
    if model.marginals is not None:
        variables["quantiles"] = mapped(model.marginals.quantiles.swapaxes(1, 2), "month", "score")
        variables["dry_probability"] = mapped(model.marginals.dry_probability, "month")
        variables["score"] = "score", KNOTS
    dataset = xr.Dataset(variables, sites.mask.coords)
    dataset = dataset.assign_coords(mode=np.arange(len(model.patterns)) + 1, month=MONTHS)
    for name in _LONG_NAMES.keys() & dataset.variables.keys():
        dataset[name].attrs = {"long_name": _LONG_NAMES[name]}
    return dataset


def model_from_dataset(dataset: xr.Dataset, sites: Sites, first_season: int, signed: bool) -> Model:
    marginals = None
    if "quantiles" in dataset:
        quantiles = np.ascontiguousarray(sites.flatten(dataset["quantiles"]).swapaxes(1, 2))
        marginals = Marginals(quantiles, sites.flatten(dataset["dry_probability"]), signed)
    return Model(
        first_season,
        signed,
        sites.flatten(dataset["mean"]),
        sites.flatten(dataset["patterns"]),
        dataset["pcs"].values,
        sites.flatten(dataset["residuals"]),
        dataset["variance_ratio"].values,
        [_process(dataset.isel(mode=mode)) for mode in range(dataset.sizes["mode"])],
        dataset["shocks"].values,
        marginals,
    )


def _process_variables(processes: list[Process]) -> dict[str, tuple[Any, np.ndarray]]:
    """Orders differ between modes, so the coefficients are padded with zeros."""
    p, q = (
        np.array([getattr(each, name).shape[1] for each in processes], np.int32)
        for name in ("phi", "theta")
    )
    lags = max(p.max(), q.max(), 1)

    def padded(name: str) -> tuple[Any, np.ndarray]:
        parts = [getattr(each, name) for each in processes]
        full = [np.pad(part, ((0, 0), (0, lags - part.shape[1]))) for part in parts]
        return ("mode", "month", "lag"), np.array(full)

    def of_transforms(name: str) -> tuple[Any, np.ndarray]:
        values = np.array([[getattr(one, name) for one in each.transforms] for each in processes])
        return (("mode", "month"), values) if values.shape[1] > 1 else ("mode", values[:, 0])

    return {
        "phi": padded("phi"),
        "theta": padded("theta"),
        "sigma2": (("mode", "month"), np.array([each.sigma2 for each in processes])),
        "pc_mean": (("mode", "month"), np.array([each.mean for each in processes])),
        "autoregressive_order": ("mode", p),
        "moving_average_order": ("mode", q),
        "transform": of_transforms("name"),
        "shift": of_transforms("shift"),
        "exponent": of_transforms("exponent"),
    }


def _process(mode: xr.Dataset) -> Process:
    return Process(
        mode["phi"].values[:, : int(mode["autoregressive_order"])].copy(),
        mode["theta"].values[:, : int(mode["moving_average_order"])].copy(),
        mode["sigma2"].values,
        mode["pc_mean"].values,
        tuple(
            map(
                Transform,
                *(
                    mode[each].values.ravel().tolist()
                    for each in ("transform", "shift", "exponent")
                ),
            )
        ),
    )


def parma_table(processes: list[Process]) -> pd.DataFrame:
    """A coefficient that a mode's order lacks is missing."""
    tables = {}
    for mode, process in enumerate(processes, 1):
        parts = list(islice(cycle(process.transforms), 12))
        table = pd.DataFrame(map(astuple, parts), MONTHS, ["transform", "shift", "exponent"])
        table = table.assign(mean=process.mean, sigma2=process.sigma2)
        for name in ("phi", "theta"):
            for lag, values in enumerate(getattr(process, name).T, 1):
                table[f"{name}{lag}"] = values
        tables[mode] = table
    return pd.concat(tables, names=["mode", "month"])
