"""Between log-odds and normal scores, for the kernels."""

import numpy as np

from xdrought.core.kernels import clip, inlined, polynomial, single
from xdrought.indices.standardizing.polynomials import (
    LOG_ODDS_KNEE,
    LOG_ODDS_RANGE,
    SCORE_KNEE,
    SCORE_RANGE,
    TO_LOG_ODDS,
    TO_SCORE,
)


@inlined
def score_of(log_odds: float) -> float:
    """Φ⁻¹(p) from ln(p/(1 − p))."""
    held = clip(log_odds, single(-LOG_ODDS_RANGE), single(LOG_ODDS_RANGE))
    variable = single(1) / np.sqrt(np.sqrt(single(LOG_ODDS_KNEE) + held * held))
    return held * polynomial(TO_SCORE, 2, TO_SCORE[0] * variable + TO_SCORE[1])


@inlined
def log_odds_of(score: float) -> float:
    """The inverse of ``score_of``."""
    held = clip(score, single(-SCORE_RANGE), single(SCORE_RANGE))
    square = single(SCORE_KNEE) + held * held
    variable = TO_LOG_ODDS[0] / square + TO_LOG_ODDS[1]
    return held * np.sqrt(square) * polynomial(TO_LOG_ODDS, 2, variable)
