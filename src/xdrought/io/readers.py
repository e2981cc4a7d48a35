"""The public readers: any input file, at one step, in millimetres or °C."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import xarray as xr

from xdrought.conventions.ecmwf import is_from_ecmwf
from xdrought.conventions.quantities.quantity import BY_ROLE, NoVariableError, quantity_of
from xdrought.conventions.quantities.units import is_flow_unit, parse_unit, parse_weather_unit
from xdrought.conventions.record import interpret, is_index, with_dates
from xdrought.conventions.time.axis import spacing_for
from xdrought.conventions.time.resampling import require_finer
from xdrought.conventions.time.steps import ADJECTIVES, require_step
from xdrought.core.messages import InputError, note, require_choice, require_whole, silenced, warn
from xdrought.io.grids.chunks import check_sample, take_sample
from xdrought.io.grids.variable import read_grids
from xdrought.io.paths import PathLike, find_files
from xdrought.io.regions import Region, select_region
from xdrought.io.tables.dialect import TABLE_SUFFIXES, Dialect, VariableChoice
from xdrought.io.tables.stations import read_tables


def open_variable(
    source: PathLike | Iterable[PathLike],
    *,
    variable: str | None = None,
    units: str | None = None,
    quantity: str | None = None,
    region: Region | None = None,
    step: str | None = None,
    max_missing_days: int = 0,
    newer_wins: bool = False,
    **table_options: Any,
) -> xr.DataArray:
    """Open a variable lazily, with an unbroken ``time``, in mm a step or °C.

    Parameters
    ----------
    source
        A path, a glob pattern or a list of them: NetCDF, Zarr, GRIB or GeoTIFF. Station tables go
        on to ``read_stations``, with ``table_options``.
    variable
        Its name, needed only where the files hold several.
    units
        The true units, where the files give none or wrong ones.
    quantity
        What the variable must be. It picks among several variables, and refuses other units:
        "precipitation", "PET", "water balance"; "temperature", also with "minimum" or "maximum"
        before it; "streamflow", "groundwater level"; in any unit, a "store" that is averaged or an
        "amount" that is summed; and for Penman-Monteith "solar radiation",
        "sunshine", "cloud cover", "dew point", "vapour pressure", "relative humidity" (also
        "minimum" or "maximum"), "wind speed", "eastward wind" and "northward wind".
    region
        See ``select_region``.
    step
        "month" (the default), "dekad", "pentad", "week" or "day". Finer rain is summed and finer
        temperature averaged. An index keeps the step that it has.
    max_missing_days
        For finer input, the days that a step may lack. They count as its average day.
    newer_wins
        Where files hold the same step, take the one that is named later, and not stop.
    table_options
        For station tables: ``locations`` and the dialect of ``read_stations``.

    Examples
    --------
    >>> import xdrought as xd
    >>> rain = xd.open_variable(xd.sample_path("precipitation_grid"))
    >>> rain.dims, rain.attrs["units"]
    (('time', 'lat', 'lon'), 'mm')
    """
    paths = find_files(source)
    if quantity is not None:
        require_choice("quantity", quantity, BY_ROLE)
    if all(is_table(path) for path in paths) or table_options.get("layout"):
        locations = table_options.pop("locations", None)
        request = VariableChoice(
            Dialect(**table_options), variable, quantity, step, newer_wins=newer_wins
        )
        data = read_tables(paths, locations, request)
    elif table_options:
        raise InputError(f"{paths[0]} is not a table; leave out {', '.join(table_options)}.")
    else:
        data = read_grids(paths, variable, quantity, newer_wins)
    if region is not None:
        data = select_region(data, region)
    return _in_standard_units(data, _label(paths), units, quantity, step, max_missing_days)


def read_stations(
    source: PathLike | Iterable[PathLike],
    *,
    locations: PathLike | None = None,
    variable: str | None = None,
    units: str | None = None,
    step: str | None = None,
    max_missing_days: int = 0,
    newer_wins: bool = False,
    **dialect: Any,
) -> xr.DataArray:
    """Read a text table or a workbook of gauges as (time, station).

    The layout, encoding, separator and spelling of dates and numbers are worked out from the file.

    Parameters
    ----------
    source
        A path, a glob pattern or a list of them.
    locations
        A table with the ``station``, ``lat`` and ``lon`` of each gauge, unless ``source`` has them.
    variable
        The column to read, where each row holds several variables.
    units
        Without them the values stay as they are, and the functions that use them assume mm or °C.
    step, max_missing_days, newer_wins
        As in ``open_variable``.
    dialect
        What an ambiguous file needs: ``encoding``, ``sheet``, ``decimal`` (".", "," or "/"),
        ``day_first``, ``calendar`` ("gregorian" or "solar-hijri"), ``water_year`` ("start" or
        "end") and ``missing`` (further markers of a gap). ``layout`` overrides the one that is
        recognised: "general", "nasa-power", "bom", "hidroweb", "knmi", "eccc", "ecad",
        "ghcn-daily", "met-office", "wfp" or "climpact".

    Examples
    --------
    >>> import xdrought as xd
    >>> table, places = xd.sample_path("precipitation_gauges"), xd.sample_path("locations")
    >>> gauges = xd.read_stations(table, locations=places, units="mm")
    >>> dict(gauges.sizes)
    {'time': 804, 'station': 76}
    """
    paths = find_files(source)
    request = VariableChoice(Dialect(**dialect), variable, None, step, newer_wins=newer_wins)
    data = read_tables(paths, locations, request)
    return _in_standard_units(data, _label(paths), units, None, step, max_missing_days)


def holds(path: Path, role: str, **table_options: Any) -> bool:
    """Whether a file has a variable with one of the usual names for a role."""
    try:
        with silenced():
            if is_table(path):
                table_options.pop("locations", None)
                read_tables([path], None, VariableChoice(Dialect(**table_options), role))
            else:
                read_grids([path], role, None)
    except NoVariableError:
        return False
    return True


def is_table(path: Path) -> bool:
    return path.name.lower().removesuffix(".gz").endswith(TABLE_SUFFIXES)


def _label(paths: list[Path]) -> str:
    return paths[0].name + (f" (with {len(paths) - 1} more)" if len(paths) > 1 else "")


def _in_standard_units(
    data: xr.DataArray,
    label: str,
    units: str | None,
    role: str | None,
    step: str | None,
    max_missing_days: int,
) -> xr.DataArray:
    require_whole("max_missing_days", max_missing_days, least=0)
    if units is not None:
        data = _with_units(data, units, label, any_unit=bool(role and not BY_ROLE[role].unit))
    quantity = BY_ROLE[role] if role else quantity_of(data)
    data = with_dates(data, label)
    spacing = spacing_for(data, quantity, label, step)
    own, indexed = spacing.steps.step, quantity is None and is_index(data)
    step = require_step(step) if step is not None else own if indexed else "month"
    if quantity is None and not indexed and own != step:
        require_finer(spacing, step, label)
        note(
            f"{label} has no units of rain or temperature, so it stays {ADJECTIVES[own]} until it "
            "is used."
        )
        return data
    if own == "day" and data.chunks is not None and is_from_ecmwf(data):
        data = _with_sample_mean(data)
    record = interpret(
        data,
        quantity,
        step=step,
        label=label,
        max_missing_days=max_missing_days,
        classes=quantity is None,
    )
    if quantity is not None and quantity.unit and record.data.chunks is not None:
        check_sample(data, len(spacing.steps.year), quantity, label)
    settled = record.data.assign_attrs(step=step)
    if step == "month":
        del settled.attrs["step"]
    return settled


def _with_sample_mean(data: xr.DataArray) -> xr.DataArray:
    """For the warning that ECMWF's daily sums and daily means look alike."""
    sample = take_sample(data, 365)
    return data if sample is None else data.assign_attrs(sample_mean=sample.mean().item())


def _with_units(data: xr.DataArray, units: str, label: str, *, any_unit: bool) -> xr.DataArray:
    if not (any_unit or parse_unit(units) or parse_weather_unit(units) or is_flow_unit(units)):
        raise InputError(
            f"units is {units!r}; give one such as mm, mm/day, inches, degC, or 1 for an index."
        )
    own = data.attrs.get("units")
    if own and "layout" in data.encoding and parse_unit(own) != parse_unit(units):
        warn(
            f"{label} is read in {units!r}, as you asked, but {data.encoding['layout']} gives it "
            f"in {own!r}. Unless you have converted it, leave units= (--units) out."
        )
    # Units that the user states are meant literally, also where ECMWF's 'm' would not be.
    stated = data.assign_attrs(units="metres" if units.strip() == "m" else units)
    stated.attrs.pop("cell_methods", None)
    return stated
