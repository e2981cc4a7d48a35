"""Comparisons of indices, and checks of a record."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from xdrought.core.messages import InputError, require_choice
from xdrought.diagnostics.network import Network
from xdrought.plot.style import (
    BLUE,
    CATEGORIES,
    GREY,
    RED,
    axes,
    finish,
    in_percent,
    label_of,
    literal,
    one_series,
    place_mean,
)


def class_frequencies(comparison: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """From ``compare_indices``, as a mean over its places, without the near-normal class.

    Parameters
    ----------
    comparison
        The result of ``compare_indices``.
    ax
        The matplotlib axes to draw on; by default new ones.

    Examples
    --------
    >>> import xdrought as xd
    >>> rain = xd.open_variable(xd.sample_path("precipitation_grid"))[:, 10, 20]
    >>> indices = {"SPI-3": xd.spi(rain, scale=3), "SPI-12": xd.spi(rain, scale=12)}
    >>> ax = xd.plot.class_frequencies(xd.compare_indices(indices))
    """
    ax, shares = axes(ax), place_mean(comparison["class_frequency"], "index", "drought_class")
    shares = shares.drop_sel(drought_class="near normal")
    places, width = np.arange(shares.sizes["drought_class"]), 0.8 / len(shares)
    for number, one in enumerate(shares):
        colour, name = CATEGORIES[number % len(CATEGORIES)], literal(one["index"].item())
        ax.bar(places - 0.4 + number * width, one, width, align="edge", color=colour, label=name)
    ax.set_xticks(places, shares["drought_class"].values, rotation=30, ha="right")
    in_percent(ax)
    ax.legend(frameon=False, loc="upper left")
    return finish(ax, "", f"Share of the {comparison.attrs.get('step', 'month')}s")


def node_map(som: xr.Dataset, part: str = "distance", *, ax: Axes | None = None) -> Axes:
    """The "distance", "disagreement", "hits" or an index of a ``self_organizing_map``.

    Parameters
    ----------
    som
        The result of ``self_organizing_map``.
    part
        What to colour the nodes by.
    ax
        The matplotlib axes to draw on; by default new ones.

    Examples
    --------
    >>> import xdrought as xd
    >>> rain = xd.open_variable(xd.sample_path("precipitation_grid"))[:, 10, 20]
    >>> indices = {"SPI-3": xd.spi(rain, scale=3), "SPI-12": xd.spi(rain, scale=12)}
    >>> ax = xd.plot.node_map(xd.self_organizing_map(indices, rows=3, columns=4))
    """
    require_choice("part", part, ["distance", "disagreement", "hits", *som["index"].values])
    ax, values = axes(ax), som[part] if part in som else som["weights"].sel(index=part)
    corners = np.exp(1j * np.radians(np.arange(30, 390, 60))) / np.sqrt(3)
    outlines = (som["node_x"] + 1j * som["node_y"]).values[:, None] + corners
    tiles = PolyCollection(
        list(np.dstack([outlines.real, outlines.imag])), array=values, edgecolors="white"
    )
    if part not in som:
        tiles.set(cmap="RdBu", clim=(-abs(values).max().item(), abs(values).max().item()))
    ax.add_collection(tiles)
    ax.autoscale()
    ax.set_aspect("equal")
    ax.set_axis_off()
    ax.figure.colorbar(tiles, cax=ax.inset_axes((1.01, 0.05, 0.04, 0.9)))
    ax.set_title(label_of(values) if part in som else literal(part), loc="left")
    return ax


def annual_record(data: xr.DataArray, checks: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """One place's annual values, with any trend or step that its ``check_record`` found.

    Parameters
    ----------
    data
        The record at one place.
    checks
        The result of ``check_record``.
    ax
        The matplotlib axes to draw on; by default new ones.

    Examples
    --------
    >>> import xdrought as xd
    >>> rain = xd.open_variable(xd.sample_path("precipitation_grid"))[:, 10, 20]
    >>> ax = xd.plot.annual_record(rain, xd.check_record(rain))
    """
    ax, network = axes(ax, (9, 3.5)), Network.of(one_series(data))
    years, annual, found = network.years, network.annual[:, 0], checks.squeeze()
    ax.plot(years, annual, ".-", color="black", lw=0.7, label="annual value")
    if found["has_trend"] == 1:
        line = found["slope"].item() * years
        ax.plot(years, line + np.nanmedian(annual - line), color=BLUE, label="Sen's slope")
    if found["has_step"] == 1:
        test = "snht" if found["snht_p"] <= found["pettitt_p"] else "pettitt"
        ax.axvline(found[f"{test}_year"].item() - 0.5, color=RED, ls="--", label="step")
    ax.legend(frameon=False, ncols=3, loc="lower right", bbox_to_anchor=(1, 0.98))
    return finish(ax, "Year", label_of(data.rename(data.name or "annual value")))


def double_mass_curve(curves: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """One place of ``double_mass``.

    Parameters
    ----------
    curves
        The result of ``double_mass``, at one place.
    ax
        The matplotlib axes to draw on; by default new ones.

    Examples
    --------
    >>> import xdrought as xd
    >>> table, places = xd.sample_path("precipitation_gauges"), xd.sample_path("locations")
    >>> gauges = xd.read_stations(table, locations=places, units="mm")
    >>> ax = xd.plot.double_mass_curve(xd.double_mass(gauges).isel(station=0))
    """
    if curves["factor"].size > 1:
        raise InputError("The figure shows one place; select one from the double-mass curves.")
    ax, held = (
        axes(ax),
        curves.drop_vars("corrected").squeeze().dropna("year", subset=["cumulative"]),
    )
    x, y, title = held["reference"].values / 1000, held["cumulative"].values / 1000, "No break"
    ax.plot(x, y, ".", color="black")
    knots = [len(x) - 1] if len(x) else []
    if held["has_break"] == 1:
        knots = [int((held["year"] < held["break_year"]).sum()) - 1, *knots]
        title = f"From {held['break_year']:.0f} the slope is {held['factor']:.2f} times as steep"
    ax.plot([0, *x[knots]], [0, *y[knots]], color=RED if len(knots) > 1 else GREY, lw=1)
    return finish(ax, "Cumulative rain of the neighbours (m)", "Cumulative rain (m)", title)
