"""Kills, full disks and threads."""

import os
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import shapely
import xarray as xr

import xdrought as xd
from tests.support import rain, regional_rain
from xdrought.core.scratch import OwnedFolder
from xdrought.io import paths
from xdrought.io.outputs import resumable

pytestmark = pytest.mark.skipif(os.name != "posix", reason="it needs SIGKILL and resource limits")
LINE = "spi pre.nc --scale 3 --scale 6 --scheduler synchronous -o spi.zarr"
KILLED = """
import itertools, os, sys
from xdrought.cli import main
from xdrought.core import chunking
from xdrought.io.outputs import resumable
chunking.BLOCK_BYTES = 420 * 8 * 4
name, calls, count = sys.argv[1], itertools.count(), int(sys.argv[2])
real = getattr(resumable, name)
def dying(*arguments, **options):
    result = real(*arguments, **options)
    return os.kill(os.getpid(), 9) if next(calls) == count else result
setattr(resumable, name, dying)
main(sys.argv[3:])
"""


def python(code, *arguments, **environment):
    line = [sys.executable, "-c", code, *map(str, arguments)]
    return subprocess.run(line, capture_output=True, errors="replace", env=os.environ | environment)


@pytest.mark.parametrize(
    ("point", "count"), [("start_zarr", 0), ("_write_block", 4), ("write_blocks", 0)]
)
def test_a_killed_write_is_resumed(run, monkeypatch, point, count):
    monkeypatch.setattr("xdrought.core.chunking.BLOCK_BYTES", 420 * 8 * 4)
    monkeypatch.setattr("xdrought.io.grids.chunks.BLOCK_BYTES", 420 * 8 * 4, raising=False)
    rain(rows=4).to_netcdf("pre.nc")
    assert python(KILLED, point, count, *LINE.split()).returncode == -9
    assert not Path("spi.zarr").exists()
    written, real = [], resumable._write_block
    monkeypatch.setattr(resumable, "_write_block", lambda *each: written.append(real(*each)))
    if count:
        with pytest.raises(FileNotFoundError):
            xr.open_zarr(".xdrought-resume-spi.zarr/store")
        assert "--calibration" in run(f"{LINE} --resume --calibration 1961-1990", fails=True).output
        times = os.stat("pre.nc")  # noqa: PTH116
        os.utime("pre.nc")
        assert "inputs" in run(f"{LINE} --resume", fails=True).output
        os.utime("pre.nc", ns=(times.st_atime_ns, times.st_mtime_ns))
    run(f"{LINE} --resume")
    resumed = len(written)
    run(LINE.replace("spi.zarr", "whole.zarr"))
    assert len(written) - resumed == resumed + (count + 1) * bool(count)
    run(LINE.replace("spi.zarr", "plain.nc"))
    found = xr.open_zarr("spi.zarr")
    xr.testing.assert_identical(found, xr.open_zarr("whole.zarr"))
    xr.testing.assert_equal(found, xr.load_dataset("plain.nc"))
    assert not list(Path().glob(".xdrought*"))


def test_what_a_dead_process_left_is_removed_and_a_living_ones_stays(tmp_path):
    code = "import os, pathlib, sys\nfrom xdrought.core.scratch import OwnedFolder\n"
    python(
        code + "kept = OwnedFolder('a-', pathlib.Path(sys.argv[1]))\nos.kill(os.getpid(), 9)",
        tmp_path,
    )
    assert len(list(tmp_path.iterdir())) == 1
    (tmp_path / "a-users").mkdir()
    living = [OwnedFolder("a-", tmp_path) for _ in range(2)]
    assert set(tmp_path.iterdir()) == {tmp_path / "a-users", *(each.path for each in living)}


def test_a_folder_says_when_only_some_of_its_files_were_replaced(tmp_path, monkeypatch):
    def write():
        with paths.staged(tmp_path, overwrite=True) as stage:
            for name in "ab":
                (stage / name).touch()

    with monkeypatch.context() as patch, pytest.raises(SystemExit):  # noqa: PT012
        patch.setattr(paths, "_replace", lambda *given: sys.exit())
        write()
    assert (tmp_path / "INCOMPLETE.txt").exists()
    write()
    assert sorted(each.name for each in tmp_path.iterdir()) == ["a", "b"]


LIMITED = "import resource\nresource.setrlimit(resource.RLIMIT_FSIZE, (3000, 3000))\n"


def test_a_cache_that_cannot_be_filled_stops_nothing(tmp_path):
    code = "import numpy, xdrought.core.kernels as k\nprint(k.cells_with_data(numpy.eye(2)))"
    assert python(LIMITED + code, NUMBA_CACHE_DIR=str(tmp_path)).stdout == "[0 1]\n"


def test_a_geotiff_that_does_not_fit_gets_one_line(tmp_path):
    rain().to_netcdf(tmp_path / "pre.nc")
    line = "spi", tmp_path / "pre.nc", "-o", tmp_path / "a.tif"
    result = python(LIMITED + "from xdrought.cli import main\nmain()", *line)
    assert (result.returncode, len(result.stderr.splitlines())) == (1, 1)


def test_threads_that_open_and_write_netcdf_give_the_serial_results(tmp_path):
    rain().to_netcdf(tmp_path / "pre.nc", encoding={"pre": {"zlib": True}})

    def job(number):
        xd.write(xd.spi(xd.open_variable(tmp_path / "pre.nc")), tmp_path / f"{number}.nc")
        return xd.open_variable(tmp_path / f"{number}.nc").compute()

    expected, filters = job("serial"), list(warnings.filters)
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(job, range(24)))
    assert warnings.filters == filters
    for found in results:
        xr.testing.assert_equal(found, expected)


def test_many_regions_are_studied_in_one_call():
    boxes = {"west": shapely.box(9.8, 39.8, 10.7, 42), "east": shapely.box(11.8, 39.8, 12.7, 42)}
    options = {"windows": [12], "years": 1000, "resamples": 0, "modes": 1, "order": (1, 0)}
    found = xd.design_droughts(regional_rain().chunk(), regions=boxes, **options)
    alone = xd.design_droughts(regional_rain()[:, :, :2], **options)
    assert list(found) == ["west", "east"]
    xr.testing.assert_allclose(found["west"].curves, alone.curves)


def test_the_help_is_printed_in_the_code_page_of_windows():
    code = "from xdrought.cli import main\nmain()"
    assert "P ? PET" in python(code, "spei", "--help", PYTHONIOENCODING="cp1252").stdout


def test_threads_look_up_the_bounds_of_an_array_that_xarray_opened(tmp_path):
    edges = xr.date_range("1961", periods=361, freq="MS").values
    time = xr.Variable("time", edges[1:], {"bounds": "edges"}, {"units": "days since 1961-01-01"})
    dataset = rain()[:360].assign_coords(time=time).to_dataset()
    dataset["edges"] = ("time", "bound"), np.c_[edges[:-1], edges[1:]]
    dataset.to_netcdf(tmp_path / "pre.nc")
    supply = xr.load_dataset(tmp_path / "pre.nc")["pre"]
    with ThreadPoolExecutor(4) as pool:
        firsts = list(pool.map(lambda _: xd.spi(supply)["time"].values[0], range(24)))
    assert {str(each)[:7] for each in firsts} == {"1961-01"}
