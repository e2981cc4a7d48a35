import numpy as np
import pandas as pd
import pyproj
import pytest
import rioxarray  # noqa: F401
import shapely
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import xdrought as xd
from tests.support import grid, rain

ALL = {"all": shapely.box(9.75, 39.75, 11.75, 41.25)}
HALVES = {
    "west": shapely.box(9.75, 39.75, 10.6, 41.25),
    "east": shapely.box(10.6, 39.75, 11.75, 41.25),
}


def people(rows, columns, seed=0):
    """Over exactly the land of ``rain``."""
    lat, lon = (
        39.75 + 1.5 * (np.arange(rows) + 0.5) / rows,
        9.75 + 2 * (np.arange(columns) + 0.5) / columns,
    )
    values = np.random.default_rng(seed).integers(0, 1000, (rows, columns)).astype(float)
    return xr.DataArray(values, [("lat", lat), ("lon", lon)], name="population")


def projected_people():
    x, y = np.arange(540e3, 760e3, 2e3), np.arange(4590e3, 4380e3, -2e3)
    lon, lat = pyproj.Transformer.from_crs(32632, 4326, always_xy=True).transform(
        *np.meshgrid(x, y)
    )
    inside = (abs(lon - 10.75) < 0.9) & (abs(lat - 40.5) < 0.7)
    values = np.where(inside, np.random.default_rng(0).gamma(0.5, 100, lon.shape), -9999)
    raster = xr.DataArray(
        values[None], [("band", [1]), ("y", y), ("x", x)], attrs={"_FillValue": -9999}
    )
    return raster.rio.write_crs(32632), lat[inside], lon[inside], values[inside]


def test_a_mean_is_that_of_the_people():
    data, weights = rain()[:2], people(3, 4)
    expected = (data * weights.values).sum(["lat", "lon"]) / weights.sum()
    np.testing.assert_allclose(xd.zonal_means(data, ALL, weights=weights)[:, 0], expected)
    density = xd.zonal_means(data, ALL, weights=weights.assign_attrs(units="km-2"))
    by_area = data.weighted(
        weights.copy().assign_coords(data[0].coords) * np.cos(np.radians(data.lat))
    )
    np.testing.assert_allclose(density[:, 0], by_area.mean(["lat", "lon"]), rtol=1e-5)


@given(st.integers(2, 40), st.integers(2, 40))
def test_people_are_conserved_on_any_grid(rows, columns):
    weights = people(rows, columns)
    totals = xd.class_areas(xd.spi(rain())[-1], HALVES, weights=weights)["total"]
    assert totals.sum().item() == pytest.approx(weights.sum().item(), rel=1e-5)


def test_a_finer_raster_in_another_projection_counts_each_person_where_they_live():
    raster, lat, lon, counts = projected_people()
    index = xd.spi(rain())[-1]
    at_home = index.sel(lat=xr.DataArray(lat), lon=xr.DataArray(lon), method="nearest").values
    means = xd.zonal_means(index, HALVES, weights=raster)
    expected = [
        np.average(at_home[each], weights=counts[each]) for each in (lon < 10.6, lon > 10.6)
    ]
    np.testing.assert_allclose(means, expected, atol=0.01)
    areas = xd.class_areas(index.chunk(lon=2), HALVES, weights=raster)
    assert areas["total"].sum().compute() == pytest.approx(counts.sum(), rel=1e-5)
    assert xd.class_areas(index, weights=raster)["total"] == pytest.approx(counts.sum())


def test_a_rasters_nodata_value_counts_as_nobody():
    raster, *_ = projected_people()
    index, gap = xd.spi(rain())[-1], raster < raster.median()
    filled = raster.where(~gap, -9999).assign_attrs(_FillValue=-9999)
    found = xd.class_areas(index, weights=filled)["total"]
    assert found == pytest.approx(raster.where(~gap).sum().item())


def test_sums_count_the_covered_part_of_each_cell():
    ones = grid(np.ones((1, 3, 4)), units="1")
    np.testing.assert_allclose(xd.zonal_sums(ones, HALVES)[0], [3 * 1.7, 3 * 2.3], rtol=1e-5)
    area = abs(pyproj.Geod(a=6371e3, f=0).geometry_area_perimeter(ALL["all"].segmentize(0.01))[0])
    assert xd.zonal_sums(ones, ALL, per_area=True).item() == pytest.approx(area / 1e6, rel=1e-3)
    with pytest.warns(xd.XdroughtWarning, match="per_area"):
        xd.zonal_sums(rain(), ALL)


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        (people(3, 4) - 500, "0 or more"),
        (0 * people(3, 4), "0 or missing"),
        (people(3, 4).assign_coords(lon=np.arange(4.0) + 100), "outside"),
        ("people.tif", "give a map"),
    ],
)
def test_bad_weights_are_refused(weights, message):
    with pytest.raises(xd.InputError, match=message):
        xd.zonal_means(rain(), ALL, weights=weights)


def test_a_bulletin_counts_the_people_in_each_class(run):
    raster, lat, lon, counts = projected_people()
    raster.rio.to_raster("people.tif")
    xd.write(rain(), "pre.nc")
    assert "people" in run("bulletin pre.nc --weights people.tif --date 1990-03 -o out").output
    index = xd.spi(rain(), scale=6).sel(time="1990-03")[0]
    dry = index.sel(lat=xr.DataArray(lat), lon=xr.DataArray(lon), method="nearest").values <= -1
    found = pd.read_csv("out/districts.csv")["amount_in_drought"].item()
    assert found == pytest.approx(counts[dry].sum(), rel=0.02)
    assert found > 0
    assert pd.read_csv("out/exposure.csv")["amount"].sum() == pytest.approx(counts.sum(), rel=1e-5)
