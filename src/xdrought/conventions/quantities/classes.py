"""The schemes of drought classes: their codes, names and colours."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from xdrought.core.messages import require_choice

CLASS_LIMITS = (1.0, 1.5, 2.0)
CLASS_NAMES = {
    -3: "extremely dry",
    -2: "severely dry",
    -1: "moderately dry",
    0: "near normal",
    1: "moderately wet",
    2: "severely wet",
    3: "extremely wet",
}
# Red to yellow for dry and blue for wet, in steps of lightness that survive colour blindness.
CLASS_COLOURS = {
    -3: "#a50f15",
    -2: "#f16913",
    -1: "#fed976",
    0: "#f5f5f0",
    1: "#bdd7e7",
    2: "#6baed6",
    3: "#2171b5",
}


@dataclass(frozen=True)
class Scheme:
    """``names`` and ``colours`` by code, from dry to wet.

    So many of the first classes are ``dry``, and so many are ``droughts``.
    """

    name: str
    names: Mapping[int, str]
    colours: Mapping[int, str]
    dry: int
    droughts: int

    @property
    def codes(self) -> list[int]:
        """Rising, as CF lists them."""
        return sorted(self.names)

    def ranks(self, codes: Any) -> Any:
        """Each class's place in the scheme, with the driest as 0."""
        return abs(codes - next(iter(self.names)))


MCKEE = Scheme("mckee", CLASS_NAMES, CLASS_COLOURS, 3, 3)
# The U.S. Drought Monitor calls D0 abnormally dry, and no drought.
USDM = Scheme(
    "usdm",
    {4: "D4", 3: "D3", 2: "D2", 1: "D1", 0: "D0", -1: "none"},
    {4: "#730000", 3: "#e60000", 2: "#ffaa00", 1: "#fcd37f", 0: "#ffff00", -1: "#ffffff"},
    dry=5,
    droughts=4,
)
SCHEMES = {each.name: each for each in (MCKEE, USDM)}
_MEANINGS = {
    "D4": "exceptional drought",
    "D3": "extreme drought",
    "D2": "severe drought",
    "D1": "moderate drought",
    "D0": "abnormally dry",
}


def scheme_named(name: str) -> Scheme:
    require_choice("scheme", name, SCHEMES)
    return SCHEMES[name]


def scheme_of(data: Any) -> Scheme | None:
    """The scheme whose codes an array holds, if it holds any."""
    codes = data.attrs.get("flag_values", ())
    return next((each for each in SCHEMES.values() if np.array_equal(codes, each.codes)), None)


def in_full(name: str) -> str:
    """As in "D2 severe drought"."""
    return f"{name} {_MEANINGS.get(name, '')}".rstrip()


def categories(scheme: Scheme) -> dict[str, Any]:
    """The coordinates of a result by class."""
    return {
        "category": ("category", list(scheme.names.values()), {"long_name": "drought class"}),
        "code": (
            "category",
            np.array(list(scheme.names), np.int8),
            {"long_name": "code of the class"},
        ),
    }
