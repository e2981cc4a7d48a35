import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, signal, stats

import xdrought as xd
from tests.support import global_ramp, regional_rain, warming_pet, warmth
from xdrought.synthesis.generator import model_of
from xdrought.synthesis.global_temperature import GlobalTemperature
from xdrought.synthesis.low_frequency import STANDARD_DEVIATION, slow_component, unseen_deviation
from xdrought.synthesis.warming import Warming, posterior, regression

FIT = {"modes": 2, "order": (1, 0)}


@given(st.floats(-0.03, 0.03).filter(lambda rate: abs(rate) > 1e-6), st.floats(-1, 290))
def test_a_straight_line_is_kept_to_its_ends_and_continued(rate, level):
    line = GlobalTemperature.of(pd.Series(level + rate * np.arange(50), np.arange(1950, 2000)))
    years = np.array([1950, 1975, 1999, 2024])
    np.testing.assert_allclose(line.at(years), level + rate * (years - 1950), atol=1e-9)


def test_the_packaged_series_has_the_published_warming():
    """IPCC AR6: 2011–2020 was 1.09 (0.95 to 1.20) °C warmer than 1850–1900."""
    globe = GlobalTemperature.of(None)
    assert (
        0.95 < globe.at(np.arange(2011, 2021)).mean() - globe.at(np.arange(1880, 1901)).mean() < 1.2
    )


def test_every_form_of_a_series_gives_the_same(tmp_path):
    annual = global_ramp(1900, 1999).round(2)
    table = annual.rename_axis("Year").to_frame("anomaly").assign(Remarks="checked")
    (tmp_path / "plain.csv").write_text(table.to_csv(sep=";", decimal=","))
    giss = "".join(f"{year},9,{value},***\n" for year, value in annual.items())
    (tmp_path / "giss.csv").write_text(f"Global Means\nYear,Jan,J-D,D-N\n{giss}2000,9,***,***\n")
    months = pd.date_range("1900", "2000-03", freq="MS")
    monthly = pd.Series(np.r_[annual.values.repeat(12), 9, 9, 9], months)
    forms = [tmp_path / "plain.csv", str(tmp_path / "giss.csv"), monthly, monthly.to_xarray()]
    forms += [annual[::-1], annual.rename_axis("year").reset_index(), annual.to_xarray()]
    for form in forms:
        found = GlobalTemperature.of(form)
        assert (found.first, found.last) == (1900, 1999)
        np.testing.assert_allclose(found.smoothed, GlobalTemperature.of(annual).smoothed, atol=1e-9)


@pytest.mark.parametrize(
    ("series", "words"),
    [
        (global_ramp().drop(1950), "lacks 1950"),
        (global_ramp(1990, 2000), "at least 30"),
        (0 * global_ramp(), "never changes"),
        (100 * global_ramp(), "in °C or K"),
        (pd.concat([global_ramp()] * 2), "one number for each year"),
        (global_ramp().values, "not one series"),
        (xd.sample_path("locations"), "no 'year' column"),
    ],
)
def test_a_series_that_is_no_global_temperature_is_refused(series, words):
    with pytest.raises(xd.InputError, match=words):
        GlobalTemperature.of(series)


def test_the_slope_is_that_of_least_squares_and_its_error_grows_with_autocorrelation():
    globe, noise = np.linspace(0, 1, 2000), np.random.default_rng(0).standard_normal(2000)
    for memory, inflation in ((0, 2), (0.6, 4)):
        values = 2 * globe + signal.lfilter([1], [1, -memory], noise)
        (slope, error), plain = regression(globe, values), stats.linregress(globe, values)
        assert slope == pytest.approx(plain.slope)
        assert error == pytest.approx(plain.stderr * inflation**0.5, rel=0.06)


@pytest.mark.parametrize(("slope", "error"), [(0.2, 0.5), (2.5, 0.1), (-3, 6), (1, 1e-3)])
def test_the_posterior_is_that_of_numerical_integration(slope, error):
    def moment(power):
        def density(x):
            return x**power * stats.norm.pdf(x, slope, error) * stats.t.pdf(x, 4, 1.3, 0.4)

        return integrate.quad(density, slope - 8 * error, slope + 8 * error, limit=200)[0]

    mean = moment(1) / moment(0)
    expected = mean, np.sqrt(moment(2) / moment(0) - mean**2)
    np.testing.assert_allclose(posterior(slope, error, (1.3, 0.4)), expected, rtol=0.01)


def fitted(generator, year):
    return Warming.fitted(model_of(generator).source, GlobalTemperature.of(global_ramp()), year)


def test_a_moved_record_has_the_pet_of_the_chosen_year():
    rain = regional_rain(60, 2, 2)
    generator = xd.fit_generator(rain, pet=warming_pet(rain, 0.08), **FIT)
    warming = fitted(generator, 2030)
    assert warming.slope == pytest.approx(0.08, abs=0.008)
    truth = (rain - warming_pet(rain, 0.08, 2030)).values.reshape(-1, 4)
    before, after = (
        np.abs(model_of(generator).record_in(each) - truth).mean() for each in (None, warming)
    )
    assert after < before / 10


def test_a_rise_of_temperature_gives_thornthwaite_s_rise_of_pet():
    rain, temperature = (
        regional_rain(35, 3, 4),
        warmth().assign_coords(regional_rain(35, 3, 4).coords),
    )
    warming = fitted(xd.fit_generator(rain, temperature=temperature, **FIT), 1990)
    # The heat index is that of the first 35 years in both halves.
    both = xr.concat([temperature, temperature + 2], "time").assign_attrs(units="degC")
    both["time"] = pd.date_range("1961", periods=len(both), freq="MS")
    pet = xd.thornthwaite(both, calibration=(1961, 1995)).values.reshape(2, 35, 12, -1).mean(axis=1)
    found = warming.rise(0.0, np.arange(12)) - warming.rise(2.0, np.arange(12))
    np.testing.assert_allclose(found, pet[1] - pet[0], atol=0.3)


def test_gauges_that_come_and_go_make_no_trend():
    rain = regional_rain(60, 2, 2)
    pet = warming_pet(rain, 0) * xr.DataArray([1, 2], dims="lon")
    pet[:360, :, 1] = np.nan
    generator = xd.fit_generator(rain, pet=pet.assign_attrs(units="mm"), **FIT)
    assert abs(fitted(generator, 2020).observed_slope) < 0.01


def test_the_slow_component_has_the_variance_that_a_record_cannot_show():
    """The means of independent records of the first-order autoregression, drawn here."""
    memory, shocks = np.exp(-1 / 20), np.random.default_rng(0).standard_normal((20_000, 40))
    shocks[:, 1:] *= np.sqrt(1 - memory**2)
    means = STANDARD_DEVIATION * signal.lfilter([1], [1, -memory], shocks).mean(axis=1)
    assert unseen_deviation(40) == pytest.approx(np.diff(means).std(), rel=0.02)
    series = slow_component(20_000, 40, np.random.default_rng(0))
    assert series.std() == pytest.approx(unseen_deviation(40))
    assert np.corrcoef(series[240:], series[:-240])[0, 1] == pytest.approx(1 / np.e, abs=0.06)
