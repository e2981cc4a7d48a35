"""The engine on labelled arrays: lazy if the input is, whatever its dimensions and chunks."""

import numpy as np
import xarray as xr

from xdrought.chunking.blocks import along_time
from xdrought.compiling import as_rows
from xdrought.conventions.record import Record
from xdrought.conventions.time.months import ADVISED_YEARS, FEWEST_YEARS, MONTHS, Months
from xdrought.indices.standardizing import blocks
from xdrought.indices.standardizing.blocks import FEWEST_VALUES, FIT_ROWS, Method, Reason
from xdrought.indices.standardizing.distributions import DISTRIBUTIONS
from xdrought.indices.standardizing.samples import cells_with_data
from xdrought.messages import InputError, warn, warn_count


def calibration_months(record: Record, calibration: tuple[int, int] | None, scale: int) -> Months:
    """The months to fit on, once it is clear that they are enough for the scale."""
    months = record.months.within(calibration)
    subject = f"The {'record' if calibration is None else 'calibration period'}, {months},"
    if months.size < 12 * FEWEST_YEARS:
        raise InputError(
            f"{subject} is too short to fit an index; give at least {FEWEST_YEARS} years "
            f"({ADVISED_YEARS} are advised), or apply a baseline fitted on a longer record."
        )
    if months.last - max(months.first, record.months.first + scale - 1) + 1 < 12 * FEWEST_VALUES:
        raise InputError(
            f"{subject} is too short for scale {scale}: it holds under {FEWEST_VALUES} years of "
            "complete sums. Choose a smaller scale or a longer period."
        )
    if months.size < 12 * ADVISED_YEARS:
        warn(f"{subject} is under {ADVISED_YEARS} years, so extreme values are uncertain.")
    return months


def fit(record: Record, calibration: Months, scale: int, method: Method) -> xr.DataArray:
    """The fit of each calendar month and cell, over (parameter, month, ...)."""
    rows = [*FIT_ROWS, *DISTRIBUTIONS[method.distribution].parameter_names(calibration.years)]
    fitted = along_time(
        blocks.fit_block,
        record.data,
        sizes={"parameter": len(rows), "month": 12},
        dtype=np.float64,
        months=record.months,
        calibration=calibration,
        scale=scale,
        method=method,
    )
    return fitted.assign_coords(parameter=rows, month=MONTHS)


def misfit(
    record: Record, fitted: xr.DataArray, calibration: Months, scale: int, method: Method
) -> xr.DataArray:
    """The Kolmogorov-Smirnov distance of each fit, over (month, ...)."""
    return along_time(
        blocks.misfit_block,
        record.data,
        fitted,
        sizes={"month": 12},
        dtype=np.float32,
        months=record.months,
        calibration=calibration,
        scale=scale,
        method=method,
    )


def score(
    record: Record, fitted: xr.DataArray, scale: int, method: Method, limit: float, name: str
) -> xr.DataArray:
    """The index, over (time, ...). It warns of unfitted months when it is computed."""
    return along_time(
        _score_and_report,
        record.data,
        fitted,
        sizes={"time": record.months.size},
        dtype=np.float32,
        months=record.months,
        scale=scale,
        method=method,
        limit=float(limit),
        name=f"{name.upper()}-{scale}",
        partial=record.data.chunks is not None or fitted.chunks is not None,
    )


def _score_and_report(
    values: np.ndarray,
    fitted: np.ndarray,
    *,
    months: Months,
    scale: int,
    method: Method,
    limit: float,
    name: str,
    partial: bool,
) -> np.ndarray:
    reasons, _, zero_share = fitted[: len(FIT_ROWS)]
    counts = np.bincount(reasons.astype(int).ravel(), minlength=len(Reason))
    # A cell that is empty throughout is sea; one that is empty only while calibrating is news.
    empty = reasons == float(Reason.NO_DATA)
    values = as_rows(values)
    counts[Reason.NO_DATA] = empty[:, cells_with_data(values)].sum() if empty.any() else 0
    for reason in list(Reason)[1:]:
        why = reason.name.lower().replace("_", " ")
        text = f"{name} is missing for {{count}} pairs of place and calendar month: {why}."
        warn_count(text, counts[reason], partial=partial)
    if method.zeros == "classic":
        warn_count(
            f"{name}: at {{count}} pairs of place and calendar month most years are dry, so no "
            'rain scores as wet. zeros="centre" (--zeros centre) avoids that.',
            np.count_nonzero((zero_share > 0.5) & (reasons == float(Reason.FITTED))),
            partial=partial,
        )
    return blocks.score_block(
        values, fitted, months=months, scale=scale, method=method, limit=limit
    )
