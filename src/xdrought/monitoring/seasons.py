"""The return levels of a season's rain, and the years in which a trigger would have fired."""

from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr
from scipy import special, stats

from xdrought.conventions.quantities.quantity import PRECIPITATION
from xdrought.conventions.record import Record, interpret, is_index, require_free_names
from xdrought.conventions.space.georeferencing import georeferenced
from xdrought.conventions.time.selection import season_of
from xdrought.conventions.time.steps import (
    ADVISED_YEARS,
    FEWEST_YEARS,
    Calibration,
    month_label,
    year_pair,
)
from xdrought.core.chunking import along_time
from xdrought.core.messages import InputError, note, require_band, warn, warn_count
from xdrought.core.provenance import provenance
from xdrought.frequency.design.history import LONGEST_PERIOD
from xdrought.frequency.design.stored_record import rain_of
from xdrought.frequency.design.study import Study
from xdrought.frequency.recurrence import require_periods
from xdrought.frequency.stationarity import warn_of_trend
from xdrought.monitoring.zonal import zonal_means
from xdrought.statistics.agreement import mean_of
from xdrought.statistics.distributions import thom_shape

_LEVELS = {
    "rain": "total that one season in the return period falls under",
    "rain_lower": "lower end of its confidence interval",
    "rain_upper": "upper end of its confidence interval",
}
_FEWEST_WET = 5


@georeferenced
def season_return_periods(
    precipitation: xr.DataArray | Study,
    regions: Any = None,
    *,
    months: int | Sequence[int],
    return_periods: Sequence[float] = (3, 5, 10),
    trigger: float | None = None,
    by: str | None = None,
    layer: str | None = None,
    calibration: Calibration = None,
    confidence: float = 0.9,
) -> xr.Dataset:
    """The rain that a season falls under once in T years, and how rare each past season was.

    The season's totals get a gamma distribution with a mass at zero. Student's t allows for the
    length of the record, so that the levels hold in the years to come. It is lazy if a grid is.

    Over ``return_period`` the result has ``rain``, within ``rain_lower`` and ``rain_upper``. Over
    ``year``, which is that in which a season starts, it has the ``total`` and its
    ``season_return_period``. With a trigger, ``triggered`` is 1 where that is at least as long.

    A season with a gap is missing, and an unfinished one is left out.

    Parameters
    ----------
    precipitation
        A grid, gauges or one series, monthly or finer; or a study, for the rain that it holds.
    regions, by, layer
        Districts, as in ``zonal_means``, to use their mean rain.
    months
        The first and the last, as in (7, 9) or (11, 3).
    return_periods
        In years.
    trigger
        A return period in years. It is added to the others.
    calibration
        The first and last year of the seasons to fit on; by default all.
    confidence
        Of the interval.

    Examples
    --------
    >>> import xdrought as xd
    >>> rain = xd.open_variable(xd.sample_path("precipitation_grid"))[:, 10, 20]
    >>> seasons = xd.season_return_periods(rain, months=(7, 9), trigger=20)
    >>> seasons["year"].values[seasons["triggered"] == 1].tolist()
    [1934, 1939, 1960, 1978]
    """
    require_band(confidence, 0)
    if trigger is not None and (not isinstance(trigger, Real) or not trigger > 1):
        raise InputError(f"trigger is {trigger!r}; give a return period of over 1 year.")
    if isinstance(precipitation, Study):
        precipitation = rain_of(precipitation)
    if is_index(precipitation):
        raise InputError("The input is an index; give the rain that it was made from.")
    periods = require_periods([*require_periods(return_periods), *filter(None, [trigger])])
    record, (first, length) = interpret(precipitation, PRECIPITATION), season_of(months)
    if regions is not None:
        record = interpret(zonal_means(record.data, regions, by=by, layer=layer), PRECIPITATION)
    require_free_names(record, "year", "return_period")
    starts = _whole_seasons(record, first, length)
    years = (record.months.first + starts) // 12
    fitted = _fitted_years(years, calibration)
    rows = along_time(
        _season_block,
        record.data,
        sizes={"row": 3 * len(periods) + 2 * len(years)},
        dtype=np.float64,
        steps=starts[:, None] + np.arange(length),
        fitted=fitted,
        chances=1 / periods,
        confidence=confidence,
        partial=record.data.chunks is not None,
    )
    found = _labelled(rows, periods, 12 * years + first - 1, length)
    if trigger is not None:
        rarity = found["season_return_period"]
        found["triggered"] = (rarity >= trigger).where(rarity.notnull()).drop_attrs(deep=False)
        found["triggered"].attrs = {"long_name": "1 where the trigger would have fired"}
    settings = provenance(
        first_month=first,
        last_month=(first + length - 2) % 12 + 1,
        calibration_period=f"{years[fitted][0]} to {years[fitted][-1]}",
        distribution="gamma",
        confidence=confidence,
        trigger=trigger,
    )
    return found.assign_attrs(settings)


def _whole_seasons(record: Record, first: int, length: int) -> np.ndarray:
    """The positions of their first months."""
    starts = np.flatnonzero(record.months.seasons == first - 1)
    if len(starts) and starts[-1] + length > record.months.size:
        label = month_label(record.months.first + starts[-1])
        note(f"The season from {label} is not finished, and is left out.")
        return starts[:-1]
    return starts


def _fitted_years(years: np.ndarray, calibration: Calibration) -> np.ndarray:
    first, last = year_pair((None, None) if calibration is None else calibration, (-(10**6), 10**6))
    fitted = (years >= first) & (years <= last)
    if fitted.sum() < FEWEST_YEARS:
        raise InputError(
            f"There are {fitted.sum()} whole seasons to fit on; give at least {FEWEST_YEARS} years."
        )
    if fitted.sum() < ADVISED_YEARS:
        warn(f"There are only {fitted.sum()} seasons to fit on, so the intervals are wide.")
    return fitted


def _season_block(
    rain: np.ndarray,
    *,
    steps: np.ndarray,
    fitted: np.ndarray,
    chances: np.ndarray,
    confidence: float,
    partial: bool,
) -> np.ndarray:
    totals = rain[steps].sum(axis=1, dtype=float)
    count, dry, shape, scale = _gamma(totals[fitted])
    warn_count(
        "{count} places have too few seasons with rain, and are missing.",
        np.count_nonzero(np.isnan(shape) & np.isfinite(totals).any(axis=0)),
        partial=partial,
    )
    warn_count(
        "At {count} places a season without rain is commoner than a return period. Its level is 0 "
        "there, and no trigger of that return period can fire.",
        np.count_nonzero(np.isfinite(shape) & (dry > chances.min())),
        partial=partial,
    )
    warn_of_trend(totals[fitted][:, np.isfinite(shape)], "season's rain")
    wet = (special.ndtr(_scores(chances, count, confidence)) - dry) / (1 - dry)
    levels = scale * special.gammaincinv(shape, wet.clip(0))
    score = special.ndtri(dry + (1 - dry) * special.gammainc(shape, totals / scale))
    chance = special.stdtr(count - 1, score * np.sqrt((count - 1) / (count + 1)))
    return np.vstack([*levels, totals, 1 / chance.clip(1 / LONGEST_PERIOD)])


def _gamma(totals: np.ndarray) -> tuple[np.ndarray, ...]:
    """The number of years, the share without rain, and Thom's shape and scale of the others."""
    count, wet = np.isfinite(totals).sum(axis=0), np.where(totals > 0, totals, np.nan)
    mean, wet_count = mean_of(wet), (totals > 0).sum(axis=0)
    excess = np.log(mean) - mean_of(np.log(wet))
    usable = (count >= FEWEST_YEARS) & (wet_count >= _FEWEST_WET) & (excess > 1e-12)
    excess, count = np.where(usable, excess, np.nan), count.clip(FEWEST_YEARS)
    shape = thom_shape(excess)
    return count, np.where(usable, 1 - wet_count / count, np.nan), shape, mean / shape


def _scores(chances: np.ndarray, count: np.ndarray, confidence: float) -> np.ndarray:
    """The normal scores of the levels and of their interval, as (3, chance, place).

    The first is the limit of a prediction interval, and the others are tolerance limits.
    """
    sizes, places = np.unique(count, return_inverse=True)
    predicted = special.stdtrit(sizes - 1, chances[:, None]) * np.sqrt(1 + 1 / sizes)
    centre = special.ndtri(chances)[:, None] * np.sqrt(sizes)
    lower, upper = (
        stats.nct.ppf((1 + side * confidence) / 2, sizes - 1, centre) / np.sqrt(sizes)
        for side in (-1, 1)
    )
    scores = np.array([predicted, np.minimum(lower, predicted), np.maximum(upper, predicted)])
    # The fit's spread is that of the sample, which is smaller than the unbiased one.
    return (scores * np.sqrt(sizes / (sizes - 1)))[..., places]


def _labelled(
    rows: xr.DataArray, periods: np.ndarray, starts: np.ndarray, length: int
) -> xr.Dataset:
    parts = {name: ("return_period", text, "mm") for name, text in _LEVELS.items()} | {
        "total": ("year", "rain of the season", "mm"),
        "season_return_period": ("year", "mean wait for a season so dry", "yr"),
    }
    found, start = xr.Dataset(), 0
    for name, (dimension, text, units) in parts.items():
        stop = start + len(starts if dimension == "year" else periods)
        found[name] = (
            rows[start:stop].rename(row=dimension).assign_attrs(long_name=text, units=units)
        )
        start = stop
    labels = [f"{month_label(each)} to {month_label(each + length - 1)}" for each in starts]
    return found.assign_coords(
        return_period=("return_period", periods, {"long_name": "return period", "units": "yr"}),
        year=("year", starts // 12, {"long_name": "year in which the season starts"}),
        season=("year", labels),
    )
