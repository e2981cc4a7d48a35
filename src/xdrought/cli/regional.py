"""The commands ``saf`` and ``synthesize``, and the files that ``saf`` writes."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import click

import xdrought as xd
from xdrought.cli import options as shared
from xdrought.cli.design import (
    CLIMATE_OPTIONS,
    DESIGN_FILES,
    DESIGN_OPTIONS,
    climate_choices,
    design_study,
    require_simulation,
    write_design,
)
from xdrought.cli.generators import GENERATOR_OPTIONS, generator_for, observed_field
from xdrought.cli.inputs import read_regions
from xdrought.cli.job import Job, running
from xdrought.cli.options import PATH, given
from xdrought.cli.planning import write_districts

if TYPE_CHECKING:
    import xarray as xr
if TYPE_CHECKING:
    import pandas as pd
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
_ALWAYS = "report.html curves.nc curves.csv fits.csv events.csv saf.png daf.png histograms.png"
_SYNTHETIC = "generator.nc eofs.tif validation.csv validation.png"
_LEADING = "report.html design.csv droughts.csv districts.csv study.nc"
_OTHERS = (
    "figures and checks. The SAF curves are in design_severity.png. saf.png, daf.png, curves.csv "
    "and events.csv are of dry spells by class of area, which are not for planning."
)
_FIGURES = {
    "droughts": "the droughts through time",
    "design_severity": "their severity against area, for each window",
    "design_duration": "their duration against area",
    "saf": "the severity of dry spells by class of area, not to plan with",
    "daf": "their duration",
    "validation": "the validation, as a figure",
}
_MEASURES = ("severity", "duration")


@click.command()
@shared.together(shared.files("PRECIP"), shared.output("The folder to write in."))
@shared.together(DESIGN_OPTIONS, CLIMATE_OPTIONS)
@click.option("--years", type=int, help="Synthetic years of the dry spells only.  [default: 1000]")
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
@click.option(
    "--resamples", type=int, help="For the confidence intervals; 0 for none.  [default: 59]"
)
@click.option("--title", help="Of the report.")
@shared.DISTRICTS
@shared.together(GENERATOR_OPTIONS, shared.READING, shared.RUNNING)
def saf(**options: Any) -> None:
    """How rare a region's droughts were, and which to plan for.

    PRECIP is a grid, gauges with --locations, or a saved generator. The options from
    --threshold-kind to --area-classes, and --distribution, shape only the further curves of dry
    spells by class of area.
    """
    with running(options) as job:
        if study_region(job) is not None:
            job.lead_to(_LEADING.split(), _OTHERS)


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
    _require_sizes(options)
    climate = climate_choices(job)
    announce(job, synthetic=options.get("synthetic", True))
    regions, table = (
        options.get("regions") and read_regions(job),
        options["output"] / "districts.csv",
    )
    job.will_write(table if regions else None)
    generator = generator_for(job) if options.get("synthetic", True) else None
    observed = observed_field(job) if generator is None else generator.observed
    events = xd.regional_events(observed, **definition)
    study = None if generator is None else design_study(job, generator, climate)
    validation = None if generator is None else _validated(job, generator, definition)
    source = observed if generator is None else generator
    with job.step("Fitting the curves by class of area"):
        curves = _curves(job, source, **given(options, "curve", "resamples"))
        by_class = curves if curves.curve == "area-class" else _curves(job, source, resamples=0)
    results = RegionalResults(study, curves, xd.rank_events(events, by_class), source, validation)
    with job.step("Writing"):
        spells = None if generator is None else synthetic_events(generator, by_class)
        write_results(job, results, spells)
        if regions and study is not None:
            write_districts(job, study.districts(regions), table)
    return study


def _require_sizes(options: dict[str, Any]) -> None:
    """The library checks them too, but only once the generator and the study have been made."""
    from xdrought.core.messages import MOST_RESAMPLES, require_whole
    from xdrought.frequency.area_classes.curves import require_run_length

    if options.get("years") is not None:
        require_run_length(options["years"])
    require_whole("resamples", options.get("resamples") or 0, 0, MOST_RESAMPLES)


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


@dataclass(frozen=True)
class RegionalResults:
    """Those for a region. The record alone has no study, and no generator to validate."""

    study: xd.Study | None
    curves: xr.Dataset
    events: pd.DataFrame
    source: xr.DataArray | xd.Generator
    validation: pd.DataFrame | None


def announce(job: Job, *, synthetic: bool) -> None:
    folder, further = job.options["output"], [*_SYNTHETIC.split(), *DESIGN_FILES]
    job.will_write(*(folder / name for name in _ALWAYS.split() + further * synthetic))
    if (folder / "curves.nc").expanduser().exists():
        job.will_outdate(*(folder / name for name in further))


def write_results(
    job: Job, results: RegionalResults, synthetic_events: pd.DataFrame | None
) -> None:
    folder, curves = job.options["output"], results.curves
    report = job.stage(folder / "report.html", "open this first, in a browser")
    if results.study is not None:
        write_design(job, results.study)
    job.write(curves, folder / "curves.nc", "dry spells by class of area, not to plan with")
    job.write(_levels(curves), folder / "curves.csv", "the same, as a table")
    job.write(_fits(curves), folder / "fits.csv", "the distributions that were tried")
    job.write(results.events, folder / "events.csv", "the observed dry spells")
    with job.figure(folder / "histograms.png", "the sizes of the dry spells", (12, 3.6)) as figure:
        for ax, measure in zip(figure.subplots(1, 3), (*_MEASURES, "area"), strict=True):
            xd.plot.event_histogram(results.events, measure, synthetic=synthetic_events, ax=ax)
    if isinstance(results.source, xd.Generator):
        _write_generator(job, results.source, results.validation)
    _tell_of_spells(job, results)
    images = xd.write_report(
        report,
        results.study or results.source,
        curves,
        results.events,
        validation=results.validation,
        **job.closing_text(),
        **given(job.options, "title", "dates", "areas", "links"),
    )
    for name, text in _FIGURES.items():
        if name in images:
            job.stage(folder / f"{name}.png", text).write_bytes(images[name])


def _write_generator(job: Job, generator: xd.Generator, validation: pd.DataFrame) -> None:
    from xdrought.io.outputs.geotiff import UnmappableError

    folder = job.options["output"]
    generator.save(job.stage(folder / "generator.nc", "the generator, with the observed record"))
    try:
        job.write(generator.patterns, folder / "eofs.tif", "the loadings of its modes")
    except UnmappableError:
        job.summary.add("Assumed", "These places are not a regular grid, so eofs.tif is left out.")
    job.write(validation, folder / "validation.csv", "the record beside synthetic pieces")


def _levels(curves: xr.Dataset) -> pd.DataFrame:
    names = [f"{measure}{end}" for measure in _MEASURES for end in ("", "_lower", "_upper")]
    kept = [name for name in (*names, "rate", "event_count") if name in curves]
    return curves[kept].to_dataframe(["return_period", "area"])


def _fits(curves: xr.Dataset) -> pd.DataFrame:
    import pandas as pd

    tables = {}
    for measure in _MEASURES:
        part = curves[[f"{measure}_aic", f"{measure}_ks"]]
        part["chosen"] = curves[f"{measure}_distribution"] == curves["distribution"]
        table = part.to_dataframe(["area", "distribution"]).dropna()
        tables[measure] = table.set_axis(["aic", "ks", "chosen"], axis="columns")
    return pd.concat(tables, names=["measure"])


def _tell_of_spells(job: Job, results: RegionalResults) -> None:
    """Their return periods are left to events.csv, so that a drought has only one here."""
    from xdrought.frequency.design.summary import dates

    text = f"The record holds {len(results.events)} regional dry spells"
    if results.study is not None or results.events.empty:
        job.summary.add("Found", f"{text}.")
        return
    worst = results.events.nlargest(1, "severity").iloc[0]
    job.summary.add(
        "Found",
        f"{text}. The most severe ran from {dates(worst)} over {worst['area']:.0%} of the region; "
        f"the return period of so severe a spell is {worst['any_area_rarity']}.",
    )
