"""A study's answers as sentences, for its repr, the command and the report."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xdrought.frequency.design.climate import STATIONARY
from xdrought.frequency.design.frequency_model import SUPPORTED_RECORDS
from xdrought.frequency.design.history import LONGEST_PERIOD, ORDINARY

# The level that is quoted first: the nearest to these that the study has.
_QUOTED = {"return_period": 50, "window": 24}
OFTEN = f"more often than once in {ORDINARY}"
_BEYOND = ", which is rarer than the record can confirm"


def years(period: float) -> str:
    """Two digits, which is more than any return period is known to."""
    return f"{float(f'{period:.2g}'):,.0f}" if period < LONGEST_PERIOD else f"over {period:,.0f}"


def amount(value: float) -> str:
    return f"{value:,.0f}" if value >= 10 else f"{value:.2g}"


def span(months: int, verb: str = "") -> str:
    """As in "24 months bring", or "1 month brings"."""
    noun, verb = ("month", verb and f"{verb}s") if months == 1 else ("months", verb)
    return f"{months} {noun} {verb}".rstrip()


def month(stamp: Any) -> str:
    return f"{stamp.year:04d}-{stamp.month:02d}"


def dates(drought: Any) -> str:
    return f"{month(drought.start)} to {month(drought.end)}"


def name(drought: Any) -> str:
    """As in "1952–56"."""
    start, end = (each[:-3] for each in dates(drought).split(" to "))
    return start if start == end else f"{start}–{end[-2:] if start[:-2] == end[:-2] else end}"


def part(area: float) -> str:
    named = {0.5: "the driest half of the region", 1.0: "the whole region"}
    return named.get(float(area), f"the driest {100 * area:.3g}% of the region")


def period(drought: Any) -> str:
    """As in "about 65 years (20 to 240)"."""
    middle = years(drought.return_period)
    interval = f" ({years(drought.lower)} to {years(drought.upper)})" * bool(
        drought.lower < LONGEST_PERIOD
    )
    return f"{'about ' * middle[0].isdigit()}{middle} years{interval}"


def is_adjusted(settings: Mapping[str, Any]) -> bool:
    """Studies of the first format name no climate, and are stationary."""
    return bool(settings.get("climate", STATIONARY) != STATIONARY)


def climate(settings: Mapping[str, Any]) -> str:
    return (
        f"the climate of {settings['climate']}" if is_adjusted(settings) else "a stationary climate"
    )


def lack(shortfall: float, depth: float, volume: float) -> str:
    """As in "27% less rain than normal (310 mm, 41 km³)"."""
    side = "less" if depth >= 0 else "more"
    share = f"{abs(shortfall):.0%} " if np.isfinite(shortfall) else ""
    return f"{share}{side} rain than normal ({sizes(depth, volume)})"


def balance(depth: float, volume: float, verb: str) -> str:
    """As in "P − PET was 264 mm below normal (34 km³)". PET is not water that was lost, so its
    share of the rain would mislead."""
    text = f"P − PET {verb} {amount(abs(depth))} mm {'below' if depth >= 0 else 'above'} normal"
    return f"{text} ({amount(abs(volume))} km³)" if abs(volume) > 0 else text


def drought(row: Any, settings: Mapping[str, Any], going_on: str = " onwards, and not over") -> str:
    """A row of ``Study.droughts``."""
    when = f"{dates(row)}:"
    if row.under_way:
        when = f"{month(row.start)}{going_on}{', though it has eased' * row.eased}: so far"
    return f"{when} {how_rare(row, settings)} {measured(row, settings['index'])}"


def once(period: float) -> str:
    return f"{OFTEN if period < ORDINARY else 'once in ' + years(period)} years"


def direction(row: Any) -> str:
    """As in "in the north-west"; empty where the places have no positions."""
    return {"": "", "scattered": "in several parts"}.get(
        row.driest_part, f"in the {row.driest_part}"
    )


def region(area: float, *, hull: bool) -> str | None:
    if np.isnan(area):
        return None
    text = f"The region covers {float(f'{area:.3g}'):,.0f} km²."
    return text + hull * (
        " It is the convex hull of the gauges; for other land, give --region (onto= in Python)."
    )


def window_key(window: int) -> str:
    return f"return_period_{window}_months"


def by_window(periods: Mapping[int, float], settings: Mapping[str, Any], when: str) -> str:
    """Of the windows that end in a month or a year. One that is not dry has a period of 0, and one
    that has no index has NaN."""
    dry = [
        f"{span(each)}, once in {years(wait)} years" for each, wait in periods.items() if wait > 0
    ]
    usual = [each for each, wait in periods.items() if wait == 0]
    unknown = [each for each, wait in periods.items() if np.isnan(wait)]
    own_time = ", in the climate of its time" * is_adjusted(settings)
    clauses = dry + [f"{enumerated(usual)} months, not unusually dry"] * bool(usual)
    text = f"Each time scale on its own, over the whole region, up to {when}{own_time}: "
    text += f"{'; '.join(clauses)}."
    if not unknown:
        return text
    return (
        f"{text} The record lacks some of the last {unknown[0]} months, so a drought may be missed."
    )


def enumerated(items: Iterable[object]) -> str:
    """As in "6, 12 and 24"."""
    return " and ".join(", ".join(map(str, items)).rsplit(", ", 1))


def how_rare(row: Any, settings: Mapping[str, Any]) -> str:
    adjusted = is_adjusted(settings)
    text = f"once in {period(row)}" + " in the climate of its time" * adjusted
    text += _BEYOND * row.extrapolated
    if settings.get("places") != 1 and np.isfinite(row.region_return_period):
        text += f"; judged by the whole region only, {once(row.region_return_period)}"
    return (
        f"{text}."
        + f" In {climate(settings)} it comes {once(row.climate_return_period)}." * adjusted
    )


def measured(row: Any, index: str) -> str:
    where, when = part(row.area), f"the {span(row.window)} to {month(row.peak)}"
    text = f"{when} brought {lack(row.shortfall, row.shortfall_mm, row.shortfall_km3)}"
    if index == "spei":
        text = f"in {when}, {balance(row.shortfall_mm, row.shortfall_km3, 'was')}"
    return f"Over {where}, {text}" + (
        f"; it was driest {direction(row)}." if row.driest_part else "."
    )


def rarest_of_region(droughts: pd.DataFrame) -> str | None:
    """The table's order is by any area, so a local drought may head it."""
    rows = droughts[droughts["region_return_period"] >= ORDINARY].nlargest(
        3, "region_return_period"
    )
    if rows.empty or droughts.attrs.get("places") == 1:
        return None
    supported = SUPPORTED_RECORDS * float(droughts.attrs["observed_years"])
    named = (
        f"{name(row)} ({once(period)}{_BEYOND * (period > supported)})"
        for row, period in zip(rows.itertuples(), rows["region_return_period"], strict=True)
    )
    own_time = ", each in the climate of its time" * is_adjusted(droughts.attrs)
    return f"The rarest droughts of the whole region{own_time}: {enumerated(named)}."


def costliest(droughts: pd.DataFrame, index: str) -> str:
    """The rarest drought may be brief or local, so the largest is named too."""
    row = droughts.loc[droughts["deficit_mm"].idxmax()]
    deficit = row["deficit_mm"], row["deficit_km3"]
    size = f" had a deficit of {sizes(*deficit, ' or ')}"
    return (
        f"The largest was that of {name(row)}: over its own {span(row['months'])} the whole region"
        + (f"{size}." if index == "spi" else f"'s {balance(*deficit, 'was')}.")
    )


def rarity(row: Any, settings: Mapping[str, Any]) -> str:
    """The result of ``Study.rarity``."""
    if not row.in_drought:
        return f"In {row.name} the region as a whole was in no drought."
    if row.return_period < ORDINARY:
        own_time = " in the climate of its time" * is_adjusted(settings)
        return (
            f"In {row.name} there was no notable drought. The dry spell from {month(row.start)} "
            f"is of a kind that comes {OFTEN} years{own_time}."
        )
    told = drought(row, settings, " onwards, which was not over by then")
    return f"In {row.name} the region was in the drought of {told}"


def quoted(curves: xr.Dataset, area: float = 1.0) -> xr.Dataset:
    """The point of the curves to lead with: one without a mark, if there is one."""
    area = 1 if curves.attrs.get("places") == 1 else area
    unmarked = curves["too_frequent"].min("return_period")
    windows = curves["window"][unmarked == unmarked.min()]
    window = windows.sel(window=_QUOTED["window"], method="nearest").item()
    curve = curves.sel(window=window, area=area, method="nearest")
    return curve.sel(return_period=quoted_period(curve))


def quoted_period(curves: xr.Dataset) -> float:
    doubt = curves["extrapolated"] + (0 if "window" in curves.dims else 2 * curves["too_frequent"])
    sound = curves["return_period"][doubt == doubt.min()]
    return sound.sel(return_period=_QUOTED["return_period"], method="nearest").item()


def level(point: xr.Dataset) -> str:
    """One point of the curves."""
    if point["too_frequent"]:
        return (
            f"{point['return_period']:g} years is too short a return period for droughts of "
            f"{point['window'].item()} months; ask for a longer one."
        )
    share, depth, volume = (point[f"shortfall{each}"].item() for each in ("", "_mm", "_km3"))
    once, where = f"Once in {point['return_period']:g} years", part(point["area"].item())
    window, when = point["window"].item(), climate(point.attrs)
    text = f"{once}, over {where}, {span(window, 'bring')} {lack(share, depth, volume)} in {when}"
    if point.attrs["index"] == "spei":
        text = f"{once} in {when}, over {where} and {span(window)}, {balance(depth, volume, 'is')}"
    if point["extrapolated"]:
        text += _BEYOND
    if "confidence" not in point.attrs:
        return f"{text}."
    lower, upper = (amount(point[f"shortfall_mm_{end}"].item()) for end in ("lower", "upper"))
    return (
        f"{text}; the {point.attrs['confidence']:.0%} confidence interval is {lower} to {upper} mm."
    )


def planning_table(curves: xr.Dataset, area: float, *, volumes: bool) -> pd.DataFrame:
    """The shortfall by return period and window. † marks what the record cannot confirm."""
    curves = curves.sel(area=area, method="nearest")
    rows = []
    for period in curves["return_period"].values:
        points = (curves.sel(return_period=period, window=each) for each in curves["window"].values)
        cells = {span(each["window"].item()): _cell(each, volumes) for each in points}
        rows.append({"Once in": once_in(curves.sel(return_period=period))} | cells)
    return pd.DataFrame(rows)


def once_in(curve: xr.Dataset) -> str:
    return f"{curve['return_period']:g} years{' †' * curve['extrapolated'].item()}"


def marks(curves: xr.Dataset) -> list[str]:
    """What the marks in a planning table mean, for those that it has."""
    meanings = {
        "too_frequent": "– Too short a return period for so long a drought.",
        "extrapolated": f"† Over twice the record's {curves.attrs['observed_years']:.0f} years, "
        "so it cannot be confirmed.",
    }
    return [text for name, text in meanings.items() if curves[name].any()]


def season_of_shares(curves: xr.Dataset) -> str | None:
    """A drought of the dry season can lack a larger share, and yet be commoner."""
    if curves.attrs["index"] == "spi" and curves["window"].min() < 12:
        return "Under 12 months, the share is of the wet season's rain."
    return None


def shortfall_meaning(curves: xr.Dataset) -> str:
    what = "the mm by which P − PET is below normal"
    if curves.attrs["index"] == "spi":
        what = "the deficit as a share of the normal rain"
    return f"{what} in {climate(curves.attrs)}"


def _cell(point: xr.Dataset, volumes: bool) -> str:
    if point["too_frequent"]:
        return "–"
    in_mm = point.attrs["index"] == "spei" or bool(point["shortfall"].isnull())
    name, factor, unit = ("shortfall_mm", 1, " mm") if in_mm else ("shortfall", 100, "%")
    text = f"{factor * point[name]:.0f}{unit}"
    if "confidence" in point.attrs:
        text += f" ({factor * point[f'{name}_lower']:.0f}–{factor * point[f'{name}_upper']:.0f})"
    depth, volume = point["shortfall_mm"].item(), point["shortfall_km3"].item()
    amounts = f"{amount(volume)} km³" * (volume > 0) if in_mm else sizes(depth, volume)
    return f"{text}\n{amounts}".strip() if volumes else text


def sizes(depth: float, volume: float, between: str = ", ") -> str:
    return f"{amount(abs(depth))} mm" + (
        f"{between}{amount(abs(volume))} km³" if abs(volume) > 0 else ""
    )
