import gzip

import numpy as np
import pytest
import xarray as xr

import xdrought as xd
from tests.support import rain, warmth


@pytest.mark.parametrize(
    "names",
    [
        {"time": "valid_time", "lat": "latitude", "lon": "longitude"},
        {"time": "T", "lat": "Y", "lon": "X"},
        {"time": "TIME", "lat": "LAT", "lon": "LON"},
    ],
)
def test_axes_are_found_under_their_usual_names_and_in_any_order(tmp_path, names):
    warmth().transpose("lon", "time", "lat").rename(names).to_netcdf(tmp_path / "t.nc")
    found = xd.thornthwaite(xd.open_variable(tmp_path / "t.nc"))
    np.testing.assert_array_equal(
        found.transpose("time", names["lat"], ...), xd.thornthwaite(warmth())
    )


def test_cf_attributes_go_before_names():
    field = warmth().rename(lat="lon", lon="lat")
    field["lon"].attrs["units"], field["lat"].attrs["units"] = "degrees_north", "degrees_east"
    np.testing.assert_array_equal(xd.thornthwaite(field), xd.thornthwaite(warmth()))


def test_decade_files_are_joined_in_order_from_a_list_or_a_pattern(tmp_path):
    paths = [tmp_path / f"{name}.nc" for name in "cab"]
    for place, path in enumerate(paths):
        rain(30)[120 * place : 120 * (place + 1)].to_netcdf(path)
    for source in (paths[::-1], tmp_path / "*.nc"):
        xr.testing.assert_equal(xd.open_variable(source), rain(30))


def test_months_in_mm_join_those_in_mm_a_month(tmp_path):
    rain()[:120].assign_attrs(units="mm/month").to_netcdf(tmp_path / "a.nc")
    rain()[120:].assign_attrs(units="mm").to_netcdf(tmp_path / "b.nc")
    xr.testing.assert_equal(xd.open_variable(tmp_path / "*.nc"), rain())


def test_overlapping_files_and_mixed_variables_are_refused(tmp_path):
    rain()[:130].to_netcdf(tmp_path / "a.nc")
    rain()[120:].to_netcdf(tmp_path / "b.nc")
    warmth().to_netcdf(tmp_path / "t.nc")
    with pytest.raises(xd.InputError, match="more than once"):
        xd.open_variable(tmp_path / "[ab].nc")
    with pytest.raises(xd.InputError, match="one variable in one unit"):
        xd.open_variable(tmp_path / "[at].nc")


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
@pytest.mark.parametrize("version", [2, 3])
def test_zarr(tmp_path, version):
    rain().to_dataset().to_zarr(tmp_path / "rain.zarr", zarr_format=version)
    xr.testing.assert_equal(xd.open_variable(tmp_path / "rain.zarr"), rain())


def test_several_variables_need_a_choice(tmp_path):
    xr.merge([rain(), warmth()]).to_netcdf(tmp_path / "both.nc")
    with pytest.raises(xd.InputError, match=r"several variables \(pre, tmp\)"):
        xd.open_variable(tmp_path / "both.nc")
    assert xd.open_variable(tmp_path / "both.nc", quantity="temperature").name == "tmp"
    with pytest.raises(xd.InputError, match="choose from pre, tmp"):
        xd.open_variable(tmp_path / "both.nc", variable="rain")


@pytest.mark.parametrize("kept", [0, 0.001, 0.5, 0.99])
@pytest.mark.parametrize("form", ["NETCDF3_CLASSIC", "NETCDF3_64BIT", "NETCDF4", "gzip"])
def test_a_truncated_file_is_refused(tmp_path, form, kept):
    path = tmp_path / "rain.nc"
    rain().to_netcdf(path, format=form.replace("gzip", "NETCDF4"), unlimited_dims=["time"])
    content = gzip.compress(path.read_bytes()) if form == "gzip" else path.read_bytes()
    path.write_bytes(content[: int(kept * len(content))])
    with pytest.raises(xd.InputError, match="again"):
        xd.open_variable(path)


@pytest.mark.parametrize("form", ["NETCDF3_CLASSIC", "NETCDF3_64BIT", "NETCDF3_64BIT_DATA"])
@pytest.mark.parametrize("unlimited", [[], ["time"]])
@pytest.mark.parametrize(
    "encoding",
    [
        {"dtype": "f4", "_FillValue": 9.96921e36},
        {"dtype": "f8", "_FillValue": None, "missing_value": 1234.0},
        {"dtype": "i2", "_FillValue": -1, "scale_factor": 0.1},
    ],
)
def test_a_classic_file_reads_as_the_netcdf_library_reads_it(tmp_path, form, unlimited, encoding):
    dataset = xr.Dataset(
        {"odd": (rain() > 50)[:, :, 0].astype("i1"), "pre": rain().where(rain() > 9)}
    )
    options = {"unlimited_dims": unlimited, "encoding": {"pre": encoding}, "engine": "netcdf4"}
    dataset.to_netcdf(tmp_path / "rain.nc", format=form, **options)
    expected = xr.load_dataset(tmp_path / "rain.nc")["pre"]
    found = xd.open_variable(tmp_path / "rain.nc", variable="pre")
    xr.testing.assert_equal(found, expected)
    xr.testing.assert_equal(found[5::7, ::-1, [0, 3]], expected[5::7, ::-1, [0, 3]])


def test_a_file_that_is_written_again_is_read_again(tmp_path):
    for seed in (0, 1):
        rain(seed=seed).to_netcdf(tmp_path / "rain.nc", format="NETCDF3_64BIT")
        xr.testing.assert_equal(xd.open_variable(tmp_path / "rain.nc"), rain(seed=seed))


def test_a_size_past_the_limit_is_refused_at_once(tmp_path):
    import netCDF4

    with netCDF4.Dataset(tmp_path / "huge.nc", "w") as dataset:
        for name, size in (("time", 1200), ("y", 10**5), ("x", 10**5)):
            dataset.createDimension(name, size)
        dataset.createVariable("time", "f8", "time")[:] = np.arange(1200)
        dataset["time"].units = "months since 1900-01-01"
        dataset.createVariable("pre", "f4", ("time", "y", "x"), chunksizes=(1, 100, 100))
    with pytest.raises(xd.InputError, match="split it by region"):
        xd.open_variable(tmp_path / "huge.nc")
