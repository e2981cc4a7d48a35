"""What a study says of its climate: the adjustment, recent exceedances, and attribution."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

from xdrought.frequency.design import summary
from xdrought.frequency.design.attribution import is_significant
from xdrought.frequency.design.curves import shortest_period
from xdrought.frequency.design.frequency_model import SUPPORTED_RECORDS
from xdrought.frequency.design.history import LONGEST_PERIOD, History
from xdrought.synthesis.global_temperature import PREINDUSTRIAL

_RECENT_YEARS = 25
_PERIODS = (10, 20, 50, 100, 200)
# Each of five periods is tested, so each test is strict.
_SIGNIFICANCE = 0.02
THORNTHWAITE = (
    "Thornthwaite's PET overstates the effect of warming; give Hargreaves' or Penman-Monteith PET "
    "if you can."
)


@dataclass(frozen=True)
class Exceedances:
    """The ``count`` of droughts of a return ``period`` or rarer, ``since`` a year."""

    since: int
    period: int
    count: int
    expected: float

    @property
    def chance(self) -> float:
        return float(stats.poisson.sf(self.count - 1, self.expected))


def recent_excess(history: History) -> Exceedances | None:
    """The count that is least likely by chance, if it is significant. One drought is no pattern."""
    first = len(history.values) - min(12 * _RECENT_YEARS, len(history.values) // 2)
    first -= int(history.numbers[first] % 12)
    years = np.isfinite(history.values[first:, 0]).sum() / 12
    recent = history.droughts["return_period"].values[history.droughts["peak"].values >= first]
    since = int(history.numbers[first] // 12)
    counts = [
        Exceedances(since, each, int((recent >= each).sum()), years / each) for each in _PERIODS
    ]
    clear = [each for each in counts if each.count > 1 and each.chance < _SIGNIFICANCE]
    return min(clear, key=lambda each: each.chance, default=None)


def beside_levels(curves: xr.Dataset, history: History, area: float = 1.0) -> list[str]:
    """What a reader of the design figures must know of their climate."""
    found = [against_stationary(summary.quoted(curves, area)), exceedances(history)]
    return list(filter(None, [*found, THORNTHWAITE * ("pet_method" in curves.attrs)]))


def against_stationary(point: xr.Dataset) -> str | None:
    if "stationary_severity" not in point or point["too_frequent"]:
        return None
    period = point["stationary_return_period"].item()
    wait = f"comes once in {summary.years(period)} years"
    if period < shortest_period(point["window"].values):
        wait = "is reached in most dry spells"
    return (
        f"Its severity is {point['severity']:.1f}. With no adjustment for warming the "
        f"{point['return_period']:g}-year severity is {point['stationary_severity']:.1f}, and in "
        f"{summary.climate(point.attrs)} that {wait}."
    )


def trend(settings: Mapping[str, Any]) -> str | None:
    if "trend_slope" not in settings:
        return None
    name, factor, unit = ("PET", 100, "%")
    if settings["trend_variable"] == "temperature":
        name, factor, unit = "temperature", 1, " °C"
    slope, error = (factor * settings[f"trend_{each}"] for each in ("slope", "standard_error"))
    return (
        f"The region's {name} is taken to {'rise' if slope > 0 else 'fall'} by {abs(slope):.1f} ± "
        f"{error:.1f}{unit} for each °C of global warming. The rain is not adjusted. Normal is the "
        f"mean of {settings['observed_period']}."
    )


def exceedances(history: History) -> str | None:
    if (excess := recent_excess(history)) is None:
        return None
    beyond = " This is beyond the warming that the study allows for." * bool(history.adjustment)
    return (
        f"Since {excess.since} the {excess.period}-year level has been exceeded by {excess.count} "
        f"droughts, where {excess.expected:.2g} would be expected.{beyond} If the climate has "
        "changed, these return levels are too low; plan nearer the upper confidence limit."
    )


def attribution(found: pd.Series, drought: Any, settings: Mapping[str, Any]) -> str:
    """The result of ``Study.attribution`` for a row of ``Study.droughts``."""
    early, name = f"{PREINDUSTRIAL[0]}–{PREINDUSTRIAL[1]}", summary.name(drought)
    limits = "This is from observations only, and counts only evaporation."
    limits += " Thornthwaite's PET overstates it." * ("pet_method" in settings)
    interval = ""
    if found["lower"] >= LONGEST_PERIOD:
        interval = f", as is all of its {settings['confidence']:.0%} interval"
    elif np.isfinite(found["lower"]):
        ends = " to ".join(_times(found[end]) for end in ("lower", "upper"))
        interval = f"; {settings['confidence']:.0%} interval {ends}"
    ratio = f"probability ratio {_times(found['probability_ratio'])}{interval}"
    if not _is_clear(found, settings):
        unseen = " The region's own trend is not significant, so any in the curves is assumed."
        unseen *= not is_significant(
            settings["observed_slope"], settings["observed_standard_error"]
        )
        return f"The record shows no clear effect of warming on {name} ({ratio}).{unseen} {limits}"
    own, before = (
        summary.years(min(found[each], LONGEST_PERIOD))
        for each in ("return_period", "preindustrial_return_period")
    )
    share = found["warming_share"]
    added = f", and added {share:.0%} of its deficit" if share >= 0.005 else ""
    far = found.iloc[:2].max() > SUPPORTED_RECORDS * settings["observed_years"]
    cause, side = ("Warming", "more") if found["probability_ratio"] > 1 else ("Cooling", "less")
    return (
        f"{cause} made the drought of {name} {side} likely ({ratio}){added}. It comes once in "
        f"{own} years in the climate of its time, and once in {before} in that of {early}."
        f"{' That return period and the ratio are extrapolations.' * bool(far)} {limits}"
    )


def _is_clear(found: pd.Series, settings: Mapping[str, Any]) -> bool:
    slope = settings["observed_slope"], settings["observed_standard_error"]
    unchanged = found["lower"] <= 1 <= found["upper"] or _times(found["probability_ratio"]) == "1"
    return is_significant(*slope) and not unchanged


def _times(ratio: float) -> str:
    return summary.years(min(ratio, LONGEST_PERIOD)) if ratio >= 10 else f"{ratio:.2g}"
