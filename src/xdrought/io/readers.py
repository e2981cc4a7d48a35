"""The public readers: any input file, at one step, in millimetres or °C."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import xarray as xr

from xdrought.conventions.ecmwf import is_from_ecmwf
from xdrought.conventions.quantities.meaning import describe, with_stated_units
from xdrought.conventions.quantities.names import NoVariableError
from xdrought.conventions.quantities.quantity import BY_ROLE, quantity_of
from xdrought.conventions.record import interpret, is_index, with_dates
from xdrought.conventions.space.coordinates import (
    LATITUDE_ATTRIBUTES,
    LONGITUDE_ATTRIBUTES,
    find_position,
    is_grid,
)
from xdrought.conventions.space.georeferencing import georeferenced
from xdrought.conventions.time.axis import spacing_for
from xdrought.conventions.time.resampling import require_finer
from xdrought.conventions.time.steps import ADJECTIVES, LONG_STEPS, Step, require_step
from xdrought.core.messages import (
    InputError,
    MissingFileError,
    detail,
    note,
    require_choice,
    require_whole,
    silenced,
)
from xdrought.io.archives import data_files, is_archive
from xdrought.io.grids.chunks import check_sample, take_sample
from xdrought.io.grids.formats import format_in
from xdrought.io.grids.variable import read_grids
from xdrought.io.paths import PathLike, find_files
from xdrought.io.regions import Region, select_region
from xdrought.io.tables.dialect import TABLE_SUFFIXES, Dialect, VariableChoice
from xdrought.io.tables.stations import read_tables

INFO_ADVICE = "'xdrought info FILE' shows how a file is read."
_GRID_SUFFIXES = (".nc", ".nc4", ".tif", ".tiff", ".grib", ".grib2", ".grb", ".zip", ".h5")
_MOST_MISSING_DAYS = 366
_NO_NAME = "no such variable"


@georeferenced
def open_variable(
    source: PathLike | Iterable[PathLike],
    *,
    variable: str | None = None,
    units: str | None = None,
    quantity: str | None = None,
    region: Region | None = None,
    step: str | None = None,
    year_start: int | None = None,
    max_missing_days: int = 0,
    newer_wins: bool = False,
    **table_options: Any,
) -> xr.DataArray:
    """Open a variable lazily, with an unbroken ``time``, in mm a step or °C.

    Another tool's seasons and years keep their stamps. One on the last days of a month marks the
    end of its step, one in mid-month the middle, and any other the start. ERA5-Land is told from
    ERA5 by its grid of 0.1°.

    Parameters
    ----------
    source
        A path, a glob pattern, an http(s):// or s3:// URL, or a list of them: NetCDF, Zarr, GRIB,
        GeoTIFF or another raster, also zipped. Station tables go on to ``read_stations``, with
        ``table_options``.
    variable
        Its name, needed only where the files hold several.
    units
        The true units, where the files give none or wrong ones.
    quantity
        What the variable must be. It picks among several variables, and refuses other units:
        "precipitation", "PET", "water balance"; "temperature", also with "minimum" or "maximum"
        before it; "streamflow", "groundwater level"; in any unit, a "store" that is averaged or an
        "amount" that is summed; and for Penman-Monteith "solar radiation", "net radiation",
        "sunshine", "cloud cover", "dew point", "vapour pressure", "relative humidity" (also
        "minimum" or "maximum"), "wind speed", "eastward wind" and "northward wind".
    region
        See ``select_region``.
    step
        "month" (the default), "dekad", "pentad", "week", "day", "season" or "year". Finer rain is
        summed and finer temperature averaged. An index, seasons and years keep their step.
    year_start
        As in ``spi``.
    max_missing_days
        For finer input, the days that a step may lack. They count as its average day. With
        ``step="day"``, the days that a month may lack; they are filled in the same way.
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
    if quantity is not None:
        require_choice("quantity", quantity, BY_ROLE)
    require_whole("max_missing_days", max_missing_days, 0, _MOST_MISSING_DAYS)
    with _pointing_to_info():
        paths = _input_files(source, variable or quantity)
        data = _read(paths, variable, quantity, step, newer_wins, table_options)
        if region is not None:
            data = select_region(data, region)
        data = _with_degrees_declared(data)
        return _in_standard_units(
            data, _label(paths), units, quantity, step, year_start, max_missing_days
        )


def _with_degrees_declared(data: xr.DataArray) -> xr.DataArray:
    position = find_position(data)
    if position is None or not is_grid(data):
        return data
    pairs = zip(position, (LATITUDE_ATTRIBUTES, LONGITUDE_ATTRIBUTES), strict=True)
    return data.assign_coords(
        {each.name: (each.dims, data[each.name].values, each.attrs or said) for each, said in pairs}
    )


def _read(
    paths: list[Path],
    variable: str | None,
    role: str | None,
    step: str | None,
    newer_wins: bool,
    table_options: dict[str, Any],
) -> xr.DataArray:
    if all(is_table(path) for path in paths) or table_options.get("layout"):
        locations = table_options.pop("locations", None)
        request = VariableChoice(
            Dialect(**table_options), variable, role, step, newer_wins=newer_wins
        )
        return read_tables(paths, locations, request)
    if table_options:
        raise InputError(f"{paths[0]} is not a table; leave out {', '.join(table_options)}.")
    return read_grids(paths, variable, role, newer_wins)


def read_stations(
    source: PathLike | Iterable[PathLike],
    *,
    locations: PathLike | None = None,
    variable: str | None = None,
    units: str | None = None,
    step: str | None = None,
    year_start: int | None = None,
    max_missing_days: int = 0,
    newer_wins: bool = False,
    **dialect: Any,
) -> xr.DataArray:
    """Read a text table or a workbook of gauges as (time, station).

    The layout, encoding, separator and spelling of dates and numbers are worked out from the file.

    NASA POWER's monthly rain is read as mm a day. Environment Canada's includes snow. The Bureau of
    Meteorology's rain of several days is shared among them.

    Parameters
    ----------
    source
        A path, a glob pattern, a URL, or a list of them.
    locations
        A table with the ``station``, ``lat`` and ``lon`` of each gauge, unless ``source`` has them.
    variable
        The column to read, where each row holds several variables.
    units
        Without them the values stay as they are, and the functions that use them assume mm or °C.
    step, year_start, max_missing_days, newer_wins
        As in ``open_variable``.
    dialect
        What an ambiguous file leaves open:

        - ``header_row``: the line of the headings, from 1; or 0 if there are none.
        - ``date_column``: a heading or a number from 1; or a list for year, month, day and hour.
          One column may also hold decimal years, days such as 2001015, or Unix time.
        - ``station_column``: the column that names each row's station.
        - ``day_first``: whether 01/02/1990 is in February.
        - ``decimal``: "." or ","; or "/" for the Persian 10/5.
        - ``water_year``: whether such a year is named for its "start" or its "end".
        - ``sheet``: which of several unlike sheets holds the table.
        - ``encoding``: a code page other than the guessed one. Only names depend on it.
        - ``missing``, ``no_rain``: further markers of a gap, and those of a dry day.
        - ``calendar``: "solar-hijri"; or "gregorian" for years that look Solar Hijri or Buddhist.
        - ``layout``: "general", "nasa-power", "bom", "hidroweb", "knmi", "eccc", "ecad",
          "ghcn-daily", "met-office", "wfp" or "climpact", in place of the recognised one.

    Examples
    --------
    >>> import xdrought as xd
    >>> table, places = xd.sample_path("precipitation_gauges"), xd.sample_path("locations")
    >>> gauges = xd.read_stations(table, locations=places, units="mm")
    >>> dict(gauges.sizes)
    {'time': 804, 'station': 76}
    """
    require_whole("max_missing_days", max_missing_days, 0, _MOST_MISSING_DAYS)
    request = VariableChoice(Dialect(**dialect), variable, None, step, newer_wins=newer_wins)
    with _pointing_to_info():
        paths = _input_files(source, None)
        data = read_tables(paths, locations, request)
        return _in_standard_units(
            data, _label(paths), units, None, step, year_start, max_missing_days
        )


def open_as_stored(
    paths: list[Path],
    *,
    variable: str | None,
    units: str | None,
    quantity: str,
    region: Region | None,
    newer_wins: bool = False,
    **others: Any,
) -> xr.DataArray:
    """As ``open_variable``, but in the files' own steps and units."""
    table_options = {
        key: each
        for key, each in others.items()
        if key not in ("step", "year_start", "max_missing_days")
    }
    data = _read(
        _input_files(paths, variable or quantity),
        variable,
        quantity,
        None,
        newer_wins,
        table_options,
    )
    data = data if region is None else select_region(data, region)
    return data if units is None else with_stated_units(data, units, _label(paths), any_unit=False)


def variables_in(path: Path, **table_options: Any) -> list[str]:
    """The names of a file's variables along time."""
    options = {key: each for key, each in table_options.items() if key != "locations"}
    names = []
    with silenced():
        for each in data_files([path]):
            try:
                _read([each], _NO_NAME, None, None, True, options if is_table(each) else {})
            except NoVariableError as error:
                names += error.names
            except InputError:
                continue
    return names


def holds(path: Path, role: str, **table_options: Any) -> bool:
    """Whether a file has a variable of this name, or with one of the usual names for this role."""
    with silenced():
        return any(_holds(each, role, table_options) for each in data_files([path]))


def _holds(path: Path, role: str, table_options: dict[str, Any]) -> bool:
    options = {key: each for key, each in table_options.items() if key != "locations"}
    try:
        with silenced():
            _read([path], role, None, None, True, options if is_table(path) else {})
    except NoVariableError:
        return False
    return True


def is_table(path: Path) -> bool:
    """By its content where that tells, since an address of a service has no suffix."""
    suffix, found = Path(path.name.lower().removesuffix(".gz")).suffix, format_in(path)
    if found == "zip":
        return not is_archive(path) or suffix in TABLE_SUFFIXES
    if found == "text":
        return suffix not in _GRID_SUFFIXES
    return found is None and suffix in TABLE_SUFFIXES


def holds_tables(paths: list[Path]) -> bool:
    with silenced():
        return all(map(is_table, data_files(paths)))


def _input_files(source: PathLike | Iterable[PathLike], wanted: str | None) -> list[Path]:
    """An archive may hold a file for each variable, as those of the Climate Data Store do."""
    named = find_files(source)
    paths = data_files(named)
    if wanted is None or len(paths) == 1 or not any(map(is_archive, named)):
        return paths
    suited = [each for each in paths if is_table(each) or _holds(each, wanted, {})]
    return suited or paths


@contextmanager
def _pointing_to_info() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if not isinstance(error, MissingFileError) and INFO_ADVICE not in str(error):
            error.args = (f"{error} {INFO_ADVICE}",)
        raise


def _label(paths: list[Path]) -> str:
    return paths[0].name + (f" (with {len(paths) - 1} more)" if len(paths) > 1 else "")


def _in_standard_units(
    data: xr.DataArray,
    label: str,
    units: str | None,
    role: str | None,
    step: str | None,
    year_start: int | None,
    max_missing_days: int,
) -> xr.DataArray:
    if units is not None:
        data = with_stated_units(data, units, label, any_unit=bool(role and not BY_ROLE[role].unit))
    quantity = BY_ROLE[role] if role else quantity_of(data)
    data = with_dates(data, label)
    spacing = spacing_for(
        data, quantity, label, None if step is None else Step.of(step, year_start)
    )
    detail(
        "Step",
        f"{ADJECTIVES[spacing.steps.step]}, {spacing.steps}"
        if spacing.per_day == 1
        else f"{spacing.per_day} a day, {spacing.steps}",
    )
    own, indexed = spacing.steps.step, quantity is None and is_index(data)
    step = (
        require_step(step) if step is not None else own if indexed or own in LONG_STEPS else "month"
    )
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
        step=Step.of(step, year_start),
        label=label,
        max_missing_days=max_missing_days,
        classes=quantity is None,
        inferred=role is None,
    )
    if quantity is not None and quantity.unit and record.data.chunks is not None:
        check_sample(data, len(spacing.steps.year), quantity, label, inferred=role is None)
    for name, text in describe(record.meaning):
        detail(name, text)
    settled = record.data.copy(deep=False)
    kept = {key: each for key, each in settled.attrs.items() if key not in ("step", "year_start")}
    settled.attrs = kept | record.steps.settings
    return settled


def _with_sample_mean(data: xr.DataArray) -> xr.DataArray:
    """For the warning that ECMWF's daily sums and daily means look alike."""
    sample = take_sample(data, 365)
    return data if sample is None else data.assign_attrs(sample_mean=sample.mean().item())
