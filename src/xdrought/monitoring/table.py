"""The bulletin's table of districts."""

import numpy as np
import pandas as pd
import xarray as xr

from xdrought.conventions.quantities.classes import Scheme
from xdrought.conventions.quantities.scales import STANDARD
from xdrought.core.messages import silenced
from xdrought.monitoring.territory import Territory

_OF_THE_OUTLOOK = {
    "mean": "outlook",
    "lower": "outlook_lower",
    "upper": "outlook_upper",
    "drought_chance": "drought_chance",
    "rain_needed": "rain_needed_mm",
    "normal_rain": "normal_rain_mm",
    "recovery_chance": "recovery_chance",
}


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
