"""On a real cluster of worker processes, and with the compiled kernels' cache under strain."""

import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import distributed
import pytest
import xarray as xr

import xdrought as xd
from tests.support import rain, warmth

pytestmark = pytest.mark.xdist_group("cluster")


@pytest.fixture(scope="module")
def cluster():
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with distributed.LocalCluster(n_workers=2, **options) as running:
        yield running


@pytest.mark.parametrize("name", ["spei.nc", "spei.zarr"])
@pytest.mark.slow
def test_an_index_is_written_with_the_numbers_of_threads(cluster, tmp_path, name):
    rain().to_netcdf(tmp_path / "pre.nc", format="NETCDF3_64BIT")
    with distributed.Client(cluster):
        lazy = xd.open_variable(tmp_path / "pre.nc").chunk(lat=1), warmth().chunk(time=50)
        xd.write(xd.spei(*lazy, scale=[1, 6]), tmp_path / name)
    found = xr.load_dataset(tmp_path / name)["spei"]
    xr.testing.assert_equal(found, xd.spei(rain(), warmth(), scale=[1, 6]))


@pytest.mark.slow
def test_seeded_synthesis_gives_the_numbers_of_threads(cluster, generator):
    def results():
        curves = xd.area_frequency(
            generator, years=600, area_classes=2, resamples=19, validate=False
        )
        return generator.simulate(1200, seed=7), curves

    with distributed.Client(cluster):
        found = results()
    for one, other in zip(found, results(), strict=True):
        xr.testing.assert_identical(one, other)


@pytest.mark.slow
def test_the_command_takes_a_schedulers_address_and_hears_its_warnings(cluster, run):
    field = rain()
    field[::12, :, 0] = 0
    field.to_netcdf("pre.nc")
    result = run(f"spi pre.nc --scale 1 -o spi.nc --scheduler {cluster.scheduler_address}")
    assert "missing for some pairs of place and calendar month: always dry" in result.stderr
    xr.testing.assert_equal(xr.load_dataset("spi.nc")["spi_1"], xd.spi(field, scale=1))


@pytest.mark.parametrize("name", ["spi.nc", "spi.zarr"])
@pytest.mark.slow
def test_the_result_is_right_after_a_worker_is_killed(cluster, tmp_path, name):
    marker, field = tmp_path / "killed", rain(rows=8)

    def die_once(block, block_id=None):
        if block_id[1] == 5 and not marker.exists():
            marker.touch()
            time.sleep(0.5)
            os._exit(1)
        return block

    lazy = field.chunk(lat=1)
    lazy = lazy.copy(data=lazy.data.map_blocks(die_once, meta=lazy.data._meta))
    with distributed.Client(cluster):
        xd.write(xd.spi(lazy), tmp_path / name)
    assert marker.exists()
    xr.testing.assert_equal(xr.load_dataset(tmp_path / name)["spi_3"], xd.spi(field))


SMALL_RUN = """
import numpy as np
from xdrought.indices.standardization import estimators
count = estimators.census(np.eye(3), -1.0)[0].sum()
print(count, sum(estimators._count.stats.cache_misses.values()))
"""


def start(environment):
    line = [sys.executable, "-c", SMALL_RUN]
    return subprocess.Popen(line, env=os.environ | environment, stdout=subprocess.PIPE, text=True)


def test_processes_that_start_at_once_share_the_cache_and_a_later_one_compiles_nothing(tmp_path):
    cache = {"NUMBA_CACHE_DIR": str(tmp_path)}
    assert [each.communicate()[0].split()[0] for each in [start(cache) for _ in range(3)]] == [
        "9.0"
    ] * 3
    assert start(cache).communicate()[0].split() == ["9.0", "0"]


def test_an_install_with_nowhere_to_cache_still_runs(tmp_path):
    package = tmp_path / "xdrought"
    shutil.copytree(Path(xd.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
    # A file in each folder's place blocks the cache even for root, whom no permission stops.
    (blocked := package / "indices/standardization/__pycache__").touch()
    names = "HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"
    process = start(dict.fromkeys(names, str(blocked)) | {"PYTHONPATH": str(tmp_path)})
    assert process.communicate()[0].split() == ["9.0", "1"]
