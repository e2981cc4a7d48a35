"""Records with several steps a day, and the whole days that they make."""

from dataclasses import dataclass
from typing import Any

import dask.array
import numpy as np
import xarray as xr

from xdrought.conventions.time.stamps import dates_of, days_into_month
from xdrought.core.messages import InputError, note

_DAY_MINUTES = 24 * 60
_REDUCTIONS = {"sum": np.add, "mean": np.add, "min": np.minimum, "max": np.maximum}
# Packing makes a running total dip by up to a hundredth of a millimetre.
_DIP = 0.02


def minutes_of_day(stamps: np.ndarray) -> np.ndarray:
    return np.rint(days_into_month(stamps) % 1 * _DAY_MINUTES).astype(int) % _DAY_MINUTES


def is_subdaily(stamps: np.ndarray) -> bool:
    """Whether sorted stamps mostly share their day, and are not merely repeats."""
    shared = (np.diff(dates_of(stamps)) == 0) & (stamps[1:] != stamps[:-1])
    return bool(shared.sum() > 0.4 * len(shared))


def repetition(label: str, steps: str) -> InputError:
    return InputError(
        f"{label} holds {steps} more than once; remove the overlap. If a later file revises an "
        "earlier one, give newer_wins= (--newer-wins)."
    )


def steps_a_day(stamps: np.ndarray, label: str) -> int:
    """For a sub-daily record, which must cover the whole day evenly."""
    if (repeated := stamps[1:] == stamps[:-1]).any():
        moment = str(stamps[repeated.argmax()])[:16]
        raise repetition(label, moment)
    clocks = np.unique(minutes_of_day(stamps))
    gaps = np.diff(clocks, append=clocks[0] + _DAY_MINUTES)
    if len(clocks) < 2 or (gaps != gaps[0]).any():
        raise InputError(
            f"{label} has several steps a day, but only a sample of the hours ({len(clocks)} times "
            "of day, unevenly spaced); give all hours, or daily values."
        )
    return len(clocks)


def moved_back(data: xr.DataArray, minutes: int) -> xr.DataArray:
    stamps, span = data["time"].values, np.timedelta64(minutes, "m")
    earlier = stamps - (span if stamps.dtype.kind == "M" else span.item())
    return data.assign_coords(time=("time", earlier, data["time"].attrs))


def with_start_stamps(data: xr.DataArray, label: str) -> xr.DataArray:
    """A record that runs from 01:00 to 24:00 stamps the end of each hour."""
    stamps = data["time"].values
    first, last = minutes_of_day(stamps[[0, -1]])
    if last or not first or not is_subdaily(stamps):
        return data
    if first != _DAY_MINUTES // steps_a_day(stamps, label):
        return data
    note(f"{label} ends at midnight, so each stamp is taken to mark the end of its step.")
    return moved_back(data, first)


def to_days(
    data: xr.DataArray, days: np.ndarray, per_day: int, how: str, label: str
) -> xr.DataArray:
    """A value for each of the distinct ``days``, which is missing unless the day is whole.

    ``how`` is "sum", "mean", "min" or "max". ``time`` comes first.
    """
    starts = np.unique(days, return_index=True)[1]
    reduce = _Reduction(per_day, how, data.attrs.get("accumulation"), int(days[-1]), label)
    if data.chunks is None:
        values = reduce(data.values, days)
    else:
        values = _lazily(reduce, data.data, days, starts)
    return data.isel(time=starts).copy(deep=False, data=values)


def _lazily(reduce: "_Reduction", array: Any, days: np.ndarray, starts: np.ndarray) -> Any:
    """Block by block along time, cut where days start, since whole series of hours are huge."""
    firsts = np.unique(np.searchsorted(starts, np.cumsum((0, *array.chunks[0][:-1])), "right") - 1)
    sizes = tuple(np.diff(starts[firsts], append=len(days)).tolist())
    axes = tuple(range(array.ndim))
    arguments = array.rechunk({0: sizes}), axes, dask.array.from_array(days, (sizes,)), (0,)
    lengths = {0: tuple(np.diff(firsts, append=len(starts)).tolist())}
    meta = np.empty((0,) * array.ndim, array.dtype)
    return dask.array.blockwise(reduce, axes, *arguments, adjust_chunks=lengths, meta=meta)


@dataclass(frozen=True)
class _Reduction:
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
