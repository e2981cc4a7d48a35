"""From a variable and the user's options to a baseline, and from a baseline to the index."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import xarray as xr

from xdrought.conventions.space.matching import match_places
from xdrought.indices.standardizing import engine
from xdrought.indices.standardizing.baseline import Baseline, stack_scales
from xdrought.indices.standardizing.blocks import Method
from xdrought.indices.standardizing.distributions import DISTRIBUTIONS
from xdrought.indices.standardizing.tables import LARGEST_LIMIT
from xdrought.indices.variables import Variable
from xdrought.messages import InputError, listing, require_choice, require_whole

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
    calibration: tuple[int, int] | None
    distribution: str | None
    method: str | None
    zeros: str | None

    def scales(self, default: Iterable[int] = (DEFAULT_SCALE,)) -> list[int]:
        given = default if self.scale is None else self.scale
        several = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
        scales = list(dict.fromkeys(require_whole("scale", each) for each in several))
        if not scales:
            raise InputError("scale is empty; give a number of months, such as 3.")
        return scales


def fit(variable: Variable, request: Request, *, with_misfit: bool) -> Baseline:
    """Fit every scale. The goodness of fit costs more than the index, so it is optional."""
    record, scales, method = variable.record, request.scales(), _method(variable.index, request)
    months = engine.calibration_months(record, request.calibration, max(scales))
    fits = {scale: engine.fit(record, months, scale, method) for scale in scales}
    distances = {
        scale: engine.misfit(record, fits[scale], months, scale, method)
        for scale in (scales if with_misfit else ())
    }
    extras = variable.heat_index, variable.min_temperature
    return Baseline(variable.index, str(months), method, fits, distances, *extras)


def standardize(
    variable: Variable, request: Request, baseline: Baseline | None, limit: float
) -> xr.DataArray:
    """The index against a given baseline, or against one fitted to the variable itself."""
    if not isinstance(limit, int | float) or not 0 < limit <= LARGEST_LIMIT:
        raise InputError(f"limit is {limit!r}; give a number above 0 and up to {LARGEST_LIMIT:g}.")
    record, name = variable.record, variable.index
    if baseline is None:
        baseline = fit(variable, request, with_misfit=False)
        fits = baseline._fits
    else:
        fits = _checked_fits(variable, request, baseline)
    scores = {
        scale: engine.score(record, fitted, scale, baseline._method, limit, name)
        for scale, fitted in fits.items()
    }
    attributes = {"long_name": _LONG_NAMES[name], "units": "1", "limit": float(limit)}
    if len(scores) > 1 or isinstance(request.scale, Iterable):
        index = stack_scales(scores).rename(name).assign_attrs(attributes)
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


def _method(index: str, request: Request) -> Method:
    signed = index == "spei"
    name = request.distribution or ("log-logistic" if signed else "gamma")
    # A gamma variable cannot be negative, and a water balance often is.
    allowed = [each for each in DISTRIBUTIONS if not (signed and each == "gamma")]
    require_choice(f"The distribution of {index.upper()}", name, allowed)
    estimators = DISTRIBUTIONS[name].estimators
    estimator = request.method or next(iter(estimators))
    require_choice(f"The method for {name}", estimator, estimators)
    if signed and request.zeros is not None:
        raise InputError("SPEI has no mass at zero; leave zeros out.")
    zeros = "centre" if request.zeros == "center" else request.zeros or "classic"
    require_choice("zeros", zeros, ("classic", "centre"))
    return Method(name, estimator, None if signed else zeros)


def _checked_fits(
    variable: Variable, request: Request, baseline: Baseline
) -> dict[int, xr.DataArray]:
    scales = request.scales(default=baseline.scales)
    if not set(scales) <= set(baseline.scales):
        raise InputError(
            f"The baseline is for scale {listing(baseline.scales)}, not {listing(scales)}; "
            "leave the scale out or fit another baseline."
        )
    if variable.record.months.size < max(scales):
        raise InputError(
            f"Scale {max(scales)} needs that many months, and the data cover only "
            f"{variable.record.months}; include the months before."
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
    held = baseline._settings()
    asked = {key: getattr(request, key) for key in ("distribution", "method", "zeros")}
    for key, value in (asked | {"min_temperature": variable.min_temperature}).items():
        if value is not None and value != held.get(key):
            raise InputError(
                f"The baseline has {key} {held.get(key)}, not {value}; leave {key} out."
            )
