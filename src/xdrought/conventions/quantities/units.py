"""Unit strings as files spell them: of water and temperature, and of the other weather."""

import re
from dataclasses import dataclass, replace

import numpy as np

from xdrought.conventions.time.steps import Steps

STATE_UNITS = "give units= when reading it (--units and its kin at the shell)"
OVERRIDE_UNITS = "give the true units with units= when reading it (--units, --pet-units and so on)"
_MILLIMETRES = {
    r"mm|мм|毫米|มม|mill?[ií]m[eè]t(?:er|re|ro|ri)s?|kg/?m-?2|l/?m-?2": 1.0,
    r"cm|centimet(?:er|re)s?": 10.0,
    r"in|inch|inches|pulgadas|polegadas|pouces|zoll": 25.4,
    r"m|met(?:er|re)s?|mofwaterequivalent": 1000.0,
}
_PER_DAY = {r"s|secs?|seconds?": 86_400.0, r"h|hrs?|hours?": 24.0, r"d|dy|days?": 1.0}
_PERIODS = {
    r"mo|mon|mth|months?": "month",
    r"de[ck]ade?s?|10-?days?": "dekad",
    r"pentade?s?|5-?days?": "pentad",
    r"wk|weeks?": "week",
    r"seasons?": "season",
    r"a|yr|years?": "year",
}
_DEGREES = r"(?:°|º|deg|degrees?)?"
_CELSIUS = {
    _DEGREES + r"(?:c|celsius|celcius|centigrade)|℃": (1.0, 0.0),
    _DEGREES + r"(?:k|kelvins?)": (1.0, -273.15),
    _DEGREES + r"(?:f|fahrenheit)": (5 / 9, -160 / 9),
}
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
    "hours/day": {
        rf"(?:h|hrs?|hours?){_DAILY}": 1.0,
        rf"(?:mins?|minutes?){_DAILY}": 1 / 60,
        rf"(?:s|seconds?){_DAILY}": 1 / 3600,
    },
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


@dataclass(frozen=True)
class Unit:
    """standard value = factor × value + offset, for one ``period``.

    That is a day, a month or another kind of step, or "step" for whichever the data have.
    """

    standard: str
    factor: float
    offset: float = 0.0
    period: str = "step"

    def factors(self, steps: Steps) -> np.ndarray | float:
        """The factor of each step, or of all."""
        if self.period in ("step", steps.step):
            return self.factor
        return self.factor * steps.days / (1 if self.period == "day" else steps.month_lengths)


def split_factor(text: str) -> tuple[float, str]:
    """0.1 and "mm" from "0.1 mm"."""
    scaled = re.fullmatch(r"\s*(-?\d*\.?\d+(?:e-?\d+)?)[ *]+(\D.*)", text.replace("−", "-"))
    return (float(scaled[1]), scaled[2]) if scaled else (1.0, text)


def with_other_sign(text: str) -> str:
    """As "-1 m" for "m"."""
    factor, bare = split_factor(text)
    return bare if factor == -1 else f"{-factor:g} {bare}"


def parse_unit(text: str) -> Unit | None:
    """The meaning of a unit of water depth, water flux or temperature; None for any other.

    A factor may lead it, as in "0.1 mm".
    """
    factor, bare = split_factor(text)
    if bare != text:
        unit = parse_unit(bare)
        return replace(unit, factor=unit.factor * factor) if unit and factor else None
    squeezed = text.lower().translate(str.maketrans("²¹⁻−", "21--")).replace("per ", "/")
    squeezed = re.sub(r"[\s_.*^·()\[\]{}]|h2o", "", squeezed.replace("_per_", "/"))
    squeezed = {"kg/m2s": "kg/m2/s", "kgs-1m-2": "kg/m2/s", "oc": "c"}.get(squeezed, squeezed)
    for pattern, (factor, offset) in _CELSIUS.items():
        if re.fullmatch(pattern, squeezed):
            return Unit("degC", factor, offset)
    if (hours := re.fullmatch(r"(.+)/([1-9]\d?)-?(?:h|hrs?|hours?)", squeezed)) and (
        hourly := _water_unit(f"{hours[1]}/h")
    ):
        return replace(hourly, factor=hourly.factor / int(hours[2]))
    return _water_unit(squeezed)


def _water_unit(squeezed: str) -> Unit | None:
    for depth, factor in _MILLIMETRES.items():
        if re.fullmatch(depth, squeezed):
            return Unit("mm", factor)
        for spellings, step in _PERIODS.items():
            if _is_rate(squeezed, depth, spellings):
                return Unit("mm", factor, period=step)
        for period, per_day in _PER_DAY.items():
            if _is_rate(squeezed, depth, period):
                return Unit("mm", factor * per_day, period="day")
    return None


def _is_rate(text: str, depth: str, period: str) -> bool:
    return bool(re.fullmatch(rf"(?:{depth})(?:/(?:{period})|(?:{period})-1)", text))


def is_same_unit(one: str, other: str) -> bool:
    """Also for units that are never converted, such as m3/s and m^3 s-1."""

    def meaning(text: str) -> object:
        squeezed = re.sub(r"[\s*^.]", "", text.lower().replace("³", "3"))
        return parse_unit(text) or re.sub(r"([a-z])-1$", r"/\1", squeezed)

    return meaning(one) == meaning(other)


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
