"""The command ``eof``."""

from __future__ import annotations

from typing import Any

import click

import xdrought as xd
from xdrought.cli import options as shared
from xdrought.cli.generators import MODES
from xdrought.cli.inputs import read_main
from xdrought.cli.job import Job, running
from xdrought.cli.options import PATH, given
from xdrought.core.messages import listing

_MOST_MAPS = 8


@click.command()
@shared.files("FILES")
@shared.output(".nc or .zarr for everything, .tif or .csv for the loadings.")
@MODES
@click.option("--rotation", metavar="varimax", help="Turn the modes towards local patterns.")
@click.option("--weighted/--unweighted", default=True, help="By the cells' areas, as by default.")
@click.option("--zones", type=int, help="Add this many homogeneous zones.")
@click.option("--pcs", type=PATH, help="Also write the principal components.")
@shared.figure("Also draw the modes.")
@shared.together(shared.WRITING, shared.READING, shared.RUNNING)
def eof(**options: Any) -> None:
    """Empirical orthogonal functions of rain, an index or any other field."""
    from xdrought.io.writer import format_of

    with running(options) as job:
        whole = format_of(options["output"]) in ("NetCDF", "Zarr")
        data = read_main(job, None)
        job.will_write(options["output"], options["pcs"], options["figure"])
        with job.step("Decomposing"):
            modes = xd.eof(data, **given(options, "modes", "variance", "rotation", "weighted"))
        dataset = modes.to_dataset() if whole else modes.patterns.to_dataset()
        if options["zones"] is not None:
            dataset["zone"] = modes.zones(options["zones"])
        shares = listing(f"{each:.1%}" for each in modes.variance_ratio.values)
        job.summary.add("Found", f"The modes hold {shares} of the variance.")
        job.write_output(dataset, listing(dataset.data_vars))
        if options["pcs"]:
            job.write(modes.pcs, options["pcs"], "the principal components")
        if options["figure"]:
            _draw(job, modes, dataset.get("zone"))


def _draw(job: Job, modes: xd.Modes, zones: Any) -> None:
    shown = modes.patterns.isel(mode=slice(_MOST_MAPS))
    panels = 1 + len(shown) + (zones is not None)
    rows = -(-panels // 3)
    with job.figure(job.options["figure"], "the modes", (14, 3.6 * rows)) as figure:
        axes = (figure.add_subplot(rows, 3, place + 1) for place in range(panels))
        xd.plot.mode_variance(modes, ax=next(axes))
        for pattern, share in zip(shown, modes.variance_ratio.values, strict=False):
            title = f"Mode {int(pattern['mode'])}: {share:.0%}"
            xd.plot.field_map(pattern, ax=next(axes)).set_title(title, loc="left")
        if zones is not None:
            xd.plot.zone_map(zones, ax=next(axes))
