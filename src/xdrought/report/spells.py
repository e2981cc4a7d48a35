"""The dry spells behind the curves by class of area, in plain words and a small table."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xdrought.conventions.time.stamps import date_labels

_WORST_SHOWN = 5
_THRESHOLDS = {
    "monthly-percentile": "below that of the driest {threshold:g}% of years at that time of year",
    "annual-percentile": "below that of the driest {threshold:g}% of all months",
    "share-of-mean": "below {threshold:.0%} of the normal for that time of year",
    "amount": "below {threshold:g} mm a month",
    "index": "below {threshold:g}",
}


def spell_findings(curves: xr.Dataset, events: pd.DataFrame) -> dict[str, Any]:
    return {
        "headline": _headline(events, curves.attrs),
        "definition": f"{_definition(curves.attrs)} {_severity_meaning(curves.attrs)}",
        "worst": _worst_spells(events),
        "settings": curves.attrs,
    }


def _definition(settings: Mapping[str, Any]) -> str:
    subject = "rain" if settings["threshold_kind"] != "index" else settings.get("index", "index")
    subject = subject.upper() if subject.startswith("sp") else subject
    window = f" over the last {settings['scale']} months" if settings["scale"] > 1 else ""
    pooled = f" Spells up to {settings['pooling']} months apart count as one."
    return (
        f"Here a place is dry when its {subject}{window} is "
        f"{_THRESHOLDS[settings['threshold_kind']].format(**settings)}. A regional dry spell lasts "
        f"while at least {settings['min_area']:.0%} of the region is dry."
    ) + (pooled if settings["pooling"] else "")


def _severity_meaning(settings: Mapping[str, Any]) -> str:
    if settings["threshold_kind"] == "index":
        return "Severity adds up, month by month, how far the index lies below the threshold."
    return (
        "Severity adds up the shortfall month by month: a month without rain counts 1, and one "
        "with half the threshold counts 0.5."
    )


def _headline(events: pd.DataFrame, settings: Mapping[str, Any]) -> str:
    period = settings["observed_period"]
    if events.empty:
        return f"From {period} the region had no drought by this definition."
    worst = _worst_spells(events).iloc[0]
    return (
        f"From {period} the region had {len(events)} dry spells. Half of them were over within "
        f"{_months(np.ceil(events['duration'].median()))}, and the longest lasted "
        f"{_months(events['duration'].max())}. The most severe ran from {worst['Dates']} and "
        f"covered on average {worst['Mean area']} of the region."
    )


def _worst_spells(events: pd.DataFrame) -> pd.DataFrame:
    worst = events.nlargest(_WORST_SHOWN, "severity")
    starts, ends = (date_labels(worst[each].to_numpy()) for each in ("start", "end"))
    dates = [f"{start} to {end}" for start, end in zip(starts, ends, strict=True)]
    columns = {
        "Dates": dates,
        "Months": worst["duration"].astype(str) + np.where(worst["cut"], " or more", ""),
        "Mean area": worst["area"].map("{:.0%}".format),
        "Severity": worst["severity"].map("{:.2f}".format),
        "So severe a spell, once in": worst["any_area_rarity"],
    }
    return pd.DataFrame(columns)


def _months(count: float) -> str:
    return "a month" if count == 1 else f"{count:.0f} months"
