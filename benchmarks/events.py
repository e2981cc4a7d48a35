"""Events and Markov chains on a CRU-size globe beside its SPI, and return periods beside SciPy."""

import tempfile
import time
import warnings
from pathlib import Path

import dask
import numpy as np
from inputs import rain, write_globe
from measuring import best_time, in_process
from scipy import optimize, stats

import xdrought as xd

TABLE = "import sys, xdrought as xd; xd.drought_events(xd.open_variable(sys.argv[1]))"
FROM_ZERO = stats.gamma, stats.lognorm, stats.weibull_min, stats.expon, stats.fisk, stats.genpareto
FREE = stats.gumbel_r, stats.genextreme, stats.logistic, stats.norm
LOOPED_CELLS = 20


def on_the_globe(folder: Path) -> None:
    globe, index, command = folder / "pre.nc", folder / "spi.nc", ("-m", "xdrought")
    write_globe(globe)
    jobs = {
        "SPI-3": (*command, "spi", globe, "-o", index, "-q", "--overwrite"),
        "maps of events": (*command, "events", index, "-o", folder / "a.nc", "-q", "--overwrite"),
        "table of events": ("-c", TABLE, index),
        "Markov chains": (*command, "markov", index, "-o", folder / "b.nc", "-q", "--overwrite"),
    }
    results = {name: min(in_process(*job) for _ in range(2)) for name, job in jobs.items()}
    for name, (seconds, peak) in results.items():
        print(f"{name}: {seconds:.1f} s, {seconds / results['SPI-3'][0]:.2f} of SPI; {peak:.2f} GB")


def best_law(values: np.ndarray) -> object:
    fits = [(law, law.fit(values, floc=0), 1) for law in FROM_ZERO]
    fits += [(law, law.fit(values), 0) for law in FREE]
    aics = [len(found) - fixed - law.logpdf(values, *found).sum() for law, found, fixed in fits]
    unbounded = [np.isinf(law.support(*found)[1]) for law, found, _ in fits]
    law, found, _ = fits[np.nanargmin(np.where(unbounded, aics, np.nan))]
    return law(*found)


def by_scipy(duration: np.ndarray, severity: np.ndarray) -> float:
    """The same families, and the chance of a severity of 5. It takes no account of ties."""
    severities = best_law(severity - 1)
    u, v = best_law(duration).cdf(duration), severities.cdf(severity - 1)
    for name, lowest in (
        ("clayton", 0),
        ("frank", 0),
        ("gumbel", 1),
        ("galambos", 0),
        ("plackett", 0),
    ):
        optimize.minimize_scalar(
            lambda theta, name=name: -np.log(xd.Copula(name, theta).pdf(u, v)).sum(),
            bounds=(lowest, 200),
        )
    return severities.sf(5 - 1)


def against_scipy() -> None:
    index = xd.spi(rain(20, 50))
    with dask.config.set(scheduler="synchronous"):
        seconds, maps = best_time(lambda: xd.return_periods(index, duration=3, severity=5), 1)
    events = xd.drought_events(index[:, 0, :LOOPED_CELLS]).groupby("lon")
    start = time.perf_counter()
    chances = [by_scipy(*each[["duration", "severity"]].to_numpy(float).T) for _, each in events]
    ours, theirs = seconds / index[0].size, (time.perf_counter() - start) / LOOPED_CELLS
    row = maps.isel(lat=0, lon=slice(LOOPED_CELLS))
    ratios = (row["return_period_severity"] * chances / (row["interarrival"] / 12)).values
    print(
        f"Return periods on one thread: {1e3 * ours:.1f} ms a cell against {1e3 * theirs:.0f}, "
        f"{theirs / ours:.0f} times as fast; severity periods differ by a median "
        f"{np.median(abs(ratios - 1)):.2%} and at most {abs(ratios - 1).max():.1%}"
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    against_scipy()
    with tempfile.TemporaryDirectory() as scratch:
        on_the_globe(Path(scratch))
