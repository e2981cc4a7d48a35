"""Droughts at each site or cell of a labelled index: as a table, and as maps."""

from dataclasses import asdict
from typing import Any

import dask
import numpy as np
import pandas as pd
import xarray as xr

from xdrought.agreement import mean_of
from xdrought.chunking.blocks import whole_in_time
from xdrought.chunking.summaries import summarize
from xdrought.conventions.record import interpret_index
from xdrought.conventions.space.places import place_columns
from xdrought.conventions.time.months import Months, as_yyyymm
from xdrought.events.spells import Rule, by_cell, find_spells
from xdrought.provenance import provenance

_MAPS = {
    "event_count": "number of droughts",
    "mean_duration": "mean duration, in months",
    "mean_severity": "mean severity",
    "longest_duration": "duration of the longest drought, in months",
    "longest_start": "start of the longest drought, as YYYYMM",
    "worst_severity": "severity of the most severe drought",
    "worst_duration": "duration of the most severe drought, in months",
    "worst_start": "start of the most severe drought, as YYYYMM",
}


def drought_events(
    index: xr.DataArray,
    *,
    threshold: float = -1.0,
    end_threshold: float | None = None,
    min_duration: int = 1,
    pooling: int = 0,
) -> pd.DataFrame:
    """Runs of an index strictly below ``threshold``: a row for each, by place and then by time.

    A row gives the place, ``start``, ``end``, ``duration`` in months, ``severity`` (the sum of
    |index|), ``intensity`` (severity over duration), ``peak`` (the lowest value), ``interarrival``
    (months since the last start; missing across a gap), and whether it is ``cut`` by a gap or an
    end of the record, and so may have been longer.

    Parameters
    ----------
    end_threshold
        A drought goes on until the index reaches this level: 0 in McKee's definition.
    min_duration
        Shorter droughts are dropped, after pooling.
    pooling
        Droughts at most this many months apart become one. The months between count towards its
        duration, but not its severity.
    """
    rule, record = Rule.of(threshold, end_threshold, min_duration, pooling), interpret_index(index)
    found = _all_spells(whole_in_time(record.data), rule)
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
        "peak": found["peak"],
        "interarrival": np.where(counted, waits, np.nan),
        "cut": found["cut"],
    }
    events = pd.DataFrame(columns, copy=False)
    events.attrs = provenance(**asdict(rule))
    return events


def event_maps(
    index: xr.DataArray,
    *,
    threshold: float = -1.0,
    end_threshold: float | None = None,
    min_duration: int = 1,
    pooling: int = 0,
) -> xr.Dataset:
    """At each place the count of ``drought_events``, their means, the longest and the worst.

    It is lazy if the index is. Of equal droughts the first is given.
    """
    rule, record = Rule.of(threshold, end_threshold, min_duration, pooling), interpret_index(index)
    maps = summarize(_map_block, record.data, _MAPS, rule=rule, months=record.months)
    return maps.assign_attrs(provenance(**asdict(rule)))


def _all_spells(data: xr.DataArray, rule: Rule) -> dict[str, np.ndarray]:
    numbers = np.arange(data[0].size).reshape(data.shape[1:])
    if data.chunks is None:
        return _numbered_spells(data.values, numbers, rule)
    places = dask.array.core.slices_from_chunks(data.chunks[1:])
    pairs = zip(data.data.to_delayed().ravel(), places, strict=True)
    parts = dask.compute(*(dask.delayed(_numbered_spells)(b, numbers[at], rule) for b, at in pairs))
    found = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    if (np.diff(found["cell"]) >= 0).all():
        return found
    order = np.argsort(found["cell"], kind="stable")
    return {name: each[order] for name, each in found.items()}


def _numbered_spells(block: np.ndarray, numbers: Any, rule: Rule) -> dict[str, np.ndarray]:
    spells, _ = find_spells(block.reshape(len(block), -1), rule)
    return spells | {"cell": np.ravel(numbers)[spells["cell"]]}


def _map_block(index: np.ndarray, *, rule: Rule, months: Months) -> np.ndarray:
    spells, land = find_spells(index, rule)
    start, duration, severity = by_cell(spells, land, "start", "duration", "severity")
    rows, start = np.arange(len(land)), as_yyyymm(start + months.first)
    longest, worst = ((rows, np.nan_to_num(each).argmax(axis=1)) for each in (duration, severity))
    maps = np.full((len(_MAPS), index.shape[1]), np.nan)
    maps[:, land] = [
        np.isfinite(duration).sum(axis=1),
        *(mean_of(each.T) for each in (duration, severity)),
        *(each[longest] for each in (duration, start)),
        *(each[worst] for each in (severity, duration, start)),
    ]
    return maps
