"""The sun's geometry, after FAO-56. Angles are in radians."""

import numpy as np

_MID_MONTH_DAY = np.array([15, 46, 74, 105, 135, 166, 196, 227, 258, 288, 319, 349])


def mid_month_declination() -> np.ndarray:
    """The sun's, as a column."""
    return 0.409 * np.sin(2 * np.pi * _MID_MONTH_DAY[:, None] / 365 - 1.39)


def sunset_angle(latitude: np.ndarray, declination: np.ndarray) -> np.ndarray:
    # Clipping gives the polar day and night.
    return np.arccos(np.clip(-np.tan(latitude) * np.tan(declination), -1, 1))


def top_of_atmosphere_radiation(latitude: np.ndarray) -> np.ndarray:
    declination = mid_month_declination()
    sunset = sunset_angle(latitude, declination)
    nearness = 1 + 0.033 * np.cos(2 * np.pi * _MID_MONTH_DAY[:, None] / 365)
    exposure = sunset * np.sin(latitude) * np.sin(declination)
    exposure += np.cos(latitude) * np.cos(declination) * np.sin(sunset)
    return 24 * 60 / np.pi * 0.0820 * nearness * exposure
