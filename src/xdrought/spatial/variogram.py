"""Variograms in kilometres: their kriging system, their fit, and their cross-validation."""

from dataclasses import dataclass, replace

import numpy as np
from pykrige import variogram_models
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from xdrought.core.messages import InputError
from xdrought.spatial.restricted_likelihood import deviance, most_likely, parameters_at

MODELS = {
    "exponential": variogram_models.exponential_variogram_model,
    "spherical": variogram_models.spherical_variogram_model,
    "gaussian": variogram_models.gaussian_variogram_model,
}
_MOST_GAUGES = 300
_PATCHES = 6
_GAUGES_FOR_A_TERM = 8
_LEAST_GAIN = 0.04


@dataclass(frozen=True)
class Variogram:
    """``sill`` includes the ``nugget``. ``range`` holds along ``angle``, in degrees from east
    towards north, and is ``anisotropy`` times the range across it. ``trend`` is a degree.

    Points are (point, 2) in km, or have their height in metres as a third column. With
    ``elevation_drift``, that is a further term of the trend.
    """

    model: str
    sill: float
    range: float
    nugget: float
    anisotropy: float = 1.0
    angle: float = 0.0
    trend: int = 0
    elevation_drift: bool = False

    def semivariance(self, distances: np.ndarray) -> np.ndarray:
        """At distances above zero, along the direction of the longest range."""
        return MODELS[self.model]([self.sill - self.nugget, self.range, self.nugget], distances)

    def stretch(self, points: np.ndarray) -> np.ndarray:
        """Coordinates in which the field is the same in every direction."""
        cosine, sine = np.cos(np.radians(self.angle)), np.sin(np.radians(self.angle))
        return points[:, :2] @ np.array([[cosine, -sine], [sine, cosine]]) * [1, self.anisotropy]

    def correlation(self, points: np.ndarray, others: np.ndarray) -> np.ndarray:
        distances = cdist(self.stretch(points), self.stretch(others))
        return np.where(distances == 0, 1.0, 1 - self.semivariance(distances) / self.sill)

    def drift(self, points: np.ndarray, gauges: np.ndarray) -> np.ndarray:
        """The terms of the trend at some points, scaled to the extent of the gauges."""
        centred, spread = points - gauges.mean(axis=0), gauges.std(axis=0)
        x, y = centred[:, :2].T / spread[:2].max()
        terms = [np.ones_like(x), x, y, x * x, x * y, y * y]
        heights = [centred[:, 2] / max(spread[2], 1)] if self.elevation_drift else []
        return np.column_stack(terms[: (1, 3, 6)[self.trend]] + heights)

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
        count, system = len(gauges), np.zeros((sum(drift.shape),) * 2)
        system[:count, :count] = self.correlation(gauges, gauges)
        system[:count, count:], system[count:, :count] = drift, drift.T
        return system


@dataclass(frozen=True)
class VariogramOptions:
    """What the user has fixed. None leaves it to cross-validation."""

    model: str | None = None
    anisotropy: bool | None = None
    trend: int | None = None
    elevation: bool = True


def choose_variogram(
    gauges: np.ndarray, values: np.ndarray, choices: VariogramOptions
) -> tuple[Variogram, list[Variogram]]:
    """The best, and all that were tried. The best with elevation must beat the best without.

    ``values`` is (gauge, field).
    """
    kept = _subsample(gauges)
    gauges, values = gauges[kept], values[kept]
    start = Variogram("exponential", 1.0, 1.0, 0.0, trend=choices.trend or 0)
    if not _can_carry(start, gauges, 1):
        raise InputError(f"These gauges cannot carry a trend of degree {start.trend}; lower it.")
    best, tried = _best_form(start, gauges, values, choices)
    sloped = replace(start, elevation_drift=True)
    has_heights = choices.elevation and gauges.shape[1] > 2
    if has_heights and _can_carry(sloped, gauges, _GAUGES_FOR_A_TERM // 2):
        rival, further = _best_form(sloped, gauges, values, choices)
        best, tried = rival.or_else(best), tried + further
    return best.variogram, [each.variogram for each in tried]


def _best_form(
    start: Variogram, gauges: np.ndarray, values: np.ndarray, choices: VariogramOptions
) -> "tuple[_CrossValidation, list[_CrossValidation]]":
    """The model first, then the trend, then the anisotropy."""
    models = [choices.model] if choices.model else MODELS
    tried = [_CrossValidation.of(replace(start, model=each), gauges, values) for each in models]
    best = min(tried, key=lambda each: each.squares.mean())
    for degree in (1, 2) if choices.trend is None else ():
        if _can_carry(tilted := replace(best.variogram, trend=degree), gauges, _GAUGES_FOR_A_TERM):
            tried.append(_CrossValidation.of(tilted, gauges, values))
            best = tried[-1].or_else(best)
    if choices.anisotropy or (choices.anisotropy is None and len(gauges) >= 30):
        tried.append(_CrossValidation.of(best.variogram, gauges, values, anisotropic=True))
        best = tried[-1] if choices.anisotropy else tried[-1].or_else(best)
    return best, tried


@dataclass(frozen=True)
class _CrossValidation:
    """A fitted variogram, with each gauge's squared leave-one-out error."""

    variogram: Variogram
    squares: np.ndarray

    @classmethod
    def of(
        cls, form: Variogram, gauges: np.ndarray, values: np.ndarray, anisotropic: bool = False
    ) -> "_CrossValidation":
        variogram = _fit(form, gauges, values, anisotropic)
        return cls(variogram, (variogram.leave_one_out(gauges, values)[0] ** 2).mean(axis=1))

    def or_else(self, holder: "_CrossValidation") -> "_CrossValidation":
        """Its further terms were fitted to its judges, so it must win by a standard error."""
        gain = holder.squares - self.squares
        clear = gain.mean() > max(
            gain.std() / len(gain) ** 0.5, _LEAST_GAIN * holder.squares.mean()
        )
        return self if clear else holder


def _can_carry(variogram: Variogram, gauges: np.ndarray, gauges_for_a_term: int) -> bool:
    drift = variogram.drift(gauges, gauges)
    enough = len(gauges) >= gauges_for_a_term * drift.shape[1] + 2
    return enough and bool(np.linalg.cond(drift) < 1e3)


def _subsample(gauges: np.ndarray) -> np.ndarray:
    """Patches show the short distances, and a scatter over the rest shows the long ones."""
    if len(gauges) <= _MOST_GAUGES:
        return np.arange(len(gauges))
    scatter = np.random.default_rng(0).choice(len(gauges), _MOST_GAUGES // 2, replace=False)
    _, patches = KDTree(gauges[:, :2]).query(
        gauges[scatter[:_PATCHES], :2], _MOST_GAUGES // 2 // _PATCHES
    )
    return np.union1d(scatter, patches)


def _fit(form: Variogram, gauges: np.ndarray, values: np.ndarray, anisotropic: bool) -> Variogram:
    points, unknowns = np.ascontiguousarray(gauges[:, :2]), 4 if anisotropic else 2
    distances = cdist(points, points)
    # A range under the gauges' spacing cannot be told from a nugget.
    spacing = np.median(np.where(distances > 0, distances, np.inf).min(axis=1))
    reach = np.log([spacing, 10 * distances.max()])
    sizes = np.linspace(reach[0], reach[1], 6)[1:-1]
    starts = np.array([[size, nugget, 0, 0][:unknowns] for size in sizes for nugget in (-3, 0)])
    bounds = np.array([reach, (-16, 8), (-2, 2), (-2, 2)][:unknowns]).T.copy()
    drift, unit = form.drift(gauges, gauges), max(float(values.std()), 1e-150)
    model, columns = list(MODELS).index(form.model), np.hstack([drift, values / unit]).T.copy()
    data = model, points, columns, drift.shape[1]
    point = most_likely(starts, bounds, *data)
    sill, (size, nugget, ratio, angle) = (
        unit**2 * deviance(point, *data)[1],
        parameters_at(point, model),
    )
    return replace(form, sill=sill, range=size, nugget=nugget * sill, anisotropy=ratio, angle=angle)
