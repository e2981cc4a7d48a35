"""Return periods for every cell of a block, on plain arrays."""

from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from xdrought.core.messages import warn_count
from xdrought.events.spells import Rule, by_cell, find_spells
from xdrought.frequency.joint.distribution import PERIODS, Candidates, Joint
from xdrought.frequency.recurrence import FEWEST_EVENTS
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
_SITES_AT_ONCE = 128
_MOST_CUT = 0.2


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
    def found(cls, index: np.ndarray, rule: Rule) -> tuple["DroughtSamples", np.ndarray]:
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

    def joint(self, sites: np.ndarray, rule: Rule, trying: Candidates) -> Joint:
        held = sites, slice(self.count[sites].max())
        wait = self.interarrival[sites] / 12
        return Joint.fitted(self.duration[held], self.severity[held], wait, rule, trying)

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
    index: np.ndarray, asked: np.ndarray, *, rule: Rule, trying: Candidates, partial: bool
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
    warn_count(
        "{count} 'and' return periods are past the record's length. So far out they depend on the "
        "copula, and may be much too long; use counted_return_periods (return-periods --counted).",
        np.count_nonzero(periods[list(PERIODS).index("and")] > droughts.years),
        partial=partial,
    )


def resampled_periods(
    droughts: DroughtSamples,
    asked: np.ndarray,
    rule: Rule,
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
