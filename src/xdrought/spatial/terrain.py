"""The heights of gauges and cells, for kriging with elevation as an external drift."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from xdrought.conventions.quantities.elevation import metres_in_unit, require_on_land
from xdrought.conventions.space.areas import unit_vectors
from xdrought.conventions.space.coordinates import is_grid
from xdrought.conventions.space.sites import Sites
from xdrought.core.messages import InputError, counted, listing, note, warn, warn_count
from xdrought.spatial.interpolation import PlanePositions
from xdrought.spatial.remapping import CellLocator, one_map, overlaps, raster_around

# In metres. A pixel of a few km in mountains differs from a gauge in it by a few hundred.
_FAR = 500.0
# A coast may leave some cells without terrain.
_MOST_UNCOVERED = 0.1
_FEET = 1 / 0.3048


def layout_of(gauges: Sites, cells: Sites, terrain: object, label: str) -> PlanePositions:
    """With the heights of both, if there is a ``terrain``."""
    layout = PlanePositions.project(gauges.position(label), cells.position("The target grid"))
    if terrain is None:
        return layout
    targets, mapped = _on_terrain(terrain, cells), _on_terrain(terrain, gauges, needed=False)
    targets = _covered(np.where(np.isnan(own := _own(cells)), targets, own), layout.targets)
    heights = _of_gauges(gauges, mapped)
    warn_count(
        f"{{count}} cells lie over {_FAR:.0f} m above the highest gauge, so any effect of the "
        "elevation is extrapolated there.",
        np.count_nonzero(targets > heights.max() + _FAR),
    )
    return replace(
        layout, gauges=np.c_[layout.gauges, heights], targets=np.c_[layout.targets, targets]
    )


def _on_terrain(terrain: object, places: Sites, *, needed: bool = True) -> np.ndarray:
    """The mean over each cell, or the pixel of each point; NaN where there is none."""
    try:
        raster = raster_around(terrain, places.mask, "The elevation")
    except InputError:
        if needed:
            raise
        return np.full(places.count, np.nan)
    if (factor := metres_in_unit(raster)) != 1:
        note(f"The elevation is converted from {raster.attrs['units']} to metres.")
    # The floor of the sea counts as its surface.
    metres = np.where(raster.values < -500 / factor, 0, raster.values * factor).ravel()
    require_on_land(metres)
    if not is_grid(places.mask):
        pixels = CellLocator(raster)(unit_vectors(*places.position("The gauges")))
        return np.where(pixels < 0, np.nan, metres[pixels])
    shares, grid = overlaps(raster, places.mask).T, one_map(places.mask)
    known = shares @ np.isfinite(metres)
    means = shares @ np.nan_to_num(metres) / np.where(known > 0, known, np.nan)
    return places.flatten(grid.copy(data=means.reshape(grid.shape)))


def _own(places: Sites) -> np.ndarray:
    own = places.mask.coords.get("elevation")
    if own is None or own.dims != places.mask.dims:
        return np.full(places.count, np.nan)
    return places.flatten(own).astype(float) * metres_in_unit(own)


def _covered(heights: np.ndarray, points: np.ndarray) -> np.ndarray:
    lacking = np.isnan(heights)
    if lacking.mean() > _MOST_UNCOVERED:
        raise InputError(
            f"The elevation does not cover {lacking.mean():.0%} of the target grid; give a wider "
            "terrain, or a smaller region."
        )
    warn_count("{count} cells lie outside the terrain, and take the nearest height.", lacking.sum())
    return heights[~lacking][KDTree(points[~lacking]).query(points)[1]]


def _of_gauges(gauges: Sites, mapped: np.ndarray) -> np.ndarray:
    """Their own, or else the terrain's."""
    own, mask = _own(gauges), gauges.mask
    names = gauges.flatten(mask[mask.dims[0]].broadcast_like(mask))
    _require_same_unit(own, mapped)
    if (far := np.abs(own - mapped) > _FAR).any():
        warn(
            f"The elevation of {counted(int(far.sum()), 'gauge')} ({listing(names[far])}) "
            f"differs from the terrain's by over {_FAR:.0f} m. Their own is used; check it and "
            "their positions."
        )
    heights = np.where(np.isnan(own), mapped, own)
    if (lacking := np.isnan(heights)).any():
        raise InputError(
            f"The gauges {listing(names[lacking])} have no elevation, and the terrain does not "
            "cover them; add it to their locations, or give a wider terrain."
        )
    require_on_land(heights)
    return heights


def _require_same_unit(own: np.ndarray, mapped: np.ndarray) -> None:
    both = (own > 30) & (mapped > 30)
    ratio = np.median(own[both] / mapped[both]) if both.any() else 1.0
    for name, size in (("gauges'", ratio), ("terrain's", 1 / ratio)):
        if size > 0.7 * _FEET:
            raise InputError(
                f"The {name} elevations are {size:.1f} times the others, and seem to be in feet; "
                'convert them to metres, or set their attribute units to "ft".'
            )
