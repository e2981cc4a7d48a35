"""The time to the help, and a first and a second run on the sample with an empty kernel cache."""

import os
import subprocess
import sys
import tempfile
import time

from measuring import best_time

import xdrought as xd

if __name__ == "__main__":
    command = [sys.executable, "-m", "xdrought"]
    bare, ours = (
        best_time(lambda line=line: subprocess.check_output(line))[0]
        for line in ([sys.executable, "-c", ""], [*command, "--help"])
    )
    print(f"--help: {ours:.2f} s, of which Python alone takes {bare:.2f} s")
    with tempfile.TemporaryDirectory() as scratch:
        environment = os.environ | {"NUMBA_CACHE_DIR": scratch, "NUMBA_DEBUG_CACHE": "1"}
        for name in ("first", "second"):
            line = [*command, "spi", xd.sample_path("precipitation_grid"), "-o", f"{name}.nc"]
            start = time.perf_counter()
            log = subprocess.check_output(line, env=environment, cwd=scratch, text=True)
            seconds = time.perf_counter() - start
            print(f"{name} run: {seconds:.1f} s, {log.count('data saved')} kernels compiled")
