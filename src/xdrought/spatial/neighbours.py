"""Filling gaps by regression on the best-correlated neighbours."""

import numpy as np

from xdrought.conventions.time.steps import by_year
from xdrought.statistics.agreement import mean_of, spread_of

_CANDIDATES = 15
_PREDICTORS = 4
_FEWEST_SHARED = 24
# Keeps the regression steady when neighbours are nearly copies of each other.
_RIDGE = 0.02


def fill_amounts(
    values: np.ndarray, first_season: int, *, signed: bool, fitted: int | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """(time, site) with its gaps filled, and where a neighbour had a say in that.

    The regressions may be ``fitted`` to so many first months alone.
    """
    years = by_year(values[:fitted].astype(float), first_season)
    seasons = (first_season + np.arange(len(values))) % 12
    mean, spread = mean_of(years)[seasons], spread_of(years)[seasons]
    anomalies = fill_by_regression((values - mean) / np.where(spread > 0, spread, np.inf), fitted)
    estimates = mean + spread * anomalies
    return np.where(
        np.isnan(values), estimates if signed else estimates.clip(0), values
    ), anomalies != 0


def fill_by_regression(anomalies: np.ndarray, fitted: int | None = None) -> np.ndarray:
    """Fill the gaps in standardized (time, site). One that no neighbour covers gets 0, the mean."""
    present = np.isfinite(anomalies)
    known, weights = np.where(present, anomalies, 0.0), present[:fitted].astype(float)
    filled, past, held = known.copy(), known[:fitted], present[:fitted]
    squares = past**2
    for site in np.flatnonzero(~present.all(axis=0)).tolist():
        correlation = _correlations(site, past, squares, weights)
        candidates = np.argsort(-correlation)[: min(_CANDIDATES, (correlation > 0).sum())]
        gaps = np.flatnonzero(~present[:, site])
        usable = present[np.ix_(gaps, candidates)]
        usable &= usable.cumsum(axis=1) <= _PREDICTORS
        for choice in np.unique(usable, axis=0):
            rows, predictors = gaps[(usable == choice).all(axis=1)], candidates[choice]
            slopes = _slopes(past[:, predictors], past[:, site], held[:, [site, *predictors]])
            filled[rows, site] = known[np.ix_(rows, predictors)] @ slopes
    return filled


def _correlations(
    site: int, known: np.ndarray, squares: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    """With every other site, over the months that both have."""
    spread = np.sqrt((squares[:, site] @ weights) * (weights[:, site] @ squares))
    correlation = known[:, site] @ known / np.where(spread > 0, spread, np.inf)
    correlation[weights[:, site] @ weights < _FEWEST_SHARED] = 0
    correlation[site] = 0
    return correlation


def _slopes(predictors: np.ndarray, target: np.ndarray, present: np.ndarray) -> np.ndarray:
    shared = present.all(axis=1)
    inputs = predictors[shared]
    ridge = (_RIDGE * len(inputs) + 1) * np.eye(inputs.shape[1])
    return np.linalg.solve(inputs.T @ inputs + ridge, inputs.T @ target[shared])
