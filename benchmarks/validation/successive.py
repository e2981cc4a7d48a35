"""What a study says of a drought as the months arrive, and with another seed.

Each region is fitted without its last 25 years, which are then added a month at a time. Three long
droughts are also followed for 36 months each.
"""

import itertools
import os
import warnings
from concurrent.futures import ProcessPoolExecutor

import dask
import long_records
import numpy as np
import pandas as pd
import xarray as xr

import xdrought as xd

NEW_YEARS, SEEDS = 25, 5
# The first of 36 successive months, for which the whole record is fitted.
FIRST_BULLETINS = {"Southwest": "2020-01", "Lesotho": "2014-01", "Ireland": "1887-01"}


def counts(study: xd.Study, rows: list[pd.Series]) -> dict[str, int]:
    told = pd.DataFrame(rows)
    before = told.shift()
    going_on = told["in_drought"] & told["in_drought"].shift(fill_value=False)
    index = -study.severity().sel(window=12, area=1.0)
    index = pd.Series(index.values, index["time"].dt.strftime("%Y-%m").values)
    worsening = ((index < 0) & (index.diff() < 0))[told.index]
    return {
        "months": len(told),
        "deepened": (going_on & (told["end"] != before["end"])).sum(),
        "falls": (going_on & (told["return_period"] < 0.999 * before["return_period"])).sum(),
        "moved starts": (going_on & (told["start"] != before["start"])).sum(),
        "ended while drying": (before["in_drought"].eq(True) & ~going_on & worsening).sum(),
    }


def one_region(name: str, record: xr.Dataset) -> tuple[dict[str, dict], dict[str, float]]:
    warnings.simplefilter("ignore", xd.XdroughtWarning)
    dask.config.set(scheduler="synchronous")
    record, size = record.rename(rain="precipitation"), record.sizes["time"] - 12 * NEW_YEARS
    study, rows = xd.design_droughts(xd.fit_generator(**record.isel(time=slice(size)))), []
    for month in range(size, record.sizes["time"]):
        study = study.extend(**record.isel(time=[month]))
        rows.append(study.rarity())
    found = {f"{name}, new months": counts(study, rows)}
    generator = xd.fit_generator(**record)
    studies = [xd.design_droughts(generator, seed=seed) for seed in range(SEEDS)]
    if name in FIRST_BULLETINS:
        months = pd.period_range(FIRST_BULLETINS[name], periods=36, freq="M")
        rows = [studies[0].rarity(str(each)) for each in months]
        found[f"{name}, from {months[0]}"] = counts(studies[0], rows)
    return found, of_the_record(studies)


def of_the_record(studies: list[xd.Study]) -> dict[str, float]:
    """The moves are of the droughts under the record's length, between each two seeds."""
    years = studies[0].curves.attrs["observed_years"]
    tables = [each.droughts.set_index("start") for each in studies]
    moves = []
    for one, other in itertools.combinations(tables, 2):
        one = one.loc[one["return_period"] < years, ["return_period", "lower", "upper"]]
        moves.append((other[list(one)] / one - 1).abs().dropna())
    periods, *ends = pd.concat(moves).values.T
    return {
        "years": years,
        "droughts of 10 years": (tables[0]["return_period"] >= 10).sum(),
        "longest, months": tables[0]["months"].max(),
        "median move": np.median(periods),
        "largest": periods.max(),
        "share under 15%": np.mean(periods < 0.15),
        "largest of a bound": np.max(ends),
        "share under 25%": np.mean(np.array(ends) < 0.25),
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore", xd.XdroughtWarning)
    southwest = long_records.southwest()
    rain = {"Colorado": xd.open_variable(xd.sample_path("precipitation_grid"))}
    rain["Southwest"] = southwest["rain"]
    if os.environ.get("XDROUGHT_REFERENCE_DATA"):
        regions = long_records.rain_regions()
        rain |= {name: regions[name] for name in ("Lesotho", "Ireland", "United Kingdom", "Plains")}
    records = {name: each.to_dataset(name="rain") for name, each in rain.items()}
    records = {
        name: each.compute() for name, each in (records | {"Southwest, SPEI": southwest}).items()
    }
    with ProcessPoolExecutor(2) as pool:
        followed, seeded = zip(*pool.map(one_region, records, records.values()), strict=True)
    print(pd.concat(pd.DataFrame(each).T for each in followed).to_string())
    print(pd.DataFrame(seeded, list(records)).round(2).to_string())
