"""Maps of a grid or of gauges, alone or side by side, true to scale and with coasts and borders."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm, to_hex
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from xdrought.conventions.quantities.classes import scheme_of
from xdrought.conventions.time.axis import find_time, holds_dates
from xdrought.conventions.time.stamps import date_labels
from xdrought.core.messages import InputError
from xdrought.indices.classes import classify, scheme_for
from xdrought.plot.canvas import Canvas
from xdrought.plot.style import (
    CATEGORIES,
    ClassLegend,
    axes,
    dated_name,
    label_of,
    literal,
    new_figure,
)

_SIZE = (8.5, 4.5)
CHANGE = ClassLegend(
    (2, 1, 0, -1, -2),
    ("#01665e", "#80cdc1", "#f5f5f0", "#dfb35d", "#8c510a"),
    ("two or more better", "one class better", "no change", "one class worse", "two or more worse"),
)
MOST_PANELS = 48
_WIDTH, _LEGEND, _TITLE = 9.0, 2.7, 0.35  # inches
_LEAST_HEIGHT = 2.3

# A title, and a map of codes.
Panel = tuple[str, xr.DataArray]


def index_map(
    index: xr.DataArray,
    *,
    scheme: str | None = None,
    regions: Any = None,
    gauges: xr.DataArray | None = None,
    ax: Axes | None = None,
) -> Axes:
    """One step of an index, in the colours of its drought classes.

    Parameters
    ----------
    index
        One map of any index, or of its classes.
    scheme
        As in ``classify``.
    regions
        Polygons to outline, as in ``zonal_means``.
    gauges
        Stations whose places are marked.
    ax
        The axes to draw on; by default new ones.

    Examples
    --------
    >>> import xdrought as xd
    >>> rain = xd.open_variable(xd.sample_path("precipitation_grid"))
    >>> ax = xd.plot.index_map(xd.spi(rain, scale=12).sel(time="1956-09"))
    """
    key = ClassLegend.of_classes(index, scheme_for(index, scheme))
    ax = keyed_map(classify(index, scheme=scheme), key, Canvas.of(index, regions, gauges), ax)
    ax.set_title(literal(dated_name(index)), loc="left")
    return ax


def field_map(
    field: xr.DataArray,
    *,
    regions: Any = None,
    gauges: xr.DataArray | None = None,
    ax: Axes | None = None,
    **colours: Any,
) -> Axes:
    """Any one map, with a colour bar.

    Parameters
    ----------
    field
        The map. Loadings and fields of both signs centre on 0, and codes get a legend.
    regions, gauges, ax
        As in ``index_map``.
    colours
        Options for matplotlib, such as ``cmap`` and ``vmax``.

    Examples
    --------
    >>> import xdrought as xd
    >>> rain = xd.open_variable(xd.sample_path("precipitation_grid"))
    >>> ax = xd.plot.field_map(rain.sel(time="1956-07"), cmap="Blues")
    """
    canvas, title = Canvas.of(field, regions, gauges), literal(_selection(field))
    if "flag_meanings" in field.attrs and not colours:
        ax = keyed_map(field, _legend_of_flags(field), canvas, ax)
        ax.set_title(", ".join(filter(None, [label_of(field), title])), loc="left")
        return ax
    ax = axes(ax)
    ax.set_title(title[:1].upper() + title[1:], loc="left")
    if not colours and (field.name == "patterns" or field.min() < 0 < field.max()):
        colours = {"cmap": "BrBG", "norm": CenteredNorm()}
    drawn = canvas.draw(field, ax, **colours)
    bar = ax.figure.colorbar(drawn, cax=ax.inset_axes((1.03, 0, 0.04, 1)), label=label_of(field))
    if np.nanmax(np.abs(field.values) % 1, initial=0) < 1e-6 and "norm" not in colours:
        bar.locator = MaxNLocator(6, integer=True)
    return ax


def _selection(field: xr.DataArray) -> str:
    """What the map was selected by, as in "mode 2" or "from state dry, to state wet"."""
    chosen = {
        n: each
        for n, each in field.coords.items()
        if not each.ndim and "spatial_ref" not in each.attrs
    }
    return ", ".join(
        date_labels(each.values[None], field.attrs.get("step"))[0]
        if holds_dates(each)
        else f"{str(name).replace('_', ' ')} {each.item()}"
        for name, each in chosen.items()
        if not {"grid_mapping_name", "crs_wkt"} & set(each.attrs)
        and name not in ("height", "surface")
    )


def _legend_of_flags(field: xr.DataArray) -> ClassLegend:
    names = dict(
        zip(field.attrs["flag_values"].tolist(), field.attrs["flag_meanings"].split(), strict=True)
    )
    scheme, palette = scheme_of(field), (*CATEGORIES, "#000000", "#8c510a")
    colours = [scheme.colours[each] for each in names] if scheme else palette[: len(names)]
    return ClassLegend(
        tuple(names), tuple(colours), tuple(each.replace("_", " ") for each in names.values())
    )


def mode_maps(
    modes: Any, *, gauges: xr.DataArray | None = None, figure: Figure | None = None
) -> Figure:
    """The loadings of each mode, with its share of the variance. It returns the figure.

    Parameters
    ----------
    modes
        The result of ``eof`` or of ``fit_generator``.
    gauges, figure
        As in ``index_maps``.

    Examples
    --------
    >>> import xdrought as xd
    >>> rain = xd.open_variable(xd.sample_path("precipitation_grid"))
    >>> figure = xd.plot.mode_maps(xd.eof(xd.spi(rain), modes=2))
    """
    patterns, shares = modes.patterns, modes.variance_ratio.values
    require_few(len(shares))
    shape, columns = Canvas.of(patterns[0]).frame.shape, min(len(shares), 2 + (len(shares) > 4))
    rows = -(-len(shares) // columns)
    figure = new_figure(figure, (5.6 * columns, (min(4.2 * shape, 5) + 0.8) * rows))
    for place, (pattern, share) in enumerate(zip(patterns, shares, strict=True), 1):
        ax = field_map(pattern, gauges=gauges, ax=figure.add_subplot(rows, columns, place))
        ax.set_title(f"Mode {place}: {share:.0%} of the variance", loc="left")
    return figure


def zone_map(zones: xr.DataArray, *, regions: Any = None, ax: Axes | None = None) -> Axes:
    """A region's homogeneous zones.

    Parameters
    ----------
    zones
        The result of ``Modes.zones``.
    regions, ax
        As in ``index_map``.

    Examples
    --------
    >>> import xdrought as xd
    >>> rain = xd.open_variable(xd.sample_path("precipitation_grid"))
    >>> ax = xd.plot.zone_map(xd.eof(xd.spi(rain), modes=3).zones())
    """
    numbers = tuple(range(1, int(zones.max()) + 1))
    many = map(to_hex, colormaps["cividis"](np.linspace(0, 1, len(numbers))))
    colours = CATEGORIES[: len(numbers)] if len(numbers) < len(CATEGORIES) else tuple(many)
    key = ClassLegend(numbers, colours, tuple(f"zone {each}" for each in numbers))
    ax = keyed_map(zones, key, Canvas.of(zones, regions), ax)
    ax.set_title("Homogeneous zones", loc="left")
    return ax


def keyed_map(codes: xr.DataArray, key: ClassLegend, canvas: Canvas, ax: Axes | None) -> Axes:
    ax, codes = axes(ax, _SIZE), codes.compute()
    canvas.draw(codes, ax, **key.shading)
    handles = key.handles(gaps=bool(codes.isnull().any()))
    ax.legend(handles=handles, frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))
    return ax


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
    groups: dict[ClassLegend, list[Panel]] = {}
    for each in indices:
        key = ClassLegend.of_classes(each, scheme_for(each, scheme))
        groups.setdefault(key, []).extend(
            (dated_name(one), classify(one, scheme=scheme)) for one in _maps(each.compute())
        )
    return draw_multiples(groups, canvas, figure)


def require_few(count: int) -> None:
    if count > MOST_PANELS:
        raise InputError(f"That is {count:,} maps; choose dates (--dates) for up to {MOST_PANELS}.")


def draw_multiples(
    groups: dict[ClassLegend, list[Panel]], canvas: Canvas, figure: Figure | None
) -> Figure:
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
