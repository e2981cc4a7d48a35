"""The names by which files call precipitation, temperature and PET."""

import re
from collections.abc import Sequence

from xdrought.messages import InputError, listing, note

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
}


def role_of(name: str) -> str | None:
    """What a variable or column holds, if its name is a usual one."""
    bare = re.sub(r"\s*[(\[].*|[ _](mm|cm|in|inches|c|f|k|degc|degf)$", "", name.strip().lower())
    return next((role for role, names in _USUAL_NAMES.items() if re.fullmatch(names, bare)), None)


def choose_variable(
    names: Sequence[str], wanted: str | None, role: str | None, source: object
) -> str:
    """The variable asked for, or the only one, or the only one that is named for the role."""
    if wanted is not None:
        matches = [name for name in names if name == wanted]
        matches = matches or [name for name in names if name.lower() == wanted.strip().lower()]
        if len(matches) != 1:
            raise InputError(f"{source} has no variable {wanted!r}; choose from {listing(names)}.")
        return matches[0]
    if not names:
        raise InputError(f"{source} has no variable along time; give monthly or daily values.")
    if len(names) == 1:
        return names[0]
    suited = [name for name in names if role is not None and role_of(name) == role]
    if len(suited) != 1:
        raise InputError(
            f"{source} holds several variables ({listing(names)}); choose one with variable= "
            "(--variable and its kin at the shell)."
        )
    note(f"{source}: {suited[0]} is taken as the {role}.")
    return suited[0]
