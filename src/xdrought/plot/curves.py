"""The SAF and DAF curves, and the droughts behind them."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from xdrought.conventions.time.stamps import date_labels
from xdrought.core.messages import require_choice
from xdrought.plot.style import BLUE, GREY, axes, finish, in_percent, label_points, period_colours

_LABELS = {
    "severity": "Severity (months of relative deficit)",
    "duration": "Duration (months)",
    "area": "Mean share of the region in drought",
}
_NAMED_EVENTS = 4


def severity_area_frequency(
    curves: xr.Dataset, events: pd.DataFrame | None = None, *, ax: Axes | None = None
) -> Axes:
    """The SAF curves with their intervals, and the observed ``events`` among them.

    Parameters
    ----------
    curves
        The result of ``area_frequency``.
    events
        The result of ``regional_events``.
    ax
        The matplotlib axes to draw on; by default new ones.

    Examples
    --------
    >>> import xdrought as xd
    >>> rain = xd.open_variable(xd.sample_path("precipitation_grid"))
    >>> curves = xd.area_frequency(rain, synthetic=False, resamples=0, area_classes=3)
    >>> ax = xd.plot.severity_area_frequency(curves, xd.regional_events(rain))
    """
    return _curves(curves, events, "severity", axes(ax))


def duration_area_frequency(
    curves: xr.Dataset, events: pd.DataFrame | None = None, *, ax: Axes | None = None
) -> Axes:
    """The DAF curves with their intervals, and the observed ``events`` among them.

    Parameters
    ----------
    curves
        The result of ``area_frequency``.
    events
        The result of ``regional_events``.
    ax
        The matplotlib axes to draw on; by default new ones.

    Examples
    --------
    >>> import xdrought as xd
    >>> rain = xd.open_variable(xd.sample_path("precipitation_grid"))
    >>> curves = xd.area_frequency(rain, synthetic=False, resamples=0, area_classes=3)
    >>> ax = xd.plot.duration_area_frequency(curves, xd.regional_events(rain))
    """
    return _curves(curves, events, "duration", axes(ax))


def event_histogram(
    events: pd.DataFrame,
    measure: str = "severity",
    *,
    synthetic: pd.DataFrame | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The relative frequency of "severity", "duration" or "area", beside ``synthetic`` events.

    Parameters
    ----------
    events
        The result of ``regional_events``.
    measure
        "severity", "duration" or "area".
    synthetic
        The events of a synthetic run, to set beside them.
    ax
        The matplotlib axes to draw on; by default new ones.

    Examples
    --------
    >>> import xdrought as xd
    >>> rain = xd.open_variable(xd.sample_path("precipitation_grid"))
    >>> ax = xd.plot.event_histogram(xd.regional_events(rain), "duration")
    """
    require_choice("measure", measure, _LABELS)
    ax, observed = axes(ax), events[measure].to_numpy(float)
    edges = _edges(observed, measure)
    ax.stairs(_shares(observed, edges), edges, fill=True, color="#bbbbbb", label="observed")
    if synthetic is not None:
        shares = _shares(synthetic[measure].to_numpy(float), edges)
        ax.stairs(shares, edges, color=BLUE, lw=1.8, label="synthetic")
        ax.legend(frameon=False)
    in_percent(ax)
    if measure == "area":
        ax.xaxis.set_major_formatter(PercentFormatter(1))
    label = _label(measure, events.attrs).replace("month", events.attrs.get("step", "month"))
    return finish(ax, label, "Share of the dry spells")


def _edges(values: np.ndarray, measure: str) -> np.ndarray:
    if measure == "area":
        return np.linspace(0, 1, 11)
    reach = 1.2 * values.max(initial=1)
    if measure == "duration":
        return np.arange(0.5, reach + 1, np.ceil(reach / 20))
    return np.linspace(0, reach, 15)


def _shares(values: np.ndarray, edges: np.ndarray) -> np.ndarray:
    return np.histogram(values, edges)[0] / max(len(values), 1)


def _label(measure: str, settings: dict) -> str:
    on_index = measure == "severity" and settings.get("threshold_kind") == "index"
    return "Severity (months × index below the threshold)" if on_index else _LABELS[measure]


def _curves(curves: xr.Dataset, events: pd.DataFrame | None, measure: str, ax: Axes) -> Axes:
    _draw_levels(curves, measure, ax)
    worst_area = curves.attrs["curve"] == "worst-area"
    if worst_area:
        observed = curves[f"{measure}_observed"]
        ax.plot(curves["area"], observed, "o", color="black", mfc="white", label="worst observed")
    elif events is not None and len(events):
        _draw_events(events, measure, ax)
    ax.set(xlim=(0, 1.02), ylim=(0, None))
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    banded = f"\n(shaded: {curves.confidence:.0%} interval)" if "confidence" in curves.attrs else ""
    counted = "Return period" if worst_area else "Return period\nwithin the class"
    ax.legend(title=counted + banded, frameon=False, loc=(1.01, 0.4), alignment="left")
    title = (
        f"{measure.capitalize()} of dry spells, from {curves.attrs['years']:,.0f} "
        f"{curves.attrs['source']} years (not design droughts)"
    )
    across = "Worst share of the region" if worst_area else _LABELS["area"]
    return finish(ax, across, _label(measure, curves.attrs), title)


def _draw_levels(curves: xr.Dataset, measure: str, ax: Axes) -> None:
    periods = curves["return_period"].values[::-1]
    colours = period_colours(len(periods))
    for period, colour in zip(periods, colours, strict=True):
        one = curves.sel(return_period=period)
        ax.plot(one["area"], one[measure], ".-", color=colour, lw=1.8, label=f"{period:g} years")
        if f"{measure}_lower" in one:
            ends = one[f"{measure}_lower"], one[f"{measure}_upper"]
            ax.fill_between(one["area"], *ends, color=colour, alpha=0.13, lw=0)


def _draw_events(events: pd.DataFrame, measure: str, ax: Axes) -> None:
    ax.plot(events["area"], events[measure], "o", ms=4, mfc="white", color=GREY, label="observed")
    ax.set(xlim=(0, 1.02), ylim=(0, None))
    named = events.nlargest(_NAMED_EVENTS, measure)
    labels = zip(date_labels(named["start"].to_numpy()), named["area"], named[measure], strict=True)
    label_points(ax, labels, np.vstack([line.get_xydata() for line in ax.lines]))
