"""The commands ``eof`` and ``krige``."""

from __future__ import annotations

from typing import Any

import click

import xdrought as xd
from xdrought.cli import options as shared
from xdrought.cli.generators import ELEVATION, MODES, target_grid
from xdrought.cli.inputs import read_main, read_maps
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
@shared.together(shared.WRITING, shared.READING_LONG_STEPS, shared.RUNNING)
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


@click.command()
@shared.together(shared.files("GAUGES"), shared.output(shared.FORMATS))
@click.option("--onto", metavar="FILE", help="Krige onto the grid of this file.")
@click.option("--resolution", type=float, help="Or onto cells of this size, in degrees.")
@click.option(
    "--model", metavar="NAME", help="exponential, spherical or gaussian.  [default: best]"
)
@click.option("--trend", type=int, help="Its degree: 0, 1 or 2.  [default: best]")
@click.option("--anisotropy/--isotropy", default=None, help="[default: best]")
@ELEVATION
@click.option("--mean", is_flag=True, help="Krige the mean over time, not each step.")
@click.option("--variograms", type=PATH, help="Also write all that were tried, as CSV.")
@shared.figure("Also draw the last map, its standard error and its variogram.")
@shared.together(shared.DATES, shared.WRITING, shared.READING_ANY_STEP, shared.RUNNING)
def krige(**options: Any) -> None:
    """Put gauges on a grid, with the standard error of each cell.

    Each step gets a variogram of its own, by cross-validation. --dates chooses the steps to krige.
    """
    from xdrought.io.writer import at_dates, format_of

    with running(options) as job:
        whole = format_of(options["output"]) in ("NetCDF", "Zarr")
        gauges = read_main(job, None, keep_gauges=True)
        job.will_write(options["output"], options["variograms"], options["figure"])
        onto, dates = target_grid(job, gauges), options.pop("dates")
        gauges = at_dates(gauges.to_dataset(name="values"), dates or None)["values"].rename(
            gauges.name
        )
        gauges = gauges.mean("time", keep_attrs=True) if options["mean"] else gauges
        with job.step("Kriging"):
            choices = given(options, "model", "trend", "anisotropy") | read_maps(job, "elevation")
            kriged = xd.krige(gauges, onto=onto, **choices)
        errors = kriged[["rms_error", "rms_standardized_error"]].median()
        size = f"{errors['rms_error']:.3g} {gauges.attrs.get('units', '1')}".removesuffix(" 1")
        job.summary.add(
            "Found",
            f"At a gauge that is left out, the RMS error is typically {size}, "
            f"or {errors['rms_standardized_error']:.2f} standard errors.",
        )
        maps = kriged if whole else kriged[["estimate", "standard_error"]]
        job.write_output(maps, "the estimate and its standard error")
        if options["variograms"]:
            job.write(xd.variogram_table(kriged), options["variograms"], "the variograms tried")
        if options["figure"]:
            _draw_kriged(job, kriged.isel(time=-1, missing_dims="ignore"), gauges)


def _draw_kriged(job: Job, kriged: Any, gauges: Any) -> None:
    with job.figure(job.options["figure"], "a map and its variogram", (16, 4)) as figure:
        left, middle, right = figure.subplots(1, 3, width_ratios=(5, 5, 4))
        xd.plot.field_map(kriged["estimate"], gauges=gauges, ax=left)
        xd.plot.field_map(kriged["standard_error"], gauges=gauges, ax=middle, cmap="Purples")
        xd.plot.variogram(kriged, ax=right)
