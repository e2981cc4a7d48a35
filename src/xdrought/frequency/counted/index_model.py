"""A model of one place's index and of its persistence, from which runs of any length are drawn.

The anomalies are a Gaussian ARMA(1, 1) process, which can hold a month's memory or a decade's. A
free autoregression of the index would need dozens of terms for each season to do the same.
"""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, signal, special

from xdrought.conventions.time.steps import by_year
from xdrought.core.kernels import kernel

_LONGEST_WINDOW = 72
_CLEAR_CORRELATION = 0.15
_LAGS_PAST_WINDOW = 12
_MOST_MEMORY = 0.99
_MOST_CORRELATION = 0.9999
# Settles what the record leaves open: the weight of a month without an index, and ARMA terms that
# cancel. It weighs about as much as a tenth of one pair of months.
_PULL = 0.3
_WARM_UP_YEARS = 50
_ALIKE = 1e-6


@dataclass(frozen=True)
class Persistence:
    """A sum over ``window`` months. ``parameters`` are twelve log weights, then the ARMA terms."""

    window: int
    parameters: np.ndarray

    @classmethod
    def fitted(cls, scores: np.ndarray, clarity: np.ndarray) -> "Persistence":
        """To the correlations of each season at each lag, so that gaps need no filling.

        ``scores`` (year, 12) have no mean and unit variance. ``clarity`` is each season's
        correlation with the normal value behind it, which is below 1 where a floor hides that.
        """
        window = _window_of(scores.ravel())
        seen, pairs = _correlations(scores, window + _LAGS_PAST_WINDOW)
        # Fisher's z has a variance of 1/(n − 3), whatever the correlation.
        evidence = window, np.arctanh(seen), np.sqrt(np.maximum(pairs - 3, 0)), clarity
        found = optimize.leastsq(_misfit, np.zeros(14), evidence, full_output=True, ftol=1e-3)
        return cls(window, found[0])

    def run(self, noise: np.ndarray, years: int) -> np.ndarray:
        """Standard normal scores as (year, 12). The years of ``noise`` to spare warm it up."""
        phi, theta = _MOST_MEMORY * np.tanh(self.parameters[12:])
        anomalies = signal.lfilter([1, theta], [1, -phi], noise)
        spread = np.sqrt(_covariances(self.parameters, self.window, 0)[:, 0])
        sums = _moving_sums(anomalies, np.exp(self.parameters[:12]), self.window, spread)
        return sums[-years:]


def _window_of(series: np.ndarray) -> int:
    """A month that leaves a sum undoes the step that it made on entering: at that lag the steps
    have a correlation of about −½. An index without such a lag is no moving sum."""
    steps = np.diff(series)
    clear = max(_CLEAR_CORRELATION, 3 / np.sqrt(1 + np.isfinite(steps).sum()))
    steps = np.nan_to_num(steps)
    lags = range(1, min(_LONGEST_WINDOW, len(series) // 3) + 1)
    products = np.array([steps[lag:] @ steps[:-lag] for lag in lags])
    return int(products.argmin()) + 1 if products.min() < -clear * (steps @ steps) else 1


def _correlations(scores: np.ndarray, lags: int) -> tuple[np.ndarray, np.ndarray]:
    """Of each season with the months before it, as (12, lag), and the pairs behind each."""
    padded = np.r_[np.full(lags, np.nan), scores.ravel()]
    products, early, late, pairs = _paired_sums(padded, lags)
    found = products / np.sqrt(np.maximum(early * late, 1e-12))
    return found.clip(-_MOST_CORRELATION, _MOST_CORRELATION), pairs


@kernel
def _paired_sums(padded: np.ndarray, lags: int) -> np.ndarray:
    sums = np.zeros((4, 12, lags))
    for step in range(lags, len(padded)):
        season, late = (step - lags) % 12, padded[step]
        for lag in range(lags):
            early = padded[step - lag - 1]
            if np.isfinite(early * late):
                sums[0, season, lag] += early * late
                sums[1, season, lag] += early * early
                sums[2, season, lag] += late * late
                sums[3, season, lag] += 1
    return sums


@kernel
def _misfit(
    parameters: np.ndarray, window: int, seen: np.ndarray, weight: np.ndarray, clarity: np.ndarray
) -> np.ndarray:
    lags = seen.shape[1]
    covariances, misfit = _covariances(parameters, window, lags), np.empty((12, lags))
    for late in range(12):
        for lag in range(lags):
            early = (late - lag - 1) % 12
            hidden = covariances[late, lag + 1] / np.sqrt(
                covariances[late, 0] * covariances[early, 0]
            )
            # A floor weakens a correlation: Hermite's series, with all its later terms as one.
            rest = np.sqrt((1 - clarity[late] ** 2) * (1 - clarity[early] ** 2))
            shown = hidden * (clarity[late] * clarity[early] + rest * hidden)
            shown = min(max(shown, -_MOST_CORRELATION), _MOST_CORRELATION)
            misfit[late, lag] = weight[late, lag] * (np.arctanh(shown) - seen[late, lag])
    return np.concatenate((misfit.ravel(), _PULL * parameters))


@kernel
def _covariances(parameters: np.ndarray, window: int, lags: int) -> np.ndarray:
    """Of the sum that ends in each season with those before it, as (12, lag) from lag 0."""
    weights = np.exp(parameters[:12])
    phi, theta = _MOST_MEMORY * np.tanh(parameters[12:])
    memory = np.empty(window + lags + 1)
    memory[0] = (1 + 2 * phi * theta + theta**2) / (1 - phi**2)
    memory[1] = phi * memory[0] + theta
    for lag in range(2, len(memory)):
        memory[lag] = phi * memory[lag - 1]
    covariances, with_month = np.empty((12, lags + 1)), np.empty(window + lags)
    for season in range(12):
        before = weights[(season - np.arange(window + lags)) % 12]
        for back in range(window + lags):
            total = 0.0
            for inside in range(window):
                total += before[inside] * memory[abs(back - inside)]
            with_month[back] = before[back] * total
        for lag in range(lags + 1):
            covariances[season, lag] = with_month[lag : lag + window].sum()
    return covariances


@kernel
def _moving_sums(
    anomalies: np.ndarray, weights: np.ndarray, window: int, spread: np.ndarray
) -> np.ndarray:
    sums, total = np.empty((len(anomalies) // 12, 12)), 0.0
    leaving = weights[(np.arange(12) - window) % 12]
    for year in range(len(sums)):
        for season in range(12):
            step = 12 * year + season
            gone = leaving[season] * anomalies[step - window] if step >= window else 0.0
            total += weights[season] * anomalies[step] - gone
            sums[year, season] = total / spread[season]
    return sums


@dataclass(frozen=True)
class IndexModel:
    """In each season the index is ``mean + spread × z`` for a normal z with some ``persistence``,
    but ``floor`` where z is below ``edge``, as months without rain are. A season that never has an
    index has NaN. Seasons count from the record's first month."""

    mean: np.ndarray
    spread: np.ndarray
    floor: np.ndarray
    edge: np.ndarray
    persistence: Persistence

    @classmethod
    def fitted(cls, series: np.ndarray) -> "IndexModel":
        years = by_year(series.astype(float), 0)
        mean, spread, floor, edge, clarity = np.array([_season(each) for each in years.T]).T
        scores = np.where(years <= floor + _ALIKE, _mean_below(edge), (years - mean) / spread)
        scores = np.where(clarity > 0, scores, np.nan) / np.where(clarity > 0, clarity, 1)
        return cls(mean, spread, floor, edge, Persistence.fitted(scores, clarity.copy()))

    def run(self, noise: np.ndarray) -> np.ndarray:
        """The months that follow from the result of ``noise_for``."""
        scores = self.persistence.run(noise, len(noise) // 12 - _WARM_UP_YEARS)
        dry = scores < self.edge
        scores *= self.spread
        scores += self.mean
        np.copyto(scores, self.floor, where=dry)
        return np.fmax(scores, self.floor, out=scores).ravel()

    def record_like(self, series: np.ndarray, random: np.random.Generator) -> np.ndarray:
        """Another record as long as this one, with the same gaps."""
        run = self.run(noise_for(len(series) // 12 + 1, random))
        return np.where(np.isnan(series), np.nan, run[: len(series)])


def noise_for(years: int, random: np.random.Generator) -> np.ndarray:
    """What drives a run of so many years."""
    return random.standard_normal(12 * (years + _WARM_UP_YEARS))


def _season(values: np.ndarray) -> tuple[float, float, float, float, float]:
    """The mean, spread, floor and edge of one season, and its clarity."""
    ordered = np.sort(values[np.isfinite(values)])
    if not len(ordered):
        return np.nan, 1.0, np.nan, -np.inf, 0.0
    tied = np.count_nonzero(ordered <= ordered[0] + _ALIKE)
    if tied == len(ordered):
        return ordered[0], 1.0, ordered[0], np.inf, 0.0
    if tied == 1:
        return ordered.mean(), ordered.std(ddof=1), np.nan, -np.inf, 1.0
    share, above = tied / len(ordered), ordered[tied:]
    edge = special.ndtri(share)
    # The moments of a normal law above its edge, and of the same law with one value below it.
    lift = -_mean_below(-edge)
    spread = max(above.std(ddof=len(above) > 1), _ALIKE) / np.sqrt(1 + edge * lift - lift**2)
    drop = _mean_below(edge)
    clarity = np.sqrt(1 - share * (1 + edge * drop - drop**2))
    return above.mean() - spread * lift, spread, ordered[0], edge, clarity


def _mean_below(edge: np.ndarray) -> np.ndarray:
    """Of a standard normal value."""
    edge = np.clip(edge, -8, 8)
    return -np.exp(-(edge**2) / 2) / np.sqrt(2 * np.pi) / special.ndtr(edge)
