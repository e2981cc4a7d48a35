"""Tables of the exact normal score, built once from SciPy for the kernels to interpolate.

SciPy's incomplete gamma function and inverse normal cost about 170 ns a value. Both scores are
smooth in the right variables, so a small table gives them to 1e-5 at a fraction of that.
"""

from functools import cache

import numpy as np
from scipy import special

LARGEST_LIMIT = 10.0
SMALLEST_SHAPE = 0.01

LOG_ODDS_RANGE = 64.0
LOG_ODDS_STEP = 1 / 64

ROOT_RANGE = 14.0
ROOT_NODES = 769
SHAPE_NODES = 257
# The axes are w/(2 + |w|) and 1/(1 + √shape): finite, and finest where the score bends most.
ROOT_AXIS_END = ROOT_RANGE / (2 + ROOT_RANGE)
SHAPE_AXIS_END = 1 / (1 + SMALLEST_SHAPE**0.5)


@cache
def score_by_log_odds() -> np.ndarray:
    """Φ⁻¹(p) at even steps of ln(p/(1 − p)), with a spare node past the end."""
    log_odds = np.arange(-LOG_ODDS_RANGE, LOG_ODDS_RANGE + 2 * LOG_ODDS_STEP, LOG_ODDS_STEP)
    return -np.sign(log_odds) * special.ndtri(special.expit(-np.abs(log_odds)))


@cache
def gamma_correction() -> np.ndarray:
    """z − w for a gamma variable, over (shape, w), with a spare row and column.

    w = ±√(2·shape·(λ − 1 − ln λ)), with λ the value over the mean, is the leading term of
    Temme's expansion. What it leaves of the score z vanishes as the shape grows.
    """
    axis = np.linspace(-ROOT_AXIS_END, ROOT_AXIS_END, ROOT_NODES)
    root = 2 * axis / (1 - np.abs(axis))
    shape = (1 / np.linspace(0, SHAPE_AXIS_END, SHAPE_NODES)[1:, None] - 1) ** 2
    log_value = np.log(shape) + _log_ratio(root / np.sqrt(shape))
    correction = _gamma_score(*np.broadcast_arrays(shape, log_value, root > 0)) - root
    table = np.pad(correction, ((1, 0), (0, 0)))
    return np.pad(table, ((0, 1), (0, 1)), mode="edge").astype(np.float32)


def _log_ratio(eta: np.ndarray) -> np.ndarray:
    """ln λ from λ − 1 − ln λ = η²/2, by Newton's method from the side where it cannot overshoot."""
    half_square = eta**2 / 2
    guess = np.where(eta > 0, np.log1p(np.abs(eta) + half_square), eta - half_square)
    for _ in range(5):
        slope = np.expm1(guess)
        guess -= (slope - guess - half_square) / np.where(slope == 0, 1, slope)
    return guess


def _gamma_score(shape: np.ndarray, log_value: np.ndarray, upper: np.ndarray) -> np.ndarray:
    # The value itself underflows far down a long lower tail, where one term of the series is exact.
    tiny = log_value < -40
    lower = ~upper & ~tiny
    score = np.empty(shape.shape)
    score[tiny] = special.ndtri_exp(
        shape[tiny] * log_value[tiny] - special.gammaln(shape[tiny] + 1)
    )
    score[lower] = special.ndtri(special.gammainc(shape[lower], np.exp(log_value[lower])))
    score[upper] = -special.ndtri(special.gammaincc(shape[upper], np.exp(log_value[upper])))
    return score
