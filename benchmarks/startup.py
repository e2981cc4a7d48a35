"""The time to the help, and that of SPI on the sample: the first time, and beside xarray."""

import os
import subprocess
import sys
import tempfile
import time
from functools import partial

from measuring import best_time

import xdrought as xd

OPEN_AND_SAVE = "import sys, xarray; xarray.open_dataset(sys.argv[1]).to_netcdf(sys.argv[2])"

if __name__ == "__main__":
    command, sample = [sys.executable, "-m", "xdrought"], xd.sample_path("precipitation_grid")
    bare, ours = (
        best_time(lambda line=line: subprocess.check_output(line))[0]
        for line in ([sys.executable, "-c", ""], [*command, "--help"])
    )
    print(f"--help: {ours:.2f} s, of which Python alone takes {bare:.2f} s")
    with tempfile.TemporaryDirectory() as scratch:
        environment = os.environ | {"NUMBA_CACHE_DIR": scratch, "NUMBA_DEBUG_CACHE": "1"}
        for name in ("first", "second"):
            line = [*command, "spi", sample, "-o", f"{name}.nc"]
            start = time.perf_counter()
            log = subprocess.check_output(line, env=environment, cwd=scratch, text=True)
            seconds = time.perf_counter() - start
            print(f"{name} run: {seconds:.1f} s, {log.count('data saved')} kernels compiled")
        ours, theirs = (
            best_time(partial(subprocess.check_output, each, env=environment, cwd=scratch), 9)[0]
            for each in (
                [*line, "--overwrite"],
                [sys.executable, "-c", OPEN_AND_SAVE, sample, "x.nc"],
            )
        )
        print(f"{ours:.2f} s against {theirs:.2f} s to open and save: {ours / theirs:.2f} times")
