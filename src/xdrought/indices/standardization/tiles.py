"""The engine on plain arrays: sum, fit and score a block of (time, cell), one tile at a time.

Every inner loop runs across cells, so it vectorises. Rows are taken by index, since numba does not
know that the rows it iterates over are contiguous. Missing values are NaN.

A tile is a few cells, whose sums stay in the processor's cache from the first step to the last.
They are laid out as (year, slot, cell), so each pair of slot and cell is a column to fit or score.
A block's fit is an array (row, season, cell).
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import special

from xdrought.conventions.time.steps import Steps, Year
from xdrought.core.kernels import as_rows, cells_with_data, clip, kernel, pick_cells, single
from xdrought.indices.standardization import scores
from xdrought.indices.standardization.distributions import MEASURES
from xdrought.indices.standardization.fitting import FIT_ROWS, FitReason, FittingMethod, fit_columns

# Larger tiles fall out of the cache; with smaller ones threads queue for the GIL.
_TILE_VALUES = 2**18
# A chance of 1 in 740, which no record of a century can confirm.
EXTRAPOLATED = 3.0
_FEWEST_CELLS, _MOST_CELLS = 32, 512
_SHORT_WINDOW = 3


@dataclass(frozen=True, eq=False)
class SeasonTable:
    """``places`` holds year × slots + slot for each step, with the first year as 0.

    A season is a slot with a fit of its own; ``own`` lists those slots. ``scored_by`` gives each
    slot's season, and differs from its number only for days, since 29 February has no fit.
    """

    places: np.ndarray
    own: np.ndarray
    scored_by: np.ndarray
    calibration: range

    @classmethod
    def of(cls, steps: Steps, calibration: Steps, fitted: Year | None = None) -> "SeasonTable":
        """``fitted`` is the year of a baseline, which may come from another calendar."""
        year, first = steps.year, steps.months.year_range[0]
        places = (steps.dates // 10_000 - first) * len(year.slots) + steps.slots
        start, end = (each - first for each in calibration.months.year_range)
        own = np.searchsorted(year.slots, year.seasons)
        return cls(places, own, year.seasons_in(fitted or year), range(start, end + 1))

    @classmethod
    def monthly(cls, first_season: int, size: int) -> "SeasonTable":
        """For plain months, all of which calibrate."""
        seasons, years = np.arange(12), (first_season + size + 11) // 12
        return cls(first_season + np.arange(size), seasons, seasons, range(years))

    @property
    def slots(self) -> int:
        return len(self.scored_by)

    @property
    def years(self) -> int:
        return int(self.places.max()) // self.slots + 1


def window_sums(values: np.ndarray, scale: int, places: np.ndarray, sums: np.ndarray) -> None:
    """Write the sum that ends at each step into its place; it is missing until a window is whole.

    A running sum would leave rounding dust where a dry spell must give exactly zero. So for a long
    window time is cut into stretches of that length, and a sum is the tail of one stretch plus the
    head of the next (van Herk 1992). That needs no subtraction, and three additions at any scale.
    """
    if scale <= _SHORT_WINDOW:
        sums[places[: scale - 1]] = np.nan
        return _short_sums(values, scale, places, sums)
    tails = np.full((scale + 1, values.shape[1]), np.nan)
    tails[scale] = 0.0
    return _long_sums(values, places, np.zeros(values.shape[1]), tails, sums)


@kernel
def _short_sums(values: np.ndarray, scale: int, places: np.ndarray, sums: np.ndarray) -> None:
    for step in range(scale - 1, len(values)):
        target, latest = sums[places[step]], values[step]
        second, third = values[max(step - 1, 0)], values[max(step - 2, 0)]
        for cell in range(len(target)):
            total = np.float64(latest[cell]) + (second[cell] if scale > 1 else 0.0)
            target[cell] = total + (third[cell] if scale > 2 else 0.0)


@kernel
def _long_sums(
    values: np.ndarray, places: np.ndarray, head: np.ndarray, tails: np.ndarray, sums: np.ndarray
) -> None:
    scale, width = len(tails) - 1, len(head)
    for start in range(0, len(values), scale):
        for lag in range(min(scale, len(values) - start)):
            place = places[start + lag]
            for cell in range(width):
                so_far = (head[cell] if lag else 0.0) + values[start + lag, cell]
                head[cell], sums[place, cell] = so_far, so_far + tails[lag + 1, cell]
        for lag in range(min(scale, len(values) - start) - 1, 0, -1):
            for cell in range(width):
                tails[lag, cell] = values[start + lag, cell] + tails[lag + 1, cell]


@kernel
def store_scores(
    scores: np.ndarray, cells: np.ndarray, places: np.ndarray, limit: float, result: np.ndarray
) -> None:
    """Put a tile's scores back in the order of time, within ±limit."""
    first, bound = np.uint64(cells[0]), single(limit)
    for step in range(len(result)):
        source, target = scores[places[step]], result[step]
        if cells[-1] - cells[0] < len(cells):
            for cell in range(len(cells)):
                target[first + np.uint64(cell)] = clip(source[cell], -bound, bound)
        else:
            for cell in range(len(cells)):
                target[np.uint64(cells[cell])] = clip(source[cell], -bound, bound)


@kernel
def count_extremes(scores: np.ndarray, limit: float) -> tuple[int, int]:
    """Those beyond ±EXTRAPOLATED, and those that reach ±limit."""
    beyond = reaching = 0
    for place in range(len(scores)):
        size = abs(scores[place])
        beyond += size > single(EXTRAPOLATED)
        reaching += size >= single(limit)
    return beyond, reaching


def score_block(
    values: np.ndarray,
    fit: np.ndarray | None = None,
    *,
    schedule: SeasonTable,
    scale: int,
    method: FittingMethod,
    limit: float,
    inspect: Callable[[np.ndarray, np.ndarray], None] | None = None,
) -> np.ndarray:
    """The index of each step and cell, against a given fit or against its own.

    ``inspect`` is shown the fit and the scores of each tile, and so of every cell that has data.
    """
    values = as_rows(values)
    land, index = cells_with_data(values), np.empty(values.shape, dtype=np.float32)
    if len(land) < values.shape[1]:
        index.fill(np.nan)
    for cells, sums in _tiles(values, land, schedule, scale):
        fitted = _fit(sums, schedule, scale, method) if fit is None else fit.take(cells, axis=2)
        scored = _score(sums, fitted.take(schedule.scored_by, axis=1), method)
        if inspect is not None:
            inspect(fitted, scored)
        store_scores(scored.reshape(-1, len(cells)), cells, schedule.places, limit, index)
    return index


def score_sums(sums: np.ndarray, fit: np.ndarray, method: FittingMethod) -> np.ndarray:
    """Any sums of one season, as (value, cell), against its fit as (row, cell). Unbounded."""
    sums, fit = (np.ascontiguousarray(each, float)[:, None] for each in (sums, fit))
    return _score(sums, fit, method)


def fit_block(
    values: np.ndarray, *, schedule: SeasonTable, scale: int, method: FittingMethod
) -> np.ndarray:
    """Fit each season of each cell to the sums that end in the calibration years."""
    values, rows = as_rows(values), method.rows(len(schedule.calibration))
    fit = np.full((len(rows), len(schedule.own), values.shape[1]), np.nan)
    fit[0], fit[1] = FitReason.NO_DATA, 0
    for cells, sums in _tiles(values, cells_with_data(values), schedule, scale):
        fit[:, :, cells] = _fit(sums, schedule, scale, method)
    return fit


def misfit_block(
    values: np.ndarray, fit: np.ndarray, *, schedule: SeasonTable, scale: int, method: FittingMethod
) -> np.ndarray:
    """The Kolmogorov-Smirnov distance between each fit and the values it was fitted to."""
    values, distance = as_rows(values), np.full(fit.shape[1:], np.nan, dtype=np.float32)
    if method.distribution in MEASURES:
        return distance
    for cells, sums in _tiles(values, cells_with_data(values), schedule, scale):
        sample = _sample(sums, schedule, method)
        parameters = _columns(fit[len(FIT_ROWS) :].take(cells, axis=2).take(schedule.scored_by, 1))
        wet = np.where(sample > method.floor, sample, np.nan)
        fitted = special.ndtr(np.sort(method.score(wet, parameters), 0))
        count = np.isfinite(fitted).sum(axis=0).clip(1)
        below = np.arange(len(fitted))[:, None] / count
        gaps = np.maximum(fitted - below, below + 1 / count - fitted)
        distance[:, cells] = np.fmax.reduce(gaps).reshape(-1, len(cells))[schedule.own]
    return distance


def _tiles(
    values: np.ndarray, land: np.ndarray, schedule: SeasonTable, scale: int
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Some cells, and their sums. The next tile writes over them."""
    size = schedule.years * schedule.slots
    # A power of two, so that no row ends in a part of a vector.
    width = int(np.clip(2 ** int(np.log2(_TILE_VALUES / size + 1)), _FEWEST_CELLS, _MOST_CELLS))
    room, unused = (
        np.empty(size * min(width, len(land))),
        np.delete(np.arange(size), schedule.places),
    )
    for start in range(0, len(land), width):
        cells = land[start : start + width]
        sums = room[: size * len(cells)].reshape(size, -1)
        sums[unused] = np.nan
        window_sums(pick_cells(values, cells), scale, schedule.places, sums)
        yield cells, sums.reshape(schedule.years, schedule.slots, -1)


def _fit(sums: np.ndarray, schedule: SeasonTable, scale: int, method: FittingMethod) -> np.ndarray:
    """Fitting the slot of 29 February too, and dropping it, is quicker than leaving it out."""
    fitted = fit_columns(_sample(sums, schedule, method), scale, method)
    return fitted.reshape(len(fitted), schedule.slots, -1).take(schedule.own, axis=1)


def _sample(sums: np.ndarray, schedule: SeasonTable, method: FittingMethod) -> np.ndarray:
    """The calibration years as (value, column), with a column for each slot and cell."""
    years = sums[schedule.calibration.start : schedule.calibration.stop]
    if method.neighbours:
        seasons = schedule.scored_by + np.arange(-method.neighbours, method.neighbours + 1)[:, None]
        years = years.take(schedule.own.take(seasons, mode="wrap"), axis=1)
    return years.reshape(-1, sums[0].size)


def _score(sums: np.ndarray, fit: np.ndarray, method: FittingMethod) -> np.ndarray:
    values, columns = _columns(sums), _columns(fit)
    (_, size, share), parameters = columns[: len(FIT_ROWS)], columns[len(FIT_ROWS) :]
    scored = method.score(values, parameters)
    if method.zeros is not None:
        at_zero = _zero_score(size, np.where(np.isnan(parameters[0]), np.nan, share), method)
        scores.mix_in_zeros(scored, values, share, at_zero)
    return scored


def _zero_score(size: np.ndarray, share: np.ndarray, method: FittingMethod) -> np.ndarray:
    """The top of the mass at zero, or its centre (m + 1)/(2(n + 1)) after Stagge (2015)."""
    chance = (share * size + 1) / (2 * (size + 1)) if method.zeros == "centre" else share
    return special.ndtri(chance).astype(np.float32)


def _columns(table: np.ndarray) -> np.ndarray:
    return table.reshape(len(table), -1)
