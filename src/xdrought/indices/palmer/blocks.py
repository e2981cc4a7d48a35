"""Palmer's indices on plain arrays: each cell of a block (time, cell), from rain to index.

A cell's fit is one column: a table of (``MONTHLY``, calendar month), and then ``SINGLE``.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from xdrought.core.kernels import as_rows, cells_with_data, kernel
from xdrought.indices.palmer import balance, spells
from xdrought.indices.standardization.fitting import FEWEST_VALUES

INDICES = ("z", "pdsi", "phdi", "pmdi")
MONTHLY = ("alpha", "beta", "gamma", "delta", "weight")
SINGLE = (
    *("wet_m", "wet_b", "dry_m", "dry_b", "wet_ratio", "dry_ratio", "reason"),
    # As they stand at the end of the record.
    *("top_layer", "lower_layer", *spells.STATE),
)
_FACTORS = 12 * len(MONTHLY)
_RATIOS, REASON, _SOIL, _STATE = _FACTORS + 4, _FACTORS + 6, _FACTORS + 7, _FACTORS + 9
FIT_SIZE = _FACTORS + len(SINGLE)
_INCH, _TILE = 25.4, 16


class PalmerReason(IntEnum):
    """Why a cell has Palmer's indices, or has none."""

    FITTED = 0
    NO_DATA = 1
    TOO_FEW_VALUES = 2
    NO_CAPACITY = 3
    NO_VARIATION = 4
    NO_VALID_CALIBRATION = 5


class PalmerOptions(NamedTuple):
    """The first month's ``season``, and the months to calibrate on, if any.

    Against a baseline, its state takes over in the month ``resumed``, unless that is −1.
    """

    season: int
    start: int
    stop: int
    wells: bool
    resumed: int = -1


def palmer_block(
    rain: np.ndarray,
    pet: np.ndarray,
    capacity: np.ndarray,
    fit: np.ndarray | None,
    plan: PalmerOptions,
    scored: bool,
) -> tuple[np.ndarray, np.ndarray]:
    """The fit; and if ``scored`` each index in turn, the undecided months and the reason."""
    rain, pet = as_rows(rain), as_rows(pet)
    land, own = cells_with_data(rain), np.full((FIT_SIZE, rain.shape[1]), np.nan)
    own[REASON] = PalmerReason.NO_DATA
    own[:, land] = own[:, land] if fit is None else fit[:, land]
    packed = np.empty(((len(INDICES) * len(rain) + 2) * scored, rain.shape[1]), np.float32)
    if len(land) < rain.shape[1]:
        packed.fill(np.nan)
    _run_cells(rain, pet, np.array(capacity, float), land, own, plan, packed)
    packed[-1:] = own[REASON]
    return own, packed


@kernel
def _run_cells(
    rain: np.ndarray,
    pet: np.ndarray,
    capacity: np.ndarray,
    land: np.ndarray,
    fits: np.ndarray,
    plan: PalmerOptions,
    packed: np.ndarray,
) -> None:
    """A few cells at a time are turned into rows, since a column wastes most of each cache line."""
    months = len(rain)
    inputs, results = np.empty((_TILE, 2, months)), np.empty((_TILE, 4 * months + 1), np.float32)
    terms, work = np.empty((months, balance.TERMS)), np.empty((7, months))
    for start in range(0, len(land), _TILE):
        cells = land[start : start + _TILE]
        for month in range(months):
            for place, cell in enumerate(cells):
                inputs[place, 0, month] = rain[month, cell] / _INCH
                inputs[place, 1, month] = pet[month, cell] / _INCH
        for place, cell in enumerate(cells):
            fit = fits[:, cell].copy()
            undecided = _run_cell(inputs[place], capacity[cell] / _INCH, fit, plan, terms, work)
            _copy(fit, fits[:, cell])
            _store(work, undecided if fit[REASON] == 0 else -1, results[place])
        for row in range(len(packed) - 1):
            for place, cell in enumerate(cells):
                packed[row, cell] = results[place, row]


@kernel
def _run_cell(
    inputs: np.ndarray,
    capacity: float,
    fit: np.ndarray,
    plan: PalmerOptions,
    terms: np.ndarray,
    work: np.ndarray,
) -> int:
    """Leave the departures, Z and the spells in ``work``. Return the first undecided month."""
    rain, pet, fitting, resumed = inputs[0], inputs[1], plan.stop > 0, max(plan.resumed, 0)
    if not capacity > 0:
        fit[REASON] = PalmerReason.NO_CAPACITY.value
    if not capacity > 0 or not (fitting or fit[REASON] == 0):
        return 0
    soil = np.array([min(balance.TOP_LAYER, capacity), max(capacity - balance.TOP_LAYER, 0.0)])
    balance.run_soil(rain[:resumed], pet[:resumed], capacity, soil, terms)
    if plan.resumed < 0:
        fit[_SOIL], fit[_SOIL + 1], fit[_STATE:] = soil[0], soil[1], 0.0
    balance.run_soil(rain[resumed:], pet[resumed:], capacity, fit[_SOIL:_STATE], terms[resumed:])
    if fitting:
        fit[REASON] = _calibrate(rain, terms, fit, plan, work)
    else:
        balance.find_departures(rain, terms, plan.season, fit[:_FACTORS].reshape(-1, 12), work[0])
    if fit[REASON]:
        return 0
    _weigh(work, fit, plan.season)
    factors, found = fit[_FACTORS:_RATIOS], work[2:]
    undecided = spells.follow_spells(
        work[1], factors, plan.wells, np.zeros(5), found, 0, resumed, 0
    )
    return spells.follow_spells(
        work[1], factors, plan.wells, fit[_STATE:], found, resumed, len(rain), undecided
    )


@kernel
def _calibrate(
    rain: np.ndarray, terms: np.ndarray, fit: np.ndarray, plan: PalmerOptions, work: np.ndarray
) -> int:
    table, years, season = (
        fit[:_FACTORS].reshape(-1, 12),
        slice(plan.start, plan.stop),
        plan.season + plan.start,
    )
    if balance.fit_coefficients(rain[years], terms[years], season, table) < FEWEST_VALUES:
        return (
            PalmerReason.TOO_FEW_VALUES.value
            if np.isfinite(terms[:, 0]).any()
            else PalmerReason.NO_DATA.value
        )
    balance.find_departures(rain, terms, plan.season, table, work[0])
    total = balance.fit_weights(work[0, years], season, table[-1])
    if not total > 0:
        return PalmerReason.NO_VARIATION.value
    fit[_RATIOS:REASON] = 1.0
    if plan.wells:
        return _self_calibrate(fit, plan, work)
    for month in range(12):
        table[-1, month] *= 17.67 / total
    _copy(np.array(spells.PALMERS_FACTORS), fit[_FACTORS:_RATIOS])
    return PalmerReason.FITTED.value


@kernel
def _self_calibrate(fit: np.ndarray, plan: PalmerOptions, work: np.ndarray) -> int:
    factors, ratios, years = (
        fit[_FACTORS:_RATIOS],
        fit[_RATIOS:REASON],
        slice(plan.start, plan.stop),
    )
    _weigh(work, fit, plan.season)
    spells.duration_factors(work[1, years], factors)
    for _ in range(3 if (factors > 0).all() else 0):
        spells.follow_spells(work[1], factors, True, np.zeros(5), work[2:], 0, work.shape[1], 0)
        wet, dry = spells.tail_ratios(work[2, years], work[1, years])
        ratios[0], ratios[1] = ratios[0] * wet, ratios[1] * dry
        if not (np.isfinite(ratios) & (ratios > 0)).all():
            break
        _weigh(work, fit, plan.season)
    sound = np.isfinite(fit[_FACTORS:REASON]).all() and (fit[_FACTORS:REASON] > 0).all()
    return PalmerReason.FITTED.value if sound else PalmerReason.NO_VALID_CALIBRATION.value


@kernel
def _weigh(work: np.ndarray, fit: np.ndarray, season: int) -> None:
    """Z, from the departures."""
    for first in range(12):
        weight = fit[_FACTORS - 12 + (season + first) % 12]
        wet, dry = weight * fit[_RATIOS], weight * fit[_RATIOS + 1]
        for month in range(first, work.shape[1], 12):
            work[1, month] = work[0, month] * (wet if work[0, month] > 0 else dry)


@kernel
def _store(work: np.ndarray, undecided: int, result: np.ndarray) -> None:
    if undecided < 0:
        result[:] = np.nan
        return
    months = work.shape[1]
    spells.derive_others(work[2:])
    for row in range(4):
        source, target = work[1 + row], result[row * months : (row + 1) * months]
        for month in range(months):
            target[month] = source[month] if work[1, month] == work[1, month] else np.nan
    result[-1] = months - undecided


@kernel
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    """Assigning to a slice takes seconds to compile, for the sake of its error message."""
    for place in range(len(source)):
        target[place] = source[place]
