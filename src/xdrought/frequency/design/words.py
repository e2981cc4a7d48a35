"""A study's answers as sentences, for its repr, the command and the report."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xdrought.frequency.design.history import LONGEST_PERIOD

# The level that is quoted first: the nearest to these that the study has.
_QUOTED = {"return_period": 50, "window": 24, "area": 0.5}
# Milder droughts are ordinary dry spells, which a study does not list.
ORDINARY = 5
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


def lack(shortfall: float, depth: float, volume: float, index: str) -> str:
    """As in "27% less rain than normal (310 mm, 41 km³)"."""
    amounts, side = sizes(depth, volume), "less" if depth >= 0 else "more"
    if index == "spi" and np.isfinite(shortfall):
        return f"{abs(shortfall):.0%} {side} rain than normal ({amounts})"
    share = f", or {abs(shortfall):.0%} of the normal rain" if np.isfinite(shortfall) else ""
    return f"{side} water than normal, net of evaporation ({amounts}{share})"


def drought(row: Any, index: str) -> str:
    """A row of ``Study.droughts``."""
    state = ", and still under way" if row.under_way else ""
    doubt = _BEYOND if row.extrapolated else ""
    return f"{dates(row)}{state}: once in {period(row)}{doubt}. {measured(row, index)}"


def measured(row: Any, index: str) -> str:
    water = lack(row.shortfall, row.shortfall_mm, row.shortfall_km3, index)
    return f"Over {part(row.area)}, the {span(row.window)} to {month(row.peak)} brought {water}."


def costliest(droughts: pd.DataFrame, index: str) -> str:
    """The rarest drought may be brief or local, so the largest is named too."""
    row = droughts.loc[droughts["deficit_mm"].idxmax()]
    what = "rain" if index == "spi" else "water, net of evaporation"
    return (
        f"The largest was that of {name(row)}: over its own {span(row['months'])} the whole "
        f"region lacked {sizes(row['deficit_mm'], row['deficit_km3'], ' or ')} of {what}."
    )


def rarity(row: Any, index: str) -> str:
    """The result of ``Study.rarity``."""
    if not row.in_drought:
        return f"In {row.name} no drought was under way."
    if row.return_period < ORDINARY:
        return (
            f"In {row.name} there was no notable drought. The dry spell of {dates(row)} is of a "
            f"kind that comes more often than once in {ORDINARY} years."
        )
    return f"In {row.name} the region was in the drought of {drought(row, index)}"


def quoted(curves: xr.Dataset) -> xr.Dataset:
    """The point of the curves to lead with: one without a mark, if there is one."""
    area = 1 if curves.attrs.get("places") == 1 else _QUOTED["area"]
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
            f"Once in {point['return_period']:g} years is too short a period for droughts of "
            f"{point['window'].item()} months; ask for a longer one."
        )
    share, depth, volume = (point[f"shortfall{each}"].item() for each in ("", "_mm", "_km3"))
    water = lack(share, depth, volume, point.attrs["index"])
    text = (
        f"Once in {point['return_period']:g} years, over {part(point['area'].item())}, "
        f"{span(point['window'].item(), 'bring')} {water}"
    )
    if point["extrapolated"]:
        text += _BEYOND
    if "confidence" not in point.attrs:
        return f"{text}."
    lower, upper = (amount(point[f"shortfall_mm_{end}"].item()) for end in ("lower", "upper"))
    return f"{text}; the {point.attrs['confidence']:.0%} band is {lower} to {upper} mm."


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


def shortfall_meaning(curves: xr.Dataset) -> str:
    if curves.attrs["index"] == "spi":
        return "the share of the normal rain that is lacking"
    unit = "in mm" if curves["shortfall"].isnull().all() else "as a share of the normal rain"
    return f"the lack of water, net of evaporation, {unit}"


def _cell(point: xr.Dataset, volumes: bool) -> str:
    if point["too_frequent"]:
        return "–"
    in_mm = bool(point["shortfall"].isnull())
    name, factor, unit = ("shortfall_mm", 1, " mm") if in_mm else ("shortfall", 100, "%")
    text = f"{factor * point[name]:.0f}{unit}"
    if "confidence" in point.attrs:
        text += f" ({factor * point[f'{name}_lower']:.0f}–{factor * point[f'{name}_upper']:.0f})"
    amounts = sizes(point["shortfall_mm"].item(), point["shortfall_km3"].item())
    return f"{text}\n{amounts}" if volumes else text


def sizes(depth: float, volume: float, between: str = ", ") -> str:
    return f"{amount(abs(depth))} mm" + (
        f"{between}{amount(abs(volume))} km³" if abs(volume) > 0 else ""
    )
