import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xdrought as xd
from tests.support import daily_rain, rain, series, warmth


def day(value, units, name=None, **attributes):
    """A day of FAO-56's example 18, at Uccle."""
    time = {"time": pd.date_range("2001-07-06", periods=2)}
    return xr.DataArray([float(value)] * 2, time, name=name, attrs={"units": units} | attributes)


def uccle(**changes):
    weather = {
        "sunshine": day(9.25, "hours"),
        "relative_humidity": (day(63, "%"), day(84, "%")),
        "wind": day(10, "km/h", "si10"),
    }
    site = {"elevation": 100, "latitude": 50.8, "step": "day"}
    return xd.penman_monteith(day(12.3, "degC"), day(21.5, "degC"), **weather | changes, **site)[0]


@pytest.mark.parametrize(
    "wind",
    [
        day(10, "km/h").assign_coords(height=((), 10.0, {"standard_name": "height"})),
        day(10, "km/h", "sfcWind").assign_coords(height=2.0),
        day(10, "km/h", "Wind_Speed_10m_Mean"),
        day(10, "km/h", long_name="10 metre wind speed"),
    ],
)
def test_the_wind_s_height_is_read(wind):
    assert uccle(wind=wind) == pytest.approx(3.88, abs=0.005)


def test_sunshine_in_minutes():
    assert uccle(sunshine=day(555, "min")) == pytest.approx(3.88, abs=0.005)


def test_a_warning_points_to_the_user_s_line():
    with pytest.warns(xd.XdroughtWarning, match="only a part") as caught:
        xd.spi(rain().rename("prsn"))
    assert {each.filename for each in caught} == {__file__}


def test_a_height_that_is_only_assumed_is_a_warning():
    with pytest.warns(xd.XdroughtWarning, match="taken to be at 2 m"):
        uccle(wind=day(10, "km/h", "wind"))


def test_a_mean_over_the_daylight_counts_for_those_hours():
    # FAO-56 gives 22.07 MJ in 16.1 hours.
    sun = day(22.07e6 / 16.1 / 3600, "W/m2", "srad", long_name="daylight average radiation")
    assert uccle(sunshine=None, radiation=sun) == pytest.approx(3.88, abs=0.01)


@pytest.mark.parametrize(
    ("changes", "other"),
    [
        ({"relative_humidity": None, "vapour_pressure": day(0.6, "kPa", "vpd")}, "deficit"),
        ({"relative_humidity": day(0.009, "1", standard_name="specific_humidity")}, "specific"),
        ({"wind": day(9, "m/s", "fg10", long_name="10 metre wind gust")}, "gust"),
        ({"wind": day(2, "m/s", "u10")}, "one component"),
        ({"wind": day(9, "m/s", "WindGust")}, "gust"),
        ({"relative_humidity": day(84, "%", "RHmax")}, "not the day's mean"),
        ({"relative_humidity": None, "vapour_pressure": day(9, "hPa", "msl")}, "of the air"),
        ({"sunshine": None, "radiation": day(250, "W m-2", "global_tilted")}, "on a slope"),
        ({"sunshine": day(16, "hours", "dayl")}, "length of the day"),
        ({"sunshine": None, "radiation": day(250, "W m-2", "rsdscs")}, "clear sky"),
        ({"sunshine": None, "net_radiation": day(190, "W m-2", "ssr")}, "one part"),
    ],
)
def test_a_related_quantity_is_refused(changes, other):
    with pytest.raises(xd.InputError, match=other):
        uccle(**changes)


@pytest.mark.parametrize(
    ("call", "other"),
    [
        (lambda: xd.spi(rain().rename("prsn")), "only a part"),
        (lambda: xd.spi(rain().rename("rx1day")), "each month's extreme"),
        (lambda: xd.spi(rain().rename("randomError")), "an error"),
        (lambda: xd.spi(rain().rename("mrro")), "runoff"),
        (lambda: xd.thornthwaite(warmth().rename("tasmax")), "a maximum"),
        (lambda: xd.thornthwaite(warmth().rename("dtr")), "the range"),
        (lambda: xd.thornthwaite(warmth().rename("apparent_temperature")), "as it is felt"),
        (lambda: xd.hargreaves(warmth().rename("tmean"), warmth() + 9), "the day's mean"),
        (lambda: xd.eddi(rain().rename("evspsbl")), "actual evaporation"),
        (
            lambda: xd.hargreaves(
                warmth(), (warmth() + 9).assign_attrs(units="degC", cell_methods="time: maximum")
            ),
            "extreme",
        ),
    ],
)
def test_another_kind_of_rain_or_temperature_is_warned_of(call, other):
    with pytest.warns(xd.XdroughtWarning, match=other):
        call()


@pytest.mark.filterwarnings("error::xdrought.XdroughtWarning")
def test_names_that_only_look_related_pass():
    xd.thornthwaite(
        warmth().assign_attrs(standard_name="surface_temperature", long_name="air temperature")
    )
    xd.spi(rain().assign_attrs(long_name="Total (convective and large-scale) precipitation"))


def test_a_depth_that_the_user_has_negated_is_not_negated_again():
    depth = series(10 + np.random.default_rng(0).random(360), units="m").rename("depth")
    expected = xd.sgi((-depth).rename("head"))
    for given in (depth, -depth):
        np.testing.assert_allclose(xd.sgi(given), expected)
        np.testing.assert_allclose(xd.sgi(given, each_reading=True), expected)
    with pytest.raises(xd.InputError, match="fit it again on the depths"):
        xd.sgi(depth, baseline=xd.fit_baseline(depth.rename("head"), index="sgi"))


def test_tolerated_days_add_up_to_the_month_that_tolerates_them(tmp_path):
    days = daily_rain(2)
    days[40:42], days[100:110] = np.nan, np.nan
    days.to_netcdf(path := tmp_path / "days.nc")
    filled = xd.open_variable(path, step="day", max_missing_days=3)
    assert int(filled.isnull().sum()) == 2 * 10
    months = filled.resample(time="MS").sum(skipna=False)
    np.testing.assert_allclose(months, xd.open_variable(path, max_missing_days=3))


@pytest.mark.parametrize("spacing", [0.25, 0.1])
def test_the_advice_for_ecmwf_s_evaporation_gives_the_right_amount(tmp_path, spacing):
    hours = pd.date_range("2001-01-01", "2002-01-01", freq="h")
    metres = -1e-4 * (
        np.where(hours.hour, hours.hour, 24) if spacing == 0.1 else np.ones(len(hours))
    )
    pev = xr.DataArray(
        metres, {"valid_time": hours}, name="pev", attrs={"units": "m", "GRIB_stepType": "accum"}
    )
    pev = pev.expand_dims(latitude=[5, 5 + spacing], longitude=[0, spacing])
    pev.to_netcdf(
        path := tmp_path / "pev.nc", encoding={"valid_time": {"units": "seconds since 1970-01-01"}}
    )
    for units in (None, "-1 m/day"):
        with pytest.raises(xd.InputError, match="as '-1 m'"):
            xd.open_variable(path, quantity="PET", units=units)
    assert xd.open_variable(path, quantity="PET", units="-1 m")[0, 0, 0] == pytest.approx(74.4)
