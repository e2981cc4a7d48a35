"""Scores from a value's rank among the sorted calibration values, as (rank, column)."""

import numpy as np

from xdrought.core.kernels import inlined, kernel, log
from xdrought.indices.standardization.scores import log_odds_to_scores

# The a and b of (rank − a)/(n + b), and how far up among its ties a value stands.
# Tukey's is as EDDI has it, with ties at their lowest rank.
POSITIONS = {
    "hazen": (0.5, 0.0, 0.5),
    "gringorten": (0.44, 0.12, 0.5),
    "weibull": (0.0, 1.0, 0.5),
    "tukey": (0.33, 0.33, 0.0),
}
# Sums of the same single-precision amounts, taken in another order or unit, differ by this share.
_TIED = 3e-7


def normal_scores(values: np.ndarray, ordered: np.ndarray, position: str) -> np.ndarray:
    return log_odds_to_scores(_log_odds(_chances(values, ordered, *POSITIONS[position])))


def deciles(values: np.ndarray, ordered: np.ndarray) -> np.ndarray:
    """From 1 to 10. A chance on a limit belongs to the decile below."""
    return np.ceil(10 * _chances(values, ordered, *POSITIONS["hazen"]) - 1e-9).astype(np.float32)


@kernel
def _chances(
    values: np.ndarray, ordered: np.ndarray, a: float, b: float, tied: float
) -> np.ndarray:
    """A value between two is interpolated, and one beyond all ranks as if it were in the sample."""
    chances, size = np.empty(values.shape), 1
    while size <= len(ordered):
        size *= 2
    sample, lowest, places = np.empty(size), np.empty(len(values)), np.empty(len(values), np.uint64)
    for column in range(values.shape[1]):
        sample[:], count = np.inf, 0
        while count < len(ordered) and ordered[count, column] == ordered[count, column]:
            sample[count], count = ordered[count, column], count + 1
        for year in range(len(values)):
            lowest[year] = values[year, column] - _TIED * abs(values[year, column])
        _count_below(sample, lowest, places)
        for year in range(len(values)):
            value, below = values[year, column], np.int64(places[year])
            above, highest = below, value + _TIED * abs(value)
            while above < count and sample[above] <= highest:
                above += 1
            rank = float(below + 1 + tied * (above - below - 1))
            if above == below:
                known = count > 0 and value == value
                rank = _between(sample, count, int(below), value, tied) if known else np.nan
            beyond = (rank < 1) + (rank > count)
            chances[year, column] = (rank + (rank < 1) - a) / (count + beyond + b)
    return chances


@kernel
def _count_below(sample: np.ndarray, values: np.ndarray, places: np.ndarray) -> None:
    """All the searches take each step together, so that none waits for its own last load."""
    places[:], stride, one = 0, np.uint64(len(sample) // 2), np.uint64(1)
    while stride:
        for each in range(len(values)):
            places[each] += stride * np.uint64(sample[places[each] + stride - one] < values[each])
        stride >>= one


@kernel
def _between(sample: np.ndarray, count: int, below: int, value: float, tied: float) -> float:
    """The rank of a value that is not in the sample: 0 and ``count`` + 1 beyond its ends."""
    if below == 0 or below == count:
        return 0.0 if below == 0 else count + 1.0
    lower, upper = sample[below - 1], sample[below]
    start = below - (1 - tied) * (below - 1 - _among(sample, lower)[0])
    end = below + 1 + tied * (_among(sample, upper)[1] - below - 1)
    return start + (end - start) * (value - lower) / (upper - lower)


@inlined
def _among(sample: np.ndarray, value: float) -> tuple[int, int]:
    """How many are below a value, and how many not above it. The search has no branch to miss."""
    margin, below, stride = _TIED * abs(value), np.uint64(0), np.uint64(len(sample) // 2)
    while stride:
        below += stride * np.uint64(sample[below + stride - np.uint64(1)] < value - margin)
        stride >>= np.uint64(1)
    above = below
    while sample[above] <= value + margin and above < np.uint64(len(sample) - 1):
        above += np.uint64(1)
    return np.int64(below), np.int64(above)  # type: ignore[return-value]


@kernel
def _log_odds(chances: np.ndarray) -> np.ndarray:
    flat, result = chances.reshape(-1), np.empty(chances.size, np.float32)
    for place in range(len(flat)):
        chance = flat[place]
        result[place] = log(chance / (1 - chance)) if chance == chance else np.nan
    return result.reshape(chances.shape)
