"""The reference evapotranspiration of FAO-56, from whatever weather there is."""

import math
import re
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from xdrought.conventions.quantities import quantity as known
from xdrought.conventions.quantities.quantity import Quantity
from xdrought.conventions.quantities.units import parse_weather_unit
from xdrought.conventions.record import Record, align_all, interpret, require_array, spacing_of
from xdrought.conventions.time.steps import Steps, require_step
from xdrought.core.chunking import along_time
from xdrought.core.kernels import as_rows
from xdrought.core.messages import InputError, listing, note, require_choice, warn, warn_count
from xdrought.evaporation.labels import described, elevations, latitudes, report_crossed
from xdrought.evaporation.reference_crop import TALLIES, Air, Sun, reference_evaporation
from xdrought.evaporation.sun import day_length, middle_days, top_of_atmosphere_radiation

Wind = float | xr.DataArray | tuple[xr.DataArray, xr.DataArray]
_USUAL_SPEED = 2.0
# ERA5's, CMIP's, CRU's, NASA POWER's and KNMI's.
_AT_TEN_METRES = r"[uv]10|si10|[uv]as|sfcwind|wnd|ws10m?|fg"
# Cn and Cd of clipped grass, and of alfalfa after ASCE (2005).
_CROPS = {"short": (900.0, 0.34), "tall": (1600.0, 0.38)}
_OTHER_FLUXES = (
    r"\b(net|long.?wave|thermal|upwelling|reflected|toa|top"
    r"|ssr|strd?|tisr|rn|rl[du]s|rs[nu]s|rsdt|lw dwn)\b"
)
_SUNS = {"radiation": known.RADIATION, "sunshine": known.SUNSHINE, "cloud": known.CLOUD}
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


def wind_speed(wind: Wind | None) -> float | xr.DataArray:
    """Components become a speed before any averaging, in which opposite winds would cancel."""
    if isinstance(wind, Real) and not 0 <= float(wind) < 30:
        raise InputError(f"wind is {wind!r}; give a speed in m/s, such as 2.")
    if not isinstance(wind, tuple | list):
        return _USUAL_SPEED if wind is None else wind
    parts = [require_array(each, "A component of the wind") for each in wind]
    units = {parse_weather_unit(str(each.attrs.get("units"))) for each in parts}
    if len(parts) != 2 or len(units) > 1:
        raise InputError("wind is one array, or the pair (u, v) in one unit.")
    try:
        speed = xr.apply_ufunc(np.hypot, *parts, dask="allowed", keep_attrs="override")
    except ValueError as error:
        raise InputError("The wind's components must have the same times and places.") from error
    if spacing_of(speed).per_day == 1:
        warn(
            "The wind's speed comes from the means of its components, in which opposite winds "
            "cancel, so PET is too low. Give the mean speed (ERA5's si10) if you can."
        )
    return speed


def to_two_metres(wind: Wind | None, height: float | None) -> float:
    """The factor of the logarithmic profile over grass."""
    if wind is None:
        return 1.0
    if height is None:
        height = _own_height(wind[0] if isinstance(wind, tuple | list) else wind)
        note(
            f"The wind is taken to be at {height:g} m; wind_height= (--wind-height) overrides that."
        )
    if not isinstance(height, Real) or not 0.5 <= height <= 100:
        raise InputError(f"wind_height is {height!r}; give metres above the ground, such as 10.")
    return 4.87 / math.log(67.8 * height - 5.42)


def _own_height(wind: float | xr.DataArray) -> float:
    if not isinstance(wind, xr.DataArray):
        return 2.0
    named = re.fullmatch(_AT_TEN_METRES, str(wind.name).lower())
    return 10.0 if named or re.search(r"\b10 ?m", str(wind.attrs.get("long_name"))) else 2.0


def penman_monteith(
    minimum_temperature: xr.DataArray,
    maximum_temperature: xr.DataArray,
    *,
    radiation: xr.DataArray | None = None,
    sunshine: xr.DataArray | None = None,
    cloud: xr.DataArray | None = None,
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
    radiation, sunshine, cloud
        One of: the incoming solar radiation, the hours of sunshine a day, or the cloud cover.
    dew_point, vapour_pressure, relative_humidity
        One of them. The last may be a pair: each day's minimum and maximum.
    wind, wind_height
        The speed, as an array or a number in m/s, or its components as a pair (u, v). It is taken
        to be at 2 m, unless its height in metres is given or its name shows that it is at 10.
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
    _require_sunlight(radiation)
    sun, suns = _one_of("sun", _SUNS, (radiation, sunshine, cloud))
    air, airs = _humidity(*_one_of("air", _AIRS, (dew_point, vapour_pressure, relative_humidity)))
    speed, inputs = wind_speed(wind), suns | airs
    inputs |= {} if isinstance(speed, Real) else {"wind": (speed, known.WIND)}
    records = _interpreted(minimum_temperature, maximum_temperature, inputs, require_step(step))
    low, factor = records["low"], to_two_metres(wind, wind_height)
    constant = float(speed) if isinstance(speed, Real) else np.nan
    block = _WeatherBlock(
        low.steps,
        tuple(records),
        Sun(sun),
        air,
        constant,
        factor * np.array(_CROPS[crop], "f4"),
        any(each.data.chunks for each in records.values()),
    )
    arrays = [
        *(each.data for each in records.values()),
        latitudes(low, latitude),
        elevations(low, elevation),
    ]
    pet = along_time(block, *arrays, sizes={"time": low.steps.size}, dtype=np.float32)
    lacking = [
        text
        for name, text in _STAND_INS.items()
        if (wind if name == "wind" else inputs.get(name)) is None
    ]
    if lacking:
        note(f"PET takes FAO's stand-ins: {listing(lacking)}.")
    used = listing(quantity.name for _, quantity in inputs.values())
    return described(
        pet,
        low,
        "Penman-Monteith",
        crop=crop,
        inputs=used or None,
        stand_ins=listing(lacking) or None,
    )


def _require_sunlight(radiation: xr.DataArray | None) -> None:
    """Other fluxes have the same unit, and values that pass for sunlight."""
    if not isinstance(radiation, xr.DataArray):
        return
    said = " ".join(str(radiation.attrs.get(key)) for key in ("standard_name", "long_name"))
    if re.search(_OTHER_FLUXES, f"{radiation.name} {said}".lower().replace("_", " ")):
        raise InputError(
            f"{radiation.name} is not the sunlight that reaches the ground; give the downward "
            "shortwave radiation at the surface, such as ssrd or rsds."
        )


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


@dataclass(frozen=True, eq=False)
class _WeatherBlock:
    """It is called with the inputs that ``names`` lists, and then the latitude and elevation."""

    steps: Steps
    names: tuple[str, ...]
    sun: Sun
    air: Air
    wind: float
    crop: np.ndarray
    partial: bool

    def __call__(self, *blocks: np.ndarray) -> np.ndarray:
        given = {
            name: as_rows(each.astype("f4", copy=False))
            for name, each in zip(self.names, blocks, strict=False)
        }
        low, high, air = given["low"], given["high"], given.get("air", given["low"])
        wind = given.get("wind", as_rows(np.full((1, low.shape[1]), self.wind, "f4")))
        weather = low, high, given.get("sun", low), (air, given.get("wettest", air)), wind
        choices = int(self.sun), int(self.air), self.steps.step == "month"
        pet, tallies = reference_evaporation(
            *weather,
            self._sky(blocks[-2]),
            _site(blocks[-1]),
            self.steps.days,
            choices,
            self.crop.astype("f4"),
        )
        self._check(dict(zip(TALLIES, tallies.sum(axis=1, dtype=float), strict=True)), given)
        return pet

    def _sky(self, latitude: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        (days, rows), (distinct, columns) = (
            middle_days(self.steps),
            np.unique(latitude, return_inverse=True),
        )
        top, hours = (
            each(np.radians(distinct), days).astype("f4").take(columns, axis=1)
            for each in (top_of_atmosphere_radiation, day_length)
        )
        return top, hours, rows

    def _check(self, sums: dict[str, float], given: dict[str, np.ndarray]) -> None:
        report_crossed(sums["crossed"], sums["present"], self.partial)
        text = "{count} values have more sunshine than daylight, and are held at the daylight."
        warn_count(text, int(sums["too_sunny"]), partial=self.partial)
        # Over a year no place on Earth is darker or drier than this. A few days can be.
        whole_year = self.steps.size >= len(self.steps.year)
        if sums["top_radiation"] > 100:
            clearness = sums["radiation"] / sums["top_radiation"]
            if self.sun == Sun.FROM_TEMPERATURE and not clearness:
                raise InputError("The two temperatures are equal, so radiation must be given.")
            _require_within(
                "radiation",
                clearness,
                0.21 if whole_year else 0.06,
                0.95,
                "what reaches the top of the atmosphere",
            )
        if "air" in given and sums["saturation"] > 1:
            _require_within(
                "humidity",
                sums["vapour"] / sums["saturation"],
                0.09 if whole_year else 0.015,
                1.3,
                "saturation",
            )
        if self.sun == Sun.CLOUD and whole_year and 0 < np.fmax.reduce(given["sun"], None) <= 1:
            raise InputError(
                "The cloud cover never passes 1%; if it is a share, give its units as '1'."
            )
        if (
            "wettest" in given
            and np.count_nonzero(given["air"] > given["wettest"]) > sums["present"] / 2
        ):
            raise InputError("The minimum humidity is mostly above the maximum; swap the two.")


def _require_within(name: str, share: float, least: float, most: float, whole: str) -> None:
    if not least <= share <= most:
        raise InputError(
            f"The {name} is {share:.1%} of {whole} on average, which cannot be; check its units "
            f"and{' the latitude' if name == 'radiation' else ' the temperature'}."
        )


def _site(elevation: np.ndarray) -> np.ndarray:
    pressure = 101.3 * (1 - 0.0065 * elevation / 293) ** 5.26
    return np.array([0.000665 * pressure, 0.75 + 2e-5 * elevation], "f4")
