"""Design scenarios, and maps of local return periods."""

import textwrap
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from xdrought.conventions.space.areas import cell_areas
from xdrought.conventions.time.stamps import date_labels
from xdrought.core.messages import InputError
from xdrought.frequency.design.local import CAUTION, in_climate
from xdrought.frequency.design.study import Study
from xdrought.frequency.design.summary import part
from xdrought.plot.canvas import Canvas
from xdrought.plot.maps import keyed_map
from xdrought.plot.style import BLUE, GREY, RED, ClassLegend, axes, finish

_PERIODS = (5, 10, 20, 50, 100)
RARITY = ClassLegend(
    (5, 4, 3, 2, 1, 0),
    ("#67000d", "#cb181d", "#fb6a4a", "#fdae6b", "#fee8a8", "#ffffff"),
    ("100 years or more", "50 to 100", "20 to 50", "10 to 20", "5 to 10", "under 5 years"),
)


def scenarios(study: Study, drawn: xr.DataArray, *, ax: Axes | None = None) -> Axes:
    """The region's running deficit in each scenario, beside that of the worst observed drought.

    Parameters
    ----------
    study
        The result of ``design_droughts``.
    drawn
        The result of its ``scenarios``.
    ax
        The matplotlib axes to draw on; by default new ones.

    Examples
    --------
    >>> import xdrought as xd
    >>> rain = xd.open_variable(xd.sample_path("precipitation_grid"))[:, 10, 20]
    >>> study = xd.design_droughts(rain, windows=[24], years=1000, resamples=0)
    >>> ax = xd.plot.scenarios(study, study.scenarios(50, count=3))
    """
    if "scenario" not in drawn.dims or "window" not in drawn.attrs:
        raise InputError("The figure needs the whole result of Study.scenarios.")
    window, observed = drawn.attrs["window"], _regional(study.generator.observed)
    months = observed["time"].dt.month.values - 1
    normal = np.array([np.nanmean(observed.values[months == each]) for each in range(12)])
    ax, made = axes(ax, (9, 4.5)), _regional(drawn.coords.get("water_balance", drawn))
    for number, each in enumerate(made):
        surplus = each.values - np.resize(normal, each.size)
        label = f"{len(made)} scenarios" * (number == 0)
        _draw(ax, surplus, int(each["peak"]) - 1, window, color=BLUE, alpha=0.6, lw=1, label=label)
    severity = study.severity().sel(window=window, area=drawn.attrs["area"])[: len(observed)]
    peak = int(np.nanargmax(severity.values))
    label = f"worst observed, to {date_labels(observed['time'].values)[peak]}"
    _draw(ax, observed.values - normal[months], peak, window, color=RED, lw=2.5, label=label)
    ax.axvspan(-window, 0, color=GREY, alpha=0.1, lw=0, label=f"the {window} months that count")
    ax.legend(frameon=False)
    title = (
        f"{drawn.attrs['return_period']:g}-year droughts of {window} months over "
        f"{part(drawn.attrs['area'])}{in_climate(drawn.attrs)}"
    )
    what = "P − PET" if drawn.attrs["index"] == "spei" else "rain"
    return finish(
        ax, "Months from the peak", f"Whole region's running deficit of {what} (mm)", title
    )


def _regional(field: xr.DataArray) -> xr.DataArray:
    places = [each for each in field.dims if each not in ("scenario", "time")]
    areas = cell_areas(field.isel(time=0, scenario=0, missing_dims="ignore", drop=True))
    return (field if areas is None else field.weighted(areas)).mean(places)


def _draw(ax: Axes, surplus: np.ndarray, peak: int, window: int, **style: Any) -> None:
    """From a year before the window to a year after, and counted from the window's start."""
    running = -np.r_[0, np.nancumsum(surplus)]
    steps = np.arange(max(peak - window - 11, 0), min(peak + 14, len(running)))
    ax.plot(steps - peak - 1, running[steps] - running[peak + 1 - window], **style)


def rarity_classes(periods: xr.DataArray) -> xr.DataArray:
    """The codes of ``RARITY``."""
    return periods.copy(data=np.digitize(periods, _PERIODS) + 0 * periods.values)


def rarity_map(periods: xr.DataArray, *, regions: Any = None, ax: Axes | None = None) -> Axes:
    """Each place's own return period, with a caution that such droughts come somewhere oftener.

    Parameters
    ----------
    periods
        The result of ``Study.rarity_map``.
    regions, ax
        As in ``index_map``.

    Examples
    --------
    >>> import xdrought as xd
    >>> rain = xd.open_variable(xd.sample_path("precipitation_grid"))[:, 8:11, 20:23]
    >>> study = xd.design_droughts(rain, modes=1, windows=[12], years=1000, resamples=0)
    >>> ax = xd.plot.rarity_map(study.rarity_map("1956-12"))
    """
    ax = keyed_map(rarity_classes(periods), RARITY, Canvas.of(periods, regions), ax)
    text = str(periods.attrs.get("long_name", "return period"))
    return with_caution(ax, text)


def with_caution(ax: Axes, title: str) -> Axes:
    """The texts are broken into lines, since a map may be narrow."""
    ax.set_title(title[:1].upper() + title[1:].replace(", ", ",\n"), loc="left")
    ax.set_xlabel(textwrap.fill(CAUTION, 64), loc="left", size="small", color=GREY)
    return ax
