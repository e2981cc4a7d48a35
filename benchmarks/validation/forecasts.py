"""Outlooks with a predictor or a model, in years that their fits did not see.

Shrinking the slopes protects against noise, and costs a tenth of the gain where the link is strong.
"""

import os
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from scipy import signal, special, stats

import xdrought as xd
from xdrought.outlook.skill import pooled_skill

MEMORY = 0.95


def slow_series(count: int, random: np.random.Generator) -> np.ndarray:
    noise = random.standard_normal(count + 100)
    return signal.lfilter([np.sqrt(1 - MEMORY**2)], [1, -MEMORY], noise)[100:]


def simulated(link: float, years: int, noises: int, seed: int) -> np.ndarray:
    """The squared errors of SPI-3, three months on: with the predictors, without, and at best.

    A month's score is the ``link`` times an index like ENSO, plus noise. The best forecast is the
    true mean, from a long run.
    """
    random, time = np.random.default_rng(seed), pd.date_range("1951", periods=12 * years, freq="MS")

    def weather(count: int) -> tuple[np.ndarray, np.ndarray]:
        index = slow_series(count, random)
        scores = link * index[:, None] + np.sqrt(1 - link**2) * random.standard_normal((count, 8))
        return index, 25 * special.gammaincinv(3, special.ndtr(scores))

    index, rain = weather(len(time))
    given = [index] * (link > 0) + [slow_series(len(time), random) for _ in range(noises)]
    predictors = [xr.DataArray(each, {"time": time}) for each in given]
    rain = xr.DataArray(rain, {"time": time}, ("time", "place"), attrs={"units": "mm"})
    skill = xd.outlook_skill(rain, predictors=predictors).sel(ahead=3)
    # The slope of the true mean, applied to this record's own outcomes.
    long_index, long_rain = weather(60_000)
    totals = pd.DataFrame(long_rain).rolling(3).sum()[3:]
    scores = special.ndtri(totals.rank() / (len(totals) + 1)).to_numpy()
    slope = (scores * long_index[:-3, None]).mean()
    best = (xd.spi(rain).values[3:] - slope * (index - index.mean())[:-3, None]) ** 2
    plain = float((skill["reference_rmse"] ** 2).mean())
    at_best = plain * best.mean() / float((xd.spi(rain)[3:] ** 2).mean())
    return np.array([(skill["rmse"] ** 2).mean(), plain, at_best, skill["coverage"].mean()])


def known_link(link: float, years: int, noises: int) -> dict[str, float]:
    *squares, coverage = np.mean(
        [simulated(link, years, noises, seed) for seed in range(20)], axis=0
    )
    own, plain, best = np.sqrt(squares)
    possible = {"share of the possible gain": (plain - own) / (plain - best)} if link else {}
    return {"error ratio": own / plain, "coverage": coverage} | possible


def strong_link(nino: xr.DataArray, first: int, last: int) -> dict[str, float]:
    """The fall of the error after the calibration years, beside that by plain least squares.

    The simulated rain is skewed and often zero, and its link to the real Niño 3.4 is curved.
    """
    nino = nino.sel(time=slice(str(first), "2020"))
    curved = stats.zscore((scores := stats.zscore(nino.values)) - scores**2 / 4)
    scores = 0.8 * np.random.default_rng(1).standard_normal((len(nino), 60)) - 0.6 * curved[:, None]
    amounts = (40 * special.gammaincinv(0.8, special.ndtr(scores))).round()
    rain = xr.DataArray(amounts, {"time": nino["time"]}, ("time", "place"), attrs={"units": "mm"})
    options = {"scale": 3, "calibration": (first, last)}
    spi, fitted, cases = xd.spi(rain, **options).values, 12 * (last + 1 - first), []
    for step in np.flatnonzero(nino["time.month"].isin([6, 7, 8]) & (nino["time.year"] > last)):
        past, date = np.arange(step % 12, fitted, 12), str(nino["time"].values[step])[:7]
        slope, constant = np.polyfit(nino.values[past], spi[past + 3], 1)
        outlook = xd.drought_outlook(rain, predictors=nino, date=date, **options).isel(ahead=-1)
        came = spi[step + 3]
        expected = 0, outlook["mean"].values, slope * nino.values[step] + constant
        inside = (outlook["lower"].values <= came) & (came <= outlook["upper"].values)
        cases.append([*((each - came) ** 2 for each in expected), inside])
    plain, own, line, coverage = np.mean(cases, axis=(0, 2))
    gains = 100 * (1 - np.sqrt([own / plain, line / plain]))
    return {"rmse": gains[0], "by least squares": gains[1], "coverage": 100 * coverage}


def scored(skill: xr.Dataset, months: list[int], ahead: int = 3) -> dict[str, float]:
    part = skill.sel(start_month=months, ahead=[ahead])
    gains = {
        n: 100 * float(pooled_skill(part, n).mean())
        for n in ("rmse", "ranked_probability", "brier")
    }
    return gains | {"coverage": 100 * float(part["coverage"].mean())}


def real(folder: Path) -> dict[str, dict[str, float]]:
    nino = xd.open_climate_index(folder / "indices/nino34.long.anom.csv")
    southwest = xd.open_variable(xd.sample_path("southwest"), variable="pr")
    australia = xd.open_variable(folder / "grids/awap/*.nc", region=(140, -38, 154, -15))
    regions = {
        "Lesotho, from October to December": (
            xd.open_variable(folder / "long/Lesotho*"),
            [10, 11, 12],
        ),
        "Eastern Australia, from July to September": (
            australia.sel(time=slice("1911", None)),
            [7, 8, 9],
        ),
        "Arizona and New Mexico, from November to January": (
            southwest[:, southwest["state"].isin(["AZ", "NM"]).values],
            [11, 12, 1],
        ),
    }
    rows = {
        n: scored(xd.outlook_skill(r, predictors=nino).compute(), m)
        for n, (r, m) in regions.items()
    }
    dipole = xd.open_climate_index(folder / "indices/dmi.had.long.csv")
    for name, predictors in (("Niño 3.4", nino), ("the dipole too", [nino, dipole])):
        skill = xd.outlook_skill(somalia(folder), predictors=predictors)
        rows[f"Somalia, from August to October, with {name}"] = scored(skill, [8, 9, 10])
    rain = xd.open_variable(folder / "forecasts/exmoor_observed_1980-2015.csv", variable="pr_mm")
    model, every = (
        xd.open_forecast(folder / "forecasts/exmoor_ecmwf_1981-2018.nc"),
        list(range(1, 13)),
    )
    monthly = xd.outlook_skill(rain, hindcast=model, scale=1, ahead=6)
    rows |= {f"Exmoor, SPI-1, month {n}": scored(monthly, every, n) for n in range(1, 7)}
    rows["Exmoor, SPI-3"] = scored(xd.outlook_skill(rain, hindcast=model), every)
    return rows | {"South Asia, from May": scored(south_asia(folder / "forecasts"), [5])}


def somalia(folder: Path) -> xr.DataArray:
    """Its early years have few gauges."""
    table = pd.read_csv(folder / "long/cru_countries.csv", parse_dates=["date"])
    rows = table[(table["country"] == "Somalia") & (table["date"] >= "1951")]
    return xr.DataArray(rows["pr_mm"].values, {"time": rows["date"].values}, attrs={"units": "mm"})


def south_asia(folder: Path) -> xr.Dataset:
    """Only the totals of June to August are observed, so each month gets a third."""
    totals = xr.load_dataarray(folder / "south_asia_chirps_jja.nc")
    time = pd.date_range("1991", "2020-12", freq="MS")
    rain = (totals / 3).sel(year=xr.DataArray(time.year, {"time": time})).drop_vars("year")
    rain = rain.where(rain["time.month"].isin([6, 7, 8])).assign_attrs(units="mm", long_name="rain")
    return xd.outlook_skill(rain, hindcast=xd.open_forecast(folder / "raw/CCSM4.PRCP.nc"))


if __name__ == "__main__":
    warnings.simplefilter("ignore", xd.XdroughtWarning)
    cases = [
        (0.5, 40, 0),
        (0.5, 40, 4),
        (0.3, 40, 0),
        (0.3, 70, 0),
        (0, 40, 1),
        (0, 40, 5),
        (0, 30, 1),
        (0, 30, 5),
    ]
    table = pd.DataFrame({each: known_link(*each) for each in cases}).T
    print(table.rename_axis(["link", "years", "noises"]).round(3).to_string())
    nino = xd.open_climate_index(xd.sample_path("nino34"))
    periods = {each: strong_link(nino, *each) for each in ((1951, 1990), (1981, 2005))}
    print(pd.DataFrame(periods).T.rename_axis(["calibration", ""]).round(1).to_string())
    if folder := os.environ.get("XDROUGHT_REFERENCE_DATA"):
        print(pd.DataFrame(real(Path(folder))).T.round(1).to_string())
