"""From an index to its drought classes."""

import numpy as np
import xarray as xr

from xdrought.conventions.quantities.classes import CLASS_NAMES
from xdrought.conventions.quantities.index import require_index_attributes
from xdrought.conventions.quantities.scales import scale_of
from xdrought.conventions.record import require_array
from xdrought.provenance import flags, provenance


def classify(index: xr.DataArray) -> xr.DataArray:
    """The class of each value, from −3 (extremely dry) through 0 (near normal) to 3.

    The limits are ±1, ±1.5 and ±2, and a value on a limit takes the more extreme class. Palmer's
    indices, percent of normal and deciles have limits of their own, and a high EDDI is a dry class.
    Missing values stay missing, so the classes are floats in memory; they are written as bytes.
    Classes are returned as they are.
    """
    index = require_array(index, "The index", classes=True)
    if np.array_equal(index.attrs.get("flag_values", ()), list(CLASS_NAMES)):
        return index.copy()
    require_index_attributes(require_array(index, "The index"))
    classes = xr.apply_ufunc(
        scale_of(index).classes_of,
        index,
        dask="parallelized",
        output_dtypes=[np.float32],
        keep_attrs="override",
    )
    classes.attrs = {key: value for key, value in index.attrs.items() if key != "units"}
    classes.attrs |= provenance(
        long_name=f"drought class of {index.attrs.get('long_name', 'the index')}",
        **flags(CLASS_NAMES.values(), min(CLASS_NAMES)),
    )
    return classes.rename(f"{index.name or 'index'}_class")
