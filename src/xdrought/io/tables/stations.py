"""Station tables of any layout, as one (time, station) array with its places."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from xdrought.conventions.quantities.meaning import UNIT_SOURCE
from xdrought.conventions.space.coordinates import LATITUDE_ATTRIBUTES, LONGITUDE_ATTRIBUTES
from xdrought.core.messages import note, warn
from xdrought.io.paths import PathLike, find_file
from xdrought.io.tables.agencies import layout_of
from xdrought.io.tables.agencies.layout import AgencyLayout, read_layout
from xdrought.io.tables.dialect import Dialect, VariableChoice
from xdrought.io.tables.general_layout import read_general
from xdrought.io.tables.locations import locate, read_locations
from xdrought.io.tables.readings import Readings, join
from xdrought.io.tables.sheets import read_together
from xdrought.io.tables.source import Source, open_sources

_ATTRIBUTES = {
    "lat": LATITUDE_ATTRIBUTES,
    "lon": LONGITUDE_ATTRIBUTES,
    "elevation": {"long_name": "station elevation"},
    "name": {"long_name": "station name"},
}


def read_tables(
    paths: list[Path], locations: PathLike | None, request: VariableChoice
) -> xr.DataArray:
    """Where a layout was recognised, the array's ``encoding`` names it."""
    request = replace(request, wants_places=locations is None)
    parts = [part for path in paths for part in _read_file(path, request)]
    data = join(parts, request.newer_wins)
    data.encoding[UNIT_SOURCE] = parts[0].layout or "the table's headings, titles or cells"
    for part in {part.layout: part for part in reversed(parts) if part.layout}.values():
        data.encoding["layout"] = part.layout
        note(
            f"{part.path.name} has the layout of {part.layout}; its {part.name} is read. "
            "layout= (--layout) overrides that."
        )
    places = (
        _places(parts)
        if locations is None
        else read_locations(find_file(locations), request.dialect)
    )
    if places is None:
        return data
    rows = locate(data["station"].values.tolist(), places, locations or paths[0])
    return data.assign_coords(
        {name: ("station", np.array(rows[name].tolist()), _ATTRIBUTES[name]) for name in rows}
    )


def _read_file(path: Path, request: VariableChoice) -> list[Readings]:
    sources = open_sources(path, request.dialect)
    if len(sources) == 1:
        return [_read_source(sources[0], request)]
    return read_together(sources, request, _read_source)


def _read_source(source: Source, request: VariableChoice) -> Readings:
    layout = layout_of(source, request.dialect.layout)
    _warn_of_idle_options(source, request.dialect, layout)
    return read_layout(layout, source, request) if layout else read_general(source, request)


def _warn_of_idle_options(source: Source, dialect: Dialect, layout: AgencyLayout | None) -> None:
    idle = {"sheet": "is no workbook"} if source.sheet is None else {"encoding": "is a workbook"}
    if layout is not None:
        known = f'has the layout of {layout.title}, unless you give layout="general"'
        idle |= dict.fromkeys(("date_column", "station_column", "header_row", "water_year"), known)
    for option, reason in idle.items():
        if getattr(dialect, option) is not None:
            warn(f"{option} has no effect, since {source.path.name} {reason}.")


def _places(parts: list[Readings]) -> pd.DataFrame | None:
    given = [part.places for part in parts if part.places is not None]
    if len(given) < len(parts):
        return None
    places = pd.concat(given, join="inner")
    return places[~places.index.duplicated()]
