import numpy as np
import pytest
import xarray as xr

import xdrought as xd
from tests.support import daily_rain


def steady(degrees, calendar="standard"):
    return xr.full_like(daily_rain(2, calendar)[:, 0], degrees).assign_attrs(units="degC")


def test_a_day_s_radiation_is_that_of_fao_56():
    """Its example 8 gives 32.2 MJ m⁻² on 3 September at 20°S."""
    pet = xd.hargreaves(steady(10), steady(26), latitude=-20, step="day")
    expected = 0.0023 * 0.408 * 32.2 * (18 + 17.8) * 4
    assert pet.sel(time="1961-09-03").item() == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize("calendar", ["standard", "360_day"])
@pytest.mark.parametrize("step", ["dekad", "pentad", "week", "day"])
def test_the_year_s_pet_hardly_depends_on_the_step(step, calendar):
    low, high = steady(10, calendar), steady(24, calendar)
    for method, inputs in ((xd.thornthwaite, [high]), (xd.hargreaves, [low, high])):
        totals = [method(*inputs, latitude=45, step=each).sum() for each in (step, "month")]
        np.testing.assert_allclose(*totals, rtol=3e-3)


def test_thornthwaite_warns_of_short_steps():
    with pytest.warns(xd.XdroughtWarning, match="made for monthly means"):
        xd.thornthwaite(steady(15), latitude=45, step="dekad")
