"""Design droughts of SPEI in a warming climate, counted in years that their study has not seen.

The slope of a known climate differs from record to record, and the counting is in the climate of
the record's last year. A pre-industrial return period of over 1,000 years cannot be counted, so an
interval then only has to reach it.
"""

import argparse
import os
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import cache

import dask
import long_records
import numpy as np
import pandas as pd
import xarray as xr
from climates import WARMING_CLIMATES
from design import by_region_and_window, peaks, seen_and_promised, true_periods

import xdrought as xd

TRUE_YEARS, LAST_YEAR, RECENT_YEARS = 6000, 2022, 15
LONGEST_COUNTED = 1000
FITTED, COUNTED, MIDDLE = slice("1940", "1999"), slice("2000", "2022"), 2011


def quiet() -> None:
    warnings.simplefilter("ignore", xd.XdroughtWarning)
    dask.config.set(scheduler="synchronous")


@cache
def globe() -> pd.Series:
    """The true climates follow a smoothing of their own."""
    annual = pd.read_csv(xd.sample_path("global_temperature"), index_col="year").squeeze()
    return annual.rolling(7, center=True, min_periods=1).mean()


@cache
def true_weather(name: str) -> xr.Dataset:
    return WARMING_CLIMATES[name].weather(TRUE_YEARS, seed=123_456)


def balance_of(study: xd.Study, name: str, weather: xr.Dataset, warming: float) -> np.ndarray:
    climate = WARMING_CLIMATES[name]
    demand = {"temperature": None, "pet": None}
    demand[climate.demand] = climate.demand_in(weather, warming)
    return study._region.read(weather["rain"], **demand)[1]


def one_record(name: str, years: int, seed: int) -> xr.Dataset:
    """A study of one record, held against the true climate of the record's last year."""
    quiet()
    climate, first = WARMING_CLIMATES[name], LAST_YEAR + 1 - years
    slope = np.random.default_rng([seed, 2]).uniform(*climate.slopes)
    weather = climate.weather(years, seed)
    weather["time"] = pd.date_range(str(first), periods=12 * years, freq="MS")
    demand = climate.demand_in(weather, slope * globe().loc[first:LAST_YEAR].values.repeat(12))
    study = xd.design_droughts(weather["rain"], seed=seed, **{climate.demand: demand})
    later = climate.demand_in(true_weather(name), slope * globe()[LAST_YEAR])
    severity = study.severity(true_weather(name)["rain"], **{climate.demand: later})
    curves = study.curves
    ordered = -np.sort(-peaks(severity).fillna(-np.inf).values, axis=0)
    truth = curves["severity"].copy(data=ordered[TRUE_YEARS // curves["return_period"].values - 1])
    held = (curves["severity_lower"] <= truth) & (truth <= curves["severity_upper"])
    return seen_and_promised(severity, curves["severity"]).assign(
        unadjusted=seen_and_promised(severity, curves["stationary_severity"])["seen"],
        held=held.where(curves["too_frequent"] == 0),
        **_attributed(study, name, slope),
    )


def _attributed(study: xd.Study, name: str, slope: float) -> dict[str, float]:
    """Of the rarest drought of the last years. Its true periods need the package's ranking."""
    history = study._history
    droughts, years = history.droughts, history.numbers // 12
    drought = droughts.isel(drought=(years[droughts["start"]] > LAST_YEAR - RECENT_YEARS).argmax())
    date = history.stamps[drought["last"]]
    row, found = study.rarity(date), study.attribution(date)
    own, early = (
        true_periods(
            study,
            balance_of(study, name, true_weather(name), slope * each),
            drought["peaks"].values[None],
        ).item()
        for each in (globe()[years[drought["peak"]]], globe().loc[1880:1900].mean())
    )
    # The true run cannot count a longer period, so past it the ratio is known only to be larger.
    known = min(early, max(LONGEST_COUNTED, own)) / own
    above = found["lower"] <= known or early > LONGEST_COUNTED
    return {
        "ratio_held": float(above and known <= found["upper"]),
        "counted": float(early <= LONGEST_COUNTED),
        "ratio": found["probability_ratio"],
        "true_ratio": early / own,
        "period_held": float(row["lower"] <= min(own, 1000) <= row["upper"]),
    }


def known_warming(name: str, years: int, seeds: range) -> None:
    with ProcessPoolExecutor(2) as pool:
        jobs = [pool.submit(one_record, name, years, seed) for seed in seeds]
        found = xr.concat([each.result() for each in jobs], "record")
    by_record = (found[["seen", "unadjusted"]] / found["promised"]).mean(["window", "area"])
    rows = {
        "exceedance ratio": by_record["seen"].mean("record"),
        "its standard error": by_record["seen"].std("record") / len(seeds) ** 0.5,
        "with no adjustment": by_record["unadjusted"].mean("record"),
        "coverage of severity": found["held"].mean(["record", "window", "area"]),
    }
    print(f"\n{name}: {len(seeds)} records of {years} years")
    print(pd.DataFrame({key: row.to_series() for key, row in rows.items()}).T.round(2).to_string())
    print(
        "Coverage of severity {:.0%}, observed periods {:.0%}, probability ratios {:.0%}".format(
            *found[["held", "period_held", "ratio_held"]].mean().values()
        )
    )
    counted = found.isel(record=found["counted"] == 1)
    held, medians = counted["ratio_held"].mean(), counted[["ratio", "true_ratio"]].median().values()
    print(f"Of the {counted.sizes['record']} ratios that can be counted, {held:.0%} are held.")
    print("Their median is {:.2g}, and the true one {:.2g}".format(*medians), flush=True)


def later_years(record: xr.Dataset) -> dict[str, xr.Dataset]:
    """The droughts of 2000–2022 above the levels that were fitted on 1940–1999."""
    quiet()
    demand = {name: record[name] for name in record if name != "rain"}
    fitted = {name: each.sel(time=FITTED) for name, each in demand.items()}
    generator, counts = xd.fit_generator(record["rain"].sel(time=FITTED), **fitted), {}
    for climate in ("stationary", 1999, MIDDLE):
        study = xd.design_droughts(generator, climate=climate, resamples=0)
        droughts = peaks(study.severity(record["rain"], **demand)).sel(time=COUNTED)
        levels = study.curves["severity"]
        seen = (droughts >= levels).sum("time").mean("area")
        expected = droughts.sizes["time"] / 12 / levels["return_period"] * xr.ones_like(seen)
        counts[str(climate)] = xr.Dataset({"seen": seen, "promised": expected})
    return counts


def real_records(title: str, records: dict[str, xr.Dataset]) -> None:
    with ProcessPoolExecutor(2) as pool:
        found = dict(zip(records, pool.map(later_years, records.values()), strict=True))
    for climate in next(iter(found.values())):
        counts = {name: each[climate] for name, each in found.items()}
        by_region_and_window(f"{title}, climate={climate}", counts, [10, 50])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--records", type=int, default=48, help="drawn from each known climate")
    parser.add_argument("--years", type=int, default=60, help="of each record")
    parser.add_argument("--only", choices=["known", "real"], help="one half of the checks")
    options = parser.parse_args()
    quiet()
    for place, name in enumerate(WARMING_CLIMATES if options.only != "real" else ()):
        known_warming(name, options.years, range(1000 * place, 1000 * place + options.records))
    if options.only != "known":
        real_records("The Southwest sample", {"Southwest": long_records.southwest().compute()})
    if options.only != "known" and os.environ.get("XDROUGHT_REFERENCE_DATA"):
        real_records("Countries, from temperature", long_records.countries())
        real_records("US regions, from PET", long_records.us_regions())
        real_records("Single US divisions, from PET", long_records.us_divisions())
