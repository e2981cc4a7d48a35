"""A study for each of many regions, side by side."""

from collections.abc import Callable
from functools import partial
from typing import Any

import dask
import xarray as xr

from xdrought.conventions.record import require_array
from xdrought.conventions.space.coordinates import is_grid, with_position
from xdrought.conventions.space.districts import Districts
from xdrought.conventions.space.regions import cut_to_places
from xdrought.conventions.space.target_grid import grid_within
from xdrought.core.messages import InputError, listing
from xdrought.frequency.design.study import Study
from xdrought.spatial.overlay import Overlay

_RECORDS = ("temperature", "pet")


def study_each(
    study: Callable[..., Study], data: Any, districts: Districts, options: dict[str, Any]
) -> dict[str, Study]:
    """A grid is cut to the cells that a region touches. Gauges are all kriged onto each region."""
    data = with_position(require_array(data, "With regions, the input"))
    if fixed := [name for name in ("onto", "normals") if options.get(name) is not None]:
        raise InputError(f"Each region has a grid of its own; leave out {listing(fixed)}.")
    tasks = {}
    for name, shape in zip(districts.names, districts.shapes, strict=True):
        records = {"data": data} | {n: options[n] for n in _RECORDS if options.get(n) is not None}
        if is_grid(data):
            records = {n: _cut(each, Districts([name], [shape])) for n, each in records.items()}
        else:
            records["onto"] = grid_within(shape, None)
        work = dask.delayed(partial(_study_one, study, name, options), traverse=False)
        tasks[name] = work(records)
    return dask.compute(tasks)[0]


def _cut(data: xr.DataArray, region: Districts) -> xr.DataArray:
    data = with_position(data)
    return cut_to_places(data, Overlay.of(region, data).touched, sized=True)


def _study_one(
    study: Callable[..., Study], name: str, options: dict[str, Any], records: dict[str, Any]
) -> Study:
    try:
        return study(**options | records)
    except InputError as error:
        raise InputError(f"In {name}: {error}") from error
