"""Kernels from values to normal scores, on samples laid out as (year, column).

Each returns a finite score for every value that is not missing, also outside the support.
"""

import math

import numpy as np

from xdrought.compiling import inlined, kernel
from xdrought.indices.scalars import clip, log
from xdrought.indices.tables import (
    LOG_ODDS_RANGE,
    LOG_ODDS_STEP,
    ROOT_AXIS_END,
    ROOT_NODES,
    ROOT_RANGE,
    SHAPE_AXIS_END,
    SHAPE_NODES,
)

_TINY = 1e-300


@kernel
def gamma_scores(
    values: np.ndarray, shape: np.ndarray, origin: np.ndarray, mean: np.ndarray, table: np.ndarray
) -> np.ndarray:
    """Scores where (value − origin)/mean is gamma with mean 1. A negative mean mirrors it."""
    scores = np.empty_like(values)
    inverse_mean, direction = 1.0 / mean, np.sign(mean)
    rows = (SHAPE_NODES - 1) / SHAPE_AXIS_END / (1.0 + np.sqrt(shape))
    nodes = np.empty_like(shape)
    for year in range(len(values)):
        source, target = values[year], scores[year]
        for column in range(len(shape)):
            ratio = (source[column] - origin[column]) * inverse_mean[column]
            root = _signed_root(ratio, shape[column])
            target[column] = root
            nodes[column] = (root / (2.0 + abs(root)) / ROOT_AXIS_END + 1.0) * (ROOT_NODES // 2)
        # The look-up has a loop of its own because it would keep the one above from vectorising.
        for column in range(len(shape)):
            if nodes[column] == nodes[column]:
                correction = _bilinear(table, rows[column], nodes[column])
                target[column] = direction[column] * (target[column] + correction)
    return scores


@inlined
def _signed_root(ratio: float, shape: float) -> float:
    gap = 1e9 if ratio <= 0.0 else abs(ratio - 1.0 - log(ratio))
    return math.copysign(clip(math.sqrt(2.0 * shape * gap), 0.0, ROOT_RANGE), ratio - 1.0)


@inlined
def _bilinear(table: np.ndarray, row: float, node: float) -> float:
    top, left, one = np.uint32(row), np.uint32(node), np.uint32(1)
    across = node - left
    upper = table[top, left] + across * (table[top, left + one] - table[top, left])
    lower = table[top + one, left] + across * (
        table[top + one, left + one] - table[top + one, left]
    )
    return upper + (row - top) * (lower - upper)


@kernel
def reduced_variates(
    values: np.ndarray, location: np.ndarray, scale: np.ndarray, shape: np.ndarray
) -> np.ndarray:
    """Hosking's y = −ln(1 − k(x − ξ)/α)/k, which is logistic or Gumbel; huge past the bound."""
    reduced = np.empty_like(values)
    # The formula's limit at k = 0 is within 1e-6 of its value at k = 1e-8.
    shape = np.where(np.abs(shape) < 1e-8, 1e-8, shape)
    slope, inverse_shape = shape / scale, -1.0 / shape
    for year in range(len(values)):
        source, target = values[year], reduced[year]
        for column in range(len(shape)):
            base = 1.0 - slope[column] * (source[column] - location[column])
            logarithm = -1e9 if base <= 0.0 else log(base)
            target[column] = logarithm * inverse_shape[column] if base == base else np.nan
    return reduced


@kernel
def log_odds_to_scores(log_odds: np.ndarray, table: np.ndarray) -> np.ndarray:
    """Replace ln(p/(1 − p)) with Φ⁻¹(p), in place."""
    flat = log_odds.reshape(-1)
    for position in range(len(flat)):
        if flat[position] == flat[position]:
            flat[position] = _score(flat[position], table)
    return log_odds


@inlined
def _score(log_odds: float, table: np.ndarray) -> float:
    node = (clip(log_odds, -LOG_ODDS_RANGE, LOG_ODDS_RANGE) + LOG_ODDS_RANGE) / LOG_ODDS_STEP
    left = np.uint32(node)
    return table[left] + (node - left) * (table[left + np.uint32(1)] - table[left])


@kernel
def mix_in_zeros(
    scores: np.ndarray,
    values: np.ndarray,
    share: np.ndarray,
    at_zero: np.ndarray,
    table: np.ndarray,
) -> None:
    """Turn the scores of G into those of H = q + (1 − q)·G in place, and score the zeros."""
    mixed = np.flatnonzero(share > 0)
    for year in range(len(scores)):
        source, target = values[year], scores[year]
        for place in range(len(mixed)):
            column = int(mixed[place])
            if target[column] == target[column]:
                above = (1.0 - share[column]) * 0.5 * math.erfc(target[column] * math.sqrt(0.5))
                target[column] = _score(log((1.0 - above) / max(above, _TINY)), table)
        for column in range(len(share)):
            target[column] = at_zero[column] if source[column] <= 0.0 else target[column]


@kernel
def rank_log_odds(values: np.ndarray, ordered: np.ndarray) -> np.ndarray:
    """Log-odds of Gringorten's position (i − 0.44)/(n + 0.12) among the sorted calibration values.

    Ties share their mean rank, other values are interpolated, and the ends hold beyond the range.
    """
    log_odds = np.full_like(values, np.nan)
    for column in range(values.shape[1]):
        sample = ordered[:, column][np.isfinite(ordered[:, column])]
        if len(sample) == 0:
            continue
        ranks = (np.searchsorted(sample, sample) + np.searchsorted(sample, sample, "right") + 1) / 2
        position = (np.interp(values[:, column], sample, ranks) - 0.44) / (len(sample) + 0.12)
        log_odds[:, column] = np.log(position / (1 - position))
    return log_odds
