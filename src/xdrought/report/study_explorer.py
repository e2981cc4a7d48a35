"""What the report's script needs: a study's curves, and each drought's map and timeline."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.colors import to_hex

from xdrought.conventions.quantities.classes import MCKEE
from xdrought.conventions.record import interpret
from xdrought.conventions.time.stamps import month_numbers
from xdrought.core.display import month_name
from xdrought.core.messages import silenced
from xdrought.frequency.design import summary
from xdrought.frequency.design.study import Study
from xdrought.indices.meteorological import spei, spi
from xdrought.plot.canvas import Canvas
from xdrought.plot.design import drawn_droughts
from xdrought.plot.style import period_colours
from xdrought.report.html import rounded
from xdrought.report.page_map import PageMap, can_map, thinned

_MOST_DROUGHTS = 12
_MONTHS_AROUND = 24


def explorer(study: Study, area: float) -> dict[str, Any]:
    curves, profiles = study.curves, study.profiles["severity"][:_MOST_DROUGHTS]
    quoted, severity = summary.quoted(curves, area), study.severity()
    rows = list(study.droughts[:_MOST_DROUGHTS].itertuples())
    shared, maps = _maps(study, rows)
    droughts = [
        _drought(row, severity, curves) | {"profiles": rounded(profile, 2)} | own_map
        for row, profile, own_map in zip(rows, profiles.values, maps, strict=True)
    ]
    areas, windows = (curves[each].values.tolist() for each in ("area", "window"))
    whole = study.droughts["region_return_period"][:_MOST_DROUGHTS].fillna(0)
    return shared | {
        "areas": areas,
        "parts": [summary.part(each) for each in areas],
        "windows": [_window(curves.sel(window=n), profiles.sel(window=n)) for n in windows],
        "droughts": droughts,
        "chosen": {
            "window": windows.index(quoted["window"].item()),
            "area": areas.index(quoted["area"].item()),
            "drought": int(whole.argmax()) if rows else None,
        },
    }


def _window(curves: xr.Dataset, profiles: xr.DataArray) -> dict[str, Any]:
    periods, months = curves["return_period"].values, curves["window"].item()
    shaded = summary.quoted_period(curves) if "confidence" in curves.attrs else None
    return {
        "name": f"{curves.attrs['index'].upper()}-{months}",
        "label": summary.span(months),
        "drawn": drawn_droughts(profiles),
        "curves": [
            _curve(one) | {"colour": to_hex(colour), "shaded": bool(period == shaded)}
            for period, colour in zip(periods, period_colours(len(periods))[::-1], strict=True)
            if not (one := curves.sel(return_period=period))["too_frequent"]
        ],
    }


def _curve(curve: xr.Dataset) -> dict[str, Any]:
    ends = ("lower", "upper") if "confidence" in curve.attrs else ()

    def texts(name: str, form: str) -> list[str]:
        columns = (curve[each].values for each in (name, *(f"{name}_{end}" for end in ends)))
        return [_with_interval(form, *each) for each in zip(*columns, strict=True)]

    columns = [texts("severity", "{:.2f}"), texts("shortfall_mm", "{:.0f}")]
    columns += [texts("shortfall", "{:.0%}")] * (curve.attrs["index"] == "spi")
    return {
        "period": f"{curve['return_period']:g}",
        "extrapolated": bool(curve["extrapolated"]),
        "severity": rounded(curve["severity"].values, 2),
        **{end: rounded(curve[f"severity_{end}"].values, 2) for end in ends},
        "rows": [[summary.once_in(curve), *each] for each in zip(*columns, strict=True)],
    }


def _with_interval(form: str, value: float, *limits: float) -> str:
    between = " to " if min(limits, default=0) < 0 else "–"
    interval = f" ({between.join(map(form.format, limits))})" * bool(limits)
    return "–" if np.isnan(value) else (form.format(value) + interval).replace("-", "−")


def _number(stamp: Any) -> int:
    return int(12 * stamp.year + stamp.month - 1)


def _drought(row: Any, severity: xr.DataArray, curves: xr.Dataset) -> dict[str, Any]:
    start, end, months = (
        _number(row.start),
        _number(row.end),
        month_numbers(severity["time"].values),
    )
    shown = (months >= start - _MONTHS_AROUND) & (months <= end + _MONTHS_AROUND)
    return {
        "name": summary.name(row),
        "label": summary.dates(row),
        "text": summary.drought(row, curves.attrs),
        "start": start,
        "end": end,
        "first": int(months[shown][0]),
        "timelines": rounded(-np.moveaxis(severity.values[shown], 0, -1), 2),
    }


def _maps(study: Study, rows: list[Any]) -> tuple[dict[str, Any], list[dict[str, str]]]:
    """The index of each drought's own window, in the month when it was rarest."""
    record = interpret(study.generator.observed)
    if not rows or not can_map(record.space):
        return {"map": None}, [{} for _ in rows]
    (observed, note), name = thinned(record.data), study.curves.attrs["index"]
    with silenced():  # The study has said it all.
        indices = {
            each: spi(observed, scale=each) if name == "spi" else spei(balance=observed, scale=each)
            for each in {int(row.window) for row in rows}
        }
    page_map, maps = PageMap(Canvas.of(observed[0]), MCKEE), []
    for row in rows:
        step, title = _number(row.peak) - record.months.first, f"{name.upper()}-{row.window}"
        title += f" in {month_name(_number(row.peak))}, when the drought was at its rarest"
        if step < len(observed):
            maps.append({"title": title, "map": page_map.letters(indices[row.window][step])})
        else:
            title = "The study keeps no map of the months that were added to it."
            maps.append({"title": title, "map": page_map.letters(np.nan * observed[0])})
    return {"map": page_map.drawing(indices[rows[0].window]), "thinned": note}, maps
