"""Means by district, and the share of the area in each drought class."""

from collections.abc import Hashable
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xdrought.conventions.quantities.classes import Scheme, categories, scheme_of
from xdrought.conventions.quantities.missing import with_gaps_marked
from xdrought.conventions.quantities.scales import IndexScale, scale_of, with_checked_values
from xdrought.conventions.record import require_array
from xdrought.conventions.space.coordinates import (
    find_position,
    grid_mapping,
    is_grid,
    require_position,
    with_position,
)
from xdrought.conventions.space.districts import Districts, on_globe
from xdrought.conventions.space.target_grid import outline_of
from xdrought.conventions.time.axis import find_time
from xdrought.core.messages import InputError, listing, note
from xdrought.core.provenance import provenance
from xdrought.indices.classes import scheme_for
from xdrought.io.districts import read_districts
from xdrought.spatial.gauges import kriged, nearest
from xdrought.spatial.overlay import Overlay, ZonalStatistic

_OF_THE_MAP = ("grid_mapping", "coordinates", "cell_measures", "ancillary_variables")
_OF_AN_INDEX = ("scale", "step", "calibration_period")


def zonal_means(
    data: xr.DataArray | xr.Dataset,
    regions: Any,
    *,
    by: str | None = None,
    layer: str | None = None,
) -> Any:
    """The mean over each district, with every cell weighted by the area that it has there.

    The map's dimensions become ``region``. Cells without a value are left out, and a district with
    none is missing. The result is lazy if a grid is.

    Parameters
    ----------
    data
        A grid, or gauges with places, which are kriged first. Of a Dataset, every map is taken.
    regions
        The path of a vector file in any projection, a GeoDataFrame, or a dict of shapely polygons
        in degrees by name.
    by
        The field that names the districts; needed unless there is one, or one called "name".
    layer
        The layer to read, where the file has several.

    Examples
    --------
    >>> import xdrought as xd
    >>> rain = xd.open_variable(xd.sample_path("precipitation_grid"))
    >>> means = xd.zonal_means(rain, xd.sample_path("districts"), by="name")
    >>> print(means.sel(time="1956-07", region="South-east").values.round())
    [62.]
    """
    districts = read_districts(regions, by, layer)
    if isinstance(data, xr.Dataset):
        maps = {name: each for name, each in data.data_vars.items() if _is_map(each)}
        if not maps:
            raise InputError("The Dataset holds no map of numbers with latitude and longitude.")
        return xr.Dataset(
            {name: zonal_means(each, districts) for name, each in maps.items()}, attrs=data.attrs
        )
    data = _placed(require_array(data, "The input"), "region")
    grid = data if is_grid(data) else kriged(data, _gauge_dimension(data))
    overlay = Overlay.of(districts, grid)
    means = _labelled(
        overlay.means(grid, ZonalStatistic())[..., 0].astype(data.dtype), grid, overlay
    )
    means.attrs = {key: value for key, value in data.attrs.items() if key not in _OF_THE_MAP}
    means.attrs |= provenance(zonal_mean="weighted by area")
    return _named(means.rename(data.name), districts)


def class_areas(
    index: xr.DataArray,
    regions: Any = None,
    *,
    by: str | None = None,
    layer: str | None = None,
    scheme: str | None = None,
    or_worse: bool = False,
) -> xr.DataArray:
    """The share of the area in each drought class, over (time, region, category).

    The shares are of the area that has a value. A gauge stands for the land that is nearest to it.
    The categories run from dry to wet, by name, and ``code`` has their numbers from ``classify``.

    Parameters
    ----------
    index
        An index, or its classes.
    regions, by, layer
        As in ``zonal_means``. Without them the whole map is taken, and there is no ``region``.
    scheme
        As in ``classify``.
    or_worse
        Whether each share takes in the drier classes too.

    Examples
    --------
    >>> import xdrought as xd
    >>> rain = xd.open_variable(xd.sample_path("precipitation_grid"))
    >>> areas = xd.class_areas(xd.spi(rain, scale=6), or_worse=True)
    >>> print(areas.sel(time="1956-09", category="moderately dry").values.round(2))
    [0.75]
    """
    chosen = scheme_for(index, scheme)
    index = _placed(require_array(index, "The index", classes=True), "region", "category")
    scale = None if scheme_of(index) else scale_of(index)
    index = with_checked_values(index) if scale and "time" in index.dims else index
    districts = None if regions is None else read_districts(regions, by, layer)
    grid, overlay = _overlaid(index, districts)
    shares = overlay.means(grid, ZonalStatistic(len(chosen.names), partial(_ranks, chosen, scale)))
    shares = shares.cumsum(axis=-1).clip(0, 1) if or_worse else shares
    areas = _labelled(shares, grid, overlay, "category").assign_coords(categories(chosen))
    areas.attrs = provenance(
        long_name=f"share of the area in the class{' or a drier one' * or_worse}",
        units="1",
        classes_of=str(index.name or "index").removesuffix("_class"),
        scheme=chosen.name,
        or_worse=or_worse,
        **{key: index.attrs.get(key) for key in _OF_AN_INDEX},
    )
    areas = areas.rename("share")
    return areas.squeeze("region") if districts is None else _named(areas, districts)


def _ranks(scheme: Scheme, scale: IndexScale | None, values: np.ndarray) -> np.ndarray:
    return scheme.ranks(values if scale is None else scale.classes_of(values, scheme))


def _is_map(data: xr.DataArray) -> bool:
    position = find_position(with_position(data))
    numbers = data.dtype.kind in "iuf" and "flag_values" not in data.attrs
    return numbers and position is not None and position[0].ndim > 0


def _placed(data: xr.DataArray, *needed: str) -> xr.DataArray:
    """With its gaps marked and its places known."""
    data = with_position(with_gaps_marked(data, "The input"))
    if taken := [name for name in needed if name in data.dims]:
        raise InputError(f"The input has a dimension {listing(taken)} already; rename it.")
    data = data.drop_vars([*needed, "code"], errors="ignore")
    return data if data.dtype in (np.float32, np.float64) else data.astype(float, keep_attrs=True)


def _gauge_dimension(data: xr.DataArray) -> str:
    latitude, longitude = require_position(data, "The input")
    if latitude.ndim != 1 or latitude.dims != longitude.dims:
        raise InputError("The input is one place or one line of cells; give a grid, or gauges.")
    return str(latitude.dims[0])


def _overlaid(index: xr.DataArray, districts: Districts | None) -> tuple[xr.DataArray, Overlay]:
    if districts is None and (is_grid(index) or not encloses_area(index)):
        position = find_position(index)
        others = tuple(each for each in index.dims if each not in (find_time(index), "scale"))
        dimensions = xr.broadcast(*position)[0].dims if position else others
        if not is_grid(index) and any(index.sizes[each] > 1 for each in dimensions):
            note("The places enclose no known area, so each of them counts the same.")
        return index, Overlay.whole(index, dimensions)
    grid = index if is_grid(index) else nearest(index, _gauge_dimension(index))
    districts = districts or Districts(["the region"], [on_globe(outline_of(index))])
    return grid, Overlay.of(districts, grid)


def encloses_area(data: xr.DataArray) -> bool:
    """Whether its places are a grid, or gauges that span an area."""
    try:
        return is_grid(data) or (bool(_gauge_dimension(data)) and outline_of(data).area > 0)
    except InputError:
        return False


def _labelled(values: Any, data: xr.DataArray, overlay: Overlay, *last: Hashable) -> xr.DataArray:
    rest = data.isel(dict.fromkeys(overlay.sizes, 0), drop=True)
    mapping = grid_mapping(rest)
    rest = rest if mapping is None else rest.drop_vars([mapping.name])
    return xr.DataArray(values, rest.coords, (*rest.dims, "region", *last))


def _named(result: xr.DataArray, districts: Districts) -> xr.DataArray:
    names = np.array(districts.names, dtype=str)
    return result.assign_coords(region=("region", names, {"long_name": "district"}))
