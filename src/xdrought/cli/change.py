"""The command ``change``."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

import xdrought as xd
from xdrought.cli import options as shared
from xdrought.cli.design import CLIMATE_OPTIONS, climate_choices
from xdrought.cli.inputs import read_companions, read_main
from xdrought.cli.job import Job, running
from xdrought.cli.options import given
from xdrought.core.messages import InputError, listing

if TYPE_CHECKING:
    import xarray as xr

_FILES = "report.html change.nc change.csv models.csv curves.png maps.png time_in_drought.tif"
_OF_THE_RECORD = (
    "windows",
    "return_periods",
    "climate",
    "global_temperature",
    "temperature",
    "pet",
    "tmin",
    "tmax",
    "region",
    "select",
    "units",
)


@click.command()
@shared.together(shared.files("OBSERVED"), shared.output("The folder to write in."))
@click.option(
    "--reference", multiple=True, metavar="FILES", help="The models' past. Repeat or quote *."
)
@click.option("--future", multiple=True, metavar="FILES", help="Their future, in one scenario.")
@shared.years("--reference-years", "The years of the past to use.  [default: all]")
@shared.years("--future-years", "The years of the future to use.  [default: all]")
@shared.companion("temperature", "Observed mean temperature, for SPEI.")
@shared.companion("pet", "Observed PET, for SPEI.")
@shared.companion("tmin", "Observed minimum temperature, for Hargreaves' PET.", brief=True)
@shared.companion("tmax", "Observed maximum temperature, for Hargreaves' PET.", brief=True)
@click.option("--window", "windows", type=int, multiple=True, help="Months of drought, as in saf.")
@click.option("--return-period", "return_periods", type=float, multiple=True, help="As in saf.")
@CLIMATE_OPTIONS
@click.option("--years", type=int, help="Synthetic years in each climate.  [default: 4000]")
@click.option("--title", help="Of the report.")
@shared.together(shared.SEED, shared.READING, shared.RUNNING)
def change(**options: Any) -> None:
    """How often today's droughts will come, by the change that climate models show.

    OBSERVED is the rain, or the study.nc of saf. The files of --reference and --future are sorted
    by model and variable. Without --future, both periods come from --reference; without either,
    from the observed rain.
    """
    from xdrought.frequency.change.summary import sentences

    with running(options) as job:
        with job.step("Reading"):
            today, others = _observed(job)
            others |= {name: _models(job, name) for name in given(options, "reference", "future")}
        targets = [options["output"] / name for name in _FILES.split()]
        job.will_write(*targets)
        if (options["output"] / "change.nc").expanduser().exists():
            job.will_outdate(*targets)
        names = "reference_years", "future_years", "years", "seed", "windows", "return_periods"
        with job.step("Simulating each climate"):
            found = xd.drought_change(today, **others, **given(options, *names))
        for sentence in sentences(found):
            job.summary.add("Finding", sentence)
        _write(job, found)


def _observed(job: Job) -> tuple[Any, dict[str, Any]]:
    from xdrought.io.models import holds_model

    path, *others = job.reads(job.options["files"])
    if others or not holds_model(path):
        return read_main(job, "precipitation"), read_companions(job) | climate_choices(job)
    if unused := given(job.options, *_OF_THE_RECORD):
        raise InputError(f"{path} is already fitted; leave out the options for {listing(unused)}.")
    job.summary.add("Read", f"{path}: a study")
    return xd.open_study(path), {}


def _models(job: Job, period: str) -> dict[str, list[xr.DataArray]]:
    models = xd.open_models(job.reads(job.options[period]))
    described = (f"{name} ({listing(each.name for each in own)})" for name, own in models.items())
    job.summary.add("Read", f"The {period}: {listing(described, most=40)}")
    return models


def _write(job: Job, found: xr.Dataset) -> None:
    from xdrought.frequency.change.summary import quoted
    from xdrought.io.outputs.geotiff import UnmappableError

    folder, curve = job.options["output"], found["severity"].dims
    report = job.stage(folder / "report.html", "all of it, to read and to hand on")
    job.write(found, folder / "change.nc", "every result")
    levels = [name for name, each in found.items() if each.dims and set(each.dims) <= set(curve)]
    job.write(
        found[levels].reset_coords(drop=True).to_dataframe(curve),
        folder / "change.csv",
        "today's and the future levels",
    )
    models = quoted(found)[[name for name, each in found.items() if "model" in each.dims]]
    job.write(
        models.reset_coords(drop=True).to_dataframe(), folder / "models.csv", "each model's change"
    )
    maps = found[[name for name in found if "time_in" in str(name)] + ["models_drier"]]
    try:
        job.write(maps, folder / "time_in_drought.tif", "the time in drought, and its change")
    except UnmappableError:
        job.summary.add(
            "Assumed", "These places are not a regular grid, so the GeoTIFF is left out."
        )
    images = xd.write_change_report(
        found, report, **job.closing_text(), **given(job.options, "title")
    )
    for name, image in images.items():
        job.stage(folder / f"{name}.png", f"the report's {name}").write_bytes(image)
