"""From the steps that a sorted time axis has to an unbroken run of those that are wanted."""

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from xdrought.conventions.time.hours import is_subdaily, repetition, steps_a_day
from xdrought.conventions.time.months import Months, as_dates, date_label, month_label, month_of
from xdrought.conventions.time.stamps import (
    calendar_of,
    cftime_stamps,
    dates_of,
    days_into_month,
    make_stamps,
    month_numbers,
)
from xdrought.conventions.time.steps import (
    ADJECTIVES,
    FIRST_DAYS,
    STEPS,
    VALUES,
    Steps,
    Year,
    adds_up,
)
from xdrought.core.chunking import along_time
from xdrought.core.messages import InputError, listing, note, warn, warn_count

MOST_YEARS = 100_000
_HALF_HOUR = 1 / 48
_LONGEST_STEP = 11
_KNOWN = (
    "give days, months, dekads (from the 1st, 11th and 21st), pentads (six to a month) or weeks "
    "(from each 1 January)"
)


@dataclass(frozen=True)
class Spacing:
    """The run of ``steps`` that an axis spans, and the place of each of its stamps in it.

    Hours count as days, with ``per_day`` stamps in each.
    """

    steps: Steps
    positions: np.ndarray
    per_day: int = 1


def divides_months(dates: np.ndarray) -> bool:
    """Whether dates mark steps within the month, and not months of which some come twice."""
    days = np.unique(dates)
    months, gaps = month_of(days), np.diff(31 * month_of(days) + days % 100)
    return (
        len(days) > 2 * len(np.unique(months))
        or 0 < gaps.max(initial=0) <= _LONGEST_STEP
        or np.array_equal(np.unique(days % 100), FIRST_DAYS["dekad"])
    )


def read_spacing(
    stamps: np.ndarray, label: str, declared: object = None, asked: str | None = None
) -> Spacing:
    """One stamp shows no step. It is a month, unless the data have ``declared`` another or the
    user has ``asked`` for one."""
    numbers, offsets = month_numbers(stamps), days_into_month(stamps)
    months = Months(int(numbers[0]), int(numbers[-1] - numbers[0]) + 1, calendar_of(stamps))
    if months.size > 12 * MOST_YEARS:
        raise InputError(f"{label} spans over {MOST_YEARS:,} years; check its dates.")
    dates, step = as_dates(numbers, offsets.astype(int) + 1), str(declared or asked)
    if len(stamps) == 1 and step in STEPS[1:]:
        # xarray keeps the attribute when it sums steps to a month, which it dates on the 1st.
        if declared is None or dates[0] % 100 == 1:
            warn(f"{label} has one date, {date_label(dates[0])}, which is taken as one {step}.")
        return _placed(step, dates, months.calendar)
    if divides_months(dates):
        return _within_months(stamps, dates, months, label, declared)
    numbers = _snap_to_month_starts(numbers, offsets, months)
    _check_months(numbers, label)
    return _placed("month", as_dates(numbers), months.calendar)


def spacing_of_readings(stamps: np.ndarray, step: str) -> Spacing:
    """For readings at any times: their steps, if each has its own, and else their days."""
    dates, calendar = dates_of(stamps), calendar_of(stamps)
    spacing = _placed(step, dates, calendar)
    return spacing if np.diff(spacing.positions).all() else _placed("day", dates, calendar)


def step_between(first: int, after: int, calendar: str) -> str | None:
    """The step that starts on one date and ends as another begins, if there is one."""
    runs = (Steps(step, first, after, calendar) for step in STEPS)
    return next((each.step for each in runs if each.dates.tolist() == [first, after]), None)


def _within_months(
    stamps: np.ndarray, dates: np.ndarray, months: Months, label: str, declared: object
) -> Spacing:
    gaps = np.diff(months.days_until(dates))
    if is_subdaily(stamps):
        if np.median(gaps[gaps > 0] if gaps.any() else 1) > 1:
            raise InputError(f"{label} has hours of only some days; give whole days, or months.")
        return replace(_placed("day", dates, months.calendar), per_day=steps_a_day(stamps, label))
    if (gaps == 0).any():
        day = date_label(dates[gaps.argmin()])
        raise repetition(label, day)
    if np.median(gaps) == 1:
        return _placed("day", dates, months.calendar)
    tried = (_placed(step, dates, months.calendar) for step in ("dekad", "pentad", "week"))
    possible = [each for each in tried if _stamped_alike(each, dates, each.steps.step == declared)]
    if possible:
        # A few stamps may suit two kinds of step. Most mark their step's start.
        return min(
            possible,
            key=lambda each: (each.steps.step != declared, each.steps.days_into(dates).any()),
        )
    raise InputError(
        f"{label} has a step every {np.median(gaps):.0f} days, out of line with the known ones; "
        f"{_KNOWN}."
    )


def _stamped_alike(spacing: Spacing, dates: np.ndarray, declared: bool) -> bool:
    """Whether each stamp has its own step, and all mark its same day, its last or its middle.

    Periods that merely last as long, such as 73 pentads a year, drift through the steps. Weeks from
    Monday do so only at New Year, so within a year a stamp must mark its week's start.
    """
    steps = spacing.steps
    if np.diff(spacing.positions).min() != 1:
        return False
    into = steps.days_into(dates)
    left = steps.days[spacing.positions] - 1 - into
    if steps.step == "week" and steps.months.years == 1 and not declared:
        return not into.any()
    return bool((into == into[0]).all() or not left.any() or (np.abs(into - left) <= 2).all())


def _placed(step: str, dates: np.ndarray, calendar: str) -> Spacing:
    steps = Steps(step, int(dates[0]), int(dates[-1]), calendar)
    return Spacing(steps, steps.positions(dates))


def _snap_to_month_starts(numbers: np.ndarray, offsets: np.ndarray, months: Months) -> np.ndarray:
    """Single-precision times can fall minutes short of the midnight that starts a month."""
    if not (offsets < _HALF_HOUR).any():
        return numbers
    return numbers + (months.days[numbers - months.first] - offsets < _HALF_HOUR)


def _check_months(numbers: np.ndarray, label: str) -> None:
    gaps = np.diff(numbers)
    if (gaps == 0).any():
        repeats = listing(map(month_label, np.unique(numbers[1:][gaps == 0])), most=3)
        raise repetition(label, repeats)
    if len(gaps) and gaps.min() > 1 and (len(gaps) > 1 or gaps[0] == 12):
        spacing = "annual" if gaps.min() == 12 else f"spaced {gaps.min()} months apart"
        raise InputError(f"{label} is {spacing}; give daily or monthly values.")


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
