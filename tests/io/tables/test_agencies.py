import contextlib
import gzip
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import xdrought as xd
from tests.io.tables import downloads as made
from tests.io.tables.downloads import DAYS, WRITERS, lines, tenths, totals


@pytest.mark.parametrize("write", WRITERS)
@settings(max_examples=3)
@given(seed=st.integers(0, 99), newline=st.sampled_from(["\n", "\r\n"]))
def test_every_layout_reads_back_as_one_station_in_millimetres(read, write, seed, newline):
    found = read(write(tenths(seed)).replace("\n", newline))
    assert (found.shape, found.units) == ((24, 1), "mm")
    np.testing.assert_array_equal(found.time, pd.date_range("2003-01", periods=24, freq="MS"))
    np.testing.assert_allclose(found[:, 0], totals(tenths(seed)))


@pytest.mark.parametrize("write", WRITERS)
def test_a_cut_or_garbled_download_is_read_or_refused_in_words(read, write):
    whole, random, refused = write(tenths()).encode(), np.random.default_rng(0), 0
    for trial in range(24):
        content, place = (
            bytearray(whole[:6000]),
            random.integers(min(len(whole), 100 + 250 * trial)),
        )
        if trial % 3:
            content[place : place + random.integers(4)] = random.choice(
                list(b'\n",;-9 x\xe9'), 2
            ).tolist()
        refused += 1
        with contextlib.suppress(xd.InputError):
            read(bytes(content if trial % 3 else content[:place]))
            refused -= 1
    assert refused


@pytest.mark.parametrize(
    ("write", "place"),
    [
        (made.power_days, {"lat": -11.25, "lon": 33.75, "elevation": 1194.2}),
        (made.knmi, {"station": "987", "lat": 52.5, "lon": 5.5, "elevation": 3.1}),
        (made.eccc, {"station": "509Z871", "lat": 53.75, "lon": -101.25}),
        (made.eccc_bulk, {"station": "509Z871", "lat": 53.75, "lon": -101.25}),
        (made.met_office, {"station": "Wexcombe Down", "lat": 52.486, "lon": -1.82}),
        (made.bom_days, {"station": "099871"}),
        (made.ecad, {"station": "162"}),
        (made.wfp, {"station": "ZZ01"}),
    ],
)
def test_the_station_and_its_place_are_kept(read, write, place):
    found = read(write(tenths()))
    assert {name: found[name].item() for name in place} == place


@pytest.mark.parametrize(
    ("write", "quantity", "january"),
    [
        (made.power_months, "temperature", 21.5),
        (made.knmi, "temperature", 21.5),
        (made.knmi, "PET", 93),
        (made.ghcn_dly, "maximum temperature", 25),
        (made.met_office, "temperature", 8),
        (made.climpact, "minimum temperature", -2.5),
    ],
)
def test_other_variables_are_found_by_their_role(read, write, quantity, january):
    assert read(write(tenths()), quantity=quantity)[0].item() == pytest.approx(january)


def test_a_variable_that_the_file_lacks_is_never_the_rain(read):
    with pytest.raises(xd.InputError, match="no PET; choose one of"):
        read(made.bom_days(tenths()), quantity="PET")


def test_the_summary_names_the_layout_and_the_option_overrides_it(run, tmp_path, read):
    (tmp_path / "a.txt").write_text(made.knmi(tenths()))
    assert "has the layout of KNMI" in run("check a.txt -o out.csv").output
    converted = lines("STN,YYYYMMDD,RH", (f"1,{day:%Y%m%d},2" for day in DAYS))
    assert read(converted, layout="general", units="mm")[0].item() == 62
    with pytest.warns(xd.XdroughtWarning, match="KNMI gives it in '0.1 mm'"):
        assert read(converted, units="mm")[0].item() == 62
    with pytest.raises(xd.InputError, match="lacks the headings"):
        read(converted, layout="hidroweb")


def test_a_total_of_several_days_counts_within_a_month_and_is_lost_across_two(read):
    days = dict.fromkeys(DAYS[:120], "1.0,1")
    days |= dict.fromkeys(DAYS[[9, 10, 58]], ",") | {DAYS[11]: "20.0,3", DAYS[59]: "9.0,2"}
    rows = (f"IDCJAC0009,1,{day:%Y,%m,%d},{cells},Y" for day, cells in days.items())
    np.testing.assert_allclose(read(lines(made.BOM_HEADINGS, rows))[:, 0], [48, np.nan, np.nan, 30])


def test_canada_s_uncertain_zeros_are_gaps_unless_a_total_follows(read):
    odd = {DAYS[9]: (0, "C"), DAYS[10]: (0, "L"), DAYS[11]: (20, "A"), DAYS[40]: (0, "C")}
    rows = (made.eccc_row(day, *odd.get(day, (1,))) for day in DAYS[:90])
    np.testing.assert_allclose(read(lines(made.ECCC_HEADINGS, rows))[:, 0], [48, np.nan, 31])


def test_ghcn_s_failed_checks_are_gaps_and_its_totals_of_several_days_count(read):
    january, february, gap = DAYS[0], DAYS[31], [-9999]
    text = lines(
        made.dly_line(january, "PRCP", gap * 3 + [10] * 28),
        made.dly_line(january, "MDPR", [*gap * 2, 200]),
        made.dly_line(january, "DAPR", [*gap * 2, 3]),
        made.dly_line(february, "PRCP", [10] * 28, failed=[5]),
    )
    np.testing.assert_allclose(read(gzip.compress(text.encode()), "a.dly.gz")[:, 0], [48, np.nan])
    with pytest.raises(xd.InputError, match="line 4: this is no whole line"):
        read(text[:-30], "a.dly")


def test_hidroweb_s_filled_total_counts_but_not_a_sum_over_gaps(read):
    rows = [
        made.hidroweb_row(DAYS[0], [None] * 31, total=985),
        made.hidroweb_row(DAYS[31], [None] + [10] * 27),
        made.hidroweb_row(DAYS[59], [10] * 31, level=1),
    ]
    text = lines(made.HIDROWEB_HEADINGS, rows).encode("latin-1")
    np.testing.assert_allclose(read(text)[:, 0], [98.5, np.nan, 31])
    assert read(text, step="day")[:31].isnull().all()


def test_knmi_s_hour_24_ends_its_own_day(read):
    rows = (f"260,{day:%Y%m%d},{hour},{day.month}" for day in DAYS[:59] for hour in range(1, 25))
    found = read(lines("# STN,YYYYMMDD,   HH,   RH", rows))
    np.testing.assert_allclose(found[:, 0], [31 * 2.4, 28 * 4.8])


def test_a_running_sum_of_the_food_programme_is_not_added_up(read):
    with pytest.raises(xd.InputError, match="running sum"):
        read(made.wfp(tenths()), variable="r1h")


def test_three_unheaded_gauges_are_not_taken_for_climpact(read):
    with pytest.raises(xd.InputError, match="no headings"):
        read(lines(f"{day:%Y %m %d} {n} 0 {n % 7}" for day, n in tenths().items()))


def test_tables_that_merely_resemble_a_layout_keep_their_reading(read):
    tabbed = "yyyy\tmm\ttmax\ttmin\taf\train\tsun\n2001\t1\t9\t1\t0\t50\t60\n2001\t2\t9\t1\t0\t\t70"
    np.testing.assert_array_equal(read(tabbed, variable="rain")[:, 0], [50, np.nan])
    order = lines("STATION,NAME,DATE,PRCP", (f"USC00050848,A,{day:%F},2" for day in DAYS))
    assert read(order, quantity="precipitation")[0].item() == 62
    rows = (f"{name},{day:%Y,%m,%d},2" for name in ("Aa", "Bb") for day in DAYS)
    assert read(lines("station,YEAR,MO,DY,PRECTOTCORR", rows))[0].values.tolist() == [62, 62]
    with pytest.raises(xd.InputError):
        read(lines(f"{day:%Y %m %d} 28.5 15.1 1.5" for day in DAYS))


def test_a_month_of_power_has_its_mean_extremes_under_other_names(read):
    head = "-BEGIN HEADER-\n"
    head += "PARAMETER,YEAR,JAN,FEB,MAR,APR,MAY,JUN,JUL,AUG,SEP,OCT,NOV,DEC\n"
    hours = "T2M_MAX,2001" + ",17" * 12 + "\nT2M_MIN,2001" + ",-6" * 12
    means = "\nT2M_MAX_AVG,2001" + ",11" * 12 + "\nT2M_MIN_AVG,2001" + ",1" * 12
    assert read(head + hours + means, quantity="maximum temperature")[0] == 11
    assert read(head + hours + means, quantity="temperature")[0] == 6
    for quantity in ("maximum temperature", "temperature"):
        with pytest.raises(xd.InputError, match="download T2M_MIN_AVG"):
            read(head + hours, quantity=quantity)


JANUARY = [f"200101{day:02d}" for day in range(1, 32)]


@pytest.mark.parametrize(
    ("heading", "rows", "quantity", "expected"),
    [
        *(
            (
                "# STN,YYYYMMDD,HH,FH,TD,RH,U",
                [f"260,{day},{hour},40,18,0,83" for day in JANUARY for hour in range(1, 25)],
                *each,
            )
            for each in (("dew point", 1.8), ("wind speed", 4), ("relative humidity", 83))
        ),
        (
            "STATION,DATE,NAME,TMAX,TMAX_ATTRIBUTES",
            [f'USC00000001,2001-01-{day[-2:]},A,25,",,0"' for day in JANUARY],
            "maximum temperature",
            2.5,
        ),
        (
            "STAID,SOUID,DATE,TN,Q_TN",
            [f"1,1,{day},-99,0" for day in JANUARY],
            "minimum temperature",
            -9.9,
        ),
        (
            "Product code,Station Number,Year,Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec",
            ["IDCJAC0001,000001,2001,999.9" + ",5" * 11],
            "precipitation",
            999.9,
        ),
    ],
)
def test_a_layout_has_its_own_units_and_its_own_marks_of_gaps(
    read, heading, rows, quantity, expected
):
    assert read("\n".join([heading, *rows]), quantity=quantity)[0, 0] == pytest.approx(expected)


def test_an_extreme_of_several_days_is_missing(read):
    heading = "Bureau of Meteorology station number,Year,Month,Day,Maximum temperature (Degree C),"
    rows = [f"1,2001,1,{day},30,{spans}" for day, spans in ((1, 1), (2, 1), (3, 3), (4, 1))]
    text = "\n".join([heading + "Days of accumulation of maximum temperature", *rows])
    assert read(text, step="day").isnull().values.ravel().tolist() == [False, False, True, False]


def saved_again(text, change, **options):
    return change(pd.read_csv(io.StringIO(text), dtype=str)).to_csv(index=False, **options)


@pytest.mark.parametrize("write", [made.ghcn_archive, made.bom_days, made.eccc, made.eccc_bulk])
@pytest.mark.parametrize(
    "change", [lambda t: t.iloc[:, ::-1], lambda t: t.rename(columns=str.upper)]
)
def test_a_download_with_other_order_case_and_separator_reads_the_same(read, write, change):
    text = write(tenths())
    found, expected = read(saved_again(text, change, sep=";")), read(text)
    np.testing.assert_array_equal(found, expected)
    assert set(found.coords) == set(expected.coords)


@pytest.mark.parametrize("spelling", ["%d.%m.%Y", "%m/%d/%Y", "%d %b %Y", None])
def test_ghcn_stays_in_tenths_however_its_dates_are_spelled(read, spelling):
    dates = DAYS.strftime(spelling) if spelling else (DAYS - pd.Timestamp("1899-12-30")).days
    text = saved_again(made.ghcn_archive(tenths()), lambda table: table.assign(DATE=dates))
    np.testing.assert_allclose(read(text)[:, 0], totals(tenths()))


def test_ghcn_s_rows_of_values_with_another_separator(read):
    found = read(made.ghcn_by_station(tenths()).replace(",", ";"))
    np.testing.assert_allclose(found[:, 0], totals(tenths()))
