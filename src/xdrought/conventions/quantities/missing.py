"""The marks of missing data that a file declares, or implies, and that xarray leaves in place.

Those are a valid range, NetCDF's own fill of integers that were never written, a ``missing_value``
of another type than its variable, and the nodata value of a raster that was opened unmasked.
"""

from collections.abc import Mapping
from typing import Any

import netCDF4
import numpy as np
import xarray as xr

from xdrought.core.chunking import value_by_value
from xdrought.core.messages import warn, warn_count

# Fill values come in a few kinds; wrong units put all sorts of values out of range.
MOST_FILL_VALUES = 5
_RANGE = ("valid_range", "valid_min", "valid_max")
_UNMASKED = ("_FillValue", "nodata")
_PACKING = {"scale_factor": 1, "add_offset": 0}


def with_gaps_marked(data: xr.DataArray, label: str, *, untouched: bool = False) -> xr.DataArray:
    """For an array that still has its file's encoding, which arithmetic drops.

    Unless it is known to be ``untouched``, its values may yet have been converted in place. So a
    range that many different values break is then passed over.
    """
    data = _decoded(data)
    if "dtype" not in data.encoding:
        return data
    lowest, highest = _valid_range(data)
    marks = [(each, 0.0) for each in _overlooked(data, label)] + _unwritten(data.encoding)
    if not marks and (lowest, highest) == (-np.inf, np.inf):
        return data
    marked = value_by_value(
        _blanked,
        data if data.dtype.kind == "f" else data.astype(np.float64),
        np.array(0),
        limits=(lowest, highest),
        marks=marks,
        untouched=untouched,
        label=label,
        partial=data.chunks is not None,
    )
    marked.attrs = {key: value for key, value in data.attrs.items() if key not in _RANGE}
    marked.encoding = {key: value for key, value in data.encoding.items() if "source" in key}
    return marked


def _decoded(data: xr.DataArray) -> xr.DataArray:
    """Only whole numbers can still be packed: arithmetic keeps the attributes, but makes floats."""
    scale, offset = (_number(data.attrs.get(key, usual)) for key, usual in _PACKING.items())
    masked = _masked(data)
    if data.dtype.kind not in "iu" or not scale or offset is None or (scale, offset) == (1, 0):
        return masked
    unpacked = masked * scale + offset
    unpacked.attrs = {key: value for key, value in masked.attrs.items() if key not in _PACKING}
    return unpacked


def _masked(data: xr.DataArray) -> xr.DataArray:
    """``rioxarray.open_rasterio`` leaves the fill in the values, and names it in an attribute."""
    named = [data.attrs[key] for key in _UNMASKED if key in data.attrs]
    fills = np.array([_number(each) for each in np.ravel(named)], float)
    if np.isnan(fills).all() or data.dtype.kind not in "iuf":
        return data
    masked = data.where(~data.isin(fills.astype(data.dtype) if data.dtype.kind == "f" else fills))
    masked.attrs = {key: value for key, value in data.attrs.items() if key not in _UNMASKED}
    masked.encoding = data.encoding
    return masked


def declared_fills(encoding: Mapping[Any, Any]) -> np.ndarray:
    """``_FillValue`` and ``missing_value``, as far as they are numbers or spell them."""
    given = [
        each for key in ("_FillValue", "missing_value") for each in np.ravel(encoding.get(key, ()))
    ]
    return np.array([number for each in given if (number := _number(each)) is not None])


def _number(value: Any) -> float | None:
    try:
        return float(value)
    except (TypeError, ValueError):
        return None


def _overlooked(data: xr.DataArray, label: str) -> list[float]:
    """xarray compares a missing value as it is written, so one of another type matches nothing."""
    given = np.ravel(data.encoding.get("missing_value", ()))
    if not given.size or given.dtype == data.encoding["dtype"]:
        return []
    if words := [each for each in given if _number(each) is None]:
        warn(f"{label} has the missing_value {str(words[0])!r}, which is no number: passed over.")
    fills = declared_fills({"missing_value": given})
    return (
        _unpacked(fills, data.encoding)
        .astype(data.dtype if data.dtype.kind == "f" else float)
        .tolist()
    )


def _unwritten(encoding: Mapping[Any, Any]) -> list[tuple[float, float]]:
    """The default fill, and how near a value must be to it. Bytes have none (CF 2.5.1)."""
    stored = np.dtype(encoding["dtype"])
    if stored.kind not in "iu" or stored.itemsize == 1 or "_FillValue" in encoding:
        return []
    fill = _as_meant(np.array(netCDF4.default_fillvals[stored.str[1:]], stored), encoding)
    return [(float(_unpacked(fill, encoding)), _half_a_step(encoding))]


def _valid_range(data: xr.DataArray) -> tuple[float, float]:
    """In the units of the values. CF counts it in stored numbers; some older files do not."""
    attributes, encoding = data.attrs, data.encoding
    given = np.ravel(attributes.get("valid_range", ()))
    ends = given if len(given) == 2 else [attributes.get(key) for key in _RANGE[1:]]
    limits, packed = [-np.inf, np.inf], {"scale_factor", "add_offset"} & set(encoding)
    for side, end in enumerate(np.asarray(each) for each in ends):
        if end.dtype.kind in "iu" and end.size == 1:
            outwards = (2 * side - 1) * _half_a_step(encoding) * bool(packed)
            limits[side] = _unpacked(_as_meant(end, encoding), encoding).item() + outwards
        elif end.dtype.kind == "f" and end.size == 1 and not _packed_floats(encoding):
            limits[side] = end.item() + (2 * side - 1) * _half_a_step(encoding) * bool(packed)
    sound = limits[0] < limits[1] and encoding.get("scale_factor", 1) > 0
    return (limits[0], limits[1]) if sound else (-np.inf, np.inf)


def _packed_floats(encoding: Mapping[Any, Any]) -> bool:
    """Their range may be in either unit, and nothing tells which."""
    changed = encoding.get("scale_factor", 1) != 1 or encoding.get("add_offset", 0) != 0
    return bool(changed) and np.dtype(encoding["dtype"]).kind == "f"


def _as_meant(stored: np.ndarray, encoding: Mapping[Any, Any]) -> np.ndarray:
    unsigned = str(encoding.get("_Unsigned")).lower() == "true" and stored.dtype.kind == "i"
    return stored.astype(f"u{stored.dtype.itemsize}") if unsigned else stored


def _unpacked(stored: np.ndarray, encoding: Mapping[Any, Any]) -> np.ndarray:
    scale, offset = float(encoding.get("scale_factor", 1)), float(encoding.get("add_offset", 0))
    return np.asarray(stored.astype(float) * scale + offset)


def _half_a_step(encoding: Mapping[Any, Any]) -> float:
    """Unpacking rounds, so a stored integer is known again only to this."""
    whole = np.dtype(encoding["dtype"]).kind in "iu"
    return whole * abs(float(encoding.get("scale_factor", 1))) / 2


def _blanked(
    values: np.ndarray,
    _: np.ndarray,
    *,
    limits: tuple[float, float],
    marks: list[tuple[float, float]],
    untouched: bool,
    label: str,
    partial: bool,
) -> np.ndarray:
    missing = (values < limits[0]) | (values > limits[1])
    if not untouched and len(np.unique(values[missing])) > MOST_FILL_VALUES:
        warn(f"{label} has many values outside its valid range, which is taken to be out of date.")
        missing[:] = False
    for mark, tolerance in marks:
        missing |= (values >= mark - tolerance) & (values <= mark + tolerance)
    text = f"{label}: {{count}} values are marked as missing, never written or not valid."
    warn_count(text, np.count_nonzero(missing), partial=partial)
    return np.where(missing, np.nan, values)
