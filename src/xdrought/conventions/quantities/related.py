"""Quantities that are easily taken for another: they have its unit, and values that it can have."""

import re

import xarray as xr

from xdrought.conventions.quantities import quantity as known
from xdrought.conventions.quantities.quantity import Quantity

_ANOMALY = {
    "an anomaly": r"anomal\w+|anom|departures?|of normal",
    "an error or a spread": r"errors?|uncertainty|std|stdev|standard deviation",
}
_NOT_THE_AIR = _ANOMALY | {
    "the temperature of the surface, not of the air": r"(?<!near )surface temperature|ts|skt|tsk"
    r"|skin|lst|sst",
    "the temperature of the soil": r"soil|stl\d|tsl",
    "the dew point, or another temperature of moist air": r"dew ?point|d2m|tdew|tdps|wet ?bulb"
    r"|t2m(dew|wet)",
    "the temperature as it is felt": r"apparent|feels ?like\w*|heat index|wind ?chill",
    "the range of the temperature": r"dtr|(t|t2m|te?mp|temperature|diurnal|daily) range",
}
_OTHER_FLUXES = {
    "radiation under a clear sky": r"clear ?sky|clrsky|rsdscs|ssrdc",
    "only a part of the radiation": r"diffuse|direct|fdir|dni|dhi|photosynthetic\w*|par|uv\w?",
    "radiation on a slope": r"tilted|gti",
}
_HIGHEST, _LOWEST = r"max(imum)?|t ?max|tasmax|tx|tmx|mx2t", r"min(imum)?|t ?min|tasmin|tn|tmn|mn2t"
_MEAN = {"the day's mean": r"t ?mean|t ?avg|tg|mean (air )?temperature|temperature (2m )?mean"}
_SPECIFIC = {"the specific humidity": r"specific|huss?|sph|qv?2m?|q|mixing ratio"}
# For each quantity, what a variable may be instead, and the words that show it.
_RELATED = {
    known.PRECIPITATION: _ANOMALY
    | {
        "only a part of the precipitation": r"snow(fall)?|convective|large scale|stratiform|prsn"
        r"|prc|cp|lsp|prec[cl]|rainn?c",
        "evaporation": r"evap\w*|pet|pev|eto|et0",
        "a store of water": r"soil|swe|snow depth|mrsos?",
        "a running total": r"cumulative|running (total|sum)|(year|season|month) to date|[my]td",
        "runoff": r"runoff|mrro|discharge|streamflow",
        "a count of days": r"(rain|rainy|wet) ?days|wet day frequency|number of days",
    },
    known.PET: _ANOMALY
    | {
        "the actual evaporation, which falls in a drought": r"actual|aet|eta|evspsbl|e"
        r"|total evaporation|water evapo(transpi)?ration (flux|amount)",
        "a deficit": r"def|deficit",
        "the evaporation of a pan, which is higher": r"pan|epan",
        "precipitation": r"precipitation|rain(fall)?|pre?|tp",
    },
    known.TEMPERATURE: _NOT_THE_AIR | {"a maximum": _HIGHEST, "a minimum": _LOWEST},
    known.MINIMUM_TEMPERATURE: _NOT_THE_AIR
    | _MEAN
    | {"the temperature of the grass": r"grass|ground"},
    known.MAXIMUM_TEMPERATURE: _NOT_THE_AIR | _MEAN,
    known.DEW_POINT: {
        "the dew point's depression": r"depression|spread",
        "the wet bulb": r"wet ?bulb|t2mwet",
    },
    known.VAPOUR_PRESSURE: {
        "the vapour pressure deficit": r"deficit|vpd\w*",
        "the saturation vapour pressure": r"saturat\w+|svp|es",
        "the pressure of the air": r"(surface|level|air|station) pressure|sp|ps|psl|m?slp?",
    },
    known.HUMIDITY: _SPECIFIC
    | {"not the day's mean": r"(rh?|hurs)?(max|min)(imum)?|[01]\d ?h|\d+ ?[ap]m"},
    known.MINIMUM_HUMIDITY: _SPECIFIC,
    known.MAXIMUM_HUMIDITY: _SPECIFIC,
    known.RADIATION: _OTHER_FLUXES
    | {
        "not the sunlight that reaches the ground": r"net|long ?wave|thermal|upwelling|reflected"
        r"|toa|top|ssr|strd?|tisr|rn|rl[du]s|rs[nu]s|rsdt|lw dwn|extraterrestrial"
    },
    known.NET_RADIATION: _OTHER_FLUXES
    | {
        "only one part of the net radiation": r"short ?wave|long ?wave|solar|thermal|global"
        r"|incoming|ssrd?|strd?|r[sl][dnu]s|srad"
    },
    known.SUNSHINE: {"the length of the day": r"day ?length|dayl|daylight|possible"},
    known.CLOUD: {"only one layer of the cloud": r"low|medium|high|[lmh]cc"},
    known.WIND: {
        "a gust or a maximum": r"\w*gusts?|\w*max(imum)?|fg10|i10fg|wsf[25g]|wpgt",
        "one component of the wind": r"[uv] ?10m?|[uv]as|eastward|northward|[uv] (wind )?component",
    },
}
# Words that show that it is the quantity after all, as in "convective and large-scale".
_UNLESS = {
    "only a part of the precipitation": r"total|and|plus|including|all",
    "only a part of the radiation": r"and|plus|global",
    "only one part of the net radiation": r"and|plus|all wave",
    "the temperature of the surface, not of the air": r"air|2 ?m|tas",
    "the actual evaporation, which falls in a drought": r"potential|reference|pet",
    "precipitation": r"evap\w*|pet",
    "a running total": r"monthly|daily|hourly",
    "an error or a spread": r"correct\w+|adjust\w+",
    "the day's mean": f"{_LOWEST}|{_HIGHEST}",
    "not the day's mean": r"mean|average",
    "the pressure of the air": r"vapou?r",
    "a maximum": _LOWEST + r"|tas|tavg|tmean",
    "a minimum": _HIGHEST + r"|tas|tavg|tmean",
}
_EXTREME_OF_THE_PERIOD = r"absolute|highest|lowest|extreme|t[xn][xn]|mx t[xn]|(warm|cold|wett)est"
DEPTH = (
    r"depths?|dtw|wtd|m?bgl|bgs|below (the )?(land|ground|surface|measuring|top)|profundid\w+"
    r"|profond\w+|\w*tiefe|flurabstand|abstich|soggiacenza|diepte|kedalaman|derinlik|глубина|\w*埋深"
    r"|bmp|n[ií]vel est[aá]tico"
)


def says(data: xr.DataArray, pattern: str) -> bool:
    """Whether some whole words of its name, standard name or long name match."""
    names = data.name, data.attrs.get("standard_name"), data.attrs.get("long_name")
    return has_words(" | ".join(str(each) for each in names if each), pattern)


def has_words(text: str, pattern: str) -> bool:
    """Also where they are joined, as in depth_to_water or DepthToWater."""
    spaced = re.sub(r"[^\w|]+|_+|(?<=[A-Za-z][a-z])(?=[A-Z][a-z])", " ", text).lower()
    return bool(re.search(rf"\b(?:{pattern})\b", spaced))


def related_quantity(data: xr.DataArray, quantity: Quantity) -> str | None:
    """What the variable says that it is, if that is not the ``quantity``."""
    found = (
        other
        for other, pattern in _RELATED.get(quantity, {}).items()
        if says(data, pattern) and not (other in _UNLESS and says(data, _UNLESS[other]))
    )
    return next(found, None)


def is_extreme_of_period(data: xr.DataArray, quantity: Quantity, method: str | None) -> bool:
    """As a month's hottest hour is, where the mean of its days' maxima is wanted.

    ``method`` is the last of the ``cell_methods`` along time.
    """
    if quantity is known.PRECIPITATION and says(data, r"rx\d+ ?day|max(imum|imo|ima)?|mx"):
        return True
    return method in ("maximum", "minimum") or says(data, _EXTREME_OF_THE_PERIOD)


def is_depth(data: xr.DataArray) -> bool:
    """Whether it says that it counts down from the ground. A table's headings name its stations."""
    positive = str(data.attrs.get("positive", "")).lower()
    headings = data["station"].values.ravel() if "station" in data.coords else [""]
    named = says(data, DEPTH) or all(has_words(str(each), DEPTH) for each in headings)
    return positive == "down" or (positive != "up" and named)
