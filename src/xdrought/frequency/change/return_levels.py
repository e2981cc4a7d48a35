"""Counting a changed run's droughts by today's baseline and today's levels."""

from dataclasses import dataclass

import dask
import numpy as np

from xdrought.frequency.change.scenarios import Scenario, Today
from xdrought.frequency.design.frequency_model import FrequencyModel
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
from xdrought.synthesis.simulation import Simulation

_MAPPED_YEARS, _MAPPED_SITES = 500, 400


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


def time_in_drought(today: Today, scenarios: list[Scenario], index: str) -> np.ndarray:
    """The share of the months at each place, today and then in each scenario."""
    places = np.arange(today.run.sites)
    tasks = [
        dask.delayed(_shares)(
            *(dask.delayed(each, traverse=False) for each in (today, scenarios)), part, index
        )
        for part in np.array_split(places, -(-len(places) // _MAPPED_SITES))
    ]
    return np.hstack(dask.compute(*tasks))


def _shares(today: Today, scenarios: list[Scenario], sites: np.ndarray, index: str) -> np.ndarray:
    today, pairs = today.at(sites), WindowsAndAreas(np.array([DURATION_SCALE]), np.ones(1), index)
    measure = SeverityMeasure.fitted(pairs, np.ones(len(sites)), today.run.block(0, _MAPPED_YEARS))
    shares = []
    for run in (today.run, *(today.changed(each.at(sites)) for each in scenarios)):
        sums = RunningTotals.of(run.block(0, _MAPPED_YEARS)).over(DURATION_SCALE)
        scores = measure.index(sums, DURATION_SCALE, 0)[DURATION_SCALE:]
        shares.append((scores < DURATION_THRESHOLD).mean(axis=0))
    return np.array(shares)
