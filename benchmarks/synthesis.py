"""Synthetic years and their events on 10,000 cells, beside NumPy drawing as many normal values."""

import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
from inputs import regional_rain
from measuring import in_process

import xdrought as xd

YEARS, OBSERVED_YEARS = 1000, 60


def fitted(rows: int) -> xd.Generator:
    return xd.fit_generator(regional_rain(rows, 100, 12 * OBSERVED_YEARS), order=(1, 0))


def run(path: str, years: int) -> None:
    generator = xd.open_generator(path)
    xd.regional_events(generator.simulate(10), reference=generator.observed)
    start = time.perf_counter()
    xd.regional_events(generator.simulate(years, lazy=True), reference=generator.observed)
    ours, start = time.perf_counter() - start, time.perf_counter()
    random, cells = np.random.default_rng(0), generator.observed[0].size
    for _ in range(years):
        random.standard_normal((12, cells))
    theirs = time.perf_counter() - start
    text = f"{years} years of {cells:,} cells: {ours:.1f} s, {ours / theirs:.1f} times NumPy's"
    print(text, end="", file=sys.stderr)


if __name__ == "__main__":
    warnings.simplefilter("ignore", xd.XdroughtWarning)
    if len(sys.argv) > 1:
        run(sys.argv[1], int(sys.argv[2]))
        sys.exit()
    with tempfile.TemporaryDirectory() as scratch:
        for rows, years in ((10, YEARS), (100, YEARS), (100, 10 * YEARS)):
            if not (path := Path(scratch, f"{rows}.nc")).exists():
                fitted(rows).save(path)
            print(f", peak {in_process(__file__, path, years)[1]:.2f} GB", file=sys.stderr)
