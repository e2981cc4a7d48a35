"""The engine on labelled arrays: lazy if the input is, whatever its dimensions and chunks."""

from collections import Counter
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xdrought.conventions.record import Record
from xdrought.conventions.time.months import ADVISED_YEARS, FEWEST_YEARS, Calibration
from xdrought.conventions.time.steps import Steps
from xdrought.core.chunking import along_time
from xdrought.core.messages import InputError, warn, warn_count
from xdrought.indices.standardizing import tiles
from xdrought.indices.standardizing.fitting import FEWEST_VALUES, FIT_ROWS, Method, Reason
from xdrought.indices.standardizing.schedule import Schedule

_MOSTLY_DRY = "mostly dry"


def calibration_steps(
    record: Record, calibration: Calibration, scale: int, fewest: int = FEWEST_VALUES
) -> Steps:
    """The steps to fit on, once it is clear that they are enough for the scale."""
    steps = record.steps.within(calibration)
    year, span = len(steps.year), record.steps.steps_of(steps)
    subject = f"The {'record' if calibration is None else 'calibration period'}, {steps},"
    if steps.size < year * FEWEST_YEARS and fewest > 1:
        raise InputError(
            f"{subject} is too short to fit an index; give at least {FEWEST_YEARS} years "
            f"({ADVISED_YEARS} are advised), or apply a baseline fitted on a longer record."
        )
    if span.stop - max(span.start, scale - 1) < year * fewest:
        raise InputError(
            f"{subject} is too short for scale {scale}: it holds under {fewest} years of "
            "complete sums. Choose a smaller scale or a longer period."
        )
    if steps.size < year * ADVISED_YEARS:
        warn(f"{subject} is under {ADVISED_YEARS} years, so extreme values are uncertain.")
    return steps


@dataclass(frozen=True)
class Engine:
    """One record at one scale. The dimension of its seasons is named for the step."""

    record: Record
    schedule: Schedule
    scale: int
    method: Method

    def fit(self) -> xr.DataArray:
        """The fit of each season and cell, over (parameter, season, ...)."""
        rows, step = self.method.rows(len(self.schedule.calibration)), self.record.steps.step
        seasons = np.arange(1, len(self.schedule.own) + 1)
        sizes = {"parameter": len(rows), step: len(seasons)}
        fitted = self._run(tiles.fit_block, sizes=sizes, dtype=np.float64)
        return fitted.assign_coords({"parameter": rows, step: seasons})

    def misfit(self, fitted: xr.DataArray) -> xr.DataArray:
        """The Kolmogorov-Smirnov distance of each fit, over (season, ...)."""
        sizes = {self.record.steps.step: len(self.schedule.own)}
        return self._run(tiles.misfit_block, fitted, sizes=sizes, dtype=np.float32)

    def score(self, fitted: xr.DataArray | None, limit: float, name: str) -> xr.DataArray:
        """The index, over (time, ...), against the record's own fit unless one is given.

        It warns of seasons without a fit when it is computed.
        """
        given, steps = () if fitted is None else (fitted,), self.record.steps
        return self._run(
            _score_and_report,
            *given,
            sizes={"time": steps.size},
            dtype=np.float32,
            limit=float(limit),
            name=f"{name.upper()}-{self.scale}",
            season="calendar month" if steps.step == "month" else f"{steps.step} of the year",
            lazy=any(each.chunks is not None for each in (self.record.data, *given)),
        )

    def _run(self, function: Any, *others: xr.DataArray, **options: Any) -> xr.DataArray:
        options |= {"schedule": self.schedule, "scale": self.scale, "method": self.method}
        return along_time(function, self.record.data, *others, **options)


def _score_and_report(
    *blocks: np.ndarray, name: str, season: str, lazy: bool, **options: Any
) -> np.ndarray:
    counts: Counter[Reason | str] = Counter()
    index = tiles.score_block(*blocks, inspect=partial(_count_faults, counts), **options)
    pairs = f"{{count}} pairs of place and {season}"
    for reason in list(Reason)[1:]:
        why = reason.name.lower().replace("_", " ")
        warn_count(f"{name} is missing for {pairs}: {why}.", counts[reason], partial=lazy)
    if options["method"].zeros == "classic":
        warn_count(
            f"{name}: at {pairs} most years are dry, so no rain scores as wet. "
            'zeros="centre" (--zeros centre) avoids that.',
            counts[_MOSTLY_DRY],
            partial=lazy,
        )
    return index


def _count_faults(counts: Counter[Reason | str], fit: np.ndarray) -> None:
    reasons, _, zero_share = fit[: len(FIT_ROWS)]
    counts[_MOSTLY_DRY] += int(np.count_nonzero(reasons[zero_share > 0.5] == float(Reason.FITTED)))
    if reasons.any():
        counts.update(dict(zip(Reason, np.bincount(reasons.astype(int).ravel()), strict=False)))
