"""Counting a changed run's droughts by today's baseline and today's levels."""

from dataclasses import dataclass

import dask
import numpy as np

from xdrought.frequency.change.scenarios import Scenario, Today
from xdrought.frequency.design.counting import Ladder, Tally
from xdrought.frequency.design.dating import Dates, deficit_of_run
from xdrought.frequency.design.evidence import Evidence
from xdrought.frequency.design.ranking import drought_profiles, rarest_ladder
from xdrought.frequency.design.severity import (
    DURATION_SCALE,
    DURATION_THRESHOLD,
    Measures,
    Totals,
    Yardstick,
)
from xdrought.synthesis.simulation import Simulation

_MAPPED_YEARS, _MAPPED_SITES = 500, 400


@dataclass(frozen=True, eq=False)
class Count:
    """One run's ladders, of each measure and of the ``rarest``; and the share of its months that
    are ``beyond`` each of today's levels, and in which each share of the region is ``dry``."""

    tally: Tally
    rarest: Ladder
    beyond: np.ndarray
    dry: np.ndarray

    @classmethod
    def of(cls, run: Simulation, evidence: Evidence, levels: np.ndarray) -> "Count":
        yardstick, measures = evidence.yardstick, evidence.yardstick.measures
        readings = yardstick.read_later(
            dask.delayed(run, traverse=False).block, run.years
        ).compute()
        severity, ranking = readings.severity, evidence.ranking
        # By today's normal, the droughts of a drier climate would never end.
        totals = np.concatenate([run.block(*each) @ ranking.weights for each in run.spans])
        profiles = drought_profiles(severity, Dates.of(deficit_of_run(totals)), measures.windows)
        rarest = rarest_ladder(profiles, evidence.fitted.severity, evidence.thresholds, run.years)
        return cls(
            Tally.of(readings, measures),
            Ladder(rarest.levels[:, :1]),
            np.array([(severity >= each).mean(axis=0) for each in levels]),
            (readings.extent[:, None] >= measures.areas).mean(axis=0),
        )


def shifted(published: Ladder, plain: Ladder, changed: list[Ladder]) -> list[Ladder]:
    """A study's ladder after each change, and last after their median.

    Both runs have the same weather, so their difference holds little luck. Adding it to the study's
    levels keeps the margin for a short record, and gives the study itself where nothing changes.
    """
    shifts = [each.levels - plain.levels for each in changed]
    levels = (published.levels + each for each in [*shifts, np.median(shifts, axis=0)])
    return [Ladder(np.maximum.accumulate(each, axis=0)) for each in levels]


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
    today, measures = today.at(sites), Measures(np.array([DURATION_SCALE]), np.ones(1), index)
    yardstick = Yardstick.fitted(measures, np.ones(len(sites)), today.run.block(0, _MAPPED_YEARS))
    shares = []
    for run in (today.run, *(today.changed(each.at(sites)) for each in scenarios)):
        sums = Totals.of(run.block(0, _MAPPED_YEARS)).over(DURATION_SCALE)
        scores = yardstick.index(sums, DURATION_SCALE, 0)[DURATION_SCALE:]
        shares.append((scores < DURATION_THRESHOLD).mean(axis=0))
    return np.array(shares)
