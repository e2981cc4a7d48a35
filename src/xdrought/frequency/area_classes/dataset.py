"""The curves as a Dataset, and the return periods that they give to observed droughts."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xdrought.core.messages import InputError
from xdrought.frequency.area_classes.samples import (
    MEASURES,
    AreaClassOptions,
    area_class,
    counts_months,
)
from xdrought.frequency.recurrence import EXCEEDANCES, Recurrence
from xdrought.statistics.distributions import FAMILIES
from xdrought.statistics.likelihood import DistributionFit

_CURVE = ("return_period", "area")
_NO_FIT = "none"


def curves_dataset(
    sampling: AreaClassOptions, fits: dict[str, list[Recurrence]], observed: list[np.ndarray]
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
    curves: xr.Dataset,
    reach: np.ndarray,
    sampling: AreaClassOptions,
    confidence: float,
    resamples: int,
) -> xr.Dataset:
    bands = {
        f"{measure}_{end}": (
            _CURVE,
            sampling.bounded(curves[measure].values + reach[side, row], measure),
            _described(measure, f"{end} end of the {confidence:.0%} confidence interval of"),
        )
        for row, measure in enumerate(MEASURES)
        for side, end in enumerate(("lower", "upper"))
    }
    return curves.assign(bands).assign_attrs(confidence=confidence, resamples=resamples)


def recurrence_in(curves: xr.Dataset, measure: str, column: int) -> Recurrence:
    """The chosen fit of one class of area."""
    held = curves.isel(area=column)
    name = str(held[f"{measure}_distribution"].item())
    fit = DistributionFit(name, held[f"{measure}_parameters"].values, {})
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
        each.fits[0] if each.fits else DistributionFit(_NO_FIT, np.full(3, np.nan), {})
        for each in recurrences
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


def _coordinates(sampling: AreaClassOptions) -> dict[str, Any]:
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


def rank_events(events: pd.DataFrame, curves: xr.Dataset) -> pd.DataFrame:
    """``regional_events`` with the return periods that ``area_frequency`` gives them.

    ``severity_return_period`` is the mean number of years between droughts in the same class of
    area that are at least as severe, and likewise ``duration_return_period``. One longer than the
    years behind the curves is left missing, and ``severity_rarity`` or ``duration_rarity`` then
    reads "beyond N years". ``any_area_return_period`` counts droughts at least as severe in every
    class, so it is shorter, and does not depend on the width of the classes.

    Parameters
    ----------
    events
        The result of ``regional_events``.
    curves
        The result of ``area_frequency``, by class of area and with the same threshold.

    Examples
    --------
    >>> import xdrought as xd
    >>> rain = xd.open_variable(xd.sample_path("precipitation_grid"))
    >>> curves = xd.area_frequency(rain, synthetic=False, resamples=0, area_classes=3)
    >>> ranked = xd.rank_events(xd.regional_events(rain), curves)
    >>> "any_area_return_period" in ranked
    True
    """
    _require_comparable(events, curves)
    classes, years = int(curves.attrs["area_classes"]), float(curves.attrs["years"])
    first = area_class(curves["area"].values, classes)[0]
    columns = (area_class(events["area"].to_numpy(), classes) - first).clip(0)
    ranked = events.copy()
    by_class = {measure: _frequencies(events, curves, measure) for measure in MEASURES}
    found = {name: each[np.arange(len(events)), columns] for name, each in by_class.items()}
    if curves.attrs["sample"] == "annual-maxima":
        found["any_area"] = 1 - (1 - by_class["severity"]).prod(axis=1)
    else:
        found["any_area"] = by_class["severity"].sum(axis=1)
    for name, frequency in found.items():
        periods = 1 / np.where(frequency * years >= 1 - 1e-9, frequency, np.nan)
        ranked[f"{name}_return_period"] = periods
        ranked[f"{name}_rarity"] = [_in_words(each, years) for each in periods]
    return ranked


def _frequencies(events: pd.DataFrame, curves: xr.Dataset, measure: str) -> np.ndarray:
    """How often a year each event's size is reached in each class, as (event, class)."""
    fits = [recurrence_in(curves, measure, each) for each in range(curves.sizes["area"])]
    return np.array([[fit.frequency(size) for size in events[measure]] for fit in fits]).T


def _require_comparable(events: pd.DataFrame, curves: xr.Dataset) -> None:
    if curves.attrs.get("curve") != "area-class":
        raise InputError('Events are ranked on the result of area_frequency(curve="area-class").')
    for key, value in events.attrs.items():
        if key != "xdrought_version" and curves.attrs.get(key) != value:
            raise InputError(
                f"The events have {key} {value} and the curves {curves.attrs.get(key)}; give both "
                "the same definition of drought."
            )


def _in_words(period: float, years: float) -> str:
    if np.isnan(period):
        return f"beyond {years:,.0f} years"
    rounded = float(f"{period:.2g}")
    return "about 1.0 years" if rounded == 1 else f"about {rounded:,g} years"
