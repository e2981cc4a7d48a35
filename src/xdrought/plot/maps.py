"""Maps of a grid or of stations, in degrees, true to scale at their middle latitude."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colorbar import Colorbar
from matplotlib.colors import BoundaryNorm, CenteredNorm, ListedColormap
from matplotlib.ticker import FuncFormatter, MaxNLocator

from xdrought.conventions.quantities.classes import CLASS_COLOURS, CLASS_NAMES
from xdrought.conventions.space.coordinates import is_grid, require_position, unbroken, wrap
from xdrought.conventions.time.axis import holds_dates
from xdrought.conventions.time.stamps import date_labels
from xdrought.indices.classes import classify
from xdrought.messages import InputError, listing
from xdrought.plot.style import CATEGORIES, axes, index_name, label_of, literal

_NO_DATA = "#c8c8c8"


def index_map(index: xr.DataArray, *, ax: Axes | None = None) -> Axes:
    """One step of an index, in the usual colours of the drought classes."""
    ax, colours = axes(ax), ListedColormap(list(CLASS_COLOURS.values()))
    bar = _draw(classify(index), ax, cmap=colours, norm=BoundaryNorm(np.arange(-3.5, 4), 7))
    bar.set_ticks(list(CLASS_NAMES), labels=list(CLASS_NAMES.values()))
    bar.ax.tick_params(which="both", length=0)
    dates = [each.values.ravel() for each in index.coords.values() if holds_dates(each)]
    when = date_labels(dates[0], index.attrs.get("step")) if dates else []
    ax.set_title(literal(", ".join([index_name(index), *when])), loc="left")
    return ax


def field_map(field: xr.DataArray, *, ax: Axes | None = None, **colours: Any) -> Axes:
    """Any one map. Loadings and fields of both signs centre on 0; ``colours`` go to matplotlib."""
    ax = axes(ax)
    if not colours and (field.name == "patterns" or field.min() < 0 < field.max()):
        colours = {"cmap": "BrBG", "norm": CenteredNorm()}
    _draw(field, ax, **colours).set_label(label_of(field))
    return ax


def zone_map(zones: xr.DataArray, *, ax: Axes | None = None) -> Axes:
    """The result of ``Modes.zones``."""
    ax, count = axes(ax), int(zones.max())
    few = count <= len(CATEGORIES)
    colours = ListedColormap(CATEGORIES[:count]) if few else colormaps["turbo"].resampled(count)
    bar = _draw(zones, ax, cmap=colours, norm=BoundaryNorm(np.arange(count + 1) + 0.5, count))
    bar.set_ticks(range(1, count + 1))
    bar.ax.tick_params(which="both", length=0)
    ax.set_title("Homogeneous zones", loc="left")
    return ax


def _draw(field: xr.DataArray, ax: Axes, **colours: Any) -> Colorbar:
    latitude, longitude = xr.broadcast(*require_position(field, "The map"))
    extra = [each for each in field.dims if each not in latitude.dims]
    if any(field.sizes[each] > 1 for each in extra):
        raise InputError(f"The map also runs over {listing(extra)}; select one value of each.")
    values = field.squeeze(extra).transpose(*latitude.dims).values
    north, east = latitude.values, unbroken(longitude.values)
    if is_grid(field) and min(values.shape) > 1:
        columns = np.argsort(east[0]) if (east == east[0]).all() else slice(None)
        ax.set_facecolor(_NO_DATA)
        parts = (each[:, columns] for each in (east, north, values))
        drawn: Any = ax.pcolormesh(*parts, shading="nearest", rasterized=True, **colours)
    else:
        places = east.ravel(), north.ravel()
        drawn = ax.scatter(*places, c=values.ravel(), s=60, edgecolors="black", lw=0.5, **colours)
    _in_degrees(ax, north)
    return ax.figure.colorbar(drawn, cax=ax.inset_axes((1.03, 0, 0.04, 1)))


def _in_degrees(ax: Axes, latitudes: np.ndarray) -> None:
    middle = (np.nanmin(latitudes) + np.nanmax(latitudes)) / 2
    ax.set_aspect(1 / max(np.cos(np.radians(middle)), 0.2))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: _degrees(wrap(value), "EW")))
    ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: _degrees(value, "NS")))
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator(4, steps=[1, 2, 3, 5, 10]))


def _degrees(value: Any, sides: str) -> str:
    return f"{abs(value):g}°" + ("" if abs(value) in (0, 180) else sides[int(value < 0)])
