"""The variable behind each index, formed from the user's inputs."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import xarray as xr

from xdrought.conventions.quantities.meaning import DERIVED_FROM
from xdrought.conventions.quantities.names import role_of
from xdrought.conventions.quantities.quantity import (
    ANY_AMOUNT,
    ANY_STATE,
    BALANCE,
    HEAD,
    PET,
    PRECIPITATION,
    TEMPERATURE,
    Quantity,
)
from xdrought.conventions.quantities.related import is_depth
from xdrought.conventions.record import Record, align, interpret, require_array, summed_to
from xdrought.conventions.space.alignment import match_part
from xdrought.conventions.time.steps import LONG_STEPS, VALUES, Calibration, Step
from xdrought.core.chunking import along_time
from xdrought.core.messages import InputError, note, require_choice, warn, warn_count
from xdrought.evaporation.labels import kept_latitude
from xdrought.evaporation.thornthwaite import heat_index, thornthwaite_of
from xdrought.indices.standardization.catalogue import INDICES

COLDEST_MONTH = -9.0
_MONTH = Step("month")


@dataclass(frozen=True)
class IndexInput:
    """What an index standardizes, with what a baseline must keep to form it again."""

    index: str
    record: Record
    heat_index: xr.DataArray | None = None
    min_temperature: float | None = None
    latitude: xr.DataArray | None = None
    traits: Mapping[str, str] = field(default_factory=dict)


def water_balance(
    precipitation: xr.DataArray | None,
    temperature: xr.DataArray | None,
    pet: xr.DataArray | None,
    latitude: float | xr.DataArray | None,
    calibration: Calibration,
    heat: xr.DataArray | None = None,
    step: Step = _MONTH,
) -> IndexInput:
    """P − PET, for SPEI. A baseline's ``heat`` index takes the place of the data's own."""
    supply, demand, heat = supply_and_demand(
        precipitation,
        temperature,
        pet,
        latitude,
        calibration,
        heat,
        step if temperature is None else _short(step),
    )
    kept = None if heat is None else kept_latitude(latitude)
    return IndexInput(
        "spei", summed_to(_derived(supply, np.subtract, demand), step), heat, latitude=kept
    )


def supply_and_demand(
    precipitation: xr.DataArray | None,
    temperature: xr.DataArray | None,
    pet: xr.DataArray | None,
    latitude: float | xr.DataArray | None,
    calibration: Calibration,
    heat: xr.DataArray | None,
    step: Step,
    index: str = "SPEI",
) -> tuple[Record, xr.DataArray, xr.DataArray | None]:
    """The rain, the PET on the same steps and places, and the heat index if that PET needed one."""
    supply = interpret(precipitation, PRECIPITATION, step=step)
    if pet is not None and temperature is None:
        if latitude is not None:
            warn("PET is given, so latitude has no effect.")
        supply, demand = align(supply, interpret(pet, PET, step=step))
        return supply, demand.data, None
    if temperature is None or pet is not None:
        raise InputError(f"{index} needs either temperature or pet; give exactly one of them.")
    note("PET is Thornthwaite's, from the temperature.")
    supply, warmth = align(supply, interpret(temperature, TEMPERATURE, step=step))
    if heat is None:
        heat = heat_index(warmth, warmth.steps.within(calibration))
    else:
        heat = match_part(heat, supply.space, "The baseline", supply.label)
    return supply, thornthwaite_of(warmth, heat, latitude), heat


def single_variable(index: str, data: xr.DataArray | None, step: Step) -> IndexInput:
    """For an index of one input that needs no options."""
    quantity = INDICES[index].quantity
    assert quantity is not None
    record = interpret(data, quantity, step=step)
    traits = {"dry": "high"} if index == "eddi" else _own_units(record, quantity)
    if DERIVED_FROM in record.data.attrs:
        traits[DERIVED_FROM] = record.data.attrs[DERIVED_FROM]
    return IndexInput(index, record, traits=traits)


def any_variable(
    data: xr.DataArray | None, aggregate: str | None, dry: str | None, step: Step
) -> IndexInput:
    """Rain and PET are summed unless told otherwise, and all else is averaged."""
    data = require_array(data, "The variable")
    role = role_of(str(data.name))
    if role == HEAD.name and dry is None and is_depth(data) and DERIVED_FROM not in data.attrs:
        warn(f'{data.name} is a depth, which grows in a drought; give dry="high" (--dry high).')
    aggregate = aggregate or usual_aggregate(data)
    dry = dry or ("high" if role == PET.name else "low")
    require_choice("aggregate", aggregate, ("mean", "sum"))
    require_choice("dry", dry, ("low", "high"))
    record = interpret(data, ANY_AMOUNT if aggregate == "sum" else ANY_STATE, step=step)
    traits = {"aggregate": aggregate, "dry": dry} | _own_units(record, ANY_STATE)
    return IndexInput("standardized", record, traits=traits)


def usual_aggregate(data: xr.DataArray) -> str:
    return "sum" if role_of(str(data.name)) in (PRECIPITATION.name, PET.name) else "mean"


def _own_units(record: Record, quantity: Quantity) -> dict[str, str]:
    """Units that are not converted must be the same whenever a baseline is applied."""
    units = record.data.attrs.get("units")
    return {"input_units": str(units)} if units and not quantity.unit else {}


def ready_balance(balance: xr.DataArray, others: tuple[object, ...], step: Step) -> IndexInput:
    """P − PET as the user has formed it, which needs none of the ``others``."""
    if any(each is not None for each in others):
        raise InputError("balance is already rain less PET; leave the other inputs out.")
    return IndexInput("spei", interpret(balance, BALANCE, step=step))


def de_martonne_ratio(
    precipitation: xr.DataArray | None,
    temperature: xr.DataArray | None,
    min_temperature: float | None,
    step: Step,
) -> IndexInput:
    """De Martonne's P/(T + 10), for SPTI."""
    coldest = COLDEST_MONTH if min_temperature is None else float(min_temperature)
    if temperature is None:
        raise InputError("SPTI needs the temperature; give it beside the precipitation.")
    if not coldest > -10:
        raise InputError(f"min_temperature is {coldest:g}; keep it above the pole at −10 °C.")
    supply, warmth = align(
        interpret(precipitation, PRECIPITATION, step=_short(step)),
        interpret(temperature, TEMPERATURE, step=_short(step)),
    )
    lazy = supply.data.chunks is not None or warmth.data.chunks is not None
    ratio = _derived(
        supply, _de_martonne, warmth.data, coldest=coldest, step=supply.steps.step, partial=lazy
    )
    return IndexInput("spti", summed_to(ratio, step), min_temperature=coldest)


def _short(step: Step) -> Step:
    """Formulas in the temperature are not linear, so they are applied month by month."""
    return _MONTH if step.name in LONG_STEPS else step


def _de_martonne(
    precipitation: np.ndarray, temperature: np.ndarray, *, coldest: float, step: str, partial: bool
) -> np.ndarray:
    cold = temperature < coldest
    warn_count(
        f"SPTI: {{count}} {VALUES[step]} are colder than {coldest:g} °C and are missing, because "
        "P/(T + 10) has a pole at −10 °C. SPEI has no such limit.",
        np.count_nonzero(cold),
        partial=partial,
    )
    return precipitation / np.where(cold, np.nan, temperature + 10)


def _derived(
    record: Record, function: Callable[..., np.ndarray], other: xr.DataArray, **options: object
) -> Record:
    dtype = np.result_type(record.data.dtype, other.dtype)
    sizes = {"time": record.steps.size}
    data = along_time(function, record.data, other, sizes=sizes, dtype=dtype, **options)
    return replace(record, data=data.assign_attrs(record.data.attrs))
