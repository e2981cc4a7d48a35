"""Numbers and months as a reader takes them in, and the bulletin's opening sentences."""

import numpy as np
import xarray as xr

from xdrought.conventions.quantities.classes import Scheme, in_full
from xdrought.conventions.quantities.scales import STANDARD
from xdrought.core.formats import month_name, number, share_in_words
from xdrought.indices.names import index_name

_LEAST_YEARS_TO_RANK = 10


def drought_limit(scheme: Scheme) -> float:
    return STANDARD.limits(scheme)[scheme.droughts - 1]


def state(
    shares: xr.DataArray, scheme: Scheme, month: int, scale: int, index: str, land: str
) -> str:
    """From the shares by class."""
    drought, worst = (float(shares[:count].sum()) for count in (scheme.droughts, 1))
    measure = "rain" if index == "spi" else "rain less evaporation"
    basis = f"by the {measure} of the last {scale} months" if scale > 1 else f"by its {measure}"
    if not drought:
        return f"In {month_name(month)} none of {land} was in drought, {basis}."
    name = in_full(next(iter(scheme.names.values()))).replace("D4", "in")
    extreme = f", and {share_in_words(worst)} was {name}" * (worst > 0)
    part = share_in_words(drought)
    return f"In {month_name(month)}, {part} of {land} was in drought {basis}{extreme}."


def change(
    now: float, before: float, worse: float, better: float, month: int, *, apart: bool
) -> str:
    previous = month_name(month - 1, year=False)
    if np.isnan([before, worse]).any():
        return f"{previous} has no index to compare with."
    ahead, behind = share_in_words(now), share_in_words(before)
    way = "as in" if ahead == behind else f"{'up' if now > before else 'down'} from {behind} in"
    lead = f"Where both months have a value it is {ahead}," if apart else "That is"
    if not worse and not better:
        return f"{lead} {way} {previous}."
    drier, wetter = (share_in_words(each) if each else "none" for each in (worse, better))
    return (
        f"{lead} {way} {previous}: {drier} of {'that land' if apart else 'the region'} grew worse "
        f"by a class or more, and {wetter} better."
    )


def rank(same_months: np.ndarray, month: int, land: str) -> str | None:
    """Of the last among the shares in drought of one calendar month."""
    earlier = _earlier_as_high(same_months, month) if same_months[-1] else None
    return earlier and f"{earlier} had as much of {land} in drought."


def at_one_place(years: xr.DataArray, before: float, scheme: Scheme, month: int) -> list[str]:
    """From its index in one calendar month of each year."""
    values, previous = years.values.ravel(), month_name(month - 1, year=False)
    code = int(STANDARD.classes_of(values[-1:], scheme)[0])
    place = f" at {years['station'].item()}" if "station" in years.coords else ""
    earlier = _earlier_as_high(-values, month)
    return [
        f"In {month_name(month)}, {index_name(years)}{place} was {number(values[-1])}: "
        f"{in_full(scheme.names[code])}.",
        f"{previous} has no index to compare with."
        if np.isnan(before)
        else f"In {previous} it was {number(before)}.",
        *[f"{earlier} had an index as low."] * bool(earlier),
    ]


def _earlier_as_high(same_months: np.ndarray, month: int) -> str | None:
    values, name = same_months[np.isfinite(same_months)], month_name(month, year=False)
    if len(values) < _LEAST_YEARS_TO_RANK:
        return None
    count = int((values[:-1] >= values[-1] - 1e-9).sum())
    plural = "Marches" if name == "March" else f"{name}s"
    return f"Of the {len(values) - 1} earlier {plural} on record, {count or 'none'}"
