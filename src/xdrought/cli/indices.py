"""The commands of the indices."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

import xdrought as xd
from xdrought.cli import options as shared
from xdrought.cli.figures import classed, draw_indices, output_kind
from xdrought.cli.inputs import open_input, read_companions, read_main, read_map
from xdrought.cli.job import Job, running
from xdrought.cli.options import PATH, given
from xdrought.core.messages import InputError, listing, warn_count

if TYPE_CHECKING:
    import xarray as xr

_FIT_OPTIONS = ("scale", "calibration", "distribution", "method", "zeros", "neighbours")
_ZEROS = click.option("--zeros", metavar="RULE", help="classic (default) or centre.")
_FIT = shared.together(
    click.option(
        "--distribution",
        metavar="NAME",
        help="gamma, log-logistic, pearson3, gev, lognormal, nonparametric or empirical.",
    ),
    click.option(
        "--method", metavar="NAME", help="thom, l-moments, maximum-likelihood or plotting-position."
    ),
    click.option("--goodness-of-fit", is_flag=True, help="Add it to NetCDF or Zarr."),
)
_SCORE = shared.together(
    click.option(
        "--neighbours", type=int, help="Also fit on so many steps either side.  [default: 0]"
    ),
    click.option("--limit", type=float, help="The index is bounded at ± this.  [default: 5]"),
)
BASELINES = shared.together(
    shared.CALIBRATION,
    click.option("--baseline", type=PATH, help="Score against this saved baseline."),
    click.option("--save-baseline", type=PATH, help="Also save the fits, as NetCDF."),
    click.option("--classes", is_flag=True, help="Write the drought classes instead."),
    shared.SCHEME,
    click.option("--outline", metavar="FILE", help="Polygons to draw on a map."),
    shared.DATES,
    shared.WRITING,
)
_INDICES = ("z", "pdsi", "phdi", "pmdi")


def _common(scale: int = 3) -> shared.Decorator:
    text = f"Steps in the window. Repeat for more.  [default: {scale}; one season or year]"
    window = click.option("--scale", type=int, multiple=True, help=text)
    return shared.together(window, BASELINES, shared.READING_ANY_STEP, shared.RUNNING)


def _input(name: str) -> shared.Decorator:
    return shared.together(shared.files(name), shared.output(shared.FORMATS_AND_FIGURES))


_SHARED = shared.together(_FIT, _SCORE, _common())
_FILES = _input("PRECIP")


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
@click.option("--rain-corrected", is_flag=True, help="Correct Hargreaves' PET by the rain.")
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
        compute_index(job, "spei", "water balance" if options["balance"] else "precipitation")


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


@click.command()
@shared.together(_input("FLOW"), _ZEROS, _FIT, _SCORE, _common(1))
def ssi(**options: Any) -> None:
    """The Standardized Streamflow Index."""
    with running(options) as job:
        compute_index(job, "ssi", "streamflow")


@click.command()
@shared.together(_input("HEADS"), _FIT, _SCORE, _common(1))
def sgi(**options: Any) -> None:
    """The Standardized Groundwater Index, from readings at any times."""
    with running(options) as job:
        compute_index(job, "sgi", "groundwater level")


@click.command()
@shared.together(_input("PET"), _SCORE, _common())
def eddi(**options: Any) -> None:
    """The Evaporative Demand Drought Index, in which positive is dry."""
    with running(options) as job:
        compute_index(job, "eddi", "PET")


@click.command()
@_input("FILES")
@click.option(
    "--aggregate", metavar="mean|sum", help="Of finer steps.  [default: mean; rain and PET sum]"
)
@click.option(
    "--dry", metavar="low|high", help="Which values mean drought.  [default: low; PET high]"
)
@shared.together(_ZEROS, _FIT, _SCORE, _common(1))
def standardize(**options: Any) -> None:
    """A standardized index of any variable, such as soil moisture or snow."""
    with running(options) as job:
        compute_index(job, "standardize", None)


@click.command("percent-of-normal")
@shared.together(_FILES, _common())
def percent_of_normal(**options: Any) -> None:
    """The rain as a percent of its mean for the time of year."""
    with running(options) as job:
        compute_index(job, "percent_of_normal")


@click.command()
@shared.together(_FILES, _common())
def deciles(**options: Any) -> None:
    """Rainfall deciles, from 1 for the driest tenth of the years to 10."""
    with running(options) as job:
        compute_index(job, "deciles")


def compute_index(job: Job, name: str, quantity: str | None = "precipitation") -> None:
    options, kind = job.options, output_kind(job)
    with_fits = kind in ("NetCDF", "Zarr")
    if options.get("goodness_of_fit") and not with_fits:
        raise InputError("--goodness-of-fit runs over the steps of a year; write .nc or .zarr.")
    saved = saved_baseline(job)
    first, inputs = _read_inputs(job, quantity, saved)
    job.will_write(options["output"], options.get("save_baseline"))
    choices = given(options, *_FIT_OPTIONS)
    # A saved baseline holds the options against its own; a new one is made from them.
    baseline = saved or fitted(job, xd.fit_baseline(first, **inputs, **choices, index=name))
    with job.step("Computing the index"):
        choices = (choices if saved else {}) | given(options, "limit")
        index = _counting_extremes(getattr(xd, name)(first, **inputs, **choices, baseline=baseline))
        dataset = _by_scale(job, index, baseline.index)
        written = listing(dataset.data_vars)
        if with_fits:
            dataset = _with_fits(dataset, baseline, options.get("goodness_of_fit", False))
        if kind == "figure":
            draw_indices(job, dataset)
        else:
            job.write_output(dataset, written)
    _tell_settings(job, index.attrs)


def _read_inputs(job: Job, quantity: str | None, saved: Any) -> tuple[Any, dict[str, Any]]:
    """The index's first input, and its other arguments that shape the variable."""
    from xdrought.indices.standardization.baseline import settings_of

    options = job.options
    options["step"] = options.get("step") or (saved.step if saved else None)
    job.sums_steps_itself = True
    if quantity is None:
        held = settings_of(saved).get("aggregate") if isinstance(saved, xd.Baseline) else None
        options["aggregate"] = options["aggregate"] or held or _usual_aggregate(job)
        quantity = "amount" if options["aggregate"] == "sum" else "store"
    with job.step("Reading"):
        first, inputs = read_main(job, quantity), read_companions(job)
    options["step"] = options["step"] or first.attrs.get("step", "month")
    inputs |= given(options, "step", "year_start", "min_temperature", "aggregate", "dry")
    inputs |= {} if options.get("tmin") else given(options, "latitude")
    return (None, inputs | {"balance": first}) if options.get("balance") else (first, inputs)


def _usual_aggregate(job: Job) -> str:
    """That of ``standardize``, which goes by the variable's name."""
    from xdrought.core.messages import silenced
    from xdrought.indices.variables import usual_aggregate

    with silenced():
        return usual_aggregate(open_input(job, job.options["files"], "store", ""))


def _counting_extremes(index: xr.DataArray) -> xr.DataArray:
    """The values at the limit are counted as they are written."""
    import numpy as np

    from xdrought.core.chunking import value_by_value
    from xdrought.indices.standardization.tiles import count_extremes

    def count(values: np.ndarray, limit: np.ndarray) -> np.ndarray:
        warn_count(text, count_extremes(values.ravel("K"), limit.item())[1], partial=lazy)
        return values

    if "limit" not in index.attrs:
        return index
    limit, lazy = index.attrs["limit"], index.chunks is not None
    text = f"{{count}} values lay beyond ±{limit:g}, and are held at that --limit."
    return value_by_value(count, index, np.array(limit, index.dtype))


def _tell_settings(job: Job, settings: dict[Any, Any]) -> None:
    from xdrought.indices.names import fit_in_words

    name, period = settings["index"], settings["calibration_period"]
    if "limit" in settings:
        title = "The index" if name == "standardized" else name.upper()
        how = fit_in_words(settings["distribution"], settings["method"])
        job.summary.add("Assumed", f"{title} is calibrated on {period}, with {how}.")
    else:
        job.summary.add("Assumed", f"Normal is {period}.")
    if settings.get("dry") == "high":
        job.summary.add("Assumed", "Positive values are dry.")
    elif name == "standardized":
        job.summary.add("Assumed", "Low values are dry; --dry high says otherwise.")
    if step := settings.get("step"):
        pooled = settings.get("neighbours")
        fit = f"a fit that takes in {pooled} either side" if pooled else "its own fit"
        each = f" Each {step} of the year has {fit}." * (step != "year")
        start = f" One starts in month {settings.get('year_start')}." * ("year_start" in settings)
        job.summary.add("Assumed", f"The scale counts {step}s.{start}{each}")


def saved_baseline(job: Job) -> Any:
    if not job.options.get("baseline"):
        return None
    if job.options.get("save_baseline"):
        raise InputError("Give either --baseline or --save-baseline, not both.")
    (path,) = job.reads(job.options["baseline"])
    job.summary.add("Read", f"{path}: a baseline")
    return xd.open_baseline(path)


def fitted(job: Job, baseline: Any) -> Any:
    """If it is to be saved it is computed now, and once."""
    target = job.options.get("save_baseline")
    if not target:
        return baseline
    with job.step("Fitting the baseline"):
        baseline.save(stage := job.stage(target, "the baseline"))
    return xd.open_baseline(stage)


def _by_scale(job: Job, index: xr.DataArray, name: str) -> xr.Dataset:
    import xarray as xr

    parts = [index]
    if "scale" in index.dims:
        parts = [
            index.sel(scale=scale, drop=True).rename(f"{name}_{scale}").assign_attrs(scale=scale)
            for scale in index["scale"].values.tolist()
        ]
    parts = [classed(job, each) for each in parts]
    return xr.Dataset({each.name: each for each in parts})


def _with_fits(dataset: xr.Dataset, baseline: xd.Baseline, goodness: bool) -> xr.Dataset:
    """Beside each index, why it is missing where it is."""
    from xdrought.conventions.space.alignment import match_part

    fits = baseline.to_dataset()
    for variable in list(dataset.data_vars.values()):
        scale, space = variable.attrs["scale"], variable.isel(time=0, drop=True)
        extras = {
            f"{baseline.index}_{scale}_{kind}": match_part(
                fits[kind].sel(scale=scale, drop=True), space, "The baseline", "the index"
            )
            for kind in ("reason", "goodness_of_fit")[: 1 + goodness]
        }
        dataset = dataset.assign(extras)
    return dataset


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
