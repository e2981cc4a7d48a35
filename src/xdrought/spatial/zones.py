"""Homogeneous zones: places whose loadings point the same way."""

import numpy as np
import xarray as xr

from xdrought.conventions.space.sites import Sites
from xdrought.core.messages import InputError, require_whole
from xdrought.core.provenance import provenance


def zones_of(patterns: xr.DataArray, count: int | None) -> xr.DataArray:
    from sklearn.cluster import KMeans

    sites = Sites(patterns.isel(mode=0, drop=True).notnull())
    loadings = sites.flatten(patterns).T
    count = loadings.shape[1] if count is None else require_whole("count", count)
    directions = loadings / np.linalg.norm(loadings, axis=1, keepdims=True).clip(1e-300)
    if count > len(np.unique(directions.round(9), axis=0)):
        raise InputError(f"These modes cannot tell {count} zones apart; keep more modes.")
    clusters = KMeans(count, n_init=10, random_state=0)
    labels = clusters.fit_predict(directions, sample_weight=sites.weights)
    ranks = np.argsort(np.argsort(-np.bincount(labels, sites.weights), kind="stable"))
    zones = sites.unflatten(ranks[labels] + 1.0).rename("zone")
    return zones.assign_attrs(provenance(long_name="homogeneous zone", units="1"))
