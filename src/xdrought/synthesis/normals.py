"""A fine climatology of the rain, to which a generator from gauges is anchored."""

from dataclasses import replace

import numpy as np
import xarray as xr
from scipy.spatial import KDTree

from xdrought.conventions.quantities.quantity import PRECIPITATION
from xdrought.conventions.record import interpret, require_array
from xdrought.conventions.space.coordinates import is_grid, with_position
from xdrought.conventions.time.stamps import synthetic_stamps
from xdrought.core.messages import InputError, warn
from xdrought.spatial.interpolation import PlanePositions
from xdrought.spatial.remapping import map_dimensions
from xdrought.synthesis.marginals import Marginals

# The normals over the gauges' own means. Other years and other cells explain the first, and only
# another unit the second.
_NOTABLE_RATIO, _IMPOSSIBLE_RATIO = 1.25, 2.5


def monthly_normals(given: xr.DataArray) -> xr.DataArray:
    """In mm, as (month, map) from January. A cell that lacks a month is missing in all."""
    normals = with_position(require_array(given, "normals"))
    others = [n for n in normals.dims if not is_grid(normals) or n not in map_dimensions(normals)]
    if [normals.sizes[each] for each in others] != [12]:
        raise InputError(
            f"normals has the shape {dict(normals.sizes)}; give a grid for each of the 12 months."
        )
    labels = normals[others[0]]
    months = labels.dt.month if hasattr(labels, "dt") else labels
    if months.dtype.kind in "iuf":
        normals = normals.isel({others[0]: np.argsort(months.values)})
    dated = normals.drop_vars([n for n, each in normals.coords.items() if others[0] in each.dims])
    dated = dated.rename({others[0]: "time"}).assign_coords(time=synthetic_stamps(12))
    rain = interpret(dated, PRECIPITATION, label="The normal rain").data.compute()
    return rain.where(rain.notnull().all("time")).drop_vars("time").rename(time="month")


def check_against_gauges(normals: np.ndarray, own: np.ndarray, layout: PlanePositions) -> None:
    """The (month, cell) normals at the cell nearest to each gauge, and its (month, gauge) means."""
    distances, cells = KDTree(layout.targets[:, :2]).query(layout.gauges[:, :2])
    near = distances <= max(np.sort(distances)[2], 25)
    ratio = np.nanmedian(normals.sum(axis=0)[cells[near]] / own.sum(axis=0)[near].clip(1e-9))
    text = f"At the gauges, the normals are {ratio:.2g} times the gauges' own mean rain"
    if not 1 / _IMPOSSIBLE_RATIO < ratio < _IMPOSSIBLE_RATIO:
        raise InputError(f"{text}; check the unit of the normals, which is mm a month by default.")
    if not 1 / _NOTABLE_RATIO < ratio < _NOTABLE_RATIO:
        warn(f"{text}. Every amount follows the normals; check their unit and their years.")


def anchored(marginals: Marginals, kriged: np.ndarray, normals: np.ndarray) -> Marginals:
    """With the ``normals`` in place of the ``kriged`` mean rain. Ratios to the mean are kept."""
    mean = marginals.mean[..., None]
    if marginals.signed:
        ratio = (normals / kriged.clip(1e-3)).clip(0.2, 5)[..., None]
        quantiles = mean + (normals - kriged)[..., None] + ratio * (marginals.quantiles - mean)
    else:
        quantiles = marginals.quantiles * normals[..., None] / np.where(mean > 0, mean, np.inf)
    return replace(marginals, quantiles=np.ascontiguousarray(quantiles, np.float32))
