"""A baseline's fit as a SciPy distribution."""

from collections.abc import Callable
from typing import Any

import numpy as np

from xdrought.core.messages import InputError
from xdrought.indices.standardization.distributions import MEASURES
from xdrought.indices.standardization.fitting import FIT_ROWS, FitReason, FittingMethod
from xdrought.indices.standardization.tiles import score_sums


def frozen_distribution(fit: np.ndarray, method: FittingMethod) -> Any:
    """From the rows of one fit."""
    from scipy import special

    (reason, size, zeros), parameters = fit[: len(FIT_ROWS)], fit[len(FIT_ROWS) :]
    if method.distribution in MEASURES or reason:
        why = (
            FitReason(int(reason)).name.lower().replace("_", " ")
            if reason
            else "it is no standardized index"
        )
        raise InputError(f"No distribution is fitted there: {why}.")
    family = _family(method.distribution, parameters)
    if family is not None and (method.zeros is None or not zeros):
        return family

    def by_score(sums: np.ndarray) -> np.ndarray:
        scores = score_sums(np.reshape(sums, (-1, 1)), fit[:, None], method)
        return special.ndtr(scores.astype(float)).reshape(np.shape(sums))

    if family is None:
        return _frozen(by_score, None, None)
    at_zero = (zeros * size + 1) / (2 * (size + 1)) if method.zeros == "centre" else zeros
    return _frozen(
        lambda sums: np.where(
            sums > 0, zeros + (1 - zeros) * family.cdf(sums), at_zero * (sums == 0)
        ),
        lambda chance: np.where(chance > zeros, family.ppf((chance - zeros) / (1 - zeros)), 0).clip(
            0
        ),
        family,
    )


def _family(name: str, parameters: np.ndarray) -> Any:
    """None for one that is given by ranks."""
    from scipy import stats

    first, second, third = np.append(parameters, [np.nan] * 2)[:3]
    makers: dict[str, Callable[[], Any]] = {
        "gamma": lambda: stats.gamma(first, scale=second),
        "pearson3": lambda: stats.pearson3(third, loc=first, scale=second),
        # Hosking's generalized logistic is the kappa distribution with h = −1.
        "log-logistic": lambda: stats.kappa4(-1, third, loc=first, scale=second),
        "gev": lambda: stats.genextreme(third, loc=first, scale=second),
        "lognormal": lambda: stats.lognorm(second, scale=np.exp(first)),
    }
    return makers[name]() if name in makers else None


def _frozen(cdf: Callable[..., Any], ppf: Callable[..., Any] | None, positive: Any) -> Any:
    from scipy import stats

    class FittedDistribution(stats.rv_continuous):
        def _cdf(self, sums: np.ndarray) -> np.ndarray:
            return cdf(sums)

        def _ppf(self, chance: np.ndarray) -> np.ndarray:
            return super()._ppf(chance) if ppf is None else ppf(chance)

    frozen = FittedDistribution(name="fitted")()
    frozen.positive = positive
    return frozen
