"""From Z to PDSI, PHDI and PMDI at one cell, and the self-calibration of Wells and others (2004).

Three indices run side by side: a wet and a dry candidate, and the spell under way. While it is open
whether that spell has ended, the months are undecided, and later ones settle their PDSI.
"""

import numpy as np

from xdrought.core.kernels import kernel

# The wet candidate, the dry one, the spell, the water counted against it, and the chance of its
# end.
STATE = ("wet", "dry", "spell", "against", "chance")
# The m and b of X ← (b·X + Z)/(m + b), for wet and for dry spells.
PALMERS_FACTORS = (0.309, 2.691, 0.309, 2.691)
_LENGTHS = np.array([3, 6, 9, 12, 18, 24, 30, 36, 42, 48])
EXTREME = 4.0
_LEAST_CORRELATION, _FEWEST_LENGTHS = 0.85, 4


@kernel
def follow_spells(
    z: np.ndarray,
    factors: np.ndarray,
    wells: bool,
    state: np.ndarray,
    found: np.ndarray,
    first: int,
    stop: int,
    undecided: int,
) -> int:
    """Fill the months from ``first`` to ``stop`` of ``found``, whose rows are PDSI, the spell, the
    two candidates and the chance. Return the first month that is undecided, which was
    ``undecided``.

    A month without data counts as a normal one.
    """
    wet, dry, spell, against, chance = state[0], state[1], state[2], state[3], state[4]
    wet_m, wet_b, dry_m, dry_b = factors[0], factors[1], factors[2], factors[3]
    wet_gain, dry_gain, start = 1 / (wet_m + wet_b), 1 / (dry_m + dry_b), 0.5 if wells else 1.0
    # Wells' program takes the wet b here, and so do all the values that were published from it.
    wet_kept, dry_kept = wet_b * wet_gain, 1 - dry_m / (dry_m + wet_b)
    for month in range(first, stop):
        anomaly = z[month] if z[month] == z[month] else 0.0
        wet = max(wet_kept * wet + wet_gain * anomaly, 0.0)
        dry = min(dry_kept * dry + dry_gain * anomaly, 0.0)
        sure = chance == 0 or chance == 1
        if spell == 0 or (sure and not wells and abs(spell) <= 0.5):
            spell = against = chance = 0.0
        else:
            m, b = (wet_m, wet_b) if spell > 0 else (dry_m, dry_b)
            spell, against, chance = _followed(
                anomaly, spell, against, chance, m, b, m / 2 if wells else 0.15
            )
            if against == 0:
                wet, dry, undecided = 0.0, 0.0, month + 1
        found[0, month], found[2, month], found[3, month] = spell, wet, dry
        if spell == 0 and (wet >= start or dry <= -start or wet == 0 or dry == 0):
            side = 2 if wet >= start or (dry == 0 and wet > 0) else 3
            _settle(found, undecided, month + 1, side)
            undecided = month + 1
            if wet >= start:
                spell, wet = wet, 0.0
            elif dry <= -start:
                spell, dry = dry, 0.0
        found[1, month], found[4, month] = spell, chance
    state[0], state[1], state[2], state[3], state[4] = wet, dry, spell, against, chance
    return undecided


@kernel
def _followed(
    anomaly: float, spell: float, against: float, chance: float, m: float, b: float, upkeep: float
) -> tuple[float, float, float]:
    """A spell after one more month. It is confirmed if nothing counts against it."""
    sign = 1.0 if spell > 0 else -1.0
    counted, stepped = (
        anomaly - sign * upkeep + sign * min(sign * against, 0.0),
        (b * spell + anomaly) / (m + b),
    )
    if sign * counted >= 0:
        return stepped, 0.0, 0.0
    needed = sign * (m + b) / 2 - b * spell + (0.0 if chance == 1 else against)
    return (0.0, counted, 1.0) if counted / needed >= 1 else (stepped, counted, counted / needed)


@kernel
def _settle(found: np.ndarray, first: int, stop: int, side: int) -> None:
    """Walk back on one candidate's row, and change to the other wherever it is 0."""
    for month in range(stop - 1, first - 1, -1):
        if found[side, month] == 0:
            side = 5 - side
        found[0, month] = found[side, month]


@kernel
def derive_others(found: np.ndarray) -> None:
    """Turn the rows of the spell and the wet candidate into PHDI and PMDI."""
    for month in range(found.shape[1]):
        spell, wet, dry, chance = found[1, month], found[2, month], found[3, month], found[4, month]
        if spell == 0:
            found[1, month], found[2, month] = found[0, month], wet if wet > -dry else dry
        else:
            weight = chance if 0 < chance < 1 else 0.0
            found[2, month] = (1 - weight) * spell + weight * (dry if spell > 0 else wet)


@kernel
def duration_factors(z: np.ndarray, factors: np.ndarray) -> None:
    """Fill m and b, wet and dry, so that the most extreme spells of every length come to ±4."""
    totals, extremes = np.zeros(len(z) + 1), np.empty((2, len(_LENGTHS)))
    for month in range(len(z)):
        totals[month + 1] = totals[month] + (z[month] if z[month] == z[month] else 0.0)
    for place, length in enumerate(_LENGTHS):
        sums = totals[length:] - totals[:-length]
        highest = largest(sums, len(sums) - int(0.98 * len(sums)) + 1, 1.0)
        # One freak flood is not to set the scale.
        extremes[0, place] = highest[np.argmax(highest < 1.25 * highest[-1])]
        extremes[1, place] = -sums.min()
    for side in range(2):
        factors[2 * side], factors[2 * side + 1] = _outer_line(extremes[side])


@kernel
def _outer_line(sums: np.ndarray) -> tuple[float, float]:
    """The fitted line, moved out to the farthest point. The longest lengths go if they spoil it."""
    slope, count = 0.0, len(sums)
    for count in range(len(sums), _FEWEST_LENGTHS - 1, -1):
        x, y = _LENGTHS[:count] - _LENGTHS[:count].mean(), sums[:count] - sums[:count].mean()
        slope = (x * y).sum() / (x * x).sum()
        if slope * np.sqrt((x * x).sum() / (y * y).sum()) >= _LEAST_CORRELATION:
            break
    return slope / EXTREME, (sums[:count] - slope * _LENGTHS[:count]).max() / EXTREME


@kernel
def tail_ratios(pdsi: np.ndarray, z: np.ndarray) -> tuple[float, float]:
    """What would bring the 98th and the 2nd percentile to ±4, among the months with data."""
    held = pdsi[np.isfinite(z)]
    wet = largest(held, len(held) - int(0.98 * len(held)) + 1, 1.0)[-1]
    return EXTREME / wet, EXTREME / largest(held, max(int(0.02 * len(held)), 1), -1.0)[-1]


@kernel
def largest(values: np.ndarray, count: int, sign: float) -> np.ndarray:
    """The ``count`` largest of sign × values, descending. Few ever enter, so it beats a sort."""
    best = np.full(count, -np.inf)
    # Every seventh at a time, since within a spell each month would displace the one before.
    for start in range(7):
        for month in range(start, len(values), 7):
            value, place = sign * values[month], count - 1
            if value > best[place]:
                while place and value > best[place - 1]:
                    best[place], place = best[place - 1], place - 1
                best[place] = value
    return best
