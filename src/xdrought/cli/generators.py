"""From a command's inputs to a regional generator, fitted or saved."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

import xdrought as xd
from xdrought.cli import options as shared
from xdrought.cli.inputs import read_companions, read_main, read_maps, region_of
from xdrought.cli.job import Job
from xdrought.cli.options import given
from xdrought.core.messages import InputError

if TYPE_CHECKING:
    import xarray as xr

_FITTING = ("recipe", "modes", "variance", "order", "transform")
_SOURCES = ("onto", "resolution", "temperature", "pet", "elevation", "normals")
ELEVATION = click.option("--elevation", metavar="FILE", help="A terrain that kriging may follow.")


def _order(context: click.Context, option: click.Parameter, values: tuple[str, ...]) -> Any:
    orders = [each if each == "auto" else shared.pair(each, "1,1 or auto") for each in values]
    return orders if len(orders) > 1 else next(iter(orders), None)


MODES = shared.together(
    click.option("--modes", type=int, help="The number of modes to keep."),
    click.option("--variance", type=float, help="Or the share for them to hold.  [default: 0.9]"),
)
GENERATOR_OPTIONS = shared.together(
    shared.years("--record-years", "The years of the record to use.  [default: all]"),
    click.option("--recipe", metavar="NAME", help="default, or classic as published."),
    MODES,
    click.option(
        "--order",
        metavar="P,Q",
        multiple=True,
        callback=_order,
        help="Of PARMA; or repeat it for each mode.  [default: auto]",
    ),
    click.option("--transform", metavar="NAME", help="Classic: log, box-cox, power or by-month."),
    click.option("--onto", metavar="FILE", help="Krige onto the grid of this file."),
    click.option("--resolution", type=float, help="Or onto cells of this size, in degrees."),
    ELEVATION,
    click.option("--normals", metavar="FILE", help="Or onto this grid of 12 monthly mean rains."),
    shared.TEMPERATURE,
    shared.PET,
)


def generator_for(job: Job) -> xd.Generator:
    generator = _saved(job)
    if generator is None:
        generator = _fitted(job, read_main(job, "precipitation", keep_gauges=True))
    job.summary.add("Found", f"{generator}.")
    return generator


def observed_field(job: Job) -> xr.DataArray:
    """The record on the region's cells. Only kriging and a water balance need a generator."""
    from xdrought.conventions.space.coordinates import is_grid

    if (generator := _saved(job)) is not None:
        return generator.observed
    on_index = job.options["threshold_kind"] == "index" and not job.options["index"]
    data = read_main(job, None if on_index else "precipitation", keep_gauges=not on_index)
    if on_index or (is_grid(data) and not given(job.options, *_SOURCES)):
        return data.compute()
    return _fitted(job, data).observed


def _saved(job: Job) -> xd.Generator | None:
    from xdrought.io.models import holds_model

    path, *others = job.reads(job.options["files"])
    if others or not holds_model(path):
        return None
    if unused := given(
        job.options, *_FITTING, *_SOURCES, "region", "select", "units", "record_years"
    ):
        flags = ", --".join(unused).replace("_", "-")
        raise InputError(f"{path} is already fitted; leave out --{flags}.")
    job.summary.add("Read", f"{path}: a generator")
    return xd.open_generator(path)


def _fitted(job: Job, precipitation: xr.DataArray) -> xd.Generator:
    others = read_companions(job, keep_gauges=True)
    if job.options.get("index") == "spei" and not others:
        raise InputError("--index spei needs PET; give --temperature or --pet.")
    if others and job.options.get("index", "spei") != "spei":
        raise InputError("Temperature and PET are for SPEI; add --index spei, or leave them out.")
    choices = given(job.options, *_FITTING) | others | read_maps(job, "elevation", "normals")
    if "normals" not in choices or given(job.options, "onto", "resolution"):
        choices["onto"] = target_grid(job, precipitation)
    elif (region := region_of(job)) is not None:
        choices["normals"] = xd.select_region(choices["normals"], region)
    with job.step("Fitting the generator"):
        return xd.fit_generator(precipitation, **choices)


def target_grid(job: Job, precipitation: xr.DataArray) -> xr.DataArray | None:
    from xdrought.conventions.space.coordinates import is_grid
    from xdrought.io.grids.variable import read_target

    onto, resolution, region = (
        job.options.get("onto"),
        job.options.get("resolution"),
        region_of(job),
    )
    if onto and resolution is not None:
        raise InputError("Give either --onto or --resolution, not both.")
    if onto:
        grid = read_target(job.reads(onto)[0])
        return grid if region is None else xd.select_region(grid, region)
    if resolution is None and (region is None or is_grid(precipitation)):
        return None
    return xd.covering_grid(precipitation, region=region, resolution=resolution)
