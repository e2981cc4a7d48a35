"""FAO-56's equation on plain arrays (step, cell), in single precision so that it vectorises."""

from enum import IntEnum

import numpy as np

from xdrought.core.kernels import clip, exp, fused_kernel, inlined, single

# The rows of what is added up at each cell, to tell whether the inputs make sense.
TALLIES = ("present", "crossed", "too_sunny", "radiation", "top_radiation", "vapour", "saturation")
# Where the sun does not rise, Rs/Rso has no value. FAO suggests 0.4 to 0.8 for the night.
_DARK_CLEARNESS = 0.6


class Sun(IntEnum):
    RADIATION, SUNSHINE, CLOUD, NET, FROM_TEMPERATURE, DAYLIGHT = range(6)


class Air(IntEnum):
    DEW_POINT, VAPOUR_PRESSURE, HUMIDITY, HUMIDITY_RANGE = range(4)


@fused_kernel
def reference_evaporation(
    low: np.ndarray,
    high: np.ndarray,
    sun: np.ndarray,
    air: tuple[np.ndarray, np.ndarray],
    wind: np.ndarray,
    sky: tuple[np.ndarray, np.ndarray, np.ndarray],
    site: np.ndarray,
    days: np.ndarray,
    choices: tuple[int, int, bool],
    crop: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """PET in mm a step, and the tallies.

    ``sky`` has the radiation at the top of the atmosphere, the day length, and each step's row in
    them. ``site`` has γ and the clear sky's share of the radiation. ``choices`` are the kinds of
    ``sun`` and ``air``, and whether the soil stores heat. ``crop`` has Cn and Cd, times the factor
    that brings the wind to 2 m. An input with one row holds for all steps.
    """
    pet, tallies = (
        np.empty(low.shape, np.float32),
        np.zeros((len(TALLIES), low.shape[1]), np.float32),
    )
    # Unpacked rows would not be known to be contiguous, and no loop would vectorise.
    work = np.zeros((5, low.shape[1]), np.float32)
    solar, vapour, saturation, soil, energy = work[0], work[1], work[2], work[3], work[4]
    for step in range(len(low)):
        lows, highs, top = _row(low, step), _row(high, step), sky[0][sky[2][step]]
        _solar_radiation(
            choices[0], _row(sun, step), lows, highs, top, sky[1][sky[2][step]], solar, tallies[2]
        )
        _vapour(choices[1], _row(air[0], step), _row(air[1], step), lows, highs, vapour, saturation)
        if choices[2]:
            _soil_heat(low, high, step, soil)
        if choices[0] == Sun.NET.value:
            energy[:] = solar - soil
        else:
            _net_energy(lows, highs, solar, top, site[1], vapour, soil, energy)
        _combine(
            lows,
            highs,
            energy,
            vapour,
            saturation,
            _row(wind, step),
            site[0],
            crop,
            single(days[step]),
            pet[step],
        )
        _tally(lows, highs, solar, top, vapour, saturation, tallies)
    return pet, tallies


@fused_kernel
def _net_energy(
    low: np.ndarray,
    high: np.ndarray,
    solar: np.ndarray,
    top: np.ndarray,
    clear: np.ndarray,
    vapour: np.ndarray,
    soil: np.ndarray,
    energy: np.ndarray,
) -> None:
    for cell in range(len(energy)):
        clear_sky = clear[cell] * top[cell]
        energy[cell] = (
            _net_radiation(low[cell], high[cell], solar[cell], clear_sky, vapour[cell]) - soil[cell]
        )


@fused_kernel
def _combine(
    low: np.ndarray,
    high: np.ndarray,
    energy: np.ndarray,
    vapour: np.ndarray,
    saturation: np.ndarray,
    wind: np.ndarray,
    psychrometric: np.ndarray,
    crop: np.ndarray,
    days: float,
    pet: np.ndarray,
) -> None:
    numerator, denominator = crop[0], crop[1]
    for cell in range(len(pet)):
        mean, gamma = single(0.5) * (low[cell] + high[cell]), psychrometric[cell]
        slope = single(4098) * _saturation(mean) / _squared(mean + single(237.3))
        deficit = clip(saturation[cell] - vapour[cell], single(0), single(99))
        drying = gamma * numerator / (mean + single(273)) * wind[cell] * deficit
        resistance = slope + gamma * (single(1) + denominator * wind[cell])
        daily = clip(
            (single(0.408) * slope * energy[cell] + drying) / resistance, single(0), single(99)
        )
        pet[cell] = days * daily if low[cell] <= high[cell] else single(np.nan)


@inlined
def _squared(value: float) -> float:
    """A power would be taken in double precision."""
    return value * value


@inlined
def _row(values: np.ndarray, step: int) -> np.ndarray:
    return np.ascontiguousarray(values[min(step, len(values) - 1)])


@inlined
def _saturation(temperature: float) -> float:
    """The vapour pressure over water, in kPa."""
    return single(0.6108) * exp(single(17.27) * temperature / (temperature + single(237.3)))


@inlined
def _net_radiation(low: float, high: float, solar: float, clear_sky: float, vapour: float) -> float:
    clearness = (
        clip(solar / clear_sky, single(0.3), single(1))
        if clear_sky > 0
        else single(_DARK_CLEARNESS)
    )
    cold, warm = _squared(low + single(273.16)), _squared(high + single(273.16))
    emitted = (
        single(4.903e-9 / 2)
        * (cold * cold + warm * warm)
        * (single(0.34) - single(0.14) * np.sqrt(vapour))
    )
    return single(0.77) * solar - emitted * (single(1.35) * clearness - single(0.35))


@fused_kernel
def _solar_radiation(
    kind: int,
    given: np.ndarray,
    low: np.ndarray,
    high: np.ndarray,
    top: np.ndarray,
    hours: np.ndarray,
    solar: np.ndarray,
    too_sunny: np.ndarray,
) -> None:
    if kind == Sun.RADIATION.value:
        for cell in range(len(solar)):
            solar[cell] = clip(given[cell], single(0), single(99))
    elif kind == Sun.NET.value:
        solar[:] = given
    elif kind == Sun.DAYLIGHT.value:  # In W m-2, for the hours of daylight.
        solar[:] = single(0.0036) * np.maximum(given, single(0)) * hours
    elif kind == Sun.FROM_TEMPERATURE.value:
        for cell in range(len(solar)):
            solar[cell] = top[cell] * clip(
                single(0.16) * np.sqrt(high[cell] - low[cell]), single(0), single(0.8)
            )
    elif kind == Sun.CLOUD.value:
        for cell in range(len(solar)):
            solar[cell] = top[cell] * (single(0.75) - single(0.005) * given[cell])
    else:
        for cell in range(len(solar)):
            too_sunny[cell] += single(given[cell] > hours[cell] + single(0.25))
            share = clip(given[cell] / (hours[cell] + single(1e-9)), single(0), single(1))
            solar[cell] = top[cell] * (single(0.25) + single(0.5) * share)


@fused_kernel
def _vapour(
    kind: int,
    given: np.ndarray,
    wettest: np.ndarray,
    low: np.ndarray,
    high: np.ndarray,
    vapour: np.ndarray,
    saturation: np.ndarray,
) -> None:
    """The air is driest in the day's heat, and wettest in the night's cold."""
    for cell in range(len(vapour)):
        cold, warm = _saturation(low[cell]), _saturation(high[cell])
        saturation[cell] = single(0.5) * (cold + warm)
        vapour[cell] = single(0.005) * (cold * wettest[cell] + warm * given[cell])
    if kind == Air.DEW_POINT.value:
        for cell in range(len(vapour)):
            vapour[cell] = _saturation(given[cell])
    elif kind == Air.VAPOUR_PRESSURE.value:
        for cell in range(len(vapour)):
            vapour[cell] = given[cell]


@fused_kernel
def _soil_heat(low: np.ndarray, high: np.ndarray, step: int, soil: np.ndarray) -> None:
    """0.14 times the change of temperature in a month, from those neighbours that there are."""
    before, after = max(step - 1, 0), min(step + 1, len(low) - 1)
    for cell in range(len(soil)):
        now = low[step, cell] + high[step, cell]
        rise, onward = (
            now - low[before, cell] - high[before, cell],
            low[after, cell] + high[after, cell] - now,
        )
        has_before, has_after = (
            (before < step) & (rise == rise),
            (after > step) & (onward == onward),
        )
        total = (rise if has_before else single(0)) + (onward if has_after else single(0))
        soil[cell] = total * (single(0.035) if has_before & has_after else single(0.07))


@fused_kernel
def _tally(
    low: np.ndarray,
    high: np.ndarray,
    solar: np.ndarray,
    top: np.ndarray,
    vapour: np.ndarray,
    saturation: np.ndarray,
    tallies: np.ndarray,
) -> None:
    present, crossed = tallies[0], tallies[1]
    for cell in range(len(low)):
        present[cell] += single(np.isfinite(high[cell] - low[cell]))
        crossed[cell] += single(low[cell] > high[cell])
    _add_pairs(solar, top, tallies[3], tallies[4])
    _add_pairs(vapour, saturation, tallies[5], tallies[6])


@fused_kernel
def _add_pairs(one: np.ndarray, other: np.ndarray, ones: np.ndarray, others: np.ndarray) -> None:
    for cell in range(len(one)):
        both = one[cell] + other[cell] == one[cell] + other[cell]
        ones[cell] += one[cell] if both else single(0)
        others[cell] += other[cell] if both else single(0)
