"""The droughts of a CRU-size globe followed through space and time, beside its SPI."""

import tempfile
from pathlib import Path

import pandas as pd
from inputs import write_globe
from measuring import command

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        rain, index, table = (Path(scratch, each) for each in ("pre.nc", "spi.nc", "droughts.csv"))
        write_globe(rain, coherent=True)
        spi = command("spi", rain, "-o", index)[0]
        print(f"SPI: {spi:.1f} s")
        cases = {"The table": [], "With labels": ["--labels", Path(scratch, "labels.nc")]}
        for name, more in cases.items():
            seconds, peak = command("track", index, "--variable=spi_3", "-o", table, *more)
            print(f"{name}: {seconds:.1f} s, {seconds / spi:.1f} times the SPI's, {peak:.2f} GB")
        print(f"{len(pd.read_csv(table)):,} droughts")
