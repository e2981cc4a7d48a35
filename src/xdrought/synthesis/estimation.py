"""The PARMA recursion and its estimation, for a standardized series on plain arrays.

Coefficients are (season, lag), and everything before the first step counts as zero.
"""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from xdrought.core.kernels import inlined, kernel

# A search may try a model that is not invertible; its residuals must stay finite.
_LARGEST_RESIDUAL = 1e6
ORDERS = ((0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (2, 1), (1, 2), (2, 2))
SIGNIFICANCE = 0.05
_PORTMANTEAU_LAGS = 24
_FEWEST_SETTLED = 8
_LARGEST_GROWTH = 0.99
# In a month with little memory, φ and θ can trade off without limit. A standard normal prior on
# each, worth one observation, keeps them from running away.
_PRIOR_WEIGHT = 1.0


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


@dataclass(frozen=True)
class Estimate:
    """Coefficients as (season, lag), with what is needed to judge them."""

    phi: np.ndarray
    theta: np.ndarray
    sigma2: np.ndarray
    shocks: np.ndarray
    aic: float
    portmanteau: float
    constrained: bool

    @property
    def order(self) -> tuple[int, int]:
        return self.phi.shape[1], self.theta.shape[1]


def estimate(
    series: np.ndarray, seasons: np.ndarray, order: tuple[int, int], refine: bool
) -> Estimate:
    """Moments first. They are efficient without a moving average, so only that is refined."""
    (p, q), judged = order, _judged(series, seasons)
    if q == 0:
        (phi, sigma2), theta = _yule_walker(series, seasons, p), np.zeros((seasons.max() + 1, 0))
    else:
        phi, theta, sigma2 = *_two_stage(series, seasons, judged, p, q), None
        if refine:
            phi, theta = _refined(series, seasons, judged, phi, _damped(theta))
    constrained = max(yearly_growth(phi), yearly_growth(theta)) > _LARGEST_GROWTH
    phi, theta = _damped(phi), _damped(theta)
    shocks = np.where(judged, shocks_from_series(series, seasons, phi, theta), np.nan)
    variances = _variances(shocks, seasons)
    aic = np.log(2 * np.pi * np.e * variances[seasons[judged]]).sum()
    aic += 2 * (phi.size + theta.size + len(variances))
    chance = _portmanteau(shocks / np.sqrt(variances[seasons]), p + q)
    sigma2 = variances if sigma2 is None or constrained else sigma2
    return Estimate(phi, theta, sigma2, shocks, float(aic), chance, constrained)


def choose(estimates: list[Estimate]) -> Estimate:
    """The lowest AIC among those with white residuals, or among all if none has them."""
    passing = [each for each in estimates if each.portmanteau >= SIGNIFICANCE]
    return min(passing or estimates, key=lambda each: each.aic)


def _judged(series: np.ndarray, seasons: np.ndarray) -> np.ndarray:
    """The months whose residual counts. Just after a gap it spans several steps."""
    known = np.isfinite(series)
    padded = np.pad(known, (2, 0), constant_values=True)
    settled = known & padded[1:-1] & padded[:-2]
    return settled if np.bincount(seasons, settled).min() >= _FEWEST_SETTLED else known


def _yule_walker(
    series: np.ndarray, seasons: np.ndarray, order: int
) -> tuple[np.ndarray, np.ndarray]:
    period = seasons.max() + 1
    covariances = np.array([_covariances(series, seasons, lag) for lag in range(order + 1)])
    lags = np.arange(1, order + 1)
    apart, nearer = np.abs(lags[:, None] - lags), np.minimum(lags[:, None], lags)
    phi, sigma2 = np.empty((period, order)), np.empty(period)
    for season in range(period):
        among = covariances[apart, (season - nearer) % period]
        phi[season] = np.linalg.lstsq(among, covariances[1:, season])[0] if order else []
        sigma2[season] = max(covariances[0, season] - phi[season] @ covariances[1:, season], 0)
    return phi, sigma2


def _covariances(series: np.ndarray, seasons: np.ndarray, lag: int) -> np.ndarray:
    """Sums of products over the number of years, as McLeod (1994) has them, made up for gaps."""
    period, products = seasons.max() + 1, series[lag:] * series[: len(series) - lag]
    sums, held, possible = (
        np.bincount(seasons[lag:], each, period)
        for each in (np.nan_to_num(products), np.isfinite(products), None)
    )
    return sums * possible / held.clip(1) / np.ceil(len(series) / period)


def _two_stage(
    series: np.ndarray, seasons: np.ndarray, judged: np.ndarray, p: int, q: int
) -> tuple[np.ndarray, np.ndarray]:
    """Hannan and Rissanen: a long autoregression supplies the shocks for a regression.

    Solving the moment equations for θ directly divides by covariances near zero.
    """
    period = seasons.max() + 1
    length = int(np.clip(np.sqrt(len(series) / period), p + q + 1, 24))
    # Covariances from a series with gaps need not fit together, and a long model then explodes.
    held = np.flatnonzero(np.isfinite(series))
    known = np.interp(np.arange(len(series)), held, series[held])
    long_phi = _yule_walker(known, seasons, length)[0]
    shocks = shocks_from_series(known, seasons, long_phi, np.zeros((period, 0)))
    lagged = [np.pad(known, (lag, 0))[: len(series)] for lag in range(1, p + 1)]
    lagged += [-np.pad(shocks, (lag, 0))[: len(series)] for lag in range(1, q + 1)]
    design, both = np.column_stack(lagged), np.empty((period, p + q))
    for season in range(period):
        rows = (seasons == season) & judged
        normal = design[rows].T @ design[rows] + _PRIOR_WEIGHT * np.eye(p + q)
        both[season] = np.linalg.solve(normal, design[rows].T @ series[rows])
    return both[:, :p].copy(), both[:, p:].copy()


def _refined(
    series: np.ndarray, seasons: np.ndarray, judged: np.ndarray, phi: np.ndarray, theta: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Conditional maximum likelihood, as least squares weighted anew by each month's variance."""

    def split(point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return point[: phi.size].reshape(phi.shape), point[phi.size :].reshape(theta.shape)

    def misfit(point: np.ndarray, weights: np.ndarray) -> np.ndarray:
        shocks = shocks_from_series(series, seasons, *split(point))
        return np.concatenate([shocks * weights, _PRIOR_WEIGHT**0.5 * point])

    point = np.concatenate([phi.ravel(), theta.ravel()])
    for _ in range(2):
        shocks = np.where(judged, shocks_from_series(series, seasons, *split(point)), np.nan)
        weights = judged * _variances(shocks, seasons)[seasons] ** -0.5
        point = optimize.least_squares(misfit, point, args=(weights,), ftol=1e-7, max_nfev=30).x
    return split(point)


def _damped(coefficients: np.ndarray) -> np.ndarray:
    """Scaling lag k by cᵏ scales the growth over a cycle of n seasons by cⁿ."""
    growth = yearly_growth(coefficients)
    if growth <= _LARGEST_GROWTH:
        return coefficients
    factor = (_LARGEST_GROWTH / growth) ** (1 / len(coefficients))
    return coefficients * factor ** np.arange(1, coefficients.shape[1] + 1)


def _variances(shocks: np.ndarray, seasons: np.ndarray) -> np.ndarray:
    squares = np.bincount(seasons, np.nan_to_num(shocks) ** 2)
    # A month that never varies would otherwise get an infinite weight.
    return np.maximum(squares / np.bincount(seasons, np.isfinite(shocks)).clip(1), 1e-6)


def _portmanteau(shocks: np.ndarray, fitted: int) -> float:
    """The p-value of Ljung and Box. Gaps keep their place, so that the lags stay true."""
    count = np.isfinite(shocks).sum()
    centred = np.nan_to_num(shocks - np.nanmean(shocks))
    lags = np.arange(1, _PORTMANTEAU_LAGS + fitted + 1)
    correlations = np.array([centred[lag:] @ centred[:-lag] for lag in lags])
    correlations /= max(centred @ centred, 1e-300)
    statistic = count * (count + 2) * (correlations**2 / (count - lags)).sum()
    return float(special.chdtrc(_PORTMANTEAU_LAGS, statistic))
