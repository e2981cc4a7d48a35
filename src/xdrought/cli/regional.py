"""The commands ``saf`` and ``synthesize``."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

import xdrought as xd
from xdrought.cli import options as shared
from xdrought.cli.design import (
    CLIMATE_OPTIONS,
    DESIGN_OPTIONS,
    climate_choices,
    design_study,
    require_simulation,
)
from xdrought.cli.generators import GENERATOR_OPTIONS, generator_for, observed_field
from xdrought.cli.job import Job, running
from xdrought.cli.options import PATH, given
from xdrought.cli.regional_outputs import Results, announce, write_results

if TYPE_CHECKING:
    import xarray as xr

_EVENTS = ("threshold", "threshold_kind", "scale", "index", "min_area", "pooling")
_CURVES = (
    "years",
    "seed",
    "return_periods",
    "sample",
    "area_classes",
    "distribution",
    "confidence",
)


@click.command()
@shared.together(shared.files("PRECIP"), shared.output("The folder to write in."))
@shared.together(DESIGN_OPTIONS, CLIMATE_OPTIONS)
@click.option("--years", type=int, help="Synthetic years of the area classes.  [default: 1000]")
@shared.SEED
@click.option(
    "--synthetic/--observed-only", default=True, help="Simulate, or use the record alone."
)
@click.option(
    "--threshold-kind",
    metavar="KIND",
    help="monthly-percentile (default), annual-percentile, share-of-mean, amount or index.",
)
@click.option("--threshold", type=float, help="By default 20 (percent), 0.75 (share), -1 (index).")
@click.option("--scale", type=int, help="Months to accumulate.  [default: 1]")
@click.option("--index", metavar="spi|spei", help="Find droughts in this index of the input.")
@click.option("--min-area", type=float, help="The share that makes an event.  [default: 0.1]")
@shared.POOLING
@click.option("--curve", metavar="KIND", help="area-class (default) or worst-area.")
@click.option("--sample", metavar="KIND", help="all-events (default) or annual-maxima.")
@click.option("--area-classes", type=int, help="Classes of area.  [default: 10]")
@click.option(
    "--return-period",
    "return_periods",
    type=float,
    multiple=True,
    help="In years. Repeat for more.  [default: 5 to 200]",
)
@click.option("--distribution", metavar="NAME", help="One family, not the best by AIC.")
@shared.CONFIDENCE
@click.option("--resamples", type=int, help="Refits for the bands; 0 for none.  [default: 59]")
@click.option("--title", help="Of the report.")
@shared.together(GENERATOR_OPTIONS, shared.READING, shared.RUNNING)
def saf(**options: Any) -> None:
    """How rare a region's droughts were, and which to plan for.

    PRECIP is a grid, gauges with --locations, or a saved generator. The options from
    --threshold-kind to --area-classes, and --distribution, shape only the further curves of dry
    spells by class of area.
    """
    with running(options) as job:
        study_region(job)


@click.command()
@shared.together(shared.files("PRECIP"), shared.output(shared.FORMATS))
@click.option("--years", type=int, help="Synthetic years.  [default: 1000]")
@shared.SEED
@click.option("--save-generator", type=PATH, help="Also save the generator, as NetCDF.")
@click.option("--validation", type=PATH, help="Also write the validation table, as CSV.")
@shared.together(GENERATOR_OPTIONS, shared.WRITING, shared.READING, shared.RUNNING)
def synthesize(**options: Any) -> None:
    """A long synthetic record of a region's rain.

    PRECIP is a grid, gauges with --locations, or a saved generator.
    """
    with running(options) as job:
        job.will_write(options["output"], options["save_generator"], options["validation"])
        generator = generator_for(job)
        index = {"index": "spei"} if generator.observed.name == "water_balance" else {}
        table = _validated(job, generator, index)
        if options["validation"]:
            job.write(table, options["validation"], "the validation")
        if options["save_generator"]:
            generator.save(job.stage(options["save_generator"], "the generator"))
        with job.step("Simulating"):
            field = generator.simulate(**given(options, "years", "seed"), lazy=True)
            job.write_output(field, f"{field.sizes['time'] // 12:,} synthetic years")


def study_region(job: Job) -> xd.Study | None:
    from xdrought.frequency.area_classes.curves import synthetic_events

    options, definition = job.options, given(job.options, *_EVENTS)
    require_simulation(options)
    climate = climate_choices(job)
    announce(job, synthetic=options.get("synthetic", True))
    generator = generator_for(job) if options.get("synthetic", True) else None
    observed = observed_field(job) if generator is None else generator.observed
    events = xd.regional_events(observed, **definition)
    study = None if generator is None else design_study(job, generator, climate)
    validation = None if generator is None else _validated(job, generator, definition)
    source = observed if generator is None else generator
    with job.step("Fitting the curves by class of area"):
        curves = _curves(job, source, **given(options, "curve", "resamples"))
        by_class = curves if curves.curve == "area-class" else _curves(job, source, resamples=0)
    results = Results(study, curves, xd.rank_events(events, by_class), source, validation)
    with job.step("Writing"):
        spells = None if generator is None else synthetic_events(generator, by_class)
        write_results(job, results, spells)
    return study


def _curves(job: Job, source: xr.DataArray | xd.Generator, **choices: Any) -> xr.Dataset:
    synthetic = isinstance(source, xd.Generator)
    choices |= given(job.options, *_EVENTS, *_CURVES)
    return xd.area_frequency(source, synthetic=synthetic, validate=False, **choices)


def _validated(job: Job, generator: xd.Generator, definition: dict[str, Any]) -> Any:
    with job.step("Validating the generator"):
        table = xd.validate_generator(generator, **given(job.options, "seed"), **definition)
    inside = table.loc[table["month"] == 0, "inside"]
    job.summary.add(
        "Found", f"The generator reproduces {inside.sum()} of {len(inside)} statistics."
    )
    return table
