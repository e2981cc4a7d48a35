"""The outlook of each test month, from the training years alone."""

import numpy as np

from xdrought.conventions.space.sites import Sites
from xdrought.indices.standardizing.fitting import DEFAULT_METHODS
from xdrought.indices.standardizing.schedule import Schedule
from xdrought.indices.standardizing.tiles import fit_block
from xdrought.indices.variables import Variable
from xdrought.outlook.learning import DROUGHT, Prediction
from xdrought.outlook.members import Ensemble, central_range, share_of
from xdrought.statistics.agreement import mean_of


def training_ensemble(variable: Variable, sites: Sites, scale: int, split: int) -> Ensemble:
    """Fitted on the months before the one that is numbered ``split``."""
    months, method = variable.record.months, DEFAULT_METHODS[variable.index]
    values, size = sites.flatten(variable.record.data), split - months.first
    schedule = Schedule.monthly(months.first % 12, size)
    fit = fit_block(values[:size], schedule=schedule, scale=scale, method=method)
    return Ensemble(values, months.first % 12, fit, method, scale, range(size))


def hindcast(ensemble: Ensemble, steps: np.ndarray, lead: int, confidence: float) -> Prediction:
    """For each of the ``steps``, from ``lead`` months before it."""
    found = np.full((len(Prediction._fields), len(steps), ensemble.values.shape[1]), np.nan)
    for row, step in enumerate(steps.tolist()):
        members = ensemble.members(step - lead, lead)
        ends = central_range(members, confidence)
        found[:, row] = mean_of(members), *ends, share_of(members <= DROUGHT, members)
    return Prediction(*found)


def rainless(ensemble: Ensemble, steps: np.ndarray) -> np.ndarray:
    """The SPI of a window without rain, as (step, site). It is high where that is usual."""
    nothing = np.zeros((1, ensemble.values.shape[1]), ensemble.values.dtype)
    return np.vstack([ensemble.scores(nothing, step) for step in steps.tolist()])
