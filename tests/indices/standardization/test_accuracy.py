"""The compiled kernels against plain SciPy."""

from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

import xdrought as xd
from tests.indices import oracle
from tests.support import series
from xdrought.indices.standardization import estimators, scores
from xdrought.indices.standardization.distributions import DISTRIBUTIONS
from xdrought.indices.standardization.tiles import window_sums

# The gamma shape of a month, its mean in mm, and the share of dry months.
CLIMATES = {
    "desert": (0.3, 2, 0.5),
    "steppe": (1.2, 25, 0.1),
    "temperate": (4, 70, 0),
    "rainforest": (40, 350, 0),
}
CALIBRATION = (1961, 2020)


def climate(name):
    """Sixty usual years, then forty that swing far into both tails."""
    shape, mean, dry = CLIMATES[name]
    random = np.random.default_rng(len(name))
    values = random.gamma(shape, mean / shape, 1200) * (random.random(1200) >= dry)
    values[720:] *= np.exp(np.sin(np.arange(480) / 35) * 1.3 / shape**0.4)
    return values


def assert_close(found, expected):
    usual = np.abs(expected) <= 3.5
    assert usual.any()
    np.testing.assert_allclose(found.values[usual], expected[usual], atol=1e-4, rtol=0)
    np.testing.assert_allclose(found.values, expected, atol=1e-2, rtol=0)


@pytest.mark.parametrize("scale", [1, 3, 12, 24, 72])
@pytest.mark.parametrize("name", CLIMATES)
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_spi_from_desert_to_rainforest(name, scale, dtype):
    values = climate(name).astype(dtype)
    expected = oracle.index_of(
        values, scale, oracle.gamma_by_thom, zeros="classic", calibration=slice(60)
    )
    assert np.nanmax(np.abs(expected)) > 3.5
    found = xd.spi(series(values).astype(dtype), scale=scale, calibration=CALIBRATION)
    assert_close(found, expected)


@pytest.mark.parametrize("scale", [1, 3, 12, 24, 72])
@pytest.mark.parametrize("name", CLIMATES)
@pytest.mark.parametrize("method", ["l-moments", "plotting-position"])
def test_spei_from_desert_to_rainforest(name, scale, method):
    rain = climate(name)
    pet = np.random.default_rng(1).normal(CLIMATES[name][1] + 10, 3, 1200)
    fit = partial(oracle.log_logistic, unbiased=method == "l-moments")
    with np.errstate(all="ignore"):
        expected = oracle.index_of(rain - pet, scale, fit, calibration=slice(60))
    options = {"scale": scale, "calibration": CALIBRATION, "method": method}
    assert_close(xd.spei(series(rain), pet=series(pet), **options), expected)


@pytest.mark.parametrize("name", CLIMATES)
@pytest.mark.parametrize("zeros", ["classic", "centre"])
@pytest.mark.parametrize(
    ("distribution", "method", "fit"),
    [
        ("gamma", "maximum-likelihood", oracle.gamma_by_likelihood),
        ("gamma", "l-moments", oracle.gamma_by_l_moments),
        ("pearson3", None, oracle.pearson),
        ("gev", None, oracle.extreme_value),
    ],
)
def test_the_other_distributions(name, zeros, distribution, method, fit):
    values = climate(name)
    expected = oracle.index_of(values, 2, fit, zeros=zeros, calibration=slice(60))
    options = {"distribution": distribution, "method": method, "zeros": zeros}
    assert_close(xd.spi(series(values), scale=2, calibration=CALIBRATION, **options), expected)


SCORES = np.linspace(-9.9, 9.9, 1981)[:, None]


def test_the_gamma_score_of_every_shape_out_to_the_largest_limit():
    shape = np.geomspace(0.01, 1e5, 300)
    lower, upper = special.ndtr(SCORES), special.ndtr(-SCORES)
    values = np.where(SCORES < 0, stats.gamma.ppf(lower, shape), stats.gamma.isf(upper, shape))
    errors = DISTRIBUTIONS["gamma"].score(values, np.array([shape, 1 + 0 * shape])) - SCORES
    assert np.abs(errors[values > 1e-300]).max() < 1e-4
    assert np.abs(errors[:, shape > 0.3]).max() < 1e-5


def test_zeros_are_mixed_in_at_every_score_and_share():
    share = np.array([1e-3, 0.02, 0.3, 0.5, 0.97])
    mixed = SCORES.repeat(len(share), axis=1).astype(np.float32)
    scores.mix_in_zeros(mixed, np.ones(mixed.shape), share, np.zeros(len(share), np.float32))
    np.testing.assert_allclose(
        mixed, -special.ndtri((1 - share) * special.ndtr(-SCORES)), atol=1e-5
    )


@given(size=st.integers(1, 150), columns=st.integers(1, 70), seed=st.integers(0, 99))
def test_columns_of_any_length_are_sorted(size, columns, seed):
    values = np.random.default_rng(seed).choice([np.nan, 0, *range(-3, 30)], (size, columns))
    expected = np.sort(np.where(values > 0, values, np.inf), axis=0)
    np.testing.assert_array_equal(
        estimators.ordered(estimators.CalibrationSamples(values, 0.0, None, np.ones(columns))),
        expected,
    )


@given(size=st.integers(1, 60), scale=st.integers(1, 70), seed=st.integers(0, 99))
def test_a_window_s_sum_is_exactly_zero_when_dry_and_missing_with_a_gap(size, scale, seed):
    values = np.random.default_rng(seed).choice([0.1, 1e7, np.nan, *[0] * 30], (size, 3))
    found, padded = np.empty_like(values), np.r_[np.full((scale - 1, 3), np.nan), values]
    window_sums(values, scale, np.arange(size), found)
    np.testing.assert_allclose(
        found, [padded[end : end + scale].sum(0) for end in range(size)], 1e-14
    )


def test_the_nonparametric_index_is_gringortens_position():
    values = climate("temperate")
    ranks = stats.rankdata(values.reshape(-1, 12), axis=0).ravel()
    found = xd.spi(series(values), scale=1, distribution="nonparametric")
    assert_close(found, special.ndtri((ranks - 0.44) / 100.12))


def test_spti_is_the_spi_of_de_martonnes_ratio():
    rain, warmth = climate("steppe"), np.random.default_rng(2).uniform(-5, 30, 1200)
    expected = oracle.index_of(rain / (warmth + 10), 6, oracle.gamma_by_thom, zeros="classic")
    assert_close(xd.spti(series(rain), series(warmth, units="degC"), scale=6), expected)


def test_the_goodness_of_fit_is_the_kolmogorov_smirnov_distance():
    values = climate("steppe")
    samples = [each[each > 0] for each in values.reshape(-1, 12).T]
    expected = [stats.kstest(each, oracle.gamma_by_thom(each).cdf).statistic for each in samples]
    found = xd.fit_baseline(series(values), scale=1).goodness_of_fit
    np.testing.assert_allclose(found, expected, atol=1e-4)
