"""A daily grid of 10 GB from file to file. It needs 30 GB of temporary disk."""

import tempfile
from pathlib import Path

from inputs import write_days
from measuring import COPY, in_process

JOBS = {"Daily SPI-90": ("--step=day", "--scale=90"), "Monthly SPI-3 from the days": ()}

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        source, target = Path(scratch, "days.nc"), Path(scratch, "result.nc")
        write_days(source)
        copying = in_process("-c", COPY, source, target)[0]
        print(f"Copying {source.stat().st_size / 1e9:.1f} GB: {copying:.0f} s", flush=True)
        for name, options in JOBS.items():
            target.unlink()
            seconds, peak = in_process(
                "-m", "xdrought", "spi", source, *options, "-q", "-o", target
            )
            print(f"{name}: {seconds:.0f} s, {seconds / copying:.1f} times that; {peak:.2f} GB")
