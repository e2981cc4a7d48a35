"""The command ``penman-monteith``."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

import xdrought as xd
from xdrought.cli import options as shared
from xdrought.cli.inputs import read, read_map
from xdrought.cli.job import Job, running
from xdrought.cli.options import TABLE_OPTIONS, given
from xdrought.core.messages import InputError, listing, warn

_ROLES = {
    "tmin": "minimum temperature",
    "tmax": "maximum temperature",
    "temperature": "temperature",
    "radiation": "solar radiation",
    "sunshine": "sunshine",
    "cloud": "cloud cover",
    "net_radiation": "net radiation",
    "dew_point": "dew point",
    "vapour_pressure": "vapour pressure",
    "humidity": "relative humidity",
    "min_humidity": "minimum relative humidity",
    "max_humidity": "maximum relative humidity",
    "wind": "wind speed",
    "u": "eastward wind",
    "v": "northward wind",
}
# For each need the library's argument and the inputs that make it, the best first.
_NEEDS = (
    [("extremes", "tmin", "tmax"), ("mean", "temperature")],
    [
        ("radiation", "radiation"),
        ("sunshine", "sunshine"),
        ("cloud", "cloud"),
        ("net_radiation", "net_radiation"),
    ],
    [
        ("dew_point", "dew_point"),
        ("vapour_pressure", "vapour_pressure"),
        ("relative_humidity", "min_humidity", "max_humidity"),
        ("relative_humidity", "humidity"),
    ],
    [("wind", "wind"), ("wind", "u", "v")],
)
_INPUTS = (
    shared.companion(name.replace("_", "-"), f"The {role}.", brief=True)
    for name, role in _ROLES.items()
)


@click.command("penman-monteith")
@click.argument("files", nargs=-1, metavar="[WEATHER]...")
@shared.together(shared.output(shared.FORMATS), *_INPUTS)
@click.option(
    "--wind-height", type=float, help="In metres.  [default: by its coordinate or name, else 2]"
)
@click.option("--elevation", metavar="METRES|FILE", help="Where the files give none.")
@click.option("--latitude", type=float, help="Where the files give none.")
@click.option("--priestley-taylor", is_flag=True, help="That method instead, which needs no wind.")
@click.option("--alpha", type=float, help="Its coefficient.  [default: 1.26]")
@click.option("--crop", metavar="short|tall", help="Grass (default) or alfalfa.")
@shared.together(shared.DATES, shared.WRITING, shared.READING_ANY_STEP, shared.RUNNING)
def penman_monteith(**options: Any) -> None:
    """Reference evapotranspiration by FAO-56, for spei, eddi and palmer.

    Variables with usual names are found in the WEATHER files. Give others by their options, each of
    which has its own --NAME-variable and --NAME-units, as in --wind-variable run --wind-units
    km/day.
    """
    with running(options) as job:
        if options["variable"] or options["units"]:
            raise InputError(
                "There are many inputs; name one, as in --wind-variable or --wind-units."
            )
        _require_one_method(options)
        paths = job.reads(options["files"]) if options["files"] else []
        inputs: dict[str, Any] = {}
        with job.step("Reading"):
            for ways in _NEEDS[:-1] if options["priestley_taylor"] else _NEEDS:
                inputs |= _best_of(job, ways, paths)
        low, high = inputs.pop("extremes", None) or _without_extremes(inputs.pop("mean", None))
        inputs |= {"elevation": read_map(job, options["elevation"])} if options["elevation"] else {}
        job.will_write(options["output"])
        with job.step("Computing PET"):
            choices = given(options, "wind_height", "latitude", "crop", "alpha", "step")
            method: Any = xd.priestley_taylor if options["priestley_taylor"] else xd.penman_monteith
            pet = method(low, high, **inputs, **choices)
            job.write_output(pet, "pet, in mm")
        if paths and "stand_ins" in pet.attrs:
            _tell_of_unused(job, paths, pet.attrs["stand_ins"])


def _require_one_method(options: dict[str, Any]) -> None:
    others = (
        ("wind", "u", "v", "wind_height", "crop") if options["priestley_taylor"] else ("alpha",)
    )
    if unused := given(options, *others):
        flags = ", --".join(unused).replace("_", "-")
        raise InputError(f"This method does not use --{flags}; see --priestley-taylor.")


def _tell_of_unused(job: Job, paths: list[Path], stand_ins: str) -> None:
    """A variable with an unknown name may be just what a stand-in replaces."""
    from xdrought.conventions.quantities.names import role_of
    from xdrought.io.readers import variables_in

    names = (
        each for path in paths for each in variables_in(path, **given(job.options, *TABLE_OPTIONS))
    )
    used = {
        "precipitation",
        "PET",
        *(_ROLES[name] for name in _ROLES if f"{name}_units" in job.used),
    }
    unused = [
        each
        for each in dict.fromkeys(names)
        if role_of(each) not in used
        and each not in job.options.values()
        and not each.startswith("dayl")
    ]
    if unused:
        warn(
            f"PET takes stand-ins ({stand_ins}), and does not use {listing(unused, most=60)}. To "
            "use one, name it, as with --wind-variable or --radiation-variable."
        )


def _best_of(job: Job, ways: list[Any], paths: list[Path]) -> dict[str, Any]:
    """One that the user has named, or else the best that the files hold."""
    named = [way for way in ways if any(given(job.options, n, f"{n}_variable") for n in way[1:])]
    for argument, *names in named or ways:
        sources = [_sources(job, name, paths) for name in names]
        if all(sources):
            return {argument: _read(job, argument, dict(zip(names, sources, strict=True)))}
        if named:
            lacking = _ROLES[names[[bool(each) for each in sources].index(False)]]
            raise InputError(f"The {lacking} is lacking; give its file too.")
    return {}


def _sources(job: Job, name: str, paths: list[Path]) -> Any:
    from xdrought.io.readers import holds

    options = job.options
    wanted = options[f"{name}_variable"] or _ROLES[name]
    return options[name] or [n for n in paths if holds(n, wanted, **given(options, *TABLE_OPTIONS))]


def _read(job: Job, argument: str, sources: dict[str, Any]) -> Any:
    """Hours of the mean temperature give the extremes."""
    arrays, components = [], sources.keys() == {"u", "v"}
    for name, files in sources.items():
        if not job.options[name]:
            job.options[f"{name}_variable"] = job.options[f"{name}_variable"] or _ROLES[name]
        roles = (_ROLES["tmin"], _ROLES["tmax"]) if argument == "mean" else (_ROLES[name],)
        # Components become a speed before any averaging.
        arrays += [read(job, files, role, f"{name}_", as_stored=components) for role in roles]
    return arrays[0] if len(arrays) == 1 else tuple(arrays)


def _without_extremes(pair: Any) -> Any:
    if pair is None:
        raise InputError("PET needs the temperature; give --tmin and --tmax, or --temperature.")
    if not (pair[0][:1] < pair[1][:1]).any():
        warn("Without the daily extremes of temperature, PET comes out too low.")
    return pair
