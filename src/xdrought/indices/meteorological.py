"""The meteorological indices: SPI, SPEI, SPTI, EDDI, percent of normal and deciles.

A standardized index sums a variable over a trailing window, fits a distribution for every cell and
step of the year, and maps the probability of each sum to a standard normal value.
"""

import xarray as xr

from xdrought.conventions.space.georeferencing import georeferenced
from xdrought.conventions.time.steps import Calibration
from xdrought.evaporation.labels import same_latitude
from xdrought.indices.standardization import engine as engine
from xdrought.indices.standardization.baseline import Baseline
from xdrought.indices.standardization.engine import (
    IndexOptions,
    Scale,
    chosen_step,
    index_of_one_input,
    require_baseline,
    standardize,
)
from xdrought.indices.variables import de_martonne_ratio, ready_balance, water_balance


@georeferenced
def spi(
    precipitation: xr.DataArray,
    *,
    scale: Scale = None,
    step: str | None = None,
    year_start: int | None = None,
    calibration: Calibration = None,
    distribution: str | None = None,
    method: str | None = None,
    neighbours: int | None = None,
    zeros: str | None = None,
    limit: float = 5.0,
    baseline: Baseline | None = None,
) -> xr.DataArray:
    """The Standardized Precipitation Index (McKee and others 1993), lazy if the input is.

    SPI = Φ⁻¹(q + (1 − q)·G(P)), where q is the share of zeros and G is fitted to the other sums.

    Parameters
    ----------
    precipitation
        Values at the ``step`` or finer, which are summed: a series, stations or a grid.
    scale
        Steps in the window: by default 3, or one season or year. A list adds a ``scale`` dimension.
    step
        "month" (the default), "dekad", "pentad", "week", "day", "season" or "year". Each step of
        the year has its own fit, and 29 February takes the 28th's.
    year_start
        The month in which years start (1), or the first of the four seasons (12). A step has the
        date of its first month, and is missing unless it is whole.
    calibration
        The first and last year to fit on; None leaves either open. By default, the whole record.
    distribution, method
        "gamma" (default) by "thom" (default), "l-moments" or "maximum-likelihood"; "pearson3",
        "log-logistic" or "gev" by "l-moments" (default) or "plotting-position", the last two also
        by "maximum-likelihood"; "lognormal"; "nonparametric"; "empirical".
    neighbours
        Each fit also takes in the sums of so many steps on either side. By default none.
    zeros
        "classic" (default) gives a zero the probability q, "centre" the middle of that mass.
    limit
        The index is bounded at ± this value.
    baseline
        Fits from ``fit_baseline`` or ``open_baseline``, to use instead of fitting. Its ``reason``
        says why a season of a cell is missing.

    Examples
    --------
    >>> import xdrought as xd
    >>> rain = xd.open_variable(xd.sample_path("precipitation_grid"))[:, 10, 20]
    >>> spi = xd.spi(rain, scale=12)
    >>> print(spi.sel(time="1956-09").values.round(1))
    [-1.9]
    """
    request = IndexOptions(
        scale, calibration, distribution, method, zeros, neighbours, year_start=year_start
    )
    return index_of_one_input("spi", precipitation, step, request, baseline, limit)


@georeferenced
def spei(
    precipitation: xr.DataArray | None = None,
    temperature: xr.DataArray | None = None,
    *,
    pet: xr.DataArray | None = None,
    balance: xr.DataArray | None = None,
    latitude: float | xr.DataArray | None = None,
    scale: Scale = None,
    step: str | None = None,
    year_start: int | None = None,
    calibration: Calibration = None,
    distribution: str | None = None,
    method: str | None = None,
    neighbours: int | None = None,
    limit: float = 5.0,
    baseline: Baseline | None = None,
) -> xr.DataArray:
    """The Standardized Precipitation Evapotranspiration Index (Vicente-Serrano and others 2010).

    SPEI = Φ⁻¹(F(P − PET)), with F log-logistic by default. Give ``pet``, or the mean
    ``temperature`` for Thornthwaite's PET, with ``latitude`` if the arrays have none. Or give a
    ready ``balance``, P − PET, alone.

    Parameters
    ----------
    precipitation
        Rain on a grid, at gauges or as one series.
    temperature
        The mean temperature, for Thornthwaite's PET.
    pet
        Potential evapotranspiration, in place of the temperature.
    balance
        A ready P − PET, in place of all three.
    latitude
        In degrees north, where the data have none.
    scale, step, year_start, calibration, distribution, method, neighbours, limit, baseline
        As in ``spi``.

    Examples
    --------
    >>> import xdrought as xd
    >>> rain = xd.open_variable(xd.sample_path("precipitation_grid"))[:, 10, 20]
    >>> warmth = xd.open_variable(xd.sample_path("temperature_grid"))[:, 10, 20]
    >>> spei = xd.spei(rain, warmth, scale=12)
    >>> print(spei.sel(time="1956-09").values.round(1))
    [-1.7]
    """
    require_baseline(baseline, "spei")
    heat = None if baseline is None else baseline._heat_index
    latitude = latitude if baseline is None else same_latitude(baseline._latitude, latitude)
    asked = chosen_step(step, baseline, precipitation if balance is None else balance, year_start)
    if balance is None:
        variable = water_balance(
            precipitation, temperature, pet, latitude, calibration, heat, asked
        )
    else:
        variable = ready_balance(balance, (precipitation, temperature, pet), asked)
    request = IndexOptions(
        scale, calibration, distribution, method, None, neighbours, year_start=year_start
    )
    return standardize(variable, request, baseline, limit)


@georeferenced
def spti(
    precipitation: xr.DataArray,
    temperature: xr.DataArray,
    *,
    min_temperature: float | None = None,
    scale: Scale = None,
    step: str | None = None,
    year_start: int | None = None,
    calibration: Calibration = None,
    distribution: str | None = None,
    method: str | None = None,
    neighbours: int | None = None,
    zeros: str | None = None,
    limit: float = 5.0,
    baseline: Baseline | None = None,
) -> xr.DataArray:
    """The Standardized Precipitation Temperature Index (Ali and others 2017).

    It is the SPI of P/(T + 10), formed step by step. Steps colder than ``min_temperature``
    (−9 °C by default) are missing.

    Parameters
    ----------
    precipitation, temperature
        The rain and the mean temperature, at the same places.
    min_temperature
        In °C, above −10.
    scale, step, year_start, calibration, distribution, method, neighbours, zeros, limit, baseline
        As in ``spi``.

    Examples
    --------
    >>> import xdrought as xd
    >>> rain = xd.open_variable(xd.sample_path("precipitation_grid"))[:, 10, 20]
    >>> warmth = xd.open_variable(xd.sample_path("temperature_grid"))[:, 10, 20]
    >>> spti = xd.spti(rain, warmth, scale=3)
    >>> print(spti.sel(time="1956-09").values.round(1))
    [-0.7]
    """
    require_baseline(baseline, "spti")
    if baseline is not None and min_temperature is None:
        min_temperature = baseline._min_temperature
    asked = chosen_step(step, baseline, precipitation, year_start)
    ratio = de_martonne_ratio(precipitation, temperature, min_temperature, asked)
    request = IndexOptions(
        scale, calibration, distribution, method, zeros, neighbours, year_start=year_start
    )
    return standardize(ratio, request, baseline, limit)


@georeferenced
def eddi(
    pet: xr.DataArray,
    *,
    scale: Scale = None,
    step: str | None = None,
    year_start: int | None = None,
    calibration: Calibration = None,
    neighbours: int | None = None,
    limit: float = 5.0,
    baseline: Baseline | None = None,
) -> xr.DataArray:
    """The Evaporative Demand Drought Index (Hobbins and others 2016), in which positive is dry.

    EDDI = Φ⁻¹((rank − 0.33)/(n + 0.33)), for the rank of the summed ``pet`` from the lowest up.
    Ties share the lowest rank.

    Parameters
    ----------
    pet
        Potential evapotranspiration.
    scale, step, year_start, calibration, neighbours, limit, baseline
        As in ``spi``.

    Examples
    --------
    >>> import xdrought as xd
    >>> warmth = xd.open_variable(xd.sample_path("temperature_grid"))[:, 10, 20]
    >>> eddi = xd.eddi(xd.thornthwaite(warmth), scale=3)
    >>> print(eddi.sel(time="1934-07").values.round(1))
    [2.3]
    """
    return index_of_one_input(
        "eddi",
        pet,
        step,
        IndexOptions(scale, calibration, neighbours=neighbours, year_start=year_start),
        baseline,
        limit,
    )


@georeferenced
def percent_of_normal(
    precipitation: xr.DataArray,
    *,
    scale: Scale = None,
    step: str | None = None,
    year_start: int | None = None,
    calibration: Calibration = None,
    baseline: Baseline | None = None,
) -> xr.DataArray:
    """100 times the rain of a window over its mean for that time of year in the calibration years.

    It is missing where that mean is zero.

    Parameters
    ----------
    precipitation
        Rain on a grid, at gauges or as one series.
    scale, step, year_start, calibration, baseline
        As in ``spi``.

    Examples
    --------
    >>> import xdrought as xd
    >>> rain = xd.open_variable(xd.sample_path("precipitation_grid"))[:, 10, 20]
    >>> percent = xd.percent_of_normal(rain, scale=12)
    >>> print(percent.sel(time="1956-09").values.round())
    [67.]
    """
    return index_of_one_input(
        "percent_of_normal",
        precipitation,
        step,
        IndexOptions(scale, calibration, year_start=year_start),
        baseline,
    )


@georeferenced
def deciles(
    precipitation: xr.DataArray,
    *,
    scale: Scale = None,
    step: str | None = None,
    year_start: int | None = None,
    calibration: Calibration = None,
    baseline: Baseline | None = None,
) -> xr.DataArray:
    """The tenth of the calibration years in which a window's rain lies (Gibbs and Maher 1967).

    1 is the driest and 10 the wettest. Ties share their mean rank, so no rain is not called a
    drought where it is usual.

    Parameters
    ----------
    precipitation
        Rain on a grid, at gauges or as one series.
    scale, step, year_start, calibration, baseline
        As in ``spi``.

    Examples
    --------
    >>> import xdrought as xd
    >>> rain = xd.open_variable(xd.sample_path("precipitation_grid"))[:, 10, 20]
    >>> deciles = xd.deciles(rain, scale=12)
    >>> print(deciles.sel(time="1956-09").values.round())
    [1.]
    """
    return index_of_one_input(
        "deciles",
        precipitation,
        step,
        IndexOptions(scale, calibration, year_start=year_start),
        baseline,
    )
