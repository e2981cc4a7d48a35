"""Hourly records, and ECMWF's as they are downloaded."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xdrought as xd
from tests.support import nothing_computed
from xdrought.conventions.quantities.quantity import PRECIPITATION
from xdrought.conventions.record import interpret

HOURS = pd.date_range("2001-01-01", "2001-03-01", freq="h")
FALLEN = np.random.default_rng(0).gamma(0.2, 0.5, len(HOURS))  # mm in the hour before each stamp
MONTHS = [FALLEN[1:745].sum(), FALLEN[745:].sum()]
# Since the last midnight but for midnight itself, which holds the whole day.
RUNNING = pd.Series(FALLEN).groupby((HOURS - pd.Timedelta("1h")).date).cumsum().to_numpy()


@pytest.fixture
def read(tmp_path):
    def through_file(data, **options):
        data.to_netcdf(tmp_path / "a.nc")
        return xd.open_variable(tmp_path / "a.nc", **options).values.ravel()

    return through_file


def hourly(values, units, time=HOURS[:-1], **attributes):
    values = np.broadcast_to(values, len(time)).astype(float)
    return xr.DataArray(values, {"time": time}, name="x", attrs={"units": units} | attributes)


def download(millimetres, spacing=0.25, time=HOURS):
    attributes = {
        "units": "m",
        "GRIB_stepType": "accum",
        "GRIB_iDirectionIncrementInDegrees": spacing,
    }
    data = xr.DataArray(millimetres / 1000, {"valid_time": time}, name="tp", attrs=attributes)
    data["valid_time"].encoding = {"units": "seconds since 1970-01-01"}
    return data


@pytest.mark.parametrize(
    ("value", "units"), [(0.5, "mm"), (0.5, "mm/h"), (0.5 / 3600, "kg m-2 s-1")]
)
def test_amounts_and_rates_give_the_same_months(read, value, units):
    np.testing.assert_allclose(read(hourly(value, units)), [372, 336])


def test_any_chunks_give_the_same_days_and_a_day_with_a_gap_is_missing():
    rain = hourly(FALLEN[:-1], "mm").drop_isel(time=30)
    rain[100] = -999
    with nothing_computed():
        lazy = interpret(rain.chunk(time=17), PRECIPITATION, step="day")
    expected = FALLEN[:-1].reshape(-1, 24).sum(axis=1)
    expected[[1, 4]] = np.nan
    np.testing.assert_allclose(lazy.data, expected)


@pytest.mark.parametrize(
    ("quantity", "expected"),
    [("temperature", 11.5), ("minimum temperature", 0), ("maximum temperature", 23)],
)
def test_hours_of_temperature_give_each_day_s_mean_or_extreme(read, quantity, expected):
    np.testing.assert_allclose(read(hourly(HOURS[:-1].hour, "degC"), quantity=quantity), expected)


def test_a_sample_of_the_hours_is_refused_unless_the_totals_are_vouched_for(read):
    with pytest.raises(xd.InputError, match="only a sample of the hours"):
        read(hourly(1, "mm", HOURS[(HOURS.hour > 5) & (HOURS.hour < 19)]))
    thirds = hourly(1, "mm", HOURS[:-1:3])
    with pytest.raises(xd.InputError, match="'mm/3h'"):
        read(thirds)
    np.testing.assert_allclose(read(thirds, units="mm/3h"), [248, 224])
    np.testing.assert_allclose(read(thirds.assign_attrs(cell_methods="time: sum")), [248, 224])


@pytest.mark.parametrize(
    "data",
    [
        download(FALLEN),
        download(RUNNING, 0.1),
        download(RUNNING, 0.1)[::24],
        download(RUNNING, 0.1)[::6],
    ],
    ids=["ERA5", "ERA5-Land", "its midnights", "its every sixth hour"],
)
def test_ecmwf_s_accumulations_fall_in_the_month_before_their_stamp(read, data):
    np.testing.assert_allclose(read(data), MONTHS)


def test_a_download_that_ends_at_23_keeps_its_last_month(read):
    with pytest.warns(xd.XdroughtWarning, match="lacks the last hour"):
        np.testing.assert_allclose(read(download(0.5 + 0 * FALLEN)[:-1]), [372, 336])


@pytest.mark.parametrize("chosen", [slice(None, None, 24), slice(None, None, 6), [15, 759]])
@pytest.mark.parametrize("units", [None, "m"])
def test_a_sample_of_era5_s_hours_is_refused(read, tmp_path, chosen, units):
    with pytest.raises(xd.InputError, match="covers one hour"):
        read(download(FALLEN)[chosen], units=units)
    with (
        xr.open_dataset(tmp_path / "a.nc") as opened,
        pytest.raises(xd.InputError, match="one hour"),
    ):
        xd.spi(opened["tp"])


def test_the_grid_is_not_believed_against_the_values(read):
    with pytest.raises(xd.InputError, match="does not add up through the day"):
        read(download(FALLEN, 0.1))
    np.testing.assert_allclose(read(download(FALLEN, 0.1), units="m/hour"), MONTHS)
    with pytest.raises(xd.InputError, match="adds up through the day"):
        read(download(RUNNING))


def test_daily_sums_that_a_user_made_are_read_with_both_yearly_totals(read):
    days = download(np.full(59, 2.0), time=pd.date_range("2001-01-01", periods=59))
    days["valid_time"].encoding = {}
    with pytest.warns(xd.XdroughtWarning, match="17,532 mm a year, not 73[01]"):
        np.testing.assert_allclose(read(days), [62, 56])


@pytest.mark.parametrize("shift", ["-1h", "3h", "330min"])
def test_running_totals_whose_stamps_were_moved_are_refused(read, shift):
    with pytest.raises(xd.InputError, match="Leave its stamps as downloaded"):
        read(download(RUNNING, 0.1, HOURS + pd.Timedelta(shift)))
