"""What a water balance no longer tells of its PET: its history, and its response to warming."""

from dataclasses import replace

import numpy as np
import xarray as xr

from xdrought.conventions.quantities.quantity import PET, TEMPERATURE
from xdrought.conventions.record import Record, align, interpret
from xdrought.conventions.space.sites import Sites
from xdrought.conventions.time.months import by_year, monthly_means
from xdrought.core.messages import silenced
from xdrought.evaporation.thornthwaite import thornthwaite_of

_FEWEST_MONTHS = 9


def demand_record(balance: Record, demand: xr.DataArray, heat: xr.DataArray | None) -> Record:
    """The temperature if there is a ``heat`` index, and otherwise the PET, beside their balance."""
    with silenced():  # Forming the balance has said it all.
        return align(balance, interpret(demand, PET if heat is None else TEMPERATURE))[1]


def annual_demand_and_response(
    record: Record, heat: xr.DataArray | None, sites: Sites
) -> tuple[np.ndarray, np.ndarray]:
    """From a ``demand_record`` in memory.

    The first result is the region's anomaly in each year: of the temperature in °C, or of the
    logarithm of the PET. An anomaly x raises the PET by a·x + b·x² mm, and the second result holds
    a and b, as (power, month, site).
    """
    values, first = sites.flatten(record.data), record.months.first % 12
    normal = monthly_means(values, first)
    anomalies = by_year(values, first) - normal
    if heat is None:
        share = _annual(anomalies, np.broadcast_to(normal, anomalies.shape), sites.weights)
        return np.log1p(share.clip(-0.99)), np.array([normal, normal / 2])
    cooler, plain, warmer = (
        monthly_means(sites.flatten(_warmed_pet(record, heat, step)), first) for step in (-1, 0, 1)
    )
    response = np.array([warmer - cooler, warmer - 2 * plain + cooler]) / 2
    return _annual(anomalies, np.ones(anomalies.shape), sites.weights), response


def _warmed_pet(temperature: Record, heat: xr.DataArray, degrees: int) -> xr.DataArray:
    return thornthwaite_of(replace(temperature, data=temperature.data + degrees), heat, None)


def _annual(anomalies: np.ndarray, sizes: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The sum of (year, month, site) over that of the ``sizes``, where there is a value."""
    present = np.isfinite(anomalies)
    total, size = (np.where(present, each, 0).sum(axis=1) @ weights for each in (anomalies, sizes))
    enough = (present.any(axis=2).sum(axis=1) >= _FEWEST_MONTHS) & (size > 0)
    return total / np.where(enough, size, np.nan)
