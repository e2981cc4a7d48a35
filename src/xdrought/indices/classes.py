"""From an index to its drought classes."""

from functools import partial

import numpy as np
import xarray as xr

from xdrought.conventions.quantities.classes import MCKEE, Scheme, scheme_named, scheme_of
from xdrought.conventions.quantities.scales import require_index_attributes, scale_of
from xdrought.conventions.record import require_array
from xdrought.conventions.space.georeferencing import georeferenced
from xdrought.core.messages import InputError
from xdrought.core.provenance import flags, provenance


@georeferenced
def classify(index: xr.DataArray, *, scheme: str | None = None) -> xr.DataArray:
    """The drought class of each value.

    A value on a limit takes the more extreme class. Palmer's indices, percent of normal and deciles
    have limits of their own, and a high EDDI is a dry class. Missing values stay missing, so the
    classes are floats in memory; they are written as bytes.

    Parameters
    ----------
    index
        Any drought index. Classes are returned as they are.
    scheme
        "mckee" (default) runs from −3 (extremely dry) through 0 (near normal) to 3, with limits at
        ±1, ±1.5 and ±2. "usdm" gives 0 to 4 for the U.S. Drought Monitor's D0 to D4, from −0.5,
        −0.8, −1.3, −1.6 and −2, and −1 for none.

    Examples
    --------
    >>> import xdrought as xd
    >>> rain = xd.open_variable(xd.sample_path("precipitation_grid"))[:, 10, 20]
    >>> spi = xd.spi(rain, scale=12).sel(time="1956-09")
    >>> print(xd.classify(spi).values, xd.classify(spi, scheme="usdm").values)
    [-2.] [3.]
    """
    chosen = scheme_for(index, scheme)
    index = require_array(index, "The index", classes=True)
    if scheme_of(index):
        return index.copy()
    classes = xr.apply_ufunc(
        partial(scale_of(index).classes_of, scheme=chosen),
        index,
        dask="parallelized",
        output_dtypes=[np.float32],
        keep_attrs="override",
    )
    classes.attrs = {key: value for key, value in index.attrs.items() if key != "units"}
    classes.attrs |= provenance(
        long_name=f"drought class of {index.attrs.get('long_name', 'the index')}",
        **flags((chosen.names[code] for code in chosen.codes), chosen.codes[0]),
    )
    return classes.rename(f"{index.name or 'index'}_class")


def scheme_for(index: xr.DataArray, asked: str | None) -> Scheme:
    """The scheme to class an index by, or that its classes are in."""
    index = require_array(index, "The index", classes=True)
    held = scheme_of(index)
    chosen = (held or MCKEE) if asked is None else scheme_named(asked)
    if held is None:
        require_index_attributes(require_array(index, "The index"))
        scale_of(index).limits(chosen)
    elif held is not chosen:
        raise InputError(f"These classes are of the scheme {held.name}; give the index itself.")
    return chosen
