"""Stacks of GeoTIFFs, GRIB, and files that are streamed, damaged or absurd."""

import contextlib
import gzip
import sys

import netCDF4
import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import xdrought as xd
from tests.support import nothing_computed, rain

RAIN = rain(2).round(1).astype("f4")


def write_maps(path, maps, crs="EPSG:4326", names=None, **more):
    height, width = maps.shape[1:]
    corner = (
        rasterio.Affine(0.05, 0, 30, 0, -0.05, 10.15)
        if crs == "EPSG:4326"
        else rasterio.Affine(1e3, 0, 4319000, 0, -1e3, 3211500)
    )
    with rasterio.open(
        path, "w", "GTiff", width, height, len(maps), crs, corner, maps.dtype, **more
    ) as raster:
        raster.write(maps)
        raster.descriptions = names or [None] * len(maps)


@pytest.mark.parametrize(
    "name",
    [
        "chirps-v2.0.%Y.%m.tif",
        "x5_chirps-v3.0.%Y.%m.tif.gz",
        "rain_%Y%m%d.tif",
        "CHELSA_pr_%m_%Y_V.2.1.tif",
    ],
)
def test_a_file_a_month_is_dated_by_its_name(tmp_path, name):
    maps = RAIN.values.copy()
    maps[:, -1, -1] = -9999
    for day, values in zip(RAIN.indexes["time"], maps, strict=True):
        write_maps(path := tmp_path / day.strftime(name), values[None])
        if name.endswith(".gz"):
            path.write_bytes(gzip.compress(path.read_bytes()))
    found = xd.open_variable(tmp_path / "*", units=None if "chirps" in name else "mm")
    assert (found.units, found.lat[0], found.lon[0]) == ("mm", 10.125, 30.025)
    np.testing.assert_array_equal(found.time, RAIN.time)
    np.testing.assert_array_equal(found, np.where(maps < 0, np.nan, maps))
    np.testing.assert_array_equal(found[5, ::-1, 1], maps[5, ::-1, 1])
    with nothing_computed():
        assert xd.thornthwaite(found.assign_attrs(units="degC")).chunks


def test_chirps_numbers_its_dekads(tmp_path):
    for number in range(6):
        write_maps(
            tmp_path / f"chirps-v2.0.2001.{number // 3 + 1:02d}.{number % 3 + 1}.tif",
            np.full((1, 2, 2), number, "f4"),
        )
    assert xd.open_variable(tmp_path / "*.tif")[:, 0, 0].values.tolist() == [3, 12]


def test_bands_are_dated_by_their_names_and_a_projection_gives_places(tmp_path):
    names = list(RAIN.indexes["time"].strftime("X%Y.%m.%d"))
    write_maps(
        tmp_path / "a.tif",
        (RAIN.values[:, :, :3] * 10).round().astype("i2"),
        "EPSG:3035",
        names,
        nodata=-1,
    )
    found = xd.open_variable(tmp_path / "a.tif", units="0.1 mm")
    np.testing.assert_allclose(found, RAIN[:, :, :3], rtol=1e-6)
    np.testing.assert_allclose([found.lat[1, 2], found.lon[1, 2]], [52, 10.0073], atol=1e-3)


@settings(max_examples=6)
@given(
    suffix=st.sampled_from([".tif", ".nc", ".zarr"]),
    scale=st.sampled_from([3, [3, 12]]),
    classes=st.booleans(),
)
def test_our_own_output_reads_back(tmp_path, suffix, scale, classes):
    index = xd.spi(rain(lat=[41, 40.5, 40]), scale=scale)[..., 20:60, :, :]
    written = xd.classify(index) if classes else index
    xd.write(written, tmp_path / f"a{suffix}", overwrite=True)
    found = xd.open_variable(tmp_path / f"a{suffix}")
    xr.testing.assert_allclose(found.transpose(*written.dims), written)
    assert found.name == written.name
    xr.testing.assert_allclose(xd.classify(found).transpose(*written.dims), xd.classify(index))


def test_geotiffs_that_do_not_make_a_stack_are_refused(tmp_path):
    write_maps(tmp_path / "rain.tif", RAIN.values[:5])
    with pytest.raises(xd.InputError, match="no date for its 5 bands"):
        xd.open_variable(tmp_path / "rain.tif")
    write_maps(tmp_path / "2001-01.tif", RAIN.values[:1])
    write_maps(tmp_path / "2001-02.tif", RAIN.values[:1, :2])
    with pytest.raises(xd.InputError, match="another grid"):
        xd.open_variable(tmp_path / "2001*.tif")


@pytest.fixture(scope="module")
def grib():
    """Monthly means of rain and temperature, which ECMWF stamps differently."""
    import eccodes

    messages = []
    for day in pd.date_range("2001-01", periods=12, freq="MS"):
        for parameter, hour, value in ((228, 600, 0.002), (167, 0, 283.15)):
            handle = eccodes.codes_grib_new_from_samples("regular_ll_sfc_grib1")
            keys = {"paramId": parameter, "dataDate": int(f"{day:%Y%m%d}"), "dataTime": hour}
            eccodes.codes_set_key_vals(handle, keys | {"bitsPerValue": 24})
            eccodes.codes_set_values(
                handle, np.full(eccodes.codes_get(handle, "numberOfPoints"), value)
            )
            messages.append(eccodes.codes_get_message(handle))
            eccodes.codes_release(handle)
    return b"".join(messages)


def test_grib_is_read_and_nothing_is_left_beside_it(tmp_path, grib, monkeypatch):
    (tmp_path / "download").write_bytes(grib)
    for quantity, expected in (("precipitation", [62, 56]), ("temperature", [10, 10])):
        found = xd.open_variable(tmp_path / "download", quantity=quantity)
        np.testing.assert_allclose(found[:2, 0, 0], expected, rtol=1e-4)
    assert len(list(tmp_path.iterdir())) == 1
    monkeypatch.setitem(sys.modules, "cfgrib", None)
    with pytest.raises(xd.InputError, match="GRIB, which needs cfgrib"):
        xd.open_variable(tmp_path / "download")


@pytest.mark.parametrize("suffix", [".tif", ".nc", ".grib"])
def test_a_cut_file_is_refused(tmp_path, grib, suffix):
    path = tmp_path / f"a{suffix}"
    path.write_bytes(grib) if suffix == ".grib" else xd.write(rain(3, 20, 20), path)
    whole = path.read_bytes()
    for size in (3, 40, len(whole) // 2 + 7):
        (cut := tmp_path / f"{size}{suffix}").write_bytes(whole[:size])
        with pytest.raises(xd.InputError):
            xd.open_variable(cut, quantity="precipitation").compute()


def test_a_garbled_geotiff_is_read_or_refused_in_words(tmp_path):
    xd.write(RAIN, tmp_path / "a.tif")
    whole, random, read = (tmp_path / "a.tif").read_bytes(), np.random.default_rng(0), []
    for place in random.integers(4, len(whole), 30):
        (path := tmp_path / f"{place}.tif").write_bytes(whole[:place] + b"x" + whole[place + 1 :])
        with contextlib.suppress(xd.InputError):
            read.append(xd.open_variable(path).compute())
    assert len(read) < 30


def test_a_damaged_chunk_names_its_store(tmp_path, run):
    rain().chunk(time=140).to_dataset().to_zarr(tmp_path / "a.zarr", zarr_format=2)
    chunk = tmp_path / "a.zarr/pre/2.0.0"
    chunk.write_bytes(chunk.read_bytes()[:999])
    assert "a.zarr is damaged" in run("spi a.zarr -o out.nc", fails=True).output
    assert not (tmp_path / "out.nc").exists()


def test_a_streamed_file_has_the_records_that_its_length_shows(tmp_path):
    RAIN.to_netcdf(tmp_path / "a.nc", format="NETCDF3_CLASSIC", unlimited_dims="time")
    whole = (tmp_path / "a.nc").read_bytes()
    (tmp_path / "b.nc").write_bytes(streamed := whole[:4] + b"\xff" * 4 + whole[8:])
    np.testing.assert_array_equal(xd.open_variable(tmp_path / "b.nc"), RAIN)
    (tmp_path / "c.nc").write_bytes(streamed[:-20])
    with pytest.raises(xd.InputError, match="cut short"):
        xd.open_variable(tmp_path / "c.nc")


def test_a_grid_too_large_is_refused_before_its_coordinates_are_read(tmp_path):
    with netCDF4.Dataset(tmp_path / "a.nc", "w") as file:
        for name, size in (("time", 2), ("y", 10**6), ("x", 10**6)):
            file.createDimension(name, size)
        file.createVariable("time", "i4", "time")[:] = [200101, 200102]
        for name in ("lat", "lon"):
            file.createVariable(name, "f8", ("y", "x"), chunksizes=(99, 99))
        file.createVariable("pr", "f4", ("time", "y", "x"), chunksizes=(1, 99, 99))
    with pytest.raises(xd.InputError, match="split it by region"):
        xd.open_variable(tmp_path / "a.nc")


def test_end_stamps_of_many_files_opened_by_xarray(tmp_path):
    edges = pd.date_range("1961-01", periods=len(whole := rain()) + 1, freq="MS")
    dataset = whole.assign_coords(time=edges[1:]).to_dataset()
    dataset["time_bnds"] = ("time", "side"), np.column_stack([edges[:-1], edges[1:]])
    dataset["time"].attrs["bounds"] = "time_bnds"
    dataset["time"].encoding["units"] = "days since 1900-01-01"
    for name, part in (("a", slice(200)), ("b", slice(200, None))):
        dataset.isel(time=part).to_netcdf(tmp_path / f"{name}.nc")
    with xr.open_mfdataset(sorted(tmp_path.glob("*.nc"))) as opened:
        found = xd.spi(opened["pre"]).compute()
    np.testing.assert_array_equal(found.time.dt.strftime("%Y%m"), whole.time.dt.strftime("%Y%m"))
