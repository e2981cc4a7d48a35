import numpy as np
import pytest
from scipy import stats
from statsmodels.distributions.copula import api as peers

import xdrought as xd

FAMILIES = ["clayton", "frank", "gumbel", "galambos", "plackett"]
CASES = [(name, tau) for name in FAMILIES for tau in (0, 0.3, 0.8, 0.99)]
CASES += [("frank", -0.6), ("plackett", -0.6), ("frank", -0.99), ("plackett", -0.99)]
POINTS = np.random.default_rng(0).uniform(0.02, 0.98, (200, 2))


@pytest.mark.parametrize(
    ("name", "peer", "theta"),
    [
        ("clayton", peers.ClaytonCopula, 2.5),
        ("frank", peers.FrankCopula, 7.0),
        ("frank", peers.FrankCopula, -4.0),
        ("gumbel", peers.GumbelCopula, 3.0),
    ],
)
def test_three_agree_with_statsmodels(name, peer, theta):
    ours, theirs = xd.Copula(name, theta), peer(theta)
    np.testing.assert_allclose(ours.cdf(*POINTS.T), theirs.cdf(POINTS), rtol=1e-9)
    np.testing.assert_allclose(ours.pdf(*POINTS.T), theirs.pdf(POINTS), rtol=1e-9)
    assert ours.kendall == pytest.approx(np.sign(theta) * peer(abs(theta)).tau(), abs=1e-5)


def test_galambos_and_plackett_equal_their_plain_formulas():
    (u, v), theta = POINTS.T, 3.0
    galambos = u * v * np.exp(((-np.log(u)) ** -theta + (-np.log(v)) ** -theta) ** (-1 / theta))
    np.testing.assert_allclose(xd.Copula("galambos", theta).cdf(u, v), galambos)
    both = xd.Copula("plackett", theta).cdf(u, v)
    np.testing.assert_allclose(both * (1 - u - v + both) / ((u - both) * (v - both)), theta)
    rho = (theta + 1) / (theta - 1) - 2 * theta * np.log(theta) / (theta - 1) ** 2
    assert xd.Copula("plackett", theta).spearman == pytest.approx(rho, abs=1e-6)


@pytest.mark.parametrize(("name", "tau"), CASES)
def test_the_axioms_hold(name, tau):
    copula, edges = xd.Copula.from_kendall(name, tau), np.linspace(0, 1, 101)
    assert copula.kendall == pytest.approx(tau, abs=2e-4)
    table = copula.cdf(edges[:, None], edges)
    for margin in (table, table.T):
        np.testing.assert_allclose(margin[[0, -1]], [0 * edges, edges], atol=1e-12)
    # Close to the edges the formulas themselves must give the margins.
    np.testing.assert_allclose(copula.cdf(edges, 1 - 1e-7), edges, atol=2e-7)
    assert np.diff(np.diff(table, axis=0), axis=1).min() > -1e-8
    assert np.isfinite(copula.pdf(edges[:, None], edges)).all()
    if tau == 0:
        np.testing.assert_allclose(table, np.outer(edges, edges), atol=1e-5)


@pytest.mark.parametrize(("name", "tau"), [case for case in CASES if case[1]])
def test_the_density_is_the_derivative(name, tau):
    copula = xd.Copula.from_kendall(name, tau)
    (u, v), step = copula.sample(100).clip(0.02, 0.98).T, 2e-5 if abs(tau) < 0.9 else 2e-6
    corners = [a * b * copula.cdf(u + a * step, v + b * step) for a in (1, -1) for b in (1, -1)]
    np.testing.assert_allclose(copula.pdf(u, v), sum(corners) / (2 * step) ** 2, 2e-3, 1e-4)


@pytest.mark.parametrize("method", ["maximum-likelihood", "kendall"])
@pytest.mark.parametrize(("name", "tau"), CASES)
def test_a_known_theta_is_recovered(name, tau, method):
    truth = xd.Copula.from_kendall(name, tau)
    table = xd.fit_copulas(*truth.sample(3000, seed=1).T, method=method)
    found = xd.Copula(name, table.loc[name, "theta"])
    assert found.kendall == pytest.approx(tau, abs=0.04 * (1 - abs(tau)) + 0.001)
    if abs(tau) > 0.5:
        assert table.index[0] in ({"gumbel", "galambos"} if name[0] == "g" else {name})


@pytest.mark.parametrize("name", FAMILIES)
def test_heavy_ties_do_not_bias_the_likelihood(name):
    u, v = xd.Copula.from_kendall(name, 0.7).sample(3000).T
    months = stats.geom.ppf(u, 0.5)
    table = xd.fit_copulas(months, v)
    assert xd.Copula(name, table.loc[name, "theta"]).kendall == pytest.approx(0.7, abs=0.015)
    assert table.attrs["kendall"] == pytest.approx(stats.kendalltau(months, v).statistic)
    assert table.attrs["spearman"] == pytest.approx(stats.spearmanr(months, v).statistic)


def test_impossible_members_are_refused():
    with pytest.raises(xd.InputError, match="from 1 up"):
        xd.Copula("gumbel", 0.5)
    with pytest.raises(xd.InputError, match="another family"):
        xd.Copula.from_kendall("clayton", -0.5)
