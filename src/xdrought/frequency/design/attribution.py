"""How much more likely warming made an observed drought (Philip and others 2020).

The drought's own months are judged in two climates that differ only in their PET. The difference
comes from the record's own trend, without the prior, which could make a signal where there is none.
"""

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special
from scipy.stats import qmc

from xdrought.core.messages import InputError
from xdrought.frequency.design.history import History
from xdrought.synthesis.global_temperature import PREINDUSTRIAL
from xdrought.synthesis.warming import Warming

_SIGNIFICANCE = 0.05
NUMBERS = (
    *("return_period", "preindustrial_return_period", "probability_ratio"),
    *("lower", "upper", "warming_share"),
)


def can_attribute(history: History) -> bool:
    return history.adjustment is not None and _covers_preindustrial(history.adjustment.warming)


def require_warming(history: History) -> Warming:
    if history.adjustment is None:
        remedy = "leave out climate=, or make the study again"
        if history.frequency_model.measure.pairs.index == "spi":
            remedy = "give design_droughts the temperature or PET too"
        raise InputError(f"The study is stationary, so it has no warming to attribute; {remedy}.")
    if not _covers_preindustrial(warming := history.adjustment.warming):
        raise InputError(
            f"The study's global temperature starts in {warming.covariate.first}; give one from "
            f"{PREINDUSTRIAL[0]}, so that it has the pre-industrial climate."
        )
    return warming


def is_significant(slope: float, error: float) -> bool:
    return bool(abs(slope) > special.ndtri(1 - _SIGNIFICANCE / 2) * error)


def attribute(history: History, drought: xr.Dataset) -> pd.Series:
    """Of one of the history's droughts."""
    warming, peaks = require_warming(history), drought["peaks"].values[None]
    then, before = warming.global_anomaly(history.numbers), warming.mean_anomaly(*PREINDUSTRIAL)
    own = warming.slope * then
    earlier = own - warming.observed_slope * (then - before)
    profiles = np.concatenate([history.profiles_in(each, peaks) for each in (own, earlier)])
    period, preindustrial = _periods(history, profiles, peaks)
    ratio = np.array(preindustrial / period)
    lower, upper = history.frequency_model.interval(
        ratio, _possible_ratios(history, peaks, then, before)
    )
    if not is_significant(warming.observed_slope, warming.observed_error):
        lower, upper = np.minimum(lower, 1), np.maximum(upper, 1)
    share = _warming_share(history, drought, own, earlier)
    values = period, preindustrial, ratio, lower, upper, share
    return pd.Series(np.array(values, dtype=float), NUMBERS)


def _covers_preindustrial(warming: Warming) -> bool:
    return warming.covariate.first <= PREINDUSTRIAL[0] <= PREINDUSTRIAL[1] <= warming.covariate.last


def _periods(history: History, profiles: np.ndarray, peaks: np.ndarray) -> np.ndarray:
    return history.frequency_model.ranking.return_periods(history.ranked_periods(profiles, peaks))[
        0
    ]


def _possible_ratios(
    history: History, peaks: np.ndarray, then: np.ndarray, before: float
) -> list[np.ndarray]:
    """One for each resample, with errors of the levels and of the slope that spread evenly."""
    warming, frequency_model, ratios = require_warming(history), history.frequency_model, []
    evenly = qmc.Halton(2, scramble=False).random(len(frequency_model.replicates) + 1)[1:]
    for level, slope in special.ndtri(evenly):
        trend = warming.observed_slope + warming.observed_error * slope
        profiles = np.concatenate(
            [history.profiles_in(trend * each, peaks) for each in (then, before)]
        )
        profiles += level * frequency_model.ranking.standard_error(profiles)
        own, preindustrial = _periods(history, profiles, peaks)
        ratios.append(preindustrial / own)
    return ratios


def _warming_share(
    history: History, drought: xr.Dataset, own: np.ndarray, earlier: np.ndarray
) -> float:
    """Of the whole region's deficit from start to end, below the pre-industrial normal."""
    warming, frequency_model = require_warming(history), history.frequency_model
    span = slice(int(drought["start"]), int(drought["end"]) + 1)
    months = history.numbers[span]
    deficit, total = (
        frequency_model.normals.deficits(
            history.values[span] - warming.rise(each[span], months), months[0] % 12
        ).sum(axis=0)
        @ frequency_model.measure.weights
        for each in (own, earlier)
    )
    # A local drought may come in a period that was wet in the region as a whole.
    return float(1 - deficit / total) if min(deficit, total) > 0 else np.nan
