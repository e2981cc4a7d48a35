"""From the readings of one or more tables to a (time, station) array."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from xdrought.conventions.quantities.units import parse_unit
from xdrought.conventions.space.coordinates import LATITUDE_ATTRIBUTES, LONGITUDE_ATTRIBUTES
from xdrought.io.paths import PathLike, find_file
from xdrought.io.tables.dialect import Dialect
from xdrought.io.tables.layouts import Readings, read_readings
from xdrought.io.tables.locations import locate, locations_in, read_locations
from xdrought.messages import InputError

MOST_VALUES = 10**9
_ATTRIBUTES = {
    "lat": LATITUDE_ATTRIBUTES,
    "lon": LONGITUDE_ATTRIBUTES,
    "elevation": {"long_name": "station elevation"},
    "name": {"long_name": "station name"},
}


def read_tables(
    paths: list[Path],
    locations: PathLike | None,
    variable: str | None,
    role: str | None,
    dialect: Dialect,
) -> xr.DataArray:
    """The tables may hold other periods or other stations."""
    parts = [read_readings(path, variable, role, dialect) for path in paths]
    data = _pivot(parts).rename(parts[0].name)
    units = [part.units for part in parts if part.units]
    if len(set(map(parse_unit, units))) > 1:
        raise InputError(
            f"The tables mix the units {', '.join(sorted(set(units)))}; read them apart."
        )
    if units:
        data.attrs["units"] = units[0]
    places = _places(parts, locations, dialect)
    if places is None:
        return data
    rows = locate(data["station"].values.tolist(), places, locations or paths[0])
    return data.assign_coords(
        {name: ("station", np.array(rows[name].tolist()), _ATTRIBUTES[name]) for name in rows}
    )


def _places(
    parts: list[Readings], source: PathLike | None, dialect: Dialect
) -> pd.DataFrame | None:
    if source is not None:
        return read_locations(find_file(source), dialect)
    tables = [part.table for part in parts]
    if any(table.find(role) is None for table in tables for role in ("lat", "lon")):
        return None
    places = pd.concat([locations_in(part.table, part.stations, strict=False) for part in parts])
    return places[~places.index.duplicated()]


def _pivot(parts: list[Readings]) -> xr.DataArray:
    frame = pd.concat([part.frame.assign(part=place) for place, part in enumerate(parts)])
    _require_no_repeats(frame, parts)
    steps, stamps = pd.factorize(frame["time"], sort=True)
    places, stations = pd.factorize(frame["station"])
    if len(stamps) * len(stations) > MOST_VALUES:
        raise InputError(f"{parts[0].table.path} spans over {MOST_VALUES:.0e} values; split it.")
    values = np.full((len(stamps), len(stations)), np.nan)
    values[steps, places] = frame["value"]
    if np.isnan(values).all():
        raise InputError(f"{parts[0].table.path} has only missing values; check the column.")
    identifiers = ("station", np.array(stations, dtype=str), {"long_name": "station identifier"})
    return xr.DataArray(
        values, {"time": stamps.to_numpy(), "station": identifiers}, ("time", "station")
    )


def _require_no_repeats(frame: pd.DataFrame, parts: list[Readings]) -> None:
    repeats = frame[frame.duplicated(["time", "station"])]
    if len(repeats):
        repeat = repeats.iloc[0]
        raise InputError(
            f"{parts[repeat['part']].table.path}, line {repeat['line']}: station "
            f"{repeat['station']} has {str(repeat['time'])[:10]} more than once; keep one value."
        )
