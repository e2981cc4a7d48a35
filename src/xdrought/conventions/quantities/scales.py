"""How each kind of index is recognised and read: which way is dry, and where its classes begin."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from xdrought.conventions.quantities.classes import CLASS_LIMITS, MCKEE, USDM, Scheme
from xdrought.conventions.quantities.quantity import quantity_of
from xdrought.conventions.quantities.units import parse_unit
from xdrought.core.chunking import whole_in_time
from xdrought.core.messages import InputError

_LARGEST_INDEX = 40
# Of the column of a CSV that says which index another column holds.
KIND_SUFFIX = "_kind"


class _DefaultThreshold(float):
    """−1, which an index with a scale of its own replaces by its own threshold."""


USUAL_THRESHOLD: float = _DefaultThreshold(-1.0)


@dataclass(frozen=True)
class IndexScale:
    """An index's *departure* is its distance from ``normal``, negative where it is dry.

    All else is in departures: the limits of the three ``dry`` and the three ``wet`` classes, the
    ``threshold`` of a drought, and the ``band`` that a Markov chain of three states calls normal.
    ``monitor`` holds the limits of the U.S. Drought Monitor's D0 to D4, if it gives any.
    """

    title: str
    dry: tuple[float, ...] = CLASS_LIMITS
    wet: tuple[float, ...] = CLASS_LIMITS
    threshold: float = -1.0
    band: float = 0.5
    normal: float = 0.0
    sign: float = 1.0
    monitor: tuple[float, ...] = ()

    def departure(self, values: Any) -> Any:
        return values if self.sign > 0 and not self.normal else self.sign * (values - self.normal)

    def value(self, departures: Any) -> Any:
        return self.normal + self.sign * departures

    def limits(self, scheme: Scheme) -> list[float]:
        """The departures between a scheme's classes, from dry to wet."""
        if scheme is USDM and not self.monitor:
            raise InputError(
                f"The input is {self.title}, for which the U.S. Drought Monitor has no "
                "categories; leave scheme out."
            )
        dry, wet = (self.monitor, ()) if scheme is USDM else (self.dry, self.wet)
        return [*(-each for each in reversed(dry)), *wet]

    def classes_of(self, values: np.ndarray, scheme: Scheme = MCKEE) -> np.ndarray:
        """The codes. A value on a limit takes the more extreme class."""
        departures, (driest, second, *_) = self.departure(values), scheme.names
        ranks = np.where(np.isnan(departures), np.float32(np.nan), np.float32(0))
        for limit in self.limits(scheme):
            ranks += departures > limit if limit < 0 else departures >= limit
        return driest + (second - driest) * ranks + 0  # The last term turns −0 into 0.


_MONITOR = (0.5, 0.8, 1.3, 1.6, 2.0)
STANDARD = IndexScale("a standardized index", monitor=_MONITOR)
HIGH_IS_DRY = IndexScale("an index in which positive is dry", sign=-1.0, monitor=_MONITOR)
# The classes of NOAA's maps.
PALMER = IndexScale(
    "a Palmer index", (2.0, 3.0, 4.0), (2.0, 3.0, 4.0), -2.0, band=1.0, monitor=(1, 2, 3, 4, 5)
)
PALMER_Z = IndexScale("Palmer's Z", (1.25, 2.0, 2.75), (1.0, 2.5, 3.5), -1.25, band=1.0)
PERCENT = IndexScale(
    "a percent of normal", (30.0, 45.0, 60.0), (30.0, 45.0, 60.0), -30.0, 20.0, 100.0
)
# A tenth of the years is too coarse to tell an extreme from a severe drought.
DECILES = IndexScale(
    "in deciles", (3.5, 4.5, np.inf), (3.5, 4.5, np.inf), -3.0, band=2.0, normal=5.5
)
_NAMES = {
    r"eddi|dry_high": HIGH_IS_DRY,
    r"(sc)?p(ds|hd|md)i": PALMER,
    r"palmer_z|z_?index": PALMER_Z,
    r"percent_of_normal|pnp": PERCENT,
    r"deciles?": DECILES,
}


def scale_of(data: xr.DataArray) -> IndexScale:
    """By its name, which is all that a CSV or another tool leaves, and else by its attributes."""
    for said in (data.name, data.attrs.get("index")):
        for pattern, scale in _NAMES.items():
            if re.search(rf"(?<![a-z])(?:{pattern})(?![a-z])", str(said).lower()):
                return scale
    return HIGH_IS_DRY if data.attrs.get("dry") == "high" else STANDARD


def claims_to_be_index(data: xr.DataArray) -> bool:
    known = (
        re.match(r"(sp[et]?|s[sg])i(?![a-z])", str(data.name).lower()) or scale_of(data) != STANDARD
    )
    named = known and not quantity_of(data)
    return "index" in data.attrs or data.attrs.get("units") == "1" or bool(named)


def require_index_attributes(data: xr.DataArray) -> None:
    units = str(data.attrs.get("units", ""))
    if parse_unit(units):
        raise _no_index(f"is in {units}")
    if re.search(r"(_\d+|si|di|_z|^z)_class$", str(data.name)) and "index" not in data.attrs:
        raise _no_index(f"is named {data.name} and holds the codes of classes")


def with_checked_values(data: xr.DataArray) -> xr.DataArray:
    """Another tool's index, which is checked as it is computed. Our own needs no check."""
    if "index" in data.attrs or scale_of(data).normal:
        return data
    # Whole series, since a block of a few months may well be wet everywhere.
    return xr.apply_ufunc(
        _checked_index,
        whole_in_time(data),
        dask="parallelized",
        output_dtypes=[data.dtype],
        keep_attrs="override",
    )


def _checked_index(values: np.ndarray) -> np.ndarray:
    """Other tools write an infinity outside a fit's support, which would swamp every sum."""
    values = np.nan_to_num(values, nan=np.nan, posinf=5, neginf=-5)
    if (wild := values[np.abs(values) > _LARGEST_INDEX]).size:
        raise _no_index(f"holds values such as {wild[0]:.4g}")
    if np.isfinite(values).sum() > 240 and np.nanmin(values) >= 0 < np.nanmax(values):
        raise _no_index("is never negative")
    return values


def _no_index(found: str) -> InputError:
    return InputError(
        f"The input {found}, so it is no standardized index; compute one first, as with spi."
    )
