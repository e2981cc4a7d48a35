"""The real regions that the validation runs on.

Iberia is CRU TS 4.00, 1981–2010. Australia is the Global Precipitation Climatology Project's.
"""

import os
from collections.abc import Iterator
from pathlib import Path

import xarray as xr

import xdrought as xd

_REFERENCE = {"Iberia": "cru/iberia/*.pre.nc", "Australia": "grids/gpcp/*.nc"}


def colorado_gauges(name: str = "precipitation", units: str = "mm") -> xr.DataArray:
    path, locations = xd.sample_path(f"{name}_gauges"), xd.sample_path("locations")
    return xd.read_stations(path, locations=locations, units=units)


def regions() -> Iterator[tuple[str, xr.DataArray]]:
    """The sample, and the reference grids where XDROUGHT_REFERENCE_DATA names their folder."""
    if folder := os.environ.get("XDROUGHT_REFERENCE_DATA"):
        for name, pattern in _REFERENCE.items():
            yield name, xd.open_variable(Path(folder, pattern)).compute()
    yield "Colorado grid", xd.open_variable(xd.sample_path("precipitation_grid")).compute()
    yield "Colorado gauges", colorado_gauges()
