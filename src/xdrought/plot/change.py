"""Droughts under a changed climate."""

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, NullFormatter, PercentFormatter

from xdrought.core.messages import InputError, listing
from xdrought.frequency.design.summary import part, span
from xdrought.plot.maps import field_map
from xdrought.plot.style import GREY, RED, axes, finish

_SHOWN = (10, 50, 200)


def change_curves(change: xr.Dataset, window: int | None = None, *, ax: Axes | None = None) -> Axes:
    """Today's severity-area-frequency curves, and the future ones with the range of the models.

    Parameters
    ----------
    change
        The result of ``drought_change``.
    window
        In months; by default that of the finding.
    ax
        The axes to draw on; by default new ones.

    Examples
    --------
    >>> import xdrought as xd
    >>> rain = xd.open_variable(xd.sample_path("precipitation_grid"))[:, 8:11, 20:23]
    >>> drier = rain.copy(data=0.9 * rain.data)  # in place of a model's future
    >>> change = xd.drought_change(rain, reference=rain, future=drier, windows=[24], modes=1)
    >>> ax = xd.plot.change_curves(change)
    """
    ax, curves = axes(ax, (8, 4.5)), _at_window(change, window)
    periods = np.unique(curves["return_period"].sel(return_period=list(_SHOWN), method="nearest"))
    for period, colour in zip(periods[::-1], colormaps["viridis"]([0, 0.45, 0.75]), strict=False):
        one = curves.sel(return_period=period)
        ax.plot(one["area"], one["today_severity"], ".:", color=colour, lw=1.2)
        ax.plot(one["area"], one["severity"], ".-", color=colour, lw=2, label=f"{period:g} years")
        if period == change.attrs["quoted_return_period"] and one.sizes["model"] > 1:
            ends = one["model_severity"].min("model"), one["model_severity"].max("model")
            ax.fill_between(
                one["area"], *ends, color=colour, alpha=0.18, lw=0, label="range of the models"
            )
    today = change.attrs["reference_period"] if change.attrs["source"] == "observed" else "today"
    styles = {"-": change.attrs["future_period"], ":": today}
    lines = [Line2D([], [], color=GREY, ls=style, label=text) for style, text in styles.items()]
    ax.legend(handles=ax.get_legend_handles_labels()[0] + lines, frameon=False, loc=(1.01, 0.3))
    ax.set(xlim=(0, 1.03), ylim=(0, None))
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    label = f"Severity (mean of −{change.attrs['index'].upper()})"
    return finish(
        ax, "Driest share of the region", label, f"Droughts of {span(curves['window'].item())}"
    )


def change_periods(
    change: xr.Dataset, window: int | None = None, *, ax: Axes | None = None
) -> Axes:
    """The future return period of each of today's levels, by each model and by their median.

    Parameters
    ----------
    change, window, ax
        As in ``change_curves``.

    Examples
    --------
    >>> import xdrought as xd
    >>> rain = xd.open_variable(xd.sample_path("precipitation_grid"))[:, 8:11, 20:23]
    >>> drier = rain.copy(data=0.9 * rain.data)  # in place of a model's future
    >>> change = xd.drought_change(rain, reference=rain, future=drier, windows=[24], modes=1)
    >>> ax = xd.plot.change_periods(change)
    """
    ax, curve = (
        axes(ax, (6.5, 4.5)),
        _at_window(change, window).sel(area=change.attrs["quoted_area"]),
    )
    periods = curve["return_period"].values
    ax.plot(periods, periods, "--", color=GREY, lw=1, label="no change")
    if curve.sizes["model"] > 1:
        lines = ax.plot(periods, curve["model_return_period"].T, color=RED, lw=0.8, alpha=0.5)
        lines[0].set_label("each model")
    label = "their median" if curve.sizes["model"] > 1 else change.attrs["future_period"]
    ax.plot(periods, curve["future_return_period"], "o-", color=RED, lw=2, label=label)
    ax.set(xscale="log", yscale="log")
    ax.set_xticks(periods)
    low, high = ax.get_ylim()
    ax.set_yticks([each for each in (2, 5, 10, 20, 50, 100, 200, 500, 1000) if low <= each <= high])
    for axis in (ax.xaxis, ax.yaxis):
        axis.set(
            major_formatter=FuncFormatter(lambda value, _: f"{value:g}"),
            minor_formatter=NullFormatter(),
        )
    ax.legend(frameon=False, loc="best")
    title = f"{span(curve['window'].item())}, {part(curve['area'].item())}"
    return finish(
        ax, "Return period as it was (years)", f"In {change.attrs['future_period']} (years)", title
    )


def change_map(change: xr.Dataset, *, regions: object = None, ax: Axes | None = None) -> Axes:
    """The change in the time that each place spends in drought.

    Parameters
    ----------
    change, ax
        As in ``change_curves``.
    regions
        Polygons to outline, as in ``zonal_means``.

    Examples
    --------
    >>> import xdrought as xd
    >>> rain = xd.open_variable(xd.sample_path("precipitation_grid"))[:, 8:11, 20:23]
    >>> drier = rain.copy(data=0.9 * rain.data)  # in place of a model's future
    >>> change = xd.drought_change(rain, reference=rain, future=drier, windows=[24], modes=1)
    >>> ax = xd.plot.change_map(change)
    """
    points = (100 * change["time_in_drought_change"]).drop_attrs(deep=False)
    reach = max(float(abs(points).max()), 5)
    points = points.assign_attrs(long_name="change, percentage points")
    ax = field_map(points, regions=regions, ax=ax, cmap="BrBG_r", vmin=-reach, vmax=reach)
    ax.set_title(f"Time with {change.attrs['index'].upper()}-12 under −1", loc="left")
    return ax


def _at_window(change: xr.Dataset, window: int | None) -> xr.Dataset:
    window = change.attrs["quoted_window"] if window is None else window
    if window not in change["window"].values:
        raise InputError(
            f"window is {window!r}; this result has {listing(change['window'].values)}."
        )
    curves = change.sel(window=window)
    sound = (curves["too_frequent"] == 0).values
    return curves.isel(return_period=sound if sound.any() else slice(None))
