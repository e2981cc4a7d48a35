"""What a user gives as models: each one's variables for each period, at the observed places."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from scipy.spatial import KDTree

from xdrought.conventions.quantities.names import role_of
from xdrought.conventions.quantities.quantity import PET, PRECIPITATION, TEMPERATURE, quantity_of
from xdrought.conventions.record import Record, align, interpret, is_index
from xdrought.conventions.space.alignment import match_places
from xdrought.conventions.space.areas import EARTH_RADIUS, cell_corners, unit_vectors
from xdrought.conventions.space.coordinates import find_position, is_grid, wrap
from xdrought.conventions.space.sites import Sites
from xdrought.conventions.time.steps import ADVISED_YEARS, Calibration, Months, by_year
from xdrought.core.messages import InputError, listing, note, warn
from xdrought.evaporation.hargreaves import hargreaves

# A point has no cell to say how far it speaks.
_REACH_OF_A_POINT = 300  # km
# From a cell's centre, as a multiple of the way to its corner.
_REACH_OF_A_CELL = 1.5
_MOST_UNCOVERED = 0.05
FEWEST_YEARS = 20
_UNNAMED = "the model"
_EXTREMES = ("minimum temperature", "maximum temperature")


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


@dataclass(frozen=True)
class Period:
    """A model's ``rain``, and for SPEI the temperature or PET that is its ``demand``."""

    rain: Record
    demand: Record | None
    scenario: str

    @property
    def years(self) -> str:
        first, last = self.rain.months.year_range
        return f"{first}–{last}"


def paired_periods(
    reference: Any, future: Any, years: tuple[Calibration, Calibration], needed: str | None
) -> dict[str, tuple[Period, Period]]:
    """By model. ``needed`` is "temperature" or "PET" for a study of SPEI."""
    if future is None and None in years:
        raise InputError(
            "Give future= (--future), or to compare two parts of one record both reference_years= "
            "and future_years= (--reference-years, --future-years)."
        )
    earlier, later = _by_name(reference), _by_name(reference if future is None else future)
    if len(earlier) == len(later) == 1 and _UNNAMED in {*earlier, *later}:
        earlier = dict(zip(later, earlier.values(), strict=True))
    if odd := sorted(earlier.keys() ^ later.keys()):
        raise InputError(f"Only one period is given for {listing(odd)}; give both, or neither.")
    pairs = {}
    for name in earlier:
        one = _period(f"The reference of {name}", earlier[name], years[0], needed)
        other = _period(f"The future of {name}", later[name], years[1], needed)
        _require_comparable(name, one, other, same_run=future is None or future is reference)
        pairs[name] = one, other
    return pairs


def _by_name(models: Any) -> dict[str, Any]:
    if not isinstance(models, Mapping) or isinstance(models, xr.Dataset):
        return {_UNNAMED: models}
    if not models:
        raise InputError("The dict of models is empty; check the pattern that made it.")
    return {str(name): each for name, each in models.items()}


def _period(label: str, model: Any, years: Calibration, needed: str | None) -> Period:
    variables = _by_role(model, label)
    if PRECIPITATION.name not in variables:
        raise InputError(
            f"{label} holds no precipitation, only {listing(variables) or 'other things'}."
        )
    scenario = _scenario_name(variables[PRECIPITATION.name].attrs.get("experiment_id", ""))
    rain = interpret(variables.pop(PRECIPITATION.name), PRECIPITATION, label=label)
    months = _chosen(rain.months, years, label)
    if needed is None:
        if variables:
            warn(
                f"The study is of SPI, so the models' {listing(variables)} is not used, and "
                "warming has no effect. For SPEI, give the observed temperature or PET too."
            )
        return Period(rain.during(months), None, scenario)
    demand = _demand(variables, needed, label)
    if demand.months.overlap(months).size < months.size:
        raise InputError(f"{label} has rain for {months}, and {needed} only for {demand.months}.")
    rain, demand = align(rain.during(months), demand.during(months))
    return Period(rain, demand, scenario)


def _scenario_name(experiment: str) -> str:
    """SSP5-8.5 for ssp585, and RCP8.5 for rcp85."""
    if found := re.fullmatch(r"(ssp\d|rcp)(\d)(\d)", experiment):
        return f"{found[1].upper()}{'-' * (found[1] != 'rcp')}{found[2]}.{found[3]}"
    return "" if experiment == "historical" else experiment


def _by_role(model: Any, label: str) -> dict[str, xr.DataArray]:
    if isinstance(model, xr.Dataset):
        model = [each for each in model.data_vars.values() if quantity_of(each)]
    found: dict[str, xr.DataArray] = {}
    for data in model if isinstance(model, Sequence) and not isinstance(model, str) else [model]:
        if is_index(data) and not quantity_of(data):
            raise InputError(f"{label} is an index; give the model's rain.")
        named, quantity = role_of(str(data.name)), quantity_of(data)
        role = (
            named
            if named in _EXTREMES
            else quantity.name
            if quantity
            else named or PRECIPITATION.name
        )
        if role in found:
            raise InputError(f"{label} holds {role} twice, as {found[role].name} and {data.name}.")
        found[role] = data
    return found


def _demand(variables: dict[str, xr.DataArray], needed: str, label: str) -> Record:
    quantity, extremes = (
        PET if needed == PET.name else TEMPERATURE,
        [variables[each] for each in _EXTREMES if each in variables],
    )
    if needed in variables:
        return interpret(variables[needed], quantity, label=label)
    if quantity is PET and len(extremes) == 2:
        note("The models' PET is Hargreaves', from their temperature extremes.")
        return interpret(hargreaves(*extremes), PET, label=label)
    if quantity is TEMPERATURE and extremes:
        warn("A model has no mean temperature, so the change in its extremes stands for that.")
        mean = xr.concat(extremes, "extreme").mean("extreme", skipna=False, keep_attrs=True)
        return interpret(mean.rename("temperature"), TEMPERATURE, label=label)
    raise InputError(
        f"The study is of SPEI by the {needed}, and {label[0].lower()}{label[1:]} has only "
        f"{listing(['precipitation', *variables])}; give its {needed} too."
    )


def _chosen(months: Months, years: Calibration, label: str) -> Months:
    try:
        months = months.within(years)
    except InputError:
        raise InputError(
            f"{label} covers {months}, and not the years {years}; choose others."
        ) from None
    if months.size < 12 * FEWEST_YEARS:
        raise InputError(
            f"{label}, {months}, is too short to show a change; give at least {FEWEST_YEARS} "
            f"years ({ADVISED_YEARS} are advised)."
        )
    if months.size < 12 * ADVISED_YEARS:
        warn(f"A period of under {ADVISED_YEARS} years shows only a large change.")
    return months


def _require_comparable(name: str, reference: Period, future: Period, *, same_run: bool) -> None:
    if same_run and reference.rain.months.overlap(future.rain.months).size:
        raise InputError(
            f"The periods of {name}, {reference.years} and {future.years}, overlap; give two that "
            "do not, with reference_years= and future_years= (--reference-years, --future-years)."
        )
    if future.rain.months.last < reference.rain.months.first:
        warn(f"The future, {future.years}, comes before the reference; check their order.")
    names = [each.demand.data.name for each in (reference, future) if each.demand]
    if len(set(names)) > 1:
        raise InputError(
            f"{name} has {names[0]} in one period and {names[1]} in the other; give the same."
        )
    if np.abs(reference.rain.months.years - future.rain.months.years) > 2 * ADVISED_YEARS:
        warn(f"{name} is compared over {reference.years} and {future.years}; is one a whole run?")
