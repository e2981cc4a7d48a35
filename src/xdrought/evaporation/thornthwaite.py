"""Thornthwaite's PET, from the mean temperature."""

import numpy as np
import xarray as xr

from xdrought.chunking.blocks import along_time
from xdrought.conventions.quantities.conversion import TEMPERATURE
from xdrought.conventions.record import Record, interpret
from xdrought.conventions.time.months import Months, monthly_means
from xdrought.evaporation.labels import described, latitudes
from xdrought.evaporation.sun import (
    mid_month_declination,
    sunset_angle,
)
from xdrought.messages import InputError


def thornthwaite(
    temperature: xr.DataArray,
    *,
    latitude: float | xr.DataArray | None = None,
    calibration: tuple[int, int] | None = None,
) -> xr.DataArray:
    """PET in mm a month from the mean temperature, after Thornthwaite (1948).

    PET = 16·(N/12)·(days/30)·(10T/J)ᵃ, and 0 where T ≤ 0 °C. N is the day length in hours, and
    a is a cubic in the heat index J, which comes from the ``calibration`` years (default: all).
    ``latitude`` is needed only if the array has none.
    """
    record = interpret(temperature, TEMPERATURE)
    months = record.months.within(calibration)
    pet = thornthwaite_of(record, heat_index(record, months), latitude)
    return described(pet, record, "Thornthwaite", calibration_period=str(months))


def heat_index(temperature: Record, calibration: Months) -> xr.DataArray:
    """J = Σ (Tm/5)^1.514 over the twelve monthly means, with frost counted as 0."""
    if calibration.size < 12:
        raise InputError(
            f"{temperature.label} covers only {calibration}; the heat index needs a whole year."
        )
    return along_time(
        _heat_index_block,
        temperature.during(calibration).data,
        sizes={},
        dtype=np.float64,
        first_season=calibration.first % 12,
    )


def thornthwaite_of(
    temperature: Record, heat: xr.DataArray, latitude: float | xr.DataArray | None
) -> xr.DataArray:
    """Thornthwaite's PET for a given heat index."""
    return along_time(
        _thornthwaite_block,
        temperature.data,
        heat,
        latitudes(temperature, latitude),
        sizes={"time": temperature.months.size},
        dtype=temperature.data.dtype,
        months=temperature.months,
    )


def _heat_index_block(temperature: np.ndarray, *, first_season: int) -> np.ndarray:
    return ((np.maximum(monthly_means(temperature, first_season), 0) / 5) ** 1.514).sum(axis=0)


def _thornthwaite_block(
    temperature: np.ndarray, heat: np.ndarray, latitude: np.ndarray, *, months: Months
) -> np.ndarray:
    land = np.flatnonzero(np.isfinite(heat))
    heat = heat[land]
    exponent = 6.75e-7 * heat**3 - 7.71e-5 * heat**2 + 0.01792 * heat + 0.49239
    warmth = np.maximum(temperature[:, land], 0) * (10 / np.where(heat > 0, heat, np.inf))
    day_length = 24 / np.pi * sunset_angle(np.radians(latitude[land]), mid_month_declination())
    pet = np.full(temperature.shape, np.nan, dtype=temperature.dtype)
    pet[:, land] = (
        16 * (day_length / 12)[months.seasons] * (months.days[:, None] / 30) * warmth**exponent
    )
    return pet
