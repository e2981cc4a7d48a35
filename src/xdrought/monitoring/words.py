"""Numbers and months as a reader takes them in, and the bulletin's opening sentences."""

import numpy as np
import xarray as xr

from xdrought.conventions.quantities.classes import Scheme, in_full
from xdrought.conventions.quantities.scales import STANDARD

_MONTHS = "January February March April May June July August September October November December"
_LEAST_YEARS_TO_RANK = 10


def number(value: float, digits: int = 1) -> str:
    return f"{round(value, digits) + 0:.{digits}f}".replace("-", "−")


def chance_in_words(chance: float) -> str:
    """A few dozen years cannot show that something is impossible, or certain."""
    return "under 2%" if chance < 0.02 else "over 98%" if chance > 0.98 else f"{chance:.0%}"


def share_in_words(share: float) -> str:
    return (
        "under 1%"
        if 0 < share < 0.005
        else "over 99%"
        if 0.995 < share < 1 - 1e-9
        else f"{share:.0%}"
    )


def month_name(number: int, *, year: bool = True) -> str:
    return _MONTHS.split()[number % 12] + f" {number // 12}" * year


def drought_limit(scheme: Scheme) -> float:
    return STANDARD.limits(scheme)[scheme.droughts - 1]


def state(shares: xr.DataArray, scheme: Scheme, month: int, scale: int, index: str) -> str:
    """From the shares by class."""
    drought, worst = (float(shares[:count].sum()) for count in (scheme.droughts, 1))
    measure = "rain" if index == "spi" else "rain less evaporation"
    basis = f"by the {measure} of the last {scale} months" if scale > 1 else f"by its {measure}"
    if not drought:
        return f"In {month_name(month)} none of the region was in drought, {basis}."
    name = in_full(next(iter(scheme.names.values()))).replace("D4", "in")
    extreme = f", and {share_in_words(worst)} was {name}" * (worst > 0)
    part = share_in_words(drought)
    return f"In {month_name(month)}, {part} of the region was in drought {basis}{extreme}."


def change(now: float, before: float, worse: float, better: float, month: int) -> str:
    previous = month_name(month - 1, year=False)
    if np.isnan([before, worse]).any():
        return f"{previous} has no index to compare with."
    ahead, behind = share_in_words(now), share_in_words(before)
    way = "as in" if ahead == behind else f"{'up' if now > before else 'down'} from {behind} in"
    if not worse and not better:
        return f"That is {way} {previous}."
    drier, wetter = (share_in_words(each) if each else "none" for each in (worse, better))
    return (
        f"That is {way} {previous}: {drier} of the region grew worse by a class or more, and "
        f"{wetter} better."
    )


def rank(same_months: np.ndarray, month: int) -> str | None:
    """Of the last among the shares in drought of one calendar month."""
    shares, name = same_months[np.isfinite(same_months)], month_name(month, year=False)
    if len(shares) < _LEAST_YEARS_TO_RANK or not shares[-1]:
        return None
    wider = int((shares[:-1] >= shares[-1] - 1e-9).sum())
    plural = "Marches" if name == "March" else f"{name}s"
    return (
        f"Of the {len(shares) - 1} earlier {plural} on record, {wider or 'none'} had as much of "
        "the region in drought."
    )
