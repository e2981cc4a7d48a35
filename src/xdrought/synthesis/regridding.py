"""Carrying a model that was fitted at gauges, and later months, onto the cells of a grid.

In normal scores, kriging the modes and the residuals is one linear map. A regression of the
kriged record on the gauges' own finds that map again, so nothing but the two records is needed.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from scipy import special

from xdrought.core.messages import note, silenced, warn
from xdrought.spatial.interpolation import PlanePositions, krige_together
from xdrought.spatial.kriging import krige_each, krige_one, tried_variograms
from xdrought.spatial.neighbours import fill_by_regression
from xdrought.spatial.variogram import VariogramOptions
from xdrought.statistics.agreement import mean_of, spread_of
from xdrought.synthesis.marginals import KNOTS, Marginals, fit_marginals, normal_scores, rank_scores
from xdrought.synthesis.model import Model, monthly_spread

# Weights shared by many fields get no trend: in any single field it could run wild.
_SHARED = VariogramOptions(trend=0, elevation=False)
# Steadies the regression where gauges are nearly copies of each other, or outnumber the months.
_RIDGE = 1e-3


def carry_over(
    model: Model, layout: PlanePositions, marginals: Marginals
) -> tuple[Model, xr.Dataset]:
    """Each loading and mean gets a variogram of its own; the monthly residuals share one.

    The ``marginals`` are those at the cells. It also gives the variograms tried for each loading.
    """
    loadings = _krige_each(layout, model.patterns)
    patterns, flat = (np.array([each[name] for each in loadings]) for name in ("estimate", "flat"))
    tried = xr.Dataset(tried_variograms(loadings, [len(loadings)], ["mode"]))
    if flat[1:].any():
        modes = ", ".join(str(mode + 2) for mode in np.flatnonzero(flat[1:]))
        warn(f"The loadings of mode {modes} have a flat variogram: nearly constant maps.")
    held = np.isfinite(model.residuals).all(axis=1)
    residuals = np.full((len(held), len(layout.targets)), np.nan, dtype=np.float32)
    with silenced():  # Whatever there is to say about the gauges has been said once.
        residuals[held] = krige_together(layout, model.residuals[held].astype(float), _SHARED)
        if model.marginals is not None:
            mean = np.zeros(len(layout.targets))
            return replace(
                model, mean=mean, patterns=patterns, residuals=residuals, marginals=marginals
            ), tried
        mean = krige_means(layout, model.mean[None], model.signed)[0]
        variance = krige_means(layout, np.nanvar(model.field, axis=0)[None], False)[0]
    # Kriged loadings are smoother than true ones, so the residual makes up each cell's variance.
    lacking = (variance - (patterns**2).sum(axis=0)).clip(0)
    residuals *= np.sqrt(lacking / np.nanvar(residuals, axis=0).clip(1e-12 * variance.max()))
    return replace(model, mean=mean, patterns=patterns, residuals=residuals), tried


def kriged_record(
    values: np.ndarray, first_season: int, marginals: Marginals, layout: PlanePositions
) -> np.ndarray:
    """The gauges' (time, gauge) record on the cells, whose distributions are the ``marginals``.

    Kriged amounts are smoother than true ones, and seldom zero. So the normal scores are kriged,
    given their variance back, and turned into amounts by each cell's kriged distribution.
    """
    held, ranked = np.isfinite(values).any(axis=1), rank_scores(values, first_season)
    scores = fill_by_regression(normal_scores(values, first_season))
    scores[~held] = np.nan
    field = np.full((len(values), len(layout.targets)), np.nan)
    with silenced():
        field[held] = krige_together(layout, scores[held], _SHARED)
        # Ties and filled gaps leave the scores with less than full variance, and must go on doing
        # so: only what kriging took away is given back, or measured months would be exaggerated.
        moments = mean_of(ranked), spread_of(ranked) * monthly_spread(scores, first_season)
        centre, spread = np.split(krige_together(layout, np.vstack(moments), _SHARED), 2)
    stretch = spread.clip(0) / monthly_spread(field, first_season)
    amounts = np.empty(field.shape, np.float32)
    for season in range(12):
        rows = slice((season - first_season) % 12, None, 12)
        restored = centre[season] + stretch[season] * np.nan_to_num(field[rows])
        amounts[rows] = marginals.amounts(restored.astype(np.float32), season)
    if not marginals.signed:  # No cell is rainless in a month in which no gauge is.
        amounts = np.where(amounts > 0, amounts, np.fmin.reduce(values, axis=1)[:, None] / 2)
    return np.where(np.isnan(field), np.nan, amounts)


def carried_response(response: np.ndarray, layout: PlanePositions) -> np.ndarray:
    """The rise of PET with warming, from (power, month, gauge) to (power, month, cell)."""
    with silenced():
        kriged = krige_together(layout, response.reshape(-1, response.shape[-1]), _SHARED)
    return kriged.reshape(*response.shape[:-1], -1).clip(0)


def _krige_each(layout: PlanePositions, fields: np.ndarray) -> list[dict[str, Any]]:
    first = krige_one(layout, fields[0], VariogramOptions())
    return [first, *krige_each(layout, fields[1:], VariogramOptions())]


def krige_means(layout: PlanePositions, means: np.ndarray, signed: bool) -> np.ndarray:
    return _bounded(_krige_each(layout, means), means, signed)


def _bounded(fits: list[dict[str, Any]], means: np.ndarray, signed: bool) -> np.ndarray:
    """A trend carried beyond the gauges must not take the rain down to nothing."""
    kriged = np.array([each["estimate"] for each in fits])
    return kriged if signed else np.maximum(kriged, means.min(axis=1, keepdims=True) / 2)


def carried_marginals(marginals: Marginals, layout: PlanePositions) -> Marginals:
    with silenced():  # Kriging the loadings says it all.
        fits = _krige_each(layout, marginals.mean)
        carried = _about_means(marginals, layout, _bounded(fits, marginals.mean, marginals.signed))
    if layout.gauges.shape[1] > 2:
        kept = sum(each["elevation_drift"] == 1 for each in fits)
        note(f"Cross-validation keeps the elevation for {kept} of the 12 monthly means.")
    return carried


def _about_means(marginals: Marginals, layout: PlanePositions, means: np.ndarray) -> Marginals:
    """The mean follows the terrain; the distribution about it changes more slowly."""
    at_gauges, mean = marginals.mean[..., None], means[..., None]
    if marginals.signed:
        shapes = marginals.quantiles - at_gauges
    else:
        shapes = marginals.quantiles / np.where(at_gauges > 0, at_gauges, np.inf)
    fields = shapes.transpose(0, 2, 1).reshape(-1, shapes.shape[1])
    carried = krige_together(layout, fields, _SHARED).reshape(12, shapes.shape[2], -1)
    # Negative weights can put a quantile out of order.
    carried = np.maximum.accumulate(carried.transpose(0, 2, 1), axis=2)
    dry = krige_together(layout, marginals.dry_probability, _SHARED).clip(0, 1)
    if marginals.signed:
        return Marginals(np.ascontiguousarray(mean + carried, dtype=np.float32), dry, True)
    size = Marginals(carried.clip(0), dry, False).mean[..., None]
    quantiles = mean * carried.clip(0) / np.where(size > 0, size, np.inf)
    return Marginals(np.ascontiguousarray(quantiles, dtype=np.float32), dry, False)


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
