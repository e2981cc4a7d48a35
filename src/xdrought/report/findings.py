"""What a regional study found, in plain words and small tables."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xdrought.conventions.stamps import month_labels

_WORST_SHOWN = 5
_THRESHOLDS = {
    "monthly-percentile": "below that of the driest {threshold:g}% of years at that time of year",
    "annual-percentile": "below that of the driest {threshold:g}% of all months",
    "share-of-mean": "below {threshold:.0%} of the normal for that time of year",
    "amount": "below {threshold:g} mm a month",
    "index": "below {threshold:g}",
}


def definition(settings: Mapping[str, Any]) -> str:
    """What counts as a drought."""
    subject = "rain" if settings["threshold_kind"] != "index" else settings.get("index", "index")
    subject = subject.upper() if subject.startswith("sp") else subject
    window = f" over the last {settings['scale']} months" if settings["scale"] > 1 else ""
    pooled = f" Droughts up to {settings['pooling']} months apart count as one."
    return (
        f"A place is in drought when its {subject}{window} is "
        f"{_THRESHOLDS[settings['threshold_kind']].format(**settings)}. A regional drought lasts "
        f"while at least {settings['min_area']:.0%} of the region is in drought."
    ) + (pooled if settings["pooling"] else "")


def severity_meaning(settings: Mapping[str, Any]) -> str:
    if settings["threshold_kind"] == "index":
        return "Severity adds up, month by month, how far the index lies below the threshold."
    return (
        "Severity adds up the shortfall month by month: a month without rain counts 1, and one "
        "with half the threshold counts 0.5."
    )


def headline(events: pd.DataFrame, settings: Mapping[str, Any]) -> list[str]:
    """The few sentences that a reader should take away."""
    period = settings["observed_period"]
    if events.empty:
        return [f"From {period} the region had no drought by this definition."]
    worst = worst_droughts(events).iloc[0]
    return [
        f"From {period} the region had {len(events)} droughts. Half of them were over within "
        f"{_months(np.ceil(events['duration'].median()))}, and the longest lasted "
        f"{_months(events['duration'].max())}.",
        f"The most severe ran from {worst['Dates']} and covered on average {worst['Mean area']} "
        f"of the region. The return period of so severe a drought is {worst['Over any area']}.",
    ]


def worst_droughts(events: pd.DataFrame) -> pd.DataFrame:
    worst = events.nlargest(_WORST_SHOWN, "severity")
    starts, ends = (month_labels(worst[each].to_numpy()) for each in ("start", "end"))
    dates = [f"{start} to {end}" for start, end in zip(starts, ends, strict=True)]
    columns = {
        "Dates": dates,
        "Months": worst["duration"].astype(str) + np.where(worst["cut"], " or more", ""),
        "Mean area": worst["area"].map("{:.0%}".format),
        "Severity": worst["severity"].map("{:.2f}".format),
        "Over any area": worst["any_area_rarity"],
        "In its class of area": worst["severity_rarity"],
    }
    return pd.DataFrame(columns)


def design_droughts(curves: xr.Dataset) -> pd.DataFrame:
    """For each return period the highest point of each curve; of worst-area curves, the middle."""
    rows = []
    for period in curves["return_period"].values:
        row = {"Once in": f"{period:g} years"}
        for measure in ("severity", "duration"):
            row[measure.capitalize()] = _design_value(curves.sel(return_period=period), measure)
        rows.append(row)
    return pd.DataFrame(rows)


def trust(validation: pd.DataFrame | None, settings: Mapping[str, Any]) -> str:
    years = f"{settings['observed_years']:.0f} observed years"
    if validation is None:
        return f"The curves rest on the {years} alone, so the rare levels are extrapolations."
    whole = validation[validation["month"] == 0]
    missed = ", ".join(whole.loc[~whole["inside"], "statistic"].str.replace("_", " "))
    return (
        f"The curves come from {settings['years']:,.0f} synthetic years, made by a model of the "
        f"{years}. The model reproduces {whole['inside'].sum()} of {len(whole)} statistics of the "
        f"record{f', and misses: {missed}' if missed else ''}. It assumes that the climate stays "
        "as it was."
    )


def _design_value(curve: xr.Dataset, measure: str) -> str:
    if curve[measure].isnull().all():
        return "too few droughts"
    if curve.attrs["curve"] == "worst-area":
        point = curve.sel(area=0.5, method="nearest")
        where = f"over the worst {point['area']:.0%}"
    else:
        point, half = curve.sel(area=curve[measure].idxmax()), 0.5 / curve.attrs["area_classes"]
        where = f"over {100 * (point['area'] - half):.0f}–{point['area'] + half:.0%}"
    band = ""
    if "confidence" in curve.attrs:
        band = f" ({point[f'{measure}_lower']:.1f} to {point[f'{measure}_upper']:.1f})"
    return f"{point[measure]:.1f}{band}{' months' * (measure == 'duration')} {where}"


def _months(count: float) -> str:
    return "a month" if count == 1 else f"{count:.0f} months"
