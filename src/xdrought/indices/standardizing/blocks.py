"""The engine on plain arrays: fit a block of (time, cell), and turn it into an index.

A fit is an array (row, 12, cell). Its rows are the reason code, the number of values, the share
of zeros and then the distribution's parameters.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from scipy import special

from xdrought.compiling import as_rows
from xdrought.conventions.time.months import Months
from xdrought.indices.standardizing import samples, scores, tables
from xdrought.indices.standardizing.distributions import DISTRIBUTIONS

FIT_ROWS = ("reason", "sample_size", "zero_probability")
FEWEST_VALUES = 8
FEWEST_WET_VALUES = 4
# Wider tiles fall out of the processor's cache; with narrower ones threads queue for the GIL.
_TILE_CELLS = 1024


class Reason(IntEnum):
    """Why a calendar month of a cell has an index, or has none."""

    FITTED = 0
    NO_DATA = 1
    TOO_FEW_VALUES = 2
    ALWAYS_DRY = 3
    TOO_FEW_WET_VALUES = 4
    CONSTANT = 5
    NO_VALID_FIT = 6


@dataclass(frozen=True)
class Method:
    """How to fit. ``zeros`` is None for a variable that has no mass at zero."""

    distribution: str
    estimator: str
    zeros: str | None


DEFAULT_METHODS = {
    "spi": Method("gamma", "thom", "classic"),
    "spei": Method("log-logistic", "l-moments", None),
}


def fit_block(
    values: np.ndarray, *, months: Months, calibration: Months, scale: int, method: Method
) -> np.ndarray:
    """Fit each calendar month of each cell to the sums that end in the calibration years."""
    names = DISTRIBUTIONS[method.distribution].parameter_names(calibration.years)
    fit = np.full((len(FIT_ROWS) + len(names), 12, values.shape[1]), np.nan)
    fit[0], fit[1] = Reason.NO_DATA, 0
    for season, cells, sums in _tiles(values, months, scale, calibration):
        fit[:, season, cells] = _fit_columns(sums, method)
    return fit


def score_block(
    values: np.ndarray, fit: np.ndarray, *, months: Months, scale: int, method: Method, limit: float
) -> np.ndarray:
    """The index of each month and cell."""
    index = np.full(values.shape, np.nan, dtype=np.float32)
    for season, cells, sums in _tiles(values, months, scale, months):
        columns = fit[:, season].take(cells, axis=1)
        (_, size, share), parameters = columns[: len(FIT_ROWS)], columns[len(FIT_ROWS) :]
        scored = DISTRIBUTIONS[method.distribution].score(sums, parameters)
        if method.zeros is not None:
            at_zero = np.where(np.isnan(parameters[0]), np.nan, _zero_score(size, share, method))
            scores.mix_in_zeros(scored, sums, share, at_zero, tables.score_by_log_odds())
        samples.store_scores(scored, cells, season - months.first % 12, limit, index)
    return index


def misfit_block(
    values: np.ndarray,
    fit: np.ndarray,
    *,
    months: Months,
    calibration: Months,
    scale: int,
    method: Method,
) -> np.ndarray:
    """The Kolmogorov-Smirnov distance between each fit and the values it was fitted to."""
    distance = np.full(fit.shape[1:], np.nan, dtype=np.float32)
    for season, cells, sample in _tiles(values, months, scale, calibration):
        if method.zeros is not None:
            samples.remove_zeros(sample)
        parameters = fit[len(FIT_ROWS) :, season].take(cells, axis=1)
        scored = DISTRIBUTIONS[method.distribution].score(sample, parameters)
        fitted = special.ndtr(np.sort(scored, axis=0))
        count = np.isfinite(fitted).sum(axis=0).clip(1)
        below = np.arange(len(fitted))[:, None] / count
        gaps = np.maximum(fitted - below, below + 1 / count - fitted)
        distance[season, cells] = np.fmax.reduce(gaps)
    return distance


def _tiles(
    values: np.ndarray, months: Months, scale: int, period: Months
) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
    """A calendar month, some cells with data, and their sums in the period as (year, cell)."""
    values = as_rows(values)
    land, january = samples.cells_with_data(values), 12 * period.year_range[0] - months.first
    for cells in np.array_split(land, -(-len(land) // _TILE_CELLS)) if len(land) else ():
        for season in range(12):
            sums = samples.window_sums(values, cells, scale, january + season, period.years)
            yield season, cells, sums


def _fit_columns(sample: np.ndarray, method: Method) -> np.ndarray:
    zeros = samples.remove_zeros(sample) if method.zeros else np.zeros(sample.shape[1])
    count, smallest, largest = samples.count_and_range(sample)
    estimate = DISTRIBUTIONS[method.distribution].estimators[method.estimator]
    # Columns that cannot be fitted divide by zero here, and get their reason below.
    with np.errstate(all="ignore"):
        parameters = estimate(sample, count)
        share = zeros / (count + zeros)
        # Single-precision inputs that are meant to be equal differ by about 1e-7.
        constant = largest - smallest <= 1e-6 * np.abs(largest)
    named = len(DISTRIBUTIONS[method.distribution].parameters)
    reason = np.full(len(count), float(Reason.FITTED))
    reason[~np.isfinite(parameters[:named]).all(axis=0)] = Reason.NO_VALID_FIT
    reason[constant] = Reason.CONSTANT
    reason[count < FEWEST_WET_VALUES] = Reason.TOO_FEW_WET_VALUES
    reason[count == 0] = Reason.ALWAYS_DRY
    reason[count + zeros < FEWEST_VALUES] = Reason.TOO_FEW_VALUES
    reason[count + zeros == 0] = Reason.NO_DATA
    parameters[:, reason != float(Reason.FITTED)] = np.nan
    return np.vstack([reason, count + zeros, share, parameters])


def _zero_score(size: np.ndarray, share: np.ndarray, method: Method) -> np.ndarray:
    """The top of the mass at zero, or its centre (m + 1)/(2(n + 1)) after Stagge (2015)."""
    centre = (share * size + 1) / (2 * (size + 1))
    return special.ndtri(centre if method.zeros == "centre" else share)
