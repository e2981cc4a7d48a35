"""Local frequency: the droughts of each cell or district, counted by themselves.

A place's levels are counted in a synthetic run. The correction for sampling error and for wet and
dry decades is the region's, as a change of return period: if the region's corrected 50-year level
is the run's 80-year one, so is each place's.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import dask
import numpy as np
import xarray as xr
from scipy import sparse

from xdrought.conventions.space.districts import Districts
from xdrought.conventions.time.steps import month_label, monthly_means
from xdrought.core.messages import InputError, listing, silenced, warn
from xdrought.core.threads import single_threaded_blas
from xdrought.frequency.design import summary
from xdrought.frequency.design.curves import levels_with_ends, shortest_period
from xdrought.frequency.design.extension import InputRecord
from xdrought.frequency.design.history import LONGEST_PERIOD, History
from xdrought.frequency.design.region import Region
from xdrought.frequency.design.return_levels import ReturnLevels, peak_sizes
from xdrought.frequency.design.severity import RunningTotals, SeverityMeasure, fit_scale
from xdrought.spatial.overlay import Overlay
from xdrought.synthesis.simulation import Simulation, start_simulation

CAUTION = (
    "Each place is counted by itself. A local 50-year drought occurs somewhere in a region far "
    "more often than once in 50 years."
)
# The run is shorter for more cells, so that it takes no longer than the study's.
_CELL_YEARS, _FEWEST_YEARS, _MOST_YEARS = 4 * 10**6, 2000, 10_000
_BASELINE_YEARS = 1000
_BLOCK_VALUES = 2**22
# In years. The wait for any drought at all would paint a wet five years as a 10-year drought.
_NOT_DRY = 1.0
_LONG_NAMES = {
    "rain": "total rain of the window that one drought in the return period falls under",
    "water_balance": "total P − PET of the window that one drought in T years falls under",
    "shortfall_mm": "depth of water that is lacking, as often",
    "shortfall": "that lack as a share of the normal rain",
}


@dataclass(frozen=True)
class LocalFrequency:
    """For every cell of a study, or for districts with ``shares`` of them: (cell, district).

    ``added`` has the months that extend the study, and ``settings`` the attributes of its curves.
    """

    region: Region
    history: History
    added: InputRecord | None
    settings: Mapping[str, Any]
    shares: sparse.csr_array | None = None

    def maps(self, period: np.ndarray, window: int) -> xr.Dataset:
        cells, levels = self.region.generator.sites, self.return_levels(period, window)
        return xr.Dataset(
            {n: cells.unflatten(v[0]).assign_attrs(about) for n, (v, about) in levels.items()}
        )

    def rarity_map(self, month: int, window: int) -> xr.DataArray:
        periods = self.return_periods(self._cells_until(month, window), window)
        months = int(self.history.pairs.windows[window])
        found = self.region.generator.sites.unflatten(periods).rename("return_period")
        return found.assign_attrs(self._about_periods(f"{months} months", month), window=months)

    def rarity_table(self, month: int, windows: list[int]) -> xr.Variable:
        record = self._cells_until(month, min(windows))
        periods = np.array([self.return_periods(record, each) for each in windows]).T
        return xr.Variable(("region", "window"), periods, self._about_periods("window", month))

    def return_levels(self, periods: np.ndarray, window: int) -> dict[str, tuple[np.ndarray, dict]]:
        """Over (period, place), with their attributes. ``window`` is a position in the study's."""
        months, cells = int(self.history.pairs.windows[window]), self.region.whole
        normal = self._at_places(monthly_means(cells.fitted(), cells.first_season))
        rain = normal if cells.index == "spi" else self._at_places(cells.normal_rain())
        in_run = self._periods_in_run(periods, window)
        levels = partial(_amounts, periods=in_run.ravel(), window=months)
        found = self._counted(levels, normal, rain).reshape(3, *in_run.shape, -1)
        total, lack, normal_rain = found[0], found[1].clip(0), found[2]
        name = "rain" if cells.index == "spi" else "water_balance"
        if name == "rain":
            total, lack = total.clip(0), np.minimum(lack, _window_sums(rain, months).max(axis=0))
        amounts = {name: total, "shortfall_mm": lack, "shortfall": lack / normal_rain.clip(1e-9)}
        ends = {"": 0, "_lower": 1, "_upper": 2} if len(in_run) > 1 else {"": 0}
        return {
            key + end: (
                values[-place if key == name else place],
                {
                    "long_name": f"{end[1:]} end of the interval: " * bool(end) + _LONG_NAMES[key],
                    "units": "1" if key == "shortfall" else "mm",
                },
            )
            for key, values in amounts.items()
            for end, place in ends.items()
        }

    def table(self, periods: np.ndarray, windows: list[int], names: list[str]) -> xr.Dataset:
        """The districts' return levels."""
        levels, months = (
            [self.return_levels(periods, n) for n in windows],
            self.history.pairs.windows[windows],
        )
        possible = periods[:, None] >= shortest_period(months)
        dimensions = "region", "return_period", "window"
        variables = {
            name: (
                dimensions,
                np.where(possible, np.array([e[name][0] for e in levels]).T, np.nan),
                about,
            )
            for name, (_, about) in levels[0].items()
        }
        return xr.Dataset(variables, dict(zip(dimensions, (names, periods, months), strict=True)))

    def return_periods(self, record: np.ndarray, window: int) -> np.ndarray:
        """Of the last month of a (time, cell) ``record`` that starts when the study's does."""
        months, model = int(self.history.pairs.windows[window]), self.history.frequency_model
        season = (self.history.first_season + len(record) - 1) % 12
        sums = self._at_places(record[-months:].sum(axis=0, keepdims=True, dtype=float))
        sums = sums if len(record) >= months else np.nan * sums
        periods = partial(_periods, measure=model.measure, window=months, season=season)
        inside = self._counted(periods, sums)
        fitted, corrected = (each[window] for each in self._regional)
        outside = corrected.periods(fitted.at(np.nan_to_num(inside, nan=1)))[:, 0]
        unseen = np.clip((len(record) - self.history.fitted_months) / months, 0, 1)
        found = (inside * (outside / inside) ** unseen).clip(max=LONGEST_PERIOD)
        return np.where(inside == _NOT_DRY, _NOT_DRY, found)

    def _about_periods(self, span: str, month: int) -> dict[str, str]:
        label = month_label(self.history.numbers[month])
        text = f"local return period of the {span} to {label}{in_climate(self.settings)}"
        return {"long_name": text, "units": "yr", "month": label}

    def _cells_until(self, month: int, window: int) -> np.ndarray:
        """The record at every cell, up to a month at which one of the windows is whole."""
        history, months = self.history, self.history.pairs.windows[window]
        if np.isnan(history.severities.severity[month, window, 0]):
            raise InputError(
                f"The {months} months up to {month_label(history.numbers[month])} hold a gap, or "
                "start before the record; choose another month, or a shorter window."
            )
        if len(self.region.sites) == self.region.generator.sites.count:
            return history.values[: month + 1]
        return at_every_cell(self.region, self.added, len(history.values))[: month + 1]

    @cached_property
    def _regional(self) -> list[list[ReturnLevels]]:
        """The fitted and the corrected levels of the largest area, for each window."""
        model = self.history.frequency_model
        return [
            [ReturnLevels(one[:, -1:]) for one in each.severity.levels.swapaxes(0, 1)]
            for each in (model.fitted, model.corrected)
        ]

    def _periods_in_run(self, periods: np.ndarray, window: int) -> np.ndarray:
        """As (end, period): for the corrected levels, and for the ends of any interval."""
        ends = levels_with_ends(self.history.frequency_model, "severity", periods)[..., window, -1]
        return self._regional[0][window].periods(ends.reshape(-1, 1)).reshape(ends.shape)

    def _at_places(self, values: np.ndarray) -> np.ndarray:
        return values if self.shares is None else values @ self.shares

    @single_threaded_blas()
    def _counted(self, function: Callable[..., np.ndarray], *fields: np.ndarray) -> np.ndarray:
        """It gets the run as (time, place), and the ``fields`` at those places."""
        if self.shares is not None:
            return np.where(self.shares.sum(axis=0) > 0, function(self._means, *fields), np.nan)
        cells = np.arange(self.region.generator.sites.count)
        simulation = self._run(cells)
        run, years = dask.delayed(simulation, traverse=False), simulation.years
        parts = np.array_split(cells, -(-len(cells) * 12 * years // _BLOCK_VALUES))
        tasks = [
            dask.delayed(function)(run.at(each).block(0, years), *(one[:, each] for one in fields))
            for each in parts
        ]
        return np.concatenate(dask.compute(*tasks), axis=-1)

    def _run(self, cells: np.ndarray) -> Simulation:
        count = self.region.generator.sites.count
        years = int(np.clip(_CELL_YEARS // count, _FEWEST_YEARS, _MOST_YEARS))
        random = np.random.default_rng(int(self.settings["seed"]))
        return start_simulation(self.region.generator.model.at(cells), years, random, quick=True)

    @cached_property
    def _means(self) -> np.ndarray:
        """The run as (time, district)."""
        assert self.shares is not None
        used = np.flatnonzero(np.diff(self.shares.indptr))
        simulation, shares = self._run(used), self.shares[used].astype(np.float32)
        shared = [dask.delayed(each, traverse=False) for each in (simulation, shares)]
        means = [dask.delayed(_block_means)(*shared, *span) for span in simulation.spans]
        return np.concatenate(dask.compute(*means))


def in_climate(settings: Mapping[str, Any]) -> str:
    """The end of a title, for a study that is adjusted for warming."""
    return f", in {summary.climate(settings)}" * summary.is_adjusted(settings)


def at_every_cell(region: Region, added: InputRecord | None, months: int) -> np.ndarray:
    """A study judges its record at a few hundred cells, and keeps the rest as its inputs."""
    cells = region.whole
    with silenced():
        if added is None:
            values = cells.observed()
        else:
            given = region.arguments(added.over(region.fitted_inputs()))
            demand = given.get("temperature"), given.get("pet")
            _, values = cells.read(given["precipitation"], *demand)
            if "record" in region.generator.source:  # Only new months need the imitated kriging.
                fitted = cells.observed()
                values[: len(fitted)] = np.where(np.isnan(fitted), values[: len(fitted)], fitted)
    if len(values) < months:
        warn("The study kept its later months at only some cells, so they have no local value.")
    return np.pad(values, ((0, months - len(values)), (0, 0)), constant_values=np.nan)


def district_shares(region: Region, districts: Districts) -> tuple[sparse.csr_array, xr.Variable]:
    """As (cell, district), 0 for one without any cell; and the part of each that they cover."""
    cells = region.generator.sites
    overlay = Overlay.of(districts, cells.mask)
    numbers = np.arange(cells.mask.size).reshape(list(overlay.sizes.values()))
    areas = overlay.weights[:, cells.flatten(xr.DataArray(numbers, dims=list(overlay.sizes)))]
    covered, touched = areas.sum(axis=1), overlay.weights.sum(axis=1) > 0
    if not covered.any():
        raise InputError("No district overlaps the study's cells; check the polygons.")
    if thin := np.array(districts.names)[touched & (covered < districts.areas / 2)].tolist():
        warn(f"The study covers under half of {listing(thin)}, and only that part counts.")
    about = {"long_name": "share of the district that the study covers", "units": "1"}
    part = xr.Variable("region", (covered / districts.areas).clip(max=1).round(2), about)
    return sparse.csr_array(areas.T * (1 / np.where(covered > 0, covered, np.inf))), part


def _block_means(run: Simulation, shares: sparse.csr_array, start: int, stop: int) -> np.ndarray:
    return np.ascontiguousarray(run.block(start, stop) @ shares)


def _levels(sizes: np.ndarray, window: int) -> ReturnLevels:
    return ReturnLevels.counted(peak_sizes(sizes[:, None], np.array([window])), len(sizes) / 12)


def _window_sums(normals: np.ndarray, window: int) -> np.ndarray:
    """By the calendar month in which the window ends."""
    return np.array([normals[(end - np.arange(window)) % 12].sum(axis=0) for end in range(12)])


def _amounts(
    run: np.ndarray, normal: np.ndarray, rain: np.ndarray, *, periods: np.ndarray, window: int
) -> np.ndarray:
    """The total, the deficit and the normal rain of such deficits, as (3, period, place)."""
    sums, usual = RunningTotals.of(run).over(window), _window_sums(normal, window)
    total, rain = -_levels(-sums, window).at(periods), _window_sums(rain, window)
    if window % 12 == 0:
        return np.array([total, usual[0] - total, rain[0] + 0 * total])
    # The lowest totals are of the dry season, and the largest deficits of the wet one.
    deficits = usual.astype(np.float32) - sums.reshape(-1, *usual.shape)
    lack = _levels(deficits.reshape(sums.shape), window).at(periods)
    seasons = (deficits >= np.fmin(lack.min(axis=0), np.nanmax(deficits, (0, 1)))).sum(axis=0)
    return np.array([total, lack, (seasons * rain).sum(0) / seasons.sum(0).clip(1) + 0 * lack])


def _periods(
    run: np.ndarray, sums: np.ndarray, *, measure: SeverityMeasure, window: int, season: int
) -> np.ndarray:
    """Of one row of ``sums``. Whole years go by their totals, as the return levels do. Other
    windows go by each place's index, so that a dry season is no drought."""
    if window % 12 == 0:
        totals = RunningTotals.of(run).over(window)
        median = np.median(totals[window - 1 :: 12], axis=0)
        return np.where(sums >= median, _NOT_DRY, _levels(-totals, window).periods(-sums))[0]
    fit = fit_scale(RunningTotals.of(run[: 12 * _BASELINE_YEARS]), window, measure.pairs.index)
    own = SeverityMeasure(measure.pairs, measure.weights, {window: fit})
    levels = _levels(-own.index(RunningTotals.of(run).over(window), window, 0), window)
    index = own.index(np.ascontiguousarray(sums, np.float32), window, season)
    return np.where(index >= 0, _NOT_DRY, levels.periods(-index))[0]
