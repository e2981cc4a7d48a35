"""Droughts under a changed climate: in known climates, beside xsdba, and on real projections.

Each known case is 32 models that are 40% too wet, with 30 years before a change and 30 after, on 16
records of 60 years. The figures are geometric means over 10 and 50 years, 12 and 24 months, and
half and all of the area. The CMIP6 files reach only Iberia south of 39°N. They hold the temperature
of the surface, so their SPEI overstates.

In AWAP, Western Australia has about a quarter of its normal rain from 1900 to 1906. That false
drought lengthens the one of 1902, which stands alone only in the east.
"""

import os
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
import xsdba
from climates import CLIMATES, Climate
from scipy import special

import xdrought as xd
from xdrought.frequency.change.factors import Climate as Years
from xdrought.frequency.change.factors import Factors
from xdrought.frequency.design.return_levels import find_peaks
from xdrought.synthesis.marginals import KNOTS

RECORDS, DRAWS, STEADY_DRAWS, TRUE_YEARS = 16, 2, 6, 3000
SMALL = {"windows": (12, 24), "areas": (0.5, 1.0), "return_periods": (10, 50), "years": 3000}
SOUTHERN_IBERIA = (-10, 36, 0, 39)


def drier(climate: Climate, years: int, seed: int) -> xr.DataArray:
    return climate.rain(years, seed) * 0.9


def more_variable(climate: Climate, years: int, seed: int) -> xr.DataArray:
    return replace(climate, shape=climate.shape / 1.5).rain(years, seed)


def drier_wet_season(climate: Climate, years: int, seed: int) -> xr.DataArray:
    rain = climate.rain(years, seed)
    return rain * xr.where(rain["time.month"].isin([10, 11, 12, 1, 2]), 0.8, 1)


def too_wet(rain: xr.DataArray) -> xr.DataArray:
    return (1.4 * rain).rename("pr").assign_attrs(units="mm")


def counted_frequency(study: xd.Study, rain: xr.DataArray) -> np.ndarray:
    severity = study.severity(rain.assign_attrs(units="mm")).values
    peaks = find_peaks(severity, study.curves["window"].values)
    return (
        np.array([(peaks & (severity >= each)).sum(0) for each in study.curves["severity"].values])
        / TRUE_YEARS
    )


def known_climate(climate: Climate) -> pd.DataFrame:
    """Each record is changed by several pairs of 30 years, and the truth is counted in 3,000."""
    futures = {
        each: each(climate, TRUE_YEARS, 1) for each in (drier, more_variable, drier_wet_season)
    }
    ratios, replicates, alarms = {each: [] for each in futures}, {each: [] for each in futures}, []
    for record in range(RECORDS):
        study = xd.design_droughts(climate.rain(60, 10 + record), resamples=0, **SMALL)
        seeds = 1000 * (record + 1) + np.arange(STEADY_DRAWS)
        past = {seed: too_wet(climate.rain(30, seed)) for seed in seeds}
        steady = {seed: too_wet(climate.rain(30, seed + 100)) for seed in seeds}
        alarms += list(
            xd.drought_change(study, reference=past, future=steady, years=1000)[
                "model_significant"
            ].values
        )
        for kind, rain in futures.items():
            later = {seed: too_wet(kind(climate, 30, seed + 200)) for seed in seeds[:DRAWS]}
            change = xd.drought_change(
                study, reference={seed: past[seed] for seed in later}, future=later
            )
            replicates[kind].append(1 / counted_frequency(study, rain))
            ratios[kind].append(np.log(change["model_return_period"].values / replicates[kind][-1]))
    print(f"A steady climate is called a change in {np.sum(alarms)} of {len(alarms)} trials")
    rows = {}
    for kind, found in ratios.items():
        mean = np.exp(np.mean(found, axis=(0, 1)))
        rows[kind.__name__] = {
            "true period of the 50-year drought": np.exp(np.log(replicates[kind])[:, 1].mean()),
            "found over true": np.exp(np.mean(found)),
            "least": mean.min(),
            "most": mean.max(),
            "factor for one model, 1 sd": np.exp(np.std(found, axis=(0, 1)).mean()),
        }
    return pd.DataFrame.from_dict(rows, "index").round(2)


def beside_xsdba(past: xr.DataArray, future: xr.DataArray) -> str:
    """Its factors are of single months and quantiles, so they are averaged as ours are smoothed."""
    knots = np.flatnonzero(np.abs(KNOTS) <= 1.5)
    pair = [
        each.assign_coords(time=past["time"]).assign_attrs(units="mm") for each in (future, past)
    ]
    trained = xsdba.QuantileDeltaMapping.train(
        *pair, nquantiles=special.ndtr(KNOTS[knots]), kind="*", group="time.month"
    ).ds
    # xsdba's order of latitude and longitude changes from one process to the next.
    order = "month", *past.dims[1:], "quantiles"
    theirs, base = (
        trained[each].transpose(*order).values.reshape(12, -1, len(knots))
        for each in ("af", "hist_q")
    )
    ours = Factors.between(
        *(Years(each.values.reshape(30, 12, -1)) for each in (past, future))
    ).quantiles[..., knots]
    thirds = np.array_split(np.arange(len(knots)), 3)
    means = [
        [np.nansum((each * base)[..., part]) / base[..., part].sum() for part in thirds]
        for each in (ours, theirs)
    ]
    return "dry, middle and wet quantiles change by {} here, and by {} in xsdba".format(
        *np.round(means, 3)
    )


def real_projections(folder: Path) -> None:
    rain, warmth = (
        xd.open_variable(folder / f"cru/iberia/*.{each}.nc", region=SOUTHERN_IBERIA)
        for each in ("pre", "tmp")
    )
    studies = {
        "pr": xd.design_droughts(rain, resamples=0),
        "": xd.design_droughts(rain, temperature=warmth, resamples=0),
    }
    for variables, study in studies.items():
        past = xd.open_models(folder / f"projections/cmip6/{variables}*historical*")
        for scenario in ("ssp245", "ssp585"):
            future = xd.open_models(folder / f"projections/cmip6/{variables}*{scenario}*")
            change = xd.drought_change(study, reference=past, future=future)
            print(
                change.attrs["index"],
                scenario,
                change.attrs["finding"],
                change["model_significant"].values,
            )
            for name in past if variables else ():
                print(
                    f"  {name}: {beside_xsdba(past[name][0].compute(), future[name][0].compute())}"
                )
    run = xd.open_variable(folder / "projections/canesm2*.nc", variable="pr").sel(
        location="Vancouver"
    )
    years = {"reference_years": (1971, 2000), "future_years": (2071, 2100)}
    print("CanESM2, Vancouver:", xd.drought_change(run, **years).attrs["finding"])


def tracked(folder: Path) -> None:
    rain = xd.open_variable(folder / "grids/awap/*.nc").compute()
    for name, part in (("Australia", rain), ("East of 135°E", rain.sel(lon=slice(135, None)))):
        for options in ({}, {"min_km2": 0, "min_overlap": 0}):
            events = xd.track_droughts(xd.spi(part, scale=12), **options).events
            found = (
                events[(events["start"] <= each) & (events["end"] >= each)][:1]
                for each in ("1902-10-20", "1982-12-20")
            )
            print(
                name, options, pd.concat(found)[["start", "end", "peak", "peak_area_km2"]], sep="\n"
            )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    if reference := os.environ.get("XDROUGHT_REFERENCE_DATA"):
        tracked(Path(reference))
        real_projections(Path(reference))
    for title, known in CLIMATES.items():
        print(title, known_climate(known).to_string(), sep="\n", flush=True)
