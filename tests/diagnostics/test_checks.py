import numpy as np
import pyhomogeneity
import pymannkendall
import pytest
from scipy import stats
from statsmodels.sandbox.stats.runs import runstest_1samp

import xdrought as xd
from tests.support import rain, regional_rain, series, warmth

P_VALUES = ["trend_p", "snht_p", "pettitt_p", "runs_p", "independence_p"]


@pytest.mark.parametrize("station", [0, 1, 3, 4, 7])
def test_the_tests_agree_with_their_libraries(gauges, station):
    record = (
        (xd.fill_gaps(gauges[:, :8])["values"][:, station] / 10).round().assign_attrs(units="mm")
    )
    annual, found = record.groupby("time.year").sum().values, xd.check_record(record)
    plain, corrected = (
        pymannkendall.original_test(annual),
        pymannkendall.hamed_rao_modification_test(annual),
    )
    serial = stats.spearmanr(annual[:-1], annual[1:])
    expected = {
        "trend_p": plain.p,
        "kendall": plain.Tau,
        "slope": stats.theilslopes(annual).slope,
        "trend_p_corrected": corrected.p,
        "runs_p": runstest_1samp(annual, "median", correction=False)[1],
        "serial_correlation": serial.statistic,
        "independence_p": serial.pvalue,
    }
    assert {name: found[name].item() for name in expected} == pytest.approx(expected)
    np.random.seed(0)  # noqa: NPY002  (pyhomogeneity draws from the global stream)
    for name, test in (("snht", pyhomogeneity.snht_test), ("pettitt", pyhomogeneity.pettitt_test)):
        _, before, chance, statistic, _ = test(annual, sim=2000)
        assert (found[name].item(), found[f"{name}_year"].item()) == pytest.approx(
            (statistic, 1931 + before)
        )
        assert found[f"{name}_p"].item() == pytest.approx(chance, abs=0.04)


def test_clean_seasonal_noise_raises_one_alarm_in_twenty_and_none_on_a_map():
    field = rain(50, 40, 50)
    found = xd.check_record(field.where(np.random.default_rng(1).random(field.shape) > 0.02))
    for name in P_VALUES:
        assert 0.035 < (found[name] <= 0.05).mean() < 0.065
    flagged = found[["has_trend", "has_step", "not_random", "not_independent"]].to_dataarray()
    assert flagged.sum() <= 2


def test_a_planted_step_and_trend_are_found_on_a_map():
    field = rain(50, 6, 6)
    field[12 * 20 :, 0, 0] *= 1.5
    field[:, 1, 1] *= np.linspace(1, 0.5, 600)
    found = xd.check_record(field)
    assert (found["has_step"][0, 0], found["has_trend"][1, 1]) == (1, 1)
    assert abs(found["snht_year"][0, 0] - 1981) <= 1
    assert found["slope"][1, 1].item() == pytest.approx(-720 * 0.5 / 50, rel=0.3)
    assert "level shifts in 198" in found["verdict"][0, 0].item()
    assert "fall by" in found["verdict"][1, 1].item()
    assert found["verdict"][3, 3].item().startswith("The annual values pass every test")


def test_a_place_that_fails_a_test_alone_is_not_said_to_pass_them_all():
    found = xd.check_record(rain(50, 8, 8)).to_dataframe().query("runs_p < 0.05")
    assert len(found)
    assert not found["not_random"].any()
    assert found["verdict"].str.contains("for this place alone").all()


def test_gaps_are_counted_and_a_short_record_is_not_tested():
    values = rain(5)[:, 0, 0].copy()
    values[[3, 10, 11, 12]] = np.nan
    found = xd.check_record(values)
    assert (found["gaps"], found["longest_gap"]) == (4, 3)
    assert found["verdict"].item() == "Under 10 usable years, too few to test; missing months: 4."


def test_a_constant_record_is_named():
    assert "Every year is the same" in xd.check_record(series([5.0] * 240))["verdict"].item()


def test_a_slipped_decimal_point_and_a_false_zero_are_suspect(gauges):
    spoiled, before = gauges.copy(), len(xd.suspect_values(gauges))
    assert before < 0.002 * gauges.count()
    spoiled.loc["1980-05-01", "051121"] *= 10
    spoiled.loc["1995-05-01", "050848"] = 0
    found = xd.suspect_values(spoiled).assign(time=lambda table: table.time.dt.strftime("%Y-%m"))
    assert {("051121", "1980-05"), ("050848", "1995-05")} <= set(
        zip(found.station, found.time, strict=True)
    )


@pytest.mark.parametrize("places", [np.s_[:, 0, 0], np.s_[:]])
def test_a_temperature_with_the_wrong_sign_is_suspect(places):
    field = warmth()
    field[30, 0, 0] *= -1
    assert xd.suspect_values(field[places])["value"].tolist() == [field[30, 0, 0]]


def test_double_mass_finds_and_undoes_a_moved_gauge():
    truth, moved = regional_rain(reach=20), regional_rain(reach=20)
    moved[: 12 * 15, 2, 3] *= 0.75
    found = xd.double_mass(moved)
    assert np.argwhere(found["has_break"].values).tolist() == [[2, 3]]
    assert found["break_year"][2, 3] == 1976
    np.testing.assert_allclose(found["corrected"], truth, rtol=0.05)
    assert found["cumulative"][-1, 2, 3].item() == pytest.approx(moved[:, 2, 3].sum().item())


def test_filling_marks_what_it_filled_and_beats_the_normal(gauges):
    hidden = np.random.default_rng(0).random(gauges.shape) < 0.03
    gappy = gauges.where(~hidden)
    gappy[100] = np.nan
    with pytest.warns(xd.XdroughtWarning, match="76 gaps have no neighbour"):
        found = xd.fill_gaps(gappy)
    np.testing.assert_array_equal(found["source"] > 0, gappy.isnull())
    np.testing.assert_array_equal(found["values"].where(found["source"] == 0), gappy)
    assert found["values"].min() >= 0
    anomalies = gauges.groupby("time.month") - gauges.groupby("time.month").mean()
    assert (found["values"] - gauges).where(hidden).std() < 0.7 * anomalies.where(hidden).std()


def test_a_lone_step_is_found_on_a_large_map_and_no_p_of_noise_is_zero():
    field = rain(60, 40, 40)
    field[360:, 5, 5] *= 3
    found = xd.check_record(field)
    assert found["has_step"][5, 5] == 1
    assert found["trend_p_corrected"].min() > 0


def test_a_temperature_without_units_is_averaged_aloud():
    field = (warmth()[:, 0, 0] + 10).drop_attrs()
    with pytest.warns(xd.XdroughtWarning, match="averaged over a year"):
        found = xd.check_record(field)
    assert found["slope"] == xd.check_record(field.assign_attrs(units="degC"))["slope"]


def test_unrelated_neighbours_correct_nothing():
    field = rain(60)
    field[:300, 0, 0] *= 0.6
    with pytest.warns(xd.XdroughtWarning, match="do not vary with their neighbours"):
        np.testing.assert_array_equal(xd.double_mass(field)["corrected"], field)


def test_ten_times_the_neighbours_is_suspect_also_in_a_drier_month():
    field = regional_rain(reach=1000)
    step = int(abs(field[::12, 2, 2] - 30).argmin("time")) * 12
    field[step, 2, 2] *= 10
    assert xd.suspect_values(field)["value"].tolist() == [field[step, 2, 2]]
