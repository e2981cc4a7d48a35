"""The design curves as a Dataset."""

from typing import Any

import numpy as np
import xarray as xr

from xdrought.frequency.design.frequency_model import FrequencyModel
from xdrought.frequency.design.history import LONGEST_PERIOD
from xdrought.frequency.design.return_levels import ReturnLevels, peak_separation
from xdrought.frequency.design.severity import DURATION_SCALE, DURATION_THRESHOLD, WindowsAndAreas
from xdrought.frequency.design.shortfall import ShortfallRelation

TITLE = "Design droughts"
ENDS = ("", "_lower", "_upper")
SEVERITY = {"long_name": "minus the mean index over the driest share of the region", "units": "1"}
# A record that happens to be calm gives low levels and small errors at once, so the true level
# lies above the interval more often than below it. The factor was chosen in known climates.
_UPPER_REACH = 1.2
# CDO would take any variable in "month" or "year" for the time.
_VARIABLES = {
    "severity": SEVERITY,
    "shortfall": {"long_name": "deficit there, as a share of the normal rain", "units": "1"},
    "shortfall_mm": {"long_name": "depth of water that is lacking there", "units": "mm"},
    "shortfall_km3": {"long_name": "volume of the deficit there", "units": "km3"},
    "duration": {
        "long_name": f"consecutive months with this area under {DURATION_THRESHOLD:g} "
        f"at scale {DURATION_SCALE}",
        "units": "1",
    },
}
_STATIONARY = {
    "stationary_severity": {"long_name": "severity with no adjustment for warming", "units": "1"},
    "stationary_return_period": {
        "long_name": "return period of that severity in the study's climate",
        "units": "yr",
    },
}
# Where an area is in drought for this share of the months, runs merge and have no useful length.
_NEVER_ENDING = 0.9


def curves_dataset(
    frequency_model: FrequencyModel,
    own: FrequencyModel,
    relation: ShortfallRelation,
    periods: np.ndarray,
) -> xr.Dataset:
    """The ``relation`` takes the severity on the run's ``own`` baseline."""
    pairs = frequency_model.measure.pairs
    severity, duration = (
        levels_with_ends(frequency_model, name, periods) for name in ("severity", "duration")
    )
    share, depth = map(_in_order, relation.shortfall(levels_with_ends(own, "severity", periods)))
    volume = frequency_model.normals.volume(depth, pairs.areas)
    variables: dict[str, Any] = {}
    for name, levels in zip(_VARIABLES, (severity, share, depth, volume, duration), strict=True):
        dimensions = ("return_period", *["window"] * (name != "duration"), "area")
        for end, values in zip(ENDS, levels, strict=False):
            variables[name + end] = (
                dimensions,
                values,
                _described(name, end, frequency_model.confidence),
            )
    return xr.Dataset(
        variables | _marks(frequency_model, periods), coordinates(pairs) | _periods(periods)
    )


def compared_with_stationary(
    curves: xr.Dataset, future: ReturnLevels, stationary: ReturnLevels, dry_share: np.ndarray
) -> xr.Dataset:
    """With the ``stationary`` levels, and how often they come in the study's climate. The
    ``dry_share`` is that of the months in which each area is in drought."""
    dimensions = curves["severity"].dims
    levels = _in_order(stationary.at(curves["return_period"].values).clip(0)[None])[0]
    values = levels, future.periods(levels).clip(max=LONGEST_PERIOD)
    ending = xr.DataArray(dry_share < _NEVER_ENDING, dims="area")
    durations = [name for name in curves if str(name).startswith("duration")]
    return curves.assign({name: curves[name].where(ending) for name in durations}).assign(
        {
            name: (dimensions, each, _STATIONARY[name])
            for name, each in zip(_STATIONARY, values, strict=True)
        }
    )


def coordinates(pairs: WindowsAndAreas) -> dict[str, Any]:
    return {
        "window": ("window", pairs.windows, {"long_name": "window, in months", "units": "1"}),
        "area": ("area", pairs.areas, {"long_name": "driest share of the region", "units": "1"}),
    }


def _periods(periods: np.ndarray) -> dict[str, Any]:
    return {
        "return_period": ("return_period", periods, {"long_name": "return period", "units": "yr"})
    }


def levels_with_ends(frequency_model: FrequencyModel, name: str, periods: np.ndarray) -> np.ndarray:
    """The curves and then the ends of any intervals, as (end, period, ..., area)."""
    estimate = getattr(frequency_model.corrected, name).at(periods)
    possible = [getattr(each, name).at(periods) for each in frequency_model.replicates]
    levels = [estimate, *(frequency_model.interval(estimate, possible) if possible else ())]
    if possible and name == "severity":
        levels[2] = estimate + _UPPER_REACH * (levels[2] - estimate)
    return _in_order(np.array(levels).clip(0))


def _in_order(levels: np.ndarray) -> np.ndarray:
    """Each point is counted by itself, so noise can leave two neighbours the wrong way round."""
    falling = np.maximum.accumulate(levels[..., ::-1], axis=-1)[..., ::-1]
    return np.maximum.accumulate(falling, axis=1)


def _described(name: str, end: str, confidence: float) -> dict[str, str]:
    prefix = f"{end[1:]} end of the {confidence:.0%} confidence interval: " if end else ""
    return _VARIABLES[name] | {"long_name": prefix + _VARIABLES[name]["long_name"]}


def shortest_period(windows: np.ndarray) -> np.ndarray:
    """Peaks lie about two windows apart, so at a period under three even a wet one must count."""
    return 3 * (peak_separation(windows) + 1) / 12


def _marks(frequency_model: FrequencyModel, periods: np.ndarray) -> dict[str, Any]:
    shortest = shortest_period(frequency_model.measure.pairs.windows)
    return {
        "extrapolated": (
            "return_period",
            (periods > frequency_model.longest_supported).astype(np.int8),
            {
                "long_name": "1 where the return period is over twice the record's length",
                "units": "1",
            },
        ),
        "too_frequent": (
            ("return_period", "window"),
            (periods[:, None] < shortest).astype(np.int8),
            {"long_name": "1 where the return period is too short for the window", "units": "1"},
        ),
    }
