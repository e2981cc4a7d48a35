"""The command ``study``: asking a saved study, and adding months to it."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

import xdrought as xd
from xdrought.cli import options as shared
from xdrought.cli.design import AREAS, DATES, tell_of_dates, tell_of_study
from xdrought.cli.inputs import read, read_companions
from xdrought.cli.job import Job, running
from xdrought.cli.options import PATH, given
from xdrought.cli.planning import PLANNING_OPTIONS, announce_plans, open_saved, write_plans
from xdrought.core.messages import InputError, warn

_CONTENTS = {".nc": "the study", ".csv": "the observed droughts, rarest first"}


@click.command()
@click.argument("saved", type=PATH, metavar="STUDY.nc")
@click.argument("files", nargs=-1, metavar="[PRECIP]...")
@shared.output("The study as .nc, its droughts as .csv, or a folder for both.", default=None)
@shared.together(DATES, AREAS, PLANNING_OPTIONS)
@shared.together(shared.TEMPERATURE, shared.PET, shared.READING, shared.RUNNING)
def study(**options: Any) -> None:
    """Ask a saved study about a date, for scenarios and maps, or add new months to it.

    Nothing is fitted again. PRECIP has the new months, of which one is enough. Months that differ
    from the study's own are an error, unless --newer-wins is given.
    """
    with running(options) as job:
        found, targets = open_saved(job, options["saved"]), _targets(options["output"])
        job.will_write(*targets)
        planning = announce_plans(job)
        found = _extended(job, found)
        tell_of_dates(job, found, options["dates"])
        if options["files"] and not options["dates"]:
            _tell_of_last(job, found)
        if planning:
            write_plans(job, found)
        elif options["areas"] or not (options["dates"] or options["files"]):
            tell_of_study(job, found)
        for target in targets:
            if target.suffix.lower() == ".csv":
                job.write(found.droughts, target, _CONTENTS[".csv"])
            else:
                found.save(job.stage(target, _CONTENTS[".nc"]))
        if options["files"] and all(each.suffix.lower() != ".nc" for each in targets):
            job.summary.add(
                "Assumed", "The new months are not saved; to keep them, give -o NAME.nc."
            )


def _targets(output: Path | None) -> list[Path]:
    if output is None:
        return []
    if output.suffix.lower() in _CONTENTS:
        return [output]
    if output.suffix[1:].isalpha() and not output.is_dir():
        raise InputError(f"-o is {output}; end it in .nc or .csv, or name a folder.")
    return [output / "study.nc", output / "droughts.csv"]


def _extended(job: Job, found: xd.Study) -> xd.Study:
    from xdrought.frequency.design.stored_record import with_new_months

    options = job.options
    if not options["files"]:
        if unused := given(options, "temperature", "pet", "region", "select", "units", "variable"):
            raise InputError(f"--{', --'.join(unused)} is for new months; name their files too.")
        return found
    with job.step("Reading"):
        rain = read(job, options["files"], "precipitation", "", keep_gauges=True)
        others = read_companions(job, keep_gauges=True)
        new = {"precipitation": rain} | others
        longer = with_new_months(found, new, newer_wins=options["newer_wins"])
    if longer is found:
        warn("The study has all of these months already. To add late reports, give --newer-wins.")
    return longer


def _tell_of_last(job: Job, found: xd.Study) -> None:
    """New months are worth saving even if the last cannot be judged."""
    try:
        tell_of_dates(job, found, ["last"])
    except InputError as error:
        warn(str(error))
