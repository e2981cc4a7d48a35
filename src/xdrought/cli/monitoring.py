"""The commands ``bulletin``, ``outlook``, ``zonal-means`` and ``class-areas``."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

import click

import xdrought as xd
from xdrought.cli import options as shared
from xdrought.cli.indices import saved_baseline
from xdrought.cli.inputs import read_companions, read_main, read_maps, read_regions
from xdrought.cli.job import Job, running
from xdrought.cli.options import PATH, given
from xdrought.cli.planning import open_saved
from xdrought.core.messages import counted, listing, note, silenced

_WEIGHTS = click.option("--weights", metavar="FILE", help="A map of people, cropland or the like.")
_OUTLOOK = shared.together(
    click.option("--date", metavar="MONTH", help="Such as 1956-09.  [default: the last]"),
    click.option("--scale", type=int, help="Months in the window.  [default: 6]"),
    click.option("--ahead", type=int, help="Months of outlook.  [default: 3]"),
    click.option("--baseline", type=PATH, help="Score against this saved baseline."),
    click.option(
        "--predictor", multiple=True, metavar="FILE", help="A climate index. Repeat for more."
    ),
    click.option("--forecast", multiple=True, metavar="FILE", help="A model's seasonal forecast."),
    click.option(
        "--hindcast", multiple=True, metavar="FILE", help="Its past ones. Repeat or quote *."
    ),
    click.option("--start-month", type=int, help="Of forecasts whose files do not give it."),
    click.option("--forecast-units", metavar="UNIT", help="In place of what those files state."),
    click.option(
        "--terciles", metavar="B,N,A|FILE", help="Or chances of below, near, above normal."
    ),
    click.option(
        "--season", metavar="FIRST-LAST", callback=shared.months, help="Theirs, as in 10-12."
    ),
    shared.together(shared.CALIBRATION, shared.SCHEME, shared.TEMPERATURE, shared.PET),
)
_CHOICES = ("date", "scale", "ahead", "calibration", "scheme")


@click.command()
@shared.together(shared.files("PRECIP"), shared.output("The folder to write in."), shared.DISTRICTS)
@click.option(
    "--study",
    type=PATH,
    help="The study.nc of saf. It says how rare the drought is, and holds the earlier months.",
)
@click.option("--title", help="Of the page.")
@_WEIGHTS
@shared.together(_OUTLOOK, shared.READING, shared.RUNNING)
def bulletin(**options: Any) -> None:
    """The month's drought bulletin: a page of maps and districts, with an outlook."""
    with running(options) as job:
        inputs = _inputs(job) | {"regions": read_regions(job)} | read_maps(job, "weights")
        if options["study"]:
            inputs |= {
                "study": open_saved(job, options["study"]),
                "newer_wins": options["newer_wins"],
            }
        announce_bulletin(job, options["output"])
        with job.step("Taking stock"):
            found = xd.monthly_bulletin(**inputs, **given(options, *_CHOICES))
        for sentence in found.sentences + found.cautions:
            job.summary.add("Finding", sentence)
        publish(job, found, options["output"], **given(options, "title"))


def announce_bulletin(job: Job, folder: Path) -> None:
    from xdrought.report.bulletin import FILES

    job.will_write(*(folder / name for name in FILES))
    if (folder / "bulletin.html").expanduser().exists():
        job.will_outdate(*(folder / name for name in FILES))


def publish(job: Job, found: xd.Bulletin, folder: Path, **text: Any) -> None:
    from xdrought.report.bulletin import FILES

    for path in xd.write_bulletin(found, job.staging(folder), **job.closing_text() | text):
        job.stage(folder / path.name, FILES[path.name])


@click.command()
@shared.together(shared.files("PRECIP"), shared.output(shared.FORMATS))
@click.option("--target", type=float, help="The index that ends a drought.  [default: -0.5]")
@click.option("--skill", type=PATH, help="Also write the cross-validated skill of the forecast.")
@shared.figure("Also draw that skill, by start month and as a map.")
@shared.together(
    _OUTLOOK, shared.CONFIDENCE, shared.DISTRICTS, shared.WRITING, shared.READING, shared.RUNNING
)
def outlook(**options: Any) -> None:
    """The range of the index in the coming months, and the rain that would end a drought.

    With --regions, the results are means over each district.
    """
    from xdrought.outlook.summary import forecast_effect, outlook_finding

    if (options["skill"] or options["figure"]) and not (
        options["predictor"] or options["hindcast"]
    ):
        raise click.UsageError(
            "--skill and --figure judge a --predictor or a --hindcast; give one."
        )
    with running(options) as job:
        inputs, regions = _inputs(job), read_regions(job)
        job.will_write(options["output"], options["skill"], options["figure"])
        with job.step("Looking ahead"):
            choices = given(options, *_CHOICES, "target", "confidence")
            found = xd.drought_outlook(**inputs, **choices).compute()
            found = found if regions is None else xd.zonal_means(found, regions)
        job.summary.add("Finding", outlook_finding(found))
        job.summary.add("Finding", forecast_effect(found) or found.attrs["comment"])
        job.write_output(found, listing(found.data_vars, most=11))
        if options["skill"] or options["figure"]:
            _write_skill(job, inputs, found)


def _write_skill(job: Job, inputs: dict[str, Any], outlook: Any) -> None:
    from xdrought.conventions.space.coordinates import find_position
    from xdrought.core.display import month_name
    from xdrought.outlook.summary import skill_finding

    names = "precipitation", "predictors", "forecast", "hindcast", "temperature", "pet"
    choices: Any = {name: inputs.get(name) for name in names}
    choices |= given(job.options, "ahead", "confidence", "scheme")
    scale, date = outlook.attrs["scale"], outlook.attrs["last_month"]
    # The outlook has said what it assumes.
    with job.step("Cross-validating"), silenced():
        skill = xd.outlook_skill(**choices, scale=scale, date=date).compute()
    job.summary.add("Finding", skill_finding(skill))
    if job.options["skill"]:
        job.write(skill, job.options["skill"], "the skill by start month and lead")
    if job.options["figure"]:
        month, ahead = int(date[-2:]), skill.sizes["ahead"]
        own = 100 * skill["rmse_skill"].sel(start_month=month, ahead=ahead)
        own.attrs = {"long_name": "fall of the RMS error", "units": "%"}
        mapped = own.size > 1 and find_position(own) is not None
        with job.figure(job.options["figure"], "that skill", (7 + 6 * mapped, 4)) as figure:
            axes = figure.subplots(1, 1 + mapped, squeeze=False)[0]
            colours = xd.plot.outlook_skill(skill, ax=axes[0]).collections[0]
            if mapped:
                xd.plot.field_map(own, ax=axes[1], cmap=colours.cmap, norm=colours.norm)
                start = month_name(month - 1, year=False)
                axes[1].set_title(f"From {start}, {counted(ahead, 'month')} ahead", loc="left")


@click.command("zonal-means")
@shared.together(shared.files("FILES"), shared.output(shared.FORMATS), shared.DISTRICTS)
@_WEIGHTS
@click.option(
    "--sum", "total", type=click.Choice(["cells", "area"]), help="Sum over cells, or over km²."
)
@shared.together(shared.DATES, shared.READING_ANY_STEP, shared.RUNNING)
def zonal_means(**options: Any) -> None:
    """The mean, or the sum, of any variable over each district."""
    if not options["regions"]:
        raise click.UsageError("Give the districts with --regions.")
    if options["total"] and options["weights"]:
        raise click.UsageError("A sum takes no weights; leave one out.")
    with running(options) as job:
        data, regions = read_main(job, None), read_regions(job)
        job.will_write(options["output"])
        with job.step("Averaging"):
            if options["total"]:
                sums = xd.zonal_sums(data, regions, per_area=options["total"] == "area")
                job.write_output(sums, f"the sums by district, in {sums.attrs['units']}")
            else:
                means = xd.zonal_means(data, regions, **read_maps(job, "weights"))
                job.write_output(means, "the means by district")


@click.command("class-areas")
@shared.together(
    shared.files("INDEX"), shared.output(shared.FORMATS), shared.DISTRICTS, shared.SCHEME
)
@click.option("--or-worse", is_flag=True, help="Let each share take in the drier classes.")
@_WEIGHTS
@shared.figure("Also draw the whole region's timeline.")
@shared.together(shared.DATES, shared.READING_ANY_STEP, shared.RUNNING)
def class_areas(**options: Any) -> None:
    """The share of the area in each drought class, in all or by district."""
    with running(options) as job:
        index, regions = read_main(job, None), read_regions(job)
        job.will_write(options["output"], options["figure"])
        choices = given(options, "scheme", "or_worse") | read_maps(job, "weights")
        with job.step("Adding up"):
            job.write_output(xd.class_areas(index, regions, **choices), "the shares by class")
        if options["figure"]:
            whole = xd.class_areas(index, regions and regions.joined(), **choices)
            with job.figure(options["figure"], "the timeline", (10, 3.2)) as figure:
                xd.plot.class_timeline(whole, ax=figure.subplots())


def _inputs(job: Job) -> dict[str, Any]:
    baseline = saved_baseline(job)
    with job.step("Reading"):
        rain = read_main(job, "precipitation")
        return (
            {"precipitation": rain, "baseline": baseline} | read_companions(job) | _forecasts(job)
        )


def _forecasts(job: Job) -> dict[str, Any]:
    options, found = job.options, given(job.options, "season")

    def paths(name: str, sources: Any) -> list[Path]:
        job.summary.add("Read", f"{listing(files := job.reads(sources), most=2)}: the {name}")
        return files

    if options["predictor"]:
        found["predictors"] = list(
            map(xd.open_climate_index, paths("predictors", options["predictor"]))
        )
    for name, sources in given(options, "forecast", "hindcast").items():
        found[name] = xd.open_forecast(
            paths(name, sources), units=options["forecast_units"], **given(options, "start_month")
        )
        job.used.add("forecast_units")
    if options["start_month"] and not found.keys() & {"forecast", "hindcast"}:
        note("--start-month has no effect without --forecast.")
    if text := options["terciles"]:
        numbers = re.fullmatch(r"[-\d.%,/ ]+", text)
        found["terciles"] = (
            [each.strip(" %") for each in re.split("[,/]", text)]
            if numbers
            else xd.open_forecast(paths("terciles", text))
        )
    return found
