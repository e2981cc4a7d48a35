"""Wet and dry decades, which a short record cannot show: a slow component for the whole region."""

import numpy as np
from scipy import signal

# Two assumptions. The component is a first-order autoregression with this time scale, and with
# this standard deviation in each month's normal score. That is about 0.25 in an index of 12 months.
TIME_SCALE_YEARS = 20
STANDARD_DEVIATION = 0.09


def slow_component(years: int, record_years: float, random: np.random.Generator) -> np.ndarray:
    """The offset of the normal scores in each month, from the climate of a record so long."""
    memory = np.exp(-1 / (12 * TIME_SCALE_YEARS))
    shocks = random.standard_normal(12 * years)
    shocks[1:] *= np.sqrt(1 - memory**2)
    series = signal.lfilter([1], [1, -memory], shocks)
    # Even a long run holds few such swings, so it is given the exact mean and variance.
    return (series - series.mean()) / series.std() * unseen_deviation(record_years)


def unseen_deviation(record_years: float) -> float:
    """By how much the component's means differ between the record and another period so long.

    What varies within the record is in the generator already.
    """
    spans = record_years / TIME_SCALE_YEARS
    variance_of_mean = 2 * (spans + np.expm1(-spans)) / spans**2
    return float(STANDARD_DEVIATION * np.sqrt(2 * variance_of_mean))
