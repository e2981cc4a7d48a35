"""The land that a bulletin is about, figures over it, and the table of its districts."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xdrought.conventions.quantities.classes import Scheme
from xdrought.conventions.quantities.scales import STANDARD
from xdrought.conventions.record import require_array
from xdrought.conventions.space.coordinates import is_grid, with_position
from xdrought.conventions.space.districts import Districts, on_globe
from xdrought.conventions.space.regions import cut_to_places
from xdrought.conventions.space.target_grid import outline_of
from xdrought.core.messages import silenced
from xdrought.io.districts import read_districts
from xdrought.monitoring.zonal import class_areas, encloses_area, regional_means
from xdrought.spatial.overlay import Overlay

_OF_THE_OUTLOOK = {
    "mean": "outlook",
    "lower": "outlook_lower",
    "upper": "outlook_upper",
    "drought_chance": "drought_chance",
    "rain_needed": "rain_needed_mm",
    "normal_rain": "normal_rain_mm",
    "recovery_chance": "recovery_chance",
}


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
        return cut_to_places(data, Overlay.of(self.whole, data).touched, sized=True)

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
        return regional_means(maps, self.districts or self.whole)

    def amounts(self, index: xr.DataArray, scheme: str, weights: xr.DataArray) -> xr.DataArray:
        """The weights in each class, as (region, category)."""
        shares = class_areas(index, self.districts or self.whole, scheme=scheme, weights=weights)
        amounts = (
            (shares * shares["total"]).drop_vars("total").rename("amount").drop_attrs(deep=False)
        )
        amounts.attrs["long_name"] = shares["total"].attrs["long_name"]
        return amounts if "region" in amounts.dims else amounts.expand_dims(region=["the region"])

    def shares_by_row(self, index: xr.DataArray, scheme: str) -> xr.DataArray:
        areas = class_areas(index, self.districts or self.whole, scheme=scheme)
        return areas if "region" in areas.dims else areas.expand_dims(region=["the region"])


def district_table(
    territory: Territory,
    indices: xr.Dataset,
    now: xr.DataArray,
    before: xr.DataArray,
    outlook: xr.Dataset | None,
    scheme: Scheme,
) -> tuple[pd.DataFrame, xr.DataArray]:
    """Means of each district's places, worst first; and its shares by class."""
    maps = indices.drop_vars("time")
    if outlook is not None:
        last = outlook.isel(ahead=-1, drop=True)
        maps = maps.assign({column: last[name] for name, column in _OF_THE_OUTLOOK.items()})
    with silenced():
        means = territory.means(maps).reset_coords(drop=True).to_dataframe()
        earlier = territory.shares_by_row(before, scheme.name)
    areas = territory.shares_by_row(now, scheme.name)
    codes = pd.Series(STANDARD.classes_of(means[now.name].to_numpy(), scheme), means.index)
    table = means.assign(
        drought_class=codes.map(scheme.names),
        drought_share=areas.values[:, : scheme.droughts].sum(axis=1),
        drought_share_before=earlier.values[:, : scheme.droughts].sum(axis=1),
    )
    leading = ["drought_class", *indices.data_vars, "drought_share", "drought_share_before"]
    table = table.reindex(columns=[*leading, *_OF_THE_OUTLOOK.values()], fill_value=np.nan)
    return table.sort_values(now.name, kind="stable"), areas


def district_history(
    territory: Territory, indices: xr.Dataset, table: pd.DataFrame, scheme: Scheme
) -> xr.Dataset:
    """For each scale, the means and the shares in drought over (time, region)."""

    def in_drought(shares: xr.DataArray, long_name: str) -> xr.DataArray:
        total = shares[..., : scheme.droughts].sum("category", skipna=False)
        return total.drop_attrs(deep=False).assign_attrs(long_name=long_name, units="1")

    with silenced():  # This month's table has said it all.
        history = territory.means(indices).reset_coords(drop=True).transpose("time", "region")
        for name, index in indices.items():
            # Gauges are kriged with one variogram for all these months, and the table has its own.
            history[name][-1] = table[name].reindex(history["region"].values).to_numpy()
            own, scale = territory.shares_by_row(index, scheme.name), index.attrs["scale"]
            history[f"drought_share_{scale}"] = in_drought(own, "share of the district in drought")
            whole = in_drought(
                territory.shares(index, scheme.name), "share of the region in drought"
            )
            history[f"region_drought_share_{scale}"] = whole
    return history.reset_coords(drop=True).transpose("time", "region")
