import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import xdrought as xd
from tests.support import daily_rain, rain, step_numbers
from xdrought.conventions.quantities.quantity import PRECIPITATION, TEMPERATURE
from xdrought.conventions.record import interpret

CALENDARS = ["standard", "proleptic_gregorian", "julian", "noleap", "all_leap", "360_day"]


def at(data, step, quantity=PRECIPITATION, **options):
    return interpret(data, quantity, step=step, **options).data


def grouped(data, step):
    keys = 1000 * data.time.dt.year.values + step_numbers(data.time, step)
    return pd.DataFrame(data.values).groupby(keys)


@pytest.mark.parametrize("calendar", CALENDARS)
@pytest.mark.parametrize("step", ["month", "dekad", "pentad", "week", "day"])
def test_days_sum_to_every_step_in_every_calendar(calendar, step):
    days = daily_rain(5, calendar, "1899")
    found = at(days, step)
    np.testing.assert_allclose(found, grouped(days, step).sum(), atol=1e-12)
    firsts = grouped(days.copy(data=np.indices(days.shape)[0]), step).min()[0]
    assert list(map(str, found.time.dt.strftime("%Y-%m-%d").values)) == list(
        days.time[firsts.to_numpy()].dt.strftime("%Y-%m-%d").values
    )
    xr.testing.assert_equal(at(found, step), found)


def test_the_lengths_of_the_steps_by_hand():
    ones = daily_rain(1, start="2000")[:, 0] * 0 + 1
    ones.attrs["units"] = "mm"
    assert at(ones, "dekad").values[:6].tolist() == [10, 10, 11, 10, 10, 9]
    assert at(ones, "pentad").values[5:12].tolist() == [6, 5, 5, 5, 5, 5, 4]
    assert at(ones, "week").values.tolist() == [7] * 51 + [9]


@given(
    calendar=st.sampled_from(CALENDARS),
    pair=st.sampled_from([("pentad", "dekad"), ("pentad", "month"), ("dekad", "month")]),
    quantity=st.sampled_from([PRECIPITATION, TEMPERATURE]),
    first=st.integers(0, 400),
)
def test_going_by_a_finer_step_changes_nothing(calendar, pair, quantity, first):
    days = daily_rain(3, calendar)[first:].clip(max=50).assign_attrs(units=quantity.unit)
    direct = at(days, pair[1], quantity)
    xr.testing.assert_allclose(at(at(days, pair[0], quantity), pair[1], quantity), direct)


@pytest.mark.parametrize("step", ["dekad", "pentad", "week"])
@pytest.mark.parametrize("place", ["first", "median", "last"])
def test_a_stamp_may_mark_the_start_middle_or_last_day(step, place):
    days = daily_rain(4)
    numbers = getattr(grouped(days.copy(data=np.indices(days.shape)[0]), step), place)()[0]
    stamped = at(days, step).assign_coords(time=days.time.values[numbers.to_numpy(int)])
    assert interpret(stamped, PRECIPITATION, step=None).steps.step == step
    np.testing.assert_array_equal(at(stamped, step), at(days, step))


@pytest.mark.parametrize("step", ["dekad", "pentad", "week", "day"])
@pytest.mark.parametrize("parts", [[slice(1, 2)], [slice(2)], [slice(i, i + 1) for i in range(9)]])
def test_the_bounds_place_a_few_steps_in_any_files(tmp_path, step, parts):
    whole = at(daily_rain(1)[20:], step)[1:]
    edges = whole.time.values
    dataset = whole[:-1].assign_coords(time=("time", edges[1:], {"bounds": "edges"})).to_dataset()
    dataset["edges"] = ("time", "side"), np.c_[edges[:-1], edges[1:]]
    for number, part in enumerate(parts):
        encoding = {"time": {"units": "days since 1960-01-01"}}
        dataset.isel(time=part).to_netcdf(tmp_path / f"{number}.nc", encoding=encoding)
    found = interpret(xd.open_variable(tmp_path / "*.nc", step=step), step=None)
    expected = interpret(whole[parts[0].start : parts[-1].stop], step=step)
    assert str(found.steps) == str(expected.steps)
    np.testing.assert_array_equal(found.data, expected.data)


@pytest.mark.parametrize("step", ["dekad", "pentad", "day"])
def test_two_steps_either_side_of_a_month_s_end_are_no_months(step):
    steps = at(daily_rain(1), step)
    last = int((steps.time.dt.month <= 2).sum())
    assert interpret(steps[last - 1 : last + 1], step=None).steps.step == step


def test_one_date_in_a_table_is_the_step_that_was_asked_for(tmp_path):
    (tmp_path / "a.csv").write_text("date,rain_mm\n2020-11-21,14\n")
    with pytest.warns(xd.XdroughtWarning, match="2020-11-21, which is taken as one dekad"):
        assert xd.read_stations(tmp_path / "a.csv", step="dekad").attrs["step"] == "dekad"


@pytest.mark.parametrize("year", ["2014", "2015", "2019", "2020"])
def test_weeks_from_monday_are_refused_also_within_a_year(year):
    weeks = daily_rain(1, start=year).resample(time="W").sum()[9:30].assign_attrs(units="mm")
    with pytest.raises(xd.InputError, match="out of line"):
        at(weeks, "week")


def test_a_year_s_row_of_weeks_is_not_read_as_months(tmp_path):
    table = pd.DataFrame(1.5, pd.Index([1990, 1991], name="year"), range(1, 53))
    table.to_csv(tmp_path / "a.csv")
    with pytest.raises(xd.InputError, match="numbered past 12"):
        xd.read_stations(tmp_path / "a.csv")


def test_dekads_stamped_at_their_end_are_placed_by_their_bounds(tmp_path):
    dekads = at(daily_rain(2), "dekad")
    edges = np.append(dekads.time.values, np.datetime64("1963-01-01"))
    dataset = dekads.assign_coords(time=("time", edges[1:], {"bounds": "edges"})).to_dataset()
    dataset["edges"] = ("time", "side"), np.c_[edges[:-1], edges[1:]]
    dataset.to_netcdf(tmp_path / "a.nc", encoding={"time": {"units": "days since 1960-01-01"}})
    np.testing.assert_allclose(xd.open_variable(tmp_path / "a.nc"), at(daily_rain(2), "month"))


@pytest.mark.parametrize(("units", "totals"), [("mm/pentad", [6, 6]), ("mm/day", [31, 28])])
def test_pentads_are_totals_or_rates_as_their_units_say(units, totals):
    pentads = xr.ones_like(at(daily_rain(1), "pentad"))[:12, 0].assign_attrs(units=units)
    np.testing.assert_allclose(at(pentads, "month"), totals)


def test_a_unit_that_names_another_step_is_refused():
    with pytest.raises(xd.InputError, match="monthly but in 'mm/dekad'"):
        xd.spi(rain(units="mm/dekad"))


def test_a_missing_dekad_counts_as_its_days():
    dekads = at(daily_rain(1) * 0 + 1, "dekad")[:9, 0].drop_isel(time=4)
    np.testing.assert_array_equal(at(dekads, "month", max_missing_days=9), [31, np.nan, 31])
    np.testing.assert_allclose(at(dekads, "month", max_missing_days=10), [31, 28, 31])


@pytest.mark.parametrize("calendar", ["standard", "360_day"])
@pytest.mark.parametrize(("step", "date"), [("day", "01-06"), ("dekad", "02-21"), ("week", "02-0")])
def test_a_skipped_step_becomes_a_gap(calendar, step, date):
    whole = at(daily_rain(1, calendar), step)
    with pytest.warns(xd.XdroughtWarning, match=f"skips 1961-{date}"):
        found = at(whole.drop_isel(time=5), step)
    xr.testing.assert_equal(found, whole.where(whole.time != whole.time[5]))


@pytest.mark.parametrize(
    ("own", "step", "words"),
    [
        ("month", "day", "monthly, which is too coarse for days"),
        ("dekad", "pentad", "too coarse for pentads"),
        ("week", "month", "weeks do not add up to months"),
        ("pentad", "week", "do not add up to weeks"),
        ("week", "pentad", "too coarse for pentads"),
        ("day", "hour", "choose one of month, dekad"),
    ],
)
def test_a_step_that_cannot_be_made_is_refused(own, step, words):
    with pytest.raises(xd.InputError, match=words):
        xd.spi(at(daily_rain(), own), step=step)


@pytest.mark.parametrize("frequency", ["2D", "5D", "W-MON", "8D", "10D", "SMS"])
def test_periods_that_drift_through_the_steps_are_refused(frequency):
    with pytest.raises(xd.InputError, match=r"out of line|more than once"):
        at(daily_rain(3).resample(time=frequency).sum().assign_attrs(units="mm"), None)


def test_days_across_the_calendar_reform_are_refused():
    with pytest.raises(xd.InputError, match="1582"):
        at(daily_rain(2, start="1582"), "day")


def test_a_table_of_dekads_keeps_them_or_sums_them(tmp_path):
    dekads = at(daily_rain(2), "dekad")[:, 0]
    dekads.to_series().rename("rain_mm").to_csv(tmp_path / "a.csv")
    read = {each: xd.read_stations(tmp_path / "a.csv", step=each) for each in ("dekad", None)}
    np.testing.assert_allclose(read["dekad"][:, 0], dekads)
    np.testing.assert_allclose(read[None][:, 0], dekads.values.reshape(-1, 3).sum(axis=1))
