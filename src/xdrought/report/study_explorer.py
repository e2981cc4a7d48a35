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
    droughts = [
        _drought(row, profile, severity, curves)
        for row, profile in zip(rows, profiles.values, strict=True)
    ]
    shared, maps = _maps(study, [each["peaks"] for each in droughts])
    areas, windows = (curves[each].values.tolist() for each in ("area", "window"))
    whole = study.droughts["region_return_period"][:_MOST_DROUGHTS].fillna(0)
    return shared | {
        "areas": areas,
        "shaded": f"{summary.quoted_period(curves):g}",
        "parts": [summary.part(each) for each in areas],
        "windows": [_window(curves.sel(window=n), profiles.sel(window=n)) for n in windows],
        "droughts": [each | {"maps": own} for each, own in zip(droughts, maps, strict=True)],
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
    ends = between.join(form.format(each).rstrip("%") for each in limits)
    interval = f" ({ends})" * bool(limits)
    return "–" if np.isnan(value) else (form.format(value) + interval).replace("-", "−")


def _number(stamp: Any) -> int:
    return int(12 * stamp.year + stamp.month - 1)


def _drought(
    row: Any, profile: np.ndarray, severity: xr.DataArray, curves: xr.Dataset
) -> dict[str, Any]:
    """Its ``peaks`` are the months in which the widest area was driest, by time scale."""
    start, end = _number(row.start), _number(row.end)
    months, widest = month_numbers(severity["time"].values), severity.values[..., -1]
    shown = (months >= start - _MONTHS_AROUND) & (months <= end + _MONTHS_AROUND)
    own = (months >= start) & (months <= end)
    # A long window may be driest after the drought's end, and the profile has that value.
    marked = np.isclose(widest, profile[:, -1]) & (shown & (months >= start))[:, None]
    sizes = np.where(marked, np.inf, np.where(own[:, None] & np.isfinite(widest), widest, -9))
    return {
        "name": summary.name(row),
        "label": f"{summary.month(row.start)} onwards" if row.under_way else summary.dates(row),
        "text": summary.drought(row, curves.attrs),
        "start": start,
        "end": int(months[-1]) if row.under_way else end,
        "first": int(months[shown][0]),
        "peaks": months[shown][sizes[shown].argmax(axis=0)].tolist(),
        "profiles": rounded(profile, 2),
        "timelines": rounded(-np.moveaxis(severity.values[shown], 0, -1), 2),
    }


def _maps(study: Study, peaks: list[list[int]]) -> tuple[dict[str, Any], list[list[Any]]]:
    """For each drought and time scale, the title and the classes of its driest month."""
    record, name = interpret(study.generator.observed), study.curves.attrs["index"]
    maps: list[list[Any]] = [[] for _ in peaks]
    if not peaks or not can_map(record.space):
        return {"map": None}, maps
    observed, note = thinned(record.data)
    page_map = PageMap(Canvas.of(observed[0]), MCKEE)
    for place, scale in enumerate(study.curves["window"].values.tolist()):
        with silenced():  # The study has said it all.
            index = (
                spi(observed, scale=scale) if name == "spi" else spei(balance=observed, scale=scale)
            )
        for own, months in zip(maps, peaks, strict=True):
            step, month = months[place] - record.months.first, month_name(months[place])
            title = f"{name.upper()}-{scale} in {month}, the drought's lowest"
            if step >= len(observed):
                title = f"The study keeps no map of {month}, which was added to it later."
            own.append(
                [title, page_map.letters(index[step] if step < len(index) else np.nan * index[0])]
            )
    return {"map": page_map.drawing(index), "thinned": note}, maps
