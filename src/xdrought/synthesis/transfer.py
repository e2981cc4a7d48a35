"""Carrying a model fitted at gauges onto the cells of a grid."""

from dataclasses import replace

import numpy as np

from xdrought.core.messages import silenced, warn
from xdrought.spatial.interpolation import Layout, krige_together
from xdrought.spatial.kriging import krige_one
from xdrought.spatial.variogram_choice import Choices
from xdrought.statistics.agreement import mean_of, spread_of
from xdrought.synthesis.marginals import Marginals, rank_scores
from xdrought.synthesis.model import Model

# Weights shared by many fields get no trend: in any single field it could run wild.
_SHARED = Choices(trend=0)


def carry_over(model: Model, layout: Layout) -> Model:
    """Each loading and mean gets a variogram of its own; the monthly residuals share one."""
    patterns, flat = _krige_each(layout, model.patterns)
    if flat[1:].any():
        modes = ", ".join(str(mode + 2) for mode in np.flatnonzero(flat[1:]))
        warn(f"The loadings of mode {modes} have a flat variogram: nearly constant maps.")
    held = np.isfinite(model.residuals).all(axis=1)
    residuals = np.full((len(held), len(layout.targets)), np.nan, dtype=np.float32)
    with silenced():  # Whatever there is to say about the gauges has been said once.
        residuals[held] = krige_together(layout, model.residuals[held].astype(float), _SHARED)
        if model.marginals is not None:
            marginals = _carried_marginals(model.marginals, layout)
            mean = np.zeros(len(layout.targets))
            return replace(
                model, mean=mean, patterns=patterns, residuals=residuals, marginals=marginals
            )
        mean = _krige_means(layout, model.mean[None], model.signed)[0]
        variance = _krige_means(layout, np.nanvar(model.field, axis=0)[None], False)[0]
    # Kriged loadings are smoother than true ones, so the residual makes up each cell's variance.
    lacking = (variance - (patterns**2).sum(axis=0)).clip(0)
    residuals *= np.sqrt(lacking / np.nanvar(residuals, axis=0).clip(1e-12 * variance.max()))
    return replace(model, mean=mean, patterns=patterns, residuals=residuals)


def carried_record(values: np.ndarray, model: Model, carried: Model, layout: Layout) -> np.ndarray:
    """The (time, gauge) ``values`` of a ``model``, on the cells that it was ``carried`` to."""
    field = carried.field
    if carried.marginals is None:
        return (field if carried.signed else field.clip(0)).astype(np.float32)
    # Ties and filled gaps leave the scores with less than full variance, and must go on doing so:
    # only what kriging took away is given back, or measured months would be exaggerated.
    scores = rank_scores(values, model.first_season)
    with silenced():
        moments = mean_of(scores), spread_of(scores) * model.monthly_spread
        centre, spread = np.split(krige_together(layout, np.vstack(moments), _SHARED), 2)
    stretch, amounts = spread.clip(0) / carried.monthly_spread, np.empty(field.shape, np.float32)
    for season in range(12):
        rows = slice((season - model.first_season) % 12, None, 12)
        restored = centre[season] + stretch[season] * np.nan_to_num(field[rows])
        amounts[rows] = carried.marginals.amounts(restored.astype(np.float32), season)
    return np.where(np.isnan(field), np.nan, amounts)


def carried_response(response: np.ndarray, layout: Layout) -> np.ndarray:
    """The rise of PET with warming, from (power, month, gauge) to (power, month, cell)."""
    with silenced():
        kriged = krige_together(layout, response.reshape(-1, response.shape[-1]), _SHARED)
    return kriged.reshape(*response.shape[:-1], -1).clip(0)


def _krige_each(layout: Layout, fields: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    results = [krige_one(layout, fields[0], Choices())]
    with silenced():
        results += [krige_one(layout, field, Choices()) for field in fields[1:]]
    return np.array([each["estimate"] for each in results]), np.array(
        [each["flat"] for each in results]
    )


def _krige_means(layout: Layout, means: np.ndarray, signed: bool) -> np.ndarray:
    """A trend carried beyond the gauges must not take the rain down to nothing."""
    kriged = _krige_each(layout, means)[0]
    return kriged if signed else np.maximum(kriged, means.min(axis=1, keepdims=True) / 2)


def _carried_marginals(marginals: Marginals, layout: Layout) -> Marginals:
    """The mean follows the terrain; the distribution about it changes more slowly."""
    at_gauges = marginals.mean[..., None]
    mean = _krige_means(layout, marginals.mean, marginals.signed)[..., None]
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
