import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import xdrought as xd
from tests.support import dated_table, nothing_computed, rain, series

NAMES = ["ssi", "sgi", "eddi", "standardize", "percent_of_normal", "deciles"]


@pytest.mark.parametrize("scale", [1, 3])
@pytest.mark.parametrize(
    ("distribution", "peer"), [(None, "xclim_fisk"), ("gev", "xclim_gev"), ("gev", "spei_gev")]
)
def test_streamflow_with_gaps_agrees_with_the_peers(reference, scale, distribution, peer):
    flow = xd.read_stations(reference / "hydrology/cauquenes_flow_daily.csv")
    expected = dated_table(reference / "hydrology/cauquenes_ssi.csv")(f"{peer}_ssi{scale}")
    np.testing.assert_allclose(
        xd.ssi(flow, scale=scale, distribution=distribution)[:, 0], expected, atol=1e-3
    )


@pytest.mark.parametrize("each_reading", [False, True])
def test_groundwater_agrees_with_pastas_but_for_ties(reference, each_reading):
    heads = xd.read_stations(reference / "hydrology/nb1_sgi_readings.csv", variable="head_m")
    readings = dated_table(reference / "hydrology/nb1_sgi_readings.csv")
    answers = readings if each_reading else dated_table(reference / "hydrology/nb1_sgi_monthly.csv")
    found = xd.sgi(
        readings("head_m", "m") if each_reading else heads[:, 0], each_reading=each_reading
    )
    groups = pd.DataFrame({"ours": found, "theirs": answers("pastas_sgi")}).groupby(
        [found.time.dt.month.values, answers("head_m").values]
    )
    alone = groups["ours"].transform("size") == 1
    np.testing.assert_allclose(found[alone.values], answers("pastas_sgi")[alone.values], atol=1e-3)
    assert alone.sum() > 250
    assert (groups["ours"].nunique() == 1).all()


@pytest.mark.parametrize("scale", [1, 3, 6])
def test_eddi_agrees_with_the_peer(reference, scale):
    column = dated_table(reference / "eddi/de_bilt.csv")
    found = xd.eddi(column("pet_mm", "mm").astype("f4"), scale=scale)
    assert abs(found - column(f"eddi{scale}")).where(found.time.dt.month >= scale).max() < 0.01


def by_month(function, values):
    return np.column_stack([function(each) for each in values.reshape(-1, 12).T]).ravel()


@pytest.mark.parametrize(
    ("distribution", "family", "fixed"),
    [
        ("lognormal", stats.lognorm, {"floc": 0}),
        ("gamma", stats.gamma, {"floc": 0}),
        ("fisk", stats.fisk, {"floc": 0}),
        ("gev", stats.genextreme, {}),
    ],
)
def test_fits_agree_with_scipy(distribution, family, fixed):
    values = np.random.default_rng(0).gamma(6, 0.05, 480)
    expected = by_month(lambda x: stats.norm.ppf(family.cdf(x, *family.fit(x, **fixed))), values)
    found = xd.standardize(series(values, units="m3 m-3"), distribution=distribution)
    np.testing.assert_allclose(found, expected, atol=3e-3)


@given(seed=st.integers(0, 99), levels=st.integers(3, 200))
def test_ranks_agree_with_scipy_however_many_ties(seed, levels):
    values = np.random.default_rng(seed).integers(levels, size=240) - 1.0
    hazen = by_month(lambda x: stats.norm.ppf((stats.rankdata(x) - 0.5) / 20), values)
    np.testing.assert_allclose(xd.standardize(series(values)), hazen, atol=2e-5)
    lowest = by_month(lambda x: stats.norm.ppf((stats.rankdata(x, "min") - 0.33) / 20.33), values)
    np.testing.assert_allclose(xd.eddi(series(values + 2), scale=1), lowest, atol=2e-5)


def test_a_value_beyond_the_calibration_passes_its_record():
    baseline = xd.fit_baseline(series(np.repeat(np.arange(10), 12)), index="standardize")
    found = xd.standardize(series([-5, 0, 0.5, 9, 50]), baseline=baseline)
    np.testing.assert_allclose(
        stats.norm.cdf(found), [0.5 / 11, 0.05, 0.1, 0.95, 10.5 / 11], atol=1e-5
    )


def test_percent_of_normal_and_deciles_by_hand():
    years = series(np.repeat([10.0, 20, 60], 12))
    assert xd.percent_of_normal(years, scale=1)[::12].round(2).values.tolist() == pytest.approx(
        [33.33, 66.67, 200]
    )
    # The two whole windows that end in January hold 30 and 80 mm.
    assert xd.percent_of_normal(years, scale=2)[12].item() == pytest.approx(100 * 30 / 55)
    assert xd.percent_of_normal(0 * years).isnull().all()
    twenty = xd.deciles(series(np.repeat(np.arange(20.0)[::-1], 12)), scale=1)[::12]
    np.testing.assert_array_equal(twenty, np.repeat(np.arange(10, 0, -1), 2))
    mostly_dry = xd.deciles(series(np.repeat([0.0] * 8 + [5, 9], 12)), scale=1)[::12]
    assert mostly_dry.values.tolist() == [4] * 8 + [9, 10]


def test_zero_flows_are_the_driest_and_a_month_needs_four_fifths_of_its_days():
    days = pd.date_range("1981", "2010-12-31")
    flow = xr.DataArray(np.random.default_rng(0).gamma(2, 3, len(days)), {"time": days})
    flow.loc["1990-08"], flow.loc["1991-08"] = 0, 0
    flow.loc["1995-04-01":"1995-04-06"], flow.loc["1996-04-01":"1996-04-07"] = np.nan, np.nan
    index = xd.ssi(flow.assign_attrs(units="m3/s"))
    assert index.sel(time="1990-08").item() == pytest.approx(stats.norm.ppf(2 / 30), abs=1e-5)
    assert index.time[index.isnull()].dt.strftime("%Y-%m").values.tolist() == ["1996-04"]


@pytest.mark.parametrize("name", NAMES)
def test_each_is_lazy_blind_to_chunks_and_has_a_baseline_and_a_command(run, name):
    data, function = rain(), getattr(xd, name)
    expected = function(data, scale=2, calibration=(1961, 1990))
    with nothing_computed():
        lazy = function(data.chunk(time=100, lat=1), scale=2, calibration=(1961, 1990))
    xr.testing.assert_identical(lazy, expected)
    xd.write(data, "all.nc")
    xd.write(data[-5:], "new.nc")
    command = name.replace("_", "-")
    run(f"{command} all.nc --scale 2 --calibration 1961-1990 --save-baseline b.nc -o past.nc")
    run(f"{command} new.nc --baseline b.nc -o now.nc")
    np.testing.assert_array_equal(xd.open_variable("now.nc")[1:], expected[-4:])


def test_a_baseline_refuses_flow_in_another_unit():
    baseline = xd.fit_baseline(rain(units="m3/s"), index="ssi")
    assert xd.ssi(rain(units="m^3 s-1"), baseline=baseline).notnull().all()
    with pytest.raises(xd.InputError, match="fitted in 'm3/s', not 'cfs'"):
        xd.ssi(rain(units="cfs"), baseline=baseline)


def test_negative_values_do_not_pass_for_zeros():
    with pytest.raises(xd.InputError, match="negative values"):
        xd.standardize(rain() - 30, distribution="lognormal")


def test_days_of_soil_water_are_averaged_and_keep_their_unit(tmp_path):
    days = pd.date_range("2001", periods=59)
    xr.DataArray(np.full(59, 900.0), {"time": days}, attrs={"units": "kg m-2"}).to_dataset(
        name="mrso"
    ).to_netcdf(tmp_path / "a.nc")
    found = xd.open_variable(tmp_path / "a.nc")
    assert (found.values.tolist(), found.units) == ([900, 900], "kg m-2")


def test_the_summary_counts_the_values_at_the_limit(run):
    xd.write(rain(), "rain.nc")
    count = (abs(xd.spi(rain())) >= 2).sum().item()
    assert f"{count} values lay beyond ±2" in run("spi rain.nc --limit 2 -o a.nc").output


def test_high_pet_is_dry_also_after_a_trip_through_csv(tmp_path):
    pet = xd.thornthwaite(xd.open_variable(xd.sample_path("temperature_grid"))[:, 10, 20])
    index = xd.standardize(pet, scale=3)
    assert xd.classify(index).sel(time="1934-07").values.item() == -3
    xd.write(index, tmp_path / "a.csv")
    found, expected = map(xd.drought_events, (xd.open_variable(tmp_path / "a.csv"), index))
    np.testing.assert_allclose(found["peak"], expected["peak"], rtol=1e-5)
