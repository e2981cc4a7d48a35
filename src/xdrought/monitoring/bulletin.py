"""Where a region stands in one month: the figures and the sentences of its bulletin."""

from dataclasses import dataclass, field, replace
from typing import Any, cast

import dask
import numpy as np
import pandas as pd
import xarray as xr

from xdrought.conventions.quantities.classes import Scheme, scheme_named
from xdrought.conventions.record import Record
from xdrought.conventions.space.districts import Districts
from xdrought.conventions.space.georeferencing import georeferenced
from xdrought.conventions.space.sites import require_one_region
from xdrought.conventions.time.selection import one_month
from xdrought.conventions.time.steps import Calibration, month_label
from xdrought.core.display import NotebookDisplay
from xdrought.core.messages import InputError, counted, listing, note, require_whole, silenced, warn
from xdrought.frequency.design.stored_record import reaching, with_study
from xdrought.frequency.design.study import Study
from xdrought.indices.classes import classify
from xdrought.indices.standardization.baseline import Baseline
from xdrought.indices.standardization.engine import IndexOptions, standardize
from xdrought.monitoring.rarity import local_rarity, rarity_sentences, scope_of
from xdrought.monitoring.summary import BulletinSummary, exposed
from xdrought.monitoring.territory import Territory, district_history, district_table
from xdrought.outlook.ensemble import (
    NoFuturesError,
    chosen_scale,
    drought_outlook,
    known_of_coming_rain,
    variable_of,
)
from xdrought.outlook.summary import forecast_effect

_SCALES = (3, 6, 12)
_MONTHS_LOOKED_BACK = 24
_MONTHS_OF_HISTORY = 36


@dataclass(frozen=True, repr=False, eq=False)
class Bulletin(NotebookDisplay):
    """The result of ``monthly_bulletin``. ``write_bulletin`` makes a page and files of it.

    ``sentences`` open the page, and ``cautions`` qualify them. ``indices`` holds the month's map at
    each scale, and ``change`` the classes of drought that each place has risen by since the month
    before. ``districts`` is the table, worst first, and ``areas`` their shares by class.
    ``timeline`` has the region's shares through the record, and ``shares`` this month's at each
    scale. ``outlook`` is that of ``drought_outlook``, or None if there can be none. ``history``
    has each district's mean index and share in drought in the last 36 months, at each scale.

    With a study, ``rarity`` is its ``rarity_map`` of the month, and the table has each district's
    ``return_period``. With weights, ``exposure`` has their amount by district and class, and the
    table has the ``amount_in_drought``.
    """

    _SHOWN = ("districts", "indices", "outlook")

    month: str
    sentences: list[str]
    cautions: list[str]
    indices: xr.Dataset
    change: xr.DataArray
    districts: pd.DataFrame
    areas: xr.DataArray
    timeline: xr.DataArray
    shares: xr.DataArray
    outlook: xr.Dataset | None
    _outlines: Districts | None = field(default=None)
    rarity: xr.DataArray | None = None
    exposure: xr.DataArray | None = None
    history: xr.Dataset | None = None
    _recent: xr.Dataset | None = None

    def __repr__(self) -> str:
        return "\n".join([*self.sentences, *self.cautions])


@georeferenced
def monthly_bulletin(
    precipitation: xr.DataArray,
    regions: Any = None,
    *,
    by: str | None = None,
    layer: str | None = None,
    date: str = "last",
    baseline: Baseline | None = None,
    calibration: Calibration = None,
    study: Study | None = None,
    temperature: xr.DataArray | None = None,
    pet: xr.DataArray | None = None,
    scale: int | None = None,
    ahead: int = 3,
    scheme: str = "mckee",
    newer_wins: bool | None = None,
    weights: xr.DataArray | None = None,
    predictors: Any = None,
    forecast: xr.DataArray | None = None,
    hindcast: xr.DataArray | None = None,
    terciles: Any = None,
    season: tuple[int, int] | None = None,
) -> Bulletin:
    """How much of a region is in drought, where, how that has changed, and what may come.

    The change since last month counts only dry classes. Where over 5% of the land has no value,
    months are compared on the land that has. A study of other land is an error, and one of another
    area is named. It cautions if part of the region has no value, if the index is at its limit, if
    the window is a dry season, or if another time scale has far more of the region in drought.

    Parameters
    ----------
    precipitation
        A grid, gauges or one series, monthly or finer.
    regions, by, layer
        The districts, as in ``zonal_means``. The region is then their union.
    date
        The month, such as "1956-09"; by default the last that has rain.
    baseline, calibration, temperature, pet, ahead, scheme
        As in ``drought_outlook``. A baseline should hold the scales 3, 6 and 12.
    study
        The result of ``design_droughts``, to say how rare the drought has been so far. At the
        study's own places, it also gives the earlier months and the default calibration years.
    newer_wins
        As in ``Study.extend``, for months that differ from the study's.
    scale
        The window that the sentences, the timeline and the outlook go by; 6 months by default.
    weights
        A map of people or the like, as in ``zonal_means``, to say how many are in each class.
    predictors, forecast, hindcast, terciles, season
        What is known of the coming rain, as in ``drought_outlook``.

    Examples
    --------
    >>> import xdrought as xd
    >>> rain = xd.open_variable(xd.sample_path("precipitation_grid"))
    >>> bulletin = xd.monthly_bulletin(rain, xd.sample_path("districts"), date="1956-09")
    >>> bulletin.districts.index[0]
    'South-west'
    """
    given: dict[str, Any] = {"precipitation": precipitation, "temperature": temperature, "pet": pet}
    if study is not None:
        scored = baseline is not None
        study, given, usual_options = with_study(
            study, given, date, scored=scored, newer_wins=newer_wins
        )
        date = usual_options.get("date", date)
        if calibration is None and (years := usual_options.get("calibration")):
            note(f"The indices are calibrated on the study's years, {years[0]} to {years[1]}.")
            calibration = years
    classes, territory = (
        scheme_named(scheme),
        Territory.of(given["precipitation"], regions, by, layer),
    )
    others = {name: None if each is None else territory.cut(each) for name, each in given.items()}
    rain = cast(xr.DataArray, others.pop("precipitation"))
    variable = variable_of(rain, others["temperature"], others["pet"], calibration, baseline)
    record, scale = variable.record, chosen_scale(scale, baseline)
    require_one_region(record.space, record.label)
    step, usual = _month_and_places(record, date)
    variable = replace(variable, record=replace(record, time_name="time"))
    series = {
        each: standardize(variable, IndexOptions(each, calibration), baseline, 5.0).transpose(
            "time", ...
        )
        for each in _scales(scale, baseline, step)
    }
    month = record.months.first + step
    coming = {"predictors": predictors, "forecast": forecast, "hindcast": hindcast}
    coming |= {"terciles": terciles, "season": season}
    known_of_coming_rain(record, step, require_whole("ahead", ahead), **coming)
    with silenced():  # The indices and that check have said it all.
        options = {"calibration": calibration, "baseline": baseline, "scheme": scheme}
        months = {"date": month_label(month), "scale": scale, "ahead": ahead}
        outlook, lacking = _outlook(rain, others | options | months | coming)
    lately = slice(max(step + 1 - _MONTHS_OF_HISTORY, 0), step + 1)
    recent = xr.Dataset({each.name: each[lately] for each in series.values()})
    before = series[scale][step - 1] if step else np.nan * series[scale][0]
    wetness = _wetness(record.data, step, scale) if variable.index == "spi" else None
    so_far = series[scale][: step + 1]
    recent, before, years, wetness, timeline, outlook = dask.compute(
        recent, before, so_far[step % 12 :: 12], wetness, territory.shares(so_far, scheme), outlook
    )
    latest = recent.isel(time=-1)
    now = latest[series[scale].name]
    if now.isnull().all():
        raise _no_index(month, scale, timeline)
    with silenced():
        maps = [each.expand_dims(scale=[each.attrs["scale"]]) for each in latest.data_vars.values()]
        shares = xr.concat([territory.shares(each, scheme) for each in maps], "scale")
    change = _change(now, before, classes)
    opening = BulletinSummary(territory, classes, month, years, before, change, usual)
    sentences = opening.sentences()
    if study is not None:
        scope = scope_of(study, territory, usual, variable.index)
        share = float(shares.sel(scale=scale)[: classes.droughts].sum())
        study = reaching(study, month, given)
        sentences[2:] = rarity_sentences(study, month, share, scope)
    cautions = opening.cautions(latest, shares, wetness) + lacking
    table, areas = district_table(territory, latest, now, before, outlook, classes)
    rarity = exposure = None
    if study is not None:
        rarity, table["return_period"] = local_rarity(study, month, scale, territory, table.index)
    if weights is not None:
        exposure = territory.amounts(now, scheme, weights)
        drought = exposure[:, : classes.droughts].sum("category", skipna=False)
        table["amount_in_drought"] = drought.to_series()
        sentences.append(exposed(exposure, classes))
    sentences += filter(None, [outlook and forecast_effect(outlook)])
    parts = latest, change, table, areas, timeline, shares, outlook, territory.districts
    further = rarity, exposure, district_history(territory, recent, table, classes), recent
    return Bulletin(month_label(month), sentences, cautions, *parts, *further)


def outlines_of(bulletin: Bulletin) -> Districts | None:
    return bulletin._outlines


def recent_maps(bulletin: Bulletin) -> xr.Dataset | None:
    return bulletin._recent


def _month_and_places(record: Record, date: str) -> tuple[int, xr.DataArray]:
    """The month's position, and the places that have had a value lately."""
    step = one_month(record.months, date)
    lately = record.data[max(step - _MONTHS_LOOKED_BACK, 0) : step + 1].notnull().compute()
    empty = int(lately.any(lately.dims[1:]).values[::-1].argmax())
    if empty and str(date) == "last":
        note(f"The record ends in {counted(empty, 'month')} without a whole value: passed over.")
        step -= empty
    return step, lately.any("time")


def _scales(leading: int, baseline: Baseline | None, step: int) -> list[int]:
    held = [each for each in _SCALES if baseline is None or each in baseline.scales]
    held = [each for each in held if each <= step + 1]
    if lacking := [each for each in _SCALES if each not in held]:
        warn(f"There is no map of {listing(lacking)} months: the baseline or the record lacks it.")
    return sorted({*held, leading})


def _outlook(rain: xr.DataArray, options: dict[str, Any]) -> tuple[xr.Dataset | None, list[str]]:
    try:
        return drought_outlook(rain, **options), []
    except NoFuturesError as error:
        return None, [str(error)]


def _change(now: xr.DataArray, before: xr.DataArray, scheme: Scheme) -> xr.DataArray:
    """All that is not dry counts as one class, since less wet is no worse."""
    ranks = [
        scheme.ranks(classify(each, scheme=scheme.name)).clip(max=scheme.dry)
        for each in (now, before)
    ]
    change = now.copy(data=ranks[0].values - ranks[1].values).rename("class_change")
    change.attrs = {"long_name": "dry classes risen since the month before", "units": "1"}
    return change


def _wetness(rain: xr.DataArray, step: int, scale: int) -> xr.DataArray:
    """The usual rain of the window's months, over that of all months."""
    window = sum(rain[(step - back) % 12 :: 12].mean("time") for back in range(scale)) / scale
    return window / rain.mean("time").where(lambda mean: mean > 0)


def _no_index(month: int, scale: int, timeline: xr.DataArray) -> InputError:
    missing = timeline.isnull().all("category").values[::-1]
    last = month_label(month - int(missing.argmin()))
    return InputError(
        f"{month_label(month)} has no index at scale {scale}: there is a gap in its window."
        + f" The last month with one is {last}; give it as date= (--date)." * (not missing.all())
    )
