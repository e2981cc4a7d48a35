"""Counted return periods for every cell of a block, on plain arrays."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from xdrought.conventions.time.steps import FEWEST_YEARS, by_year
from xdrought.core.messages import InputError, require_band, require_whole, warn_count
from xdrought.events.spells import Rule, find_spells
from xdrought.frequency.counted.index_model import IndexModel, noise_for
from xdrought.frequency.joint import cell_by_cell as by_copula
from xdrought.frequency.joint.distribution import LONGEST_PERIOD, PERIODS
from xdrought.frequency.recurrence import FEWEST_EVENTS

DETAILS = {
    name: by_copula.DETAILS[name]
    for name in ("duration", "severity", "event_count", "interarrival", "reason")
} | {
    "run_count": "number of droughts this long and this severe in the synthetic run",
    "run_interarrival": "mean time between the starts of droughts in the synthetic run, in months",
}
_SHORTEST_RUN, _LONGEST_RUN = 100, 1_000_000
# A run is unlike its record if their numbers of droughts differ by this factor, and by this many
# standard errors.
_UNLIKE_FACTOR, _UNLIKE_ERRORS = 1.5, 4


class CountedReason(IntEnum):
    """Why a place has its "and" return period, or has none."""

    FITTED = 0
    NO_DATA = 1
    TOO_FEW_EVENTS = 2
    TOO_FEW_YEARS = 3
    TOO_RARE = 4


_WARNINGS = {
    CountedReason.TOO_FEW_EVENTS: "{count} places have no drought to ask about; give a duration "
    "and a severity.",
    CountedReason.TOO_FEW_YEARS: "{count} places have no return periods: a calendar month has "
    f"an index in under {FEWEST_YEARS} years.",
    CountedReason.TOO_RARE: "{count} 'and' return periods are missing: the run holds under "
    f"{FEWEST_EVENTS} such droughts. More years= (--years) reach further.",
}


@dataclass(frozen=True)
class Counting:
    """The options that ``counted_return_periods`` describes, checked."""

    rule: Rule
    years: int
    seed: int
    resamples: int
    confidence: float

    @classmethod
    def of(cls, rule: Rule, years: int, seed: int, resamples: int, confidence: float) -> "Counting":
        if require_whole("years", years, least=_SHORTEST_RUN) > _LONGEST_RUN:
            raise InputError(f"years is {years}; the limit is {_LONGEST_RUN:,}.")
        require_band(confidence, resamples)
        return cls(rule, int(years), require_whole("seed", seed, least=0), resamples, confidence)

    @property
    def ends(self) -> tuple[str, ...]:
        return ("", "_lower", "_upper") if self.resamples else ("",)

    def counts(self, run: np.ndarray, asked: np.ndarray) -> np.ndarray:
        """How many droughts are long, severe, both, and there at all, as (4, case)."""
        spells, _ = find_spells(run[:, None], self.rule)
        counts = []
        for duration, severity in asked.T:
            long, severe = spells["duration"] >= duration - 1e-9, spells["severity"] >= severity
            counts.append([long.sum(), severe.sum(), (long & severe).sum(), len(long)])
        return np.where(np.isnan(asked).any(axis=0), np.nan, np.array(counts).T)

    def periods(self, counts: np.ndarray) -> np.ndarray:
        """The PERIODS as (kind, case); infinite where the run holds too few to tell."""
        long, severe, both, total = counts
        reached = np.array([long, severe, both, long + severe - both, both, both])
        periods = self.years / np.maximum(reached, 1)
        periods[-2:] *= total / np.maximum([long, severe], 1)
        return np.where(reached < FEWEST_EVENTS, np.inf, np.minimum(periods, LONGEST_PERIOD))


def counted_block(
    index: np.ndarray, asked: np.ndarray, *, counting: Counting, partial: bool
) -> np.ndarray:
    """Rows for the PERIODS at each end and the DETAILS, as (row, *cases, cell).

    ``asked`` is (2, *cases, cell); where it is infinite, the worst drought is meant.
    """
    shape, asked = asked.shape[1:], asked.reshape(2, -1, index.shape[1])
    rows = np.full((len(PERIODS) * len(counting.ends) + len(DETAILS), *asked.shape[1:]), np.nan)
    periods, details = rows[: -len(DETAILS)], dict(zip(DETAILS, rows[-len(DETAILS) :], strict=True))
    droughts, land = by_copula.DroughtSamples.found(index, counting.rule)
    _describe(details, index, asked, droughts, land)
    usable = np.flatnonzero((details["reason"] == CountedReason.FITTED).all(axis=0))
    noise = noise_for(counting.years if len(usable) else 0, np.random.default_rng(counting.seed))
    for cell in usable:
        sizes = np.array([details["duration"][:, cell], details["severity"][:, cell]])
        periods[..., cell], counts = _count_at(index[:, cell], sizes, noise, counting)
        details["run_count"][:, cell] = counts[2]
        details["run_interarrival"][:, cell] = 12 * counting.years / np.maximum(counts[3], 1)
    details["reason"][details["run_count"] < FEWEST_EVENTS] = CountedReason.TOO_RARE
    _warn(periods, details["reason"], partial)
    _warn_of_misfit(droughts, details["run_interarrival"][0, land], partial)
    periods[np.isinf(periods)] = np.nan
    return rows.reshape(-1, *shape)


def _describe(
    details: dict[str, np.ndarray],
    index: np.ndarray,
    asked: np.ndarray,
    droughts: by_copula.DroughtSamples,
    land: np.ndarray,
) -> None:
    """Fill in the details that the record alone gives."""
    worst = np.isinf(asked[..., land])
    sizes = np.where(worst, droughts.worst[:, None], asked[..., land])
    details["duration"][:, land], details["severity"][:, land] = sizes
    details["event_count"][:, land] = droughts.count
    details["interarrival"][:, land] = droughts.interarrival
    years = np.isfinite(by_year(index[:, land], 0)).sum(axis=0)
    short = ((years > 0) & (years < FEWEST_YEARS)).any(axis=0)
    cases = [short, worst[0, 0] & (droughts.count == 0)]
    details["reason"][:] = CountedReason.NO_DATA
    details["reason"][:, land] = np.select(
        cases, [CountedReason.TOO_FEW_YEARS, CountedReason.TOO_FEW_EVENTS]
    )


def _count_at(
    series: np.ndarray, asked: np.ndarray, noise: np.ndarray, counting: Counting
) -> tuple[np.ndarray, np.ndarray]:
    """One place's periods, followed by the ends of their intervals; and its counts."""

    def counts_of(model: IndexModel) -> np.ndarray:
        # In the index's own precision, so that a floor on the threshold stays on it.
        return counting.counts(model.run(noise).astype(series.dtype, copy=False), asked)

    model = IndexModel.fitted(series)
    counts = counts_of(model)
    if not counting.resamples:
        return counting.periods(counts), counts
    random = np.random.default_rng([counting.seed, 1])
    records = (model.record_like(series, random) for _ in range(counting.resamples))
    again = np.sort([counting.periods(counts_of(IndexModel.fitted(each))) for each in records], 0)
    # Ranks, since nothing can be interpolated towards a period that is too long to count.
    rank = max(int((counting.resamples + 1) * (1 - counting.confidence) / 2 + 1e-9), 1)
    return np.concatenate([counting.periods(counts), again[rank - 1], again[-rank]]), counts


def _warn(periods: np.ndarray, reason: np.ndarray, partial: bool) -> None:
    for code, text in _WARNINGS.items():
        found = reason if code == CountedReason.TOO_RARE else reason[0]
        warn_count(text, np.count_nonzero(found == code), partial=partial)
    open_ended = np.isinf(periods[len(PERIODS) :]).any(axis=0) & (reason == CountedReason.FITTED)
    text = (
        "{count} intervals lack an end that is rarer than the run can count. More years= (--years) "
        "reach further."
    )
    warn_count(text, np.count_nonzero(open_ended), partial=partial)


def _warn_of_misfit(droughts: by_copula.DroughtSamples, wait: np.ndarray, partial: bool) -> None:
    seen, expected = droughts.count, 12 * droughts.years / wait
    fewer, more = np.minimum(seen, expected), np.maximum(seen, expected)
    # The root of a Poisson count has a standard error of ½.
    unlike = (more > _UNLIKE_FACTOR * fewer) & (more**0.5 - fewer**0.5 > _UNLIKE_ERRORS / 2)
    text = (
        "At {count} places the run has far more or fewer droughts than the record, so its return "
        "periods are doubtful; compare interarrival with run_interarrival, and check the index."
    )
    warn_count(text, np.count_nonzero(unlike), partial=partial)
