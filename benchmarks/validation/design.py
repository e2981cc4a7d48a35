"""Design droughts, counted in years that their study has not seen.

Every figure but a coverage is an exceedance ratio: the number of droughts seen over the number
expected. The counting here is SciPy's, and not the package's own.
"""

import argparse
import os
import warnings
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import cache

import dask
import long_records
import numpy as np
import pandas as pd
import xarray as xr
from climates import CLIMATES
from regions import colorado_gauges
from scipy import ndimage

import xdrought as xd
from xdrought.frequency.design.ranking import (
    drought_profiles,
    dry_thresholds,
    rarest_levels,
    tapered,
)
from xdrought.frequency.design.return_levels import FrequencyCurves, severity_levels
from xdrought.frequency.design.sequent_peak import DroughtDates, at_peaks, deficit_of_run
from xdrought.frequency.design.severity import SeverityMeasure

TRUE_YEARS, SHOWN = 4000, [10, 50]


def peaks(severity: xr.DataArray) -> xr.DataArray:
    """The severity of each drought, and NaN in the other months."""
    found = []
    for window in severity["window"].values:
        values = severity.sel(window=window).fillna(-np.inf).values
        # The tilt makes the first of equal values the highest.
        tilted = values - 1e-12 * np.arange(len(values))[:, None]
        highest = ndimage.maximum_filter1d(tilted, 2 * max(window, 12) - 1, axis=0, mode="nearest")
        found.append((tilted == highest) & np.isfinite(values))
    return severity.where(np.stack(found, axis=1))


def seen_and_promised(severity: xr.DataArray, levels: xr.DataArray) -> xr.Dataset:
    years = severity.count("time") / 12
    seen = (peaks(severity) >= levels).sum("time")
    return xr.Dataset({"seen": seen, "promised": years / levels["return_period"]})


@cache
def true_climate(name: str) -> xr.DataArray:
    return CLIMATES[name].rain(TRUE_YEARS, seed=123_456)


def lacking(study: xd.Study, rain: xr.DataArray) -> np.ndarray:
    """The mm that the driest cells lack of the study's normal, over (time, window, area)."""
    frequency_model, values = study._history.frequency_model, rain.values.reshape(len(rain), -1)
    return frequency_model.normals.lacking(frequency_model.measure, values.astype(np.float32), 0)[0]


def one_record(name: str, years: int, seed: int) -> xr.Dataset:
    """A study of one record of a known climate, held against that climate's truth."""
    warnings.simplefilter("ignore", xd.XdroughtWarning)
    dask.config.set(scheduler="synchronous")
    study = xd.design_droughts(CLIMATES[name].rain(years, seed), seed=seed)
    curves, severity = study.curves, study.severity(true_climate(name))
    periods = curves["return_period"]
    ordered = -np.sort(-peaks(severity).fillna(-np.inf).values, axis=0)
    truth = curves["severity"].copy(data=ordered[TRUE_YEARS // periods.values - 1].clip(0))
    held = (curves["severity_lower"] <= truth) & (truth <= curves["severity_upper"])
    plain = curves["severity"].copy(
        data=study._history.frequency_model.fitted.severity.at(periods.values)
    )
    lack = severity.copy(data=lacking(study, true_climate(name)))
    found = seen_and_promised(severity, curves["severity"]).assign(
        uncorrected=seen_and_promised(severity, plain)["seen"],
        seen_in_mm=seen_and_promised(lack, curves["shortfall_mm"])["seen"],
        held=held.where(curves["too_frequent"] == 0),
    )
    return found.merge(_durations_and_periods(study, name, years))


def _durations_and_periods(study: xd.Study, name: str, years: int) -> xr.Dataset:
    """These truths need the index itself and the ranking by any pair, so they use the package's."""
    curves, history, listed = study.curves, study._history, study.droughts
    measure, periods = history.frequency_model.measure, curves["return_period"]
    rain = true_climate(name).values.reshape(12 * TRUE_YEARS, -1).astype(np.float32)
    severities = measure.read_in_blocks(rain)
    frequencies = FrequencyCurves.of(severities, measure.pairs)
    months = curves["duration"].copy(data=frequencies.duration.at(periods.values))
    held = (curves["duration_lower"].round() <= months) & (
        months <= curves["duration_upper"].round()
    )
    true = true_periods(study, rain, history.listed["peaks"].values).clip(max=1000)
    rarer = xr.DataArray(listed["return_period"].values, dims="drought") >= periods
    found = {
        "duration_held": held.where(months >= 1),
        "periods_held": ((listed["lower"] <= true) & (true <= listed["upper"])).mean(),
        "inside": rarer.sum("drought") * periods / years,
    }
    return xr.Dataset(found)


def true_periods(study: xd.Study, run: np.ndarray, peaks: np.ndarray) -> np.ndarray:
    """Of the record's droughts with these peaks, in a (time, site) run of the true climate."""
    history, ranking = study._history, study._history.frequency_model.ranking
    pairs, means = history.pairs, run @ ranking.zones
    measure = SeverityMeasure.fitted(pairs, ranking.measure.weights, means)
    severities = measure.read_in_blocks(means)
    return_levels, severity = severity_levels(severities, pairs), severities.severity
    thresholds = dry_thresholds(severity, pairs.windows)
    dates = DroughtDates.of(deficit_of_run(run @ ranking.weights), severities.mean)
    profiles = drought_profiles(severity, dates, pairs.windows)
    true = replace(
        ranking, rarest=rarest_levels(profiles, return_levels, thresholds, len(run) / 12)
    )
    observed = at_peaks(measure.read(history.values @ ranking.zones).severity, peaks)
    return true.return_periods(tapered(return_levels.periods(observed), observed, thresholds))[0]


def known_climate(name: str, years: int, seeds: range) -> None:
    with ProcessPoolExecutor(2) as pool:
        jobs = [pool.submit(one_record, name, years, seed) for seed in seeds]
        found = xr.concat([each.result() for each in jobs], "record")
    ratios = found["seen"] / found["promised"]
    by_record = ratios.mean(["window", "area"])
    rows = {
        "seen over promised": by_record.mean("record"),
        "its standard error": by_record.std("record") / len(seeds) ** 0.5,
        "the same of the shortfall": _by_period(found["seen_in_mm"] / found["promised"]),
        "without the correction": _by_period(found["uncorrected"] / found["promised"]),
        "observed droughts so rare": found["inside"].mean("record"),
        "coverage of severity": _by_period(found["held"]),
        "coverage of duration": _by_period(found["duration_held"]),
    }
    print(f"\n{name}: {len(seeds)} records of {years} years")
    print(pd.DataFrame({key: row.to_series() for key, row in rows.items()}).T.round(2).to_string())
    overall = found[["held", "duration_held", "periods_held"]].mean()
    print(
        "Coverage of severity {:.0%}, duration {:.0%}, observed periods {:.0%}".format(
            *overall.values()
        )
    )
    for kept, other in (("window", "area"), ("area", "window")):
        table = ratios.sel(return_period=SHOWN).mean(["record", other])
        print(table.transpose("return_period", kept).to_pandas().round(2).to_string(), flush=True)


def _by_period(values: xr.DataArray) -> xr.DataArray:
    return values.mean([each for each in values.dims if each != "return_period"])


def left_out(rain: xr.DataArray, parts: int) -> xr.Dataset:
    """Each part is fitted in turn, and the droughts are counted in all the others."""
    warnings.simplefilter("ignore", xd.XdroughtWarning)
    dask.config.set(scheduler="synchronous")
    size, counts = 12 * (rain.sizes["time"] // 12 // parts), []
    pieces = [rain.isel(time=slice(size * part, size * (part + 1))) for part in range(parts)]
    for piece in pieces:
        study = xd.design_droughts(piece, resamples=0)
        others = (study.severity(each) for each in pieces if each is not piece)
        counts += [seen_and_promised(each, study.curves["severity"]) for each in others]
    return sum(counts).mean("area")


def by_region_and_window(title: str, counts: dict[str, xr.Dataset], periods: list[int]) -> None:
    found = xr.concat(counts.values(), pd.Index(counts, name="region"), join="outer")
    found = found.sel(return_period=periods)
    print(f"\n{title}")
    for kept, summed in (("region", "window"), ("window", "region")):
        sums = found.sum(summed)
        table = (sums["seen"] / sums["promised"]).transpose(kept, ...).to_pandas()
        print(table.round(2).to_string())
    total = found.sum(["region", "window"])
    print("All:", *(total["seen"] / total["promised"]).values.round(2), flush=True)


def by_halves_and_thirds(title: str, regions: dict[str, xr.DataArray]) -> None:
    with ProcessPoolExecutor(2) as pool:
        jobs = {
            name: [pool.submit(left_out, rain.compute(), parts) for parts in (2, 3)]
            for name, rain in regions.items()
        }
        counts = {name: sum(each.result() for each in both) for name, both in jobs.items()}
    by_region_and_window(title, counts, [10, 50, 100])


def rarest(name: str, rain: xr.DataArray) -> None:
    table = xd.design_droughts(rain).droughts[:6]
    shown = table[["start", "end", "window", "area", "return_period", "lower", "upper"]]
    print(
        f"\n{name}", shown.round({"return_period": 0, "lower": 0, "upper": 0}).to_string(), sep="\n"
    )


def real_records() -> None:
    colorado = xd.open_variable(xd.sample_path("precipitation_grid")).compute()
    rarest("Colorado grid", colorado)
    rarest("Colorado gauges", colorado_gauges())
    if os.environ.get("XDROUGHT_REFERENCE_DATA"):
        rarest("Iberia", xd.open_variable(long_records.FOLDER / "cru/iberia/*.pre.nc").compute())
        by_halves_and_thirds("Long records of rain", long_records.rain_regions())
        by_halves_and_thirds("Further records of rain", long_records.further_rain())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--records", type=int, default=48, help="drawn from each known climate")
    parser.add_argument("--years", type=int, default=35, help="of each record")
    parser.add_argument("--only", choices=["known", "real"], help="one half of the checks")
    options = parser.parse_args()
    warnings.simplefilter("ignore", xd.XdroughtWarning)
    for place, name in enumerate(CLIMATES if options.only != "real" else ()):
        known_climate(name, options.years, range(1000 * place, 1000 * place + options.records))
    if options.only != "known":
        real_records()
