"""Timing, and the peak memory of a separate process."""

import os
import subprocess
import sys
import time
from collections.abc import Callable

THREADS = 2
# A plain copy of the rain, in slabs of 32 MiB.
COPY = """
import sys, netCDF4
with netCDF4.Dataset(sys.argv[1]) as source, netCDF4.Dataset(sys.argv[2], "w") as target:
    for name, dimension in source.dimensions.items():
        target.createDimension(name, len(dimension))
    old = source["pre"]
    new, slab = target.createVariable("pre", "f4", old.dimensions), 2**25 // old[0].nbytes
    for start in range(0, len(old), slab):
        new[start : start + slab] = old[start : start + slab]
"""


def best_time(function: Callable[[], object], repeats: int = 5) -> tuple[float, object]:
    """The shortest of some runs, after one that compiles and warms the caches; and the result."""
    result, times = function(), []
    for _ in range(repeats):
        start = time.perf_counter()
        function()
        times.append(time.perf_counter() - start)
    return min(times), result


def in_process(*arguments: object) -> tuple[float, float]:
    """The seconds and peak GB of Python with these arguments, start-up included."""
    start = time.perf_counter()
    environment = os.environ | {"DASK_NUM_WORKERS": str(THREADS)}
    line = [sys.executable, "-c", _LAUNCHER, *map(str, arguments)]
    peak = subprocess.check_output(line, env=environment, text=True).split()[-1]
    return time.perf_counter() - start, int(peak) * (1 if sys.platform == "darwin" else 1024) / 1e9


def command(*arguments: object) -> tuple[float, float]:
    """The quicker of two runs, so that compiling does not count."""
    return min(in_process("-m", "xdrought", *arguments, "-q", "--overwrite") for _ in range(2))


# A child inherits its parent's peak, so a small launcher stands between it and the benchmark.
_LAUNCHER = """
import resource, subprocess, sys
subprocess.run([sys.executable, *sys.argv[1:]], check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""
