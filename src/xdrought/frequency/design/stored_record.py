"""The record that a study holds: adding an input's new months, and giving it the earlier ones."""

from typing import Any

import numpy as np
import xarray as xr

from xdrought.conventions.quantities.quantity import PRECIPITATION
from xdrought.conventions.record import Record, interpret, months_of
from xdrought.conventions.space.coordinates import is_grid
from xdrought.conventions.time.steps import FEWEST_YEARS, month_label
from xdrought.core.messages import InputError, note, silenced, warn
from xdrought.frequency.design.extension import InputRecord
from xdrought.frequency.design.local import at_every_cell
from xdrought.frequency.design.study import Study

_USUAL_WINDOW = 6


def with_study(
    study: Study, given: dict[str, Any], date: str, *, scored: bool, newer_wins: bool | None
) -> tuple[Study, dict[str, Any], dict[str, Any]]:
    """The study with the new months, the inputs with the study's months, and any options that
    follow. With a baseline the months are ``scored`` already, and need no calibration."""
    if not isinstance(study, Study):
        raise InputError(
            f"study is a {type(study).__name__}; give one of design_droughts or open_study."
        )
    with silenced():  # The indices will say it all.
        record = interpret(given["precipitation"], PRECIPITATION)
    region, short = (
        study._region,
        record.months.size < (_USUAL_WINDOW if scored else 12 * FEWEST_YEARS),
    )
    inputs, places = _at_its_places(study, given, needed=short), region.input_places.count
    if inputs is None or not (short or record.space.size == places):
        return study, given, {}
    study = study._taking(*_for(study, given), newer_wins=newer_wins, given=inputs)
    whole = inputs.over(study._inputs)
    if obstacle := _obstacle(study, given, whole):
        if short:
            raise InputError(
                f"{obstacle}, so it cannot give the earlier months; give the whole record."
            )
        return study, given, {}
    if record.space.size > places and is_grid(record.space):
        warn(
            f"The input has {record.space.size:,} cells, and the bulletin is only of the study's "
            f"{places:,}, since no others have earlier months. For all, give the whole record."
        )
    if whole.first < inputs.first:
        note(f"The months before {month_label(inputs.first)} are the study's.")
    options: dict[str, Any] = {"date": _last_month(record, inputs) if date == "last" else date}
    if not scored:
        fitted = months_of(region.generator.observed)
        # An unfinished last year would take in the months that are added later.
        options["calibration"] = fitted.first // 12, (fitted.last + 1) // 12 - 1
    return study, given | region.arguments(whole), options


def with_new_months(study: Study, given: dict[str, Any], *, newer_wins: bool | None) -> Study:
    """The study itself if the inputs have nothing to add."""
    demand = given.get("temperature"), given.get("pet")
    return study._taking(given["precipitation"], *demand, newer_wins=newer_wins)


def rain_of(study: Study) -> xr.DataArray:
    """With any added months. It is on the study's cells, but for SPEI at the input's places."""
    region, history = study._region, study._history
    if region.index == "spi":
        values = history.values
        if len(region.sites) < region.generator.sites.count:
            values = at_every_cell(region, study._added, len(values))
        rain = region.generator.sites.unflatten(values, time=history.stamps)
        return rain.rename("precipitation").assign_attrs(units="mm")
    if "demand" not in region.generator.source:
        raise InputError("This study kept only P − PET; give the rain that it was made from.")
    return region.arguments(study._inputs)["precipitation"]


def reaching(study: Study, month: int, given: dict[str, Any]) -> Study:
    """With the inputs' months, if it needs them to have a month."""
    if month > study._history.numbers[-1]:
        rain, temperature, pet = _for(study, given)
        study = study.extend(rain, temperature=temperature, pet=pet)
    if not study._history.numbers[0] <= month <= study._history.numbers[-1]:
        raise InputError("The study's record does not reach the bulletin's month; leave it out.")
    return study


def _obstacle(study: Study, given: dict[str, Any], whole: InputRecord) -> str | None:
    """Why a study's record cannot stand for the input's."""
    history, alone = study._history, given["temperature"] is None and given["pet"] is None
    if alone != (study._region.index == "spi"):
        return f"The study is of {study._region.index.upper()}, and the bulletin is not"
    held = whole.during(history.months)
    if np.isnan(held[:, np.isfinite(history.values[:, 0])]).all(axis=2).any():
        return "This study did not keep all of its inputs"
    return None


def _for(study: Study, given: dict[str, Any]) -> tuple[xr.DataArray, Any, Any]:
    if study._region.index == "spi":
        return given["precipitation"], None, None
    return given["precipitation"], given["temperature"], given["pet"]


def _at_its_places(study: Study, given: dict[str, Any], *, needed: bool) -> InputRecord | None:
    """None for an input that the study could not take. Its own months can still be asked about."""
    try:
        return study._region.read_inputs(*_for(study, given))
    except InputError:
        if needed:
            raise
        return None


def _last_month(record: Record, inputs: InputRecord) -> str:
    """The input's own last month, since the study may have later ones."""
    held = np.flatnonzero(np.isfinite(inputs.values[0]).any(axis=1))
    return month_label(inputs.first + held[-1] if len(held) else record.months.last)
