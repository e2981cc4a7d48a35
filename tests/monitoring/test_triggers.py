import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from scipy import stats

import xdrought as xd
from tests.support import grid, nothing_computed, rain


def gamma_rain(years, cells, seed=0):
    return grid(np.random.default_rng(seed).gamma(1.5, 30, (12 * years, cells, 20)))


def test_a_season_across_the_new_year_is_summed_and_an_unfinished_one_left_out():
    data = rain()
    found = xd.season_return_periods(data, months=(11, 2))
    assert found["year"].values.tolist() == list(range(1961, 1995))
    assert found["season"][0] == "1961-11 to 1962-02"
    np.testing.assert_allclose(found["total"][0], data[10:14].sum("time"), rtol=1e-6)


def test_levels_from_short_records_hold_in_the_true_distribution():
    found = xd.season_return_periods(gamma_rain(15, 60), months=(7, 9), return_periods=[3, 20])
    truth = stats.gamma(4.5, scale=30)
    np.testing.assert_allclose(
        truth.cdf(found["rain"]).mean(axis=(1, 2)), [1 / 3, 1 / 20], rtol=0.08
    )
    level = truth.ppf(1 / 20)
    held = (found["rain_lower"][1] <= level) & (level <= found["rain_upper"][1])
    assert held.mean() == pytest.approx(0.9, abs=0.03)


def test_a_trigger_fires_where_the_total_is_under_its_level():
    data = gamma_rain(40, 1).where(lambda values: values > 5, 0)
    found = xd.season_return_periods(data, months=7, trigger=4)
    expected = found["total"] < found["rain"].sel(return_period=4)
    np.testing.assert_array_equal(found["triggered"], expected)


def test_where_rainless_seasons_are_common_the_level_is_zero():
    data = gamma_rain(40, 1).where(lambda values: values > 40, 0)
    with pytest.warns(xd.XdroughtWarning, match="no trigger"):
        found = xd.season_return_periods(data, months=7, trigger=10)
    assert not found["rain"].sel(return_period=10).any()
    assert not found["triggered"].any()


def test_it_is_lazy_and_takes_districts():
    data, west = rain(), {"west": shapely.box(9.8, 39.8, 10.6, 41)}
    with nothing_computed():
        lazy = xd.season_return_periods(data.chunk(lon=1, time=100), months=(7, 9))
    xr.testing.assert_allclose(lazy, xd.season_return_periods(data, months=(7, 9)))
    means = xd.season_return_periods(xd.zonal_means(data, west), months=(7, 9))
    xr.testing.assert_allclose(xd.season_return_periods(data, west, months=(7, 9)), means)


@pytest.mark.parametrize(
    "options",
    [{"months": (7, 13)}, {"months": (1, 3, 5)}, {"trigger": 0.2}, {"calibration": (1990, 1993)}],
)
def test_bad_options_are_refused(options):
    with pytest.raises(xd.InputError):
        xd.season_return_periods(rain(), **{"months": (7, 9)} | options)


def test_calibration_years_are_read_as_an_index_reads_them():
    found = xd.season_return_periods(rain(), months=(7, 9), calibration=("1965", None))
    assert found.attrs["calibration_period"] == "1965 to 1995"


def test_the_command_lists_the_years(run):
    xd.write(rain()[:, 0, 0], "pre.nc")
    output = run("season pre.nc --months 7-9 --trigger 5 --seasons years.csv -o levels.csv").output
    fired = pd.read_csv("years.csv").query("triggered == 1")["year"]
    assert ", ".join(map(str, fired)) + "." in output
    assert pd.read_csv("years.csv")["season"][0] == "1961-07 to 1961-09"
    assert pd.read_csv("levels.csv")["return_period"].tolist() == [3, 5, 10]
