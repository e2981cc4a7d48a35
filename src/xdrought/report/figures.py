"""The report's figures, as images within the page."""

import base64
import io
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from xdrought import plot
from xdrought.conventions.coordinates import find_position
from xdrought.conventions.record import interpret
from xdrought.conventions.stamps import month_labels
from xdrought.events.regional import drought_area
from xdrought.messages import silenced
from xdrought.spatial.zones import zones_of
from xdrought.synthesis.generator import Generator

Panel = Callable[..., Axes]
_MOST_MODES = 4
_MAP_SIZE = (5.4, 3.7)


def figures(
    curves: xr.Dataset,
    events: pd.DataFrame,
    source: xr.DataArray | Generator,
    validation: pd.DataFrame | None,
) -> dict[str, str]:
    """PNG images by name, as data addresses. Places without a position get no maps."""
    observed = interpret(
        source.observed if isinstance(source, Generator) else source
    ).data.compute()
    panels: dict[str, tuple[list[Panel], tuple[float, float]]] = {
        "area": ([partial(plot.drought_area, _extent(observed, curves.attrs))], (10.5, 3)),
        "saf": ([partial(plot.severity_area_frequency, curves, events)], (9.5, 5)),
        "daf": ([partial(plot.duration_area_frequency, curves, events)], (9.5, 5)),
    }
    if validation is not None:
        panels["validation"] = [partial(plot.validation, validation)], (9, 5.5)
    if find_position(observed) is not None and observed[0].size > 1:
        panels["maps"] = _record_maps(observed, events), _MAP_SIZE
        if isinstance(source, Generator):
            panels["modes"] = _mode_maps(source), _MAP_SIZE
    return {name: _image(*each) for name, each in panels.items() if each[0]}


def _extent(observed: xr.DataArray, settings: Mapping[str, Any]) -> xr.Dataset:
    names = "threshold", "threshold_kind", "scale", "index"
    with silenced():  # Making the curves has said it all.
        return drought_area(
            observed, **{name: settings[name] for name in names if name in settings}
        )


def _record_maps(observed: xr.DataArray, events: pd.DataFrame) -> list[Panel]:
    normals, units = observed.groupby("time.month").mean(), observed.attrs.get("units", "1")
    yearly = (12 * normals.mean("month")).assign_attrs(long_name="a year", units=units)
    name = str(observed.attrs.get("long_name", "precipitation"))
    panels = [_titled(yearly, f"Mean {name}", cmap="YlGnBu")] if units == "mm" else []
    for worst in (events.nlargest(1, "severity"),) if len(events) else ():
        start, end = (month_labels(worst[each].to_numpy())[0] for each in ("start", "end"))
        labels = month_labels(observed["time"].values)
        during = observed[labels.index(start) : labels.index(end) + 1]
        departure = (during.groupby("time.month") - normals).mean("time")
        departure.attrs = {"long_name": "departure from normal, a month", "units": units}
        reach = float(abs(departure).max())
        title = f"The worst drought, {start} to {end}"
        panels.append(_titled(departure, title, cmap="BrBG", vmin=-reach, vmax=reach))
    return panels


def _mode_maps(generator: Generator) -> list[Panel]:
    patterns, shares = generator.patterns[:_MOST_MODES], generator.variance_ratio.values
    panels = [
        _titled(pattern, f"Mode {place + 1}: {shares[place]:.0%} of the variance")
        for place, pattern in enumerate(patterns)
    ]
    return [*panels, partial(plot.zone_map, zones_of(patterns, None))]


def _titled(field: xr.DataArray, title: str, **colours: Any) -> Panel:
    def draw(*, ax: Axes) -> Axes:
        plot.field_map(field, ax=ax, **colours).set_title(title, loc="left", parse_math=False)
        return ax

    return draw


def _image(panels: list[Panel], size: tuple[float, float]) -> str:
    columns, rows = min(len(panels), 2), -(-len(panels) // 2)
    figure = Figure((size[0] * columns, size[1] * rows), layout="constrained")
    for place, draw in enumerate(panels, 1):
        draw(ax=figure.add_subplot(rows, columns, place))
    content = io.BytesIO()
    figure.savefig(content, format="png", dpi=130, bbox_inches="tight", metadata={"Software": None})
    return "data:image/png;base64," + base64.b64encode(content.getvalue()).decode()
