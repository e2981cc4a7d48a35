"""What a variable's name says that it holds, and choosing one variable among several."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from functools import lru_cache

from xdrought.core.messages import InputError, listing, note

_USUAL_NAMES = {
    "precipitation": r"p|pp|pr|rr|r/?f|tp|pre|pcp|ppt|prcp|prate|prec[clt]?|prectot\w*|precip\w*"
    r"|((total|monthly|daily)[ _])?(rain(fall)?|precipitation)(_?mm)?|lluvia|chuva|pluie|tprate"
    r"|niederschlag|بارش|بارندگی",
    "temperature": r"t|tg|t2m|tas|tmp|temp|tavg|tmean|(mean[ _]?)?temperatur[ea]?|دما",
    "minimum temperature": r"tn|tmn|t_?min|tasmin|min(imum)?[ _]?temp(erature)?",
    "maximum temperature": r"tx|tmx|t_?max|tasmax|max(imum)?[ _]?temp(erature)?",
    "PET": r"pet|pev|eto|et0|etp|evspsblpot|potential[ _]evap\w+",
    "water balance": r"(p|pr|prcp|precip|rain)[ _]?(-|minus)[ _]?(pet|eto|et0|etp)|c?wb|bal"
    r"|(climatic[ _])?(water[ _]?)?balance",
    "dew point": r"td|d2m|tdew|tdps|t2mdew|dew[ _]?point([ _]temperature)?",
    "vapour pressure": r"vp|ea|vap|vapou?r[ _]pressure",
    "relative humidity": r"rh|hurs|rh2m|(relative[ _])?humidity",
    "minimum relative humidity": r"rh_?min|hursmin",
    "maximum relative humidity": r"rh_?max|hursmax",
    "solar radiation": r"rs|ssrd|rsds|srad|allsky_sfc_sw_dwn|solar"
    r"|((solar|global|shortwave)[ _])?radiation([ _]flux)?",
    "sunshine": r"tsun|sund|sunshine([ _](hours|duration))?",
    "cloud cover": r"cld|clt|tcc|cloud([ _]cover)?",
    "wind speed": r"u2|wnd|si10|ws(2|10)m?|sfcwind|wind([ _]?speed)?",
    "eastward wind": r"u10|uas",
    "northward wind": r"v10|vas",
    "streamflow": r"(stream)?flow|discharge|dis24|caudal|vazao",
    "store": r"sm|swvl\d|mrsos?|soil[ _]?(moisture|water)|swe|snw|snd|snow[ _](depth|water.*)",
    "groundwater level": r"gwl|head|(groundwater|piezometric)([ _](level|head))?|dtw|wtd"
    r"|depth[ _]to[ _](ground)?water([ _](table|level))?|(ground)?water[ _](table[ _])?depth",
    "net radiation": r"rn|rnet|netrad|net[ _]radiation",
}
# Words that may stand anywhere in a longer name, without accents.
RAIN_WORDS = (
    r"rain(fall|s)?|prec|precip\w*|prcp|ppt|rr|rsk|lluvias?|chuvas?|pluies?|pioggia|niederschlag\w*"
    r"|neerslag\w*|nederbord\w*|nedb[oø]r\w*|opad(y|ow|u)?|sra[zn]ky|csapadek\w*|yag[iı]s|hujan"
    r"|sademaara\w*|sademed|padavine|oborin[ae]|krituliai|nokrisni|ploaie|mvua|mua|גשם"
    r"|βροχοπτωση|βροχη|ฝน"
    r"|ปรมาณฝน|осадк\w+|опади|валежи|\w*(?:降水|雨量|강수)\w*|بارش|بارندگی|الامطار"
)
TEMPERATURE_WORDS = (
    r"temp|\w*temperat\w+|t2m\w*|tt|tmk|suhu|s[iı]cakl[iı]k|\w*lampotila|teplota|homerseklet"
    r"|θερμοκρασια|температур\w+|\w*(?:气温|気温|기온)"
)
# Such a column is of the rain or the temperature, but is not its total or its mean.
_OTHER_STATISTICS = (
    r"m[ai][xn]\w*|mx|mn|n?days?|dias?|jours?|tage|n(um\w*|b|o)?|count|anom\w*|norm\w*|std|sd"
    r"|err\w*|ind(ex|icator)?|flags?|q[acn]?|qual\w*|hours?|dur\w*|dauer|type|form|prob\w*|\d+h"
    r"|\w+(dauer|form|art|prob|cover|type)|dew\w*|orvalho|rocio|taupunkt\w*|soil|s[ou]e?lo|boden"
    r"|wet|apparent|hari|intensi\w+|[my]td|date|precipitable"
    r"|\w*(?:最大|最小|最高|最低|최고|최저|日数|최다|최대|일수)\w*"
)
_QUALIFIERS = r"mean|avg|average|sum|total|daily|monthly|air|fao|evapotranspiration|\d+m|instant"
# A column of one of these makes a table one of variables. The others may stand beside stations.
CLIMATE_ROLES = tuple(_USUAL_NAMES)[:6]
_MOST_LISTED = 60
_FLAGS = {
    "precipitation": "--variable",
    "temperature": "--temperature-variable; for a command's first input, --variable",
    "minimum temperature": "--tmin-variable",
    "maximum temperature": "--tmax-variable",
    "PET": "--pet-variable; for a command's first input, --variable",
}


class SeveralVariablesError(InputError):
    """A file holds several variables, and nothing says which is wanted."""


class NoVariableError(InputError):
    """A file lacks the variable that was asked for. It has those of the ``names``."""

    def __init__(self, message: str, names: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.names = list(names)


def words_of(name: str) -> list[str]:
    """The words of a name in lower case, without accents and what is in brackets."""
    bare = re.sub(r"[(\[][^)\]]*[)\]]?", " ", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))
    return [fold(word) for word in re.findall(r"[^\W_]+", bare)]


@lru_cache(maxsize=2**12)
def fold(text: str) -> str:
    """Lower-case letters and digits only, without accents."""
    plain = "".join(each for each in unicodedata.normalize("NFKD", text.lower()) if each.isalnum())
    return unicodedata.normalize("NFC", plain)


@lru_cache(maxsize=2**12)
def role_of(name: str) -> str | None:
    """What a variable or column holds, if its name is a usual one."""
    bare = re.sub(
        r"[\s-]*[(\[].*|[ _](mm|cm|in|inches|c|f|k|degc|degf|m|m3s|cfs|percent)$",
        "",
        name.strip().lower(),
    )
    # As in temperature_2m_max, or Wind_Speed_10m_Mean.
    words = [each for each in re.split(r"[ _]", bare) if not re.fullmatch(_QUALIFIERS, each)]
    plain = " ".join(sorted(words, key=lambda word: word not in ("min", "max")))
    spellings = (bare, plain) if len(plain) > 2 else (bare,)
    roles = _USUAL_NAMES.items()
    return next((role for each in spellings for role, n in roles if re.fullmatch(n, each)), None)


def choose_variable(
    names: Sequence[str],
    wanted: str | None,
    role: str | None,
    source: object,
    titles: Mapping[str, str] | None = None,
) -> str:
    """The one that is wanted by its name or role, or the only one, or the only one for the role.

    ``titles`` are the standard or long names, which decide where the names do not.
    """
    if wanted is not None:
        matches = [name for name in names if name == wanted]
        matches = matches or [name for name in names if name.lower() == wanted.strip().lower()]
        matches = matches or [name for name in names if words_of(name) == words_of(wanted)]
        matches = matches or _named_for(wanted, names, titles or {})
        if len(matches) != 1:
            raise NoVariableError(
                f"{source} has no variable {wanted!r}; choose from {listing(names, _MOST_LISTED)}.",
                names,
            )
        return matches[0]
    if not names:
        raise InputError(f"{source} has no variable along time; give monthly or daily values.")
    if len(names) == 1:
        return names[0]
    suited = [] if role is None else _named_for(role, names, titles or {})
    if len(suited) != 1:
        raise SeveralVariablesError(
            f"{source} holds several variables ({listing(names, _MOST_LISTED)}); choose one with "
            f"variable= ({_FLAGS.get(role or '', '--variable, --pet-variable and so on')})."
        )
    others = listing((name for name in names if name != suited[0]), _MOST_LISTED)
    note(f"{source}: {suited[0]} is taken as the {role}, and not {others}.")
    return suited[0]


def _named_for(role: str, names: Sequence[str], titles: Mapping[str, str]) -> list[str]:
    """By a usual name, else by a usual title, else by a word in the name or the title."""
    usual = [name for name in names if role_of(name) == role]
    # Beside the total precipitation, the rain is only its liquid part.
    totals = [name for name in names if role == "precipitation" and _is_all_precipitation(name)]
    spelled_out = all(re.search("precip|rain|lluvia|chuva|pluie", fold(name)) for name in usual)
    if len(totals) == 1 and spelled_out:
        return totals
    return (
        [name for name in usual if role_in_words(name)]
        or usual
        or [name for name in names if role_of(titles.get(name, "")) == role]
        or [
            name
            for name in names
            if not role_of(name) and role_in_words(f"{name} {titles.get(name, '')}") == role
        ]
    )


def _is_all_precipitation(name: str) -> bool:
    words = [n for n in words_of(name) if not re.fullmatch(f"{_QUALIFIERS}|tot|all|forms", n)]
    return bool(re.fullmatch(r"precip(ita[a-z]+)?", " ".join(words)))


def role_in_words(text: str) -> str | None:
    """The precipitation or the mean temperature, by a word of a longer name."""
    words = words_of(text)
    if any(re.fullmatch(_OTHER_STATISTICS, word) for word in words):
        return None
    roles = ("precipitation", RAIN_WORDS), ("temperature", TEMPERATURE_WORDS)
    return next((role for role, n in roles if any(re.fullmatch(n, word) for word in words)), None)


def implied_by_companions(name: str, names: Sequence[str]) -> dict[str, str]:
    """The attributes that a variable's neighbours in a file imply.

    Daymet gives the day's length beside its radiation, which is a mean over those hours only.
    """
    beside_day_length = any(words_of(each)[:1] == ["dayl"] for each in names)
    if words_of(name)[:1] == ["srad"] and beside_day_length:
        return {"long_name": "daylight average solar radiation"}
    if name == "z" and {"pdsi", "phdi", "pmdi", "provisional"} & set(names):
        return {"index": "palmer_z"}
    return {}
