"""Maps of a grid or of gauges, true to scale, with coasts and borders."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm, to_hex
from matplotlib.ticker import MaxNLocator

from xdrought.indices.classes import classify, scheme_for
from xdrought.plot.canvas import Canvas
from xdrought.plot.legends import Key
from xdrought.plot.style import CATEGORIES, axes, dated_name, label_of, literal

_SIZE = (8.5, 4.5)
CHANGE = Key(
    (2, 1, 0, -1, -2),
    ("#01665e", "#80cdc1", "#f5f5f0", "#dfb35d", "#8c510a"),
    ("two or more better", "one class better", "no change", "one class worse", "two or more worse"),
)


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
    key = Key.of_classes(index, scheme_for(index, scheme))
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
        The map. Loadings and fields of both signs centre on 0.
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
    ax, canvas = axes(ax), Canvas.of(field, regions, gauges)
    if not colours and (field.name == "patterns" or field.min() < 0 < field.max()):
        colours = {"cmap": "BrBG", "norm": CenteredNorm()}
    drawn = canvas.draw(field, ax, **colours)
    bar = ax.figure.colorbar(drawn, cax=ax.inset_axes((1.03, 0, 0.04, 1)), label=label_of(field))
    if np.nanmax(np.abs(field.values) % 1, initial=0) < 1e-6 and "norm" not in colours:
        bar.locator = MaxNLocator(6, integer=True)
    return ax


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
    key = Key(numbers, colours, tuple(f"zone {each}" for each in numbers))
    ax = keyed_map(zones, key, Canvas.of(zones, regions), ax)
    ax.set_title("Homogeneous zones", loc="left")
    return ax


def keyed_map(codes: xr.DataArray, key: Key, canvas: Canvas, ax: Axes | None) -> Axes:
    ax, codes = axes(ax, _SIZE), codes.compute()
    canvas.draw(codes, ax, **key.shading)
    handles = key.handles(gaps=bool(codes.isnull().any()))
    ax.legend(handles=handles, frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))
    return ax
