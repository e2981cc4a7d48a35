"""PET by FAO-56's Penman-Monteith and by Priestley and Taylor, from whatever weather there is."""

from collections.abc import Iterable
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from xdrought.conventions.quantities import quantity as known
from xdrought.conventions.quantities.meaning import DAYLIGHT_MEAN
from xdrought.conventions.quantities.quantity import Quantity
from xdrought.conventions.record import Record, align_all, interpret
from xdrought.conventions.space.georeferencing import georeferenced
from xdrought.conventions.time.steps import require_short_step
from xdrought.core.chunking import along_time
from xdrought.core.messages import InputError, listing, note, require_choice, warn
from xdrought.evaporation.labels import described, elevations, latitudes
from xdrought.evaporation.reference_crop import Air, Sun
from xdrought.evaporation.weather_block import WeatherBlock
from xdrought.evaporation.wind import Wind, to_two_metres, wind_speed

# Cn and Cd of clipped grass, and of alfalfa after ASCE (2005).
_CROPS = {"short": (900.0, 0.34), "tall": (1600.0, 0.38)}
_SUNS = {
    "radiation": known.RADIATION,
    "sunshine": known.SUNSHINE,
    "cloud": known.CLOUD,
    "net_radiation": known.NET_RADIATION,
}
_AIRS = {
    "dew_point": known.DEW_POINT,
    "vapour_pressure": known.VAPOUR_PRESSURE,
    "relative_humidity": known.HUMIDITY,
}
_STAND_INS = {
    "sun": "radiation from the range of temperature",
    "air": "dew point at the minimum temperature",
    "wind": "wind of 2 m/s",
}
_Inputs = dict[str, tuple[Any, Quantity]]


@georeferenced
def penman_monteith(
    minimum_temperature: xr.DataArray,
    maximum_temperature: xr.DataArray,
    *,
    radiation: xr.DataArray | None = None,
    sunshine: xr.DataArray | None = None,
    cloud: xr.DataArray | None = None,
    net_radiation: xr.DataArray | None = None,
    dew_point: xr.DataArray | None = None,
    vapour_pressure: xr.DataArray | None = None,
    relative_humidity: xr.DataArray | tuple[xr.DataArray, xr.DataArray] | None = None,
    wind: Wind | None = None,
    wind_height: float | None = None,
    elevation: float | xr.DataArray | None = None,
    latitude: float | xr.DataArray | None = None,
    crop: str = "short",
    step: str = "month",
) -> xr.DataArray:
    """PET in mm a ``step`` by FAO-56 (Allen and others 1998), lazy if an input is.

    ET₀ = (0.408·Δ·(Rn − G) + γ·Cn/(T + 273)·u₂·(es − ea)) / (Δ + γ·(1 + Cd·u₂)) a day, and never
    below 0. Finer inputs are averaged to the step first. What is not given takes FAO's stand-in,
    which the attribute ``stand_ins`` records. A gap in an input is a gap in the result.

    Parameters
    ----------
    minimum_temperature, maximum_temperature
        The daily extremes. Hourly temperature may be given as both.
    radiation, sunshine, cloud, net_radiation
        One of: the incoming solar radiation, the hours of sunshine a day, the cloud cover, or the
        net radiation of all wavelengths, which is then Rn.
    dew_point, vapour_pressure, relative_humidity
        One of them. The last may be a pair: each day's minimum and maximum.
    wind, wind_height
        The speed, as an array or a number in m/s, or its components as a pair (u, v). Its height
        in metres is the one given, or that of its ``height`` coordinate or its name, or else 2.
    elevation, latitude
        In metres and degrees, where the arrays have none. ERA5's geopotential serves as elevation.
    crop
        "short" for grass, or "tall" for alfalfa.
    step
        "month" (default), "dekad", "pentad", "week" or "day". Only months have a soil heat flux.

    Examples
    --------
    >>> import xdrought as xd
    >>> warmth = xd.open_variable(xd.sample_path("temperature_grid"))[:, 10, 20]
    >>> low, high = (warmth.copy(data=warmth.data + each) for each in (-8, 8))
    >>> pet = xd.penman_monteith(low, high, elevation=1800)
    >>> print(pet.sel(time="1956-07").values.round())
    [170.]
    """
    require_choice("crop", crop, _CROPS)
    suns = radiation, sunshine, cloud, net_radiation
    airs = dew_point, vapour_pressure, relative_humidity
    speed, extremes = wind_speed(wind), (minimum_temperature, maximum_temperature)
    constants = to_two_metres(wind, wind_height) * np.array(_CROPS[crop], "f4")
    pet, low, inputs = _combination(
        extremes, suns, airs, speed, constants, elevation, latitude, step
    )
    given = [*inputs, *["wind"] * (wind is not None)]
    return described(pet, low, "Penman-Monteith", crop=crop, **_sources(inputs, _STAND_INS, given))


@georeferenced
def priestley_taylor(
    minimum_temperature: xr.DataArray,
    maximum_temperature: xr.DataArray,
    *,
    radiation: xr.DataArray | None = None,
    sunshine: xr.DataArray | None = None,
    cloud: xr.DataArray | None = None,
    net_radiation: xr.DataArray | None = None,
    dew_point: xr.DataArray | None = None,
    vapour_pressure: xr.DataArray | None = None,
    relative_humidity: xr.DataArray | tuple[xr.DataArray, xr.DataArray] | None = None,
    alpha: float = 1.26,
    elevation: float | xr.DataArray | None = None,
    latitude: float | xr.DataArray | None = None,
    step: str = "month",
) -> xr.DataArray:
    """PET in mm a ``step`` from the available energy alone (Priestley and Taylor 1972).

    PET = α·Δ·(Rn − G) / (λ·(Δ + γ)) a day, and never below 0. The terms are those of FAO-56, and
    the latent heat λ is 2.501 − 0.002361·T MJ/kg. It is too low where the air is dry and windy.

    Parameters
    ----------
    minimum_temperature, maximum_temperature, radiation, sunshine, cloud, net_radiation
        As in ``penman_monteith``.
    dew_point, vapour_pressure, relative_humidity
        One of them, for the long-wave loss where the net radiation is not given.
    alpha
        The coefficient α, from 0.5 to 2.5.
    elevation, latitude, step
        As in ``penman_monteith``.

    Examples
    --------
    >>> import xdrought as xd
    >>> warmth = xd.open_variable(xd.sample_path("temperature_grid"))[:, 10, 20]
    >>> low, high = (warmth.copy(data=warmth.data + each) for each in (-8, 8))
    >>> pet = xd.priestley_taylor(low, high, elevation=1800)
    >>> print(pet.sel(time="1956-07").values.round())
    [177.]
    """
    if not isinstance(alpha, Real) or not 0.5 <= alpha <= 2.5:
        raise InputError(f"alpha is {alpha!r}; give a number from 0.5 to 2.5, such as 1.26.")
    suns = radiation, sunshine, cloud, net_radiation
    airs = dew_point, vapour_pressure, relative_humidity
    if net_radiation is not None and any(each is not None for each in airs):
        warn("The net radiation is given, so the humidity has no effect.")
        airs = None, None, None
    extremes, no_wind = (minimum_temperature, maximum_temperature), np.zeros(2, "f4")
    pet, low, inputs = _combination(
        extremes, suns, airs, 0.0, no_wind, elevation, latitude, step, alpha
    )
    needs = ("sun", "air") if net_radiation is None else ("sun",)
    return described(pet, low, "Priestley-Taylor", alpha=alpha, **_sources(inputs, needs, inputs))


def _combination(
    extremes: tuple[xr.DataArray, xr.DataArray],
    suns: tuple[Any, ...],
    airs: tuple[Any, ...],
    speed: float | xr.DataArray,
    constants: np.ndarray,
    elevation: float | xr.DataArray | None,
    latitude: float | xr.DataArray | None,
    step: str,
    alpha: float | None = None,
) -> tuple[xr.DataArray, Record, _Inputs]:
    """Penman's combination equation; the record that labels it; and the inputs that it used."""
    sun, inputs = _one_of("sun", _SUNS, suns)
    air, humidities = _humidity(*_one_of("air", _AIRS, airs))
    inputs |= humidities | ({} if isinstance(speed, Real) else {"wind": (speed, known.WIND)})
    records = _interpreted(*extremes, inputs, require_short_step(step))
    low, meaning = records["low"], records["sun"].meaning if "sun" in records else None
    block = WeatherBlock(
        low.steps,
        tuple(records),
        Sun.DAYLIGHT if meaning and meaning.statistic == DAYLIGHT_MEAN else Sun(sun),
        air,
        float(speed) if isinstance(speed, Real) else np.nan,
        constants,
        any(each.data.chunks for each in records.values()),
        alpha,
    )
    arrays = [each.data for each in records.values()]
    arrays += [latitudes(low, latitude), elevations(low, elevation)]
    return along_time(block, *arrays, sizes={"time": low.steps.size}, dtype=np.float32), low, inputs


def _sources(inputs: _Inputs, needs: Iterable[str], given: Iterable[str]) -> dict[str, Any]:
    lacking = listing(_STAND_INS[name] for name in needs if name not in given)
    if lacking:
        note(f"PET takes FAO's stand-ins: {lacking}.")
    used = listing(quantity.name for _, quantity in inputs.values())
    return {"inputs": used or None, "stand_ins": lacking or None}


def _one_of(role: str, kinds: dict[str, Quantity], given: tuple[Any, ...]) -> tuple[int, _Inputs]:
    """The place of the one that is given, or else the next number; and that input."""
    places = [place for place, each in enumerate(given) if each is not None]
    if len(places) > 1:
        raise InputError(f"Give only one of {listing(kinds)}; the first is the best.")
    if not places:
        return len(given), {}
    return places[0], {role: (given[places[0]], list(kinds.values())[places[0]])}


def _humidity(place: int, inputs: _Inputs) -> tuple[Air, _Inputs]:
    if not inputs:
        return Air.DEW_POINT, {}
    given = inputs["air"][0]
    if Air(place) != Air.HUMIDITY or not isinstance(given, tuple | list):
        return Air(place), inputs
    if len(given) != 2:
        raise InputError("relative_humidity is one array, or the pair (minimum, maximum).")
    pair = {
        "air": (given[0], known.MINIMUM_HUMIDITY),
        "wettest": (given[1], known.MAXIMUM_HUMIDITY),
    }
    return Air.HUMIDITY_RANGE, pair


def _interpreted(
    low: xr.DataArray, high: xr.DataArray, inputs: _Inputs, step: str
) -> dict[str, Record]:
    records = {
        "low": interpret(
            low, known.MINIMUM_TEMPERATURE, step=step, label="The minimum temperature"
        ),
        "high": interpret(
            high, known.MAXIMUM_TEMPERATURE, step=step, label="The maximum temperature"
        ),
    } | {name: interpret(data, quantity, step=step) for name, (data, quantity) in inputs.items()}
    return dict(zip(records, align_all(list(records.values())), strict=True))
