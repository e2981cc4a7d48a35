"""Thornthwaite's PET, from the mean temperature."""

import numpy as np
import xarray as xr

from xdrought.conventions.quantities.quantity import TEMPERATURE
from xdrought.conventions.record import Record, interpret
from xdrought.conventions.space.georeferencing import georeferenced
from xdrought.conventions.time.steps import Calibration, Steps, month_of, require_short_step
from xdrought.core.chunking import along_time
from xdrought.core.messages import InputError, warn
from xdrought.evaporation.labels import described, latitudes
from xdrought.evaporation.sun import day_length, middle_days


@georeferenced
def thornthwaite(
    temperature: xr.DataArray,
    *,
    latitude: float | xr.DataArray | None = None,
    calibration: Calibration = None,
    step: str = "month",
) -> xr.DataArray:
    """PET in mm a ``step`` from the mean temperature, after Thornthwaite (1948).

    PET = 16·(N/12)·(days/30)·(10T/J)ᵃ, and 0 where T ≤ 0 °C. N is the day length in hours, and
    a is a cubic in the heat index J, which comes from the ``calibration`` years (default: all).

    Parameters
    ----------
    temperature
        The mean temperature of the air.
    latitude
        In degrees north, where the data have none.
    calibration
        The first and last year of the heat index.
    step
        "month", "dekad", "pentad", "week" or "day".

    Examples
    --------
    >>> import xdrought as xd
    >>> warmth = xd.open_variable(xd.sample_path("temperature_grid"))[:, 10, 20]
    >>> pet = xd.thornthwaite(warmth)
    >>> print(pet.sel(time="1956-07").values.round())
    [122.]
    """
    record = interpret(temperature, TEMPERATURE, step=require_short_step(step))
    steps = record.steps.within(calibration)
    pet = thornthwaite_of(record, heat_index(record, steps), latitude)
    return described(pet, record, "Thornthwaite", calibration_period=str(steps))


def heat_index(temperature: Record, calibration: Steps) -> xr.DataArray:
    """J = Σ (Tm/5)^1.514 over the twelve monthly means, with frost counted as 0."""
    if calibration.size < len(calibration.year):
        raise InputError(
            f"{temperature.label} covers only {calibration}; the heat index needs a whole year."
        )
    data = temperature.during(calibration).data
    return along_time(_heat_index_block, data, sizes={}, dtype=np.float64, steps=calibration)


def thornthwaite_of(
    temperature: Record, heat: xr.DataArray, latitude: float | xr.DataArray | None
) -> xr.DataArray:
    """Thornthwaite's PET for a given heat index."""
    if temperature.steps.step != "month":
        warn(
            "Thornthwaite's formula was made for monthly means, and is rough for shorter steps. "
            "Hargreaves' PET, or a given one, suits them better."
        )
    return along_time(
        thornthwaite_block,
        temperature.data,
        heat,
        latitudes(temperature, latitude),
        sizes={"time": temperature.steps.size},
        dtype=temperature.data.dtype,
        steps=temperature.steps,
    )


def _heat_index_block(temperature: np.ndarray, *, steps: Steps) -> np.ndarray:
    """A week counts towards the month of its middle."""
    months = month_of(steps.middles) % 12
    means = np.array([_mean_of_present(temperature[months == month]) for month in range(12)])
    return ((np.maximum(means, 0) / 5) ** 1.514).sum(axis=0)


def _mean_of_present(values: np.ndarray) -> np.ndarray:
    present = np.isfinite(values)
    # A running sum adds in one order, however the values lie in memory.
    total = np.where(present, values, 0).cumsum(axis=0, dtype=np.float64)[-1]
    return total / np.where(present.any(axis=0), present.sum(axis=0), np.nan)


def thornthwaite_block(
    temperature: np.ndarray, heat: np.ndarray, latitude: np.ndarray, *, steps: Steps
) -> np.ndarray:
    land = np.flatnonzero(np.isfinite(heat))
    heat = heat[land]
    exponent = 6.75e-7 * heat**3 - 7.71e-5 * heat**2 + 0.01792 * heat + 0.49239
    warmth = np.maximum(temperature[:, land], 0) * (10 / np.where(heat > 0, heat, np.inf))
    days, rows = middle_days(steps)
    hours = day_length(np.radians(latitude[land]), days)
    pet = np.full(temperature.shape, np.nan, dtype=temperature.dtype)
    pet[:, land] = 16 * (hours / 12)[rows] * (steps.days[:, None] / 30) * warmth**exponent
    return pet
