"""The main jobs beside an earlier commit, each as a whole process: release.py COMMIT [GROUP]."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import reading
from inputs import rain, regional_rain
from measuring import in_process

import xdrought as xd

COMMAND = "from xdrought.cli import main; main()"
KRIGE = """import xdrought as xd
places, table = (xd.sample_path(each) for each in ("locations", "precipitation_gauges"))
gauges = xd.read_stations(table, locations=places, units="mm")
xd.krige(gauges, onto=xd.open_variable(xd.sample_path("precipitation_grid"))).compute()
"""
# The quickest counts, since the first may have to compile.
REPEATS = 2
Job = tuple[str, list[object]]


def command(scratch: Path, name: str, *arguments: object, output: str = "out") -> Job:
    return COMMAND, [name, *arguments, "-q", "--overwrite", "-o", scratch / output]


def studies(scratch: Path) -> Iterator[tuple[str, Job]]:
    gauges = xd.sample_path("precipitation_gauges"), "--locations", xd.sample_path("locations")
    yield "The sample's gauges", command(scratch, "saf", *gauges, "--units", "mm")
    southwest = xd.sample_path("southwest")
    heat = "--temperature", southwest, "--temperature-variable", "tmean", "--index", "spei"
    yield "The Southwest's SPEI", command(scratch, "saf", southwest, "--variable", "pr", *heat)
    regional_rain(100, 100, 720).astype("float32").to_netcdf(scratch / "rain.nc")
    yield "10,000 cells, 60 years", command(scratch, "saf", scratch / "rain.nc")


def periods(scratch: Path) -> Iterator[tuple[str, Job]]:
    xd.write(xd.spi(rain(150, 200)), index := scratch / "spi.nc")
    yield "Return periods", command(scratch, "return-periods", index, output="periods.nc")


def kriging(scratch: Path) -> Iterator[tuple[str, Job]]:
    yield "Kriging the sample's months", (KRIGE, [])


def tables(scratch: Path) -> Iterator[tuple[str, Job]]:
    for write in (reading.long, reading.separate):
        (folder := scratch / write.__name__).mkdir()
        write(folder, 500)
        yield f"500 stations' days, {write.__name__}", (reading.STATIONS, [folder / "*"])


def checked_out(commit: str, scratch: Path) -> str:
    """A line that makes Python import the package as it was at a commit."""
    root = Path(__file__).parent.parent
    archive = subprocess.check_output(["git", "archive", commit, "src"], cwd=root)
    subprocess.run(["tar", "-x", "-C", scratch], input=archive, check=True)
    return f"import sys; sys.path.insert(0, {str(scratch / 'src')!r}); "


def compare(name: str, job: Job, earlier: str) -> None:
    code, arguments = job
    # They take turns, so that a slow spell of the machine meets both.
    turns = [
        [in_process("-c", start + code, *arguments) for start in ("", earlier)]
        for _ in range(REPEATS)
    ]
    ours, theirs = map(min, zip(*turns, strict=True))
    print(
        f"{name}: {ours[0]:.1f} s and {ours[1]:.2f} GB, against {theirs[0]:.1f} s and "
        f"{theirs[1]:.2f} GB: {theirs[0] / ours[0]:.2f} times as fast",
        flush=True,
    )


if __name__ == "__main__":
    commit, *wanted = sys.argv[1:] or ["663e280"]
    with tempfile.TemporaryDirectory() as folder:
        earlier = checked_out(commit, Path(folder))
        for group in (studies, periods, kriging, tables):
            for name, job in group(Path(folder)) if group.__name__ in wanted or not wanted else ():
                compare(name, job, earlier)
