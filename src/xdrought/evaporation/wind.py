"""The wind's speed at 2 m, from its speed or its components at any height."""

import math
from numbers import Real

import numpy as np
import xarray as xr

from xdrought.conventions.quantities.meaning import wind_height
from xdrought.conventions.quantities.units import parse_weather_unit
from xdrought.conventions.record import require_array, spacing_of
from xdrought.core.messages import InputError, note, warn

Wind = float | xr.DataArray | tuple[xr.DataArray, xr.DataArray]


_USUAL_SPEED = 2.0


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
    return (
        speed.rename("wind_speed")
        .drop_attrs(deep=False)
        .assign_attrs(
            {
                key: value
                for key, value in parts[0].attrs.items()
                if key in ("units", "grid_mapping", "step")
            }
        )
    )


def to_two_metres(wind: Wind | None, height: float | None) -> float:
    """The factor of the logarithmic profile over grass."""
    if wind is None:
        if height is not None:
            warn("No wind is given, so wind_height (--wind-height) has no effect.")
        return 1.0
    height = _own_height(wind) if height is None else height
    if not isinstance(height, Real) or not 0.5 <= height <= 100:
        raise InputError(f"wind_height is {height!r}; give metres above the ground, such as 10.")
    return 4.87 / math.log(67.8 * height - 5.42)


def _own_height(wind: Wind) -> float:
    first = wind[0] if isinstance(wind, tuple | list) else wind
    if isinstance(first, Real):
        note("The wind is taken to be at 2 m; wind_height= (--wind-height) overrides that.")
        return 2.0
    height, source = wind_height(require_array(first, "The wind"))
    if height is None:
        warn(
            "Nothing gives the wind's height, so it is taken to be at 2 m. Most stations measure "
            "at 10 m, where PET is some 5 to 10% lower; give wind_height= (--wind-height)."
        )
        return 2.0
    note(f"The wind is at {height:g} m, by {source}; wind_height= (--wind-height) overrides that.")
    return height
