"""The command ``track``."""

from __future__ import annotations

from typing import Any

import click

import xdrought as xd
from xdrought.cli import options as shared
from xdrought.cli.inputs import read_main
from xdrought.cli.job import Job, running
from xdrought.cli.options import PATH, given
from xdrought.core.messages import counted


@click.command()
@shared.files("INDEX")
@shared.output(".csv for the table of droughts; .nc, .zarr or .tif for their labels.")
@click.option("--threshold", type=float, help="A cell is dry below this.  [default: -1; Palmer -2]")
@click.option(
    "--min-km2", type=float, help="Drop smaller patches.  [default: by the region's size]"
)
@click.option("--min-overlap", type=float, help="The share that continues a patch.  [default: 0.5]")
@click.option("--labels", type=PATH, help="Also write each drought's number in its cells.")
@click.option("--paths", type=PATH, help="Also write each drought's steps, as CSV.")
@click.option("--drought", type=int, default=1, help="The one to draw.  [default: 1, the worst]")
@shared.figure("Also draw its footprint and path.")
@click.option("--months-figure", type=PATH, help="Also draw its months, as small maps.")
@shared.together(shared.DATES, shared.WRITING, shared.READING_ANY_STEP, shared.RUNNING)
def track(**options: Any) -> None:
    """Follow each drought of a gridded index through space and time.

    --dates and the options of formats are for the labels.
    """
    from xdrought.io.writing import format_of

    with running(options) as job:
        as_table, index = format_of(options["output"]) == "CSV", read_main(job, None)
        job.will_write(
            *(options[each] for each in ("output", "labels", "paths", "figure", "months_figure"))
        )
        with job.step("Tracking"):
            tracks = xd.track_droughts(
                index, **given(options, "threshold", "min_km2", "min_overlap")
            )
        for line in repr(tracks).splitlines():
            job.summary.add("Finding", line)
        if as_table:
            job.write(
                tracks.events,
                options["output"],
                f"{counted(len(tracks.events), 'drought')}, worst first",
            )
        if options["paths"]:
            job.write(tracks.paths, options["paths"], "their centres and areas, step by step")
        for target in filter(None, [options["labels"], None if as_table else options["output"]]):
            with job.step("Labelling"):
                stage = job.stage(target, "each drought's number in its cells")
                xd.write(tracks.labels, stage, **given(options, *shared.FORMAT_OPTIONS))
        _draw(job, tracks)


def _draw(job: Job, tracks: xd.Tracks) -> None:
    number = job.options["drought"]
    if target := job.options["figure"]:
        with job.figure(target, f"the footprint and path of drought {number}", (8, 5.5)) as figure:
            xd.plot.drought_track(tracks, number, ax=figure.subplots())
    if target := job.options["months_figure"]:
        with job.figure(target, f"the steps of drought {number}", (1, 1)) as figure:
            xd.plot.drought_months(tracks, number, figure=figure)
