"""The whole of ``xdrought saf``, beside the same command without its design droughts."""

import argparse
import subprocess
import tempfile
from pathlib import Path

from inputs import regional_rain
from measuring import in_process

import xdrought as xd

COMMAND = "from xdrought.cli import main; main()"
WITHOUT = "from xdrought.cli import regional; regional.design_study = lambda *given: None; "
REPEATS = 2


def inputs(scratch: Path) -> dict[str, list[object]]:
    gauges = xd.sample_path("precipitation_gauges"), "--locations", xd.sample_path("locations")
    found: dict[str, list[object]] = {"The sample's gauges": [*gauges, "--units", "mm"]}
    southwest = xd.sample_path("southwest")
    heat = "--temperature", southwest, "--temperature-variable", "tmean", "--index", "spei"
    found["The Southwest's SPEI"] = [southwest, "--variable", "pr", *heat]
    for rows, columns, years in ((15, 20, 30), (100, 100, 60)):
        path = scratch / f"{rows}.nc"
        regional_rain(rows, columns, 12 * years).astype("float32").to_netcdf(path)
        found[f"{rows * columns:,} cells, {years} years"] = [path]
    return found


def checked_out(commit: str, scratch: Path) -> str:
    """A line that makes Python import the package as it was at a commit."""
    root = Path(__file__).parent.parent
    archive = subprocess.check_output(["git", "archive", commit, "src"], cwd=root)
    subprocess.run(["tar", "-x", "-C", scratch], input=archive, check=True)
    return f"import sys; sys.path.insert(0, {str(scratch / 'src')!r}); "


def measured(start: str, arguments: list[object], scratch: Path) -> tuple[float, float]:
    """The quickest run, since the first may have to compile."""
    line = "-c", start + COMMAND, "saf", *arguments, "-q", "--overwrite", "-o", scratch / "out"
    return min(in_process(*line) for _ in range(REPEATS))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", metavar="COMMIT", help="time that commit's saf instead")
    commit = parser.parse_args().against
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        rival = checked_out(commit, scratch) if commit else WITHOUT
        for name, arguments in inputs(scratch).items():
            ours, theirs = (measured(each, arguments, scratch) for each in ("", rival))
            print(
                f"{name}: {ours[0]:.1f} s and {ours[1]:.2f} GB, against {theirs[0]:.1f} s and "
                f"{theirs[1]:.2f} GB: {ours[0] / theirs[0]:.2f} times the time",
                flush=True,
            )
