"""Joint return periods at every place of an index."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import IntEnum
from numbers import Real

import numpy as np
import xarray as xr

from xdrought.conventions.quantities.scales import USUAL_THRESHOLD
from xdrought.conventions.record import Record, interpret_departures
from xdrought.conventions.space.alignment import match_places
from xdrought.conventions.space.georeferencing import georeferenced
from xdrought.conventions.time.selection import one_month
from xdrought.conventions.time.steps import month_label
from xdrought.core.chunking import along_time, for_every_core, summarize
from xdrought.core.messages import InputError, warn_count
from xdrought.core.provenance import flags, provenance
from xdrought.events.runs import RunDefinition, by_cell, find_spells
from xdrought.frequency.joint.distribution import PERIODS, Candidates, JointDistribution
from xdrought.frequency.recurrence import FEWEST_EVENTS
from xdrought.frequency.stationarity import with_trend_check
from xdrought.statistics.agreement import ratio

DETAILS = {
    "duration": "duration that is asked about, in months",
    "severity": "severity that is asked about",
    "event_count": "number of droughts",
    "interarrival": "mean time between the starts of droughts, in months",
    "reason": "why there are return periods or none",
    "kendall": "Kendall's tau-b of duration and severity",
    "spearman": "Spearman's rho of duration and severity",
    "duration_distribution": "chosen distribution of the duration",
    "severity_distribution": "chosen distribution of the severity",
    "copula": "chosen copula",
    "theta": "parameter of the copula",
}
_SITES_AT_ONCE = 1024
_MOST_CUT = 0.2
Size = float | xr.DataArray | list[float] | np.ndarray
PERIOD_NAMES = {f"return_period_{kind}": f"return period {text}" for kind, text in PERIODS.items()}


class JointReason(IntEnum):
    """Why a place has return periods, or has none."""

    FITTED = 0
    NO_DATA = 1
    TOO_FEW_EVENTS = 2
    EVENTS_ALL_ALIKE = 3


@dataclass(frozen=True)
class DroughtSamples:
    """Those of some sites, as (site, drought) padded with NaN, and each record's ``years``."""

    duration: np.ndarray
    severity: np.ndarray
    clock: np.ndarray
    cut: np.ndarray
    years: np.ndarray

    @classmethod
    def found(cls, index: np.ndarray, rule: RunDefinition) -> tuple["DroughtSamples", np.ndarray]:
        """In (time, cell), for the cells with data, which are returned too."""
        spells, land = find_spells(index, rule)
        duration, severity, clock, cut = by_cell(
            spells, land, "duration", "severity", "clock", "cut"
        )
        return cls(duration, severity, clock, cut, _years_of(index)[land]), land

    @property
    def count(self) -> np.ndarray:
        return np.isfinite(self.duration).sum(axis=1)

    @property
    def interarrival(self) -> np.ndarray:
        """E(L) in months, not counting gaps."""
        return ratio(np.fmax.reduce(self.clock, axis=1) - self.clock[:, 0], self.count - 1)

    @property
    def worst(self) -> np.ndarray:
        """The duration and severity of the most severe, as (2, site)."""
        worst = np.arange(len(self.clock)), np.nan_to_num(self.severity).argmax(axis=1)
        return np.array([self.duration[worst], self.severity[worst]])

    @property
    def reason(self) -> np.ndarray:
        reach = np.fmax.reduce(self.severity, axis=1) - np.fmin.reduce(self.severity, axis=1)
        cases = [self.count < FEWEST_EVENTS, ~(reach > 1e-6)]
        return np.select(
            cases, [JointReason.TOO_FEW_EVENTS, JointReason.EVENTS_ALL_ALIKE], JointReason.FITTED
        )

    def joint(
        self, sites: np.ndarray, rule: RunDefinition, trying: Candidates
    ) -> JointDistribution:
        held = sites, slice(self.count[sites].max())
        wait = self.interarrival[sites] / 12
        return JointDistribution.fitted(
            self.duration[held], self.severity[held], wait, rule, trying
        )

    def warn(self, partial: bool) -> None:
        text = f"{{count}} places have no return periods: under {FEWEST_EVENTS} distinct droughts."
        warn_count(text, np.count_nonzero(self.reason), partial=partial)
        cut = np.nansum(self.cut, axis=1) > np.maximum(_MOST_CUT * self.count, 2)
        text = (
            "At {count} places gaps cut many droughts short, so long ones seem rarer and short "
            "ones commoner than they are."
        )
        warn_count(text, np.count_nonzero(cut), partial=partial)


def _years_of(index: np.ndarray) -> np.ndarray:
    """Each cell's length without its gaps. A season that never has an index is no gap."""
    held = np.array([np.isfinite(index[season::12]).sum(axis=0) for season in range(12)])
    return held.sum(axis=0) / np.maximum(np.count_nonzero(held, axis=0), 1)


def period_block(
    index: np.ndarray, asked: np.ndarray, *, rule: RunDefinition, trying: Candidates, partial: bool
) -> np.ndarray:
    """Rows for the PERIODS and the DETAILS. Where ``asked`` (2, cell) is infinite, the worst."""
    droughts, land = DroughtSamples.found(index, rule)
    droughts.warn(partial)
    asked = np.where(np.isinf(asked[:, land]), droughts.worst, asked[:, land])
    rows = np.full((len(PERIODS) + len(DETAILS), index.shape[1]), np.nan)
    periods, known, fitted = np.split(rows, [len(PERIODS), len(PERIODS) + 5])
    known[-1] = JointReason.NO_DATA
    known[:, land] = [*asked, droughts.count, droughts.interarrival, droughts.reason]
    usable = np.flatnonzero(droughts.reason == 0)
    for start in range(0, len(usable), _SITES_AT_ONCE):
        sites = usable[start : start + _SITES_AT_ONCE]
        joint = droughts.joint(sites, rule, trying)
        periods[:, land[sites]] = joint.periods(*asked[:, sites, None])[..., 0]
        chosen = joint.duration.chosen, joint.severity.chosen, joint.chosen
        fitted[:, land[sites]] = [joint.ranks.kendall, joint.ranks.spearman, *chosen, joint.theta]
    warn_of_extrapolation(periods[:, land], droughts, partial=partial)
    return rows


def warn_of_extrapolation(periods: np.ndarray, droughts: DroughtSamples, *, partial: bool) -> None:
    past = dict(zip(PERIODS, periods > droughts.years, strict=True))
    marginal = past["duration"] | past["severity"]
    causes = {
        "the marginal distribution of the duration or severity is extrapolated": marginal,
        "they depend on the tail of the copula": past["and"] & ~marginal,
    }
    for cause, found in causes.items():
        warn_count(
            f"{{count}} 'and' return periods are past the record's length. So far out {cause}, and "
            "they may be much too long or too short; use counted_return_periods (return-periods "
            "--counted).",
            np.count_nonzero(found),
            partial=partial,
        )


def resampled_periods(
    droughts: DroughtSamples,
    asked: np.ndarray,
    rule: RunDefinition,
    trying: Candidates,
    resamples: int,
    seed: int,
) -> np.ndarray:
    """(kind, resample, case) for one site. Each drought is drawn with the wait before it, and
    the families are chosen anew, since that choice is much of the uncertainty."""
    count, waits = int(droughts.count[0]), np.diff(droughts.clock[0])
    drawn = np.random.default_rng(seed).integers(count, size=(resamples, count))
    clock = np.cumsum(np.r_[waits.mean(), waits][drawn], axis=1)
    again = replace(
        droughts,
        duration=droughts.duration[0, drawn],
        severity=droughts.severity[0, drawn],
        clock=clock,
    )
    usable, parts = np.flatnonzero(again.reason == 0), []
    for sites in np.array_split(usable, -(-len(usable) // _SITES_AT_ONCE)):
        cases = np.repeat(asked[:, None], len(sites), axis=1)
        parts.append(again.joint(sites, rule, trying).periods(*cases))
    return np.concatenate(parts, axis=1)


@georeferenced
def return_periods(
    index: xr.DataArray,
    *,
    duration: float | xr.DataArray | None = None,
    severity: float | xr.DataArray | None = None,
    threshold: float = USUAL_THRESHOLD,
    end_threshold: float | None = None,
    min_duration: int = 1,
    pooling: int = 0,
    distribution: str | None = None,
    copula: str | None = None,
    method: str = "maximum-likelihood",
    criterion: str = "aic",
    date: str | None = None,
) -> xr.Dataset:
    """How rare a drought of this ``duration`` and ``severity`` is at each place, in years.

    Each may be a map. Without them, each place's most severe drought is asked about. With E(L)
    the mean wait between droughts, P_D = P(D ≥ d), P_S = P(S ≥ s) and P their joint chance:

        return_period_duration = E(L)/P_D      return_period_severity = E(L)/P_S
        return_period_and = E(L)/P             return_period_or = E(L)/(P_D + P_S − P)
        return_period_severity_given_duration = E(L)/(P_D·P), and likewise the other way

    Periods stop at a million years. A place with under ten droughts has none, and ``reason`` says
    so. It is lazy if the index is.

    An "and" period past the record's length may be much too long or too short, and a warning says
    so. For such droughts use ``counted_return_periods``.

    The return periods assume a stationary climate; a clear trend draws a warning. Droughts that a
    gap cuts are fitted as they are, so many gaps make long ones seem rarer.

    Parameters
    ----------
    index
        A drought index: a series, stations or a grid.
    duration, severity
        Of the drought, in months and as the sum of the index's size.
    threshold, end_threshold, min_duration, pooling
        As in ``drought_events``.
    distribution, copula, method, criterion
        As in ``fit_joint``.
    date
        A month, or "last", to ask about the drought under way then, as far as it had come. A place
        that was in none has no return period.

    Examples
    --------
    >>> import xdrought as xd
    >>> rain = xd.open_variable(xd.sample_path("precipitation_grid"))[:, 10, 20]
    >>> periods = xd.return_periods(xd.spi(rain, scale=6), duration=6, severity=9)
    >>> print(periods["return_period_and"].values.round())
    14.0
    """
    record, scale = interpret_departures(index)
    record = with_trend_check(record)
    rule = RunDefinition.of(threshold, end_threshold, min_duration, pooling, scale=scale)
    trying = Candidates.of(distribution, copula, method, criterion)
    options = {"rule": rule, "trying": trying, "partial": record.data.chunks is not None}
    asked, drought = asked_drought(record, duration, severity, date, rule)
    maps = summarize(
        period_block, for_every_core(record.data), PERIOD_NAMES | DETAILS, asked, **options
    )
    meanings: dict[str, Iterable[str]] = {
        "reason": [each.name.lower() for each in JointReason],
        "duration_distribution": trying.durations,
        "severity_distribution": trying.severities,
        "copula": trying.copulas,
    }
    for name, words in meanings.items():
        maps[name].attrs |= flags(words)
    for name in PERIOD_NAMES:
        maps[name].attrs["units"] = "yr"
    return maps.assign_attrs(
        provenance(**rule.settings, method=method, criterion=criterion, drought=drought)
    )


def require_sizes(name: str, given: object) -> xr.DataArray:
    """Refuse a duration or severity that is not a positive number."""
    sizes = xr.DataArray(given)
    if sizes.dtype.kind not in "iuf" or (
        sizes.chunks is None and ((sizes <= 0).any() or np.isinf(sizes).any())
    ):
        raise InputError(f"{name} must be above 0; a severity is the sum of |index|.")
    return sizes.astype(float)


def listed_sizes(name: str, given: Size | None) -> xr.DataArray:
    """One site's durations or severities. A plain list runs along a dimension of its name."""
    sizes = require_sizes(name, given)
    if isinstance(given, xr.DataArray):
        return sizes
    if sizes.ndim > 1:
        raise InputError(f"{name} has the shape {sizes.shape}; give a number or a list of them.")
    return xr.DataArray(sizes.values, {name: sizes.values}, [name][: sizes.ndim])


def asked_drought(
    record: Record, duration: object, severity: object, date: str | None, rule: RunDefinition
) -> tuple[xr.DataArray, str]:
    """Its ``asked_sizes``, and what it is in words."""
    if date is None:
        text = "each place's worst drought on record"
        if isinstance(duration, Real) and isinstance(severity, Real):
            text = f"a drought of {duration:g} months and severity {severity:g}"
        given = duration is not None and not text.startswith("a ")
        return asked_sizes(record, duration, severity), "the given droughts" if given else text
    if duration is not None or severity is not None:
        raise InputError("Give either a date, or a duration and a severity.")
    month = one_month(record.months, date)
    sizes = along_time(
        _under_way, record.data[: month + 1], sizes={"measure": 2}, dtype=np.float64, rule=rule
    )
    return sizes, f"the drought under way in {month_label(record.months.first + month)}"


def _under_way(index: np.ndarray, *, rule: RunDefinition) -> np.ndarray:
    spells, sizes = find_spells(index, rule)[0], np.full((2, index.shape[1]), np.nan)
    last = spells["start"] + spells["duration"] == len(index)
    sizes[:, spells["cell"][last].astype(int)] = spells["duration"][last], spells["severity"][last]
    return sizes


def asked_sizes(record: Record, duration: object, severity: object) -> xr.DataArray:
    """The duration and severity of each place, along ``measure``; infinite for the worst."""
    if (duration is None) != (severity is None):
        raise InputError("Give both duration and severity, or neither for the worst drought.")
    maps = []
    for name, given in (("duration", duration), ("severity", severity)):
        sizes = xr.DataArray(np.inf) if given is None else require_sizes(name, given)
        if sizes.ndim:
            sizes = match_places(sizes, record.space, f"The {name}", record.label)
        maps.append(sizes.variable.set_dims(dict(record.space.sizes)))
    return xr.DataArray(xr.Variable.concat(maps, "measure"))
