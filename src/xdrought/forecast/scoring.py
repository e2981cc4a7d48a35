"""The skill of forecasts on the test years, and what it means."""

import numpy as np
import pandas as pd

from xdrought import agreement
from xdrought.forecast.learning import RIVALS, Learned

_SCORES = {
    "r": agreement.correlation,
    "rmse": agreement.rms_error,
    "nrmse": agreement.normalized_error,
    "mae": lambda observed, estimated: agreement.mean_of(np.abs(estimated - observed)),
    "agreement": agreement.willmott,
}
_MODELS = ("forest", *RIVALS)


def on_shared_cases(observed: np.ndarray, learned: Learned) -> np.ndarray:
    """The observations, missing wherever any model has no forecast, so that all face one test."""
    return observed + 0 * sum(learned.forecasts[name] for name in _MODELS)


def score_table(observed: np.ndarray, learned: Learned) -> pd.DataFrame:
    forecasts, held = learned.forecasts, np.isfinite(observed)
    rows = {
        model: {
            name: float(score(observed[held], forecasts[model][held]))
            for name, score in _SCORES.items()
        }
        for model in _MODELS
    }
    inside = (forecasts["lower"] <= observed) & (observed <= forecasts["upper"])
    rows["forest"] |= {"out_of_bag_rmse": learned.out_of_bag, "coverage": inside[held].mean()}
    table = pd.DataFrame.from_dict(rows, "index")
    # A constant forecast has no correlation, only rounding.
    table.loc[[name for name in _MODELS if np.ptp(forecasts[name][held]) == 0], "r"] = np.nan
    return table


def verdict(observed: np.ndarray, learned: Learned, years: np.ndarray, scores: pd.DataFrame) -> str:
    """The forest is better only by two standard errors, with each test year as one case."""
    if learned.forest is None:
        return "No lag is significant, so no forest was grown: the forecast is the climatology."
    rival = scores["rmse"][list(RIVALS)].idxmin()
    ours, theirs = ((learned.forecasts[name] - observed) ** 2 for name in ("forest", rival))
    gains = pd.Series(agreement.mean_of((theirs - ours).T)).groupby(years).mean()
    judged = "better" if gains.mean() > 2 * gains.sem() else "no better"
    errors = f"RMSE {scores['rmse']['forest']:.3f} against {scores['rmse'][rival]:.3f}"
    return f"On the test years the forest is {judged} than {rival} ({errors})."
