"""Whether the latest years have had far more rare droughts than the study expects."""

from dataclasses import dataclass

import numpy as np
from scipy import stats

from xdrought.frequency.design.history import History

_RECENT_YEARS = 25
_PERIODS = (10, 20, 50, 100, 200)
# Each of five periods is tested, so each test is strict.
_SIGNIFICANCE = 0.02


@dataclass(frozen=True)
class Excess:
    """The ``count`` of droughts of a return ``period`` or rarer, ``since`` a year."""

    since: int
    period: int
    count: int
    expected: float

    @property
    def chance(self) -> float:
        return float(stats.poisson.sf(self.count - 1, self.expected))


def recent_excess(history: History) -> Excess | None:
    """The count that is least likely by chance, if it is significant. One drought is no pattern."""
    first = len(history.values) - min(12 * _RECENT_YEARS, len(history.values) // 2)
    first -= int(history.numbers[first] % 12)
    years = np.isfinite(history.values[first:, 0]).sum() / 12
    recent = history.droughts["return_period"].values[history.droughts["peak"].values >= first]
    since = int(history.numbers[first] // 12)
    counts = [Excess(since, each, int((recent >= each).sum()), years / each) for each in _PERIODS]
    clear = [each for each in counts if each.count > 1 and each.chance < _SIGNIFICANCE]
    return min(clear, key=lambda each: each.chance, default=None)
