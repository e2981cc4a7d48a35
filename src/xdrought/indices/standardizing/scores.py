"""Kernels from values to normal scores, on samples laid out as (year, column).

Each returns a finite score for every value that is not missing, also outside the support.
"""

import math

import numpy as np

from xdrought.compiling import inlined, kernel
from xdrought.indices.standardizing.scalars import clip, log
from xdrought.indices.standardizing.tables import (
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
def signed_roots(
    values: np.ndarray, shape: np.ndarray, origin: np.ndarray, mean: np.ndarray
) -> np.ndarray:
    """The leading term w of the score, where (value − origin)/mean is gamma with mean 1."""
    roots, inverse_mean = np.empty_like(values), 1.0 / mean
    for year in range(len(values)):
        source, target = values[year], roots[year]
        for column in range(len(shape)):
            ratio = (source[column] - origin[column]) * inverse_mean[column]
            gap = 1e9 if ratio <= 0.0 else abs(ratio - 1.0 - log(ratio))
            size = clip(math.sqrt(2.0 * shape[column] * gap), 0.0, ROOT_RANGE)
            target[column] = math.copysign(size, ratio - 1.0)
    return roots


@kernel
def roots_to_scores(roots: np.ndarray, shape: np.ndarray, table: np.ndarray) -> np.ndarray:
    """Add to each w what it lacks of the score, in place, by bilinear interpolation."""
    nodes = _root_nodes(roots.reshape(-1)).reshape(roots.shape)
    lacking = np.empty(roots.shape, dtype=np.float32)
    # Column by column, so that its two rows of the table stay in the fastest cache.
    for column in range(len(shape)):
        row = (SHAPE_NODES - 1) / SHAPE_AXIS_END / (1.0 + math.sqrt(shape[column]))
        top = int(row) if row == row else 0
        upper, lower, down = table[top], table[top + 1], np.float32(row - top)
        for year in range(len(roots)):
            above, below = (
                _between(upper, nodes[year, column]),
                _between(lower, nodes[year, column]),
            )
            lacking[year, column] = above + down * (below - above)
    flat, more = roots.reshape(-1), lacking.reshape(-1)
    for position in range(len(flat)):
        flat[position] += more[position]
    return roots


@kernel
def _root_nodes(roots: np.ndarray) -> np.ndarray:
    nodes = np.empty(len(roots), dtype=np.float32)
    for position in range(len(roots)):
        root = roots[position] if roots[position] == roots[position] else 0.0
        nodes[position] = (root / (2.0 + abs(root)) * (1 / ROOT_AXIS_END) + 1.0) * (ROOT_NODES // 2)
    return nodes


@inlined
def _between(table: np.ndarray, node: float) -> float:
    left = np.uint32(node)
    return table[left] + (node - np.float32(left)) * (table[left + np.uint32(1)] - table[left])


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
            flat[position] = _between(table, _node(flat[position]))
    return log_odds


@inlined
def _node(log_odds: float) -> float:
    return (clip(log_odds, -LOG_ODDS_RANGE, LOG_ODDS_RANGE) + LOG_ODDS_RANGE) / LOG_ODDS_STEP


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
                target[column] = _between(table, _node(log((1.0 - above) / max(above, _TINY))))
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
