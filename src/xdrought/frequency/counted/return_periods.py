"""Return periods counted in a long synthetic run, at every place of an index."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
import xarray as xr

from xdrought.conventions.record import Record, interpret_index
from xdrought.conventions.space.georeferencing import georeferenced
from xdrought.conventions.time.steps import FEWEST_YEARS, by_year
from xdrought.core.chunking import along_time
from xdrought.core.messages import InputError, require_band, require_seed, require_whole, warn_count
from xdrought.core.provenance import flags, provenance
from xdrought.events.runs import RunDefinition, find_spells
from xdrought.frequency.counted.index_model import IndexModel, noise_for
from xdrought.frequency.joint import return_periods as by_copula
from xdrought.frequency.joint.distribution import LONGEST_PERIOD, PERIODS
from xdrought.frequency.joint.return_periods import PERIOD_NAMES, Size, listed_sizes
from xdrought.frequency.recurrence import FEWEST_EVENTS
from xdrought.frequency.stationarity import with_trend_check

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
class MonteCarloOptions:
    """The options that ``counted_return_periods`` describes, checked."""

    rule: RunDefinition
    years: int
    seed: int
    resamples: int
    confidence: float

    @classmethod
    def of(
        cls, rule: RunDefinition, years: int, seed: int, resamples: int, confidence: float
    ) -> "MonteCarloOptions":
        require_whole("years", years, _SHORTEST_RUN, _LONGEST_RUN)
        require_band(confidence, resamples)
        return cls(rule, int(years), require_seed(seed), resamples, confidence)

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
    index: np.ndarray, asked: np.ndarray, *, counting: MonteCarloOptions, partial: bool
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
    series: np.ndarray, asked: np.ndarray, noise: np.ndarray, counting: MonteCarloOptions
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


@georeferenced
def counted_return_periods(
    index: xr.DataArray,
    *,
    duration: Size | None = None,
    severity: Size | None = None,
    threshold: float = -1.0,
    end_threshold: float | None = None,
    min_duration: int = 1,
    pooling: int = 0,
    years: int = 100_000,
    seed: int = 0,
    resamples: int = 0,
    confidence: float = 0.9,
    date: str | None = None,
) -> xr.Dataset:
    """The periods of ``return_periods``, counted in a long synthetic run of each place's index.

    Use it for a drought that is rarer than the record is long. The run is a moving sum of normal
    anomalies, with the record's seasonal means, spreads, floors and correlations. Its droughts are
    found as the record's are, so no copula is needed. It is lazy if the index is.

    A calendar month has a floor if its lowest value recurs, as it does without rain. One that never
    has an index has none in the run, and gaps are left out. The ``reason`` is "too_rare",
    "too_few_years" if a calendar month has under ten, or "too_few_events" if no size was given and
    the record has no drought. ``run_interarrival`` is the run's mean time between droughts. A
    warning says when the run has far more or fewer than the record.

    Parameters
    ----------
    index
        A standardized index: a series, stations or a grid.
    duration, severity
        Numbers or maps; by default those of each place's most severe drought. For a series, lists
        give every combination from one run.
    threshold, end_threshold, min_duration, pooling
        As in ``drought_events``.
    years
        The length of the run, from 100 to a million. A period that rests on under ten of its
        droughts is missing, and ``reason`` says so. Chance in the run moves the "and" period by a
        share of about 1/√``run_count``.
    seed
        Every place has the same random numbers, so it gets the same periods alone as in a map.
    resamples, confidence
        With ``resamples``, each period gets an interval, as ``return_period_and_lower`` and so on:
        records like this one are drawn from the model, and each is fitted and counted anew. It
        takes that many times as long. An end that is too rare to count is missing.
    date
        As in ``return_periods``.

    Examples
    --------
    >>> import xdrought as xd
    >>> rain = xd.open_variable(xd.sample_path("precipitation_grid"))[:, 10, 20]
    >>> periods = xd.counted_return_periods(xd.spi(rain, scale=6), duration=6, severity=9)
    >>> print(periods["return_period_and"].values.round())
    10.0
    """
    rule = RunDefinition.of(threshold, end_threshold, min_duration, pooling)
    record = with_trend_check(interpret_index(index))
    counting = MonteCarloOptions.of(rule, years, seed, resamples, confidence)
    asked, cases, drought = _asked(record, duration, severity, date, rule)
    periods = {name + end: text for end in counting.ends for name, text in PERIOD_NAMES.items()}
    rows = along_time(
        counted_block,
        record.data,
        asked,
        sizes={"summary": len(periods | DETAILS), **{str(k): n for k, n in cases.sizes.items()}},
        dtype=np.float64,
        counting=counting,
        partial=record.data.chunks is not None or asked.chunks is not None,
    )
    found = xr.Dataset(
        {
            name: rows[place].assign_attrs(long_name=text)
            for place, (name, text) in enumerate((periods | DETAILS).items())
            if name not in cases.dims
        }
    )
    for name in periods:
        found[name].attrs["units"] = "yr"
    found["reason"].attrs |= flags(each.name.lower() for each in CountedReason)
    band = {"resamples": resamples, "confidence": confidence} if resamples else {}
    settings = provenance(
        **rule.settings, method="counted", years=years, seed=seed, drought=drought, **band
    )
    return found.assign_coords({each: cases[each] for each in cases.indexes}).assign_attrs(settings)


def _asked(
    record: Record,
    duration: Size | None,
    severity: Size | None,
    date: str | None,
    rule: RunDefinition,
) -> tuple[xr.DataArray, xr.DataArray, str | None]:
    """The sizes as (measure, *cases, *places), an array over the cases alone, and their words."""
    if record.space.ndim or duration is None or severity is None or date is not None:
        asked, drought = by_copula.asked_drought(record, duration, severity, date, rule)
        return asked, xr.DataArray(0), drought
    sizes = xr.broadcast(listed_sizes("duration", duration), listed_sizes("severity", severity))
    if not sizes[0].size:
        raise InputError("The lists hold no duration or no severity; give at least one of each.")
    return (
        xr.DataArray(xr.Variable.concat([each.variable for each in sizes], "measure")),
        sizes[0],
        None,
    )
