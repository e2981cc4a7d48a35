"""Return periods counted in a long synthetic run of the index."""

import numpy as np
import xarray as xr
from scipy import linalg, signal

from xdrought.conventions.record import interpret_index
from xdrought.conventions.summaries import summarize
from xdrought.events.spells import Rule, find_spells


def counted_return_periods(
    index: xr.DataArray, *, duration: float, severity: float, years: int = 100_000, seed: int = 0
) -> xr.Dataset:
    """How rare a drought is at each place, counted in a long synthetic run of its index."""
    options = {"duration": duration, "severity": severity, "years": years, "seed": seed}
    names = {"return_period_and": "return period of a drought this long and this severe"}
    return summarize(_block, interpret_index(index), names, **options)


def _block(
    index: np.ndarray, *, duration: float, severity: float, years: int, seed: int
) -> np.ndarray:
    noise = np.random.default_rng(seed).standard_normal(12 * years)
    periods = np.full((1, index.shape[1]), np.nan)
    for cell in np.flatnonzero(np.isfinite(index).any(axis=0)):
        series = np.nan_to_num(index[:, cell])
        products = signal.correlate(series, series)[len(series) - 1 :][:37]
        weights = linalg.solve_toeplitz(products[:-1], products[1:])
        run = signal.lfilter([1], np.r_[1, -weights], noise)
        spells, _ = find_spells((run / run.std())[:, None], Rule.of(-1.0, None, 1, 0))
        count = np.sum((spells["duration"] >= duration) & (spells["severity"] >= severity))
        periods[0, cell] = years / count if count else np.nan
    return periods
