"""Bringing a record onto a study's sites: the one that it was fitted to, or any other."""

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from xdrought.conventions.record import Record, interpret, months_of, require_array
from xdrought.conventions.space.coordinates import is_grid
from xdrought.conventions.space.matching import match_part
from xdrought.conventions.space.sites import Sites, require_one_region
from xdrought.conventions.time.months import Months, by_year, monthly_means
from xdrought.frequency.design.water import Water
from xdrought.indices.variables import rainfall, water_balance
from xdrought.messages import InputError, note, warn_count
from xdrought.spatial.interpolation import Layout, krige_together
from xdrought.spatial.neighbours import fill_amounts
from xdrought.spatial.variogram_choice import Choices
from xdrought.synthesis.generator import Generator
from xdrought.synthesis.imitation import imitate_kriging

# With less of the region observed, a month is a gap, and is not filled from the rest.
_LEAST_COVER = 0.5


@dataclass(frozen=True)
class Region:
    """A generator, the positions of those of its ``sites`` that a study uses, and their shares."""

    generator: Generator
    sites: np.ndarray
    weights: np.ndarray

    @property
    def index(self) -> str:
        return "spei" if self.generator.observed.name == "water_balance" else "spi"

    @property
    def first_season(self) -> int:
        return months_of(self.generator.observed).first % 12

    def observed(self) -> np.ndarray:
        """The fitted record as (time, site), with its gaps filled."""
        return self._filled(self._fitted(), self.first_season, self._fitted(), self.weights)

    def water(self, observed: np.ndarray) -> Water:
        normals, areas = monthly_means(observed, self.first_season), self.generator._sites.areas
        rain = normals if self.index == "spi" else self._normal_rain()
        return Water(normals, rain, np.nan if areas is None else float(areas.sum()))

    def read(
        self, data: xr.DataArray, temperature: xr.DataArray | None, pet: xr.DataArray | None
    ) -> tuple[Record, np.ndarray]:
        """Another record, and its values as (time, site) with the gaps filled."""
        if self._is_at_source(require_array(data, "The record")):
            return self._read_at_source(data, temperature, pet)
        record = self._variable(data, temperature, pet, self.generator._sites.mask)
        values = _values_at(record, self.generator._sites, self.sites)
        filled = self._filled(values, record.months.first % 12, self._fitted(), self.weights)
        _tell_of_gaps(values, filled)
        return record, filled

    def _fitted(self) -> np.ndarray:
        return self.generator._sites.flatten(self.generator.observed).take(self.sites, axis=1)

    def _filled(
        self, values: np.ndarray, first_season: int, fitted: np.ndarray, weights: np.ndarray
    ) -> np.ndarray:
        """The ``fitted`` record lends its regressions, so that one new month can be filled too."""
        present, filled = np.isfinite(values), values.copy()
        usable = present @ weights >= _LEAST_COVER
        if not present[usable].all():
            before = by_year(fitted, self.first_season).reshape(-1, values.shape[1])
            both = np.vstack([before, np.full((first_season, values.shape[1]), np.nan), values])
            filled[:] = fill_amounts(both, 0, signed=self.index == "spei")[0][-len(values) :]
        filled[~usable] = np.nan
        return filled

    def _variable(
        self,
        data: xr.DataArray,
        temperature: xr.DataArray | None,
        pet: xr.DataArray | None,
        space: xr.DataArray,
    ) -> Record:
        alone, is_balance = temperature is None and pet is None, data.name == "water_balance"
        if self.index == "spi" and (is_balance or not alone):
            raise InputError("The study is of SPI; give the rain alone.")
        if self.index == "spi":
            return rainfall(data).record
        if is_balance and alone:
            return interpret(data, label="The water balance")
        source = self.generator._source
        needed = "temperature" if "heat_index" in source else "pet"
        if {"temperature": temperature, "pet": pet}[needed] is None:
            raise InputError(f"The study is of SPEI, and needs {needed}= beside the rain.")
        heat = source.get("heat_index")
        if heat is not None and set(heat.dims) != set(space.dims):
            raise InputError("The study's PET was formed at its gauges; give the gauges' records.")
        return water_balance(data, temperature, pet, None, None, heat).record

    def _is_at_source(self, data: xr.DataArray) -> bool:
        """Whether it is at the places that the generator's record was kriged from."""
        source = self.generator._source.get("record")
        if source is None or not is_grid(source):
            return source is not None and not is_grid(data)
        return (
            data.size // months_of(data).size == source[0].size != self.generator._sites.mask.size
        )

    def _read_at_source(
        self, data: xr.DataArray, temperature: xr.DataArray | None, pet: xr.DataArray | None
    ) -> tuple[Record, np.ndarray]:
        source = self.generator._source["record"]
        gauges = Sites.with_data(source, "The gauges")
        record = _with_every_gauge(self._variable(data, temperature, pet, gauges.mask), gauges)
        values, first = (
            _values_at(record, gauges, np.arange(gauges.count)),
            record.months.first % 12,
        )
        fitted = gauges.flatten(source)
        filled = self._filled(values, first, fitted, gauges.weights)
        _tell_of_gaps(values, filled)
        note(f"{gauges.count} places are carried onto the study's cells, as its record was.")
        past = self._filled(fitted, self.first_season, fitted, gauges.weights), self._fitted()
        return record, imitate_kriging(
            filled, first, *past, self.first_season, self.index == "spei"
        )

    def _normal_rain(self) -> np.ndarray:
        source, cells = self.generator._source, self.generator._sites
        if "rain_normal" not in source:
            return np.full((12, len(self.sites)), np.nan)
        if "record" not in source:
            return cells.flatten(source["rain_normal"]).take(self.sites, axis=1)
        gauges = Sites.with_data(source["record"], "The gauges")
        layout = Layout.project(gauges.position("The gauges"), cells.position("The grid"))
        kriged = krige_together(layout, gauges.flatten(source["rain_normal"]), Choices(trend=0))
        return kriged.take(self.sites, axis=1).clip(0)


def continued(old: np.ndarray, own: Months, new: np.ndarray, months: Months) -> np.ndarray:
    """The ``old`` record with the ``new`` months that it lacks, up to the last that has a value."""
    steps = months.numbers - own.first
    lacking = ~np.isin(steps, np.flatnonzero(np.isfinite(old[:, 0])))
    known = np.isfinite(new[:, 0])
    added = known & lacking & (steps >= 0)
    if not added.any():
        raise InputError(f"The record, {months}, has no month after the study's {own}.")
    if (known & ~added).any():
        note(f"The study keeps the months that it has, of {own}.")
    values = np.pad(
        old, ((0, max(steps[added][-1] + 1 - own.size, 0)), (0, 0)), constant_values=np.nan
    )
    values[steps[added]] = new[added]
    text = "The {count} months between the study's record and the new one are missing."
    warn_count(text, max(months.first - own.last - 1, 0))
    return values


def _with_every_gauge(record: Record, gauges: Sites) -> Record:
    """A gauge that has closed since is a gap."""
    names = {each: gauges.mask[each] for each in gauges.mask.indexes if each in record.data.indexes}
    if is_grid(gauges.mask) or not names:
        return record
    data = record.data.reset_coords(drop=True).reindex(names).assign_coords(gauges.mask.coords)
    return replace(record, data=data)


def _values_at(record: Record, sites: Sites, positions: np.ndarray) -> np.ndarray:
    """(time, site), without reading the other places of a lazy record."""
    require_one_region(record.space, record.label)
    data = match_part(record.data, sites.mask, record.label, "the study")
    if not sites.mask.ndim:
        return data.values.astype(np.float32)[:, None]
    cells = np.unravel_index(np.flatnonzero(sites.mask)[positions], sites.mask.shape)
    chosen = {
        name: xr.Variable("site", each) for name, each in zip(sites.mask.dims, cells, strict=True)
    }
    return np.ascontiguousarray(data.variable.isel(chosen).transpose("time", ...), np.float32)


def _tell_of_gaps(values: np.ndarray, filled: np.ndarray) -> None:
    if np.isnan(filled).all():
        raise InputError("The record never has values over half of the study's region; check it.")
    text = "{count} missing values are filled by regression on the best-correlated neighbours."
    warn_count(text, (np.isnan(values) & np.isfinite(filled)).sum())
    warn_of_lost_months(filled)


def warn_of_lost_months(values: np.ndarray) -> None:
    warn_count(
        "In {count} months under half of the region has a value. Every window that holds one is "
        "missing, so a drought there is missed or understated.",
        np.isnan(values[:, 0]).sum(),
    )
