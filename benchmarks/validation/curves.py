"""Fitted levels and their bands against the truth of a known generator.

The truth is counted in 20,000 years. Levels come from further runs of the same generator; bands
from 40-year records drawn from it, each of which is treated as if it had been observed.

Levels that most droughts reach are left out: those of a return period under 1.5 times the mean time
between droughts. Coverage is a mean over the return periods.

In Australia droughts run together at the default ``min_area``, so its errors are the largest.
"""

import argparse
import warnings

import numpy as np
import pandas as pd
import xarray as xr
from regions import regions

import xdrought as xd

LONG_RUN, RECORD_YEARS, RUNS = 20_000, 40, 5
MEASURES = ["severity", "duration"]


def counted(generator: xd.Generator, like: xr.Dataset) -> xr.Dataset:
    """The drought reached once in each return period; left out where λT < 1.5."""
    field = generator.simulate(LONG_RUN, seed=1000, lazy=True)
    events = xd.regional_events(field, reference=generator.observed)
    classes = np.minimum((10 * events["area"] + 1e-8).astype(int), 9)
    truth, ranks = xr.full_like(like[MEASURES], np.nan), LONG_RUN // like["return_period"].values
    for column, area in enumerate(like["area"].values):
        inside = events[classes == int(10 * area)]
        for row in np.flatnonzero(1.5 * ranks <= len(inside)):
            truth["severity"][row, column] = np.sort(inside["severity"])[-ranks[row]]
            truth["duration"][row, column] = _between_months(inside["duration"], ranks[row])
    return truth


def _between_months(durations: pd.Series, rank: int) -> float:
    """A duration of d months stands for d ± ½, as it does in the curves."""
    months = np.arange(1, durations.max() + 2)
    reached = np.array([(durations >= each).sum() for each in months]).clip(0.5)
    return max(np.interp(-np.log(rank), -np.log(reached), months - 0.5), 1)


def level_errors(generator: xd.Generator) -> tuple[xr.Dataset, xr.Dataset]:
    options = {"resamples": 0, "validate": False}
    runs = [xd.area_frequency(generator, seed=seed, **options)[MEASURES] for seed in range(RUNS)]
    truth = counted(generator, runs[0])
    return truth, 100 * (xr.concat(runs, "run") / truth - 1)


def coverage(generator: xd.Generator, truth: xr.Dataset, trials: int) -> xr.Dataset:
    held = []
    for trial in range(trials):
        record = generator.simulate(RECORD_YEARS, seed=2000 + trial)
        curves = xd.area_frequency(record, seed=trial, validate=False)
        inside = {
            name: (
                (curves[f"{name}_lower"] <= truth[name]) & (truth[name] <= curves[f"{name}_upper"])
            ).where(truth[name].notnull() & curves[name].notnull())
            for name in MEASURES
        }
        held.append(xr.Dataset(inside))
    return 100 * xr.concat(held, "run")


def by_period(values: xr.Dataset) -> pd.DataFrame:
    table = values.mean(["run", "area"]).to_pandas().T
    return table.assign(all=values.mean().to_pandas())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=30, help="records drawn for each region")
    parser.add_argument("--only", default="", help="part of the name of the regions to run")
    options = parser.parse_args()
    trials = options.trials
    warnings.simplefilter("ignore", xd.XdroughtWarning)
    for name, rain in (each for each in regions() if options.only in each[0]):
        known = xd.fit_generator(rain)
        truth, errors = level_errors(known)
        tables = {"mean error %": by_period(errors), "RMS error %": by_period(errors**2) ** 0.5}
        if trials:
            tables["coverage %"] = by_period(coverage(known, truth, trials))
        print(name, pd.concat(tables).round().to_string(), sep="\n", flush=True)
