"""Where every layout ends: values by time and station, which are joined into one array."""

from dataclasses import dataclass, field
from functools import reduce
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from xdrought.conventions.quantities.units import parse_unit
from xdrought.conventions.time.stamps import in_any_year
from xdrought.core.messages import InputError, listing, warn
from xdrought.io.revisions import tell_of_revision
from xdrought.io.tables.cells import Cells, coded_stamps, narrowed
from xdrought.io.tables.locations import loose_name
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


def collect(table: Table, stamps: np.ndarray, stations: Cells, values: np.ndarray) -> Readings:
    """From values as (row, column), to which the stamps and stations broadcast. NaT is left out."""
    _require_table_size(table.path, values.size)
    places, names = stations.factorized()
    given = np.count_nonzero(np.broadcast_to(~np.isnat(stamps), values.shape))
    # Gauges are read at different hours, which matter only if a day has several.
    codes, moments = coded_stamps(stamps)
    days = moments.astype("datetime64[D]").astype(stamps.dtype)
    readings = _laid_out(table.path, days, (codes, places), names, values)
    if readings.held.sum() < 0.6 * given:
        days = (moments + np.timedelta64(1, "s")).astype("datetime64[m]").astype(stamps.dtype)
        readings = _laid_out(table.path, days, (codes, places), names, values)
    if readings.held.sum() < given:
        raise _repeat_error(table, *np.broadcast_arrays(days[codes], stations, values)[:2])
    return readings


def _require_table_size(path: Path, size: int) -> None:
    if size > MOST_VALUES:
        raise InputError(f"{path} spans over {MOST_VALUES:.0e} values; split it.")


def _laid_out(
    path: Path,
    stamps: np.ndarray,
    codes: tuple[np.ndarray, np.ndarray],
    stations: list[str],
    values: np.ndarray,
) -> Readings:
    """The ``codes`` give each value's place among the stamps, and among the stations."""
    moments = _in_order(stamps[~np.isnat(stamps)])
    steps, places = narrowed(moments.searchsorted(stamps), len(moments))[codes[0]], codes[1]
    _require_table_size(path, len(moments) * len(stations))
    # NaT sorts last, and so falls in a spare last row.
    grid = np.full((len(moments) + 1, len(stations)), np.nan)
    held = np.zeros(grid.shape, dtype=bool)
    grid[steps, places], held[steps, places] = values, True
    return Readings(path, moments, stations, grid[:-1], held[:-1])


def _in_order(stamps: np.ndarray) -> np.ndarray:
    """The distinct ones."""
    return np.sort(coded_stamps(stamps)[1].view(np.int64), kind="stable").view(stamps.dtype)


def _union(known: np.ndarray, more: np.ndarray) -> np.ndarray:
    """Part by part, since the dates of all files together take as much memory as their values."""
    return known if np.array_equal(known, more) else _in_order(np.concatenate([known, more]))


def _repeat_error(table: Table, stamps: np.ndarray, stations: np.ndarray) -> InputError:
    cells = pd.DataFrame({"time": stamps.ravel(), "station": stations.ravel()}).dropna()
    repeats = cells[cells.duplicated()]
    row, (moment, station) = repeats.index[0] // stamps.shape[1], repeats.iloc[0]
    when = str(moment).removesuffix(" 00:00:00")
    if 3 * len(repeats) > len(cells) and table.find("station") is None is table.find("name"):
        return table.error(
            row,
            f"{when} comes more than once, as do most dates, and there is no 'station' column; "
            "name it with station_column= (--station-column), or the hours' column with "
            "date_column= (--date-column).",
        )
    summer = " If the clocks were set back, give all times in UTC." * (" " in when)
    return table.error(row, f"station {station} has {when} more than once; keep one value.{summer}")


def join(parts: list[Readings], newer_wins: bool = False) -> xr.DataArray:
    """The parts may hold other periods or other stations."""
    stamps = reduce(_union, (part.stamps for part in parts), parts[0].stamps[:0])
    stations = list(dict.fromkeys(name for part in parts for name in part.stations))
    values, held = _side_by_side(parts, stamps, stations, newer_wins)
    if np.isnan(values).all():
        raise InputError(f"{parts[0].path} has only missing values; check the column.")
    values, stations = _one_spelling_each(values, held, stations)
    identifiers = ("station", np.array(stations, dtype=str), {"long_name": "station identifier"})
    coordinates = {"time": in_any_year(stamps), "station": identifiers}
    return xr.DataArray(values, coordinates, ("time", "station"), parts[0].name, _attributes(parts))


def _side_by_side(
    parts: list[Readings], stamps: np.ndarray, stations: list[str], newer_wins: bool
) -> tuple[np.ndarray, np.ndarray]:
    if len(parts) == 1:
        return parts[0].values, parts[0].held
    _require_table_size(parts[0].path, len(stamps) * len(stations))
    values = np.full((len(stamps), len(stations)), np.nan)
    held, columns = np.zeros(values.shape, bool), {name: n for n, name in enumerate(stations)}
    for part in parts:
        places = np.array([columns[name] for name in part.stations])
        where = np.ix_(np.searchsorted(stamps, part.stamps), places)
        if (twice := held[where] & part.held).any() and not newer_wins:
            step, place = np.argwhere(twice)[0]
            raise InputError(
                f"{part.path}: station {part.stations[place]} has {str(part.stamps[step])[:10]} "
                "more than once, with an earlier file or sheet; keep one value, or let the later "
                "win with newer_wins= (--newer-wins)."
            )
        if revised := (twice & np.isfinite(part.values)).sum():
            older = part.stamps.max() < stamps[held[:, places].any(axis=1)].max()
            tell_of_revision(part.path, f"{revised:,} values", older)
        values[where] = np.where(part.held & np.isfinite(part.values), part.values, values[where])
        held[where] |= part.held
    return values, held


def _one_spelling_each(
    values: np.ndarray, held: np.ndarray, stations: list[str]
) -> tuple[np.ndarray, list[str]]:
    """Boulder and BOULDER are one station, unless they have values for the same date."""
    groups: dict[str, list[int]] = {}
    for column, name in enumerate(stations):
        groups.setdefault(loose_name(name), []).append(column)
    dropped = set()
    for columns in (each for each in groups.values() if len(each) > 1):
        names, counts = listing(repr(stations[n]) for n in columns), held[:, columns].sum(axis=0)
        if held[:, columns].sum(axis=1).max() > 1:
            warn(f"The stations {names} are spelled alike, but share dates, and are kept apart.")
            continue
        stations[columns[0]] = stations[columns[counts.argmax()]]
        warn(f"The stations {names} are spelled alike and share no date, so they are taken as one.")
        values[:, columns[0]] = np.fmax.reduce(values[:, columns], axis=1)
        dropped.update(columns[1:])
    kept = [column for column in range(len(stations)) if column not in dropped]
    return values[:, kept] if dropped else values, [stations[column] for column in kept]


def _attributes(parts: list[Readings]) -> dict[str, str]:
    units = {part.attributes["units"] for part in parts if "units" in part.attributes}
    if len({parse_unit(each) or each for each in units}) > 1:
        raise InputError(f"The tables mix the units {listing(sorted(units))}; read them apart.")
    return {key: text for part in reversed(parts) for key, text in part.attributes.items()}
