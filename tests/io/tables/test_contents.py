"""Tables whose headings are in no known language, with legends, captions and rows of places."""

import io
import zipfile

import numpy as np
import pandas as pd
import pytest

import xdrought as xd

MONTHS = pd.date_range("2001", periods=24, freq="MS")
RAIN = 40.5 + 3 * np.arange(24)
DAYS = pd.date_range("2001-01-01", "2001-02-28")


def table(heading, row, dates=MONTHS, values=RAIN):
    last = dates + pd.offsets.MonthEnd(0)
    rows = (
        row.format(d=d, e=e, v=v, s=(d - pd.Timestamp("1899-12-30")).days)
        for d, e, v in zip(dates, last, values, strict=True)
    )
    return "\n".join([heading, *rows]) + "\n"


@pytest.mark.parametrize(
    ("heading", "row"),
    [
        ("asema,paiva,sade", "10203040,{d:%Y-%m-%d},{v}"),
        ("asema;alku;loppu;sade", "10203040;{d:%Y%m%d};{e:%Y%m%d};{v}"),
        ("asema,paiva,sade", "10203040,{d:%Y%m%d}.0,{v}"),
        ("asema,paiva,sade", "10203040,{s},{v}"),
        ("asema,paiva,sade", "10203040,{d:%m.%Y},{v}"),
        ("asema,paiva,sade", "10203040,{d:%Y-M%m},{v}"),
        ("asema;paiva;sade", "10203040;{d:%a, %d %b %Y};{v}"),
        ("asema,paiva,klo,sade", "10203040,{d:%F},07:{d:%m},{v}"),
        ("asema,paiva,hodnota,priznak", "10203040,{d:%F},{v},{d.month}.5"),
        ("asema,vuosi,kk,sade", "10203040,{d.year},{d.month},{v}"),
        ("sade,kk,vuosi,asema", "{v},{d:%b},{d.year},10203040"),
        ("STATIONS_ID;VON;MO_N;MO_RR;MX_RS", "10203040;{d:%Y%m%d};4.42;{v};{d.month}.5"),
        ("CodigoEstacion,Fecha,Unidad,Valor,Grado", "10203040,{d:%F} 00:00,mm,{v},{d.month}"),
        ("asema,aika,lampo (°C),sade (mm)", "10203040,{d:%d.%m.%Y},{d.month}.5,{v}"),
        ("kode,wanneer,NIEDERSCHLAGSHOEHE,DAUER", "10203040,{d:%Y-%m},{v},{d.month}.5"),
    ],
)
def test_dates_codes_and_the_rain_are_found_by_what_the_columns_hold(read, heading, row):
    found = read(table(heading, row), quantity="precipitation")
    assert found["station"].values.tolist() == ["10203040"]
    np.testing.assert_array_equal(found["time"], MONTHS)
    np.testing.assert_allclose(found[:, 0], RAIN)


def test_small_numbers_name_the_stations_where_the_dates_repeat(read):
    text = table("aika,nro,sade", "{d:%F},7,{v}") + table("", "{d:%F},12,{v}", values=2 * RAIN)
    np.testing.assert_allclose(read(text).sel(station="12"), 2 * RAIN)


def test_a_constant_among_stations_is_pointed_out_and_can_be_named(read):
    text = table("date,nro,sade", "{d:%F},260,{v}")
    with pytest.warns(xd.XdroughtWarning, match="nro is the same in every row.*station_column="):
        read(text)
    assert read(text, quantity="precipitation").shape == (24, 1)
    assert read(text, station_column="nro")["station"].values.tolist() == ["260"]


@pytest.mark.parametrize("hour", ["{d:%H%M} UTC", "{d:%H:%M}", "{d.hour}", "{d:%H}00", "{d:%Hh%M}"])
def test_the_hour_is_found_by_its_contents(read, hour):
    hours = pd.date_range("2001-02-01", "2001-02-28 23:00", freq="h")
    text = table("pvm;klo;sade (mm)", f"{{d:%Y/%m/%d}};{hour};,5", hours, np.zeros(len(hours)))
    assert read(text).values.tolist() == [[336]]


def test_year_month_and_day_under_unknown_headings(read):
    text = table("v,k,pv,sade (mm)", "{d.year},{d.month},{d.day},{v}", *year_of_days())
    np.testing.assert_allclose(read(text)[:3, 0], [62, 56, 62])
    np.testing.assert_allclose(read(text, date_column=["v", "k", 3])[:3, 0], [62, 56, 62])


def year_of_days():
    return pd.date_range("2001", periods=365), np.full(365, 2)


@pytest.mark.parametrize(
    "names",
    [
        "Ocak Şubat Mart Nisan Mayıs Haziran Temmuz Ağustos Eylül Ekim Kasım Aralık",
        "I II III IV V VI VII VIII IX X XI XII",
        " ".join(f"{month}月" for month in range(1, 13)),
        "январь февраль март апрель май июнь июль август сентябрь октябрь ноябрь декабрь",
    ],
)
def test_the_months_of_any_language(read, names):
    rows = [[year, *RAIN[12 * n : 12 * n + 12]] for n, year in enumerate((2001, 2002))]
    text = "\n".join(";".join(map(str, row)) for row in [["yil", *names.split()], *rows])
    np.testing.assert_allclose(read(text)[:, 0], RAIN)


def test_a_legend_gives_the_unit_the_trace_and_the_gap(read):
    values = ["8888", *["2"] * 40, "9999", *["2"] * 17]
    captions = "ID WMO,: 96001\nLintang,: -3.25\nBujur,: 111.5\n\n"
    legend = (
        "\n\nKeterangan :\n8888: data tidak terukur\n9999: Tidak Ada Data\nRR: Curah hujan (mm)"
    )
    found = read(captions + table("Tanggal,RR", "{d:%d-%m-%Y},{v}", DAYS, values) + legend)
    np.testing.assert_array_equal(found[:, 0], [60, np.nan])
    assert (found["station"].item(), found["lat"].item(), found["lon"].item()) == (
        "96001",
        -3.25,
        111.5,
    )


@pytest.mark.parametrize("footer", ["Yhteensa,1800", "1) Fuente: oficina central", "999,sin dato"])
def test_a_footer_is_passed_over(read, footer):
    np.testing.assert_allclose(read(table("date,A", "{d:%F},{v}") + footer)[:, 0], RAIN)


def test_rows_that_describe_the_stations_give_their_places(read):
    above = "codigo_estacion,4400101,4400102\nfuente,X,X\nnombre,Uno,Dos\naltura,410,12\n"
    above += "latitud,-33.2,-34\nlongitud,-70.8,-71\ninicio,1970-01-01,1982-06-01\nautomatica,-,-"
    found = read(table(above, "{d:%Y-%m},{v},1.5"), units="mm")
    assert found["station"].values.tolist() == ["4400101", "4400102"]
    assert found["lat"].values.tolist() == [-33.2, -34]
    assert found["elevation"].values.tolist() == [410, 12]
    np.testing.assert_allclose(found[:, 0], RAIN)


def test_a_month_that_its_own_row_calls_incomplete_is_missing(read):
    by_end = table("from,to,rain", "{d:%F},{e:%F},{v}").replace("2001-03-31", "2001-03-12")
    by_count = table("date,rain,valid days", "{d:%F},{v},{e.day}").replace("46.5,31", "46.5,12")
    for text in (by_end, by_count):
        with pytest.warns(xd.XdroughtWarning, match="line 4 covers another number of days"):
            assert np.flatnonzero(read(text).isnull()).tolist() == [2]


def test_the_options_get_past_a_wrong_guess(read):
    text = "date,of,the,survey\n" + table("entered,seen,who,sade", "{e:%F},{d:%F},7,{v}")
    found = read(text, header_row=2, date_column="seen", station_column=3, variable="sade")
    assert found["station"].values.tolist() == ["7"]
    np.testing.assert_allclose(found[:, 0], RAIN)


@pytest.mark.parametrize(
    ("text", "options", "advice"),
    [
        ("date,A\n2001-01,1\nlater,2\n2001-03,3", {}, "date_column="),
        ("date,A\n" + "2001-01,1.5\n2001-02,2.5\n" * 3, {}, "station_column="),
        ("a,b\nc,d\ne,f", {}, "header_row="),
        ("date,A\n2001-01,1", {"date_column": "when"}, "choose date_column from date, A"),
        ("date,A\n2001-01,1", {"header_row": -1}, "from 1"),
    ],
)
def test_an_error_names_the_option_to_use_and_the_command_info(read, text, options, advice):
    with pytest.raises(xd.InputError, match=f"{advice}.*xdrought info"):
        read(text, **options)


def test_an_option_without_effect_says_so(read):
    for option in ({"sheet": "rain"}, {"max_missing_days": 3}):
        with pytest.warns(xd.XdroughtWarning, match="has no effect"):
            read(table("date,A", "{d:%F},{v}"), units="mm", **option)


def test_a_zip_of_one_table_and_its_documents_opens(read):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        archive.writestr("Metadaten_Geographie_1.txt", "id;von;bis\n1;19500101;19700101")
        archive.writestr("data/produkt.txt", table("date,A", "{d:%F},{v}"))
    np.testing.assert_allclose(read(content.getvalue(), "download.zip")[:, 0], RAIN)


@pytest.mark.parametrize(
    "heading",
    [
        "depth_to_water",
        "Depth to water (ft below land surface)",
        "Water level (m bgl)",
        "DepthToWater",
        "Profundidad",
    ],
)
@pytest.mark.parametrize("units", [None, "-1 m"])
def test_a_deep_water_table_is_a_drought(read, heading, units):
    depths = 10 + np.random.default_rng(0).random(360)
    depths[100] = 14
    text = table(
        f"date,{heading}", "{d:%F},{v}", pd.date_range("1991", periods=360, freq="MS"), depths
    )
    level = read(text, quantity="groundwater level", units=units)
    assert xd.sgi(level)[100].item() == pytest.approx(-2.128, abs=1e-3)
    assert xd.sgi(read(text))[100].item() == pytest.approx(-2.128, abs=1e-3)


@pytest.mark.parametrize(
    ("heading", "row", "options"),
    [
        ("Data;NUMERO DE DIAS COM PRECIP;PRECIPITACAO TOTAL (mm)", "{d:%F};{d.month};{v}", {}),
        ("年月,降水量の合計(mm),日降水量の最大(mm)", "{d:%F},{v},{d.month}.5", {}),
        ("time,precipitation_hours (h),precipitation_sum (mm)", "{d:%F},{d.month}.5,{v}", {}),
        ("date,ind,rain,ind,temp", "{d:%F},0,{v},1,{d.month}.5", {}),
        ("date,Total Rain (mm),Total Precip (mm)", "{d:%F},{d.month}.5,{v}", {}),
        ("date,precip,precipprob,precipcover", "{d:%F},{v},{d.month}.5,{d.month}.5", {}),
        ("date,Pioggia,Vento,Umidita", "{d:%F},{v},{d.month}.5,7{d.month}.5", {}),
        ("date,Rain_mm_Tot,AirTC\nTS,mm,Deg C\n,Tot,Avg", "{d:%F},{v},{d.month}.5", {}),
        ("\t\tPRECIP\tEVAP\nFECHA\t\t(mm)\t(mm)", "{d:%F}\t{v}\t{d.month}.5", {}),
        ("date,rain", "{d:%Y%m%d} 0000,{v}", {}),
        ("date,rain", "{d.month}/{d:%d/%y} 0:00,{v}", {}),
        ("date,rain,temp,", "{d:%F},{v},{d.month}.5,{d.month}.25", {}),
        ("date\t\train\ttemp", "{d:%F}\t{v}\t{d.month}.5", {}),
        (",rain,temp\ndate,(mm),(°C)", "{d:%F},{v},{d.month}.5", {}),
        ("agency\tdatetime\train\n5s\t20d\t14n", "USGS\t{d:%F}\t{v}", {}),
        ("from,to,counts for,rain", "{d:%Y-%m-28} 18:00,{e} ,{d:%Y-%m},{v}", {}),
        ("", "{d.year} {d.month} {v}", {"header_row": 0, "date_column": [1, 2]}),
    ],
)
def test_the_rain_among_its_own_statistics_and_flags(read, heading, row, options):
    found = read(table(heading, row), quantity="precipitation", **options)
    np.testing.assert_allclose(found, RAIN[:, None])


def test_marks_of_dry_days(read):
    for mark, options in (("-1", {}), ("", {"no_rain": ""})):
        text = table("date,rain", "{d:%F},{v}", DAYS, ([mark, mark, "3"] * 20)[:59])
        assert read(text, quantity="precipitation", **options).values.tolist() == [[30], [27]]
    with pytest.warns(xd.XdroughtWarning, match="no_rain="):
        read(text, quantity="precipitation")


@pytest.mark.parametrize("spelling", ["{d:%Y%j}", "{d:%y%j}", "{unix}", "{unix}000"])
def test_days_of_the_year_and_unix_time(read, spelling):
    days = pd.date_range("2001", periods=365)
    rows = [f"{spelling.format(d=d, unix=int(d.timestamp()))},{d.month}" for d in days]
    found = read("\n".join(["date,rain", *rows]), units="mm")
    np.testing.assert_array_equal(found["time"], MONTHS[:12])
    np.testing.assert_allclose(found[:3, 0], [31, 56, 93])


@pytest.mark.parametrize(
    ("heading", "factor"),
    [
        ("Niederschlag (1/10 mm)", 0.1),
        ("precipitación (décimas de mm)", 0.1),
        ("rain (mm*10)", 0.1),
        ("Precipitation (hundredths of an inch)", 0.254),
        ("lluvia (pulgadas)", 25.4),
        ("Осадки (мм)", 1),
    ],
)
def test_a_heading_s_unit_in_fractions_and_other_languages(read, heading, factor):
    found = read(table(f"date,{heading}", "{d:%F},{v}"))
    assert found.attrs["units"] == "mm"
    np.testing.assert_allclose(found[:, 0], factor * RAIN)


@pytest.mark.parametrize(
    ("heading", "encoding"),
    [
        ("Дата,Температура,Осадки", "cp1251"),
        ("年月,平均気温,降水量", "cp932"),
        ("일시,평균기온,강수량", "cp949"),
    ],
)
def test_the_code_page_is_the_one_that_gives_a_known_heading(read, heading, encoding):
    found = read(
        table(heading, "{d:%F},{d.month}.5,{v}").encode(encoding), quantity="precipitation"
    )
    assert found.name == heading.split(",")[2]
    np.testing.assert_allclose(found[:, 0], RAIN)


def test_days_across_under_any_prefix_with_a_filler_for_absent_days(read):
    rows = [
        f"{d.year},{d.month},7.5" + ",2" * d.days_in_month + ",888" * (31 - d.days_in_month)
        for d in MONTHS
    ]
    heading = "year,month,mean," + ",".join(f"Dia{day:02d}" for day in range(1, 32))
    text = "\n".join([heading, *rows])
    np.testing.assert_allclose(read(text, units="mm")[:, 0], 2 * MONTHS.days_in_month)


def test_a_column_names_each_row_s_variable_in_words(read):
    text = table("date,what,amount", "{d:%F},Monthly rain total,{v}")
    text += table("", "{d:%F},Air temperature at noon,{d.month}.5")
    np.testing.assert_allclose(read(text, quantity="precipitation")[:, 0], RAIN)


def test_a_place_within_a_title(read):
    text = "Location: Latitude: 40.25 Longitude: -105.5\n" + table("date,rain", "{d:%F},{v}")
    assert (read(text)["lat"].item(), read(text)["lon"].item()) == (40.25, -105.5)


@pytest.mark.parametrize(
    ("row", "values", "doubt"),
    [
        ("{v},{v}", np.arange(59) * 1.5, "running total"),
        ("{v},0", [0, 0, 0, 0, 3, 99.9] * 10, "99.9, comes again and again"),
        ("{v},1{d.day}.5", [0, 3] * 30, "B is read as a rain gauge, but is hardly ever 0"),
        ("{v},0", [0, 3, 0, -1] * 15, "−1 is taken as a gap"),
    ],
)
def test_numbers_that_are_unlike_rain_are_pointed_out(read, row, values, doubt):
    with pytest.warns(xd.XdroughtWarning, match=doubt):
        read(table("date,A,B", "{d:%F}," + row, DAYS, values[:59]), quantity="precipitation")


def test_json_is_called_by_its_name(read):
    with pytest.raises(xd.InputError, match="JSON, not a table"):
        read('{"daily": {"time": ["2001-01-01"]}}')


def test_years_of_the_buddhist_era(read):
    text = "date,rain\n" + "".join(f"{day}/2/2547,2\n" for day in range(1, 30))
    with pytest.warns(xd.XdroughtWarning, match="2547 is taken as 2004"):
        assert read(text, units="mm").sel(time="2004-02").item() == 58
    monthly = "date,rain\n2547-01,5\n2547-02,7"
    assert read(monthly, calendar="gregorian")["time"].dt.year[0] == 2547


def test_of_unknown_variables_the_rain_is_the_one_that_is_often_zero(read):
    amounts = (np.arange(59) % 2) * np.arange(59) * 0.5
    text = table("STATIONS_ID;DATUM;RS;RSF;VPM", "433;{d:%F};{v};6;{d.day}.5", DAYS, amounts)
    with pytest.warns(xd.XdroughtWarning, match="RS is taken to hold the values"):
        assert read(text, quantity="precipitation").sum() == amounts.sum()


def test_a_list_of_wet_days_is_refused(read):
    days = pd.date_range("2001", periods=200)
    wet = days[np.random.default_rng(0).random(200) < 0.4]
    with pytest.raises(xd.InputError, match="only the days with rain"):
        read(table("date,rain", "{d:%F},{v}", wet, wet.day + 0.5), max_missing_days=25)


def test_a_monthly_series_that_is_too_steady_for_rain_is_pointed_out(read):
    months, values = pd.date_range("2001", periods=60, freq="MS"), np.random.default_rng(0)
    text = table("date,A,B", "{d:%F},{v},2{d.month}.5", months, values.gamma(2, 30, 60).round(1))
    with pytest.warns(xd.XdroughtWarning, match="B is read as a rain gauge, but differs little"):
        read(text, quantity="precipitation")


@pytest.mark.parametrize(
    ("title", "sign"),
    [("Water level, metres below ground", -1), ("Heads. Screen at 30 m below ground", 1)],
)
def test_a_title_says_whether_the_wells_hold_depths(read, title, sign):
    found = read(table(f"{title}\ndate,P1,P2", "{d:%F},{v},{v}"), quantity="groundwater level")
    np.testing.assert_allclose(found[:, 0], sign * RAIN)


@pytest.mark.parametrize(
    ("heading", "quantity", "other"),
    [
        ("Pan evaporation (mm)", "PET", "a pan"),
        ("cumulative rain (mm)", "precipitation", "running"),
    ],
)
def test_a_single_column_s_heading_is_held_against_its_role(read, heading, quantity, other):
    with pytest.warns(xd.XdroughtWarning, match=f"by its name .* {other}"):
        read(table(f"date,{heading}", "{d:%F},{v}"), quantity=quantity)
