"""The names by which files call precipitation, temperature and PET."""

import re
from collections.abc import Sequence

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
