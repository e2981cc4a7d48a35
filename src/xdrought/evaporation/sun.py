"""The sun's geometry, after FAO-56. Angles are in radians, and results are (day, place)."""

import numpy as np

from xdrought.conventions.time.steps import Steps

_MID_MONTH_DAY = np.array([15, 46, 74, 105, 135, 166, 196, 227, 258, 288, 319, 349])


def middle_days(steps: Steps) -> tuple[np.ndarray, np.ndarray]:
    """The days of a 365-day year that the steps centre on, as a column, and each step's row."""
    if steps.step == "month":
        return _MID_MONTH_DAY[:, None], steps.slots
    stretch = 365 / 360 if steps.calendar == "360_day" else 1
    middles = steps.days_into_year + (steps.days + 1) / 2
    days, rows = np.unique(stretch * middles, return_inverse=True)
    return days[:, None], rows


def day_length(latitude: np.ndarray, days: np.ndarray) -> np.ndarray:
    """In hours."""
    return 24 / np.pi * _sunset_angle(latitude, _declination(days))


def top_of_atmosphere_radiation(latitude: np.ndarray, days: np.ndarray) -> np.ndarray:
    """In MJ m⁻² a day."""
    declination = _declination(days)
    sunset = _sunset_angle(latitude, declination)
    nearness = 1 + 0.033 * np.cos(2 * np.pi * days / 365)
    exposure = sunset * np.sin(latitude) * np.sin(declination)
    exposure += np.cos(latitude) * np.cos(declination) * np.sin(sunset)
    return 24 * 60 / np.pi * 0.0820 * nearness * exposure


def _declination(days: np.ndarray) -> np.ndarray:
    return 0.409 * np.sin(2 * np.pi * days / 365 - 1.39)


def _sunset_angle(latitude: np.ndarray, declination: np.ndarray) -> np.ndarray:
    # Clipping gives the polar day and night.
    return np.arccos(np.clip(-np.tan(latitude) * np.tan(declination), -1, 1))
