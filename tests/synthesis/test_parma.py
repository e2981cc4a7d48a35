import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa.arima.model import ARIMA

import xdrought as xd
from tests.support import series

CYCLE = np.cos(np.arange(12) * np.pi / 6)
PHI, THETA, SIGMA2 = 0.6 + 0.25 * CYCLE, -0.4 + 0.2 * np.roll(CYCLE, 3), 1 + 0.5 * CYCLE


def simulated(years, phi=PHI, theta=THETA, sigma2=SIGMA2, seed=0):
    phi, theta, sigma2 = (np.resize(each, 12 * years) for each in (phi, theta, sigma2))
    shocks = np.random.default_rng(seed).normal(0, np.sqrt(sigma2))
    values = shocks.copy()
    for step in range(1, len(values)):
        values[step] += phi[step] * values[step - 1] - theta[step] * shocks[step - 1]
    time = xr.date_range("0001", periods=len(values), freq="MS", calendar="noleap")
    return xr.DataArray(values, {"time": time})


@pytest.mark.parametrize("refine", [False, True])
def test_a_long_parma_1_1_is_recovered(refine):
    model = xd.fit_parma(simulated(4000)[4:], order=(1, 1), refine=refine)
    np.testing.assert_allclose(model.phi[:, 0], PHI, atol=0.06)
    np.testing.assert_allclose(model.theta[:, 0], THETA, atol=0.07)
    np.testing.assert_allclose(model.sigma2, SIGMA2, rtol=0.07)


def test_mcleods_fraser_river_coefficients(reference):
    flow = pd.read_csv(reference / "reference/fraser_flow.csv")
    published = pd.read_csv(reference / "reference/fraser_par.csv").query("order == 1")
    model = xd.fit_parma(series(flow["flow_m3s"], "1912-03"), order=(1, 0), transform="log")
    months = published["calendar_month"].to_numpy()
    np.testing.assert_allclose(model.phi.sel(month=months, lag=1), published["phi1"], atol=1e-4)
    np.testing.assert_allclose(
        100 * model.sigma2.sel(month=months), published.sigma2_x100, atol=1e-4
    )


def test_constant_coefficients_agree_with_statsmodels():
    values = simulated(200, 0.7, -0.4, 2.0)
    model = xd.fit_parma(values, order=(1, 1), periodic=False)
    anomalies = (values.groupby("time.month") - model.mean).values
    peer = ARIMA(anomalies, order=(1, 0, 1), trend="n").fit()
    found = model.phi[0, 0], -model.theta[0, 0], model.sigma2[0]
    np.testing.assert_allclose(found, peer.params, atol=0.005)
    test = acorr_ljungbox(model.residuals.values, lags=[26], model_df=2)
    assert model.portmanteau == pytest.approx(test["lb_pvalue"].item())


@pytest.mark.parametrize(("theta", "order"), [(0.0, (1, 0)), (THETA, (1, 1))])
def test_the_true_order_is_chosen(theta, order):
    model = xd.fit_parma(simulated(300, theta=theta))
    assert model.order == order
    assert "pass the portmanteau test" in repr(model)


def test_too_low_an_order_is_reported():
    with pytest.warns(xd.XdroughtWarning, match="still correlated"):
        xd.fit_parma(simulated(100), order=(0, 0))


@pytest.mark.parametrize("transform", ["log", "box-cox", "power", "auto"])
def test_a_transform_removes_the_skew_and_is_undone_in_simulation(transform):
    skewed = np.exp(0.4 * simulated(300))
    assert not xd.fit_parma(skewed, order=(1, 0)).skewness["passes"].any()
    model = xd.fit_parma(skewed, order=(1, 1), transform=transform)
    assert model.skewness["passes"].sum() >= 10
    again = model.simulate(2000)
    assert again.min() > 0
    assert again.mean() == pytest.approx(float(skewed.mean()), rel=0.03)
    # So heavy a tail leaves the deviation of 300 years uncertain by a tenth; quantiles are firm.
    shares = [0.1, 0.5, 0.9]
    np.testing.assert_allclose(again.quantile(shares), skewed.quantile(shares), rtol=0.1)


@given(st.integers(0, 1000), st.sampled_from([0.0, 1.0, 1.01]), st.sampled_from([0.0, 1.0]))
def test_every_fit_is_stationary_and_invertible(seed, phi, theta):
    model = xd.fit_parma(simulated(20, phi, theta, 1.0, seed), order=(1, 1))
    assert abs(model.phi.prod()) < 1
    assert abs(model.theta.prod()) < 1
    assert np.isfinite(model.simulate(50)).all()


def test_gaps_do_not_bias_the_fit():
    values = simulated(2000, theta=0.0)
    gappy = values.where(np.random.default_rng(1).random(values.size) > 0.1)
    np.testing.assert_allclose(xd.fit_parma(gappy, order=(1, 0)).phi[:, 0], PHI, atol=0.08)


def test_gaps_do_not_inflate_the_variance_of_a_moving_average():
    values = simulated(500, 0.9, 0.0, 1.0)
    gappy = values.where(np.random.default_rng(1).random(values.size) > 0.3)
    assert xd.fit_parma(gappy, order=(1, 1)).sigma2.mean().item() == pytest.approx(1, abs=0.07)


def test_negative_rain_is_not_simulated_in_silence():
    with pytest.warns(xd.XdroughtWarning, match="simulated values are negative"):
        xd.fit_parma(simulated(50).clip(0), order=(1, 0), transform="log").simulate(50)


def test_each_month_gets_the_exponent_that_scipy_finds():
    from scipy import stats

    powers = np.tile([1, 2, 3], 4)
    values = (5 + np.random.default_rng(0).standard_normal((300, 12))) ** powers
    model = xd.fit_parma(series(values.ravel()), order=(1, 0), transform=["box-cox"] * 12)
    expected = [stats.boxcox(each)[1] for each in values.T]
    np.testing.assert_allclose(model.transform_parameters["exponent"], expected, atol=0.01)
    run = model.simulate(2000).values.reshape(-1, 12)
    np.testing.assert_allclose(run.mean(axis=0), values.mean(axis=0), rtol=0.05)
    assert "exponent" in repr(xd.fit_parma(series(values.ravel()), order=(1, 0), transform="power"))
