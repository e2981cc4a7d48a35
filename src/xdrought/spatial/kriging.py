"""Kriging of labelled values onto a grid, with the evidence for the chosen variogram."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import dask
import numpy as np
import pandas as pd
import xarray as xr
from scipy.spatial.distance import pdist

from xdrought.conventions.quantities.quantity import BALANCE, HEAD, quantity_of
from xdrought.conventions.record import is_index, require_array
from xdrought.conventions.space.coordinates import require_position, with_position
from xdrought.conventions.space.georeferencing import georeferenced
from xdrought.conventions.space.sites import Sites
from xdrought.conventions.space.target_grid import grid_within, outline_of, target_sites
from xdrought.core.messages import (
    InputError,
    counted,
    note,
    note_count,
    require_choice,
    silenced,
    warn_count,
)
from xdrought.core.provenance import provenance
from xdrought.core.threads import single_threaded_blas
from xdrought.spatial.interpolation import (
    FEWEST_GAUGES,
    PlanePositions,
    cross_validate,
    krige_field,
)
from xdrought.spatial.terrain import layout_of
from xdrought.spatial.variogram import MODELS, Variogram, VariogramOptions, choose_variogram

_LAGS, _MOST_TASKS = 12, 64
_LONG_NAMES = {
    "estimate": "kriging estimate",
    "variance": "kriging variance",
    "model": "variogram model",
    "sill": "sill, with the nugget",
    "range": "longest range in km",
    "nugget": "nugget",
    "anisotropy": "longest range over shortest range",
    "angle": "direction of the longest range, in degrees from east towards north",
    "trend": "degree of the trend",
    "elevation_drift": "whether the elevation is a term of the trend",
    "mean_error": "mean leave-one-out error",
    "rms_error": "root-mean-square leave-one-out error",
    "average_standard_error": "root of the mean leave-one-out kriging variance",
    "mean_standardized_error": "mean of error over standard error, ideally 0",
    "rms_standardized_error": "root-mean-square of error over standard error, ideally 1",
    "lag_distance": "mean distance of the pairs of gauges in km",
    "semivariance": "observed semivariance about the trend",
    "model_semivariance": "semivariance of the model",
}
_TRIED = "tried_"
_OF_A_CANDIDATE = (*list(_LONG_NAMES)[2:15], "chosen")
_KEPT = ("step", "year_start")


@georeferenced
def krige(
    values: xr.DataArray,
    *,
    onto: xr.DataArray | xr.Dataset | None = None,
    model: str | None = None,
    anisotropy: bool | None = None,
    trend: int | None = None,
    nonnegative: bool | None = None,
    elevation: xr.DataArray | None = None,
) -> xr.Dataset:
    """Krige values at gauges, or on a coarser grid, onto the cells of ``onto`` that hold data.

    Without ``onto``, a few hundred cells cover the gauges. The variogram's ``model``
    ("exponential", "spherical" or "gaussian"), ``anisotropy`` and ``trend`` (degree 0, 1 or 2) are
    chosen by cross-validation unless given, anew for each field along any further dimension.

    The result holds ``estimate``, ``variance`` and ``standard_error``, the variogram, and five
    measures of the leave-one-out errors; ``variogram_table`` lists all that were tried. Gauges
    without a value are left out.

    Gauges in one place are averaged, and a flat variogram draws a warning. With over 600 gauges,
    each cell uses at least its nearest 48. The attribute ``negative_estimates`` says whether those
    became 0.

    Parameters
    ----------
    values
        Values at places with a latitude and a longitude.
    onto
        An array on the target grid.
    model
        "exponential", "spherical" or "gaussian".
    anisotropy
        Whether the range may differ with the direction.
    trend
        The degree of a trend in space: 0, 1 or 2.
    nonnegative
        Whether a negative estimate becomes 0. By default it does where no value is negative, unless
        they are temperatures or an index.
    elevation
        A map of the terrain, to try as an external drift; ``elevation_drift`` says whether
        cross-validation kept it. Gauges have their own ``elevation``, or else the terrain's.

    Examples
    --------
    >>> import xdrought as xd
    >>> table, places = xd.sample_path("precipitation_gauges"), xd.sample_path("locations")
    >>> gauges = xd.read_stations(table, locations=places, units="mm")
    >>> xd.krige(gauges.mean("time"), model="spherical")["estimate"].dims
    ('lat', 'lon')
    """
    values = with_position(require_array(values, "The input"))
    if model is not None:
        require_choice("model", model, MODELS)
    if trend not in (None, 0, 1, 2):
        raise InputError(f"trend is {trend!r}; give the degree 0, 1 or 2.")
    latitude, longitude = require_position(values, "The input")
    extra = [each for each in values.dims if each not in latitude.dims + longitude.dims]
    gauges = Sites(values.notnull().any(extra).compute())
    if not gauges.count:
        raise InputError("The input has only missing values; give values at three or more gauges.")
    cells = target_sites(grid_within(outline_of(values), None) if onto is None else onto)
    layout = layout_of(gauges, cells, elevation, "The input")
    fields = gauges.flatten(values).astype(float)
    choices = VariogramOptions(model, anisotropy, trend)
    nonnegative = _cannot_be_negative(values, fields) if nonnegative is None else nonnegative
    least = 0.0 if nonnegative else -np.inf
    results = _krige_all(layout, fields.reshape(-1, gauges.count), choices, least)
    note_count(
        "{count} values were kriged below 0, and are set to 0.",
        sum(np.count_nonzero(each["estimate"] == 0) for each in results) * nonnegative,
    )
    warn_count(
        "The variogram is flat for {count} fields: gauges say no more about their neighbours than "
        "the overall mean does, so the map is nearly constant.",
        sum(each["flat"] for each in results),
    )
    if elevation is not None:
        kept = sum(each["elevation_drift"] == 1 for each in results)
        note(
            f"Cross-validation keeps the elevation for {kept} of {counted(len(results), 'field')}."
        )
    kriged = _labelled(results, values, extra, cells)
    return kriged.assign_attrs(negative_estimates="set to 0" if nonnegative else "kept")


def _cannot_be_negative(values: xr.DataArray, fields: np.ndarray) -> bool:
    quantity = quantity_of(values)
    signed = quantity is not None and (quantity.unit == "degC" or quantity in (BALANCE, HEAD))
    return not (signed or is_index(values) or values.name == "patterns" or (fields < 0).any())


def variogram_table(kriged: xr.Dataset) -> pd.DataFrame:
    """Every variogram that ``krige`` tried for each field, with its five leave-one-out errors.

    The ``chosen`` one has the least RMS error among the models. A trend or an anisotropy must then
    lower that error clearly, since it is fitted to the gauges that judge it.

    Parameters
    ----------
    kriged
        The result of ``krige``.

    Examples
    --------
    >>> import xdrought as xd
    >>> table, places = xd.sample_path("precipitation_gauges"), xd.sample_path("locations")
    >>> gauges = xd.read_stations(table, locations=places, units="mm")
    >>> xd.variogram_table(xd.krige(gauges.mean("time")))["model"].tolist()[:3]
    ['exponential', 'spherical', 'gaussian']
    """
    names = [_TRIED + each for each in _OF_A_CANDIDATE]
    if not isinstance(kriged, xr.Dataset) or not set(names) <= set(kriged):
        raise InputError("The table of variograms needs the whole result of krige.")
    table = kriged[names].reset_coords(drop=True).to_dataframe(kriged[names[0]].dims)
    table = table.set_axis(_OF_A_CANDIDATE, axis="columns").dropna(subset="rms_error")
    return (
        table.astype({"trend": int, "elevation_drift": bool, "chosen": bool})
        .reset_index()
        .drop(columns="candidate")
    )


def tried_variograms(
    results: list[dict[str, Any]], shape: Sequence[int], dimensions: Sequence[Any]
) -> dict[str, Any]:
    """The variables of that table, over the fields' dimensions and ``candidate``."""
    variables, width = {}, max(len(each["tried"]) for each in results)
    for name in _OF_A_CANDIDATE:
        blank = "" if name == "model" else np.nan
        rows = [
            [one[name] for one in each["tried"]] + [blank] * (width - len(each["tried"]))
            for each in results
        ]
        about = {"long_name": f"{_LONG_NAMES.get(name, 'chosen')}, of each variogram tried"}
        variables[_TRIED + name] = (
            (*dimensions, "candidate"),
            np.array(rows, str if name == "model" else float).reshape(*shape, width),
            about,
        )
    return variables


def _krige_all(
    layout: PlanePositions, fields: np.ndarray, choices: VariogramOptions, least: float
) -> list[dict[str, Any]]:
    """A month with too few gauges is missing, and the rest go on."""
    counts = np.isfinite(fields).sum(axis=1)
    usable = counts >= min(FEWEST_GAUGES, counts.max())
    places = np.flatnonzero(usable)
    # The first field has the messages about the gauges, which the others would only repeat.
    results = [krige_one(layout, fields[places[0]], choices, least)]
    found = dict(
        zip(
            places.tolist(),
            results + krige_each(layout, fields[places[1:]], choices, least),
            strict=True,
        )
    )
    warn_count(
        f"{{count}} fields have under {FEWEST_GAUGES} gauges and are missing.", (~usable).sum()
    )
    like = next(iter(found.values()))
    missing = {name: np.full(np.shape(each), np.nan) for name, each in like.items()}
    return [
        found.get(place, missing | {"model": "none", "flat": False, "tried": []})
        for place in range(len(fields))
    ]


@single_threaded_blas()
def krige_each(
    layout: PlanePositions, fields: np.ndarray, choices: VariogramOptions, least: float = -np.inf
) -> list[dict[str, Any]]:
    """Side by side, and without messages."""
    work = dask.delayed(partial(_krige_silently, layout, choices, least), traverse=False)
    parts = np.array_split(fields, min(len(fields), _MOST_TASKS)) if len(fields) else []
    return [each for part in dask.compute(*map(work, parts)) for each in part]


def _krige_silently(
    layout: PlanePositions, choices: VariogramOptions, least: float, fields: np.ndarray
) -> list[dict[str, Any]]:
    with silenced():
        return [krige_one(layout, each, choices, least) for each in fields]


def krige_one(
    layout: PlanePositions, field: np.ndarray, choices: VariogramOptions, least: float = -np.inf
) -> dict[str, Any]:
    """Everything that is reported about one field."""
    layout, merged = layout.distinct(field[:, None])
    values, constant = merged[:, 0], not np.ptp(merged)
    tried: list[Variogram]
    if constant:
        variogram, tried = Variogram("exponential", 1.0, 1.0, 1.0), []
    else:
        variogram, tried = choose_variogram(layout.gauges, merged, choices)
    estimate, variance = krige_field(layout, values, variogram)
    errors = cross_validate(layout.gauges, values, variogram, least)
    result = vars(variogram) | errors | _experimental(layout.gauges, values, variogram)
    result["tried"] = [
        vars(each)
        | cross_validate(layout.gauges, values, each, least)
        | {"chosen": float(each is variogram)}
        for each in tried
    ]
    if constant:  # Its stand-in variogram has a sill, but nothing is uncertain.
        result |= dict.fromkeys(["sill", "nugget", *errors], 0.0) | {
            "model_semivariance": np.zeros(_LAGS)
        }
    # Leaving a gauge out of the plain mean errs by n/(n − 1) times its own deviation.
    flat = constant or errors["rms_error"] > 0.97 * values.std() * len(values) / (len(values) - 1)
    return result | {
        "estimate": np.maximum(estimate, least),
        "variance": variance * (not constant),
        "flat": flat,
    }


def _experimental(
    gauges: np.ndarray, values: np.ndarray, variogram: Variogram
) -> dict[str, np.ndarray]:
    drift = variogram.drift(gauges, gauges)
    residuals = values - drift @ np.linalg.lstsq(drift, values)[0]
    some = slice(None, None, len(gauges) // 2000 + 1)
    distances = pdist(variogram.stretch(gauges[some]))
    halves = pdist(residuals[some, None], "sqeuclidean") / 2
    lags = np.minimum(distances / (0.6 * distances.max()) * _LAGS, _LAGS).astype(int)
    counts = np.bincount(lags, minlength=_LAGS + 1)[:_LAGS]
    distance, semivariance = (
        np.bincount(lags, each, _LAGS + 1)[:_LAGS] / np.where(counts, counts, np.nan)
        for each in (distances, halves)
    )
    fitted = np.where(counts, variogram.semivariance(np.nan_to_num(distance)), np.nan)
    return {"lag_distance": distance, "semivariance": semivariance, "model_semivariance": fitted}


def _labelled(
    results: list[dict[str, Any]], values: xr.DataArray, extra: list[Any], cells: Sites
) -> xr.Dataset:
    shape = [values.sizes[each] for each in extra]
    kept = {
        name: each.variable for name, each in values.coords.items() if set(each.dims) <= set(extra)
    }
    dataset = xr.Dataset(
        coords=kept | dict(cells.mask.coords.variables), attrs=provenance(method="kriging")
    )
    for name, long_name in _LONG_NAMES.items():
        stacked = np.array([result[name] for result in results])
        stacked = stacked.astype(float) if stacked.dtype == bool else stacked
        stacked = stacked.reshape((*shape, *stacked.shape[1:]))
        if name in ("estimate", "variance"):
            dataset[name] = (*extra, *cells.mask.dims), cells.spread(stacked)
        else:
            dataset[name] = (*extra, "lag")[: stacked.ndim], stacked
        dataset[name].attrs["long_name"] = long_name
    dataset["standard_error"] = (dataset["variance"] ** 0.5).assign_attrs(
        long_name="kriging standard error"
    )
    dataset = dataset.assign(tried_variograms(results, shape, extra))
    dataset["estimate"].attrs |= {key: values.attrs[key] for key in _KEPT if key in values.attrs}
    if "units" in values.attrs:
        dataset["standard_error"].attrs["units"] = values.attrs["units"]
        dataset["estimate"].attrs["units"] = values.attrs["units"]
        dataset["variance"].attrs["units"] = f"({values.attrs['units']})^2"
    return dataset
