"""The commands ``spi``, ``spei`` and ``spti``."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

import xdrought as xd
from xdrought.cli import options as shared
from xdrought.cli.inputs import read_companions, read_main
from xdrought.cli.job import Job, running
from xdrought.cli.options import PATH, given
from xdrought.messages import InputError, listing

if TYPE_CHECKING:
    import xarray as xr

_FIT_OPTIONS = ("scale", "calibration", "distribution", "method", "zeros", "neighbours")
_ZEROS = click.option("--zeros", metavar="RULE", help="classic (default) or centre.")
_SHARED = shared.together(
    click.option(
        "--scale", type=int, multiple=True, help="Steps to sum. Repeat for more.  [default: 3]"
    ),
    shared.CALIBRATION,
    click.option(
        "--distribution",
        metavar="NAME",
        help="gamma (default of SPI and SPTI), log-logistic (of SPEI), pearson3, gev or "
        "nonparametric.",
    ),
    click.option(
        "--method", metavar="NAME", help="thom, l-moments, maximum-likelihood or plotting-position."
    ),
    click.option(
        "--neighbours", type=int, help="Also fit on so many steps either side.  [default: 0]"
    ),
    click.option("--limit", type=float, help="The index is bounded at ± this.  [default: 5]"),
    click.option("--baseline", type=PATH, help="Score against this saved baseline."),
    click.option("--save-baseline", type=PATH, help="Also save the fits, as NetCDF."),
    click.option("--classes", is_flag=True, help="Write the drought classes instead."),
    click.option("--goodness-of-fit", is_flag=True, help="Add it to NetCDF or Zarr."),
    shared.DATES,
    shared.WRITING,
    shared.READING_ANY_STEP,
    shared.RUNNING,
)
_FILES = shared.together(shared.files("PRECIP"), shared.output(shared.FORMATS))


@click.command()
@shared.together(_FILES, _ZEROS, _SHARED)
def spi(**options: Any) -> None:
    """The Standardized Precipitation Index."""
    with running(options) as job:
        compute_index(job, "spi")


@click.command()
@shared.together(_FILES, shared.TEMPERATURE, shared.PET)
@click.option("--balance", is_flag=True, help="The files hold a ready P − PET, not rain.")
@shared.companion("tmin", "Minimum temperature, for Hargreaves' PET.")
@shared.companion("tmax", "Maximum temperature, for Hargreaves' PET.")
@click.option("--latitude", type=float, help="For PET, where the files give none.")
@_SHARED
def spei(**options: Any) -> None:
    """The Standardized Precipitation Evapotranspiration Index.

    Give --temperature for Thornthwaite's PET, --tmin and --tmax for Hargreaves', or --pet. With
    --balance, PET has been taken off already.
    """
    with running(options) as job:
        if not any(options[name] for name in ("temperature", "pet", "tmin", "tmax", "balance")):
            raise InputError(
                "SPEI needs PET; give --temperature, --pet, or --tmin and --tmax. For a ready "
                "P − PET, give --balance."
            )
        compute_index(job, "spei")


@click.command()
@shared.together(_FILES, shared.TEMPERATURE, _ZEROS)
@click.option("--min-temperature", type=float, help="Colder months are missing.  [default: -9]")
@_SHARED
def spti(**options: Any) -> None:
    """The Standardized Precipitation Temperature Index."""
    with running(options) as job:
        if not options["temperature"]:
            raise InputError("SPTI needs the temperature; give --temperature.")
        compute_index(job, "spti")


def compute_index(job: Job, name: str) -> None:
    from xdrought.io.writing import format_of

    options = job.options
    with_fits = format_of(options["output"]) in ("NetCDF", "Zarr")
    if options.get("goodness_of_fit") and not with_fits:
        raise InputError("--goodness-of-fit runs over the steps of a year; write .nc or .zarr.")
    saved = _saved_baseline(job)
    options["step"] = options.get("step") or (saved.step if saved else "month")
    with job.step("Reading"):
        main = "balance" if options.get("balance") else "precipitation"
        inputs = {main: read_main(job, main.replace("balance", "water balance"))}
        inputs |= read_companions(job)
    job.will_write(options["output"], options.get("save_baseline"))
    inputs |= given(options, "min_temperature", *(["latitude"] if "temperature" in inputs else []))
    inputs["step"], choices = options["step"], given(options, *_FIT_OPTIONS)
    # A saved baseline holds the options against its own; a new one is made from them.
    baseline, checked = (saved, choices) if saved else (_fitted(job, name, inputs | choices), {})
    with job.step(f"Computing {name.upper()}"):
        choices = checked | given(options, "limit")
        index = getattr(xd, name)(**inputs, **choices, baseline=baseline)
        dataset = _by_scale(index, name, options.get("classes", False))
        written = listing(dataset.data_vars)
        if with_fits:
            dataset = _with_fits(dataset, name, baseline, options.get("goodness_of_fit", False))
        job.write_output(dataset, written)
    settings = index.attrs
    fitted = f"{settings['distribution']} by {settings['method']} on {baseline.calibration_period}"
    job.summary.add("Assumed", f"{name.upper()} is fitted as {fitted}.")
    if baseline.step != "month":
        pooled = settings.get("neighbours")
        fit = f"a fit that takes in {pooled} either side" if pooled else "its own fit"
        step = baseline.step
        job.summary.add("Assumed", f"The scale counts {step}s. Each {step} of the year has {fit}.")


def _saved_baseline(job: Job) -> xd.Baseline | None:
    if not job.options.get("baseline"):
        return None
    if job.options.get("save_baseline"):
        raise InputError("Give either --baseline or --save-baseline, not both.")
    (path,) = job.reads(job.options["baseline"])
    job.summary.add("Read", f"{path}: a baseline")
    return xd.open_baseline(path)


def _fitted(job: Job, name: str, arguments: dict[str, Any]) -> xd.Baseline:
    baseline, target = xd.fit_baseline(**arguments, index=name), job.options.get("save_baseline")
    if not target:
        return baseline
    with job.step("Fitting the baseline"):
        baseline.save(stage := job.stage(target, "the baseline"))
    return xd.open_baseline(stage)


def _by_scale(index: xr.DataArray, name: str, classes: bool) -> xr.Dataset:
    import xarray as xr

    parts = [index]
    if "scale" in index.dims:
        parts = [
            index.sel(scale=scale, drop=True).rename(f"{name}_{scale}").assign_attrs(scale=scale)
            for scale in index["scale"].values.tolist()
        ]
    parts = [xd.classify(each) for each in parts] if classes else parts
    return xr.Dataset({each.name: each for each in parts})


def _with_fits(dataset: xr.Dataset, name: str, baseline: xd.Baseline, goodness: bool) -> xr.Dataset:
    """Beside each index, why it is missing where it is."""
    from xdrought.conventions.space.matching import match_places

    fits = baseline.to_dataset()
    for variable in list(dataset.data_vars.values()):
        scale, space = variable.attrs["scale"], variable.isel(time=0, drop=True)
        extras = {
            f"{name}_{scale}_{kind}": match_places(
                fits[kind].sel(scale=scale, drop=True), space, "The baseline", "the index"
            )
            for kind in ("reason", "goodness_of_fit")[: 1 + goodness]
        }
        dataset = dataset.assign(extras)
    return dataset
