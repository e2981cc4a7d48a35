"""From the steps that an input has to an unbroken run of those that are wanted."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from xdrought.conventions.time.months import date_label, month_of
from xdrought.conventions.time.spacing import Spacing
from xdrought.conventions.time.stamps import cftime_stamps, days_into_month, make_stamps
from xdrought.conventions.time.steps import Steps
from xdrought.conventions.time.year import ADJECTIVES, VALUES, Year, adds_up
from xdrought.core.chunking import along_time
from xdrought.core.messages import InputError, listing, note, warn, warn_count


def require_finer(spacing: Spacing, step: str, label: str) -> None:
    """Refuse input from which the step cannot be made."""
    own = spacing.steps.step
    if len(spacing.steps.year) < len(Year(step, spacing.steps.calendar)):
        raise InputError(
            f"{label} is {ADJECTIVES[own]}, which is too coarse for {step}s; give finer values, "
            f'and step="{step}" (--step {step}) when reading them too.'
        )
    if not adds_up(own, step):
        raise InputError(
            f"{label} is {ADJECTIVES[own]}, and {own}s do not add up to {step}s; give daily "
            f'values, or work with step="{own}" (--step {own}) where there is that choice.'
        )


def open_gaps(data: xr.DataArray, spacing: Spacing, label: str) -> xr.DataArray:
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


def gather(
    data: xr.DataArray,
    spacing: Spacing,
    steps: Steps,
    total: bool,
    tolerated: np.ndarray,
    label: str,
) -> xr.DataArray:
    """Totals or means over longer ``steps``. Each one's ``tolerated`` gaps take its daily mean."""
    finer, allowed = spacing.steps, " or ".join(map(str, np.unique(tolerated)))
    note(
        f"{label}: the readings of each {steps.step} are averaged."
        if (tolerated >= steps.days).all()
        else f"{label} is {ADJECTIVES[finer.step]}: {'summed' if total else 'averaged'} to "
        f"{steps.step}s; a {steps.step} that lacks more than {allowed} days is missing."
    )
    text = (
        f"{label}: {{count}} {VALUES[steps.step]} are missing for lack of some days. "
        "max_missing_days= (--max-missing-days) tolerates a few."
    )
    positions, days = steps.positions(finer.dates[spacing.positions]), finer.days[spacing.positions]
    block = _Gathering(positions, days, steps.days, total, tolerated, text, data.chunks is not None)
    gathered = along_time(block, data, sizes={"time": steps.size}, dtype=data.dtype)
    stamps = make_stamps(month_of(steps.dates), steps.calendar, steps.dates % 100)
    return gathered.assign_coords(time=stamps).assign_attrs(data.attrs).rename(data.name)


@dataclass(frozen=True)
class _Gathering:
    """For each value its step and its days, and the days of each step."""

    positions: np.ndarray
    days: np.ndarray
    whole_days: np.ndarray
    total: bool
    tolerated: np.ndarray
    warning: str
    partial: bool

    def __call__(self, values: np.ndarray) -> np.ndarray:
        held, starts = np.unique(self.positions, return_index=True)
        present, days = np.isfinite(values), self.days[:, None].astype(np.int8)
        covered = np.add.reduceat(present * days, starts, dtype=np.int32)
        amounts = np.where(present, values if self.total else values * days, 0)
        sums = np.add.reduceat(amounts, starts, dtype=np.float64)
        whole = self.whole_days[held, None]
        enough = (covered > 0) & (whole - covered <= self.tolerated[held, None])
        warn_count(self.warning, np.count_nonzero((covered > 0) & ~enough), partial=self.partial)
        gathered = np.full((len(self.whole_days), values.shape[1]), np.nan, dtype=values.dtype)
        factors = (whole if self.total else 1) / covered.clip(1)
        gathered[held] = np.where(enough, sums * factors, np.nan)
        return gathered
