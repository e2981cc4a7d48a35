"""Reading a command's input files with the user's options."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import xdrought as xd
from xdrought.cli.job import Job
from xdrought.cli.options import TABLE_OPTIONS, given
from xdrought.core.messages import InputError, counted, listing

if TYPE_CHECKING:
    import xarray as xr

_COMPANIONS = {
    "temperature": "temperature",
    "pet": "PET",
    "tmin": "minimum temperature",
    "tmax": "maximum temperature",
}


def read_main(job: Job, quantity: str | None, *, keep_gauges: bool = False) -> xr.DataArray:
    """The command's first input. Gauges outside the region may be kept, to krige from."""
    return read(job, job.options["files"], quantity, "", keep_gauges)


def read_companions(job: Job, *, keep_gauges: bool = False) -> dict[str, Any]:
    """The temperature and PET that were given, under the names of the library's arguments."""
    found = {
        name: read(job, job.options[name], quantity, f"{name}_", keep_gauges)
        for name, quantity in _COMPANIONS.items()
        if job.options.get(name)
    }
    extremes = [found.pop(name) for name in ("tmin", "tmax") if name in found]
    if extremes and (len(extremes) < 2 or found):
        raise InputError("Give --tmin and --tmax together, and without --temperature or --pet.")
    if extremes:
        job.summary.add("Assumed", "PET is Hargreaves', from the temperature extremes.")
        long = job.options.get("step") in ("season", "year")
        choices = given(job.options, "latitude", *["step"] * (not long))
        if job.options.get("rain_corrected"):
            choices["precipitation"] = read_main(job, "precipitation")
        found["pet"] = xd.hargreaves(*extremes, **choices)
    elif job.options.get("rain_corrected"):
        raise InputError("--rain-corrected is for Hargreaves' PET; give --tmin and --tmax.")
    return found


def read(
    job: Job,
    sources: Any,
    quantity: str | None,
    prefix: str,
    keep_gauges: bool = False,
    as_stored: bool = False,
) -> xr.DataArray:
    """``prefix`` leads the names of this input's own --variable and --units."""
    paths, options = job.reads(sources), job.options
    data = open_input(job, paths, quantity, prefix, keep_gauges, as_stored)
    for choice in options.get("select", ()):
        data = _selected(data, choice)
    if options.get("record_years"):
        data = _during(data, options["record_years"], listing(paths, most=2))
    job.summary.add("Read", f"{listing(paths, most=2)}: {_described(data, quantity)}")
    return data


def open_input(
    job: Job,
    sources: Any,
    quantity: str | None,
    prefix: str,
    keep_gauges: bool = False,
    as_stored: bool = False,
) -> xr.DataArray:
    """The same before --select and --record-years, and without its line in the summary."""
    from xdrought.io.readers import holds_tables, open_as_stored

    paths, options = job.reads(sources), job.options
    table = holds_tables(paths) or (not prefix and options.get("layout"))
    names = "step", "max_missing_days", "newer_wins", *(TABLE_OPTIONS if table else ())
    settings = given(options, *names)
    if settings.get("step") in ("season", "year") and job.sums_steps_itself:
        del settings["step"]  # PET must be formed from the months.
    elif options.get("year_start") is not None and not job.sums_steps_itself:
        settings["year_start"] = options["year_start"]
    settings |= {name: options.get(prefix + name) for name in ("variable", "units")}
    job.used |= {*settings, prefix + "variable", prefix + "units"}
    if options.get("locations"):
        job.reads(options["locations"])
    region = region_of(job)
    settings |= {"quantity": quantity, "region": None if table and keep_gauges else region}
    return (open_as_stored if as_stored else xd.open_variable)(paths, **settings)


def read_map(job: Job, text: str) -> Any:
    """A number, or the first map in a file, cut to the job's region."""
    from xdrought.io.grids.variable import read_map as first_map

    try:
        return float(text)
    except ValueError:
        (path, *_), region = job.reads(text), region_of(job)
    found = first_map(path)
    job.summary.add("Read", f"{path}: {found.name or 'a map'}")
    return found if region is None else xd.select_region(found, region)


def region_of(job: Job) -> Any:
    """Four numbers are a box; anything else names a file."""
    text = job.options.get("region")
    name = job.options.get("region_name")
    if name and (text is None or (text.count(",") > 1 and not Path(text).exists())):
        raise InputError("--region-name picks a polygon; give their file as --region.")
    if text is None:
        return None
    if text.count(",") > 1 and not Path(text).exists():
        return text.split(",")
    if text.replace(" ", "").isalpha() and not Path(text).exists():
        raise InputError(
            f"--region is {text!r}, which is not a file. Places are not known by name; give a "
            "polygon file, with --region-name to pick one polygon, or a box as W,S,E,N."
        )
    job.reads(text)
    return _named_polygon(text, name) if name else text


def _named_polygon(path: str, choice: str) -> Any:
    from xdrought.io.districts import read_districts

    field, _, name = choice.rpartition("=")
    districts = read_districts(path, field or None)
    if name not in districts.names:
        raise InputError(f"--region-name is {name!r}; choose from {listing(districts.names)}.")
    return districts.shapes[districts.names.index(name)]


def read_maps(job: Job, *names: str) -> dict[str, Any]:
    """The whole maps that some options name, on their own grids."""
    from xdrought.io.grids.variable import open_maps

    found = {}
    for name, text in given(job.options, *names).items():
        found[name] = open_maps(path := job.reads(text)[0])
        job.summary.add("Read", f"{path}: the {name}")
    return found


def _selected(data: xr.DataArray, choice: str) -> xr.DataArray:
    name, _, value = choice.partition("=")
    if name not in data.dims or name == "time":
        others = listing(each for each in data.dims if each != "time") or "none"
        raise InputError(f"--select {choice}: write DIM=VALUE; the dimensions are {others}.")
    labels = [str(each).removesuffix(".0") for each in data[name].values]
    if value.removesuffix(".0") not in labels:
        raise InputError(f"--select {choice}: choose {name} from {listing(labels)}.")
    return data.isel({name: labels.index(value.removesuffix(".0"))})


def _during(data: xr.DataArray, years: tuple[int | None, int | None], label: str) -> xr.DataArray:
    from xdrought.conventions.time.stamps import month_numbers

    held = month_numbers(data["time"].values) // 12
    first, last = (
        own if year is None else year for year, own in zip(years, held[[0, -1]], strict=True)
    )
    if not held[0] <= first <= last <= held[-1]:
        raise InputError(
            f"--record-years is {first}-{last}; choose a first and a last year from {held[0]} to "
            f"{held[-1]}, which {label} covers."
        )
    return data.isel(time=(held >= first) & (held <= last))


def _described(data: xr.DataArray, quantity: str | None) -> str:
    from xdrought.conventions.time.stamps import date_labels

    first, last = date_labels(data["time"].values[[0, -1]], data.attrs.get("step"))
    units = data.attrs.get("units", "1")
    kind = None if quantity in ("store", "amount") else quantity
    name = f"{kind or data.name or 'values'}" + ("" if units == "1" else f" in {units}")
    name += f" by {data.attrs['step']}" if "step" in data.attrs else ""
    return f"{name}, {first} to {last}, {_places(data)}"


def read_regions(job: Job) -> Any:
    """The districts that --regions names, if any."""
    from xdrought.io.districts import read_districts

    if not job.options["regions"]:
        if given(job.options, "by", "layer"):
            raise InputError("--by and --layer describe the file of --regions; give that too.")
        return None
    path = job.reads(job.options["regions"])[0]
    districts = read_districts(job.options["regions"], job.options["by"], job.options["layer"])
    job.summary.add("Read", f"{path}: {counted(len(districts.names), 'district')}")
    return districts


def _places(data: xr.DataArray) -> str:
    """As in "20 × 34 cells" or "76 stations"."""
    from xdrought.conventions.space.coordinates import find_position, is_grid

    position, sizes = find_position(data), dict(data.isel(time=0).sizes)
    mapped = {*position[0].dims, *position[1].dims} if position and is_grid(data) else set()
    cells = " × ".join(str(size) for name, size in sizes.items() if name in mapped)
    others = [
        counted(size, "station") if name == "station" else f"{size} along {name}"
        for name, size in sizes.items()
        if name not in mapped
    ]
    return ", ".join([f"{cells} cells"] * bool(cells) + others) or "one series"
