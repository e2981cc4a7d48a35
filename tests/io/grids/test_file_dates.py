"""Grids of one date to a file, archives of them, and time bounds that say more than the stamps."""

import tarfile
import zipfile

import netCDF4
import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr

import xdrought as xd
from tests.support import rain, warmth

MAPS = rain(1)[:3].astype("f4")


@pytest.mark.parametrize(
    ("name", "attributes"),
    [
        ("rain.{:%Y%m%d}.7.nc", {}),
        ("rain_{:%b%Y}.nc", {}),
        ("MOD.A{:%Y%j}.061.nc", {}),
        ("rain_{:%Y_%j}.nc", {}),
        ("rain_{:%Y%j}.nc", {}),
        ("rain_{:%Y_%B}.nc", {}),
        ("rain_{:%d.%m.%Y}.nc", {}),
        ("rain_{:%m-%d-%Y}.nc", {}),
        ("rain_{:%Y%m%d}00.nc", {}),
        ("rain_{0:%Y%m%d}{0:%Y%m}28.nc", {}),
        ("rain_{:%Y%m}.nc", {"date": "2024-05-06"}),
        ("part{0.month}.nc", {"year": "{:%Y}", "month": "{0.month}"}),
        ("part{0.month}.nc", {"BeginDate": "{:%F}"}),
        ("made_20240105_{0.month}.nc4", {"time_coverage_start": "{:%F}T00:00:00Z"}),
        (
            "rain_{:%Y-%m}.nc",
            {"time_coverage_start": "1950-01-01", "time_coverage_end": "2020-12-31"},
        ),
        ("part{0.month}.h5", {"FileHeader": "Id=3B43;\nStartGranuleDateTime={:%F}T00:00;"}),
    ],
)
def test_a_map_takes_its_date_from_an_attribute_or_its_name(tmp_path, name, attributes):
    for date, each in zip(MAPS.indexes["time"], MAPS, strict=True):
        dataset = each.drop_vars("time").to_dataset()
        dataset.attrs = {key: text.format(date) for key, text in attributes.items()}
        dataset.to_netcdf(tmp_path / name.format(date), engine="netcdf4")
    found = xd.open_variable(tmp_path / "*")
    assert found.chunks is not None
    xr.testing.assert_equal(found, MAPS)


def write_maps(folder, name, dates):
    for date in dates:
        (path := folder / name.format(date)).parent.mkdir(parents=True, exist_ok=True)
        xr.ones_like(MAPS[0]).drop_vars("time").to_netcdf(path)


def test_a_map_takes_its_date_from_its_folders(tmp_path):
    write_maps(tmp_path, "{:%Y/%m}/rain.nc", MAPS.indexes["time"])
    np.testing.assert_array_equal(xd.open_variable(tmp_path / "*/*/*.nc")["time"], MAPS["time"])


def test_maps_of_hours_are_summed(tmp_path):
    write_maps(tmp_path, "rain_{:%Y%m%d%H}.nc", pd.date_range("2001", periods=8, freq="6h"))
    assert xd.open_variable(tmp_path / "*", units="mm/6h", step="day")[:, 0, 0].sum() == 8


def test_names_that_may_have_the_day_or_the_month_first_are_refused(tmp_path):
    write_maps(tmp_path, "rain_{:%d.%m.%Y}.nc", pd.date_range("2001-03-02", periods=3))
    with pytest.raises(xd.InputError, match="day or month first"):
        xd.open_variable(tmp_path / "*")


def test_a_raster_without_its_header_asks_for_it(tmp_path):
    MAPS.values.tofile(tmp_path / "ppt_200101.bil")
    with pytest.raises(xd.InputError, match=r"needs its \.hdr"):
        xd.open_variable(tmp_path / "ppt_200101.bil")


def test_a_map_without_any_date_says_how_to_give_one(tmp_path):
    MAPS[0].drop_vars("time").to_netcdf(tmp_path / "rain.nc4")
    with pytest.raises(xd.InputError, match="name each file with its date"):
        xd.open_variable(tmp_path / "rain.nc4")
    with pytest.raises(xd.InputError, match=r"\*\.nc4"):
        xd.open_variable(tmp_path)


@pytest.mark.parametrize(
    ("driver", "suffix"), [("EHdr", "bil"), ("AAIGrid", "asc"), ("HFA", "img"), ("ENVI", "dat")]
)
@pytest.mark.parametrize("zipped", [False, True])
def test_any_raster_is_read_also_from_a_zip(tmp_path, driver, suffix, zipped):
    grid = {"width": 4, "height": 3, "count": 1, "dtype": "float32", "crs": "EPSG:4326"}
    grid["transform"] = rasterio.Affine(0.5, 0, 9.75, 0, -0.5, 41.25)
    for month, each in enumerate(MAPS, 1):
        with rasterio.open(tmp_path / f"ppt_1961{month:02d}.{suffix}", "w", driver, **grid) as file:
            file.write(each.values[::-1], 1)
        with zipfile.ZipFile(tmp_path / f"{month}.zip", "w") as archive:
            for part in tmp_path.glob(f"ppt_1961{month:02d}*"):
                archive.write(part, part.name)
    found = xd.open_variable(tmp_path / ("*.zip" if zipped else "ppt*"), units="mm")
    xr.testing.assert_allclose(found.sortby("lat"), MAPS)


def test_of_an_archive_with_a_file_for_each_variable_the_right_one_is_read(tmp_path):
    with zipfile.ZipFile(tmp_path / "both.zip", "w") as archive:
        for each in (MAPS, warmth(1)):
            each.to_netcdf(path := tmp_path / f"{each.name}.nc")
            archive.write(path, path.name)
    xr.testing.assert_equal(xd.open_variable(tmp_path / "both.zip", quantity="precipitation"), MAPS)


def with_bounds(data, starts, ends, path):
    dataset = data.to_dataset().assign(time_bnds=(("time", "nv"), np.column_stack([starts, ends])))
    dataset["time"].attrs["bounds"] = "time_bnds"
    dataset.to_netcdf(path, encoding={"time": {"units": "days since 1950-01-01"}})
    return xd.open_variable(path)


def test_overlapping_bounds_of_a_fixed_length_leave_each_value_in_its_month(tmp_path):
    index = xd.spi(rain(12), scale=9)
    stamps = index.indexes["time"]
    found = with_bounds(index, stamps - pd.Timedelta(days=273), stamps, tmp_path / "spi.nc")
    xr.testing.assert_equal(found, index)


def test_a_month_whose_bounds_cover_only_some_days_is_left_out(tmp_path):
    stamps = rain(2).indexes["time"]
    ends = [*stamps[1:], stamps[-1] + pd.Timedelta(days=10)]
    with pytest.warns(xd.XdroughtWarning, match="1 month is incomplete"):
        assert len(with_bounds(rain(2), stamps, pd.DatetimeIndex(ends), tmp_path / "a.nc")) == 23


def write_raster(path, values, tags=(), **options):
    grid = {"width": 4, "height": 3, "count": 1, "dtype": values.dtype, "crs": "EPSG:4326"}
    grid["transform"] = rasterio.Affine(1e-5, 0, 10, 0, -1e-5, 41)
    with rasterio.open(path, "w", "GTiff", **grid | options) as file:
        file.update_tags(**dict(tags))
        if not options:
            file.write(np.full((3, 4), values), 1)


@pytest.mark.parametrize("name", ["v20240105_rain_{:%Y%m}", "RSMS_{:%m_%Y}_01"])
@pytest.mark.parametrize("suffix", [".nc", ".tif"])
def test_a_number_that_all_names_share_is_not_their_date(tmp_path, name, suffix):
    write_maps(tmp_path, f"{name}.nc", MAPS.indexes["time"])
    for date in MAPS.indexes["time"]:
        write_raster(tmp_path / f"{name.format(date)}.tif", np.float32(1))
    with pytest.warns(xd.XdroughtWarning, match="that all the names share"):
        found = xd.open_variable(tmp_path / f"*{suffix}", units="mm")
    np.testing.assert_array_equal(found["time"], MAPS["time"])


def test_a_name_with_a_month_on_each_side_of_its_year_draws_a_warning(tmp_path):
    write_raster(tmp_path / "RSMS_07_1956_01.tif", np.float32(1))
    with pytest.warns(xd.XdroughtWarning, match="dated 1956-01. If 07 is its month"):
        xd.open_variable(tmp_path / "*.tif", units="mm")


@pytest.mark.parametrize("stored", [np.int16(125), np.float32(12.5)])
def test_a_scale_in_a_raster_s_tags_holds_for_whole_numbers(tmp_path, stored):
    write_raster(tmp_path / "rain_200101.tif", stored, {"scale_factor": "0.1", "units": "mm"})
    np.testing.assert_allclose(xd.open_variable(tmp_path / "rain_200101.tif"), 12.5)


def test_a_small_file_that_claims_a_vast_size_is_refused_before_it_is_read(tmp_path):
    with netCDF4.Dataset(tmp_path / "long.nc", "w") as file:
        file.createDimension("time", 2 * 10**8)
        file.createVariable("time", "f4", "time", chunksizes=[1000])
    tiles = {"tiled": True, "blockxsize": 8192, "blockysize": 8192, "sparse_ok": True}
    write_raster(tmp_path / "200101.tif", np.float32(1), width=2 * 10**6, height=10**6, **tiles)
    (tmp_path / "wide.csv").write_text("date,A\n2001-01" + ",1" * 400_000 + "\n2001-02,1" * 299)
    for name, limit in {
        "long.nc": "limit is",
        "200101.tif": "over 1e",
        "wide.csv": "line of",
    }.items():
        with pytest.raises(xd.InputError, match=limit):
            xd.open_variable(tmp_path / name)


def test_a_tar_is_not_called_damaged(tmp_path):
    write_maps(tmp_path, "maps/{:%Y%m}.nc", MAPS.indexes["time"])
    with tarfile.open(tmp_path / "maps.tar.gz", "w:gz") as archive:
        archive.add(tmp_path / "maps")
    with pytest.raises(xd.InputError, match="unpack it"):
        xd.open_variable(tmp_path / "maps.tar.gz")
