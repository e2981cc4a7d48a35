"""Warning of a record that is not stationary, which every return period assumes."""

from dataclasses import replace

import numpy as np

from xdrought.conventions.record import Record
from xdrought.conventions.time.steps import Months, by_year
from xdrought.core.chunking import along_time
from xdrought.core.kernels import as_rows, cells_with_data
from xdrought.core.messages import warn
from xdrought.statistics import significance

_FEWEST_YEARS = 13
_LEVEL = 0.05
# Among many places some always pass a test, so there it is stricter, and a share must pass.
_STRICT_LEVEL, _LEAST_SHARE, _TESTED_PLACES = 0.01, 0.25, 32
_RISK = (
    "Return periods assume a stationary climate, so the years to come may differ by more than the "
    "confidence intervals show."
)
_COMPARE = "compare two with drought_change (xdrought change)"
_ADVICE = f"{_RISK} Use a part of the record, or {_COMPARE}."
_REGIONAL_ADVICE = f"{_RISK} Use a part of the record (saf --record-years), or {_COMPARE}."


def warn_if_nonstationary(
    series: np.ndarray, months: Months, name: str, units: str = "mm", *, scope: str = ""
) -> None:
    """Test a regional mean, by the rules of ``check_record``. Water is summed over each year."""
    annual = _annual(series[:, None], months) * (12 if units else 1)
    if np.isfinite(annual).sum() < _FEWEST_YEARS:
        return
    trend, found = significance.trend(annual), []
    if max(trend["trend_p"][0], trend["trend_p_corrected"][0]) <= _LEVEL:
        change = f"{10 * trend['slope'][0]:+.3g} {units}".strip().replace("-", "−")
        found.append(f"a trend of {change} a decade")
    steps = [significance.step(annual, test)[1:] for test in ("snht", "pettitt")]
    chance, after = min(steps, key=lambda each: each[0][0])
    if units and 2 * chance[0] <= _LEVEL:  # An index's years overlap, which fakes steps.
        found.append(f"a step in {months.year_range[0] + after[0]:.0f}")
    if found:
        warn(f"The region's annual {name} has {' and '.join(found)}. {scope}{_REGIONAL_ADVICE}")


def with_trend_check(index: Record) -> Record:
    """The same index, which warns of a clear trend as it is computed."""
    sizes, data = {"time": index.months.size}, index.data
    checked = along_time(_checked, data, sizes=sizes, dtype=data.dtype, months=index.months)
    return replace(index, data=checked.rename(data.name).assign_attrs(data.attrs))


def _checked(values: np.ndarray, *, months: Months) -> np.ndarray:
    land = cells_with_data(as_rows(values))
    warn_of_trend(_annual(values[:, land[:: len(land) // _TESTED_PLACES + 1]], months), "index")
    return values


def warn_of_trend(annual: np.ndarray, name: str) -> None:
    """Of (year, place), if it is clear at a good share of the places."""
    several, annual = annual.shape[1] > 1, annual[:, :: annual.shape[1] // (_TESTED_PLACES + 1) + 1]
    annual = annual[:, np.isfinite(annual).sum(axis=0) >= _FEWEST_YEARS]
    if annual.size:
        trend = significance.trend(annual)
        clear = np.maximum(trend["trend_p"], trend["trend_p_corrected"]) <= _STRICT_LEVEL
        if clear.mean() >= _LEAST_SHARE:
            warn(f"The {name} has a clear trend{' in many of its series' * several}. {_ADVICE}")


def _annual(values: np.ndarray, months: Months) -> np.ndarray:
    """The means of the years that have every season that the place ever has."""
    years = by_year(values.astype(float), months.first % 12)
    usual = np.isfinite(years).any(axis=0)
    return np.where(usual, years, 0).sum(axis=1) / np.where(
        usual.any(axis=0), usual.sum(axis=0), np.nan
    )
