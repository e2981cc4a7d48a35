"""The PARMA recursion z(t) = Σ φ·z(t−i) + ε(t) − Σ θ·ε(t−k), in both directions.

Coefficients are (season, lag), and everything before the first step counts as zero.
"""

import numpy as np

from xdrought.core.kernels import inlined, kernel

# A search may try a model that is not invertible; its residuals must stay finite.
_LARGEST_RESIDUAL = 1e6


@inlined
def _forecast(
    series: np.ndarray, shocks: np.ndarray, step: int, phi: np.ndarray, theta: np.ndarray
) -> float:
    total = 0.0
    for lag in range(min(len(phi), step)):
        total += phi[lag] * series[step - 1 - lag]
    for lag in range(min(len(theta), step)):
        total -= theta[lag] * shocks[step - 1 - lag]
    return total


@kernel
def series_from_shocks(shocks: np.ndarray, phi: np.ndarray, theta: np.ndarray) -> np.ndarray:
    """Run the model forwards from the first season."""
    series = np.empty_like(shocks)
    for step in range(len(shocks)):
        season = step % len(phi)
        series[step] = shocks[step] + _forecast(series, shocks, step, phi[season], theta[season])
    return series


@kernel
def shocks_from_series(
    observed: np.ndarray, seasons: np.ndarray, phi: np.ndarray, theta: np.ndarray
) -> np.ndarray:
    """The residuals. A missing value is replaced by its forecast, so its residual is 0."""
    series, shocks = observed.copy(), np.zeros_like(observed)
    for step in range(len(series)):
        expected = _forecast(series, shocks, step, phi[seasons[step]], theta[seasons[step]])
        if np.isnan(series[step]):
            series[step] = expected
        shocks[step] = min(max(series[step] - expected, -_LARGEST_RESIDUAL), _LARGEST_RESIDUAL)
    return shocks


def yearly_growth(coefficients: np.ndarray) -> float:
    """How much a disturbance grows in a cycle. Below 1, φ is stationary and θ invertible."""
    seasons, lags = coefficients.shape
    if not lags:
        return 0.0
    companions, product = np.tile(np.eye(lags, k=-1), (seasons, 1, 1)), np.eye(lags)
    companions[:, 0] = coefficients
    for companion in companions:
        product = companion @ product
    return float(np.abs(np.linalg.eigvals(product)).max())
