"""The layout of the curves as a Dataset, and the fits read back from it."""

from typing import Any

import numpy as np
import xarray as xr

from xdrought.frequency.area_classes.sampling import MEASURES, Sampling, counts_months
from xdrought.frequency.recurrence import EXCEEDANCES, Recurrence
from xdrought.statistics.distributions import FAMILIES
from xdrought.statistics.likelihood import Fit

_CURVE = ("return_period", "area")
_NO_FIT = "none"


def curves_dataset(
    sampling: Sampling, fits: dict[str, list[Recurrence]], observed: list[np.ndarray]
) -> xr.Dataset:
    rates = np.array([each.rate for each in fits["severity"]])
    variables: dict[str, Any] = {}
    for measure in MEASURES:
        levels = np.column_stack([each.levels(sampling.return_periods) for each in fits[measure]])
        variables[measure] = (
            _CURVE,
            sampling.bounded(levels, measure),
            _described(measure, "drought"),
        )
    variables["rate"] = "area", rates, {"long_name": "droughts a year", "units": "yr-1"}
    counts = np.array([each.count for each in fits["severity"]], dtype=np.int32)
    variables["event_count"] = "area", counts, {"long_name": "number of droughts", "units": "1"}
    for column, measure in enumerate(MEASURES):
        worst = [each[:, column].max() if len(each) else np.nan for each in observed]
        variables[f"{measure}_observed"] = "area", worst, _described(measure, "largest observed")
        variables |= _fit_variables(measure, fits[measure])
    return xr.Dataset(variables, _coordinates(sampling))


def with_bands(
    curves: xr.Dataset, reach: np.ndarray, sampling: Sampling, confidence: float, resamples: int
) -> xr.Dataset:
    bands = {
        f"{measure}_{end}": (
            _CURVE,
            sampling.bounded(curves[measure].values + reach[side, row], measure),
            _described(measure, f"{end} end of the {confidence:.0%} band of"),
        )
        for row, measure in enumerate(MEASURES)
        for side, end in enumerate(("lower", "upper"))
    }
    return curves.assign(bands).assign_attrs(confidence=confidence, resamples=resamples)


def recurrence_in(curves: xr.Dataset, measure: str, column: int) -> Recurrence:
    """The chosen fit of one class of area."""
    held = curves.isel(area=column)
    name = str(held[f"{measure}_distribution"].item())
    fit = Fit(name, held[f"{measure}_parameters"].values, {})
    return Recurrence(
        int(held["event_count"]),
        float(curves.attrs["years"]),
        float(held[f"{measure}_floor"]),
        [] if name == _NO_FIT else [fit],
        held[f"{measure}_counted"].values,
        counts_months(curves.attrs["curve"], measure),
    )


def _described(measure: str, prefix: str) -> dict[str, str]:
    """CDO would take any variable in "month" or "year" for the time."""
    return {"long_name": f"{prefix} {measure}, in months", "units": "1"}


def _fit_variables(measure: str, recurrences: list[Recurrence]) -> dict[str, Any]:
    best = [
        each.fits[0] if each.fits else Fit(_NO_FIT, np.full(3, np.nan), {}) for each in recurrences
    ]
    table = np.full((2, len(recurrences), len(FAMILIES)), np.nan)
    for row, each in enumerate(recurrences):
        for fit in each.fits:
            table[:, row, list(FAMILIES).index(fit.name)] = fit.scores["aic"], fit.scores["ks"]
    parts = {
        "distribution": ((), [fit.name for fit in best], "chosen distribution"),
        "parameters": (("parameter",), [fit.parameters for fit in best], "fitted parameters"),
        "floor": ((), [each.floor for each in recurrences], "smallest fitted value"),
        "counted": (("exceedance",), [each.counted for each in recurrences], "counted quantiles"),
        "aic": (("distribution",), table[0], "Akaike information criterion of the fits"),
        "ks": (("distribution",), table[1], "Kolmogorov-Smirnov distance of the fits"),
    }
    return {
        f"{measure}_{name}": (
            ("area", *more),
            np.array(values),
            {"long_name": f"{text}: {measure}"},
        )
        for name, (more, values, text) in parts.items()
    }


def _coordinates(sampling: Sampling) -> dict[str, Any]:
    area = "worst share" if sampling.curve == "worst-area" else "centre of the class of mean share"
    parts = {
        "return_period": (sampling.return_periods, "return period", {"units": "yr"}),
        "area": (sampling.areas, f"{area} of the region in drought", {"units": "1"}),
        "distribution": (list(FAMILIES), "candidate distribution", {}),
        "parameter": (["location", "scale", "shape"], "name of the parameter", {}),
        "exceedance": (EXCEEDANCES, "share of the droughts that are larger", {"units": "1"}),
    }
    return {
        name: (name, values, {"long_name": text} | units)
        for name, (values, text, units) in parts.items()
    }
