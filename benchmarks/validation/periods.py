"""Joint return periods against counted ones, and the effect of the record's length."""

import os
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from scipy import signal, stats

import xdrought as xd

YEARS, RECORD_YEARS, RECORDS = 20_000, 100, 100
CLIMATES = {
    "Alps": ("cru/alps_gz/*.pre.*", None),
    "Andalusia": ("cru/iberia/*pre*", (-6, 37, -5, 38)),
    "Australia": ("grids/gpcp/*", (130, -25, 135, -20)),
}


def index_of(years: int, scale: int, seed: int) -> xr.DataArray:
    """What an index of independent months is: a moving sum of normal values."""
    noise = np.random.default_rng(seed).standard_normal(12 * years + scale - 1)
    time = xr.date_range("0001", periods=12 * years, freq="MS", calendar="noleap")
    return xr.DataArray(np.convolve(noise, np.ones(scale), "valid") / scale**0.5, {"time": time})


def rare_droughts(long: xr.DataArray) -> tuple[dict[str, xr.DataArray], np.ndarray]:
    """The duration and the severity that are each reached once in 10, 50 and 200 years, and the
    years between droughts that reach both."""
    events, ranks = xd.drought_events(long), YEARS // np.array([10, 50, 200])
    sizes = {
        each: xr.DataArray(np.sort(events[each])[-ranks], dims="case")
        for each in ("duration", "severity")
    }
    long_enough, severe = (events[each].values[:, None] >= sizes[each].values for each in sizes)
    return sizes, YEARS / (long_enough & severe).sum(axis=0)


def coverage(bands: list[xr.Dataset], truth: np.ndarray) -> np.ndarray:
    """In per cent. An end that is missing lies past what the run can count."""
    found = xr.concat(bands, "record").fillna(np.inf)
    held = (found.return_period_and_lower <= truth) & (truth <= found.return_period_and_upper)
    return 100 * held.mean("record").values


def spread(name: str, periods: list[xr.Dataset]) -> dict[str, np.ndarray]:
    found = xr.concat(periods, "record")["return_period_and"].fillna(np.inf)
    levels = np.quantile(found, [0.5, 0.1, 0.9], axis=0, method="inverted_cdf")
    return dict(zip((f"{name} median", f"{name} 10%", f"{name} 90%"), levels, strict=True))


def against_counts(long: xr.DataArray, records: list[xr.DataArray], resamples: int) -> pd.DataFrame:
    """The "and" period by the copula and by a synthetic run, from the long series and from records
    that are no part of it."""
    sizes, truth = rare_droughts(long)
    # Short runs keep the bootstrap quick, and still count to 1,000 years.
    bands = [
        xd.counted_return_periods(each, **sizes, years=10_000, resamples=resamples, seed=seed)
        for seed, each in enumerate(records)
    ]
    columns = {
        "truth": truth,
        "copula": xd.fit_joint(long).return_periods(**sizes)["return_period_and"],
        "run": xd.counted_return_periods(long, **sizes)["return_period_and"],
        **spread("copula", [xd.fit_joint(each).return_periods(**sizes) for each in records]),
        **spread("run", [xd.counted_return_periods(each, **sizes) for each in records]),
        "run coverage %": coverage(bands, truth),
    }
    return pd.DataFrame(sizes | columns)


def independent_months(scale: int) -> pd.DataFrame:
    long = index_of(YEARS, scale, 0)
    records = [index_of(RECORD_YEARS, scale, seed) for seed in range(1, RECORDS + 1)]
    sizes, truth = rare_droughts(long)
    bands = [xd.fit_joint(each).return_periods(**sizes, resamples=99) for each in records]
    gumbel = xd.fit_joint(long, copula="gumbel").return_periods(**sizes)["return_period_and"]
    more = {"gumbel": gumbel, "copula coverage %": coverage(bands, truth)}
    return against_counts(long, records, resamples=99).assign(**more)


def generated_rain(folder: Path) -> pd.DataFrame:
    """SPI of skewed and seasonal rain, which is no moving sum of normal values."""
    tables = {}
    for name, (files, region) in CLIMATES.items():
        generator = xd.fit_generator(xd.open_variable(folder / files, region=region).load())
        rain = generator.simulate(YEARS + RECORDS * RECORD_YEARS)
        cell = rain.stack(cell=rain.dims[1:]).dropna("cell").isel(cell=0, drop=True)
        for scale in (3, 12):
            index = xd.spi(cell, scale=scale)
            starts = range(12 * YEARS, len(index), 12 * RECORD_YEARS)
            records = [index[start : start + 12 * RECORD_YEARS] for start in starts]
            tables[name, scale] = against_counts(index[: 12 * YEARS], records, resamples=19)
    return pd.concat(tables)


def desert_rain() -> pd.DataFrame:
    """The hardest case: by season, from 10% to 85% of the months have no rain at all."""
    scores = index_of(YEARS, 1, 0)
    chance = stats.norm.cdf(signal.lfilter([0.96**0.5], [1, -0.2], scores))
    wet = (1 + np.cos(np.arange(len(scores)) * np.pi / 6)) / 2
    dry = 0.85 - 0.75 * wet
    amounts = stats.gamma.ppf(np.clip((chance - dry) / (1 - dry), 0, 1), 1.2) * (5 + 30 * wet)
    tables = {}
    for scale in (3, 12):
        index = xd.spi(scores.copy(data=amounts).assign_attrs(units="mm"), scale=scale)
        sizes, truth = rare_droughts(index)
        columns = {
            "truth": truth,
            "copula": xd.fit_joint(index).return_periods(**sizes)["return_period_and"],
            "run": xd.counted_return_periods(index, **sizes)["return_period_and"],
        }
        tables[scale] = pd.DataFrame(sizes | columns)
    return pd.concat(tables)


def record_length(folder: Path) -> pd.DataFrame:
    cell = xd.open_variable(folder / "cru/alps_gz/*.pre.*").load()[:, 0, 0]
    rows = {}
    for scale in (1, 3, 6, 12):
        study = xd.compare_calibrations(cell, (1915, 2014), (1978, 2014), scale=scale)
        rows[scale] = [100 * study["share_different"].item(), *study["return_period_and"].values]
    return pd.DataFrame.from_dict(rows, "index", columns=["% different", "100 years", "37 years"])


if __name__ == "__main__":
    warnings.simplefilter("ignore", xd.XdroughtWarning)
    print(pd.concat({scale: independent_months(scale) for scale in (3, 12)}).round(1).to_string())
    print(desert_rain().round(1).to_string())
    if reference := os.environ.get("XDROUGHT_REFERENCE_DATA"):
        print(generated_rain(Path(reference)).round(1).to_string())
        print(record_length(Path(reference)).round().to_string())
