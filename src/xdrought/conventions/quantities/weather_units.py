"""The units of radiation, sunshine, cloud, humidity and wind, as files spell them."""

import re

from xdrought.conventions.quantities.units import Unit, split_factor

_AREA, _DAILY = r"/?m-?2|/mm", r"(?P<daily>/d(ay)?|d(ay)?-1)?"
# For each standard unit its spellings, with their factors. Those that end in _DAILY are amounts.
_SPELLINGS = {
    "MJ m-2 day-1": {
        rf"mj(?:{_AREA}){_DAILY}": 1.0,
        rf"kj(?:{_AREA}){_DAILY}": 1e-3,
        rf"j(?:{_AREA}){_DAILY}": 1e-6,
        rf"j/?cm-?2{_DAILY}": 0.01,
        rf"kw-?hr?(?:{_AREA}){_DAILY}": 3.6,
        rf"w-?hr?(?:{_AREA}){_DAILY}": 3.6e-3,
        rf"(?:ly|langleys?|cal/?cm-?2){_DAILY}": 0.041868,
        rf"w(?:atts?)?(?:{_AREA})": 0.0864,
    },
    "hours/day": {rf"(?:h|hrs?|hours?){_DAILY}": 1.0, rf"(?:s|seconds?){_DAILY}": 1 / 3600},
    "%": {r"%|percent(?:age)?|pct": 1.0, r"1|0-1|fraction": 100.0, r"oktas?": 12.5},
    "kPa": {r"kpa": 1.0, r"hpa|mb|mbar|millibars?|hecta?o?-?pascals?": 0.1, r"pa": 1e-3},
    "m s-1": {
        r"m/s(?:ec)?|ms-1": 1.0,
        r"km/hr?|kmh-1|kph": 1 / 3.6,
        r"km/d(?:ay)?|kmd(?:ay)?-1": 1 / 86.4,
        r"mph|mi(?:les)?/h(?:our)?": 0.44704,
        r"kts?|kn|knots?": 0.514444,
    },
}


def parse_weather_unit(text: str, standard: str | None = None) -> Unit | None:
    """The meaning of a spelling of one ``standard`` unit, or of any.

    Its ``period`` is "step" for an amount that names none, "month" for a month's total, and else
    "day". The first is taken as a day's, unless the steps are shorter.
    """
    factor, text = split_factor(text)
    squeezed = text.lower().translate(str.maketrans("²¹⁻−", "21--")).replace("per ", "/")
    squeezed, monthly = re.subn(r"/month$|month-1$", "", re.sub(r"[\s_.*^·()\[\]]", "", squeezed))
    for unit in [standard] if standard else _SPELLINGS:
        for pattern, size in _SPELLINGS.get(unit, {}).items():
            if found := re.fullmatch(pattern, squeezed):
                amount = found.groupdict().get("daily", "") is None
                period = "month" if monthly and amount else "step" if amount else "day"
                return Unit(unit, factor * size, period=period)
    return None


def is_flow_unit(text: str) -> bool:
    """Flow is never converted, since an index is the same in any unit."""
    squeezed = re.sub(r"[\s*^]", "", text.lower().replace("³", "3"))
    return bool(re.fullmatch(r"(m3|ft3|l|ml)(/(s|d|day)|s-1)|cfs|cumecs?", squeezed))
