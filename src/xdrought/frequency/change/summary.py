"""A change's answers as sentences."""

import numpy as np
import xarray as xr

from xdrought.frequency.design.summary import climate, is_adjusted, part, span, years

# Droughts lie about two windows apart at the least, so such a period understates the change.
_SATURATED_WINDOWS = 4
_MUCH_OF_THE_TIME = 0.15


def quoted(change: xr.Dataset) -> xr.Dataset:
    return change.sel(
        {name: change.attrs[f"quoted_{name}"] for name in ("return_period", "window", "area")}
    )


def finding(change: xr.Dataset) -> str:
    point, observed = quoted(change), change.attrs["source"] == "observed"
    area, name = point["area"].item(), f"{point['return_period']:g}-year drought"
    where = "half the region" if area == 0.5 else part(area)
    extent = f" over {where}" if change.attrs["places"] > 1 else ""
    size = f"of {span(point['window'].item())}{extent}"
    drought = f"Today's {name} {size}"
    if observed or is_adjusted(change.attrs):
        today = change.attrs["reference_period"] if observed else climate(change.attrs)
        drought = f"The {name} of {today}, {size},"
    when = f"{'in the climate of' if observed else 'by'} {change.attrs['future_period']}"
    when += f" under {change.attrs['scenario']}" if "scenario" in change.attrs else ""
    wait = _wait(point["future_return_period"], point["model_return_period"], when)
    text = f"{drought} comes once in {wait}"
    if saturated(point):
        text += f", and then lasts: {point['time_beyond']:.0%} of all months are that dry"
    return f"{text}." if point["significant"] else f"{text}, but that is within the sampling error."


def saturated(point: xr.Dataset) -> bool:
    close = (
        point["future_return_period"] < _SATURATED_WINDOWS * max(point["window"].item(), 12) / 12
    )
    return bool(close and point["time_beyond"] > _MUCH_OF_THE_TIME)


def certainty(change: xr.Dataset) -> str:
    ends = " to ".join(years(change[f"chance_{end}"].item()) for end in ("lower", "upper"))
    verdict = "is statistically significant" if change["significant"] else "is not significant"
    return f"The change {verdict}. Allowing for sampling error, the return period is {ends} years."


def agreement(change: xr.Dataset) -> str | None:
    point, count = quoted(change), change.sizes["model"]
    if count == 1:
        return (
            None
            if change.attrs["source"] == "observed"
            else "This is one model; others may differ widely."
        )
    more = int((point["model_return_period"] < point["return_period"]).sum())
    verb = "makes" if more == 1 else "make"
    some = f"{more or 'None'} of the {count}"
    if more == count:
        some = "Both" if count == 2 else f"All {count}"
    return f"{some} models {verb} it more frequent."


def worst(change: xr.Dataset) -> str | None:
    if np.isnan(change["worst_return_period"]):
        return None
    was = (
        f"Among droughts of every length and area, one as rare as that of "
        f"{change.attrs['worst_drought']}, the worst on record, came once in "
        f"{years(change['worst_return_period'].item())} years"
        + f" in {climate(change.attrs)}" * is_adjusted(change.attrs)
        + "."
    )
    if saturated(quoted(change)) or np.isnan(change["worst_future_return_period"]):
        return f"{was} In {change.attrs['future_period']} such droughts run into each other."
    when = f"in {change.attrs['future_period']}"
    wait = _wait(change["worst_future_return_period"], change["model_worst_return_period"], when)
    return f"{was} It comes once in {wait}."


def sentences(change: xr.Dataset) -> list[str]:
    return list(filter(None, (each(change) for each in (finding, certainty, agreement, worst))))


def _wait(median: xr.DataArray, models: xr.DataArray, when: str) -> str:
    least = "unbroken drought" if models.isnull().any() else years(models.min().item())
    spread = f" (models: {least} to {years(models.max().item())})"
    return f"{years(median.item())} years {when}" + spread * (models.size > 1)
