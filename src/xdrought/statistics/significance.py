"""Tests of annual series (year, site) that may have gaps, and Student's widening of an interval.

They are written here because the usual libraries take one series at a time.
"""

from functools import cache

import numpy as np
from scipy import special, stats

from xdrought.core.kernels import kernel
from xdrought.statistics.agreement import correlation, mean_of, ratio

_SIMULATIONS = 20_000
# A long drought mostly lies within such a run, and one run says little about the next.
RUN_YEARS = 5


def trend(values: np.ndarray) -> dict[str, np.ndarray]:
    """Mann and Kendall's test with Sen's slope, and again with Hamed and Rao's (1998) variance."""
    score, variance, slope = _kendall_scores(np.ascontiguousarray(values.T))
    count = np.isfinite(values).sum(axis=0)
    size = ratio(np.abs(score) - np.abs(np.sign(score)), np.sqrt(variance))
    factor = _variance_factor(values - slope * np.arange(1, len(values) + 1)[:, None])
    return {
        "slope": slope,
        "kendall": ratio(score, count * (count - 1) / 2),
        "trend_p": 2 * special.ndtr(-size),
        "trend_p_corrected": 2 * special.ndtr(-size / np.sqrt(factor)),
    }


def step(values: np.ndarray, test: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The statistic of "snht" or "pettitt", its simulated p, and the first year after the step."""
    statistic, chance, after = np.full((3, values.shape[1]), np.nan)
    order, counts = np.argsort(np.isnan(values), axis=0, kind="stable"), np.isfinite(values).sum(0)
    varied = np.fmax.reduce(values) > np.fmin.reduce(values)
    for count in np.unique(counts[varied]).tolist():
        sites = np.flatnonzero((counts == count) & varied)
        profile = _PROFILES[test](values[order[:count, sites], sites])
        statistic[sites], after[sites] = (
            profile.max(axis=0),
            order[profile.argmax(axis=0) + 1, sites],
        )
        chance[sites] = _chance_of(statistic[sites], _by_chance(test, count))
    return statistic, chance, after


def runs(values: np.ndarray) -> np.ndarray:
    """The p of Wald and Wolfowitz, for the runs of years at or above the median and below it."""
    sides = np.where(np.isnan(values), np.nan, values >= np.nanmedian(values, axis=0))
    sides = np.take_along_axis(sides, np.argsort(np.isnan(sides), axis=0, kind="stable"), 0)
    count, above = np.isfinite(sides).sum(axis=0), np.nansum(sides, axis=0)
    mixed = 2 * above * (count - above)
    excess = np.nansum(np.abs(np.diff(sides, axis=0)), axis=0) - mixed / count
    spread = np.sqrt(mixed * (mixed - count).clip(0) / (count**2 * (count - 1)))
    return 2 * special.ndtr(-np.abs(ratio(excess, spread)))


def independence(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Spearman's correlation of each year with the next, and its p."""
    earlier, later = values[:-1] + 0 * values[1:], values[1:] + 0 * values[:-1]
    rho, degrees = correlation(_ranks(earlier), _ranks(later)), np.isfinite(later).sum(axis=0) - 2
    size = np.abs(rho) * np.sqrt(degrees.clip(0) / (1 - rho**2).clip(1e-300))
    return rho, 2 * special.stdtr(degrees, -size)


def discoveries(chances: np.ndarray, level: float) -> np.ndarray:
    """Where a test is significant, with the false discovery rate of Benjamini and Hochberg."""
    found, tested = np.zeros(chances.shape, dtype=bool), np.isfinite(chances)
    if tested.any():
        found[tested] = stats.false_discovery_control(chances[tested]) <= level
    return found


def _chance_of(statistic: np.ndarray, simulated: np.ndarray) -> np.ndarray:
    """Counted, and past the last few by an exponential tail, which falls slower than the true one.

    A large map needs far smaller p than the simulations reach.
    """
    counted = (len(simulated) - np.searchsorted(simulated, statistic) + 1) / (len(simulated) + 1)
    excess = max((simulated[-200:] - simulated[-200]).mean(), 1e-9)
    beyond = (statistic - simulated[-20]).clip(0)
    return np.where(beyond > 0, 20 / len(simulated) * np.exp(-beyond / excess), counted)


def _ranks(values: np.ndarray) -> np.ndarray:
    return stats.rankdata(np.nan_to_num(values, nan=np.inf), axis=0) + 0 * values


def _variance_factor(residuals: np.ndarray) -> np.ndarray:
    """n/n*, from the significant autocorrelations of the ranks; 1 where that is no variance."""
    ranks, count = _ranks(residuals), np.isfinite(residuals).sum(axis=0)
    centred, total = np.nan_to_num(ranks - mean_of(ranks)), np.zeros(len(count))
    squares = (centred**2).sum(axis=0).clip(1e-300)
    for lag in range(1, len(ranks)):
        memory, left = (centred[lag:] * centred[:-lag]).sum(axis=0) / squares, (count - lag).clip(0)
        significant = np.abs(memory) > special.ndtri(0.975) / np.sqrt(count)
        total += significant * memory * left * (left - 1) * (left - 2)
    factor = 1 + 2 * total / (count * (count - 1) * (count - 2))
    return np.where(factor > 0, factor, 1.0)


def _snht_profile(values: np.ndarray) -> np.ndarray:
    """Alexandersson's (1986) T for a step after each year."""
    sums = ((values - values.mean(axis=0)) / values.std(axis=0, ddof=1)).cumsum(axis=0)[:-1]
    before = np.arange(1, len(values))[:, None]
    return sums**2 * (1 / before + 1 / before[::-1])


def _pettitt_profile(values: np.ndarray) -> np.ndarray:
    """Mann and Whitney's |U| for a step after each year (Pettitt 1979)."""
    return np.abs((2 * stats.rankdata(values, axis=0) - len(values) - 1).cumsum(axis=0)[:-1])


_PROFILES = {"snht": _snht_profile, "pettitt": _pettitt_profile}


@cache
def _by_chance(test: str, years: int) -> np.ndarray:
    """The sorted statistics of normal noise. Pettitt's own formula for p is too cautious."""
    random, batches = np.random.default_rng(0), range(_SIMULATIONS // 1000)
    found = [_PROFILES[test](random.standard_normal((years, 1000))).max(axis=0) for _ in batches]
    return np.sort(np.concatenate(found))


@kernel
def _kendall_scores(series: np.ndarray) -> np.ndarray:
    """S, its variance with ties, and the median slope, from (site, year)."""
    found = np.zeros((3, len(series)))
    slopes = np.empty(series.shape[1] ** 2 // 2)
    for site in range(len(series)):
        years = np.flatnonzero(np.isfinite(series[site]))
        values, pairs = series[site][years], 0
        for one in range(len(values)):
            tied = (values == values[one]).sum()
            found[1, site] += (len(values) - 1) * (2 * len(values) + 5) - (tied - 1) * (
                2 * tied + 5
            )
            for other in range(one):
                slopes[pairs] = (values[one] - values[other]) / (years[one] - years[other])
                pairs += 1
        found[0, site], found[2, site] = np.sign(slopes[:pairs]).sum(), np.median(slopes[:pairs])
    found[1] /= 18
    return found


def student_widening(years: float, probability: float) -> float:
    """A record holds few runs, so it understates their spread, and knows it only roughly.

    This is Student's correction, with the degrees of freedom of overlapping runs.
    """
    runs = years / RUN_YEARS
    student = special.stdtrit(1.5 * (runs - 1), probability) / special.ndtri(probability)
    return float(student * np.sqrt(runs / (runs - 1)))
