"""What every method takes from its input's labels, and gives to its result's."""

import numpy as np
import xarray as xr

from xdrought.conventions.quantities.elevation import metres_in_unit, require_on_land
from xdrought.conventions.record import Record
from xdrought.conventions.space.alignment import map_on
from xdrought.conventions.space.coordinates import find_coordinate
from xdrought.core.messages import InputError, warn, warn_count
from xdrought.core.provenance import provenance, unless_monthly

_SAME_DEGREES = 0.05


def latitudes(record: Record, latitude: float | xr.DataArray | None) -> xr.DataArray:
    """The latitude of every place in the record."""
    if latitude is None:
        name = find_coordinate(record.data, "latitude")
        if name is None:
            raise InputError(
                f"{record.label} has no latitude, which PET needs; give latitude= (--latitude), "
                "or for a station table locations= (--locations)."
            )
        latitude = record.data[name]
    elif isinstance(latitude, xr.DataArray):
        latitude = latitude.reindex_like(record.space)
    elif np.ndim(latitude):
        raise InputError("latitude is a list; give one number, or a DataArray over the places.")
    degrees = xr.DataArray(latitude).variable.to_base_variable().astype(np.float64).compute()
    if not (np.abs(degrees.values) <= 90).all():
        raise InputError("A latitude is missing or beyond ±90°; give degrees north.")
    return xr.DataArray(degrees.set_dims(dict(record.space.sizes)))


def described(pet: xr.DataArray, record: Record, method: str, **settings: object) -> xr.DataArray:
    pet.attrs = provenance(
        long_name="potential evapotranspiration",
        units="mm",
        method=method,
        step=unless_monthly(record.steps.step),
        **settings,
    )
    return record.restore(pet.rename("pet"))


def elevations(record: Record, elevation: float | xr.DataArray | None) -> xr.DataArray:
    """In metres, at every place. Geopotential is divided by gravity."""
    if elevation is None and "elevation" not in record.space.coords:
        warn("PET is for sea level, a few percent off in mountains; give elevation= (--elevation).")
    given = record.space.coords.get("elevation", 0.0) if elevation is None else elevation
    metres = map_on(given, record.space, "elevation", record.label) * metres_in_unit(given)
    require_on_land(metres)
    return metres


def report_crossed(crossed: float, present: float, partial: bool) -> None:
    """Of so many pairs of temperatures, those whose minimum is above the maximum."""
    if crossed > present / 2:
        raise InputError("The minimum temperature is mostly above the maximum; swap the two.")
    text = "PET is missing for {count} values whose minimum temperature is above the maximum."
    warn_count(text, int(crossed), partial=partial)


def kept_latitude(latitude: float | xr.DataArray | None) -> xr.DataArray | None:
    """One that was given for Thornthwaite's PET, as a baseline keeps it."""
    return (
        None if latitude is None else xr.DataArray(latitude).reset_coords(drop=True).astype(float)
    )


def same_latitude(
    kept: xr.DataArray | None, given: float | xr.DataArray | None
) -> float | xr.DataArray | None:
    """The latitude to score with against a baseline. Another would change the past."""
    if given is None or kept is None:
        return kept if given is None else given
    if (abs(kept - given) > _SAME_DEGREES).any():
        raise InputError("The baseline was fitted with another latitude; leave latitude out.")
    return given
