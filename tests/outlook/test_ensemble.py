import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import xdrought as xd
from tests.support import grid, nothing_computed, rain, warmth


def continued(record, months):
    """The record with some more months."""
    return grid(np.concatenate([record.values, months]))


@given(st.integers(1, 12), st.integers(1, 8))
@pytest.mark.slow
def test_each_member_is_the_index_after_that_years_rain(scale, ahead):
    whole = rain(22, 1, 2)
    record, baseline = whole[:-12], xd.fit_baseline(whole, scale=scale, calibration=(1962, 1981))
    members = [
        xd.spi(continued(record, whole.values[12 * year :][:ahead]), baseline=baseline)[-1].values
        for year in range(1, 21)
    ]
    found = xd.drought_outlook(record, baseline=baseline, ahead=ahead).isel(ahead=-1)
    np.testing.assert_allclose(found["mean"], np.mean(members, 0), atol=1e-4)
    ends = np.quantile(members, [0.05, 0.95], axis=0, method="weibull")
    np.testing.assert_allclose([found["lower"], found["upper"]], ends, atol=1e-4)
    np.testing.assert_allclose(
        found["drought_chance"], np.mean(np.less_equal(members, -1), 0), 1e-6
    )
    np.testing.assert_allclose(found["chance"].sum("category"), 1, 1e-6)


@pytest.mark.parametrize("distribution", ["gamma", "pearson3", "empirical"])
def test_the_rain_needed_brings_the_index_to_the_target(distribution):
    record = rain()
    record[-4:] *= 0.2
    baseline = xd.fit_baseline(record, scale=6, distribution=distribution)
    found = xd.drought_outlook(record, baseline=baseline, ahead=2, target=-0.3).sel(ahead=2)
    after = continued(record, [found["rain_needed"] / 2] * 2)
    np.testing.assert_allclose(xd.spi(after, baseline=baseline)[-1], -0.3, atol=1e-3)
    sums = record.values.reshape(35, 12, 3, 4)[:, :2].sum(axis=1)
    np.testing.assert_allclose(
        found["recovery_chance"], (sums >= found["rain_needed"].values).mean(0)
    )
    np.testing.assert_allclose(found["normal_rain"], sums.mean(0), 1e-6)


def test_with_spei_the_rain_needed_covers_normal_evaporation():
    record = rain()
    record[-4:] *= 0.2
    pet = record.copy(data=np.full(record.shape, 70.0)).rename("pet")
    found = xd.drought_outlook(record, pet=pet, ahead=1)
    after = continued(record, found["rain_needed"].values)
    index = xd.spei(
        after, pet=xr.full_like(after, 70).rename("pet"), scale=6, calibration=(1961, 1995)
    )
    np.testing.assert_allclose(index[-1], -0.5, atol=1e-3)


def test_the_range_holds_on_years_that_it_has_not_seen():
    record = rain(50, 20, 20)
    index, inside = xd.spi(record, scale=6, calibration=(1961, 1990)), []
    for year in range(1995, 2005):
        found = xd.drought_outlook(record, calibration=(1961, 1990), date=f"{year}-06").sel(ahead=3)
        came = index.sel(time=f"{year}-09").values[0]
        inside.append((found["lower"] <= came) & (came <= found["upper"]))
    assert np.mean(inside) == pytest.approx(0.9, abs=0.02)


def test_the_months_that_did_follow_are_no_member():
    record, baseline = rain(), xd.fit_baseline(rain(), scale=6)
    flooded = record.copy()
    flooded[120:123] *= 9
    one, other = (
        xd.drought_outlook(each, baseline=baseline, date="1970-12") for each in (record, flooded)
    )
    xr.testing.assert_equal(one, other)


def test_it_is_lazy_and_blind_to_chunks():
    with nothing_computed():
        lazy = xd.drought_outlook(rain().chunk(time=50, lon=1), temperature=warmth())
    xr.testing.assert_allclose(lazy, xd.drought_outlook(rain(), temperature=warmth()))


def test_a_short_record_draws_on_its_baseline():
    record = rain(200, 1, 1)
    baseline = xd.fit_baseline(record, scale=[3, 6])
    with pytest.warns(xd.XdroughtWarning, match="missing 1, 2 months ahead"):
        short = xd.drought_outlook(record[-12:], baseline=baseline).squeeze()
    long = xd.drought_outlook(record, baseline=baseline).squeeze()
    assert short["mean"][:2].isnull().all()
    assert short["rain_needed"][2] == long["rain_needed"][2]
    assert short["mean"][2] == pytest.approx(long["mean"][2].item(), abs=0.05)
    with pytest.raises(xd.InputError, match="no fit at scale 1, 2, 3"):
        xd.drought_outlook(record[-12:], baseline=xd.fit_baseline(record, scale=6))


def test_a_gap_matters_only_while_it_is_in_the_window():
    record = rain(100, 5, 5)
    record[-3] = np.nan
    found = xd.drought_outlook(record, ahead=6)
    assert found["mean"].isnull().all(["lat", "lon"]).values.tolist() == [True] * 3 + [False] * 3
    assert found["drought_chance"][-1].mean() == pytest.approx(stats.norm.cdf(-1), abs=0.01)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"ahead": 13}, "up to 12"),
        ({"date": "1970"}, "several months"),
        ({"target": 50}, "from −3 to 3"),
    ],
)
def test_bad_options_are_refused(options, words):
    with pytest.raises(xd.InputError, match=words):
        xd.drought_outlook(rain(), **options)
