"""The files that ``saf`` writes."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import xdrought as xd
from xdrought.cli.design import DESIGN_FILES, write_design
from xdrought.cli.job import Job
from xdrought.cli.options import given

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

_ALWAYS = "report.html curves.nc curves.csv fits.csv events.csv saf.png daf.png histograms.png"
_SYNTHETIC = "generator.nc eofs.tif validation.csv validation.png"
_FIGURES = {
    "droughts": "the droughts through time",
    "design_severity": "their severity against area, for each window",
    "design_duration": "their duration against area",
    "saf": "the severity of dry spells by class of area, not to plan with",
    "daf": "their duration",
    "validation": "the validation, as a figure",
}
_MEASURES = ("severity", "duration")


@dataclass(frozen=True)
class Results:
    """Those for a region. The record alone has no study, and no generator to validate."""

    study: xd.Study | None
    curves: xr.Dataset
    events: pd.DataFrame
    source: xr.DataArray | xd.Generator
    validation: pd.DataFrame | None


def announce(job: Job, *, synthetic: bool) -> None:
    folder, further = job.options["output"], [*_SYNTHETIC.split(), *DESIGN_FILES]
    job.will_write(*(folder / name for name in _ALWAYS.split() + further * synthetic))
    if (folder / "curves.nc").expanduser().exists():
        job.will_outdate(*(folder / name for name in further))


def write_results(job: Job, results: Results, synthetic_events: pd.DataFrame | None) -> None:
    folder, curves = job.options["output"], results.curves
    report = job.stage(folder / "report.html", "all of it, to read and to hand on")
    if results.study is not None:
        write_design(job, results.study)
    job.write(curves, folder / "curves.nc", "dry spells by class of area, not to plan with")
    job.write(_levels(curves), folder / "curves.csv", "the same, as a table")
    job.write(_fits(curves), folder / "fits.csv", "the distributions that were tried")
    job.write(results.events, folder / "events.csv", "the observed dry spells")
    with job.figure(folder / "histograms.png", "the sizes of the dry spells", (12, 3.6)) as figure:
        for ax, measure in zip(figure.subplots(1, 3), (*_MEASURES, "area"), strict=True):
            xd.plot.event_histogram(results.events, measure, synthetic=synthetic_events, ax=ax)
    if isinstance(results.source, xd.Generator):
        _write_generator(job, results.source, results.validation)
    _tell_of_spells(job, results)
    images = xd.write_report(
        report,
        results.study or results.source,
        curves,
        results.events,
        validation=results.validation,
        **job.closing_text(),
        **given(job.options, "title", "dates", "areas"),
    )
    for name, text in _FIGURES.items():
        if name in images:
            job.stage(folder / f"{name}.png", text).write_bytes(images[name])


def _write_generator(job: Job, generator: xd.Generator, validation: pd.DataFrame) -> None:
    from xdrought.io.outputs.geotiff import UnmappableError

    folder = job.options["output"]
    generator.save(job.stage(folder / "generator.nc", "the generator, with the observed record"))
    try:
        job.write(generator.patterns, folder / "eofs.tif", "the loadings of its modes")
    except UnmappableError:
        job.summary.add("Assumed", "These places are no raster, so eofs.tif is left out.")
    job.write(validation, folder / "validation.csv", "the record beside synthetic pieces")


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


def _tell_of_spells(job: Job, results: Results) -> None:
    """Their return periods are left to events.csv, so that a drought has only one here."""
    from xdrought.frequency.design.words import dates

    text = f"The record holds {len(results.events)} regional dry spells"
    if results.study is not None or results.events.empty:
        job.summary.add("Found", f"{text}.")
        return
    worst = results.events.nlargest(1, "severity").iloc[0]
    job.summary.add(
        "Found",
        f"{text}. The most severe ran from {dates(worst)} over {worst['area']:.0%} of the region; "
        f"the return period of so severe a spell is {worst['any_area_rarity']}.",
    )
