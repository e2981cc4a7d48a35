"""The variable behind each index, formed from the user's inputs."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from xdrought.chunking.blocks import along_time
from xdrought.conventions.quantities.conversion import BALANCE, PET, PRECIPITATION, TEMPERATURE
from xdrought.conventions.quantities.names import role_of
from xdrought.conventions.record import Record, align, interpret, require_array
from xdrought.conventions.space.matching import match_places
from xdrought.conventions.time.months import Calibration
from xdrought.conventions.time.year import VALUES
from xdrought.evaporation.thornthwaite import heat_index, thornthwaite_of
from xdrought.messages import InputError, note, warn, warn_count

COLDEST_MONTH = -9.0


@dataclass(frozen=True)
class Variable:
    """What an index standardizes, with what a baseline must keep to form it again."""

    index: str
    record: Record
    heat_index: xr.DataArray | None = None
    min_temperature: float | None = None


def rainfall(precipitation: xr.DataArray | None, step: str = "month") -> Variable:
    """P, for SPI."""
    return Variable("spi", interpret(precipitation, PRECIPITATION, step=step))


def water_balance(
    precipitation: xr.DataArray | None,
    temperature: xr.DataArray | None,
    pet: xr.DataArray | None,
    latitude: float | xr.DataArray | None,
    calibration: Calibration,
    heat: xr.DataArray | None = None,
    step: str = "month",
) -> Variable:
    """P − PET, for SPEI. A baseline's ``heat`` index takes the place of the data's own."""
    supply = interpret(precipitation, PRECIPITATION, step=step)
    if pet is not None and temperature is None:
        supply, demand = align(supply, interpret(pet, PET, step=step))
        return Variable("spei", _derived(supply, np.subtract, demand.data))
    if temperature is None or pet is not None:
        raise InputError("SPEI needs either temperature or pet; give exactly one of them.")
    note("PET is Thornthwaite's, from the temperature.")
    supply, warmth = align(supply, interpret(temperature, TEMPERATURE, step=step))
    if heat is None:
        heat = heat_index(warmth, warmth.steps.within(calibration))
    else:
        heat = match_places(heat, supply.space, "The baseline", supply.label)
    demand_data = thornthwaite_of(warmth, heat, latitude)
    return Variable("spei", _derived(supply, np.subtract, demand_data), heat_index=heat)


def ready_balance(balance: xr.DataArray, others: tuple[object, ...], step: str) -> Variable:
    """P − PET as the user has formed it, which needs none of the ``others``."""
    if any(each is not None for each in others):
        raise InputError("balance is already rain less PET; leave the other inputs out.")
    if role_of(str(require_array(balance, "The water balance").name)) == PRECIPITATION.name:
        warn(
            f"The water balance is named {balance.name}, like rain; make sure that PET is taken "
            "off."
        )
    return Variable("spei", interpret(balance, BALANCE, step=step))


def aridity_ratio(
    precipitation: xr.DataArray | None,
    temperature: xr.DataArray | None,
    min_temperature: float | None,
    step: str,
) -> Variable:
    """De Martonne's P/(T + 10), for SPTI."""
    coldest = COLDEST_MONTH if min_temperature is None else float(min_temperature)
    if temperature is None:
        raise InputError("SPTI needs the temperature; give it beside the precipitation.")
    if not coldest > -10:
        raise InputError(f"min_temperature is {coldest:g}; keep it above the pole at −10 °C.")
    supply, warmth = align(
        interpret(precipitation, PRECIPITATION, step=step),
        interpret(temperature, TEMPERATURE, step=step),
    )
    lazy = supply.data.chunks is not None or warmth.data.chunks is not None
    ratio = _derived(supply, _de_martonne, warmth.data, coldest=coldest, step=step, partial=lazy)
    return Variable("spti", ratio, min_temperature=coldest)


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
