"""What a standardized index looks like, and what is plainly none."""

import re

import numpy as np
import xarray as xr

from xdrought.conventions.quantities.quantity import quantity_of
from xdrought.conventions.quantities.scales import STANDARD, scale_of
from xdrought.conventions.quantities.units import parse_unit
from xdrought.core.chunking import whole_in_time
from xdrought.core.messages import InputError

_LARGEST_INDEX = 40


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
