"""Hargreaves' PET, from the extremes of temperature."""

import numpy as np
import xarray as xr

from xdrought.conventions.quantities.quantity import (
    MAXIMUM_TEMPERATURE,
    MINIMUM_TEMPERATURE,
    PRECIPITATION,
)
from xdrought.conventions.record import align, align_all, interpret
from xdrought.conventions.space.georeferencing import georeferenced
from xdrought.conventions.time.steps import Steps, require_short_step
from xdrought.core.chunking import along_time
from xdrought.core.messages import InputError, warn_count
from xdrought.evaporation.labels import described, latitudes, report_crossed
from xdrought.evaporation.sun import middle_days, top_of_atmosphere_radiation


@georeferenced
def hargreaves(
    minimum_temperature: xr.DataArray,
    maximum_temperature: xr.DataArray,
    *,
    precipitation: xr.DataArray | None = None,
    latitude: float | xr.DataArray | None = None,
    step: str = "month",
) -> xr.DataArray:
    """PET in mm a ``step`` from its means of the daily extremes, after Hargreaves (1985).

    PET = 0.0023·0.408·Ra·(T + 17.8)·√(Tmax − Tmin) a day, and never below 0. Ra is the radiation
    at the top of the atmosphere in MJ m⁻² a day, and T is halfway between the extremes.

    Parameters
    ----------
    minimum_temperature, maximum_temperature
        The daily extremes, or their means over each step.
    precipitation
        The month's rain P stands for the humidity (Droogers and Allen 2002). PET is then
        0.0013·0.408·Ra·(T + 17)·(Tmax − Tmin − 0.0123·P)^0.76 a day. It needs monthly steps.
    latitude
        In degrees north, where the data have none.
    step
        "month", "dekad", "pentad", "week" or "day".

    Examples
    --------
    >>> import xdrought as xd
    >>> warmth = xd.open_variable(xd.sample_path("temperature_grid"))[:, 10, 20]
    >>> low, high = (warmth.copy(data=warmth.data + each) for each in (-8, 8))
    >>> pet = xd.hargreaves(low, high)
    >>> print(pet.sel(time="1956-07").values.round())
    [177.]
    """
    require_short_step(step)
    low, high = align(
        interpret(
            minimum_temperature, MINIMUM_TEMPERATURE, step=step, label="The minimum temperature"
        ),
        interpret(
            maximum_temperature, MAXIMUM_TEMPERATURE, step=step, label="The maximum temperature"
        ),
    )
    rain = []
    if precipitation is not None:
        if step != "month":
            raise InputError(
                "The correction by rain is fitted to months; leave step or precipitation out."
            )
        low, high, wet = align_all([low, high, interpret(precipitation, PRECIPITATION)])
        rain = [wet.data]
    pet = along_time(
        _hargreaves_block,
        low.data,
        high.data,
        latitudes(low, latitude),
        *rain,
        sizes={"time": low.steps.size},
        dtype=low.data.dtype,
        steps=low.steps,
        partial=low.data.chunks is not None,
    )
    return described(pet, low, "modified Hargreaves" if rain else "Hargreaves")


def _hargreaves_block(
    low: np.ndarray,
    high: np.ndarray,
    latitude: np.ndarray,
    rain: np.ndarray | None = None,
    *,
    steps: Steps,
    partial: bool,
) -> np.ndarray:
    crossed = high < low
    report_crossed(crossed.sum(), np.isfinite(high - low).sum(), partial)
    days, rows = middle_days(steps)
    radiation = top_of_atmosphere_radiation(np.radians(latitude), days)[rows]
    mean, span = (low + high) / 2, np.where(crossed, np.nan, high - low)
    if rain is None:
        daily = 0.0023 * 0.408 * radiation * np.maximum(mean + 17.8, 0) * np.sqrt(span)
    else:
        span = span - 0.0123 * rain
        text = "PET is 0 for {count} values whose rain is too great for their range of temperature."
        warn_count(text, np.count_nonzero(span < 0), partial=partial)
        daily = 0.0013 * 0.408 * radiation * np.maximum(mean + 17, 0) * np.maximum(span, 0) ** 0.76
    return (daily * steps.days[:, None]).astype(low.dtype)
