"""A changed run's droughts, counted by the present baseline and levels, as a Dataset."""

from dataclasses import dataclass
from typing import Any

import dask
import numpy as np
import xarray as xr

from xdrought.frequency.change.permutation import reach_of
from xdrought.frequency.change.scenarios import PresentClimate, Scenario
from xdrought.frequency.design.frequency_model import FrequencyModel
from xdrought.frequency.design.history import LONGEST_PERIOD
from xdrought.frequency.design.ranking import drought_profiles, rarest_levels
from xdrought.frequency.design.return_levels import FrequencyCurves, ReturnLevels
from xdrought.frequency.design.sequent_peak import DroughtDates, deficit_of_run
from xdrought.frequency.design.severity import (
    DURATION_SCALE,
    DURATION_THRESHOLD,
    RunningTotals,
    SeverityMeasure,
    WindowsAndAreas,
)
from xdrought.frequency.design.study import Study
from xdrought.synthesis.simulation import Simulation

_MAPPED_YEARS, _MAPPED_SITES = 500, 400
_CURVE = ("return_period", "window", "area")
# Beyond this share of the months, runs merge, and their length no longer measures anything.
_NEVER_ENDING = 0.5
_ABOUT = {
    "severity": ("future severity, by today's baseline: median of the models", "1"),
    "today_severity": ("today's severity", "1"),
    "future_return_period": ("future return period of today's level: median of the models", "yr"),
    "shortest_return_period": ("the same by the driest model", "yr"),
    "longest_return_period": ("the same by the wettest model", "yr"),
    "model_severity": ("future severity by each model", "1"),
    "model_return_period": ("future return period of today's level by each model", "yr"),
    "agreement": ("share of the models that agree with the median on the direction", "1"),
    "time_beyond": ("share of future months at or beyond today's level", "1"),
    "too_frequent": ("1 where the return period is too short for the window", "1"),
    "duration": ("future consecutive months in drought: median of the models", "1"),
    "today_duration": ("today's consecutive months in drought", "1"),
    "worst_return_period": ("today's return period of the worst observed drought", "yr"),
    "worst_future_return_period": ("its future return period: median of the models", "yr"),
    "model_worst_return_period": ("its future return period by each model", "yr"),
    "significant": ("1 if the median change is significant in a permutation test", "1"),
    "model_significant": ("1 if the model's change is more than chance", "1"),
    "chance_lower": ("lower confidence limit of the quoted future return period", "yr"),
    "chance_upper": ("upper confidence limit of the quoted future return period", "yr"),
    "rain_change": ("relative change in the region's mean rain", "1"),
    "pet_change": ("change in the region's annual PET", "mm"),
    "warming": ("change in the region's mean temperature", "K"),
    "today_time_in_drought": ("today's share of the months in drought", "1"),
    "time_in_drought": ("future share of the months in drought: median of the models", "1"),
    "time_in_drought_change": ("change in the share of the months in drought", "1"),
    "models_drier": ("share of the models with more time in drought", "1"),
}


@dataclass(frozen=True, eq=False)
class RunFrequencies:
    """One run's levels, of each measure and of the ``rarest``; and the share of its months that
    are ``beyond`` each of today's levels, and in which each share of the region is ``dry``."""

    frequencies: FrequencyCurves
    rarest: ReturnLevels
    beyond: np.ndarray
    dry: np.ndarray

    @classmethod
    def of(
        cls, run: Simulation, frequency_model: FrequencyModel, levels: np.ndarray
    ) -> "RunFrequencies":
        measure, pairs = frequency_model.measure, frequency_model.measure.pairs
        severities = measure.read_later(
            dask.delayed(run, traverse=False).block, run.years
        ).compute()
        severity, ranking = severities.severity, frequency_model.ranking
        # By today's normal, the droughts of a drier climate would never end.
        totals = np.concatenate([run.block(*each) @ ranking.weights for each in run.spans])
        profiles = drought_profiles(
            severity, DroughtDates.of(deficit_of_run(totals)), pairs.windows
        )
        rarest = rarest_levels(
            profiles, frequency_model.fitted.severity, frequency_model.thresholds, run.years
        )
        return cls(
            FrequencyCurves.of(severities, pairs),
            ReturnLevels(rarest.levels[:, :1]),
            np.array([(severity >= each).mean(axis=0) for each in levels]),
            (severities.extent[:, None] >= pairs.areas).mean(axis=0),
        )


def shifted(
    published: ReturnLevels, plain: ReturnLevels, changed: list[ReturnLevels]
) -> list[ReturnLevels]:
    """A study's levels after each change, and last after their median.

    Both runs have the same weather, so their difference has little noise. Adding it to the study's
    levels keeps the margin for a short record, and gives the study itself where nothing changes.
    """
    shifts = [each.levels - plain.levels for each in changed]
    levels = (published.levels + each for each in [*shifts, np.median(shifts, axis=0)])
    return [ReturnLevels(np.maximum.accumulate(each, axis=0)) for each in levels]


def time_in_drought(today: PresentClimate, scenarios: list[Scenario], index: str) -> np.ndarray:
    """The share of the months at each place, today and then in each scenario."""
    places = np.arange(today.run.sites)
    tasks = [
        dask.delayed(_shares)(
            *(dask.delayed(each, traverse=False) for each in (today, scenarios)), part, index
        )
        for part in np.array_split(places, -(-len(places) // _MAPPED_SITES))
    ]
    return np.hstack(dask.compute(*tasks))


def _shares(
    today: PresentClimate, scenarios: list[Scenario], sites: np.ndarray, index: str
) -> np.ndarray:
    today, pairs = today.at(sites), WindowsAndAreas(np.array([DURATION_SCALE]), np.ones(1), index)
    measure = SeverityMeasure.fitted(pairs, np.ones(len(sites)), today.run.block(0, _MAPPED_YEARS))
    shares = []
    for run in (today.run, *(today.changed(each.at(sites)) for each in scenarios)):
        sums = RunningTotals.of(run.block(0, _MAPPED_YEARS)).over(DURATION_SCALE)
        scores = measure.index(sums, DURATION_SCALE, 0)[DURATION_SCALE:]
        shares.append((scores < DURATION_THRESHOLD).mean(axis=0))
    return np.array(shares)


def curve_variables(
    study: Study,
    plain: RunFrequencies,
    changed: list[RunFrequencies],
    level_sets: list[ReturnLevels],
) -> dict[str, Any]:
    """The ``level_sets`` of severity are each model's, and then the median's."""
    curves, frequency_model = study.curves, study._history.published
    periods = curves["return_period"].values
    today = frequency_model.corrected.severity.at(periods)
    levels = curves["severity"].values + np.array([each.at(periods) for each in level_sets]) - today
    waits = np.array([each.periods(today) for each in level_sets]).clip(max=LONGEST_PERIOD)
    direction = np.sign((levels - curves["severity"].values).round(4))
    runs = shifted(
        frequency_model.corrected.duration,
        plain.frequencies.duration,
        [each.frequencies.duration for each in changed],
    )
    longer = runs[-1].at(periods) - frequency_model.corrected.duration.at(periods)
    ending = np.median([each.dry for each in changed], axis=0) < _NEVER_ENDING
    return {
        "severity": (_CURVE, levels[-1]),
        "today_severity": curves["severity"].variable,
        "future_return_period": (_CURVE, waits[-1]),
        "shortest_return_period": (_CURVE, waits.min(axis=0)),
        "longest_return_period": (_CURVE, waits.max(axis=0)),
        "agreement": (_CURVE, (direction[:-1] == direction[-1]).mean(axis=0)),
        "time_beyond": (_CURVE, np.median([each.beyond for each in changed], axis=0)),
        "too_frequent": curves["too_frequent"].variable,
        "duration": (
            _CURVE[::2],
            np.where(ending, (curves["duration"].values + longer).clip(0), np.nan),
        ),
        "today_duration": curves["duration"].variable,
        "model_severity": (("model", *_CURVE), levels[:-1]),
        "model_return_period": (("model", *_CURVE), waits[:-1]),
    }


def worst_row(study: Study) -> int:
    """The listed drought that is rarest in the study's climate."""
    return int(study._history.listed["climate_return_period"].values.argmax())


def worst_variables(
    study: Study, plain: RunFrequencies, changed: list[RunFrequencies]
) -> dict[str, Any]:
    """Like its period in the study, these count droughts so rare by any window and area."""
    history = study._history
    published, size = (
        ReturnLevels(history.frequency_model.ranking.rarest.levels[:, :1]),
        np.full((1, 1), np.nan),
    )
    if len(study.droughts):
        size = published.at(history.listed["climate_return_period"].values[[worst_row(study)]])
    level_sets = [published, *shifted(published, plain.rarest, [each.rarest for each in changed])]
    waits = np.array([each.periods(size).item() for each in level_sets]).clip(max=LONGEST_PERIOD)
    # A drought that never ends is counted once, and would seem to have become rare.
    beyond = [each.beyond[-1].min() for each in changed]
    waits[1:][np.r_[beyond, np.median(beyond)] > _NEVER_ENDING] = np.nan
    return {
        "worst_return_period": waits[0],
        "worst_future_return_period": waits[-1],
        "model_worst_return_period": ("model", waits[1:-1]),
    }


def chance_variables(
    study: Study, median: ReturnLevels, point: tuple[float, int, float], changes: np.ndarray
) -> dict[str, Any]:
    """At one point of the curves, from the changes over (model, deal)."""
    pair = study._position("window", point[1]), study._position("area", point[2])
    today, future = (
        ReturnLevels(each.levels[:, *pair])
        for each in (study._history.published.corrected.severity, median)
    )
    level, later = (each.at(np.array(point[:1])).item() for each in (today, future))
    changes = np.vstack([changes, np.median(changes, axis=0)])
    reaches = np.maximum(reach_of(changes), 1e-3)
    clear = (np.abs(changes[:, 0]) > reaches).astype(np.int8)
    # A standard deviation is about one unit of the index; the change itself says more exactly.
    unit = np.clip(abs(later - level) / max(abs(changes[-1, 0]), 1e-9), 0.5, 2)
    ends = future.periods(level + np.array([-1, 1]) * unit * reaches[-1]).clip(max=LONGEST_PERIOD)
    return {
        "significant": clear[-1],
        "model_significant": ("model", clear[:-1]),
        "chance_lower": ends[0],
        "chance_upper": ends[1],
    }


def map_variables(study: Study, shares: np.ndarray) -> dict[str, Any]:
    """From today's and then each model's share of the months, over (run, site)."""
    today, future = shares[0], np.median(shares[1:], axis=0)
    maps = {
        "today_time_in_drought": today,
        "time_in_drought": future,
        "time_in_drought_change": future - today,
        "models_drier": (shares[1:] > today).mean(axis=0),
    }
    return {name: study._region.generator.sites.unflatten(each) for name, each in maps.items()}


def described(variables: dict[str, Any], study: Study, models: list[str]) -> xr.Dataset:
    dataset = xr.Dataset(variables, study.curves.coords).copy()
    for name, each in dataset.data_vars.items():
        each.attrs = dict(zip(("long_name", "units"), _ABOUT[str(name)], strict=True))
    return dataset.assign_coords(model=("model", models, {"long_name": "climate model"}))
