import numpy as np
import pandas as pd
import pytest
import xarray as xr
from click.testing import CliRunner

import xdrought as xd
from tests.support import series
from xdrought.cli import main

DAYS = pd.date_range("2001", periods=365)
SUMMER = pd.Series(-np.cos(np.arange(365) / 58.1), DAYS)
LOW, HIGH, NET, SUN = 8 + 7 * SUMMER, 19 + 9 * SUMMER, 8 + 6 * SUMMER, 15 + 9 * SUMMER
SITE = {"elevation": 300, "latitude": 38.0, "step": "day"}


def labelled(values, units):
    return xr.DataArray(values.to_numpy(), {"time": DAYS}, attrs={"units": units})


EXTREMES = labelled(LOW, "degC"), labelled(HIGH, "degC")


def assert_as_pyet(ours, theirs):
    """Its values, from pyet 1.5 on the same inputs, are those of every 73rd day."""
    np.testing.assert_allclose(ours[::73], theirs, rtol=2e-3)


def test_priestley_taylor_agrees_with_pyet():
    ours = xd.priestley_taylor(*EXTREMES, net_radiation=labelled(NET, "MJ m-2 day-1"), **SITE)
    assert_as_pyet(ours, [0.4975, 1.7935, 4.5513, 4.5527, 1.7954])
    weather = {
        "radiation": labelled(SUN, "MJ m-2 day-1"),
        "relative_humidity": labelled(60 + 0 * LOW, "%"),
    }
    ours = xd.priestley_taylor(*EXTREMES, **weather, alpha=1.7, **SITE)
    assert_as_pyet(ours, [0.7087, 2.5655, 6.3759, 6.1654, 2.0323])


def test_penman_monteith_from_net_radiation_agrees_with_pyet():
    air = {"relative_humidity": labelled(60 + 0 * LOW, "%"), "wind": 3.0}
    ours = xd.penman_monteith(
        *EXTREMES, net_radiation=labelled(NET / 0.0864, "W m-2"), **air, **SITE
    )
    assert_as_pyet(ours, [1.4879, 2.5662, 4.9112, 4.9125, 2.5677])


def test_hargreaves_corrected_by_rain_by_hand():
    low, high = series([14] * 12, units="degC"), series([26] * 12, units="degC")
    pet = xd.hargreaves(low, high, precipitation=series([100] * 12), latitude=0.0)
    top = 36.16  # MJ m-2 a day, at the equator on 15 January
    assert pet[0] == pytest.approx(31 * 0.0013 * 0.408 * top * 37 * 10.77**0.76, rel=1e-3)
    with pytest.raises(xd.InputError, match="fitted to months"):
        xd.hargreaves(*EXTREMES, precipitation=labelled(SUN, "mm"), latitude=0.0, step="day")


def test_the_command_takes_the_speed_of_hourly_components_before_the_mean(tmp_path):
    hours = pd.date_range("2001-07-01", "2001-07-31 23:00", freq="h")
    fields = {
        "t2m": (298 + 6 * np.sin(hours.hour * np.pi / 12), "K"),
        "u10": (np.where(hours.hour < 12, 4.0, -4), "m s-1"),
        "v10": (np.full(len(hours), 3.0), "m s-1"),
        "huss": (np.full(len(hours), 0.01), "1"),
    }
    weather = xr.Dataset(
        {n: ("time", v, {"units": u}) for n, (v, u) in fields.items()}, {"time": hours, "lat": 40.0}
    )
    weather.to_netcdf(path := tmp_path / "weather.nc")
    done = CliRunner().invoke(
        main, ["penman-monteith", str(path), "--elevation", "0", "-o", str(tmp_path / "pet.csv")]
    )
    expected = xd.penman_monteith(weather.t2m, weather.t2m, wind=5.0, wind_height=10, elevation=0)
    assert pd.read_csv(tmp_path / "pet.csv")["pet"].item() == pytest.approx(
        expected.item(), rel=1e-5
    )
    assert "does not use huss." in done.stderr
