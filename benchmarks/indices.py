"""SPI-3 and SPEI-3 in memory, beside climate-indices, both on two dask threads."""

import cProfile
import logging
import pstats
import warnings
from collections.abc import Callable

import climate_indices
import dask
import numpy as np
import xarray as xr
from climate_indices.indices import Distribution
from inputs import rain
from measuring import THREADS, best_time

import xdrought as xd

PEER_LIMIT = 3.09


def race(name: str, ours: Callable[[], xr.DataArray], theirs: Callable[[], xr.DataArray]) -> None:
    """The functions build the lazy result anew, so that setting it up is timed too."""
    (our_time, found), (their_time, expected) = (
        best_time(lambda each=each: each().compute()) for each in (ours, theirs)
    )
    gaps = abs(found.clip(-PEER_LIMIT, PEER_LIMIT) - expected.clip(-PEER_LIMIT, PEER_LIMIT))
    print(
        f"{name}: {1e9 * our_time / found.size:.1f} ns a value against "
        f"{1e9 * their_time / found.size:.1f}, {their_time / our_time:.1f} times as fast; "
        f"largest difference {float(gaps.max()):.1e}"
    )
    print("  on one thread, ns a value:", profile(ours, found.size))


def profile(lazy: Callable[[], xr.DataArray], size: int, repeats: int = 10) -> str:
    profiler = cProfile.Profile()
    for _ in range(repeats):
        profiler.runcall(lazy().compute, scheduler="synchronous")
    times = {key[2]: each[2] for key, each in pstats.Stats(profiler).stats.items()}
    times = dict(sorted(times.items(), key=lambda item: -item[1])[:6], total=sum(times.values()))
    times["building the graph"] = repeats * best_time(lazy)[0]
    return ", ".join(f"{name} {1e9 * each / repeats / size:.1f}" for name, each in times.items())


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    logging.disable()
    dask.config.set(scheduler="threads", num_workers=THREADS)
    supply = rain(50, 80)
    demand = supply.copy(data=np.random.default_rng(1).normal(60, 8, supply.shape).astype("f4"))
    supply, demand = (each.chunk(lat=13).persist() for each in (supply, demand))
    race(
        "SPI-3",
        lambda: xd.spi(supply, scale=3),
        lambda: climate_indices.spi(supply, scale=3, distribution=Distribution.gamma),
    )
    race(
        "SPEI-3",
        lambda: xd.spei(supply, pet=demand, scale=3),
        lambda: climate_indices.spei(
            supply, demand, scale=3, distribution=Distribution.loglogistic
        ),
    )
