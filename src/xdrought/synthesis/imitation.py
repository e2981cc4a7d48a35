"""Carrying further months from the gauges to the cells, as the fitted record was carried.

In normal scores, kriging the modes and the residuals is one linear map. A regression of the
kriged record on the gauges' own finds that map again, so nothing but the two records is needed.
"""

import numpy as np
from scipy import special

from xdrought.synthesis.marginals import KNOTS, Marginals, fit_marginals

# Steadies the regression where gauges are nearly copies of each other, or outnumber the months.
_RIDGE = 1e-3


def imitate_kriging(
    values: np.ndarray,
    first_season: int,
    gauges: np.ndarray,
    cells: np.ndarray,
    fitted_season: int,
    signed: bool,
) -> np.ndarray:
    """(time, gauge) ``values`` as (time, cell), given the fitted record at both."""
    here, there = (fit_marginals(each, fitted_season, signed) for each in (gauges, cells))
    inputs, outputs = _scores(gauges, fitted_season, here), _scores(cells, fitted_season, there)
    held = np.isfinite(inputs[:, 0] + outputs[:, 0])
    inputs, outputs = inputs[held], outputs[held]
    ridge = _RIDGE * len(inputs) * np.eye(inputs.shape[1])
    weights = np.linalg.solve(inputs.T @ inputs + ridge, inputs.T @ outputs)
    # A regression shrinks towards the mean, which would make every drought too mild.
    weights *= outputs.std(axis=0) / (inputs @ weights).std(axis=0).clip(1e-9)
    scores = (np.nan_to_num(_scores(values, first_season, here)) @ weights).astype(np.float32)
    amounts = np.empty_like(scores)
    for step in range(min(12, len(values))):
        amounts[step::12] = there.amounts(scores[step::12].copy(), (first_season + step) % 12)
    return np.where(np.isnan(values[:, :1]), np.nan, amounts)


def _scores(values: np.ndarray, first_season: int, marginals: Marginals) -> np.ndarray:
    """A month without rain takes the middle of the mass at zero."""
    scores = np.empty(values.shape)
    for step, site in np.ndindex(min(12, len(values)), values.shape[1]):
        season, amounts = (first_season + step) % 12, values[step::12, site]
        found = np.interp(amounts, marginals.quantiles[season, site], KNOTS)
        dry = special.ndtri(max(marginals.dry_probability[season, site] / 2, 0.01))
        scores[step::12, site] = found if marginals.signed else np.where(amounts <= 0, dry, found)
    return scores
