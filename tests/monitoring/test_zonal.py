import json

import numpy as np
import pandas as pd
import pyogrio
import pyproj
import pytest
import shapely
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import xdrought as xd
from tests.support import grid, nothing_computed, rain


def one_map(values, lat, lon):
    return grid(np.asarray(values, float)[None], lat=lat, lon=lon)[0]


def mean_over(field, shape):
    return xd.zonal_means(field, {"a": shape}).item()


def geojson(path, **shapes):
    features = [
        {
            "type": "Feature",
            "properties": {"NAME": name, "kind": 7},
            "geometry": each.__geo_interface__,
        }
        for name, each in shapes.items()
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


@pytest.mark.parametrize("name", ["counties", "climate_divisions"])
def test_the_means_of_exactextract(reference, colorado, name):
    table = pd.read_csv(reference / f"polygons/colorado_{name}_means.csv")
    means = xd.zonal_means(colorado, reference / f"polygons/colorado_{name}.geojson", by="name")
    found = [means.sel(region=row.name, time=row.month).item() for row in table.itertuples()]
    np.testing.assert_allclose(found, table["mean_area"], atol=1e-3, rtol=0)


def test_cells_weigh_by_their_area_on_the_sphere():
    field = one_map([[0, 0], [1, 1]], lat=[15, 45], lon=[15, 45])
    north = np.sin(np.radians(60)) - 0.5
    assert mean_over(field, shapely.box(0, 0, 60, 60)) == pytest.approx(north / (north + 0.5))


@pytest.mark.parametrize(
    ("shape", "expected"),
    [
        (shapely.box(0.1, -0.1, 0.2, 0.1), 1),
        (shapely.box(0, -0.5, 1.5, 0.5), (1 + 0.5 * 2) / 1.5),
        (
            shapely.box(0, -0.5, 2, 0.5) - shapely.box(1.25, -0.25, 1.75, 0.25),
            (1 + 0.75 * 2) / 1.75,
        ),
        (shapely.box(0, -0.5, 1, 0.5) | shapely.box(3, -0.5, 4, 0), (1 + 0.5 * 8) / 1.5),
        (shapely.box(1, -0.5, 3, 0.5), 2),
        (shapely.box(2, -0.5, 3, 0.5), np.nan),
    ],
    ids=["tiny", "half a cell", "hole", "two parts", "missing cell", "only missing"],
)
def test_cases_worked_by_hand(shape, expected):
    field = one_map([[1, 2, np.nan, 8], [9] * 4], lat=[0, 1], lon=[0.5, 1.5, 2.5, 3.5])
    assert mean_over(field, shape) == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize("west", [-180, 0])
@pytest.mark.parametrize(
    "shape",
    [
        shapely.box(170, 0, 200, 10),
        shapely.box(170, 0, 180, 10) | shapely.box(-180, 0, -160, 10),
        shapely.Polygon([(170, 0), (-160, 0), (-160, 10), (170, 10)]),
    ],
)
def test_the_date_line_is_no_edge(west, shape):
    lon = np.arange(5, 360, 10) + west
    field = one_map([lon % 360] * 2, lat=[5, 15], lon=lon)
    assert mean_over(field, shape) == pytest.approx(185)


@pytest.mark.parametrize(
    ("crs", "driver"), [("EPSG:25832", "GPKG"), ("EPSG:3035", "ESRI Shapefile")]
)
def test_a_file_in_any_projection(tmp_path, crs, driver):
    shape, path = (
        shapely.box(10.1, 40.1, 11.2, 40.9),
        tmp_path / f"a.{'gpkg' if driver == 'GPKG' else 'shp'}",
    )
    project = pyproj.Transformer.from_crs("EPSG:4326", crs, always_xy=True).transform
    flat = shapely.transform(shape.segmentize(0.01), lambda at: np.c_[project(*at.T)])
    options = {"crs": crs, "driver": driver, "geometry_type": "Polygon"}
    pyogrio.raw.write(path, shapely.to_wkb([flat]), [np.array([12])], ["code"], **options)
    found = xd.zonal_means(rain(1), path)
    assert found["region"].item() == "12"
    np.testing.assert_allclose(found, xd.zonal_means(rain(1), {"a": shape}), rtol=1e-4)


@pytest.mark.parametrize(
    ("crs", "shape", "north"),
    [
        ("EPSG:3035", shapely.box(8, 50, 12, 54), 3.21e6),
        ("EPSG:3413", shapely.box(-180, 88, 180, 90), 0),
    ],
)
def test_a_projected_grid_gives_the_mean_latitude_of_a_district(crs, shape, north):
    axis = np.arange(-4e5, 4e5, 1e4)
    places = {
        "y": north + axis,
        "x": axis + 4.321e6 * (north > 0),
        "crs": ((), 0, pyproj.CRS(crs).to_cf()),
    }
    inverse = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True).transform
    field = xr.DataArray(inverse(*np.meshgrid(places["x"], places["y"]))[1], places, ("y", "x"))
    fine = np.linspace(*shape.bounds[1::2], 5001)
    assert mean_over(field, shape) == pytest.approx(
        np.average(fine, weights=np.cos(np.radians(fine))), abs=2e-3
    )


@given(st.integers(1, 30), st.integers(1, 3), st.integers(1, 4), st.booleans())
def test_any_chunking_and_order_gives_the_same(months, rows, columns, flipped):
    field, shapes = (
        rain(2),
        {"a": shapely.Point(10.4, 40.4).buffer(0.6), "b": shapely.box(11, 40, 12, 41)},
    )
    other = (field[:, ::-1].T if flipped else field).chunk(time=months, lat=rows, lon=columns)
    with nothing_computed():
        lazy = xd.zonal_means(other, shapes)
    xr.testing.assert_allclose(lazy, xd.zonal_means(field, shapes))


def test_names_are_asked_for_and_twins_are_announced(tmp_path):
    path = geojson(tmp_path / "a.json", w=shapely.box(10, 40, 11, 41), far=shapely.box(0, 0, 1, 1))
    with pytest.warns(xd.XdroughtWarning, match="without a value: far"):
        assert xd.zonal_means(rain(1), path)["region"].values.tolist() == ["w", "far"]
    with pytest.warns(xd.XdroughtWarning, match="Several polygons are named 7"):
        assert xd.zonal_means(rain(1), path, by="kind").sizes["region"] == 1
    with pytest.raises(xd.InputError, match="has the fields NAME, kind"):
        xd.zonal_means(rain(1), path, by="county")
    with pytest.raises(xd.InputError, match="No district overlaps"):
        xd.zonal_means(rain(1), {"far": shapely.box(0, 0, 1, 1)})


def test_a_district_that_is_mostly_without_data_is_announced():
    with pytest.warns(xd.XdroughtWarning, match="under half"):
        xd.zonal_means(rain(1), {"a": shapely.box(11, 40, 15, 41)})


def test_a_cluster_of_gauges_does_not_outweigh_the_rest():
    lon, lat = np.meshgrid(np.arange(5.0), np.arange(5.0))
    crowd = np.random.default_rng(0).uniform(0, 0.3, (2, 40))
    lon, lat = np.r_[lon.ravel(), crowd[0]], np.r_[lat.ravel(), crowd[1]]
    gauges = xr.DataArray(10 * lon, {"lat": ("station", lat), "lon": ("station", lon)}, "station")
    assert gauges.mean() < 10
    assert mean_over(gauges, shapely.box(0, 0, 4, 4)) == pytest.approx(20, abs=0.3)
    index = xr.where(gauges < 5, -3.0, 0.0).rename("spi")
    assert xd.class_areas(index)[0] == pytest.approx(1 / 8, abs=0.03)


def test_a_wet_gauge_with_a_gap_does_not_dry_its_district(gauges):
    wettest, broken = gauges.mean("time").argmax("station").item(), gauges.copy()
    broken[400:, wettest] = np.nan
    around = {"a": shapely.Point(gauges.lon[wettest], gauges.lat[wettest]).buffer(0.2)}
    whole, found = (xd.zonal_means(each, around)[400:].mean().item() for each in (gauges, broken))
    assert found == pytest.approx(whole, rel=0.1)


def test_class_areas_by_hand():
    index = one_map([[-2, -1.5, -1, np.nan], [-0.8, -0.5, 0, 2]], lat=[-0.5, 0.5], lon=[0, 1, 2, 3])
    index = index.drop_attrs().rename("spi")
    np.testing.assert_allclose(7 * xd.class_areas(index), [1, 1, 1, 3, 0, 0, 1])
    np.testing.assert_allclose(7 * xd.class_areas(index, scheme="usdm"), [1, 0, 1, 2, 1, 2])
    np.testing.assert_allclose(7 * xd.class_areas(index, or_worse=True), [1, 2, 3, 6, 6, 6, 7])
    xr.testing.assert_equal(xd.class_areas(xd.classify(index)), xd.class_areas(index))
    south = xd.class_areas(index, {"south": shapely.box(-0.5, -1, 1, 0)})
    assert south.sel(region="south", category="extremely dry") == pytest.approx(2 / 3)
    assert xd.class_areas(index.rename("eddi"))[0] == pytest.approx(1 / 7)


def test_the_drought_monitors_categories_lie_under_its_percentiles(tmp_path):
    index = xd.spi(rain(100, 5, 5))
    shares = xd.class_areas(index, scheme="usdm", or_worse=True).mean("time")
    np.testing.assert_allclose(shares, [0.02, 0.05, 0.1, 0.2, 0.3, 1], atol=0.013)
    classes = xd.classify(index[-1:], scheme="usdm")
    xd.write(classes, tmp_path / "a.tif")
    np.testing.assert_array_equal(xd.open_variable(tmp_path / "a.tif").sortby("lat"), classes)
    with pytest.raises(xd.InputError, match="of the scheme usdm"):
        xd.classify(classes, scheme="mckee")
    with pytest.raises(xd.InputError, match="has no categories"):
        xd.classify(xd.deciles(rain()), scheme="usdm")


def test_rain_has_no_classes_and_classes_have_no_mean():
    with pytest.raises(xd.InputError, match="no standardized index"):
        xd.class_areas(rain())
    with pytest.raises(xd.InputError, match="holds classes"):
        xd.zonal_means(xd.classify(xd.spi(rain())), {"a": shapely.box(10, 40, 11, 41)})
