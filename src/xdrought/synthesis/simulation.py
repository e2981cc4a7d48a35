"""Running the regional model. Any span of years can be made alone, so a long run is streamed.

In the default recipe a month's shocks and residual field are one random, normal combination of
those observed in that calendar month. That keeps their correlation between places and between
modes. The weights drift slowly while they move through the record year by year, which also keeps
the memory, from season to season and from year to year, that the PARMA models leave.
"""

import copy
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

import numpy as np
from scipy import signal

from xdrought.conventions.time.steps import by_year
from xdrought.synthesis.marginals import Marginals
from xdrought.synthesis.model import Model
from xdrought.synthesis.parma import WARM_UP_YEARS

# Weights this far apart are independent. They keep 94% of the observed covariance at a lag of
# one year and 54% at three; at longer lags a record of decades shows little but noise.
_MEMORY_MONTHS = 120
_BLOCK_VALUES = 2**22


@dataclass(frozen=True)
class Simulation(ABC):
    """A run whose time series are drawn, and whose fields are made on demand."""

    years: int

    @property
    @abstractmethod
    def sites(self) -> int:
        """The number of places."""

    @abstractmethod
    def block(self, start: int, stop: int) -> np.ndarray:
        """Amounts over (time, site) for the years from ``start`` up to ``stop``."""

    @abstractmethod
    def at(self, sites: np.ndarray) -> "Simulation":
        """The same run at some of its places."""

    @abstractmethod
    def offset_by(self, scores: np.ndarray) -> "Simulation":
        """The run's first years, with each month wetter by so many standard deviations."""

    @property
    def spans(self) -> list[tuple[int, int]]:
        """Blocks of years. They, and so the rounding, depend on the size of the region alone."""
        length = int(np.clip(_BLOCK_VALUES // (12 * self.sites), 10, 500))
        return [(start, min(start + length, self.years)) for start in range(0, self.years, length)]


@dataclass(frozen=True)
class _NormalScoreFields(Simulation):
    amplitudes: np.ndarray  # (month, year, term): the pcs, then the weights of the observed years
    shapes: np.ndarray  # (month, term, site): the patterns, then the observed residuals
    marginals: Marginals

    @property
    def sites(self) -> int:
        return self.shapes.shape[2]

    def at(self, sites: np.ndarray) -> Simulation:
        return replace(self, shapes=self.shapes.take(sites, 2), marginals=self.marginals.at(sites))

    def offset_by(self, scores: np.ndarray) -> Simulation:
        by_month = scores.reshape(-1, 12).T[..., None].astype(np.float32)
        amplitudes = np.concatenate([self.amplitudes[:, : by_month.shape[1]], by_month], axis=2)
        shapes = np.pad(self.shapes, ((0, 0), (0, 1), (0, 0)), constant_values=1)
        return replace(self, years=by_month.shape[1], amplitudes=amplitudes, shapes=shapes)

    def block(self, start: int, stop: int) -> np.ndarray:
        amounts = np.empty((stop - start, 12, self.sites), dtype=np.float32)
        for season in range(12):
            scores = self.amplitudes[season, start:stop] @ self.shapes[season]
            amounts[:, season] = self.marginals.amounts(scores, season)
        return amounts.reshape(-1, self.sites)


@dataclass(frozen=True)
class _ClassicFields(Simulation):
    pcs: np.ndarray
    patterns: np.ndarray
    mean: np.ndarray
    residual_spread: np.ndarray
    signed: bool
    entropy: int

    @property
    def sites(self) -> int:
        return len(self.mean)

    def at(self, sites: np.ndarray) -> Simulation:
        """Only the modes are the same; the independent residuals are drawn anew."""
        mean, spread = self.mean[sites], self.residual_spread[sites]
        return replace(self, patterns=self.patterns[:, sites], mean=mean, residual_spread=spread)

    def offset_by(self, scores: np.ndarray) -> Simulation:
        pcs = self.pcs[: len(scores)]
        years = (pcs @ self.patterns).reshape(-1, 12, self.sites)
        spread = np.sqrt(years.var(axis=0).mean(axis=0) + self.residual_spread**2)
        patterns = np.vstack([self.patterns, spread])
        return replace(self, years=len(years), pcs=np.c_[pcs, scores], patterns=patterns)

    def block(self, start: int, stop: int) -> np.ndarray:
        streams = (np.random.default_rng([self.entropy, year]) for year in range(start, stop))
        noise = np.concatenate([each.standard_normal((12, self.sites)) for each in streams])
        amounts = self.mean + self.pcs[12 * start : 12 * stop] @ self.patterns
        amounts += noise * self.residual_spread
        return (amounts if self.signed else amounts.clip(0)).astype(np.float32)


def start_simulation(
    model: Model, years: int, random: np.random.Generator, *, quick: bool = False
) -> Simulation:
    """Draw everything that runs through time.

    A ``quick`` run has the same statistics from fewer random numbers. It is not the default,
    because a saved generator's seed must give the run that it gave.
    """
    return start_simulations([model], years, random, quick=quick)[0]


def start_simulations(
    models: list[Model], years: int, random: np.random.Generator, *, quick: bool = False
) -> list[Simulation]:
    """The same weather by several models of one record and one recipe."""
    if models[0].marginals is None:
        streams = [random, *(copy.deepcopy(random) for _ in models[1:])]
        return [_classic(each, years, own) for each, own in zip(models, streams, strict=True)]
    observed_years = len(by_year(models[0].shocks, models[0].first_season))
    draw = _drifting_weights_by_year if quick else _drifting_weights
    weights = draw(WARM_UP_YEARS + years, observed_years, random)
    return [_on_scores(each, years, weights, np.float32 if quick else float) for each in models]


def _classic(model: Model, years: int, random: np.random.Generator) -> Simulation:
    pcs = np.column_stack(
        [each.run(each.independent_shocks(years, random)) for each in model.processes]
    )
    spread, entropy = np.nanstd(model.residuals, axis=0), int(random.integers(2**63))
    return _ClassicFields(years, pcs, model.patterns, model.mean, spread, model.signed, entropy)


def _on_scores(model: Model, years: int, weights: np.ndarray, precision: type) -> Simulation:
    assert model.marginals is not None
    shocks, residuals = (
        _by_month(each, model.first_season) for each in (model.shocks, model.residuals)
    )
    drawn = (weights @ shocks.astype(precision, copy=False)).T
    pcs = [
        each.run(own.astype(float, copy=False))
        for each, own in zip(model.processes, drawn, strict=True)
    ]
    by_month = np.array(pcs, dtype=np.float32).reshape(len(pcs), years, 12).T
    patterns = np.broadcast_to(model.patterns, (12, *model.patterns.shape))
    # Dividing by the spread restores each cell's variance after kriging and gap filling.
    shapes = np.concatenate([patterns, residuals], axis=1) / model.monthly_spread[:, None]
    amplitudes = np.concatenate([by_month, weights[:, WARM_UP_YEARS:]], axis=2)
    # One layout in memory gives one rounding, also after a journey to another process.
    amplitudes, shapes = (np.ascontiguousarray(each, np.float32) for each in (amplitudes, shapes))
    return _NormalScoreFields(years, amplitudes, shapes, model.marginals)


def with_marginals(run: Simulation, marginals: Marginals) -> Simulation:
    """The same weather in another climate: each month keeps its rank, and changes its amount."""
    assert isinstance(run, _NormalScoreFields)
    return replace(run, marginals=marginals)


def _by_month(values: np.ndarray, first_season: int) -> np.ndarray:
    """(month, year, ...), scaled so that a standard normal combination keeps the variance."""
    years = by_year(values.astype(float), first_season).swapaxes(0, 1)
    return np.nan_to_num(years) / np.sqrt(np.isfinite(years).sum(axis=1, keepdims=True))


def _drifting_weights(years: int, observed_years: int, random: np.random.Generator) -> np.ndarray:
    """Standard normal weights over (month, year, observed year)."""
    window = signal.windows.hann(_MEMORY_MONTHS)
    window = (window / np.linalg.norm(window)).astype(np.float32)
    noise = random.standard_normal((observed_years, 12 * years + len(window) - 1), np.float32)
    drifts = signal.oaconvolve(noise, window[None], "valid", 1).reshape(observed_years, years, 12)
    year = np.arange(years)[:, None]
    # Each drift moves on to the next observed year with every simulated one.
    return np.moveaxis(drifts[(np.arange(observed_years) - year) % observed_years, year], 2, 0)


def _drifting_weights_by_year(
    years: int, observed_years: int, random: np.random.Generator
) -> np.ndarray:
    """The window is so smooth that one random number a year does as well as one a month."""
    window = signal.windows.hann(_MEMORY_MONTHS).reshape(-1, 12)[::-1].T
    window = (window / np.linalg.norm(window, axis=1, keepdims=True)).astype(np.float32)
    lags = range(window.shape[1])
    noise = random.standard_normal((years + lags[-1], observed_years), np.float32)
    lagged = np.array([np.roll(noise[lag : lag + years], -lag, axis=1) for lag in lags])
    return np.tensordot(window, lagged, 1)
