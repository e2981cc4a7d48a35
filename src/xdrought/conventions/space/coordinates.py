"""Finding latitude and longitude, by their attributes, their names or a map projection.

cf-xarray does not serve here. It passes over "degrees north", XLAT and a bare x and y in degrees,
takes a rotated axis in degrees_north for a latitude, and adds an accessor to all of xarray.
"""

from collections.abc import Hashable
from typing import Any, TypeVar

import numpy as np
import pyproj
import xarray as xr

from xdrought.core.messages import InputError, listing

_NAMES = {
    "latitude": ("lat", "latitude", "lats", "nav_lat", "xlat"),
    "longitude": ("lon", "longitude", "long", "lons", "nav_lon", "xlong"),
}
_DIRECTIONS = {"latitude": ("north", "n"), "longitude": ("east", "e")}
_AXES = {"latitude": "y", "longitude": "x"}
LATITUDE_ATTRIBUTES = {"standard_name": "latitude", "units": "degrees_north"}
LONGITUDE_ATTRIBUTES = {"standard_name": "longitude", "units": "degrees_east"}
_LARGEST_KILOMETRES = 1e5
Labelled = TypeVar("Labelled", xr.DataArray, xr.Dataset)


def find_coordinate(data: xr.DataArray | xr.Dataset, role: str) -> Hashable | None:
    """The name of the ``latitude`` or ``longitude``: by CF attributes first, then by name."""
    for matches in (_declared, _named):
        for name, coordinate in data.coords.variables.items():
            if matches(name, coordinate, role):
                return name
    return _bare_axis(data, role)


def _declared(name: Hashable, coordinate: xr.Variable, role: str) -> bool:
    standard_name = str(coordinate.attrs.get("standard_name", ""))
    units = str(coordinate.attrs.get("units", "")).lower().replace("_", "").replace(" ", "")
    direction = units.removeprefix("degrees").removeprefix("degree")
    in_degrees = direction != units and direction in _DIRECTIONS[role]
    return standard_name == role or (in_degrees and not standard_name.startswith("grid_"))


def _named(name: Hashable, coordinate: xr.Variable, role: str) -> bool:
    rotated = str(coordinate.attrs.get("standard_name", "")).startswith("grid_")
    return str(name).lower() in _NAMES[role] and not rotated


def _bare_axis(data: xr.DataArray | xr.Dataset, role: str) -> Hashable | None:
    """X and Y count as degrees when nothing says otherwise and both lie in range."""
    axes = {str(name).lower(): each for name, each in data.coords.items()}
    mapping = grid_mapping(data)
    if mapping is not None and mapping.attrs.get("grid_mapping_name") != "latitude_longitude":
        return None
    for axis, largest in (("y", 90), ("x", 360)):
        if axis not in axes or axes[axis].dtype.kind not in "iuf":
            return None
        in_degrees = str(axes[axis].attrs.get("units", "degrees")).startswith("degree")
        if not in_degrees or np.abs(axes[axis].values).max() > largest:
            return None
    if all(_numbers_rows(axes[axis]) for axis in "xy"):
        return None
    return axes[_AXES[role]].name


def _numbers_rows(axis: xr.DataArray) -> bool:
    counted = any(np.array_equal(axis, np.arange(axis.size) + first) for first in (0, 1))
    return counted and "units" not in axis.attrs


def grid_mapping(data: xr.DataArray | xr.Dataset) -> xr.DataArray | None:
    """The coordinate that describes the projection, if there is one."""
    keys = {"grid_mapping_name", "crs_wkt", "spatial_ref"}
    described = data.coords.variables.items()
    return next((data[name] for name, each in described if keys & each.attrs.keys()), None)


def find_position(data: xr.DataArray | xr.Dataset) -> tuple[xr.DataArray, xr.DataArray] | None:
    """Latitude and longitude, without other coordinates attached; None if either is absent."""
    names = [find_coordinate(data, role) for role in ("latitude", "longitude")]
    if None in names:
        return None
    found = ((name, data.coords.variables[name]) for name in names)
    latitude, longitude = (
        xr.DataArray(each.values.astype(float), dims=each.dims, name=name, attrs=each.attrs)
        for name, each in found
    )
    return latitude, longitude


def require_position(
    data: xr.DataArray | xr.Dataset, label: str
) -> tuple[xr.DataArray, xr.DataArray]:
    """Latitude and longitude, for work that cannot do without them."""
    position = find_position(data)
    if position is None:
        raise InputError(
            f"{label} has no latitude and longitude (its coordinates: "
            f"{listing(data.coords) or 'none'}); for a station table give locations= (--locations)."
        )
    return position


def is_grid(data: xr.DataArray | xr.Dataset) -> bool:
    """Whether the places form a grid, rather than a list of stations or a single point."""
    position = find_position(data)
    return position is not None and len({*position[0].dims, *position[1].dims}) == 2


def wrap(longitudes: Any, west: float = -180.0) -> Any:
    """The same meridians, counted from ``west``."""
    return longitudes - 360 * np.floor((longitudes - west) / 360)


def unbroken(longitudes: np.ndarray) -> np.ndarray:
    """Longitudes from −180 to 180, or running on past 180 for a region across the date line."""
    wrapped = wrap(longitudes)
    ordered = np.unique(wrapped)
    gaps = np.diff(ordered, prepend=ordered[-1] - 360)
    # An even grid has one odd gap, if any. Where the widest tie, the first is the date line.
    odd = ~np.isclose(gaps, np.median(gaps), rtol=0.01)
    seam = np.argmax(odd if odd.sum() == 1 else gaps >= 0.99 * gaps.max())
    return np.where(wrapped < ordered[seam], wrapped + 360, wrapped)


def projection_of(data: xr.DataArray | xr.Dataset) -> tuple[pyproj.CRS, Hashable, Hashable] | None:
    """The CRS, and the dimensions of the rows and the columns; None unless all three are clear."""
    mapping, rows, columns = grid_mapping(data), _axis(data, "y"), _axis(data, "x")
    if mapping is None or rows is None or columns is None:
        return None
    # CF gives the false origin in the units of the axes, and pyproj takes it in metres. Some
    # files keep it in metres too, which shows in its size.
    origin = {
        key: float(mapping.attrs[key]) * _metres_in_a_unit(data[axis])
        for key, axis in (("false_easting", columns), ("false_northing", rows))
        if abs(float(mapping.attrs.get(key, np.inf))) < _LARGEST_KILOMETRES
    }
    try:
        return pyproj.CRS.from_cf(mapping.attrs | origin), rows, columns
    except (pyproj.exceptions.CRSError, KeyError):
        return None


def in_map_units(axis: xr.DataArray) -> np.ndarray:
    """A CRS counts metres, where a file may count kilometres."""
    return axis.values.astype(float) * _metres_in_a_unit(axis)


def _metres_in_a_unit(axis: xr.DataArray) -> int:
    return 1000 if str(axis.attrs.get("units")).lower().startswith(("km", "kilomet")) else 1


def with_position(data: Labelled) -> Labelled:
    """With latitude and longitude worked out, if the grid has only its projection."""
    if grid_mapping(data) is None or find_position(data) or not (found := projection_of(data)):
        return data
    crs, rows, columns = found
    inverse = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    east, north = inverse.transform(
        *np.meshgrid(in_map_units(data[columns]), in_map_units(data[rows]))
    )
    return data.assign_coords(
        lat=((rows, columns), north, LATITUDE_ATTRIBUTES),
        lon=((rows, columns), east, LONGITUDE_ATTRIBUTES),
    )


def _axis(data: xr.DataArray | xr.Dataset, axis: str) -> Hashable | None:
    rotated = {"y": ("grid_latitude", "rlat"), "x": ("grid_longitude", "rlon")}[axis]
    signs = {axis, f"projection_{axis}_coordinate", *rotated}
    for name in data.indexes:
        said = [name, *(data[name].attrs.get(key) for key in ("axis", "standard_name"))]
        if signs & {str(each).lower() for each in said}:
            return name
    return None
