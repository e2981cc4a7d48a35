"""A model's cells, carried to the observed places: each place takes the nearest."""

import numpy as np
import xarray as xr
from scipy.spatial import KDTree

from xdrought.conventions.record import Record
from xdrought.conventions.space.areas import EARTH_RADIUS, cell_corners, unit_vectors
from xdrought.conventions.space.coordinates import find_position, is_grid, wrap
from xdrought.conventions.space.matching import match_places
from xdrought.conventions.space.sites import Sites
from xdrought.conventions.time.months import by_year
from xdrought.core.messages import InputError, note, warn
from xdrought.frequency.change.models import FEWEST_YEARS

# A point has no cell to say how far it speaks.
_REACH_OF_A_POINT = 300  # km
# From a cell's centre, as a multiple of the way to its corner.
_REACH_OF_A_CELL = 1.5
_MOST_UNCOVERED = 0.05


def nearest_cells(model: Record, region: Sites) -> tuple[Sites, np.ndarray]:
    """The model's cells that are used, and which of them each of the region's places takes."""
    cells = Sites.with_data(model.data[:24], model.label)
    if find_position(cells.mask) is None or find_position(region.mask) is None:
        if cells.count > 1:
            raise InputError(
                f"{model.label} has {cells.count} places, and without latitudes and longitudes on "
                "both sides they cannot be matched to the observed ones; select one."
            )
        note("A model of one series stands for the whole region.")
        return cells, np.zeros(region.count, int)
    ours, theirs = region.position("The region"), cells.position(model.label)
    chords, nearest = KDTree(unit_vectors(*theirs)).query(unit_vectors(*ours))
    uncovered = region.weights @ (chords > _reaches(cells)[nearest])
    if uncovered > _MOST_UNCOVERED:
        north, east = theirs[0], wrap(theirs[1])
        raise InputError(
            f"{model.label} does not cover {uncovered:.0%} of the region: its cells span latitudes "
            f"{north.min():.3g} to {north.max():.3g} and longitudes {east.min():.3g} to "
            f"{east.max():.3g}. Cut the observed record to that, with region= (--region)."
        )
    if uncovered:
        warn(f"{model.label} misses {uncovered:.1%} of the region, which takes its nearest cells.")
    used, which = np.unique(nearest, return_inverse=True)
    mask = cells.spread(np.isin(np.arange(cells.count), used).astype(float)) == 1
    return Sites(cells.mask.copy(data=mask)), which


def whole_years(records: list[Record], cells: Sites) -> list[np.ndarray]:
    """The (year, month, cell) of a period's variables, in the years that have no gap in any."""
    months, label = records[0].months, records[0].label
    # Twelve months from any start make a year, so that a run of 1985-12 to 2015-11 loses none.
    values = [_at(each, cells)[: months.size // 12 * 12] for each in records]
    years = [np.roll(by_year(each, 0), months.first % 12, axis=1) for each in values]
    whole = np.array([np.isfinite(each).all() for each in np.sum(years, axis=0)])
    if whole.sum() < FEWEST_YEARS:
        raise InputError(
            f"{label} has only {whole.sum()} years without gaps; give at least {FEWEST_YEARS}."
        )
    if not whole.all():
        warn(f"{label} has gaps in {(~whole).sum()} of its {len(whole)} years, which are left out.")
    return [each[whole] for each in years]


def _at(record: Record, cells: Sites) -> np.ndarray:
    """Only the box around the cells is read."""
    data = match_places(record.data, cells.mask, record.label, "the reference")
    held = np.nonzero(cells.mask.values) if cells.mask.ndim else ()
    box = {
        name: slice(at.min(), at.max() + 1) for name, at in zip(cells.mask.dims, held, strict=True)
    }
    return Sites(cells.mask.isel(box)).flatten(data.isel(box)).astype(float)


def _reaches(cells: Sites) -> np.ndarray:
    """As chords of the unit sphere."""
    position = find_position(cells.mask)
    if position is None or not is_grid(cells.mask) or cells.mask.squeeze().ndim < 2:
        return np.full(cells.count, _REACH_OF_A_POINT / EARTH_RADIUS)
    latitude, longitude = xr.broadcast(*position)
    corners = unit_vectors(*cell_corners(latitude.values, longitude.values))
    diagonals = np.linalg.norm(corners[1:, 1:] - corners[:-1, :-1], axis=-1)
    reaches = latitude.copy(data=diagonals / 2 * _REACH_OF_A_CELL).variable
    return cells.flatten(xr.DataArray(reaches.set_dims(dict(cells.mask.sizes))))
