"""The indices in plain double-precision SciPy, one sample at a time."""

import numpy as np
import pandas as pd
from scipy import optimize, special, stats


def index_of(values, scale, fit, *, zeros=None, calibration=slice(None)):
    """For a series that starts in January. ``fit`` turns a sample into a frozen distribution."""
    sums = np.convolve(np.r_[[np.nan] * (scale - 1), values], np.ones(scale), "valid")
    years = sums.reshape(-1, 12)
    index = np.empty_like(years)
    for month in range(12):
        sample = pd.Series(years[calibration, month]).dropna().to_numpy()
        share = np.mean(sample == 0) if zeros else 0
        law = fit(sample[sample > 0] if zeros else sample)
        below = share + (1 - share) * law.cdf(years[:, month])
        above = (1 - share) * law.sf(years[:, month])
        index[:, month] = np.where(below < 0.5, special.ndtri(below), -special.ndtri(above))
        centre = (share * len(sample) + 1) / (2 * (len(sample) + 1))
        if zeros:
            index[years[:, month] == 0, month] = special.ndtri(
                centre if zeros == "centre" else share
            )
    return index.ravel().clip(-5, 5)


def gamma_by_thom(sample):
    gap = np.log(sample.mean()) - np.log(sample).mean()
    shape = (1 + np.sqrt(1 + 4 * gap / 3)) / (4 * gap)
    return stats.gamma(shape, scale=sample.mean() / shape)


def gamma_by_likelihood(sample):
    return stats.gamma(*stats.gamma.fit(sample, floc=0))


def l_moments(sample, unbiased=True):
    ordered, count, rank = np.sort(sample), len(sample), np.arange(len(sample))
    if unbiased:
        weights = [special.comb(rank, r) / special.comb(count - 1, r) for r in range(3)]
    else:
        weights = [((rank + 1 - 0.35) / count) ** r for r in range(3)]
    b0, b1, b2 = (np.mean(each * ordered) for each in weights)
    return b0, 2 * b1 - b0, (6 * b2 - 6 * b1 + b0) / (2 * b1 - b0)


def gamma_by_l_moments(sample):
    mean, spread, _ = l_moments(sample)
    shape = optimize.brentq(lambda a: 1 / (a * special.beta(a, 0.5)) - spread / mean, 1e-2, 1e7)
    return stats.gamma(shape, scale=mean / shape)


class Mirrored:
    def __init__(self, law):
        self.cdf, self.sf = lambda x: law.sf(-x), lambda x: law.cdf(-x)


def log_logistic(sample, unbiased=True):
    """The form of Vicente-Serrano and others (2010), mirrored for a negative skew."""
    mean, spread, skew = l_moments(sample, unbiased)
    shape, side = 1 / abs(skew), np.sign(skew)
    product = special.gamma(1 + 1 / shape) * special.gamma(1 - 1 / shape)
    law = stats.fisk(shape, side * mean - spread * shape, spread * shape / product)
    return law if skew > 0 else Mirrored(law)


def pearson(sample):
    mean, spread, skew = l_moments(sample)
    shape = optimize.brentq(
        lambda a: 6 * special.betainc(a, 2 * a, 1 / 3) - 3 - abs(skew), 0.01, 1e9
    )
    scale = spread * special.beta(shape, 0.5)
    law = stats.gamma(shape, np.sign(skew) * mean - shape * scale, scale)
    return law if skew > 0 else Mirrored(law)


def extreme_value(sample):
    mean, spread, skew = l_moments(sample)
    shape = optimize.brentq(lambda k: 2 * (1 - 3**-k) / (1 - 2**-k) - 3 - skew, -0.99, 7)
    scale = spread * shape / ((1 - 2**-shape) * special.gamma(1 + shape))
    return stats.genextreme(shape, mean - scale * (1 - special.gamma(1 + shape)) / shape, scale)
