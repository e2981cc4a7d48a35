"""Small inputs that the tests build for themselves."""

import dask
import numpy as np
import pandas as pd
import xarray as xr


def months(count, start="1961-01"):
    # Before version 3, pandas counts in nanoseconds, which end in 2262.
    return pd.date_range(start, periods=count, freq="MS", unit="us" if count > 3000 else None)


def series(values, start="1961-01", units="mm", **coordinates):
    values = np.asarray(values, dtype=float)
    time = {"time": months(len(values), start)}
    return xr.DataArray(values, time | coordinates, "time", attrs={"units": units})


def grid(values, start="1961-01", units="mm", lat=None, lon=None, name="pre"):
    steps, rows, columns = values.shape
    coordinates = {
        "time": months(steps, start),
        "lat": 40 + 0.5 * np.arange(rows) if lat is None else lat,
        "lon": 10 + 0.5 * np.arange(columns) if lon is None else lon,
    }
    return xr.DataArray(values, coordinates, list(coordinates), name, {"units": units})


def rain(years=35, rows=3, columns=4, seed=0, **options):
    """Seasonal gamma rain, independent from place to place."""
    season = 30 + 15 * np.cos(np.arange(12 * years) * np.pi / 6)[:, None, None]
    values = np.random.default_rng(seed).gamma(2, season, (12 * years, rows, columns))
    return grid(values, **options)


def warmth(years=35, rows=3, columns=4, seed=1, **options):
    season = 12 - 10 * np.cos(np.arange(12 * years) * np.pi / 6)[:, None, None]
    values = np.random.default_rng(seed).normal(season, 1.5, (12 * years, rows, columns))
    return grid(values, units="degC", name="tmp", **options)


def regional_rain(years=40, rows=5, columns=6, seed=0, reach=4.0):
    """Rain that is correlated between places, and a little between months."""
    random = np.random.default_rng(seed)
    points = np.indices((rows, columns)).reshape(2, -1).T
    correlation = np.exp(-np.linalg.norm(points[:, None] - points, axis=2) / reach)
    scores = random.standard_normal((12 * years, len(points))) @ np.linalg.cholesky(correlation).T
    for step in range(1, len(scores)):
        scores[step] = 0.3 * scores[step - 1] + np.sqrt(1 - 0.3**2) * scores[step]
    season = 60 + 25 * np.cos(np.arange(12 * years) * np.pi / 6)[:, None]
    return grid((season * (1 + 0.2 * scores).clip(0) ** 3).reshape(-1, rows, columns))


def daily_rain(years=12, calendar="standard", start="1961", cells=2, seed=0):
    """Seasonal showers on two days in five, over (time, station)."""
    end = f"{int(start) + years:04d}"
    time = xr.date_range(start, end, freq="D", calendar=calendar, inclusive="left")
    random, season = np.random.default_rng(seed), 2 + np.cos(np.arange(len(time)) / 58.13)
    values = random.gamma(0.8, 2 * season[:, None], (len(time), cells))
    values *= random.random(values.shape) < 0.4
    return xr.DataArray(values, {"time": time}, ("time", "station"), "pre", {"units": "mm"})


def step_numbers(time, step):
    """The place of each date's step in its year, straight from the definitions."""
    month, day = time.dt.month - 1, time.dt.day - 1
    return {
        "month": month,
        "dekad": 3 * month + np.minimum(day // 10, 2),
        "pentad": 6 * month + np.minimum(day // 5, 5),
        "week": np.minimum((time.dt.dayofyear - 1) // 7, 51),
        "day": 31 * month + day,
    }[step].values


def nothing_computed():
    """A context in which any dask computation fails."""

    def refuse(*arguments, **options):
        raise AssertionError("a lazy array was computed")

    return dask.config.set(scheduler=refuse)


def dated_table(path):
    """A reference table, as a function from a column and its units to a series."""
    table = pd.read_csv(path)
    dates = table["date"] if "date" in table else table[["year", "month"]].assign(day=1)
    time = {"time": pd.to_datetime(dates).to_numpy()}

    def column(name, units=None):
        attributes = {"units": units} if units else {}
        return xr.DataArray(table[name].to_numpy(float), time, name=name, attrs=attributes)

    return column


def global_ramp(first=1860, last=2030):
    """A globe that is steady until 1940, and then warms by 0.02 °C a year."""
    years = np.arange(first, last + 1)
    return pd.Series(0.02 * (years - 1940).clip(0), years)


def warming_pet(rain, slope, year=None, seed=1):
    """PET whose logarithm follows the ``global_ramp``: through the rain's years, or in one year."""
    years = rain["time"].dt.year.values if year is None else np.full(len(rain), year)
    season = 70 - 40 * np.cos(np.arange(len(rain)) * np.pi / 6)
    noise = np.random.default_rng(seed).normal(0, 0.04, len(rain))
    series = season * np.exp(slope * global_ramp()[years].values + noise)
    return rain.copy(data=np.broadcast_to(series[:, None, None], rain.shape)).rename("pet")
