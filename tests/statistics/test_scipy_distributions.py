"""Each fitted family, rebuilt in SciPy, gives back our own probabilities."""

import numpy as np
import pytest
from scipy import special, stats

import xdrought as xd
from tests.support import rain, warmth
from xdrought.statistics.distributions import FAMILIES


@pytest.mark.parametrize("family", FAMILIES)
def test_the_marginals_give_our_return_periods(gauges, family):
    model = xd.fit_joint(xd.spi(gauges[:, 0]), distribution=family)
    periods, found = model.return_periods(duration=4, severity=6), model.distributions
    years = model.interarrival / 12
    assert years / found["severity"].sf(6) == pytest.approx(periods["return_period_severity"])
    assert years / found["duration"].sf(3.5) == pytest.approx(periods["return_period_duration"])
    row = model.marginals.loc["severity", family]
    shapes = [row["scipy_shape"]] if np.isfinite(row["scipy_shape"]) else []
    rebuilt = getattr(stats, row["scipy_name"])(*shapes, row["scipy_loc"], row["scipy_scale"])
    assert rebuilt.sf(6) == found["severity"].sf(6)


@pytest.mark.parametrize("zeros", ["classic", "centre", None])
@pytest.mark.parametrize(
    "family", ["gamma", "pearson3", "log-logistic", "gev", "lognormal", "nonparametric"]
)
def test_a_baselines_distribution_gives_the_index(family, zeros):
    data = rain(50, 1, 2)
    data = data.where(data > 15, 0) if zeros else data
    options = {"scale": 1, "distribution": family, "zeros": zeros}
    fitted = xd.fit_baseline(data, **options).distribution(7, lat=40, lon=10.4)
    sums, index = data[6::12, 0, 1], xd.spi(data, **options)[6::12, 0, 1]
    np.testing.assert_allclose(special.ndtri(fitted.cdf(sums)).clip(-5, 5), index, atol=1e-3)
    assert fitted.cdf(fitted.ppf(0.7)) == pytest.approx(0.7, abs=1e-4)


def test_the_water_balance_has_one_too():
    supply, heat = rain(50, 1, 1), warmth(50, 1, 1)
    fitted = xd.fit_baseline(supply, index="spei", temperature=heat, scale=1).distribution(7)
    sums = (supply - xd.thornthwaite(heat))[6::12]
    np.testing.assert_allclose(
        special.ndtri(fitted.cdf(sums)), xd.spei(supply, heat, scale=1)[6::12], atol=1e-3
    )
