"""Figures along time."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from xdrought.conventions.quantities.classes import in_full, scheme_named
from xdrought.conventions.record import spacing_of
from xdrought.core.messages import InputError
from xdrought.plot.frames import NO_VALUE
from xdrought.plot.style import RED, axes, decimal_years, finish


def drought_area(extent: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """The share of the region in drought, month by month, from ``drought_area``.

    Parameters
    ----------
    extent
        The result of ``drought_area``.
    ax
        The matplotlib axes to draw on; by default new ones.

    Examples
    --------
    >>> import xdrought as xd
    >>> rain = xd.open_variable(xd.sample_path("precipitation_grid"))
    >>> ax = xd.plot.drought_area(xd.drought_area(rain, scale=12))
    """
    ax, years = axes(ax, (9, 3)), decimal_years(extent["time"].values)
    edges = np.append(years, years[-1] + 1 / 12)
    ax.stairs(extent["area"].values, edges, fill=True, color=RED, lw=0)
    ax.set(xlim=(edges[0], edges[-1]), ylim=(0, 1))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    return finish(ax, "Year", "Share of the region in drought")


def class_timeline(areas: xr.DataArray, *, ax: Axes | None = None) -> Axes:
    """The share of the area in each dry class through time, stacked with the driest lowest.

    Parameters
    ----------
    areas
        The result of ``class_areas``, for the whole map or one district.
    ax
        The axes to draw on; by default new ones.

    Examples
    --------
    >>> import xdrought as xd
    >>> rain = xd.open_variable(xd.sample_path("precipitation_grid"))
    >>> ax = xd.plot.class_timeline(xd.class_areas(xd.spi(rain, scale=12)))
    """
    if "scheme" not in areas.attrs or areas.size != areas["category"].size * areas["time"].size:
        raise InputError("The timeline shows class_areas of one region; select one.")
    ax, scheme = axes(ax, (10, 3.2)), scheme_named(areas.attrs["scheme"])
    shares = areas.transpose("category", ...).values.reshape(len(scheme.names), -1)
    shares = shares if areas.attrs["or_worse"] == "true" else shares.cumsum(axis=0)
    edges = spacing_of(areas).steps.decimal_years
    dry = list(scheme.names.items())[: scheme.dry]
    for rank, (code, name) in reversed(list(enumerate(dry))):
        ax.stairs(
            shares[rank], edges, fill=True, color=scheme.colours[code], lw=0, label=in_full(name)
        )
    gaps = np.isnan(shares[0])
    if gaps[gaps.argmin() :].any():
        ax.stairs(gaps, edges, fill=True, color=NO_VALUE, lw=0, label="no value")
    ax.set(xlim=(edges[gaps.argmin()], edges[-1]), ylim=(0, 1))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.legend(frameon=False, ncols=3, loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0)
    return finish(ax, "Year", "Share of the area")
