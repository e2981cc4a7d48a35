"""How large a change two periods show by chance, found by dealing their years out anew."""

from dataclasses import dataclass

import dask
import numpy as np

from xdrought.conventions.space.sites import thin
from xdrought.frequency.change.scenarios import PresentClimate, Scenario
from xdrought.frequency.design.return_levels import ReturnLevels, find_peaks
from xdrought.frequency.design.severity import RunningTotals, SeverityMeasure, WindowsAndAreas
from xdrought.frequency.design.study import Study
from xdrought.statistics.agreement import mean_of, spread_of
from xdrought.synthesis.simulation import Simulation

DEALS = 99
# By chance one pair of periods in 50 passes the reach on each side.
_RANK = 98
# Wet and dry years come in runs, which a deal must keep together.
_RUNS_IN_A_PERIOD = 5
_SITES, _YEARS = 24, 600


@dataclass(frozen=True, eq=False)
class PermutationTest:
    """A short run at a few places, which measures a change at one point of the curves.

    It counts in standard deviations of today's sums, as (month, site) in ``normal`` and ``spread``.
    The index itself stops at −5, which would hide the largest changes.
    """

    today: PresentClimate
    sites: np.ndarray
    measure: SeverityMeasure
    period: float
    normal: np.ndarray
    spread: np.ndarray

    @classmethod
    def of(
        cls, study: Study, today: PresentClimate, point: tuple[float, int, float]
    ) -> "PermutationTest":
        measure, (period, window, area) = study._history.published.measure, point
        few, weights = thin(measure.weights, _SITES)
        pairs = WindowsAndAreas(np.array([window]), np.array([area]), measure.pairs.index)
        sites = study._region.sites[few]
        sums, measure = _sums(today.at(sites).run, window), SeverityMeasure(pairs, weights, {})
        return cls(today.at(sites), sites, measure, period, mean_of(sums), spread_of(sums))

    def changes(self, scenarios: list[Scenario], seed: int) -> np.ndarray:
        """As (model, deal), with the true order of the years first."""
        shared, seeds = dask.delayed(self, traverse=False), np.random.SeedSequence(seed)
        pairs = zip(scenarios, seeds.spawn(len(scenarios)), strict=True)
        tasks = [
            shared.levels(dask.delayed(each.at(self.sites), traverse=False), half)
            for each, own in pairs
            for half in np.array_split(np.array([None, *own.spawn(DEALS)]), 2)
        ]
        levels = np.concatenate(dask.compute(*tasks)).reshape(len(scenarios), -1)
        return levels - self._level(self.today.run)

    def levels(self, scenario: Scenario, seeds: np.ndarray) -> np.ndarray:
        permuted = (
            _permuted(scenario, np.random.default_rng(each)) if each else scenario for each in seeds
        )
        return np.array([self._level(self.today.changed(each)) for each in permuted])

    def _level(self, run: Simulation) -> float:
        windows = self.measure.pairs.windows
        scores = (_sums(run, windows[0]) - self.normal) / np.where(
            self.spread > 0, self.spread, np.inf
        )
        scores = scores.reshape(-1, len(self.sites))
        severity = -self.measure.over_driest(scores, scores.argsort(axis=1))[:, None]
        return_levels = ReturnLevels.counted([severity[find_peaks(severity, windows)]], _YEARS)
        return return_levels.at(np.array([self.period])).item()


def _sums(run: Simulation, window: int) -> np.ndarray:
    """As (year, month, site)."""
    return RunningTotals.of(run.block(0, _YEARS)).over(window).reshape(_YEARS, 12, -1)


def reach_of(changes: np.ndarray) -> np.ndarray:
    """The size that chance seldom passes in the change's direction, from ``Probe.changes``."""
    return np.sort(np.sign(changes[..., :1]) * changes[..., 1:], axis=-1)[..., _RANK - 1]


def _permuted(scenario: Scenario, random: np.random.Generator) -> Scenario:
    sizes = len(scenario.reference.rain), len(scenario.future.rain)
    length = min(sizes) // _RUNS_IN_A_PERIOD
    runs = [
        run
        for years in np.split(np.arange(sum(sizes)), sizes[:1])
        for run in np.array_split(years, len(years) // length)
    ]
    order = np.arange(sum(sizes))
    while order[: sizes[0]].max() < sizes[0]:  # The true order is no deal.
        order = np.concatenate([runs[each] for each in random.permutation(len(runs))])
    pooled = scenario.reference.followed_by(scenario.future)
    return Scenario(pooled.of_years(order[: sizes[0]]), pooled.of_years(order[sizes[0] :]))
