"""Bringing an input onto the places of another."""

from collections.abc import Hashable
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xdrought.conventions.space.areas import unit_vectors
from xdrought.conventions.space.coordinates import (
    find_coordinate,
    find_position,
    is_grid,
    require_position,
    wrap,
)
from xdrought.conventions.time.steps import STEPS
from xdrought.core.messages import InputError, listing, mid_sentence, warn

# Wide enough for coordinates stored in single precision, about 100 m.
_SAME_PLACE = 1e-3
_NAMED_PLACES = ("station", "region", "location", "site")
_MEMBERS = (
    "number",
    "member",
    "member_id",
    "members",
    "realization",
    "realisation",
    "ensemble",
    "ens",
    "m",
    "scenario",
)
_NOT_PLACES = ("time", "scale", "parameter", *STEPS)


def match_places(
    data: xr.DataArray, space: xr.DataArray, label: str, space_label: str
) -> xr.DataArray:
    """``data`` at the places of a map, under its names and in its order, or an error.

    Grids must be the same, up to names, direction and the count of longitude. A list of stations
    may hold more than the map does. Dimensions of time and of a fit are left alone.
    """
    if _lies_on(data, space):
        return data
    data = _with_dimensions_of(_at_named_place(_with_names_of(data, space), space, label), space)
    own = [each for each in data.dims if each not in _NOT_PLACES]
    problem = None
    if set(own) != set(space.dims):
        problem = f"dimensions ({listing(own)}) against ({listing(space.dims)})"
    for dimension in space.dims if problem is None else ():
        positions = _positions(data, space, dimension)
        if isinstance(positions, str):
            problem = positions
            break
        if not np.array_equal(positions, np.arange(data.sizes[dimension])):
            data = data.isel({dimension: positions})
    if problem:
        raise _mismatch(label, space_label, problem)
    require_same_position(data, space, label, space_label)
    placed = [name for name, each in data.coords.items() if set(each.dims) <= set(space.dims)]
    return data.drop_vars(placed).assign_coords(space.coords).transpose(..., *space.dims)


def require_same_position(
    data: xr.DataArray, space: xr.DataArray, label: str, space_label: str
) -> None:
    """For the same labels in the same order."""
    if problem := _displacement(data, space):
        raise _mismatch(label, space_label, problem)


def _mismatch(label: str, space_label: str, problem: str) -> InputError:
    return InputError(
        f"{label} does not match the grid or stations of {mid_sentence(space_label)}: "
        f"{problem}. Regrid or select one to match the other."
    )


def match_part(
    data: xr.DataArray, space: xr.DataArray, label: str, space_label: str
) -> xr.DataArray:
    """The same, where the map may be any part of the grid of ``data``, down to one cell."""
    if is_grid(data) and find_position(space) is not None:
        data = _with_names_of(data, space)
        window = _window(data, space)
        if any(np.abs(np.diff(each)).min() > 1 for each in window.values() if np.size(each) > 1):
            warn(
                f"{label} has finer cells than {mid_sentence(space_label)}. That is sound only if "
                "the data are a choice of its cells, and not means over larger ones."
            )
        data = data.isel(window)
    return match_places(data, space, label, space_label)


def map_on(given: float | xr.DataArray, space: xr.DataArray, name: str, label: str) -> xr.DataArray:
    """A number or a map, in memory and at every place of another map."""
    if isinstance(given, xr.DataArray) and given.ndim:
        single = [each for each in given.dims if given.sizes[each] == 1 and "time" in str(each)]
        if "time" in given.dims and not single:
            raise InputError(f"{name} runs along time; give one map.")
        given = match_part(given.squeeze(single, drop=True), space, f"The {name}", label)
    elif not isinstance(given, Real | xr.DataArray) or isinstance(given, bool):
        raise InputError(f"{name} is {given!r}; give one number, or a DataArray over the places.")
    values = xr.DataArray(given).variable.to_base_variable().astype(np.float64).compute()
    return xr.DataArray(values.set_dims(dict(space.sizes)).values, space.coords, space.dims)


def _window(data: xr.DataArray, space: xr.DataArray) -> dict[Hashable, Any]:
    """Where a smaller map's rows and columns lie in a grid; nothing if they are not all there."""
    ours, theirs = (xr.broadcast(*require_position(each, "The map")) for each in (data, space))
    if theirs[0].size >= ours[0].size or not set(theirs[0].dims) <= set(ours[0].dims):
        return {}
    from scipy.spatial import KDTree  # It is slow to load, and seldom needed.

    tree = KDTree(unit_vectors(*(each.values.ravel() for each in ours)))
    # A part's first column gives its rows, and its first row its columns.
    window = {}
    for axis, dimension in enumerate(ours[0].dims):
        line = [each.isel({name: 0 for name in each.dims if name != dimension}) for each in theirs]
        distance, cells = tree.query(unit_vectors(*(each.values for each in line)))
        if np.max(distance) > 1.5 * np.radians(_SAME_PLACE):
            return {}
        window[dimension] = np.unravel_index(cells, ours[0].shape)[axis]
    return window


def _lies_on(data: xr.DataArray, space: xr.DataArray) -> bool:
    """Whether it has the map's very coordinates already, as two files of one source do."""
    if data.dims[1:] != space.dims or data.shape[1:] != space.shape or data.dims[:1] != ("time",):
        return False
    ours, theirs = data.coords.variables, space.coords.variables
    same_names = ours.keys() - {"time"} == set(theirs)
    return same_names and all(ours[name].identical(theirs[name]) for name in theirs)


def _with_names_of(data: xr.DataArray, space: xr.DataArray) -> xr.DataArray:
    for role in ("latitude", "longitude"):
        old, new = find_coordinate(data, role), find_coordinate(space, role)
        if old is not None and new is not None and old != new:
            data = data.rename({old: new})
    return data


def _at_named_place(data: xr.DataArray, space: xr.DataArray, label: str) -> xr.DataArray:
    """One place that was selected keeps its name as a scalar, or along a dimension of one."""
    for name in (each for each in _NAMED_PLACES if each in data.coords and each in space.coords):
        have, want = data[name].values, space[name].values
        if want.size > 1 or (have.ndim and want.ndim):
            continue
        if have.size > 1 and want.item() in have and name in data.indexes:
            data = data.sel({name: want.item()})
        elif have.size == 1 and have.item() != want.item():
            warn(f"{label} is of the {name} {have.item()}, which is taken to be {want.item()}.")
    return data


def _with_dimensions_of(data: xr.DataArray, space: xr.DataArray) -> xr.DataArray:
    """Without a spare dimension of length one, and repeated for each member of an ensemble."""
    spare = [
        each
        for each, size in data.sizes.items()
        if size == 1 and each not in (*space.dims, *_NOT_PLACES)
    ]
    data, position = data.squeeze(spare), find_position(space)
    # A single row or column keeps its label, so that it is compared with the map's.
    axes = [each.name for each in position or () if space.sizes.get(each.name) == 1]
    data = data.expand_dims([each for each in axes if each in data.coords and not data[each].ndim])
    if position and find_position(data):
        placed = {*position[0].dims, *position[1].dims}
    else:  # Any other dimension may be of places.
        placed = {each for each in space.dims if str(each).lower() not in _MEMBERS}
    members = {
        each: size
        for each, size in space.sizes.items()
        if each not in data.dims and (size == 1 or each not in placed)
    }
    return data.drop_vars(members, errors="ignore").expand_dims(members)


def _positions(data: xr.DataArray, space: xr.DataArray, dimension: Hashable) -> np.ndarray | str:
    """Where each of the map's labels lies in ``data``, or what is wrong."""
    sizes = data.sizes[dimension], space.sizes[dimension]
    different_sizes = f"{sizes[0]} values of {dimension} against {sizes[1]}"
    if dimension not in data.coords or dimension not in space.coords:
        return np.arange(sizes[0]) if sizes[0] == sizes[1] else different_sizes
    have, want = data[dimension].values, space[dimension].values
    if np.array_equal(have, want):
        return np.arange(sizes[0])
    if sizes == (1, 1) and have.dtype.kind in "OU":  # A table of one gauge names it after its file.
        warn(f"The single {dimension} {have[0]} is taken to be {want[0]}.")
        return np.arange(1)
    if not pd.Index(have).is_unique:
        return f"{dimension} has repeated values"
    if (
        have.dtype.kind in "iuf"
        and want.dtype.kind in "iuf"
        and (is_grid(space) or want.dtype.kind == "f")
    ):
        if sizes[0] != sizes[1]:
            return different_sizes
        positions = _nearest(have, want, dimension == find_coordinate(space, "longitude"))
    else:
        positions = pd.Index(have).get_indexer(want)
    if (positions < 0).any():
        return f"it lacks {dimension} {listing(want[positions < 0], most=3)}"
    return positions


def _nearest(have: np.ndarray, want: np.ndarray, circular: bool) -> np.ndarray:
    have, want = have.astype(float), want.astype(float)
    if circular:
        # The seam is moved off the round numbers that grids use.
        have, want = wrap(have, -180.0123), wrap(want, -180.0123)
    order = np.argsort(have)
    found = pd.Index(have[order]).get_indexer(want, method="nearest", tolerance=_SAME_PLACE)
    return np.where(found < 0, -1, order[found])


def _displacement(data: xr.DataArray, space: xr.DataArray) -> str | None:
    """Equal labels can still be other places, as on two rotated grids."""
    ours, theirs = find_position(data), find_position(space)
    if ours is None or theirs is None:
        return None
    # Catalogues round the place of a station differently.
    tolerance = _SAME_PLACE if is_grid(space) else 0.05
    for one, other in zip(ours, theirs, strict=True):
        distance = np.fmax.reduce(np.abs(wrap((one.variable - other.variable).values)), axis=None)
        if distance > tolerance:
            return f"{one.name} differs by up to {distance:.3g}°"
        if distance > _SAME_PLACE and not any(each in space.coords for each in _NAMED_PLACES):
            warn(f"The {one.name} differs by {distance:.3g}°; check that the place is the same.")
    return None


def at_place(data: xr.DataArray, place: dict[str, Any], kept: str) -> xr.DataArray:
    """Along the ``kept`` dimension, at the one place that the user's labels name."""
    for name, label in place.items():
        try:
            data = data.sel({name: label}, method="nearest" if isinstance(label, Real) else None)
        except (KeyError, ValueError):
            raise InputError(f"There is no place with the {name} {label!r}.") from None
    if others := [each for each in data.dims if each != kept and data.sizes[each] > 1]:
        raise InputError(f"Name one place, by its {listing(others)}, as in {others[0]}=….")
    return data.squeeze([each for each in data.dims if each != kept])
