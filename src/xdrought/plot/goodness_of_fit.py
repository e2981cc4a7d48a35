"""Figures by which to judge a fit: of the generator, a variogram and the modes."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from xdrought.core.messages import InputError, listing
from xdrought.plot.style import BLUE, RED, axes, finish, in_percent
from xdrought.spatial.decomposition import Modes


def validation(table: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """The result of ``validate_generator``: each observed value within its synthetic range.

    Parameters
    ----------
    table
        The result of ``validate_generator``.
    ax
        The matplotlib axes to draw on; by default new ones.

    Examples
    --------
    >>> import xdrought as xd
    >>> rain = xd.open_variable(xd.sample_path("precipitation_grid"))[:, 10, 20]
    >>> ax = xd.plot.validation(xd.validate_generator(xd.fit_generator(rain), pieces=40))
    """
    ax, rows = axes(ax, (8, 5.5)), table[table["month"] == 0]
    places, width = -np.arange(len(rows)), (rows["upper"] - rows["lower"]).to_numpy()
    offset = (rows["observed"] - rows["lower"]).to_numpy()
    position = np.where(width > 0, offset / np.where(width > 0, width, 1), 0.5 + np.sign(offset))
    ax.hlines(places, 0, 1, color="#c6dbef", lw=9, label="central 95% of the synthetic pieces")
    for inside, marker, colour in ((True, "o", BLUE), (False, "X", RED)):
        if (chosen := rows["inside"].to_numpy() == inside).any():
            label = "observed" if inside else "observed, outside"
            shown = position.clip(-0.45, 1.45)[chosen]
            ax.plot(shown, places[chosen], marker, color=colour, label=label)
    ax.set_yticks(places, [name.replace("_", " ") for name in rows["statistic"]])
    figures = [f"{r.observed:.3g}  ({r.lower:.3g} to {r.upper:.3g})" for r in rows.itertuples()]
    beside = ax.secondary_yaxis("right")
    beside.set_yticks(places, figures)
    for each in (ax, beside):
        each.tick_params(length=0)
        each.spines[:].set_visible(False)
    ax.set(xlim=(-0.5, 1.5), xticks=[])
    ax.legend(frameon=False, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=3)
    return finish(ax, "", "", f"{rows['inside'].sum()} of {len(rows)} statistics are reproduced")


def variogram(kriged: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """The observed and the chosen variogram of one field from ``krige``.

    Parameters
    ----------
    kriged
        The result of ``krige``, for one field.
    ax
        The matplotlib axes to draw on; by default new ones.

    Examples
    --------
    >>> import xdrought as xd
    >>> table, places = xd.sample_path("precipitation_gauges"), xd.sample_path("locations")
    >>> gauges = xd.read_stations(table, locations=places, units="mm")
    >>> ax = xd.plot.variogram(xd.krige(gauges.mean("time"), model="spherical"))
    """
    if kriged["sill"].ndim:
        raise InputError(f"There is a variogram for each {listing(kriged['sill'].dims)}; pick one.")
    ax, held = (
        axes(ax),
        kriged[["lag_distance", "semivariance", "model_semivariance"]].dropna("lag"),
    )
    ax.plot(held["lag_distance"], held["semivariance"], "o", color="black", label="observed")
    model = np.r_[0, held["lag_distance"]], np.r_[kriged["nugget"], held["model_semivariance"]]
    ax.plot(*model, color=BLUE, label=f"{kriged['model'].item()}, range {kriged['range']:.0f} km")
    ax.set(xlim=(0, None), ylim=(0, None))
    ax.legend(frameon=False, loc="lower right")
    units = kriged["estimate"].attrs.get("units", "1")
    title = (
        f"Leave-one-out RMS error {kriged['rms_error']:.3g}, standardized "
        f"{kriged['rms_standardized_error']:.2f}"
    )
    across = "Distance" + (" along the longest range" if kriged["anisotropy"] > 1 else "") + " (km)"
    return finish(ax, across, "Semivariance" + ("" if units == "1" else f" ({units})²"), title)


def mode_variance(modes: Modes, *, ax: Axes | None = None) -> Axes:
    """Each mode's share of the variance, with North's error bars.

    Parameters
    ----------
    modes
        The result of ``eof``.
    ax
        The matplotlib axes to draw on; by default new ones.

    Examples
    --------
    >>> import xdrought as xd
    >>> rain = xd.open_variable(xd.sample_path("precipitation_grid"))
    >>> ax = xd.plot.mode_variance(xd.eof(xd.spi(rain), modes=5))
    """
    ax, ratio = axes(ax), modes.variance_ratio
    errors = modes.variance_error.fillna(0)
    ax.errorbar(ratio["mode"], ratio, errors, fmt="o", color=BLUE, capsize=3)
    ax.set(xlim=(0.5, ratio.size + 0.5), ylim=(0, None))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    in_percent(ax)
    return finish(ax, "Mode", "Share of the variance")
