"""Joint return periods against counted ones, and the effect of the record's length."""

import os
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import xdrought as xd

YEARS, RECORD_YEARS, RECORDS = 20_000, 100, 100


def index_of(years: int, scale: int, seed: int) -> xr.DataArray:
    """What an index of independent months is: a moving sum of normal values."""
    noise = np.random.default_rng(seed).standard_normal(12 * years + scale - 1)
    time = xr.date_range("0001", periods=12 * years, freq="MS", calendar="noleap")
    return xr.DataArray(np.convolve(noise, np.ones(scale), "valid") / scale**0.5, {"time": time})


def against_counts(scale: int) -> pd.DataFrame:
    """For the duration and the severity that are each reached once in 10, 50 and 200 years."""
    model = xd.fit_joint(index_of(YEARS, scale, 0))
    events, ranks = model.events, YEARS // np.array([10, 50, 200])
    sizes = [
        xr.DataArray(np.sort(events[each])[-ranks], dims="case")
        for each in ("duration", "severity")
    ]
    both = (events["duration"].values[:, None] >= sizes[0].values) & (
        events["severity"].values[:, None] >= sizes[1].values
    )
    counted, held = YEARS / both.sum(axis=0), []
    for seed in range(1, RECORDS + 1):
        short = xd.fit_joint(index_of(RECORD_YEARS, scale, seed))
        band = short.return_periods(*sizes, resamples=99)
        held.append(
            (band.return_period_and_lower <= counted) & (counted <= band.return_period_and_upper)
        )
    fitted = model.return_periods(*sizes)["return_period_and"]
    gumbel = xd.fit_joint(index_of(YEARS, scale, 0), copula="gumbel").return_periods(*sizes)
    columns = {
        "counted": counted,
        "fitted": fitted,
        "gumbel": gumbel["return_period_and"],
        "coverage %": 100 * np.mean(held, axis=0),
    }
    return pd.DataFrame({"duration": sizes[0], "severity": sizes[1]} | columns)


def record_length(folder: Path) -> pd.DataFrame:
    cell = xd.open_variable(folder / "cru/alps_gz/*.pre.*").load()[:, 0, 0]
    rows = {}
    for scale in (1, 3, 6, 12):
        study = xd.compare_calibrations(cell, (1915, 2014), (1978, 2014), scale=scale)
        rows[scale] = [100 * study["share_different"].item(), *study["return_period_and"].values]
    return pd.DataFrame.from_dict(rows, "index", columns=["% different", "100 years", "37 years"])


if __name__ == "__main__":
    warnings.simplefilter("ignore", xd.XdroughtWarning)
    print(pd.concat({scale: against_counts(scale) for scale in (3, 12)}).round(1).to_string())
    if reference := os.environ.get("XDROUGHT_REFERENCE_DATA"):
        print(record_length(Path(reference)).round().to_string())
