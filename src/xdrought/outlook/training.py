"""A forest and its rivals on plain arrays (step, site), pooled over the sites.

Nothing here that is fitted sees a step at or after ``split``.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from xdrought.conventions.space.sites import Sites
from xdrought.core.messages import InputError
from xdrought.indices.standardization.catalogue import INDICES
from xdrought.indices.standardization.tiles import SeasonTable, fit_block
from xdrought.indices.variables import IndexInput
from xdrought.outlook.members import Ensemble, central_range, share_of
from xdrought.statistics.agreement import mean_of, rms_error

DROUGHT = -1.0
_FEWEST_CASES = 20
# Neighbouring cells repeat each other, so further cases would cost time and add nothing.
_MOST_CASES = 8000
_CHECKING_TREES = 100
_ROWS_AT_ONCE = 2**18


@dataclass(frozen=True)
class TrainingOptions:
    """``split`` is the first step of the test. ``lead`` and ``max_lag`` count steps."""

    split: int
    lead: int
    max_lag: int
    trees: int
    confidence: float
    seed: int
    lags: tuple[int, ...] = ()


class Prediction(NamedTuple):
    """Each is (step, site). ``chance`` is that of drought."""

    expected: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    chance: np.ndarray

    @classmethod
    def around(cls, expected: np.ndarray, errors: np.ndarray, confidence: float) -> "Prediction":
        """From the errors that a model made in the training years."""
        errors = np.sort(errors[np.isfinite(errors)])
        below, above = np.quantile(errors, [(1 - confidence) / 2, (1 + confidence) / 2])
        chance = np.searchsorted(errors, DROUGHT - expected, "right") / len(errors) + 0 * expected
        return cls(expected, expected + below, expected + above, chance)


@dataclass(frozen=True)
class TrainedModels:
    """The ``models`` run from the split to ``lead`` steps after the record.

    Without a significant lag there is no forest, and its forecasts are the climatology.
    """

    lags: np.ndarray
    forest: Any
    models: dict[str, Prediction]
    out_of_bag: float
    partial_autocorrelation: np.ndarray
    limit: float
    # The training years' observations, and what each model gives for them.
    training: np.ndarray
    fitted: dict[str, np.ndarray]


def learn(values: np.ndarray, setup: TrainingOptions) -> TrainedModels:
    training = values[: setup.split]
    partial, limit = partial_autocorrelation(training, max((setup.max_lag, *setup.lags)))
    lags = np.array(setup.lags) if setup.lags else np.flatnonzero(np.abs(partial) > limit) + 1
    extended = np.pad(values, ((0, setup.lead), (0, 0)), constant_values=np.nan)
    inputs = _inputs(extended, lags if len(lags) else np.array([1]), setup.lead)
    cases = _cases(inputs[: setup.split], training, setup.seed)
    slopes = np.linalg.lstsq(np.c_[cases[0], np.ones(len(cases[1]))], cases[1])[0]
    simple = {
        "persistence": _inputs(extended, np.array([1]), setup.lead)[..., 0],
        "climatology": np.full(extended.shape, mean_of(training.ravel())),
        "autoregression": inputs @ slopes[:-1] + slopes[-1],
    }
    rivals = {
        name: Prediction.around(
            each[setup.split :], training - each[: setup.split], setup.confidence
        )
        for name, each in simple.items()
    }
    fitted = {name: each[: setup.split] for name, each in simple.items()}
    if not len(lags):
        models, fitted = (
            {"forest": rivals["climatology"]} | rivals,
            {"forest": fitted["climatology"]} | fitted,
        )
        return TrainedModels(lags, None, models, np.nan, partial, limit, training, fitted)
    # Among pooled places a left-out case has its own month in the bag, which fakes skill.
    alone = values.shape[1] == 1
    forest = _forest(*cases, setup.trees, setup.seed, out_of_bag=alone)
    errors = _later_errors(inputs[: setup.split], training, setup.seed)
    ours = Prediction.around(_predicted(forest, inputs[setup.split :]), errors, setup.confidence)
    out_of_bag = float(rms_error(cases[1], forest.oob_prediction_)) if alone else np.nan
    fitted = {"forest": _predicted(forest, inputs[: setup.split])} | fitted
    models = {"forest": ours} | rivals
    return TrainedModels(lags, forest, models, out_of_bag, partial, limit, training, fitted)


def partial_autocorrelation(training: np.ndarray, max_lag: int) -> tuple[np.ndarray, float]:
    """From lag 1, and the size past which one is significant at 5% in a record of this length."""
    from statsmodels.tsa.stattools import levinson_durbin

    length = np.isfinite(training).any(axis=1).sum()
    most, centred = min(max_lag, length // 4), np.nan_to_num(training - mean_of(training))
    products = [(centred[lag:] * centred[: len(centred) - lag]).sum() for lag in range(most + 1)]
    if most < 1 or not products[0] > 0:
        return np.array([]), np.nan
    partial = levinson_durbin(np.array(products), most, isacov=True)[2][1:]
    return partial, float(special.ndtri(0.975) / np.sqrt(length))


def _inputs(values: np.ndarray, lags: np.ndarray, lead: int) -> np.ndarray:
    """(step, site, lag). Lag 1 is the last value that is known ``lead`` steps before."""
    padded = np.pad(values, ((lead + lags.max(), 0), (0, 0)), constant_values=np.nan)
    return np.stack([padded[lags.max() - lag + 1 :][: len(values)] for lag in lags], axis=-1)


def _cases(
    inputs: np.ndarray, targets: np.ndarray, seed: int, fewest: int = _FEWEST_CASES
) -> tuple[np.ndarray, np.ndarray]:
    whole = np.flatnonzero(np.isfinite(inputs.sum(axis=-1) + targets))
    if len(whole) < fewest:
        raise InputError(
            f"The training years hold only {len(whole)} cases without gaps; give a longer record "
            "or shorter lags or a smaller max_lag (--max-lag), or fill the gaps first."
        )
    if len(whole) > _MOST_CASES:
        whole = np.random.default_rng(seed).choice(whole, _MOST_CASES, replace=False)
    return inputs.reshape(-1, inputs.shape[-1])[whole], targets.ravel()[whole]


def _forest(
    inputs: np.ndarray, targets: np.ndarray, trees: int, seed: int, *, out_of_bag: bool = False
) -> Any:
    from sklearn.ensemble import RandomForestRegressor

    # Leaves of at least five are Breiman's choice; pooled cells, which repeat, need larger ones.
    leaf = max(5, len(targets) // 400)
    options = {"min_samples_leaf": leaf, "max_features": max(inputs.shape[1] * 2 // 3, 1)}
    forest = RandomForestRegressor(trees, random_state=seed, oob_score=out_of_bag, **options)
    return forest.fit(inputs, targets)


def _predicted(forest: Any, inputs: np.ndarray) -> np.ndarray:
    rows, found = inputs.reshape(-1, inputs.shape[-1]), np.full(inputs.shape[:-1], np.nan)
    whole = np.flatnonzero(np.isfinite(rows.sum(axis=1)))
    for start in range(0, len(whole), _ROWS_AT_ONCE):
        part = whole[start : start + _ROWS_AT_ONCE]
        found.flat[part] = forest.predict(rows[part])
    return found


def _later_errors(inputs: np.ndarray, training: np.ndarray, seed: int) -> np.ndarray:
    """Each half of the training years, forecast from the other.

    Out-of-bag errors are too small for this: a left-out month has its neighbours in the bag.
    """
    steps = np.flatnonzero(np.isfinite(inputs.sum(axis=-1) + training).any(axis=1))
    halves, errors = np.array_split(steps, 2), []
    for fitted, held in (halves, halves[::-1]):
        forest = _forest(*_cases(inputs[fitted], training[fitted], seed, 1), _CHECKING_TREES, seed)
        cases = _cases(inputs[held], training[held], seed, 1)
        errors.append(cases[1] - forest.predict(cases[0]))
    return np.concatenate(errors)


def training_ensemble(variable: IndexInput, sites: Sites, scale: int, split: int) -> Ensemble:
    """Fitted on the months before the one that is numbered ``split``."""
    months, method = variable.record.months, INDICES[variable.index].method
    values, size = sites.flatten(variable.record.data), split - months.first
    schedule = SeasonTable.monthly(months.first % 12, size)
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
