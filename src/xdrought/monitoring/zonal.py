"""Means by district, and the share of the area in each drought class."""

from collections.abc import Hashable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xdrought.conventions.quantities.classes import Scheme, categories, scheme_of
from xdrought.conventions.quantities.missing import with_gaps_marked
from xdrought.conventions.quantities.scales import IndexScale, scale_of, with_checked_values
from xdrought.conventions.record import require_array
from xdrought.conventions.space.areas import cell_areas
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
from xdrought.core.messages import InputError, listing, note, warn
from xdrought.core.provenance import provenance
from xdrought.indices.classes import scheme_for
from xdrought.io.districts import read_districts
from xdrought.spatial.gauges import kriged, nearest
from xdrought.spatial.overlay import Overlay, ZonalStatistic
from xdrought.spatial.weights import Weights

_OF_THE_MAP = ("grid_mapping", "coordinates", "cell_measures", "ancillary_variables")
_OF_AN_INDEX = ("scale", "step", "calibration_period")


def zonal_means(
    data: xr.DataArray | xr.Dataset,
    regions: Any,
    *,
    by: str | None = None,
    layer: str | None = None,
    weights: xr.DataArray | None = None,
) -> Any:
    """The mean over each district, with every cell weighted by the area that it has there.

    The map's dimensions become ``region``. Cells without a value are left out, and a district with
    none is missing. The result is lazy if a grid is.

    A warning names the districts in which cells without a value are over half of the area, or in
    which a gap takes over 15% of it at some time. Gauges are kriged onto 2,500 cells, which reach a
    fifth of the network's width past its outermost gauges. An edge that spans over 270° of
    longitude is taken to cross the date line.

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
    weights
        A map of people, cropland or the like, on any grid, to weight by in place of the area. They
        are counts in each pixel, unless their ``units`` are a density or a share. Gaps count as 0.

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
            {name: zonal_means(each, districts, weights=weights) for name, each in maps.items()},
            attrs=data.attrs,
        )
    data = _placed(require_array(data, "The input"), "region")
    grid = data if is_grid(data) else kriged(data, _gauge_dimension(data))
    overlay, noun = _weighted(Overlay.of(districts, grid), districts, grid, weights)
    means = _labelled(
        overlay.means(grid, ZonalStatistic())[..., 0].astype(data.dtype), grid, overlay
    )
    means.attrs = {key: value for key, value in data.attrs.items() if key not in _OF_THE_MAP}
    means.attrs |= provenance(zonal_mean=f"weighted by {noun}")
    return _named(means.rename(data.name), districts)


def zonal_sums(
    data: xr.DataArray,
    regions: Any,
    *,
    by: str | None = None,
    layer: str | None = None,
    per_area: bool = False,
) -> xr.DataArray:
    """The sum over each district, in which a cell counts by the share of it that is covered.

    Cells without a value add nothing, and a district with none is missing.

    Parameters
    ----------
    data
        A grid of amounts in each cell, such as people.
    regions, by, layer
        As in ``zonal_means``.
    per_area
        Whether the values are depths or densities, which are multiplied by the km² covered. Rain
        in mm then gives "mm km2", of which one is 1,000 m³.

    Examples
    --------
    >>> import xdrought as xd
    >>> rain = xd.open_variable(xd.sample_path("precipitation_grid")).sel(time="1956-07")
    >>> volumes = xd.zonal_sums(rain, xd.sample_path("districts"), per_area=True)
    >>> print((volumes.sel(region="South-east") / 1e6).values.round(1))  # km³
    [3.]
    """
    districts, grid = (
        read_districts(regions, by, layer),
        _placed(require_array(data, "The input"), "region"),
    )
    if not is_grid(grid):
        raise InputError("A sum needs a grid; krige the gauges first, or use zonal_means.")
    overlay, units = Overlay.of(districts, grid), grid.attrs.get("units", "1")
    if not per_area:
        overlay = replace(overlay, weights=overlay.covered(grid), areas=None)
        if units in ("mm", "m", "cm") or "-2" in units:
            warn(f"A sum of {units} depends on the cells' size; for a volume give per_area=True.")
    sums = _labelled(overlay.means(grid, ZonalStatistic(total=True))[..., 0], grid, overlay)
    sums.attrs = provenance(
        long_name=f"sum of {grid.attrs.get('long_name', grid.name or 'the values')}",
        units=f"{units} km2" if per_area else units,
        step=grid.attrs.get("step"),
    )
    return _named(sums.rename(grid.name), districts)


def regional_means(maps: xr.Dataset, districts: Districts | None) -> xr.Dataset:
    """By district, or in one row for all places."""
    if districts is not None:
        return zonal_means(maps, districts)
    first = next(iter(maps.values()))
    others = [each for each in first.dims if each in ("scenario", "time")]
    areas = cell_areas(first.isel(dict.fromkeys(others, 0), drop=True))
    places = [each for each in maps.dims if each not in others]
    means = (maps if areas is None else maps.weighted(areas)).mean(places)
    return means.expand_dims(region=["the region"])


def class_areas(
    index: xr.DataArray,
    regions: Any = None,
    *,
    by: str | None = None,
    layer: str | None = None,
    scheme: str | None = None,
    or_worse: bool = False,
    weights: xr.DataArray | None = None,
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
    weights
        As in ``zonal_means``. The shares are then of those, and the coordinate ``total`` is their
        amount in each district where the index has a value at some time.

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
    grid, overlay, noun = _overlaid(index, districts, weights)
    shares = overlay.means(grid, ZonalStatistic(len(chosen.names), partial(_ranks, chosen, scale)))
    shares = shares.cumsum(axis=-1).clip(0, 1) if or_worse else shares
    areas = _labelled(shares, grid, overlay, "category").assign_coords(categories(chosen))
    areas.attrs = provenance(
        long_name=f"share of the {noun} in the class{' or a drier one' * or_worse}",
        units="1",
        classes_of=str(index.name or "index").removesuffix("_class"),
        scheme=chosen.name,
        or_worse=or_worse,
        **{key: index.attrs.get(key) for key in _OF_AN_INDEX},
    )
    areas = areas.rename("share")
    if weights is not None:
        known = grid.notnull().any([n for n in grid.dims if n not in overlay.sizes]).astype(float)
        total = overlay.means(known, ZonalStatistic(total=True))[:, 0]
        areas.coords["total"] = "region", total, {"long_name": noun}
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


def _weighted(
    overlay: Overlay, districts: Districts | None, grid: xr.DataArray, given: xr.DataArray | None
) -> tuple[Overlay, str]:
    """With the noun for what it is weighted by."""
    if given is None:
        return overlay, "area"
    if not is_grid(grid):
        raise InputError("Weights need a grid, or gauges that enclose an area; leave them out.")
    weights = Weights.around(given, grid)
    return weights.laid_over(overlay, districts, grid), weights.noun


def _overlaid(
    index: xr.DataArray, districts: Districts | None, weights: xr.DataArray | None
) -> tuple[xr.DataArray, Overlay, str]:
    if districts is None and (is_grid(index) or not encloses_area(index)):
        position = find_position(index)
        others = tuple(each for each in index.dims if each not in (find_time(index), "scale"))
        dimensions = xr.broadcast(*position)[0].dims if position else others
        if not is_grid(index) and any(index.sizes[each] > 1 for each in dimensions):
            note("The places enclose no known area, so each of them counts the same.")
        return index, *_weighted(Overlay.whole(index, dimensions), None, index, weights)
    grid = index if is_grid(index) else nearest(index, _gauge_dimension(index))
    districts = districts or Districts(["the region"], [on_globe(outline_of(index))])
    return grid, *_weighted(Overlay.of(districts, grid), districts, grid, weights)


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
