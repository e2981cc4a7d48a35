"""Placing droughts on the curves."""

import numpy as np
import pandas as pd
import xarray as xr

from xdrought.core.messages import InputError
from xdrought.frequency.area_classes.dataset import recurrence_in
from xdrought.frequency.area_classes.sampling import MEASURES, area_class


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
    return f"about {float(f'{period:.2g}'):,g} years"
