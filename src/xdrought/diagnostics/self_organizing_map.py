"""A self-organising map of the monthly vectors of several indices."""

import numpy as np
import xarray as xr
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from xdrought.conventions.space.georeferencing import georeferenced
from xdrought.core.messages import InputError, note, require_whole
from xdrought.core.provenance import provenance
from xdrought.diagnostics.comparison import Indices, on_common_ground

_ROWS, _COLUMNS, _LONGEST_SIDE = 8, 10, 100
_STEPS_FOR_A_NODE = 250


@georeferenced
def self_organizing_map(
    indices: Indices, *, rows: int | None = None, columns: int | None = None, seed: int = 0
) -> xr.Dataset:
    """Sort the months of all places onto a hexagonal map with MiniSom (Jahangir and others 2019).

    Each ``node`` lies at (``node_x``, ``node_y``). It has its ``weights`` for each index, its
    ``hits``, the mean ``distance`` to its neighbours' weights, whose ridges part kinds of month,
    and the ``disagreement`` of its highest and lowest index. ``best_node`` places each month.

    Parameters
    ----------
    indices
        Two or more standardized indices, by name.
    rows, columns
        The size of the map, in nodes. By default it is 8 by 10, or smaller for under 80 values.
    seed
        One seed gives one result.

    Examples
    --------
    >>> import xdrought as xd
    >>> rain = xd.open_variable(xd.sample_path("precipitation_grid"))[:, 10, 20]
    >>> indices = {"SPI-3": xd.spi(rain, scale=3), "SPI-12": xd.spi(rain, scale=12)}
    >>> xd.self_organizing_map(indices, rows=3, columns=4).sizes["node"]
    12
    """
    from minisom import MiniSom

    records = on_common_ground(indices, load=True)
    like = next(iter(records.values())).data
    vectors = np.column_stack([each.data.values.ravel() for each in records.values()])
    held = np.flatnonzero(np.isfinite(vectors).all(axis=1))
    rows, columns = _shape(rows, columns, len(held))
    nodes = rows * columns
    drawn = vectors[np.random.default_rng(seed).choice(held, _STEPS_FOR_A_NODE * nodes)].astype(
        float
    )
    som = MiniSom(
        columns, rows, len(records), max(rows, columns) / 4, topology="hexagonal", random_seed=seed
    )
    som.pca_weights_init(drawn)
    som.train(drawn, len(drawn))
    weights = som.get_weights().reshape(nodes, -1)
    places = np.column_stack([each.ravel() for each in som.get_euclidean_coordinates()])
    best = np.full(len(vectors), np.nan, dtype=np.float32)
    best[held] = KDTree(weights).query(vectors[held])[1]
    dataset = _nodes(weights, places, np.bincount(best[held].astype(int), minlength=nodes))
    dataset["best_node"] = xr.DataArray(
        best.reshape(like.shape), like.coords, like.dims, attrs={"long_name": "nearest node"}
    )
    return dataset.assign_coords(index=list(records)).assign_attrs(provenance(seed=seed))


def _shape(rows: int | None, columns: int | None, values: int) -> tuple[int, int]:
    if rows is None and columns is None and values < _ROWS * _COLUMNS:
        # About three values for each node, as a record of years needs.
        rows = max(int((values / 4) ** 0.5), 2)
        columns = rows + 1
        note(f"The map has {rows} by {columns} nodes, since there are only {values} values.")
    rows = require_whole("rows", _ROWS if rows is None else rows, 2, _LONGEST_SIDE)
    columns = require_whole("columns", _COLUMNS if columns is None else columns, 2, _LONGEST_SIDE)
    if values < rows * columns:
        raise InputError(
            f"The indices share {values} values, too few for {rows * columns} nodes; give fewer "
            "rows and columns, or a longer record."
        )
    return rows, columns


def _nodes(weights: np.ndarray, places: np.ndarray, hits: np.ndarray) -> xr.Dataset:
    touching = np.abs(cdist(places, places) - 1) < 0.2
    distance = (cdist(weights, weights) * touching).sum(axis=1) / touching.sum(axis=1)
    parts = {
        "weights": (weights, "index values of the node"),
        "distance": (distance, "mean distance to the neighbouring nodes"),
        "disagreement": (np.ptp(weights, axis=1), "highest index less lowest"),
        "hits": (hits.astype(np.int32), "number of values"),
        "node_x": (places[:, 0], "place across the map"),
        "node_y": (places[:, 1], "place up the map"),
    }
    return xr.Dataset(
        {
            name: (("node", "index")[: values.ndim], values, {"long_name": text})
            for name, (values, text) in parts.items()
        }
    )
