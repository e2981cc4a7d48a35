"""The command ``palmer``."""

from __future__ import annotations

from typing import Any

import click

import xdrought as xd
from xdrought.cli import options as shared
from xdrought.cli.drawing import classed, draw_indices, output_kind
from xdrought.cli.indices import BASELINES, fitted, saved_baseline
from xdrought.cli.inputs import read_companions, read_main, read_map
from xdrought.cli.job import Job, running
from xdrought.cli.options import given
from xdrought.core.messages import InputError, listing

_INDICES = ("z", "pdsi", "phdi", "pmdi")


@click.command()
@shared.together(shared.files("PRECIP"), shared.output(shared.FORMATS_AND_FIGURES))
@shared.together(shared.TEMPERATURE, shared.PET)
@click.option("--latitude", type=float, help="For PET, where the files give none.")
@click.option("--capacity", metavar="MM|FILE", help="The soil's water capacity.  [default: 150]")
@click.option("--self-calibrating", is_flag=True, default=None, help="By Wells' rules, not NCEI's.")
@click.option("--index", type=click.Choice(_INDICES), multiple=True, help="Write only these.")
@shared.together(BASELINES, shared.READING, shared.RUNNING)
def palmer(**options: Any) -> None:
    """Palmer's Z, PDSI, PHDI and PMDI, from rain and --temperature or --pet."""
    with running(options) as job:
        if not options["temperature"] and not options["pet"]:
            raise InputError("Palmer's indices need PET; give --temperature or --pet.")
        kind, baseline = output_kind(job), saved_baseline(job)
        with job.step("Reading"):
            rain, inputs = read_main(job, "precipitation"), read_companions(job)
        inputs |= given(options, "latitude")
        choices = given(options, "calibration", "self_calibrating")
        choices |= {"capacity": read_map(job, options["capacity"])} if options["capacity"] else {}
        job.will_write(options["output"], options["save_baseline"])
        if options["save_baseline"]:
            baseline = fitted(job, xd.fit_baseline(rain, **inputs, **choices, index="palmer"))
            choices = {}
        with job.step("Computing Palmer's indices"):
            _write(job, xd.palmer(rain, **inputs, **choices, baseline=baseline), kind)


def _write(job: Job, found: Any, kind: str) -> None:
    names = job.options["index"] or (["pdsi"] if kind == "figure" else _INDICES)
    indices = {each.name: each for each in (classed(job, found[name]) for name in names)}
    marks = {"GeoTIFF": [], "CSV": ["provisional"]}.get(kind, ["provisional", "reason"])
    if kind == "figure":
        draw_indices(job, found[list(indices)])
    else:
        job.write_output(found.assign(indices)[[*indices, *marks]], listing([*indices, *marks]))
    rules = "self-calibrating, by Wells' rules" if found.method == "Wells" else "by NCEI's rules"
    job.summary.add(
        "Assumed", f"The indices are {rules}, calibrated on {found.calibration_period}."
    )
    job.summary.add(
        "Assumed", "Later months may revise the last PDSI and PHDI, but never Z or PMDI."
    )
