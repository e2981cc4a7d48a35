"""Tables as people type them: what each column is, and which of them give the date."""

import logging

import numpy as np
import pandas as pd
import pytest

import xdrought as xd
from tests.io.tables.downloads import lines

MONTHS = pd.date_range("1990-01", periods=24, freq="MS")
RAIN = np.arange(24) + 0.5


def table(heading, row):
    cells = (
        {
            "n": n,
            "day": day,
            "rain": n + 0.5,
            "twelfths": 1990 + n / 12,
            "middle": 1990 + (n + 0.5) / 12,
        }
        for n, day in enumerate(MONTHS)
    )
    return lines(heading, (row.format(**each) for each in cells))


@pytest.mark.parametrize(
    ("heading", "row"),
    [
        ("Year,Month,Rainfall (mm)", "{day.year},{day:%F},{rain}"),
        ("Year,Month,rain,Period", "{day.year},{day.month},{rain},{day.year}.{day.month}"),
        ("date,rain", "{day:%Y.%m},{rain}"),
        ('"","time","prcp"', '"{n}",{twelfths:.15g},{rain}'),
        ("time,rain", "{middle:.2f},{rain}"),
        ("pr,\tYear, Month, Country, ISO3", "{rain},{day.year},{day.month},ZZZ,"),
        ("OBS_ID,LOCAL_DATE,rain", "7,{day},{rain}"),
        ("# year month rain", "{day.year} {day.month} {rain}"),
        ("date,PRCP,PRCP_ATTRIBUTES", '{day:%Y-%m},{rain},"1,,,0"'),
        ("date,Boulder,Boulder_flag,QC", "{day:%Y-%m},{rain},0,1"),
        ("date,Boulder,Rain days,n_obs", "{day:%Y-%m},{rain},{day.month},30"),
        ("date,Gauge station number,Boulder", "{day:%Y-%m},99871,{rain}"),
        ("date,element,value,unit", "{day:%Y-%m},precipitation,{rain},mm"),
        ("Rain gauge height 30 (cm)\ndate,Boulder", "{day:%Y-%m},{rain}"),
        ("Unit: 0.1 mm\ndate,Boulder", "{day:%Y-%m},{n}5"),
        ("date,Rain (1/10 mm)", "{day:%Y-%m},{n}5"),
        ("date,Boulder_rain,Boulder_tmax", "{day:%Y-%m},{rain},21.5"),
        ("Rainfall - (MM), Year, Statistics, Country", "{rain}, {day:%Y, %b} Average, Chad"),
        ("STATION,NAME,DATE,PRCP", "USC00050848,BOULDER,{day:%F},{rain}"),
        ("Elevation (m)\ndate,Boulder", "{day:%Y-%m},{rain}"),
        ("TX = Maximum temperature (degrees Celsius)\ndate,Boulder", "{day:%Y-%m},{rain}"),
        ("date,Prec [0.001 m] Ashfen", "{day:%Y-%m},{rain}"),
    ],
)
def test_one_gauge_whatever_stands_beside_it(read, heading, row):
    found = read(table(heading, row))
    np.testing.assert_array_equal(found.time, MONTHS)
    np.testing.assert_allclose(found, RAIN[:, None])


def test_october_is_not_january_where_a_spreadsheet_drops_its_zero(read):
    found = read(table("Period,rain", "{day:%Y.%m},{rain}").replace(".10,", ".1,"))
    np.testing.assert_array_equal(found[:, 0], RAIN)


@pytest.mark.parametrize(
    "names",
    [
        "Boulder,DIA,Mon",
        "Wind River,Red Flag,Date Creek",
        "P,Q,Hora",
        "Snow Hill,Temple,Sun Valley",
    ],
)
def test_a_name_alone_does_not_unmake_a_station(read, names):
    found = read(table(f"date,{names}", "{day:%Y-%m},{rain},1{rain},4{rain}"))
    assert found.station.values.tolist() == names.split(",")


def test_other_variables_are_no_stations_and_all_that_is_passed_over_is_named(read, caplog):
    with pytest.raises(xd.InputError, match="several variables"):
        read(table("date,P,T", "{day:%Y-%m},{rain},9.5"))
    with caplog.at_level(logging.INFO, "xdrought"), pytest.warns(match="Humidity"):
        found = read(table("date,A,B,Humidity (%),A_flag,Note", "{day:%Y-%m},{rain},1.5,60.5,0,ok"))
    assert found.station.values.tolist() == ["A", "B"]
    assert "A_flag (flags), Note (words)" in caplog.text


def test_the_unit_inside_a_heading_belongs_to_its_column(read):
    text = table(";Level [m] W17;Prec [m/d] 902;Evap [mm/d] 907", "{day:%F};0.8;0.002;1")
    assert read(text, quantity="precipitation")[0].item() == pytest.approx(62)


@pytest.mark.parametrize("other", ["BOULDER", "Boulder."])
def test_two_spellings_of_a_station_are_joined_with_a_warning(read, other):
    text = table("station,date,rain", "Boulder,{day:%Y-%m},{rain}").replace(
        "Boulder,1991-1", f"{other},1991-1"
    )
    with pytest.warns(xd.XdroughtWarning, match="taken as one"):
        found = read(text)
    assert found.station.values.tolist() == ["Boulder"]
    np.testing.assert_array_equal(found[:, 0], RAIN)


def test_one_stray_byte_garbles_nothing(read):
    text = table("station,date,rain", "Liège-Bièrset,{day:%Y-%m},{rain}").encode()
    with pytest.warns(xd.XdroughtWarning, match="line 2"):
        found = read(text.replace("è".encode(), b"\xe8", 1))
    assert found.station.values.tolist() == ["Liège-Bièrset"]


def test_a_year_typed_once_is_carried_down_but_not_past_december(read):
    def typed_in(month):
        rows = (
            f"{day.year if day.month == month or not n else ''},{day.month},{n}.5"
            for n, day in enumerate(MONTHS)
        )
        return lines("year,month,rain", rows)

    np.testing.assert_array_equal(read(typed_in(1))[:, 0], RAIN)
    with pytest.raises(xd.InputError, match="line 3: the date is empty"):
        read(typed_in(10))


def test_places_under_the_names_of_the_stations(read):
    found = read(table("date,A,B\nlat,40.01,38.08\nlon,-105.27,-102.62", "{day:%Y-%m},{rain},<0.1"))
    assert (found.lat.values.tolist(), found.lon.values.tolist()) == (
        [40.01, 38.08],
        [-105.27, -102.62],
    )
    np.testing.assert_array_equal(found, np.column_stack([RAIN, 0 * RAIN]))


@pytest.mark.parametrize("spelling", ["%Y-%m", "X%Y.%m.%d", "pr_%Y%m", "%b %Y"])
def test_dates_that_run_across(read, spelling):
    rows = (
        f"{name},{lat},2," + ",".join(map(str, RAIN * lat)) for name, lat in (("A", 1), ("B", 3))
    )
    found = read(lines(",".join(["station,lat,lon", *MONTHS.strftime(spelling)]), rows))
    np.testing.assert_array_equal(found.time, MONTHS)
    np.testing.assert_array_equal(found, RAIN[:, None] * found.lat.values)


@pytest.mark.parametrize(
    "text",
    [
        lines("year,month,dekad,rain", (f"1990,{n // 3 + 1},{n % 3 + 1},{n}.5" for n in range(36))),
        lines("year,dekad,rain", (f"1990,{n + 1},{n}.5" for n in range(36))),
        "year,"
        + ",".join(f"d{n + 1}" for n in range(36))
        + "\n1990,"
        + ",".join(f"{n}.5" for n in range(36)),
    ],
)
def test_numbered_dekads(read, text):
    np.testing.assert_array_equal(read(text, units="mm")[:, 0], 9 * np.arange(12) + 4.5)


@pytest.mark.parametrize(
    "places",
    [
        'station,lat,lon\nA,"40°00\'36""N","105°16\'12""W"',
        "station;lat;lon\nA;40,01 N;W 105 16 12",
        "id,name,lat,lon\n101,A,40.01,-105.27",
    ],
)
def test_places_in_other_spellings(read, tmp_path, places):
    (tmp_path / "places.csv").write_text(places, encoding="utf-8")
    found = read(table("date,A", "{day:%Y-%m},{rain}"), locations=tmp_path / "places.csv")
    assert (found.lat.item(), found.lon.item()) == (40.01, -105.27)


def test_a_missing_station_column_is_named_as_the_cause(read, tmp_path):
    one = table("date,rain", "{day:%Y-%m},{rain}")
    with pytest.raises(xd.InputError, match="no 'station' column"):
        read(one + one.removeprefix("date,rain"))
    (tmp_path / "places.csv").write_text("lat,lon\n1,2\n3,4")
    with pytest.raises(xd.InputError, match="no 'station' column"):
        read(one, locations=tmp_path / "places.csv")


def test_gauges_read_at_different_hours_are_daily(read):
    days = pd.date_range("1990-01-01", "1990-01-31")
    rows = (f"{name},{day:%F} {hour}:00,2" for day in days for name, hour in (("A", 7), ("B", 9)))
    assert read(lines("station,date,rain", rows), units="mm").values.tolist() == [[62, 62]]


@pytest.mark.parametrize("hours", [range(24), range(1, 25)])
def test_whole_hours_are_summed(read, hours):
    days = pd.date_range("1990-01-01", "1990-02-28")
    rows = (f"{day:%d/%m/%Y},{hour}:00,{day.month}" for day in days for hour in hours)
    assert read(lines("Date,Time,Rain (mm)", rows))[:, 0].values.tolist() == [744, 1344]


def test_a_water_balance_keeps_its_signs_and_gives_the_spei(read, run, tmp_path):
    random = np.random.default_rng(0)
    rain, pet = (
        pd.Series(random.gamma(4, 20, 480).round(1), pd.date_range("1981", periods=480, freq="MS"))
        for _ in "ab"
    )
    rain.iloc[7], pet.iloc[7] = 0, 99.9
    balance = read(
        (rain - pet).rename("P-PET (mm)").to_csv(index_label="date", float_format="%.1f")
    )
    expected = xd.spei(rain, pet=pet)
    np.testing.assert_allclose(xd.spei(balance=balance)[:, 0], expected, atol=1e-5)
    run("spei --balance table.csv -o out.nc")
    np.testing.assert_allclose(xd.open_variable(tmp_path / "out.nc")[:, 0], expected, atol=1e-5)
    with pytest.raises(xd.InputError, match="leave the other inputs out"):
        xd.spei(rain, balance=balance)
    assert "--balance" in run("spi table.csv -o spi.nc", fails=True).output


def test_months_down_and_years_across(read):
    rows = (f"{day:%b},{n}.5,{n + 12}.5" for n, day in enumerate(MONTHS[:12]))
    np.testing.assert_array_equal(read(lines("Month,1990,1991", rows))[:, 0], RAIN)


def test_a_yearbook_s_days_down_and_months_across(read):
    rows = (
        f"1990,{n}," + ",".join("2" * (n <= day.days_in_month) for day in MONTHS[:12])
        for n in range(1, 32)
    )
    found = read(lines(",".join(["Year,Day", *MONTHS[:12].strftime("%b")]), rows), units="mm")
    np.testing.assert_array_equal(found[:, 0], 2 * MONTHS[:12].days_in_month)


@pytest.mark.parametrize("heading", ["precip_inch", "Rainfall_in", "PrecipitationSumInches"])
def test_inches_in_plain_sight(read, heading):
    assert read(table(f"date,{heading}", "{day:%Y-%m},2"))[0].item() == 50.8


@pytest.mark.parametrize("heading", ["{}", "h{:02}", "{}h", "Hour {}"])
def test_columns_that_may_be_hours_draw_a_warning(read, heading):
    hours = ",".join(heading.format(hour) for hour in range(24))
    with pytest.warns(xd.XdroughtWarning, match="If they are hours"):
        read(table(f"date,{hours}", "{day:%Y-%m}" + ",{rain}" * 24))


def test_rows_of_stations_take_their_year_from_the_sheet_and_never_from_their_number(tmp_path):
    values = np.arange(48.0).reshape(2, 2, 12)
    names = pd.Index([1950, 1951], name="station"), MONTHS[:12].strftime("%b")
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        for year, part in zip(("1990", "1991"), values, strict=True):
            pd.DataFrame(part, *names).to_excel(book, sheet_name=year)
    found = xd.read_stations(tmp_path / "a.xlsx", units="mm")
    np.testing.assert_array_equal(found.sel(time="1991", station="1951"), values[1, 1])
    pd.DataFrame(values[0], *names).to_csv(tmp_path / "a.csv")
    with pytest.raises(xd.InputError, match="no years"):
        xd.read_stations(tmp_path / "a.csv", units="mm")
