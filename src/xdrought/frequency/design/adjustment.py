"""A study in the climate of one year, on the scale of the record as it was.

The synthetic run is of that climate. It is counted on a baseline of its own, as a stationary run
is, so an observed drought's period does not depend on the year that was chosen. The published
levels are on the baseline of the record as it was, where a warmer climate has higher ones. The
same run is counted on both baselines, and levels of equal frequency correspond.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special
from scipy.stats import qmc

from xdrought.frequency.design.bootstrap import Bootstrap, LevelErrors
from xdrought.frequency.design.frequency_model import FrequencyModel
from xdrought.frequency.design.return_levels import FrequencyCurves, ReturnLevels
from xdrought.frequency.design.severity import SeverityMeasure
from xdrought.frequency.design.shortfall import Normals
from xdrought.synthesis.warming import Warming

_COMPARED_YEARS = 500
# In °C of global warming: a step that is usual between a record's mean and a study's year.
_STEP = 0.5


@dataclass(frozen=True)
class Adjustment:
    """The ``warming`` at the study's sites, and the frequency model on the ``published`` scale.

    ``trend_error`` is the severity, over (window, area), that one standard error of the slope adds
    for each °C of global warming.
    """

    warming: Warming
    published: FrequencyModel
    trend_error: np.ndarray


def slope_deviates(count: int) -> np.ndarray:
    """An error of the slope for each resample, in standard errors. They spread evenly, and in
    another base than the resamples' pieces, so that the two are independent."""
    return special.ndtri(qmc.Halton(2, scramble=False).random(count + 1)[1:, 1])


def trend_errors(bootstrap: Bootstrap, warming: Warming, published: SeverityMeasure) -> LevelErrors:
    """What one standard error of the slope adds, for each °C of global warming."""
    plain = bootstrap.values[: 12 * _COMPARED_YEARS]
    anomaly = warming.slope * warming.target + _STEP * warming.slope_error
    warmer = plain + warming.at(bootstrap.sites).rise(anomaly, np.arange(len(plain)))
    before, after = (bootstrap.effect(each, published).duration for each in (plain, warmer))
    return LevelErrors(bootstrap.effect(warmer).severity, after - before) * (1 / _STEP)


def rescaled(
    own: FrequencyModel, measure: SeverityMeasure, normals: Normals, counted: ReturnLevels
) -> FrequencyModel:
    """The model on another ``measure``, by which its run has the ``counted`` severities."""

    def levels(sizes: np.ndarray) -> np.ndarray:
        return own.fitted.severity.matched(sizes, counted)

    def frequencies(each: FrequencyCurves) -> FrequencyCurves:
        return FrequencyCurves(ReturnLevels(levels(each.severity.levels)), each.duration)

    return replace(
        own,
        measure=measure,
        normals=normals,
        fitted=frequencies(own.fitted),
        corrected=frequencies(own.corrected),
        replicates=[frequencies(each) for each in own.replicates],
        thresholds=levels(own.thresholds[None])[0],
    )
