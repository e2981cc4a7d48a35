"""The wind's speed, and its speed at 2 m."""

import math
import re
from numbers import Real

import numpy as np
import xarray as xr

from xdrought.conventions.quantities.weather_units import parse_weather_unit
from xdrought.conventions.record import require_array, spacing_of
from xdrought.core.messages import InputError, note, warn

Wind = float | xr.DataArray | tuple[xr.DataArray, xr.DataArray]
_USUAL_SPEED = 2.0
# ERA5's, CMIP's, CRU's, NASA POWER's and KNMI's.
_AT_TEN_METRES = r"[uv]10|si10|[uv]as|sfcwind|wnd|ws10m?|fg"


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
