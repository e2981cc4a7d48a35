"""What is known of the coming rain: climate indices, a model's forecast, or tercile chances.

Each is checked, and laid on the steps and the places of a record.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import xarray as xr
from scipy.spatial import KDTree

from xdrought.conventions.quantities.units import parse_unit
from xdrought.conventions.record import Record, interpret
from xdrought.conventions.space.areas import EARTH_RADIUS, unit_vectors
from xdrought.conventions.space.coordinates import find_position
from xdrought.conventions.time.stamps import month_numbers
from xdrought.conventions.time.steps import Months, month_label
from xdrought.core.display import month_name
from xdrought.core.messages import InputError, counted, listing, note, silenced, warn_count
from xdrought.outlook.conditioning import FEWEST_PAIRS

_LONGEST_LAG, _MOST_PREDICTORS = 6, 50
# How far a forecast for one point holds, in km.
_REACH_OF_A_POINT = 150
# A forecast and its hindcasts never differ by this factor, but for their units.
_OTHER_UNIT = 8


@dataclass(frozen=True)
class ModelForecasts:
    """Ensemble ``means`` as (start, lead, column), and the ``rows`` of the start for each step.

    By the calendar month of a step, ``firsts`` has the first month of each lead, counted from it.
    """

    means: np.ndarray
    rows: np.ndarray
    firsts: np.ndarray
    lengths: np.ndarray

    def shares(self, season: int, lead: int, size: int) -> np.ndarray:
        """How much of each of the model's leads lies in the ``size`` months up to a ``lead``."""
        first = self.firsts[season]
        common = np.minimum(first + self.lengths - 1, lead) - np.maximum(first, lead - size + 1) + 1
        return common.clip(0) / self.lengths


@dataclass(frozen=True)
class Predictors:
    """``indices`` as (index, step) holds what was known at each step of a record.

    Each of ``terciles`` has a season's first and last month from the origin, and its chances as
    (3, column). The ``columns`` say which column of those, or of the model, each place has.
    """

    first_season: int
    indices: np.ndarray
    columns: xr.DataArray
    names: tuple[str, ...] = ()
    model: ModelForecasts | None = None
    terciles: list[tuple[int, int, np.ndarray]] = field(default_factory=list)

    def at(
        self, origins: np.ndarray, lead: int, size: int, columns: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """As (predictor, origin, cell), for origins of one calendar month; and which must rise."""
        steps, absent = origins.clip(0), np.where(origins < 0, np.nan, 0)[:, None]
        found = [each[steps, None] + absent + 0 * columns for each in self.indices]
        season = (self.first_season + origins[0]) % 12
        if self.model is not None and (shares := self.model.shares(season, lead, size)).any():
            rows, used = self.model.rows[steps], shares > 0
            totals = shares[used] @ self.model.means[rows][:, used]
            totals = np.where(rows[:, None] < 0, np.nan, totals)[:, columns] + absent
            if found:  # A constant explains nothing, so a place off the model keeps its indices.
                totals[:, np.isnan(totals).all(axis=0)] = 0
            found.append(totals)
        rising = np.arange(len(found)) >= len(self.indices)
        return np.reshape(found, (len(found), len(origins), len(columns))), rising

    def reaches(self, origin: int, lead: int, size: int) -> bool:
        """Whether anything is known of the ``size`` months up to a ``lead``."""
        season = (self.first_season + origin) % 12
        return bool(
            len(self.indices)
            or (self.model and self.model.shares(season, lead, size).any())
            or any(first <= lead < last + size for first, last, _ in self.terciles)
        )

    @property
    def complete(self) -> np.ndarray:
        """By step, whether it has every index, and a start of the model."""
        return np.isfinite(self.indices).all(axis=0) & (self.model is None or self.model.rows >= 0)

    def for_blocks(self) -> "Predictors":
        return replace(self, columns=xr.DataArray(0))


def regressors(
    record: Record,
    origin: int | None,
    indices: Any,
    forecast: Any,
    hindcast: Any,
    *,
    every_month: bool = False,
) -> Predictors | None:
    """For the outlook from one step, or for those from ``every_month`` with that step's lags."""
    if indices is None and forecast is None and hindcast is None:
        return None
    series = [_known(name, each, record.months, origin) for name, each in _named(indices).items()]
    values = np.reshape([each for each, _ in series], (len(series), record.months.size))
    columns = xr.DataArray(np.zeros(record.space.shape, int), dims=record.space.dims)
    found = Predictors(record.months.first % 12, values, columns, tuple(n for _, n in series))
    if forecast is None and hindcast is None:
        return found
    if hindcast is None:
        raise InputError(
            "A raw forecast has the model's bias, and cannot be used as rain. Give hindcast= "
            f"(--hindcast): the same model's forecasts from that month in {FEWEST_PAIRS} or more "
            "past years."
        )
    if forecast is None and not every_month:
        raise InputError("Hindcasts only calibrate a forecast; give forecast= (--forecast) too.")
    model, columns, name = _model(record, origin, forecast, hindcast, every_month)
    return replace(found, model=model, columns=columns, names=(*found.names, name))


def _named(indices: Any) -> dict[str, xr.DataArray]:
    if indices is None or isinstance(indices, Mapping):
        found = {str(name): each for name, each in dict({} if indices is None else indices).items()}
    else:
        several = list(indices) if isinstance(indices, list | tuple) else [indices]
        names = [str(getattr(each, "name", None) or "the index") for each in several]
        unique = (f"{n} {at + 1}" if names.count(n) > 1 else n for at, n in enumerate(names))
        found = dict(zip(unique, several, strict=True))
    if indices is not None and not 0 < len(found) <= _MOST_PREDICTORS:
        raise InputError(f"There are {len(found)} predictors; give 1 to {_MOST_PREDICTORS}.")
    for name, each in found.items():
        if not isinstance(each, xr.DataArray) or each.squeeze().ndim != 1:
            raise InputError(f"Give {name} as one monthly series, as from open_climate_index.")
    return found


def _known(
    name: str, index: xr.DataArray, months: Months, origin: int | None
) -> tuple[np.ndarray, str]:
    """The latest value at each step, and its description."""
    named = re.search(r"(?<![a-z])r?oni(?![a-z])", f"{name} {index.name}", re.IGNORECASE)
    lag = int(index.attrs.get("months_later", bool(named)))
    with silenced():
        own = interpret(index.squeeze(drop=True).drop_attrs(deep=False).rename("x"), label=name)
    values = own.data.values.astype(float)
    held = own.months.numbers[np.isfinite(values)]
    if origin is not None:
        month = months.first + origin
        earlier = held[held <= month - lag]
        if not len(earlier) or month - earlier[-1] > _LONGEST_LAG:
            raise InputError(
                f"The predictor {name} covers {own.months}, and has no value known in the "
                f"{_LONGEST_LAG} months up to {month_label(month)}; update it, or leave it out."
            )
        if month - earlier[-1] > lag:
            lag = int(month - earlier[-1])
            note(
                f"The last value of {name} is that of {month_label(earlier[-1])}, so it is used at "
                f"a lag of {counted(lag, 'month')}."
            )
    steps = months.numbers - lag - own.months.first
    known = np.where((steps >= 0) & (steps < len(values)), values.take(steps, mode="clip"), np.nan)
    if np.isfinite(known).sum() < 12 * (FEWEST_PAIRS + 1):
        raise InputError(
            f"The predictor {name} covers {own.months}, and the rain {months}; they must share "
            f"over {FEWEST_PAIRS} years."
        )
    if origin is None:
        return known, name
    value = f"{known[origin]:+.2f}".replace("-", "−")
    return known, f"{name} ({value} in {month_name(months.first + origin - lag)})"


def _ensemble(given: Any, label: str) -> xr.DataArray:
    if not isinstance(given, xr.DataArray) or not {"start", "lead"} <= set(given.coords):
        raise InputError(
            f"{label} has no start and lead; read it with open_forecast. Tercile chances go to "
            "terciles= (--terciles)."
        )
    unit = parse_unit(str(given.attrs.get("units", "mm")))
    if unit is None or unit.standard != "mm":
        raise InputError(f"{label} is {given.name} in {given.attrs['units']}; give the rain.")
    placed = {name for each in find_position(given) or () for name in each.dims}
    if others := set(given.squeeze().dims) - {"start", "lead", "member", *placed}:
        raise InputError(f"{label} runs over {listing(others)}, with no latitude and longitude.")
    given = given.expand_dims([each for each in ("start", "lead") if each not in given.dims])
    return given.transpose("start", "lead", ...)


def _model(
    record: Record, origin: int | None, forecast: Any, hindcast: Any, every_month: bool
) -> tuple[ModelForecasts, xr.DataArray, str]:
    """A step takes the start of the next month, or else that of its own."""
    past, months = _ensemble(hindcast, "The hindcast"), record.months
    starts, parts = month_numbers(past["start"].values), [past]
    delays, name = np.isin((np.arange(12) + 1) % 12, starts % 12).astype(int), "the hindcasts"
    if origin is not None and forecast is not None:
        now, start = _current(_ensemble(forecast, "The forecast"), months.first + origin)
        delays[:], name = start - months.first - origin, f"the forecast from {month_name(start)}"
    if not every_month:
        used = (starts % 12 == start % 12) & (starts != start)
        _require_hindcasts(starts, used & (starts >= months.first) & (starts <= months.last), start)
        parts, starts = _with_shared_leads(past[used], now), np.r_[starts[used], start]
    cells = [
        nearest_cells(each, record, f"The {n}")
        for each, n in zip(parts, ("hindcast", "forecast"), strict=False)
    ]
    pairs, columns = np.unique(np.reshape(cells, (len(cells), -1)), axis=1, return_inverse=True)
    means = np.concatenate([_means_at(each, own) for each, own in zip(parts, pairs, strict=True)])
    if not every_month:
        _require_same_unit(means)
    row_of = dict(zip(starts.tolist(), range(len(starts)), strict=True))
    rows = np.array([row_of.get(each, -1) for each in months.numbers + delays[months.seasons]])
    leads = parts[0]["lead"].values
    lengths = np.broadcast_to(parts[0].coords.get("months", 1), leads.shape)
    model = ModelForecasts(means, rows, delays[:, None] + leads - 1, lengths)
    return model, xr.DataArray(columns.reshape(record.space.shape), dims=record.space.dims), name


def _current(forecast: xr.DataArray, month: int) -> tuple[xr.DataArray, int]:
    starts = month_numbers(forecast["start"].values)
    for start in (month + 1, month):
        if start in starts:
            return forecast[starts == start][:1], start
    raise InputError(
        f"The forecast's nearest start is {month_label(starts[np.abs(starts - month).argmin()])}, "
        f"and the outlook is from {month_label(month)}. Give a forecast that starts in that month "
        "or the next, or another date= (--date)."
    )


def _require_hindcasts(starts: np.ndarray, usable: np.ndarray, start: int) -> None:
    if usable.sum() < FEWEST_PAIRS:
        raise InputError(
            f"The forecast starts in month {start % 12 + 1}, and the hindcasts have {usable.sum()} "
            f"such starts within the rain's years; {FEWEST_PAIRS} are needed. They start in the "
            f"months {listing(np.unique(starts % 12) + 1, most=12)} of {starts.min() // 12} to "
            f"{starts.max() // 12}."
        )


def _with_shared_leads(past: xr.DataArray, now: xr.DataArray) -> list[xr.DataArray]:
    leads = np.intersect1d(past["lead"], now["lead"])
    parts = [each.sel(lead=leads) for each in (past, now)]
    lengths = [np.asarray(each.coords.get("months", 1)) for each in parts]
    if not len(leads) or (lengths[0] != lengths[1]).any():
        raise InputError("The forecast and the hindcasts have different leads; give the same.")
    return parts


def _require_same_unit(means: np.ndarray) -> None:
    held = np.isfinite(means[-1]) & np.isfinite(means[:-1]).any(axis=0)
    if not held.any():
        raise InputError("The forecast or its hindcasts have no values at these places.")
    now, past = means[-1][held].mean(), np.nanmean(means[:-1, held])
    if past > 1 and not past / _OTHER_UNIT < now < past * _OTHER_UNIT:
        raise InputError(
            f"The forecast has a mean of {now:.3g} mm, and its hindcasts {past:.3g}; check their "
            "units."
        )


def _means_at(ensemble: xr.DataArray, cells: np.ndarray) -> np.ndarray:
    mean = ensemble.mean("member") if "member" in ensemble.dims else ensemble
    return at_cells(mean, cells)


def at_cells(field: xr.DataArray, cells: np.ndarray) -> np.ndarray:
    """With its map as one last axis, which is missing where the cell is −1."""
    position = find_position(field)
    dimensions = xr.broadcast(*position)[0].dims if position else ()
    values = field.transpose(..., *dimensions).values
    flat = values.reshape(*values.shape[: values.ndim - len(dimensions)], -1)
    return np.where(cells < 0, np.nan, flat[..., cells])


def nearest_cells(field: xr.DataArray, record: Record, label: str) -> np.ndarray:
    """The number of the field's cell at each place of a record, or −1 outside it."""
    own, places = find_position(field), find_position(record.space)
    if own is None:
        return np.zeros(record.space.size, int)
    degrees = [each.values.ravel() for each in xr.broadcast(*own)]
    centres = unit_vectors(*degrees)
    if places is None:
        return np.full(record.space.size, _middle_cell(centres, degrees, label))
    tree, sizes = KDTree(centres), dict(record.space.sizes)
    points = unit_vectors(*(each.variable.set_dims(sizes).values.ravel() for each in places))
    spacing = tree.query(centres, min(len(centres), 4))[0].max() if len(centres) > 1 else 0
    distances, cells = tree.query(points)
    outside = distances > max(0.6 * spacing, _REACH_OF_A_POINT / EARTH_RADIUS)
    if outside.all():
        raise InputError(
            f"{label} is of another region: its nearest cell is "
            f"{EARTH_RADIUS * distances.min():,.0f} km from the rain's places."
        )
    warn_count(f"{label} does not cover {{count}} places, which do without it.", outside.sum())
    return np.where(outside, -1, cells)


def _middle_cell(centres: np.ndarray, degrees: list[np.ndarray], label: str) -> int:
    """For rain without a position, of a map that is small enough to stand for one point."""
    distances = EARTH_RADIUS * np.linalg.norm(centres - centres.mean(axis=0), axis=1)
    if distances.max() > _REACH_OF_A_POINT:
        raise InputError(
            f"{label} is a map, and the rain has no position. Give the rain's latitude and "
            "longitude (--locations), or keep only its cell."
        )
    cell = int(distances.argmin())
    note(
        f"{label} at latitude {degrees[0][cell]:.1f}, longitude {degrees[1][cell]:.1f} is taken "
        "to be for the rain's place, which has no position."
    )
    return cell
