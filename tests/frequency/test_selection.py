import numpy as np
import pytest
from scipy import stats

from xdrought.frequency.families import FAMILIES
from xdrought.frequency.selection import Sample, fit_families

AT_ZERO = {"floc": 0}
PEERS = {
    "gamma": (stats.gamma, AT_ZERO),
    "lognormal": (stats.lognorm, AT_ZERO),
    "weibull": (stats.weibull_min, AT_ZERO),
    "exponential": (stats.expon, AT_ZERO),
    "log-logistic": (stats.fisk, AT_ZERO),
    "gumbel": (stats.gumbel_r, {}),
    "gev": (stats.genextreme, {}),
    "logistic": (stats.logistic, {}),
    "normal": (stats.norm, {}),
}
VALUES = np.random.default_rng(0).gamma(3, 2, 300)


@pytest.mark.parametrize("name", FAMILIES)
def test_each_fit_agrees_with_scipy(name):
    law, fixed = PEERS[name]
    parameters = law.fit(VALUES, **fixed)
    peer, (fit,) = law(*parameters), fit_families(Sample(VALUES), [name])
    aic = 2 * (len(parameters) - len(fixed)) - 2 * peer.logpdf(VALUES).sum()
    assert fit.aic == pytest.approx(aic, abs=0.01)
    assert fit.distance == pytest.approx(stats.kstest(VALUES, peer.cdf).statistic, abs=1e-3)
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
    (fit,) = fit_families(Sample(months, whole=True, floor=6), ["weibull"])
    level = FAMILIES["weibull"].level(np.array(0.01), fit.parameters)
    assert level == pytest.approx(peer.isf(0.01), rel=2e-3)


def test_the_true_family_wins_on_a_large_sample():
    values = np.random.default_rng(0).lognormal(0, 0.8, 3000)
    assert fit_families(Sample(values))[0].name == "lognormal"
