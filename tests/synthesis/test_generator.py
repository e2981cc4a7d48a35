import dask
import numpy as np
import pytest
import xarray as xr

import xdrought as xd
from tests.support import grid, nothing_computed, regional_rain, warmth
from xdrought.spatial.neighbours import fill_by_regression

QUICK = {"modes": 3, "order": (1, 0)}


def by_year(field):
    return field.values.reshape(-1, 12, *field.shape[1:])


def test_a_thousand_years_of_iberia_keep_its_means_and_spreads(iberia):
    land = iberia[0].notnull().values
    synthetic = by_year(xd.fit_generator(iberia).simulate(years=1000, seed=0))[..., land]
    observed = by_year(iberia)[..., land]
    assert synthetic.min() >= 0
    assert synthetic.max() > observed.max()
    for statistic, tolerance in ((np.mean, 0.05), (np.std, 0.1)):
        found, expected = (statistic(each, axis=0).mean(axis=1) for each in (synthetic, observed))
        np.testing.assert_allclose(found, expected, rtol=tolerance)
    spreads = [each.sum(axis=1).std(axis=0).mean() for each in (synthetic, observed)]
    assert spreads[0] == pytest.approx(spreads[1], rel=0.1)


@pytest.mark.parametrize("pattern", ["cru/iberia/*.pre.nc", "grids/gpcp/*.nc"])
def test_real_regions_pass_their_validation(reference, pattern):
    table = xd.validate_generator(xd.fit_generator(xd.open_variable(reference / pattern)))
    assert table["inside"].mean() >= 0.9
    assert table.query("month == 0")["inside"].mean() >= 0.9


def test_the_validation_fails_the_classic_recipe_on_iberia_and_says_so(iberia):
    classic = xd.fit_generator(iberia, recipe="classic", modes=4, order=(1, 0))
    with pytest.warns(xd.XdroughtWarning, match="does not reproduce the record's .*skew"):
        xd.validate_generator(classic, pieces=60)


def test_the_validation_reports_the_observed_statistics(generator):
    table = xd.validate_generator(generator, pieces=20).set_index(["statistic", "month"]).observed
    years, weights = by_year(generator.observed), np.cos(np.radians(generator.observed.lat.values))
    annual = np.average(years.sum(axis=1).std(axis=0).mean(axis=1), weights=weights)
    march = np.average(years[:, 2].mean(axis=(0, 2)), weights=weights)
    assert table["annual_spread", 0] == pytest.approx(annual, rel=1e-5)
    assert table["monthly_mean", 3] == pytest.approx(march, rel=1e-5)
    assert table["event_rate", 0] == len(xd.regional_events(generator.observed)) / 40
    pairs = np.corrcoef(((years - years.mean(0)) / years.std(0)).reshape(480, -1).T)
    assert table["site_correlation", 0] == pytest.approx(
        pairs[~np.eye(30, dtype=bool)].mean(), abs=1e-3
    )


def test_gauges_are_kriged_onto_the_grid_with_their_variance_restored(gauges, colorado):
    target = colorado[:, ::3, ::3]
    synthetic = xd.fit_generator(gauges, onto=target, **QUICK).simulate(300)
    assert synthetic.shape == (3600, *target.shape[1:])
    assert synthetic.min() >= 0
    assert synthetic.mean() == pytest.approx(float(gauges.mean()), rel=0.1)
    at_gauges = np.nanstd(by_year(gauges), axis=0).mean()
    assert by_year(synthetic).std(axis=0).mean() == pytest.approx(at_gauges, rel=0.1)


@pytest.mark.parametrize("recipe", ["default", "classic"])
@pytest.mark.parametrize("inputs", [{}, {"temperature": warmth(40, 5, 6)}], ids=["rain", "balance"])
def test_a_saved_generator_repeats_its_output(tmp_path, recipe, inputs):
    field = regional_rain()[7:]
    field[:, 0, 0] = np.nan
    fitted = xd.fit_generator(field, recipe=recipe, modes=2, **inputs)
    fitted.save(tmp_path / "generator.nc")
    opened = xd.open_generator(tmp_path / "generator.nc")
    xr.testing.assert_equal(opened.simulate(30, seed=4), fitted.simulate(30, seed=4))
    xr.testing.assert_equal(opened.observed, fitted.observed)
    assert (opened.simulate(30).min() < 0) == bool(inputs)


def test_one_seed_gives_one_result_however_it_is_run(generator):
    with nothing_computed():
        lazy = generator.simulate(600, seed=1, lazy=True)
    with dask.config.set(scheduler="synchronous"):
        xr.testing.assert_identical(lazy.compute(), generator.simulate(600, seed=1))
    assert not lazy.equals(generator.simulate(600, seed=2))


def test_the_chunking_of_the_input_changes_nothing(generator):
    lazy = xd.fit_generator(regional_rain().chunk(time=50, lon=2), **QUICK)
    xr.testing.assert_identical(lazy.simulate(20), generator.simulate(20))


def test_dry_seasons_stay_dry_and_gaps_are_filled():
    field = regional_rain()
    field[6::12], field[7::24] = 0, 0
    field = field.where(np.random.default_rng(0).random(field.shape) > 0.05)
    field[100:103] = np.nan
    years = by_year(xd.fit_generator(field, **QUICK).simulate(500))
    assert np.isfinite(years).all()
    assert years[:, 6].max() == 0
    assert (years[:, 7] == 0).mean() == pytest.approx(0.5, abs=0.06)


def test_a_single_mode_gives_a_region_that_moves_as_one():
    field = grid(regional_rain().values[:, :1, :1] * np.arange(1, 7).reshape(2, 3))
    fitted = xd.fit_generator(field)
    assert fitted.variance_ratio.values == pytest.approx([1])
    synthetic = fitted.simulate(100)
    np.testing.assert_allclose(synthetic[:, 1, 2], 6 * synthetic[:, 0, 0], rtol=1e-3, atol=1e-3)


def test_regression_finds_a_gap_from_the_neighbours():
    random = np.random.default_rng(0)
    truth = random.standard_normal((500, 1)) + 0.2 * random.standard_normal((500, 5))
    gappy = truth.copy()
    gappy[:50, 0] = np.nan
    errors = fill_by_regression(gappy) - truth
    assert errors[:50, 0].std() < 0.3
    assert not errors[50:].any()


def test_a_short_record_and_gauges_without_places_are_refused(gauges):
    with pytest.raises(xd.InputError, match="too short"):
        xd.fit_generator(regional_rain(8))
    with pytest.raises(xd.InputError, match="--locations"):
        xd.fit_generator(gauges.drop_vars(["lat", "lon"]), **QUICK)


@pytest.mark.parametrize("trouble", ["dry summers", "late gauges"])
def test_a_record_kriged_onto_its_own_places_keeps_its_measured_values(trouble):
    field = regional_rain(60, 3, 3)
    if trouble == "dry summers":
        summer = field.time.dt.month.isin([6, 7, 8]).values[:, None, None]
        field = field.where(~summer | (np.random.default_rng(0).random(field.shape) > 0.9), 0)
    else:
        field[:360, 1:] = np.nan
    errors = abs(xd.fit_generator(field, onto=field, **QUICK).observed - field)
    assert errors.mean() < 0.02 * field.mean()
    assert errors.max() < 0.2 * field.max()


def test_a_mostly_empty_period_draws_a_warning():
    field = regional_rain()
    field[:200, 1:] = np.nan
    with pytest.warns(xd.XdroughtWarning, match="42% of the months most places have no value"):
        xd.fit_generator(field, **QUICK)


def test_the_observed_record_is_the_gauges_whatever_the_model(gauges):
    some, grid = gauges[:360, ::2], xd.covering_grid(gauges, resolution=1)
    default = xd.fit_generator(some, onto=grid, modes=2, order=(1, 0))
    classic = xd.fit_generator(some, onto=grid, recipe="classic", order=[(1, 0), (2, 0), (1, 1)])
    xr.testing.assert_equal(default.observed, classic.observed)
    rainless = [(each == 0).sum() / each.count() for each in (default.observed, some)]
    assert 0.5 < rainless[0] / rainless[1] < 1.5
    assert not (default.observed.min(["lat", "lon"]) == 0)[(some.min("station") > 0).values].any()
    assert "(1, 0), (2, 0), (1, 1)" in repr(classic)
    assert classic.variograms.query("chosen")["mode"].tolist() == [1, 2, 3]
    assert classic.parma["phi2"].notna().groupby("mode").all().tolist() == [False, True, False]


def test_a_transform_for_each_month_is_saved(tmp_path):
    fitted = xd.fit_generator(
        regional_rain(), recipe="classic", order=[(1, 0)] * 2, transform=["log", "power"] * 6
    )
    assert fitted.parma.loc[1, "transform"].tolist() == ["log", "power"] * 6
    fitted.save(tmp_path / "a.nc")
    xr.testing.assert_allclose(xd.open_generator(tmp_path / "a.nc").simulate(3), fitted.simulate(3))
    with pytest.raises(xd.InputError, match="order is for 2 modes"):
        xd.fit_generator(regional_rain(), modes=3, order=[(1, 0)] * 2)
