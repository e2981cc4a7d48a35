"""The PARMA recursion and its estimation, for a standardized series on plain arrays.

Coefficients are (season, lag), and everything before the first step counts as zero.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from xdrought.core.kernels import inlined, kernel

# A search may try a model that is not invertible; its residuals must stay finite.
_LARGEST_RESIDUAL = 1e6
ORDERS = ((0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (2, 1), (1, 2), (2, 2))
SIGNIFICANCE = 0.05
_PORTMANTEAU_LAGS = 24
_FEWEST_SETTLED = 8
_LARGEST_GROWTH = 0.99
_MOST_TRIALS = 30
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
    if lags < 2:
        return float(np.abs(coefficients.prod())) if lags else 0.0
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
    covariances, lags = _covariances(series, seasons, period, order), np.arange(1, order + 1)
    apart, nearer = np.abs(lags[:, None] - lags), np.minimum(lags[:, None], lags)
    among = covariances[apart, (np.arange(period)[:, None, None] - nearer) % period]
    # A month that never varies would make the equations singular.
    among = among + 1e-13 * covariances[0].max() * np.eye(order)
    phi = np.linalg.solve(among, covariances[1:].T[..., None])[..., 0]
    return phi, (covariances[0] - (phi * covariances[1:].T).sum(axis=1)).clip(0)


@kernel
def _covariances(series: np.ndarray, seasons: np.ndarray, period: int, order: int) -> np.ndarray:
    """Sums of products over the number of years, as McLeod (1994) has them, made up for gaps."""
    found, years = np.empty((order + 1, period)), -(-len(series) // period)
    for lag in range(order + 1):
        sums = np.zeros((3, period))
        for step in range(lag, len(series)):
            product = series[step] * series[step - lag]
            sums[0, seasons[step]] += product if product == product else 0.0
            sums[1, seasons[step]] += product == product
            sums[2, seasons[step]] += 1
        for season in range(period):
            found[lag, season] = sums[0, season] * sums[2, season] / max(sums[1, season], 1) / years
    return found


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
    normal = _normal_equations(series, known, shocks, seasons, judged, period, p, q)
    both = np.linalg.solve(normal[..., :-1] + _PRIOR_WEIGHT * np.eye(p + q), normal[..., -1:])[
        ..., 0
    ]
    return both[:, :p].copy(), both[:, p:].copy()


def _refined(
    series: np.ndarray, seasons: np.ndarray, judged: np.ndarray, phi: np.ndarray, theta: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Conditional maximum likelihood, as least squares weighted anew by each month's variance."""

    def split(point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return point[: phi.size].reshape(phi.shape), point[phi.size :].reshape(theta.shape)

    def linearized(point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return _shocks_and_slopes(series, seasons, *split(point))

    point = np.concatenate([phi.ravel(), theta.ravel()])
    for _ in range(2):
        shocks = np.where(judged, shocks_from_series(series, seasons, *split(point)), np.nan)
        point = _least_squares(
            linearized, point, judged * _variances(shocks, seasons)[seasons] ** -0.5
        )
    return split(point)


def _least_squares(
    linearized: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]],
    point: np.ndarray,
    weights: np.ndarray,
) -> np.ndarray:
    """Levenberg and Marquardt's search, with the prior. SciPy's takes ten times as long here."""

    def assessed(trial: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        shocks, slopes = linearized(trial)
        shocks, slopes = shocks * weights, slopes * weights[:, None]
        return shocks @ shocks + _PRIOR_WEIGHT * trial @ trial, shocks, slopes

    (cost, shocks, slopes), damping = assessed(point), 0.0
    for _ in range(_MOST_TRIALS):
        curvature = slopes.T @ slopes + (_PRIOR_WEIGHT + damping) * np.eye(len(point))
        trial = point - np.linalg.solve(curvature, shocks @ slopes + _PRIOR_WEIGHT * point)
        found = assessed(trial)
        if not found[0] < cost:
            damping = 4 * damping + 2
            continue
        settled = cost - found[0] < 1e-7 * cost
        point, (cost, shocks, slopes), damping = trial, found, damping / 2
        if settled:
            break
    return point


@kernel
def _shocks_and_slopes(
    observed: np.ndarray, seasons: np.ndarray, phi: np.ndarray, theta: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The residuals, and their derivatives by each φ and then each θ."""
    series, shocks = observed.copy(), np.zeros_like(observed)
    slopes = np.zeros((2, len(series), phi.size + theta.size))
    for step in range(len(series)):
        season, missing = seasons[step], np.isnan(series[step])
        # A gap takes its forecast, and so passes the derivatives on through the series.
        own, sign = (slopes[1, step], 1.0) if missing else (slopes[0, step], -1.0)
        for lag in range(min(phi.shape[1], step)):
            own[season * phi.shape[1] + lag] += sign * series[step - 1 - lag]
            for term in range(len(own)):
                own[term] += sign * phi[season, lag] * slopes[1, step - 1 - lag, term]
        for lag in range(min(theta.shape[1], step)):
            own[phi.size + season * theta.shape[1] + lag] -= sign * shocks[step - 1 - lag]
            for term in range(len(own)):
                own[term] -= sign * theta[season, lag] * slopes[0, step - 1 - lag, term]
        expected = _forecast(series, shocks, step, phi[season], theta[season])
        series[step] = expected if missing else series[step]
        shocks[step] = min(max(series[step] - expected, -_LARGEST_RESIDUAL), _LARGEST_RESIDUAL)
    return shocks, slopes[0]


@kernel
def _normal_equations(
    series: np.ndarray,
    known: np.ndarray,
    shocks: np.ndarray,
    seasons: np.ndarray,
    judged: np.ndarray,
    period: int,
    p: int,
    q: int,
) -> np.ndarray:
    """Of each season's regression on the lags, with the right side as the last column."""
    sums, row = np.zeros((period, p + q, p + q + 1)), np.empty(p + q + 1)
    for step in range(len(series)):
        for lag in range(p):
            row[lag] = known[step - 1 - lag] if step > lag else 0.0
        for lag in range(q):
            row[p + lag] = -shocks[step - 1 - lag] if step > lag else 0.0
        row[-1] = series[step]
        for one in range((p + q) * judged[step]):
            for other in range(len(row)):
                sums[seasons[step], one, other] += row[one] * row[other]
    return sums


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
    correlations = np.correlate(np.append(centred[1:], 0 * lags), centred)
    correlations /= max(centred @ centred, 1e-300)
    statistic = count * (count + 2) * (correlations**2 / (count - lags)).sum()
    return float(special.chdtrc(_PORTMANTEAU_LAGS, statistic))
