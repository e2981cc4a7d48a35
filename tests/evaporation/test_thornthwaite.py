import pytest

import xdrought as xd
from tests.support import series


def test_thornthwaite_by_hand_at_the_equator():
    heat = 12 * (25 / 5) ** 1.514
    exponent = 6.75e-7 * heat**3 - 7.71e-5 * heat**2 + 0.01792 * heat + 0.49239
    pet = xd.thornthwaite(series([25] * 12, units="degC"), latitude=0)
    assert pet[3] == pytest.approx(16 * (250 / heat) ** exponent)


def test_thornthwaite_is_zero_in_frost_and_in_the_polar_night():
    assert (xd.thornthwaite(series([-5] * 12, units="degC"), latitude=70) == 0).all()
    pet = xd.thornthwaite(series([5] * 12, units="degC"), latitude=85)
    assert pet[0] == 0
    assert pet[5] == pytest.approx(
        2 * xd.thornthwaite(series([5] * 12, units="degC"), latitude=0)[5]
    )
