"""Empirical orthogonal functions of a labelled field, and its homogeneous zones."""

from dataclasses import dataclass, replace
from typing import Any

import dask
import numpy as np
import xarray as xr

from xdrought.conventions.record import Record, interpret
from xdrought.conventions.space.alignment import match_places
from xdrought.conventions.space.georeferencing import georeferenced
from xdrought.conventions.space.sites import Sites, require_one_region
from xdrought.conventions.time.steps import MONTHS_OR_LONGER, monthly_means
from xdrought.core.chunking import along_time, whole_in_time
from xdrought.core.display import NotebookDisplay
from xdrought.core.messages import (
    InputError,
    counted,
    listing,
    require_choice,
    require_whole,
    warn_count,
)
from xdrought.core.provenance import provenance
from xdrought.spatial.svd import Decomposition, decompose, varimax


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


@dataclass(frozen=True, repr=False)
class Modes(NotebookDisplay):
    """X(u, t) = mean(u) + Σ patterns(j, u)·pcs(t, j), the result of ``eof``.

    The ``pcs`` have variance 1, so the ``patterns`` (the loadings) are in the data's units.
    ``variance_error`` is the sampling error of ``variance_ratio`` by North and others (1982):
    neighbouring modes whose bars overlap are not told apart. Rotated modes have none.
    """

    _SHOWN = ("patterns", "pcs", "variance_ratio")

    patterns: xr.DataArray
    pcs: xr.DataArray
    variance_ratio: xr.DataArray
    variance_error: xr.DataArray
    mean: xr.DataArray
    _root_weights: np.ndarray
    _normals: np.ndarray

    @georeferenced
    def reconstruct(self, pcs: xr.DataArray | None = None) -> xr.DataArray:
        """The field that the kept modes describe, from their own ``pcs`` or from others.

        Parameters
        ----------
        pcs
            Amplitudes over ``mode``, as from ``project``.
        """
        rebuilt = xr.dot(self.pcs if pcs is None else pcs, self.patterns, dim="mode") + self.mean
        return (
            rebuilt.rename("reconstruction")
            .drop_attrs(deep=False)
            .assign_attrs(self.mean.attrs, long_name="sum of the modes")
        )

    def project(self, data: xr.DataArray) -> xr.DataArray:
        """The pcs of other months on the same places, in the same units.

        Parameters
        ----------
        data
            A field like the one that was decomposed.
        """
        record = interpret(data, step=MONTHS_OR_LONGER)
        record = replace(
            record, data=match_places(record.data, self.mean, record.label, "the modes")
        )
        if len(record.steps.year) != len(self._normals):
            raise InputError("The data have another step than those that were decomposed.")
        held = _field_means(record, self._root_weights > 0).held
        matrix = _weighted_anomalies(record, self.mean.values, self._normals, self._root_weights)
        loadings = np.nan_to_num(self.patterns.values * self._root_weights)
        pcs = np.asarray(matrix @ np.linalg.pinv(loadings.reshape(len(loadings), -1)))
        return _labelled_pcs(np.where(held[:, None], pcs, np.nan), record)

    @georeferenced
    def zones(self, count: int | None = None) -> xr.DataArray:
        """Homogeneous zones, numbered from the largest: ``count`` of them, or one a mode.

        They are k-means clusters of the direction of each place's loadings, so places that vary
        together share a zone, however wet each is.

        Parameters
        ----------
        count
            The number of zones.
        """
        return zones_of(self.patterns, count)

    @georeferenced
    def to_dataset(self) -> xr.Dataset:
        """All of it, ready to write."""
        parts = self.patterns, self.pcs, self.variance_ratio, self.variance_error, self.mean
        return xr.Dataset({each.name: each for each in parts})

    def __repr__(self) -> str:
        shares = listing(f"{each:.0%}" for each in self.variance_ratio.values)
        modes, places = (
            counted(self.pcs.sizes["mode"], "mode"),
            counted(int(self.mean.count()), "place"),
        )
        return (
            f"{modes} of {places}, with {self.variance_ratio.sum():.0%} of the variance: {shares}"
        )


@georeferenced
def eof(
    data: xr.DataArray,
    *,
    modes: int | None = None,
    variance: float | None = None,
    rotation: str | None = None,
    weighted: bool = True,
) -> Modes:
    """EOFs by SVD of the field less its time mean, weighted by the root of each cell's area.

    Places and months without any data are left out. Any other gap takes its place's mean for the
    calendar month, with a warning. A lazy field is read in blocks, and need not fit in memory.

    Parameters
    ----------
    data
        A grid or stations by month, season or year; an index or anomalies, unless the annual
        cycle is wanted.
    modes, variance
        The number of modes, or the share of the variance to keep (0.9 by default).
    rotation
        "varimax" turns the modes towards local patterns.
    weighted
        Whether cells count by their area. Stations always have equal weights.

    Examples
    --------
    >>> import xdrought as xd
    >>> rain = xd.open_variable(xd.sample_path("precipitation_grid"))
    >>> xd.eof(xd.spi(rain), modes=3)
    3 modes of 680 places, with 73% of the variance: 49%, 17%, 7%
    """
    if rotation is not None:
        require_choice("rotation", rotation, ("varimax",))
    record = interpret(data, step=MONTHS_OR_LONGER)
    require_one_region(record.space, record.label)
    means = _field_means(record)
    sites, held = means.sites, means.held
    shares = sites.weights if weighted else np.full(sites.count, 1 / sites.count)
    root_weights = np.nan_to_num(sites.spread(np.sqrt(shares)))
    matrix = _weighted_anomalies(record, means.mean, means.normals, root_weights)
    found = decompose(matrix if held.all() else matrix[held], modes, variance)
    found = varimax(found) if rotation else found
    settings = provenance(rotation=rotation or "none", area_weighted=weighted)
    return _labelled(found, record, means, root_weights, settings)


@dataclass(frozen=True)
class _FieldMeans:
    """The places with data, their means once filled and by calendar month, and the months held."""

    sites: Sites
    mean: np.ndarray
    normals: np.ndarray
    held: np.ndarray


def _field_means(record: Record, needed: np.ndarray | None = None) -> _FieldMeans:
    data, space = whole_in_time(record.data), list(record.space.dims)
    present = abs(data) < np.inf
    count, first = len(record.steps.year), int(record.steps.slots[0])
    seasonal = along_time(
        monthly_means, data, sizes={"month": count}, dtype=float, first_season=first, seasons=count
    )
    seasonal, counts, held = dask.compute(seasonal, present.sum("time"), present.any(space))
    sites = Sites.with_data(counts.where(counts > 0), record.label)
    held, used = held.values, sites.mask.values if needed is None else needed
    text = f"{record.label}: {{count}} gaps take their place's mean for the calendar month."
    warn_count(text, (held.sum() - counts.values[used]).sum())
    repeats = np.bincount(record.steps.slots[held], minlength=count)
    repeats = repeats.reshape(count, *[1] * len(space)) * np.isfinite(seasonal.values)
    with np.errstate(invalid="ignore"):
        mean = np.nansum(seasonal.values * repeats, axis=0) / repeats.sum(axis=0)
    return _FieldMeans(sites, mean, seasonal.values, held)


def _weighted_anomalies(
    record: Record, mean: np.ndarray, normals: np.ndarray, root_weights: np.ndarray
) -> Any:
    """(time, cell), lazy if the record is, with zeros at the places that are left out."""
    mean_map, weight_map = (
        xr.DataArray(each, dims=record.space.dims) for each in (mean, root_weights)
    )
    anomalies = along_time(
        _anomaly_block,
        record.data,
        mean_map,
        xr.DataArray(normals, dims=("month", *record.space.dims)),
        weight_map,
        sizes={"time": record.steps.size},
        dtype=np.float64,
        seasons=record.steps.slots,
    )
    return anomalies.data.reshape(record.steps.size, -1)


def _anomaly_block(
    values: np.ndarray,
    mean: np.ndarray,
    normals: np.ndarray,
    root_weights: np.ndarray,
    *,
    seasons: np.ndarray,
) -> np.ndarray:
    anomalies = values - mean
    anomalies *= root_weights
    gappy = np.flatnonzero(~np.isfinite(anomalies.sum(axis=0)))
    part, usual = anomalies[:, gappy], np.nan_to_num(((normals - mean) * root_weights)[:, gappy])
    anomalies[:, gappy] = np.where(np.isfinite(part), part, usual[seasons])
    return anomalies


def _labelled_pcs(values: np.ndarray, record: Record) -> xr.DataArray:
    coordinates = {"time": record.data["time"].variable, "mode": _mode_numbers(values.shape[1])}
    pcs = xr.DataArray(values, coordinates, ("time", "mode"), name="pcs")
    pcs.attrs = provenance(long_name="principal component", units="1", **record.steps.settings)
    return pcs if record.time_name == "time" else pcs.rename(time=record.time_name)


def _mode_numbers(count: int) -> xr.Variable:
    return xr.Variable("mode", np.arange(1, count + 1), {"long_name": "mode", "units": "1"})


def _labelled(
    found: Decomposition,
    record: Record,
    means: _FieldMeans,
    root_weights: np.ndarray,
    settings: dict[str, Any],
) -> Modes:
    sites, mean, held = means.sites, means.mean, means.held
    mode, used = _mode_numbers(len(found.loadings)), sites.mask.values.ravel()
    pcs = np.full((len(held), mode.size), np.nan)
    pcs[held] = found.pcs
    units = {"units": record.data.attrs["units"]} if "units" in record.data.attrs else {}
    patterns = sites.unflatten(found.loadings[:, used] / root_weights.ravel()[used], mode=mode)
    ratio = xr.DataArray(found.variance_ratio, {"mode": mode}, name="variance_ratio")
    error = ratio * (np.sqrt(2 / held.sum()) if settings["rotation"] == "none" else np.nan)
    return Modes(
        patterns.rename("patterns").assign_attrs(units | settings, long_name="EOF loading"),
        _labelled_pcs(pcs, record),
        ratio.assign_attrs(long_name="share of the variance", units="1"),
        error.rename("variance_error").assign_attrs(long_name="North's sampling error", units="1"),
        sites.unflatten(mean.ravel()[used])
        .rename("mean")
        .assign_attrs(units, long_name="time mean"),
        root_weights,
        means.normals,
    )
