"""How well a grid reproduces gauges."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy.spatial import KDTree

from xdrought.conventions.record import Record, interpret_any
from xdrought.conventions.space.areas import EARTH_RADIUS, unit_vectors
from xdrought.conventions.space.coordinates import is_grid
from xdrought.conventions.space.sites import Sites, place_columns
from xdrought.conventions.time.steps import Months, monthly_means
from xdrought.core.messages import InputError, warn_count
from xdrought.statistics import agreement


def score_grid(grid: xr.DataArray, gauges: xr.DataArray) -> pd.DataFrame:
    """Each gauge against its nearest cell with data, over the ``months`` that both have.

    A row gives the ``distance`` in km, ``r2``, ``nse``, ``nrmse`` and the grid's mean ``bias``.
    The seasons alone make those look good, so ``anomaly_r2`` leaves the monthly means out. A gauge
    more than a cell away from any has no scores.

    Parameters
    ----------
    grid, gauges
        The same variable on a grid, and at stations with their places.

    Examples
    --------
    >>> import xdrought as xd
    >>> table, places = xd.sample_path("precipitation_gauges"), xd.sample_path("locations")
    >>> gauges = xd.read_stations(table, locations=places, units="mm")
    >>> rain = xd.open_variable(xd.sample_path("precipitation_grid"))
    >>> print(round(xd.score_grid(rain, gauges)["r2"].median(), 2))
    0.95
    """
    field, points = interpret_any(grid, "The grid"), interpret_any(gauges, "The gauge table")
    shared = _shared_months(field, points)
    cells, stations = (Sites.with_data(each.data, each.label) for each in (field, points))
    nearest, distance, outside = _nearest_cells(cells, stations)
    observed = stations.flatten(points.during(shared).data).astype(float)
    flat = np.unravel_index(np.flatnonzero(cells.mask)[nearest], cells.mask.shape)
    picks = {
        name: xr.Variable("pick", each) for name, each in zip(cells.mask.dims, flat, strict=True)
    }
    estimated = np.where(outside, np.nan, field.during(shared).data.variable.isel(picks).values)
    pair = observed + 0 * estimated, estimated + 0 * observed
    anomalies = (each - monthly_means(each, shared.first % 12)[shared.seasons] for each in pair)
    scores = {
        "distance": distance,
        "months": np.isfinite(pair[0]).sum(axis=0),
        "r2": agreement.correlation(*pair) ** 2,
        "anomaly_r2": agreement.correlation(*anomalies) ** 2,
        "nse": agreement.nash_sutcliffe(*pair),
        "nrmse": agreement.normalized_error(*pair),
        "bias": agreement.mean_of(estimated - observed),
    }
    return pd.DataFrame(place_columns(points.space, np.flatnonzero(stations.mask)) | scores)


def _shared_months(field: Record, points: Record) -> Months:
    units = [each.data.attrs.get("units") for each in (field, points)]
    if not is_grid(field.data) or (None not in units and units[0] != units[1]):
        raise InputError("Give a grid first and then gauges, both of the same variable.")
    shared = field.months.overlap(points.months)
    if not shared.size:
        raise InputError(
            f"The grid covers {field.months} and the gauges {points.months}; give a shared period."
        )
    return shared


def _nearest_cells(cells: Sites, stations: Sites) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    tree = KDTree(EARTH_RADIUS * unit_vectors(*cells.position("The grid")))
    distance, nearest = tree.query(
        EARTH_RADIUS * unit_vectors(*stations.position("The gauge table"))
    )
    areas = cells.areas
    outside = distance > (np.inf if areas is None else np.sqrt(2 * areas[nearest]))
    warn_count("{count} gauges lie outside the grid's data and have no scores.", outside.sum())
    return nearest, distance, outside
