"""From the steps that an input has to an unbroken run of those that are wanted."""

from dataclasses import dataclass
from typing import Any

import dask.array
import numpy as np
import xarray as xr

from xdrought.conventions.quantities.quantity import Quantity
from xdrought.conventions.time.axis import Spacing
from xdrought.conventions.time.stamps import cftime_stamps, days_into_month, make_stamps
from xdrought.conventions.time.steps import (
    ADJECTIVES,
    LONG_STEPS,
    VALUES,
    Steps,
    Year,
    adds_up,
    date_label,
    month_of,
    months_in,
)
from xdrought.core.chunking import along_time
from xdrought.core.messages import InputError, listing, note, warn, warn_count

_REDUCTIONS = {"sum": np.add, "mean": np.add, "min": np.minimum, "max": np.maximum}
# Packing makes a running total dip by up to a hundredth of a millimetre.
_DIP = 0.02


def resampled(
    data: xr.DataArray,
    spacing: Spacing,
    steps: Steps,
    quantity: Quantity | None,
    max_missing_days: int,
    label: str,
) -> xr.DataArray:
    """A value for each of the ``steps``. Hours become days, and days the steps."""
    if quantity is None:
        return _with_every_step(data, spacing, label)
    same = steps is spacing.steps
    accumulation = data.attrs.pop("accumulation", None)
    accumulation = accumulation if accumulation in ("stepwise", "running") else None
    if spacing.per_day > 1:
        data, spacing = _to_days(data, spacing, quantity.daily, accumulation, label)
    if same and steps.step == "day" and max_missing_days:
        return _with_days_filled(
            _with_every_step(data, spacing, label), steps, max_missing_days, label
        )
    if same:
        if max_missing_days:
            warn(f"{label} is {ADJECTIVES[steps.step]} already, so max_missing_days has no effect.")
        return _with_every_step(data, spacing, label)
    tolerated = np.maximum(
        (quantity.missing_share * steps.days + 1e-9).astype(int), max_missing_days
    )
    return _aggregated(data, spacing, steps, quantity.daily == "sum", tolerated, label)


def require_finer(spacing: Spacing, step: str, label: str) -> None:
    """Refuse input from which the step cannot be made."""
    own = spacing.steps.step
    if own in LONG_STEPS and not adds_up(own, step):
        raise InputError(
            f"{label} is {ADJECTIVES[own]}, and this needs {step}s; give values by {step} or "
            f'finer, and read them without step="{own}" (--step). To work with {own}s, use a '
            "function that takes step=."
        )
    if len(spacing.steps.year) < len(Year(step, spacing.steps.calendar)):
        raise InputError(
            f"{label} is {ADJECTIVES[own]}, which is too coarse for {step}s; give finer values, "
            f'and step="{step}" (--step {step}) when reading them too.'
        )
    if not adds_up(own, step):
        raise InputError(
            f"{label} is {ADJECTIVES[own]}, and {own}s do not add up to {step}s; give daily "
            f'values, or use a function that takes step="{own}" (--step {own}).'
        )


def _with_every_step(data: xr.DataArray, spacing: Spacing, label: str) -> xr.DataArray:
    """Insert a missing value for each step that the axis skips."""
    steps, stamps = spacing.steps, data["time"].values
    if len(stamps) == steps.size:
        return data
    absent = np.delete(steps.dates, spacing.positions)
    names = (date_label(each, steps.step) for each in absent)
    warn(f"{label} skips {listing(names, most=3)}: treated as missing.")
    usual_day = int(min(np.median(days_into_month(stamps)) + 1, 28))
    days = usual_day if steps.step == "month" else absent % 100
    added = cftime_stamps(month_of(absent), steps.calendar, days)
    if stamps.dtype.kind == "M":
        added = np.array([date.isoformat() for date in added], dtype=stamps.dtype)
    return data.reindex(time=np.sort(np.concatenate([stamps, added])))


def _with_days_filled(data: xr.DataArray, steps: Steps, most: int, label: str) -> xr.DataArray:
    """In a month that lacks at ``most`` so many days, they take the mean of its other days.

    So the days add up to the month that the same option gives at the monthly step.
    """
    months = np.unique(month_of(steps.dates), return_index=True, return_inverse=True)[1:]
    text = f"{label}: {{count}} days are filled with the mean of their month's other days."
    options = {"months": months, "most": most, "warning": text, "partial": data.chunks is not None}
    filled = along_time(_filled_days, data, sizes={"time": steps.size}, dtype=data.dtype, **options)
    return data.copy(deep=False, data=filled.transpose(*data.dims).data)


def _filled_days(
    values: np.ndarray, *, months: tuple[np.ndarray, ...], most: int, warning: str, partial: bool
) -> np.ndarray:
    (starts, month), missing = months, np.isnan(values)
    gaps = np.add.reduceat(missing, starts, dtype=np.int32)
    held = np.diff(starts, append=len(values))[:, None] - gaps
    means = np.add.reduceat(np.where(missing, 0, values), starts, dtype=np.float64) / held.clip(1)
    filled = missing & ((gaps <= most) & (held > 0))[month]
    warn_count(warning, np.count_nonzero(filled), partial=partial)
    return np.where(filled, means.astype(values.dtype)[month], values)


def _aggregated(
    data: xr.DataArray,
    spacing: Spacing,
    steps: Steps,
    total: bool,
    tolerated: np.ndarray,
    label: str,
) -> xr.DataArray:
    """Totals or means over longer ``steps``. Each one's ``tolerated`` gaps take its daily mean."""
    finer, allowed = spacing.steps, " or ".join(map(str, np.unique(tolerated)))
    lack = f"a {finer.step}" if allowed == "0" else f"more than {allowed} days"
    note(
        f"{label}: the readings of each {steps.step} are averaged."
        if (tolerated >= steps.days).all()
        else f"{label} is {ADJECTIVES[finer.step]}: {'summed' if total else 'averaged'} to "
        f"{steps.step}s; a {steps.step} that lacks {lack} is missing."
    )
    text = f"{label}: {{count}} {VALUES[steps.step]} are missing for lack of some {finer.step}s."
    if not months_in(finer.step):
        text += " max_missing_days= (--max-missing-days) tolerates a few days."
    if (steps.year_start - finer.year_start) % max(months_in(finer.step), 1):
        raise InputError(
            f"{label} has {finer.step}s from month {finer.year_start}, which do not add up to "
            f"{steps.step}s from month {steps.year_start}; change year_start, or give months."
        )
    positions, days = steps.positions(finer.dates[spacing.positions]), finer.days[spacing.positions]
    block = _Aggregation(
        positions,
        days,
        steps.days,
        total,
        tolerated,
        text,
        data.chunks is not None,
        steps.step in LONG_STEPS,
    )
    aggregated = along_time(block, data, sizes={"time": steps.size}, dtype=data.dtype)
    stamps = make_stamps(month_of(steps.dates), steps.calendar, steps.dates % 100)
    return aggregated.assign_coords(time=stamps).assign_attrs(data.attrs).rename(data.name)


@dataclass(frozen=True)
class _Aggregation:
    """For each value its step and its days, and the days of each step."""

    positions: np.ndarray
    days: np.ndarray
    whole_days: np.ndarray
    total: bool
    tolerated: np.ndarray
    warning: str
    partial: bool
    open_ended: bool

    def __call__(self, values: np.ndarray) -> np.ndarray:
        held, starts = np.unique(self.positions, return_index=True)
        present, days = np.isfinite(values), self.days[:, None].astype(np.int16)
        covered = np.add.reduceat(present * days, starts, dtype=np.int32)
        amounts = np.where(present, values if self.total else values * days, 0)
        sums = np.add.reduceat(amounts, starts, dtype=np.float64)
        whole = self.whole_days[held, None]
        enough = (covered > 0) & (whole - covered <= self.tolerated[held, None])
        # A record seldom starts and ends with a season, so that is no surprise.
        lost = ((covered > 0) & ~enough)[slice(1, -1) if self.open_ended else slice(None)]
        warn_count(self.warning, np.count_nonzero(lost), partial=self.partial)
        aggregated = np.full((len(self.whole_days), values.shape[1]), np.nan, dtype=values.dtype)
        factors = (whole if self.total else 1) / covered.clip(1)
        aggregated[held] = np.where(enough, sums * factors, np.nan)
        return aggregated


def _to_days(
    data: xr.DataArray, spacing: Spacing, how: str, accumulation: str | None, label: str
) -> tuple[xr.DataArray, Spacing]:
    """A day is missing unless it is whole. ``how`` is "sum", "mean", "min" or "max"."""
    note(f"{label} has {spacing.per_day} steps a day; a day is their {how}, if it is whole.")
    days = spacing.positions
    held, starts = np.unique(days, return_index=True)
    reduce = _DailyAggregation(spacing.per_day, how, accumulation, int(days[-1]), label)
    if data.chunks is None:
        values = reduce(data.values, days)
    else:
        values = _lazily(reduce, data.data, days, starts)
    dates = spacing.steps.dates[held]
    stamps = make_stamps(month_of(dates), spacing.steps.calendar, dates % 100)
    daily = data.isel(time=starts).copy(deep=False, data=values).assign_coords(time=stamps)
    return daily, Spacing(spacing.steps, held)


def _lazily(reduce: "_DailyAggregation", array: Any, days: np.ndarray, starts: np.ndarray) -> Any:
    """Block by block along time, cut where days start, since whole series of hours are huge."""
    firsts = np.unique(np.searchsorted(starts, np.cumsum((0, *array.chunks[0][:-1])), "right") - 1)
    sizes = tuple(np.diff(starts[firsts], append=len(days)).tolist())
    axes = tuple(range(array.ndim))
    arguments = array.rechunk({0: sizes}), axes, dask.array.from_array(days, (sizes,)), (0,)
    lengths = {0: tuple(np.diff(firsts, append=len(starts)).tolist())}
    meta = np.empty((0,) * array.ndim, array.dtype)
    return dask.array.blockwise(reduce, axes, *arguments, adjust_chunks=lengths, meta=meta)


@dataclass(frozen=True)
class _DailyAggregation:
    """ECMWF's ``accumulation`` is "stepwise", or "running" if it adds up through the day."""

    per_day: int
    how: str
    accumulation: str | None
    last_day: int
    label: str

    def __call__(self, values: np.ndarray, days: np.ndarray) -> np.ndarray:
        held, starts, sizes = np.unique(days, return_index=True, return_counts=True)
        if self.accumulation:
            self._require_as_declared(values, days)
        if self.accumulation == "running":
            result = values[starts + sizes - 1].astype(np.float64)
        else:
            result = _REDUCTIONS[self.how].reduceat(values, starts, dtype=np.float64)
        # ECMWF's last hour of a year comes with the next year's download.
        spared = (held == self.last_day) & bool(self.accumulation)
        factors = {"sum": self.per_day / sizes, "mean": 1 / sizes}.get(self.how, np.ones(len(held)))
        factors[sizes < self.per_day - spared] = np.nan
        return (result * factors.reshape(-1, *[1] * (values.ndim - 1))).astype(values.dtype)

    def _require_as_declared(self, values: np.ndarray, days: np.ndarray) -> None:
        changes = np.diff(values, axis=0)[np.diff(days) == 0]
        dip = _DIP + 1e-3 * np.fmax.reduce(np.abs(values), axis=None)
        falls, rises = np.count_nonzero(changes < -dip), np.count_nonzero(changes > dip)
        if self.accumulation == "running" and falls > 2 + rises / 200 and (values >= 0).all():
            raise InputError(
                f"{self.label} has ERA5-Land's grid, but does not add up through the day from "
                "00:00 UTC. Leave its stamps as downloaded; or if each value is one hour's, give "
                "units= (--units) as 'm/hour'."
            )
        if self.accumulation == "stepwise" and not falls and rises > 100:
            raise InputError(
                f"{self.label} adds up through the day, as ERA5-Land does, but lacks its grid of "
                "0.1°. If it is ERA5-Land, give it the attribute "
                "GRIB_iDirectionIncrementInDegrees=0.1."
            )
