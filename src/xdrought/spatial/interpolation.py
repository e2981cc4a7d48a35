"""Kriging on plain arrays, in neighbourhoods small enough for any number of gauges."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from pykrige import OrdinaryKriging, UniversalKriging
from scipy.spatial import KDTree

from xdrought.conventions.space.areas import plane_around
from xdrought.core.messages import InputError, warn, warn_count
from xdrought.spatial.variogram import Variogram, VariogramOptions, choose_variogram

FEWEST_GAUGES = 3
_LARGEST_SYSTEM = 600
_NEAREST = 48
_MOST_TARGETS = 2000
_SAME_PLACE_KM = 0.001


@dataclass(frozen=True)
class PlanePositions:
    """Gauges and targets as (point, 2) in km, east and north of the gauges' centre.

    A third column, if any, is the height in metres.
    """

    gauges: np.ndarray
    targets: np.ndarray

    @classmethod
    def project(
        cls, gauges: tuple[np.ndarray, np.ndarray], targets: tuple[np.ndarray, np.ndarray]
    ) -> "PlanePositions":
        """From latitudes and longitudes, by the azimuthal equidistant projection."""
        plane = plane_around(*gauges, "aeqd")
        layout = cls(*(np.column_stack(plane(east, north)) for north, east in (gauges, targets)))
        layout._check_reach()
        return layout

    def _check_reach(self) -> None:
        extent = np.hypot(*np.ptp(self.gauges, axis=0))
        distances, _ = KDTree(self.gauges).query(self.targets)
        if len(self.gauges) >= FEWEST_GAUGES and distances.min() > max(extent, 50):
            raise InputError(
                f"The nearest gauge is {distances.min():.0f} km from the target grid; check the "
                "region, and that latitude and longitude are not swapped."
            )
        text = "{count} cells lie far outside the gauges, so the result there is near a mean."
        warn_count(text, np.count_nonzero(distances > extent / 2))

    def distinct(self, values: np.ndarray) -> tuple["PlanePositions", np.ndarray]:
        """Without the gauges that lack a value, and with those in one place averaged."""
        held = np.isfinite(values).all(axis=1)
        _, first, group = np.unique(
            (self.gauges[held, :2] / _SAME_PLACE_KM).round(),
            axis=0,
            return_index=True,
            return_inverse=True,
        )
        if len(first) < FEWEST_GAUGES:
            raise InputError(
                f"Kriging needs values at {FEWEST_GAUGES} or more places, and has {len(first)}; "
                "add gauges."
            )
        if len(first) < held.sum():
            warn(f"{held.sum() - len(first)} gauges share their place with another: averaged.")
        merged = np.zeros((len(first), values.shape[1]))
        np.add.at(merged, group.ravel(), values[held])
        return PlanePositions(self.gauges[held][first], self.targets), merged / np.bincount(
            group.ravel()
        )[:, None]


def krige_field(layout: PlanePositions, values: np.ndarray, variogram: Variogram) -> np.ndarray:
    """The estimate and its variance at the targets, as (2, target), from PyKrige."""
    result = np.empty((2, len(layout.targets)))
    for near, part in _neighbourhoods(layout.gauges, layout.targets):
        result[:, part] = _pykrige(
            layout.gauges[near], values[near], layout.targets[part], variogram
        )
    return result


def krige_together(
    layout: PlanePositions, values: np.ndarray, choices: VariogramOptions
) -> np.ndarray:
    """(field, gauge) to (field, target), with one variogram and so one set of weights for all."""
    layout, values = layout.distinct(values.T)
    if not np.ptp(values, axis=0).any():
        return np.repeat(values[:1].T, len(layout.targets), axis=1)
    varying = values[:, np.ptp(values, axis=0) > 0]
    variogram = choose_variogram(
        layout.gauges, varying[:, :: varying.shape[1] // 200 + 1], choices
    )[0]
    result = np.empty((values.shape[1], len(layout.targets)))
    for near, part in _neighbourhoods(layout.gauges, layout.targets):
        result[:, part] = (
            variogram.weights(layout.gauges[near], layout.targets[part]) @ values[near]
        ).T
    return result


def cross_validate(
    gauges: np.ndarray, values: np.ndarray, variogram: Variogram, least: float = -np.inf
) -> dict[str, float]:
    """The five measures of the leave-one-out errors, of estimates that are at ``least`` so much."""
    errors, variances = np.empty((2, len(gauges)))
    for near, part in _neighbourhoods(gauges, gauges):
        local = variogram.leave_one_out(gauges[near], values[near, None])
        errors[part], variances[part] = (each[np.searchsorted(near, part), 0] for each in local)
    errors = np.maximum(errors, least - values)
    standardized = errors / np.sqrt(variances)
    return {
        "mean_error": errors.mean(),
        "rms_error": np.sqrt(np.mean(errors**2)),
        "average_standard_error": np.sqrt(variances.mean()),
        "mean_standardized_error": standardized.mean(),
        "rms_standardized_error": np.sqrt(np.mean(standardized**2)),
    }


def _neighbourhoods(
    gauges: np.ndarray, targets: np.ndarray
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Groups of targets with their gauges: all of them, or if many, each target's nearest."""
    gauges, targets = gauges[:, :2], targets[:, :2]
    nearest = KDTree(gauges).query(targets, _NEAREST)[1] if len(gauges) > _LARGEST_SYSTEM else None
    pending = [np.arange(len(targets))]
    while pending:
        part = pending.pop()
        near = np.arange(len(gauges)) if nearest is None else np.unique(nearest[part])
        if len(near) <= _LARGEST_SYSTEM and len(part) <= _MOST_TARGETS:
            yield near, part
        else:
            longest = np.ptp(targets[part], axis=0).argmax()
            pending += np.array_split(part[np.argsort(targets[part, longest])], 2)


def _pykrige(
    gauges: np.ndarray, values: np.ndarray, targets: np.ndarray, variogram: Variogram
) -> np.ndarray:
    # At a sill of 1 the system is as well conditioned in kg m-2 s-1 as in millimetres.
    deviation, nugget = variogram.sill**0.5, variogram.nugget / variogram.sill
    data = *variogram.stretch(gauges).T, values / deviation
    model = {
        "variogram_model": variogram.model,
        "variogram_parameters": {"psill": 1 - nugget, "range": variogram.range, "nugget": nugget},
    }
    where = "points", *variogram.stretch(targets).T
    if variogram.trend == 0 and not variogram.elevation_drift:
        estimate, variance = OrdinaryKriging(*data, **model).execute(*where)
    else:
        at_gauges, at_targets = (
            list(variogram.drift(each, gauges).T[1:]) for each in (gauges, targets)
        )
        system = UniversalKriging(
            *data, **model, drift_terms=["specified"], specified_drift=at_gauges
        )
        estimate, variance = system.execute(*where, specified_drift_arrays=at_targets)
    return np.array([estimate * deviation, np.maximum(variance, 0) * variogram.sill])
