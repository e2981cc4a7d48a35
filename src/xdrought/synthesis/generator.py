"""A fitted regional generator: simulate with it, save it, open it again."""

from collections.abc import Hashable
from dataclasses import dataclass, field, replace

import dask
import dask.array
import numpy as np
import pandas as pd
import xarray as xr

from xdrought.conventions.space.georeferencing import georeferenced
from xdrought.conventions.space.sites import Sites
from xdrought.conventions.time.stamps import month_numbers, synthetic_stamps
from xdrought.conventions.time.steps import MOST_YEARS
from xdrought.core.display import NotebookDisplay
from xdrought.core.messages import InputError, counted, require_seed, require_whole
from xdrought.core.provenance import provenance
from xdrought.io.models import read_model, read_part, with_dates, write_model
from xdrought.io.paths import PathLike
from xdrought.spatial.kriging import variogram_table
from xdrought.synthesis.model import Model
from xdrought.synthesis.simulation import Simulation, start_simulation
from xdrought.synthesis.storage import model_from_dataset, model_to_dataset, parma_table
from xdrought.synthesis.transforms import BY_MONTH
from xdrought.synthesis.warming import Warming

# Format 2 adds the warming, and 3 a transform for each month. The oldest that serves is written.
_FORMAT_VERSION = 3
_MOST_BYTES_IN_MEMORY = 8 * 2**30


@dataclass(frozen=True)
class StochasticModel:
    """All that a ``Generator`` holds, and its interface to the other packages.

    The ``model`` is fitted to the ``observed`` record at the ``sites``. With a ``warming``, it is
    fitted to that record as moved to the climate of one year.

    ``source`` has what a study needs of the input, at the input's own places: the ``record`` if it
    was kriged, and for a water balance the ``rain_normal`` and any ``heat_index``. A water balance
    also has its temperature or PET as the ``demand``, the ``annual_demand``, and the
    ``demand_response`` at the sites. Older files have less.
    """

    observed: xr.DataArray
    sites: Sites
    model: Model
    source: xr.Dataset = field(default_factory=xr.Dataset)
    warming: Warming | None = None
    _extents: dict[Hashable, np.ndarray] = field(default_factory=dict)

    @property
    def climate(self) -> int | None:
        return None if self.warming is None else self.warming.year

    @property
    def format_version(self) -> int:
        return 3 if self.model.transform == BY_MONTH else 1 if self.warming is None else 2

    @property
    def parts(self) -> dict[str, xr.Dataset]:
        """The groups of its file."""
        warming = xr.Dataset() if self.warming is None else self.warming.to_dataset()
        return {"source": self.source, "warming": warming}

    def record_in(self, warming: Warming | None) -> np.ndarray:
        """The record as (time, site): moved to the climate of a year, or as it was."""
        values, months = self.sites.flatten(self.observed), self.observed["time"].values
        return values if warming is None else warming.moved(values, month_numbers(months))

    def in_climate(self, warming: Warming | None) -> "StochasticModel":
        """It starts from the observed record each time, so no warming is added twice."""
        if warming is None and self.warming is None:
            return self
        model = self.model.refitted(self.record_in(warming), self.sites.weights)
        return replace(self, model=model, warming=warming, _extents={})

    def start(self, years: int, seed: int) -> Simulation:
        require_whole("years", years, 1, MOST_YEARS)
        random = np.random.default_rng(require_seed(seed))
        return start_simulation(self.model, years, random)

    def keep_extent(self, run: Hashable, extent: np.ndarray) -> None:
        """The monthly extent of drought in a run, so that it need not be simulated twice."""
        self._extents[run] = extent

    def extent_of(self, run: Hashable) -> np.ndarray:
        return self._extents[run]


@dataclass(frozen=True, repr=False)
class Generator(NotebookDisplay):
    """The result of ``fit_generator``.

    ``observed`` is the record on the generator's grid: as given, or as kriged from the gauges.
    The generator of a study simulates that study's climate.
    """

    _SHOWN = ("observed", "patterns")

    _fitted: StochasticModel

    @property
    @georeferenced
    def observed(self) -> xr.DataArray:
        return self._fitted.observed

    @property
    def recipe(self) -> str:
        return self._fitted.model.recipe

    @property
    def patterns(self) -> xr.DataArray:
        """The loadings on the grid: of normal scores, or in the classic recipe of millimetres."""
        units = "mm" if self.recipe == "classic" else "1"
        return self.to_dataset()["patterns"].assign_attrs(provenance(units=units))

    @property
    def variance_ratio(self) -> xr.DataArray:
        """Each mode's share of the variance, where the data were observed."""
        return self.to_dataset()["variance_ratio"]

    @property
    def variograms(self) -> pd.DataFrame | None:
        """The ``variogram_table`` of each mode's loadings; None if the record was not kriged."""
        source = self._fitted.source
        if "tried_model" not in source:
            return None
        return variogram_table(source.assign_coords(mode=np.arange(source.sizes["mode"]) + 1))

    @property
    def parma(self) -> pd.DataFrame:
        """By mode and calendar month: the transform, the mean, and φ, θ and σ² of the series."""
        return parma_table(self._fitted.model.processes)

    @georeferenced
    def simulate(self, years: int = 1000, seed: int = 0, *, lazy: bool = False) -> xr.DataArray:
        """Synthetic months in mm, from January of the year 1. One seed gives one result.

        Parameters
        ----------
        years
            The length of the run.
        seed
            One seed gives one result.
        lazy
            Whether to give a dask array, which is made block by block as it is used.
        """
        simulation = self._fitted.start(years, seed)
        if not lazy and 48 * years * self._fitted.sites.mask.size > _MOST_BYTES_IN_MEMORY:
            raise InputError(f"{years} years of this grid take over 8 GiB; give lazy=True.")
        shared = (
            dask.delayed(simulation, traverse=False),
            dask.delayed(self._fitted.sites, traverse=False),
        )
        blocks = [
            dask.array.from_delayed(
                dask.delayed(_mapped_block)(*shared, start, stop),
                (12 * (stop - start), *self._fitted.sites.mask.shape),
                np.float32,
            )
            for start, stop in simulation.spans
        ]
        mask = self._fitted.sites.mask
        run = xr.DataArray(dask.array.concatenate(blocks), mask.coords, ("time", *mask.dims))
        run = run.assign_coords(time=synthetic_stamps(12 * years)).rename(self.observed.name)
        run.attrs = self.observed.attrs | provenance(
            source="synthetic", recipe=self.recipe, seed=seed, climate=self._fitted.climate
        )
        return run if lazy else run.compute()

    @georeferenced
    def to_dataset(self) -> xr.Dataset:
        """Everything in the generator, with the PARMA model of each mode."""
        dataset = model_to_dataset(self._fitted.model, self._fitted.sites).assign(
            observed=self.observed
        )
        return dataset.assign_attrs(
            provenance(
                recipe=self.recipe, variable=self.observed.name, climate=self._fitted.climate
            )
        )

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write the generator as NetCDF, for ``open_generator``.

        Parameters
        ----------
        path
            The file to write.
        overwrite
            Whether an existing file may be replaced.
        """
        dataset, version = self.to_dataset(), self._fitted.format_version
        write_model(
            dataset, path, "generator", version, overwrite=overwrite, parts=self._fitted.parts
        )

    def __repr__(self) -> str:
        orders = map(str, self._fitted.model.orders)
        climate = (
            "" if self._fitted.warming is None else f" in the climate of {self._fitted.climate}"
        )
        return (
            f"Generator of {self.observed.attrs['long_name']} at "
            f"{counted(self._fitted.sites.count, 'place')}{climate}, "
            f"{self.recipe} recipe: {counted(len(self._fitted.model.patterns), 'mode')} with "
            f"{self._fitted.model.variance_ratio.sum():.0%} of the variance, and PARMA orders "
            f"{', '.join(orders)}"
        )


def model_of(generator: Generator) -> StochasticModel:
    return generator._fitted


def open_generator(path: PathLike) -> Generator:
    """Read a generator written by ``Generator.save``.

    Parameters
    ----------
    path
        The NetCDF file.

    Examples
    --------
    >>> import xdrought as xd
    >>> rain = xd.open_variable(xd.sample_path("precipitation_grid"))[:, 10, 20]
    >>> xd.fit_generator(rain).save("generator.nc")
    >>> xd.open_generator("generator.nc").simulate(years=10).size
    120
    """
    dataset = read_model(path, "generator", _FORMAT_VERSION)
    return generator_from_saved(dataset, path, dataset)


def generator_from_saved(dataset: xr.Dataset, path: PathLike, root: xr.Dataset) -> Generator:
    """The generator's parts are groups of the file, which the file's ``root`` lists."""
    source, warming = (read_part(path, root, name) for name in ("source", "warming"))
    observed = with_dates(dataset)["observed"].rename(dataset.attrs["variable"])
    sites = Sites.with_data(dataset["mean"], str(path))
    first_season = int(month_numbers(observed["time"].values)[0] % 12)
    model = model_from_dataset(dataset, sites, first_season, observed.name == "water_balance")
    trend = Warming.from_dataset(warming) if warming else None
    return Generator(StochasticModel(observed, sites, model, with_dates(source), trend))


def _mapped_block(simulation: Simulation, sites: Sites, start: int, stop: int) -> np.ndarray:
    return sites.spread(simulation.block(start, stop))
