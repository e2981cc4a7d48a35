"""Indices in memory, beside climate-indices and xclim, all on two dask threads."""

import cProfile
import logging
import pstats
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import climate_indices
import dask
import numpy as np
import xarray as xr
from climate_indices.compute import Periodicity
from climate_indices.indices import Distribution
from inputs import daily_rain, rain
from measuring import THREADS, best_time

import xdrought as xd

Lazy = Callable[[], xr.DataArray]
PEER_LIMIT = 3.09
# xclim fits cell by cell, so some cells tell its time a value. It is quickest without dask.
XCLIM_CELLS = {"lat": slice(2)}


def timed(lazy: Lazy, repeats: int, **options: object) -> tuple[float, xr.DataArray]:
    """The ns a value. The result is built anew each time, so that setting it up counts too."""
    seconds, result = best_time(lambda: lazy().compute(**options), repeats)
    return 1e9 * seconds / result.size, result


def compiled_peer(lazy: Lazy, repeats: int) -> tuple[float, xr.DataArray]:
    """climate-indices takes its compiled path only in a thread where NumPy ignores every error."""
    ignoring = ThreadPoolExecutor(THREADS, initializer=partial(np.seterr, all="ignore"))
    with ignoring, np.errstate(all="ignore"):
        return timed(lazy, repeats, pool=ignoring)


def climate_indices_at_its_best(lazy: Lazy, repeats: int = 4) -> tuple[float, xr.DataArray]:
    return min(compiled_peer(lazy, repeats), timed(lazy, repeats), key=lambda each: each[0])


def race(name: str, ours: Lazy, peers: dict[str, tuple[float, xr.DataArray]]) -> None:
    time, found = timed(ours, 20)
    print(f"{name}: {time:.1f} ns a value. On one thread: {profile(ours, found.size)}")
    for peer, (their_time, expected) in peers.items():
        gaps = abs(found.clip(-PEER_LIMIT, PEER_LIMIT) - expected.clip(-PEER_LIMIT, PEER_LIMIT))
        print(
            f"  {their_time / time:.1f} times as fast as {peer} at {their_time:,.1f} ns; "
            f"apart by {float(gaps.median()):.1e} at the median, {float(gaps.max()):.1e} at most"
        )


def profile(lazy: Lazy, size: int, repeats: int = 10) -> str:
    profiler = cProfile.Profile()
    for _ in range(repeats):
        profiler.runcall(lazy().compute, scheduler="synchronous")
    times = {key[2]: each[2] for key, each in pstats.Stats(profiler).stats.items()}
    times = dict(sorted(times.items(), key=lambda item: -item[1])[:10], total=sum(times.values()))
    times["building the graph"] = repeats * best_time(lazy)[0]
    return ", ".join(f"{name} {1e9 * each / repeats / size:.1f}" for name, each in times.items())


def monthly() -> None:
    supply = rain(50, 80)
    demand = supply.copy(data=np.random.default_rng(1).normal(60, 8, supply.shape).astype("f4"))
    supply, demand = (each.chunk(lat=13).persist() for each in (supply, demand))
    spi = partial(climate_indices.spi, supply, scale=3, distribution=Distribution.gamma)
    peer = {"climate-indices": climate_indices_at_its_best(spi)}
    race("SPI-3", partial(xd.spi, supply, scale=3), peer)
    fit = {"scale": 3, "distribution": Distribution.loglogistic}
    spei = partial(climate_indices.spei, supply, demand, **fit)
    peer = {"climate-indices": climate_indices_at_its_best(spei)}
    race("SPEI-3", partial(xd.spei, supply, pet=demand, scale=3), peer)


def daily() -> None:
    from xclim.indices import standardized_precipitation_index  # It logs as it loads.

    supply = daily_rain(20, 50).chunk(lat=5).persist()
    fit = {"scale": 90, "distribution": Distribution.gamma, "periodicity": Periodicity.daily}
    few = supply.isel(XCLIM_CELLS).compute().assign_attrs(units="mm/d")
    quickest = {"freq": "D", "window": 90, "method": "APP", "fitkwargs": {"floc": 0}}
    peers = {
        "climate-indices": climate_indices_at_its_best(
            partial(climate_indices.spi, supply, **fit), 1
        ),
        "xclim": timed(partial(standardized_precipitation_index, few, **quickest), 1),
    }
    race("Daily SPI-90", partial(xd.spi, supply, step="day", scale=90), peers)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    logging.disable()
    dask.config.set(scheduler="threads", num_workers=THREADS)
    monthly()
    daily()
