"""A forecast as users get it: every model's predictions and skill, and the best one's finding."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xdrought.conventions.space.sites import Sites
from xdrought.core.display import NotebookDisplay
from xdrought.core.messages import InputError, warn, warn_count
from xdrought.outlook.summary import forecast_finding
from xdrought.outlook.training import DROUGHT, Prediction, TrainedModels
from xdrought.statistics import agreement

_SCORES = {
    "r": agreement.correlation,
    "rmse": agreement.rms_error,
    "nrmse": agreement.normalized_error,
    "mae": lambda observed, estimated: agreement.mean_of(np.abs(estimated - observed)),
    "agreement": agreement.willmott,
}
_CHANCES = np.linspace(0, 1, 11)
# Each variable's model, its part of the prediction, and its long name.
_VARIABLES = {
    "forest": ("forest", "expected", "forecast of the random forest"),
    "lower": ("forest", "lower", "lower end of its prediction interval"),
    "upper": ("forest", "upper", "upper end of its prediction interval"),
    "persistence": ("persistence", "expected", "last known value"),
    "climatology": ("climatology", "expected", "mean of the training years"),
    "autoregression": (
        "autoregression",
        "expected",
        "forecast of a linear regression on the same lags",
    ),
    "outlook": (
        "outlook",
        "expected",
        "forecast from the fallen rain and that of the training years",
    ),
    "best": ("best", "expected", "forecast of the model with the least error in the test"),
    "best_lower": ("best", "lower", "lower end of the best model's interval"),
    "best_upper": ("best", "upper", "upper end of the best model's interval"),
    "drought_chance": ("best", "chance", "the best model's chance of an index of -1 or lower"),
}
_BEFORE_ZONE = 7


def on_shared_cases(observed: np.ndarray, learned: TrainedModels) -> np.ndarray:
    """The observations, missing wherever any model has no forecast, so that all face one test."""
    return observed + 0 * sum(each.expected for each in learned.models.values())


def score_table(observed: np.ndarray, learned: TrainedModels) -> pd.DataFrame:
    held = np.isfinite(observed)
    models = {
        name: Prediction(*(part[held] for part in each)) for name, each in learned.models.items()
    }
    rows = {
        name: _scores(observed[held], each, models["climatology"]) for name, each in models.items()
    }
    table = pd.DataFrame.from_dict(rows, "index")
    table.insert(len(_SCORES), "out_of_bag_rmse", pd.Series({"forest": learned.out_of_bag}))
    return table


def _scores(observed: np.ndarray, model: Prediction, climatology: Prediction) -> dict[str, float]:
    scores = {name: float(score(observed, model.expected)) for name, score in _SCORES.items()}
    brier, usual = (
        np.mean((each.chance - (observed <= DROUGHT)) ** 2) for each in (model, climatology)
    )
    return scores | {
        # A constant forecast has no correlation, only rounding.
        "r": scores["r"] if np.ptp(model.expected) else np.nan,
        "coverage": ((model.lower <= observed) & (observed <= model.upper)).mean(),
        "brier_skill": float(1 - agreement.ratio(brier, usual)),
    }


def _training_table(learned: TrainedModels) -> pd.DataFrame:
    held = np.isfinite(learned.training + sum(learned.fitted.values()))
    rows = {
        model: {
            name: float(score(learned.training[held], each[held]))
            for name, score in _SCORES.items()
        }
        | ({} if np.ptp(each[held]) else {"r": np.nan})
        for model, each in learned.fitted.items()
    }
    return pd.DataFrame.from_dict(rows, "index")


def _autocorrelation_table(learned: TrainedModels) -> pd.DataFrame:
    lags = np.arange(len(learned.partial_autocorrelation)) + 1
    columns = {"partial_autocorrelation": learned.partial_autocorrelation, "limit": learned.limit}
    return pd.DataFrame(columns | {"used": np.isin(lags, learned.lags)}, lags)


def reliability_table(observed: np.ndarray, chance: np.ndarray) -> pd.DataFrame:
    """For each tenth of the range of chances: their mean, and how often drought came."""
    held = np.isfinite(observed + chance)
    cases = pd.DataFrame({"chance": chance[held], "frequency": observed[held] <= DROUGHT})
    groups = cases.groupby(np.digitize(cases["chance"], _CHANCES[1:-1]) / 10)
    return groups.mean().assign(cases=groups.size()).rename_axis("from_chance")


def verdict(
    observed: np.ndarray, learned: TrainedModels, years: np.ndarray, scores: pd.DataFrame
) -> str:
    """The forest is better only by two standard errors, with each test year as one case."""
    if learned.forest is None:
        return "No lag is significant, so no forest was grown: its forecast is the climatology."
    rival = scores["rmse"].drop("forest").idxmin()
    ours, theirs = ((learned.models[name].expected - observed) ** 2 for name in ("forest", rival))
    gains = pd.Series(agreement.mean_of((theirs - ours).T)).groupby(years).mean()
    judged = "better" if gains.mean() > 2 * gains.sem() else "no better"
    errors = f"RMSE {scores['rmse']['forest']:.3f} against {scores['rmse'][rival]:.3f}"
    return f"On the test years the forest is {judged} than {rival} ({errors})."


@dataclass(frozen=True, repr=False)
class Forecast(NotebookDisplay):
    """The result of ``forecast_index``. Without zones there is one, numbered 1.

    ``finding`` says in words where the index stands and what the best model expects.
    ``predictions`` runs over the test years and on past the record's end. ``scores`` has a row for
    each zone and model, ``importance`` one for each zone and lag, and ``forests`` holds each
    zone's scikit-learn model. ``reliability`` sets the best model's chances of drought against how
    often it came, and ``verdict`` says whether the forest beat its rivals.

    ``partial_autocorrelation`` has each lag's value in the training years, its 5% ``limit``, and
    whether it is ``used``. ``training_scores`` are of those years, and flatter the forest.

    NRMSE is the RMSE over the observed range, and a lag's importance is its share in the forest's
    reduction of variance. The out-of-bag error is given for one site only, since pooled neighbours
    would make it far too small.
    """

    _SHOWN = ("predictions", "importance", "reliability")

    predictions: xr.Dataset
    scores: pd.DataFrame
    importance: pd.DataFrame
    verdict: str
    forests: dict[int, Any] = field(repr=False)
    finding: str = ""
    reliability: pd.DataFrame | None = None
    partial_autocorrelation: pd.DataFrame | None = None
    training_scores: pd.DataFrame | None = None

    def __repr__(self) -> str:
        table = self.scores.to_string(float_format="{:.3f}".format, na_rep="")
        return f"{self.finding}\n{table}\n{self.verdict}"


@dataclass(frozen=True)
class TestPeriod:
    """What each ``zone``'s models said for the test, beside the ``observed`` (time, site).

    The index cannot fall under the ``floor``, which only the outlook knows by itself.
    """

    index: xr.DataArray
    sites: Sites
    zone: np.ndarray
    learned: dict[int, TrainedModels]
    observed: np.ndarray
    time: np.ndarray
    years: np.ndarray
    floor: np.ndarray | None = None

    def judged(self, settings: dict[str, Any]) -> Forecast:
        scores, verdicts = zip(*map(self._scored, self.learned), strict=True)
        best = {n: each["rmse"].idxmin() for n, each in zip(self.learned, scores, strict=True)}
        predictions = self._predictions(best).assign_attrs(
            settings,
            verdict=" ".join(verdicts),
            best_model=" and ".join(dict.fromkeys(best.values())),
        )
        text = "{count} places have a gap among their last months, and so no later forecast."
        warn_count(text, np.isnan(self.sites.flatten(predictions["best"][-1])).sum())
        return Forecast(
            predictions,
            pd.concat(dict(zip(self.learned, scores, strict=True)), names=["zone", "model"]),
            self._importance(),
            " ".join(verdicts),
            {number: each.forest for number, each in self.learned.items()},
            forecast_finding(self.index, predictions),
            reliability_table(self.observed, self.sites.flatten(predictions["drought_chance"])),
            self._by_zone(_autocorrelation_table, "lag"),
            self._by_zone(_training_table, "model"),
        )

    def _by_zone(self, table: Callable[[TrainedModels], pd.DataFrame], rows: str) -> pd.DataFrame:
        return pd.concat({n: table(each) for n, each in self.learned.items()}, names=["zone", rows])

    def _scored(self, number: int) -> tuple[pd.DataFrame, str]:
        learned = self.learned[number]
        tested = on_shared_cases(self.observed[:, self.zone == number], learned)
        if not np.isfinite(tested).any():
            raise InputError("The test years hold no case without gaps; fill the gaps first.")
        scores, label = score_table(tested, learned), f"Zone {number}: " * (len(self.learned) > 1)
        text = label + verdict(tested, learned, self.years, scores)
        if learned.forest is None:
            warn(text)
        return scores, text

    def _importance(self) -> pd.DataFrame:
        rows = [
            (number, lag, share)
            for number, each in self.learned.items()
            if each.forest is not None
            for lag, share in zip(each.lags, each.forest.feature_importances_, strict=True)
        ]
        return pd.DataFrame(rows, columns=["zone", "lag", "importance"]).set_index(["zone", "lag"])

    def _predictions(self, best: dict[int, str]) -> xr.Dataset:
        models = {
            n: each.models | {"best": self._possible(each.models[best[n]], n)}
            for n, each in self.learned.items()
        }
        variables = [("observed", self._labelled(self.observed, "observed index"))]
        for name, (model, part, text) in _VARIABLES.items():
            if all(model in each for each in models.values()):
                variables.append((name, self._labelled(self._joined(models, model, part), text)))
        zones = self.sites.unflatten(self.zone).assign_attrs(long_name="zone of the forest")
        # Programs may count on the places of the first columns and bands.
        variables.insert(_BEFORE_ZONE, ("zone", zones))
        return xr.Dataset(dict(variables))

    def _possible(self, prediction: Prediction, number: int) -> Prediction:
        if self.floor is None:
            return prediction
        floor, (*levels, chance) = self.floor[:, self.zone == number], prediction
        expected, lower, upper = (np.where(each < floor, floor, each) for each in levels)
        return Prediction(expected, lower, upper, chance * ~(floor > DROUGHT))

    def _joined(
        self, models: dict[int, dict[str, Prediction]], model: str, part: str
    ) -> np.ndarray:
        values = np.empty(self.observed.shape)
        for number, each in models.items():
            values[:, self.zone == number] = getattr(each[model], part)
        return values

    def _labelled(self, values: np.ndarray, text: str) -> xr.DataArray:
        labelled = self.sites.unflatten(values.astype(np.float32), time=self.time)
        return labelled.assign_attrs(long_name=text, units="1")
