import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio
import xarray as xr

import xdrought as xd
from tests.support import rain, warmth


def value_at(path, x, y, band):
    with rasterio.open(path) as raster:
        return next(raster.sample([(x, y)], band))[0]


@pytest.mark.parametrize("cloud_optimized", [False, True])
@pytest.mark.parametrize("lat", [[40, 40.5, 41], [41, 40.5, 40]])
@pytest.mark.parametrize(
    ("lon", "third"),
    [
        ([10, 11, 12, 13], 12),
        ([350, 351, 352, 353], -8),
        ([0, 90, 180, 270], -180),
        ([178, 179, -180, -179], 180),
        ([-179.75, -79.75, 20.25, 120.25], 20.25),
    ],
)
def test_a_geotiff_has_the_right_value_at_the_right_place(
    tmp_path, lat, lon, third, cloud_optimized
):
    index = xd.spi(rain(lat=lat, lon=lon)).transpose("lon", "time", "lat")
    xd.write(index, tmp_path / "spi.tif", dates="1970", cloud_optimized=cloud_optimized)
    expected = index.sel(time="1970-07-01", lat=41, lon=lon[2])
    assert value_at(tmp_path / "spi.tif", third, 41, 7) == expected
    with rasterio.open(tmp_path / "spi.tif") as raster:
        assert (raster.count, raster.descriptions[6]) == (12, "spi_3 1970-07")
        assert raster.crs.to_epsg() == 4326
        assert raster.transform.e < 0
        assert np.isnan(raster.nodata)
        assert (raster.tags(ns="IMAGE_STRUCTURE").get("LAYOUT") == "COG") == cloud_optimized


def test_a_projected_grid_keeps_its_projection(tmp_path):
    field = rain(lat=[4.4e6, 4.5e6, 4.6e6], lon=[3e5, 4e5, 5e5, 6e5]).rename(lat="y", lon="x")
    field = field.assign_attrs(grid_mapping="crs").to_dataset()
    field.assign(crs=((), 0, pyproj.CRS(32632).to_cf())).to_netcdf(tmp_path / "rain.nc")
    index = xd.spi(xd.open_variable(tmp_path / "rain.nc"))
    xd.write(index, tmp_path / "spi.tif", dates="last")
    assert value_at(tmp_path / "spi.tif", 5e5, 4.4e6, 1) == index[-1, 0, 2]
    with rasterio.open(tmp_path / "spi.tif") as raster:
        assert raster.crs.to_epsg() == 32632


def test_classes_get_a_colour_table(tmp_path):
    classes = xd.classify(xd.spi(rain()))
    xd.write(classes, tmp_path / "classes.tif", dates="last")
    with rasterio.open(tmp_path / "classes.tif") as raster:
        np.testing.assert_array_equal(raster.read(1), classes[-1, ::-1] + 4)
        assert raster.colormap(1)[1] == (165, 15, 21, 255)


@pytest.mark.parametrize("name", ["spi.nc", "spi.zarr"])
@pytest.mark.parametrize("compress", [False, True])
def test_netcdf_and_zarr_read_back_the_same(tmp_path, name, compress):
    index = xd.spi(rain().chunk(lat=2))
    xd.write(index, tmp_path / name, compress=compress)
    with xr.open_dataset(tmp_path / name) as dataset:
        xr.testing.assert_equal(dataset["spi_3"], index)
        assert dataset["spi_3"].attrs == index.attrs
        assert (dataset.Conventions, dataset.lat.units) == ("CF-1.8", "degrees_north")


def test_csv_reads_back_the_same(tmp_path, gauges):
    index = xd.spi(gauges)
    xd.write(index, tmp_path / "spi.csv")
    found = xd.read_stations(tmp_path / "spi.csv")
    np.testing.assert_allclose(found, index, rtol=1e-6)
    assert found.station.values.tolist() == gauges.station.values.tolist()


@pytest.mark.parametrize("name", ["=1+1", "+SUM(A1)", "-2+3", "@A1"])
def test_a_name_never_becomes_a_formula(tmp_path, gauges, name):
    xd.write(xd.spi(gauges[:, :1].assign_coords(station=[name])), tmp_path / "spi.csv")
    assert set(pd.read_csv(tmp_path / "spi.csv")["station"]) == {"'" + name}


@pytest.mark.parametrize("name", ["out.nc", "out.zarr", "out.tif", "out.csv"])
def test_a_failed_write_leaves_the_old_output_whole(tmp_path, name):
    def full_disk(block):
        raise OSError(28, "No space left on device")

    def contents():
        return {each: each.is_file() and each.read_bytes() for each in tmp_path.rglob("*")}

    xd.write(rain(), tmp_path / name)
    before, lazy = contents(), rain(seed=1).chunk(lat=1)
    with pytest.raises(FileExistsError, match="--overwrite"):
        xd.write(lazy, tmp_path / name)
    failing = lazy.copy(data=lazy.data.map_blocks(full_disk, meta=np.empty((0, 0, 0))))
    with pytest.raises(xd.InputError, match="nothing was changed"):
        xd.write(failing, tmp_path / name, overwrite=True)
    assert contents() == before
    xd.write(lazy, tmp_path / name, overwrite=True)
    assert contents() != before


def test_what_cannot_be_written_is_refused(tmp_path, gauges):
    with pytest.raises(xd.InputError, match="needs a grid"):
        xd.write(gauges, tmp_path / "gauges.tif")
    with pytest.raises(xd.InputError, match="no known format"):
        xd.write(gauges, tmp_path / "gauges.xlsx")
    with pytest.raises(xd.InputError, match="choose from 1931-01 to 1997-12"):
        xd.write(gauges, tmp_path / "gauges.nc", dates="2020")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["spi.nc", "spi.csv"])
def test_stacked_cells_are_written_as_stations(tmp_path, name):
    index = xd.spi(rain().stack(station=["lat", "lon"]))
    xd.write(index, tmp_path / name)
    np.testing.assert_allclose(xd.open_variable(tmp_path / name), index, rtol=1e-6)


def test_one_month_keeps_its_date_in_csv(tmp_path):
    xd.write(xd.spi(rain())[-1], tmp_path / "spi.csv")
    assert set(pd.read_csv(tmp_path / "spi.csv")["time"]) == {"1995-12"}


@pytest.mark.parametrize("suffix", ["nc", "zarr", "tif", "csv"])
def test_an_index_keeps_its_meaning_through_every_format(tmp_path, suffix):
    palmer = xd.palmer(rain(rows=2, columns=2), warmth(rows=2, columns=2))
    for index in (palmer["z"], palmer["pdsi"].rename("moisture"), xd.eddi(rain()).rename("demand")):
        xd.write(index, path := tmp_path / f"{index.name}.{suffix}")
        read = xd.classify(xd.open_variable(path))
        assert (read == -3).sum() == (xd.classify(index) == -3).sum()


def test_a_csv_of_several_scales_is_read_by_scale_and_one_of_classes_is_no_index(tmp_path):
    index = xd.spi(rain()[:, 0, 0], scale=[3, 6])
    xd.write(index, tmp_path / "spi.csv")
    read = xd.open_variable(tmp_path / "spi.csv", variable="spi_6")
    np.testing.assert_allclose(read[:, 0], index.sel(scale=6), atol=1e-6)
    xd.write(xd.classify(xd.spi(rain())), tmp_path / "classes.csv")
    with pytest.raises(xd.InputError, match="codes of classes"):
        xd.drought_events(xd.open_variable(tmp_path / "classes.csv"))
