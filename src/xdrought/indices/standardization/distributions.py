"""The distributions an index can be fitted with: their estimators, and their normal scores.

An estimator returns (parameter, column), with NaN where it has no answer. The formulas for
L-moments are those of Hosking and Wallis (1997).
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache, partial

import numpy as np
from scipy import special

from xdrought.indices.standardization import estimators, ranks, scores
from xdrought.indices.standardization.estimators import CalibrationSamples
from xdrought.statistics.distributions import thom_shape

Estimator = Callable[[CalibrationSamples], np.ndarray]
Scorer = Callable[[np.ndarray, np.ndarray], np.ndarray]
LIKELIHOOD = "maximum-likelihood"


@dataclass(frozen=True)
class Distribution:
    """Parameter names, estimators by name with the default first, and the scoring function.

    ``positive`` names the estimators that need values above zero. Where there are no parameters,
    the estimator is a plotting position, and so has a scoring function of its own.
    """

    parameters: tuple[str, ...]
    estimators: Mapping[str, Estimator]
    score: Scorer
    positive: tuple[str, ...] = ()
    scores: Mapping[str, Scorer] = field(default_factory=dict)

    def parameter_names(self, sample_size: int) -> list[str]:
        """A distribution without parameters keeps its sorted sample instead."""
        return list(self.parameters) or [f"rank_{rank + 1}" for rank in range(sample_size)]


def _gamma_by_thom(sample: CalibrationSamples) -> np.ndarray:
    mean, gap = estimators.mean_and_log_gap(sample.values, sample.count)
    return _gamma_parameters(thom_shape(gap), mean)


def _gamma_by_likelihood(sample: CalibrationSamples) -> np.ndarray:
    mean, gap = estimators.mean_and_log_gap(sample.values, sample.count)
    return _gamma_parameters(_solve_for_shape(_log_gap, gap), mean)


def _gamma_by_l_moments(sample: CalibrationSamples) -> np.ndarray:
    mean, spread, _ = _l_moments(sample)
    return _gamma_parameters(_solve_for_shape(_gamma_l_variation, spread / mean), mean)


def _gamma_parameters(shape: np.ndarray, mean: np.ndarray) -> np.ndarray:
    shape = np.where(shape >= scores.SMALLEST_SHAPE, shape, np.nan)
    return np.stack([shape, mean / shape])


def _gamma_score(values: np.ndarray, parameters: np.ndarray) -> np.ndarray:
    shape, scale = parameters
    return _shifted_gamma_score(values, shape, np.zeros_like(shape), shape * scale)


def _shifted_gamma_score(
    values: np.ndarray, shape: np.ndarray, origin: np.ndarray, mean: np.ndarray
) -> np.ndarray:
    roots = scores.signed_roots(values, shape, origin, mean)
    poles = scores.lower_pole(np.sqrt(shape)).astype(np.float32)
    return scores.roots_to_scores(roots, shape, poles, scores.gamma_corrections())


def _pearson(sample: CalibrationSamples, unbiased: bool = True) -> np.ndarray:
    mean, spread, skew = _l_moments(sample, unbiased)
    shape = _solve_for_shape(_gamma_l_skewness, np.maximum(np.abs(skew), 1e-7))
    deviation = spread / (np.sqrt(shape) * _gamma_l_variation(shape))
    return np.stack([mean, deviation, np.copysign(2 / np.sqrt(shape), skew)])


def _pearson_score(values: np.ndarray, parameters: np.ndarray) -> np.ndarray:
    mean, deviation, skew = parameters
    shape, reach = 4 / skew**2, 2 * deviation / skew
    side = np.sign(skew).astype(np.float32)
    return side * _shifted_gamma_score(values, shape, mean - reach, reach)


def _log_logistic(sample: CalibrationSamples, unbiased: bool = True) -> np.ndarray:
    mean, spread, skew = _l_moments(sample, unbiased)
    shape = -skew
    scale = spread * np.sinc(shape)
    shift = np.where(np.abs(shape) < 1e-8, 0.0, (spread - scale) / shape)
    return np.stack([mean + shift, scale, shape])


def _log_logistic_score(values: np.ndarray, parameters: np.ndarray) -> np.ndarray:
    log_odds = scores.reduced_variates(values, *parameters)
    return scores.log_odds_to_scores(log_odds)


def _extreme_value(sample: CalibrationSamples, unbiased: bool = True) -> np.ndarray:
    mean, spread, skew = _l_moments(sample, unbiased)
    shape = np.interp(skew, *_extreme_value_shapes(), left=np.nan, right=np.nan)
    factorial = special.gamma(1 + shape)
    scale = spread * shape / (-np.expm1(-shape * np.log(2)) * factorial)
    return np.stack([mean - scale * (1 - factorial) / shape, scale, shape])


@cache
def _extreme_value_shapes() -> tuple[np.ndarray, np.ndarray]:
    shapes = np.linspace(10, -0.9999, 20_000)
    return 2 * np.expm1(-shapes * np.log(3)) / np.expm1(-shapes * np.log(2)) - 3, shapes


def _extreme_value_score(values: np.ndarray, parameters: np.ndarray) -> np.ndarray:
    # At these bounds the score is past any limit, and single precision still holds the odds.
    minus_log = np.exp(-scores.reduced_variates(values, *parameters).clip(-4.25, 70))
    return scores.log_odds_to_scores(-np.log(np.expm1(minus_log)))


def _log_logistic_by_likelihood(sample: CalibrationSamples) -> np.ndarray:
    """With its origin at zero (Fisk's), so that the logarithms are logistic."""
    location, spread = estimators.logistic(np.log(_counted(sample)))
    return np.stack([np.exp(location), np.exp(location) * spread, -spread])


def _extreme_value_by_likelihood(sample: CalibrationSamples) -> np.ndarray:
    return estimators.extreme_value(_counted(sample))


def _lognormal(sample: CalibrationSamples) -> np.ndarray:
    logs = np.log(_counted(sample))
    mean = _column_means(logs, sample.count)
    return np.stack([mean, np.sqrt(_column_means((logs - mean) ** 2, sample.count))])


def _lognormal_score(values: np.ndarray, parameters: np.ndarray) -> np.ndarray:
    found = (np.log(np.maximum(values, 1e-300)) - parameters[0]) / parameters[1]
    return found.clip(-scores.SCORE_RANGE, scores.SCORE_RANGE).astype(np.float32)


def _normal(sample: CalibrationSamples) -> np.ndarray:
    mean = _column_means(sample.values, sample.count)
    return np.where(mean > 0, mean, np.nan)[None]


def _percent(values: np.ndarray, parameters: np.ndarray) -> np.ndarray:
    return (100 * values / parameters[0]).astype(np.float32)


def _counted(sample: CalibrationSamples) -> np.ndarray:
    return np.where(sample.values > sample.floor, sample.values, np.nan)


def _column_means(values: np.ndarray, count: np.ndarray) -> np.ndarray:
    # A running sum adds in one order, however many columns there are.
    return np.nancumsum(values, axis=0)[-1] / count


def _sorted_sample(sample: CalibrationSamples) -> np.ndarray:
    ordered = estimators.ordered(sample)
    return np.where(np.isfinite(ordered), ordered, np.nan)


def _rank_score(values: np.ndarray, parameters: np.ndarray) -> np.ndarray:
    log_odds = scores.rank_log_odds(values, parameters)
    return scores.log_odds_to_scores(log_odds)


def _l_moments(sample: CalibrationSamples, unbiased: bool = True) -> np.ndarray:
    """λ₁, λ₂ and τ₃; NaN where no distribution has them."""
    plain, once, twice = estimators.weighted_moments(sample, unbiased)
    spread = 2 * once - plain
    skew = (6 * twice - 6 * once + plain) / spread
    return np.where((spread > 0) & (np.abs(skew) < 1 - 1e-6), [plain, spread, skew], np.nan)


def _log_gap(shape: np.ndarray) -> np.ndarray:
    # The difference cancels for a large shape, where the series is exact.
    series = 1 / (2 * shape) + 1 / (12 * shape**2)
    return np.where(shape > 1e3, series, np.log(shape) - special.digamma(shape))


def _gamma_l_variation(shape: np.ndarray) -> np.ndarray:
    return special.poch(shape, 0.5) / (np.sqrt(np.pi) * shape)


def _gamma_l_skewness(shape: np.ndarray) -> np.ndarray:
    exact = 6 * special.betainc(np.minimum(shape, 1e5), 2 * np.minimum(shape, 1e5), 1 / 3) - 3
    return np.where(shape > 1e5, 1 / np.sqrt(3 * np.pi * shape), exact)


def _solve_for_shape(falling: Callable[[np.ndarray], np.ndarray], value: np.ndarray) -> np.ndarray:
    """The gamma shape at which a falling function has a value, to about 1e-7."""
    return np.exp(np.interp(np.log(value), *_inverse(falling), left=np.nan, right=np.nan))


@cache
def _inverse(falling: Callable[[np.ndarray], np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    log_shapes = np.linspace(np.log(1e15), np.log(scores.SMALLEST_SHAPE), 40_000)
    return np.log(falling(np.exp(log_shapes))), log_shapes


def _by_moments(estimator: Callable[..., np.ndarray]) -> dict[str, Estimator]:
    return {"l-moments": estimator, "plotting-position": partial(estimator, unbiased=False)}


DISTRIBUTIONS = {
    "gamma": Distribution(
        ("shape", "scale"),
        {
            "thom": _gamma_by_thom,
            "l-moments": _gamma_by_l_moments,
            LIKELIHOOD: _gamma_by_likelihood,
        },
        _gamma_score,
        positive=("thom", "l-moments", LIKELIHOOD),
    ),
    "pearson3": Distribution(("mean", "deviation", "skew"), _by_moments(_pearson), _pearson_score),
    "log-logistic": Distribution(
        ("location", "scale", "shape"),
        _by_moments(_log_logistic) | {LIKELIHOOD: _log_logistic_by_likelihood},
        _log_logistic_score,
        positive=(LIKELIHOOD,),
    ),
    "gev": Distribution(
        ("location", "scale", "shape"),
        _by_moments(_extreme_value) | {LIKELIHOOD: _extreme_value_by_likelihood},
        _extreme_value_score,
    ),
    "nonparametric": Distribution((), {"gringorten": _sorted_sample}, _rank_score),
    "lognormal": Distribution(
        ("log_mean", "log_deviation"), {LIKELIHOOD: _lognormal}, _lognormal_score, (LIKELIHOOD,)
    ),
    "empirical": Distribution(
        (),
        dict.fromkeys(ranks.POSITIONS, _sorted_sample),
        _rank_score,
        scores={name: partial(ranks.normal_scores, position=name) for name in ranks.POSITIONS},
    ),
}
# These go through the engine too, but give no normal score.
MEASURES = {
    "normal": Distribution(("mean",), {"mean": _normal}, _percent),
    "deciles": Distribution((), {"hazen": _sorted_sample}, ranks.deciles),
}
