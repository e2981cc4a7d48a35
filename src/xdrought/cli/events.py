"""The commands ``events``, ``track`` and ``return-periods``."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

import xdrought as xd
from xdrought.cli import options as shared
from xdrought.cli.inputs import read_main
from xdrought.cli.job import Job, running
from xdrought.cli.options import PATH, given
from xdrought.core.messages import InputError, counted

if TYPE_CHECKING:
    import xarray as xr

_RULE = ("threshold", "end_threshold", "min_duration", "pooling")
_FITTING = ("distribution", "copula", "method", "criterion")
_RULE_OPTIONS = shared.together(
    click.option(
        "--threshold", type=float, help="A drought starts below this.  [default: -1; Palmer -2]"
    ),
    click.option("--end-threshold", type=float, help="It ends at this: 0 for McKee's droughts."),
    click.option("--min-duration", type=int, help="Drop shorter droughts.  [default: 1]"),
    shared.POOLING,
)


@click.command()
@shared.files("INDEX")
@shared.output(".csv for the table of droughts; .nc, .zarr or .tif for maps of them.")
@_RULE_OPTIONS
@click.option("--onset", type=int, help="Steps in a row that it takes to start.  [default: 1]")
@shared.figure("Also draw one site's index, or a map of the worst droughts.")
@shared.together(shared.WRITING, shared.READING_ANY_STEP, shared.RUNNING)
def events(**options: Any) -> None:
    """The droughts of each site or cell of an index file."""
    from xdrought.io.writer import format_of

    with running(options) as job:
        as_table, rule = format_of(options["output"]) == "CSV", given(options, *_RULE, "onset")
        index = read_main(job, None)
        job.will_write(options["output"], options["figure"])
        with job.step("Finding droughts"):
            if as_table:
                table = xd.drought_events(index, **rule)
                steps = table.attrs.get("step", "month") + "s"
                job.write_output(table, f"{len(table):,} droughts, with durations in {steps}")
            else:
                job.write_output(xd.event_maps(index, **rule), "their count, longest and worst")
        if options["figure"] and index[0].size == 1:
            with job.figure(options["figure"], "the index and its droughts", (10, 3.2)) as figure:
                xd.plot.index_series(index, xd.drought_events(index, **rule), ax=figure.subplots())
        elif options["figure"]:
            job.draw_map(xd.event_maps(index, **rule)["worst_severity"], cmap="YlOrRd")


@click.command("return-periods")
@shared.together(shared.files("INDEX"), shared.output(shared.FORMATS))
@click.option("--duration", type=int, help="In months.  [default: that of the worst drought]")
@click.option("--severity", type=float, help="The sum of |index|.  [default: the worst]")
@click.option("--date", metavar="MONTH", help="Or the drought under way in 1956-09, or last.")
@_RULE_OPTIONS
@click.option("--distribution", metavar="NAME", help="One family of marginals, not the best.")
@click.option("--copula", metavar="NAME", help="clayton, frank, gumbel, galambos or plackett.")
@click.option("--method", metavar="NAME", help="Copulas: maximum-likelihood (default) or kendall.")
@click.option("--criterion", metavar="NAME", help="Choose by aic (default), distance, nse, nrmse.")
@click.option("--counted", is_flag=True, help="Count in a synthetic run: best for rare droughts.")
@click.option("--years", type=int, help="The length of that run.  [default: 100000]")
@click.option(
    "--resamples",
    type=int,
    help="For one site's intervals; 0 for none.  [default: 499, or 199 with --counted]",
)
@shared.together(shared.CONFIDENCE, shared.SEED)
@click.option("--fits", type=PATH, help="For one site, also write what was tried, as CSV.")
@shared.TABLE
@shared.figure("Also draw a map, or the contours of one site's copula.")
@shared.together(shared.WRITING, shared.READING, shared.RUNNING)
def return_periods(**options: Any) -> None:
    """How rare a drought this long and this severe is, from an index file."""
    with running(options) as job:
        _require_one_way(options)
        index = read_main(job, None)
        job.will_write(options["output"], options["figure"], options["fits"], options["table"])
        if index[0].size > 1 and (options["fits"] or options["resamples"]):
            raise InputError("--fits and --resamples are for one site; choose it with --select.")
        with job.step("Counting" if options["counted"] else "Fitting"):
            periods = (_counted if options["counted"] else _fitted)(job, index)
            if index[0].size > 1 and options["figure"]:
                found = periods["return_period_and"]
                _draw_periods(job, found, periods.attrs["drought"])
        job.summary.add(
            "Assumed",
            f"The return periods are of {periods.attrs.get('drought', 'the given drought')}.",
        )
        job.write_output(periods, "single, and, or and conditional return periods, in years")
        job.write_table(periods)


def _draw_periods(job: Job, periods: xr.DataArray, drought: str) -> None:
    from xdrought.plot.planning import with_caution

    with job.figure(job.options["figure"], periods.attrs["long_name"], (8, 5)) as figure:
        colours: Any = {"cmap": "YlOrRd", "norm": "log" if periods.count() else None}
        labelled = periods.assign_attrs(long_name="'and' return period", units="years")
        ax = xd.plot.field_map(labelled, ax=figure.subplots(), **colours)
        none = "\nGrey land was in no drought or has no value" * bool(job.options["date"])
        with_caution(ax, f"Return period of {drought}{none}")


def _require_one_way(options: dict[str, Any]) -> None:
    if options["counted"] and (unused := given(options, *_FITTING, "fits")):
        raise InputError(f"--counted fits no copula; leave out --{', --'.join(unused)}.")
    if not options["counted"] and options["years"] is not None:
        raise InputError("--years is the length of a synthetic run; add --counted.")


def _fitted(job: Job, index: xr.DataArray) -> xr.Dataset:
    options = job.options
    choices = given(options, "duration", "severity", "date", *_RULE, *_FITTING)
    periods = xd.return_periods(index, **choices).compute()
    if index[0].size == 1 and options["date"] and periods["duration"].isnull():
        job.summary.add("Found", f"No drought was under way in {options['date']}.")
        return periods
    detailed = options["fits"] or options["figure"] or not periods["reason"].any()
    if index[0].size == 1 and detailed:
        return _with_site_details(job, index.compute(), periods)
    return periods


def _counted(job: Job, index: xr.DataArray) -> xr.Dataset:
    names = ("duration", "severity", "date", *_RULE, "years", "seed", "resamples", "confidence")
    choices = given(job.options, *names)
    if index[0].size > 1:
        return xd.counted_return_periods(index, **choices).compute()
    if job.options["figure"]:
        raise InputError("One site's --figure shows its copula; leave out --figure or --counted.")
    choices.setdefault("resamples", 199)
    periods = xd.counted_return_periods(index.compute(), **choices)
    if not periods["reason"].any() and periods["duration"].notnull():
        job.summary.add("Found", _in_words(periods.squeeze()))
    return periods


def _with_site_details(job: Job, index: xr.DataArray, periods: xr.Dataset) -> xr.Dataset:
    import pandas as pd

    options = job.options
    model = xd.fit_joint(index, **given(options, *_RULE, *_FITTING))
    band = {"resamples": 499} | given(options, "resamples", "confidence", "seed")
    found = model.return_periods(periods["duration"].item(), periods["severity"].item(), **band)
    job.summary.add("Found", f"{model}.")
    job.summary.add("Found", _in_words(found))
    if options["fits"]:
        copulas = pd.concat({"copula": model.copulas}, names=model.marginals.index.names)
        job.write(pd.concat([model.marginals, copulas]), options["fits"], "the selection tables")
    if options["figure"]:
        with job.figure(options["figure"], "contours of return period", (12, 4.2)) as figure:
            for ax, kind in zip(figure.subplots(1, 2), ("and", "or"), strict=True):
                xd.plot.return_period_contours(model, kind, ax=ax)
    ends = {name: each.variable for name, each in found.data_vars.items() if name not in periods}
    return periods.assign(ends).assign_attrs(found.attrs)


def _in_words(found: xr.Dataset) -> str:
    text = (
        f"A drought of at least {found['duration']:g} months and severity {found['severity']:.2f} "
        f"comes once in {found['return_period_and']:,.0f} years"
    )
    if "confidence" not in found.attrs:
        return text + "."
    ends = (found[f"return_period_and_{end}"] for end in ("lower", "upper"))
    lower, upper = (f"{end:,.0f}" if end.notnull() else "more than the run counts" for end in ends)
    return f"{text} ({found.confidence:.0%} interval: {lower} to {upper})."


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
    from xdrought.io.writer import format_of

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
