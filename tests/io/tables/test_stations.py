import calendar
import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import xdrought as xd

MONTHS = pd.date_range("1990-01", periods=24, freq="MS")
STATIONS = ["007", "Añasco"]
VALUES = np.column_stack([np.arange(24) * 10.5, 1200.25 - np.arange(24)])
VALUES[5, 1] = np.nan
PERSIAN_DIGITS = str.maketrans("0123456789.", "۰۱۲۳۴۵۶۷۸۹٫")


@pytest.fixture
def read(tmp_path):
    def through_file(text, **options):
        (tmp_path / "table.csv").write_text(text, encoding="utf-8")
        return xd.read_stations(tmp_path / "table.csv", **options)

    return through_file


def wide(date_format):
    rows = zip(MONTHS, VALUES, strict=True)
    return [["Date", *STATIONS], *([day.strftime(date_format), *row] for day, row in rows)]


def long(date_format):
    rows = [
        [name, day.strftime(date_format), VALUES[step, place]]
        for step, day in enumerate(MONTHS)
        for place, name in enumerate(STATIONS)
    ]
    return [
        ["Station", "Date", "Rain"],
        *(rows[n] for n in np.random.default_rng(0).permutation(48)),
    ]


def year_and_month(date_format):
    rows = zip(MONTHS, VALUES, strict=True)
    return [["Year", "Month", *STATIONS], *([day.year, day.month, *row] for day, row in rows)]


def a_row_a_year(date_format):
    rows = [
        [name, 1990 + year, *row, float(np.nansum(row))]
        for place, name in enumerate(STATIONS)
        for year, row in enumerate(VALUES[:, place].reshape(2, 12))
    ]
    return [["Station", "Year", *calendar.month_abbr[1:], "Total"], *rows]


def assert_is_the_table(found):
    np.testing.assert_array_equal(found.time, MONTHS)
    np.testing.assert_array_equal(found.sel(station=STATIONS), VALUES)


@given(
    layout=st.sampled_from([wide, long, year_and_month, a_row_a_year]),
    date_format=st.sampled_from(
        ["%Y-%m", "%Y-%m-%d", "%Y%m", "%m/%Y", "%d.%m.%Y", "%m/%d/%Y", "%b %Y", "%Y-%m-%d %H:%M"]
    ),
    marks=st.sampled_from([",.", ";,", ";.", "\t.", "\t,", "|."]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    gap=st.sampled_from(["", "NA", "NaN", "-999", "-9999", "#N/A", "-"]),
    newline=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    title=st.sampled_from(["", "Monthly rainfall\n\n", "# exported 2020-01-01\n"]),
    case=st.sampled_from([str.upper, str.lower]),
)
def test_the_spelling_of_a_table_changes_nothing(
    tmp_path, layout, date_format, marks, encoding, gap, newline, title, case
):
    def spell(cell):
        if isinstance(cell, float):
            return gap if np.isnan(cell) else str(cell).replace(".", marks[1])
        return cell if cell in STATIONS else case(str(cell))

    text = title + "\n".join(marks[0].join(map(spell, row)) for row in layout(date_format))
    (tmp_path / "table.csv").write_bytes(text.replace("\n", newline).encode(encoding))
    assert_is_the_table(xd.read_stations(tmp_path / "table.csv"))


@pytest.mark.parametrize("layout", [wide, long, year_and_month, a_row_a_year])
def test_a_workbook(tmp_path, layout):
    book = openpyxl.Workbook()
    for row in [["Monthly rainfall"], [], *layout("%Y-%m-%d")]:
        dated = [datetime.date.fromisoformat(c) if str(c).count("-") == 2 else c for c in row]
        book.active.append([None if pd.isna(cell) else cell for cell in dated])
    book.save(tmp_path / "table.xlsx")
    assert_is_the_table(xd.read_stations(tmp_path / "table.xlsx"))


def test_the_sample_keeps_its_leading_zeros_places_and_gaps(gauges):
    table = pd.read_csv(xd.sample_path("precipitation_gauges"), index_col=0)
    np.testing.assert_array_equal(gauges, table)
    boulder = gauges.sel(station="050848")
    assert (boulder["name"], boulder.lat, boulder.lon) == ("Boulder", 40.0, -105.27)


def test_long_rows_with_places_and_several_variables(read):
    text = "id,lat,lon,year,month,rain,tmean\nA,35.7,51.4,2001,2,8,4\nA,35.7,51.4,2001,1,30,2\n"
    found = read(text, variable="tmean")
    assert found.values.tolist() == [[2], [4]]
    assert (found.lat, found.lon) == (35.7, 51.4)
    with pytest.raises(xd.InputError, match="variable="):
        read(text)


def test_the_input_of_the_ndmc_spi_generator(read):
    found = read("Lincoln NE\n01/01/1990,1.5\n02/01/1990,0\n03/01/1990,2\n", units="inches")
    assert found.station.item() == "Lincoln NE"
    np.testing.assert_allclose(found[:, 0], [38.1, 0, 50.8])
    np.testing.assert_array_equal(found.time, MONTHS[:3])


def test_daily_rows_are_summed(read):
    days = pd.date_range("1990-01-01", "1990-02-28")
    found = read("date,A\n" + "".join(f"{day:%d/%m/%Y},2\n" for day in days), units="mm")
    assert found[:, 0].values.tolist() == [62, 56]


def test_solar_hijri_months_land_on_the_month_that_holds_most_of_them(read):
    # Farvardin 1369 ran from 21 March to 20 April 1990, and Dey from 22 December to 20 January.
    found = read(
        "سال,ماه,اهواز\n" + "1369,فروردین,12.5\n1369,2,3\n1369,دی,40\n".translate(PERSIAN_DIGITS)
    )
    held = found.dropna("time")
    assert held.time.dt.strftime("%Y-%m").values.tolist() == ["1990-04", "1990-05", "1991-01"]
    assert held[:, 0].values.tolist() == [12.5, 3, 40]


def test_an_iranian_water_year_starts_in_mehr(read):
    names = "Mehr,Aban,Azar,Dey,Bahman,Esfand,Farvardin,Ordibehesht,Khordad,Tir,Mordad,Shahrivar"
    found = read(f"Year,{names}\n1368-69," + ",".join(map(str, range(12))))
    np.testing.assert_array_equal(found.time, pd.date_range("1989-10", periods=12, freq="MS"))
    assert found[:, 0].values.tolist() == list(range(12))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,A\n01/02/1990,1\n03/04/1990,2\n", "line 2.*--day-first"),
        ("date;A\n1990-01;1,234\n1990-02;7\n", "line 2.*--decimal"),
        ("date,A\n1990-01,5\n1990-02,five\n", "line 3: 'five' under 'A'"),
        ("date,A\n1990-01,5\n1990-01,6\n", "line 3.*more than once"),
        ("date,A\n1990-01,5\n1990-13,6\n", "line 3.*does not exist"),
        ("date,A\n1990-01,5,5\n1990-02,6,1\n", "more values than"),
        ("year,A\n1990,500\n1990,600\n", "years but no months"),
        ("date,A,A\n1990-01,5,6\n", "two columns headed"),
        ("date,A\n", "no rows"),
        ("", "empty"),
    ],
)
def test_a_bad_or_ambiguous_table_is_refused_with_its_cause(read, text, message):
    with pytest.raises(xd.InputError, match=message):
        read(text)


def test_remarks_units_and_totals_are_no_stations(read, tmp_path):
    (tmp_path / "places.csv").write_text("id,lat,lon\n,deg,deg\nA,60,2\nB,61,3\nTotal,121,5\n")
    text = "date,A,B,Remarks\n1990-01,5,NA,checked\n1990-02,6,NA,\n"
    found = read(text, locations=tmp_path / "places.csv")
    np.testing.assert_array_equal(found, [[5, np.nan], [6, np.nan]])
    assert found.lat.values.tolist() == [60, 61]


def test_a_station_without_a_place_is_named(read, tmp_path):
    (tmp_path / "places.csv").write_text("station,lat,lon\nA,1,2\n")
    with pytest.raises(xd.InputError, match="no place for the stations B"):
        read("date,A,B\n1990-01,5,6\n", locations=tmp_path / "places.csv")


def table_of(heading, row):
    """Two years, in which the rain of the n-th month is n + 0.5."""
    lines = (row.format(n=n, day=day, rain=n + 0.5) for n, day in enumerate(MONTHS))
    return "\n".join([heading, *lines])


@pytest.mark.parametrize(
    ("heading", "row", "options"),
    [
        (
            "Year,Month,Total (mm),Rain days",
            "{day.year},{day.month},{rain},7{n}",
            {"variable": "Total (mm)"},
        ),
        ("system:index,date,mean,.geo", "{n},{day:%Y-%m-%d},{rain},none given", {}),
        ("id,station,date,rain", "{n},A,{day:%Y-%m},{rain}", {}),
        ("date,rain,code", "{day:%Y-%m},{rain},{day.month}", {"quantity": "precipitation"}),
        ("YYYY,MM,rain", "{day.year},{day.month},{rain}", {}),
        ("Snow (cm)\nRain (mm)\ndate,snow,rain", "{day:%Y-%m},0,{rain}", {"variable": "rain"}),
        ("Monthly rain at Gary (IN)\ndate,Gary (IN)", "{day:%Y-%m},{rain}", {}),
        ("date,rain", "{day:%b-%y},{rain}", {}),
        ("date,rain", "{day:%m/%d/%y},{rain}", {}),
        ("date,rain", "{day:%Y-%m},{n}/5", {"decimal": "/"}),
    ],
)
def test_one_gauge_among_columns_that_could_mislead(tmp_path, heading, row, options):
    (tmp_path / "table.csv").write_text(table_of(heading, row))
    found = xd.open_variable(tmp_path / "table.csv", **options)
    np.testing.assert_array_equal(found.time, MONTHS)
    np.testing.assert_array_equal(found, np.arange(24)[:, None] + 0.5)


@pytest.mark.parametrize(
    "names",
    [
        "Minot,Max,Alt",
        "Site N,Site S,Dam",
        "Dartford,Rainham,Chatham",
        "RainGauge1,RainGauge2,Gauge (3)",
    ],
)
def test_stations_keep_names_that_look_like_other_headings(read, names):
    found = read(table_of(f"date,{names}", "{day:%Y-%m},{rain},1{rain},4{rain}"))
    assert found.station.values.tolist() == names.split(",")


def test_a_mean_of_the_stations_is_no_station(read):
    found = read(table_of("date,A,B,Mean", "{day:%Y-%m},{rain},{rain},{rain}"))
    assert found.station.values.tolist() == ["A", "B"]


@pytest.mark.parametrize(
    ("label", "options"), [("{end}", {"water_year": "end"}), ("{start}-{end}", {})]
)
def test_water_years_in_long_rows(read, label, options):
    ends = [day.year + (day.month >= 10) for day in MONTHS]
    rows = (
        f"{label.format(start=end - 1, end=end)},{day:%b},{day.month}.5"
        for end, day in zip(ends, MONTHS, strict=True)
    )
    text = "\n".join(["Water Year,Month,rain", *rows])
    np.testing.assert_array_equal(read(text, **options).time, MONTHS)
    if options:
        with pytest.raises(xd.InputError, match="--water-year"):
            read(text)


def test_a_row_a_month_with_a_column_a_day(read):
    days = ",".join(map(str, range(1, 32)))
    text = f"Year,Month,{days}\n1990,1" + ",2" * 31 + "\n1990,2" + ",1" * 28 + ",,,"
    assert read(text, units="mm")[:, 0].values.tolist() == [62, 28]


def test_rows_of_years_under_any_name_and_of_several_variables(read):
    months = ",".join(calendar.month_abbr[1:])
    text = f"PARAMETER,YEAR,{months}\nT2M,1990" + ",9" * 12 + "\nRAIN,1990" + ",40" * 12
    with pytest.raises(xd.InputError, match=r"several variables \(T2M, RAIN\)"):
        read(text)
    assert read(text, variable="rain").values.tolist() == [[40]] * 12
