"""The skill of the forecasts on real records, and the false alarms of the record checks."""

import os
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from regions import colorado_gauges

import xdrought as xd

CASES = {
    **{
        f"SPI-{scale}, {lead} ahead": {"scale": scale, "lead": lead}
        for scale, lead in ((3, 1), (3, 2), (6, 1), (6, 3), (6, 5), (12, 1), (12, 6))
    },
    "SPI-3, 3 ahead": {"lead": 3},
    "next season": {"overlapping": False},
}


def skill(rain: xr.DataArray, **options: object) -> dict[str, object]:
    found = xd.forecast_index(rain, trees=100, **options)
    errors, outlook, table = (
        found.scores.loc[1, "rmse"],
        found.scores.loc[1, "outlook"],
        found.reliability,
    )
    return dict(errors) | {
        "gain_%": 100 * (1 - errors["outlook"] / errors["autoregression"]),
        "coverage": outlook["coverage"],
        "brier_skill": outlook["brier_skill"],
        "unreliability": np.average(
            abs(table["chance"] - table["frequency"]), weights=table["cases"]
        ),
        "forest_coverage": found.scores.loc[(1, "forest"), "coverage"],
    }


def false_alarms() -> pd.Series:
    """On 10,000 independent series of 50 years of seasonal gamma rain."""
    season = 30 + 15 * np.cos(np.arange(600) * np.pi / 6)[:, None]
    places = {name: ("station", np.linspace(0, 50, 10_000)) for name in ("lat", "lon")}
    time = {"time": pd.date_range("1951", periods=600, freq="MS")}
    values = np.random.default_rng(0).gamma(2, season, (600, 10_000))
    found = xd.check_record(xr.DataArray(values, time | places, ("time", "station")))
    chances = found[[name for name in found if "_p" in name]]
    return 100 * (chances <= 0.05).mean().to_pandas()


def slips_found() -> str:
    """One value in 500 of the Colorado gauges is multiplied by ten."""
    gauges = colorado_gauges()
    spoiled = (np.random.default_rng(0).random(gauges.shape) < 0.002) & (gauges.values > 0)
    found = xd.suspect_values(gauges.where(~spoiled, 10 * gauges))
    marks = gauges.copy(data=spoiled).sel(found[["time", "station"]].to_xarray().data_vars)
    return (
        f"{len(xd.suspect_values(gauges))} of {int(gauges.count()):,} real values are suspect; "
        f"{int(marks.sum())} of {spoiled.sum()} slipped decimal points are found"
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", xd.XdroughtWarning)
    records = {"Colorado grid": xd.open_variable(xd.sample_path("precipitation_grid"))}
    if folder := os.environ.get("XDROUGHT_REFERENCE_DATA"):
        records["CRU Iberia"] = xd.open_variable(Path(folder, "cru/iberia/*.pre.nc"))
        records["AWAP"] = xd.open_variable(Path(folder, "grids/awap/*.nc"))
    rows = {(n, case): skill(r, **each) for n, r in records.items() for case, each in CASES.items()}
    print(pd.DataFrame.from_dict(rows, "index").round(3).to_string())
    print(false_alarms().round(1).to_string(), slips_found(), sep="\n")
