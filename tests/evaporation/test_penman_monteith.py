import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xdrought as xd
from tests.support import dated_table, nothing_computed, series, warmth

LOW = warmth(3) - 5
HIGH = LOW.copy(data=LOW + 11)
LOW.attrs = HIGH.attrs = {"units": "degC"}


def like(value, units, name=None):
    return LOW.copy(data=np.full(LOW.shape, value, float)).assign_attrs(units=units).rename(name)


def uccle(value, units):
    return xr.DataArray([value], {"time": [np.datetime64("2001-07-06")]}, attrs={"units": units})


def test_example_18_of_fao_56():
    pet = xd.penman_monteith(
        uccle(12.3, "degC"),
        uccle(21.5, "degC"),
        sunshine=uccle(9.25, "hours"),
        relative_humidity=(uccle(63, "%"), uccle(84, "%")),
        wind=uccle(10, "km/h"),
        wind_height=10,
        elevation=100,
        latitude=50.8,
        step="day",
    )
    assert pet.item() == pytest.approx(3.88, abs=0.005)


def test_example_17_of_fao_56_with_its_soil_heat_flux():
    # Bangkok's April follows a March that is 1 °C cooler.
    pet = xd.penman_monteith(
        series([24.6, 25.6], "2001-03", "degC"),
        series([33.8, 34.8], "2001-03", "degC"),
        sunshine=series([8.5, 8.5], "2001-03", "hours/day"),
        vapour_pressure=series([28.5, 28.5], "2001-03", "hPa"),
        wind=2.0,
        elevation=2,
        latitude=13.73,
    )
    assert pet[1].item() / 30 == pytest.approx(5.72, abs=0.01)


@pytest.mark.parametrize(("crop", "answer"), [("short", "eto_mm"), ("tall", "etr_mm")])
def test_the_colorado_network(reference, crop, answer):
    column = dated_table(reference / "penman/coagmet_holyoke_2020.csv")
    pet = xd.penman_monteith(
        column("tmin_degc", "degC"),
        column("tmax_degc", "degC"),
        radiation=column("solar_w_m2", "W m-2"),
        relative_humidity=(column("rhmin_fraction", "1"), column("rhmax_fraction", "1")),
        wind=column("windrun_km", "km/day"),
        elevation=1138,
        latitude=40.49,
        step="day",
        crop=crop,
    )
    np.testing.assert_allclose(pet, column(answer), atol=0.06)


def test_refet_through_the_command(reference, run):
    path = reference / "penman/agrimet_fallon_2015.csv"
    run(
        "penman-monteith --step day --latitude 39.4575 --elevation 1208.5 --radiation-variable "
        "solar_langley --radiation-units langley --wind-variable wind_3m_mph --wind-units mph "
        "--wind-height 3 -o pet.nc",
        path,
    )
    found = xd.open_variable("pet.nc", step="day")[:, 0]
    np.testing.assert_allclose(found, dated_table(path)("refet_py_eto_mm"), atol=0.002)


def test_r_spei_whose_februaries_all_have_28_days(reference):
    column = dated_table(reference / "penman/r_spei_wichita_penman.csv")
    low, high, sunshine, wind = (
        column(*each).convert_calendar("noleap")
        for each in (("tmin", "degC"), ("tmax", "degC"), ("sunshine_hours", "h"), ("wind", "m/s"))
    )
    with pytest.warns(xd.XdroughtWarning, match="9 values have more sunshine than daylight"):
        pet = xd.penman_monteith(
            low, high, sunshine=sunshine, wind=wind, elevation=402.6, latitude=37.6475
        )
    apart = np.abs(pet.values - column("penman_fao").values) > 0.3
    assert apart.sum() <= 9
    assert set(pet.time.dt.year[apart].values) <= {2000, 2001}


def test_cru_and_era5_as_downloaded_agree_with_standard_units(run):
    plain = {"elevation": 500, "wind": 3.0, "wind_height": 10}
    ssrd, kelvin = like(9e6, "J m**-2", "ssrd"), like(270.0, "K", "d2m")
    era5 = xd.penman_monteith(
        LOW,
        HIGH,
        radiation=ssrd,
        dew_point=kelvin,
        wind=(like(-1.8, "m s**-1", "u10"), like(2.4, "m s**-1", "v10")),
        elevation=like(500 * 9.80665, "m**2 s**-2")[:1],
    )
    expected = xd.penman_monteith(
        LOW, HIGH, radiation=like(9, "MJ m-2 d-1"), dew_point=like(-3.15, "degC"), **plain
    )
    np.testing.assert_allclose(era5, expected, rtol=1e-5)
    for each in (
        LOW.rename("tmn"),
        HIGH.rename("tmx"),
        like(6, "hPa", "vap"),
        like(40, "percentage", "cld"),
    ):
        each.to_netcdf(f"{each.name}.nc")
    assert "wind of 2 m/s" in run("penman-monteith tmn.nc tmx.nc vap.nc cld.nc -o pet.nc").output
    expected = xd.penman_monteith(LOW, HIGH, cloud=like(0.4, "1"), vapour_pressure=like(0.6, "kPa"))
    np.testing.assert_allclose(xd.open_variable("pet.nc"), expected, rtol=1e-5)


def test_hours_of_era5_give_the_day_s_extremes_and_radiation(run):
    time = pd.date_range("2001-07-01", "2001-07-04", freq="h")
    hours = {"valid_time": time, "latitude": 45.0}
    t2m = xr.DataArray(283.15 + time.hour / 2, hours, "valid_time", attrs={"units": "K"})
    ssrd = xr.full_like(t2m, 1e6).assign_attrs(units="J m**-2", GRIB_stepType="accum")
    xr.Dataset({"t2m": t2m, "ssrd": ssrd}).to_netcdf("era5.nc")
    run("penman-monteith era5.nc --step day -o pet.nc")
    days = t2m[:-1:24]
    low, high, sun = (
        xr.full_like(days, n).assign_attrs(units=u)
        for n, u in ((10, "degC"), (21.5, "degC"), (24, "MJ/m2/day"))
    )
    expected = xd.penman_monteith(low, high, radiation=sun, step="day")
    np.testing.assert_allclose(xd.open_variable("pet.nc", step="day"), expected, rtol=1e-5)


def test_stand_ins_are_recorded_and_chunks_change_nothing():
    with nothing_computed():
        lazy = xd.penman_monteith(LOW.chunk(time=7, lon=1), HIGH, elevation=0)
    explicit = xd.penman_monteith(LOW, HIGH, dew_point=LOW, wind=2.0, elevation=0)
    np.testing.assert_allclose(lazy, explicit, rtol=2e-4)
    np.testing.assert_array_equal(lazy, xd.penman_monteith(LOW, HIGH, elevation=0))
    assert "dew point at the minimum" in lazy.stand_ins
    assert explicit.stand_ins == "radiation from the range of temperature"


def test_the_polar_night_is_finite_and_a_gap_is_a_gap():
    wind = like(3, "m/s")
    wind[5] = np.nan
    pet = xd.penman_monteith(LOW, HIGH, sunshine=like(0, "h"), wind=wind, latitude=85)
    assert (pet.isnull() == wind.isnull()).all()
    assert pet.min() >= 0


NOISE = np.random.default_rng(0).uniform(0.8, 1.2, LOW.shape)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"radiation": like(170 * NOISE, "MJ m-2 day-1")}, "solar radiation.*cannot have"),
        ({"radiation": like(14, "W m-2")}, "radiation is .* check its units"),
        ({"radiation": like(14, "mm")}, "not a unit of solar radiation"),
        ({"relative_humidity": like(0.6, "%")}, "humidity is .* check its units"),
        ({"relative_humidity": like(60 * NOISE, "1")}, "cannot have"),
        ({"relative_humidity": (like(90, "%"), like(40, "%"))}, "swap the two"),
        ({"vapour_pressure": like(5, "kPa")}, "humidity is .* check its units"),
        ({"vapour_pressure": like(0.9, "hPa")}, "humidity is .* check its units"),
        ({"cloud": like(0.4, "%")}, "if it is a share"),
        ({"cloud": like(40, "%"), "sunshine": like(5, "h")}, "only one of"),
        ({"elevation": 12_000}, "give metres"),
    ],
)
def test_wrong_units_are_refused(options, message):
    with pytest.raises(xd.InputError, match=message):
        xd.penman_monteith(LOW, HIGH, **options)


def test_a_minimum_above_the_maximum_is_refused():
    with pytest.raises(xd.InputError, match="swap the two"):
        xd.penman_monteith(HIGH, LOW)


@pytest.mark.parametrize(
    ("name", "standard"),
    [("ssr", ""), ("rlds", ""), ("flux", "surface_net_downward_shortwave_flux")],
)
def test_other_fluxes_are_not_taken_for_sunlight(name, standard):
    mean = xd.open_variable(xd.sample_path("temperature_grid"))[:24, 10, 20]
    low, high = (mean.copy(data=mean.data + each) for each in (-6, 6))
    flux = xr.full_like(mean, 100).rename(name).drop_attrs(deep=False)
    flux.attrs = {"units": "W m-2", "standard_name": standard}
    with pytest.raises(xd.InputError, match="not the sunlight"):
        xd.penman_monteith(low, high, radiation=flux, elevation=1500)
