import gc
import os
from pathlib import Path

# The tests run side by side, and threads within the linear algebra would only compete with them.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "Agg")

import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, settings

import xdrought as xd
from tests.support import regional_rain
from xdrought.cli import main

# With so many libraries loaded, Python's usual pace of collecting takes a twentieth of the run.
gc.set_threshold(50_000, 20, 20)
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=25,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def reference():
    """The folder of real files made by others, which the project may not ship."""
    folder = os.environ.get("XDROUGHT_REFERENCE_DATA")
    if not folder:
        pytest.skip("XDROUGHT_REFERENCE_DATA does not name the folder of reference files")
    assert Path(folder).is_dir(), f"XDROUGHT_REFERENCE_DATA names {folder}, which is no folder"
    return Path(folder)


@pytest.fixture(scope="session")
def gauges():
    return xd.read_stations(
        xd.sample_path("precipitation_gauges"), locations=xd.sample_path("locations"), units="mm"
    )


@pytest.fixture(scope="session")
def colorado():
    return xd.open_variable(xd.sample_path("precipitation_grid")).compute()


@pytest.fixture(scope="session")
def iberia(reference):
    return xd.open_variable(reference / "cru/iberia/*.pre.nc").compute()


@pytest.fixture(scope="session")
def generator():
    return xd.fit_generator(regional_rain(), modes=3, order=(1, 0))


@pytest.fixture(scope="session")
def study(generator):
    return xd.design_droughts(generator, years=2000, resamples=19)


@pytest.fixture
def undrawn(monkeypatch):
    """Rendering the report's figures takes half of a small run."""
    monkeypatch.setattr("xdrought.report.figures.png", lambda figure: b"")


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Run the command in an empty folder. It must succeed, unless it is to fail."""
    monkeypatch.chdir(tmp_path)

    def invoke(line, *paths, fails=False):
        arguments = [*line.split(), *map(str, paths)]
        result = CliRunner().invoke(main, arguments, catch_exceptions=False)
        assert bool(result.exit_code) == fails, result.output
        return result

    return invoke
