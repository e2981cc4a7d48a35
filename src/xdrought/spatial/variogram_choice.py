"""Fitting variograms by restricted likelihood, and choosing among them by cross-validation."""

from dataclasses import dataclass, replace

import numpy as np
import scipy.linalg
from scipy import optimize, special
from scipy.spatial import KDTree
from scipy.spatial.distance import pdist

from xdrought.core.messages import InputError
from xdrought.spatial.variogram import MODELS, Variogram

_MOST_GAUGES = 300
_PATCHES = 6
_GAUGES_FOR_A_TERM = 8
_LARGEST_ANISOTROPY = 5.0
# Without some nugget the Gaussian model's system is singular to rounding error.
_LEAST_NUGGET = {"gaussian": 1e-4, "exponential": 1e-8, "spherical": 1e-8}
_LEAST_GAIN = 0.04


@dataclass(frozen=True)
class Choices:
    """What the user has fixed. None leaves it to cross-validation."""

    model: str | None = None
    anisotropy: bool | None = None
    trend: int | None = None


def choose_variogram(gauges: np.ndarray, values: np.ndarray, choices: Choices) -> Variogram:
    """The model first, then the trend, then the anisotropy. ``values`` is (gauge, field)."""
    kept = _subsample(gauges)
    gauges, values = gauges[kept], values[kept]
    start = Variogram("exponential", 1.0, 1.0, 0.0, trend=choices.trend or 0)
    if not _can_carry(start, gauges, 1):
        raise InputError(f"These gauges cannot carry a trend of degree {start.trend}; lower it.")
    models = [choices.model] if choices.model else MODELS
    trials = [_Trial.of(replace(start, model=each), gauges, values) for each in models]
    best = min(trials, key=lambda each: each.squares.mean())
    for degree in (1, 2) if choices.trend is None else ():
        if _can_carry(tilted := replace(best.variogram, trend=degree), gauges, _GAUGES_FOR_A_TERM):
            best = _Trial.of(tilted, gauges, values).or_else(best)
    if choices.anisotropy or (choices.anisotropy is None and len(gauges) >= 30):
        stretched = _Trial.of(best.variogram, gauges, values, anisotropic=True)
        best = stretched if choices.anisotropy else stretched.or_else(best)
    return best.variogram


@dataclass(frozen=True)
class _Trial:
    """A fitted variogram, with each gauge's squared leave-one-out error."""

    variogram: Variogram
    squares: np.ndarray

    @classmethod
    def of(
        cls, form: Variogram, gauges: np.ndarray, values: np.ndarray, anisotropic: bool = False
    ) -> "_Trial":
        variogram = _fit(form, gauges, values, anisotropic)
        return cls(variogram, (variogram.leave_one_out(gauges, values)[0] ** 2).mean(axis=1))

    def or_else(self, holder: "_Trial") -> "_Trial":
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
    _, patches = KDTree(gauges).query(gauges[scatter[:_PATCHES]], _MOST_GAUGES // 2 // _PATCHES)
    return np.union1d(scatter, patches)


def _fit(form: Variogram, gauges: np.ndarray, values: np.ndarray, anisotropic: bool) -> Variogram:
    distances = pdist(gauges)
    # A range under the gauges' spacing cannot be told from a nugget.
    spacing = np.median(KDTree(gauges).query(gauges, 2)[0][:, 1])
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
