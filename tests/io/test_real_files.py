"""Each reference file, against values worked out here from its raw contents."""

import calendar
import gzip

import netCDF4
import numpy as np
import pyproj
import pytest
import rasterio
import xarray as xr

import xdrought as xd


def raw(path, name):
    content = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
    with netCDF4.Dataset("raw", memory=content) as dataset:
        return dataset[name][:].astype(float).filled(np.nan)


def days_from(year, count):
    return np.array([calendar.monthrange(year + n // 12, n % 12 + 1)[1] for n in range(count)])


def as_it_is(values):
    return values


def from_kelvin(values):
    return values - 273.15


def per_day(year, factor=1):
    return lambda values: (factor * days_from(year, len(values)) * values.T).T


def cesm(values):
    return (86400e3 * np.resize(days_from(1601, 12), len(values)) * values.T).T


def first_month(data):
    return int(data.time.dt.year[0]), int(data.time.dt.month[0])


@pytest.mark.parametrize(
    ("pattern", "name", "year", "convert"),
    [
        *(
            (f"cru/{folder}/*.{name}.*", name, year, as_it_is)
            for folder, year in (("yukon", 1901), ("alps_gz", 1901), ("iberia", 1981))
            for name in ("pre", "tmp")
        ),
        *(
            (f"cru/global_thinned/*.{name}.*", name, 1901, as_it_is)
            for name in ("pre", "tmp", "tmn", "tmx")
        ),
        ("cru/global_thinned/*.pet.*", "pet", 1901, per_day(1901)),
        ("grids/era5/*prcp*", "tp", 1979, per_day(1979, 1000)),
        ("grids/era5/*t2m*", "t2m", 1979, from_kelvin),
        ("grids/cera20c/*", "tp", 1901, per_day(1901, 1000)),
        ("grids/cesm/*", "PRECL", 1600, cesm),
        ("grids/cmip5/pr_*", "pr", 1870, per_day(1870, 86400)),
        ("grids/cmip5/tas_*", "tas", 1870, from_kelvin),
        ("grids/gpcp/*", "precip", 1982, per_day(1982)),
    ],
)
def test_a_monthly_file_gives_the_right_amount_in_the_right_month(
    reference, pattern, name, year, convert
):
    (path,) = reference.glob(pattern)
    found, expected = xd.open_variable(path), convert(raw(path, name))
    assert first_month(found) == (year, 1)
    expected = expected.clip(0) if found.units == "mm" else expected
    np.testing.assert_allclose(found, expected, rtol=1e-5, atol=1e-4)


def test_twelve_files_of_360_days_in_any_order(reference):
    paths = sorted(reference.glob("grids/cmip6_360day/*.nc"))
    found = xd.open_variable(paths[::-1])
    assert first_month(found) == (2004, 11)
    expected = np.concatenate([raw(path, "pr") for path in paths]) * 86400 * 30
    np.testing.assert_allclose(found, expected, rtol=1e-5)


def test_daily_values_on_a_rotated_grid(reference):
    (path,) = reference.glob("grids/cordex_daily/*")
    found = xd.open_variable(path)
    assert (first_month(found), found.sizes["time"]) == ((2051, 1), 60)
    np.testing.assert_allclose(found[1], raw(path, "pr")[31:59].sum(0) * 86400, rtol=1e-5)
    assert found.lat.ndim == 2


def test_a_rotated_grid_lands_in_the_right_place_as_geotiff(reference, tmp_path):
    field = xd.open_variable(reference / "grids/cordex_daily/*")
    xd.write(field, tmp_path / "rain.tif", dates="last")
    with rasterio.open(tmp_path / "rain.tif") as raster:
        project = pyproj.Transformer.from_crs(4326, raster.crs.to_wkt(), always_xy=True)
        places = zip(
            *project.transform(field.lon.values.ravel(), field.lat.values.ravel()), strict=True
        )
        np.testing.assert_array_equal(
            np.ravel(list(raster.sample(places))), field[-1].values.ravel()
        )


def test_daily_gauges_with_gaps(reference):
    (path,) = reference.glob("grids/ahccd_daily/*")
    starts = np.r_[0, np.cumsum(np.resize(days_from(1601, 12), 64 * 12))[:-1]]
    expected = np.add.reduceat(raw(path, "pr"), starts, axis=1).T
    assert np.isnan(expected).any()
    np.testing.assert_allclose(xd.open_variable(path, variable="pr"), expected, rtol=1e-5)


def test_stamps_at_the_end_of_the_month_are_right_straight_from_xarray(reference):
    (path,) = reference.glob("grids/cesm/*")
    with xr.open_dataset(path, decode_times=xr.coders.CFDatetimeCoder(use_cftime=True)) as dataset:
        found = xd.spi(dataset["PRECL"], calibration=(1961, 1990))
    expected = xd.spi(xd.open_variable(path), calibration=(1961, 1990))
    np.testing.assert_allclose(found, expected, atol=1e-5)


def test_era5_rain_meets_its_temperature(reference):
    rain, warmth = (xd.open_variable(reference / f"grids/era5/*{n}*") for n in ("prcp", "t2m"))
    index = xd.spei(rain, warmth, scale=1)
    assert index.shape == (480, 4, 4)
    assert np.isfinite(index).all()
