"""How rare a drought has been so far, by a saved study."""

from dataclasses import replace
from typing import Any

import xarray as xr

from xdrought.frequency.design import words
from xdrought.frequency.design.study import Study
from xdrought.messages import InputError
from xdrought.monitoring.words import month_name

# The study's own table leaves out milder ones too.
_ORDINARY = 5


def rarity_sentence(study: Study, month: int, rain: xr.DataArray, others: dict[str, Any]) -> str:
    """Later months are left out, so that an old bulletin says what was known then."""
    if not isinstance(study, Study):
        raise InputError(
            f"study is a {type(study).__name__}; give one of design_droughts or open_study."
        )
    if month > study._history.numbers[-1]:
        study = study.extend(rain, **(others if study.curves.attrs["index"] == "spei" else {}))
    history = study._history
    size = month + 1 - int(history.numbers[0])
    if not 0 < size <= len(history.values):
        raise InputError("The study's record does not reach the bulletin's month; leave it out.")
    so_far = replace(history, values=history.values[:size], stamps=history.stamps[:size])
    row = replace(study, _history=so_far).rarity()
    if not row.in_drought:
        return "By the study of the region's droughts, none is under way."
    since = f"The drought under way since {month_name(12 * row.start.year + row.start.month - 1)}"
    if row.return_period < _ORDINARY:
        return f"{since} is of a kind that comes more often than once in {_ORDINARY} years."
    doubt = ", which is rarer than the record can confirm" * row.extrapolated
    return f"{since} is so far of a kind that comes once in {words.period(row)}{doubt}."
