"""Kernels from values to normal scores, on samples laid out as (year, column).

Values come in double precision, and are narrowed once they are measured from the distribution's
centre. Each kernel gives a finite score for every value that is not missing, also outside the
support.
"""

import math

import numpy as np

from xdrought.core.kernels import (
    clip,
    exp,
    fused_kernel,
    inlined,
    kernel,
    log,
    log_excess,
    rough_log,
    single,
)
from xdrought.indices.standardizing.odds import log_odds_of, score_of
from xdrought.indices.standardizing.polynomials import (
    GAMMA_TERMS,
    LOWER_TERMS,
    ROOT_RANGE,
    SHAPE_AXIS_END,
    SHAPE_NODES,
    UPPER_POLE,
)

# The polynomials of so many columns stay in the fastest cache while their years go by.
_STRIP = 128


@fused_kernel
def signed_roots(
    values: np.ndarray, shape: np.ndarray, origin: np.ndarray, mean: np.ndarray
) -> np.ndarray:
    """The leading term w of the score, where (value − origin)/mean is gamma with mean 1."""
    roots, inverse_mean = np.empty(values.shape, np.float32), 1.0 / mean
    twice = (2 * shape).astype(np.float32)
    excesses, logs = np.empty_like(twice), np.empty_like(twice)
    for year in range(len(values)):
        source, target = values[year], roots[year]
        # Two loops, since one without doubles takes twice as many values at a time.
        for column in range(len(shape)):
            ratio = (source[column] - origin[column]) * inverse_mean[column]
            rough, target[column] = rough_log(ratio)
            logs[column] = single(-1e9) if ratio <= 0.0 else rough
            excesses[column] = ratio - 1.0
        for column in range(len(shape)):
            # Near the mean the bracket is exactly 0, so λ − 1 − ln λ keeps all its digits.
            gap = (excesses[column] - logs[column]) + log_excess(target[column])
            size = clip(np.sqrt(twice[column] * abs(gap)), single(0), single(ROOT_RANGE))
            target[column] = np.copysign(size, excesses[column])
    return roots


@fused_kernel
def roots_to_scores(
    roots: np.ndarray, shape: np.ndarray, poles: np.ndarray, table: np.ndarray
) -> np.ndarray:
    """Add to each w what it lacks of the score, in place, by its column's polynomials."""
    terms = np.empty(GAMMA_TERMS * _STRIP, np.float32)
    for start in range(0, len(shape), _STRIP):
        own_poles = poles[start : start + _STRIP]
        _interpolate_terms(shape[start : start + _STRIP], table, terms)
        for year in range(len(roots)):
            row = roots[year, start : start + _STRIP]
            for column in range(len(row)):
                row[column] += _correction(row[column], own_poles[column], terms, column)
    return roots


@fused_kernel
def _interpolate_terms(shape: np.ndarray, table: np.ndarray, terms: np.ndarray) -> None:
    """Fill ``terms``, which is (term, column) laid flat so that its strides are constants."""
    for column in range(len(shape)):
        node = (SHAPE_NODES - 1) / SHAPE_AXIS_END / (1.0 + math.sqrt(shape[column]))
        before = int(node) if node == node else 0
        one, other, share = table[before], table[before + 1], single(node - before)
        for term in range(GAMMA_TERMS):
            terms[term * _STRIP + column] = one[term] + share * (other[term] - one[term])


@inlined
def _correction(root: float, lower_pole: float, terms: np.ndarray, column: int) -> float:
    pole, size = lower_pole if root < single(0) else single(UPPER_POLE), abs(root)
    variable = size * (single(2) + pole * single(2 / ROOT_RANGE)) / (pole + size) - single(1)
    # Written out in fours, since a long loop is not unrolled, and then nothing vectorises.
    square = variable * variable
    fourth = square * square
    lower = _four_terms(variable, terms, column)
    lower = lower * fourth + _four_terms(variable, terms, 4 * _STRIP + column)
    lower = lower * fourth + _four_terms(variable, terms, 8 * _STRIP + column)
    lower = lower * fourth + _four_terms(variable, terms, 12 * _STRIP + column)
    upper = _four_terms(variable, terms, LOWER_TERMS * _STRIP + column)
    upper = upper * fourth + _four_terms(variable, terms, (LOWER_TERMS + 4) * _STRIP + column)
    return lower if root < single(0) else upper


@inlined
def _four_terms(variable: float, terms: np.ndarray, first: int) -> float:
    total = terms[first] * variable + terms[first + _STRIP]
    return (total * variable + terms[first + 2 * _STRIP]) * variable + terms[first + 3 * _STRIP]


@fused_kernel
def reduced_variates(
    values: np.ndarray, location: np.ndarray, scale: np.ndarray, shape: np.ndarray
) -> np.ndarray:
    """Hosking's y = −ln(1 − k(x − ξ)/α)/k, which is logistic or Gumbel; huge past the bound."""
    reduced = np.empty(values.shape, np.float32)
    # The formula's limit at k = 0 is within 1e-6 of its value at k = 1e-8.
    shape = np.where(np.abs(shape) < 1e-8, 1e-8, shape)
    slope, inverse_shape = shape / scale, (-1.0 / shape).astype(np.float32)
    for year in range(len(values)):
        source, target = values[year], reduced[year]
        for column in range(len(shape)):
            base = 1.0 - slope[column] * (source[column] - location[column])
            logarithm = single(-1e9) if base <= 0.0 else log(base)
            target[column] = logarithm * inverse_shape[column] if base == base else single(np.nan)
    return reduced


@fused_kernel
def log_odds_to_scores(log_odds: np.ndarray) -> np.ndarray:
    """Replace ln(p/(1 − p)) with Φ⁻¹(p), in place."""
    flat = log_odds.reshape(-1)
    for position in range(len(flat)):
        flat[position] = score_of(flat[position])
    return log_odds


@fused_kernel
def mix_in_zeros(
    scores: np.ndarray, values: np.ndarray, share: np.ndarray, at_zero: np.ndarray
) -> None:
    """Turn the scores of G into those of H = q + (1 − q)·G in place, and score the zeros."""
    mixed = np.flatnonzero(share > 0).astype(np.uint64)
    shares, picked = share[mixed].astype(np.float32), np.empty(len(mixed), np.float32)
    for year in range(len(scores)):
        source, target = values[year], scores[year]
        for place in range(len(mixed)):
            picked[place] = target[mixed[place]]
        for place in range(len(mixed)):
            picked[place] = _mixed(picked[place], shares[place])
        for place in range(len(mixed)):
            target[mixed[place]] = picked[place]
        for column in range(len(share)):
            dry, wet = at_zero[column], target[column]
            target[column] = dry if source[column] <= 0.0 else wet


@inlined
def _mixed(score: float, share: float) -> float:
    """The odds of H are those of G plus q, over 1 − q."""
    odds = (exp(log_odds_of(score)) + share) / (single(1) - share)
    return score_of(log(np.float64(odds))) if score == score else score


@kernel
def rank_log_odds(values: np.ndarray, ordered: np.ndarray) -> np.ndarray:
    """Log-odds of Gringorten's position (i − 0.44)/(n + 0.12) among the sorted calibration values.

    Ties share their mean rank, other values are interpolated, and the ends hold beyond the range.
    """
    log_odds = np.full(values.shape, np.nan, np.float32)
    for column in range(values.shape[1]):
        sample = ordered[:, column][np.isfinite(ordered[:, column])]
        if len(sample) == 0:
            continue
        ranks = (np.searchsorted(sample, sample) + np.searchsorted(sample, sample, "right") + 1) / 2
        position = (np.interp(values[:, column], sample, ranks) - 0.44) / (len(sample) + 0.12)
        log_odds[:, column] = np.log(position / (1 - position))
    return log_odds
