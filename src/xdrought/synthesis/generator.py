"""A fitted regional generator: simulate with it, save it, open it again."""

from dataclasses import dataclass

import dask
import dask.array
import numpy as np
import xarray as xr

from xdrought.conventions.provenance import provenance
from xdrought.conventions.sites import Sites
from xdrought.conventions.stamps import decode, month_numbers, synthetic_stamps
from xdrought.conventions.time_axis import MOST_YEARS
from xdrought.io.models import read_model, write_model
from xdrought.io.paths import PathLike
from xdrought.messages import InputError, require_whole
from xdrought.synthesis.model import Model
from xdrought.synthesis.simulation import Simulation, start_simulation
from xdrought.synthesis.storage import model_from_dataset, model_to_dataset

_FORMAT_VERSION = 1
_MOST_BYTES_IN_MEMORY = 8 * 2**30


@dataclass(frozen=True, repr=False)
class Generator:
    """The result of ``fit_generator``.

    ``observed`` is the record on the generator's grid: as given, or as kriged from the gauges.
    """

    observed: xr.DataArray
    _sites: Sites
    _model: Model

    @property
    def recipe(self) -> str:
        return self._model.recipe

    @property
    def patterns(self) -> xr.DataArray:
        """The loadings on the grid: of normal scores, or in the classic recipe of millimetres."""
        units = "mm" if self.recipe == "classic" else "1"
        return self.to_dataset()["patterns"].assign_attrs(provenance(units=units))

    @property
    def variance_ratio(self) -> xr.DataArray:
        """Each mode's share of the variance, where the data were observed."""
        return self.to_dataset()["variance_ratio"]

    def simulate(self, years: int = 1000, seed: int = 0, *, lazy: bool = False) -> xr.DataArray:
        """Synthetic months in mm, from January of the year 1. One seed gives one result.

        With ``lazy=True`` it is a dask array, made block by block as it is used.
        """
        simulation = self._start(years, seed)
        if not lazy and 48 * years * self._sites.mask.size > _MOST_BYTES_IN_MEMORY:
            raise InputError(f"{years} years of this grid take over 8 GiB; give lazy=True.")
        shared = dask.delayed(simulation, traverse=False), dask.delayed(self._sites, traverse=False)
        blocks = [
            dask.array.from_delayed(
                dask.delayed(_mapped_block)(*shared, start, stop),
                (12 * (stop - start), *self._sites.mask.shape),
                np.float32,
            )
            for start, stop in simulation.spans
        ]
        mask = self._sites.mask
        field = xr.DataArray(dask.array.concatenate(blocks), mask.coords, ("time", *mask.dims))
        field = field.assign_coords(time=synthetic_stamps(12 * years)).rename(self.observed.name)
        field.attrs = self.observed.attrs | provenance(
            source="synthetic", recipe=self.recipe, seed=seed
        )
        return field if lazy else field.compute()

    def to_dataset(self) -> xr.Dataset:
        """Everything in the generator, with the PARMA model of each mode."""
        dataset = model_to_dataset(self._model, self._sites).assign(observed=self.observed)
        return dataset.assign_attrs(provenance(recipe=self.recipe, variable=self.observed.name))

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write the generator as NetCDF, for ``open_generator``."""
        write_model(self.to_dataset(), path, "generator", _FORMAT_VERSION, overwrite=overwrite)

    def _start(self, years: int, seed: int) -> Simulation:
        if require_whole("years", years) > MOST_YEARS:
            raise InputError(f"years is {years}; the limit is {MOST_YEARS:,}.")
        random = np.random.default_rng(require_whole("seed", seed, least=0))
        return start_simulation(self._model, years, random)

    def __repr__(self) -> str:
        orders = (f"({each.phi.shape[1]}, {each.theta.shape[1]})" for each in self._model.processes)
        return (
            f"Generator of {self.observed.attrs['long_name']} at {self._sites.count} places, "
            f"{self.recipe} recipe: {len(self._model.patterns)} modes hold "
            f"{self._model.variance_ratio.sum():.0%} of the variance, with PARMA orders "
            f"{', '.join(orders)}"
        )


def open_generator(path: PathLike) -> Generator:
    """Read a generator written by ``Generator.save``."""
    dataset = read_model(path, "generator", _FORMAT_VERSION)
    stamps = decode(dataset["time"].values, dataset["time"].attrs)
    observed = dataset["observed"].assign_coords(time=stamps).rename(dataset.attrs["variable"])
    sites = Sites.with_data(dataset["mean"], str(path))
    first_season, signed = int(month_numbers(stamps)[0] % 12), observed.name == "water_balance"
    return Generator(observed, sites, model_from_dataset(dataset, sites, first_season, signed))


def _mapped_block(simulation: Simulation, sites: Sites, start: int, stop: int) -> np.ndarray:
    return sites.spread(simulation.block(start, stop))
