"""The commands ``demo`` and ``sample``: the Colorado sample at work, and copied out."""

from __future__ import annotations

import filecmp
import shutil
from typing import Any

import click

import xdrought as xd
from xdrought.cli import options as shared
from xdrought.cli.design import DESIGN_OPTIONS
from xdrought.cli.job import Job, running
from xdrought.cli.monitoring import announce_bulletin, publish
from xdrought.cli.regional import study_region

_SCALE = 12
_COLDEST = -9
_MILD = "SPTI is given only where no month is under −9 °C."


@click.command()
@shared.output("The folder to write in.", default="xdrought-demo", show_default=True)
@shared.together(DESIGN_OPTIONS, shared.RUNNING)
def demo(**options: Any) -> None:
    """The droughts of the Colorado sample, its indices, and a bulletin."""
    from xdrought.io.sample import CREDIT

    colorado = {
        "files": [xd.sample_path("precipitation_grid")],
        "region": str(xd.sample_path("counties")),
        "title": "Drought in Colorado, 1931–1997",
        "links": {"the bulletin of September 1956, by county": "bulletin/bulletin.html"},
    }
    with running(options | colorado) as job:
        job.summary.add("Read", CREDIT)
        folder = options["output"]
        job.will_write(*(folder / name for name in ("indices.nc", "spi.tif", "index_map.png")))
        announce_bulletin(job, folder / "bulletin")
        study = study_region(job)
        with job.step("Computing the indices"):
            _indices(job)
        with job.step("Writing the bulletin"):
            _bulletin(job, study)
        _shorten(job, study)


@click.command()
@shared.output("The folder to write in.", default=".", show_default=True)
@shared.together(shared.OVERWRITE, shared.QUIET)
def sample(**options: Any) -> None:
    """Copy out the sample data, which the manual's examples use."""
    from xdrought.io.sample import CREDIT, FURTHER_CREDITS, SHORT_NAMES

    with running(options) as job:
        job.summary.add("Read", CREDIT)
        job.summary.add("Read", FURTHER_CREDITS)
        targets = {
            options["output"].expanduser() / name: kind for name, kind in SHORT_NAMES.items()
        }
        lacking = [
            path
            for path, kind in targets.items()
            if not (path.is_file() and filecmp.cmp(path, xd.sample_path(kind), shallow=False))
        ]
        if not lacking:
            job.summary.add("Found", "The sample is there already.")
        job.will_write(*lacking)
        for path in lacking:
            stage = job.stage(path, targets[path].replace("_", " "))
            shutil.copyfile(xd.sample_path(targets[path]), stage)


def _indices(job: Job) -> None:
    import xarray as xr

    folder = job.options["output"]
    rain, warmth = (
        xd.open_variable(xd.sample_path(f"{name}_grid")).compute()
        for name in ("precipitation", "temperature")
    )
    spi = xd.spi(rain, scale=_SCALE)
    mild = warmth.where(warmth.min("time") >= _COLDEST)
    spti = xd.spti(rain, mild, scale=_SCALE, min_temperature=_COLDEST).assign_attrs(comment=_MILD)
    indices = spi, xd.spei(rain, warmth, scale=_SCALE), spti
    dataset = xr.Dataset({each.name: each for each in indices})
    job.write(dataset, folder / "indices.nc", "SPI, SPEI and SPTI of the grid, over 12 months")
    job.write(spi, folder / "spi.tif", "that SPI, with a band for each month")
    driest = spi.sel(time=spi.mean(["lat", "lon"]).idxmin())
    with job.figure(folder / "index_map.png", "its driest month", (8, 5)) as figure:
        xd.plot.index_map(driest, ax=figure.subplots())


def _bulletin(job: Job, study: xd.Study | None) -> None:
    from xdrought.io.sample import CREDIT

    rain = xd.open_variable(xd.sample_path("precipitation_grid")).compute()
    found = xd.monthly_bulletin(rain, xd.sample_path("counties"), date="1956-09", study=study)
    title = "Drought in Colorado, September 1956"
    publish(
        job, found, job.options["output"] / "bulletin", title=title, notes=[CREDIT], warnings=[]
    )


def _shorten(job: Job, study: xd.Study | None) -> None:
    """The report has all that is left out here."""
    from xdrought.frequency.design.summary import rarest_of_region
    from xdrought.io.sample import CREDIT

    rarest = None if study is None else rarest_of_region(study.droughts)
    job.summary.replace("Worst", [rarest] if rarest else [])
    job.summary.replace("Read", [CREDIT])
    job.summary.replace("Assumed", [_MILD])
    job.summary.replace("Found", [])
    job.lead_to(["report.html"], "tables, maps, and a bulletin by county that it links to")
