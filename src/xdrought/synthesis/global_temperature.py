"""The smoothed global mean temperature: the covariate that stands for the state of the climate."""

import os
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from xdrought.core.messages import InputError, listing, note
from xdrought.io.paths import PathLike, find_file
from xdrought.io.sample import sample_path
from xdrought.io.tables.global_temperature import read_global_temperature

Series: TypeAlias = PathLike | pd.Series | xr.DataArray
PREINDUSTRIAL = (1880, 1900)
# A mean over so many years leaves out El Niño and most of a volcano's cooling.
_SMOOTHING_YEARS = 11
_TREND_YEARS = 30
# Emission scenarios agree for about so long. After that, a straight line is only one of them.
_FURTHEST_YEARS = 25
# In °C. The observed mean changes by about 0.1 from one year to the next.
_LARGEST_USUAL_STEP = 0.4


@dataclass(frozen=True)
class GlobalTemperature:
    """The ``smoothed`` °C of each year from the ``first``. After the ``last``, it is a trend."""

    smoothed: np.ndarray
    first: int
    last: int

    @classmethod
    def of(cls, given: Series | None) -> "GlobalTemperature":
        """By default the packaged series."""
        annual = _checked(_annual(sample_path("global_temperature") if given is None else given))
        values, half = annual.to_numpy(float), _SMOOTHING_YEARS // 2
        # Without the trend at its ends, a running mean would make the latest years too cool.
        before = _continued(values[::-1], half)[::-1]
        padded = np.r_[before, values, _continued(values, _FURTHEST_YEARS + half)]
        smoothed = np.convolve(padded, np.full(_SMOOTHING_YEARS, 1 / _SMOOTHING_YEARS), "valid")
        return cls(smoothed, int(annual.index[0]), int(annual.index[-1]))

    @property
    def furthest(self) -> int:
        return self.first + len(self.smoothed) - 1

    def at(self, years: np.ndarray | float) -> np.ndarray:
        """A whole number is the middle of its year. Earlier years are as warm as the first."""
        return np.interp(years, np.arange(self.first, self.furthest + 1), self.smoothed)

    def require(self, year: int, subject: str) -> None:
        """Refuse a year that is too far past the series, and note one that is past it."""
        if year > self.furthest:
            raise InputError(
                f"{subject} is too far ahead: the global temperature ends in {self.last}, and its "
                f"trend is continued only to {self.furthest}. For later years use climate models, "
                "with drought_change (xdrought change)."
            )
        if year > self.last:
            rate = 10 * (self.smoothed[-1] - self.smoothed[-2])
            note(
                f"The global temperature ends in {self.last}. Its trend over the last "
                f"{_TREND_YEARS} years, {rate:+.2f} °C a decade, is continued to {year}."
            )


def _annual(given: Series) -> pd.Series:
    if isinstance(given, str | os.PathLike):
        return read_global_temperature(find_file(given))
    if isinstance(given, pd.DataFrame) and "year" in given:
        given = given.set_index("year")
    if isinstance(given, pd.DataFrame | xr.DataArray):
        given = given.squeeze()
    if not isinstance(given, pd.Series | xr.DataArray) or given.ndim != 1:
        raise InputError(
            "global_temperature is not one series; give a table's path, or a Series or DataArray "
            "with a value for each year or month."
        )
    series = given if isinstance(given, pd.Series) else given.to_series()
    if not hasattr(series.index, "year"):
        return series
    years = series.groupby(np.asarray(series.index.year))
    # Part of a year would carry the season into the annual mean.
    return years.mean()[years.count() >= years.count().median()]


def _checked(annual: pd.Series) -> pd.Series:
    annual = annual.dropna().sort_index()
    numeric = all(pd.api.types.is_numeric_dtype(each) for each in (annual, annual.index))
    if not numeric or (annual.index.to_numpy() % 1).any() or annual.index.has_duplicates:
        raise InputError(
            "global_temperature needs one number for each year; index it by year or by date."
        )
    if len(annual) < _TREND_YEARS:
        raise InputError(
            f"global_temperature has {len(annual)} years; give at least {_TREND_YEARS}."
        )
    whole = np.arange(int(annual.index[0]), int(annual.index[-1]) + 1)
    if len(missing := np.setdiff1d(whole, annual.index)):
        raise InputError(f"global_temperature lacks {listing(missing)}; give every year.")
    if annual.min() == annual.max():
        raise InputError(
            'global_temperature never changes; for no trend, give climate="stationary".'
        )
    if not (step := annual.diff().std()) <= _LARGEST_USUAL_STEP:
        raise InputError(
            f"global_temperature changes by about {step:.2g} from year to year, and the global "
            "mean by about 0.1 °C; give the global mean, in °C or K."
        )
    return annual


def _continued(values: np.ndarray, years: int) -> np.ndarray:
    line = np.polyfit(np.arange(1 - _TREND_YEARS, 1), values[-_TREND_YEARS:], 1)
    return np.polyval(line, np.arange(1, years + 1))
