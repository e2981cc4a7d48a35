"""Unit strings as files spell them, and their conversion to millimetres and °C."""

import re
from dataclasses import dataclass, replace

import numpy as np

from xdrought.conventions.time.steps import Steps

_MILLIMETRES = {
    r"mm|millimet(?:er|re)s?|kg/?m-?2|l/?m-?2": 1.0,
    r"cm|centimet(?:er|re)s?": 10.0,
    r"in|inch|inches": 25.4,
    r"m|met(?:er|re)s?|mofwaterequivalent": 1000.0,
}
_PER_DAY = {r"s|secs?|seconds?": 86_400.0, r"h|hrs?|hours?": 24.0, r"d|dy|days?": 1.0}
_PERIODS = {
    r"mo|mon|mth|months?": "month",
    r"de[ck]ade?s?|10-?days?": "dekad",
    r"pentade?s?|5-?days?": "pentad",
    r"wk|weeks?": "week",
}
_DEGREES = r"(?:°|º|deg|degrees?)?"
_CELSIUS = {
    _DEGREES + r"(?:c|celsius|celcius|centigrade)|℃": (1.0, 0.0),
    _DEGREES + r"(?:k|kelvins?)": (1.0, -273.15),
    _DEGREES + r"(?:f|fahrenheit)": (5 / 9, -160 / 9),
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
