"""Several indices side by side."""

from collections.abc import Mapping
from itertools import product

import dask
import numpy as np
import pandas as pd
import xarray as xr

from xdrought.conventions.quantities.classes import CLASS_NAMES
from xdrought.conventions.quantities.scales import STANDARD
from xdrought.conventions.record import Record, align_all, interpret_index, require_free_names
from xdrought.conventions.space.georeferencing import georeferenced
from xdrought.conventions.space.sites import place_columns
from xdrought.conventions.time.stamps import as_datetimes
from xdrought.conventions.time.steps import MONTHS_OR_LONGER, Steps
from xdrought.core.chunking import along_time, summarize
from xdrought.core.messages import InputError, require_whole
from xdrought.core.provenance import provenance
from xdrought.events.point import event_maps
from xdrought.statistics.agreement import correlation, mean_of

Indices = xr.Dataset | Mapping[str, xr.DataArray]
_WORST = {"worst_value": "lowest value", "worst_month": "month of the lowest value, as YYYYMM"}
_PAIRED = {
    "month_count": "number of months that both have",
    "correlation": "correlation",
    "class_agreement": "share of months in the same class",
}
_SPELL = {
    "worst_start": "spell_start",
    "worst_duration": "spell_duration",
    "worst_severity": "spell_severity",
}


@georeferenced
def compare_indices(indices: Indices, *, threshold: float = -1.0) -> xr.Dataset:
    """Two or more indices at each place, over the period that they share. Lazy if they are.

    Over ``index`` it holds ``class_frequency``, the ``worst_value`` and ``worst_month``, and the
    most severe spell below ``threshold`` (``spell_start``, ``spell_duration``, ``spell_severity``).
    ``worst_date`` and ``spell_start_date`` give those months as dates.
    Over (index, other_index) it holds their ``correlation`` and ``class_agreement``, in the
    ``month_count`` months that both have. The gaps of one index leave the others as they are.

    Parameters
    ----------
    indices
        Two or more standardized indices, by name.
    threshold
        A spell is a run below this.

    Examples
    --------
    >>> import xdrought as xd
    >>> rain = xd.open_variable(xd.sample_path("precipitation_grid"))[:, 10, 20]
    >>> indices = {"SPI-3": xd.spi(rain, scale=3), "SPI-12": xd.spi(rain, scale=12)}
    >>> print(xd.compare_indices(indices)["correlation"].values[0].round(2))
    [1.   0.54]
    """
    records = on_common_ground(indices)
    own = _joined([_own(each, threshold) for each in records.values()], "index", records)
    pairs = {
        (one, other): summarize(_pair_block, records[one].data, _PAIRED, records[other].data)
        for one, other in product(records, repeat=2)
    }
    rows = [
        _joined([pairs[one, other] for other in records], "other_index", records) for one in records
    ]
    result = own.assign(_joined(rows, "index", records).data_vars).drop_attrs(deep=False)
    result["worst_date"] = as_datetimes(result["worst_month"])
    result["spell_start_date"] = as_datetimes(result["spell_start"])
    return result.assign_attrs(
        provenance(threshold=threshold, **next(iter(records.values())).steps.settings)
    )


def disagreements(indices: Indices, *, classes_apart: int = 2) -> pd.DataFrame:
    """The months and places at which the indices lie at least so many ``classes_apart``.

    Parameters
    ----------
    indices
        Two or more standardized indices, by name.
    classes_apart
        The least difference to list, in the classes of ``classify``.

    Examples
    --------
    >>> import xdrought as xd
    >>> rain = xd.open_variable(xd.sample_path("precipitation_grid"))[:, 10, 20]
    >>> indices = {"SPI-3": xd.spi(rain, scale=3), "SPI-12": xd.spi(rain, scale=12)}
    >>> len(xd.disagreements(indices, classes_apart=3))
    28
    """
    records = on_common_ground(indices, load=True)
    first = next(iter(records.values()))
    values = np.array([each.data.values.reshape(first.steps.size, -1) for each in records.values()])
    apart = np.ptp(STANDARD.classes_of(values), axis=0)
    cells, steps = np.nonzero(require_whole("classes_apart", classes_apart) <= apart.T)
    columns = place_columns(first.space, cells) | {"time": first.data["time"].values[steps]}
    columns |= dict(zip(records, values[:, steps, cells], strict=True))
    return pd.DataFrame(columns | {"classes_apart": apart[steps, cells].astype(int)})


def on_common_ground(indices: Indices, *, load: bool = False) -> dict[str, Record]:
    """On the same places and months."""
    if not isinstance(indices, Mapping) or len(indices) < 2:
        raise InputError("Give two or more indices, as a Dataset or a dict from names to arrays.")
    records = [
        interpret_index(each, MONTHS_OR_LONGER)
        for each in (dask.compute(*indices.values()) if load else indices.values())
    ]
    require_free_names(records[0], "index", "other_index", "drought_class", "node")
    return dict(zip(map(str, indices), align_all(records), strict=True))


def _joined(parts: list[xr.Dataset], dimension: str, names: Mapping[str, Record]) -> xr.Dataset:
    joined = xr.concat(parts, dimension, data_vars="all", coords="minimal", compat="override")
    return joined.assign_coords({dimension: list(names)})


def _own(record: Record, threshold: float) -> xr.Dataset:
    spell = event_maps(record.data.assign_attrs(record.steps.settings), threshold=threshold)[
        list(_SPELL)
    ].rename(_SPELL)
    shares = along_time(_class_block, record.data, sizes={"drought_class": 7}, dtype=np.float64)
    shares = shares.assign_coords(drought_class=list(CLASS_NAMES.values()))
    found = summarize(_worst_block, record.data, _WORST, steps=record.steps).assign(spell.data_vars)
    shares.attrs["long_name"] = f"share of the {record.steps.step}s"
    return found.assign(class_frequency=shares)


def _class_block(values: np.ndarray) -> np.ndarray:
    classes = STANDARD.classes_of(values)
    return np.array([mean_of((classes == each) + 0 * classes) for each in CLASS_NAMES])


def _worst_block(values: np.ndarray, *, steps: Steps) -> np.ndarray:
    lowest = np.fmin.reduce(values)
    return np.array(
        [
            lowest,
            steps.dates[(values == lowest).argmax(axis=0)] // 100 + 0.0 * lowest.astype(float),
        ]
    )


def _pair_block(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    same = (STANDARD.classes_of(one) == STANDARD.classes_of(other)) + 0 * (one + other)
    count = np.where(np.isnan(one).all(axis=0), np.nan, np.isfinite(same).sum(axis=0))
    return np.array([count, correlation(one.astype(float), other.astype(float)), mean_of(same)])
