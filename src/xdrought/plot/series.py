"""One site's index along time, and its droughts among their return periods."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import PercentFormatter

from xdrought.conventions.quantities.classes import in_full, scheme_named
from xdrought.conventions.quantities.scales import scale_of
from xdrought.conventions.record import spacing_of
from xdrought.conventions.time.stamps import dates_of
from xdrought.core.messages import InputError, require_choice, silenced
from xdrought.events.point import drought_events
from xdrought.frequency.joint.site_model import JointModel
from xdrought.indices.names import index_name
from xdrought.plot.frames import NO_VALUE
from xdrought.plot.style import GREY, RED, axes, decimal_years, finish, one_series

_CONTOURS = (2, 5, 10, 20, 50, 100, 200)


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


def index_series(
    index: xr.DataArray, events: pd.DataFrame | None = None, *, ax: Axes | None = None
) -> Axes:
    """One site's index with its ``events`` shaded: by default, its usual ones.

    Parameters
    ----------
    index
        A drought index at one place.
    events
        The result of ``drought_events``.
    ax
        The matplotlib axes to draw on; by default new ones.

    Examples
    --------
    >>> import xdrought as xd
    >>> rain = xd.open_variable(xd.sample_path("precipitation_grid"))[:, 10, 20]
    >>> ax = xd.plot.index_series(xd.spi(rain, scale=12))
    """
    ax, series = axes(ax, (10, 3.2)), one_series(index, step=None)
    events = drought_events(series) if events is None else events
    steps, scale = spacing_of(series).steps, scale_of(series)
    edges = steps.decimal_years
    ax.plot((edges[:-1] + edges[1:]) / 2, series, color="black", lw=0.7)
    starts, ends = (steps.positions(dates_of(events[each].to_numpy())) for each in ("start", "end"))
    spans = list(zip(edges[starts], edges[ends + 1] - edges[starts], strict=True))
    ax.broken_barh(spans, (0, 1), transform=ax.get_xaxis_transform(), color=RED, alpha=0.3, lw=0)
    ax.axhline(
        events.attrs.get("threshold", scale.value(scale.threshold)), color=GREY, ls="--", lw=0.8
    )
    ax.set_xlim(edges[0], edges[-1])
    return finish(ax, "Year", index_name(index), f"{len(events)} droughts, shaded")


def return_period_contours(model: JointModel, kind: str = "and", *, ax: Axes | None = None) -> Axes:
    """Lines of equal "and" or "or" return period, with the observed droughts.

    Parameters
    ----------
    model
        The result of ``fit_joint``.
    kind
        "and" or "or".
    ax
        The matplotlib axes to draw on; by default new ones.

    Examples
    --------
    >>> import xdrought as xd
    >>> rain = xd.open_variable(xd.sample_path("precipitation_grid"))[:, 10, 20]
    >>> ax = xd.plot.return_period_contours(xd.fit_joint(xd.spi(rain, scale=6)))
    """
    require_choice("kind", kind, ("and", "or"))
    ax, events = axes(ax), model.events
    duration = np.arange(1, np.ceil(1.3 * events["duration"].max()) + 2)
    severity = np.linspace(0.01, 1.3 * events["severity"].max(), 200)
    with silenced():  # The far corner of the figure is no one's question.
        periods = model.return_periods(duration, severity)[f"return_period_{kind}"]
    levels = [each for each in _CONTOURS if periods.min() < each < periods.max()]
    colours = colormaps["viridis_r"](np.linspace(0.15, 1, len(levels)))
    ax.contour(duration, severity, np.log(periods.T), np.log(levels), colors=colours)
    marks = ax.plot(events["duration"], events["severity"], "o", ms=4, mfc="white", color=GREY)
    lines = [Line2D([], [], color=colour) for colour in colours[::-1]]
    labels = [*(f"{each} years" for each in levels[::-1]), "observed"]
    ax.legend([*lines, *marks], labels, frameon=False, loc=(1.01, 0.35), title="Return period")
    ax.set_xlim(left=0.5)
    title = f"At least this long {kind} this severe ({model.copula.family.capitalize()} copula)"
    return finish(ax, "Duration (months)", "Severity (sum of |index|)", title)
