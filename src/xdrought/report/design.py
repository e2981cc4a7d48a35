"""What a study of design droughts found, as the report's sentences and tables."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xdrought.frequency.design import climate_words, words
from xdrought.frequency.design.attribution import can_attribute
from xdrought.frequency.design.study import Study, about_date, about_region

_WORST_SHOWN = 6
_DURATION_AREAS = (0.1, 0.3, 0.5, 0.7)


def design_findings(study: Study, dates: Sequence[str], asked: Sequence[float]) -> dict[str, Any]:
    curves = study.curves
    for area in asked:
        study._position("area", area)
    wanted = [*asked, 1] if len(asked) else [1, 0.5][: curves.attrs.get("places", 2)]
    areas = dict.fromkeys(curves["area"].sel(area=wanted, method="nearest").values.tolist())
    return {
        "headline": _headline(study, wanted[0]),
        "asked": [sentence for date in dates for sentence in about_date(study, date)],
        "beside_levels": climate_words.beside_levels(curves, study._history, wanted[0]),
        "region": about_region(study),
        "climate": words.climate(curves.attrs),
        "trend": climate_words.trend(curves.attrs),
        "attribution": None if dates else _attribution(study),
        "worst": _worst_droughts(study),
        "far": study.droughts["extrapolated"].any(),
        "shortfalls": {
            words.part(area): words.planning_table(curves, area, volumes=True) for area in areas
        },
        "shortfall_meaning": words.shortfall_meaning(curves),
        "durations": _durations(curves),
        "unending": curves["duration"].isnull().any(),
        "marks": words.marks(curves),
        "settings": curves.attrs,
    }


def _headline(study: Study, area: float) -> list[str]:
    droughts, index = study.droughts, study.curves.attrs["index"]
    plan = (
        f"To plan for: {words.level(words.quoted(study.curves, area)).replace('Once', 'once', 1)}"
    )
    if droughts.empty:
        return ["The record holds no drought of once in five years or rarer.", plan]
    worst, *others = droughts[:4].itertuples()
    names = ", ".join(words.name(each) for each in others)
    sentences = [
        *filter(None, [words.rarest_of_region(droughts)]),
        "By any area, the rarest drought on record was that of "
        + words.drought(worst, droughts.attrs)
        + f" Next come {' and '.join(names.rsplit(', ', 1))}." * bool(others),
        words.costliest(droughts, index),
    ]
    going = droughts[droughts["under_way"]][1 if worst.under_way else 0 :].itertuples()
    now = [f"The record ends in a drought: {words.drought(each, droughts.attrs)}" for each in going]
    return [*sentences, *now, plan]


def _attribution(study: Study) -> str | None:
    """Of the latest of the worst droughts, on which warming has had the most effect."""
    worst = study.droughts[:_WORST_SHOWN]
    if worst.empty or not can_attribute(study._history):
        return None
    row = worst.sort_values("end").iloc[-1]
    return climate_words.attribution(study.attribution(row["end"]), row, study.curves.attrs)


def _worst_droughts(study: Study) -> pd.DataFrame:
    rows = study.droughts[:_WORST_SHOWN].itertuples()
    return pd.DataFrame([_cells(row, study.curves.attrs) for row in rows])


def _cells(row: Any, settings: Mapping[str, Any]) -> dict[str, str]:
    dates = words.dates(row).replace(" to ", "\nto ") + "\nmay have been longer" * row.cut
    if row.under_way:
        dates = f"{words.month(row.start)}\nonwards,\n{'eased' if row.eased else 'under way'}"
    of_rain = settings["index"] == "spi" and np.isfinite(row.shortfall)
    share = f"{row.shortfall:.0%}\n" if of_rain else ""
    period = words.period(row).removeprefix("about ") + " †" * row.extrapolated
    period = period.replace(" (", "\n(")
    periods = {"Once in": period}
    if words.is_adjusted(settings):
        later = f"{words.years(row.climate_return_period)} years"
        periods = {"Once in, in its time": period, f"In {words.climate(settings)}": later}
    if settings.get("places") != 1 and np.isfinite(row.region_return_period):
        periods["Whole region, once in"] = f"{words.years(row.region_return_period)} years"
    return {
        "Dates": dates,
        **periods,
        "At its rarest": f"{words.span(row.window)} to {words.month(row.peak)}\n"
        + words.part(row.area).removesuffix(" of the region" * (row.area < 1))
        + f"\ndriest {words.direction(row)}" * bool(row.driest_part),
        "Shortfall there": share + words.sizes(row.shortfall_mm, row.shortfall_km3, "\n")
        if row.shortfall_mm > 0
        else "none",
        "Whole region's deficit": words.sizes(row.deficit_mm, row.deficit_km3, "\n")
        if row.deficit_mm > 0
        else "no deficit",
    }


def _durations(curves: xr.Dataset) -> pd.DataFrame:
    areas = dict.fromkeys(curves["area"].sel(area=list(_DURATION_AREAS), method="nearest").values)
    rows = []
    for period in curves["return_period"].values:
        curve = curves.sel(return_period=period)
        cells = {f"{area:.0%} of the region": _months(curve.sel(area=area)) for area in areas}
        rows.append({"Once in": words.once_in(curve)} | cells)
    return pd.DataFrame(rows)


def _months(point: xr.Dataset) -> str:
    if point["duration"].isnull():
        return "–"
    if "duration_lower" not in point:
        return f"{point['duration']:.0f}"
    return f"{point['duration']:.0f} ({point['duration_lower']:.0f}–{point['duration_upper']:.0f})"
