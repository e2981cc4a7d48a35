"""Messages are dated, and told apart, by the periods that they state."""

import numpy as np
import pandas as pd
import pytest

import xdrought as xd

eccodes = pytest.importorskip("eccodes")
DAYS = pd.date_range("2003-04-01", "2003-05-31")
MONTHS = pd.date_range("2003-04", periods=4, freq="MS")
RATE, TOTAL = 7, 8


@pytest.fixture
def rain_of(tmp_path):
    def read(messages, edition=2, **options):
        with (path := tmp_path / "rain.grib").open("wb") as file:
            for date, keys, value in messages:
                handle = eccodes.codes_grib_new_from_samples(f"regular_ll_sfc_grib{edition}")
                for key, each in (
                    {"dataDate": int(f"{date:%Y%m%d}"), "dataTime": 0} | keys
                ).items():
                    eccodes.codes_set(handle, key, each)
                size = eccodes.codes_get_size(handle, "values")
                eccodes.codes_set_values(handle, np.full(size, float(value)))
                eccodes.codes_write(handle, file)
                eccodes.codes_release(handle)
        found = xd.open_variable(path, quantity="precipitation", **options)[:, 0, 0]
        return {f"{date:%m}": round(each, 2) for date, each in found.to_series().items()}

    return read


def ncep(parameter, kind=None, hours=24):
    keys = {"centre": 7, "parameterCategory": 1, "parameterNumber": parameter}
    if kind is None:
        return keys | {"step": hours}
    return (
        {"productDefinitionTemplateNumber": 8}
        | keys
        | {"stepType": kind, "stepRange": f"0-{hours}"}
    )


def test_a_mean_or_a_total_belongs_to_its_period_and_not_to_its_end(rain_of):
    monthly = [(each, ncep(RATE, "avg", 24 * each.days_in_month), 2 / 86400) for each in MONTHS[:2]]
    assert rain_of(monthly) == {"04": 60, "05": 62}
    assert rain_of([(each, ncep(RATE, "avg"), 2 / 86400) for each in DAYS]) == {"04": 60, "05": 62}
    assert rain_of([(each, ncep(TOTAL, "accum"), 2) for each in DAYS]) == {"04": 60, "05": 62}


def test_a_seasonal_forecast_belongs_to_its_verifying_month(rain_of):
    keys = {"centre": 98, "setLocalDefinition": 1, "localDefinitionNumber": 16}
    keys |= {"table2Version": 172, "indicatorOfParameter": 228, "timeRangeIndicator": 10}
    leads = [
        {"step": 24 * days, "verifyingMonth": month} for days, month in ((30, 200304), (61, 200305))
    ]
    assert rain_of([(MONTHS[0], keys | each, 2e-3 / 86400) for each in leads], 1) == {
        "04": 60,
        "05": 62,
    }


def test_totals_that_overlap_or_leave_hours_out_are_refused(rain_of):
    with pytest.raises(xd.InputError, match="forecast's running totals"):
        rain_of([(DAYS[0], ncep(TOTAL, "accum", 24 * n), n) for n in (1, 2, 3)])
    with pytest.raises(xd.InputError, match="only 6 of each 24 hours"):
        rain_of([(each, ncep(TOTAL, "accum", 6), 2) for each in DAYS])


def test_a_second_message_for_one_time_is_a_repeated_date(rain_of):
    messages = [(each, ncep(TOTAL, "accum"), 2) for each in DAYS]
    messages.append((DAYS[3], ncep(TOTAL, "accum"), 12))
    with pytest.raises(xd.InputError, match="2003-04-04 more than once"):
        rain_of(messages)
    assert rain_of(messages, newer_wins=True) == {"04": 70, "05": 62}


def test_of_means_and_instants_the_means_are_taken_unless_told(rain_of):
    messages = [(each, ncep(RATE, "avg"), 2 / 86400) for each in DAYS]
    messages += [(each, ncep(RATE, hours=6), 3 / 86400) for each in DAYS]
    assert rain_of(messages) == {"04": 60, "05": 62}
    assert rain_of(messages, variable="prate_instant") == {"04": 90, "05": 93}


def test_kinds_of_step_that_follow_each_other_are_joined(rain_of):
    keys = {"centre": 98, "table2Version": 128, "indicatorOfParameter": 228, "P1": 0, "P2": 24}
    messages = [
        (each, keys | {"timeRangeIndicator": 123 if each.month < 6 else 113}, 0.002)
        for each in MONTHS
    ]
    assert rain_of(messages, 1) == {"04": 60, "05": 62, "06": 60, "07": 62}


def test_a_damaged_message_ends_only_the_process_that_tries_it(rain_of, tmp_path):
    rain_of([(each, ncep(TOTAL, "accum"), 2) for each in DAYS])
    content = bytearray((tmp_path / "rain.grib").read_bytes())
    content[16:20] = b"\xff" * 4  # The length of the first section
    (tmp_path / "damaged.grib").write_bytes(content)
    with pytest.raises(xd.InputError, match="damaged"):
        xd.open_variable(tmp_path / "damaged.grib")
