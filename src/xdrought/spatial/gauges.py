"""From gauges to cells, so that a cluster of gauges weighs no more than the land around it."""

from contextlib import suppress

import numpy as np
import xarray as xr
from scipy.spatial import KDTree

from xdrought.conventions.record import spacing_of
from xdrought.conventions.space.sites import Sites
from xdrought.conventions.space.target_grid import grid_within, outline_of
from xdrought.core.messages import InputError, note, silenced, warn_count
from xdrought.spatial.interpolation import FEWEST_GAUGES, PlanePositions, krige_together
from xdrought.spatial.neighbours import fill_amounts, fill_by_regression
from xdrought.spatial.variogram import VariogramOptions
from xdrought.statistics.agreement import mean_of, spread_of

_CELLS = 2500
# How far a network speaks beyond its outermost gauges, as a share of its width.
_MARGIN = 0.2
_NEAREST = 8
_FEWEST_TO_FILL = 120


def kriged(gauges: xr.DataArray, dimension: str) -> xr.DataArray:
    """Ordinary kriging, kept within the range of the gauges."""
    note("The gauges are kriged onto cells first.")
    cells, layout, values = _laid_out(gauges, dimension)
    values = _filled(values, gauges, dimension)
    found = np.full((len(values), cells.count), np.nan, np.float32)
    patterns, groups = np.unique(np.isfinite(values), axis=0, return_inverse=True)
    for group in np.flatnonzero(patterns.sum(axis=1) >= FEWEST_GAUGES):
        rows = values[groups.ravel() == group]
        ends = (each(rows, axis=1, keepdims=True) for each in (np.nanmin, np.nanmax))
        found[groups.ravel() == group] = krige_together(
            layout, rows, VariogramOptions(trend=0)
        ).clip(*ends)
    few = np.isnan(found[:, 0]) & np.isfinite(values).any(axis=1)
    warn_count("{count} steps have too few gauges to krige from, and are missing.", few.sum())
    return _as_grid(found, cells, gauges, dimension)


def nearest(gauges: xr.DataArray, dimension: str) -> xr.DataArray:
    """Each cell takes the nearest gauge that has a value. Kriging would smooth extremes away."""
    note("Each gauge stands for the land that is nearest to it.")
    cells, layout, values = _laid_out(gauges, dimension)
    ranks = np.arange(min(_NEAREST, len(layout.gauges))) + 1
    found = np.full((len(values), cells.count), np.nan, values.dtype)
    for choice in KDTree(layout.gauges).query(layout.targets, ranks)[1].T:
        np.copyto(found, values[:, choice], where=np.isnan(found))
    return _as_grid(found, cells, gauges, dimension)


def _laid_out(gauges: xr.DataArray, dimension: str) -> tuple[Sites, PlanePositions, np.ndarray]:
    """The cells, and the values as (field, gauge)."""
    one_map = gauges.isel({each: 0 for each in gauges.dims if each != dimension})
    position = Sites(xr.ones_like(one_map, bool).compute()).position("The gauge table")
    hull = outline_of(gauges)
    outline = hull.buffer(_MARGIN * hull.area**0.5)
    cells = Sites(grid_within(outline, (outline.area / _CELLS) ** 0.5).notnull())
    with silenced():
        layout = PlanePositions.project(position, cells.position("The grid"))
    return cells, layout, gauges.transpose(..., dimension).values.reshape(-1, len(position[0]))


def _filled(values: np.ndarray, gauges: xr.DataArray, dimension: str) -> np.ndarray:
    """Leaving a gauge out for a month would move the mean by as much as its climate differs."""
    known = np.isfinite(values)
    steps, places = known.any(axis=1), known.any(axis=0)
    if len(values) < _FEWEST_TO_FILL or known[np.ix_(steps, places)].all():
        return values
    filled, helped = _estimates(values, gauges, dimension)
    usable = (known | helped)[:, places].mean(axis=1) >= 0.5
    filled[np.ix_(~usable, places)] = np.nan
    text = "{count} missing values are filled by regression on the best-correlated gauges."
    warn_count(text, (np.isfinite(filled) & ~known).sum())
    warn_count("{count} steps lack most of the gauges, and are missing.", (steps & ~usable).sum())
    return filled


def _estimates(
    values: np.ndarray, gauges: xr.DataArray, dimension: str
) -> tuple[np.ndarray, np.ndarray]:
    """By calendar month where the rows are unbroken months, and else about each gauge's mean."""
    with suppress(InputError), silenced():
        steps = spacing_of(gauges.isel({dimension: 0})).steps
        if steps.step == "month" and steps.size == len(values):
            return fill_amounts(values, steps.months.first % 12, signed=np.nanmin(values) < 0)
    mean, spread = mean_of(values), spread_of(values)
    anomalies = fill_by_regression((values - mean) / np.where(spread > 0, spread, np.inf))
    estimates = (mean + spread * anomalies).clip(np.nanmin(values))
    return np.where(np.isnan(values), estimates, values), anomalies != 0


def _as_grid(
    values: np.ndarray, cells: Sites, gauges: xr.DataArray, dimension: str
) -> xr.DataArray:
    rest = gauges.isel({dimension: 0}, drop=True)
    spread = cells.spread(values.reshape(*rest.shape, -1))
    coordinates = {**rest.coords, **cells.mask.coords}
    return xr.DataArray(spread, coordinates, rest.dims + cells.mask.dims, gauges.name, gauges.attrs)
