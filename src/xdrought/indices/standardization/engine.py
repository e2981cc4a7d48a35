"""From a variable and the user's options to a baseline and an index, on labelled arrays.

Sums and fits are in double precision, and scores in single. One variable is summed, so a ratio of
two sums would need a change in tiles.
"""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xdrought.conventions.quantities.meaning import DERIVED_FROM
from xdrought.conventions.quantities.units import is_same_unit
from xdrought.conventions.record import Record
from xdrought.conventions.space.alignment import match_part
from xdrought.conventions.time.steps import (
    ADVISED_YEARS,
    FEWEST_YEARS,
    LONG_STEPS,
    STEPS,
    Calibration,
    Step,
    Steps,
    months_in,
)
from xdrought.core.chunking import along_time, value_by_value
from xdrought.core.messages import InputError, listing, note_count, require_whole, warn, warn_count
from xdrought.indices.standardization import tiles
from xdrought.indices.standardization.baseline import Baseline, stack_scales
from xdrought.indices.standardization.catalogue import INDICES, chosen_method
from xdrought.indices.standardization.distributions import MEASURES
from xdrought.indices.standardization.fitting import (
    FEWEST_VALUES,
    FIT_ROWS,
    FitReason,
    FittingMethod,
)
from xdrought.indices.standardization.scores import LARGEST_LIMIT
from xdrought.indices.standardization.tiles import SeasonTable
from xdrought.indices.variables import IndexInput, single_variable

_MOSTLY_DRY, _BEYOND, _OUTSIDE = "mostly dry", "beyond", "outside"
Scale = int | Sequence[int] | None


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
class Standardization:
    """One record at one scale. The dimension of its seasons is named for the step."""

    record: Record
    schedule: SeasonTable
    scale: int
    method: FittingMethod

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
    counts: Counter[FitReason | str] = Counter()
    index = tiles.score_block(*blocks, inspect=partial(_count_faults, counts), **options)
    pairs = f"{{count}} pairs of place and {season}"
    for reason in list(FitReason)[1:]:
        why = reason.name.lower().replace("_", " ")
        warn_count(f"{name} is missing for {pairs}: {why}.", counts[reason], partial=lazy)
    if options["method"].zeros == "classic":
        warn_count(
            f"{name}: at {pairs} most years are dry, so no rain scores as wet. "
            'Use a longer scale, or an index with zeros="centre" (--zeros centre).',
            counts[_MOSTLY_DRY],
            partial=lazy,
        )
    if options["method"].distribution not in MEASURES:
        _report_extremes(counts, name, options["method"].distribution, lazy)
    return index


def _report_extremes(counts: Counter[FitReason | str], name: str, family: str, lazy: bool) -> None:
    note_count(
        f"{{count}} values lie beyond ±{tiles.EXTRAPOLATED:g}; so great a rarity is extrapolated "
        "from the fit.",
        counts[_BEYOND],
        partial=lazy,
    )
    warn_count(
        f"{name}: {{count}} values lie outside the range of the fitted {family} distribution, so "
        "the limit is given in their place. That overstates any that occurred in the calibration "
        'years; distribution="empirical" gives their rank.',
        counts[_OUTSIDE],
        partial=lazy,
    )


def _count_faults(counts: Counter[FitReason | str], fit: np.ndarray, scores: np.ndarray) -> None:
    beyond, outside = tiles.count_extremes(scores.ravel(), LARGEST_LIMIT)
    counts.update({_BEYOND: beyond, _OUTSIDE: outside})
    reasons, _, zero_share = fit[: len(FIT_ROWS)]
    counts[_MOSTLY_DRY] += int(
        np.count_nonzero(reasons[zero_share > 0.5] == float(FitReason.FITTED))
    )
    if reasons.any():
        counts.update(dict(zip(FitReason, np.bincount(reasons.astype(int).ravel()), strict=False)))


@dataclass(frozen=True)
class IndexOptions:
    """The options of an index. None stands for the default, or for what a baseline holds."""

    scale: Scale
    calibration: Calibration
    distribution: str | None = None
    method: str | None = None
    zeros: str | None = None
    neighbours: int | None = None
    year_start: int | None = None

    def scales(self, default: Iterable[int]) -> list[int]:
        given = default if self.scale is None else self.scale
        several = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
        scales = list(dict.fromkeys(require_whole("scale", each) for each in several))
        if not scales:
            raise InputError("scale is empty; give a number of steps, such as 3.")
        return scales


def chosen_step(
    step: str | None, baseline: Baseline | None, data: object, year_start: int | None = None
) -> Step:
    """The one that was asked for; else the baseline's, the input's season or year, or the month."""
    read_by = getattr(data, "attrs", {}).get("step")
    if baseline is None:
        if step is None and read_by in STEPS and not months_in(read_by):
            warn(
                f"The input was read by {read_by}, but the index is of months and its scale counts "
                f'months. Give step="{read_by}" here too, or step="month" if you mean that.'
            )
        return Step.of(step or (read_by if read_by in LONG_STEPS else "month"), year_start)
    if Step.of(step or baseline.step, year_start).name != baseline.step:
        raise InputError(f"The baseline is for {baseline.step}s, not {step}s; leave step out.")
    if year_start not in (None, baseline._year.start):
        raise InputError(
            f"The baseline's years start in month {baseline._year.start}; leave year_start out."
        )
    return Step(baseline.step, baseline._year.start if baseline.step in LONG_STEPS else None)


def fit(variable: IndexInput, request: IndexOptions) -> Baseline:
    """Fit every scale, and measure how well."""
    baseline, engines = _planned(variable, request)
    fits = {each.scale: each.fit() for each in engines}
    distances = {each.scale: each.misfit(fits[each.scale]) for each in engines}
    return replace(baseline, _fits=fits, _distances=distances)


def _planned(variable: IndexInput, request: IndexOptions) -> tuple[Baseline, list[Standardization]]:
    """A baseline with its settings but no fits yet, and the engine of each scale."""
    scales = request.scales(
        [1 if variable.record.steps.step in LONG_STEPS else INDICES[variable.index].scale]
    )
    choices = request.distribution, request.method, request.zeros, request.neighbours
    method = chosen_method(variable.index, *choices, variable.record.steps.year)
    record = _suited(variable, method)
    steps = calibration_steps(record, request.calibration, max(scales), method.fewest)
    schedule, extras = (
        SeasonTable.of(record.steps, steps),
        (variable.heat_index, variable.min_temperature),
    )
    baseline = Baseline(
        variable.index,
        str(steps),
        method,
        {},
        {},
        *extras,
        steps.year,
        variable.latitude,
        variable.traits,
    )
    return baseline, [Standardization(record, schedule, scale, method) for scale in scales]


def standardize(
    variable: IndexInput, request: IndexOptions, baseline: Baseline | None, limit: float
) -> xr.DataArray:
    """The index against a given baseline, or against fits to the variable itself."""
    record, name, entry = variable.record, variable.index, INDICES[variable.index]
    if entry.bounded and not (isinstance(limit, int | float) and 0 < limit <= LARGEST_LIMIT):
        raise InputError(f"limit is {limit!r}; give a number above 0 and up to {LARGEST_LIMIT:g}.")
    baseline, engines, fits = prepared(variable, request, baseline)
    scores = {each.scale: each.score(fits.get(each.scale), limit, name) for each in engines}
    attributes = {"long_name": entry.long_name, "units": entry.units} | (
        {"limit": float(limit)} if entry.bounded else {}
    )
    if len(scores) > 1 or isinstance(request.scale, Iterable):
        index = stack_scales(scores, record.steps.step).rename(name).assign_attrs(attributes)
    else:
        ((scale, index),) = scores.items()
        index = index.rename(f"{name}_{scale}").assign_attrs(attributes, scale=scale)
    return record.restore(index.assign_attrs(baseline._settings()))


def prepared(
    variable: IndexInput, request: IndexOptions, baseline: Baseline | None
) -> tuple[Baseline, list[Standardization], dict[int, xr.DataArray]]:
    """The settings, an engine for each scale, and a given baseline's fits on the same places."""
    if baseline is None:
        return *_planned(variable, request), {}
    fits, steps = _checked_fits(variable, request, baseline), variable.record.steps
    schedule, suited = (
        SeasonTable.of(steps, steps, baseline._year),
        _suited(variable, baseline._method),
    )
    return (
        baseline,
        [Standardization(suited, schedule, scale, baseline._method) for scale in fits],
        fits,
    )


def _suited(variable: IndexInput, method: FittingMethod) -> Record:
    """A negative value of a variable of any kind must not pass for a zero."""
    if variable.index != "standardized" or method.zeros is None:
        return variable.record
    checked = value_by_value(_not_negative, variable.record.data, np.array(0), method=method)
    return replace(variable.record, data=checked)


def _not_negative(values: np.ndarray, _: np.ndarray, method: FittingMethod) -> np.ndarray:
    if (values < 0).any():
        raise InputError(
            f"The variable has negative values, which {method.distribution} with a mass at zero "
            'cannot have; choose distribution="empirical", "gev" or "pearson3", without zeros=.'
        )
    return values


def require_baseline(baseline: object, index: str) -> None:
    """Refuse what is not a baseline of this index."""
    if baseline is None:
        return
    if not isinstance(held := getattr(baseline, "index", None), str):
        raise InputError(
            f"baseline is a {type(baseline).__name__}; give the result of fit_baseline or "
            "open_baseline."
        )
    if held != index:
        raise InputError(f"The baseline is for {held.upper()}; fit one for {index.upper()}.")


def _checked_fits(
    variable: IndexInput, request: IndexOptions, baseline: Baseline
) -> dict[int, xr.DataArray]:
    scales = request.scales(default=baseline.scales)
    if not set(scales) <= set(baseline.scales):
        raise InputError(
            f"The baseline is for scale {listing(baseline.scales)}, not {listing(scales)}; "
            "leave the scale out or fit another baseline."
        )
    steps = variable.record.steps
    if steps.size < max(scales):
        raise InputError(
            f"Scale {max(scales)} needs that many {steps.step}s, and the data cover only {steps}; "
            f"include the {steps.step}s before."
        )
    other_year = (steps.calendar == "360_day") != (baseline._year.calendar == "360_day")
    if other_year and steps.step not in ("month", "day", *LONG_STEPS):
        warn(
            f"Only one of the baseline and the data has a year of 360 days, so some of their "
            f"{steps.step}s differ in length, and those will score too wet or too dry."
        )
    _require_same_options(variable, request, baseline)
    space, label = variable.record.space, variable.record.label
    return {
        scale: match_part(baseline._fits[scale], space, "The baseline", label) for scale in scales
    }


def _require_same_options(variable: IndexInput, request: IndexOptions, baseline: Baseline) -> None:
    if request.calibration is not None:
        raise InputError(
            f"The baseline is already calibrated on {baseline.calibration_period}; "
            "leave the calibration period out."
        )
    if (variable.heat_index is None) != (baseline._heat_index is None):
        needed = "pet" if baseline._heat_index is None else "temperature"
        raise InputError(f"The baseline was fitted with {needed}; give {needed} here too.")
    units = [each.get("input_units") for each in (baseline._traits, variable.traits)]
    if all(units) and not is_same_unit(*map(str, units)):
        raise InputError(
            f"The baseline was fitted in {units[0]!r}, not {units[1]!r}; convert the data."
        )
    if DERIVED_FROM in variable.traits.keys() - baseline._traits.keys():
        raise InputError(
            "The data are depths to water, and the baseline was fitted to levels, or to depths "
            "that were taken for levels; fit it again on the depths."
        )
    held = {"neighbours": 0} | baseline._settings()
    asked = {
        key: getattr(request, key) for key in ("distribution", "method", "zeros", "neighbours")
    }
    asked |= {key: value for key, value in variable.traits.items() if key != "input_units"}
    for key, value in (asked | {"min_temperature": variable.min_temperature}).items():
        if value is not None and value != held.get(key):
            raise InputError(
                f"The baseline has {key} {held.get(key)}, not {value}; leave {key} out."
            )


def index_of_one_input(
    name: str,
    data: xr.DataArray,
    step: str | None,
    request: IndexOptions,
    baseline: Baseline | None,
    limit: float = math.inf,
) -> xr.DataArray:
    require_baseline(baseline, name)
    variable = single_variable(name, data, chosen_step(step, baseline, data, request.year_start))
    return standardize(variable, request, baseline, limit)
