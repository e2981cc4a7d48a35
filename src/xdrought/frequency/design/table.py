"""A set of droughts as the table that users read: dated, placed, and measured in water."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xdrought.conventions.space.coordinates import unbroken, wrap
from xdrought.events.runs import is_cut
from xdrought.frequency.design.history import LONGEST_PERIOD, PERIOD_NAMES, History
from xdrought.frequency.design.return_levels import dry_runs
from xdrought.frequency.design.severity import DURATION_THRESHOLD, RunningTotals, driest_first
from xdrought.statistics.agreement import ratio

_COLUMNS = (
    "start end window area severity shortfall return_period lower upper "
    "months peak shortfall_mm shortfall_km3 deficit_mm deficit_km3 under_way cut extrapolated "
    "climate_return_period region_return_period region_lower region_upper eased "
    "driest_part driest_lat driest_lon"
)
# A drought has eased if it has not deepened for so many months, and the region is out of drought.
_EASED_MONTHS = 3
_LOCATED_SHARE = 0.2
_DIRECTIONS = "east north-east north north-west west south-west south south-east"
# In standard deviations of the region's own positions.
_OFF_CENTRE, _COMPACT = 0.6, 0.75


def drought_table(
    history: History, droughts: xr.Dataset, positions: np.ndarray | None, latest: int
) -> pd.DataFrame:
    """As of the month ``latest``. The ``positions`` are the sites' latitudes and longitudes."""
    at = tuple(droughts[name].values for name in ("peak", "window", "area"))
    periods = {name: droughts[name].values.clip(max=LONGEST_PERIOD) for name in PERIOD_NAMES}
    if not history.frequency_model.replicates:
        ends = (name for name in periods if name.endswith(("lower", "upper")))
        periods |= dict.fromkeys(ends, np.full(droughts.sizes["drought"], np.nan))
    periods["extrapolated"] = periods["return_period"] > history.frequency_model.longest_supported
    columns = (
        _dated(history, droughts, latest)
        | _measured(history, *at)
        | periods
        | _located(history, positions, *at)
    )
    return pd.DataFrame(columns)[_COLUMNS.split()]


def durations(history: History, droughts: xr.Dataset) -> np.ndarray:
    """The longest run in drought that begins in each drought, over (drought, area)."""
    first = droughts["start"].values[:, None]
    last = np.maximum(droughts["last"].values, droughts["peak"].values)[:, None]
    found = []
    for area in history.pairs.areas:
        starts, stops = dry_runs(history.published_severities.extent, area)
        # An index of twelve months lags behind, so an earlier drought's run may linger.
        found.append(((stops - starts) * ((starts >= first) & (starts <= last))).max(1, initial=0))
    return np.column_stack(found).astype(float)


def driest_sites(history: History, month: int, window: int, share: float) -> np.ndarray:
    """Those that make up a share of the region, in the so many months up to one."""
    measure, values = history.frequency_model.measure, history.moved[month + 1 - window : month + 1]
    sums = RunningTotals.of(values).over(window)[-1:]
    order = driest_first(measure.index(sums, window, int(history.numbers[month] % 12)))[0]
    return order[: np.searchsorted(measure.weights[order].cumsum(), share) + 1]


def _dated(history: History, droughts: xr.Dataset, latest: int) -> dict[str, Any]:
    start, end, last = (droughts[name].values for name in ("start", "end", "last"))
    known = np.isfinite(history.values[: latest + 1, 0])
    normals, weights = history.published.normals, history.frequency_model.measure.weights
    running = np.r_[
        0, np.nancumsum(normals.deficits(history.values, history.first_season) @ weights)
    ]
    deficit, under_way = running[end + 1] - running[start], last == np.flatnonzero(known)[-1]
    gaps = np.r_[0, np.cumsum(~known)]
    calm = history.published_severities.mean[last] > DURATION_THRESHOLD
    return {
        "start": history.stamps[start],
        "end": history.stamps[end],
        "months": end - start + 1,
        "deficit_mm": deficit,
        "deficit_km3": normals.volume(deficit, np.ones(1)),
        "under_way": under_way,
        "eased": under_way & calm & (last - end >= _EASED_MONTHS),
        "cut": is_cut(known, start, last + 1) | (gaps[last + 1] > gaps[start]),
    }


def _measured(
    history: History, month: np.ndarray, window: np.ndarray, area: np.ndarray
) -> dict[str, Any]:
    pairs, at = history.pairs, (month, window, area)
    lack, normal = (each[at].astype(float) for each in history.lacking)
    return {
        "window": pairs.windows[window],
        "area": pairs.areas[area],
        "severity": history.published_severities.severity[at].astype(float),
        "shortfall": ratio(lack, normal),
        "peak": history.stamps[month],
        "shortfall_mm": lack,
        "shortfall_km3": history.frequency_model.normals.volume(lack, pairs.areas[area]),
    }


def _located(history: History, positions: np.ndarray | None, *at: np.ndarray) -> dict[str, Any]:
    """Of the driest fifth, or of the drought's own area if that is smaller."""
    count, pairs = len(at[0]), history.pairs
    parts, centres = np.full(count, "", object), np.full((2, count), np.nan)
    for row, (month, window, area) in enumerate(zip(*at, strict=True)):
        if positions is not None:
            share = min(pairs.areas[area], _LOCATED_SHARE)
            sites = driest_sites(history, month, int(pairs.windows[window]), share)
            parts[row], centres[:, row] = _part(
                positions, history.frequency_model.measure.weights, sites
            )
    return {"driest_part": parts, "driest_lat": centres[0], "driest_lon": centres[1]}


def _part(positions: np.ndarray, weights: np.ndarray, sites: np.ndarray) -> tuple[str, list[float]]:
    """The direction in which some sites lie, and their centre."""
    places = np.array([positions[0], unbroken(positions[1])])
    offsets = places - np.average(places, 1, weights)[:, None]
    scaled = offsets / np.sqrt(np.average(offsets**2, 1, weights)).clip(1e-6)[:, None]
    north, east = np.average(scaled[:, sites], 1, weights[sites])
    name = _DIRECTIONS.split()[round(np.arctan2(north, east) / (np.pi / 4)) % 8]
    if np.hypot(north, east) < _OFF_CENTRE:
        name = "centre" if scaled[:, sites].std(axis=1).max() < _COMPACT else "scattered"
    latitude, longitude = np.average(places[:, sites], 1, weights[sites])
    return name, [latitude, float(wrap(longitude))]
