import numpy as np
import pytest
import xarray as xr
from pykrige import UniversalKriging

import xdrought as xd
from xdrought.conventions.space.sites import Sites
from xdrought.spatial.terrain import layout_of


@pytest.fixture(scope="module")
def terrain():
    return xr.load_dataarray(xd.sample_path("elevation"))


@pytest.fixture(scope="module")
def heat():
    path, places = xd.sample_path("temperature_gauges"), xd.sample_path("locations")
    return xd.read_stations(path, locations=places, units="degC")


def test_temperature_follows_the_terrain_as_in_pykrige(heat, terrain):
    mean, known = heat.mean("time"), np.arange(76) % 8 > 0
    fixed = {"model": "spherical", "trend": 0, "anisotropy": False}
    found = xd.krige(mean[known], onto=mean[~known], elevation=terrain, **fixed)
    assert found["elevation_drift"] == 1
    assert found["rms_error"] < 0.7 * xd.krige(mean[known], **fixed)["rms_error"]
    layout = layout_of(Sites(mean[known].notnull()), Sites(mean[~known].notnull()), terrain, "")
    peer = UniversalKriging(
        *layout.gauges.T[:2],
        mean[known].values,
        "spherical",
        {name: found[name].item() for name in ("sill", "range", "nugget")},
        drift_terms=["specified"],
        specified_drift=[mean["elevation"].values[known]],
    )
    heights = [mean["elevation"].values[~known]]
    expected = peer.execute("points", *layout.targets.T[:2], specified_drift_arrays=heights)[0]
    np.testing.assert_allclose(found["estimate"], expected, atol=1e-4)


def test_a_cell_has_the_terrains_mean_height(heat, terrain):
    lapse = 20 - 0.0065 * heat["elevation"] + np.random.default_rng(0).normal(0, 0.01, 76)
    coarse = terrain[10:110, 20:200].coarsen(lat=10, lon=10).mean()
    found = xd.krige(lapse, onto=coarse.rename("grid"), elevation=terrain, nonnegative=False)
    np.testing.assert_allclose(found["estimate"], 20 - 0.0065 * coarse, atol=0.05)
    feet = (terrain / 0.3048).assign_attrs(units="ft")
    again = xd.krige(lapse, onto=coarse.rename("grid"), elevation=feet, nonnegative=False)
    np.testing.assert_allclose(again["estimate"], found["estimate"], atol=1e-3)


def test_a_terrain_that_does_not_help_is_rejected(gauges, terrain):
    field = np.sin(gauges["lat"]) + np.cos(gauges["lon"] / 2)
    found = xd.krige(field, elevation=terrain)
    assert found["elevation_drift"] == 0
    np.testing.assert_allclose(found["estimate"], xd.krige(field)["estimate"])


def test_a_generator_says_whether_it_keeps_the_terrain(gauges, terrain, caplog):
    some, options = gauges[:240, ::3], {"modes": 1, "order": (1, 0), "elevation": terrain}
    with caplog.at_level("INFO", "xdrought"):
        xd.fit_generator(some, onto=xd.covering_grid(some, resolution=1), **options)
    assert "of the 12 monthly means" in caplog.text


def test_doubtful_heights_get_a_clear_message(heat, terrain):
    mean = heat.mean("time")
    with pytest.raises(xd.InputError, match="feet"):
        xd.krige(mean, elevation=(terrain / 0.3048).drop_attrs(deep=False))
    with pytest.raises(xd.InputError, match=r"gauges' elevations .* feet"):
        xd.krige(
            mean.assign_coords(
                elevation=mean["elevation"].values / 0.3048 + 0 * mean.lat.drop_attrs()
            ),
            elevation=terrain,
        )
    with pytest.raises(xd.InputError, match="does not cover"):
        xd.krige(mean, elevation=terrain[:60])
    moved = mean["elevation"].copy()
    moved[0] += 1500
    with pytest.warns(xd.XdroughtWarning, match="050848"):
        xd.krige(mean.assign_coords(elevation=moved.variable), elevation=terrain)


@pytest.mark.parametrize("balance", [False, True])
def test_a_generator_is_anchored_to_its_normals(gauges, colorado, balance):
    normals = colorado[:, ::4, ::4].groupby("time.month").mean()
    options = {"modes": 2, "order": (1, 0)} | (
        {"pet": xr.full_like(gauges[:360, ::3], 20).rename("pet")} if balance else {}
    )
    generator = xd.fit_generator(gauges[:360, ::3], normals=normals, **options)
    means = generator.simulate(5000).groupby("time.month").mean() + 20 * balance
    np.testing.assert_allclose(means.mean("month"), normals.mean("month"), rtol=0.03)
    np.testing.assert_allclose(means.mean(["lat", "lon"]), normals.mean(["lat", "lon"]), rtol=0.08)


def test_normals_in_another_unit_are_refused(gauges, colorado):
    normals = colorado[:, ::4, ::4].groupby("time.month").mean().assign_attrs(units="mm")
    with pytest.raises(xd.InputError, match="unit of the normals"):
        xd.fit_generator(gauges[:240, ::3], normals=normals.copy(data=normals.values / 30), modes=1)
    with pytest.raises(xd.InputError, match="12 months"):
        xd.fit_generator(gauges[:240, ::3], normals=normals[0], modes=1)
