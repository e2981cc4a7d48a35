"""How each kind of index is read: which way is dry, and where its classes begin."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from xdrought.conventions.quantities.classes import CLASS_LIMITS


class _Usual(float):
    """−1, which an index with a scale of its own replaces by its own threshold."""


USUAL_THRESHOLD: float = _Usual(-1.0)


@dataclass(frozen=True)
class Scale:
    """An index's *departure* is its distance from ``normal``, negative where it is dry.

    All else is in departures: the limits of the three ``dry`` and the three ``wet`` classes, the
    ``threshold`` of a drought, and the ``band`` that a Markov chain of three states calls normal.
    """

    title: str
    dry: tuple[float, ...] = CLASS_LIMITS
    wet: tuple[float, ...] = CLASS_LIMITS
    threshold: float = -1.0
    band: float = 0.5
    normal: float = 0.0
    sign: float = 1.0

    def departure(self, values: Any) -> Any:
        return values if self.sign > 0 and not self.normal else self.sign * (values - self.normal)

    def value(self, departures: Any) -> Any:
        return self.normal + self.sign * departures

    def classes_of(self, values: np.ndarray) -> np.ndarray:
        """From −3 to 3. A value on a limit takes the more extreme class."""
        departures = self.departure(values)
        classes = np.where(np.isnan(departures), np.float32(np.nan), np.float32(0))
        for dry, wet in zip(self.dry, self.wet, strict=True):
            classes += departures >= wet
            classes -= departures <= -dry
        return classes


STANDARD = Scale("a standardized index")
HIGH_IS_DRY = Scale("an index in which positive is dry", sign=-1.0)
# The classes of NOAA's maps.
PALMER = Scale("a Palmer index", (2.0, 3.0, 4.0), (2.0, 3.0, 4.0), -2.0, band=1.0)
PALMER_Z = Scale("Palmer's Z", (1.25, 2.0, 2.75), (1.0, 2.5, 3.5), -1.25, band=1.0)
PERCENT = Scale("a percent of normal", (30.0, 45.0, 60.0), (30.0, 45.0, 60.0), -30.0, 20.0, 100.0)
# A tenth of the years is too coarse to tell an extreme from a severe drought.
DECILES = Scale("in deciles", (3.5, 4.5, np.inf), (3.5, 4.5, np.inf), -3.0, band=2.0, normal=5.5)
_NAMES = {
    r"eddi": HIGH_IS_DRY,
    r"(sc)?p(ds|hd|md)i": PALMER,
    r"palmer_z|z_?index": PALMER_Z,
    r"percent_of_normal|pnp": PERCENT,
    r"deciles?": DECILES,
}


def scale_of(data: xr.DataArray) -> Scale:
    """By its name, which is all that a CSV or another tool leaves, and else by its attributes."""
    for said in (data.name, data.attrs.get("index")):
        for pattern, scale in _NAMES.items():
            if re.search(rf"(?<![a-z])(?:{pattern})(?![a-z])", str(said).lower()):
                return scale
    return HIGH_IS_DRY if data.attrs.get("dry") == "high" else STANDARD
