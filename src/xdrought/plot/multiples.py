"""Several maps of the same places, small and side by side."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from xdrought.conventions.time.axis import find_time
from xdrought.core.messages import InputError
from xdrought.indices.classes import classify, scheme_for
from xdrought.plot.canvas import Canvas
from xdrought.plot.legends import Key
from xdrought.plot.style import dated_name, literal, new_figure

MOST_PANELS = 48
_WIDTH, _LEGEND, _TITLE = 9.0, 2.7, 0.35  # inches
_LEAST_HEIGHT = 2.3

# A title, and a map of codes.
Panel = tuple[str, xr.DataArray]


def index_maps(
    index: xr.DataArray | xr.Dataset,
    *,
    scheme: str | None = None,
    regions: Any = None,
    gauges: xr.DataArray | None = None,
    figure: Figure | None = None,
) -> Figure:
    """A small map for each date, scale and variable of an index. It returns the figure.

    Parameters
    ----------
    index
        An index or a Dataset of indices, cut to the dates to show: up to 48 maps in all.
    scheme, regions, gauges
        As in ``index_map``.
    figure
        An empty figure, which is sized to fit; by default a new one.

    Examples
    --------
    >>> import xdrought as xd
    >>> rain = xd.open_variable(xd.sample_path("precipitation_grid"))
    >>> figure = xd.plot.index_maps(xd.spi(rain, scale=[3, 12]).sel(time="1956-09"))
    """
    indices = list(index.data_vars.values()) if isinstance(index, xr.Dataset) else [index]
    canvas = Canvas.of(indices[0], regions, gauges)
    require_few(sum(each.size for each in indices) // canvas.places)
    groups: dict[Key, list[Panel]] = {}
    for each in indices:
        key = Key.of_classes(each, scheme_for(each, scheme))
        groups.setdefault(key, []).extend(
            (dated_name(one), classify(one, scheme=scheme)) for one in _maps(each.compute())
        )
    return draw_multiples(groups, canvas, figure)


def require_few(count: int) -> None:
    if count > MOST_PANELS:
        raise InputError(f"That is {count:,} maps; choose dates (--dates) for up to {MOST_PANELS}.")


def draw_multiples(groups: dict[Key, list[Panel]], canvas: Canvas, figure: Figure | None) -> Figure:
    """Each group has rows of its own, and its legend beside them."""
    columns = _columns(max(map(len, groups.values())), canvas.frame.shape)
    width = min(_WIDTH / columns, 6.0, 5.5 / canvas.frame.shape)
    rows = [-(-len(panels) // columns) for panels in groups.values()]
    heights = [max(each * (width * canvas.frame.shape + _TITLE), _LEAST_HEIGHT) for each in rows]
    figure = new_figure(figure, (columns * width + _LEGEND, sum(heights) + 0.2))
    parts = figure.subfigures(len(rows), height_ratios=heights, squeeze=False).ravel()
    for part, count, (key, panels) in zip(parts, rows, groups.items(), strict=True):
        for place, (title, codes) in enumerate(panels, 1):
            ax = part.add_subplot(count, columns, place)
            canvas.draw(codes, ax, small=columns > 1, **key.shading)
            ax.set_title(literal(title), loc="left", size="medium" if columns > 2 else "large")
        handles = key.handles(gaps=any(codes.isnull().any() for _, codes in panels))
        if len(panels) < columns:
            spare = part.add_subplot(count, columns, len(panels) + 1)
            spare.set_axis_off()
            spare.legend(handles=handles, frameon=False, loc="center left")
        else:
            part.legend(handles=handles, frameon=False, loc="outside right center")
    return figure


def _columns(count: int, shape: float) -> int:
    """Near a figure that is wider than high, and with full rows if that costs little."""
    ideal = max(np.sqrt(1.6 * count * shape), min(count, 3) * (shape > 0.55))
    return min(
        range(1, count + 1), key=lambda each: abs(np.log(each / ideal)) + 0.3 * (count % each > 0)
    )


def _maps(index: xr.DataArray) -> Iterator[xr.DataArray]:
    time = find_time(index)
    along = [each for each in ("scale", time and index[time].dims[0]) if each in index.dims]
    for place in np.ndindex(*(index.sizes[each] for each in along)):
        yield index.isel(dict(zip(along, place, strict=True)))
