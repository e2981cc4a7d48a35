"""Seasons and years as steps, against xarray's own resampling."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib import pyplot
from scipy import special, stats

import xdrought as xd
from tests.support import daily_rain, rain, regional_rain, warmth

NAMES = ["JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC"]


def summed(data, step, start):
    rule, count = ("QS", 3) if step == "season" else ("YS", 12)
    return data.resample(time=f"{rule}-{NAMES[start - 1]}").sum(min_count=count)


def thom_index(totals):
    held = totals[np.isfinite(totals)]
    a = np.log(held.mean()) - np.log(held).mean()
    shape = (1 + np.sqrt(1 + 4 * a / 3)) / (4 * a)
    return special.ndtri(stats.gamma(shape, scale=held.mean() / shape).cdf(totals))


@given(st.sampled_from(["season", "year"]), st.integers(1, 12), st.integers(0, 11))
def test_the_index_is_that_of_whole_totals(step, start, skipped):
    data = rain(35, 1, 1)[skipped:, 0, 0].copy()
    data[100] = np.nan
    found, totals = xd.spi(data, step=step, year_start=start), summed(data, step, start)
    np.testing.assert_array_equal(found["time"], totals["time"])
    count = 4 if step == "season" else 1
    for first in range(count):
        expected = thom_index(totals.values[first::count])
        np.testing.assert_allclose(found[first::count], expected, atol=1e-4)


def test_seasons_start_in_december_and_years_in_january():
    assert set(xd.spi(rain(), step="season")["time.month"].values) == {12, 3, 6, 9}
    assert set(xd.spi(rain(), step="year")["time.month"].values) == {1}


def test_days_give_the_water_years_that_months_give():
    days = daily_rain(32)
    months = days.resample(time="MS").sum(keep_attrs=True)
    found, expected = (xd.spi(each, step="year", year_start=10) for each in (days, months))
    np.testing.assert_allclose(found, expected, atol=1e-5)


def test_pet_is_formed_by_month_and_then_summed():
    supply, heat = rain(), warmth()
    balance = summed(supply - xd.thornthwaite(heat), "year", 10).assign_attrs(units="mm")
    found = xd.spei(supply, heat, step="year", year_start=10)
    np.testing.assert_allclose(found, xd.spei(balance=balance, step="year"), atol=1e-4)
    with pytest.raises(xd.InputError, match="PET needs months"):
        xd.thornthwaite(heat, step="year")


@pytest.mark.parametrize(
    ("rule", "step", "start"),
    [("YS-OCT", "year", 10), ("YE-SEP", "year", 10), ("YE", "year", 1), ("QE-NOV", "season", 12)],
)
def test_another_tools_totals_are_dated_by_their_stamps(rule, step, start):
    data = rain()
    theirs = data.resample(time=rule).sum(min_count=3 if step == "season" else 12, keep_attrs=True)
    ours = xd.spi(data, step=step, year_start=start)
    found = xd.spi(theirs, step=step)
    np.testing.assert_allclose(found, ours, atol=1e-5)
    assert found.attrs["year_start"] == start


@pytest.mark.parametrize("suffix", ["nc", "zarr", "csv", "tif"])
@pytest.mark.parametrize(("step", "start"), [("year", 10), ("season", 12), ("season", 1)])
def test_a_written_index_keeps_its_step(tmp_path, suffix, step, start):
    data = rain()[:, 0, 0] if suffix == "csv" else rain()
    index = xd.spi(data, step=step, year_start=start)
    xd.write(index, tmp_path / f"a.{suffix}")
    back = xd.open_variable(tmp_path / f"a.{suffix}").dropna("time", how="all")
    assert back.attrs["step"] == step
    assert (back.attrs["year_start"] - start) % (12 if step == "year" else 3) == 0
    np.testing.assert_array_equal(back["time"], index.dropna("time", how="all")["time"])


def test_a_baseline_keeps_its_water_year(tmp_path):
    xd.fit_baseline(rain(), step="year", year_start=10).save(tmp_path / "b.nc")
    baseline = xd.open_baseline(tmp_path / "b.nc")
    expected = xd.spi(rain(), step="year", year_start=10)
    np.testing.assert_allclose(xd.spi(rain()[-39:], baseline=baseline), expected[-4:], atol=1e-5)
    with pytest.raises(xd.InputError, match="start in month 10"):
        xd.spi(rain(), baseline=baseline, year_start=1)


@pytest.mark.parametrize("step", ["season", "year"])
@pytest.mark.parametrize("bare", [False, True])
def test_each_analysis_takes_them(step, bare):
    supply = regional_rain(80, 2, 3)
    indices = {
        "SPI": xd.spi(supply, step=step),
        "SPEI": xd.spei(supply, warmth(80, 2, 3), step=step),
    }
    indices = {key: each.drop_attrs() if bare else each for key, each in indices.items()}
    index, place = indices["SPI"], {"lat": 0, "lon": 0}
    assert xd.eof(index, modes=2).pcs.sizes["time"] == len(index)
    chain = xd.markov_chain(index)
    assert chain["transition_count"][place].sum() == index[place].count() - 1
    assert chain["outlook"].notnull().all()
    assert step in chain["mean_duration"].attrs["long_name"]
    events = xd.drought_events(index[place], threshold=-0.5)
    assert events.attrs["step"] == step
    assert events["duration"].sum() == (index[place] < -0.5).sum()
    assert step in xd.event_maps(index)["mean_duration"].attrs["long_name"]
    worst = xd.compare_indices(indices)["worst_date"].sel(index="SPI")[place]
    assert worst == index[place].idxmin()
    assert xd.self_organizing_map(indices, rows=2, columns=2).sizes["time"] == len(index)
    ahead = xd.forecast_index(index[place], trees=50).predictions["time"].values[-1]
    assert pd.Timestamp(ahead) == index[place].dropna("time").indexes["time"][-1] + pd.DateOffset(
        months=3 if step == "season" else 12
    )
    assert xd.plot.index_series(index[place]).has_data()
    assert xd.plot.index_map(index[5]).has_data()
    assert step in xd.plot.transition_matrix(chain).get_xlabel()
    pyplot.close("all")


@pytest.mark.parametrize(
    "function", [xd.fit_generator, xd.drought_outlook, xd.monthly_bulletin, xd.spi]
)
def test_what_needs_months_says_how_to_get_them(function):
    years = summed(regional_rain(), "year", 1).assign_attrs(units="mm")
    with pytest.raises(xd.InputError, match="annual, and this needs months; give values by month"):
        function(years)


def test_the_shell_makes_water_years_and_follows_them(run):
    xd.write(rain(60), "pre.nc")
    run("spi pre.nc --step year --year-start 10 -o spi.nc")
    expected = xd.spi(rain(60), step="year", year_start=10)
    np.testing.assert_allclose(xd.open_variable("spi.nc"), expected, atol=1e-5)
    assert "year" in run("markov spi.nc -o chain.nc --table chain.csv").output
    assert len(pd.read_csv("chain.csv")) == 12
    run("events spi.nc -o events.csv")
    run("eof spi.nc --modes 2 -o modes.nc")
    assert "year_start" in run("spi pre.nc --year-start 10 -o b.nc", fails=True).output
