"""Each model's two climates at the observed places, and the generator that they are to change."""

from dataclasses import dataclass, replace

import numpy as np

from xdrought.core.messages import InputError, warn
from xdrought.frequency.change.demand import scaled_pet, thornthwaite_pet
from xdrought.frequency.change.factors import LARGEST_RATIO, Climate, Factors
from xdrought.frequency.change.models import Period
from xdrought.frequency.change.placing import nearest_cells, whole_years
from xdrought.frequency.design.records import Region
from xdrought.synthesis.generator import Generator
from xdrought.synthesis.marginals import Marginals
from xdrought.synthesis.simulation import Simulation, start_simulation, with_marginals

_MOST_BIAS = 10
# In years. Models' historical runs start in 1850, which was about as warm as 1880.
_PREINDUSTRIAL_REACH = 30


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
class Today:
    """The observed climate at some places, with a ``run`` of its weather."""

    run: Simulation
    marginals: Marginals
    normal_pet: np.ndarray

    @classmethod
    def of(cls, generator: Generator, years: int, seed: int) -> "Today":
        marginals, sites = generator._model.marginals, generator._sites
        assert marginals is not None
        pet = np.zeros(marginals.mean.shape)
        if marginals.signed:
            everywhere = Region(generator, np.arange(sites.count), sites.weights)
            pet = (everywhere._normal_rain() - marginals.mean).clip(0)
        return cls(
            start_simulation(generator._model, years, np.random.default_rng(seed)), marginals, pet
        )

    def at(self, sites: np.ndarray) -> "Today":
        return Today(self.run.at(sites), self.marginals.at(sites), self.normal_pet[:, sites])

    def changed(self, scenario: Scenario) -> Simulation:
        return with_marginals(self.run, self.changed_marginals(scenario))

    def changed_marginals(self, scenario: Scenario) -> Marginals:
        factors = Factors.between(scenario.reference, scenario.future)
        if scenario.past_rise is not None:
            factors = replace(factors, pet=factors.pet - scenario.past_rise)
        return factors.applied_to(self.marginals, self.normal_pet)


def require_changeable(generator: Generator) -> None:
    if generator._model.marginals is None:
        raise InputError("The classic recipe has no distributions to change; use the default.")
    if generator._model.signed and "rain_normal" not in generator._source:
        raise InputError("This generator did not keep its normal rain; make the study again.")


def demand_of(generator: Generator) -> str | None:
    """What a model must give beside its rain."""
    if generator.observed.name != "water_balance":
        return None
    return "temperature" if "heat_index" in generator._source else "PET"


def scenario_of(periods: tuple[Period, Period], generator: Generator, today: Today) -> Scenario:
    cells, which = nearest_cells(periods[0].rain, generator._sites)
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
        ) @ generator._sites.weights
    return Scenario(Climate(reference[0], pet[0]), Climate(future[0], pet[1]), warming, rise)


def _past_rise(reference: Period, generator: Generator) -> np.ndarray | None:
    if (warming := generator._warming) is None:
        return None
    (first, last), covariate = reference.rain.months.year_range, warming.covariate
    if last < covariate.first - _PREINDUSTRIAL_REACH or last > covariate.furthest:
        warn(
            f"The reference, {reference.years}, lies outside the years of the global temperature, "
            f"so it is taken to be the study's climate, of {warming.year}."
        )
        return None
    return warming.rise(warming.slope * warming.mean_anomaly(first, last), np.arange(12))


def require_plausible(name: str, scenario: Scenario, today: Today, weights: np.ndarray) -> None:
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
