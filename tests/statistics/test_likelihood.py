import numpy as np
import pytest
from scipy import stats

from xdrought.statistics.distributions import FAMILIES, frozen, in_scipy
from xdrought.statistics.likelihood import (
    Samples,
    _of_densities,
    _parameters,
    _starting_point,
    fit_family,
    ranked_fits,
)
from xdrought.statistics.optimization import by_differences

AT_ZERO = {"floc": 0}
PEERS = {
    "gamma": (stats.gamma, AT_ZERO),
    "lognormal": (stats.lognorm, AT_ZERO),
    "weibull": (stats.weibull_min, AT_ZERO),
    "exponential": (stats.expon, AT_ZERO),
    "log-logistic": (stats.fisk, AT_ZERO),
    "gumbel": (stats.gumbel_r, {}),
    "gev": (stats.genextreme, {}),
    "pareto": (stats.genpareto, AT_ZERO),
    "logistic": (stats.logistic, {}),
    "normal": (stats.norm, {}),
}
VALUES = np.random.default_rng(0).gamma(2, 3, 300)


@pytest.mark.parametrize("name", FAMILIES)
def test_each_fit_agrees_with_scipy(name):
    law, fixed = PEERS[name]
    parameters = law.fit(VALUES, **fixed)
    peer, (fit,) = law(*parameters), ranked_fits(Samples.of(VALUES[None]), [name])
    aic = 2 * (len(parameters) - len(fixed)) - 2 * peer.logpdf(VALUES).sum()
    assert fit.scores["aic"] == pytest.approx(aic, abs=0.01)
    assert fit.scores["ks"] == pytest.approx(stats.kstest(VALUES, peer.cdf).statistic, abs=1e-3)
    chances = np.array([0.5, 0.1, 0.001])
    np.testing.assert_allclose(
        FAMILIES[name].level(chances, fit.parameters), peer.isf(chances), 2e-3
    )


def test_whole_months_under_a_floor_agree_with_scipys_censored_fit():
    months = np.round(VALUES).clip(1)
    seen = months[months >= 6]
    censored = stats.CensoredData(
        left=np.full(300 - len(seen), 5.5), interval=np.column_stack([seen - 0.5, seen + 0.5])
    )
    peer = stats.weibull_min(*stats.weibull_min.fit(censored, floc=0))
    (fit,) = ranked_fits(Samples.of(months[None], whole=True, floor=6), ["weibull"])
    level = FAMILIES["weibull"].level(np.array(0.01), fit.parameters)
    assert level == pytest.approx(peer.isf(0.01), rel=2e-3)


def test_the_true_family_wins_on_a_large_sample():
    values = np.random.default_rng(0).lognormal(0, 0.8, 3000)
    assert ranked_fits(Samples.of(values[None]))[0].name == "lognormal"


@pytest.mark.parametrize("name", FAMILIES)
@pytest.mark.parametrize("whole", [False, True])
def test_a_sample_is_fitted_the_same_alone_and_among_others(name, whole):
    rows = np.ceil(VALUES.reshape(3, 100)) if whole else VALUES.reshape(3, 100).copy()
    rows[1, 40:] = np.nan
    together = fit_family(name, Samples.of(rows, whole))
    alone = fit_family(name, Samples.of(rows[1:2, :40], whole))
    np.testing.assert_allclose(together.parameters[:, 1], alone.parameters[:, 0], atol=1e-6)


@pytest.mark.parametrize("name", FAMILIES)
def test_the_exact_derivatives_are_those_of_scipys_likelihood(name):
    family, samples = FAMILIES[name], Samples.of(VALUES[None])
    start, point = _starting_point(family, samples), np.full((1, len(family.free)), 0.15)

    def cost(points, _):
        tried = _parameters(family, start, points)[..., 0].T
        return np.array([[-frozen(**in_scipy(name, each)).logpdf(VALUES).sum()] for each in tried])

    exact, expected = (
        each(point, np.array([0]))
        for each in (_of_densities(family, start, samples), by_differences(cost))
    )
    for found, wanted in zip(exact, expected, strict=True):
        np.testing.assert_allclose(found, wanted, rtol=1e-3, atol=0.05)
