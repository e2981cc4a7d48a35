"""Seasons that never have an index, being always dry.

Such a season is no gap in the record: it is never in drought, and its time does pass.
"""

import numpy as np

from xdrought.core.kernels import kernel


@kernel
def never_indexed(series: np.ndarray, seasons: np.ndarray, count: int) -> np.ndarray:
    """Which of ``count`` seasons have no value, though they came twice after the first one."""
    indexed, missed, found = np.zeros(count, np.bool_), np.zeros(count, np.int64), 0
    for step in range(len(series)):
        season = seasons[step]
        if np.isnan(series[step]):
            missed[season] += found > 0
        elif not indexed[season]:
            indexed[season], found = True, found + 1
            if found == count:
                break
    return ~indexed & (missed >= 2)


def never_indexed_by_site(values: np.ndarray, seasons: np.ndarray, count: int) -> np.ndarray:
    """The same for (time, site), as (season, site)."""
    return np.array([never_indexed(each.astype(float), seasons, count) for each in values.T]).T
