"""A model's PET, brought to the observed level, so that its rise is in the region's millimetres."""

import numpy as np
from scipy.spatial import KDTree

from xdrought.conventions.space.areas import unit_vectors
from xdrought.conventions.space.coordinates import find_position
from xdrought.conventions.space.sites import Sites
from xdrought.conventions.time.months import as_dates
from xdrought.conventions.time.steps import Steps
from xdrought.core.messages import InputError
from xdrought.evaporation.thornthwaite import thornthwaite_block
from xdrought.synthesis.generator import Generator

_TRACE_MM = 0.5
_LARGEST_BIAS = 40.0  # °C
_HALVINGS = 14


def scaled_pet(periods: list[np.ndarray], normal: np.ndarray) -> list[np.ndarray]:
    """Both periods as (year, month, site), times what brings the first to the ``normal``."""
    factor = (normal + _TRACE_MM) / (periods[0].mean(axis=0).clip(0) + _TRACE_MM)
    return [each * factor.clip(0.2, 5) for each in periods]


def thornthwaite_pet(
    periods: list[np.ndarray], normal: np.ndarray, generator: Generator
) -> list[np.ndarray]:
    """From temperatures, less the bias at which the first period gives the ``normal`` PET.

    The formula is steep in the heat, so a model that is too warm would overstate the rise.
    """
    place = _heat_and_latitude(generator)
    low, high = np.full((2, *normal.shape), [[[-_LARGEST_BIAS]], [[_LARGEST_BIAS]]])
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        short = _pet(periods[0] + middle, *place).mean(axis=0) <= normal.clip(_TRACE_MM / 10)
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    # Frost says only that the month is below zero, so a colder model stays as it is.
    offset = np.where(normal < _TRACE_MM, low.clip(max=0), low)
    return [_pet(each + offset, *place) for each in periods]


def _pet(years: np.ndarray, heat: np.ndarray, latitude: np.ndarray) -> np.ndarray:
    steps = Steps("month", as_dates(12), as_dates(12 * len(years) + 11), "noleap")
    return thornthwaite_block(years.reshape(-1, len(heat)), heat, latitude, steps=steps).reshape(
        years.shape
    )


def _heat_and_latitude(generator: Generator) -> tuple[np.ndarray, np.ndarray]:
    """Where the record was kriged, a cell takes the heat index of the nearest gauge."""
    cells, heat = generator._sites, generator._source["heat_index"]
    if find_position(cells.mask) is None:
        raise InputError("The study has no latitude, which Thornthwaite's PET needs; give PET.")
    position = cells.position("The region")
    if "record" not in generator._source:
        return cells.flatten(heat), position[0]
    gauges = Sites.with_data(generator._source["record"], "The gauges")
    nearest = KDTree(unit_vectors(*gauges.position("The gauges"))).query(unit_vectors(*position))[1]
    return gauges.flatten(heat)[nearest], position[0]
