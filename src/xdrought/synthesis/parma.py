"""Periodic autoregressive moving-average models of a monthly series."""

from dataclasses import astuple, dataclass, field
from itertools import cycle, islice

import numpy as np
import pandas as pd
import xarray as xr

from xdrought.conventions.record import interpret
from xdrought.conventions.time.stamps import synthetic_stamps
from xdrought.conventions.time.steps import MONTHS, by_year
from xdrought.core.display import NotebookDisplay
from xdrought.core.messages import InputError, listing, require_whole, warn, warn_count
from xdrought.core.provenance import provenance
from xdrought.synthesis.estimation import (
    ORDERS,
    SIGNIFICANCE,
    Estimate,
    choose,
    estimate,
    series_from_shocks,
    yearly_growth,
)
from xdrought.synthesis.transforms import (
    BY_MONTH,
    Transform,
    TransformChoice,
    fit_transforms,
    monthly_skewness,
    transformed,
)

WARM_UP_YEARS = 100
FEWEST_YEARS = 8
Order = tuple[int, int] | str


@dataclass(frozen=True)
class Process:
    """All that it takes to run a model, as plain arrays over (month, lag) and (month)."""

    phi: np.ndarray
    theta: np.ndarray
    sigma2: np.ndarray
    mean: np.ndarray
    transforms: tuple[Transform, ...]

    def run(self, shocks: np.ndarray) -> np.ndarray:
        """The series from January on, for shocks over (year, month) that start with the warm-up."""
        series = series_from_shocks(shocks.ravel(), self.phi, self.theta).reshape(-1, 12)
        return transformed(
            self.transforms, (series[WARM_UP_YEARS:] + self.mean).ravel(), 0, back=True
        )

    def independent_shocks(self, years: int, random: np.random.Generator) -> np.ndarray:
        return random.standard_normal((WARM_UP_YEARS + years, 12)) * np.sqrt(self.sigma2)


@dataclass(frozen=True)
class ParmaFit:
    """A fitted process, with its residuals and the candidates that it beat."""

    process: Process
    shocks: np.ndarray
    chosen: Estimate
    candidates: list[Estimate]
    aic_offset: float


@dataclass(frozen=True, repr=False)
class Parma(NotebookDisplay):
    """z(t) = Σ φ(m, i)·z(t−i) + ε(t) − Σ θ(m, k)·ε(t−k), where ε has variance ``sigma2`` in m.

    z is the series, after any ``transform``, less its ``mean`` for the calendar month m.
    ``candidates`` lists the orders that were tried, and ``skewness`` the check of the transform.
    """

    order: tuple[int, int]
    phi: xr.DataArray
    theta: xr.DataArray
    sigma2: xr.DataArray
    mean: xr.DataArray
    residuals: xr.DataArray
    transform: str
    aic: float
    portmanteau: float
    candidates: pd.DataFrame
    skewness: pd.DataFrame
    _process: Process = field(repr=False)
    _never_negative: bool = field(repr=False)

    @property
    def transform_parameters(self) -> pd.DataFrame:
        """Each month's ``transform``, with its ``shift`` c and its ``exponent`` λ.

        "log" is ln(x + c), "box-cox" ((x + c)^λ − 1)/λ, and "power" (x + c)^λ.
        """
        rows = [astuple(each) for each in islice(cycle(self._process.transforms), 12)]
        return pd.DataFrame(
            rows, pd.Index(MONTHS, name="month"), ["transform", "shift", "exponent"]
        )

    def simulate(self, years: int = 1000, seed: int | None = 0) -> xr.DataArray:
        """A new series in the units of the fitted one, from January of the year 1.

        Parameters
        ----------
        years
            The length of the run.
        seed
            One seed gives one result.
        """
        random = np.random.default_rng(seed)
        shocks = self._process.independent_shocks(require_whole("years", years), random)
        series = xr.DataArray(self._process.run(shocks), {"time": synthetic_stamps(12 * years)})
        warn_count(
            "{count} simulated values are negative, as none of the series is. For rain, "
            "fit_generator keeps the dry months.",
            self._never_negative * (series < 0).sum(),
        )
        return series.rename("simulated").assign_attrs(provenance(method="PARMA", seed=seed))

    def __repr__(self) -> str:
        table = pd.DataFrame({"mean": self.mean}, pd.Index(MONTHS, name="month"))
        for each in (self.phi, self.theta):
            table[[f"{each.name}{lag}" for lag in each["lag"].values]] = each.values
        table = table.assign(sigma2=self.sigma2, skewness=self.skewness["skewness"])
        (first, *others), named = self._process.transforms, self.transform
        if others:
            table = table.join(self.transform_parameters)
        elif first.name != "none":
            named += f" (shift {first.shift:.4g}, exponent {first.exponent:.4g})"
        verdict = "pass" if self.portmanteau >= SIGNIFICANCE else "fail"
        return (
            f"PARMA{self.order}, transform: {named}, AIC {self.aic:.1f}\n"
            f"The residuals {verdict} the portmanteau test (p = {self.portmanteau:.3f}).\n"
            f"Growth in a year (below 1 is stationary and invertible): "
            f"φ {yearly_growth(self.phi.values):.3g}, θ {yearly_growth(self.theta.values):.3g}\n"
            + table.to_string(float_format="{:.4g}".format)
        )


def fit_parma(
    series: xr.DataArray,
    *,
    order: Order = "auto",
    transform: TransformChoice | None = None,
    refine: bool = True,
    periodic: bool = True,
) -> Parma:
    """Fit a stationary and invertible PARMA model to a monthly series, which may have gaps.

    Parameters
    ----------
    series
        Monthly values at one place.
    order
        (p, q), or "auto" for the lowest AIC up to (2, 2) among models with white residuals.
    transform
        None, "log", "box-cox", "power", or "auto" for the one that leaves the least skewness.
        "by-month" chooses so for each calendar month, and a list of twelve names each month's.
    refine
        Whether moment estimates with moving-average terms are refined by likelihood.
    periodic
        False gives every month the same coefficients and variance: a plain ARMA model.

    Examples
    --------
    >>> import xdrought as xd
    >>> rain = xd.open_variable(xd.sample_path("precipitation_grid"))[:, 10, 20]
    >>> xd.fit_parma(rain, order=(1, 0)).simulate(years=10).size
    120
    """
    record = interpret(series, label="The series")
    if record.space.size > 1:
        raise InputError(
            f"The series also runs over {listing(record.space.dims)}; select one place."
        )
    values, first_season = record.data.values.astype(float).ravel(), record.months.first % 12
    fit = fit_process(values, first_season, order, transform or "none", refine, periodic)
    if fit.chosen.constrained:
        warn("The best fit is not stationary or not invertible, and is damped until it is.")
    if fit.chosen.portmanteau < SIGNIFICANCE:
        warn(f"The residuals are still correlated (p = {fit.chosen.portmanteau:.2g}).")
    skewness, limit = monthly_skewness(
        transformed(fit.process.transforms, values, first_season), first_season
    )
    check = {"skewness": skewness, "limit": limit, "passes": np.abs(skewness) <= limit}
    residuals = xr.DataArray(fit.shocks, {"time": record.data["time"].variable}, name="residuals")
    return _labelled(
        fit, residuals, pd.DataFrame(check, pd.Index(MONTHS, name="month")), not (values < 0).any()
    )


def fit_process(
    values: np.ndarray,
    first_season: int,
    order: Order,
    transform: TransformChoice,
    refine: bool = True,
    periodic: bool = True,
) -> ParmaFit:
    """Transform, standardize by month, estimate, and scale the answer back."""
    orders = _orders(order, values, first_season)
    fitted = fit_transforms(transform, values, first_season)
    normalized = transformed(fitted, values, first_season)
    years = by_year(normalized, first_season)
    seasons, mean = (first_season + np.arange(len(values))) % 12, np.nanmean(years, axis=0)
    spread = np.sqrt(np.nanmean((years - mean) ** 2, axis=0 if periodic else None)) * np.ones(12)
    if not spread.max() > 1e-12 * np.abs(mean).max():
        raise InputError("The series is the same every year, so there is nothing to model.")
    spread = np.maximum(spread, 1e-9 * spread.max())
    series = (normalized - mean[seasons]) / spread[seasons]
    candidates = [estimate(series, seasons * periodic, each, refine) for each in orders]
    best = choose(candidates)
    phi, theta = (_scaled_back(each, spread) for each in (best.phi, best.theta))
    process = Process(phi, theta, best.sigma2 * spread**2, mean, fitted)
    offset = 2 * np.log(spread[seasons[np.isfinite(best.shocks)]]).sum()
    return ParmaFit(process, best.shocks * spread[seasons], best, candidates, float(offset))


def _orders(order: Order, values: np.ndarray, first_season: int) -> list[tuple[int, int]]:
    years = int(np.isfinite(by_year(values, first_season)).sum(axis=0).min())
    if years < FEWEST_YEARS or np.isinf(values).any():
        raise InputError(
            f"The series has only {years} values of some calendar month, or infinite ones; give "
            f"at least {FEWEST_YEARS} years of finite values."
        )
    if isinstance(order, str) and order == "auto":
        # AIC flatters a model that has few years for each of its coefficients.
        return [each for each in ORDERS if 8 * sum(each) <= years]
    if not isinstance(order, tuple | list) or len(order) != 2:
        raise InputError(f"order is {order!r}; give (p, q), such as (1, 1), or 'auto'.")
    p, q = (require_whole("order", each, least=0) for each in order)
    if 3 * (p + q) > years:
        raise InputError(f"The order ({p}, {q}) is too high for {years} years; lower it.")
    return [(p, q)]


def _scaled_back(coefficients: np.ndarray, spread: np.ndarray) -> np.ndarray:
    earlier = np.arange(12)[:, None] - np.arange(1, coefficients.shape[1] + 1)
    return coefficients * spread[:, None] / spread[earlier % 12]


def _labelled(
    fit: ParmaFit, residuals: xr.DataArray, skewness: pd.DataFrame, never_negative: bool
) -> Parma:
    process = fit.process
    phi, theta = (
        xr.DataArray(values, {"month": MONTHS, "lag": np.arange(values.shape[1]) + 1}, name=name)
        for name, values in (("phi", process.phi), ("theta", process.theta))
    )
    sigma2, mean = (
        xr.DataArray(values, {"month": MONTHS}, name=name)
        for name, values in (("sigma2", process.sigma2), ("mean", process.mean))
    )
    rows = [
        (*each.order, each.aic + fit.aic_offset, each.portmanteau, each is fit.chosen)
        for each in fit.candidates
    ]
    candidates = pd.DataFrame(rows, columns=["p", "q", "aic", "portmanteau", "chosen"])
    judged = fit.chosen.aic + fit.aic_offset, fit.chosen.portmanteau, candidates, skewness
    return Parma(
        fit.chosen.order,
        phi,
        theta,
        sigma2,
        mean,
        residuals,
        BY_MONTH if len(process.transforms) > 1 else process.transforms[0].name,
        *judged,
        process,
        never_negative,
    )
