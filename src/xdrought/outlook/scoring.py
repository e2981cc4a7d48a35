"""The skill of forecasts on the test years, and what it means."""

import numpy as np
import pandas as pd

from xdrought.outlook.learning import DROUGHT, Learned, Prediction
from xdrought.statistics import agreement

_SCORES = {
    "r": agreement.correlation,
    "rmse": agreement.rms_error,
    "nrmse": agreement.normalized_error,
    "mae": lambda observed, estimated: agreement.mean_of(np.abs(estimated - observed)),
    "agreement": agreement.willmott,
}
_CHANCES = np.linspace(0, 1, 11)


def on_shared_cases(observed: np.ndarray, learned: Learned) -> np.ndarray:
    """The observations, missing wherever any model has no forecast, so that all face one test."""
    return observed + 0 * sum(each.expected for each in learned.models.values())


def score_table(observed: np.ndarray, learned: Learned) -> pd.DataFrame:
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


def reliability_table(observed: np.ndarray, chance: np.ndarray) -> pd.DataFrame:
    """For each tenth of the range of chances: their mean, and how often drought came."""
    held = np.isfinite(observed + chance)
    cases = pd.DataFrame({"chance": chance[held], "frequency": observed[held] <= DROUGHT})
    groups = cases.groupby(np.digitize(cases["chance"], _CHANCES[1:-1]) / 10)
    return groups.mean().assign(cases=groups.size()).rename_axis("from_chance")


def verdict(observed: np.ndarray, learned: Learned, years: np.ndarray, scores: pd.DataFrame) -> str:
    """The forest is better only by two standard errors, with each test year as one case."""
    if learned.forest is None:
        return "No lag is significant, so no forest was grown: its forecast is the climatology."
    rival = scores["rmse"].drop("forest").idxmin()
    ours, theirs = ((learned.models[name].expected - observed) ** 2 for name in ("forest", rival))
    gains = pd.Series(agreement.mean_of((theirs - ours).T)).groupby(years).mean()
    judged = "better" if gains.mean() > 2 * gains.sem() else "no better"
    errors = f"RMSE {scores['rmse']['forest']:.3f} against {scores['rmse'][rival]:.3f}"
    return f"On the test years the forest is {judged} than {rival} ({errors})."
