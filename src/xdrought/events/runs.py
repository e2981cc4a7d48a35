"""Runs in a series of true and false."""

import numpy as np


def find_runs(
    active: np.ndarray, known: np.ndarray, pooling: int = 0
) -> tuple[np.ndarray, np.ndarray]:
    """The first step of each run, and the step after its last.

    Runs at most ``pooling`` steps apart are joined, but never across a step that is not ``known``.
    """
    edges = np.diff(active.astype(np.int8), prepend=0, append=0)
    starts, stops = np.flatnonzero(edges == 1), np.flatnonzero(edges == -1)
    if len(starts) < 2:
        return starts, stops
    apart = (starts[1:] - stops[:-1] > pooling) | (sums_over(~known, stops[:-1], starts[1:]) > 0)
    return starts[np.r_[True, apart]], stops[np.r_[apart, True]]


def sums_over(values: np.ndarray, starts: np.ndarray, stops: np.ndarray) -> np.ndarray:
    return reduce_over(np.add, values.astype(float), starts, stops)


def reduce_over(
    operation: np.ufunc, values: np.ndarray, starts: np.ndarray, stops: np.ndarray
) -> np.ndarray:
    """Reduce each of the spans, none of which is empty."""
    return operation.reduceat(np.append(values, 0), np.column_stack([starts, stops]).ravel())[::2]


def is_cut(known: np.ndarray, starts: np.ndarray, stops: np.ndarray) -> np.ndarray:
    """Whether a run touches an end of the record or a gap, and so may have been longer."""
    padded = np.pad(known, 1)
    return ~padded[starts] | ~padded[stops + 1]
