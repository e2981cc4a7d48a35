"""Droughts at each site or cell of a labelled index: as a table, and as maps."""

from functools import partial
from typing import Any

import dask.array
import numpy as np
import pandas as pd
import xarray as xr

from xdrought.conventions.quantities.scales import USUAL_THRESHOLD
from xdrought.conventions.record import interpret_departures
from xdrought.conventions.space.georeferencing import georeferenced
from xdrought.conventions.space.sites import place_columns
from xdrought.conventions.time.steps import Steps, months_in, require_step
from xdrought.core.chunking import summarize, whole_in_time
from xdrought.core.provenance import provenance
from xdrought.events.runs import RunDefinition, by_cell, find_spells
from xdrought.statistics.agreement import mean_of

_MAPS = {
    "event_count": "number of droughts",
    "mean_duration": "mean duration, in {step}s",
    "mean_severity": "mean severity",
    "longest_duration": "duration of the longest drought, in {step}s",
    "longest_start": "start of the longest drought, as {date}",
    "worst_severity": "severity of the most severe drought",
    "worst_duration": "duration of the most severe drought, in {step}s",
    "worst_start": "start of the most severe drought, as {date}",
}


def drought_events(
    index: xr.DataArray,
    *,
    threshold: float = USUAL_THRESHOLD,
    end_threshold: float | None = None,
    min_duration: int = 1,
    pooling: int = 0,
    onset: int = 1,
    step: str | None = None,
) -> pd.DataFrame:
    """Runs of an index strictly below ``threshold``: a row for each, by place and then by time.

    A row gives the place, ``start``, ``end``, ``duration`` in steps, ``severity`` (the sum of
    the index's size), ``intensity`` (severity over duration), ``peak`` (the lowest value),
    ``interarrival`` (steps since the last start; missing across a gap), and whether it is ``cut``
    by a gap or an end of the record, and so may have been longer.

    Parameters
    ----------
    index
        A drought index: a series, stations or a grid.
    threshold
        In the index's own terms. Unless given it is −1, but −2 for Palmer's indices, −1.25 for his
        Z, 70 for a percent of normal and 2.5 for deciles. EDDI's droughts lie above it, by default
        above 1. Severity is then the sum of the distances from normal, and the peak is the driest.
    end_threshold
        A drought goes on until the index reaches this level: 0 in McKee's definition.
    min_duration
        Shorter droughts are dropped, after pooling.
    pooling
        Droughts at most this many steps apart become one. The steps between count towards its
        duration, but not its severity.
    onset
        A drought starts only with so many steps in a row under the threshold, and at their first.
    step
        The step that the index must have. By default it is read from the dates.

    Examples
    --------
    >>> import xdrought as xd
    >>> rain = xd.open_variable(xd.sample_path("precipitation_grid"))[:, 10, 20]
    >>> events = xd.drought_events(xd.spi(rain, scale=12))
    >>> print(len(events), events["duration"].max())
    23 16
    """
    record, scale = interpret_departures(index, step if step is None else require_step(step))
    rule = RunDefinition.of(threshold, end_threshold, min_duration, pooling, onset, scale)
    found = _all_spells(whole_in_time(record.data), rule, record.steps)
    stamps, start, duration = record.data["time"].values, found["start"], found["duration"]
    waits = np.diff(start, prepend=0)
    counted = (np.diff(found["cell"], prepend=-1) == 0) & (
        np.diff(found["clock"], prepend=0) == waits
    )
    columns = place_columns(record.space, found["cell"]) | {
        "start": stamps[start],
        "end": stamps[start + duration - 1],
        "duration": duration,
        "severity": found["severity"],
        "intensity": found["severity"] / duration,
        "peak": scale.value(found["peak"]),
        "interarrival": np.where(counted, waits, np.nan),
        "cut": found["cut"],
    }
    events = pd.DataFrame(columns, copy=False)
    events.attrs = provenance(**rule.settings, **record.steps.settings)
    return events


@georeferenced
def event_maps(
    index: xr.DataArray,
    *,
    threshold: float = USUAL_THRESHOLD,
    end_threshold: float | None = None,
    min_duration: int = 1,
    pooling: int = 0,
    onset: int = 1,
    step: str | None = None,
) -> xr.Dataset:
    """At each place the count of ``drought_events``, their means, the longest and the worst.

    It is lazy if the index is. Of equal droughts the first is given.

    Parameters
    ----------
    index
        A drought index: a series, stations or a grid.
    threshold, end_threshold, min_duration, pooling, onset, step
        As in ``drought_events``.

    Examples
    --------
    >>> import xdrought as xd
    >>> rain = xd.open_variable(xd.sample_path("precipitation_grid"))[:, 8:11, 20:23]
    >>> maps = xd.event_maps(xd.spi(rain, scale=12))
    >>> print(maps["worst_severity"].values[0].round())
    [21. 27. 33.]
    """
    record, scale = interpret_departures(index, step if step is None else require_step(step))
    rule = RunDefinition.of(threshold, end_threshold, min_duration, pooling, onset, scale)
    steps = record.steps
    date = "YYYYMM" if months_in(steps.step) else "YYYYMMDD"
    names = {name: text.format(step=steps.step, date=date) for name, text in _MAPS.items()}
    maps = summarize(_map_block, record.data, names, rule=rule, steps=steps)
    return maps.assign_attrs(provenance(**rule.settings, **record.steps.settings))


def _all_spells(data: xr.DataArray, rule: RunDefinition, steps: Steps) -> dict[str, np.ndarray]:
    numbers = np.arange(data[0].size).reshape(data.shape[1:])
    find = partial(_numbered_spells, rule=rule, seasons=steps.slots)
    if data.chunks is None:
        return find(data.values, numbers)
    places = dask.array.from_array(numbers, data.chunks[1:])
    pairs = zip(data.data.to_delayed().ravel(), places.to_delayed().ravel(), strict=True)
    parts = dask.compute(*(dask.delayed(find)(*pair) for pair in pairs))
    found = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    if (np.diff(found["cell"]) >= 0).all():
        return found
    order = np.argsort(found["cell"], kind="stable")
    return {name: each[order] for name, each in found.items()}


def _numbered_spells(
    block: np.ndarray, numbers: Any, *, rule: RunDefinition, seasons: np.ndarray
) -> dict[str, np.ndarray]:
    spells, _ = find_spells(block.reshape(len(block), -1), rule, seasons)
    return spells | {"cell": np.ravel(numbers)[spells["cell"]]}


def _map_block(index: np.ndarray, *, rule: RunDefinition, steps: Steps) -> np.ndarray:
    spells, land = find_spells(index, rule, steps.slots)
    start, duration, severity = by_cell(spells, land, "start", "duration", "severity")
    dates = np.append(steps.dates // (100 if months_in(steps.step) else 1), np.nan)
    rows, start = np.arange(len(land)), dates[np.nan_to_num(start, nan=-1).astype(int)]
    longest, worst = ((rows, np.nan_to_num(each).argmax(axis=1)) for each in (duration, severity))
    maps = np.full((len(_MAPS), index.shape[1]), np.nan)
    maps[:, land] = [
        np.isfinite(duration).sum(axis=1),
        *(mean_of(each.T) for each in (duration, severity)),
        *(each[longest] for each in (duration, start)),
        *(each[worst] for each in (severity, duration, start)),
    ]
    return maps
