import gc
import pickle

import dask.array
import numpy as np
import pytest
import xarray as xr

import xdrought as xd
from tests.support import nothing_computed, rain, warmth
from xdrought.core.chunking import _BlockOnDisk


@pytest.fixture
def scratch(monkeypatch, tmp_path):
    """Blocks so small that a test's grid is far larger than the memory bound."""
    for module in ("core.chunking", "io.grids.variable"):
        monkeypatch.setattr(f"xdrought.{module}.BLOCK_BYTES", 420 * 8 * 5)
    (tmp_path / "scratch").mkdir()
    monkeypatch.setattr("xdrought.core.chunking.scratch_folder", lambda: tmp_path / "scratch")
    return tmp_path / "scratch"


def counting(data, reads):
    def read(block):
        reads.append(block.size)
        return block

    return data.copy(data=dask.array.map_blocks(read, data.data, meta=data.data._meta))


@pytest.mark.parametrize("chunks", [{"time": 1}, {"time": 100, "lon": 7}, {"lat": 1}])
def test_five_scales_read_the_input_once_in_any_chunks(scratch, chunks):
    field, reads, scales = rain(rows=9, columns=11), [], [1, 3, 6, 12, 24]
    with nothing_computed():
        lazy = xd.spi(counting(field.chunk(chunks), reads), scale=scales)
    xr.testing.assert_identical(lazy.compute(), xd.spi(field, scale=scales))
    assert sum(reads) == field.size
    gc.collect()
    assert not list(scratch.iterdir())


def test_a_file_compressed_month_by_month_goes_through_the_disk(scratch, tmp_path, monkeypatch):
    field, temperature, spills = rain(rows=9, columns=11), warmth(rows=9, columns=11), []
    for data in (field, temperature):
        encoding = {data.name: {"zlib": True, "chunksizes": (1, 9, 11)}}
        data.to_netcdf(tmp_path / f"{data.name}.nc", encoding=encoding)
    save = np.save
    monkeypatch.setattr(
        np, "save", lambda file, block: [spills.append(block.size), save(file, block)]
    )
    found = xd.spei(*(xd.open_variable(tmp_path / f"{name}.nc") for name in ("pre", "tmp")))
    xr.testing.assert_equal(found.compute(), xd.spei(field, temperature))
    assert sum(spills) == 2 * field.size


def test_a_spilled_block_takes_its_values_to_another_process(scratch):
    sent = pickle.dumps(_BlockOnDisk(np.arange(5), np.array([[0, 5]])))
    assert not list(scratch.iterdir())
    received = pickle.loads(sent)
    np.testing.assert_array_equal(np.load(received.path), np.arange(5))
