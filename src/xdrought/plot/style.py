"""What the figures share: their axes, colours and labels."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from xdrought.conventions.record import interpret
from xdrought.conventions.time.axis import holds_dates
from xdrought.conventions.time.stamps import date_labels, month_numbers
from xdrought.core.messages import InputError, listing
from xdrought.indices.names import index_name

# From Okabe and Ito's palette, which survives the common kinds of colour blindness.
BLUE, ORANGE, RED, GREY = "#0072b2", "#e69f00", "#d55e00", "#555555"
CATEGORIES = (BLUE, ORANGE, "#009e73", "#cc79a7", "#56b4e9", RED, "#f0e442", "#999999")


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
    return ", ".join([index_name(index), *when])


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
