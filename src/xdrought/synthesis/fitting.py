"""Fitting a regional generator to a grid or to gauges."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from xdrought.conventions.quantities.quantity import PRECIPITATION
from xdrought.conventions.record import Record, interpret
from xdrought.conventions.space.coordinates import find_position, is_grid
from xdrought.conventions.space.sites import Sites
from xdrought.conventions.space.target_grid import grid_within, outline_of, target_sites
from xdrought.conventions.time.steps import FEWEST_YEARS
from xdrought.core.messages import InputError, note, require_choice, silenced, warn, warn_count
from xdrought.core.threads import single_threaded_blas
from xdrought.events.regional import require_years
from xdrought.indices.variables import water_balance
from xdrought.spatial.interpolation import PlanePositions
from xdrought.spatial.terrain import layout_of
from xdrought.synthesis.generator import Generator, StochasticModel
from xdrought.synthesis.marginals import Marginals, fit_marginals
from xdrought.synthesis.model import RECIPES, Model, Recipe, fit_model
from xdrought.synthesis.normals import anchored, check_against_gauges, monthly_normals
from xdrought.synthesis.parma import Order
from xdrought.synthesis.regridding import (
    carried_marginals,
    carried_response,
    carry_over,
    krige_means,
    kriged_record,
)
from xdrought.synthesis.transforms import TransformChoice
from xdrought.synthesis.warming import annual_demand_and_response, demand_record

_MOST_VALUES = 2 * 10**8


@single_threaded_blas()
def fit_generator(
    precipitation: xr.DataArray,
    *,
    onto: xr.DataArray | xr.Dataset | None = None,
    recipe: str = "default",
    modes: int | None = None,
    variance: float | None = None,
    order: Order | Sequence[Order] = "auto",
    transform: TransformChoice | None = None,
    temperature: xr.DataArray | None = None,
    pet: xr.DataArray | None = None,
    elevation: xr.DataArray | None = None,
    normals: xr.DataArray | None = None,
) -> Generator:
    """Fit EOFs and PARMA models to a region's rain, after Hisdal and Tallaksen (2003).

    Parameters
    ----------
    precipitation
        A grid or gauges. Gaps are filled by regression on the best-correlated neighbours.
    onto
        The grid to krige onto. Gauges go by default onto a few hundred cells that cover them.
    recipe
        "default" works on normal scores, and keeps the correlation in space and the memory from
        year to year. "classic" is the published one: raw rain, independent residuals, and
        negative values set to zero. It misjudges how long and how widespread droughts are.
    modes, variance
        The number of modes, or the share of the variance for them to hold. By default 90%, but
        at most 10 modes.
    order
        The PARMA order (p, q) of every mode, or "auto" to choose each. A list has one for each
        mode, and so gives their number.
    transform
        For the classic recipe, that of each mode's series, as in ``fit_parma``. By default "auto".
    temperature, pet
        Give one to generate the water balance P − PET instead, for curves of SPEI.
    elevation
        A map of the terrain, which the means and the loadings may follow, as in ``krige``.
    normals
        The mean rain of the 12 months on a fine grid, which is then the target. Ratios to the
        gauges' own means are kriged, and multiplied by these.

    Examples
    --------
    >>> import xdrought as xd
    >>> rain = xd.open_variable(xd.sample_path("precipitation_grid"))[:, 8:11, 20:23]
    >>> generator = xd.fit_generator(rain, modes=2)
    >>> generator.simulate(years=100).shape
    (1200, 3, 3)
    """
    require_choice("recipe", recipe, RECIPES)
    record, source = _variable(precipitation, temperature, pet)
    record, sites, values = _regional_record(record)
    signed = record.data.name == "water_balance"
    choices = _recipe(recipe, signed, modes, variance, order, transform)
    model = fit_model(values, record.months.first % 12, sites.weights, choices)
    _tell_of_gaps(np.isnan(values[np.isfinite(values).any(axis=1)]))
    climatology = _climatology(normals, onto, recipe)
    cells, layout = _target(sites, onto if climatology is None else climatology), None
    if cells is not None:
        layout = layout_of(sites, cells, elevation, record.label)
    elif elevation is not None:
        warn("elevation has no effect, since nothing is kriged; give gauges, or a finer onto=.")
    if (demand := pet if temperature is None else temperature) is not None:
        source = source.assign(_demand(record, demand, source.get("heat_index"), sites, layout))
    if cells is not None and layout is not None:
        note(f"{sites.count} places are kriged onto {cells.count} cells.")
        own = sites.flatten(source["rain_normal"]) if signed else None
        given = None if climatology is None else cells.flatten(climatology)
        marginals, rain = _on_cells(values, model, layout, own, given)
        values = kriged_record(values, model.first_season, marginals, layout)
        model, tried = carry_over(model, layout, marginals)
        source, sites = source.assign({**tried, "record": record.data.where(sites.mask)}), cells
        if signed and rain is not None:
            source["cell_rain_normal"] = ("month", "generator_site"), rain
    observed = sites.unflatten(values, time=record.data["time"].variable).rename(record.data.name)
    return Generator(
        StochasticModel(observed.assign_attrs(record.data.attrs), sites, model, source.compute())
    )


def _climatology(normals: xr.DataArray | None, onto: object, recipe: str) -> xr.DataArray | None:
    if normals is None:
        return None
    if onto is not None:
        raise InputError("The grid of the normals is the target; cut it, and leave onto out.")
    if recipe == "classic":
        raise InputError("The classic recipe has no monthly means to anchor; leave one out.")
    return monthly_normals(normals)


def _on_cells(
    values: np.ndarray,
    model: Model,
    layout: PlanePositions,
    rain: np.ndarray | None,
    normals: np.ndarray | None,
) -> tuple[Marginals, np.ndarray | None]:
    """The cells' distributions, and their normal rain where terrain or ``normals`` shape it.

    For a water balance, ``rain`` is the gauges' normal.
    """
    at_gauges = fit_marginals(values, model.first_season, model.signed)
    marginals = carried_marginals(at_gauges, layout)
    with silenced():  # Kriging the loadings says it all.
        shaped = rain is not None and (normals is not None or layout.gauges.shape[1] > 2)
        kriged = krige_means(layout, rain, False) if rain is not None and shaped else None
    if normals is None:
        return marginals, kriged
    check_against_gauges(normals, at_gauges.mean if rain is None else rain, layout)
    return anchored(marginals, marginals.mean if kriged is None else kriged, normals), normals


def _recipe(
    name: str,
    signed: bool,
    modes: int | None,
    variance: float | None,
    order: Any,
    transform: TransformChoice | None,
) -> Recipe:
    if transform is not None and name != "classic":
        raise InputError('Normal scores need no transform; leave it out, or give recipe="classic".')
    for_each = isinstance(order, list | tuple) and any(
        isinstance(each, list | tuple | str) for each in order
    )
    if not for_each:
        return Recipe(name, signed, modes, variance, order, transform=transform or "auto")
    if modes not in (None, len(order)) or variance is not None:
        raise InputError(
            f"order is for {len(order)} modes; give as many modes, or leave modes and variance out."
        )
    return Recipe(name, signed, len(order), orders=order, transform=transform or "auto")


def _variable(
    precipitation: xr.DataArray, temperature: xr.DataArray | None, pet: xr.DataArray | None
) -> tuple[Record, xr.Dataset]:
    """What is to be generated, and what a water balance no longer tells of its inputs."""
    if temperature is None and pet is None:
        rain = interpret(precipitation, PRECIPITATION)
        return replace(rain, data=rain.data.rename("precipitation")), xr.Dataset()
    balance = water_balance(precipitation, temperature, pet, None, None)
    with silenced():  # Forming the balance has said it all.
        rain = interpret(precipitation, PRECIPITATION).during(balance.record.months)
    source = xr.Dataset({"rain_normal": rain.data.groupby("time.month").mean()})
    if balance.heat_index is not None:
        source["heat_index"] = balance.heat_index.variable
    return replace(balance.record, data=balance.record.data.rename("water_balance")), source


def _demand(
    balance: Record,
    demand: xr.DataArray,
    heat: xr.DataArray | None,
    sites: Sites,
    layout: PlanePositions | None,
) -> dict[str, xr.DataArray]:
    """The temperature or PET, and what it takes to move it to the climate of another year."""
    record = demand_record(balance, demand, heat)
    record = replace(record, data=record.data.compute())
    annual, response = annual_demand_and_response(record, heat, sites)
    if layout is not None:
        response = carried_response(response, layout)
    years = balance.months.year_range[0] + np.arange(len(annual))
    kept = record.data.transpose(*balance.data.dims).values.astype(np.float32)
    return {
        "demand": balance.data.copy(data=kept).drop_attrs(deep=False),
        "annual_demand": xr.DataArray(annual, {"demand_year": years}),
        "demand_response": xr.DataArray(response, dims=("power", "month", "generator_site")),
    }


def _regional_record(record: Record) -> tuple[Record, Sites, np.ndarray]:
    """The record in memory, the places with enough of it, and their values over (time, site)."""
    if record.data.size > _MOST_VALUES:
        raise InputError(
            f"{record.label} has {record.data.size:,} values, and a region may have "
            f"{_MOST_VALUES:,}; cut it down with region= (--region)."
        )
    data = record.data.compute().astype(np.float32)
    data.attrs = {"long_name": str(data.name).replace("_", " "), "units": "mm"}
    sites = _well_observed(Sites.with_data(data, record.label), data, record)
    return replace(record, data=data), sites, sites.flatten(data)


def _tell_of_gaps(gaps: np.ndarray) -> None:
    if gaps.any():
        note(f"{gaps.sum():,} gaps are filled by regression on the best-correlated neighbours.")
    if (sparse := (gaps.mean(axis=1) > 0.5).mean()) > 0.1:
        warn(
            f"In {sparse:.0%} of the months most places have no value. Filled months are milder "
            "and more alike than real ones; consider using only the well-observed years."
        )


def _well_observed(sites: Sites, data: xr.DataArray, record: Record) -> Sites:
    years = require_years(sites.flatten(data), record.months)
    text = f"{{count}} places have under {FEWEST_YEARS} years of some month and are left out."
    warn_count(text, np.count_nonzero(years < FEWEST_YEARS))
    return Sites(sites.mask.copy(data=sites.spread(years.astype(float)) >= FEWEST_YEARS))


def _target(sites: Sites, onto: xr.DataArray | xr.Dataset | None) -> Sites | None:
    """The cells to krige onto; None where the places are already the region."""
    if onto is not None:
        return target_sites(onto)
    if is_grid(sites.mask) or sites.count == 1:
        return None
    if find_position(sites.mask) is None and sites.mask.ndim > 1:
        raise InputError(
            "The grid has no latitude and longitude, so its areas are unknown; add them, or a "
            "grid mapping."
        )
    if find_position(sites.mask) is None:
        raise InputError(
            "The gauges have no latitude and longitude, so they cannot be kriged; read them with "
            "locations= (--locations)."
        )
    return target_sites(grid_within(outline_of(sites.mask.where(sites.mask, drop=True)), None))
