"""The two kinds of curve, and the samples that each draws from a record."""

from dataclasses import dataclass

import dask
import numpy as np

from xdrought.core.messages import InputError, require_choice, require_whole
from xdrought.events.definition import Definition
from xdrought.events.extent import ROUNDING, ArealExtent, event_columns
from xdrought.frequency.recurrence import Recurrence, require_periods
from xdrought.statistics.distributions import FAMILIES
from xdrought.synthesis.simulation import Simulation

MEASURES = ("severity", "duration")
_MOST_CLASSES = 100


@dataclass(frozen=True)
class AreaClassOptions:
    """The options that ``area_frequency`` describes, checked and with their defaults."""

    definition: Definition
    curve: str
    sample: str
    classes: int
    return_periods: np.ndarray
    distribution: str | None

    @classmethod
    def of(
        cls,
        definition: Definition,
        curve: str,
        sample: str | None,
        classes: int,
        return_periods: object,
        distribution: str | None,
    ) -> "AreaClassOptions":
        require_choice("curve", curve, ("area-class", "worst-area"))
        samples = ("all-events", "annual-maxima") if curve == "area-class" else ("annual-maxima",)
        require_choice("sample", sample or samples[0], samples)
        if distribution is not None:
            require_choice("distribution", distribution, FAMILIES)
        if require_whole("area_classes", classes) > _MOST_CLASSES:
            raise InputError(f"area_classes is {classes}; give at most {_MOST_CLASSES}.")
        periods = require_periods(return_periods)
        return cls(definition, curve, sample or samples[0], classes, periods, distribution)

    @property
    def areas(self) -> np.ndarray:
        """The centres of the classes that can hold an event, or the worst shares."""
        if self.curve == "worst-area":
            return (np.arange(1, self.classes + 1) / self.classes).round(9)
        # Pooling takes in quiet months, which can bring an event's area under min_area.
        least = 0.0 if self.definition.pooling else self.definition.min_area
        numbers = np.arange(int(area_class(np.array(least), self.classes)), self.classes)
        return ((numbers + 0.5) / self.classes).round(9)

    def measure(self, meter: ArealExtent, values: np.ndarray, first_season: int) -> np.ndarray:
        """What the samples are drawn from: a row for each month, or for each whole year."""
        if self.curve == "worst-area":
            return meter.yearly(values, first_season, self.areas)
        return meter.monthly(values, first_season)

    def measure_run(
        self, meter: ArealExtent, simulation: Simulation, *, parallel: bool
    ) -> np.ndarray:
        """The same for a simulation, whose field is made and dropped block by block."""
        if not parallel:
            return np.concatenate([self._block(meter, simulation, *at) for at in simulation.spans])
        shared = [dask.delayed(each, traverse=False) for each in (self, meter, simulation)]
        tasks = [dask.delayed(AreaClassOptions._block)(*shared, *span) for span in simulation.spans]
        return np.concatenate(dask.compute(*tasks))

    def samples(self, measured: np.ndarray, first_season: int) -> tuple[list[np.ndarray], float]:
        """For each area the droughts as (drought, measure), and the years that they come from."""
        if self.curve == "worst-area":
            years = measured[np.isfinite(measured).all(axis=(1, 2))]
            return [each[each[:, 0] > 0] for each in np.moveaxis(years, 2, 0)], len(years)
        events = event_columns(measured, self.definition)
        numbers, years = (
            area_class(events["area"], self.classes),
            (events["start"] + first_season) // 12,
        )
        sizes = np.column_stack([events[each] for each in MEASURES]).astype(float)
        groups = [numbers == each for each in area_class(self.areas, self.classes)]
        annual = self.sample == "annual-maxima"
        samples = [_maxima(sizes[each], years[each]) if annual else sizes[each] for each in groups]
        return samples, np.isfinite(measured[:, 0]).sum() / 12

    def recurrence(self, sample: np.ndarray, years: float, measure: str) -> Recurrence:
        chosen = self.distribution
        values = sample[:, MEASURES.index(measure)]
        whole = counts_months(self.curve, measure)
        return Recurrence.fitted(values, years, whole, [chosen] if chosen else FAMILIES)

    def bounded(self, levels: np.ndarray, measure: str) -> np.ndarray:
        """Within what the measure can be: an event lasts a month, and a year has only twelve."""
        longest = 12 if (self.curve, measure) == ("worst-area", "duration") else np.inf
        return levels.clip(1 if counts_months(self.curve, measure) else 0, longest)

    def _block(
        self, meter: ArealExtent, simulation: Simulation, start: int, stop: int
    ) -> np.ndarray:
        lead = min(-(-(self.definition.scale - 1) // 12), start)
        measured = self.measure(meter, simulation.block(start - lead, stop), 0)
        return measured[lead * (1 if self.curve == "worst-area" else 12) :]


def _maxima(sizes: np.ndarray, years: np.ndarray) -> np.ndarray:
    """Of each year's rows, which follow each other."""
    return np.maximum.reduceat(sizes, np.unique(years, return_index=True)[1])


def area_class(areas: np.ndarray, classes: int) -> np.ndarray:
    """The number of each area's class. A class holds its lower limit, and the last holds 1."""
    return np.minimum(((areas + ROUNDING) * classes).astype(int), classes - 1)


def counts_months(curve: str, measure: str) -> bool:
    """Whether the values are whole months; a mean over an area is not."""
    return (curve, measure) == ("area-class", "duration")
