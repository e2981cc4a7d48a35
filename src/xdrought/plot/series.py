"""Figures along time."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from xdrought.plot.style import RED, axes, decimal_years, finish


def drought_area(extent: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """The share of the region in drought, month by month, from ``drought_area``."""
    ax, years = axes(ax, (9, 3)), decimal_years(extent["time"].values)
    edges = np.append(years, years[-1] + 1 / 12)
    ax.stairs(extent["area"].values, edges, fill=True, color=RED, lw=0)
    ax.set(xlim=(edges[0], edges[-1]), ylim=(0, 1))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    return finish(ax, "Year", "Share of the region in drought")
