"""A map as a flat list of the places that have data, their names in a table, and the way back."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import xarray as xr

from xdrought.conventions.space.areas import cell_areas
from xdrought.conventions.space.coordinates import find_coordinate, find_position, require_position
from xdrought.core.messages import InputError, listing

_THINNED_COUNT = 400


def place_columns(space: xr.DataArray, cells: np.ndarray) -> dict[Hashable, np.ndarray]:
    """Each dimension's label, and the latitude and longitude, of cells numbered along the map."""
    position = (find_coordinate(space, role) for role in ("latitude", "longitude"))
    names = dict.fromkeys([*space.dims, *(name for name in position if name is not None)])
    labels = {name: space[name].variable.set_dims(dict(space.sizes)) for name in names}
    return {name: each.values.ravel()[cells] for name, each in labels.items()}


@dataclass(frozen=True)
class Sites:
    """The cells or stations of a region: those where ``mask`` is true, in its order."""

    mask: xr.DataArray

    @classmethod
    def with_data(cls, data: xr.DataArray, label: str) -> "Sites":
        """The places that have a value at some time."""
        present = data.notnull()
        mask = (present.any("time") if "time" in data.dims else present).compute()
        if not mask.any():
            raise InputError(f"{label} has only missing values; check the variable and region.")
        require_one_region(mask, label)
        return cls(xr.DataArray(mask.values, mask.coords, mask.dims))

    @property
    def count(self) -> int:
        return int(self.mask.sum())

    @property
    def areas(self) -> np.ndarray | None:
        """In km²; None for stations."""
        areas = cell_areas(self.mask)
        return None if areas is None else self.flatten(areas)

    @property
    def weights(self) -> np.ndarray:
        """Each place's share of the region: by area on a grid, equal among stations."""
        areas = self.areas
        return np.full(self.count, 1 / self.count) if areas is None else areas / areas.sum()

    def thinned(self) -> tuple[np.ndarray, np.ndarray]:
        """At most a few hundred of the places, with their shares, for work that is repeated."""
        return thin(self.weights, _THINNED_COUNT)

    def position(self, label: str) -> tuple[np.ndarray, np.ndarray]:
        """The latitude and the longitude of each place."""
        latitude, longitude = (
            self.flatten(xr.DataArray(each.variable.set_dims(dict(self.mask.sizes))))
            for each in require_position(self.mask, label)
        )
        if not (np.abs(latitude) <= 90).all() or not np.isfinite(longitude).all():
            raise InputError(
                f"{label} has places without a valid latitude and longitude; fix them."
            )
        return latitude, longitude

    def flatten(self, data: xr.DataArray) -> np.ndarray:
        """The values as (..., site), in memory."""
        values = data.transpose(..., *self.mask.dims).values
        leading = values.shape[: values.ndim - self.mask.ndim]
        return np.compress(self.mask.values.ravel(), values.reshape(*leading, -1), axis=-1)

    def spread(self, values: np.ndarray) -> np.ndarray:
        """(..., site) laid out as (..., map), with NaN at the other places."""
        leading = values.shape[:-1]
        if values.shape[-1] == self.mask.size:
            return values.reshape((*leading, *self.mask.shape))
        full = np.full((*leading, self.mask.size), np.nan, np.result_type(values, np.float32))
        full[..., self.mask.values.ravel()] = values
        return full.reshape((*leading, *self.mask.shape))

    def unflatten(self, values: np.ndarray, **leading: object) -> xr.DataArray:
        """(..., site) as a labelled map; ``leading`` gives the other dimensions' coordinates."""
        array = xr.DataArray(self.spread(values), self.mask.coords, (*leading, *self.mask.dims))
        return array.assign_coords(leading)


def thin(weights: np.ndarray, most: int) -> tuple[np.ndarray, np.ndarray]:
    """The positions of at ``most`` so many places, and the shares that they stand for."""
    random = np.random.default_rng(0)
    # One from each stretch of the list; a fixed stride could pick the same few columns.
    edges = np.linspace(0, len(weights), min(len(weights), most) + 1).astype(int)
    return random.integers(edges[:-1], edges[1:]), np.add.reduceat(weights, edges[:-1])


def require_one_region(space: xr.DataArray, label: str) -> None:
    """Refuse an ensemble: its members would be taken for places."""
    position = find_position(space)
    if position is None:
        return
    placed = {*position[0].dims, *position[1].dims}
    extra = [each for each in space.dims if each not in placed and space.sizes[each] > 1]
    if extra:
        raise InputError(
            f"{label} has the dimension {listing(extra)} besides time and place; select one "
            f"member first, as in .isel({extra[0]}=0)."
        )
