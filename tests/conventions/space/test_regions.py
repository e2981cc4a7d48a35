import json

import numpy as np
import pyogrio.raw
import pyproj
import pytest
import shapely

import xdrought as xd
from tests.support import rain, warmth
from xdrought.conventions.space.areas import EARTH_RADIUS, cell_areas


def globe():
    return rain(1, 18, 36, lat=np.arange(85.0, -90, -10), lon=np.arange(5.0, 360, 10))


def test_the_cells_of_a_globe_add_up_to_the_sphere():
    assert cell_areas(globe()[0]).sum() == pytest.approx(4 * np.pi * EARTH_RADIUS**2)


@pytest.mark.parametrize(
    ("box", "longitudes"),
    [((-20, 0, 20, 20), [345, 355, 5, 15]), ((160, 0, -160, 20), [165, 175, 185, 195])],
)
def test_a_box_may_cross_greenwich_or_the_date_line(box, longitudes):
    found = xd.select_region(globe(), box)
    np.testing.assert_array_equal(found, globe().sel(lat=[15, 5], lon=longitudes))


@pytest.mark.parametrize(
    ("suffix", "crs"), [("geojson", 4326), ("shp", 4326), ("gpkg", 4326), ("shp", 32632)]
)
def test_a_polygon_file_keeps_the_cells_with_their_centre_inside(tmp_path, suffix, crs):
    corners = pyproj.Transformer.from_crs(4326, crs, always_xy=True).itransform(
        [(9.9, 39.9), (11.3, 39.9), (9.9, 41.3)]
    )
    path, shapes = tmp_path / f"basin.{suffix}", shapely.to_wkb([shapely.Polygon(corners)])
    pyogrio.raw.write(path, shapes, [], [], geometry_type="Polygon", crs=f"EPSG:{crs}")
    inside = xd.select_region(rain(), path)[0].notnull()
    assert inside.values.astype(int).tolist() == [[1, 1, 1], [1, 1, 0], [1, 0, 0]]


def test_a_region_picks_stations(gauges):
    found = xd.select_region(gauges, (-106, 39, -104, 41))
    inside = (abs(gauges.lon + 105) <= 1) & (abs(gauges.lat - 40) <= 1)
    assert found.station.values.tolist() == gauges.station[inside].values.tolist()


def test_an_empty_or_pointlike_region_is_refused(tmp_path):
    with pytest.raises(xd.InputError, match="No cell centre"):
        xd.select_region(rain(), (40, 10, 41, 12))
    (tmp_path / "point.geojson").write_text(json.dumps({"type": "Point", "coordinates": [10, 40]}))
    with pytest.raises(xd.InputError, match="no polygons"):
        xd.select_region(rain(), tmp_path / "point.geojson")


def test_cells_on_the_edge_count_also_in_single_precision():
    field = rain(lat=np.float32([40.1, 40.2, 40.3]), lon=np.float32([350.1, 350.2, 350.3, 350.4]))
    assert xd.select_region(field, (-9.9, 40.1, -9.7, 40.3)).shape[1:] == (3, 3)


def test_a_grid_with_only_its_projection_has_latitudes():
    # In UTM zone 32, this point lies at 9° E, 45° N.
    field = warmth(lat=4982950.4 + 1e4 * np.arange(3), lon=5e5 + 1e4 * np.arange(4)).rename(
        lat="y", lon="x"
    )
    field = field.assign_coords(crs=((), 0, pyproj.CRS(32632).to_cf()))
    expected = xd.thornthwaite(warmth()[:, 0, 0], latitude=45)
    np.testing.assert_allclose(xd.thornthwaite(field)[:, 0, 0], expected, rtol=1e-6)
    assert xd.select_region(field, (8.9, 44.9, 9.05, 45.05)).shape[1:] == (1, 1)


def test_row_numbers_are_no_latitudes():
    with pytest.raises(xd.InputError, match="has no latitude"):
        xd.thornthwaite(warmth(lat=np.arange(3), lon=np.arange(4)).rename(lat="y", lon="x"))


@pytest.mark.parametrize(
    ("crs", "west", "south"),
    [("EPSG:3460", 178, -18), ("EPSG:3338", 178, 51), ("EPSG:4807", 0, 46)],
)
def test_a_projection_across_the_date_line_or_in_grads(tmp_path, crs, west, south):
    project = pyproj.Transformer.from_crs("EPSG:4326", crs, always_xy=True).transform
    outline = shapely.segmentize(shapely.box(west, south, west + 4, south + 3), 0.1)
    outline = shapely.transform(outline, lambda points: np.column_stack(project(*points.T)))
    pyogrio.raw.write(
        tmp_path / "a.gpkg", shapely.to_wkb([outline]), [], [], geometry_type="Polygon", crs=crs
    )
    belt = rain(1, 9, 360, lat=south - 2.5 + np.arange(9), lon=np.arange(360) - 179.5)
    found = xd.select_region(belt, tmp_path / "a.gpkg")
    np.testing.assert_array_equal(found["lon"] % 360, west + 0.5 + np.arange(4))
    np.testing.assert_array_equal(found["lat"], south + 0.5 + np.arange(3))


@pytest.mark.parametrize("factor", [1, 1000])
@pytest.mark.parametrize("mapping", ["crs", "crs: x y"])
def test_a_false_origin_in_kilometres_or_metres(tmp_path, factor, mapping):
    field = rain(1, 3, 3, lat=[2790, 2800, 2810], lon=[3990, 4000, 4010]).rename(lat="y", lon="x")
    field["x"].attrs, field["y"].attrs = {"units": "km"}, {"units": "km"}
    crs = {
        "grid_mapping_name": "lambert_azimuthal_equal_area",
        "longitude_of_projection_origin": 10,
        "latitude_of_projection_origin": 52,
        "false_easting": 4000 * factor,
        "false_northing": 2800 * factor,
    }
    dataset = field.assign_attrs(grid_mapping=mapping).to_dataset().assign(crs=((), 0, crs))
    dataset.to_netcdf(tmp_path / "a.nc")
    middle = xd.open_variable(tmp_path / "a.nc")[0, 1, 1]
    assert (middle["lat"].item(), middle["lon"].item()) == pytest.approx((52, 10))
