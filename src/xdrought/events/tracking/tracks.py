"""Following each drought of a grid through space and time."""

from dataclasses import dataclass
from numbers import Real
from typing import Any, cast

import dask
import dask.array
import numpy as np
import pandas as pd
import xarray as xr

from xdrought.conventions.quantities.scales import USUAL_THRESHOLD
from xdrought.conventions.record import Record, interpret_departures
from xdrought.conventions.space.areas import cell_areas, cell_edges, unit_vectors
from xdrought.conventions.space.coordinates import is_grid, require_position, unbroken
from xdrought.conventions.space.georeferencing import georeferenced
from xdrought.conventions.space.sites import require_one_region
from xdrought.conventions.time.stamps import date_labels
from xdrought.core.chunking import whole_in_space
from xdrought.core.display import NotebookDisplay
from xdrought.core.messages import InputError, counted, note, warn
from xdrought.core.provenance import provenance
from xdrought.events.runs import RunDefinition
from xdrought.events.tracking.patches import ConnectedComponents, LinkedPatches

# The least patch by default: a share of the land, up to an area.
_LEAST_SHARE, _LEAST_KM2 = 0.1, 500_000
_LONGEST_SHARE = 0.25


@dataclass(frozen=True, repr=False, eq=False)
class Tracks(NotebookDisplay):
    """The result of ``track_droughts``. Drought 1 is the most severe.

    ``labels`` has each drought's number in its cells, and 0 elsewhere; it is lazy if the index is.
    ``events`` has a row for each drought, and ``paths`` one for each of its steps.
    """

    _SHOWN = ("events", "paths", "labels")

    labels: xr.DataArray
    events: pd.DataFrame
    paths: pd.DataFrame
    _index: xr.DataArray

    def __repr__(self) -> str:
        step, lines = self.events.attrs.get("step"), [f"{counted(len(self.events), 'drought')}."]
        worst = self.events[:5]
        dates = (date_labels(worst[each].to_numpy(), step) for each in ("start", "end", "peak"))
        for row, start, end, peak in (
            zip(worst.itertuples(), *dates, strict=True) if len(worst) else ()
        ):
            place = f"{abs(row.lat):.0f}°{'NS'[row.lat < 0]} {abs(row.lon):.0f}°{'EW'[row.lon < 0]}"
            lines.append(
                f"{row.Index}: {start} to {end}, around {place}, "
                f"{float(f'{row.peak_area_km2:.3g}'):,.0f} km² at its widest in {peak}."
            )
        return "\n".join(lines)


def index_of(tracks: Tracks) -> xr.DataArray:
    """The index that was tracked."""
    return tracks._index


@georeferenced
def track_droughts(
    index: xr.DataArray,
    *,
    threshold: float = USUAL_THRESHOLD,
    min_km2: float | None = None,
    min_overlap: float = 0.5,
) -> Tracks:
    """Follow each drought through space and time, after Andreadis and others (2005).

    In each step, the cells under the threshold that touch, corners included, form a patch. Patches
    of consecutive steps are one drought if they overlap enough, also where they split or merge.

    A row of ``events`` gives the ``start``, ``end`` and ``duration``; the ``peak`` with its
    ``peak_area_km2``; the ``total_area_km2`` that it ever held; the ``severity``, which sums
    km² × the index's size over its steps, and its mean size as ``intensity``; its centre as
    ``lat`` and ``lon``; that centre's ``path`` and ``distance_km``; and whether an end or a gap
    has ``cut`` it.

    Areas are true, though a cell on the coast counts whole, and a grid of the whole globe wraps at
    its seam. The centre is weighted by area and by the size of the index. With ``min_km2`` and
    ``min_overlap`` at 0, the droughts are the pieces that ``scipy.ndimage.label`` finds. A lazy
    index goes through temporary files in TMPDIR. Memory holds a few numbers for each patch, and one
    for each time that a cell enters a drought.

    Parameters
    ----------
    index
        Any drought index on a grid. A lazy one is read a few maps at a time.
    threshold
        A cell is dry below it: −1, or for Palmer's indices −2.
    min_km2
        Smaller patches are dropped. By default a tenth of the land, and at most 500,000 km².
    min_overlap
        The share of the smaller of two patches that the other must cover to continue it.

    Examples
    --------
    >>> import xdrought as xd
    >>> rain = xd.open_variable(xd.sample_path("precipitation_grid"))
    >>> tracks = xd.track_droughts(xd.spi(rain, scale=12))
    >>> print(tracks.events.loc[1, "start"].year, tracks.events.loc[1, "end"].year)
    1934 1937
    """
    record, scale = interpret_departures(index, step=None)
    rule, data = RunDefinition.of(threshold, None, 1, 0, scale=scale), _west_to_east(record)
    if not isinstance(min_overlap, Real) or not 0 <= min_overlap <= 1:
        raise InputError(f"min_overlap is {min_overlap!r}; give a share from 0 to 1.")
    finder = _finder(data, scale.departure(rule.settings["threshold"]), min_km2, float(min_overlap))
    blocks, shared = whole_in_space(data).data, dask.delayed(finder, traverse=False)
    maps = blocks.to_delayed().ravel()
    befores = [None, *(dask.delayed(np.copy)(each[-1]) for each in maps[:-1])]
    surveys = dask.compute(*map(shared.survey, maps, befores))
    droughts = LinkedPatches.of([step for each in surveys for step in each])
    events, paths = droughts.tables(data["time"].values, finder.areas)
    events.attrs = paths.attrs = provenance(
        threshold=rule.settings["threshold"],
        min_km2=finder.min_km2,
        min_overlap=finder.min_overlap,
        **record.steps.settings,
    )
    _warn_if_run_together(events, record)
    labels = data.copy(deep=False, data=_labels(blocks, shared, droughts.by_step)).rename("drought")
    labels.attrs = {"long_name": "number of the drought, or 0", "units": "1"} | events.attrs
    labels = _as_given(labels if record.data.chunks else labels.compute(), record)
    return Tracks(record.restore(labels), events, paths, index)


def _west_to_east(record: Record) -> xr.DataArray:
    """(time, row, column), with neighbours side by side however longitudes are counted."""
    if not is_grid(record.data) or cell_areas(record.space) is None:
        raise InputError(
            "Tracking needs a grid with latitude and longitude; for gauges use drought_events."
        )
    require_one_region(record.space, record.label)
    latitude, longitude = require_position(record.data, record.label)
    dimensions = xr.broadcast(latitude, longitude)[0].dims
    data = record.data.squeeze([each for each in record.space.dims if each not in dimensions])
    data = data.transpose("time", *dimensions)
    if longitude.ndim > 1:
        return data
    order = np.argsort(unbroken(longitude.values))
    # Round the whole globe, the last column is the first one's neighbour too.
    apart = np.abs(np.diff(order))
    in_order = np.isin(apart, (1, len(order) - 1) if _goes_round(data) else 1).all()
    return data if in_order else data[..., order]


def _as_given(labels: xr.DataArray, record: Record) -> xr.DataArray:
    across = labels.dims[-1]
    same = across not in labels.indexes or labels.indexes[across].equals(
        record.data.indexes[across]
    )
    return labels if same else labels.sel({across: record.data[across]})


def _goes_round(data: xr.DataArray) -> bool:
    latitude, longitude = require_position(data, "The index")
    if longitude.ndim > 1:
        return False
    *_, west, east = cell_edges(latitude.values, longitude.values)
    return bool(east.max() - west.min() > 360 - (east - west).min() / 2)


def _finder(
    data: xr.DataArray, threshold: float, min_km2: float | None, overlap: float
) -> ConnectedComponents:
    areas = cast(xr.DataArray, cell_areas(data[0])).values.ravel()
    position = (each.values.ravel() for each in xr.broadcast(*require_position(data, "The index")))
    if min_km2 is None:
        land = areas @ data[-12:].notnull().any("time").values.ravel() or areas.sum()
        min_km2 = float(f"{min(_LEAST_SHARE * land, _LEAST_KM2):.2g}")
        note(f"Patches under {min_km2:,.0f} km² are dropped; min_km2= (--min-km2) changes that.")
    if not isinstance(min_km2, Real) or not min_km2 >= 0:
        raise InputError(f"min_km2 is {min_km2!r}; give an area of 0 or more.")
    return ConnectedComponents(
        areas, unit_vectors(*position), _goes_round(data), threshold, float(min_km2), overlap
    )


def _labels(blocks: Any, finder: Any, numbers: list[np.ndarray]) -> Any:
    ends = np.cumsum(blocks.chunks[0])
    parts = [
        dask.array.from_delayed(
            finder.labelled(maps, dask.delayed(numbers[end - size : end], traverse=False)),
            (size, *blocks.shape[1:]),
            np.int32,
        )
        for maps, size, end in zip(blocks.to_delayed().ravel(), blocks.chunks[0], ends, strict=True)
    ]
    return dask.array.concatenate(parts)


def _warn_if_run_together(events: pd.DataFrame, record: Record) -> None:
    longest = events["duration"].max() if len(events) else 0
    if longest > max(_LONGEST_SHARE * record.steps.size, 10 * len(record.steps.year)):
        warn(
            f"One drought lasts {longest / record.steps.size:.0%} of the record, so separate ones "
            "have run together. Raise min_km2 or min_overlap, or lower the threshold."
        )
