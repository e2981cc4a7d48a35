"""Choosing the climate of a study, and saying where a record allows none."""

from typing import Any

import numpy as np

from xdrought.conventions.record import months_of
from xdrought.conventions.time.steps import FEWEST_YEARS, Months
from xdrought.core.messages import InputError, note, warn
from xdrought.synthesis.generator import StochasticModel
from xdrought.synthesis.global_temperature import GlobalTemperature, Series
from xdrought.synthesis.warming import Warming

STATIONARY = "stationary"
_REAL_CALENDARS = ("standard", "gregorian", "proleptic_gregorian")
# In °C of global warming past the record's warmest years.
_LEAST_FAR = 0.5
_OUTDATED_YEARS = 10
_STATIONARY_OPTION = 'climate="stationary" (--climate stationary)'
_SERIES_OPTION = "global_temperature= (--global-temperature)"


def checked_climate(climate: object) -> int | str | None:
    if climate is None or (isinstance(climate, str) and climate == STATIONARY):
        return climate
    if isinstance(climate, bool) or not str(climate).removesuffix(".0").isdecimal():
        raise InputError(f'climate is {climate!r}; give a year, such as 2030, or "{STATIONARY}".')
    return int(float(str(climate)))


def warming_for(
    generator: StochasticModel, climate: int | str | None, series: Series | None
) -> Warming | None:
    """None for a stationary study. The generator of a study keeps its climate by default."""
    if generator.observed.name != "water_balance" or climate == STATIONARY:
        _warn_of_unused(climate, series)
        return None
    kept, months = generator.warming, months_of(generator.observed)
    inherited = kept is not None and series is None
    covariate = kept.covariate if kept and inherited else GlobalTemperature.of(series)
    asked = climate if isinstance(climate, int) else kept.year if kept else None
    if obstacle := _obstacle(generator, months, covariate):
        if asked is not None or series is not None:
            raise InputError(f"{obstacle}, or give {_STATIONARY_OPTION}.")
        warn(f"The study is stationary, and so ignores any warming. {obstacle}.")
        return None
    warming = Warming.fitted(
        generator.source, covariate, months.year_range[1] if asked is None else asked
    )
    _check_years(warming, months, chosen=asked is not None)
    if months.calendar not in _REAL_CALENDARS and series is None and not inherited:
        warn(
            f"The record has a model's calendar, {months.calendar}, and its trend is fitted to the "
            f"observed global temperature. Give the model's own as {_SERIES_OPTION}."
        )
    return warming


def climate_settings(generator: StochasticModel) -> dict[str, Any]:
    """The attributes by which a study names its climate, and how it came by it."""
    settings = {"pet_method": "Thornthwaite" if "heat_index" in generator.source else None}
    if (warming := generator.warming) is None:
        return settings | {"climate": STATIONARY}
    return settings | {
        "climate": warming.year,
        "trend_variable": warming.variable,
        "trend_slope": warming.slope,
        "trend_standard_error": warming.slope_error,
        "observed_slope": warming.observed_slope,
        "observed_standard_error": warming.observed_error,
        "global_temperature_period": f"{warming.covariate.first} to {warming.covariate.last}",
    }


def _warn_of_unused(climate: int | str | None, series: Series | None) -> None:
    unused = [f"climate={climate}"] * isinstance(climate, int)
    unused += ["global_temperature"] * (series is not None)
    if unused and climate == STATIONARY:
        warn("global_temperature has no effect on a stationary study.")
    elif unused:
        warn(
            f"{' with '.join(unused)} has no effect on a study of rain alone, since only PET is "
            "adjusted for warming. Give the temperature or PET too, or use drought_change."
        )


def _obstacle(
    generator: StochasticModel, months: Months, covariate: GlobalTemperature
) -> str | None:
    """Why no trend can be fitted, and what to do about it."""
    if "annual_demand" not in generator.source:
        return "This generator did not keep its temperature or PET; fit it again"
    years = generator.source["annual_demand"].dropna("demand_year")["demand_year"].values
    if len(years) < FEWEST_YEARS:
        return (
            f"Only {len(years)} years of the temperature or PET are nearly complete, too few for a "
            "trend; fill its gaps"
        )
    if np.median(years) < covariate.first or months.year_range[1] > covariate.furthest:
        return (
            f"The record covers {months}, and the global temperature {covariate.first} to "
            f"{covariate.last}; give a series for the record's years as {_SERIES_OPTION}"
        )
    return None


def _check_years(warming: Warming, months: Months, *, chosen: bool) -> None:
    covariate, year, (first, last) = warming.covariate, warming.year, months.year_range
    if year < covariate.first:
        raise InputError(
            f"climate is {year}, and the global temperature starts in {covariate.first}; choose a "
            f"later year, or give a longer series as {_SERIES_OPTION}."
        )
    covariate.require(max(year, last), f"The climate of {year}")
    if first < covariate.first:
        warn(
            f"The record starts in {first}, and the global temperature in {covariate.first}. The "
            f"years before are taken to be as warm as {covariate.first}."
        )
    seen = warming.global_anomaly(months.numbers)
    if (beyond := warming.target - seen.max()) > max(_LEAST_FAR, np.ptp(seen)):
        warn(
            f"The globe in {year} is {beyond:.1f} °C warmer than in any year of the record, so the "
            "trend is extrapolated far. Add later years, or compare with drought_change."
        )
    if not chosen and year < covariate.last - _OUTDATED_YEARS:
        note(
            f"The climate is that of {year}, the record's last year. For a later one, give "
            "climate= (--climate)."
        )
