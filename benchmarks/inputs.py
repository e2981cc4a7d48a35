"""Seeded inputs of the size and layout of CRU TS, and daily ones."""

from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
import xarray as xr
from scipy.ndimage import gaussian_filter, zoom

MONTHS, LAND_CELLS, FILL = 1488, 67_420, 9.96921e36
TIME = pd.date_range("1901-01", periods=MONTHS, freq="MS")
DAYS = pd.date_range("1981", "2020-12-31")


def climate(cells: int, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """The gamma shape and scale of each calendar month and cell, from desert to rainforest."""
    season = 1 + 0.7 * np.cos(np.arange(12)[:, None] * np.pi / 6 + random.uniform(0, 6.3, cells))
    mean = np.exp(random.uniform(np.log(4), np.log(250), cells)) * season
    shape = 0.35 * np.sqrt(mean)
    return shape, mean / shape


def rain(rows: int, columns: int, months: int = MONTHS) -> xr.DataArray:
    """Rounded to 0.1 mm as CRU's is, which makes some months dry."""
    random = np.random.default_rng(0)
    shape, scale = (np.tile(each, (months // 12, 1)) for each in climate(rows * columns, random))
    values = random.gamma(shape, scale).round(1).astype(np.float32).reshape(months, rows, columns)
    places = {"lat": 20 + 0.1 * np.arange(rows), "lon": 0.1 * np.arange(columns)}
    time = TIME[:months]
    if months > MONTHS:
        time = xr.date_range("1901", periods=months, freq="MS", use_cftime=True)
    return xr.DataArray(values, {"time": time, **places}, name="pre", attrs={"units": "mm"})


def daily_rain(rows: int, columns: int) -> xr.DataArray:
    """Forty years of the same climates, with rain on three days in ten."""
    random = np.random.default_rng(0)
    values = _showers(DAYS, climate(rows * columns, random), random).reshape(-1, rows, columns)
    places = {"time": DAYS, "lat": 20 + 0.1 * np.arange(rows), "lon": 0.1 * np.arange(columns)}
    return xr.DataArray(values, places, name="pre", attrs={"units": "mm"})


def write_days(path: Path, rows: int = 240) -> None:
    """NetCDF4 with one chunk a day, as daily products come, and land everywhere."""
    random = np.random.default_rng(0)
    laws = climate(rows * 720, random)
    with netCDF4.Dataset(path, "w") as file:
        variable = _declare(file, rows, compressed=False)
        variable.units = "mm/day"
        for start in range(0, len(DAYS), 30):
            days = DAYS[start : start + 30]
            variable[start : start + len(days)] = _showers(days, laws, random).reshape(
                -1, rows, 720
            )
        file["time"][:] = (DAYS - pd.Timestamp("1900-01-01")).days


def _showers(
    days: pd.DatetimeIndex, laws: tuple[np.ndarray, np.ndarray], random: np.random.Generator
) -> np.ndarray:
    wet_day = (laws[0] * laws[1] / 9).astype(np.float32)[days.month - 1]
    amounts = random.standard_exponential(wet_day.shape, np.float32) + np.float32(np.log(0.3))
    return (wet_day * amounts.clip(0)).round(1)


def regional_rain(rows: int, columns: int, months: int) -> xr.DataArray:
    """Rain whose droughts span many cells."""
    field = rain(rows, columns, months)
    smooth = gaussian_filter(np.random.default_rng(0).normal(size=field.shape), (0.5, 12, 12))
    return field.copy(data=50 * np.exp(0.6 * smooth / smooth.std()))


def write_globe(
    path: Path, *, rows: int = 360, compressed: bool = False, coherent: bool = False
) -> None:
    """NetCDF3 with time unlimited, or NetCDF4 with one compressed chunk a month.

    If it is ``coherent``, wet and dry months span some ten degrees, so that droughts have a size.
    """
    random, land = np.random.default_rng(0), _land(rows)
    shape, scale = climate(land.sum(), random)
    with netCDF4.Dataset(path, "w", format="NETCDF4" if compressed else "NETCDF3_64BIT") as file:
        variable = _declare(file, rows, compressed)
        month = np.full(land.shape, FILL, dtype=np.float32)
        for step in range(MONTHS):
            month[land] = random.gamma(shape[step % 12], scale[step % 12]).round(1)
            if coherent:
                swing = zoom(random.normal(size=(rows // 20, 36)), 20, order=1)
                month[land] *= np.exp(swing[land])
            variable[step] = month
        file["time"][:] = (TIME - pd.Timestamp("1900-01-01")).days + 15


def _land(rows: int) -> np.ndarray:
    """Smooth continents with CRU's share of land."""
    height = gaussian_filter(np.random.default_rng(1).normal(size=(rows, 720)), 12, mode="wrap")
    return height >= np.sort(height, axis=None)[-(LAND_CELLS * rows // 360)]


def _declare(file: netCDF4.Dataset, rows: int, compressed: bool) -> netCDF4.Variable:
    axes = {"time": "days since 1900-1-1", "lat": "degrees_north", "lon": "degrees_east"}
    for (name, units), size in zip(axes.items(), (None, rows, 720), strict=True):
        file.createDimension(name, size)
        file.createVariable(name, "f4", name).units = units
    file["lat"][:], file["lon"][:] = np.arange(rows) / 2 - 89.75, np.arange(720) / 2 - 179.75
    packing = {"zlib": True, "complevel": 1, "chunksizes": (1, rows, 720)} if compressed else {}
    variable = file.createVariable("pre", "f4", tuple(axes), fill_value=FILL, **packing)
    variable.units = "mm/month"
    return variable
