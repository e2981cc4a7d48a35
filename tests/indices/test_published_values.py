"""Against the outputs of R's SPEI 1.8.1, and on CRU's hardest cells."""

import numpy as np
import pandas as pd
import pytest

import xdrought as xd
from tests.support import series

WICHITA_LATITUDE = 37.6475


@pytest.fixture
def wichita(reference):
    return pd.read_csv(reference / "reference/r_spei_wichita.csv")


def column(table, name, units="mm"):
    return series(table[name], "1980-01", units)


@pytest.mark.parametrize("scale", [1, 12])
def test_spei_equals_r_at_eleven_sites(reference, scale):
    table = pd.read_csv(reference / "reference/r_spei_balance.csv")
    sites = [name.removeprefix("bal_") for name in table if name.startswith("bal_")]
    assert len(sites) == 11
    for site in sites:
        balance = table[f"bal_{site}"]
        rain, pet = (series(each.clip(0), "1900-01") for each in (balance, -balance))
        expected = table[f"spei{scale}_{site}"].clip(-5, 5)
        np.testing.assert_allclose(xd.spei(rain, pet=pet, scale=scale), expected, atol=1e-3)


@pytest.mark.parametrize("scale", [1, 12])
def test_spei_equals_r_at_wichita(wichita, scale):
    pet = column(wichita, "thornthwaite_noleap")
    index = xd.spei(column(wichita, "precipitation"), pet=pet, scale=scale)
    np.testing.assert_allclose(index, wichita[f"spei{scale}"], atol=1e-3)


def test_spi_by_l_moments_equals_r(wichita):
    index = xd.spi(column(wichita, "precipitation"), scale=12, method="l-moments")
    np.testing.assert_allclose(index, wichita["spi12_lmoments"], atol=1e-3)


def test_thornthwaite_is_within_a_percent_of_r(wichita):
    pet = xd.thornthwaite(column(wichita, "tmean", "degC"), latitude=WICHITA_LATITUDE)
    np.testing.assert_allclose(pet, wichita["thornthwaite"], rtol=0.01)


def test_hargreaves_is_within_two_percent_of_r(wichita):
    extremes = (column(wichita, name, "degC") for name in ("tmin", "tmax"))
    pet = xd.hargreaves(*extremes, latitude=WICHITA_LATITUDE)
    np.testing.assert_allclose(pet, wichita["hargreaves"], rtol=0.02)


@pytest.fixture
def globe(reference):
    return lambda name: xd.open_variable(reference / f"cru/global_thinned/*.{name}.dat.nc").load()


def test_always_dry_months_in_chad_are_missing_with_their_reason(globe):
    rain = globe("pre").sel(lat=10.25, lon=20.25)
    dry = (rain.groupby("time.month").max() == 0).values
    assert dry.any()
    with pytest.warns(xd.XdroughtWarning, match="always dry"):
        index = xd.spi(rain, scale=1)
    assert index.isnull().groupby("time.month").all().values[dry].all()
    reason = xd.fit_baseline(rain, scale=1).reason
    meanings = np.array(reason.flag_meanings.split())[reason.values]
    np.testing.assert_array_equal(meanings == "always_dry", dry)


def test_cells_at_sixty_north_have_a_finite_spei(globe):
    rain = globe("pre").sel(lat=60.25).dropna("lon")
    warmth = globe("tmp").sel(lat=60.25).dropna("lon")
    assert warmth.min() < -39
    assert np.isfinite(xd.spei(rain, warmth, scale=1)).all()


def test_no_index_on_the_globe_is_infinite(globe):
    rain, warmth, options = globe("pre"), globe("tmp"), {"scale": [1, 3, 48]}
    options["calibration"] = (1961, 1990)
    for index in (
        xd.spi(rain, **options),
        xd.spei(rain, warmth, **options),
        xd.spei(rain, pet=globe("pet"), **options),
        xd.spti(rain, warmth, **options),
    ):
        assert 3 < abs(index).max() <= 5
