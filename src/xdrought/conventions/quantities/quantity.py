"""The quantities that inputs can be: their names in files, units and possible values."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import xarray as xr

from xdrought.conventions.quantities.units import parse_unit
from xdrought.core.messages import InputError, listing, note

_USUAL_NAMES = {
    "precipitation": r"p|pp|pr|rr|tp|pre|pcp|ppt|prcp|prate|prec[clt]?|prectot\w*|precip\w*"
    r"|((total|monthly|daily)[ _])?(rain(fall)?|precipitation)(_?mm)?|lluvia|chuva|pluie"
    r"|niederschlag|بارش|بارندگی",
    "temperature": r"t|tg|t2m|tas|tmp|temp|tavg|tmean|(mean[ _]?)?temperatur[ea]?|دما",
    "minimum temperature": r"tn|tmn|t_?min|tasmin|min(imum)?[ _]?temp(erature)?",
    "maximum temperature": r"tx|tmx|t_?max|tasmax|max(imum)?[ _]?temp(erature)?",
    "PET": r"pet|pev|eto|et0|etp|evspsblpot",
    "water balance": r"(p|pr|prcp|precip|rain)[ _]?(-|minus)[ _]?(pet|eto|et0|etp)|c?wb|bal"
    r"|(climatic[ _])?(water[ _]?)?balance",
    "dew point": r"td|d2m|tdew|tdps|t2mdew|dew[ _]?point",
    "vapour pressure": r"vp|ea|vap|vapou?r[ _]pressure",
    "relative humidity": r"rh|hurs|rh2m|(relative[ _])?humidity",
    "minimum relative humidity": r"rh_?min|hursmin",
    "maximum relative humidity": r"rh_?max|hursmax",
    "solar radiation": r"rs|ssrd|rsds|srad|allsky_sfc_sw_dwn|solar|((solar|global)[ _])?radiation",
    "sunshine": r"tsun|sund|sunshine([ _](hours|duration))?",
    "cloud cover": r"cld|clt|tcc|cloud([ _]cover)?",
    "wind speed": r"u2|wnd|si10|ws(2|10)m?|sfcwind|wind([ _]?speed)?",
    "eastward wind": r"u10|uas",
    "northward wind": r"v10|vas",
    "streamflow": r"(stream)?flow|discharge|dis24|caudal|vazao",
    "store": r"sm|swvl\d|mrsos?|soil[ _]?(moisture|water)|swe|snw|snd|snow[ _](depth|water.*)",
    "groundwater level": r"gwl|head|(groundwater|piezometric)([ _](level|head))?",
}
# A column of one of these makes a table one of variables. The others may stand beside stations.
CLIMATE_ROLES = tuple(_USUAL_NAMES)[:6]


class NoVariableError(InputError):
    """A file lacks the variable that was asked for."""


def role_of(name: str) -> str | None:
    """What a variable or column holds, if its name is a usual one."""
    bare = re.sub(
        r"[\s-]*[(\[].*|[ _](mm|cm|in|inches|c|f|k|degc|degf|m|m3s|cfs|percent)$",
        "",
        name.strip().lower(),
    )
    return next((role for role, names in _USUAL_NAMES.items() if re.fullmatch(names, bare)), None)


def choose_variable(
    names: Sequence[str], wanted: str | None, role: str | None, source: object
) -> str:
    """The one that is wanted by its name or role, or the only one, or the only one for the role."""
    if wanted is not None:
        matches = [name for name in names if name == wanted]
        matches = matches or [name for name in names if name.lower() == wanted.strip().lower()]
        matches = matches or [name for name in names if role_of(name) == wanted]
        if len(matches) != 1:
            raise NoVariableError(
                f"{source} has no variable {wanted!r}; choose from {listing(names)}."
            )
        return matches[0]
    if not names:
        raise InputError(f"{source} has no variable along time; give monthly or daily values.")
    if len(names) == 1:
        return names[0]
    suited = [name for name in names if role is not None and role_of(name) == role]
    if len(suited) != 1:
        raise InputError(
            f"{source} holds several variables ({listing(names)}); choose one with variable= "
            "(--variable, --pet-variable and so on)."
        )
    note(f"{source}: {suited[0]} is taken as the {role}.")
    return suited[0]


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
_WEATHER = (DEW_POINT, VAPOUR_PRESSURE, HUMIDITY, RADIATION, SUNSHINE, CLOUD, WIND)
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
