"""SPI-3 from file to file on a CRU-size globe. It needs 8 GB of temporary disk and 8 of memory."""

import tempfile
from pathlib import Path

import numpy as np
import xarray as xr
from inputs import write_globe
from measuring import COPY, in_process

PEER = """
import logging, sys, warnings
import climate_indices, numpy, xarray as xr
from climate_indices.indices import Distribution
logging.disable(); warnings.simplefilter("ignore"); numpy.seterr(all=sys.argv[3])
rain = xr.load_dataset(sys.argv[1])["pre"].chunk(lat=8)
rain["time"] = rain["time"].values.astype("datetime64[M]").astype("datetime64[ns]")
index = climate_indices.spi(rain, scale=3, distribution=Distribution.gamma)
index.astype("float32").rename("spi_3").drop_attrs().to_netcdf(sys.argv[2])
"""
UNPACK = """
import sys, netCDF4
variable = netCDF4.Dataset(sys.argv[1])["pre"]
variable.set_auto_mask(False)
for step in range(len(variable)):
    variable[step]
"""
SCALES = (1, 3, 6, 12, 24)


def ours(source: Path, target: Path, scales: tuple[int, ...] = (3,)) -> tuple[float, float]:
    """The better of two runs, since the first may also compile."""
    options = [f"--scale={scale}" for scale in scales]
    runs = []
    for _ in range(2):
        target.unlink(missing_ok=True)
        runs.append(in_process("-m", "xdrought", "spi", source, *options, "-q", "-o", target))
    return min(runs)


def copying_time(source: Path, target: Path) -> float:
    runs = []
    for _ in range(2):
        target.unlink(missing_ok=True)
        runs.append(in_process("-c", COPY, source, target)[0])
    return min(runs)


def largest_difference(one: Path, other: Path, limit: float = 5) -> float:
    """Over every 20th row, within the peer's limit."""
    rows = [xr.open_dataset(each)["spi_3"][:, ::20].values for each in (one, other)]
    return float(np.nanmax(np.abs(rows[0].clip(-limit, limit) - rows[1].clip(-limit, limit))))


def compare(folder: Path) -> None:
    plain, packed, tenth = (folder / f"{name}.nc" for name in ("plain", "packed", "tenth"))
    result, other = folder / "spi.nc", folder / "other.nc"
    write_globe(plain)
    seconds, peak = ours(plain, result)
    copying = copying_time(plain, other)
    print(f"Copying it: {copying:.1f} s; the index takes {seconds / copying:.2f} times as long")
    peer = (in_process("-c", PEER, plain, other, errors) for errors in ("warn", "ignore"))
    their_seconds, their_peak = min(peer)
    print(
        f"Plain: {seconds:.1f} s and {peak:.2f} GB against {their_seconds:.1f} s and "
        f"{their_peak:.2f} GB, {their_seconds / seconds:.1f} times as fast; largest difference "
        f"{largest_difference(result, other, 3.09):.1e}"
    )
    line = "-m", "xdrought", "eof", plain, "--modes=10", "-q", "-o", folder / "modes.nc"
    print("Ten EOFs of it: {:.1f} s and {:.2f} GB".format(*in_process(*line)))
    write_globe(packed, compressed=True)
    (packed_seconds, peak), unpacking = ours(packed, other), in_process("-c", UNPACK, packed)[0]
    print(
        f"Compressed by month: {packed_seconds:.1f} s and {peak:.2f} GB, "
        f"{packed_seconds / (seconds + unpacking):.2f} times the plain run plus {unpacking:.1f} s "
        f"of unpacking; largest difference {largest_difference(result, other):.1e}"
    )
    write_globe(tenth, rows=36)
    print("A tenth of the cells: {:.1f} s and {:.2f} GB".format(*ours(tenth, other)))
    together = ours(tenth, other, SCALES)[0]
    apart = sum(ours(tenth, other, (scale,))[0] for scale in SCALES)
    print(f"Five scales of that in one call: {together:.1f} s against {apart:.1f} s in five")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        compare(Path(scratch))
