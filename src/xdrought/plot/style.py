"""What the figures share: their axes, colours, labels and legends."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from xdrought.conventions.quantities.classes import Scheme, in_full
from xdrought.conventions.quantities.scales import DECILES, IndexScale, scale_of
from xdrought.conventions.record import interpret
from xdrought.conventions.time.axis import holds_dates
from xdrought.conventions.time.stamps import date_labels, month_numbers
from xdrought.conventions.time.steps import LONG_STEPS, month_label
from xdrought.core.messages import InputError, listing
from xdrought.indices.names import index_name
from xdrought.plot.frames import NO_VALUE

# From Okabe and Ito's palette, which survives the common kinds of colour blindness.
BLUE, ORANGE, RED, GREY = "#0072b2", "#e69f00", "#d55e00", "#555555"
CATEGORIES = (BLUE, ORANGE, "#009e73", "#cc79a7", "#56b4e9", RED, "#f0e442", "#999999")
# Where a label may lie from its point, as directions, in order of preference.
_SIDES = ((1, 1), (-1, 1), (0, 1), (1, 0), (-1, 0), (1, -1), (-1, -1), (0, -1))
_POINTS_A_LETTER, _POINTS_HIGH, _GAP = 5.6, 10, 5
# The axes' size is not settled until the figure is drawn, so the least that is usual is assumed.
_SHARE_OF_SLOT = 0.85


def new_figure(figure: Figure | None, size: tuple[float, float]) -> Figure:
    if figure is None:
        from matplotlib import pyplot

        figure = pyplot.figure()
    figure.set(size_inches=size, layout_engine="constrained")
    return figure


def axes(ax: Axes | None, size: tuple[float, float] = (7.0, 4.5)) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot  # It picks a backend, which a caller with axes does not need.

    return pyplot.subplots(figsize=size, layout="constrained")[1]


def finish(ax: Axes, x: str, y: str, title: str | None = None) -> Axes:
    ax.set(xlabel=x, ylabel=y)
    ax.spines[["top", "right"]].set_visible(False)
    if x in ("Year", "Duration (months)"):
        ax.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    if title is not None:
        ax.set_title(literal(title), loc="left")
    return ax


def in_percent(ax: Axes) -> None:
    """Up the side, without steps of 2.5, which would be rounded."""
    ax.yaxis.set_major_locator(MaxNLocator(8, steps=[1, 2, 5, 10]))
    ax.yaxis.set_major_formatter(lambda share, _: f"{100 * share:.3g}%")


def literal(text: object) -> str:
    """A user's text, which matplotlib must not take for a formula."""
    return str(text).replace("$", r"\$")


def label_of(data: xr.DataArray) -> str:
    name, units = data.attrs.get("long_name", data.name or ""), data.attrs.get("units", "1")
    text = str(name) + ("" if units in ("1", "") else f" ({units})")
    return literal(text[:1].upper() + text[1:])


def dated_name(index: xr.DataArray) -> str:
    """Of one map, as in "SPI-3, 1956-09"."""
    dates = [each.values.ravel() for each in index.coords.values() if holds_dates(each)]
    when = date_labels(dates[0], index.attrs.get("step")) if dates else []
    if dates and index.attrs.get("step") in LONG_STEPS and "year_start" in index.attrs:
        when = [_months_of_step(each, index.attrs) for each in month_numbers(dates[0]).tolist()]
    return ", ".join([index_name(index), *when])


def _months_of_step(month: int, settings: dict[str, Any]) -> str:
    """The months of a season or a year, which may be dated by any of them."""
    length = LONG_STEPS[settings["step"]]
    first = month - (month + 1 - int(settings["year_start"])) % length
    return f"{month_label(first)} to {month_label(first + length - 1)}"


def signed(value: float) -> str:
    return f"{value + 0:g}".replace("-", "−")


def decimal_years(stamps: np.ndarray) -> np.ndarray:
    """The start of each month, on an axis that suits every calendar."""
    return month_numbers(stamps) / 12


def one_series(data: xr.DataArray, step: str | None = "month") -> xr.DataArray:
    record = interpret(data, step=step)
    if record.space.size > 1:
        raise InputError(
            f"The figure shows one place, and the data run over {listing(record.space.dims)}; "
            "select one (--select)."
        )
    return record.data.squeeze(record.space.dims).compute()


def place_mean(data: xr.DataArray, *kept: str) -> xr.DataArray:
    """Over the ``kept`` dimensions, as a mean over all others."""
    return data.mean([each for each in data.dims if each not in kept]).transpose(*kept).compute()


def label_points(ax: Axes, labels: Iterable[tuple[str, float, float]], marks: np.ndarray) -> None:
    """Each label takes a side of its point that hides none of the (x, y) ``marks``, if any does."""
    size = np.array(ax.get_window_extent().size) * 72 / ax.figure.dpi * _SHARE_OF_SLOT
    ax.autoscale_view()
    to_share = (ax.transData - ax.transAxes).transform
    taken = [(each, np.full(2, 3.0)) for each in to_share(marks) * size if np.isfinite(each).all()]
    for text, *point in labels:
        half = np.array([_POINTS_A_LETTER * len(text), _POINTS_HIGH]) / 2
        for side in np.array(_SIDES):
            centre = to_share(point) * size + side * (half + _GAP)
            inside = (centre > half).all() and (centre < size - half).all()
            if inside and all((abs(centre - at) > half + reach).any() for at, reach in taken):
                taken.append((centre, half))
                offset = tuple(side * (half + _GAP))
                ax.annotate(
                    text,
                    (point[0], point[1]),
                    offset,
                    textcoords="offset points",
                    ha="center",
                    va="center",
                    size="small",
                )
                break


@dataclass(frozen=True)
class ClassLegend:
    """Whole ``codes`` in the order of the legend, from the top."""

    codes: tuple[int, ...]
    colours: tuple[str, ...]
    labels: tuple[str, ...]

    @classmethod
    def of_classes(cls, index: xr.DataArray, scheme: Scheme) -> "ClassLegend":
        scale = scale_of(index)
        ends = [-np.inf, *scale.limits(scheme), np.inf]
        rows = [
            (code, scheme.colours[code], f"{in_full(name)} ({_span(scale, drier, wetter)})")
            for (code, name), drier, wetter in zip(
                scheme.names.items(), ends, ends[1:], strict=False
            )
            if drier < wetter
        ]
        return cls(*zip(*rows[::-1], strict=True))

    @property
    def shading(self) -> dict[str, Any]:
        """For matplotlib."""
        codes, colours = zip(*sorted(zip(self.codes, self.colours, strict=True)), strict=True)
        edges = np.array([*codes, codes[-1] + 1]) - 0.5
        return {"cmap": ListedColormap(colours), "norm": BoundaryNorm(edges, len(codes))}

    def handles(self, *, gaps: bool) -> list[Patch]:
        rows = [*zip(self.colours, self.labels, strict=True), *[(NO_VALUE, "no value")] * gaps]
        return [Patch(facecolor=fill, edgecolor=GREY, lw=0.5, label=text) for fill, text in rows]


def _span(scale: IndexScale, drier: float, wetter: float) -> str:
    if scale == DECILES:
        held = [each for each in range(1, 11) if _holds(scale.departure(each), drier, wetter)]
        return f"{held[0]}" + f" to {held[-1]}" * (len(held) > 1)
    low, high = sorted(scale.value(each) for each in (drier, wetter))
    if np.isfinite([low, high]).all():
        return f"{signed(low)} to {signed(high)}"
    # A limit belongs to the more extreme class.
    signs = "<>" if drier < 0 < wetter else "≤≥"
    return f"{signs[0]} {signed(high)}" if np.isinf(low) else f"{signs[1]} {signed(low)}"


def _holds(departure: float, drier: float, wetter: float) -> bool:
    return drier < departure < wetter or departure in (min(wetter, 0), max(drier, 0))


def period_colours(count: int) -> np.ndarray:
    """From the longest return period to the shortest."""
    return np.asarray(colormaps["viridis"](np.linspace(0, 0.85, count)))
