"""Heights above the sea, in metres."""

import re
from typing import Any

from xdrought.core.messages import InputError

_METRES = {
    r"m|met(er|re)s?|masl|gpm": 1.0,
    r"km": 1000.0,
    r"ft|feet|foot": 0.3048,
    r"m2(s-2|/s2)": 1 / 9.80665,
}


def metres_in_unit(given: object) -> float:
    """Geopotential is divided by gravity."""
    spelling = re.sub(r"[\s*^]", "", str(getattr(given, "attrs", {}).get("units", "m")).lower())
    factor = next((size for units, size in _METRES.items() if re.fullmatch(units, spelling)), None)
    if factor is None:
        raise InputError(f"The elevation is in {spelling!r}; give metres.")
    return factor


def require_on_land(metres: Any) -> None:
    if ((metres < -500) | (metres > 9000)).any():
        raise InputError(
            "An elevation is under −500 or over 9,000 m; give metres, with gaps as NaN. For feet, "
            'set the attribute units to "ft".'
        )
