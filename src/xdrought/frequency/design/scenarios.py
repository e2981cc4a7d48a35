"""Design scenarios: stretches of a synthetic run whose drought reaches a return level."""

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from xdrought.conventions.time.stamps import synthetic_stamps
from xdrought.core.messages import InputError, counted, warn
from xdrought.frequency.design.region import Region
from xdrought.frequency.design.return_levels import find_peaks
from xdrought.frequency.design.severity import RunningTotals, SeverityMeasure, driest_first
from xdrought.synthesis.simulation import Simulation, start_simulation

# In severity. The first is preferred, and the second is the most that is ever allowed.
_NEAR, TOLERANCE = 0.05, 0.09
_RUN_YEARS, _BLOCK_YEARS = 5000, 250
# After the usual runs, the search goes on only for scenarios that are lacking. A short record's
# levels are corrected far upwards: its 100-year level may be the run's 2,000-year one.
_USUAL_RUNS, _MOST_RUNS = 4, 60
# With so many candidates for each scenario, they can be chosen to differ.
_CHOICE = 2


@dataclass(frozen=True)
class DesignScenario:
    """A stretch of a numbered run, the month of its ``peak``, and the sites' index then."""

    run: int
    first_year: int
    peak: int
    severity: float
    index: np.ndarray


@dataclass(frozen=True)
class ScenarioSearch:
    """The ``measure`` has one window and one area, by which the ``level`` is to be reached."""

    region: Region
    measure: SeverityMeasure
    level: float
    seed: int

    @classmethod
    def of(
        cls,
        region: Region,
        measure: SeverityMeasure,
        window: int,
        area: int,
        level: float,
        seed: int,
    ) -> "ScenarioSearch":
        """From the positions of the window and the area among the study's."""
        pairs = measure.pairs
        pairs = replace(pairs, windows=pairs.windows[[window]], areas=pairs.areas[[area]])
        return cls(region, replace(measure, pairs=pairs), level, seed)

    @property
    def window(self) -> int:
        return int(self.measure.pairs.windows[0])

    @property
    def years(self) -> int:
        """The peak lies in the last year but one, and a year or more comes before its window."""
        return -(-self.window // 12) + 3

    def find(self, count: int) -> xr.DataArray:
        found: list[DesignScenario] = []
        for runs in range(1, _MOST_RUNS + 1):
            found += self._candidates(runs - 1)
            near = [each for each in found if abs(each.severity - self.level) <= _NEAR]
            hopeless = (len(found) + 2) * _MOST_RUNS < count * runs
            settled = runs >= _USUAL_RUNS and (len(found) >= count or hopeless)
            if settled or len(near) >= _CHOICE * count:
                break
        if len(found) < count:
            raise InputError(
                f"{runs * _RUN_YEARS:,} synthetic years hold only "
                f"{counted(len(found), 'drought')} near the severity of this return period, "
                f"{self.level:.2f}; ask for a shorter return period, or fewer scenarios."
            )
        return self._labelled(_varied(near if len(near) >= count else found, count, self.level))

    def _scored(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        index = self.measure.index(RunningTotals.of(values).over(self.window), self.window, 0)
        return index, -self.measure.over_driest(index, driest_first(index))[:, 0]

    def _run(self, number: int, *, whole: bool) -> Simulation:
        model, random = self.region.generator.model, np.random.default_rng([self.seed, number])
        model = model if whole else model.at(self.region.sites)
        return start_simulation(model, _RUN_YEARS, random, quick=True)

    def _candidates(self, number: int) -> list[DesignScenario]:
        # The classic recipe draws its residuals anew for a part of the sites.
        whole = self.region.generator.model.recipe == "classic"
        run, parts = self._run(number, whole=whole), []
        thinned = run.at(self.region.sites) if whole else run
        for start in range(0, run.years, _BLOCK_YEARS):
            lead = min(start, self.years)
            parts.append(
                self._scored(thinned.block(start - lead, start + _BLOCK_YEARS))[1][12 * lead :]
            )
        severity = np.concatenate(parts)
        peaks = find_peaks(severity[:, None, None], self.measure.pairs.windows).ravel()
        ends = np.flatnonzero(peaks & (np.abs(severity - self.level) <= TOLERANCE)) // 12 + 2
        ends = ends[(ends >= self.years) & (ends <= run.years)]
        found = (self._stretch(run, number, end - self.years) for end in ends.tolist())
        return [
            each
            for each in found
            if abs(each.severity - self.level) <= TOLERANCE and each.peak // 12 == self.years - 2
        ]

    def _stretch(self, run: Simulation, number: int, first_year: int) -> DesignScenario:
        """Scored by itself, as a user would score it."""
        values, sites = run.block(first_year, first_year + self.years), self.region.sites
        index, severity = self._scored(values.take(sites, 1) if run.sites > len(sites) else values)
        peak = int(np.nanargmax(severity))
        return DesignScenario(number, first_year, peak, float(severity[peak]), index[peak])

    def _on_whole_grid(self, chosen: list[DesignScenario]) -> np.ndarray:
        """As (scenario, time, cell). The runs are too large to keep, so they are made again."""
        shape = len(chosen), 12 * self.years, self.region.generator.sites.count
        values = np.empty(shape, np.float32)
        for number in {each.run for each in chosen}:
            run = self._run(number, whole=True)
            for place, each in enumerate(chosen):
                if each.run == number:
                    values[place] = run.block(each.first_year, each.first_year + self.years)
        return values

    def _labelled(self, chosen: list[DesignScenario]) -> xr.DataArray:
        values = self._on_whole_grid(chosen)
        axes = {"scenario": np.arange(len(chosen)) + 1, "time": synthetic_stamps(12 * self.years)}

        def mapped(amounts: np.ndarray, name: str) -> xr.DataArray:
            field = self.region.generator.sites.unflatten(amounts.astype(np.float32), **axes)
            return field.rename(name).assign_attrs(long_name=name.replace("_", " "), units="mm")

        found = mapped(values, "precipitation")
        if self.region.index == "spei":
            found = mapped(values, "water_balance")
            if (rain := self.region.rain_behind(values)) is None:
                warn("This study did not keep its rain, so the scenarios are of P − PET alone.")
            else:
                others = {"water_balance": found, "pet": mapped(rain - values, "pet")}
                found = mapped(rain, "precipitation")
                found = found.assign_coords({name: each.variable for name, each in others.items()})
        return found.assign_coords(
            severity=("scenario", [each.severity for each in chosen], {"long_name": "at the peak"}),
            peak=("scenario", [e.peak + 1 for e in chosen], {"long_name": "its month, from 1"}),
        )


def _varied(candidates: list[DesignScenario], count: int, level: float) -> list[DesignScenario]:
    """The nearest to the level, and then each time the one least like those that are chosen."""
    maps = np.array([each.index - each.index.mean() for each in candidates])
    maps /= np.linalg.norm(maps, axis=1, keepdims=True).clip(1e-9)
    angles = np.pi / 6 * np.array([each.peak for each in candidates])
    features = np.c_[maps, np.cos(angles), np.sin(angles)]
    chosen = [int(np.argmin([abs(each.severity - level) for each in candidates]))]
    apart = np.full(len(candidates), np.inf)
    while len(chosen) < count:
        apart = np.minimum(apart, np.linalg.norm(features - features[chosen[-1]], axis=1))
        apart[chosen] = -1
        chosen.append(int(apart.argmax()))
    return [candidates[each] for each in chosen]
