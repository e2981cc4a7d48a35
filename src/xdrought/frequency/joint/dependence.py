"""Measuring the dependence of pairs, and fitting copulas to them: many samples at once."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import numpy.typing as npt
import pandas as pd

from xdrought.core.kernels import kernel
from xdrought.core.messages import InputError, require_choice
from xdrought.frequency.joint.copulas import COPULAS, SEARCH_LIMIT, bounded_cdf, inside, theta_for
from xdrought.frequency.recurrence import FEWEST_EVENTS
from xdrought.statistics.agreement import correlation, nash_sutcliffe, normalized_error, ratio
from xdrought.statistics.optimization import by_differences, minimize

METHODS = ("maximum-likelihood", "kendall")
# One pair that a strong copula rules out must not make the whole likelihood zero.
_LEAST_LOG_CHANCE = -60.0


@dataclass(frozen=True)
class Ranks:
    """For each pair, as (sample, pair): how many pairs lie below it, and how many at or below."""

    x_below: np.ndarray
    x_within: np.ndarray
    y_below: np.ndarray
    y_within: np.ndarray
    both_within: np.ndarray
    concordance: np.ndarray

    @classmethod
    def of(cls, x: np.ndarray, y: np.ndarray) -> "Ranks":
        """From rows that are padded with NaN at their ends."""
        return cls(*_count_pairs(np.ascontiguousarray(x), np.ascontiguousarray(y)))

    @property
    def sizes(self) -> np.ndarray:
        return np.isfinite(self.x_below).sum(axis=1, keepdims=True)

    @property
    def kendall(self) -> np.ndarray:
        """τ-b, which allows for ties."""
        untied = np.nansum(self.x_below, axis=1) * np.nansum(self.y_below, axis=1)
        return ratio(np.nansum(self.concordance, axis=1), 2 * np.sqrt(untied))

    @property
    def spearman(self) -> np.ndarray:
        return correlation((self.x_below + self.x_within).T, (self.y_below + self.y_within).T)


@dataclass(frozen=True)
class Margins:
    """Each pair's probabilities. The first value may be tied, so it spans ``low`` to ``high``."""

    low: np.ndarray
    high: np.ndarray
    v: np.ndarray

    @cached_property
    def filled(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The ends as (2, sample, pair), v, and 1 for each pair. A logarithm of NaN is slow."""
        ends = np.array([np.nan_to_num(self.low, nan=0.4), np.nan_to_num(self.high, nan=0.6)])
        return inside(ends), inside(np.nan_to_num(self.v, nan=0.5)), np.isfinite(self.v) * 1.0


def fit_copulas(
    x: npt.ArrayLike, y: npt.ArrayLike, *, method: str = "maximum-likelihood"
) -> pd.DataFrame:
    """The five copulas, fitted to the ranks of any two variables, best first.

    ``method`` is "maximum-likelihood", in which tied values of ``x`` count as the interval they
    share, or "kendall", which inverts τ-b. A row gives ``theta``, the ``aic``, and the distance
    from the empirical copula as ``cramer_von_mises``, ``nse`` and ``nrmse``. The attributes of the
    table hold the sample's ``kendall`` and ``spearman``.

    Parameters
    ----------
    x, y
        Paired samples.
    method
        "maximum-likelihood" or "kendall".

    Examples
    --------
    >>> import xdrought as xd
    >>> pairs = xd.Copula.from_kendall("clayton", 0.6).sample(500)
    >>> xd.fit_copulas(pairs[:, 0], pairs[:, 1]).index[0]
    'clayton'
    """
    require_choice("method", method, METHODS)
    first, second = (np.asarray(each, dtype=float) for each in (x, y))
    if first.ndim != 1 or first.shape != second.shape:
        raise InputError(f"x has the shape {first.shape} and y {second.shape}; give two series.")
    both = np.isfinite(first + second)
    ranks = Ranks.of(first[None, both], second[None, both])
    if both.sum() < FEWEST_EVENTS or np.isnan(ranks.kendall):
        raise InputError(f"A copula needs {FEWEST_EVENTS} pairs in which both vary; give more.")
    ends = ranks.x_below + 0.5, ranks.x_within + 0.5, (ranks.y_below + ranks.y_within + 1) / 2
    margins = Margins(*(each / (both.sum() + 1) for each in ends))
    return copula_table(copula_fits(COPULAS, margins, ranks, method), ranks)


def copula_fits(
    names: Iterable[str], margins: Margins, ranks: Ranks, method: str, *, distances: bool = True
) -> dict[str, dict[str, np.ndarray]]:
    """By family, its θ and its scores for each sample."""
    fits, kendall = {}, np.nan_to_num(ranks.kendall)
    for name in names:
        if method == "kendall":
            theta = theta_for(name, kendall)
            costs = -_log_likelihood(name, margins, slice(None), theta)
        else:
            theta, costs = _most_likely(name, margins, kendall)
        fits[name] = {"theta": theta, "aic": 2 + 2 * costs}
        fits[name] |= _distances(name, ranks, theta) if distances else {}
    return fits


def copula_table(fits: dict[str, dict[str, np.ndarray]], ranks: Ranks) -> pd.DataFrame:
    """The fits to a single sample."""
    rows = {name: {key: each[0] for key, each in fit.items()} for name, fit in fits.items()}
    table = pd.DataFrame.from_dict(rows, "index").rename_axis("copula").sort_values("aic")
    table.attrs = {"kendall": float(ranks.kendall[0]), "spearman": float(ranks.spearman[0])}
    return table


def _most_likely(name: str, margins: Margins, kendall: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """θ, and minus its log-likelihood."""

    def theta(search: np.ndarray) -> np.ndarray:
        return COPULAS[name].theta(search.clip(-SEARCH_LIMIT, SEARCH_LIMIT))

    def cost(points: np.ndarray, rows: np.ndarray) -> np.ndarray:
        return -_log_likelihood(name, margins, rows, theta(points[..., 0]))

    # Up to such a dependence nearly every pair is possible, so the way up is not flat.
    grid = np.linspace(-SEARCH_LIMIT, SEARCH_LIMIT, 181)
    tau = kendall.clip(0.2, 0.88)
    start = np.interp(COPULAS[name].rough_theta(tau / (1 - tau)), theta(grid), grid)
    points, costs = minimize(by_differences(cost), start[:, None], 2 * margins.v.shape[1])
    return theta(points[:, 0]), costs


def _log_likelihood(
    name: str, margins: Margins, rows: np.ndarray | slice, theta: np.ndarray
) -> np.ndarray:
    """Of the first value's interval given the second, against what independence would give."""
    ends, v, held = (each[..., rows, :] for each in margins.filled)
    with np.errstate(all="ignore"):
        both = COPULAS[name].log_conditional(ends, v, theta[..., None, :, None])
        lower, upper = np.moveaxis(both, -3, 0)
        logs = upper + np.log(np.expm1(lower - upper) * (1 / (ends[0] - ends[1])) + 1e-300)
    return np.vecdot(np.fmax(logs, _LEAST_LOG_CHANCE), held)


def _distances(name: str, ranks: Ranks, theta: np.ndarray) -> dict[str, np.ndarray]:
    """From the empirical copula, at the points where ties leave it defined."""
    u, v, counted = (
        each / ranks.sizes for each in (ranks.x_within, ranks.y_within, ranks.both_within)
    )
    with np.errstate(invalid="ignore"):
        fitted = bounded_cdf(name, u, v, theta[:, None])
    return {
        "cramer_von_mises": np.nansum((fitted - counted) ** 2, axis=1),
        "nse": nash_sutcliffe(counted.T, fitted.T),
        "nrmse": normalized_error(counted.T, fitted.T),
    }


@kernel
def _count_pairs(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    counts = np.full((6, x.shape[0], x.shape[1]), np.nan)
    for row in range(len(x)):
        first, second, size = x[row], y[row], np.isfinite(x[row]).sum()
        for one in range(size):
            left = not_right = under = not_over = both = concordance = 0
            for other in range(size):
                across, up = first[other] - first[one], second[other] - second[one]
                left += across < 0
                not_right += across <= 0
                under += up < 0
                not_over += up <= 0
                both += (across <= 0) & (up <= 0)
                concordance += int(across * up > 0) - int(across * up < 0)
            counts[:, row, one] = left, not_right, under, not_over, both, concordance
    return counts
