"""What a study of design droughts found, as the report's sentences and tables."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xdrought.frequency.design import climate_summary, summary
from xdrought.frequency.design.findings import (
    about_climate,
    about_date,
    about_region,
    has_attribution,
)
from xdrought.frequency.design.study import Study

_WORST_SHOWN = 6
_DURATION_AREAS = (0.1, 0.3, 0.5, 0.7)


def design_findings(study: Study, dates: Sequence[str], asked: Sequence[float]) -> dict[str, Any]:
    curves = study.curves
    wanted = [*asked, 1] if len(asked) else [1, 0.5][: curves.attrs.get("places", 2)]
    areas = dict.fromkeys(curves["area"].sel(area=wanted, method="nearest").values.tolist())
    told = list(dict.fromkeys(each for date in dates for each in about_date(study, date)))
    return {
        "opening": _opening(study, wanted[0]),
        "observed": _observed(study, " ".join(told)),
        "asked": told,
        "beside_levels": about_climate(study, wanted[0]),
        "region": about_region(study),
        "climate": summary.climate(curves.attrs),
        "trend": climate_summary.trend(curves.attrs),
        "attribution": None if dates else _attribution(study),
        "worst": _worst_droughts(study),
        "far": study.droughts["extrapolated"].any(),
        "shortfalls": {
            summary.part(area): summary.planning_table(curves, area, volumes=True) for area in areas
        },
        "shortfall_meaning": summary.shortfall_meaning(curves),
        "durations": _durations(curves),
        "unending": curves["duration"].isnull().any(),
        "marks": summary.marks(curves),
        "settings": curves.attrs,
    }


def _opening(study: Study, area: float) -> list[str]:
    """The design drought, and the rarest that were observed."""
    droughts = study.droughts
    rarest = summary.rarest_of_region(droughts)
    if droughts.empty:
        rarest = "The record holds no drought of once in five years or rarer."
    elif rarest is None:
        worst = droughts.iloc[0]
        rarest = f"The rarest drought was {summary.name(worst)}: once in {summary.period(worst)}."
    return [summary.level(summary.quoted(study.curves, area)), rarest]


def _observed(study: Study, told: str) -> list[str]:
    """A drought that has been ``told`` of in the same words is only named."""
    droughts, index = study.droughts, study.curves.attrs["index"]

    def described(row: Any) -> str:
        text = summary.drought(row, droughts.attrs)
        return f"{summary.name(row)}." if text.partition(": ")[2] in told else text

    if droughts.empty:
        return []
    worst, *others = droughts[:4].itertuples()
    names = summary.enumerated(map(summary.name, others))
    sentences = [
        "By any area, the rarest drought on record was that of "
        + described(worst)
        + f" Next come {names}." * bool(others),
        summary.costliest(droughts, index),
    ]
    going = droughts[droughts["under_way"]][1 if worst.under_way else 0 :].itertuples()
    now = [f"The record ends in the drought of {described(each)}" for each in going]
    return [*sentences, *now]


def _attribution(study: Study) -> str | None:
    """Of the latest of the worst droughts, on which warming has had the most effect."""
    worst = study.droughts[:_WORST_SHOWN]
    if worst.empty or not has_attribution(study):
        return None
    row = worst.sort_values("end").iloc[-1]
    return climate_summary.attribution(study.attribution(row["end"]), row, study.curves.attrs)


def _worst_droughts(study: Study) -> pd.DataFrame:
    rows = study.droughts[:_WORST_SHOWN].itertuples()
    return pd.DataFrame([_cells(row, study.curves.attrs) for row in rows])


def _cells(row: Any, settings: Mapping[str, Any]) -> dict[str, str]:
    dates = summary.dates(row).replace(" to ", "\nto ") + "\nmay have been longer" * row.cut
    if row.under_way:
        dates = f"{summary.month(row.start)}\nonwards,\n{'eased' if row.eased else 'under way'}"
    of_rain = settings["index"] == "spi" and np.isfinite(row.shortfall)
    share = f"{row.shortfall:.0%}\n" if of_rain else ""
    period = summary.period(row).removeprefix("about ") + " †" * row.extrapolated
    period = period.replace(" (", "\n(")
    periods = {"Once in": period}
    if summary.is_adjusted(settings):
        later = f"{summary.years(row.climate_return_period)} years"
        periods = {"Once in, in its time": period, f"In {summary.climate(settings)}": later}
    if settings.get("places") != 1 and np.isfinite(row.region_return_period):
        periods["Whole region, once in"] = f"{summary.years(row.region_return_period)} years"
    return {
        "Dates": dates,
        **periods,
        "At its rarest": f"{summary.span(row.window)} to {summary.month(row.peak)}\n"
        + summary.part(row.area).removesuffix(" of the region" * (row.area < 1))
        + f"\ndriest {summary.direction(row)}" * bool(row.driest_part),
        "Deficit there": share + summary.sizes(row.shortfall_mm, row.shortfall_km3, "\n")
        if row.shortfall_mm > 0
        else "none",
        "Whole region's total deficit": summary.sizes(row.deficit_mm, row.deficit_km3, "\n")
        if row.deficit_mm > 0
        else "no deficit",
    }


def _durations(curves: xr.Dataset) -> pd.DataFrame:
    areas = dict.fromkeys(curves["area"].sel(area=list(_DURATION_AREAS), method="nearest").values)
    rows = []
    for period in curves["return_period"].values:
        curve = curves.sel(return_period=period)
        cells = {f"{area:.0%} of the region": _months(curve.sel(area=area)) for area in areas}
        rows.append({"Once in": summary.once_in(curve)} | cells)
    return pd.DataFrame(rows)


def _months(point: xr.Dataset) -> str:
    if point["duration"].isnull():
        return "–"
    if "duration_lower" not in point:
        return f"{point['duration']:.0f}"
    return f"{point['duration']:.0f} ({point['duration_lower']:.0f}–{point['duration_upper']:.0f})"
