"""The joint model of one site's droughts, with the evidence for it."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xdrought.conventions.quantities.scales import USUAL_THRESHOLD
from xdrought.conventions.record import interpret_departures
from xdrought.core.display import NotebookDisplay
from xdrought.core.messages import InputError, listing, require_band
from xdrought.core.provenance import provenance
from xdrought.events.point import drought_events
from xdrought.events.runs import RunDefinition
from xdrought.frequency.joint.copulas import Copula
from xdrought.frequency.joint.dependence import copula_table
from xdrought.frequency.joint.distribution import Candidates, JointDistribution, Marginal
from xdrought.frequency.joint.return_periods import (
    PERIOD_NAMES,
    DroughtSamples,
    Size,
    listed_sizes,
    resampled_periods,
    warn_of_extrapolation,
)
from xdrought.frequency.recurrence import FEWEST_EVENTS
from xdrought.frequency.stationarity import with_trend_check
from xdrought.statistics.distributions import FAMILIES, frozen, in_scipy


@dataclass(frozen=True, repr=False)
class JointModel(NotebookDisplay):
    """The result of ``fit_joint``: the ``events``, and the distributions that were tried.

    The marginals are of the excess over their ``origin``. ``scipy_name``, ``scipy_shape``,
    ``scipy_loc`` and ``scipy_scale`` are the usual parameters, with the origin. P_S is that
    distribution's ``sf(s)``. P_D is ``sf(d - 0.5)``, and 1 for the shortest possible drought.

    ``location``, ``scale`` and ``shape`` are those of the fit itself: a standard law of (y −
    location)/scale. For gamma, lognormal, Weibull, exponential, log-logistic and Pareto, y is the
    logarithm of the value. Gamma's shape is the logarithm of the usual one. That of GEV and Pareto
    is positive for a heavy tail, and kept within ±0.5.
    """

    _SHOWN = ("events", "marginals", "copulas")

    events: pd.DataFrame
    _droughts: DroughtSamples = field(repr=False)
    _joint: JointDistribution = field(repr=False)
    _rule: RunDefinition = field(repr=False)
    _trying: Candidates = field(repr=False)

    @property
    def kendall(self) -> float:
        """Kendall's τ-b of duration and severity."""
        return float(self._joint.ranks.kendall[0])

    @property
    def spearman(self) -> float:
        """Spearman's ρ of duration and severity."""
        return float(self._joint.ranks.spearman[0])

    @property
    def interarrival(self) -> float:
        """E(L), in months."""
        return float(self._droughts.interarrival[0])

    @property
    def copula(self) -> Copula:
        """The chosen one."""
        return Copula(self._trying.copulas[self._joint.chosen[0]], float(self._joint.theta[0]))

    @property
    def copulas(self) -> pd.DataFrame:
        """The table of ``fit_copulas``, with the ``chosen`` one marked."""
        table = copula_table(self._joint.copulas, self._joint.ranks)
        return table.assign(chosen=table.index == self.copula.family)

    @property
    def marginals(self) -> pd.DataFrame:
        """By measure and distribution: ``aic``, ``ks``, ``nse``, ``nrmse`` and the parameters.

        The usual parameters are ``scipy_shape``, ``scipy_loc`` and ``scipy_scale``, of the
        distribution ``scipy_name``. They include the ``origin``.
        """
        tables = {name: _table(getattr(self._joint, name)) for name in ("duration", "severity")}
        return pd.concat(tables, names=["measure", "distribution"])

    @property
    def distributions(self) -> dict[str, Any]:
        """The chosen marginals of "duration" and "severity", as frozen SciPy distributions.

        P(S ≥ s) is ``sf(s)``. Durations are whole months, so P(D ≥ d) is ``sf(d - 0.5)``, except
        that it is 1 for the shortest possible drought.
        """
        rows = self.marginals.query("chosen").filter(like="scipy_")
        return {measure: frozen(*row) for (measure, _), row in rows.iterrows()}

    def return_periods(
        self,
        duration: Size | None = None,
        severity: Size | None = None,
        *,
        resamples: int = 0,
        confidence: float = 0.9,
        seed: int = 0,
    ) -> xr.Dataset:
        """Those of ``xdrought.return_periods``, by default for the most severe drought.

        Lists give every combination. With ``resamples``, each period gets a bootstrap interval,
        as ``return_period_and_lower`` and so on. Past the record's length, use
        ``xdrought.counted_return_periods``.

        Parameters
        ----------
        duration, severity
            Of the drought, in months and as the sum of the index's size; numbers or lists.
        resamples, confidence
            The number of resamples for the intervals, and the share that those should hold.
        seed
            One seed gives one result.
        """
        require_band(confidence, resamples)
        sizes = xr.broadcast(*self._sizes(duration, severity))
        asked = np.array([each.values.ravel() for each in sizes])
        found = {"": self._joint.periods(*asked[:, None])[:, 0]}
        warn_of_extrapolation(found[""], self._droughts, partial=False)
        if resamples:
            again = resampled_periods(
                self._droughts, asked, self._rule, self._trying, resamples, seed
            )
            ends = np.quantile(
                again, [(1 - confidence) / 2, (1 + confidence) / 2], 1, method="weibull"
            )
            found |= {"_lower": ends[0], "_upper": ends[1]}
        variables = {
            name + end: (
                sizes[0].dims,
                rows[place].reshape(sizes[0].shape),
                {"long_name": text, "units": "yr"},
            )
            for place, (name, text) in enumerate(PERIOD_NAMES.items())
            for end, rows in found.items()
        }
        settings = provenance(**self.events.attrs, confidence=confidence if resamples else None)
        return xr.Dataset(variables, sizes[0].coords.merge(sizes[1].coords).coords, settings)

    def sample(self, size: int, seed: int = 0) -> pd.DataFrame:
        """The ``duration`` and ``severity`` of new droughts.

        Parameters
        ----------
        size
            The number of droughts.
        seed
            One seed gives one result.
        """
        chances = 1 - self.copula.sample(size, seed).T
        duration, severity = map(_level, (self._joint.duration, self._joint.severity), chances)
        return pd.DataFrame({"duration": duration.astype(int), "severity": severity})

    def _sizes(self, duration: Size | None, severity: Size | None) -> list[xr.DataArray]:
        if duration is None and severity is None:
            duration, severity = self._droughts.worst[:, 0]
        return [listed_sizes("duration", duration), listed_sizes("severity", severity)]

    def __repr__(self) -> str:
        chosen = dict(self.marginals.query("chosen").index)
        return (
            f"{len(self.events)} droughts, one every {self.interarrival:.1f} months, with τ = "
            f"{self.kendall:.2f}: {chosen['duration']} durations, {chosen['severity']} severities, "
            f"{self.copula.family} copula with θ = {self.copula.theta:.3g}"
        )


def fit_joint(
    index: xr.DataArray,
    *,
    threshold: float = USUAL_THRESHOLD,
    end_threshold: float | None = None,
    min_duration: int = 1,
    pooling: int = 0,
    distribution: str | None = None,
    copula: str | None = None,
    method: str = "maximum-likelihood",
    criterion: str = "aic",
) -> JointModel:
    """Fit marginals and a copula to the duration and severity of one site's ``drought_events``.

    ``JointModel`` describes the tables and the parameters.

    Parameters
    ----------
    index
        A drought index at one place.
    threshold, end_threshold, min_duration, pooling
        As in ``drought_events``.
    distribution, copula
        A family to use, in place of the best of ten distributions and of five copulas.
    method
        "maximum-likelihood" is inference for margins, with each duration as the interval d ± ½.
        "kendall" inverts τ-b, which is only approximate where many durations are tied.
    criterion
        What chooses: "aic", "distance" (Kolmogorov-Smirnov for a marginal, Cramér-von Mises for a
        copula), "nse" or "nrmse".

    Examples
    --------
    >>> import xdrought as xd
    >>> rain = xd.open_variable(xd.sample_path("precipitation_grid"))[:, 10, 20]
    >>> model = xd.fit_joint(xd.spi(rain, scale=6), copula="gumbel")
    >>> print(model.return_periods(6, 9)["return_period_and"].values.round())
    14.0
    """
    record, scale = interpret_departures(index)
    record = with_trend_check(record)
    rule = RunDefinition.of(threshold, end_threshold, min_duration, pooling, scale=scale)
    trying = Candidates.of(distribution, copula, method, criterion)
    if record.space.size > 1:
        raise InputError(
            f"The index also runs over {listing(record.space.dims)}; select one place (--select), "
            "or map them all with return_periods."
        )
    series = record.data.compute()
    droughts, _ = DroughtSamples.found(series.values.reshape(-1, 1), rule)
    if droughts.reason.tolist() != [0]:
        raise InputError(
            f"The index holds {droughts.count.sum()} droughts, and a fit needs {FEWEST_EVENTS} "
            "that differ; use a longer record, a shorter scale or a higher threshold."
        )
    droughts.warn(partial=False)
    events = drought_events(series.copy(data=scale.value(series.values)), **rule.settings)
    return JointModel(events, droughts, droughts.joint(np.array([0]), rule, trying), rule, trying)


def _table(marginal: Marginal) -> pd.DataFrame:
    rows = {
        fit.name: {key: each[0] for key, each in fit.scores.items()}
        | dict(zip(("location", "scale", "shape"), fit.parameters[:, 0], strict=True))
        | {"origin": marginal.origin, "chosen": place == marginal.chosen[0]}
        | {
            f"scipy_{key}": each
            for key, each in in_scipy(fit.name, fit.parameters[:, 0], marginal.origin).items()
        }
        for place, fit in enumerate(marginal.fits)
        if np.isfinite(fit.scores["aic"][0])
    }
    return pd.DataFrame.from_dict(rows, "index").sort_values("aic")


def _level(marginal: Marginal, exceedance: np.ndarray) -> np.ndarray:
    fit = marginal.fits[marginal.chosen[0]]
    excess = FAMILIES[fit.name].level(exceedance, fit.parameters[:, 0])
    return marginal.origin + (excess.round().clip(1) if marginal.whole else excess.clip(0))
