"""Fitting any index by its name, and opening what was fitted."""

from typing import Any

import xarray as xr

from xdrought.conventions.time.steps import Calibration, Step
from xdrought.core.messages import InputError, listing, require_choice, require_whole
from xdrought.indices import variables
from xdrought.indices.palmer.baseline import palmer_baseline_from
from xdrought.indices.palmer.index import fit_palmer
from xdrought.indices.standardization.baseline import FORMAT_VERSION, baseline_from
from xdrought.indices.standardization.catalogue import INDICES
from xdrought.indices.standardization.engine import (
    IndexOptions,
    Scale,
    chosen_step,
    fit,
    standardize,
)
from xdrought.indices.variables import IndexInput
from xdrought.io.models import read_model
from xdrought.io.paths import PathLike

# What each index takes beside its first input and the options of its fit.
_EXTRA_ARGUMENTS = {
    "spei": ("temperature", "pet", "balance", "latitude"),
    "spti": ("temperature", "min_temperature"),
    "eddi": ("pet",),
    "standardized": ("aggregate", "dry"),
    "palmer": ("temperature", "pet", "latitude", "capacity", "self_calibrating"),
}


def fit_baseline(
    precipitation: xr.DataArray | None = None,
    temperature: xr.DataArray | None = None,
    *,
    index: str = "spi",
    pet: xr.DataArray | None = None,
    balance: xr.DataArray | None = None,
    latitude: float | xr.DataArray | None = None,
    min_temperature: float | None = None,
    capacity: float | xr.DataArray | None = None,
    self_calibrating: bool | None = None,
    aggregate: str | None = None,
    dry: str | None = None,
    scale: Scale = None,
    step: str | None = None,
    year_start: int | None = None,
    calibration: Calibration = None,
    distribution: str | None = None,
    method: str | None = None,
    neighbours: int | None = None,
    zeros: str | None = None,
) -> Any:
    """Fit an index once, to score other data or to see how good the fits are.

    ``index`` names its function: "spi", "spei", "spti", "ssi", "sgi", "eddi", "standardize",
    "percent_of_normal", "deciles" or "palmer". Its first input goes first, whether that is rain or
    not, and the options are its own. The result is a ``Baseline``, or for "palmer" a
    ``PalmerBaseline``, and is lazy if the input is.

    Parameters
    ----------
    precipitation
        The index's first input.
    temperature, pet, balance, latitude
        As in ``spei``.
    index
        The name of its function.
    min_temperature
        As in ``spti``.
    capacity, self_calibrating
        As in ``palmer``.
    aggregate, dry
        As in ``standardize``.
    scale, step, year_start, calibration, distribution, method, neighbours, zeros
        As in ``spi``.

    Examples
    --------
    >>> import xdrought as xd
    >>> rain = xd.open_variable(xd.sample_path("precipitation_grid"))[:, 10, 20]
    >>> baseline = xd.fit_baseline(rain, scale=3, calibration=(1961, 1990))
    >>> print(xd.spi(rain[-3:], baseline=baseline).values.round(1))
    [nan nan 1.3]
    """
    index = "standardized" if index == "standardize" else index
    require_choice("index", index, [*INDICES, "palmer"])
    inputs = {"temperature": temperature, "pet": pet, "balance": balance, "latitude": latitude}
    options = {"min_temperature": min_temperature, "aggregate": aggregate, "dry": dry}
    given = _used(
        index, inputs | options | {"capacity": capacity, "self_calibrating": self_calibrating}
    )
    request = IndexOptions(
        scale, calibration, distribution, method, zeros, neighbours, year_start=year_start
    )
    if index == "palmer":
        if request != IndexOptions(None, calibration) or step not in (None, "month"):
            raise InputError(
                "Palmer's indices are monthly, with no scale or distribution to choose."
            )
        return fit_palmer(precipitation, calibration=calibration, **given)
    first = next((each for each in (precipitation, balance, pet) if each is not None), None)
    return fit(
        _variable(
            index, precipitation, given, calibration, chosen_step(step, None, first, year_start)
        ),
        request,
    )


def open_baseline(path: PathLike) -> Any:
    """Read a ``Baseline`` or a ``PalmerBaseline`` that its ``save`` wrote.

    Parameters
    ----------
    path
        The NetCDF file.

    Examples
    --------
    >>> import xdrought as xd
    >>> rain = xd.open_variable(xd.sample_path("precipitation_grid"))[:, 10, 20]
    >>> xd.fit_baseline(rain, scale=[3, 6]).save("baseline.nc")
    >>> xd.open_baseline("baseline.nc").scales
    (3, 6)
    """
    dataset = read_model(path, "baseline", FORMAT_VERSION)
    return (palmer_baseline_from if dataset.attrs["index"] == "palmer" else baseline_from)(dataset)


def named_index(
    index: str,
    precipitation: xr.DataArray,
    temperature: xr.DataArray | None,
    pet: xr.DataArray | None,
    scale: int,
    calibration: Calibration,
) -> xr.DataArray:
    """A monthly index of rain by its name, at one scale and with its default fit."""
    variable = named_variable(index, precipitation, temperature, pet, calibration)
    return standardize(
        variable, IndexOptions(require_whole("scale", scale), calibration), None, 5.0
    )


def named_variable(
    index: str,
    precipitation: xr.DataArray,
    temperature: xr.DataArray | None,
    pet: xr.DataArray | None,
    calibration: Calibration,
    step: Step | None = None,
) -> IndexInput:
    """What that index sums."""
    require_choice("index", index, ("spi", "spei", "spti"))
    given = _used(index, {"temperature": temperature, "pet": pet})
    return _variable(index, precipitation, given, calibration, step or Step("month"))


def _used(index: str, arguments: dict[str, Any]) -> dict[str, Any]:
    given = {name: each for name, each in arguments.items() if each is not None}
    if unused := [name for name in given if name not in _EXTRA_ARGUMENTS.get(index, ())]:
        raise InputError(
            f"{index.upper()} does not use all the inputs given ({listing(unused)}); set index= to "
            "the one you mean."
        )
    return given


def _variable(
    index: str,
    first: xr.DataArray | None,
    given: dict[str, Any],
    calibration: Calibration,
    step: Step,
) -> IndexInput:
    temperature, pet, latitude = map(given.get, ("temperature", "pet", "latitude"))
    if "balance" in given:
        return variables.ready_balance(given["balance"], (first, temperature, pet, latitude), step)
    if index == "spei":
        return variables.water_balance(first, temperature, pet, latitude, calibration, None, step)
    if index == "spti":
        return variables.de_martonne_ratio(first, temperature, given.get("min_temperature"), step)
    if index == "standardized":
        return variables.any_variable(first, given.get("aggregate"), given.get("dry"), step)
    return variables.single_variable(index, first if pet is None else pet, step)
