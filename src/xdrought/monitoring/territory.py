"""The land that a bulletin is about, and figures over it and over its districts."""

from dataclasses import dataclass
from typing import Any

import xarray as xr

from xdrought.conventions.record import require_array
from xdrought.conventions.space.areas import cell_areas
from xdrought.conventions.space.coordinates import is_grid
from xdrought.conventions.space.covering import outline_of
from xdrought.conventions.space.districts import Districts, on_globe
from xdrought.conventions.space.projection import with_position
from xdrought.conventions.space.regions import cut_to_places
from xdrought.core.messages import silenced
from xdrought.io.districts import read_districts
from xdrought.monitoring.zonal import class_areas, encloses_area, zonal_means
from xdrought.spatial.overlay import Overlay


@dataclass(frozen=True, eq=False)
class Territory:
    """The ``whole`` is the districts' union, or without any the gauges' hull or the entire grid."""

    districts: Districts | None
    whole: Districts | None

    @classmethod
    def of(cls, data: xr.DataArray, regions: Any, by: str | None, layer: str | None) -> "Territory":
        if regions is not None:
            districts = read_districts(regions, by, layer)
            return cls(districts, districts.joined())
        among_gauges = not is_grid(with_position(data)) and encloses_area(data)
        return cls(
            None, Districts(["the region"], [on_globe(outline_of(data))]) if among_gauges else None
        )

    def cut(self, data: xr.DataArray) -> xr.DataArray:
        """The cells that count. Gauges outside still speak for the land near them."""
        data = with_position(require_array(data, "The input"))
        if self.whole is None or not is_grid(data):
            return data
        return cut_to_places(data, Overlay.of(self.whole, data).touched)

    def shares(self, index: xr.DataArray, scheme: str) -> xr.DataArray:
        """By class, over the whole."""
        areas = class_areas(index, self.whole, scheme=scheme)
        return areas if self.whole is None else areas.squeeze("region", drop=True)

    def share_where(self, holds: xr.DataArray, known: xr.DataArray) -> float:
        """The share of the ``known`` part of one map in which something holds."""
        # As an index of two values, so that a gauge stands for the same land as in ``shares``.
        marks = xr.where(holds, -5.0, 0.0).where(known).drop_attrs(deep=False).rename("spi")
        with silenced():
            return float(self.shares(marks, "mckee")[0])

    def means(self, maps: xr.Dataset) -> xr.Dataset:
        """By district, or in one row for the whole."""
        if (rows := self.districts or self.whole) is not None:
            return zonal_means(maps, rows)
        areas = cell_areas(next(iter(maps.values())))
        return (
            (maps if areas is None else maps.weighted(areas))
            .mean()
            .expand_dims(region=["the region"])
        )

    def shares_by_row(self, index: xr.DataArray, scheme: str) -> xr.DataArray:
        areas = class_areas(index, self.districts or self.whole, scheme=scheme)
        return areas if "region" in areas.dims else areas.expand_dims(region=["the region"])
