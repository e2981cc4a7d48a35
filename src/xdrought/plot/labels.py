"""Labels that keep clear of what is drawn."""

from collections.abc import Iterable

import numpy as np
from matplotlib.axes import Axes

# Where a label may lie from its point, as directions, in order of preference.
_SIDES = ((1, 1), (-1, 1), (0, 1), (1, 0), (-1, 0), (1, -1), (-1, -1), (0, -1))
_POINTS_A_LETTER, _POINTS_HIGH, _GAP = 5.6, 10, 5
# The axes' size is not settled until the figure is drawn, so the least that is usual is assumed.
_SHARE_OF_SLOT = 0.85


def label_points(ax: Axes, labels: Iterable[tuple[str, float, float]], marks: np.ndarray) -> None:
    """Each label takes a side of its point that hides none of the (x, y) ``marks``, if any does."""
    size = np.array(ax.get_window_extent().size) * 72 / ax.figure.dpi * _SHARE_OF_SLOT
    ax.autoscale_view()
    to_share = (ax.transData - ax.transAxes).transform
    taken = [(each, np.full(2, 3.0)) for each in to_share(marks) * size if np.isfinite(each).all()]
    for text, *point in labels:
        half = np.array([_POINTS_A_LETTER * len(text), _POINTS_HIGH]) / 2
        for side in np.array(_SIDES):
            centre = to_share(point) * size + side * (half + _GAP)
            inside = (centre > half).all() and (centre < size - half).all()
            if inside and all((abs(centre - at) > half + reach).any() for at, reach in taken):
                taken.append((centre, half))
                offset = tuple(side * (half + _GAP))
                ax.annotate(
                    text,
                    (point[0], point[1]),
                    offset,
                    textcoords="offset points",
                    ha="center",
                    va="center",
                    size="small",
                )
                break
