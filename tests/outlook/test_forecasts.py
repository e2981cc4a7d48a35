"""Outlooks that use a predictor, a model or terciles, in climates whose link is known."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

import xdrought as xd
from tests.support import grid, months, nothing_computed, series
from xdrought.outlook.summary import forecast_effect


def linked(years=60, link=0.7, cells=2, seed=0):
    """Each month's normal score follows the predictor of the month before."""
    random = np.random.default_rng(seed)
    index, noise = (
        random.standard_normal(12 * years),
        random.standard_normal((12 * years, cells, 2)),
    )
    scores = link * np.roll(index, 1)[:, None, None] + np.sqrt(1 - link**2) * noise
    rain = grid(stats.gamma(3, scale=25).ppf(special.ndtr(scores)))
    return rain, series(index, units="1").rename("enso")


def model_of(index, bias=0.6):
    """Lead 1 knows the predictor of the month before its start, and lead 2 knows nothing."""
    noise = np.random.default_rng(9).standard_normal(len(index))
    values = bias * (75 + 20 * np.column_stack([index, noise]))
    starts = months(len(index), "1961-02")
    return xr.DataArray(values, {"start": starts, "lead": [1, 2]}, attrs={"units": "mm"})


def test_a_predictor_gives_the_conditional_distribution():
    rain, index = linked(280)
    index[-1] = -1.5
    found = xd.drought_outlook(rain, scale=1, ahead=1, predictors=index).mean(["lat", "lon"])
    truth = stats.norm(0.7 * -1.5, np.sqrt(1 - 0.7**2))
    assert found["mean"].item() == pytest.approx(truth.mean(), abs=0.12)
    assert found["drought_chance"].item() == pytest.approx(truth.cdf(-1), abs=0.06)
    assert found["recovery_chance"].item() == pytest.approx(truth.sf(-0.5), abs=0.06)
    assert found["upper"].item() == pytest.approx(truth.ppf(0.95), abs=0.15)
    assert found["skill"].item() == pytest.approx(0.49, abs=0.08)
    plain = xd.drought_outlook(rain, scale=1, ahead=1).mean(["lat", "lon"])
    for name in ("rain_needed", "normal_rain"):
        assert found[name] == plain[name]
    assert found["reference_drought_chance"] == plain["drought_chance"]


@pytest.mark.parametrize(("name", "unknown"), [("enso", "1990-07"), ("oni", "1990-06")])
def test_only_what_was_known_is_used(name, unknown):
    rain, index = linked()
    changed = index.where(index.time != np.datetime64(unknown), 3)
    one, other = (
        xd.drought_outlook(rain, predictors=each.rename(name), date="1990-06")
        for each in (index, changed)
    )
    xr.testing.assert_equal(one, other)


def test_a_predictor_that_ends_early_is_used_at_its_lag_or_refused():
    rain, index = linked()
    early = xd.drought_outlook(rain, scale=1, ahead=1, predictors=index[:-2])
    lagged = xd.drought_outlook(rain, scale=1, ahead=1, predictors=index.shift(time=2))
    xr.testing.assert_allclose(early, lagged)
    assert "October 2020" in early.attrs["predictors"]
    with pytest.raises(xd.InputError, match="update it"):
        xd.drought_outlook(rain, predictors=index[:-12])


def test_a_model_is_calibrated_whatever_its_bias():
    rain, index = linked()
    expected = xd.drought_outlook(rain, scale=1, ahead=1, predictors=index)
    for bias in (0.6, 2):
        model = model_of(index, bias)
        found = xd.drought_outlook(rain, scale=1, ahead=3, forecast=model[-1], hindcast=model[:-1])
        np.testing.assert_allclose(found["mean"][0], expected["mean"][0], atol=1e-4)
    np.testing.assert_allclose(
        found["mean"][2], xd.drought_outlook(rain, scale=1)["mean"][2], atol=1e-6
    )


def test_a_forecast_that_does_not_fit_is_refused():
    rain, index = linked()
    model = model_of(index)
    far = model.assign_coords(lat=-30.0, lon=25.0)
    for forecast, hindcast, message in [
        (model[-1], None, "hindcast="),
        (model[-5], model, "start is 2020-09"),
        (model[-1], model[::12], "0 such starts"),
        (far[-1], far, "another region"),
        (model[-1].assign_attrs(units="K"), model, "give the rain"),
        (model[-1].copy(data=model[-1].values / 30), model, "units"),
    ]:
        with pytest.raises(xd.InputError, match=message):
            xd.drought_outlook(rain, forecast=forecast, hindcast=hindcast)


@given(st.floats(0, 1), st.floats(0, 1))
def test_terciles_become_the_chances_of_their_thirds(first, second):
    rain = linked(91)[0][:, 0, 0]
    chances = np.diff([0, *sorted([first, second]), 1])
    totals = rain.values.reshape(-1, 12)[:, :3].sum(axis=1)
    scores = xd.spi(rain)[2::12].values[np.argsort(totals)]
    found = xd.drought_outlook(
        rain, scale=3, terciles=100 * chances, target=float(scores[29:31].mean())
    )
    assert found["recovery_chance"][-1].item() == pytest.approx(1 - chances[0], abs=0.025)


def test_even_terciles_and_months_outside_their_season_change_nothing():
    rain = linked()[0]
    plain = xd.drought_outlook(rain, scale=1)
    even = xd.drought_outlook(rain, scale=1, terciles=(33, 33, 33))
    xr.testing.assert_allclose(even[list(plain)], plain, atol=1e-6)
    later = xd.drought_outlook(rain, scale=1, terciles=(0.7, 0.2, 0.1), season=(2, 3))
    xr.testing.assert_allclose(later["mean"][0], plain["mean"][0], atol=1e-6)
    assert (later["mean"][1:] < plain["mean"][1:] - 0.2).all()


def test_terciles_may_be_maps_on_another_grid():
    rain = linked()[0]
    below = xr.DataArray([[0.6, 0.1]] * 2, {"lat": [39.0, 42.0], "lon": [9.0, 11.6]})
    maps = xr.Dataset({"below": below, "normal": 0 * below + 0.3, "above": 0.7 - below})
    found = xd.drought_outlook(rain, terciles=maps)["mean"]
    for column, numbers in enumerate([(0.6, 0.3, 0.1), (0.1, 0.3, 0.6)]):
        expected = xd.drought_outlook(rain, terciles=numbers)["mean"]
        np.testing.assert_allclose(found[..., column], expected[..., column], atol=1e-6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"terciles": (0.5, 0.3, 0.3)}, "sum to 1.1"),
        ({"terciles": (0.5, 0.5)}, "three terciles"),
        ({"terciles": (1.2, -0.2, 0)}, "negative"),
        ({"terciles": (0.5, 0.3, 0.2), "season": (6, 8)}, "for no month"),
        ({"season": (1, 3)}, "give terciles"),
    ],
)
def test_bad_terciles_are_refused(options, message):
    with pytest.raises(xd.InputError, match=message):
        xd.drought_outlook(linked()[0], **options)


def test_the_skill_is_that_of_the_link_and_none_for_noise():
    rain, index = linked(cells=5)
    skill = xd.outlook_skill(rain, predictors=index, scale=1, ahead=2).mean(
        ["start_month", "lat", "lon"]
    )
    assert skill["rmse_skill"][0].item() == pytest.approx(1 - np.sqrt(1 - 0.7**2), abs=0.04)
    assert -0.02 < skill["rmse_skill"][1] < 0.005
    assert skill["ranked_probability_skill"][0] > 0.1
    np.testing.assert_allclose(skill["coverage"], 0.9, atol=0.03)
    by_model = xd.outlook_skill(rain, hindcast=model_of(index), scale=1, ahead=3)["rmse_skill"]
    assert by_model.sel(ahead=1).mean().item() == pytest.approx(
        skill["rmse_skill"][0].item(), abs=0.01
    )
    assert abs(by_model.sel(ahead=3)).max() < 1e-6


def test_short_hindcasts_keep_their_skill_beside_a_long_record():
    rain, index = linked(120, cells=5)
    skill = xd.outlook_skill(rain, hindcast=model_of(index)[-20 * 12 :], scale=1, ahead=1)
    assert skill["rmse_skill"].mean() > 0.18
    assert skill["years"].max() <= 20


def test_the_skill_can_take_the_lags_of_one_outlook():
    """A month later, this predictor and this model know nothing."""
    rain, index = linked()
    model, options = model_of(index), {"scale": 1, "ahead": 1, "date": "last"}
    for given_in_time, given_late in [
        ({"predictors": index}, {"predictors": index[:-1]}),
        ({"hindcast": model, "forecast": model[-1]}, {"hindcast": model, "forecast": model[-2]}),
    ]:
        assert xd.outlook_skill(rain, **given_in_time, **options)["rmse_skill"].mean() > 0.2
        assert xd.outlook_skill(rain, **given_late, **options)["rmse_skill"].mean() < 0.01


def test_calibration_years_that_the_forecast_lacks_are_refused():
    rain, index = linked()
    model = model_of(index)
    for coming in ({"predictors": index[300:]}, {"forecast": model[-1], "hindcast": model[300:]}):
        with pytest.raises(xd.InputError, match="cover 5 of the calibration years"):
            xd.drought_outlook(rain, calibration=(1961, 1990), **coming)


def test_a_place_without_the_model_keeps_its_predictors():
    rain, index = linked()
    model = model_of(index) * xr.ones_like(rain[0].drop_vars("time")).drop_attrs(deep=False)
    model[..., 0, 0] = np.nan
    options = {"predictors": index, "scale": 1, "ahead": 1}
    alone = xd.drought_outlook(rain, **options)["mean"]
    both = xd.drought_outlook(rain, forecast=model[-1], hindcast=model, **options)["mean"]
    assert both[0, 0, 0].item() == pytest.approx(alone[0, 0, 0].item(), rel=0.03)


def test_rain_without_a_position_takes_a_small_map_only():
    rain, index = linked()
    rain, model = rain[:, 0, 0].reset_coords(drop=True), model_of(index)
    near, far = (model.expand_dims(lat=[51, north], lon=[-3]) for north in (51.2, 60))
    found = xd.drought_outlook(rain, forecast=near, hindcast=near)
    xr.testing.assert_equal(found, xd.drought_outlook(rain, forecast=model, hindcast=model))
    with pytest.raises(xd.InputError, match="--locations"):
        xd.drought_outlook(rain, forecast=far, hindcast=far)


def test_the_bulletin_says_what_it_assumes_and_how_far_the_forecast_reaches(caplog):
    rain, index = linked(30)
    with caplog.at_level("INFO", "xdrought"):
        xd.monthly_bulletin(rain, predictors=index[:-2])
    assert "at a lag of 2 months" in caplog.text
    found = xd.monthly_bulletin(rain, scale=1, terciles=(60, 30, 10), season=(1, 1))
    assert "chance of drought in January 1991 moves from" in found.sentences[-1]


def test_the_sentence_tells_of_rises_and_falls_that_cancel_in_the_mean():
    rain, index = linked(cells=1)
    index[-1] = 1.5
    assert "rises" not in forecast_effect(
        xd.drought_outlook(rain, scale=1, ahead=1, predictors=index)
    )
    rain[..., 1] = 25**2 * 9 / rain[..., 1].values
    said = forecast_effect(xd.drought_outlook(rain, scale=1, ahead=1, predictors=index))
    assert "rises by 5 points or more in 50% of the" in said
    assert "falls as much in 50%" in said


@pytest.mark.slow
def test_it_is_lazy_and_blind_to_chunks():
    rain, index = linked(30)
    both = xr.Dataset({"a": index, "b": index.shift(time=1) + index})
    for function in (xd.drought_outlook, xd.outlook_skill):
        with nothing_computed():
            lazy = function(rain.chunk(lat=1, time=100), predictors=both)
        xr.testing.assert_allclose(lazy, function(rain, predictors=both), atol=1e-5)


@pytest.mark.slow
def test_the_shell_says_what_was_used(run):
    rain, index = linked(40)
    xd.write(rain, "pre.nc")
    index.to_pandas().to_csv("enso.csv")
    line = "pre.nc --scale 1 --ahead 1 --predictor enso.csv"
    output = run(f"outlook {line} --skill skill.csv --figure skill.png -o outlook.nc").output
    assert "in December 2000), the mean chance" in output
    assert "had skill here" in output
    assert len(pd.read_csv("skill.csv")) == 12 * 4
    run(f"bulletin {line} -o page")
    assert "had skill here" in Path("page/bulletin.html").read_text(encoding="utf-8")
    assert "is not known" in run("outlook pre.nc --terciles 50,30,20 --season 1-3 -o a.nc").output


def test_the_shell_can_state_a_model_s_units(run):
    rain, index = linked(30)
    rain.to_netcdf("pre.nc")
    starts = "S", 12.0 + np.arange(1, len(index) + 1), {"units": "months since 1960-01-01"}
    values = 100 + 20 * np.column_stack([index, index])
    xr.DataArray(values, {"S": starts, "L": [0.5, 1.5]}, name="prec").to_netcdf("model.nc")
    line = "outlook pre.nc --scale 1 --ahead 1 --forecast model.nc --hindcast model.nc"
    assert "--forecast-units" in run(f"{line} -o a.nc").stderr
    result = run(f"{line} --forecast-units mm -o b.nc")
    assert result.stderr == ""
    assert "had skill here" in result.stdout
