"""From the readings of several files or sheets to one (time, station) array."""

import numpy as np
import xarray as xr

from xdrought.conventions.quantities.units import parse_unit
from xdrought.conventions.time.stamps import in_any_year
from xdrought.core.messages import InputError, listing, warn
from xdrought.io.revisions import tell_of_revision
from xdrought.io.tables.locations import loose_name
from xdrought.io.tables.readings import Readings, require_size


def join(parts: list[Readings], newer_wins: bool = False) -> xr.DataArray:
    """The parts may hold other periods or other stations."""
    stamps = np.unique(np.concatenate([part.stamps for part in parts]))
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
    require_size(parts[0].path, len(stamps) * len(stations))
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
