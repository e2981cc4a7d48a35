import numpy as np
import pyproj
import pytest
import xarray as xr
from pykrige import OrdinaryKriging

import xdrought as xd
from tests.support import rain


def at_gauges(values, lat, lon):
    return xr.DataArray(values, {"lat": ("station", lat), "lon": ("station", lon)}, "station")


def scattered(count, function, seed=0):
    lat, lon = np.random.default_rng(seed).uniform([39.5, 9.5], [41.5, 12], (count, 2)).T
    return at_gauges(function(lat, lon), lat, lon)


def hills(lat, lon):
    return np.sin(2 * lat) + np.cos(2 * lon)


def kilometres(data):
    plane = pyproj.Proj(proj="aeqd", lat_0=float(data.lat.mean()), lon_0=float(data.lon.mean()))
    return np.array(plane(data.lon.values, data.lat.values)) / 1000


@pytest.mark.parametrize("count", [60, 1500])
@pytest.mark.parametrize("model", [None, "gaussian"])
def test_a_smooth_surface_is_recovered(count, model):
    found = xd.krige(scattered(count, hills), onto=rain(), model=model)
    np.testing.assert_allclose(found["estimate"], hills(found.lat, found.lon), atol=0.03)
    assert (found["variance"] >= 0).all()


def test_a_gauge_is_met_exactly_and_with_no_variance(gauges):
    means = gauges.mean("time")
    found = xd.krige(means, onto=means)
    np.testing.assert_allclose(found["estimate"], means, rtol=1e-6)
    np.testing.assert_allclose(found["variance"], 0, atol=1e-6)


def test_the_error_measures_equal_leaving_each_gauge_out_of_pykrige(gauges):
    means = gauges.mean("time")
    found = xd.krige(means, model="spherical", anisotropy=False, trend=0)
    parameters = {name: float(found[name]) for name in ("sill", "range", "nugget")}
    (x, y), values, results = kilometres(means), means.values, []
    for out in range(len(x)):
        others = (np.delete(each, out) for each in (x, y, values))
        results.append(
            OrdinaryKriging(*others, "spherical", parameters).execute("points", x[out], y[out])
        )
    estimates, variances = np.array(results)[..., 0].T
    errors = estimates - values
    assert found["rms_error"] == pytest.approx(np.sqrt(np.mean(errors**2)), rel=0.005)
    assert found["average_standard_error"] == pytest.approx(np.sqrt(variances.mean()), rel=0.005)
    assert found["mean_error"] == pytest.approx(errors.mean(), abs=0.005)
    standardized = errors / np.sqrt(variances)
    assert found["rms_standardized_error"] == pytest.approx(
        np.sqrt(np.mean(standardized**2)), rel=0.005
    )
    assert 0.8 < found["rms_standardized_error"] < 1.25


def test_ridges_are_found_to_run_east():
    found = xd.krige(scattered(120, lambda lat, lon: np.sin(9 * lat) + 0.3 * np.sin(2 * lon)))
    assert found["anisotropy"] > 2
    assert min(found["angle"], 180 - found["angle"]) < 15


def test_gauges_in_one_place_are_averaged():
    single = scattered(30, hills)
    doubled = xr.concat([single[:1] + 1, single[:1] - 1, single[1:]], "station")
    with pytest.warns(xd.XdroughtWarning, match="share their place"):
        found = xd.krige(doubled, onto=rain())
    np.testing.assert_allclose(found.estimate, xd.krige(single, onto=rain()).estimate, atol=1e-3)


@pytest.mark.parametrize("spread", [0, 1])
def test_a_flat_variogram_is_never_silent(spread):
    noise = scattered(80, lambda lat, lon: np.random.default_rng(1).normal(5, spread, 80))
    with pytest.warns(xd.XdroughtWarning, match="variogram is flat"):
        assert np.isfinite(xd.krige(noise, onto=rain())["estimate"]).all()


def test_gauges_on_both_sides_of_the_date_line():
    near = scattered(40, hills)
    far = near.assign_coords(lon=(near.lon + 169 + 180) % 360 - 180)
    found = xd.krige(far, onto=rain(lon=179 + 0.5 * np.arange(4)))
    np.testing.assert_allclose(found.estimate, xd.krige(near, onto=rain()).estimate, atol=1e-3)


def test_too_few_gauges_and_a_distant_grid_are_refused():
    with pytest.raises(xd.InputError, match="3 or more places"):
        xd.krige(scattered(2, hills), onto=rain())
    with pytest.raises(xd.InputError, match="not swapped"):
        xd.krige(scattered(20, hills), onto=rain(lat=[10, 11, 12.0], lon=[40, 41, 42, 43.0]))


def test_a_month_with_two_gauges_is_missing_and_the_rest_go_on():
    months = xr.concat([scattered(20, hills)] * 2, "month")
    months[0, 2:] = np.nan
    with pytest.warns(xd.XdroughtWarning, match="1 field has under 3 gauges"):
        found = xd.krige(months, onto=rain())
    assert found["estimate"].notnull().all(["lat", "lon"]).values.tolist() == [False, True]


def test_kriged_rain_is_never_negative_and_no_worse_for_it(gauges):
    dry = gauges[gauges.min("station").values == 0][:12]
    kept, found = xd.krige(dry, nonnegative=False), xd.krige(dry)
    assert kept["estimate"].min() < 0
    assert found["estimate"].min() == 0
    assert (found["rms_error"] <= kept["rms_error"]).all()
    assert found.attrs["negative_estimates"] == "set to 0"
    assert xd.krige((dry[0] / 10).assign_attrs(units="degC")).attrs["negative_estimates"] == "kept"


def test_the_table_of_variograms_holds_what_each_would_give(gauges):
    mean = gauges.mean("time")
    kriged = xd.krige(mean)
    table = xd.variogram_table(kriged)
    assert table.query("chosen")["rms_error"].tolist() == [kriged["rms_error"].item()]
    for row in table[:3].itertuples():
        alone = xd.krige(mean, model=row.model, trend=0, anisotropy=False)
        for name in ("mean_error", "rms_error", "rms_standardized_error"):
            assert getattr(row, name) == pytest.approx(alone[name].item())


def test_the_command_writes_the_estimate_and_its_error(run, gauges):
    import rasterio

    tables = xd.sample_path("precipitation_gauges"), "--locations", xd.sample_path("locations")
    run("krige --dates 1956-07 --resolution 0.5 --variograms v.csv -o a.nc", *tables)
    expected = xd.krige(gauges.sel(time="1956-07"), onto=xd.covering_grid(gauges, resolution=0.5))
    for name in ("estimate", "standard_error"):
        np.testing.assert_allclose(xr.load_dataset("a.nc")[name], expected[name], rtol=1e-5)
    run("krige --mean --figure a.png -o a.tif", *tables)
    with rasterio.open("a.tif") as raster:
        assert (raster.count, raster.crs.to_epsg()) == (2, 4326)
