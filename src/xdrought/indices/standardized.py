"""The three standardized indices.

Each sums a monthly variable over a trailing window, fits a distribution for every cell and
calendar month, and maps the probability of each sum to a standard normal value.
"""

import xarray as xr

from xdrought.indices.standardizing.baseline import Baseline
from xdrought.indices.standardizing.request import (
    Request,
    Scale,
    fit,
    require_baseline,
    standardize,
)
from xdrought.indices.variables import Variable, aridity_ratio, rainfall, water_balance
from xdrought.messages import InputError, require_choice, require_whole


def spi(
    precipitation: xr.DataArray,
    *,
    scale: Scale = None,
    calibration: tuple[int, int] | None = None,
    distribution: str | None = None,
    method: str | None = None,
    zeros: str | None = None,
    limit: float = 5.0,
    baseline: Baseline | None = None,
) -> xr.DataArray:
    """The Standardized Precipitation Index (McKee and others 1993), lazy if the input is.

    SPI = Φ⁻¹(q + (1 − q)·G(P)), where q is the share of zeros and G is fitted to the other sums.

    Parameters
    ----------
    precipitation
        Monthly or daily values: a series, stations or a grid.
    scale
        Months in the window, 3 by default. A list adds a ``scale`` dimension.
    calibration
        The first and last year to fit on. By default, the whole record.
    distribution, method
        "gamma" (default) by "thom" (default), "l-moments" or "maximum-likelihood"; "pearson3",
        "log-logistic" or "gev" by "l-moments" (default) or "plotting-position"; "nonparametric".
    zeros
        "classic" (default) gives a zero the probability q, "centre" the middle of that mass.
    limit
        The index is bounded at ± this value.
    baseline
        Fits from ``fit_baseline`` or ``open_baseline``, to use instead of fitting. Its ``reason``
        says why a month of a cell is missing.
    """
    require_baseline(baseline, "spi")
    request = Request(scale, calibration, distribution, method, zeros)
    return standardize(rainfall(precipitation), request, baseline, limit)


def spei(
    precipitation: xr.DataArray,
    temperature: xr.DataArray | None = None,
    *,
    pet: xr.DataArray | None = None,
    latitude: float | xr.DataArray | None = None,
    scale: Scale = None,
    calibration: tuple[int, int] | None = None,
    distribution: str | None = None,
    method: str | None = None,
    limit: float = 5.0,
    baseline: Baseline | None = None,
) -> xr.DataArray:
    """The Standardized Precipitation Evapotranspiration Index (Vicente-Serrano and others 2010).

    SPEI = Φ⁻¹(F(P − PET)), with F log-logistic by default. Give ``pet``, or the mean
    ``temperature`` for Thornthwaite's PET, with ``latitude`` if the arrays have none. The other
    options are those of ``spi``.
    """
    require_baseline(baseline, "spei")
    heat = None if baseline is None else baseline._heat_index
    balance = water_balance(precipitation, temperature, pet, latitude, calibration, heat)
    request = Request(scale, calibration, distribution, method, None)
    return standardize(balance, request, baseline, limit)


def spti(
    precipitation: xr.DataArray,
    temperature: xr.DataArray,
    *,
    min_temperature: float | None = None,
    scale: Scale = None,
    calibration: tuple[int, int] | None = None,
    distribution: str | None = None,
    method: str | None = None,
    zeros: str | None = None,
    limit: float = 5.0,
    baseline: Baseline | None = None,
) -> xr.DataArray:
    """The Standardized Precipitation Temperature Index (Ali and others 2017).

    It is the SPI of P/(T + 10), formed month by month. Months colder than ``min_temperature``
    (−9 °C by default) are missing. The other options are those of ``spi``.
    """
    require_baseline(baseline, "spti")
    if baseline is not None and min_temperature is None:
        min_temperature = baseline._min_temperature
    ratio = aridity_ratio(precipitation, temperature, min_temperature)
    request = Request(scale, calibration, distribution, method, zeros)
    return standardize(ratio, request, baseline, limit)


def fit_baseline(
    precipitation: xr.DataArray,
    temperature: xr.DataArray | None = None,
    *,
    index: str = "spi",
    pet: xr.DataArray | None = None,
    latitude: float | xr.DataArray | None = None,
    min_temperature: float | None = None,
    scale: Scale = None,
    calibration: tuple[int, int] | None = None,
    distribution: str | None = None,
    method: str | None = None,
    zeros: str | None = None,
) -> Baseline:
    """Fit "spi", "spei" or "spti" once, to score other data or to see how good the fits are.

    The options are those of the index. The baseline is lazy if the input is.
    """
    variable = _variable(
        index, precipitation, temperature, pet, latitude, min_temperature, calibration
    )
    request = Request(scale, calibration, distribution, method, zeros)
    return fit(variable, request, with_misfit=True)


def named_index(
    index: str,
    precipitation: xr.DataArray,
    temperature: xr.DataArray | None,
    pet: xr.DataArray | None,
    scale: int,
    calibration: tuple[int, int] | None,
) -> xr.DataArray:
    """An index by its name, at one scale and with its default fit."""
    variable = _variable(index, precipitation, temperature, pet, None, None, calibration)
    request = Request(require_whole("scale", scale), calibration, None, None, None)
    return standardize(variable, request, None, 5.0)


def _variable(
    index: str,
    precipitation: xr.DataArray,
    temperature: xr.DataArray | None,
    pet: xr.DataArray | None,
    latitude: float | xr.DataArray | None,
    min_temperature: float | None,
    calibration: tuple[int, int] | None,
) -> Variable:
    require_choice("index", index, ("spi", "spei", "spti"))
    unused = {
        "spi": (temperature, pet, latitude, min_temperature),
        "spei": (min_temperature,),
        "spti": (pet, latitude),
    }
    if any(each is not None for each in unused[index]):
        raise InputError(
            f"{index.upper()} does not use all the inputs given; set index= to the one you mean."
        )
    if index == "spei":
        return water_balance(precipitation, temperature, pet, latitude, calibration)
    if index == "spti":
        return aridity_ratio(precipitation, temperature, min_temperature)
    return rainfall(precipitation)
