"""The report's figures, as images within the page."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, cast

import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from xdrought import plot
from xdrought.conventions.record import interpret, is_index
from xdrought.conventions.space.coordinates import find_position, is_grid
from xdrought.conventions.time.stamps import date_labels
from xdrought.core.messages import silenced
from xdrought.events.regional import drought_area, mean_annual_total, mean_departure
from xdrought.frequency.design import summary
from xdrought.frequency.design.study import Study
from xdrought.plot.design import draw_windows, windows_size
from xdrought.report.html import png
from xdrought.spatial.decomposition import zones_of
from xdrought.synthesis.generator import Generator, model_of

Panel = Callable[..., Axes]
_MOST_MODES = 4
_MAPPED_DROUGHTS = 3
_MAP_SIZE = (5.4, 3.7)


def figures(
    study: Study | None,
    curves: xr.Dataset | None,
    events: pd.DataFrame | None,
    source: xr.DataArray | Generator,
    validation: pd.DataFrame | None,
) -> dict[str, bytes]:
    """PNG images by name. Places without a position get no maps."""
    observed = interpret(
        source.observed if isinstance(source, Generator) else source
    ).data.compute()
    panels: dict[str, tuple[list[Panel], tuple[float, float]]] = {}
    if study is not None:
        panels["droughts"] = [partial(plot.drought_timeline, study)], (10.5, 3.6)
        panels["design_duration"] = [partial(plot.design_duration, study)], (9.5, 5)
    elif curves is not None:
        panels["area"] = [partial(plot.drought_area, _extent(observed, curves.attrs))], (10.5, 3)
    if curves is not None:
        panels["saf"] = [partial(plot.severity_area_frequency, curves, events)], (9.5, 5)
        panels["daf"] = [partial(plot.duration_area_frequency, curves, events)], (9.5, 5)
    if validation is not None:
        panels["validation"] = [partial(plot.validation, validation)], (9, 5.5)
    if find_position(observed) is not None and observed[0].size > 1:
        panels["maps"] = _record_maps(observed, _worst(study, events), _gauges(source)), _MAP_SIZE
        if isinstance(source, Generator):
            panels["modes"] = _mode_maps(source), _MAP_SIZE
    images = {name: png(drawn(*each)) for name, each in panels.items() if each[0]}
    return images | ({} if study is None else {"design_severity": png(_windows(study))})


def _extent(observed: xr.DataArray, settings: Mapping[str, Any]) -> xr.Dataset:
    """Over a year at least, since month by month the droughts are lost among the dry spells."""
    chosen = {name: settings.get(name) for name in ("threshold", "threshold_kind", "index")}
    given = is_index(observed) or (chosen["threshold_kind"] == "index" and not chosen["index"])
    scale = settings["scale"] if given else max(settings["scale"], 12)
    with silenced():  # Making the curves has said it all.
        return drought_area(observed, scale=scale, **chosen)


def _worst(study: Study | None, events: pd.DataFrame | None) -> dict[str, Any]:
    """The rows to map, by their titles."""
    if study is None:
        rows = cast(pd.DataFrame, events).nlargest(1, "severity").itertuples()
        return {f"The worst dry spell, {summary.dates(row)}": row for row in rows}
    rows = study.droughts[:_MAPPED_DROUGHTS].itertuples()
    return {f"The drought of {summary.dates(row)}": row for row in rows}


def _gauges(source: xr.DataArray | Generator) -> xr.DataArray | None:
    """Those that a generator's record was kriged from."""
    record = model_of(source).source.get("record") if isinstance(source, Generator) else None
    return None if record is None or is_grid(record) else record


def _record_maps(
    observed: xr.DataArray, worst: dict[str, Any], gauges: xr.DataArray | None
) -> list[Panel]:
    yearly = mean_annual_total(observed)
    name = str(observed.attrs.get("long_name", "precipitation"))
    panels = (
        [titled(yearly, f"Mean {name}", cmap="YlGnBu", gauges=gauges)]
        if yearly.units == "mm"
        else []
    )
    labels, departures = date_labels(observed["time"].values), {}
    for title, row in worst.items():
        start, end = summary.month(row.start), summary.month(row.end)
        if end not in labels:  # A study's later months are kept only at some of the cells.
            continue
        months = slice(labels.index(start), labels.index(end) + 1)
        departures[title] = mean_departure(observed, months)
    # One scale, or the drought with the driest cell would look the palest.
    reach = max((float(abs(each).max()) for each in departures.values()), default=0)
    return panels + [
        titled(each, title, cmap="BrBG", vmin=-reach, vmax=reach, gauges=gauges)
        for title, each in departures.items()
    ]


def _mode_maps(generator: Generator) -> list[Panel]:
    patterns, shares = generator.patterns[:_MOST_MODES], generator.variance_ratio.values
    panels = [
        titled(pattern, f"Mode {place + 1}: {shares[place]:.0%} of the variance")
        for place, pattern in enumerate(patterns)
    ]
    return [*panels, partial(plot.zone_map, zones_of(patterns, None))]


def titled(field: xr.DataArray, title: str, **colours: Any) -> Panel:
    def draw(*, ax: Axes) -> Axes:
        plot.field_map(field, ax=ax, **colours).set_title(title, loc="left", parse_math=False)
        return ax

    return draw


def drawn(panels: list[Panel], size: tuple[float, float]) -> Figure:
    columns, rows = min(len(panels), 2), -(-len(panels) // 2)
    figure = Figure((size[0] * columns, size[1] * rows), layout=ConstrainedLayoutEngine(wspace=0.1))
    for place, draw in enumerate(panels, 1):
        draw(ax=figure.add_subplot(rows, columns, place))
    return figure


def _windows(study: Study) -> Figure:
    figure = Figure(windows_size(study), layout="constrained")
    draw_windows(study, figure)
    return figure
