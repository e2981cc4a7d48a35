"""What a study gives for a plan: scenarios, maps and districts. And the command ``season``."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import xdrought as xd
from xdrought.cli import options as shared
from xdrought.cli.inputs import read_main, read_regions
from xdrought.cli.job import Job, running
from xdrought.cli.options import PATH, given
from xdrought.core.messages import InputError, listing

if TYPE_CHECKING:
    import xarray as xr

PLANS = ("scenarios", "map", "rarity_map", "districts")
PLANNING_OPTIONS = shared.together(
    *(
        click.option(flag, type=PATH, multiple=True, help=f"{text} Repeat for other formats.")
        for flag, text in {
            "--scenarios": "Write design droughts of the whole region, or of --area, as monthly "
            "rain: .nc, .tif, .csv or .png.",
            "--map": "Write each cell's return level: .nc, .tif, .csv or .png.",
            "--rarity-map": "Write each cell's return period in the month of --date.",
            "--districts": "Write the return levels of --regions, and any return period of --date.",
        }.items()
    ),
    click.option("--return-period", type=float, help="In years.  [default: 100; for --map 50]"),
    click.option("--window", type=int, help="In months.  [default: 24; for maps 12]"),
    click.option("--count", type=int, help="Of the scenarios.  [default: 10]"),
    shared.SEED,
    shared.DISTRICTS,
)
_USED_BY = {
    "return_period": ("scenarios", "map", "districts"),
    "window": PLANS,
    "count": ("scenarios",),
    "seed": ("scenarios",),
    "regions": PLANS,
}
_FIGURES = (".png", ".pdf", ".svg")
_MOST_LISTED = 8


def announce_plans(job: Job) -> bool:
    """Whether any is asked for."""
    from xdrought.io.writer import format_of

    options = job.options
    for name, plans in _USED_BY.items():
        if given(options, name) and not given(options, *plans):
            flags = " or ".join(f"--{each}" for each in plans)
            raise InputError(f"--{name} is for {flags}; give one of those too.".replace("_", "-"))
    if options["districts"] and not options["regions"]:
        raise InputError("--districts needs their polygons; give --regions too.")
    if (options["rarity_map"] or options["districts"]) and len(options["dates"]) > 1:
        raise InputError("A map or a table of districts is of one month; give one --date.")
    if options["scenarios"] and len(options["areas"]) > 1:
        raise InputError("Scenarios are of one share of the region; give one --area.")
    if options["areas"] and given(options, *PLANS) and not options["scenarios"]:
        raise InputError("A map or a district has no share of the region; leave out --area.")
    for name in PLANS:
        for target in options[name]:
            if name == "districts" or not _is_figure(target):
                format_of(target)
            job.will_write(target)
    return bool(given(options, *PLANS))


def write_plans(job: Job, study: xd.Study) -> None:
    from xdrought.frequency.design.local import CAUTION

    options, regions = job.options, read_regions(job)
    window, date = given(options, "window"), next(iter(options["dates"]), None)
    with job.step("Simulating"):
        if options["scenarios"]:
            _write_scenarios(job, study, regions)
        if options["map"]:
            _write_map(job, study.maps(**given(options, "return_period", "window")), regions)
        if options["rarity_map"]:
            _write_rarity(job, study.rarity_map(date or "last", **window), regions)
        if options["districts"]:
            lists: Any = {
                f"{key}s": [each] for key, each in given(options, "return_period", "window").items()
            }
            write_districts(
                job, study.districts(regions, date=date, **lists), *options["districts"]
            )
    if given(options, *PLANS[1:]):
        job.summary.add("Plan for", CAUTION)


def write_districts(job: Job, found: xr.Dataset, *targets: Path) -> None:
    for target in targets:
        job.write(found, target, "each district's own return levels")


def _is_figure(target: Path) -> bool:
    return target.suffix.lower() in _FIGURES


def _write_scenarios(job: Job, study: xd.Study, regions: Any) -> None:
    choices = given(job.options, "return_period", "window", "count", "seed")
    found = study.scenarios(**choices, area=next(iter(job.options["areas"]), 1.0))
    job.summary.add("Plan for", found.attrs["comment"])
    fields = found.reset_coords([n for n in ("water_balance", "pet") if n in found.coords])
    for target in job.options["scenarios"]:
        if _is_figure(target):
            with job.figure(target, "the scenarios and the worst drought", (9, 4.5)) as figure:
                xd.plot.scenarios(study, found, ax=figure.subplots())
        elif target.suffix.lower() == ".csv":
            job.write(_mean_series(fields, regions, found), target, "the scenarios, as means in mm")
        else:
            job.write(fields, target, "the scenarios, on the study's cells")


def _mean_series(fields: xr.Dataset, regions: Any, found: xr.DataArray) -> Any:
    from xdrought.monitoring.zonal import regional_means

    means = regional_means(fields, regions).reset_coords(drop=True)
    table = means.to_dataframe(["scenario", "region", "time"]).reset_index()
    table.insert(3, "year", [each.year for each in table["time"]])
    table.insert(4, "month", [each.month for each in table["time"]])
    before = table["scenario"].map(found["peak"].to_series()) - 12 * (table["year"] - 1)
    table["in_window"] = (before - table["month"]).between(0, found.attrs["window"] - 1).astype(int)
    return table


def _write_map(job: Job, levels: xr.Dataset, regions: Any) -> None:
    from xdrought.frequency.design.local import in_climate
    from xdrought.plot.planning import with_caution

    text = f"{levels.attrs['return_period']:g}-year drought of {levels.attrs['window']} months"
    text += in_climate(levels.attrs)
    what = "rain" if "rain" in levels else "P − PET"
    for target in job.options["map"]:
        if not _is_figure(target):
            job.write(levels, target, f"each cell's own {text}")
            continue
        with job.figure(target, f"each cell's own {text}", (8, 5)) as figure:
            lack = levels["shortfall_mm"].assign_attrs(long_name=f"{what} below normal")
            ax = xd.plot.field_map(lack, regions=regions, cmap="YlOrBr", ax=figure.subplots())
            with_caution(ax, f"Each cell's own {text}")


def _write_rarity(job: Job, periods: xr.DataArray, regions: Any) -> None:
    for target in job.options["rarity_map"]:
        if not _is_figure(target):
            job.write(periods, target, periods.attrs["long_name"])
            continue
        with job.figure(target, periods.attrs["long_name"], (9, 5)) as figure:
            xd.plot.rarity_map(periods, regions=regions, ax=figure.subplots())


@click.command()
@shared.together(shared.files("PRECIP"), shared.output(f"Of the return levels. {shared.FORMATS}"))
@click.option(
    "--months",
    required=True,
    metavar="FIRST-LAST",
    callback=shared.months,
    help="Such as 7-9 or 11-3.",
)
@click.option(
    "--return-period",
    "return_periods",
    type=float,
    multiple=True,
    help="In years. Repeat for more.  [default: 3, 5, 10]",
)
@click.option("--trigger", type=float, help="List the seasons of at least this return period.")
@click.option("--seasons", type=PATH, help="Also write each past season, with its return period.")
@shared.together(shared.CALIBRATION, shared.CONFIDENCE, shared.DISTRICTS)
@shared.together(shared.WRITING, shared.READING, shared.RUNNING)
def season(**options: Any) -> None:
    """The rain that a season falls under once in so many years, to set a trigger by.

    PRECIP may be a saved study, which holds its record.
    """
    from xdrought.io.writer import format_of

    with running(options) as job:
        whole = format_of(options["output"]) in ("NetCDF", "Zarr")
        rain, regions = _rain_or_study(job), read_regions(job)
        job.will_write(options["output"], options["seasons"])
        choices = given(options, "months", "return_periods", "trigger", "calibration", "confidence")
        with job.step("Fitting"):
            found = xd.season_return_periods(rain, regions, **choices).compute()
        for line in _season_findings(found):
            job.summary.add("Finding", line)
        job.write_output(found if whole else found.drop_dims("year"), "the return levels, in mm")
        if options["seasons"]:
            past = found.drop_dims("return_period")
            past = past.reset_coords("season") if format_of(options["seasons"]) == "CSV" else past
            job.write(past, options["seasons"], "each past season")


def _rain_or_study(job: Job) -> Any:
    from xdrought.io.models import holds_model

    path, *others = map(Path, job.options["files"])
    if others or not path.is_file() or not holds_model(path):
        return read_main(job, "precipitation")
    if unused := given(job.options, "region", "select", "units", "variable"):
        raise InputError(f"--{', --'.join(unused)} does not apply to a study; give its rain.")
    return open_saved(job, path)


def open_saved(job: Job, source: Path) -> xd.Study:
    path, *others = job.reads(source)
    if others:
        raise InputError(f"{source} names {listing([path, *others])}; give one study.")
    job.summary.add("Read", f"{path}: a study")
    return xd.open_study(path)


def _season_findings(found: xr.Dataset) -> list[str]:
    """For a few places each by itself, and for many the median."""
    places = [each for each in found["total"].dims if each != "year"]
    if len(places) == 1 and found.sizes[places[0]] <= _MOST_LISTED:
        return [
            f"{each[places[0]].item()}: {line}"
            for each in (found.isel({places[0]: n}) for n in range(found.sizes[places[0]]))
            for line in _season_findings(each)
        ]
    levels = found[["rain", "rain_lower", "rain_upper"]].median(places).to_dataframe()
    if levels["rain"].isna().all():
        return ["There are too few seasons with rain."]
    texts = (
        f"{row.rain:.0f} mm ({row.rain_lower:.0f} to {row.rain_upper:.0f}) once in "
        f"{row.Index:g} years"
        for row in levels.itertuples()
    )
    lead = "At the median place, the season" if places else "The season"
    lines = [f"{lead} falls under {listing(texts, most=20)}."]
    if "triggered" in found:
        fired = found["year"].values[found["triggered"].mean(places).values >= 0.5]
        where = " at half of the places or more" * bool(places)
        years = listing(fired, most=200) or "no year"
        lines.append(f"The trigger would have fired{where} in the seasons that start in {years}.")
    return lines
