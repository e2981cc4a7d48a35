"""A variogram model, and the kriging system that it defines. Distances are in kilometres."""

from dataclasses import dataclass

import numpy as np
from pykrige import variogram_models
from scipy.spatial.distance import cdist

MODELS = {
    "exponential": variogram_models.exponential_variogram_model,
    "spherical": variogram_models.spherical_variogram_model,
    "gaussian": variogram_models.gaussian_variogram_model,
}


@dataclass(frozen=True)
class Variogram:
    """``sill`` includes the ``nugget``. ``range`` holds along ``angle``, in degrees from east
    towards north, and is ``anisotropy`` times the range across it. ``trend`` is a degree."""

    model: str
    sill: float
    range: float
    nugget: float
    anisotropy: float = 1.0
    angle: float = 0.0
    trend: int = 0

    def semivariance(self, distances: np.ndarray) -> np.ndarray:
        """At distances above zero, along the direction of the longest range."""
        return MODELS[self.model]([self.sill - self.nugget, self.range, self.nugget], distances)

    def stretch(self, points: np.ndarray) -> np.ndarray:
        """Coordinates in which the field is the same in every direction."""
        cosine, sine = np.cos(np.radians(self.angle)), np.sin(np.radians(self.angle))
        return points @ np.array([[cosine, -sine], [sine, cosine]]) * [1, self.anisotropy]

    def correlation(self, points: np.ndarray, others: np.ndarray) -> np.ndarray:
        distances = cdist(self.stretch(points), self.stretch(others))
        return np.where(distances == 0, 1.0, 1 - self.semivariance(distances) / self.sill)

    def drift(self, points: np.ndarray, gauges: np.ndarray) -> np.ndarray:
        """The terms of the trend at some points, scaled to the extent of the gauges."""
        x, y = ((points - gauges.mean(axis=0)) / gauges.std(axis=0).max()).T
        terms = [np.ones_like(x), x, y, x * x, x * y, y * y]
        return np.column_stack(terms[: (1, 3, 6)[self.trend]])

    def weights(self, gauges: np.ndarray, targets: np.ndarray) -> np.ndarray:
        """Kriging weights as (target, gauge), for many fields that share this variogram."""
        sides = np.vstack([self.correlation(gauges, targets), self.drift(targets, gauges).T])
        return np.linalg.solve(self._system(gauges), sides)[: len(gauges)].T

    def leave_one_out(
        self, gauges: np.ndarray, values: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Estimate less value, and the kriging variance, of each gauge from all the others.

        One inverse gives them all (Dubrule 1983). ``values`` is (gauge, field).
        """
        inverse = np.linalg.inv(self._system(gauges))[: len(gauges), : len(gauges)]
        diagonal = np.diag(inverse)[:, None]
        return -(inverse @ values) / diagonal, self.sill / diagonal

    def _system(self, gauges: np.ndarray) -> np.ndarray:
        drift = self.drift(gauges, gauges)
        zeros = np.zeros((drift.shape[1],) * 2)
        return np.block([[self.correlation(gauges, gauges), drift], [drift.T, zeros]])
