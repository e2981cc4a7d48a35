"""The fitted frequency model: the return levels by which any month can be judged."""

from dataclasses import dataclass

import numpy as np

from xdrought.frequency.design.ranking import Ranking
from xdrought.frequency.design.return_levels import FrequencyCurves
from xdrought.frequency.design.severity import SeverityMeasure
from xdrought.frequency.design.shortfall import Normals

# A return period longer than so many records rests more on the model than on the record.
SUPPORTED_RECORDS = 2


@dataclass(frozen=True)
class FrequencyModel:
    """``fitted`` holds the levels for the years of the record, and ``corrected`` those for any
    other years. ``replicates`` are the levels that could lie behind the record, if any.
    ``thresholds`` has the least severity that is dry, over (window, area)."""

    measure: SeverityMeasure
    normals: Normals
    fitted: FrequencyCurves
    corrected: FrequencyCurves
    replicates: list[FrequencyCurves]
    thresholds: np.ndarray
    ranking: Ranking
    confidence: float
    record_years: float

    @property
    def longest_supported(self) -> float:
        return SUPPORTED_RECORDS * self.record_years

    def interval(self, estimate: np.ndarray, possible: list[np.ndarray]) -> np.ndarray:
        """The lower and upper ends, from one value for each replicate; NaN without them."""
        if not possible:
            return np.full((2, *estimate.shape), np.nan)
        ends = [(1 - self.confidence) / 2, (1 + self.confidence) / 2]
        lower, upper = np.quantile(possible, ends, axis=0, method="weibull")
        return np.array([np.minimum(lower, estimate), np.maximum(upper, estimate)])
