"""Run theory on plain arrays: runs of true and false, and each cell's droughts."""

from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from xdrought.conventions.quantities.scales import STANDARD, USUAL_THRESHOLD, IndexScale
from xdrought.core.kernels import as_rows, cells_with_data, kernel
from xdrought.core.messages import InputError, require_whole
from xdrought.events.seasons import never_indexed

# ``clock`` counts the steps with data before the start, so that a gap does not lengthen a wait.
FIELDS = ("cell", "start", "duration", "severity", "peak", "cut", "clock")
_TILE_CELLS = 64


def find_runs(
    active: np.ndarray, known: np.ndarray, pooling: int = 0
) -> tuple[np.ndarray, np.ndarray]:
    """The first step of each run, and the step after its last.

    Runs at most ``pooling`` steps apart are joined, but never across a step that is not ``known``.
    """
    edges = np.diff(active.astype(np.int8), prepend=0, append=0)
    starts, stops = np.flatnonzero(edges == 1), np.flatnonzero(edges == -1)
    if len(starts) < 2:
        return starts, stops
    apart = (starts[1:] - stops[:-1] > pooling) | (sums_over(~known, stops[:-1], starts[1:]) > 0)
    return starts[np.r_[True, apart]], stops[np.r_[apart, True]]


def sums_over(values: np.ndarray, starts: np.ndarray, stops: np.ndarray) -> np.ndarray:
    return reduce_over(np.add, values.astype(float), starts, stops)


def reduce_over(
    operation: np.ufunc, values: np.ndarray, starts: np.ndarray, stops: np.ndarray
) -> np.ndarray:
    """Reduce each of the spans, none of which is empty."""
    return operation.reduceat(np.append(values, 0), np.column_stack([starts, stops]).ravel())[::2]


def is_cut(known: np.ndarray, starts: np.ndarray, stops: np.ndarray) -> np.ndarray:
    """Whether a run touches an end of the record or a gap, and so may have been longer."""
    padded = np.pad(known, 1)
    return ~padded[starts] | ~padded[stops + 1]


@dataclass(frozen=True)
class RunDefinition:
    """The options that ``drought_events`` describes, checked, with the levels as departures."""

    threshold: float
    end_threshold: float
    min_duration: int
    pooling: int
    onset: int = 1
    scale: IndexScale = STANDARD

    @classmethod
    def of(
        cls,
        threshold: float,
        end_threshold: float | None,
        min_duration: int,
        pooling: int,
        onset: int = 1,
        scale: IndexScale = STANDARD,
    ) -> "RunDefinition":
        usual = scale.value(scale.threshold)
        threshold = usual if threshold is USUAL_THRESHOLD else threshold
        end = threshold if end_threshold is None else end_threshold
        if (
            not isinstance(threshold, Real)
            or not -10 * scale.dry[0] < scale.departure(threshold) <= 0
        ):
            reach = f"{'down' if scale.sign < 0 else 'up'} to {scale.normal:g}"
            raise InputError(
                f"threshold is {threshold!r}; give a level {reach}, such as {usual:g}."
            )
        if not isinstance(end, Real) or not scale.departure(threshold) <= scale.departure(end) <= 0:
            raise InputError(
                f"end_threshold is {end!r}; give a level from the threshold to {scale.normal:g}."
            )
        levels = scale.departure(float(threshold)), scale.departure(float(end))
        least, apart = (
            require_whole("min_duration", min_duration),
            require_whole("pooling", pooling, least=0),
        )
        return cls(*levels, least, apart, require_whole("onset", onset), scale)

    @property
    def settings(self) -> dict[str, Any]:
        """As the arguments that would give it."""
        levels = {
            name: self.scale.value(getattr(self, name)) for name in ("threshold", "end_threshold")
        }
        lengths = {"min_duration": self.min_duration, "pooling": self.pooling}
        return levels | lengths | ({"onset": self.onset} if self.onset > 1 else {})

    @property
    def least_severity(self) -> float:
        """What every drought exceeds: its first step is below the threshold."""
        unbroken = self.end_threshold == self.threshold and not self.pooling
        return -self.threshold * (self.min_duration if unbroken else 1)


def find_spells(
    index: np.ndarray, rule: RunDefinition, seasons: np.ndarray | None = None
) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """The FIELDS of the droughts in (time, cell), by cell and time; and the cells with data.

    ``seasons`` numbers each step within its year, unless they are months.
    """
    index = as_rows(index)
    seasons = np.arange(len(index)) % 12 if seasons is None else seasons
    # In the index's own precision, so that a stored −0.8 is not below a threshold of −0.8.
    levels = np.array([rule.threshold, rule.end_threshold], index.dtype).astype(float)
    land = cells_with_data(index)
    tiles = [
        _tile_spells(
            index,
            land[start : start + _TILE_CELLS],
            seasons,
            levels,
            (rule.min_duration, rule.pooling, rule.onset),
        )
        for start in range(0, len(land), _TILE_CELLS)
    ]
    found = dict(zip(FIELDS, np.concatenate([np.empty((0, len(FIELDS))), *tiles]).T, strict=True))
    whole = {name: found[name].astype(np.int32) for name in ("cell", "start", "duration", "clock")}
    return found | whole | {"cut": found["cut"] > 0}, land


def by_cell(spells: dict[str, np.ndarray], cells: np.ndarray, *names: str) -> list[np.ndarray]:
    """Fields as (cell, drought) for all the ``cells`` with data, padded with NaN."""
    row = np.searchsorted(cells, spells["cell"])
    column = np.arange(len(row)) - np.searchsorted(row, row)
    tables = np.full((len(names), len(cells), column.max(initial=0) + 1), np.nan)
    tables[:, row, column] = [spells[name] for name in names]
    return list(tables)


@kernel
def _tile_spells(
    index: np.ndarray,
    cells: np.ndarray,
    seasons: np.ndarray,
    levels: np.ndarray,
    lengths: tuple[int, int, int],
) -> np.ndarray:
    series = np.empty((len(cells), len(index)))
    for step in range(len(index)):
        for place in range(len(cells)):
            series[place, step] = index[step, cells[place]]
    spells, count = np.empty((len(cells) * (len(index) // 2 + 1), len(FIELDS))), 0
    season_count = seasons.max() + 1
    for place in range(len(cells)):
        always_dry = never_indexed(series[place], seasons, season_count)
        found = _spells_of(series[place], seasons, always_dry, levels, lengths, spells[count:])
        spells[count : count + found, 0] = cells[place]
        count += found
    return spells[:count].copy()


@kernel
def _spells_of(
    series: np.ndarray,
    seasons: np.ndarray,
    always_dry: np.ndarray,
    levels: np.ndarray,
    lengths: tuple[int, int, int],
    spells: np.ndarray,
) -> int:
    """Write one cell's droughts into ``spells``, and count them."""
    (min_duration, pooling, onset), count, step, gaps = lengths, 0, 0, 0
    while step < len(series):
        if series[step] < levels[0] and _stays_under(series, step, levels[0], onset):
            stop, severity, peak = _follow(series, step, levels, pooling)
            if stop - step >= min_duration:
                cut = _is_unknown(series, step - 1) or _is_unknown(series, stop)
                fields = (
                    float(step),
                    float(stop - step),
                    severity,
                    peak,
                    1.0 * cut,
                    1.0 * (step - gaps),
                )
                # One by one, since assigning to a slice takes seconds to compile.
                for place, value in enumerate(fields, 1):
                    spells[count, place] = value
                count += 1
            step = stop
        else:
            gaps += np.isnan(series[step]) and not always_dry[seasons[step]]
            step += 1
    return count


@kernel
def _follow(
    series: np.ndarray, start: int, levels: np.ndarray, pooling: int
) -> tuple[int, float, float]:
    """The step after a drought's last one, its severity and its peak."""
    stop, severity, peak = start, 0.0, 0.0
    for step in range(start, len(series)):
        # After a pause it takes the first threshold again to go on.
        if series[step] < levels[1 if step == stop else 0]:
            stop, severity, peak = step + 1, severity - series[step], min(peak, series[step])
        elif np.isnan(series[step]) or step - stop >= pooling:
            break
    return stop, severity, peak


@kernel
def _stays_under(series: np.ndarray, start: int, level: float, steps: int) -> bool:
    under = 0
    for step in range(start, min(start + steps, len(series))):
        under += series[step] < level
    return under == steps


@kernel
def _is_unknown(series: np.ndarray, step: int) -> bool:
    return not 0 <= step < len(series) or bool(np.isnan(series[step]))
