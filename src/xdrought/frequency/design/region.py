"""A study's region, and any record brought onto its sites."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely
import xarray as xr

from xdrought.conventions.quantities.quantity import PRECIPITATION
from xdrought.conventions.record import Record, interpret, months_of, require_array
from xdrought.conventions.space.alignment import match_part, require_same_position
from xdrought.conventions.space.coordinates import find_position, is_grid
from xdrought.conventions.space.sites import Sites, require_one_region
from xdrought.conventions.space.target_grid import outline_of
from xdrought.conventions.time.stamps import calendar_of, make_stamps
from xdrought.conventions.time.steps import MONTHS, by_year, monthly_means
from xdrought.core.messages import InputError, listing, note, silenced, warn_count
from xdrought.frequency.design.extension import InputRecord
from xdrought.frequency.design.shortfall import Normals
from xdrought.indices.variables import water_balance
from xdrought.spatial.interpolation import PlanePositions, krige_together
from xdrought.spatial.neighbours import fill_amounts
from xdrought.spatial.variogram import VariogramOptions
from xdrought.statistics.agreement import mean_of
from xdrought.synthesis.generator import StochasticModel
from xdrought.synthesis.regridding import imitate_kriging
from xdrought.synthesis.warming import demand_record

# With less of the region observed, a month is a gap, and is not filled from the rest.
_LEAST_COVER = 0.5
# The centres of cells that fill a hull span at least this share of it.
_FILLED_HULL = 0.7


@dataclass(frozen=True)
class Region:
    """A generator, the positions of those of its ``sites`` that a study uses, and their shares.

    A study of format 1 has ``pooled_regressions``: those that fill gaps use the new months too.
    """

    generator: StochasticModel
    sites: np.ndarray
    weights: np.ndarray
    pooled_regressions: bool = False

    @property
    def index(self) -> str:
        return "spei" if self.generator.observed.name == "water_balance" else "spi"

    @property
    def whole(self) -> "Region":
        """With every cell of the generator as a site."""
        cells = self.generator.sites
        return replace(self, sites=np.arange(cells.count), weights=cells.weights)

    @property
    def first_season(self) -> int:
        return months_of(self.generator.observed).first % 12

    @property
    def positions(self) -> np.ndarray | None:
        """The latitudes and longitudes of the sites, if there are several and they have any."""
        cells = self.generator.sites
        if cells.count == 1 or find_position(cells.mask) is None:
            return None
        return np.array(cells.position("The study"))[:, self.sites]

    @property
    def is_hull(self) -> bool:
        """Whether the cells fill the convex hull of the gauges, and nothing else."""
        source = self.generator.source.get("record")
        if source is None or is_grid(source):
            return False
        mask = Sites.with_data(source, "The gauges").mask
        hull = outline_of(mask.where(mask, drop=True))
        latitude, longitude = self.generator.sites.position("The study")
        longitude = longitude + 360 * np.round((hull.centroid.x - longitude) / 360)
        cells = shapely.multipoints(np.c_[longitude, latitude]).convex_hull
        return bool(hull.buffer(1e-6).covers(cells) and cells.area > _FILLED_HULL * hull.area)

    @property
    def demand_name(self) -> str | None:
        """The argument that a study of SPEI needs beside the rain."""
        if self.index == "spi":
            return None
        return "temperature" if "heat_index" in self.generator.source else "pet"

    @property
    def input_places(self) -> Sites:
        """All places of the input that the generator was fitted to."""
        return Sites(xr.ones_like(self._input.isel(time=0, drop=True), bool).drop_attrs(deep=False))

    def fitted_inputs(self) -> InputRecord:
        fields = [self._input]
        if self.index == "spei":
            source = self.generator.source
            fields.append(source["demand"] if "demand" in source else np.nan * self._input)
        values = np.array([self.input_places.flatten(each) for each in fields])
        return InputRecord(months_of(self._input).first, values)

    def read_inputs(
        self, data: xr.DataArray, temperature: xr.DataArray | None, pet: xr.DataArray | None
    ) -> InputRecord | None:
        """None if the study's record was kriged, and this one is on its cells."""
        if "record" in self.generator.source and not self._is_at_source(data):
            return None
        places, demand = self.input_places, pet if temperature is None else temperature
        with silenced():  # Reading them onto the study's sites says it all.
            records = [self._variable(data, temperature, pet, places.mask)]
            if demand is not None:
                heat = self.generator.source.get("heat_index")
                records.append(demand_record(records[0], _at_gauges(demand, places.mask), heat))
            values = [_values_at(each, places, np.arange(places.count)) for each in records]
        unknown = [np.nan * values[0]] * (self.index == "spei" and demand is None)
        return InputRecord(records[0].months.first, np.array(values + unknown))

    def arguments(self, inputs: InputRecord) -> dict[str, xr.DataArray]:
        """The rain, and any temperature or PET, as a user would give them."""
        calendar, numbers = calendar_of(self._input["time"].values), inputs.months.numbers
        time = make_stamps(numbers, calendar, np.ones_like(numbers))
        variable, *others = (self.input_places.unflatten(each, time=time) for each in inputs.values)
        rain = variable.rename("precipitation").assign_attrs(units="mm")
        if (name := self.demand_name) is None:
            return {"precipitation": rain}
        demand = {
            name: others[0].rename(name).assign_attrs(units="mm" if name == "pet" else "degC")
        }
        with silenced():
            none, places = xr.zeros_like(rain), self.input_places.mask
            lost = self._variable(none, demand.get("temperature"), demand.get("pet"), places).data
        # Rounded, so that a month without rain has exactly none.
        amounts = (rain.values - lost.transpose(*rain.dims).values).round(3).clip(0)
        return {"precipitation": rain.copy(data=amounts)} | demand

    def observed(self) -> np.ndarray:
        """The fitted record as (time, site), with its gaps filled."""
        return self._filled(self.fitted(), self.first_season, self.fitted(), self.weights)

    def normals(self, observed: np.ndarray) -> Normals:
        normals, areas = monthly_means(observed, self.first_season), self.generator.sites.areas
        rain = normals if self.index == "spi" else self.normal_rain()
        return Normals(normals, rain, np.nan if areas is None else float(areas.sum()))

    def read(
        self, data: xr.DataArray, temperature: xr.DataArray | None, pet: xr.DataArray | None
    ) -> tuple[Record, np.ndarray]:
        """Another record, and its values as (time, site) with the gaps filled."""
        require_array(data, "The record")
        if temperature is None and pet is None and "water_balance" in data.coords:
            data = (
                data["water_balance"]
                .reset_coords(drop=True)
                .assign_coords(
                    {name: each for name, each in data.coords.items() if "time" not in each.dims}
                )
            )  # A scenario's rain brings its balance.
        if self._is_at_source(data):
            return self._read_at_source(data, temperature, pet)
        record = self._variable(data, temperature, pet, self.generator.sites.mask)
        values = _values_at(record, self.generator.sites, self.sites)
        filled = self._filled(values, record.months.first % 12, self.fitted(), self.weights)
        _tell_of_gaps(values, filled)
        return record, filled

    @property
    def _input(self) -> xr.DataArray:
        return self.generator.source.get("record", self.generator.observed)

    def fitted(self) -> np.ndarray:
        return self.generator.sites.flatten(self.generator.observed).take(self.sites, axis=1)

    def _filled(
        self, values: np.ndarray, first_season: int, fitted: np.ndarray, weights: np.ndarray
    ) -> np.ndarray:
        """The regressions are the ``fitted`` record's, so that no month depends on a later one."""
        present, filled = np.isfinite(values), values.copy()
        usable = present @ weights >= _LEAST_COVER
        if not present[usable].all():
            before = by_year(fitted, self.first_season).reshape(-1, values.shape[1])
            both = np.vstack([before, np.full((first_season, values.shape[1]), np.nan), values])
            months = None if self.pooled_regressions else len(before)
            found, _ = fill_amounts(both, 0, signed=self.index == "spei", fitted=months)
            filled[:] = found[-len(values) :]
        filled[~usable] = np.nan
        return filled

    def _variable(
        self,
        data: xr.DataArray,
        temperature: xr.DataArray | None,
        pet: xr.DataArray | None,
        space: xr.DataArray,
    ) -> Record:
        data, temperature, pet = (_at_gauges(each, space) for each in (data, temperature, pet))
        alone, is_balance = temperature is None and pet is None, data.name == "water_balance"
        if self.index == "spi" and (is_balance or not alone):
            raise InputError("The study is of SPI; give the rain alone.")
        if self.index == "spi":
            return interpret(data, PRECIPITATION)
        if is_balance and alone:
            return interpret(data, label="The water balance")
        if (pet if (needed := self.demand_name) == "pet" else temperature) is None:
            raise InputError(
                f"The study is of SPEI, and needs {needed}= (--{needed}) beside the rain."
            )
        heat = self.generator.source.get("heat_index")
        if heat is not None and set(heat.dims) != set(space.dims):
            raise InputError("The study's PET was formed at its gauges; give the gauges' records.")
        return water_balance(data, temperature, pet, None, None, heat).record

    def _is_at_source(self, data: xr.DataArray) -> bool:
        """Whether it is at the places that the generator's record was kriged from."""
        source = self.generator.source.get("record")
        if source is None or not is_grid(source):
            return source is not None and not is_grid(data)
        return data.size // months_of(data).size == source[0].size != self.generator.sites.mask.size

    def _read_at_source(
        self, data: xr.DataArray, temperature: xr.DataArray | None, pet: xr.DataArray | None
    ) -> tuple[Record, np.ndarray]:
        source = self.generator.source["record"]
        gauges = Sites.with_data(source, "The gauges")
        record = self._variable(data, temperature, pet, gauges.mask)
        values, first = (
            _values_at(record, gauges, np.arange(gauges.count)),
            record.months.first % 12,
        )
        fitted = gauges.flatten(source)
        filled = self._filled(values, first, fitted, gauges.weights)
        _tell_of_gaps(values, filled)
        note(f"{gauges.count} places are carried onto the study's cells, as its record was.")
        past = self._filled(fitted, self.first_season, fitted, gauges.weights), self.fitted()
        return record, imitate_kriging(
            filled, first, *past, self.first_season, self.index == "spei"
        )

    def normal_rain(self) -> np.ndarray:
        """Of a water balance, as (month, site); missing if the generator did not keep it."""
        source = self.generator.source
        if "cell_rain_normal" in source:
            return source["cell_rain_normal"].values.take(self.sites, axis=1)
        if "rain_normal" not in source:
            return np.full((12, len(self.sites)), np.nan)
        return self._carried(source["rain_normal"]).clip(0)

    def rain_behind(self, balance: np.ndarray) -> np.ndarray | None:
        """The rain of a (..., time, cell) water balance from January, in the generator's climate.

        It is the regression of the record's rain on its balance, by cell and calendar month.
        """
        generator, cells = self.generator, self.whole
        if "demand" not in generator.source:
            return None
        given = self.arguments(self.fitted_inputs())["precipitation"]
        rain, own = (
            by_year(self.input_places.flatten(each), self.first_season)
            for each in (given, self._input)
        )
        rain, own = rain - mean_of(rain), own - mean_of(own)
        slopes = self.input_places.unflatten(
            mean_of(rain * own) / mean_of(own**2).clip(1e-9), month=MONTHS
        )
        normal = monthly_means(generator.record_in(generator.warming), self.first_season)
        months = np.arange(balance.shape[-2]) % 12
        departures = cells._carried(slopes).clip(0, 1)[months] * (balance - normal[months])
        return np.maximum(cells.normal_rain()[months] + departures, balance.clip(0))

    def _carried(self, field: xr.DataArray) -> np.ndarray:
        """From the input's places to the sites."""
        source, cells = self.generator.source, self.generator.sites
        if "record" not in source:
            return cells.flatten(field).take(self.sites, axis=1)
        gauges = Sites.with_data(source["record"], "The gauges")
        with silenced():
            layout = PlanePositions.project(
                gauges.position("The gauges"), cells.position("The grid")
            )
            kriged = krige_together(layout, gauges.flatten(field), VariogramOptions(trend=0))
        return kriged.take(self.sites, axis=1)


def _at_gauges(data: Any, gauges: xr.DataArray) -> Any:
    """With the study's gauges and their positions. One that has closed since is a gap."""
    if not isinstance(data, xr.DataArray) or is_grid(gauges):
        return data
    names = {each: gauges[each] for each in gauges.indexes if each in data.indexes}
    for name, own in names.items():
        if not np.isin(data[name].values, own.values).any():
            raise InputError(
                f"The record has the gauges {listing(data[name].values, most=3)}, and the study "
                f"{listing(own.values, most=3)}; give them the same names."
            )
    if not names:
        return data
    shared = {name: np.intersect1d(data[name], own) for name, own in names.items()}
    require_same_position(data.sel(shared), gauges.sel(shared), "The record", "the study")
    others = [name for name, each in data.coords.items() if set(each.dims) & set(names)]
    return data.drop_vars(set(others) - set(names)).reindex(names).assign_coords(gauges.coords)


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
        raise InputError(
            "The record never has values over half of the study's region; check its places, and "
            "that its months are complete."
        )
    text = "{count} missing values are filled by regression on the best-correlated neighbours."
    warn_count(text, (np.isnan(values) & np.isfinite(filled)).sum())
    warn_of_lost_months(filled)


def warn_of_lost_months(values: np.ndarray) -> None:
    warn_count(
        "In {count} months under half of the region has a value. Every window that holds one is "
        "missing, so a drought there is missed or understated.",
        np.isnan(values[:, 0]).sum(),
    )
