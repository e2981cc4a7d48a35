"""Where every layout ends: values by time and station."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from xdrought.core.messages import InputError
from xdrought.io.tables.table import Table

MOST_VALUES = 10**9


@dataclass(frozen=True)
class Readings:
    """``held`` marks the ``values`` (time, station) that the file has a cell for, if only a gap.

    ``labelled`` says whether a column named the stations, and not a heading or the file's name.
    """

    path: Path
    stamps: np.ndarray
    stations: list[str]
    values: np.ndarray
    held: np.ndarray
    name: str | None = None
    attributes: dict[str, str] = field(default_factory=dict)
    places: pd.DataFrame | None = None
    labelled: bool = True
    layout: str | None = None


def collect(table: Table, stamps: np.ndarray, stations: np.ndarray, values: np.ndarray) -> Readings:
    """From values as (row, column), to which the stamps and stations broadcast. NaT is left out."""
    require_size(table.path, values.size)
    places, names = pd.factorize(stations.ravel())
    places = places.reshape(stations.shape)
    given = np.count_nonzero(np.broadcast_to(~np.isnat(stamps), values.shape))
    # Gauges are read at different hours, which matter only if a day has several.
    days = stamps.astype("datetime64[D]").astype(stamps.dtype)
    readings = _laid_out(table.path, days, places, names.tolist(), values)
    if readings.held.sum() < 0.6 * given:
        days = (stamps + np.timedelta64(1, "s")).astype("datetime64[m]").astype(stamps.dtype)
        readings = _laid_out(table.path, days, places, names.tolist(), values)
    if readings.held.sum() < given:
        raise _repeat_error(table, *np.broadcast_arrays(days, stations, values)[:2])
    return readings


def require_size(path: Path, size: int) -> None:
    if size > MOST_VALUES:
        raise InputError(f"{path} spans over {MOST_VALUES:.0e} values; split it.")


def _laid_out(
    path: Path, stamps: np.ndarray, places: np.ndarray, stations: list[str], values: np.ndarray
) -> Readings:
    steps, moments = pd.factorize(stamps.ravel(), sort=True)
    steps = steps.reshape(stamps.shape)
    require_size(path, len(moments) * len(stations))
    # NaT has the code −1, and so falls in a spare last row.
    grid = np.full((len(moments) + 1, len(stations)), np.nan)
    held = np.zeros(grid.shape, dtype=bool)
    grid[steps, places], held[steps, places] = values, True
    return Readings(path, moments, stations, grid[:-1], held[:-1])


def _repeat_error(table: Table, stamps: np.ndarray, stations: np.ndarray) -> InputError:
    cells = pd.DataFrame({"time": stamps.ravel(), "station": stations.ravel()}).dropna()
    repeats = cells[cells.duplicated()]
    row, (moment, station) = repeats.index[0] // stamps.shape[1], repeats.iloc[0]
    when = str(moment).removesuffix(" 00:00:00")
    if 3 * len(repeats) > len(cells) and table.find("station") is None is table.find("name"):
        return table.error(
            row,
            f"{when} comes more than once, as do most dates, and there is no 'station' column; "
            "add one, or give each station a column of its own.",
        )
    summer = " If the clocks were set back, give all times in UTC." * (" " in when)
    return table.error(row, f"station {station} has {when} more than once; keep one value.{summer}")
