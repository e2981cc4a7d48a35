"""What a table's numbers show of its rain, whatever its headings say: marks, and other series."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from xdrought.conventions.time.stamps import stamps_divide_months
from xdrought.core.messages import InputError, listing, warn
from xdrought.io.tables.readings import Readings

_FEWEST_VALUES = 28
_SAMPLED_STEPS = 4000


def checked_rain(rain: Readings) -> Readings:
    if rain.held.sum() < _FEWEST_VALUES:
        return rain
    _warn_of_running_totals(rain)
    if not stamps_divide_months(rain.stamps):
        _warn_of_steady_months(rain)
        return rain
    values = rain.values[rain.held]
    _require_dry_days(rain, values)
    _warn_of_nines(rain, values)
    _warn_of_other_variables(rain)
    return _with_dry_days(rain, values)


def _warn_of_running_totals(rain: Readings) -> None:
    """Rain falls from one step to the next about as often as it rises."""
    changes = np.diff(rain.values[:_SAMPLED_STEPS], axis=0)
    rises, falls = (changes > 0).sum(axis=0), (changes < 0).sum(axis=0)
    if (running := (rises >= _FEWEST_VALUES) & (rises > 5 * falls)).any():
        warn(
            f"{rain.path.name}: the rain of {listing(np.array(rain.stations)[running])} seldom "
            "decreases, as a running total does, but is read as each step's own. If it is a "
            "running total, give its differences."
        )


def _warn_of_nines(rain: Readings, values: np.ndarray) -> None:
    """99.9 and 999 mm are possible in a day, but not as the largest value again and again."""
    largest = np.fmax.reduce(values)
    if re.fullmatch(r"(99|88)[89]*(\.[89]+)?", f"{largest:g}") and (values == largest).sum() > 2:
        warn(
            f"{rain.path.name}: its largest value, {largest:g}, comes again and again, and is read "
            "as rain. If it marks a gap, give missing= (--missing)."
        )


def _require_dry_days(rain: Readings, values: np.ndarray) -> None:
    """Otherwise every month would lack days, and max_missing_days would make them all wet."""
    if not (values > 0).mean() > 0.95:
        return
    gaps = np.diff(np.unique(rain.stamps.astype("datetime64[D]"))).astype(int)
    if len(gaps) > _FEWEST_VALUES and 0.1 < (gaps == 1).mean() < 0.8:
        raise InputError(
            f"{rain.path} seems to list only the days with rain; add the dry days as 0, or give "
            "monthly totals."
        )


def _warn_of_steady_months(rain: Readings) -> None:
    """A month's rain differs from that of the year before by a fifth or more, on average."""
    sample = pd.DataFrame(rain.values[:_SAMPLED_STEPS])
    changes = sample.diff(12).abs()
    ratios = (changes.mean() / sample.mean()).where(changes.count() >= 24).to_numpy()
    if (ratios > 0.3).any():
        _warn_of_doubtful(rain, ratios < 0.12, "differs little from year to year")


def _warn_of_doubtful(rain: Readings, doubtful: np.ndarray, reason: str) -> None:
    if doubtful.any():
        warn(
            f"{rain.path.name}: {listing(np.array(rain.stations)[doubtful])} is read as a rain "
            f"gauge, but {reason}. If it is another variable, name the rain with variable= "
            "(--variable)."
        )


def _warn_of_other_variables(rain: Readings) -> None:
    """Every gauge has dry days. A thermometer or a hygrometer has none."""
    sample = rain.values[:_SAMPLED_STEPS]
    counts = np.isfinite(sample).sum(axis=0)
    dry = (sample == 0).sum(axis=0) / np.maximum(counts, 1)
    if dry.max() > 0.2:
        _warn_of_doubtful(rain, (dry < 0.02) & (counts >= _FEWEST_VALUES), "is hardly ever 0")


def _with_dry_days(rain: Readings, values: np.ndarray) -> Readings:
    """Some services write −1 for a day without rain, or nothing. Zeros are then rare."""
    zeros, marked, empty = (np.mean(each) for each in (values == 0, values == -1, np.isnan(values)))
    name = rain.path.name
    if marked > max(zeros, 0.1) and not (values < -1).any():
        warn(f"{name}: −1 is taken as no rain. If it marks a gap, give missing= (--missing).")
        return replace(rain, values=np.where(rain.values == -1, 0.0, rain.values))
    if marked:
        warn(f"{name}: −1 is taken as a gap. If it is a trace, give no_rain=-1 (--no-rain).")
    if empty > max(2 * zeros, 0.3):
        warn(
            f"{name}: {empty:.0%} of the values are missing, and few are 0. If an empty cell or a "
            "mark means no rain, name it in no_rain= (--no-rain), as in no_rain=''."
        )
    return rain
