"""What rioxarray and GDAL need to place a result: its axes, its CRS and its nodata value."""

import functools
from collections.abc import Callable
from dataclasses import fields, is_dataclass, replace
from typing import Any, ParamSpec, TypeVar

import numpy as np
import xarray as xr

from xdrought.conventions.space.coordinates import (
    find_position,
    grid_mapping,
    is_grid,
    projection_of,
)

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def georeferenced(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """For a public function or method whose result may be on a grid, or hold such arrays."""

    @functools.wraps(function)
    def placed(*arguments: Arguments.args, **options: Arguments.kwargs) -> Result:
        return with_georeference(function(*arguments, **options))

    return placed


def with_georeference(result: Any) -> Any:
    """A grid in degrees that names no CRS gets WGS 84 as an attribute, and so no new coordinate.

    A grid whose coordinates have no attributes at all is left as it is.
    """
    if is_dataclass(result) and not isinstance(result, type):
        held = {
            each.name: getattr(result, each.name) for each in fields(result) if each.name[0] != "_"
        }
        arrays = {
            name: each for name, each in held.items() if isinstance(each, xr.DataArray | xr.Dataset)
        }
        return replace(result, **{name: with_georeference(each) for name, each in arrays.items()})
    if not isinstance(result, xr.DataArray | xr.Dataset) or (axes := _map_axes(result)) is None:
        return result
    result, mapping = result.copy(deep=False), grid_mapping(result)
    for name, axis in zip(axes, "YX", strict=True):
        result.coords[name].attrs = {"axis": axis} | result.coords[name].attrs
    for array in [result] if isinstance(result, xr.DataArray) else result.values():
        if set(axes) <= set(array.dims):
            _mark(array.variable, None if mapping is None else mapping.name)
    if isinstance(result, xr.Dataset) and mapping is None:
        result.attrs.setdefault("crs", "EPSG:4326")
    return result


def _map_axes(data: xr.DataArray | xr.Dataset) -> tuple[Any, Any] | None:
    """The dimensions of the rows and the columns."""
    position = find_position(data)
    if position and is_grid(data) and position[0].ndim == position[1].ndim == 1:
        said = position[0].attrs or grid_mapping(data) is not None
        indexed = all(each.name in data.dims for each in position)
        return (position[0].name, position[1].name) if said and indexed else None
    projection = projection_of(data)
    return projection and projection[1:]


def _mark(variable: xr.Variable, mapping: Any) -> None:
    if mapping is None:
        variable.attrs.setdefault("crs", "EPSG:4326")
    elif "grid_mapping" not in variable.attrs:
        variable.encoding["grid_mapping"] = mapping
    if variable.dtype.kind == "f" and "_FillValue" not in variable.attrs:
        variable.encoding.setdefault("_FillValue", variable.dtype.type(np.nan))
