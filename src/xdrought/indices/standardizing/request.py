"""From a variable and the user's options to a baseline, and from a baseline to the index."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import xarray as xr

from xdrought.conventions.space.matching import match_places
from xdrought.conventions.time.months import Calibration
from xdrought.conventions.time.year import STEPS, Year, require_step
from xdrought.indices.standardizing.baseline import Baseline, stack_scales
from xdrought.indices.standardizing.distributions import DISTRIBUTIONS
from xdrought.indices.standardizing.engine import Engine, calibration_steps
from xdrought.indices.standardizing.fitting import DEFAULT_METHODS, Method
from xdrought.indices.standardizing.polynomials import LARGEST_LIMIT
from xdrought.indices.standardizing.schedule import Schedule
from xdrought.indices.variables import Variable
from xdrought.messages import InputError, listing, require_choice, require_whole, warn

Scale = int | Sequence[int] | None
DEFAULT_SCALE = 3
_LONG_NAMES = {
    "spi": "Standardized Precipitation Index",
    "spei": "Standardized Precipitation Evapotranspiration Index",
    "spti": "Standardized Precipitation Temperature Index",
}


@dataclass(frozen=True)
class Request:
    """The options of an index. None stands for the default, or for what a baseline holds."""

    scale: Scale
    calibration: Calibration
    distribution: str | None = None
    method: str | None = None
    zeros: str | None = None
    neighbours: int | None = None

    def scales(self, default: Iterable[int] = (DEFAULT_SCALE,)) -> list[int]:
        given = default if self.scale is None else self.scale
        several = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
        scales = list(dict.fromkeys(require_whole("scale", each) for each in several))
        if not scales:
            raise InputError("scale is empty; give a number of steps, such as 3.")
        return scales


def chosen_step(step: str | None, baseline: Baseline | None, data: object) -> str:
    """The step that was asked for, or else the baseline's, or else the month."""
    if step is not None:
        require_step(step)
    if baseline is not None and step not in (None, baseline.step):
        raise InputError(f"The baseline is for {baseline.step}s, not {step}s; leave step out.")
    read_by = getattr(data, "attrs", {}).get("step")
    if step is None and baseline is None and read_by in STEPS[1:]:
        warn(
            f"The input was read by {read_by}, but the index is of months and its scale counts "
            f'months. Give step="{read_by}" here too, or step="month" if you mean that.'
        )
    return baseline.step if baseline is not None else step or "month"


def fit(variable: Variable, request: Request) -> Baseline:
    """Fit every scale, and measure how well."""
    baseline, engines = _planned(variable, request)
    fits = {each.scale: each.fit() for each in engines}
    distances = {each.scale: each.misfit(fits[each.scale]) for each in engines}
    return replace(baseline, _fits=fits, _distances=distances)


def _planned(variable: Variable, request: Request) -> tuple[Baseline, list[Engine]]:
    """A baseline with its settings but no fits yet, and the engine of each scale."""
    record, scales = variable.record, request.scales()
    method = _method(variable.index, request, record.steps.year)
    steps = calibration_steps(record, request.calibration, max(scales))
    schedule, extras = (
        Schedule.of(record.steps, steps),
        (variable.heat_index, variable.min_temperature),
    )
    baseline = Baseline(variable.index, str(steps), method, {}, {}, *extras, steps.year)
    return baseline, [Engine(record, schedule, scale, method) for scale in scales]


def standardize(
    variable: Variable, request: Request, baseline: Baseline | None, limit: float
) -> xr.DataArray:
    """The index against a given baseline, or against fits to the variable itself."""
    if not isinstance(limit, int | float) or not 0 < limit <= LARGEST_LIMIT:
        raise InputError(f"limit is {limit!r}; give a number above 0 and up to {LARGEST_LIMIT:g}.")
    record, name = variable.record, variable.index
    if baseline is None:
        fits, (baseline, engines) = {}, _planned(variable, request)
    else:
        fits = _checked_fits(variable, request, baseline)
        schedule = Schedule.of(record.steps, record.steps, baseline._year)
        engines = [Engine(record, schedule, scale, baseline._method) for scale in fits]
    scores = {each.scale: each.score(fits.get(each.scale), limit, name) for each in engines}
    attributes = {"long_name": _LONG_NAMES[name], "units": "1", "limit": float(limit)}
    if len(scores) > 1 or isinstance(request.scale, Iterable):
        index = stack_scales(scores, record.steps.step).rename(name).assign_attrs(attributes)
    else:
        ((scale, index),) = scores.items()
        index = index.rename(f"{name}_{scale}").assign_attrs(attributes, scale=scale)
    return record.restore(index.assign_attrs(baseline._settings()))


def require_baseline(baseline: object, index: str) -> None:
    """Refuse what is not a baseline of this index."""
    if baseline is not None and not isinstance(baseline, Baseline):
        raise InputError(
            f"baseline is a {type(baseline).__name__}; give the result of fit_baseline or "
            "open_baseline."
        )
    if baseline is not None and baseline.index != index:
        raise InputError(
            f"The baseline is for {baseline.index.upper()}; fit one for {index.upper()}."
        )


def _method(index: str, request: Request, year: Year) -> Method:
    usual = DEFAULT_METHODS[index]
    signed, name = usual.zeros is None, request.distribution or usual.distribution
    # A gamma variable cannot be negative, and a water balance often is.
    allowed = [each for each in DISTRIBUTIONS if not (signed and each == "gamma")]
    require_choice(f"The distribution of {index.upper()}", name, allowed)
    estimators = DISTRIBUTIONS[name].estimators
    estimator = request.method or next(iter(estimators))
    require_choice(f"The method for {name}", estimator, estimators)
    if signed and request.zeros is not None:
        raise InputError("SPEI has no mass at zero; leave zeros out.")
    zeros = "centre" if request.zeros == "center" else request.zeros or usual.zeros
    if not signed:
        require_choice("zeros", zeros, ("classic", "centre"))
    return Method(name, estimator, zeros, _checked_neighbours(request.neighbours, year))


def _checked_neighbours(neighbours: int | None, year: Year) -> int:
    most = len(year) // 8
    if neighbours is not None and require_whole("neighbours", neighbours, least=0) > most:
        raise InputError(
            f"neighbours is {neighbours}, which would mix the seasons; for {year.step}s give at "
            f"most {most}."
        )
    return int(neighbours or 0)


def _checked_fits(
    variable: Variable, request: Request, baseline: Baseline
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
    if other_year and steps.step not in ("month", "day"):
        warn(
            f"Only one of the baseline and the data has a year of 360 days, so some of their "
            f"{steps.step}s differ in length, and those will score too wet or too dry."
        )
    _require_same_options(variable, request, baseline)
    space, label = variable.record.space, variable.record.label
    return {
        scale: match_places(baseline._fits[scale], space, "The baseline", label) for scale in scales
    }


def _require_same_options(variable: Variable, request: Request, baseline: Baseline) -> None:
    if request.calibration is not None:
        raise InputError(
            f"The baseline is already calibrated on {baseline.calibration_period}; "
            "leave the calibration period out."
        )
    if (variable.heat_index is None) != (baseline._heat_index is None):
        needed = "pet" if baseline._heat_index is None else "temperature"
        raise InputError(f"The baseline was fitted with {needed}; give {needed} here too.")
    held = {"neighbours": 0} | baseline._settings()
    asked = {
        key: getattr(request, key) for key in ("distribution", "method", "zeros", "neighbours")
    }
    for key, value in (asked | {"min_temperature": variable.min_temperature}).items():
        if value is not None and value != held.get(key):
            raise InputError(
                f"The baseline has {key} {held.get(key)}, not {value}; leave {key} out."
            )
