"""Putting the report together."""

from collections.abc import Sequence

import jinja2
import pandas as pd
import xarray as xr

from xdrought.io.paths import PathLike, staged_file
from xdrought.messages import InputError
from xdrought.report import findings
from xdrought.report.figures import figures
from xdrought.synthesis.generator import Generator


def write_report(
    path: PathLike,
    source: xr.DataArray | Generator,
    curves: xr.Dataset,
    events: pd.DataFrame,
    *,
    validation: pd.DataFrame | None = None,
    title: str = "Regional drought report",
    notes: Sequence[str] = (),
    warnings: Sequence[str] = (),
    command: str | None = None,
    overwrite: bool = False,
) -> None:
    """Write a regional study as one HTML file that needs nothing beside it.

    ``source`` is the generator behind the ``curves``, or the record if they come from it alone.
    ``events`` is the result of ``rank_events``, and ``validation`` that of ``validate_generator``.
    The ``notes``, ``warnings`` and ``command`` are shown as they are given.
    """
    if "any_area_rarity" not in events:
        raise InputError("The events have no return periods; pass them through rank_events first.")
    if isinstance(source, Generator) and validation is None:
        raise InputError("A report shows how far its generator can be trusted; give validation=.")
    pages = jinja2.Environment(
        loader=jinja2.PackageLoader("xdrought.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    text = pages.get_template("page.html").render(
        title=title,
        headline=findings.headline(events, curves.attrs),
        definition=findings.definition(curves.attrs),
        severity_meaning=findings.severity_meaning(curves.attrs),
        trust=findings.trust(validation, curves.attrs),
        worst=findings.worst_droughts(events),
        design=findings.design_droughts(curves),
        figures=figures(curves, events, source, validation),
        generator=source if isinstance(source, Generator) else None,
        settings=curves.attrs,
        notes=notes,
        warnings=warnings,
        command=command,
    )
    with staged_file(path, overwrite=overwrite) as stage:
        stage.write_text(text, encoding="utf-8", errors="replace")
