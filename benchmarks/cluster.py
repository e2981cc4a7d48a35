"""The manual's example on real Slurm, the numbers against a local run, and the gain of a worker."""

import re
import subprocess
import sys
import tempfile
import threading
import time
import warnings
from contextlib import chdir
from pathlib import Path

import dask
import xarray as xr
from dask_jobqueue import SLURMCluster
from inputs import rain
from slurm import one_node, output_of, wait_until

import xdrought as xd

GUIDE = Path(__file__).resolve().parent.parent / "docs/guides/cluster.md"
LOOPBACK = {
    "jobqueue.slurm.interface": "lo",
    "jobqueue.slurm.scheduler-options": {"dashboard_address": None},
    "jobqueue.slurm.worker-extra-args": ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"],
}


def manual_example() -> None:
    names: dict = {}
    exec(
        re.findall(r"```python\n(from dask_jobqueue.*?)```", GUIDE.read_text(), re.DOTALL)[0], names
    )
    local = xd.spi(xd.open_variable("pre.nc"), scale=3)
    xr.testing.assert_equal(xr.load_dataset("spi.zarr", engine="zarr")["spi_3"], local)
    again = xd.design_droughts(xd.open_variable("pre.nc"), regions="districts.geojson", by="name")
    for name, study in again.items():
        xr.testing.assert_allclose(xd.open_study(f"{name}.nc").curves, study.curves)
    print(
        f"The manual's example gives the local SPI, and the local studies of {len(again)} regions."
    )


def return_periods() -> xr.Dataset:
    return xd.return_periods(xd.spi(xd.open_variable("large.nc"))).compute()


def results() -> dict[str, xr.Dataset]:
    supply, heat = (xd.open_variable(each).chunk(lat=5) for each in ("pre.nc", "tmp.nc"))
    indices = xr.Dataset({"spi": xd.spi(supply), "spei": xd.spei(supply, heat)})
    return {
        "indices": indices.compute(),
        "events": xd.event_maps(indices["spei"]).compute(),
        "return periods": return_periods(),
        "a study": xd.design_droughts(supply).curves,
    }


def timed() -> float:
    start = time.perf_counter()
    return_periods()
    return time.perf_counter() - start


def on_workers(expected: dict[str, xr.Dataset]) -> None:
    with (
        SLURMCluster(cores=1, memory="4GB", walltime="00:30:00") as cluster,
        cluster.get_client() as client,
    ):
        seconds = []
        for jobs in (1, 2):
            cluster.scale(jobs=jobs)
            client.wait_for_workers(jobs, timeout=90)
            seconds.append(min(timed(), timed()))
        print(f"One worker: {seconds[0]:.1f} s. Two take {seconds[1] / seconds[0]:.2f} of that.")
        for name, found in results().items():
            xr.testing.assert_allclose(found, expected[name], rtol=1e-6)
            print(f"The same as in a local run: {name}.")
        job = output_of("squeue", "-h", "-o", "%i").split()[0]
        threading.Timer(seconds[1] / 3, output_of, ("scancel", job)).start()
        xr.testing.assert_allclose(return_periods(), expected["return periods"], rtol=1e-6)
        assert len(client.nthreads()) == 1
        print("The same after a worker's job is cancelled in mid-run.")


if __name__ == "__main__":
    warnings.simplefilter("ignore", xd.XdroughtWarning)
    dask.config.set(LOOPBACK)
    with tempfile.TemporaryDirectory() as folder, chdir(folder), one_node(Path(folder)):
        subprocess.run([sys.executable, "-m", "xdrought", "sample", "-q"], check=True)
        rain(80, 100).to_netcdf("large.nc")
        manual_example()
        wait_until(lambda: not output_of("squeue", "-h"), "the example's jobs did not end")
        on_workers(results())
