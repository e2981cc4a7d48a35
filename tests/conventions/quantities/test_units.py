import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import xdrought as xd
from tests.support import rain, warmth

DAYS = rain().time.dt.days_in_month
MILLIMETRES_IN = {
    "mm/month": 1,
    "kg m-2": 1,
    "cm": 10,
    "Inches": 25.4,
    "m": 1000,
    "mm/day": DAYS,
    "mm d-1": DAYS,
    "mm/hr": 24 * DAYS,
    "kg m-2 s-1": 86400 * DAYS,
    "kg/m^2/s": 86400 * DAYS,
    "kg m**-2 s**-1": 86400 * DAYS,
    "kg/(m2 s)": 86400 * DAYS,
    "mm H2O/s": 86400 * DAYS,
    "mm_per_month": 1,
    "m/s": 86400e3 * DAYS,
}
FROM_CELSIUS = {
    "degrees Celsius": (1, 0),
    "°C": (1, 0),
    "K": (1, 273.15),
    "degK": (1, 273.15),
    "degF": (1.8, 32),
}


@pytest.fixture
def read(tmp_path):
    def through_file(data, **options):
        data.to_netcdf(tmp_path / "data.nc")
        return xd.open_variable(tmp_path / "data.nc", **options).load()

    return through_file


@given(st.sampled_from(list(MILLIMETRES_IN)), st.sampled_from(list(FROM_CELSIUS)))
def test_units_do_not_change_spei(rain_units, warmth_units):
    factor, offset = FROM_CELSIUS[warmth_units]
    found = xd.spei(
        (rain() / MILLIMETRES_IN[rain_units]).assign_attrs(units=rain_units),
        (factor * warmth() + offset).assign_attrs(units=warmth_units),
    )
    np.testing.assert_allclose(found, xd.spei(rain(), warmth()), atol=1e-5)


def test_ecmwf_metres_are_metres_a_day_and_expver_is_merged(read):
    daily = (rain() / DAYS / 1000).rename("tp")
    final = daily.time < daily.time[-2]
    both = xr.concat([daily.where(final), daily.where(~final)], "expver")
    with pytest.warns(xd.XdroughtWarning, match="metres a day"):
        found = read(both.assign_coords(expver=[1, 5]).assign_attrs(units="m"))
    np.testing.assert_allclose(found, rain())


def test_kelvin_attributes_on_celsius_values_are_refused_until_overridden(read):
    mislabelled = warmth().assign_attrs(units="K")
    with pytest.raises(xd.InputError, match="units="):
        read(mislabelled)
    np.testing.assert_array_equal(read(mislabelled, units="degC"), warmth())


def test_a_flux_labelled_as_millimetres_is_refused(read):
    with pytest.raises(xd.InputError, match="never exceeds"):
        read((rain() / 2.6e6).assign_attrs(units="mm"))


def test_absent_units_are_assumed_aloud():
    with pytest.warns(xd.XdroughtWarning, match="no units: mm assumed"):
        xd.spi(rain().drop_attrs())


@pytest.mark.parametrize("fill", [-999, -9999, -99.9, 9.96921e36, 1e20])
def test_an_undeclared_fill_value_is_not_rain(read, fill):
    field = rain()
    field[5], field[:, 0, 0] = fill, fill
    with pytest.warns(xd.XdroughtWarning, match="treated as missing"):
        found = read(field)
    np.testing.assert_array_equal(found, field.where(field != fill))


def test_slightly_negative_rain_is_zero_and_is_counted():
    field = rain()
    field[:3, 0, 0] = -1e-4
    with pytest.warns(xd.XdroughtWarning, match="3 slightly negative"):
        found = xd.spi(field)
    np.testing.assert_array_equal(found, xd.spi(field.clip(0)))


def test_a_fill_value_in_fahrenheit_and_a_value_past_the_valid_range_are_missing(read):
    cold = (1.8 * warmth() + 32).assign_attrs(units="degF")
    wet = rain().assign_attrs(valid_range=[0.0, 2000.0])
    cold[3, 0, 0], wet[3, 0, 0] = -99.9, 5000
    for field in (cold, wet):
        assert np.argwhere(read(field).isnull().values).tolist() == [[3, 0, 0]]
