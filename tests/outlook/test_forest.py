import numpy as np
import pytest
import xarray as xr
from statsmodels.tsa.stattools import pacf

import xdrought as xd
from tests.support import rain, regional_rain, series

QUICK = {"trees": 50}


@pytest.mark.parametrize("options", [{"lead": 3}, {"overlapping": False, "max_lag": 40}])
@pytest.mark.slow
def test_white_noise_gives_no_skill_once_the_lead_reaches_the_scale(options):
    found = xd.forecast_index(rain(120, 3, 4), scale=3, **options, **QUICK)
    errors = found.scores.loc[1, "rmse"]
    assert errors["forest"] > 0.995 * errors["climatology"]
    assert not abs(found.scores.loc[(1, "forest"), "r"]) > 0.07
    assert "is better" not in found.verdict
    assert found.scores["out_of_bag_rmse"].isna().all()


@pytest.mark.slow
def test_overlap_gives_the_skill_that_theory_allows_and_intervals_that_hold():
    scores = xd.forecast_index(rain(120, 3, 4), scale=3, **QUICK).scores.loc[1]
    # Two of the three months are known, so persistence has r = 2/3 and nothing can pass √(2/3).
    assert scores["r"]["persistence"] == pytest.approx(2 / 3, abs=0.03)
    assert 2 / 3 - 0.03 < scores["r"]["forest"] < (2 / 3) ** 0.5
    assert scores["coverage"]["forest"] == pytest.approx(0.9, abs=0.03)


@pytest.mark.slow
def test_changing_the_test_years_changes_nothing_that_is_fitted():
    changed = regional_rain()
    changed[12 * 28 :] = 3 * regional_rain(seed=1)[12 * 28 :]
    one, other = (xd.forecast_index(each, zones=2, **QUICK) for each in (regional_rain(), changed))
    assert one.importance.equals(other.importance)
    for zone, forest in one.forests.items():
        probe = np.random.default_rng(0).normal(size=(50, forest.n_features_in_))
        np.testing.assert_array_equal(forest.predict(probe), other.forests[zone].predict(probe))
    # Which model is called the best is for the test years to say.
    judged = ["observed", "best", "best_lower", "best_upper", "drought_chance"]
    first = [each.predictions.drop_vars(judged).isel(time=0) for each in (one, other)]
    xr.testing.assert_equal(*first)
    assert not one.scores.equals(other.scores)


def test_the_lags_are_those_of_the_partial_autocorrelation_and_the_scores_are_right():
    field = rain(100)[:, 0, 0]
    found = xd.forecast_index(field, scale=6, lead=2, **QUICK)
    index = xd.spi(field, scale=6, calibration=(1961, 2030))
    partial = pacf(index[5:840].values, 24, method="ldb")[1:]
    assert found.importance.loc[1].index.tolist() == list(
        np.flatnonzero(abs(partial) > 1.96 / 835**0.5) + 1
    )
    np.testing.assert_array_equal(found.predictions["persistence"], index[838:])
    observed, forest = (found.predictions[name].values[:-2] for name in ("observed", "forest"))
    reach = abs(forest - observed.mean()) + abs(observed - observed.mean())
    scores = found.scores.loc[1, "forest"]
    assert scores["r"] == pytest.approx(np.corrcoef(observed, forest)[0, 1], rel=1e-4)
    assert scores["agreement"] == pytest.approx(
        1 - ((forest - observed) ** 2).sum() / (reach**2).sum(), rel=1e-4
    )
    assert str(found.predictions.time.values[-1])[:7] == "2061-02"
    assert np.isfinite(found.predictions["forest"][-1])


def test_the_forest_wins_where_the_memory_is_not_linear():
    values, noise = [0.0], np.random.default_rng(0).normal(0, 0.3, 1500)
    for shock in noise:
        values.append(0.4 * values[-1] + np.cos(2.5 * values[-1]) + shock)
    with pytest.warns(xd.XdroughtWarning, match="flatters the test"):
        found = xd.forecast_index(series(values, units="1"), max_lag=3, **QUICK)
    assert "is better than" in found.verdict


def test_without_a_significant_lag_it_falls_back_openly():
    with pytest.warns(xd.XdroughtWarning, match="No lag is significant"):
        found = xd.forecast_index(rain(60), scale=1, **QUICK)
    xr.testing.assert_equal(found.predictions["forest"], found.predictions["climatology"])
    assert found.forests == {1: None}


def test_seasons_end_in_march_june_september_and_december():
    found = xd.forecast_index(rain(60)[4:], overlapping=False, **QUICK)
    assert set(found.predictions.time.dt.month.values) == {3, 6, 9, 12}


@pytest.mark.slow
def test_the_outlook_is_the_best_rival_and_its_chances_come_true():
    record = rain(100, 4, 4)
    found = xd.forecast_index(record, scale=6, lead=2, **QUICK)
    scores, table = found.scores.loc[1], found.reliability
    assert scores["rmse"]["outlook"] < 0.95 * scores["rmse"]["autoregression"]
    assert scores["coverage"]["outlook"] == pytest.approx(0.9, abs=0.02)
    assert scores["brier_skill"]["outlook"] > 0.3 > scores["brier_skill"]["climatology"] == 0
    assert np.average(abs(table["chance"] - table["frequency"]), weights=table["cases"]) < 0.02
    alone = xd.drought_outlook(record, ahead=2, calibration=(1961, 2030)).sel(ahead=2)
    np.testing.assert_allclose(found.predictions["best"][-1], alone["mean"], atol=1e-5)
    np.testing.assert_allclose(found.predictions["best_lower"][-1], alone["lower"], atol=1e-5)


def test_no_forecast_lies_under_the_index_of_a_rainless_month(colorado):
    place = colorado[:-6, 10, 20].copy()
    place[6::12] = place[6::12].where(place["time.year"][6::12] % 4 == 0, 0)
    last = xd.forecast_index(place, scale=1, trees=50).predictions.isel(time=-1)
    # Three Julys in four are rainless, and the normal quantile of 0.75 is 0.67.
    assert last["best_lower"].item() == pytest.approx(0.67, abs=0.1)
    assert last["drought_chance"].item() == 0


def test_the_forest_shows_its_autocorrelations_and_takes_chosen_lags():
    from statsmodels.tsa.stattools import pacf

    index = xd.spi(xd.open_variable(xd.sample_path("precipitation_grid"))[:, 5, 5], scale=1)
    forecast = xd.forecast_index(index.compute(), lags=(1, 2, 12), trees=50)
    table = forecast.partial_autocorrelation.loc[1]
    training = index[: len(index) - forecast.predictions["observed"].count().item()]
    np.testing.assert_allclose(
        table["partial_autocorrelation"], pacf(training, 24, "ldb")[1:], atol=1e-5
    )
    assert table["limit"].iloc[0] == pytest.approx(1.96 / np.sqrt(len(training)), rel=1e-3)
    assert table.index[table["used"]].tolist() == [1, 2, 12]
    assert forecast.forests[1].n_features_in_ == 3
    assert (
        forecast.training_scores.loc[(1, "forest"), "r"] > forecast.scores.loc[(1, "forest"), "r"]
    )
