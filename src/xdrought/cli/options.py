"""The options that several commands share. Their values are checked by the library."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

Decorator = Callable[[Any], Any]
PATH = click.Path(path_type=Path)


def together(*decorators: Decorator) -> Decorator:
    """Several options as one, listed in the help in this order."""

    def apply(function: Any) -> Any:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


def files(name: str) -> Decorator:
    return click.argument("files", nargs=-1, required=True, metavar=f"{name}...")


def output(text: str, **settings: Any) -> Decorator:
    required = "default" not in settings
    return click.option("-o", "--output", type=PATH, required=required, help=text, **settings)


def figure(text: str) -> Decorator:
    return click.option("--figure", type=PATH, help=text)


def companion(name: str, text: str, *, brief: bool = False) -> Decorator:
    """A further input, with its own choice of variable and units, which ``brief`` help omits."""
    return together(
        click.option(f"--{name}", multiple=True, metavar="FILE", help=f"{text} Repeat or quote *."),
        click.option(
            f"--{name}-variable",
            metavar="NAME",
            help=f"Like --variable, for --{name}.",
            hidden=brief,
        ),
        click.option(
            f"--{name}-units", metavar="UNITS", help=f"Like --units, for --{name}.", hidden=brief
        ),
    )


def pair(text: str, example: str) -> tuple[int, int]:
    """Two whole numbers with any mark between them."""
    parts = "".join(each if each.isdecimal() else " " for each in text).split()
    if len(parts) != 2:
        raise click.BadParameter(f"{text!r} is unclear; write it as {example}.")
    return int(parts[0]), int(parts[1])


def months(context: click.Context, option: click.Parameter, value: str | None) -> Any:
    if value is None:
        return None
    return int(value) if value.isdecimal() else pair(value, "7-9 or 11-3")


def years(name: str, text: str) -> Decorator:
    def parse(context: click.Context, option: click.Parameter, value: str | None) -> Any:
        if open_ended := re.fullmatch(r"(\d+)[-–:]|[-–:](\d+)", value or ""):
            return tuple(None if year is None else int(year) for year in open_ended.groups())
        return None if value is None else pair(value, "1961-1990")

    return click.option(name, metavar="FIRST-LAST", callback=parse, help=text)


def given(options: dict[str, Any], *names: str) -> dict[str, Any]:
    """The options that the user set, so that the library's defaults stand for the rest."""
    return {name: options[name] for name in names if options.get(name) not in (None, ())}


TEMPERATURE = companion("temperature", "Mean temperature.")
PET = companion("pet", "Potential evapotranspiration.")
DISTRICTS = together(
    click.option("--regions", metavar="FILE", help="The districts: any vector file of polygons."),
    click.option("--by", metavar="FIELD", help="The field that names them."),
    click.option("--layer", metavar="NAME", help="The layer, where the file has several."),
)
TABLE = click.option("--table", type=PATH, help="Also write a CSV with one row for each place.")
SEED = click.option("--seed", type=int, help="One seed gives one result.  [default: 0]")
POOLING = click.option("--pooling", type=int, help="Join droughts up to this many steps apart.")
SCHEME = click.option("--scheme", metavar="NAME", help="Of the classes: mckee (default) or usdm.")
CONFIDENCE = click.option("--confidence", type=float, help="Of the intervals.  [default: 0.9]")
CALIBRATION = years("--calibration", "The years to fit on; 1961- is open.  [default: all]")
TABLE_OPTIONS = (
    "locations",
    "encoding",
    "sheet",
    "decimal",
    "day_first",
    "calendar",
    "water_year",
    "missing",
    "no_rain",
    "layout",
    "date_column",
    "station_column",
    "header_row",
)
_READING = together(
    click.option("--variable", metavar="NAME", help="The variable or column, among several."),
    click.option("--units", metavar="UNITS", help="The true units, such as mm/day or inches."),
    click.option("--region", metavar="FILE|W,S,E,N", help="A polygon file, or a box in degrees."),
    click.option("--region-name", metavar="[FIELD=]NAME", help="One polygon of that file."),
    click.option("--select", multiple=True, metavar="DIM=VALUE", help="One member or station."),
    click.option("--max-missing-days", type=int, help="Days a step may lack.  [default: 0]"),
    click.option("--newer-wins", is_flag=True, help="Where inputs overlap, the later one wins."),
    click.option("--locations", metavar="FILE", help="Tables: each station's lat and lon."),
    click.option("--encoding", metavar="NAME", help="Tables: the encoding, such as cp1256."),
    click.option("--sheet", metavar="NAME", help="Tables: one sheet of a workbook."),
    click.option("--decimal", metavar=".|,|/", help="Tables: the decimal mark."),
    click.option("--day-first/--month-first", default=None, help="Tables: how to read 01/02/1990."),
    click.option("--calendar", metavar="NAME", help="Tables: gregorian or solar-hijri."),
    click.option("--water-year", metavar="start|end", help="Tables: which year names it."),
    click.option("--missing", multiple=True, metavar="TEXT", help="Tables: a marker of gaps."),
    click.option("--no-rain", multiple=True, metavar="TEXT", help="Tables: a marker of dry days."),
    click.option("--layout", metavar="NAME", help="Tables: general, or an agency's, such as knmi."),
    click.option(
        "--date-column",
        multiple=True,
        metavar="HEADING",
        help="Tables: the date; or repeat for year, month, day.",
    ),
    click.option("--station-column", metavar="HEADING", help="Tables: the station of each row."),
    click.option(
        "--header-row", type=int, metavar="LINE", help="Tables: the headings' line, from 1."
    ),
)


def _require_months(context: click.Context, option: click.Parameter, step: str | None) -> None:
    if step not in (None, "month"):
        raise click.ClickException(
            f"{context.command.name} needs months, and sums finer rain to them; leave --step out."
        )


def _require_long_step(context: click.Context, option: click.Parameter, step: str | None) -> Any:
    if step not in ("season", "year"):
        _require_months(context, option, step)
        return None
    return step


_YEAR_START = click.option(
    "--year-start", type=int, metavar="MONTH", help="Of years or seasons.  [default: 1; seasons 12]"
)
READING_ANY_STEP = together(
    click.option(
        "--step", metavar="STEP", help="month (default), dekad, pentad, week, day, season or year."
    ),
    _YEAR_START,
    _READING,
)
READING_LONG_STEPS = together(
    click.option(
        "--step",
        metavar="STEP",
        callback=_require_long_step,
        help="month (default), season or year.",
    ),
    _YEAR_START,
    _READING,
)
READING = together(click.option("--step", hidden=True, callback=_require_months), _READING)
FORMATS = "The suffix picks the format: .nc, .zarr, .tif or .csv."
FORMATS_AND_FIGURES = "The suffix picks the format: .nc, .zarr, .tif, .csv, .png, .pdf or .svg."
FORMAT_OPTIONS = ("dates", "compress", "cloud_optimized")
DATES = click.option(
    "--dates", multiple=True, metavar="DATES", help="Write only 1956-07, 1956, 1950:1956 or last."
)
WRITING = together(
    click.option("--compress", is_flag=True, help="Make NetCDF smaller, and slower."),
    click.option("--cloud-optimized", is_flag=True, help="Make the GeoTIFF a COG."),
    click.option("--resume", is_flag=True, help="Continue a killed run's write to Zarr."),
)
OVERWRITE = click.option("--overwrite", is_flag=True, help="Replace existing outputs.")
QUIET = click.option("-q", "--quiet", is_flag=True, help="Show only warnings and errors.")
RUNNING = together(
    OVERWRITE,
    click.option(
        "--scheduler",
        metavar="WHICH",
        help="threads (default), synchronous, distributed (local processes) or a dask address.",
    ),
    click.option(
        "--workers", type=click.IntRange(1, 4096), help="Threads or processes.  [default: all]"
    ),
    QUIET,
)
