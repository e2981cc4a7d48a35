"""Potential evapotranspiration from temperature alone."""

import numpy as np
import xarray as xr

from xdrought.conventions.alignment import align
from xdrought.conventions.chunks import along_time
from xdrought.conventions.coordinates import find_coordinate
from xdrought.conventions.months import Months, monthly_means
from xdrought.conventions.provenance import provenance
from xdrought.conventions.quantities import TEMPERATURE
from xdrought.conventions.record import Record, interpret
from xdrought.messages import InputError, warn_count

_MID_MONTH_DAY = np.array([15, 46, 74, 105, 135, 166, 196, 227, 258, 288, 319, 349])


def thornthwaite(
    temperature: xr.DataArray,
    *,
    latitude: float | xr.DataArray | None = None,
    calibration: tuple[int, int] | None = None,
) -> xr.DataArray:
    """PET in mm a month from the mean temperature, after Thornthwaite (1948).

    PET = 16·(N/12)·(days/30)·(10T/J)ᵃ, and 0 where T ≤ 0 °C. N is the day length in hours, and
    a is a cubic in the heat index J, which comes from the ``calibration`` years (default: all).
    ``latitude`` is needed only if the array has none.
    """
    record = interpret(temperature, TEMPERATURE)
    months = record.months.within(calibration)
    pet = thornthwaite_of(record, heat_index(record, months), latitude)
    return _described(pet, record, "Thornthwaite", calibration_period=str(months))


def hargreaves(
    minimum_temperature: xr.DataArray,
    maximum_temperature: xr.DataArray,
    *,
    latitude: float | xr.DataArray | None = None,
) -> xr.DataArray:
    """PET in mm a month from the monthly means of the daily extremes, after Hargreaves (1985).

    PET = 0.0023·0.408·Ra·(T + 17.8)·√(Tmax − Tmin) a day, and never below 0. Ra is the radiation
    at the top of the atmosphere in MJ m⁻² a day, and T is halfway between the extremes.
    """
    low, high = align(
        interpret(minimum_temperature, TEMPERATURE, label="The minimum temperature"),
        interpret(maximum_temperature, TEMPERATURE, label="The maximum temperature"),
    )
    pet = along_time(
        _hargreaves_block,
        low.data,
        high.data,
        _latitudes(low, latitude),
        sizes={"time": low.months.size},
        dtype=low.data.dtype,
        months=low.months,
        partial=low.data.chunks is not None,
    )
    return _described(pet, low, "Hargreaves")


def heat_index(temperature: Record, calibration: Months) -> xr.DataArray:
    """J = Σ (Tm/5)^1.514 over the twelve monthly means, with frost counted as 0."""
    if calibration.size < 12:
        raise InputError(
            f"{temperature.label} covers only {calibration}; the heat index needs a whole year."
        )
    return along_time(
        _heat_index_block,
        temperature.during(calibration).data,
        sizes={},
        dtype=np.float64,
        first_season=calibration.first % 12,
    )


def thornthwaite_of(
    temperature: Record, heat: xr.DataArray, latitude: float | xr.DataArray | None
) -> xr.DataArray:
    """Thornthwaite's PET for a given heat index."""
    return along_time(
        _thornthwaite_block,
        temperature.data,
        heat,
        _latitudes(temperature, latitude),
        sizes={"time": temperature.months.size},
        dtype=temperature.data.dtype,
        months=temperature.months,
    )


def _heat_index_block(temperature: np.ndarray, *, first_season: int) -> np.ndarray:
    return ((np.maximum(monthly_means(temperature, first_season), 0) / 5) ** 1.514).sum(axis=0)


def _thornthwaite_block(
    temperature: np.ndarray, heat: np.ndarray, latitude: np.ndarray, *, months: Months
) -> np.ndarray:
    land = np.flatnonzero(np.isfinite(heat))
    heat = heat[land]
    exponent = 6.75e-7 * heat**3 - 7.71e-5 * heat**2 + 0.01792 * heat + 0.49239
    warmth = np.maximum(temperature[:, land], 0) * (10 / np.where(heat > 0, heat, np.inf))
    day_length = 24 / np.pi * _sunset_angle(np.radians(latitude[land]), _declination())
    pet = np.full(temperature.shape, np.nan, dtype=temperature.dtype)
    pet[:, land] = (
        16 * (day_length / 12)[months.seasons] * (months.days[:, None] / 30) * warmth**exponent
    )
    return pet


def _hargreaves_block(
    low: np.ndarray, high: np.ndarray, latitude: np.ndarray, *, months: Months, partial: bool
) -> np.ndarray:
    crossed = high < low
    if crossed.sum() > np.isfinite(high - low).sum() / 2:
        raise InputError("The minimum temperature is mostly above the maximum; swap the two.")
    text = "PET is missing for {count} values whose minimum temperature is above the maximum."
    warn_count(text, crossed.sum(), partial=partial)
    radiation = _top_of_atmosphere_radiation(np.radians(latitude))[months.seasons]
    warmth = np.maximum((low + high) / 2 + 17.8, 0)
    daily = 0.0023 * 0.408 * radiation * warmth * np.sqrt(np.where(crossed, np.nan, high - low))
    return (daily * months.days[:, None]).astype(low.dtype)


def _declination() -> np.ndarray:
    """The sun's, in mid-month, as a column. This and the two below follow FAO-56."""
    return 0.409 * np.sin(2 * np.pi * _MID_MONTH_DAY[:, None] / 365 - 1.39)


def _sunset_angle(latitude: np.ndarray, declination: np.ndarray) -> np.ndarray:
    # Clipping gives the polar day and night.
    return np.arccos(np.clip(-np.tan(latitude) * np.tan(declination), -1, 1))


def _top_of_atmosphere_radiation(latitude: np.ndarray) -> np.ndarray:
    declination = _declination()
    sunset = _sunset_angle(latitude, declination)
    nearness = 1 + 0.033 * np.cos(2 * np.pi * _MID_MONTH_DAY[:, None] / 365)
    exposure = sunset * np.sin(latitude) * np.sin(declination)
    exposure += np.cos(latitude) * np.cos(declination) * np.sin(sunset)
    return 24 * 60 / np.pi * 0.0820 * nearness * exposure


def _latitudes(record: Record, latitude: float | xr.DataArray | None) -> xr.DataArray:
    """The latitude of every place in the record."""
    if latitude is None:
        name = find_coordinate(record.data, "latitude")
        if name is None:
            raise InputError(
                f"{record.label} has no latitude, which PET needs; give latitude= (--latitude), "
                "or for a station table locations= (--locations)."
            )
        latitude = record.data[name]
    elif isinstance(latitude, xr.DataArray):
        latitude = latitude.reindex_like(record.space)
    elif np.ndim(latitude):
        raise InputError("latitude is a list; give one number, or a DataArray over the places.")
    degrees = xr.DataArray(latitude).variable.to_base_variable().astype(np.float64).compute()
    if not (np.abs(degrees.values) <= 90).all():
        raise InputError("A latitude is missing or beyond ±90°; give degrees north.")
    return xr.DataArray(degrees.set_dims(dict(record.space.sizes)))


def _described(pet: xr.DataArray, record: Record, method: str, **settings: str) -> xr.DataArray:
    pet.attrs = provenance(
        long_name="potential evapotranspiration", units="mm", method=method, **settings
    )
    return record.restore(pet.rename("pet"))
