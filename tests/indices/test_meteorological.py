import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import xdrought as xd
from tests.support import nothing_computed, rain, series, warmth

INDICES = {"spi": lambda p, t, **k: xd.spi(p, **k), "spei": xd.spei, "spti": xd.spti}


@given(
    name=st.sampled_from(list(INDICES)),
    chunks=st.tuples(st.integers(40, 420), st.integers(1, 3), st.integers(1, 4)),
    order=st.permutations(["time", "lat", "lon"]),
)
def test_chunking_and_axis_order_change_nothing(name, chunks, order):
    expected = INDICES[name](rain(), warmth(), scale=4)
    inputs = rain().chunk(dict(zip(rain().dims, chunks, strict=True))), warmth().chunk(time=100)
    with nothing_computed():
        lazy = INDICES[name](inputs[0].transpose(*order), inputs[1], scale=4)
    assert lazy.dims == tuple(order)
    xr.testing.assert_identical(lazy.compute().transpose(*expected.dims), expected)


def test_a_series_stations_and_an_ensemble_agree_with_the_grid():
    field, expected = rain(), xd.spi(rain())
    xr.testing.assert_identical(xd.spi(field[:, 1, 2]), expected[:, 1, 2])
    stations = field.stack(station=["lat", "lon"]).reset_index("station")
    np.testing.assert_array_equal(xd.spi(stations), expected.values.reshape(420, -1))
    members = xr.concat([rain(seed=5), field], "member")
    np.testing.assert_array_equal(xd.spi(members)[1], expected)


def test_the_input_is_left_alone_and_the_result_says_how_it_was_made():
    field = rain()
    index = xd.spi(field, scale=6, calibration=(1961, 1990))
    xr.testing.assert_identical(field, rain())
    assert index.name == "spi_6"
    assert index.coords.equals(field.coords)
    assert index.attrs["calibration_period"] == "1961-01 to 1990-12"
    assert (index.distribution, index.method, index.scale) == ("gamma", "thom", 6)
    assert index.xdrought_version == xd.__version__


def test_the_input_s_dates_keep_their_attributes():
    given = rain()
    given["time"].attrs, given["time"].encoding = {"comment": "mine"}, {"units": "days since 1900"}
    assert xd.spi(given)["time"].attrs == {}
    assert (given["time"].attrs, len(given["time"].encoding)) == ({"comment": "mine"}, 1)


def test_several_scales_equal_separate_calls():
    together = xd.spi(rain(), scale=[1, 12])
    np.testing.assert_array_equal(together.sel(scale=12), xd.spi(rain(), scale=12))


def test_a_window_with_a_gap_is_missing():
    values = rain()[:, 0, 0].copy()
    values[100] = np.nan
    missing = np.flatnonzero(xd.spi(values, scale=3).isnull())
    assert missing.tolist() == [0, 1, 100, 101, 102]


def test_the_first_month_of_the_record_does_not_move_the_seasons():
    whole = xd.spi(rain(), calibration=(1963, 1992))
    late = xd.spi(rain()[7:], calibration=(1963, 1992))
    np.testing.assert_array_equal(late[2:], whole[9:])


@pytest.mark.parametrize(
    ("january", "reason"),
    [
        (np.zeros(35), "always_dry"),
        (np.full(35, 12.3), "constant"),
        (np.r_[1.0, 2, 3, np.zeros(32)], "too_few_wet_values"),
        (np.r_[1.0, 2, 3, 4, 5, [np.nan] * 30], "too_few_values"),
    ],
)
def test_a_month_that_cannot_be_fitted_is_missing_and_the_rest_go_on(january, reason):
    field = rain()
    field[::12, 0, 0] = january
    with pytest.warns(xd.XdroughtWarning, match=reason.replace("_", " ")):
        index = xd.spi(field, scale=1)
    assert index[::12, 0, 0].isnull().all()
    assert index.isnull().sum() == 35
    codes = xd.fit_baseline(field, scale=1).reason
    assert codes.flag_meanings.split()[int(codes[0, 0, 0])] == reason


def test_mostly_dry_months_point_to_the_centre_rule():
    values = rain()[:, 0, 0].copy()
    values[:300:12] = 0
    with pytest.warns(xd.XdroughtWarning, match="--zeros centre"):
        assert xd.spi(values, scale=1)[0] > 0
    assert xd.spi(values, scale=1, zeros="centre")[0] < 0


def test_spti_is_missing_in_the_cold_and_says_so():
    cold = warmth()
    cold[60, 0, 0] = -9.5
    with pytest.warns(xd.XdroughtWarning, match="1 monthly value is colder"):
        index = xd.spti(rain(), cold, scale=1)
    assert np.argwhere(index.isnull().values).tolist() == [[60, 0, 0]]


def test_under_thirty_years_draw_a_warning():
    with pytest.warns(xd.XdroughtWarning, match="under 30 years"):
        xd.spi(rain(), calibration=(1961, 1980))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"calibration": (1931, 1960)}, "choose years from 1961 to 1995"),
        ({"calibration": (1961, 1965)}, "too short"),
        ({"scale": 0}, "whole number"),
        ({"scale": 400}, "too short for scale"),
        ({"distribution": "normal"}, "choose one of gamma"),
        ({"method": "plotting-position"}, "choose one of thom"),
        ({"limit": np.inf}, "limit"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(xd.InputError, match=message):
        xd.spi(rain(), **options)


def test_grids_that_do_not_match_are_refused():
    with pytest.raises(xd.InputError, match="does not match the grid"):
        xd.spei(rain(), warmth(lon=np.arange(4) + 20.0))


def test_swapped_inputs_are_refused():
    with pytest.raises(xd.InputError, match="not a unit of precipitation"):
        xd.spei(warmth(), rain())


def test_a_value_on_a_limit_takes_the_more_extreme_class():
    values = [-2, -1.99, -1.5, -1, -0.99, 0, 0.99, 1, 1.5, 2, np.nan]
    expected = [-3, -2, -2, -1, 0, 0, 0, 1, 2, 3, np.nan]
    np.testing.assert_array_equal(xd.classify(series(values, units="1")), expected)


def test_values_outside_a_fit_or_beyond_the_record_are_counted(caplog):
    values = np.tile(40 + np.random.default_rng(0).gamma(0.7, 30, (30, 1)), 12).ravel()
    values[0] = 5
    with pytest.warns(xd.XdroughtWarning, match="outside the range of the fitted pearson3"):
        assert xd.spi(series(values), scale=1, distribution="pearson3").min() == -5
    with caplog.at_level("INFO", "xdrought"):
        index = xd.spi(rain(100), scale=1)
    assert f"{int((abs(index) > 3).sum())} values lie beyond ±3" in caplog.text
