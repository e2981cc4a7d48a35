"""What a forecast or a Markov chain found, in sentences."""

from typing import Any

import numpy as np
import xarray as xr

from xdrought.conventions.quantities.classes import CLASS_NAMES
from xdrought.conventions.quantities.scales import STANDARD, IndexScale, scale_of
from xdrought.conventions.record import interpret
from xdrought.conventions.space.areas import cell_areas
from xdrought.conventions.time.stamps import date_labels, month_numbers
from xdrought.conventions.time.steps import LONG_STEPS
from xdrought.core.display import chance_in_words, month_name, number
from xdrought.core.messages import counted, listing
from xdrought.indices.names import index_name
from xdrought.outlook.skill import pooled_skill

# Less than this is within the sampling error of a cross-validation.
_LEAST_SKILL = 0.02
# A change in a place's chance, and the share of the region with one, that are worth a mention.
_NOTABLE_CHANGE, _NOTABLE_SHARE = 0.05, 0.05


def forecast_finding(index: xr.DataArray, predictions: xr.Dataset) -> str:
    """From the record's last month, and the forecast that reaches furthest past it."""
    last, single = predictions.isel(time=-1), index[-1].size == 1
    expected, lower, upper, chance = (
        _mean(last[name]) for name in ("best", "best_lower", "best_upper", "drought_chance")
    )
    now = _present(index[-1], STANDARD, -1.0)
    if np.isnan(expected):
        return f"{now} A gap near the record's end leaves no forecast."
    month = _step_label(predictions["time"].values[-1], predictions.attrs.get("step"))
    models = predictions.attrs["best_model"]
    interval = f"{predictions.confidence:.0%} range {number(lower)} to {number(upper)}"
    return (
        f"{now} For {month} the best model, {models}, gives {number(expected)}"
        f"{'' if single else ' at a typical place'} ({interval}), which is "
        f"{_class_of(expected, STANDARD)}. The chance of drought, an index of −1 or lower, is "
        f"{'' if single else 'on average '}{chance_in_words(chance)}."
    )


def outlook_finding(outlook: xr.Dataset) -> str:
    """For its last month."""
    last, name = (
        outlook.isel(ahead=-1),
        f"{outlook.attrs['index'].upper()}-{outlook.attrs['scale']}",
    )
    mean = {name: _mean(each) for name, each in last.items() if name != "chance"}
    if np.isnan(mean["mean"]):
        return f"There is no outlook: the months up to {outlook.attrs['last_month']} have a gap."
    current = "missing" if np.isnan(mean["current"]) else number(mean["current"])
    typical = "" if last["mean"].size == 1 else "On average over the places, "
    return (
        f"{typical}{name} is {current} in {outlook.attrs['last_month']}, and is "
        f"expected at {number(mean['mean'])} in {date_labels(outlook['time'].values)[-1]} "
        f"({outlook.attrs['confidence']:.0%} range {number(mean['lower'])} to "
        f"{number(mean['upper'])}). The chance of drought then is "
        f"{chance_in_words(mean['drought_chance'])}."
    )


def forecast_effect(outlook: xr.Dataset) -> str | None:
    """What was used, how far it moved the chance of drought, and its skill.

    It speaks of the last month that the forecast reaches.
    """
    if "predictors" not in outlook.attrs:
        return None
    last = outlook.sel(ahead=outlook.attrs["last_ahead_shifted"])
    now, before, skill = (
        _mean(last[n]) for n in ("drought_chance", "reference_drought_chance", "skill")
    )
    if np.isnan(now):
        return None
    month = month_name(int(month_numbers(last["time"].values[None])[0]))
    ends = chance_in_words(before), chance_in_words(now)
    moved = ends[0] != ends[1]
    change = "moves from {} to {}".format(*ends) if moved else f"stays at {ends[0]}"
    opposed = _opposite_changes(last["drought_chance"] - last["reference_drought_chance"])
    return (
        f"With {outlook.attrs['predictors']}, the {'mean ' * (last['mean'].size > 1)}chance of "
        f"drought in {month} {change}{opposed}; {_past_skill(skill, moved=moved or bool(opposed))}."
    )


def _opposite_changes(change: xr.DataArray) -> str:
    """Rises and falls cancel in the mean."""
    up, down = (_mean((n * change >= _NOTABLE_CHANGE).where(change.notnull())) for n in (1, -1))
    if min(up, down) < _NOTABLE_SHARE:
        return ""
    whole = "places" if cell_areas(change) is None else "area"
    return (
        f", but it rises by {100 * _NOTABLE_CHANGE:.0f} points or more in {up:.0%} of the {whole} "
        f"and falls as much in {down:.0%}"
    )


def _past_skill(skill: float, *, moved: bool) -> str:
    if np.isnan(skill):
        return "the skill of these probabilities here is not known"
    if skill < _LEAST_SKILL:
        advice = ", so do not rely on the change" * moved
        return f"in past years this forecast had no skill here in this season{advice}"
    return (
        f"in past years this forecast had skill here in this season, and explained {skill:.0%} of "
        "the variance of the coming rain"
    )


def skill_finding(skill: xr.Dataset) -> str:
    """For the last lead, over all places."""
    last = skill.isel(ahead=[-1])
    gains = pooled_skill(last)[:, 0].to_series().dropna()
    if gains.empty:
        return "The forecast and the rain share too few years to judge."
    overall = pooled_skill(last.rename(start_month="month")).item()
    change = f"{'lowers' if overall >= 0 else 'raises'} the RMS error"
    text = (
        f"In cross-validation the forecast {change} of {skill.attrs['index'].upper()}-"
        f"{skill.attrs['scale']}, {counted(skill.sizes['ahead'], 'month')} ahead, by "
        f"{abs(overall):.1%}"
    )
    if len(gains) == 1:
        return f"{text}, from {month_name(gains.index[0] - 1, year=False)}."
    best = gains[gains >= _LEAST_SKILL].nlargest(3).sort_index()
    months = listing(f"{month_name(n - 1, year=False)} ({each:.0%})" for n, each in best.items())
    most = f" It gains most from {months}; one month's gain has a large sampling error."
    return f"{text} over all start months." + most * bool(months)


def markov_finding(index: xr.DataArray, chain: xr.Dataset) -> str:
    last, scale = interpret(index, step=None).finished().data[-1].compute(), scale_of(index)
    step = chain.attrs.get("step", "month")
    three = chain.sizes["state"] == 3
    limit = -(scale.band if three else scale.dry[0])
    dry = chain["outlook"].isel(state=slice(chain.sizes["state"] // 2)).sum("state", skipna=False)
    chances = [_mean(each) for each in dry.compute().transpose("lead", ...)]
    now = _present(last, scale, limit)
    if np.isnan(chances[0]):
        return f"{now} Without that month there is no outlook."
    later = f", and {chance_in_words(chances[-1])} in {len(chances)} {step}s" * (len(chances) > 1)
    return (
        f"{now} The chance of being dry, past {number(scale.value(limit))}, is "
        f"{'on average ' * (last.size > 1)}{chance_in_words(chances[0])} next {step}{later}."
    )


def _step_label(stamp: Any, step: str | None) -> str:
    return f"the {step} from " * (step in LONG_STEPS) + date_labels(np.array([stamp]))[0]


def _present(last: xr.DataArray, scale: IndexScale, limit: float) -> str:
    month, value = _step_label(last["time"].values[()], last.attrs.get("step")), _mean(last)
    if np.isnan(value):
        return f"In {month} {index_name(last)} is missing."
    text = f"In {month} {index_name(last)} is {number(value)}"
    if last.size == 1:
        return f"{text}, which is {_class_of(value, scale)}."
    dry = _mean((scale.departure(last) <= limit).where(last.notnull()))
    whole = "places" if cell_areas(last) is None else "area"
    return (
        f"{text} on average, which is {_class_of(value, scale)}, with {dry:.0%} of the {whole} "
        f"past {number(scale.value(limit))}."
    )


def _class_of(value: float, scale: IndexScale) -> str:
    return CLASS_NAMES[int(scale.classes_of(np.array([value]))[0])]


def _mean(field: Any) -> float:
    areas = cell_areas(field)
    return (
        float((field if areas is None else field.weighted(areas)).mean())
        if field.count()
        else np.nan
    )
