"""The outlook of a block of cells, on plain arrays."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from xdrought.conventions.quantities.classes import Scheme
from xdrought.conventions.quantities.scales import STANDARD
from xdrought.core.kernels import as_rows, cells_with_data
from xdrought.indices.standardization.fitting import FittingMethod
from xdrought.outlook.conditioning import (
    explained_variance,
    regression,
    tercile_weights,
    weighted_scores,
)
from xdrought.outlook.members import Ensemble, central_range, share_of, totals_scoring
from xdrought.outlook.predictors import Predictors
from xdrought.statistics.agreement import mean_of
from xdrought.statistics.ranks import RankedYears

# The futures that stand for a baseline's distribution, where the record has too few years.
_DRAWN = special.ndtri(np.arange(1, 60) / 60)
_VARIABLES = {
    "mean": ("expected index", "1"),
    "lower": ("lower end of the range", "1"),
    "upper": ("upper end of the range", "1"),
    "drought_chance": ("chance of any class of drought", "1"),
    "rain_needed": ("rain that brings the index to the target", "mm"),
    "normal_rain": ("mean rain of the same months", "mm"),
    "recovery_chance": ("chance that the index reaches the target", "1"),
}
_OF_A_FORECAST = {
    "reference_drought_chance": ("chance of drought without the forecast", "1"),
    "skill": ("share of the variance of the coming rain explained in years left out", "1"),
}
# Not a power of two, at which the years of one cell would evict each other from the cache.
_CELLS_AT_ONCE = 3000


@dataclass(frozen=True)
class OutlookOptions:
    """``drawn`` lists the scales of the further fits, which stand in where no year is lending."""

    first_season: int
    method: FittingMethod
    scale: int
    lending: range
    origin: int
    ahead: int
    target: float
    confidence: float
    scheme: Scheme
    drawn: tuple[int, ...]
    known: Predictors | None = None

    @property
    def variables(self) -> dict[str, tuple[str, str]]:
        return _VARIABLES | (_OF_A_FORECAST if self.known else {})

    @property
    def parts(self) -> int:
        return 1 + len(self.variables) + len(self.scheme.names)


def outlook_block(
    values: np.ndarray, fit: np.ndarray, rain: np.ndarray, *drawn: np.ndarray, plan: OutlookOptions
) -> np.ndarray:
    """With a forecast, the last input holds the places' columns in it, and not a further fit."""
    packed = np.full((plan.ahead, plan.parts, values.shape[1]), np.nan, np.float32)
    land = cells_with_data(as_rows(values))
    for start in range(0, len(land), _CELLS_AT_ONCE):
        _fill(packed, land[start : start + _CELLS_AT_ONCE], values, fit, rain, drawn, plan)
    return packed


def _fill(
    packed: np.ndarray,
    land: np.ndarray,
    values: np.ndarray,
    fit: np.ndarray,
    rain: np.ndarray,
    drawn: tuple[np.ndarray, ...],
    plan: OutlookOptions,
) -> None:
    setting = plan.first_season, fit[..., land], plan.method, plan.scale, plan.lending
    ensemble, rain = Ensemble(values[:, land], *setting), rain[:, land]
    packed[:, 0, land] = ensemble.scores(ensemble.known(plan.origin, 0)[None], plan.origin)
    fits = dict(zip(plan.drawn, drawn, strict=False))
    for lead in range(1, plan.ahead + 1):
        if plan.lending:
            futures, rains = (ensemble.futures(plan.origin, lead, each) for each in (None, rain))
        elif (size := min(lead, plan.scale)) in fits:
            season = replace(ensemble, fit=fits[size][..., land]).fit_at(plan.origin + lead)
            futures = totals_scoring(_DRAWN, season, plan.method)
            rains = futures if plan.method.zeros else np.nan * futures
        else:
            continue
        shift = (
            _shifted(ensemble, futures, rain, drawn[0][land], lead, plan) if plan.known else None
        )
        packed[lead - 1, 1:][:, land] = _summary(ensemble, futures, rains, shift, lead, plan)


def _shifted(
    ensemble: Ensemble,
    futures: np.ndarray,
    rain: np.ndarray,
    columns: np.ndarray,
    lead: int,
    plan: OutlookOptions,
) -> tuple[np.ndarray, np.ndarray]:
    """The futures with the forecast, and its skill."""
    assert plan.known is not None
    years, origins = RankedYears.of(futures), ensemble.lenders(plan.origin, lead)
    size, skill = min(lead, plan.scale), np.full(len(columns), np.nan)
    if plan.known.terciles:
        weights = np.ones(futures.shape)
        for first, last, chances in plan.known.terciles:
            if first <= lead and last > lead - size:
                steps = origins[:, None] + np.arange(first, last + 1)
                inside = ((steps >= 0) & (steps < len(rain))).all(axis=1, keepdims=True)
                totals = rain.take(steps, axis=0, mode="clip").sum(axis=1, dtype=float)
                weights *= tercile_weights(np.where(inside, totals, np.nan), chances[:, columns])
        scores = weighted_scores(years, weights)
    else:
        values, rising = plan.known.at(np.r_[origins, plan.origin], lead, size, columns)
        mean, spread = regression(years.scores, values[:, :-1], values[:, -1:], rising)
        scores = mean + spread * years.even_scores
        skill = explained_variance(years.scores, values[:, :-1], rising)
    return years.amounts_at(scores).clip(plan.method.floor), skill


def _summary(
    ensemble: Ensemble,
    futures: np.ndarray,
    rains: np.ndarray,
    shift: tuple[np.ndarray, np.ndarray] | None,
    lead: int,
    plan: OutlookOptions,
) -> list[np.ndarray]:
    """The variables, and then the chance of each class."""
    known, step = ensemble.known(plan.origin, lead), plan.origin + lead
    members, further = ensemble.scores(known + futures, step), []
    if shift is not None:
        limit = STANDARD.limits(plan.scheme)[plan.scheme.droughts - 1]
        further = [share_of(members <= limit, members), shift[1]]
        members = ensemble.scores(known + shift[0], step)
    classes = STANDARD.classes_of(members, plan.scheme)
    chances = [share_of(classes == code, members) for code in plan.scheme.names]
    total = totals_scoring(np.array([plan.target]), ensemble.fit_at(step), plan.method)[0]
    evaporation = mean_of(rains - futures)
    return [
        mean_of(members),
        *central_range(members, plan.confidence),
        np.sum(chances[: plan.scheme.droughts], axis=0),
        (total - known + evaporation).clip(0),
        mean_of(rains),
        share_of(members >= plan.target, members),
        *further,
        *chances,
    ]
