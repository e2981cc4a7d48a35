"""Each model's two climates at the observed places, and the synthetic run that they change."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from xdrought.conventions.space.areas import unit_vectors
from xdrought.conventions.space.coordinates import find_position
from xdrought.conventions.space.sites import Sites
from xdrought.conventions.time.steps import Steps, as_dates
from xdrought.core.messages import InputError, warn
from xdrought.evaporation.thornthwaite import thornthwaite_block
from xdrought.frequency.change.factors import LARGEST_RATIO, Climate, Factors
from xdrought.frequency.change.models import Period, nearest_cells, whole_years
from xdrought.frequency.design.region import Region
from xdrought.synthesis.generator import StochasticModel
from xdrought.synthesis.marginals import Marginals
from xdrought.synthesis.simulation import Simulation, start_simulation, with_marginals

_TRACE_MM = 0.5
_LARGEST_BIAS = 40.0  # °C
_HALVINGS = 14
_MOST_BIAS = 10
# In years. Models' historical runs start in 1850, which was about as warm as 1880.
_PREINDUSTRIAL_REACH = 30


def scaled_pet(periods: list[np.ndarray], normal: np.ndarray) -> list[np.ndarray]:
    """Both periods as (year, month, site), times what brings the first to the ``normal``."""
    factor = (normal + _TRACE_MM) / (periods[0].mean(axis=0).clip(0) + _TRACE_MM)
    return [each * factor.clip(0.2, 5) for each in periods]


def thornthwaite_pet(
    periods: list[np.ndarray], normal: np.ndarray, generator: StochasticModel
) -> list[np.ndarray]:
    """From temperatures, less the bias at which the first period gives the ``normal`` PET.

    The formula is steep in the heat, so a model that is too warm would overstate the rise.
    """
    place = _heat_and_latitude(generator)
    low, high = np.full((2, *normal.shape), [[[-_LARGEST_BIAS]], [[_LARGEST_BIAS]]])
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        short = _pet(periods[0] + middle, *place).mean(axis=0) <= normal.clip(_TRACE_MM / 10)
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    # Frost says only that the month is below zero, so a colder model stays as it is.
    offset = np.where(normal < _TRACE_MM, low.clip(max=0), low)
    return [_pet(each + offset, *place) for each in periods]


def _pet(years: np.ndarray, heat: np.ndarray, latitude: np.ndarray) -> np.ndarray:
    steps = Steps("month", as_dates(12), as_dates(12 * len(years) + 11), "noleap")
    return thornthwaite_block(years.reshape(-1, len(heat)), heat, latitude, steps=steps).reshape(
        years.shape
    )


def _heat_and_latitude(generator: StochasticModel) -> tuple[np.ndarray, np.ndarray]:
    """Where the record was kriged, a cell takes the heat index of the nearest gauge."""
    cells, heat = generator.sites, generator.source["heat_index"]
    if find_position(cells.mask) is None:
        raise InputError("The study has no latitude, which Thornthwaite's PET needs; give PET.")
    position = cells.position("The region")
    if "record" not in generator.source:
        return cells.flatten(heat), position[0]
    gauges = Sites.with_data(generator.source["record"], "The gauges")
    nearest = KDTree(unit_vectors(*gauges.position("The gauges"))).query(unit_vectors(*position))[1]
    return gauges.flatten(heat)[nearest], position[0]


@dataclass(frozen=True, eq=False)
class Scenario:
    """``warming`` is the region's, in °C, or NaN without temperature. ``past_rise`` is that of
    the PET from the reference period to the study's climate, in mm over (month, site)."""

    reference: Climate
    future: Climate
    warming: float = np.nan
    past_rise: np.ndarray | None = None

    def at(self, sites: np.ndarray) -> "Scenario":
        rise = None if self.past_rise is None else self.past_rise[:, sites]
        return Scenario(self.reference.at(sites), self.future.at(sites), self.warming, rise)


@dataclass(frozen=True, eq=False)
class PresentClimate:
    """The observed climate at some places, with a ``run`` of its weather."""

    run: Simulation
    marginals: Marginals
    normal_pet: np.ndarray

    @classmethod
    def of(cls, generator: StochasticModel, years: int, seed: int) -> "PresentClimate":
        marginals, sites = generator.model.marginals, generator.sites
        assert marginals is not None
        pet = np.zeros(marginals.mean.shape)
        if marginals.signed:
            everywhere = Region(generator, np.arange(sites.count), sites.weights)
            pet = (everywhere.normal_rain() - marginals.mean).clip(0)
        return cls(
            start_simulation(generator.model, years, np.random.default_rng(seed)), marginals, pet
        )

    def at(self, sites: np.ndarray) -> "PresentClimate":
        return PresentClimate(
            self.run.at(sites), self.marginals.at(sites), self.normal_pet[:, sites]
        )

    def changed(self, scenario: Scenario) -> Simulation:
        return with_marginals(self.run, self.changed_marginals(scenario))

    def changed_marginals(self, scenario: Scenario) -> Marginals:
        factors = Factors.between(scenario.reference, scenario.future)
        if scenario.past_rise is not None:
            factors = replace(factors, pet=factors.pet - scenario.past_rise)
        return factors.applied_to(self.marginals, self.normal_pet)


def require_changeable(generator: StochasticModel) -> None:
    if generator.model.marginals is None:
        raise InputError("The classic recipe has no distributions to change; use the default.")
    if generator.model.signed and "rain_normal" not in generator.source:
        raise InputError("This generator did not keep its normal rain; make the study again.")


def demand_of(generator: StochasticModel) -> str | None:
    """What a model must give beside its rain."""
    if generator.observed.name != "water_balance":
        return None
    return "temperature" if "heat_index" in generator.source else "PET"


def scenario_of(
    periods: tuple[Period, Period], generator: StochasticModel, today: PresentClimate
) -> Scenario:
    cells, which = nearest_cells(periods[0].rain, generator.sites)
    reference, future = (
        [each[..., which] for each in whole_years([one.rain, *filter(None, [one.demand])], cells)]
        for one in periods
    )
    if demand_of(generator) is None:
        return Scenario(Climate(reference[0]), Climate(future[0]))
    given, warming, rise = [reference[1], future[1]], np.nan, _past_rise(periods[0], generator)
    normal = today.normal_pet if rise is None else (today.normal_pet - rise).clip(0)
    if demand_of(generator) == "PET":
        pet = scaled_pet(given, normal)
    else:
        pet = thornthwaite_pet(given, normal, generator)
        warming = (
            given[1].mean(axis=(0, 1)) - given[0].mean(axis=(0, 1))
        ) @ generator.sites.weights
    return Scenario(Climate(reference[0], pet[0]), Climate(future[0], pet[1]), warming, rise)


def _past_rise(reference: Period, generator: StochasticModel) -> np.ndarray | None:
    if (warming := generator.warming) is None:
        return None
    (first, last), covariate = reference.rain.months.year_range, warming.covariate
    if last < covariate.first - _PREINDUSTRIAL_REACH or last > covariate.furthest:
        warn(
            f"The reference, {reference.years}, lies outside the years of the global temperature, "
            f"so it is taken to be the study's climate, of {warming.year}."
        )
        return None
    return warming.rise(warming.slope * warming.mean_anomaly(first, last), np.arange(12))


def require_plausible(
    name: str, scenario: Scenario, today: PresentClimate, weights: np.ndarray
) -> None:
    """A wrong unit would pass for a change, or sink the model's rain under the trace."""
    observed = (today.marginals.mean + today.normal_pet).sum(axis=0) @ weights
    before, after = (
        each.rain.mean(axis=0).sum(axis=0) @ weights
        for each in (scenario.reference, scenario.future)
    )
    amounts = f"{name} has {before:,.0f} mm of rain a year in its reference"
    if not before > observed / _MOST_BIAS:
        raise InputError(f"{amounts}, where {observed:,.0f} mm are observed; check its units.")
    if not 1 / LARGEST_RATIO < after / before < LARGEST_RATIO:
        raise InputError(f"{amounts}, and {after:,.0f} mm in its future; check their units.")
    if before > _MOST_BIAS * observed:
        warn(f"{amounts}, where {observed:,.0f} mm are observed; its change may not hold here.")
