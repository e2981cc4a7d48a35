"""The regional model on plain arrays: modes in space, PARMA in time, and a residual."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from xdrought.conventions.time.steps import by_year
from xdrought.core.messages import silenced
from xdrought.spatial.neighbours import fill_amounts, fill_by_regression
from xdrought.spatial.svd import decompose
from xdrought.synthesis.marginals import Marginals, fit_marginals, normal_scores
from xdrought.synthesis.parma import Order, Process, fit_process
from xdrought.synthesis.transforms import BY_MONTH, TransformChoice

RECIPES = ("default", "classic")
_USUAL_MOST_MODES = 10


@dataclass(frozen=True)
class Recipe:
    """The user's choices. ``signed`` marks a water balance, which can be negative.

    Any ``orders`` are those of each mode, in place of one ``order`` for all.
    """

    name: str
    signed: bool
    modes: int | None = None
    variance: float | None = None
    order: Order = "auto"
    refine: bool = True
    orders: Sequence[Order] = ()
    transform: TransformChoice = "auto"


@dataclass(frozen=True)
class Model:
    """field = mean + pcs @ patterns + residuals, over (time, site).

    In the default recipe the field is normal scores, which ``marginals`` turn into amounts. In
    the classic one it is the amounts themselves. Months without any data are NaN throughout.
    """

    first_season: int
    signed: bool
    mean: np.ndarray
    patterns: np.ndarray
    pcs: np.ndarray
    residuals: np.ndarray
    variance_ratio: np.ndarray
    processes: list[Process]
    shocks: np.ndarray
    marginals: Marginals | None

    @property
    def field(self) -> np.ndarray:
        return self.mean + self.pcs @ self.patterns + self.residuals

    @property
    def monthly_spread(self) -> np.ndarray:
        return monthly_spread(self.field, self.first_season)

    @property
    def transform(self) -> str:
        """What a refit asks for."""
        return BY_MONTH if any(len(each.transforms) > 1 for each in self.processes) else "auto"

    @property
    def recipe(self) -> str:
        return "classic" if self.marginals is None else "default"

    @property
    def orders(self) -> list[tuple[int, int]]:
        return [(each.phi.shape[1], each.theta.shape[1]) for each in self.processes]

    def at(self, sites: np.ndarray) -> "Model":
        """The same model at some of its sites."""
        return replace(
            self,
            mean=self.mean[sites],
            patterns=self.patterns[:, sites],
            residuals=self.residuals[:, sites],
            marginals=None if self.marginals is None else self.marginals.at(sites),
        )

    def quick_recipe(self, most: int) -> Recipe:
        """For many refits: as many modes, or at ``most`` so many, all of the first one's order."""
        modes = min(len(self.patterns), most)
        return Recipe(
            self.recipe, self.signed, modes, None, self.orders[0], False, (), self.transform
        )

    def refitted(self, values: np.ndarray, weights: np.ndarray) -> "Model":
        """To nearly the same (time, site), so the number of modes and their orders are kept."""
        orders = self.orders[: values.shape[1]]
        recipe = Recipe(
            self.recipe,
            self.signed,
            len(orders),
            refine=False,
            orders=orders,
            transform=self.transform,
        )
        with silenced():
            return fit_model(values, self.first_season, weights, recipe)


def monthly_spread(scores: np.ndarray, first_season: int) -> np.ndarray:
    """Their root-mean-square, over (month, site); 1 where they never vary."""
    spread = np.sqrt(np.nanmean(by_year(scores, first_season) ** 2, axis=0))
    return np.where(spread > 1e-6, spread, 1.0)


def fit_model(values: np.ndarray, first_season: int, weights: np.ndarray, recipe: Recipe) -> Model:
    """Fit (time, site), filling its gaps by regression."""
    held, classic = np.isfinite(values).any(axis=1), recipe.name == "classic"
    field = (
        fill_amounts(values, first_season, signed=recipe.signed)[0]
        if classic
        else fill_by_regression(normal_scores(values, first_season))
    )
    field[~held] = np.nan
    mean = field[held].mean(axis=0)
    most = _USUAL_MOST_MODES if recipe.variance is None else None
    found = decompose((field[held] - mean) * np.sqrt(weights), recipe.modes, recipe.variance, most)
    pcs = np.full((len(values), len(found.loadings)), np.nan)
    pcs[held] = found.pcs
    patterns = found.loadings / np.sqrt(weights)
    transform = recipe.transform if classic else "none"
    orders = recipe.orders or [recipe.order] * len(patterns)
    fits = [
        fit_process(each.copy(), first_season, order, transform, recipe.refine)
        for each, order in zip(pcs.T, orders, strict=False)
    ]
    return Model(
        first_season,
        recipe.signed,
        mean,
        patterns,
        pcs,
        (field - mean - pcs @ patterns).astype(np.float32),
        found.variance_ratio,
        [fit.process for fit in fits],
        np.column_stack([fit.shocks for fit in fits]),
        None if classic else fit_marginals(values, first_season, recipe.signed),
    )
