"""A drought that moves: where it has been, and its months one by one."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from xdrought.conventions.quantities.classes import MCKEE
from xdrought.conventions.quantities.scales import scale_of
from xdrought.conventions.record import interpret
from xdrought.conventions.space.coordinates import require_position, unbroken, wrap
from xdrought.conventions.time.stamps import date_labels
from xdrought.core.messages import InputError, silenced
from xdrought.events.tracking.tracks import Tracks, index_of
from xdrought.indices.classes import classify
from xdrought.plot.canvas import Canvas
from xdrought.plot.maps import draw_multiples, field_map
from xdrought.plot.style import BLUE, ClassLegend, axes

_MOST_STEPS = 24
_MARGIN = 0.4


def drought_track(
    tracks: Tracks, drought: int = 1, *, regions: Any = None, ax: Axes | None = None
) -> Axes:
    """How long each cell was in one drought, and the path of its centre.

    Parameters
    ----------
    tracks
        The result of ``track_droughts``.
    drought
        Its number; 1 is the most severe.
    regions
        Polygons to outline, as in ``zonal_means``.
    ax
        The axes to draw on; by default new ones.

    Examples
    --------
    >>> import xdrought as xd
    >>> rain = xd.open_variable(xd.sample_path("precipitation_grid"))
    >>> tracks = xd.track_droughts(xd.spi(rain, scale=12))
    >>> ax = xd.plot.drought_track(tracks, 1)
    """
    (index, inside, path), step = _around(tracks, drought), tracks.events.attrs.get("step", "month")
    held = inside.sum("time").where(index.notnull().any("time"))
    held.attrs = {"long_name": f"{step}s in this drought"}
    shading = colormaps["YlOrBr"].with_extremes(under="white")
    ax = field_map(
        held, regions=regions, ax=axes(ax, (8, 5.5)), cmap=shading, vmin=0.5, vmax=len(path) + 0.5
    )
    x, y = Canvas.of(held).frame.project(path["lon"].to_numpy(), path["lat"].to_numpy())
    dates, halo = (
        date_labels(path["time"].to_numpy(), step),
        [withStroke(linewidth=3, foreground="white")],
    )
    ax.plot(x, y, ".-", color=BLUE, lw=1.2, path_effects=halo, label="path of the centre")
    for at, marker, text in ((0, "o", "start"), (-1, "s", "end")):
        ax.plot(x[at], y[at], marker, color=BLUE, mec="white", ms=9, label=f"{text}, {dates[at]}")
    ax.legend(frameon=False, ncols=3, loc="upper center", bbox_to_anchor=(0.5, -0.06))
    ax.set_title(f"Drought {drought}, {dates[0]} to {dates[-1]}", loc="left")
    return ax


def drought_months(
    tracks: Tracks, drought: int = 1, *, regions: Any = None, figure: Figure | None = None
) -> Figure:
    """A small map of each step of one drought, or of 24 that span it. It returns the figure.

    Parameters
    ----------
    tracks, drought, regions
        As in ``drought_track``.
    figure
        An empty figure, which is sized to fit; by default a new one.

    Examples
    --------
    >>> import xdrought as xd
    >>> rain = xd.open_variable(xd.sample_path("precipitation_grid"))
    >>> tracks = xd.track_droughts(xd.spi(rain, scale=12))
    >>> figure = xd.plot.drought_months(tracks, 5)
    """
    index, inside, path = _around(tracks, drought)
    classes = classify(index).clip(max=-1).where(inside, 0).where(index.notnull())
    shown = np.unique(np.linspace(0, len(path) - 1, _MOST_STEPS).round().astype(int))
    titles = date_labels(path["time"].to_numpy(), tracks.events.attrs.get("step"))
    full = ClassLegend.of_classes(index, MCKEE)
    dry = [row for row in zip(full.codes, full.colours, full.labels, strict=True) if row[0] < 0]
    dry[0] = (*dry[0][:2], dry[0][2] if _from_the_limit(tracks, index) else "milder")
    key = ClassLegend(*zip((0, MCKEE.colours[0], "not in this drought"), *dry, strict=True))
    return draw_multiples(
        {key: [(titles[at], classes[at]) for at in shown]}, Canvas.of(index, regions), figure
    )


def _from_the_limit(tracks: Tracks, index: xr.DataArray) -> bool:
    scale = scale_of(index)
    return scale.departure(tracks.events.attrs["threshold"]) <= -scale.dry[0]


def _around(tracks: Tracks, drought: int) -> tuple[xr.DataArray, xr.DataArray, pd.DataFrame]:
    """The index during a drought and near it, the cells that are in it, and its path."""
    if drought not in tracks.events.index:
        raise InputError(f"There is no drought {drought!r}; the table has {len(tracks.events)}.")
    path = tracks.paths[tracks.paths["drought"] == drought]
    with silenced():
        index, labels = (
            interpret(each, step=None).data.sel(time=path["time"].to_numpy())
            for each in (index_of(tracks), tracks.labels)
        )
    index, inside = (
        index.squeeze([each for each in index.dims if each not in labels.dims]),
        (labels == drought).compute(),
    )
    window = {each: _window(inside, each) for each in inside.dims[1:]}
    return index.isel(window).compute(), inside.isel(window), path


def _window(inside: xr.DataArray, dimension: Any) -> np.ndarray:
    held = np.flatnonzero(inside.any([each for each in inside.dims if each != dimension]))
    longitude = require_position(inside, "The labels")[1]
    places = np.arange(inside.sizes[dimension], dtype=float)
    if longitude.dims == (dimension,):
        span = unbroken(longitude.values[held])
        places = wrap(longitude.values, (span.min() + span.max()) / 2 - 180)
    spacing = np.median(np.abs(np.diff(places))) if len(places) > 1 else 1
    room = _MARGIN * np.ptp(places[held]) + 3 * spacing
    return np.flatnonzero(
        (places >= places[held].min() - room) & (places <= places[held].max() + room)
    )
