import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xdrought as xd
from tests.support import rain, series, warmth

VALUES = np.arange(1.0, 25)


@pytest.fixture
def read(tmp_path):
    """Write values on a raw time axis, and read them as a user would."""

    def through_file(times, attributes, values=VALUES, units="mm", bounds=None, **options):
        dataset = xr.Dataset({"pr": ("time", values, {"units": units})})
        dataset["time"] = "time", times, attributes
        if bounds is not None:
            dataset["time_bnds"] = ("time", "bound"), bounds
            dataset["time"].attrs["bounds"] = "time_bnds"
        dataset.to_netcdf(tmp_path / "rain.nc")
        return xd.open_variable(tmp_path / "rain.nc", **options).load()

    return through_file


def labels(data):
    return list(zip(data.time.dt.year.values, data.time.dt.month.values, strict=True))


@pytest.mark.parametrize("year", [850, 1600, 2000, 2400])
@pytest.mark.parametrize(
    ("calendar", "february"),
    [
        ("noleap", 28),
        ("365_day", 28),
        ("all_leap", 29),
        ("360_day", 30),
        ("julian", None),
        ("standard", None),
        ("proleptic_gregorian", None),
    ],
)
def test_a_rate_is_multiplied_by_the_months_of_its_calendar(read, calendar, february, year):
    attributes = {"units": f"days since {year:04d}-01-01", "calendar": calendar}
    found = read(14 + 30.2 * np.arange(24), attributes, np.ones(24), "mm/day")
    assert labels(found)[::23] == [(year, 1), (year + 1, 12)]
    assert found[1] == (february or 28 + (year % 4 == 0))


@pytest.mark.parametrize("place", [0, 0.5, 1])
def test_bounds_settle_the_month_wherever_the_stamp_is(read, place):
    edges = 30.0 * np.column_stack([np.arange(24), np.arange(1, 25)])
    attributes = {"units": "days since 1990-03-01", "calendar": "360_day"}
    found = read(edges[:, 0] + 30 * place, attributes, bounds=edges)
    assert labels(found)[0] == (1990, 3)
    np.testing.assert_array_equal(found, VALUES)


@pytest.mark.parametrize(
    ("times", "attributes"),
    [
        (np.arange(24) + 360.5, {"units": "months since 1960-01-01", "calendar": "360"}),
        (np.arange(24), {"units": "months since 1990-1-1"}),
        (np.array([100 * y + m for y in (1990, 1991) for m in range(1, 13)]), {}),
    ],
)
def test_months_since_and_yyyymm(read, times, attributes):
    assert labels(read(times, attributes)) == [(y, m) for y in (1990, 1991) for m in range(1, 13)]


def test_a_skipped_month_becomes_a_gap_and_shifts_no_season():
    whole = rain()
    with pytest.warns(xd.XdroughtWarning, match="skips 1965-03"):
        found = xd.spi(whole.drop_isel(time=50))
    xr.testing.assert_identical(found, xd.spi(whole.where(whole.time != whole.time[50])))


@pytest.mark.parametrize(
    ("steps", "message"),
    [
        (np.r_[:420, 7], "1961-08 more than once"),
        (np.r_[:420:12], "annual"),
        (np.r_[:420:3], "seasonal"),
        (np.r_[:420:4], "4 months apart"),
    ],
)
def test_repeats_and_longer_steps_are_refused(steps, message):
    with pytest.raises(xd.InputError, match=message):
        xd.spi(rain().isel(time=steps))


def test_two_variables_meet_on_year_and_month_and_use_their_overlap():
    late = rain().assign_coords(time=rain().time + pd.Timedelta(hours=6))
    with pytest.warns(xd.XdroughtWarning, match="only 1963-01 to 1995-12 is used"):
        found = xd.spei(late, warmth()[24:])
    np.testing.assert_array_equal(found, xd.spei(rain()[24:], warmth()[24:]))


def test_days_are_summed_and_a_month_that_lacks_one_is_missing(read):
    days, values = np.arange(90), np.where(np.arange(90) == 40, np.nan, 2.0)
    arguments = days, {"units": "days since 1990-01-01"}, values, "mm/day"
    with pytest.warns(xd.XdroughtWarning, match="--max-missing-days"):
        np.testing.assert_array_equal(read(*arguments), [62, np.nan, 62])
    np.testing.assert_array_equal(read(*arguments, max_missing_days=1), [62, 56, 62])


def test_daily_temperatures_are_averaged(read):
    found = read(np.arange(59), {"units": "days since 1990-01-01"}, np.arange(59.0) / 2, "degC")
    np.testing.assert_array_equal(found, [7.5, 22.25])


def test_a_pandas_series_is_a_time_series():
    one = series(rain()[:, 0, 0])
    np.testing.assert_array_equal(xd.spi(one.to_series()), xd.spi(one))


def test_a_time_zone_moves_no_month(read, tmp_path):
    days = (pd.date_range("1990", periods=24, freq="MS") - pd.Timestamp("1990")).days
    assert labels(read(days, {"units": "days since 1990-01-01 00:00:00 +08:00"}))[0] == (1990, 1)
    opened = xr.load_dataarray(tmp_path / "rain.nc").assign_attrs(units="degC")
    aware = opened.drop_encoding().assign_coords(
        time=pd.date_range("1990", periods=24, freq="MS", tz="Asia/Tehran")
    )
    for data in (opened, aware, aware.to_series()):
        assert labels(xd.thornthwaite(data, latitude=0))[0] == (1990, 1)


@pytest.mark.parametrize("origin", ["1990/07/01", "19900701", "1990-7"])
def test_the_origin_of_months_since_in_any_spelling(read, origin):
    assert labels(read(np.arange(24), {"units": f"months since {origin}"}))[0] == (1990, 7)


def test_days_stamped_at_their_end_are_right_straight_from_xarray(read, tmp_path):
    ends = np.arange(1.0, 366)
    arguments = ends, {"units": "days since 1990-01-01"}, ends % 29, "degC", np.c_[ends - 1, ends]
    expected = xd.thornthwaite(read(*arguments), latitude=0)
    with (
        xr.open_dataset(tmp_path / "rain.nc") as dataset,
        pytest.warns(xd.XdroughtWarning, match="moved back"),
    ):
        np.testing.assert_array_equal(xd.thornthwaite(dataset["pr"], latitude=0), expected)


@pytest.mark.parametrize("window", [2, 3, 12])
def test_a_rolling_window_counts_for_its_last_month(read, window):
    edges = (pd.date_range("1990", periods=40, freq="MS") - pd.Timestamp("1990")).days.to_numpy()
    bounds = np.c_[edges[:24], edges[window : window + 24]]
    found = read(bounds[:, 1] - 10, {"units": "days since 1990-01-01"}, bounds=bounds)
    assert (len(found), labels(found)[0]) == (24, (1990, window))


def test_utc_is_the_usual_calendar(read):
    found = read([0, 31], {"units": "days since 1990-01-01", "calendar": "utc"}, VALUES[:2])
    assert labels(found) == [(1990, 1), (1990, 2)]


def test_a_year_that_lacks_a_month_is_said_to_lack_a_month():
    time = xr.date_range("1961", periods=480, freq="MS")
    rain = xr.DataArray(np.random.default_rng(0).gamma(2, 30, 480), {"time": time})
    rain[100] = np.nan
    with pytest.warns(xd.XdroughtWarning, match=r"1 year is missing for lack of some months\.$"):
        xd.spi(rain.assign_attrs(units="mm"), step="year")
