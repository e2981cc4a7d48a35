"""An index as the figure that -o names: maps, or for one place its series."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import xdrought as xd
from xdrought.cli.inputs import region_of
from xdrought.cli.job import Job
from xdrought.cli.options import given
from xdrought.core.messages import InputError

if TYPE_CHECKING:
    import xarray as xr


def output_kind(job: Job) -> str:
    """The format, or "figure"; options that do not go with it are refused before the work."""
    from xdrought.io.writer import format_of

    options = job.options
    if Path(options["output"]).suffix.lower() in (".png", ".pdf", ".svg"):
        if options["compress"] or options["cloud_optimized"]:
            raise InputError("--compress and --cloud-optimized are not for figures.")
        return "figure"
    if options["outline"]:
        raise InputError("--outline is for maps; end the output's name in .png, .pdf or .svg.")
    if options["scheme"] and not options["classes"]:
        raise InputError("--scheme is for classes and maps; add --classes.")
    return format_of(options["output"])


def classed(job: Job, index: xr.DataArray) -> xr.DataArray:
    """As classes, if those are asked for in a file of data."""
    wanted = job.options["classes"] and output_kind(job) != "figure"
    return xd.classify(index, **given(job.options, "scheme")) if wanted else index


def draw_indices(job: Job, indices: xr.Dataset) -> None:
    from xdrought.io.writer import at_dates

    dates, target = job.options["dates"], job.options["output"]
    if next(iter(indices.values())).isel(time=0).size == 1:
        indices = at_dates(indices, dates or None)
        with job.figure(target, "the series", (10, 3.2 * len(indices))) as figure:
            for ax, each in zip(
                figure.subplots(len(indices), squeeze=False), indices.values(), strict=True
            ):
                xd.plot.index_series(each, ax=ax[0])
        return
    if not dates:
        job.summary.add("Assumed", "The map is of the last step; --dates chooses others.")
    with job.figure(target, "maps of the classes", (1, 1)) as figure:
        choices = given(job.options, "scheme") | {"regions": _outlines(job), "figure": figure}
        xd.plot.index_maps(at_dates(indices, dates or "last"), **choices)


def _outlines(job: Job) -> Any:
    if job.options["outline"]:
        return job.reads(job.options["outline"])[0]
    return region if isinstance(region := region_of(job), str) else None
