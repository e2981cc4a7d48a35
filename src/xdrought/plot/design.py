"""Design droughts: the curves with the observed droughts on them, and those through time."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator, PercentFormatter

from xdrought.core.messages import InputError, listing
from xdrought.frequency.design import summary
from xdrought.frequency.design.history import LONGEST_PERIOD
from xdrought.frequency.design.study import Study
from xdrought.plot.style import GREY, RED, axes, decimal_years, finish, period_colours

# A drought keeps its marker from panel to panel.
_MARKERS, _DRAWN = "os^Dv<>PX*ph", 3
_LABELLED = 6
# The height of a label, in the logarithm of the return period.
_LINE = 0.3
_PANEL = (4.2, 3.5)
_PERIOD_TICKS = (5, 10, 20, 50, 100, 200, 500, 1000)


def design_severity(study: Study, window: int | None = None, *, ax: Axes | None = None) -> Axes:
    """The severity-area-frequency curves of one ``window``, with its worst observed droughts.

    Parameters
    ----------
    study
        The result of ``design_droughts``.
    window
        In months; by default the nearest to 24.
    ax
        The matplotlib axes to draw on; by default new ones.

    Examples
    --------
    >>> import xdrought as xd
    >>> rain = xd.open_variable(xd.sample_path("precipitation_grid"))[:, 8:11, 20:23]
    >>> study = xd.design_droughts(rain, windows=[24], years=1000, resamples=0, modes=1)
    >>> ax = xd.plot.design_severity(study)
    """
    ax = _severity(study, study.profiles, window, axes(ax))
    _legend_beside(ax)
    return ax


def design_duration(study: Study, *, ax: Axes | None = None) -> Axes:
    """The duration-area-frequency curves, with the longest observed droughts.

    Parameters
    ----------
    study
        The result of ``design_droughts``.
    ax
        The matplotlib axes to draw on; by default new ones.

    Examples
    --------
    >>> import xdrought as xd
    >>> rain = xd.open_variable(xd.sample_path("precipitation_grid"))[:, 8:11, 20:23]
    >>> study = xd.design_droughts(rain, windows=[24], years=1000, resamples=0, modes=1)
    >>> ax = xd.plot.design_duration(study)
    """
    ax, index = axes(ax), study.curves.attrs["index"].upper()
    _draw_levels(study.curves, "duration", ax)
    _draw_droughts(study.profiles["duration"], study.droughts, ax)
    _legend_beside(ax)
    across = f"Share of the region with {index}-12 under −1"
    return finish(
        ax, across, "Consecutive months", f"Duration–area–frequency curves{_climate(study)}"
    )


def drought_timeline(study: Study, *, ax: Axes | None = None) -> Axes:
    """Each observed drought as a bar: as wide as it was long, and as high as it was rare.

    Parameters
    ----------
    study
        The result of ``design_droughts``.
    ax
        The matplotlib axes to draw on; by default new ones.

    Examples
    --------
    >>> import xdrought as xd
    >>> rain = xd.open_variable(xd.sample_path("precipitation_grid"))[:, 10, 20]
    >>> study = xd.design_droughts(rain, windows=[24], years=1000, resamples=0)
    >>> ax = xd.plot.drought_timeline(study)
    """
    ax, droughts = axes(ax, (10, 3.6)), study.droughts
    years = decimal_years(study.severity()["time"].values)
    ax.set(xlim=(years[0], years[-1] + 1 / 12), yscale="log")
    top = min(
        np.fmax.reduce(droughts[["return_period", "upper"]].values, None, initial=50),
        LONGEST_PERIOD,
    )
    ticks = [each for each in _PERIOD_TICKS if each <= 1.5 * top]
    ax.set_yticks(ticks, [f"{each:,}{'+' * (each == LONGEST_PERIOD)}" for each in ticks])
    ax.set_ylim(3, 2.2 * top)
    ax.yaxis.set_minor_locator(NullLocator())
    ax.grid(axis="y", color="#e5e5e5")
    ax.set_axisbelow(True)
    if len(droughts):
        _draw_bars(droughts, years[-1] - years[0], ax)
    interval = study.curves.attrs.get("confidence")
    title = "Droughts of once in 5 years or rarer" + (
        f", with {interval:.0%} intervals" if interval else ""
    )
    own_time = " in its time" * summary.is_adjusted(study.curves.attrs)
    return finish(ax, "Year", f"Return period{own_time} (years)", title)


def windows_size(study: Study) -> tuple[float, float]:
    rows, columns = _grid(study)
    return _PANEL[0] * columns, _PANEL[1] * rows


def draw_windows(study: Study, figure: Figure) -> None:
    """A panel for each window, and the legend in one more."""
    windows, profiles = study.curves["window"].values, study.profiles
    panels = figure.subplots(*_grid(study), squeeze=False, sharey=True).ravel()
    for window, ax in zip(windows, panels, strict=False):
        _severity(study, profiles, window, ax).label_outer(remove_inner_ticks=False)
        ax.tick_params(labelbottom=True, labelleft=True)
        ax.set_xlabel("Driest share of the region")
    for ax in panels[len(windows) :]:
        ax.axis("off")
    entries = panels[0].get_legend_handles_labels()
    panels[len(windows)].legend(
        *entries, title="Once in", frameon=False, loc="center", alignment="left"
    )


def _climate(study: Study) -> str:
    settings = study.curves.attrs
    return f", climate of {settings['climate']}" if summary.is_adjusted(settings) else ""


def _grid(study: Study) -> tuple[int, int]:
    count = study.curves.sizes["window"] + 1
    columns = 2 if count in (2, 4) else 3
    return -(-count // columns), columns


def _severity(study: Study, profiles: xr.Dataset, window: int | None, ax: Axes) -> Axes:
    held = study.curves["window"].values
    window = summary.quoted(study.curves)["window"].item() if window is None else window
    if window not in held:
        raise InputError(f"window is {window!r}; this study has {listing(held)}.")
    curves = study.curves.sel(window=window)
    _draw_levels(
        curves.assign(severity=curves["severity"].where(curves["too_frequent"] == 0)),
        "severity",
        ax,
    )
    _draw_droughts(profiles["severity"].sel(window=window), study.droughts, ax)
    label = f"Severity (mean of −{study.curves.attrs['index'].upper()})"
    return finish(
        ax,
        "Driest share of the region",
        label,
        f"Droughts of {summary.span(window)}{_climate(study)}",
    )


def drawn_droughts(profiles: xr.DataArray) -> list[int]:
    """The numbers of the few that are largest over (drought, area)."""
    sizes = profiles.fillna(0).mean("area").to_series().nlargest(_DRAWN)
    return list(sizes.index[sizes > 0].tolist())


def _draw_levels(curves: xr.Dataset, measure: str, ax: Axes) -> None:
    """Only one confidence interval is drawn, as they all overlap."""
    periods = curves["return_period"].values[::-1]
    banded = summary.quoted_period(curves) if "confidence" in curves.attrs else None
    for period, colour in zip(periods, period_colours(len(periods)), strict=True):
        one = curves.sel(return_period=period)
        if one[measure].isnull().all():
            continue
        far = bool(one["extrapolated"])
        label = f"{period:g} years" + " (extrapolated)" * far
        style = ("_" if one["area"].size == 1 else "") + ("--" if far else "-")
        ax.plot(one["area"], one[measure], style, color=colour, lw=1.8, label=label)
        if period == banded:
            lower, upper = (one[f"{measure}_{end}"] for end in ("lower", "upper"))
            label = f"its {curves.confidence:.0%} confidence interval"
            ax.fill_between(one["area"], lower, upper, color=colour, alpha=0.18, lw=0, label=label)
    ax.set_xlim(0, 1.03)
    ax.xaxis.set_major_formatter(PercentFormatter(1))


def _draw_droughts(profiles: xr.DataArray, droughts: pd.DataFrame, ax: Axes) -> None:
    lines, names = [], []
    for place, number in enumerate(drawn_droughts(profiles)):
        marker = _MARKERS[number] if number < len(_MARKERS) else "+x1"[place]
        points = profiles["area"], profiles.sel(drought=number)
        lines += ax.plot(*points, marker=marker, ms=4.5, mfc="white", color="black", lw=0.6)
        names.append(summary.name(droughts.loc[number]))
    ax.update_datalim([(0, 0)])
    ax.autoscale(axis="y")
    ax.set_ylim(bottom=0, auto=None)
    if lines:
        ax.add_artist(
            ax.legend(lines, names, title="Observed", frameon=False, loc="best", fontsize="small")
        )


def _legend_beside(ax: Axes) -> None:
    ax.legend(title="Once in", frameon=False, loc=(1.01, 0.3), alignment="left")


def _draw_bars(droughts: pd.DataFrame, span: float, ax: Axes) -> None:
    widths, periods = droughts["months"].to_numpy() / 12, droughts["return_period"].to_numpy()
    middles = decimal_years(droughts["start"].to_numpy()) + widths / 2
    ax.bar(middles, periods, widths, color=RED, edgecolor="white", lw=0.4)
    ax.vlines(middles, droughts["lower"], droughts["upper"], color=GREY, lw=1)
    placed: list[np.ndarray] = []
    for middle, row in zip(middles, droughts[:_LABELLED].itertuples(), strict=False):
        height = np.fmax(row.return_period, row.upper)
        place = np.array([middle / span, np.log(height)])
        # A label that would touch another goes up by a line.
        for rise in (0, _LINE):
            raised = place + np.array([0, rise])
            if all((np.abs(raised - other) > [0.065, _LINE]).any() for other in placed):
                placed.append(raised)
                ax.annotate(
                    summary.name(row),
                    (middle, height * np.exp(rise)),
                    (0, 3),
                    textcoords="offset points",
                    ha="center",
                    fontsize="small",
                )
                break
