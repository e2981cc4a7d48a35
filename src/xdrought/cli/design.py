"""The design droughts of ``saf`` and ``demo``: their options, their summary and their files."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import click

import xdrought as xd
from xdrought.cli import options as shared
from xdrought.cli.job import Job
from xdrought.cli.options import given
from xdrought.core.messages import InputError, warn

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

DESIGN_FILES = (
    *("droughts.csv", "design.csv", "design.nc", "study.nc"),
    *("droughts.png", "design_severity.png", "design_duration.png"),
)
DATES = click.option(
    "--date",
    "dates",
    multiple=True,
    metavar="DATE",
    help="Say how rare the drought was by 1956-12, 1956 or last. Repeat for more.",
)
AREAS = click.option(
    "--area",
    "areas",
    type=float,
    multiple=True,
    help="The driest share of the region to plan for. Repeat for more.  [default: 1, the whole]",
)
DESIGN_OPTIONS = shared.together(
    click.option(
        "--window",
        "windows",
        type=int,
        multiple=True,
        help="Months of drought. Repeat for more.  [default: 6, 12, 24, 36, 60]",
    ),
    AREAS,
    DATES,
)
CLIMATE_OPTIONS = shared.together(
    click.option(
        "--climate",
        metavar="YEAR|stationary",
        help="For SPEI, the year whose climate to plan for.  [default: the record's last]",
    ),
    click.option(
        "--global-temperature",
        metavar="FILE",
        help="A table of the global mean of each year, in °C.  [default: GISTEMP v4]",
    ),
)
_OF_THE_STUDY = ("windows", "areas", "dates", "climate", "global_temperature", "regions")
_WORST_SHOWN = 3


def require_simulation(options: dict[str, Any]) -> None:
    if not options.get("synthetic", True) and given(options, *_OF_THE_STUDY):
        raise InputError(
            "--window, --area, --date, --regions, --climate and --global-temperature need the "
            "simulation; leave out --observed-only."
        )


def climate_choices(job: Job) -> dict[str, Any]:
    from xdrought.frequency.design.climate import checked_climate

    choices = {"climate": checked_climate(job.options.get("climate"))}
    if table := job.options.get("global_temperature"):
        job.summary.add("Read", f"{job.reads(table)[0]}: the global temperature")
        choices["global_temperature"] = table
    return given(choices, *choices)


def design_study(job: Job, generator: xd.Generator, climate: dict[str, Any]) -> xd.Study | None:
    """None for a record that is long enough only for the curves by class of area."""
    from xdrought.frequency.design.analysis import USUAL_AREAS
    from xdrought.frequency.design.checks import ShortRecordError

    choices = given(job.options, "windows", "return_periods", "resamples", "confidence", "seed")
    choices["areas"] = [*USUAL_AREAS, *job.options.get("areas", ())]
    try:
        with job.step("Finding the design droughts"):
            study = xd.design_droughts(generator, **choices, **climate)
    except ShortRecordError as error:
        if given(job.options, *_OF_THE_STUDY):
            raise
        warn(f"{error} They are left out.")
        return None
    tell_of_dates(job, study, job.options.get("dates", ()))
    tell_of_study(job, study)
    return study


def write_design(job: Job, study: xd.Study) -> None:
    folder = job.options["output"]
    job.write(study.droughts, folder / "droughts.csv", "the observed droughts, rarest first")
    job.write(_levels(study.curves), folder / "design.csv", "the droughts to plan for")
    job.write(study.curves, folder / "design.nc", "the same, as NetCDF")
    study.save(job.stage(folder / "study.nc", "the study, to judge new months by"))


def tell_of_dates(job: Job, study: xd.Study, dates: Sequence[str]) -> None:
    from xdrought.frequency.design.findings import about_date

    for date in dates:
        for sentence in about_date(study, date):
            job.summary.add("Asked", sentence)


def tell_of_study(job: Job, study: xd.Study) -> None:
    from xdrought.frequency.design import climate_summary, summary
    from xdrought.frequency.design.findings import about_climate, about_region, require_areas

    curves, droughts = study.curves, study.droughts
    if leading := summary.rarest_of_region(droughts):
        job.summary.add("Worst", f"{leading} By any share of the region, the rarest are:")
    for row in droughts[:_WORST_SHOWN].itertuples():
        job.summary.add("Worst", summary.drought(row, curves.attrs))
    if len(droughts):
        job.summary.add("Worst", summary.costliest(droughts, curves.attrs["index"]))
    areas = job.options.get("areas") or curves["area"].values[-1:]
    require_areas(study, areas)
    lines = [
        summary.level(summary.quoted(curves, areas[0])),
        *about_climate(study, areas[0]),
        *(line for area in areas for line in _planning_lines(curves, area)),
        *summary.marks(curves),
        summary.season_of_shares(curves),
        about_region(study),
    ]
    for line in filter(None, lines):
        job.summary.add("Plan for", line)
    if trend := climate_summary.trend(curves.attrs):
        job.summary.add("Assumed", trend)


def _planning_lines(curves: xr.Dataset, area: float) -> list[str]:
    from xdrought.frequency.design import summary

    table = summary.planning_table(curves, area, volumes=False).to_string(index=False)
    interval = (
        f", with its {curves.confidence:.0%} confidence interval"
        if "confidence" in curves.attrs
        else ""
    )
    return [
        f"Over {summary.part(area)}, {summary.shortfall_meaning(curves)}{interval}:",
        *table.splitlines(),
    ]


def _levels(curves: xr.Dataset) -> pd.DataFrame:
    """The duration has no window, and is repeated for each."""
    return curves.to_dataframe(["return_period", "window", "area"])
