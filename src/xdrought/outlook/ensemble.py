"""The outlook of an index: its range, the chance of each class, and the rain that would end it."""

from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from xdrought.conventions.quantities.classes import categories, scheme_named
from xdrought.conventions.quantities.quantity import PRECIPITATION
from xdrought.conventions.record import Record, interpret, is_index, require_free_names
from xdrought.conventions.space.alignment import match_part
from xdrought.conventions.space.georeferencing import georeferenced
from xdrought.conventions.time.selection import one_month
from xdrought.conventions.time.stamps import make_stamps
from xdrought.conventions.time.steps import FEWEST_YEARS, Calibration, Months, Step, month_label
from xdrought.core.chunking import along_time
from xdrought.core.messages import (
    InputError,
    listing,
    note,
    require_band,
    require_whole,
    silenced,
    warn,
)
from xdrought.core.provenance import provenance
from xdrought.indices.standardization.baseline import (
    Baseline,
    fit_of,
    heat_and_latitude_of,
    method_of,
    settings_of,
)
from xdrought.indices.standardization.engine import IndexOptions, prepared, require_baseline
from xdrought.indices.variables import IndexInput, single_variable, water_balance
from xdrought.outlook.blocks import OutlookOptions, outlook_block
from xdrought.outlook.conditioning import (
    FEWEST_PAIRS,
)
from xdrought.outlook.predictors import Predictors, regressors
from xdrought.outlook.terciles import tercile_predictors

USUAL_SCALE = 6
LONGEST_LEAD = 12
_LEAST_SHARED = 0.9
_SKILL = (
    "The skill comes from rain that has already fallen. The coming months are taken to be like "
    "those of any past year; no weather is forecast."
)
_SHIFTED = "The coming months are those of past years, shifted by the forecast."


class NoFuturesError(InputError):
    """Neither the record nor the baseline says what the coming months may bring."""


@georeferenced
def drought_outlook(
    precipitation: xr.DataArray,
    *,
    scale: int | None = None,
    ahead: int = 3,
    calibration: Calibration = None,
    temperature: xr.DataArray | None = None,
    pet: xr.DataArray | None = None,
    baseline: Baseline | None = None,
    date: str = "last",
    target: float = -0.5,
    confidence: float = 0.9,
    scheme: str = "mckee",
    predictors: Any = None,
    forecast: xr.DataArray | None = None,
    hindcast: xr.DataArray | None = None,
    terciles: Any = None,
    season: tuple[int, int] | None = None,
) -> xr.Dataset:
    """Where the index may be in each of the coming months, lazy if the input is.

    Most of a window's rain has already fallen. Each calibration year lends its rain for the rest,
    and the spread of those totals is the outlook. Without a forecast, from ``scale`` months
    ahead it is the climatology. Predictors, a model's forecast or terciles shift the rain to come.

    Over ``ahead`` and the map it holds ``mean``, ``lower`` and ``upper``; ``chance`` by
    ``category``, and ``drought_chance``; and ``rain_needed`` in mm, with its ``recovery_chance``
    and the ``normal_rain``. Those amounts are totals of the months ahead, as far as they lie in
    the window. ``current`` is the index now. With a forecast, ``reference_drought_chance`` is the
    chance without it, and ``skill`` the share of the variance of the coming rain that it explained
    in years that were left out; that is missing for terciles.

    If the record lacks over a tenth of a baseline's years, all its own years form the ensemble.
    With a baseline and under ten years of rain, the coming months are drawn from the baseline's
    fits. The outlook for three months then needs a fit at scale 3, and so on.

    Parameters
    ----------
    precipitation
        A series, gauges or a grid, monthly or finer.
    scale
        Months in the window: 6, or the nearest that a baseline has.
    ahead
        The last month of the outlook, up to 12.
    calibration
        The first and last year that the index is fitted on, and that lend their rain.
    temperature, pet
        Either makes the index SPEI. ``rain_needed`` then assumes normal evaporation.
    baseline
        Saved fits of SPI or SPEI, to use instead of fitting.
    date
        The month to look ahead from, such as "1956-09". The months that did follow are not used
        as a future.
    target
        The index at which a drought counts as over.
    confidence
        The share of outcomes that the range should hold.
    scheme
        As in ``classify``.
    predictors
        Monthly climate indices, as from ``open_climate_index``: one, a list or a Dataset. Each is
        used as it was known in the month of the outlook.
    forecast, hindcast
        A model's ensemble from that month or the next, and its past ones; from ``open_forecast``.
    terciles
        Instead, the chances of below, near and above normal rain: numbers or maps, as shares or
        percent.
    season
        The first and last month that the terciles are for, as in (10, 12). By default their own
        dates, or else all the months ahead.

    Examples
    --------
    >>> import xdrought as xd
    >>> rain = xd.open_variable(xd.sample_path("precipitation_grid"))[:, 10, 20]
    >>> outlook = xd.drought_outlook(rain, scale=6, ahead=3, date="1956-09")
    >>> print(outlook["drought_chance"].values.round(2))
    [0.74 0.47 0.2 ]
    """
    require_band(confidence, 0)
    if require_whole("ahead", ahead) > LONGEST_LEAD:
        raise InputError(f"ahead is {ahead}; give up to {LONGEST_LEAD} months.")
    if not isinstance(target, Real) or not abs(target) <= 3:
        raise InputError(f"target is {target!r}; give an index from −3 to 3, such as −0.5.")
    variable = variable_of(precipitation, temperature, pet, calibration, baseline)
    record, scale = variable.record, chosen_scale(scale, baseline)
    require_free_names(record, "ahead", "category")
    settings, (engine,), fits = prepared(variable, IndexOptions(scale, calibration), baseline)
    origin, lending = one_month(record.months, date), _lending(record.months, settings)
    drawn = {} if lending else _fits_to_draw_from(record, settings, scale, ahead)
    known = known_of_coming_rain(
        record, origin, ahead, predictors, forecast, hindcast, terciles, season
    )
    if known is not None:
        _require_shared_years(known, record.months, origin, lending)
    plan = OutlookOptions(
        *(record.months.first % 12, method_of(settings), scale, lending, origin, ahead),
        *(float(target), confidence, scheme_named(scheme), tuple(drawn)),
        known and known.for_blocks(),
    )
    inputs = fits[scale] if fits else engine.fit(), _rain(precipitation, variable)
    further = [known.columns] if known else drawn.values()
    sizes = {"ahead": ahead, "part": plan.parts}
    packed = along_time(
        outlook_block, record.data, *inputs, *further, sizes=sizes, dtype=np.float32, plan=plan
    )
    attributes = settings_of(settings) | provenance(
        title="Drought outlook",
        predictors=known and " and ".join(known.names),
        last_ahead_shifted=known and _last_lead_reached(known, plan),
        comment=(_SHIFTED if known else _SKILL)
        + f" The chances rest on {len(lending) // 12} years." * bool(lending),
        scale=scale,
        last_month=month_label(record.months.first + origin),
        target=plan.target,
        confidence=confidence,
        scheme=scheme,
    )
    return _unpacked(packed, record, plan).assign_attrs(attributes)


def known_of_coming_rain(
    record: Record,
    origin: int,
    ahead: int,
    predictors: Any,
    forecast: Any,
    hindcast: Any,
    terciles: Any,
    season: Any,
) -> Predictors | None:
    given = predictors, forecast, hindcast
    if terciles is None:
        if season is not None:
            raise InputError("season says what the terciles are for; give terciles= too.")
        found = regressors(record, origin, *given)
        month = (record.months.first + origin) % 12
        if found and found.model and not found.model.shares(month, ahead, ahead).any():
            raise InputError(f"The forecast is for none of the next {ahead} months; raise ahead=.")
        return found
    if any(each is not None for each in given):
        raise InputError(
            "Terciles already hold what predictors and models say; give only one kind of forecast."
        )
    return tercile_predictors(record, origin, ahead, terciles, season)


def _require_shared_years(known: Predictors, months: Months, origin: int, lending: range) -> None:
    """The regression is fitted on the calibration years, and too few would shift nothing."""
    if not lending:
        raise InputError(f"A forecast needs the record's years, and the rain covers {months}.")
    steps = np.array([each for each in lending if each != origin and (each - origin) % 12 == 0])
    if not known.terciles and (count := known.complete[steps].sum()) < FEWEST_PAIRS:
        raise InputError(
            f"The predictors or hindcasts cover {count} of the calibration years, "
            f"{Months(months.first + lending.start, len(lending))}, and {FEWEST_PAIRS} are needed. "
            "Give calibration= (--calibration), or a baseline, with more of their years."
        )


def _last_lead_reached(known: Predictors, plan: OutlookOptions) -> int:
    leads = range(1, plan.ahead + 1)
    return max(each for each in leads if known.reaches(plan.origin, each, min(each, plan.scale)))


def variable_of(
    precipitation: xr.DataArray,
    temperature: xr.DataArray | None,
    pet: xr.DataArray | None,
    calibration: Calibration,
    baseline: Baseline | None,
) -> IndexInput:
    """The rain, or with temperature or PET the water balance."""
    if is_index(precipitation):
        raise InputError("The input is an index; give the rain that it was made from.")
    alone = temperature is None and pet is None
    if alone and getattr(baseline, "index", None) == "spei":
        raise InputError("The baseline is for SPEI; give the temperature or PET beside the rain.")
    require_baseline(baseline, "spi" if alone else "spei")
    if baseline is not None and baseline.step != "month":
        raise InputError(f"The baseline is for {baseline.step}s, and this needs one of months.")
    if alone:
        return single_variable("spi", precipitation, Step("month"))
    heat, latitude = heat_and_latitude_of(baseline) if baseline else (None, None)
    return water_balance(precipitation, temperature, pet, latitude, calibration, heat)


def chosen_scale(scale: int | None, baseline: Baseline | None) -> int:
    if scale is not None:
        return require_whole("scale", scale)
    held = baseline.scales if baseline else [USUAL_SCALE]
    return min(held, key=lambda each: abs(np.log(each / USUAL_SCALE) - 1e-9))


def _lending(months: Months, baseline: Baseline) -> range:
    """The calibration years, or where the record lacks many of them, its own."""
    start, end = (int(each.split("-")[0]) for each in baseline.calibration_period.split(" to "))
    shared = months.overlap(Months(12 * start, 12 * (end - start + 1)))
    if shared.size >= 12 * max(FEWEST_YEARS, _LEAST_SHARED * (end - start + 1)):
        return range(shared.first - months.first, shared.last + 1 - months.first)
    if months.size < 12 * FEWEST_YEARS:
        return range(0)
    note(f"The record lacks years of the baseline, so the outlook draws on its own, {months}.")
    return range(months.size)


def _fits_to_draw_from(
    record: Record, baseline: Baseline, scale: int, ahead: int
) -> dict[int, xr.DataArray]:
    needed = range(1, min(ahead, scale) + 1)
    lacking = [each for each in needed if each not in baseline.scales]
    advice = (
        f"The record, {record.months}, is too short to lend its years, and the baseline has no fit "
        f"at scale {listing(lacking)}. Give the whole record, or a baseline with those scales."
    )
    if len(lacking) == len(needed):
        raise NoFuturesError(f"There is no outlook. {advice}")
    if lacking:
        warn(f"The outlook is missing {listing(lacking)} months ahead. {advice}")
    note("The record is short, so the coming rain is drawn from the baseline's distributions.")
    return {
        each: match_part(fit_of(baseline, each), record.space, "The baseline", record.label)
        for each in needed
        if each not in lacking
    }


def _rain(precipitation: xr.DataArray, variable: IndexInput) -> xr.DataArray:
    if variable.index == "spi":
        return variable.record.data
    with silenced():  # Forming the balance has said it all.
        return interpret(precipitation, PRECIPITATION).during(variable.record.steps).data


def _unpacked(packed: xr.DataArray, record: Record, plan: OutlookOptions) -> xr.Dataset:
    def described(data: xr.DataArray, text: str, units: str = "1") -> xr.DataArray:
        return record.restore(data).assign_attrs(long_name=text, units=units)

    record, leads = replace(record, time_name="time"), np.arange(plan.ahead) + 1
    variables: dict[str, Any] = {
        name: described(packed.isel(part=place), *about)
        for place, (name, about) in enumerate(plan.variables.items(), 1)
    }
    chance = packed.isel(part=slice(1 + len(plan.variables), None)).rename(part="category")
    variables["chance"] = described(chance, "chance of the class")
    variables["current"] = described(packed.isel(part=0, ahead=0), "index in the last month")
    stamps = make_stamps(record.months.first + plan.origin + leads, record.months.calendar)
    return xr.Dataset(variables).assign_coords(
        ahead=("ahead", leads, {"long_name": "months ahead", "units": "1"}),
        time=("ahead", stamps, {"long_name": "month that the outlook is for"}),
        **categories(plan.scheme),
    )
