"""Weights for zonal statistics, such as people or cropland, from a raster of their own."""

import re
from dataclasses import dataclass, replace
from typing import cast

import numpy as np
import pyproj
import shapely
import xarray as xr
from scipy import sparse

from xdrought.conventions.space.areas import cell_areas
from xdrought.conventions.space.coordinates import in_map_units, projection_of, require_position
from xdrought.conventions.space.districts import Districts
from xdrought.core.messages import InputError, listing, note, warn
from xdrought.spatial.overlay import Overlay, covers
from xdrought.spatial.remapping import one_map, overlaps, raster_around, size_of_cell

# What a value stands for in one km², by its unit.
_DENSITIES = {
    r".*(km-2|/km2|per(sq|square)?km2?|persquarekilomet(er|re))": 1.0,
    r".*(ha-1|/ha|perha|perhectare)": 100.0,
    r".*(m-2|/m2)": 1e6,
}
_SHARES = {"%": 0.01, "percent": 0.01, "fraction": 1.0, "share": 1.0}
_PEOPLE = r"pop|people|person|inhab"
_UNNAMED = ("", "none", "band_data", "weights", "value", "count", "1")


@dataclass(frozen=True)
class Weights:
    """The ``amounts`` in each pixel, and the ``noun`` for what they count."""

    amounts: xr.DataArray
    noun: str

    @classmethod
    def around(cls, given: object, grid: xr.DataArray) -> "Weights":
        raster = raster_around(given, one_map(grid), "The map of weights")
        if (raster < 0).any() or np.isinf(raster).any():
            raise InputError(
                f"The weights run from {raster.min():g} to {raster.max():g}; give amounts of 0 or "
                "more, with gaps as NaN."
            )
        factor, noun = _meaning(raster)
        amounts = raster.fillna(0)
        return cls(
            amounts
            if factor is None
            else amounts * cast(xr.DataArray, cell_areas(raster)) * factor,
            noun,
        )

    def laid_over(
        self, overlay: Overlay, districts: Districts | None, grid: xr.DataArray
    ) -> Overlay:
        """With the amount that each district has in each cell, in place of its area."""
        shares, amounts = overlaps(self.amounts, grid), self.amounts.values.ravel()
        if districts is None or size_of_cell(self.amounts) > 0.9 * size_of_cell(grid):
            weights = overlay.covered(grid) * (shares.T @ amounts)
        else:
            weights = (self._covered_by(districts) * amounts) @ shares
        weights = sparse.csc_array(weights)
        weights.eliminate_zeros()
        if not weights.nnz:
            raise InputError("The weights are 0 or missing wherever the data are; check their map.")
        totals = weights.sum(axis=1)
        if empty := np.array(overlay.names)[
            (totals == 0) & (overlay.weights.sum(axis=1) > 0)
        ].tolist():
            warn(f"Without any weight, and so without a value: {listing(empty)}.")
        return replace(overlay, weights=weights, areas=None if districts is None else totals)

    def _covered_by(self, districts: Districts) -> sparse.csr_array:
        """The share of each pixel, as (district, pixel)."""
        shapes, (latitude, longitude) = districts.shapes, require_position(self.amounts, "The map")
        if latitude.ndim > 1 and projection_of(self.amounts):
            shapes, latitude, longitude = _on_own_axes(shapes, self.amounts)
        pixels, shares = zip(*covers(shapes, latitude, longitude), strict=True)
        rows = np.repeat(np.arange(len(pixels)), [len(each) for each in pixels])
        entries = np.concatenate(shares).astype(float), (rows, np.concatenate(pixels))
        return sparse.csr_array(entries, (len(shapes), self.amounts.size))


def _on_own_axes(shapes: list, raster: xr.DataArray) -> tuple[list, xr.DataArray, xr.DataArray]:
    """A projected raster's axes are even, so scaled down they can pass for degrees."""
    crs, *names = cast(tuple, projection_of(raster))
    onto = pyproj.Transformer.from_crs("EPSG:4326", crs, always_xy=True)
    order = [names.index(each) for each in raster.dims]
    axes = [in_map_units(raster[each]) for each in raster.dims]
    centre, size = np.array([each.mean() for each in axes]), max(map(np.ptp, axes)) / 10

    def scaled(points: np.ndarray) -> np.ndarray:
        north_east = np.column_stack(onto.transform(*points.T)[::-1])
        return ((north_east[:, order] - centre) / size)[:, ::-1]

    moved = shapely.make_valid(shapely.transform(shapely.segmentize(shapes, 0.05), scaled))
    rows, columns = (xr.DataArray((axes[n] - centre[n]) / size) for n in (0, 1))
    return list(moved), rows, columns


def _meaning(raster: xr.DataArray) -> tuple[float | None, str]:
    """The amount in a km² for a value of 1, or None for counts; and the noun."""
    units = re.sub(r"[\s*^_]", "", str(raster.attrs.get("units", "")).lower()).replace("²", "2")
    name = str(raster.attrs.get("long_name") or raster.name or "")
    name = "" if name.lower() in _UNNAMED else name
    noun = "people" if re.search(_PEOPLE, f"{name} {units}".lower()) or not name else name
    if factor := next((n for form, n in _DENSITIES.items() if re.fullmatch(form, units)), None):
        return factor, noun
    is_share = units in ("", "1") and raster.max() <= 1 and not re.search(_PEOPLE, name.lower())
    if units in _SHARES or is_share:
        note("The weights are taken as shares of each pixel's area.")
        return _SHARES.get(units, 1.0), f"km² of {name or 'weighted land'}"
    if not units:
        note(f'The weights are taken as counts of {noun}. For a density, set units to "km-2".')
    return None, noun
