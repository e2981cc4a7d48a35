"""The commands ``compare`` and ``check``."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

import xdrought as xd
from xdrought.cli import options as shared
from xdrought.cli.inputs import read, read_companions, read_main
from xdrought.cli.job import Job, running
from xdrought.cli.options import PATH, given
from xdrought.core.messages import InputError, listing

if TYPE_CHECKING:
    import xarray as xr

_MOST_VERDICTS = 5
_FINDINGS = {
    "has_trend": "have a trend",
    "has_step": "have a step",
    "not_random": "are not random",
    "not_independent": "are not independent",
    "suspects": "have suspect values",
    "gaps": "have gaps",
}


@click.command()
@shared.together(shared.files("PRECIP"), shared.output(shared.FORMATS))
@shared.together(shared.TEMPERATURE, shared.PET)
@click.option("--latitude", type=float, help="For PET, where the files give none.")
@click.option("--scale", type=int, help="Months to sum.  [default: 3]")
@shared.together(shared.CALIBRATION, shared.SEED)
@click.option("--disagreements", type=PATH, help="Also list the months two classes apart, as CSV.")
@click.option("--som", type=PATH, help="Also write the self-organising map, as NetCDF.")
@shared.companion("gauges", "Instead, score the grid against these gauges, as CSV.")
@shared.figure("Also draw the classes and the self-organising map.")
@shared.together(shared.TABLE, shared.WRITING, shared.READING_LONG_STEPS, shared.RUNNING)
def compare(**options: Any) -> None:
    """SPI, SPEI and SPTI side by side, or a grid against gauges."""
    with running(options) as job:
        job.will_write(
            *(options[name] for name in ("output", "disagreements", "som", "figure", "table"))
        )
        if options["gauges"]:
            _score_grid(job)
        else:
            _compare_indices(job)


def _compare_indices(job: Job) -> None:
    options, indices = job.options, _indices(job)
    with job.step("Comparing"):
        comparison = xd.compare_indices(indices).compute()
    job.write_output(comparison, listing(comparison.data_vars))
    job.write_table(comparison)
    for name in list(indices)[1:]:
        pair = (
            comparison[["correlation", "class_agreement"]].sel(index="SPI", other_index=name).mean()
        )
        job.summary.add(
            "Found",
            f"SPI and {name} correlate by {pair['correlation']:.2f}, and share a class in "
            f"{pair['class_agreement']:.0%} of the {comparison.attrs.get('step', 'month')}s.",
        )
    if options["disagreements"]:
        job.write(xd.disagreements(indices), options["disagreements"], "months two classes apart")
    if options["som"] or options["figure"]:
        with job.step("Organising the months"):
            som = xd.self_organizing_map(indices, **given(options, "seed"))
        if options["som"]:
            job.write(som, options["som"], "the self-organising map")
        if options["figure"]:
            _draw_comparison(job, comparison, som)


def _indices(job: Job) -> dict[str, xr.DataArray]:
    job.sums_steps_itself = True
    rain, others = read_main(job, "precipitation"), read_companions(job)
    if not others:
        raise InputError("There is nothing to compare; give --temperature, --pet or --gauges.")
    choices = given(job.options, "scale", "calibration", "step", "year_start")
    demand = {"pet": others["pet"]} if "pet" in others else others | given(job.options, "latitude")
    indices = {"SPI": xd.spi(rain, **choices), "SPEI": xd.spei(rain, **demand, **choices)}
    if "temperature" in others:
        indices["SPTI"] = xd.spti(rain, others["temperature"], **choices)
    return indices


def _draw_comparison(job: Job, comparison: xr.Dataset, som: xr.Dataset) -> None:
    parts = ["distance", "disagreement", *som["index"].values]
    with job.figure(job.options["figure"], "classes and self-organising map", (16, 7.5)) as figure:
        xd.plot.class_frequencies(comparison, ax=figure.add_subplot(2, 3, 1))
        for place, part in enumerate(parts, 2):
            xd.plot.node_map(som, part, ax=figure.add_subplot(2, 3, place))


def _score_grid(job: Job) -> None:
    if unused := given(job.options, "temperature", "pet", "disagreements", "som", "scale", "table"):
        raise InputError(f"--gauges scores the grid itself; leave out --{', --'.join(unused)}.")
    grid, gauges = read_main(job, None), read(job, job.options["gauges"], None, "gauges_")
    scores = xd.score_grid(grid, gauges)
    medians = scores[["r2", "anomaly_r2", "nse", "nrmse"]].median()
    job.summary.add(
        "Found", "Medians: " + listing(f"{key} {each:.2f}" for key, each in medians.items())
    )
    job.write_output(scores, "the scores of each gauge")
    if job.options["figure"]:
        skill = scores.set_index("station").to_xarray().set_coords(["lat", "lon"])["nse"]
        job.draw_map(skill.assign_attrs(long_name="Nash-Sutcliffe efficiency"), cmap="viridis")


@click.command()
@shared.together(shared.files("FILES"), shared.output(shared.FORMATS))
@click.option("--level", type=float, help="The false discovery rate.  [default: 0.05]")
@click.option("--suspects", type=PATH, help="Also list the suspect values, as CSV.")
@click.option("--double-mass", type=PATH, help="Also write the double-mass curves and breaks.")
@click.option("--corrected", type=PATH, help="Also write the record, corrected for those breaks.")
@click.option("--filled", type=PATH, help="Also write the record, with its gaps filled and marked.")
@shared.figure("Also draw the record of one site, or of the most doubtful.")
@shared.together(shared.WRITING, shared.READING, shared.RUNNING)
def check(**options: Any) -> None:
    """Gaps, suspect values, trend, steps, randomness and independence of a record."""
    with running(options) as job:
        data = read_main(job, None)
        extras = ("suspects", "double_mass", "corrected", "filled", "figure")
        job.will_write(options["output"], *(options[name] for name in extras))
        with job.step("Checking"):
            checks = xd.check_record(data, **given(options, "level"))
        job.write_output(checks, "the tests and the verdict of each place")
        _tell_findings(job, checks)
        with job.step("Mending"):
            curves = _write_repairs(job, data)
        if options["figure"]:
            _draw_most_doubtful(job, data, checks, curves)


def _tell_findings(job: Job, checks: xr.Dataset) -> None:
    places = int(checks["gaps"].count())
    if places > _MOST_VERDICTS:
        counts = (f"{int((checks[name] > 0).sum()):,} {text}" for name, text in _FINDINGS.items())
        job.summary.add("Found", f"Of {places:,} places, {listing(counts)}.")
        return
    for place, verdict in checks["verdict"].expand_dims("one").to_series().items():
        label = listing(place[1:]) if isinstance(place, tuple) else ""
        if verdict:
            job.summary.add("Found", f"{label}: {verdict}" if label else verdict)


def _write_repairs(job: Job, data: xr.DataArray) -> xr.Dataset | None:
    options, curves, name = job.options, None, data.name or "value"
    if options["suspects"]:
        job.write(xd.suspect_values(data), options["suspects"], "the suspect values")
    if options["double_mass"] or options["corrected"]:
        curves = xd.double_mass(data, **given(options, "level"))
        job.summary.add("Found", f"{int(curves['has_break'].sum())} break from their neighbours.")
    if curves is not None and options["double_mass"]:
        job.write(curves.drop_dims("time"), options["double_mass"], "the double-mass curves")
    if curves is not None and options["corrected"]:
        data = curves["corrected"].rename(name)
        job.write(data, options["corrected"], "the record, corrected for the breaks")
    if options["filled"]:
        filled = xd.fill_gaps(data).rename(values=name)
        job.write(filled, options["filled"], "the record with its gaps filled, and their source")
    return curves


def _draw_most_doubtful(job: Job, data: xr.DataArray, checks: xr.Dataset, curves: Any) -> None:
    doubt = checks["snht_p"] if curves is None else curves["break_p"]
    doubt = doubt.fillna(2 + checks["gaps"].isnull())
    place: Any = doubt.argmin(doubt.dims) if doubt.ndim else {}
    with job.figure(job.options["figure"], "the most doubtful record", (12, 4)) as figure:
        axes = figure.subplots(1, 1 + (curves is not None), squeeze=False)[0]
        xd.plot.annual_record(data.isel(place), checks.isel(place), ax=axes[0])
        label = listing(f"{name} {doubt[name][each].item()}" for name, each in place.items())
        axes[0].set_title(label, loc="left", parse_math=False)
        if curves is not None:
            xd.plot.double_mass_curve(curves.isel(place), ax=axes[1])
