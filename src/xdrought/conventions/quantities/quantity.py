"""The quantities that inputs can be: their standard units and possible values."""

import math
from dataclasses import dataclass, replace

import xarray as xr

from xdrought.conventions.quantities.names import role_of
from xdrought.conventions.quantities.units import parse_unit


@dataclass(frozen=True)
class Quantity:
    """A variable's standard unit, and the open range of its possible values in a step.

    With no ``unit`` it keeps its own. ``daily`` is how hours make a day; days are then summed if
    hours are, and else averaged. A step may lack the ``missing_share`` of its days. If that is all
    but one, it can be read at any times.
    """

    name: str
    unit: str
    lowest: float
    highest: float
    highest_daily: float
    daily: str = "sum"
    missing_share: float = 0.0


def _state(
    name: str, unit: str, lowest: float, highest: float, missing_share: float = 0.0
) -> Quantity:
    return Quantity(name, unit, lowest, highest, highest, "mean", missing_share)


# The records are 9,300 mm in a month and 1,825 mm in a day.
PRECIPITATION = Quantity("precipitation", "mm", -1.0, 9500.0, 1900.0)
PET = Quantity("PET", "mm", -90.0, 990.0, 90.0)
BALANCE = Quantity("water balance", "mm", -990.0, 9500.0, 1900.0)
TEMPERATURE = _state("temperature", "degC", -90.0, 60.0)
MINIMUM_TEMPERATURE = replace(TEMPERATURE, daily="min")
MAXIMUM_TEMPERATURE = replace(TEMPERATURE, daily="max")
DEW_POINT = _state("dew point", "degC", -90.0, 40.0)
VAPOUR_PRESSURE = _state("vapour pressure", "kPa", -1e-9, 7.0)
# Sensors and models overshoot saturation a little.
HUMIDITY = _state("relative humidity", "%", -1e-9, 125.0)
MINIMUM_HUMIDITY, MAXIMUM_HUMIDITY = (replace(HUMIDITY, daily=each) for each in ("min", "max"))
RADIATION = _state("solar radiation", "MJ m-2 day-1", -0.5, 50.0)
NET_RADIATION = _state("net radiation", "MJ m-2 day-1", -15.0, 35.0)
# It stays in W m-2, since the day's length needs the latitude.
DAYLIGHT_RADIATION = _state("solar radiation", "", -5.0, 1400.0)
SUNSHINE = _state("sunshine", "hours/day", -1e-9, 24.01)
CLOUD = _state("cloud cover", "%", -0.5, 101.0)
WIND = _state("wind speed", "m s-1", -1e-9, 60.0)
WIND_COMPONENT = _state("wind", "m s-1", -60.0, 60.0)
FLOW = _state("streamflow", "", -1e-9, math.inf, missing_share=0.2)
HEAD = _state("groundwater level", "", -math.inf, math.inf, missing_share=1.0)
ANY_STATE = _state("variable", "", -math.inf, math.inf, missing_share=0.2)
ANY_AMOUNT = replace(ANY_STATE, daily="sum", missing_share=0.0)

_ALIKE = {
    "minimum temperature": MINIMUM_TEMPERATURE,
    "maximum temperature": MAXIMUM_TEMPERATURE,
    "minimum relative humidity": MINIMUM_HUMIDITY,
    "maximum relative humidity": MAXIMUM_HUMIDITY,
    "store": ANY_STATE,
    "amount": ANY_AMOUNT,
    "eastward wind": WIND_COMPONENT,
    "northward wind": WIND_COMPONENT,
}
_WEATHER = (DEW_POINT, VAPOUR_PRESSURE, HUMIDITY, RADIATION, NET_RADIATION, SUNSHINE, CLOUD, WIND)
BY_ROLE = {
    each.name: each for each in (PRECIPITATION, PET, BALANCE, TEMPERATURE, *_WEATHER, FLOW, HEAD)
} | _ALIKE


def quantity_of(data: xr.DataArray) -> Quantity | None:
    """What a variable is, if its units are of water or temperature; its names then decide."""
    unit = parse_unit(str(data.attrs.get("units", "")))
    long_name = str(data.attrs.get("long_name"))
    role = long_name if long_name in BY_ROLE else role_of(str(data.name)) or role_of(long_name)
    if role in (HEAD.name, "store") and "index" not in data.attrs:
        return BY_ROLE[role]
    if unit is None:
        return None
    if unit.standard == TEMPERATURE.unit:
        return BY_ROLE[role] if role and role.endswith("mum temperature") else TEMPERATURE
    described = f"{long_name} {data.attrs.get('standard_name')}".lower()
    if role == BALANCE.name or BALANCE.name in described:
        return BALANCE
    if role and "wind" in role:  # Models give rain in m/s too.
        return BY_ROLE[role]
    return PET if role == "PET" or "evap" in described else PRECIPITATION
