"""Markov chains on plain arrays, for many cells at once.

A cycle is (step, cell, from, to): one matrix, or one for leaving each calendar month.
"""

from functools import reduce

import numpy as np

from xdrought.core.kernels import kernel
from xdrought.statistics.agreement import ratio

# 2³⁰ steps: a chain that has not settled by then never will.
_DOUBLINGS = 30


@kernel
def count_transitions(
    index: np.ndarray, cells: np.ndarray, limits: np.ndarray, groups: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Counts as (group, cell, from, to), and each cell's state in the last month or −1.

    A value's state is the number of ``limits`` under it. ``groups`` holds each month's group.
    """
    counts = np.zeros((groups.max() + 1, len(cells), len(limits) + 1, len(limits) + 1), np.int32)
    before = np.full(len(cells), -1)
    for step in range(len(index)):
        for place in range(len(cells)):
            value, state = index[step, cells[place]], 0
            for limit in limits:
                state += value > limit
            state = state if value == value else -1
            if state >= 0 and before[place] >= 0:
                counts[groups[step - 1], place, before[place], state] += 1
            before[place] = state
    return counts, before


def row_shares(counts: np.ndarray) -> np.ndarray:
    """NaN for a state that was never left."""
    return ratio(counts, counts.sum(axis=-1, keepdims=True))


def completed(transition: np.ndarray, *stand_ins: np.ndarray) -> np.ndarray:
    """With each missing row taken from the first of the stand-ins that has one."""
    return reduce(lambda held, other: np.where(np.isnan(held), other, held), stand_ins, transition)


def equilibrium(cycle: np.ndarray, start: np.ndarray) -> np.ndarray:
    """The long-run share of each state at each step, (step, cell, state), from a ``start``.

    Powers of the matrix also serve where a state is never reached and the equations are singular.
    """
    # Staying put half the time has the same equilibrium, and cannot oscillate.
    power = (reduce(np.matmul, cycle) + np.eye(cycle.shape[-1])) / 2
    for _ in range(_DOUBLINGS):
        previous, power = power, row_shares(power @ power)
        if not (np.abs(power - previous) > 1e-13).any():
            break
    return np.array(onward(start[:, None] @ power, cycle[:-1]))


def onward(start: np.ndarray, matrices: np.ndarray) -> list[np.ndarray]:
    """The chances (cell, state) at the start, given as (cell, 1, state), and after each matrix."""
    chances = [start]
    for matrix in matrices:
        chances.append(chances[-1] @ matrix)
    return [each[:, 0] for each in chances]


def spell_starts(cycle: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """The chance that a month starts a spell of each state: Σ π_j·p_ji over the other states j."""
    flows = shares[..., None] * cycle * (1 - np.eye(cycle.shape[-1]))
    return flows.sum(axis=-2).mean(axis=0)


def recovery_times(cycle: np.ndarray, dry: int) -> np.ndarray:
    """From each of the first ``dry`` states, the mean months to any other, (step, cell, state)."""
    staying, times = cycle[..., :dry, :dry], []
    # Months spent dry within one cycle from its first step, then within ever more cycles.
    total, power = np.ones((*staying.shape[1:-1], 1)), staying[-1]
    for matrix in staying[-2::-1]:
        total, power = 1 + matrix @ total, matrix @ power
    for _ in range(_DOUBLINGS):
        if not (power > 1e-13).any():
            break
        total, power = total + power @ total, power @ power
    for matrix in staying[::-1]:
        total = 1 + matrix @ total
        times.append(total[..., 0])
    found = np.array(times[::-1])
    return np.where(found < 2 ** (_DOUBLINGS / 2), found, np.nan)
