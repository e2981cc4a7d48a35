"""What every method takes from its input's labels, and gives to its result's."""

import numpy as np
import xarray as xr

from xdrought.conventions.record import Record
from xdrought.conventions.space.coordinates import find_coordinate
from xdrought.messages import InputError
from xdrought.provenance import provenance, unless_monthly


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


def described(pet: xr.DataArray, record: Record, method: str, **settings: str) -> xr.DataArray:
    pet.attrs = provenance(
        long_name="potential evapotranspiration",
        units="mm",
        method=method,
        step=unless_monthly(record.steps.step),
        **settings,
    )
    return record.restore(pet.rename("pet"))
