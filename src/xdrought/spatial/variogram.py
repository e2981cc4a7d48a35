"""Variograms in kilometres: their kriging system, their fit, and their cross-validation."""

from dataclasses import dataclass, replace

import numpy as np
import scipy.linalg
from pykrige import variogram_models
from scipy import optimize, special
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist, pdist

from xdrought.core.messages import InputError

MODELS = {
    "exponential": variogram_models.exponential_variogram_model,
    "spherical": variogram_models.spherical_variogram_model,
    "gaussian": variogram_models.gaussian_variogram_model,
}
_MOST_GAUGES = 300
_PATCHES = 6
_GAUGES_FOR_A_TERM = 8
_LARGEST_ANISOTROPY = 5.0
# Without some nugget the Gaussian model's system is singular to rounding error.
_LEAST_NUGGET = {"gaussian": 1e-4, "exponential": 1e-8, "spherical": 1e-8}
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
        zeros = np.zeros((drift.shape[1],) * 2)
        return np.block([[self.correlation(gauges, gauges), drift], [drift.T, zeros]])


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
    distances = pdist(gauges[:, :2])
    # A range under the gauges' spacing cannot be told from a nugget.
    spacing = np.median(KDTree(gauges[:, :2]).query(gauges[:, :2], 2)[0][:, 1])
    reach = np.log([spacing, 10 * distances.max()])
    drift = form.drift(gauges, gauges)

    def cost(point: np.ndarray) -> float:
        return _deviance(_at(form, point).correlation(gauges, gauges), drift, values)[0]

    extra = [0.0, 0.0] if anisotropic else []
    starts = [
        np.array([size, nugget, *extra])
        for size in np.linspace(reach[0], reach[1], 6)[1:-1]
        for nugget in (-3, 0)
    ]
    start = min(starts, key=cost)
    bounds = [tuple(reach), (-16, 8), (-2, 2), (-2, 2)][: len(start)]
    simplex = np.vstack([start, start - 0.6 * np.eye(len(start))])
    options = {"initial_simplex": simplex, "xatol": 0.05, "fatol": 0.02 * values.shape[1]}
    found = _at(
        form, optimize.minimize(cost, start, method="Nelder-Mead", bounds=bounds, options=options).x
    )
    sill = _deviance(found.correlation(gauges, gauges), drift, values)[1]
    return replace(found, sill=sill, nugget=found.nugget * sill)


def _at(form: Variogram, point: np.ndarray) -> Variogram:
    """Anisotropy is a vector, so that the search passes smoothly through none at all."""
    nugget = max(float(special.expit(point[1])), _LEAST_NUGGET[form.model])
    vector = complex(*point[2:])
    ratio = min(float(np.exp(abs(vector))), _LARGEST_ANISOTROPY)
    angle = float(np.angle(vector, deg=True)) / 2 % 180
    reach = float(np.exp(point[0])) * ratio**0.5
    return replace(form, sill=1.0, range=reach, nugget=nugget, anisotropy=ratio, angle=angle)


def _deviance(
    correlation: np.ndarray, drift: np.ndarray, values: np.ndarray
) -> tuple[float, float]:
    """−2 × the restricted log-likelihood, up to a constant, and the sill that is best for it."""
    try:
        factor = scipy.linalg.cholesky(correlation, lower=True, check_finite=False)
    except np.linalg.LinAlgError:
        return 1e300, 1.0
    white = scipy.linalg.solve_triangular(
        factor, np.hstack([drift, values]), lower=True, check_finite=False
    )
    basis, triangle = np.linalg.qr(white[:, : drift.shape[1]])
    fields = white[:, drift.shape[1] :]
    degrees = len(values) - drift.shape[1]
    squares = ((fields - basis @ (basis.T @ fields)) ** 2).sum()
    sill = max(float(squares) / (degrees * values.shape[1]), 1e-12 * float(values.var()), 1e-300)
    determinants = 2 * np.log(np.diag(factor)).sum() + 2 * np.log(np.abs(np.diag(triangle))).sum()
    return values.shape[1] * (degrees * np.log(sill) + determinants), sill
