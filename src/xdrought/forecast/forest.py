"""Random-forest forecasts of a labelled index, always beside simpler ones."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xdrought.conventions.record import Record, interpret_index, is_index, months_of
from xdrought.conventions.space.sites import Sites
from xdrought.conventions.time.months import Months, month_label
from xdrought.conventions.time.stamps import make_stamps
from xdrought.forecast.learning import Learned, Setup, learn
from xdrought.forecast.scoring import on_shared_cases, score_table, verdict
from xdrought.indices.baselines import named_index
from xdrought.messages import (
    InputError,
    require_band,
    require_share,
    require_whole,
    warn,
    warn_count,
)
from xdrought.provenance import provenance
from xdrought.spatial.decomposition import eof

_MOST_VALUES = 2 * 10**7
_FEWEST_TEST_YEARS = 3
_LONG_NAMES = {
    "observed": "observed index",
    "forest": "forecast of the random forest",
    "lower": "lower end of its prediction interval",
    "upper": "upper end of its prediction interval",
    "persistence": "last known value",
    "climatology": "mean of the training years",
    "autoregression": "forecast of a linear regression on the same lags",
}


@dataclass(frozen=True, repr=False)
class Forecast:
    """The result of ``forecast_index``. Without zones there is one, numbered 1.

    ``predictions`` runs over the test years and on past the record's end. ``scores`` has a row for
    each zone and model, ``importance`` one for each zone and lag, and ``forests`` holds each
    zone's scikit-learn model.
    """

    predictions: xr.Dataset
    scores: pd.DataFrame
    importance: pd.DataFrame
    verdict: str
    forests: dict[int, Any] = field(repr=False)

    def __repr__(self) -> str:
        return f"{self.scores.to_string(float_format='{:.3f}'.format, na_rep='')}\n{self.verdict}"


def forecast_index(
    data: xr.DataArray,
    *,
    index: str | None = None,
    scale: int | None = None,
    temperature: xr.DataArray | None = None,
    pet: xr.DataArray | None = None,
    lead: int = 1,
    overlapping: bool = True,
    training: float = 0.7,
    max_lag: int = 24,
    zones: int | None = None,
    trees: int = 500,
    confidence: float = 0.9,
    seed: int = 0,
) -> Forecast:
    """Forecast an index from its significant lags, after Torabi and others (2021).

    The first ``training`` share of the years fits everything: the index, lags, zones and forest.
    The later years score it, beside persistence, climatology and a linear autoregression.

    Parameters
    ----------
    data
        Precipitation, from which the ``index`` ("spi", "spei" or "spti") is made at a ``scale``
        (3); or an index, which should be calibrated on the training years.
    lead
        Steps ahead. Up to ``scale`` − 1 months ahead, part of the rain has already fallen.
    overlapping
        False keeps only windows that follow each other, the last of a year ending in December.
        A step is then ``scale`` months.
    zones
        A forest for each of so many homogeneous zones. By default all places share one.
    """
    require_band(confidence, 0)
    record, split = _indexed(data, index, scale, temperature, pet, training)
    steps = _steps(record, overlapping, scale, require_whole("lead", lead))
    numbers = record.months.first + steps
    sizes = require_whole("max_lag", max_lag), require_whole("trees", trees, least=50)
    first = int(np.searchsorted(numbers, split))
    setup = Setup(first, lead, *sizes, confidence, require_whole("seed", seed, least=0))
    sites, zone = _zones(record, split, zones)
    values = sites.flatten(record.data)[steps[:-lead]].astype(float)
    learned = {int(each): learn(values[:, zone == each], setup) for each in np.unique(zone)}
    observed = np.pad(values[first:], ((0, lead), (0, 0)), constant_values=np.nan)
    predictions = _predictions(observed, learned, zone, sites, numbers[first:], record.months)
    predictions.attrs = provenance(
        index=record.data.attrs.get("index"),
        scale=record.data.attrs.get("scale", scale),
        lead=lead,
        overlapping=overlapping,
        test_start=month_label(split),
        confidence=confidence,
        seed=seed,
    )
    text = "{count} places have a gap among their last lags, and so no forecast past the record."
    warn_count(text, np.isnan(sites.flatten(predictions["forest"][-1])).sum())
    return _judged(predictions, observed, learned, zone, numbers[first:] // 12)


def _indexed(
    data: xr.DataArray,
    index: str | None,
    scale: int | None,
    temperature: xr.DataArray | None,
    pet: xr.DataArray | None,
    training: float,
) -> tuple[Record, int]:
    """The index in memory, and the number of the first month of the test."""
    months = _shared_months(data, temperature, pet)
    start, count = months.year_range[0], round(require_share("training", training) * months.years)
    if months.years - count < _FEWEST_TEST_YEARS:
        raise InputError(
            f"That leaves under {_FEWEST_TEST_YEARS} years to test on; lower training."
        )
    years = start, start + count - 1
    if not is_index(data):
        data = named_index(
            index or "spi", data, temperature, pet, 3 if scale is None else scale, years
        )
    elif any(each is not None for each in (index, temperature, pet)) or scale not in (
        None,
        data.attrs.get("scale", scale),
    ):
        raise InputError(
            "The input is an index already; leave out index, scale, temperature and pet."
        )
    elif str(data.attrs.get("calibration_period", "9999-12"))[-7:-3] > f"{years[1]:04d}":
        warn(
            f"The index may be calibrated on years after {years[1]}, which flatters the test a "
            "little. Give the precipitation, and it is calibrated on the training years."
        )
    if data.size > _MOST_VALUES:
        raise InputError(f"A forecast takes up to {_MOST_VALUES:,} values; choose a region.")
    return interpret_index(data.compute()), 12 * (start + count)


def _shared_months(*inputs: xr.DataArray | None) -> Months:
    first, *others = (months_of(each) for each in inputs if each is not None)
    for other in others:
        first = first.overlap(other) if first.overlap(other).size else first
    return first


def _steps(record: Record, overlapping: bool, scale: int | None, lead: int) -> np.ndarray:
    """The positions of the months that are used, and of ``lead`` more after the record."""
    stride = 1 if overlapping else record.data.attrs.get("scale", scale)
    if stride is None or 12 % stride:
        raise InputError(
            "Seasons that do not overlap need a scale of 1, 2, 3, 4, 6 or 12; give it."
        )
    return np.arange(
        (11 - record.months.first) % stride, record.months.size + lead * stride, stride
    )


def _zones(record: Record, split: int, count: int | None) -> tuple[Sites, np.ndarray]:
    seen = record.data.isel(time=slice(split - record.months.first))
    sites = Sites.with_data(seen, record.label)
    if count is None or require_whole("zones", count) == 1:
        return sites, np.ones(sites.count, dtype=int)
    return sites, sites.flatten(eof(seen, modes=count).zones()).astype(int)


def _predictions(
    observed: np.ndarray,
    learned: dict[int, Learned],
    zone: np.ndarray,
    sites: Sites,
    numbers: np.ndarray,
    months: Months,
) -> xr.Dataset:
    time, dataset = make_stamps(numbers, months.calendar), xr.Dataset()
    for name, text in _LONG_NAMES.items():
        values = observed.astype(np.float32)
        for number, each in learned.items() if name != "observed" else ():
            values[:, zone == number] = each.forecasts[name]
        dataset[name] = sites.unflatten(values, time=time).assign_attrs(long_name=text, units="1")
    return dataset.assign(zone=sites.unflatten(zone).assign_attrs(long_name="zone of the forest"))


def _judged(
    predictions: xr.Dataset,
    observed: np.ndarray,
    learned: dict[int, Learned],
    zone: np.ndarray,
    years: np.ndarray,
) -> Forecast:
    scores, verdicts, importance = {}, [], []
    for number, each in learned.items():
        tested = on_shared_cases(observed[:, zone == number], each)
        if not np.isfinite(tested).any():
            raise InputError("The test years hold no case without gaps; fill the gaps first.")
        scores[number] = score_table(tested, each)
        label = f"Zone {number}: " if len(learned) > 1 else ""
        verdicts.append(label + verdict(tested, each, years, scores[number]))
        if each.forest is None:
            warn(verdicts[-1])
        else:
            pairs = zip(each.lags, each.forest.feature_importances_, strict=True)
            importance += [(number, lag, share) for lag, share in pairs]
    return Forecast(
        predictions.assign_attrs(verdict=" ".join(verdicts)),
        pd.concat(scores, names=["zone", "model"]),
        pd.DataFrame(importance, columns=["zone", "lag", "importance"]).set_index(["zone", "lag"]),
        " ".join(verdicts),
        {number: each.forest for number, each in learned.items()},
    )
