"""A fitted regional generator: simulate with it, save it, open it again."""

from dataclasses import dataclass, field, replace

import dask
import dask.array
import numpy as np
import xarray as xr

from xdrought.conventions.space.sites import Sites
from xdrought.conventions.time.spacing import MOST_YEARS
from xdrought.conventions.time.stamps import month_numbers, synthetic_stamps
from xdrought.core.display import Displayed
from xdrought.core.messages import InputError, counted, require_whole
from xdrought.core.provenance import provenance
from xdrought.io.models import read_model, read_part, with_dates, write_model
from xdrought.io.paths import PathLike
from xdrought.synthesis.model import Model
from xdrought.synthesis.simulation import Simulation, start_simulation
from xdrought.synthesis.storage import model_from_dataset, model_to_dataset
from xdrought.synthesis.warming import Warming

# Format 2 adds the warming. A generator without it is still written in format 1.
_FORMAT_VERSION = 2
_MOST_BYTES_IN_MEMORY = 8 * 2**30


@dataclass(frozen=True, repr=False)
class Generator(Displayed):
    """The result of ``fit_generator``.

    ``observed`` is the record on the generator's grid: as given, or as kriged from the gauges.
    The generator of a study simulates that study's climate.
    """

    _SHOWN = ("observed", "patterns")

    observed: xr.DataArray
    _sites: Sites
    _model: Model
    # What a study needs of the input, at the input's own places: the ``record`` if it was kriged,
    # and for a water balance the ``rain_normal`` and any ``heat_index``. A water balance also has
    # its temperature or PET as the ``demand``, the ``annual_demand``, and the ``demand_response``
    # at the sites. Older files have less.
    _source: xr.Dataset = field(default_factory=xr.Dataset)
    # If there is one, the model is fitted to the record as moved to the climate of its year.
    _warming: Warming | None = None
    # The monthly extent of drought in the runs so far, so that none is simulated twice.
    _extents: dict[tuple, np.ndarray] = field(default_factory=dict)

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

        Parameters
        ----------
        years
            The length of the run.
        seed
            One seed gives one result.
        lazy
            Whether to give a dask array, which is made block by block as it is used.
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
        run = xr.DataArray(dask.array.concatenate(blocks), mask.coords, ("time", *mask.dims))
        run = run.assign_coords(time=synthetic_stamps(12 * years)).rename(self.observed.name)
        run.attrs = self.observed.attrs | provenance(
            source="synthetic", recipe=self.recipe, seed=seed, climate=self._climate
        )
        return run if lazy else run.compute()

    def to_dataset(self) -> xr.Dataset:
        """Everything in the generator, with the PARMA model of each mode."""
        dataset = model_to_dataset(self._model, self._sites).assign(observed=self.observed)
        return dataset.assign_attrs(
            provenance(recipe=self.recipe, variable=self.observed.name, climate=self._climate)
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
        dataset, version = self.to_dataset(), 1 if self._warming is None else _FORMAT_VERSION
        write_model(dataset, path, "generator", version, overwrite=overwrite, parts=self._parts)

    @property
    def _climate(self) -> int | None:
        return None if self._warming is None else self._warming.year

    @property
    def _parts(self) -> dict[str, xr.Dataset]:
        warming = xr.Dataset() if self._warming is None else self._warming.to_dataset()
        return {"source": self._source, "warming": warming}

    def _record_in(self, warming: Warming | None) -> np.ndarray:
        """The record as (time, site): moved to the climate of a year, or as it was."""
        values, months = self._sites.flatten(self.observed), self.observed["time"].values
        return values if warming is None else warming.moved(values, month_numbers(months))

    def _in_climate(self, warming: Warming | None) -> "Generator":
        """It starts from the observed record each time, so no warming is added twice."""
        if warming is None and self._warming is None:
            return self
        model = self._model.refitted(self._record_in(warming), self._sites.weights)
        return replace(self, _model=model, _warming=warming, _extents={})

    def _start(self, years: int, seed: int) -> Simulation:
        if require_whole("years", years) > MOST_YEARS:
            raise InputError(f"years is {years}; the limit is {MOST_YEARS:,}.")
        random = np.random.default_rng(require_whole("seed", seed, least=0))
        return start_simulation(self._model, years, random)

    def __repr__(self) -> str:
        orders = map(str, self._model.orders)
        climate = "" if self._warming is None else f" in the climate of {self._climate}"
        return (
            f"Generator of {self.observed.attrs['long_name']} at "
            f"{counted(self._sites.count, 'place')}{climate}, "
            f"{self.recipe} recipe: {counted(len(self._model.patterns), 'mode')} with "
            f"{self._model.variance_ratio.sum():.0%} of the variance, and PARMA orders "
            f"{', '.join(orders)}"
        )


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
    return Generator(observed, sites, model, with_dates(source), trend)


def _mapped_block(simulation: Simulation, sites: Sites, start: int, stop: int) -> np.ndarray:
    return sites.spread(simulation.block(start, stop))
