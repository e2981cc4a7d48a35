"""Cells, districts and saved models keep to their own places."""

import json

import numpy as np
import pyogrio
import pytest
import shapely
import xarray as xr

import xdrought as xd
from tests.support import rain, regional_rain


def gauges(data):
    places = data.stack(station=("lat", "lon")).reset_index("station")
    return places.assign_coords(station=[f"G{n}" for n in range(places.sizes["station"])])


def test_rows_that_a_grid_skips_belong_to_no_cell():
    field = xr.DataArray(np.zeros((12, 2)), {"lat": np.arange(12.0), "lon": [0.0, 1]}, name="spi")
    field[2] = -2.5
    kept = (field["lat"] < 3) | (field["lat"] > 9)
    districts = {"strait": (0, 4, 1, 5), "coast": (0, 1.5, 1, 8)}
    masked, dropped = (field.where(kept, drop=each) for each in (False, True))
    np.testing.assert_allclose(xd.class_areas(dropped), xd.class_areas(masked))
    np.testing.assert_allclose(xd.zonal_means(dropped, districts), [np.nan, -2.5])


@pytest.mark.parametrize("fitted", [{"lat": 0, "lon": 0}, {"lat": [0], "lon": [0]}, {"lat": 0}])
def test_a_baseline_belongs_to_its_cell_however_that_was_selected(fitted):
    baseline = xd.fit_baseline(rain().isel(fitted), scale=3)
    for select in (lambda n: n, lambda n: [n]):
        own, other = (rain().isel(dict.fromkeys(fitted, select(n))) for n in (0, 2))
        np.testing.assert_allclose(xd.spi(own, baseline=baseline), xd.spi(own), atol=1e-5)
        with pytest.raises(xd.InputError, match="does not match"):
            xd.spi(other, baseline=baseline)


def test_a_wide_box_is_the_same_as_a_region_and_as_a_district():
    lon = np.arange(-175.0, 180, 10)
    field = xr.DataArray(np.tile(abs(lon), (2, 1)), {"lat": [-5.0, 5.0], "lon": lon})
    assert xd.zonal_means(field, {"belt": (-160, -10, 160, 10)}).item() == pytest.approx(80)


def test_a_bulletin_of_one_oblong_cell_or_column_keeps_its_size():
    grid = rain(lon=[10, 12.5, 15, 17.5])
    for districts in ({"town": (12, 40.4, 12.2, 40.6)}, {"west": (11.3, 40, 11.6, 41)}):
        expected = xd.zonal_means(xd.spi(grid, scale=6), districts)[-1]
        np.testing.assert_allclose(
            xd.monthly_bulletin(grid, districts).districts["spi_6"], expected, rtol=1e-5
        )


def geojson(path, shapes, **more):
    features = [
        {
            "type": "Feature",
            "properties": {"name": name},
            "geometry": each and each.__geo_interface__,
        }
        for name, each in shapes.items()
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features} | more))
    return path


def test_districts_without_an_area_are_named(tmp_path):
    shapes = {"A": shapely.box(10, 40, 11, 41), "B": None, "C": shapely.Point(10, 40)}
    with pytest.warns(xd.XdroughtWarning, match="no polygon, and are left out: B, C"):
        xd.zonal_means(rain(1), geojson(tmp_path / "a.geojson", shapes))
    shapes = {"A": shapely.box(11e5, 48e5, 12e5, 50e5), "B": shapely.Polygon([(11e5, 49e5)] * 4)}
    path = geojson(
        tmp_path / "b.geojson", shapes, crs={"type": "name", "properties": {"name": "EPSG:3857"}}
    )
    assert xd.zonal_means(rain(1), path)[0].isnull().values.tolist() == [False, True]
    assert xd.select_region(rain(1), path).size


def test_an_undefined_system_is_no_projection(tmp_path):
    shape, path = shapely.box(10, 40, 11, 41), tmp_path / "a.gpkg"
    crs = 'LOCAL_CS["Undefined",UNIT["metre",1]]'
    pyogrio.raw.write(path, shapely.to_wkb([shape]), [], [], geometry_type="Polygon", crs=crs)
    np.testing.assert_allclose(xd.zonal_means(rain(1), path), xd.zonal_means(rain(1), shape))


def test_a_study_refuses_gauges_of_the_same_names_elsewhere():
    here = gauges(regional_rain(30, 2, 3))
    study = xd.design_droughts(here, windows=[12], years=1000, resamples=0)
    with pytest.raises(xd.InputError, match="lat differs by up to 60"):
        study.severity(here.assign_coords(lat=here["lat"] - 60))


def test_a_baseline_knows_its_gauge_however_that_was_selected():
    named = gauges(rain()).drop_vars(["lat", "lon"])
    one = named.sel(station="G3")
    np.testing.assert_allclose(xd.spi(one, baseline=xd.fit_baseline(named)), xd.spi(one))
    for other in (named.sel(station="G1"), named.sel(station=["G1"])):
        with pytest.warns(xd.XdroughtWarning, match="station G1, which is taken to be G3"):
            xd.spi(one, baseline=xd.fit_baseline(other))


@pytest.mark.parametrize("place", [{"station": [0]}, {"station": 0}, {}])
def test_each_member_of_an_ensemble_is_scored_against_a_gauge_s_baseline(place):
    data = gauges(rain()).drop_vars(["lat", "lon"]).isel(place)
    baseline = xd.fit_baseline(data)
    members = xr.concat([data[-5:], 2 * data[-5:]], "number").assign_attrs(units="mm")
    found = xd.spi(members, baseline=baseline)
    np.testing.assert_allclose(found[1], xd.spi(members[1], baseline=baseline))
