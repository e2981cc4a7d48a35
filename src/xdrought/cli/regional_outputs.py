"""The files that ``saf`` writes."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import click

import xdrought as xd
from xdrought.cli.job import Job
from xdrought.cli.options import given

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

_ALWAYS = "report.html curves.nc curves.csv fits.csv events.csv saf.png daf.png histograms.png"
_SYNTHETIC = "generator.nc eofs.tif validation.csv validation.png"
_MEASURES = ("severity", "duration")


@dataclass(frozen=True)
class Study:
    """The results for a region. Curves of the record alone have no generator to validate."""

    curves: xr.Dataset
    events: pd.DataFrame
    source: xr.DataArray | xd.Generator
    validation: pd.DataFrame | None


def announce(job: Job, *, synthetic: bool) -> None:
    names = _ALWAYS.split() + (_SYNTHETIC.split() if synthetic else [])
    job.will_write(*(job.options["output"] / name for name in names))


def write_study(job: Job, study: Study, synthetic_events: pd.DataFrame | None) -> None:
    folder, curves = job.options["output"], study.curves
    job.write(curves, folder / "curves.nc", "the curves, with everything behind them")
    job.write(_levels(curves), folder / "curves.csv", "the curves and their bands")
    job.write(_fits(curves), folder / "fits.csv", "the distributions that were tried")
    job.write(study.events, folder / "events.csv", "the observed droughts, with return periods")
    with job.figure(folder / "saf.png", "severity against area", (8.5, 5)) as figure:
        xd.plot.severity_area_frequency(curves, study.events, ax=figure.subplots())
    with job.figure(folder / "daf.png", "duration against area", (8.5, 5)) as figure:
        xd.plot.duration_area_frequency(curves, study.events, ax=figure.subplots())
    with job.figure(folder / "histograms.png", "sizes of the droughts", (12, 3.6)) as figure:
        for ax, measure in zip(figure.subplots(1, 3), (*_MEASURES, "area"), strict=True):
            xd.plot.event_histogram(study.events, measure, synthetic=synthetic_events, ax=ax)
    if isinstance(study.source, xd.Generator):
        _write_generator(job, study.source, study.validation)
    _tell_of_worst(job, study.events)
    xd.write_report(
        job.stage(folder / "report.html", "all of it, to read and to hand on"),
        study.source,
        curves,
        study.events,
        validation=study.validation,
        notes=job.summary.lines("Read") + job.summary.lines("Assumed"),
        warnings=job.summary.warnings,
        command=click.get_current_context().meta["command"],
        **given(job.options, "title"),
    )


def _write_generator(job: Job, generator: xd.Generator, validation: pd.DataFrame) -> None:
    from xdrought.io.geotiff import UnmappableError

    folder = job.options["output"]
    generator.save(job.stage(folder / "generator.nc", "the generator, with the observed record"))
    try:
        job.write(generator.patterns, folder / "eofs.tif", "the loadings of its modes")
    except UnmappableError:
        job.summary.add("Assumed", "These places are no raster, so eofs.tif is left out.")
    job.write(validation, folder / "validation.csv", "the record beside synthetic pieces")
    with job.figure(folder / "validation.png", "the same, as a figure", (8.5, 5.5)) as figure:
        xd.plot.validation(validation, ax=figure.subplots())


def _levels(curves: xr.Dataset) -> pd.DataFrame:
    names = [f"{measure}{end}" for measure in _MEASURES for end in ("", "_lower", "_upper")]
    kept = [name for name in (*names, "rate", "event_count") if name in curves]
    return curves[kept].to_dataframe(["return_period", "area"])


def _fits(curves: xr.Dataset) -> pd.DataFrame:
    import pandas as pd

    tables = {}
    for measure in _MEASURES:
        part = curves[[f"{measure}_aic", f"{measure}_ks"]]
        part["chosen"] = curves[f"{measure}_distribution"] == curves["distribution"]
        table = part.to_dataframe(["area", "distribution"]).dropna()
        tables[measure] = table.set_axis(["aic", "ks", "chosen"], axis="columns")
    return pd.concat(tables, names=["measure"])


def _tell_of_worst(job: Job, events: pd.DataFrame) -> None:
    from xdrought.conventions.stamps import month_labels

    job.summary.add("Found", f"The record holds {len(events)} regional droughts.")
    worst = events.nlargest(3, "severity")
    starts, ends = (month_labels(worst[each].to_numpy()) for each in ("start", "end"))
    for start, end, event in zip(starts, ends, worst.itertuples(), strict=True):
        job.summary.add(
            "Found",
            f"{start} to {end}: severity {event.severity:.2f} over {event.area:.0%} of the "
            f"region; return period {event.severity_rarity} in its class of area, "
            f"{event.any_area_rarity} over any area.",
        )
