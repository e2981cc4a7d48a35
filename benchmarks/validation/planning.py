"""Local and seasonal return levels in known climates, and kriging with terrain and normals."""

import os
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import dask
import numpy as np
import pandas as pd
import shapely
import xarray as xr
from climates import CLIMATES
from design import true_climate
from regions import colorado_gauges
from scipy import ndimage

import xdrought as xd

RECORDS, YEARS = 24, 40
DISTRICTS = {
    f"{row}{column}": shapely.box(
        2 * column - 0.1, 30 + 2.2 * row, 2 * column + 1.3, 31.7 + 2.2 * row
    )
    for row, column in np.ndindex(2, 3)
}


def exceedances(rain: xr.DataArray, levels: xr.DataArray, window: int, period: float) -> float:
    """Seen over expected: the lowest totals within a window's length that fall under the level."""
    totals = rain.rolling(time=window).sum().fillna(np.inf)
    tilted = totals.values.T + 1e-9 * np.arange(len(rain))
    lowest = tilted == ndimage.minimum_filter1d(tilted, 2 * max(window, 12) - 1)
    return float(((totals < levels) & lowest.T).sum("time").mean() * period * 12 / len(rain))


def one_record(name: str, seed: int) -> dict[str, float]:
    warnings.simplefilter("ignore", xd.XdroughtWarning)
    dask.config.set(scheduler="synchronous")
    record, truth, found = CLIMATES[name].rain(YEARS, seed), true_climate(name)[:24_000], {}
    study = xd.design_droughts(record, windows=[12, 24], areas=[1.0], resamples=0, seed=seed)
    districts, means = (
        study.districts(DISTRICTS, return_periods=[20]),
        xd.zonal_means(truth, DISTRICTS),
    )
    for window in (12, 24):
        cells = study.maps(20, window=window)["rain"]
        own = districts["rain"].sel(window=window, return_period=20)
        found[f"cells, {window} months"] = exceedances(truth, cells, window, 20)
        found[f"districts, {window} months"] = exceedances(means, own, window, 20)
    return found


def seasons(name: str) -> dict[str, float]:
    """For November to March, from many more records, since they are quick."""
    truth, rows = true_climate(name), []
    totals = truth.values[10:-2].reshape(-1, 12, *truth.shape[1:])[:, :5].sum(axis=1)
    level = np.quantile(totals, 0.1, axis=0)
    for seed in range(200):
        record = CLIMATES[name].rain(YEARS, seed)
        found = xd.season_return_periods(record, months=(11, 3)).sel(return_period=10)
        held = (found["rain_lower"] <= level) & (level <= found["rain_upper"])
        rows.append([10 * (totals < found["rain"].values).mean(), float(held.mean())])
    return dict(zip(("season, 10 years", "its coverage"), np.mean(rows, axis=0), strict=True))


def left_out(field: xr.DataArray, **options: xr.DataArray) -> float:
    errors = [
        xd.krige(field[np.arange(field.size) != out], onto=field[[out]], **options)[
            "estimate"
        ].item()
        - float(field[out])
        for out in range(field.size)
    ]
    return float(np.sqrt(np.mean(np.square(errors))))


def swiss(folder: Path) -> list[float]:
    """The plane has no stated projection, so it is laid on the equator."""
    table, metres = pd.read_csv(folder / "sic97_gauges.csv"), 111_195
    places = {"lat": table["y_m"] / metres, "lon": table["x_m"] / metres}
    coordinates = {name: ("station", each) for name, each in places.items()}
    rain = xr.DataArray(table["rain_tenth_mm"].astype(float).values, coordinates, "station")
    plane = xr.load_dataarray(folder / "sic97_elevation.nc")
    terrain = xr.DataArray(
        plane.values, [("lat", plane.y.values / metres), ("lon", plane.x.values / metres)]
    )
    train, test = (rain[(table["set"] == each).values] for each in ("train", "test"))
    found = (xd.krige(train, onto=test, elevation=each)["estimate"] for each in (None, terrain))
    return [float(((each - test) ** 2).mean() ** 0.5) for each in found]


def against_normals() -> float:
    """The sample's grid draws on five times as many stations as its gauges."""
    normals = xd.open_variable(xd.sample_path("precipitation_grid")).groupby("time.month").mean()
    run = xd.fit_generator(colorado_gauges(), normals=normals).simulate(2000, lazy=True)
    return float(abs(run.groupby("time.month").mean() / normals - 1).max())


if __name__ == "__main__":
    warnings.simplefilter("ignore", xd.XdroughtWarning)
    with ProcessPoolExecutor(2) as pool:
        for name in CLIMATES:
            records = pd.DataFrame(pool.map(one_record, [name] * RECORDS, range(RECORDS)))
            table = pd.DataFrame({"ratio": records.mean(), "standard error": records.sem()})
            print(name, table.round(2), pd.Series(seasons(name)).round(2), sep="\n", flush=True)
    terrain = xr.load_dataarray(xd.sample_path("elevation"))
    fields = {"temperature": colorado_gauges("temperature", "degC"), "rain": colorado_gauges()}
    for name, field in ((name, each.mean("time")) for name, each in fields.items()):
        plain, sloped = left_out(field), left_out(field, elevation=terrain)
        print(f"Colorado's mean {name}, left out: {plain:.2f}, and with terrain {sloped:.2f}")
    if folder := os.environ.get("XDROUGHT_REFERENCE_DATA"):
        plain, sloped = swiss(Path(folder, "terrain"))
        print(f"Swiss test gauges: {plain:.2f}, and with terrain {sloped:.2f}")
    print(f"The worst cell and month differs from its normal by {against_normals():.1%}")
