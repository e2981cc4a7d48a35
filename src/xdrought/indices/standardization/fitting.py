"""Fitting columns of sums, and saying why where that fails.

A fit has the rows of ``FIT_ROWS``, and then the distribution's parameters.
"""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from xdrought.indices.standardization import estimators
from xdrought.indices.standardization.distributions import DISTRIBUTIONS, MEASURES, Distribution

FIT_ROWS = ("reason", "sample_size", "zero_probability")
FEWEST_VALUES = 8
FEWEST_WET_VALUES = 4


class FitReason(IntEnum):
    """Why a season of a cell has an index, or has none."""

    FITTED = 0
    NO_DATA = 1
    TOO_FEW_VALUES = 2
    ALWAYS_DRY = 3
    TOO_FEW_WET_VALUES = 4
    CONSTANT = 5
    NO_VALID_FIT = 6


@dataclass(frozen=True)
class FittingMethod:
    """How to fit. ``zeros`` is None for a variable that has no mass at zero.

    A season's sample also takes in so many ``neighbours`` on either side.
    """

    distribution: str
    estimator: str
    zeros: str | None
    neighbours: int = 0

    @property
    def pooled(self) -> int:
        """The number of values that each year gives to a sample."""
        return 2 * self.neighbours + 1

    @property
    def family(self) -> Distribution:
        return DISTRIBUTIONS.get(self.distribution) or MEASURES[self.distribution]

    @property
    def fewest(self) -> int:
        """The years that a season needs. A mean can be had from any."""
        return 1 if self.distribution == "normal" else FEWEST_VALUES

    def score(self, values: np.ndarray, parameters: np.ndarray) -> np.ndarray:
        return self.family.scores.get(self.estimator, self.family.score)(values, parameters)

    @property
    def floor(self) -> float:
        return -np.inf if self.zeros is None else 0.0

    def rows(self, years: int) -> list[str]:
        """The names of a fit's rows."""
        return [*FIT_ROWS, *self.family.parameter_names(years * self.pooled)]


def fit_columns(values: np.ndarray, scale: int, method: FittingMethod) -> np.ndarray:
    """The fit of each column of (year, column), as (row, column)."""
    count, present, smallest, largest = estimators.census(values, method.floor)
    distribution = method.family
    # Columns that cannot be fitted divide by zero here, and get their reason below.
    with np.errstate(all="ignore"):
        estimate = distribution.estimators[method.estimator]
        parameters = estimate(estimators.CalibrationSamples(values, method.floor, count, smallest))
        share = (present - count) / present
        # Single-precision inputs that are meant to be equal differ by about 1e-7.
        constant = largest - smallest <= 1e-6 * np.abs(largest)
    reason = np.full(len(count), float(FitReason.FITTED))
    reason[~np.isfinite(parameters[: len(distribution.parameters)]).all(axis=0)] = (
        FitReason.NO_VALID_FIT
    )
    reason[constant & (method.fewest > 1)] = FitReason.CONSTANT
    # Neighbouring windows overlap, so one shower is in several of them, and is still one shower.
    fewest_wet = min(FEWEST_WET_VALUES, method.fewest) * min(scale, method.pooled)
    reason[count < fewest_wet] = FitReason.TOO_FEW_WET_VALUES
    reason[(count == 0) | ((largest == 0) & (method.distribution in MEASURES))] = (
        FitReason.ALWAYS_DRY
    )
    reason[present < method.fewest * method.pooled] = FitReason.TOO_FEW_VALUES
    reason[present == 0] = FitReason.NO_DATA
    parameters[:, reason != float(FitReason.FITTED)] = np.nan
    return np.vstack([reason, present, share, parameters])
