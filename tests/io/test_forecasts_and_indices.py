import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xdrought as xd

VALUES = (np.arange(24) / 10 - 1).round(1)
SEASONS = ["DJF", "JFM", "FMA", "MAM", "AMJ", "MJJ", "JJA", "JAS", "ASO", "SON", "OND", "NDJ"]
DATES = pd.date_range("1990-01", periods=24, freq="MS")


def by_year(mark):
    return "".join(
        f"{1990 + n}{mark}{mark.join(map(str, row))}\n"
        for n, row in enumerate(VALUES.reshape(2, 12))
    )


def by_month(form):
    rows = (
        form.format(d=d, v=v, season=SEASONS[d.month - 1])
        for d, v in zip(DATES, VALUES, strict=True)
    )
    return "\n".join(rows) + "\n"


LAYOUTS = {
    "psl": (f"1989 1991\n1989{' -9.99' * 12}\n{by_year('  ')} -9.99\n Niño 3.4\n", 0),
    "running": (f"1990 1991\n{by_year(' ')} -99.9\n a 3 month running mean\n", 1),
    "giss": ("Means\nYear,Jan,Feb\n" + by_year(",") + "1992" + ",***" * 12, 0),
    "cpc": ("SEAS YR TOTAL ANOM\n" + by_month("{season} {d.year} 26.5 {v}"), 1),
    "csv": ("Date, X missing -99.99\n" + by_month("{d:%Y-%m-%d},  {v}") + "1992-01-01,-9999.0", 0),
    "commas": ("\ufeffyear;month;x\n" + by_month("{d.year};{d.month};{v}").replace(".", ","), 0),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_climate_index_reads_the_same_in_each_layout(tmp_path, layout):
    (tmp_path / "index.txt").write_text(LAYOUTS[layout][0], encoding="utf-8")
    found = xd.open_climate_index(tmp_path / "index.txt")
    np.testing.assert_array_equal(found, VALUES)
    np.testing.assert_array_equal(found["time"], DATES)
    assert found.attrs["months_later"] == LAYOUTS[layout][1]


def test_one_of_several_columns_must_be_named(tmp_path):
    (path := tmp_path / "a.txt").write_text("YR MON A B\n" + by_month("{d.year} {d.month} 1.5 {v}"))
    with pytest.raises(xd.InputError, match="column="):
        xd.open_climate_index(path)
    np.testing.assert_array_equal(xd.open_climate_index(path, column="B"), VALUES)


def test_copernicus_rates_become_the_totals_of_their_own_months(tmp_path):
    axes = {"number": [0, 1], "forecast_reference_time": DATES[:2], "forecastMonth": [1, 2]}
    rates = xr.DataArray(np.full((2, 2, 2), 1e-3 / 86_400), axes, name="tprate")
    for n in range(2):
        rates[:, [n]].assign_attrs(units="m s**-1").to_netcdf(tmp_path / f"{n}.nc")
    found = xd.open_forecast(tmp_path / "*.nc")
    np.testing.assert_allclose(found.mean("member"), [[31, 28], [28, 31]], rtol=1e-5)


def test_rain_accumulated_since_the_start_is_differenced(tmp_path):
    days = np.arange(1, 71)
    dated = {"time": pd.date_range("1990-01-02", periods=70)}
    by_lead = {"forecast_period": ("forecast_period", 24.0 * days, {"units": "hours"})}
    for axes, start in ((dated, {}), (by_lead, {"forecast_reference_time": DATES[0]})):
        total = xr.DataArray(2e-3 * days, axes, name="tp", attrs={"units": "m"})
        total.assign_coords(start).to_netcdf(tmp_path / "a.nc")
        found = xd.open_forecast(tmp_path / "a.nc")
        np.testing.assert_allclose(found.values.ravel(), [62, 56], rtol=1e-5)
        assert found["start"].values == DATES[0]


def test_terciles_in_the_text_of_the_climate_predictability_tool(tmp_path):
    blocks = (
        f"cpt:field=prate, cpt:T=1990-12/1991-02, cpt:C={n}, cpt:missing=-1.0\n\t10.0\t11.0\n"
        f"41.0\t{value}\t-1.0\t\n40.0\t{value}\t{value}\t\n"
        for n, value in enumerate((50, 30, 20), 1)
    )
    (tmp_path / "a.tsv").write_text("xmlns:cpt=v10\ncpt:nfields=1\n" + "".join(blocks))
    found = xd.open_forecast(tmp_path / "a.tsv")
    np.testing.assert_array_equal(found["below"][0], [[50, np.nan], [50, 50]])
    assert (found["time"].values, found["months"]) == (DATES[11], 3)


def test_real_indices(reference):
    found = {each.name: xd.open_climate_index(each) for each in (reference / "indices").iterdir()}
    assert {n for n, each in found.items() if each.months_later} == {"oni.ascii.txt", "oni.data"}
    assert abs(found["oni.ascii.txt"] - found["oni.data"]).max() < 0.021
    assert all(abs(each).max() < 3.1 and each.notnull().all() for each in found.values())


def test_real_forecasts(reference):
    folder = reference / "forecasts"
    with pytest.warns(xd.XdroughtWarning, match="totals of each lead"):
        iri = xd.open_forecast(folder / "raw/CCSM4.PRCP.nc")
    assert (str(iri["start"].values[0])[:7], iri["lead"].item(), iri["months"].item()) == (
        "1991-05",
        2,
        3,
    )
    assert 300 < iri.mean() < 900
    daily = xd.open_forecast(folder / "raw/20181201_1d_7m_ECMWF_Temp_Evap_Rain.nc")
    monthly = xd.open_forecast(folder / "exmoor_ecmwf_1981-2018.nc")
    np.testing.assert_allclose(
        daily.mean(["member", "latitude", "longitude"]), monthly[-1:].mean("member"), rtol=0.05
    )
    with pytest.warns(xd.XdroughtWarning, match="not rain"):
        assert xd.open_forecast(folder / "raw/seas5_caribean.nc").shape == (432, 6, 25, 4, 5)
    assert xd.open_forecast(folder / "raw/prob_rfcsts.tsv").sizes["time"] == 42
    assert set(xd.open_forecast(folder / "horn_seas5_terciles.nc")) == {"below", "normal", "above"}
    horn = xd.open_forecast(folder / "horn_seas5_terciles.nc", "pr", start_month=8)
    assert horn["lead"].values.tolist() == [4, 5]
