"""What a heading says that its column measures, and in which unit."""

import re

from xdrought.conventions.quantities.names import RAIN_WORDS, TEMPERATURE_WORDS, role_of, words_of
from xdrought.conventions.quantities.quantity import HEAD
from xdrought.conventions.quantities.related import DEPTH, has_words
from xdrought.conventions.quantities.units import is_flow_unit, parse_unit, parse_weather_unit
from xdrought.core.messages import InputError, listing
from xdrought.io.tables.headings import TitledTable

_SUBJECTS = {
    "rain": RAIN_WORDS,
    "temperature": TEMPERATURE_WORDS + r"|tmax|tmin|tmean|tavg|dew|dewpoint|tdew",
    "evaporation": r"evap(o\w+)?|pet|et|eto|et0|etp",
    "other": r"humidity|rh|rh2m|wind|windspeed|gust|ws\d+m|pressure|slp|snow|snowfall|snwd|swe|sun"
    r"|sunshine|radiation|srad|solar|cloud|cloudiness|flow|streamflow|discharge|runoff|level|stage"
    r"|moisture|elevation|altitude|height|spi\d*|spei\d*|pdsi|anomaly|ndvi",
}
_QUALIFIERS = (
    r"max\w*|min\w*|mean|avg|average|total|sum|daily|monthly|air|soil|water|relative|specific|speed"
    r"|direction|point|depth|cover|amount|hours|duration|global|potential|reference|surface|sea|of"
    r"|at|on|ground|\d+m?|mm|cm|in|c|f|hpa|pct|percent"
)
# 72019 is its code at the USGS.
_DEPTH_TO_WATER = (
    r"depth to (the )?(ground ?)?water|water table depth|dtw|m?bgl|below land surface|72019"
    r"|(?<!\d )(m|metres|meters|ft|feet) below (the )?(ground|land|surface|top of casing)"
    r"|\w*flurabstand|abstich|grundwassertiefe|soggiacenza|n[ií]vel est[aá]tico|\w*埋深\w*"
    r"|profundidade? (del?|al|do|da) (agua|água|n[ií]vel)|profondeur (de la nappe|de l eau)"
)
_FRACTIONS = {
    "0.1 ": r"(\b1/10(?!\d)|\b0[.,]1(?=[ ]?(mm|°|℃))|tenths? of( an?\b)?"
    r"|d[eé]cim[ao]s de|dixi[eè]mes de|zehntel) ?",
    "0.01 ": r"(\b1/100(?!\d)|hundredths? of( an?\b)?) ?",
}
_OTHER_UNITS = (
    r"%|[hk]pa|mb|m/?s(-1)?|km/?(h|d|day)|mph|knots|days?|hours?|[wmk]?[wj]/?m.*|m3.*|cfs|okta"
)


def is_variable(heading: str) -> bool:
    """Whether it names a variable, as Wind speed does, and not a place such as Wind River."""
    if role_of(heading) and len(heading) > 2:
        return True
    brackets = re.findall(r"[(\[]([^()\[\]]+)[)\]]", heading.lower())
    if any(re.fullmatch(_OTHER_UNITS, each.replace(" ", "")) for each in brackets):
        return True
    telling = [word for word in words_of(heading) if not re.fullmatch(_QUALIFIERS, word)]
    return bool(telling) and all(subjects_of(word) for word in telling)


def unit_of(heading: str, found: TitledTable) -> str | None:
    """The unit in or below the heading, or in a title that speaks of this column."""
    below = found.below.get("unit", {}).get(heading, "")
    return stated_unit(heading) or (below if parse_unit(below) else _titled_unit(heading, found))


def stated_unit(text: str) -> str | None:
    """A unit in a text, as in "Rain (in)", "rain_mm", "Prec [m/d] Ashfen" or "Unit: 0.1 mm"."""
    measured = bool(role_of(text) or subjects_of(text) - {"other"})
    for factor, words in _FRACTIONS.items():
        text = re.sub(words, factor, text, flags=re.IGNORECASE)
    bracketed = [
        found[1]
        for found in re.finditer(r"[(\[]([^()\[\]]+)[)\]]", text)
        if measured or not text[found.end() :].strip()
    ]
    ending = r"|in|inch|mm[/ ]\w+" if measured else ""
    units = rf"mm|мм|millimet\w+|cm|inches|deg[cf]|°[cf]{ending}"
    pattern = rf"(?:[_ ]|\bunits? ?[:=] ?)((?:0\.0?1 )?(?:{units}))(?: \(sum\))?$|sum(inches)$"
    bare = ["".join(each) for each in re.findall(pattern, text, re.IGNORECASE)]
    spelled = map(_respelled, bracketed[::-1] + bare)
    return next((unit for unit in spelled if _is_unit(unit, text)), None)


def _respelled(unit: str) -> str:
    unit = re.sub(r"^(?:in|en|em) (?=\S)", "", unit)
    return re.sub(r"^(.+?) ?[*x×] ?10$", r"0.1 \1", unit)


def _is_unit(unit: str, text: str) -> bool:
    """In "Gary (IN)" and "Station (F)" a capital is none."""
    if unit in ("IN", "M", "C", "F", "K"):
        return bool(role_of(text) or "temperature" in subjects_of(text))
    return bool(
        parse_unit(unit) or (is_variable(text) and (parse_weather_unit(unit) or is_flow_unit(unit)))
    )


def _titled_unit(heading: str, found: TitledTable) -> str | None:
    """From the line that names the column; else from the titles that suit it, if they agree."""
    comments = found.table.source.comments
    sheet = [found.table.source.sheet] if found.table.source.sheet else []
    stating = [line for line in found.titles + comments + sheet if stated_unit(line)]
    naming = rf"(?<!\w){re.escape(heading).replace('_', '[_ ]+')}(?!\w)"
    named = [line for line in stating if heading and re.search(naming, line, re.IGNORECASE)]
    defining = [line for line in named if re.match(rf"\W*{naming}", line, re.IGNORECASE)]
    suited = [line for line in stating if _may_describe(line, heading, line in found.titles)]
    units = {stated_unit(line) for line in defining or named or suited}
    return units.pop() if len(units) == 1 else None


def _may_describe(line: str, heading: str, is_title: bool) -> bool:
    """Not the legend of another column, nor a line about another subject, such as the elevation."""
    subjects, own = subjects_of(line), subjects_of(heading) or subjects_of(role_of(heading) or "")
    last = next(filter(None, map(subjects_of, words_of(line)[::-1])), None)
    legend = re.match(r"\W*[A-Z][A-Z\d_]{0,11}\s*=", line)
    if legend or last == {"other"} != own or not parse_unit(stated_unit(line) or ""):
        return False
    if subjects and own:
        return bool(subjects & own)
    return is_title or "rain" in subjects or line.lower().startswith("unit")


def subjects_of(text: str) -> set[str]:
    words = words_of(text)
    return {name for name, known in _SUBJECTS.items() if any(re.fullmatch(known, w) for w in words)}


def long_name_of(
    headings: list[str], found: TitledTable, role: str | None, *, named: bool
) -> dict[str, str]:
    """What the headings or the titles say of the values, where the array's name will not.

    Unless they are ``named``, the headings become the names of stations.
    """
    of_wells = DEPTH if role == HEAD.name else _DEPTH_TO_WATER
    depths = [each for each in headings if has_words(each, of_wells)]
    if 0 < len(depths) < len(headings):
        raise InputError(
            f"{found.table.path} has depths ({listing(depths)}) beside other columns; choose one "
            "with variable= (--variable), or give a table of depths alone."
        )
    titles = [*found.titles, *found.table.source.comments, found.table.source.sheet or ""]
    titles += found.table.cells[0].tolist()
    titled = not any(role_of(each) or subjects_of(each) - {"other"} for each in headings)
    titled = titled and role in (None, HEAD.name)
    if depths or (titled and has_words(" ".join(titles), _DEPTH_TO_WATER)):
        return {"long_name": "depth to water"}
    # A heading with a unit says what it holds, if the job has a role to hold that against.
    telling = is_variable(headings[0]) or (role and stated_unit(headings[0]))
    return {"long_name": headings[0]} if len(headings) == 1 and not named and telling else {}
