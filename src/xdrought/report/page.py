"""Putting the report together."""

from collections.abc import Mapping, Sequence
from typing import Any, cast

import pandas as pd
import xarray as xr

from xdrought.core.messages import InputError
from xdrought.frequency.design.findings import require_areas
from xdrought.frequency.design.study import Study
from xdrought.frequency.design.summary import is_adjusted
from xdrought.io.paths import PathLike, staged_file
from xdrought.report import spells
from xdrought.report.design import design_findings
from xdrought.report.figures import figures
from xdrought.report.html import render
from xdrought.report.study_explorer import explorer
from xdrought.synthesis.generator import Generator
from xdrought.synthesis.validation import validate_generator


def write_report(
    path: PathLike,
    source: xr.DataArray | Generator | Study,
    curves: xr.Dataset | None = None,
    events: pd.DataFrame | None = None,
    *,
    validation: pd.DataFrame | None = None,
    dates: Sequence[str] = (),
    title: str = "Regional drought report",
    notes: Sequence[str] = (),
    warnings: Sequence[str] = (),
    command: str | None = None,
    overwrite: bool = False,
    areas: Sequence[float] = (),
    links: Mapping[str, str] | None = None,
) -> dict[str, bytes]:
    """Write a region's droughts as one HTML file that needs nothing beside it.

    With the result of ``design_droughts`` as the ``source``, the report opens with the design
    drought and with curves and a map to explore. It also says how rare the droughts of any
    ``dates`` were.

    ``curves`` from ``area_frequency``, with the ``events`` from ``rank_events``, add a section on
    dry spells. For that section alone, the ``source`` is the generator behind the curves, or the
    record if they come from it.

    It returns the figures by name, as PNG images.

    Parameters
    ----------
    path
        The HTML file to write.
    source
        A study; or for dry spells alone, a generator or a record.
    curves, events
        The results of ``area_frequency`` and ``rank_events``.
    validation
        The result of ``validate_generator``.
    dates
        Months or years whose droughts to rank, such as "1956".
    title, notes, warnings, command
        Text for the page, which is shown as it is given.
    overwrite
        Whether an existing file may be replaced.
    areas
        The study's shares of the region to plan for. By default the whole, and then the half.
    links
        Further pages to point to, such as a bulletin: each one's address by its description.

    Examples
    --------
    >>> import xdrought as xd
    >>> rain = xd.open_variable(xd.sample_path("precipitation_grid"))[:, 10, 20]
    >>> study = xd.design_droughts(rain, windows=[24], years=1000, resamples=0)
    >>> sorted(xd.write_report("report.html", study))
    ['design_duration', 'design_severity', 'droughts', 'validation']
    """
    study, origin = (source, source.generator) if isinstance(source, Study) else (None, source)
    _require_parts(study, curves, events, dates)
    if study is not None and validation is None:
        index = "spei" if study.curves.attrs["index"] == "spei" else None
        validation = validate_generator(study.generator, index=index)
    if isinstance(origin, Generator) and validation is None:
        raise InputError("A report shows how far its generator can be trusted; give validation=.")
    leading = study.curves if study is not None else cast(xr.Dataset, curves)
    if study is not None:
        require_areas(study, areas)
    images = figures(study, curves, events, origin, validation)
    text = render(
        "page.html",
        images,
        None if study is None else "report.js",
        explorer=study and explorer(study, areas[0] if len(areas) else 1),
        title=title,
        design=study
        and design_findings(study, [dates] if isinstance(dates, str) else dates, areas),
        spells=None if curves is None else spells.spell_findings(curves, events),
        trust=_trust(validation, leading.attrs),
        generator=origin if isinstance(origin, Generator) else None,
        links=links or {},
        notes=notes,
        warnings=warnings,
        command=command,
    )
    with staged_file(path, overwrite=overwrite) as stage:
        stage.write_bytes(text)
    return images


def _require_parts(
    study: Study | None,
    curves: xr.Dataset | None,
    events: pd.DataFrame | None,
    dates: Sequence[str],
) -> None:
    if (curves is None) != (events is None) or (curves is None and study is None):
        raise InputError(
            "Give the result of design_droughts, or both curves and events, or all three."
        )
    if curves is not None and "curve" not in curves.attrs:
        raise InputError("curves are those of area_frequency; give a study as the source instead.")
    if events is not None and "any_area_rarity" not in events:
        raise InputError("The events have no return periods; pass them through rank_events first.")
    if dates and study is None:
        raise InputError(
            "Only a study can say how rare a date's drought was; give it as the source."
        )


def _trust(validation: pd.DataFrame | None, settings: Mapping[str, Any]) -> str:
    years = f"{settings['observed_years']:.0f} observed years"
    if validation is None:
        return f"The curves rest on the {years} alone, so the rare levels are extrapolations."
    whole = validation[validation["month"] == 0]
    assumption = "that the climate stays as it was"
    if is_adjusted(settings):
        assumption = "that only the PET changes with the climate"
    missed = ", ".join(whole.loc[~whole["inside"], "statistic"].str.replace("_", " "))
    return (
        f"The curves come from {settings['years']:,.0f} synthetic years, made by a model of the "
        f"{years}. The model reproduces {whole['inside'].sum()} of {len(whole)} statistics of the "
        f"record{f', and misses: {missed}' if missed else ''}. It assumes {assumption}."
    )
