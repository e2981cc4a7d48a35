"""Palmer's two layers of soil, and the rain that a month should have had: one cell, in inches."""

import numpy as np

from xdrought.core.kernels import kernel

# The rows of a month's terms. Each of the first four is followed, four rows on, by its potential.
EVAPORATION, RECHARGE, RUNOFF, LOSS = range(4)
TERMS = 8
TOP_LAYER = 1.0
# Palmer's weight turns negative where departures pass some 200 mm, which would make wet dry.
_LEAST_WEIGHT = 0.1
_NO_DEPARTURE = 1e-6


@kernel
def run_soil(
    rain: np.ndarray, pet: np.ndarray, capacity: float, soil: np.ndarray, terms: np.ndarray
) -> None:
    """Fill ``terms`` (month, term), and leave the two layers' water in ``soil``.

    The top layer empties and fills first. A month without data changes nothing.
    """
    top, lower, top_room, share = soil[0], soil[1], min(TOP_LAYER, capacity), 1 / capacity
    for month in range(len(rain)):
        demand, held = max(pet[month], 0.0), top + lower
        surplus = rain[month] - demand
        if np.isnan(rain[month] + pet[month]):
            terms[month] = np.nan
            continue
        potential_loss = min(demand, top) + min(max(demand - top, 0.0) * lower * share, lower)
        wanted, spare = max(-surplus, 0.0), max(surplus, 0.0)
        from_top, into_top = min(wanted, top), min(spare, top_room - top)
        from_lower = min((wanted - from_top) * lower * share, lower)
        into_lower = min(spare - into_top, capacity - top_room - lower)
        top, lower = top + into_top - from_top, lower + into_lower - from_lower
        row, loss, recharge = terms[month], from_top + from_lower, into_top + into_lower
        row[0], row[1], row[2], row[3] = demand - wanted + loss, recharge, spare - recharge, loss
        row[4], row[5], row[6], row[7] = demand, capacity - held, held, potential_loss
    soil[0], soil[1] = top, lower


@kernel
def fit_coefficients(rain: np.ndarray, terms: np.ndarray, season: int, fit: np.ndarray) -> int:
    """Fill the first four rows of ``fit`` (row, calendar month) with α, β, γ and δ, and the fifth
    with the mean demand over the mean supply. Return the fewest years that a month has."""
    sums = np.zeros((12, TERMS + 2))
    for month in range(len(rain)):
        if terms[month, 0] == terms[month, 0]:
            own = sums[(season + month) % 12]
            for term in range(TERMS):
                own[term] += terms[month, term]
            own[TERMS] += rain[month]
            own[TERMS + 1] += 1
    for month in range(12):
        own = sums[month]
        for term in range(4):
            fit[term, month] = own[term] / own[4 + term] if own[4 + term] > 1e-12 else term != LOSS
        fit[4, month] = (own[4] + own[RECHARGE] + own[RUNOFF]) / (own[TERMS] + own[LOSS])
    return int(sums[:, -1].min())


@kernel
def find_departures(
    rain: np.ndarray, terms: np.ndarray, season: int, fit: np.ndarray, departures: np.ndarray
) -> None:
    """The rain less that which is "climatically appropriate for existing conditions"."""
    for month in range(len(rain)):
        own, row = (season + month) % 12, terms[month]
        needed = fit[0, own] * row[4] + fit[1, own] * row[5] + fit[2, own] * row[6]
        departures[month] = rain[month] - (needed - fit[LOSS, own] * row[7])


@kernel
def fit_weights(departures: np.ndarray, season: int, weights: np.ndarray) -> float:
    """Turn each month's demand over supply into Palmer's K′, in place. Return Σ D·K′.

    A month that never departs, as in a desert or under ice, weighs nothing.
    """
    sizes, counts, total = np.zeros(12), np.zeros(12), 0.0
    for month in range(len(departures)):
        if departures[month] == departures[month]:
            sizes[(season + month) % 12] += abs(departures[month])
            counts[(season + month) % 12] += 1
    for month in range(12):
        size = sizes[month] / counts[month]
        weight = max(1.5 * np.log10((weights[month] + 2.8) / size) + 0.5, _LEAST_WEIGHT)
        weights[month] = weight if size > _NO_DEPARTURE and np.isfinite(weight) else 0.0
        total += size * weights[month]
    return total
