import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xdrought as xd
from tests.support import dated_table, nothing_computed, rain, series, warmth

pytestmark = pytest.mark.xdist_group("palmer")
NAMES = ["z", "pdsi", "phdi", "pmdi"]
RAIN, WARMTH = rain(40), warmth(40)
PET = xd.thornthwaite(WARMTH)
BOTH = pytest.mark.parametrize("wells", [False, True])


@pytest.mark.parametrize("place", range(8))
@pytest.mark.parametrize(
    ("source", "pet", "tolerances"),
    [
        ("ncei", "pet_ncei_in", [0.02, 0.01, 0.02, 0.02]),
        ("wells", "pet_in", [1e-5, 1e-5, 1e-5, 1e-3]),
    ],
)
def test_published_values_of_every_month_to_2020(reference, place, source, pet, tolerances):
    division = pd.read_csv(reference / "palmer/divisions.csv", dtype={"division": str}).iloc[place]
    column = dated_table(reference / f"palmer/division_{division.division}.csv")
    found = xd.palmer(
        column("precipitation_in", "in"),
        pet=column(pet, "in"),
        capacity=25.4 * division.awc_in,
        calibration=(1931, 1990),
        self_calibrating=source == "wells",
    )
    for name, tolerance in zip(NAMES, tolerances, strict=True):
        assert (
            abs(found[name] - column(f"{source}_{name}")).sel(time=slice("2020")).max() < tolerance
        )


def test_a_steady_shortfall_worked_by_hand():
    # With no demand the soil stays full, so the departure is the rain less its mean: ±1 inch. Then
    # K = 17.67/12, and a spell steps by X ← 0.897·X + Z/3.
    wet_and_dry = np.repeat(np.tile([76.2, 25.4], 10), 12)
    found = xd.palmer(series(wet_and_dry), pet=series(0 * wet_and_dry), capacity=150)
    np.testing.assert_allclose(found["z"], np.sign(wet_and_dry - 50) * 17.67 / 12, rtol=1e-6)
    steps = 17.67 / 36 * np.cumsum(0.897 ** np.arange(12))
    np.testing.assert_allclose(found["pdsi"][:24], [*steps, *-steps], rtol=1e-5)


@BOTH
def test_any_chunks_give_the_same_numbers_lazily(wells):
    with nothing_computed():
        lazy = xd.palmer(RAIN.chunk(time=50, lon=3).T, WARMTH, capacity=120, self_calibrating=wells)
    expected = xd.palmer(RAIN, WARMTH, capacity=120, self_calibrating=wells)
    xr.testing.assert_equal(lazy.transpose(*RAIN.dims), expected)


def test_self_calibration_puts_a_fiftieth_of_colorado_s_months_beyond_four(colorado):
    temperature = xd.open_variable(xd.sample_path("temperature_grid"))
    pdsi = xd.palmer(colorado, temperature, capacity=150, self_calibrating=True)["pdsi"].compute()
    np.testing.assert_allclose([(pdsi < -4).mean(), (pdsi > 4).mean()], 0.02, atol=0.004)
    years = pdsi.mean(["lat", "lon"]).groupby("time.year").mean().to_series()
    assert set(years.nsmallest(2).index) == {1934, 1956}


@BOTH
def test_only_provisional_months_are_ever_revised(wells):
    baseline = xd.fit_baseline(RAIN, pet=PET, index="palmer", capacity=150, self_calibrating=wells)
    whole, revised = xd.palmer(RAIN, pet=PET, baseline=baseline), 0
    for end in range(400, 440, 3):
        early = xd.palmer(RAIN[:end], pet=PET[:end], baseline=baseline)
        changed = early[NAMES] != whole[NAMES]
        assert not (changed["z"] | changed["pmdi"]).any()
        assert not ((changed["pdsi"] | changed["phdi"]) & (early["provisional"] == 0)).any()
        revised += changed["pdsi"].sum()
    assert revised > 20


@BOTH
@pytest.mark.parametrize("start", [0, 380, 420])
def test_new_months_go_on_from_a_saved_baseline(tmp_path, wells, start):
    options = {"capacity": 100, "self_calibrating": wells}
    xd.fit_baseline(RAIN[:420], WARMTH[:420], index="palmer", **options).save(tmp_path / "b.nc")
    baseline = xd.open_baseline(tmp_path / "b.nc")
    found = xd.palmer(RAIN[start:], WARMTH[start:], baseline=baseline)
    expected = xd.palmer(RAIN, WARMTH, calibration=(1961, 1995), **options)
    for name in NAMES:
        np.testing.assert_allclose(
            found[name][-60:], expected[name][-60:], atol=0.05 * wells + 1e-5
        )
    with pytest.raises(xd.InputError, match="its own capacity"):
        xd.palmer(RAIN, WARMTH, capacity=200, baseline=baseline)


@BOTH
def test_deserts_ice_gaps_and_lakes_never_stop_the_grid(wells):
    supply, demand = RAIN.copy(), PET.copy()
    capacity = xr.full_like(RAIN[0].drop_vars("time"), 150.0)
    supply[:, 0, 0], demand[:, 0, 0] = 0, 0
    supply[6::12, 0, 1], demand[:, 0, 2], supply[:, 0, 3], capacity[1, 0] = 0, 0, np.nan, np.nan
    supply[100:103, 1, 1], supply[60:, 1, 2] = np.nan, np.nan
    with pytest.warns(xd.XdroughtWarning, match="missing at 1 place"):
        found = xd.palmer(supply, pet=demand, capacity=capacity, self_calibrating=wells)
    assert found["reason"][:2].values.tolist() == [[4, 0, 0, 1], [3, 0, 2, 0]]
    assert (np.isfinite(found["pdsi"]) == (supply.notnull() & (found["reason"] == 0))).all()


def test_more_rain_is_never_drier_even_in_a_monsoon():
    monsoon = series(np.random.default_rng(0).gamma(3, 400, 480))
    z = xd.palmer(monsoon, pet=series(np.full(480, 50)), capacity=150)["z"]
    assert np.corrcoef(z, monsoon)[0, 1] > 0.9


def test_a_capacity_in_inches_is_refused_unless_it_says_so():
    with pytest.raises(xd.InputError, match="looks like inches; give mm, here 152"):
        xd.palmer(RAIN, pet=PET, capacity=6)
    inches = xr.full_like(RAIN[0], 6.0).assign_attrs(units="in")
    expected = xd.palmer(RAIN, pet=PET, capacity=152.4)
    xr.testing.assert_allclose(xd.palmer(RAIN, pet=PET, capacity=inches), expected)


def test_the_command_with_a_map_of_the_soil_and_a_baseline(run):
    soil = xr.full_like(RAIN[0].drop_vars("time"), 90.0)
    for name, data in {"rain.nc": RAIN, "tmp.nc": WARMTH, "soil.tif": soil}.items():
        xd.write(data, name)
    run("palmer rain.nc --temperature tmp.nc --capacity soil.tif --save-baseline b.nc -o out.nc")
    run("palmer rain.nc --temperature tmp.nc --baseline b.nc -o out.tif")
    expected = xd.palmer(RAIN, WARMTH, capacity=90)
    xr.testing.assert_allclose(xr.load_dataset("out.nc"), expected)
    found = xd.open_variable("out.tif", variable="pdsi").sortby("lat")
    np.testing.assert_array_equal(xd.classify(found), xd.classify(expected["pdsi"]))
