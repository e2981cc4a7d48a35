"""Palmer's indices, Penman-Monteith and EDDI, beside climate-indices on two dask threads."""

import logging
import tempfile
import warnings
from contextlib import suppress
from functools import partial
from pathlib import Path

import climate_indices as peer
import dask
import numpy as np
import xarray as xr
from climate_indices import palmer as peer_palmer
from climate_indices import pm_eto
from indices import climate_indices_at_its_best, compiled_peer, timed
from inputs import daily_rain, rain, write_globe
from measuring import THREADS, in_process

import xdrought as xd

YEARS = 1901, 1901, 2024


def race(name, ours, theirs, peer_path=climate_indices_at_its_best):
    (time, found), (their_time, expected) = (
        timed(ours, 8),
        peer_path(theirs, 2),
    )
    gaps = np.abs(found.values - expected.transpose(*found.dims).values)
    print(
        f"{name}: {time:.1f} ns a value against {their_time:.1f}, {their_time / time:.1f} times as "
        f"fast; 99% of the values within {np.nanquantile(gaps, 0.99):.1e}",
        flush=True,
    )


def by_block(function, first, *others):
    """The peer's plain functions, which are its quickest, on the same blocks as ours."""
    arrays = (each.data for each in (first, *others))
    return first.copy(data=dask.array.map_blocks(function, *arrays, meta=np.empty((0, 0, 0))))


def peer_pdsi(supply, demand):
    return peer_palmer.pdsi(supply / 25.4, demand / 25.4, 6.0, *YEARS, spatial_time_major=True)[0]


def peer_scpdsi(supply, demand):
    """It takes one series at a time, and raises an error where it finds no calibration."""
    series = [each.reshape(len(each), -1).T.astype(float, "C") / 25.4 for each in (supply, demand)]
    found = np.full(series[0].shape, np.nan)
    for cell, inputs in enumerate(zip(*series, strict=True)):
        with suppress(peer.ClimateIndicesError):
            found[cell] = peer_palmer.scpdsi(*inputs, 6.0, *YEARS)[0]
    return found.T.reshape(supply.shape)


def monthly():
    supply = rain(40, 50)
    season = 60 + 40 * np.cos(np.arange(len(supply)) * np.pi / 6)[:, None, None]
    demand = supply.copy(
        data=np.random.default_rng(1).gamma(60, season / 60, supply.shape).astype("f4")
    )
    supply, demand = (each.chunk(lat=10).persist() for each in (supply, demand.rename("pet")))
    for name, theirs in (("PDSI", peer_pdsi), ("scPDSI", peer_scpdsi)):
        ours = partial(
            xd.palmer, supply, pet=demand, capacity=152.4, self_calibrating=name != "PDSI"
        )
        # The peer's plain path takes a hundred times as long over scPDSI.
        blocks = partial(by_block, theirs, supply, demand)
        race(name, lambda ours=ours: ours()["pdsi"], blocks, compiled_peer)
    race("EDDI-3", partial(xd.eddi, demand, scale=3), partial(peer.eddi, demand, scale=3))


def penman_monteith():
    like, random = daily_rain(40, 50), np.random.default_rng(2)

    def weather(low, high, units):
        values = random.uniform(low, high, like.shape).astype("f4")
        return like.copy(data=values).rename(None).assign_attrs(units=units).chunk(lat=10).persist()

    low, high, dew = weather(5, 12, "degC"), weather(18, 28, "degC"), weather(0, 5, "degC")
    sun, wind = weather(8, 18, "MJ m-2 day-1"), weather(1, 5, "m s-1")
    day = like["time"].dt.dayofyear.values[:, None, None]

    def theirs(low, high, dew, sun, wind):
        more = {"humidity": pm_eto.HumidityInputs(dew), "radiation": pm_eto.RadiationInputs(sun)}
        return pm_eto.penman_monteith_eto(low, high, 21.0, 300.0, wind, day, **more)

    inputs = {"dew_point": dew, "radiation": sun, "wind": wind, "elevation": 300, "latitude": 21}
    ours = partial(xd.penman_monteith, low, high, **inputs, step="day")
    race("Penman-Monteith", ours, partial(by_block, theirs, low, high, dew, sun, wind))


def globe(folder):
    """The PET is the rain of a year before, which has the same land and size."""
    write_globe(folder / "pre.nc")
    with xr.open_dataset(folder / "pre.nc", chunks={"time": 24}) as file:
        (file["pre"].roll(time=12) / 2 + 20).rename("pet").assign_attrs(units="mm").to_netcdf(
            folder / "pet.nc"
        )
    line = "-m", "xdrought", "palmer", folder / "pre.nc", "--pet", folder / "pet.nc", "-q"
    options = "--capacity=150", "--self-calibrating", "-o", folder / "palmer.nc"
    print(
        "scPDSI of the globe, file to file: {:.0f} s, {:.2f} GB".format(
            *in_process(*line, *options)
        )
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    logging.disable()
    dask.config.set(scheduler="threads", num_workers=THREADS)
    monthly()
    penman_monteith()
    with tempfile.TemporaryDirectory() as scratch:
        globe(Path(scratch))
